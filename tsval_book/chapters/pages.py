"""An executed chapter as one page that needs no network and no other file."""

import re
import uuid
from collections.abc import Collection
from html import escape
from pathlib import Path

from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.preprocessors import TagRemovePreprocessor
from nbformat import NotebookNode

from tsval_book.chapters.captions import with_captions
from tsval_book.chapters.cells import alt_text, for_the_web, tags

STYLE = Path(__file__).with_name("pages.css")
_MATH = re.compile(r"(\$\$?)([^$`]+?)\1")
_TAG = re.compile(r"\\tag\{([^}]*)\}")
_LOCAL_LINK = re.compile(r"\[([^\[\]]+)\]\((?!\w+:|#)([^)#]+)\.(?:ipynb|md)(#[^)]*)?\)")


def as_html(notebook: NotebookNode, neighbours: Collection[str] = ()) -> str:
    """Links lead to the `neighbours`, the names of the pages beside it. Others become text."""
    notebook, fragments = for_the_web(with_captions(notebook)), []
    marker = f"F{uuid.uuid4().hex}x"  # which no user's text can hold

    def set_aside(fragment: str) -> str:  # HTML that nbconvert would escape or mangle
        fragments.append(fragment)
        return f"{marker}{len(fragments) - 1}x"

    def formula(match: re.Match) -> str:
        return set_aside(_mathml(match[2], "block" if match[1] == "$$" else "inline"))

    def link(match: re.Match) -> str:
        text, page, anchor = match.groups("")
        return f"[{text}]({page}.html{anchor})" if page in neighbours else text

    for cell in notebook.cells:
        if "html" in tags(cell):  # half of an element, which a Markdown cell would close
            cell.cell_type, cell.source = "raw", set_aside(cell.source)
        elif cell.cell_type == "markdown" and "rerun" not in tags(cell):
            cell.source = _LOCAL_LINK.sub(link, _MATH.sub(formula, cell.source))
        for output in cell.get("outputs", []):
            if alt := alt_text(output):
                source = f"data:image/png;base64,{output.data['image/png']}"
                output.data = {"text/html": set_aside(f'<img alt="{escape(alt)}" src="{source}">')}
    notebook.metadata.title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    exporter.register_preprocessor(TagRemovePreprocessor(remove_input_tags={"remove-input"}), True)
    page, _ = exporter.from_notebook_node(notebook)
    page = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    page = re.sub(rf"{marker}(\d+)x", lambda match: fragments[int(match[1])], page)
    return page.replace("</head>", f"<style>\n{STYLE.read_text()}</style></head>", 1)


def _mathml(latex: str, display: str) -> str:
    """A formula that browsers set without scripts, with its number at the right."""
    tag = _TAG.search(latex)
    # The converter knows `align*` but not `aligned`, and would run the number into the formula.
    formula = convert(_TAG.sub("", latex).replace("{aligned}", "{align*}"), display=display)
    if not tag:
        return formula
    return f'<span class="equation"><span>{formula}</span><span>({escape(tag[1])})</span></span>'
