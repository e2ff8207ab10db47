"""Lay the chapters, the manual and the API reference out for Sphinx, and run it."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from tsval.data.files import BOOK
from tsval_book.chapters.captions import with_captions
from tsval_book.chapters.cells import for_the_web, tags
from tsval_book.chapters.pages import STYLE
from tsval_book.site.api import api_pages

HERE = Path(__file__).parent
_DOWNLOAD = """<div class="notebook-download">

{{download}}`Download this notebook <downloads/{name}>`

</div>
"""
_ANCHOR_LINK = re.compile(r"(?P<page>\]\((?:[\w./]+\.(?:ipynb|md))?#)(?P<anchor>[^)]+)")


def build(executed: Path, out: Path) -> bool:
    """Write the site into `out`. After any warning, a broken link's too, write nothing."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        gather(executed, source)
        return sphinx(source, out)


def gather(executed: Path, source: Path) -> None:
    """The chapters go to the top, so that their pages have the paths that `tsval run` gives."""
    shutil.copytree(BOOK / "docs", source / "docs")
    shutil.copy(BOOK / "LICENSE", source)
    shutil.copy(HERE / "index.md", source)
    shutil.copy(BOOK / "figures" / "00_verdicts.png", source)  # the front page's picture
    for page in (BOOK / "notebooks").glob("*.md"):
        shutil.copy(page, source)
    for page in source.rglob("*.md"):
        page.write_text(relinked(page.read_text("utf-8")), "utf-8")
    for name, text in api_pages().items():
        (source / "docs" / f"{name}.rst").write_text(text, "utf-8")
    (source / "downloads").mkdir()
    for path in executed.glob("*.ipynb"):
        shutil.copy(path, source / "downloads")
        nbformat.write(_as_page(path), source / path.name)


def _as_page(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, 4)
    # The theme has its own links to the neighbouring pages.
    notebook.cells = [cell for cell in notebook.cells if "navigation" not in tags(cell)]
    notebook = for_the_web(with_captions(notebook))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = relinked(cell.source)
    title, _, opening = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n{_DOWNLOAD.format(name=path.name)}\n{opening}"
    return notebook


def relinked(markdown: str) -> str:
    """Links as the site needs them. Jupyter keeps a heading's capitals in its anchor; MyST not."""
    markdown = markdown.replace("](../docs/", "](docs/").replace("](../notebooks/", "](../")
    return _ANCHOR_LINK.sub(lambda link: link["page"] + link["anchor"].lower(), markdown)


def sphinx(source: Path, out: Path) -> bool:
    shutil.copytree(HERE / "static", source / "_static")
    shutil.copy(STYLE, source / "_static")
    shutil.copy(HERE / "conf.py", source)
    pages = source.parent / "html"
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(source.parent / "doctrees")]
    if subprocess.run([sys.executable, "-m", "sphinx", *options, source, pages]).returncode:
        return False
    shutil.copytree(pages, out, dirs_exist_ok=True)
    return True
