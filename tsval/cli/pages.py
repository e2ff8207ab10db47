"""An executed chapter as a page that needs no network."""

import re
from copy import deepcopy
from typing import Any

from latex2mathml.converter import convert
from nbconvert import HTMLExporter

_MATH = re.compile(r"(\$\$?)([^$`]+?)\1")
_STYLE = """<style>
main {max-width: 980px; margin: auto}
math[display=block] {margin: 1em 0; font-size: 115%}
summary {cursor: pointer} details {margin-bottom: 1em}
</style>"""


def as_html(notebook: Any) -> str:
    notebook, formulas = deepcopy(notebook), []

    def set_aside(match: re.Match) -> str:  # as MathML, which browsers set without scripts
        formulas.append(convert(match[2], display="block" if match[1] == "$$" else "inline"))
        return f"FORMULA{len(formulas) - 1}END"

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _MATH.sub(set_aside, cell.source)
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    notebook.metadata.title = title
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    page, _ = exporter.from_notebook_node(notebook)
    page = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    page = re.sub(r"FORMULA(\d+)END", lambda match: formulas[int(match[1])], page)
    page = re.sub(r'href="(\d\d_\w+)\.ipynb', r'href="\1.html', page)
    return page.replace("</head>", f"{_STYLE}</head>", 1)
