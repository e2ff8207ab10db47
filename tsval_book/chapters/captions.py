"""Captions as the pages show them: beside their figure or table, and with an address."""

import re
from copy import deepcopy

from nbformat import NotebookNode, v4

from tsval_book.chapters.cells import tags

LABEL = re.compile(r"\*\*(?P<kind>Figure|Table) (?P<number>\w+\.\d+)\.\*\*")


def chapter_label(prefix: str) -> str:
    """A file's prefix as the book prints it: "03" is 3, and "D" is D."""
    return str(int(prefix)) if prefix.isdigit() else prefix


def with_captions(notebook: NotebookNode) -> NotebookNode:
    """A copy in which no code stands between a caption and the output that it describes.

    In a notebook a caption can only follow or precede a whole cell. Here it joins the outputs.
    """
    notebook, kept = deepcopy(notebook), []
    cells, blank = notebook.cells, v4.new_markdown_cell()
    for before, cell, after in zip([blank, *cells], cells, [*cells[1:], blank]):
        label = LABEL.match(cell.source) if "caption" in tags(cell) else None
        if not label:
            kept.append(cell)
            continue
        cell.source = _marked(label, cell.source)
        caption = v4.new_output("display_data", {"text/markdown": cell.source})
        if label["kind"] == "Figure" and (pictures := _positions(before, "image/png")):
            before.outputs.insert(pictures[-1] + 1, caption)
        elif label["kind"] == "Table" and (tables := _positions(after, "text/html")):
            after.outputs.insert(tables[0], caption)
        else:
            kept.append(cell)
    notebook.cells = kept
    return notebook


def _positions(cell: NotebookNode, media_type: str) -> list[int]:
    """Where the cell shows outputs of this type. A folded one would hide its caption too."""
    if "hide-cell" in tags(cell):
        return []
    outputs = enumerate(cell.get("outputs", []))
    return [i for i, output in outputs if media_type in output.get("data", {})]


def _marked(label: re.Match, source: str) -> str:
    """`Figure 3.1` gets the address `#figure-3-1`, and links to it so that it can be copied."""
    kind = label["kind"].lower()
    address = f"{kind}-{label['number'].replace('.', '-').lower()}"
    link = f'<a href="#{address}">{label["kind"]} {label["number"]}.</a>'
    text = source[label.end() :]
    return f'<div class="{kind}-caption" id="{address}">\n\n{link}{text}\n\n</div>'
