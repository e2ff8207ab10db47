"""What nbval cannot see, and the shape of the project."""

import ast
import doctest
import re
import subprocess
import sys

import nbformat
import pytest

import tsval
from tsval.cli.pages import as_html
from tsval.data.files import BOOK

CHAPTERS = sorted((BOOK / "notebooks").glob("*.ipynb"))
LAYERS = [
    {"__version__", "checks", "metrics", "significance"},
    {"series"},
    {"schemes", "data"},
    {"models", "parallel"},
    {"gears", "strategies"},
    {"studies"},
    {"plots"},
    {"app", "cli"},
]


def faults(notebook):
    """nbval skips a cell that has no execution count, so a cleared notebook would pass it."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell.source for i, cell in enumerate(code, 1) if cell.execution_count != i]


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_is_committed_whole(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not faults(notebook) and code[0].metadata["tags"] == ["parameters"]
    assert all(output.get("name") != "stderr" for cell in code for output in cell.outputs)
    text = "\n".join(cell.source for cell in notebook.cells)
    for link in re.findall(r"\]\((\d\d_\w+\.ipynb)", text):
        assert (path.parent / link).exists()
    assert not re.search(r"<mi>\\|FORMULA|<script", as_html(notebook))
    drawn = set(re.findall(rf'"({path.name[:2]}_\w+)",?\s*\)', text))
    assert drawn == {figure.stem for figure in (BOOK / "figures").glob(f"{path.name[:2]}_*")}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", CHAPTERS[1:], ids=lambda path: path.stem)
def test_the_solutions_run_with_only_the_chapters_imports(path):
    cells = nbformat.read(path, 4).cells
    imports = [cell.source for cell in cells if cell.cell_type == "code"][1]
    solutions = re.findall(r"```python\n(.*?)```", cells[-1].source, re.DOTALL)
    assert len(solutions) >= 2
    for solution in solutions:
        exec(f"{imports}\n{solution}", {})


def test_an_edited_number_or_cleared_outputs_fail(tmp_path):
    cell = nbformat.v4.new_code_cell("print(6 * 7)", execution_count=1)
    cell.outputs = [nbformat.v4.new_output("stream", text="43\n")]
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "edited.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "edited.ipynb"]
    assert (
        "1 failed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    )
    assert faults(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")]))


def test_imports_run_one_way():
    layer = {name: i for i, names in enumerate(LAYERS) for name in names}
    for path in (BOOK / "tsval").rglob("*.py"):
        own = path.relative_to(BOOK / "tsval").parts[0].removesuffix(".py")
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *rest in (f"{prefix}{alias.name}".split(".") for alias in node.names):
                    assert top != "tsval" or layer[rest[0]] <= layer[own], path
                    assert top != "matplotlib" or own == "plots", path


def test_the_examples_that_need_external_data(external_data):
    names = vars(tsval.datasets)
    docs = {name: item.__doc__ for name, item in names.items() if name.startswith("load_")}
    skipped = {name: text for name, text in docs.items() if "doctest: +SKIP" in text}
    assert skipped
    for name, text in skipped.items():
        text = text.replace("# doctest: +SKIP", "")
        example = doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0)
        assert doctest.DocTestRunner().run(example) == (0, 1)


def test_public_names_have_examples():
    found = [getattr(tsval, name) for name in tsval._HOMES] + list(tsval.schemes._CLASSES.values())
    found += [getattr(m, name) for m in (tsval.plots, tsval.strategies) for name in m.__all__]
    found += [value for name, value in vars(tsval.datasets).items() if name.startswith("load_")]
    assert [item for item in found if ">>>" not in item.__doc__] == [tsval.strategies.Strategy]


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
