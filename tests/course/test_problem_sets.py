"""The problem sets, and their grading.

Otter takes seconds to start. So its command grades one set, and its test files do the rest here.
"""

import ast
import os
import sys
from contextlib import suppress
from datetime import datetime
from zipfile import ZipFile

import nbformat
import numpy as np
import pandas as pd
import pytest
from otter.test_files import ExceptionTestFile
from scipy import stats

from tsval import backtest, find_leaks, metrics, rolling_errors
from tsval_book.course import grading
from tsval_book.course.command import SOURCES, main
from tsval_book.course.hand_ins import collect, read_class
from tsval_book.course.problem_sets import (
    read_set,
    with_id,
    write_students_copy,
    write_teachers_copy,
)

# In each set, a slip that lets the future in, and the test that must name it.
LEAKS = {
    "set1": ("statistic(known[", "statistic(values[", "blind to"),
    "set2": ('table["sales"].shift(1).rolling', 'table["sales"].rolling', "no column leaks"),
    "set3": ("(values[: t - delay], delay + horizon)[delay:]", "(values[:t], horizon)", "released"),
    "set4": ("table[week - memory : week]", "table[week - memory + 1 : week + 1]", "before its"),
    "set5": ("np.arange(1, count + 1)", "np.arange(count)", "before its"),
    "set6": ("true_loss(training)", "true_loss(values)", "blind to"),
}
each_set = pytest.mark.parametrize("name", LEAKS)


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit")
    paths = sorted((SOURCES / "sets").glob("*.md"))
    assert [path.stem for path in paths] == list(LEAKS)
    for problems in map(read_set, paths):
        write_students_copy(problems, folder / "students" / problems.name)
        write_teachers_copy(problems, folder / "teacher" / problems.name)
    return folder


def notebook_of(kit, name, student, copy="teacher", slip=("", "")):
    notebook = nbformat.read(kit / copy / name / f"{name}.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if ".plot(" not in cell.source]
    for cell in notebook.cells:
        cell.source = with_id(cell.source, student).replace(*slip)
    return notebook


def executed(notebook):
    """As in otter, a cell that fails does not stop the rest."""
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            with suppress(Exception):
                exec(cell.source.replace("otter.Notebook()", "None"), names)
    return names


def results(folder, names):
    """Each test's case, and whether the names pass it."""
    files = [ExceptionTestFile.from_file(path) for path in sorted(folder.glob("tests/*.py"))]
    for file in files:
        file.run(names)
    return [(each.test_case, each.passed) for file in files for each in file.test_case_results]


def marks(outcome):
    return sum(case.points for case, passed in outcome if passed)


@pytest.fixture
def autograder(kit, name, tmp_path, monkeypatch):
    """The student ann's, unpacked and importable."""
    grading.write_autograder(kit / "teacher" / name, "ann", tmp_path / "autograder.zip")
    ZipFile(tmp_path / "autograder.zip").extractall(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "files")
    yield tmp_path
    for module in ("answer_key", "student_data", "checking"):
        sys.modules.pop(module, None)


@each_set
def test_the_solution_earns_all_and_a_blank_nothing(kit, name, autograder):
    solution = executed(notebook_of(kit, name, " Ann"))
    outcome = results(autograder, solution)
    assert marks(outcome) == 20 and all(passed for _, passed in outcome)
    public = results(kit / "students" / name, solution)
    assert len(public) == 5 and all(passed for _, passed in public)
    blank = executed(notebook_of(kit, name, "ann", "students"))
    assert not any(passed for _, passed in results(autograder, blank))


@each_set
def test_a_leak_is_named_and_costs_marks(kit, name, autograder):
    *slip, words = LEAKS[name]
    outcome = results(autograder, executed(notebook_of(kit, name, "ann", slip=slip)))
    assert [passed for case, passed in outcome if words in case.name] == [False]
    assert 0 < marks(outcome) <= 15


@each_set
def test_a_classmates_numbers_fail(kit, name, autograder):
    outcome = results(autograder, executed(notebook_of(kit, name, "bob")))
    own = [passed for case, passed in outcome if "your" in case.name]
    assert len(own) >= 3 and not any(own)


@each_set
def test_the_students_copy_gives_nothing_away(kit, name):
    folder = kit / "students" / name
    cells = nbformat.read(folder / f"{name}.ipynb", 4).cells
    files = [path.read_text() for path in folder.rglob("*.py")]
    text = "\n".join([*(cell.source for cell in cells), *files])
    for secret in ("SOLUTION", "hidden=True", "answer_key", "\n> ", LEAKS[name][0]):
        assert secret not in text
    for cell in cells:
        if cell.cell_type == "code":
            ast.parse(cell.source)


def test_a_mistyped_mark_stops_the_build(tmp_path):
    source = (SOURCES / "sets" / "set1.md").read_text().replace("# END SOLUTION", "# END", 1)
    (tmp_path / "set1.md").write_text(source)
    with pytest.raises(ValueError, match="not marked rightly"):
        write_students_copy(read_set(tmp_path / "set1.md"), tmp_path / "out")


@pytest.fixture
def key(autograder):
    import answer_key

    return answer_key


@pytest.mark.parametrize("name", ["set1"])
def test_the_key_scores_as_the_library_does(key):
    def weekday_mean(past, horizon):
        return np.resize(past.reshape(-1, 7).mean(axis=0), horizon)

    long = key.demand.rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y")
    scores = backtest(long, [weekday_mean], 28, n_origins=1).scores(metrics=["mase", "rmsse"])
    assert scores.loc[0, ["mase", "rmsse"]].tolist() == pytest.approx(
        [key.mase["mean"], key.rmsse["mean"]]
    )


@pytest.mark.parametrize("name", ["set2"])
def test_the_key_finds_the_leaks_that_the_library_does(key):
    for make, leaks in [(key.colleagues_columns, key.leaks), (key.honest_columns, [])]:
        assert find_leaks(make, key.table, target="sales", future=["price"]) == leaks


@pytest.mark.parametrize("name", ["set3"])
def test_a_delay_is_the_librarys_longer_lead(key):
    errors = np.asarray(rolling_errors(key.visits, key.seasonal_naive, horizon=9, initial=87))
    ours = key.late_errors(key.visits, key.seasonal_naive, [90, 91], 6, 3)
    assert ours == pytest.approx(errors[:2, 3:])


@pytest.mark.parametrize("name", ["set4"])
def test_batches_of_one_give_scipys_paired_interval(key):
    paired = stats.ttest_rel(key.losses["A"], key.losses["current"])
    assert key.by_week == pytest.approx(tuple(paired.confidence_interval()))


@pytest.mark.parametrize("name", ["set5"])
def test_the_keys_margin_keeps_its_promise(key, rng):
    covered = [row[0] <= key.upper_margin(row[1:], 90) for row in rng.gamma(2, size=(5000, 10))]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.015)
    loss = metrics.pinball(key.errors[-420:], key.margins["pooled"], 0.9)
    assert key.pinball["pooled"] == pytest.approx(loss)


@pytest.mark.parametrize("name", ["set6"])
def test_the_number_of_series_is_the_textbooks(key):
    truths = np.array([key.true_loss(values) for values in key.archive])
    misses = [np.abs(list(map(each, key.archive)) - truths) for each in (key.mended, key.holdout)]
    wins = misses[0] < misses[1]
    assert key.corrected[0] == wins.mean()
    assert key.n_needed == pytest.approx((2 * wins.std() / 0.03) ** 2, rel=0.02)


def grade(kit, folder, students, *options):
    (folder / "class.txt").write_text("\n".join(students))
    arguments = [kit / "teacher" / "set1", folder / "in", "--students", folder / "class.txt"]
    assert main(["grade", *map(str, arguments), "--out", str(folder), *options]) == 0
    return pd.read_csv(folder / "marks.csv").fillna("").set_index("student")


def test_otter_grades_a_class(kit, tmp_path):
    solution = notebook_of(kit, "set1", "ann")
    solution.metadata.kernelspec.name = "anns-own-kernel"
    notebooks = {
        "set1-Ann": solution,
        "cy_LATE_set1": notebook_of(kit, "set1", "cy", slip=LEAKS["set1"][:2]),
        "di": solution,
        "set1": solution,
    }
    (tmp_path / "in").mkdir()
    for name, notebook in notebooks.items():
        nbformat.write(notebook, tmp_path / "in" / f"{name}.ipynb")
    (tmp_path / "in" / "ed.ipynb").write_text("print(1)")
    table = grade(kit, tmp_path, ["ann", "cy", "di", "ed", "flo"], "--timeout", "600")
    assert table[["total", "note"]].T.to_dict("list") == {
        "ann": [20, ""],
        "cy": [5, "late"],
        "di": [0, "not graded: its STUDENT_ID is 'ann', not 'di'"],
        "ed": [0, "not graded: ed.ipynb is no notebook"],
        "flo": [0, "no .ipynb file handed in"],
        "": ["", "set1.ipynb has no id from the class list in its name"],
    }
    feedback = (tmp_path / "feedback" / "cy.txt").read_text()
    assert "failed: blind to the hidden days\n" in feedback and "assert" not in feedback


def test_a_slow_notebook_is_reported(kit, tmp_path):
    (tmp_path / "in").mkdir()
    nbformat.write(notebook_of(kit, "set1", "ann"), tmp_path / "in" / "ann.ipynb")
    table = grade(kit, tmp_path, ["ann"], "--timeout", "0.05")
    assert table.loc["ann", "note"] == "not graded: it ran for more than 0.05 seconds"


def test_borrowed_code_is_pointed_out(kit, tmp_path, monkeypatch):
    monkeypatch.setattr(grading, "_run_otter", lambda *_: ({"q1": 4}, ""))
    (tmp_path / "in").mkdir()
    slips = {"ann": ("", ""), "bob": ("# SOLUTION", "# mine"), "cy": ("known", "seen")}
    for student, slip in slips.items():
        notebook = notebook_of(kit, "set1", student, slip=slip)
        nbformat.write(notebook, tmp_path / "in" / f"{student}.ipynb")
    notes = grade(kit, tmp_path, slips)["note"].tolist()
    assert notes == ["the same code as bob", "the same code as ann", ""]
    assert "bob" not in (tmp_path / "feedback" / "ann.txt").read_text()


def test_each_file_finds_its_student(tmp_path):
    days = {"s1.csv": 1, "s1 (2).csv": 2, "s1 (3).csv": 9, "s10/a.csv": 9, "s1.b.csv": 1}
    days |= {"s2.pdf": 1, "s1 and s10.csv": 1, ".trash/s2.csv": 1}
    for name, day in days.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, datetime(2030, 1, day).timestamp()))
    found = collect(tmp_path, ["s1", "s10", "s1.b", "s2"], [".csv"], datetime(2030, 1, 5))
    assert [(each.student, each.path and each.path.name, each.note) for each in found] == [
        ("s1", "s1 (2).csv", "s1 (3).csv was not used; s1.csv was not used"),
        ("s10", "a.csv", "late"),
        ("s1.b", "s1.b.csv", ""),
        ("s2", None, "no .csv file handed in; s2.pdf was not used"),
        ("", None, "s1 and s10.csv has the ids s1 and s10 in its name"),
    ]


@pytest.mark.parametrize(
    ("text", "error"), [("ann\nAnn", "twice"), ("ann,Ann Lee", "one id on each"), ("\n", "empty")]
)
def test_a_wrong_class_list_is_refused(tmp_path, text, error):
    (tmp_path / "class.txt").write_text(text)
    with pytest.raises(ValueError, match=error):
        read_class(tmp_path / "class.txt")
