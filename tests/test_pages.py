"""A chapter's own page, and what a rerun with other parameters does to it."""

import base64
import re

import matplotlib.pyplot as plt
import pytest
from IPython.core.formatters import DisplayFormatter
from nbformat import v4

from tsval import plots
from tsval_book.chapters.cells import as_rerun, keep_only_tags
from tsval_book.chapters.pages import as_html


def text(source, *tags):
    return v4.new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags, **data):
    outputs = [v4.new_output("display_data", {f"text/{kind}": data[kind]}) for kind in data]
    return v4.new_code_cell(source, outputs=outputs, metadata={"tags": list(tags)})


def body(*cells, neighbours=()):
    page = as_html(v4.new_notebook(cells=[text("# Title"), *cells]), neighbours)
    return page.partition("<body")[2]


def folds(page):
    return re.findall(r"<details.*?</details>", page, re.DOTALL)


def test_folded_code_keeps_its_output_in_view():
    page = body(code("drawing", "hide-input", plain="picture"), code("teaching", plain="answer"))
    (fold,) = folds(page)
    assert "drawing" in fold and "picture" not in fold
    assert all(page.count(word) == 1 for word in ("drawing", "picture", "teaching", "answer"))


def test_each_solution_folds_whole():
    def solution():
        return text("**Solution.** Because.", "solution"), code("sum", "solution", plain="total")

    found = folds(body(text("Why?"), *solution(), text("How?"), *solution()))
    assert len(found) == 2
    assert all("Because" in fold and "total" in fold and "How?" not in fold for fold in found)


def test_jupyterlab_folds_the_same_cells():
    cells = [code("a"), code("b", "hide-input"), code("c", "solution")]
    for cell in cells:
        cell.metadata["papermill"] = {"duration": 1}
        keep_only_tags(cell)
    assert [cell.metadata for cell in cells] == [
        {},
        {"tags": ["hide-input"], "jupyter": {"source_hidden": True}},
        {"tags": ["solution"], "jupyter": {"source_hidden": True, "outputs_hidden": True}},
    ]


def test_links_lead_only_to_pages_that_exist():
    links = "[near](01_a.ipynb#Top), [far](02_b.ipynb) and the [manual](../docs/data.md)"
    page = body(code("say", "hide-input", markdown=links), neighbours={"01_a"})
    assert re.findall(r'href="([^#][^"]*)"', page) == ["01_a.html#Top"]
    assert "far and the manual" in page


def test_aligned_equations_become_rows():
    page = body(text(r"$$\begin{aligned} a &= 1 \\ b &= 2 \end{aligned}$$"))
    assert page.count("<mtr>") == 2 and "<mi>&" not in page


def test_an_equations_number_stands_apart_from_it():
    page = body(text(r"$$\begin{aligned} a &= 1 \\ b &= 2 \end{aligned} \tag{3.1}$$"))
    assert page.count("3.1") == 1 and "</math></span><span>(3.1)</span>" in page


def test_no_code_stands_between_a_caption_and_its_figure_or_table():
    picture = code("drawing", "hide-input")
    picture.outputs = [v4.new_output("display_data", {"image/png": "AAAA"})]
    captions = [text(f"**{kind} A.1.** On *this*.", "caption") for kind in ("Figure", "Table")]
    page = body(picture, *captions, code("tabulating", html="<table></table>"))
    parts = ["<img", 'id="figure-a-1"', "drawing", "tabulating", 'id="table-a-1"', "<table"]
    assert sorted(parts, key=page.index) == parts and page.count("<em>this</em>") == 2


def test_a_users_text_is_never_taken_for_a_formula():
    page = body(text("$x^2$"), code("name", plain="FORMULA0END FORMULA7END"))
    assert page.count("<math") == 1 and "FORMULA0END FORMULA7END" in page


@pytest.mark.parametrize(
    ("alt", "expected"),
    [("Sales & costs rise", "Sales &amp; costs rise"), (None, "Growth. Horizontal axis: year.")],
)
def test_a_picture_keeps_its_description(alt, expected, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    (ax,) = plots.panels(title="Growth")
    ax.set_xlabel("year")
    plots.show(ax, "99_growth", alt)
    data, metadata = DisplayFormatter().format(shown[0])
    assert data["image/png"].startswith(b"\x89PNG")
    data["image/png"] = base64.b64encode(data["image/png"]).decode()  # as the kernel sends it
    assert ax.figure.number not in plt.get_fignums()
    picture = v4.new_output("display_data", data, metadata=metadata)
    assert f'alt="{expected}"' in body(v4.new_code_cell(outputs=[picture]))


def test_a_rerun_says_so_and_drops_what_it_may_have_made_false():
    def chapter():
        return [text("# 3. Study\n\nWhy"), text("A", "assumes-metric"), text("B", "assumes-size")]

    assert [cell.source for cell in as_rerun(chapter(), {})] == ["# 3. Study\n\nWhy", "A", "B"]
    title, notice, *rest = as_rerun(chapter(), {"metric": "$mase$ <b>"})
    assert [cell.source for cell in (title, *rest)] == ["# 3. Study", "Why", "B"]
    assert "left out" in notice.source
    assert "metric = '$mase$ &lt;b&gt;'" in body(notice)
    assert "left out" not in as_rerun(chapter(), {"seed": 1})[1].source
