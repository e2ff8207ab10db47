"""A folder of notebooks as one table of marks, by `otter run`, which needs no Docker.

The answer key gets the id under which a file was handed in, never the one that the file claims.
"""

import ast
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from zipfile import ZipFile

import nbformat
import pandas as pd
from nbformat import NotebookNode

from tsval.cli import tell
from tsval.cli.kernel import KERNEL, own_kernel
from tsval.data.files import write_atomically
from tsval_book.course.hand_ins import HandIn
from tsval_book.course.problem_sets import ANSWER_KEY, SUPPORT, ids_in, with_id


@dataclass(frozen=True)
class _Graded:
    marks: dict[str, float] = field(default_factory=dict)  # by question
    feedback: str = ""
    fingerprint: str = ""


def grade(key: Path, hand_ins: list[HandIn], out: Path, timeout: float) -> pd.DataFrame:
    """`key` is the teacher's folder of a set. Writes marks.csv and each student's feedback."""
    if not (key / ANSWER_KEY).is_file():
        raise ValueError(f"{key} has no answer key: name a set in the kit's folder 'teacher'")
    questions = sorted(path.stem for path in (key / "tests").glob("*.py"))
    rows: list[dict[str, float]] = []
    by_code = defaultdict(list)
    for hand_in in hand_ins:
        if not hand_in.student:
            rows.append({})
            continue
        graded = _graded(key, hand_in, timeout)
        marks = dict.fromkeys(questions, 0.0) | graded.marks
        total = sum(marks.values())
        rows.append(marks | {"total": total})
        report = f"{key.name}, {hand_in.student}: {total:g} marks\n"
        report += f"{hand_in.note}\n{graded.feedback}"
        write_atomically(out / "feedback" / f"{hand_in.student}.txt", report.encode())
        if total:  # blank notebooks are all alike
            by_code[graded.fingerprint].append(hand_in)
    for group in by_code.values():
        _note_same_code(group)  # after the feedback, which must not name a classmate
    table = pd.DataFrame(rows, columns=[*questions, "total"])
    table.insert(0, "student", [hand_in.student for hand_in in hand_ins])
    table["note"] = [hand_in.note for hand_in in hand_ins]
    write_atomically(out / "marks.csv", table.to_csv(index=False, float_format="%g").encode())
    return table


def _graded(key: Path, hand_in: HandIn, timeout: float) -> _Graded:
    """A file that cannot be graded earns nothing, and the reason joins its notes."""
    if hand_in.path is None:
        return _Graded()
    tell(f"grading {hand_in.student}")
    try:
        notebook = _own_notebook(hand_in.path, hand_in.student)
        marks, feedback = _run_otter(key, notebook, hand_in.student, timeout)
    except ValueError as error:
        hand_in.notes.insert(0, f"not graded: {error}")
        return _Graded()
    return _Graded(marks, feedback, _fingerprint(notebook))


def _note_same_code(group: list[HandIn]) -> None:
    for hand_in in group:
        if others := [other.student for other in group if other is not hand_in]:
            hand_in.notes.append(f"the same code as {', '.join(others)}")


def _own_notebook(path: Path, student: str) -> NotebookNode:
    try:
        notebook = nbformat.read(path, 4)
        claimed = ids_in("\n".join(_code(notebook)))
    except Exception as error:  # nbformat's errors have no common class
        raise ValueError(f"{path.name} is no notebook") from error
    if claimed != {student}:
        found = " and ".join(map(repr, sorted(claimed))) or "missing"
        raise ValueError(f"its STUDENT_ID is {found}, not {student!r}")
    return notebook


def _code(notebook: NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def _fingerprint(notebook: NotebookNode) -> str:
    """The code without its id, comments and layout."""
    parts = []
    for source in _code(notebook):
        source = with_id(source, "")
        try:
            parts.append(ast.unparse(ast.parse(source)))
        except SyntaxError:  # such as a line for IPython
            parts.append(source)
    return "".join("".join(parts).split())


def write_autograder(key: Path, student: str, path: Path) -> None:
    """Otter's zip of the tests and their files, for one student."""
    with ZipFile(path, "w") as archive:
        for test in (key / "tests").glob("*.py"):
            archive.write(test, f"tests/{test.name}")
        for name in SUPPORT:
            archive.write(key / name, f"files/{name}")
        answers = with_id((key / ANSWER_KEY).read_text("utf-8"), student)
        archive.writestr(f"files/{ANSWER_KEY}", answers)


def _run_otter(
    key: Path, notebook: NotebookNode, student: str, timeout: float
) -> tuple[dict[str, float], str]:
    """The marks by question, and the feedback."""
    # Otter would look for the kernel that the student happened to use.
    notebook.metadata["kernelspec"] = {"name": KERNEL, "display_name": KERNEL}
    with tempfile.TemporaryDirectory() as folder, own_kernel():
        nbformat.write(notebook, Path(folder, "hand_in.ipynb"))
        write_autograder(key, student, Path(folder, "autograder.zip"))
        command = [sys.executable, "-m", "otter", "run", "hand_in.ipynb"]
        scratch = os.environ | {"TMPDIR": folder}  # a run that is stopped cannot tidy up
        try:
            run = subprocess.run(
                command, cwd=folder, env=scratch, capture_output=True, timeout=timeout
            )
        except subprocess.TimeoutExpired:
            raise ValueError(f"it ran for more than {timeout:g} seconds") from None
        if run.returncode:
            raise ValueError(f"otter stopped with {run.stderr.decode().splitlines()[-1]!r}")
        tests = json.loads(Path(folder, "results.json").read_text())["tests"]
    scored = sorted((test for test in tests if "score" in test), key=lambda test: test["name"])
    if not scored:
        raise ValueError("it stopped before the tests could run")
    return {test["name"]: test["score"] for test in scored}, "".join(map(_feedback, scored))


def _feedback(test: dict) -> str:
    """Otter's own report quotes the hidden tests, so only their names are passed on."""
    lines = [line.strip() for line in test["output"].splitlines()]
    failed = [name for name, result in pairwise(lines) if result.startswith("❌")]
    heading = f"{test['name']}: {test['score']:g} of {test['max_score']:g}\n"
    return heading + "".join(f"    failed: {name.removesuffix(' result:')}\n" for name in failed)
