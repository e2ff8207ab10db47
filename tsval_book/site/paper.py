"""The whole book as one HTML document, laid out for paper. `pdf.py` prints it."""

import re
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from pathlib import Path

import nbformat
from bs4 import BeautifulSoup, Tag
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors.index import slugify
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tsval import __version__
from tsval_book.chapters.captions import chapter_label, with_captions
from tsval_book.chapters.cells import alt_text, tags

STYLE = Path(__file__).with_name("paper.css")
_TITLE = "How good is a forecast?"
_TITLE_PAGE = f"""<header>
<p class="title">{_TITLE}</p>
<p class="subtitle">Validating and selecting time-series forecasts</p>
<p>The tsval developers<br>Version {__version__}</p>
<p class="note">Every chapter is a Jupyter notebook that you can run and change. This copy leaves
out the code and the long tables that the notebooks fold away, and has the solutions at the back.
A name such as <code>docs/data.md</code> is a page of the manual, which comes with the notebooks.
The licence is BSD 3-Clause.</p>
</header>"""
_NOT_PRINTED = """<p class="not-printed">Not printed here. Unfold it on the book&rsquo;s site,
or in <code>notebooks/{name}.ipynb</code>.</p>"""
_LOCAL_LINK = re.compile(r"(?P<file>[\w./]*)(?:#(?P<anchor>.*))?")


def _formula(latex: str, options: dict) -> str:
    return escape(rf"\[{latex}\]" if options["display_mode"] else rf"\({latex}\)")


_MARKDOWN = MarkdownIt(options_update={"typographer": True}).enable(["table", "smartquotes"])
_MARKDOWN.use(dollarmath_plugin, renderer=_formula, double_inline=True)


def as_document(files: Sequence[Path]) -> str:
    """A title page, the contents, these notebooks and Markdown pages, and their solutions."""
    sections, solutions = [], []
    for file in files:
        if file.suffix == ".md":
            sections.append(_section(file.stem, _MARKDOWN.render(file.read_text("utf-8"))))
            continue
        text, answers = _chapter(with_captions(nbformat.read(file, 4)), file.stem)
        sections.append(_section(file.stem, text))
        if answers:
            solutions.append(f"<h2>{escape(_title(sections[-1]))}</h2>{answers}")
    if solutions:
        heading = "<h1>Solutions to the exercises</h1>"
        sections.append(_section("solutions", heading + "".join(solutions)))
    addresses = {tag["id"] for section in sections for tag in section.select("[id]")}
    for section in sections:
        _relink(section, addresses)
    style = STYLE.read_text("utf-8") + HtmlFormatter().get_style_defs(".highlight")
    style += "".join(map(_running_head, sections))
    head = f'<meta charset="utf-8"><title>{_TITLE}</title><style>{style}</style>'
    body = _TITLE_PAGE + _contents(sections) + "".join(map(str, sections))
    return f'<!DOCTYPE html><html lang="en-GB"><head>{head}</head><body>{body}</body></html>'


def _chapter(notebook: NotebookNode, name: str) -> tuple[str, str]:
    """The chapter's text, and its solutions. Each solution and its exercise link to each other."""
    cells = [cell for cell in notebook.cells if "navigation" not in tags(cell)]
    chapter = chapter_label(name.partition("_")[0])
    text: list[str] = []
    solutions: list[str] = []
    for is_solution, run in groupby(cells, lambda cell: "solution" in tags(cell)):
        html = "".join(part for cell in run for part in _parts(cell, name))
        if not is_solution:
            text.append(html)
            continue
        number = len(solutions) + 1
        asked, solved = f"{name}--exercise-{number}", f"{name}--solution-{number}"
        link = f'<a href="#{solved}">Solution on page <span class="page"></span></a>'
        text.append(f'<p class="to-solution" id="{asked}">{link}</p>')
        label = f'<a href="#{asked}" id="{solved}">Exercise {chapter}.{number}.</a>'
        html = html.replace('href="#', f'href="{name}.ipynb#')  # it is leaving its chapter
        solutions.append(html.replace("Solution.", label, 1))
    return "".join(text), "".join(solutions)


def _parts(cell: NotebookNode, name: str) -> Iterator[str]:
    """What a reader of the notebook sees before unfolding anything but a solution."""
    if cell.cell_type == "markdown":
        yield _MARKDOWN.render(cell.source)
    elif "hide-cell" in tags(cell):
        if cell.outputs:  # most are checks, which show nothing
            yield _NOT_PRINTED.format(name=name)
    else:
        if "hide-input" not in tags(cell):
            yield highlight(cell.source, PythonLexer(), HtmlFormatter())
        yield from map(_output, cell.outputs)


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        source = f"data:image/png;base64,{data['image/png']}"
        return f'<img alt="{escape(alt_text(output))}" src="{source}">'
    if "text/markdown" in data:
        return _MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return data["text/html"]
    return f'<pre class="output">{escape(output.get("text") or data["text/plain"])}</pre>'


def _section(name: str, html: str) -> Tag:
    """One page of the site as a part of the document, in which its addresses must be unique."""
    section = BeautifulSoup(f"<section>{html}</section>", "html.parser").select("section")[0]
    section["data-name"], section["style"] = name, f"page: page-{name}"
    for style in section.select("style"):  # pandas's, which would apply to the whole book
        style.decompose()
    for heading in section.select("h2, h3"):
        heading["id"] = f"{name}--{slugify(heading.get_text())}"
    section.select("h1")[0]["id"] = name
    return section


def _title(section: Tag) -> str:
    return section.select("h1")[0].get_text()


def _relink(section: Tag, addresses: set) -> None:
    """Links lead within the document. One to anything else in the project becomes text."""
    for link in section.select("a[href]"):
        target = _LOCAL_LINK.fullmatch(str(link["href"]))
        if not target or (not target["file"] and target["anchor"] in addresses):
            continue
        page = Path(target["file"]).stem or section["data-name"]
        address = f"{page}--{target['anchor'].lower()}" if target["anchor"] else page
        if address in addresses:
            link["href"] = f"#{address}"
            continue
        if target["file"].startswith("../docs/"):
            link.append(f" ({target['file'].removeprefix('../')})")
        link.unwrap()


def _running_head(section: Tag) -> str:
    title = _title(section).replace('"', '\\"')
    return f'@page page-{section["data-name"]} {{@top-center {{content: "{title}"}}}}\n'


def _contents(sections: list[Tag]) -> str:
    """`pdf.py` fills in each empty `page`, once it knows where the link leads."""
    groups = []
    for section in sections:
        # The solutions need only one line, since each exercise gives the page of its own.
        headings = section.select("h1" if section["data-name"] == "solutions" else "h1, h2")
        lines = [
            f'<a class="{heading.name}" href="#{heading["id"]}">'
            f'<span>{heading.decode_contents()}</span><span class="page"></span></a>'
            for heading in headings
        ]
        groups.append(f"<div>{''.join(lines)}</div>")
    return f'<nav><h1>Contents</h1><div class="columns">{"".join(groups)}</div></nav>'
