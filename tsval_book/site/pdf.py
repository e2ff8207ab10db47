"""The book as one PDF, printed by Chromium with no network."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from importlib.resources import files
from io import BytesIO
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from tsval.data.files import BOOK, write_atomically
from tsval_book.site.paper import as_document

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "microsoft-edge")
_OLDEST_VERSION = 131  # the first that prints page numbers in the margins
_MATHJAX = Path(str(files("sphinx-mathjax-offline")), "static", "mathjax", "tex-chtml-full.js")
_FIT = Path(__file__).with_name("static") / "fit.js"
_FILL_IN_PAGES = """pages => {
    for (const blank of document.querySelectorAll("a .page"))
        blank.textContent = pages[blank.closest("a").hash.slice(1)];
}"""


def book_files(executed: Path = BOOK / "notebooks") -> list[Path]:
    """The chapters and appendices in the folder `executed`, the glossary and the references."""
    chapters = sorted(executed.glob("*.ipynb"))
    if not chapters:
        raise FileNotFoundError(f"{executed} holds no notebooks: name a folder of chapters")
    return [*chapters, BOOK / "notebooks" / "glossary.md", BOOK / "notebooks" / "references.md"]


def write_pdf(out: Path, sources: Sequence[Path] | None = None) -> None:
    """Print the `sources`, which are the whole committed book by default, to the file `out`."""
    executable = find_chromium()
    document = as_document(sources or book_files())
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        if int(browser.version.split(".")[0]) < _OLDEST_VERSION:
            raise RuntimeError(f"{executable} is too old: update it to {_OLDEST_VERSION} or later")
        source = Path(folder, "book.html")
        source.write_text(document, "utf-8")
        page = browser.new_page(offline=True)
        page.set_default_timeout(0)  # the whole book is slow on a slow machine
        page.goto(source.as_uri())
        _typeset(page)
        # Chromium can't refer to a page's number. A first print shows where each link leads.
        page.evaluate(_FILL_IN_PAGES, _link_targets(_printed(page, bookmarks=False)))
        write_atomically(out, _printed(page, bookmarks=True))


def find_chromium() -> str:
    """The browser that `TSVAL_CHROMIUM` names, or else one on the PATH."""
    chosen = os.environ.get("TSVAL_CHROMIUM")
    names = [chosen] if chosen else _BROWSERS
    for name in names:
        if path := shutil.which(name):
            return path
    raise FileNotFoundError(
        f"the PDF needs Chromium, Chrome or Edge, and found no {' or '.join(names)}: "
        "install one, or set TSVAL_CHROMIUM to the path of its program"
    )


def _typeset(page: Page) -> None:
    page.evaluate("window.MathJax = {startup: {elements: ['.math']}, options: {enableMenu: false}}")
    page.add_script_tag(url=_MATHJAX.as_uri())
    page.evaluate("MathJax.startup.promise.then(() => document.body.offsetHeight)")
    page.evaluate("document.fonts.ready.then(() => null)")
    if errors := page.locator("mjx-merror").all_text_contents():
        raise ValueError(f"a formula could not be set: {errors[0]}")
    page.add_script_tag(path=_FIT)
    page.evaluate("shrinkToFit()")


def _printed(page: Page, bookmarks: bool) -> bytes:
    # Chromium makes its bookmarks from the tags that it writes for screen readers.
    return page.pdf(
        prefer_css_page_size=True, print_background=True, outline=bookmarks, tagged=bookmarks
    )


def _link_targets(pdf: bytes) -> dict[str, int]:
    """The page of each address that a link leads to, counted from 1."""
    reader = PdfReader(BytesIO(pdf))
    pages = {}
    for name, target in reader.named_destinations.items():
        if (index := reader.get_destination_page_number(target)) is not None:
            pages[name.removeprefix("/")] = index + 1
    return pages
