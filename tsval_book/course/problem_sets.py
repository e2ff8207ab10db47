"""A problem set's source, as the students' folder and the teacher's.

The source is a notebook in Markdown. Solutions are marked as otter-grader marks them, and a cell
that begins with `@test_case` holds the tests of the question above it.
"""

import ast
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode, v4

from tsval_book.chapters.cells import tags
from tsval_book.course.pages import without_answers

SUPPORT = ["student_data.py", "checking.py"]  # beside the sources, and beside every notebook
ANSWER_KEY = "answer_key.py"

_ID_LINE = re.compile(r"""(?m)^STUDENT_ID\s*=\s*["']?([^"'#\n]*)["']?""")
_QUESTION = re.compile(r"(?m)^## Question (\d+)\..*")
_SOLUTION_BLOCK = re.compile(r"(?ms)^( *)# BEGIN SOLUTION$.*?# END SOLUTION$")
_SOLUTION_LINE = re.compile(r"(?m)^( *\w+ = ).*# SOLUTION$")
_USES_OTTER = re.compile(r"(?m)^grader\b")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_INSTRUCTIONS = """\
**How to work.** This set has {marks} marks. Put your student id in the next cell: your data are \
drawn from it, so your numbers will differ from everyone else's. Replace each `...` by your code, \
keep the names that are given, and don't round. The `grader.check` after a question tries an easy \
case, or the form of your answer. The marks come from further tests, which you don't have.

**To hand in,** restart the kernel, run all the cells, and save. Hand in this notebook alone, with \
your id in the file's name, as in `{name}-ab123.ipynb`."""
_SETUP = """\
STUDENT_ID = ""

import otter

grader = otter.Notebook()"""
_TEST_FILE = """\
import numpy as np
import pandas as pd
from otter.test_files import test_case

{imports}from checking import assert_close, assert_unmoved

OK_FORMAT = False
name = "{question}"
"""


@dataclass(frozen=True)
class Case:
    source: str
    points: float
    hidden: bool


@dataclass(frozen=True)
class ProblemSet:
    path: Path
    cells: list[NotebookNode]  # with the solutions, and `grader.check` in place of the tests
    tests: dict[str, list[Case]]  # by question

    @property
    def name(self) -> str:
        return self.path.stem


def read_set(path: Path) -> ProblemSet:
    cells: list[NotebookNode] = []
    tests: dict[str, list[Case]] = {}
    question = None
    for cell in jupytext.read(path).cells:
        if cell.cell_type == "markdown" and (heading := _QUESTION.search(cell.source)):
            question = f"q{heading[1]}"
        if cell.source.startswith("@test_case"):
            if question is None:
                raise ValueError(f"{path.name} has a test before its '## Question 1.'")
            tests.setdefault(question, []).extend(_cases(cell.source))
            cell = v4.new_code_cell(f'grader.check("{question}")')
        cells.append(cell)

    def with_marks(heading: re.Match) -> str:
        return f"{heading[0]} ({_marks(tests.get(f'q{heading[1]}', [])):g} marks)"

    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = _QUESTION.sub(with_marks, cell.source)
    total = sum(map(_marks, tests.values()))
    instructions = _INSTRUCTIONS.format(marks=f"{total:g}", name=path.stem)
    cells[1:1] = [v4.new_markdown_cell(instructions), v4.new_code_cell(_SETUP)]
    return ProblemSet(path, cells, tests)


def _cases(source: str) -> list[Case]:
    cases = []
    for function in ast.parse(source).body:
        match function:
            case ast.FunctionDef(decorator_list=[ast.Call() as call]):
                settings = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
                lines = source.splitlines()[call.lineno - 1 : function.end_lineno]
                hidden = settings.get("hidden", False)
                cases.append(Case("\n".join(lines), settings["points"], hidden))
            case _:
                raise ValueError(f"a cell of tests holds only tests, not: {ast.unparse(function)}")
    return cases


def _marks(cases: list[Case]) -> float:
    return sum(case.points for case in cases)


def write_students_copy(problems: ProblemSet, folder: Path) -> None:
    cells = [_blanked(cell, problems.path) for cell in problems.cells]
    public = {
        question: [case for case in cases if not case.hidden]
        for question, cases in problems.tests.items()
    }
    _write(problems, folder, cells, public, imports="")


def _blanked(cell: NotebookNode, path: Path) -> NotebookNode:
    if cell.cell_type == "markdown":
        return v4.new_markdown_cell(without_answers(cell.source))
    source = _SOLUTION_LINE.sub(r"\1...", _SOLUTION_BLOCK.sub(r"\1...", cell.source))
    if "SOLUTION" in source:  # a misspelt or unpaired mark would give the solution away
        raise ValueError(f"{path.name} has a solution that is not marked rightly:\n{source}")
    return v4.new_code_cell(source)


def write_teachers_copy(problems: ProblemSet, folder: Path) -> None:
    """The hidden tests compare a student's answers with those of the answer key, a module."""
    cells = [
        v4.new_code_cell(with_id(cell.source, "teacher")) if cell.source == _SETUP else cell
        for cell in problems.cells
    ]
    _write(problems, folder, cells, problems.tests, imports="import answer_key as key\n")
    code = [cell for cell in problems.cells if cell.cell_type == "code"]
    solutions = [cell.source for cell in code if "picture" not in tags(cell)]
    solutions = [source for source in solutions if not _USES_OTTER.search(source)]
    text = "\n\n".join(['STUDENT_ID = "teacher"', *solutions])
    (folder / ANSWER_KEY).write_text(text + "\n", "utf-8")


def _write(
    problems: ProblemSet,
    folder: Path,
    cells: list[NotebookNode],
    tests: dict[str, list[Case]],
    imports: str,
) -> None:
    (folder / "tests").mkdir(parents=True)
    notebook = v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})
    nbformat.write(notebook, folder / f"{problems.name}.ipynb")
    for name in SUPPORT:
        shutil.copy(problems.path.with_name(name), folder)
    for question, cases in tests.items():
        head = _TEST_FILE.format(question=question, imports=imports)
        parts = [head, *(case.source for case in cases)]
        (folder / "tests" / f"{question}.py").write_text("\n\n".join(parts) + "\n", "utf-8")


def with_id(code: str, student: str) -> str:
    return _ID_LINE.sub(lambda _: f'STUDENT_ID = "{student}"', code)


def ids_in(code: str) -> set[str]:
    """Every id that the code sets, in small letters."""
    return {found.strip().lower() for found in _ID_LINE.findall(code)}
