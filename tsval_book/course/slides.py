"""A week's slides, with the figures and captions that the chapters have today.

Each `## ` heading begins a slide. `![](03_ranks)` shows the figure of that name, and `![](09_*)`
repeats its slide for each of the chapter's figures. A block quotation is a folded answer.
"""

import re
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from html import escape
from io import BytesIO
from itertools import pairwise

import nbformat
from PIL import Image

from tsval_book.chapters.captions import chapter_label
from tsval_book.chapters.cells import alt_text, tags
from tsval_book.course.pages import as_html, page
from tsval_book.course.weeks import Week, chapter_path

_FIGURE = re.compile(r"(?m)^!\[\]\((.+)\)$")
_WIDE = 1.7  # width over height; a narrower figure is larger beside its text than above it
_KEYS = """<script>
const steps = {ArrowRight: 1, ArrowDown: 1, PageDown: 1, ArrowLeft: -1, ArrowUp: -1, PageUp: -1};
addEventListener("keydown", event => {
  if (!(event.key in steps) || event.altKey) return;
  event.preventDefault();
  const slides = document.querySelectorAll("section");
  slides[Math.round(scrollY / slides[0].offsetHeight) + steps[event.key]]?.scrollIntoView();
});
</script>
"""


@dataclass(frozen=True)
class Figure:
    name: str
    png: str  # in base 64
    alt: str
    caption: str  # Markdown

    def as_html(self) -> str:
        image = f'<img alt="{escape(self.alt)}" src="data:image/png;base64,{self.png}">'
        width, height = Image.open(BytesIO(b64decode(self.png))).size
        shape = "wide" if width > _WIDE * height else "tall"
        caption = f"<figcaption>{as_html(self.caption)}</figcaption>"
        return f'<figure class="{shape}">{image}{caption}</figure>'


def figures_of(chapter: str) -> Iterator[Figure]:
    """The figures outside the solutions, under the names that their cells save them by."""
    cells = nbformat.read(chapter_path(chapter), 4).cells
    for cell, after in pairwise(cells):
        if "solution" in tags(cell):
            continue
        pictures = [each for each in cell.get("outputs", []) if "image/png" in each.get("data", {})]
        names = re.findall(rf'"({chapter}_\w+)"', cell.source)
        for name, picture in zip(names, pictures):
            caption = after.source if "caption" in tags(after) else alt_text(picture)
            yield Figure(name, picture.data["image/png"], alt_text(picture), caption)


def deck(week: Week) -> str:
    figures = [figure for chapter in week.read for figure in figures_of(chapter)]
    slides = [_title(week)]
    for markdown in re.split(r"(?m)^(?=## )", week.slides.strip())[1:]:
        slides += _slides(markdown, figures, week)
    sections = [
        f"<section><article>{slide}<footer>Week {week.number} · {number}</footer></article>"
        "</section>\n"
        for number, slide in enumerate(slides, 1)
    ]
    return page(f"Week {week.number}. {week.topic}", "".join(sections) + _KEYS, "slides.css")


def _title(week: Week) -> str:
    work = {"Read": ", ".join(map(_reading, week.read)), "Handed out": week.out, "Due": week.due}
    lines = [f"# {week.topic}", f"*{week.question}*"]
    lines.append("\n".join(f"- **{name}:** {what}" for name, what in work.items() if what))
    return "<header>" + as_html("\n\n".join(lines)) + "</header>"


def _reading(chapter: str) -> str:
    kind = "chapter" if chapter.isdigit() else "appendix"
    return f"{kind} {chapter_label(chapter)}"


def _slides(markdown: str, figures: list[Figure], week: Week) -> list[str]:
    before, *rest = _FIGURE.split(markdown)
    if not rest:
        return [_text(before)]
    if len(rest) > 2:
        raise ValueError(f"a slide of week {week.number} has several figures: give each its own")
    name, after = rest
    found = [figure for figure in figures if fnmatchcase(figure.name, name)]
    if not found:
        raise ValueError(
            f"week {week.number} shows the figure {name!r}, but its chapters have only "
            f"{', '.join(figure.name for figure in figures)}: change its slide"
        )
    remarks = f"<aside>{_text(after)}</aside>"
    return [_text(before) + figure.as_html() + remarks for figure in found]


def _text(markdown: str) -> str:
    html = as_html(markdown).replace("<blockquote>", "<details><summary>Answer</summary>")
    return html.replace("</blockquote>", "</details>")
