"""The PDF, printed from two small chapters that hold what is hard to print."""

import base64
import io
import shutil

import nbformat
import pandas as pd
import pytest
from nbformat import v4
from PIL import Image
from pypdf import PdfReader

from tsval_book.site.pdf import book_files, write_pdf

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
LONG_HEADING = " ".join(["Long heading"] * 9)


def text(source, *tags):
    return v4.new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, data, *tags):
    outputs = [v4.new_output("display_data", data)]
    return v4.new_code_cell(source, outputs=outputs, metadata={"tags": list(tags)})


def figure(number):
    """Two of these pictures fit on a page, but not with the second one's caption."""
    file = io.BytesIO()
    Image.new("RGB", (400, 400), (number, 0, 0)).save(file, "png")
    picture = {"image/png": base64.b64encode(file.getvalue()).decode()}
    caption = f"**Figure 1.{number}.** {'Long words. ' * 30}"
    return code("drawing", picture, "hide-input"), text(caption, "caption")


def saved(path, *cells):
    nbformat.write(v4.new_notebook(cells=list(cells)), path)
    return path


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pdf")
    wide = pd.DataFrame({f"column_{i}": [i] for i in range(20)})
    first = saved(
        folder / "01_first.ipynb",
        text("# 1. One\n\nSee [there](02_second.ipynb#Far-away) and [this](../docs/data.md)."),
        text(r"$$\begin{aligned} a &= 1 \\ b &= 2 \end{aligned} \tag{1.1}$$"),
        *(cell for number in range(1, 5) for cell in figure(number)),
        text("## Exercises\n\n**1.** Why?"),
        text("**Solution.** [Because](#Exercises).", "solution"),
    )
    second = saved(
        folder / "02_second.ipynb",
        text(f"# 2. Two\n\n## Far away\n\n### {LONG_HEADING}"),
        text("**Table 2.1.** Wide.", "caption"),
        code(f"teaching = {'1 + ' * 40}line_end", {"text/html": wide.to_html()}),
        code("arranging", {"text/plain": "finding"}, "hide-input"),
        text("**Table 2.2.** Long.", "caption"),
        code("listing", {"text/html": "<table><tr><td>detail</td></tr></table>"}, "hide-cell"),
        v4.new_code_cell("assert checking", metadata={"tags": ["hide-cell"]}),
    )
    write_pdf(folder / "book.pdf", [first, second])
    return PdfReader(folder / "book.pdf")


@pytest.fixture(scope="module")
def pages(book):
    """Each page's words, by its number."""
    return {n: " ".join(page.extract_text().split()) for n, page in enumerate(book.pages, 1)}


def page_of(words, pages):
    """The last one, since the contents have the headings too."""
    return max(number for number, page in pages.items() if words in page)


@needs_browser
def test_contents_bookmarks_and_links_lead_to_the_right_page(book, pages):
    far = page_of("Far away", pages)
    assert f"Far away {far} " in pages[2] and pages[far].startswith(f"2. Two {far} ")
    bookmark, (inner,) = book.outline[book.outline.index(titled("2. Two", book)) + 1]
    assert (bookmark.title, inner.title) == ("Far away", LONG_HEADING)
    assert book.get_destination_page_number(bookmark) + 1 == far
    link = book.pages[2].annotations[0]
    target = book.named_destinations[link.get_object()["/Dest"]]
    assert book.get_destination_page_number(target) + 1 == far
    assert "this (docs/data.md)" in pages[3]


def titled(title, book):
    return next(item for item in book.outline if getattr(item, "title", None) == title)


@needs_browser
def test_solutions_are_at_the_back_and_what_is_folded_is_left_out(book, pages):
    assert page_of("Exercise 1.1. Because.", pages) == len(pages)
    assert f"Solution on page {len(pages)}" in pages[page_of("Why?", pages)]
    links = [link.get_object()["/Dest"] for link in book.pages[-1].annotations]
    assert links == ["/01_first--exercise-1", "/01_first--exercises"]
    words = " ".join(pages.values())
    for folded in ["drawing", "arranging", "listing", "detail", "checking"]:
        assert folded not in words
    assert "finding" in words and words.count("Not printed") == 1
    assert "Table 2.2. Long. Not printed" in words and "02_second.ipynb" in words


@needs_browser
def test_a_figure_stays_with_its_caption_and_an_equation_has_its_number(book, pages):
    for number, page in enumerate(book.pages, 1):
        assert len(page.images) == pages[number].count("Figure 1.")
    assert "(1.1)" in pages[3].replace(" ", "") and "tag" not in pages[3]


@needs_browser
def test_wide_code_and_tables_are_whole(pages):
    page = pages[page_of("Far away", pages)]
    assert page.index("line_end") < page.index("Table 2.1.") < page.index("column_19")


def test_a_missing_browser_or_book_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("TSVAL_CHROMIUM", str(tmp_path / "chrome"))
    with pytest.raises(FileNotFoundError, match="install one, or set TSVAL_CHROMIUM"):
        write_pdf(tmp_path / "book.pdf")
    with pytest.raises(FileNotFoundError, match="holds no notebooks"):
        book_files(tmp_path)
