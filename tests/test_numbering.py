"""Figures, tables and equations are numbered in sequence, and what the prose cites exists."""

import re
from collections import defaultdict

import nbformat
import pytest
from nbformat import v4

from tsval.data.files import BOOK
from tsval_book.chapters.captions import LABEL
from tsval_book.chapters.cells import tags

CHAPTERS = sorted((BOOK / "notebooks").glob("*.ipynb"))
EQUATION = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)
TAG = re.compile(r"\\tag\{([^}]*)\}\s*$")
TABLE_RULE = re.compile(r"^\|[-:| ]+\|$", re.MULTILINE)
NUMBER = r"\(?\b(?:\d+|[A-Z])\.\d+\b\)?"
NUMBERS = rf"{NUMBER}(?:(?:,| and| to| or) {NUMBER})*"
CITATION = re.compile(rf"\b(?P<kind>Figure|Table|[Ee]quation)s?\s(?P<numbers>{NUMBERS})")
# Another text's numbers can equal ours, so the prose must say whose they are: "the dissertation's
# Table B.3", "its Figure 6.1", "the published Table A.2". That holds to the end of the sentence.
OWNER = re.compile(
    r"\b(?:(?:dissertation|thesis|paper)'s|its|his|her|their|published)\s(?:own\s)?"
    r"(?:Figure|Table|Equation)",
    re.IGNORECASE,
)


def outputs(cell, media_type):
    return [o.data[media_type] for o in cell.get("outputs", []) if media_type in o.get("data", {})]


def prose(cell):
    return [cell.source] if cell.cell_type == "markdown" else outputs(cell, "text/markdown")


def shown(cell, kind):
    """How many figures or tables the cell shows."""
    if kind == "Figure":
        return len(outputs(cell, "image/png"))
    written = sum(len(TABLE_RULE.findall(text)) for text in prose(cell))
    return written + sum("<table" in html for html in outputs(cell, "text/html"))


def label(cell):
    return LABEL.match(cell.source) if "caption" in tags(cell) else None


def caption_faults(cells):
    blank = v4.new_markdown_cell()
    for i, (before, cell, after) in enumerate(zip([blank, *cells], cells, [*cells[1:], blank])):
        if {"solution", "hide-cell"} & set(tags(cell)):  # what is folded away needs no number
            continue
        for kind, neighbour in [("Figure", after), ("Table", before)]:
            captions = 1 if label(neighbour) and label(neighbour)["kind"] == kind else 0
            if shown(cell, kind) > captions:
                yield f"cell {i} has a {kind.lower()} without a caption of its own"
        if "caption" in tags(cell) and not label(cell):
            yield f"cell {i} must begin like **Figure 3.1.** or **Table 3.1.**"
        elif label(cell):
            kind = label(cell)["kind"]
            described = before if kind == "Figure" else after
            # A table may be printed text.
            if not (shown(described, kind) or (kind == "Table" and described.get("outputs"))):
                yield f"cell {i} is the caption of no {kind.lower()}"


def numbers(cells):
    """The numbers of each kind, in their order. An equation without one gives None."""
    found = defaultdict(list)
    for cell in cells:
        if label(cell):
            found[label(cell)["kind"]].append(label(cell)["number"])
        if "solution" not in tags(cell):
            for equation in EQUATION.findall("\n".join(prose(cell))):
                tag = TAG.search(equation)
                found["Equation"].append(tag[1] if tag else None)
    return found


def citations(cells):
    """The kind and number of each citation that names no other text as its owner."""
    for cell in cells:
        if "hide-cell" in tags(cell):
            continue
        for sentence in re.split(r"(?<=[.?!])\s|\n", "\n".join(prose(cell))):
            for citation in CITATION.finditer(OWNER.split(sentence)[0]):
                for number in re.findall(r"\w+\.\d+", citation["numbers"]):
                    yield citation["kind"].title(), number


def faults(cells, chapter):
    found = numbers(cells)
    yield from caption_faults(cells)
    for kind, own in found.items():
        if own != [f"{chapter}.{n}" for n in range(1, len(own) + 1)]:
            yield f"the {kind.lower()}s are numbered {own}"
    for kind, number in citations(cells):
        if number.startswith(f"{chapter}.") and number not in found[kind]:
            yield f"{kind} {number} is cited but doesn't exist; if it is another text's, say whose"


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_is_numbered(path):
    chapter = path.name.split("_")[0].removeprefix("0")
    found = list(faults(nbformat.read(path, 4).cells, chapter))
    assert not found, "\n".join(found)


def text(source, *tags):
    return v4.new_markdown_cell(source, metadata={"tags": list(tags)})


PICTURE = v4.new_code_cell(outputs=[v4.new_output("display_data", {"image/png": ""})])
TABLE = text("| a |\n|---|\n| 1 |")


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ([PICTURE, text("**Figure B.1.** A.", "caption"), text("See Figure B.1.")], 0),
        ([PICTURE], 1),
        ([PICTURE, text("**Figure B.2.** A.", "caption")], 1),
        ([text("**Figure B.1.** A.", "caption"), PICTURE], 2),
        ([TABLE], 1),
        ([text("**Table B.1.** A.", "caption"), TABLE, text("See Tables B.1 and B.2.")], 1),
        ([text(r"$$a \tag{B.1}$$ is equation (B.1), and not equation (B.2).")], 1),
        ([text("$$a$$"), text("$$b$$", "solution")], 1),
        ([text("The dissertation's Table B.3 and Figure B.9 agree. So does Table B.4.")], 1),
    ],
)
def test_faults_are_found(cells, count):
    assert len(list(faults(cells, "B"))) == count
