"""The site, built from the committed outputs and opened in a browser."""

import inspect
import re
import shutil

import nbformat
import pytest

from tsval.data.files import BOOK
from tsval_book.chapters.cells import tags
from tsval_book.site.api import public_members, public_names
from tsval_book.site.build import build, relinked, sphinx

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
# The first words of each table or equation that doesn't fit its column.
CUT_OFF = """[...document.querySelectorAll("article table, article div.math")]
    .filter(part => part.scrollWidth * (part.style.zoom || 1) > part.parentElement.clientWidth + 1)
    .map(part => part.innerText.slice(0, 60))"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    out = tmp_path_factory.mktemp("html")
    assert build(BOOK / "notebooks", out)
    return out


@pytest.fixture(scope="module")
def phone():
    """A browser's page of 390 pixels, and what it has asked of the network or failed at."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, troubles = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.route(re.compile("^https?:"), lambda r: (troubles.append(r.request.url), r.abort()))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        yield page, troubles
        browser.close()


def test_every_chapter_has_its_page_at_the_top_and_keeps_its_alt_text(site):
    for chapter in (BOOK / "notebooks").glob("*.ipynb"):
        page = (site / f"{chapter.stem}.html").read_text()
        described = re.findall(r'<img alt="[^"]* [^"]*"', page)
        assert len(described) == chapter.read_text().count('"alt":')


def test_every_chapter_offers_its_own_notebook(site):
    for chapter in (BOOK / "notebooks").glob("*.ipynb"):
        page = (site / f"{chapter.stem}.html").read_text()
        (link,) = re.findall(r'href="(_downloads/[^"]*\.ipynb)"', page)
        assert (site / link).read_bytes() == chapter.read_bytes()


def test_every_caption_has_an_address(site):
    for chapter in (BOOK / "notebooks").glob("*.ipynb"):
        page = (site / f"{chapter.stem}.html").read_text()
        addresses = set(re.findall(r'-caption" id="([^"]+)"', page))
        assert len(addresses) == sum("caption" in tags(c) for c in nbformat.read(chapter, 4).cells)


@needs_browser
def test_plotting_code_and_solutions_are_folded_and_figures_are_not(site, phone):
    page, _ = phone
    page.goto((site / "00_start_here.html").as_uri())
    shown, solution = page.inner_text("article"), "The misses are −2, 3 and −1"
    assert "def average_misses" in shown and "plots.show" not in shown and solution not in shown
    assert page.locator("article img:visible").count() == 3
    page.get_by_text("Solution", exact=True).first.click()
    assert solution in page.inner_text("article")


def test_the_reference_has_every_public_name(site):
    pages = "".join(page.read_text() for page in site.glob("docs/api_*.html"))
    for module, items in public_names().items():
        for name, item in items.items():
            assert f'id="{module}.{name}"' in pages
            members = public_members(item) if inspect.isclass(item) else []
            assert all(f'id="{module}.{name}.{member}"' in pages for member in members)
    assert "set_split_request" not in pages


def test_the_reference_sets_parameters_formulas_and_references(site):
    page = (site / "docs/api_metrics.html").read_text()
    assert ">Parameters<" in page and 'class="math' in page and ">References<" in page


@pytest.mark.parametrize(
    ("link", "builds"),
    [("other.md#A-heading", True), ("other.md#No-heading", False), ("nowhere.ipynb", False)],
)
def test_a_broken_link_fails_the_build(link, builds, tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    index = f"# Top\n\n[a link]({link})\n\n```{{toctree}}\nother\n```\n"
    (source / "index.md").write_text(relinked(index))
    (source / "other.md").write_text("# Other\n\n## A heading\n")
    assert sphinx(source, tmp_path / "out") == (tmp_path / "out").exists() == builds


@needs_browser
def test_every_page_fits_a_phone_and_needs_no_network(site, phone):
    page, troubles = phone
    for path in sorted([*site.glob("*.html"), *site.glob("docs/*.html")]):
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
        page.evaluate("window.shrinkToFit?.()")  # sooner than the folds' own event would
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path.name
        assert not page.evaluate(CUT_OFF), path.name
        formulas, typeset = (page.locator(kind).count() for kind in (".math", "mjx-container"))
        assert (formulas, page.locator("mjx-merror").count()) == (typeset, 0), path.name
        assert not troubles, path.name


@needs_browser
def test_no_code_scrolls_sideways_on_a_laptop(site, phone):
    page = phone[0].context.browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
    page.goto((site / "03_real_series_study.html").as_uri())
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    blocks = page.locator("article pre")
    assert set(blocks.evaluate_all("all => all.map(b => b.scrollWidth - b.clientWidth)")) == {0}


@needs_browser
def test_search_finds_a_chapter(site, phone):
    page, _ = phone
    page.goto(f"{(site / 'search.html').as_uri()}?q=Diebold")
    page.wait_for_selector("a[href*='06_gears_commodities']:visible")
