"""What nbval cannot see, and the shape of the project."""

import ast
import doctest
import io
import re
import subprocess
import sys
from base64 import b64decode
from itertools import groupby

import nbformat
import pytest
from PIL import Image

import tsval
from tsval.data.files import BOOK
from tsval_book.chapters.cells import tags
from tsval_book.chapters.pages import as_html
from tsval_book.chapters.run import _defaults

CHAPTERS = sorted((BOOK / "notebooks").glob("*.ipynb"))


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output for output in outputs if "image/png" in output.get("data", {})]


def faults(notebook):
    """nbval skips a cell that has no execution count, so a cleared notebook would pass it."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell.source for i, cell in enumerate(code, 1) if cell.execution_count != i]


@each(CHAPTERS)
def test_a_chapter_is_committed_whole(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not faults(notebook) and "parameters" in tags(code[0])
    assert all(output.get("name") != "stderr" for cell in code for output in cell.outputs)
    assert not re.search(r"<mi>\\|<mi>&<|<script", as_html(notebook))
    prefix = path.name.split("_")[0]
    saved = [Image.open(figure) for figure in (BOOK / "figures").glob(f"{prefix}_*")]
    shown = [
        Image.open(io.BytesIO(b64decode(output.data["image/png"]))) for output in pictures(notebook)
    ]
    assert sorted(image.tobytes() for image in saved) == sorted(image.tobytes() for image in shown)


@each(CHAPTERS)
def test_tags_are_known_and_pictures_are_described(path):
    notebook, parameters = nbformat.read(path, 4), _defaults(path)
    known = {"parameters", "hide-input", "hide-cell", "solution", "navigation", "caption"}
    known |= {f"assumes-{name}" for name in parameters}
    assert {tag for cell in notebook.cells for tag in tags(cell)} <= known
    for output in pictures(notebook):
        assert len(output.metadata["image/png"]["alt"].split()) >= 10


@each([path for path in CHAPTERS if path.name[0].isdigit()])
def test_every_exercise_has_an_executed_solution(path):
    cells = nbformat.read(path, 4).cells
    start = next(i for i, cell in enumerate(cells) if "## Exercises" in cell.source)
    runs = groupby(cells[start:], lambda cell: "solution" in tags(cell))
    solutions = [list(run) for is_solution, run in runs if is_solution]
    asked = [re.findall(r"(?m)^\*\*\d+\.", cell.source) for cell in cells[start:]]
    assert len(solutions) == sum(map(len, asked)) >= 4
    for solution in solutions:
        assert solution[0].source.startswith("**Solution.**")
        assert any(cell.get("outputs") for cell in solution)


def test_an_edited_number_or_cleared_outputs_fail(tmp_path):
    cell = nbformat.v4.new_code_cell("print(6 * 7)", execution_count=1)
    cell.outputs = [nbformat.v4.new_output("stream", text="43\n")]
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "edited.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "edited.ipynb"]
    assert (
        "1 failed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    )
    assert faults(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")]))


def test_the_examples_that_need_external_data(external_data):
    names = vars(tsval.datasets)
    docs = {name: item.__doc__ for name, item in names.items() if name.startswith("load_")}
    skipped = {name: text for name, text in docs.items() if "doctest: +SKIP" in text}
    assert skipped
    for name, text in skipped.items():
        text = text.replace("# doctest: +SKIP", "")
        example = doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0)
        assert doctest.DocTestRunner().run(example) == (0, 1)


def test_editors_see_every_public_name():
    """They read the imports under TYPE_CHECKING, which must be the names that load lazily."""
    statements = ast.parse((BOOK / "tsval" / "__init__.py").read_text()).body
    (imports,) = (node.body for node in statements if isinstance(node, ast.If))
    seen = {}
    for node in imports:
        exec(ast.unparse(node), {}, seen)
    assert seen == {name: getattr(tsval, name) for name in tsval.__all__}
    assert set(seen) == {*tsval._MODULES, *tsval._HOMES}


def test_every_scheme_and_loader_is_listed_as_public():
    assert {kind.__name__ for kind in tsval.schemes.CLASSES.values()} < set(tsval.schemes.__all__)
    assert {n for n in vars(tsval.datasets) if n.startswith("load_")} == set(tsval.datasets.__all__)


@pytest.mark.parametrize(
    "path", [BOOK / "README.md", *(BOOK / "docs").glob("*.md")], ids=lambda p: p.name
)
def test_the_docs_examples_run_and_links_resolve(path):
    text = path.read_text()
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, {})
    assert all(
        (path.parent / link).exists() for link in re.findall(r"\]\((?!http|#)([^)#]+)", text)
    )
