"""The class contest, from the teacher's file to the table."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsval import metrics, read_series
from tsval_book.course.command import SOURCES, main

HIDE = ["hide", "sales.csv", "--horizon", "6", "--out", "contest"]


@pytest.fixture
def sales(rng, tmp_path, monkeypatch):
    """Three shops, of which a contest hides the last six months."""
    monkeypatch.chdir(tmp_path)
    months = pd.date_range("2020", periods=48, freq="MS", name="month")
    sales = pd.DataFrame(rng.uniform(50, 150, (48, 3)).round(1), months, ["007", "NE", "south"])
    sales.reset_index().melt("month", None, "shop", "sales").to_csv("sales.csv", index=False)
    assert main([*HIDE, "--id", "shop"]) == 0
    Path("entries").mkdir()
    return sales


def entry(forecast, expected):
    form = pd.read_csv("contest/students/entry.csv", dtype={"unique_id": str})
    form.loc[0, "expected_mase"] = expected
    return form.assign(forecast=forecast)


def score(capsys, students, status=0):
    Path("class.txt").write_text("\n".join(students))
    capsys.readouterr()
    options = ["--students", "class.txt", "--format", "csv"]
    assert main(["score", "contest", "entries", *options]) == status
    out, err = capsys.readouterr()
    return None if status else pd.read_csv(io.StringIO(out), index_col="model"), err


def test_the_students_get_all_but_the_end(sales):
    history = pd.read_csv("contest/students/history.csv")
    assert history["y"].tolist() == sales[:-6].T.to_numpy().ravel().tolist()
    form = pd.read_csv("contest/students/entry.csv")
    assert form["step"].tolist() == [1, 2, 3, 4, 5, 6] * 3
    assert list(form.dropna(axis=1, how="all")) == ["unique_id", "step", "ds"]


def test_the_form_lists_the_series_as_a_student_will_read_them(sales):
    sales[["south", "NE"]].to_csv("wide.csv")
    assert main(["hide", "wide.csv", "--horizon", "1", "--out", "wide"]) == 0
    history = read_series("wide/students/history.csv")
    form = pd.read_csv("wide/students/entry.csv")
    assert form["unique_id"].tolist() == history["unique_id"].unique().tolist()


def test_the_table_has_accuracy_and_honesty(sales, capsys):
    forecast = np.linspace(80.5, 120, 18)
    entry(forecast, 0.5)[::-1].to_csv("entries/001.csv", index=False, sep=";", decimal=",")
    entry(200, 3).to_excel("entries/late-002.xlsx", index=False)
    table, said = score(capsys, ["001", "002"])
    pairs = zip(sales.to_numpy().T, forecast.reshape(3, 6))
    mase = np.mean([metrics.mase(y[-6:], own, y[:-6], 12) for y, own in pairs])
    assert set(table.index) == {"student 001", "student 002 (late)", "seasonal naive"}
    assert table.loc["student 001", ["loss", "expected", "ratio"]].tolist() == pytest.approx(
        [mase, 0.5, 2 * mase]
    )
    assert "002: late" in said and "warning" not in said


def test_a_faulty_entry_is_reported_and_costs_the_others_nothing(sales, capsys):
    sound = entry(100.0, 1)
    sound.to_csv("entries/ann.csv", index=False)
    alone = score(capsys, ["ann"])[0]
    faults = {
        "short": (sound[:-1], "no number for 1 of 18 forecasts, such as step 6 of 'south'"),
        "blank": (entry(np.nan, 1), "no number for 18 of 18"),
        "bare": (sound[:0], "not scored"),
        "twice": (pd.concat([sound, sound[-1:]]), "two rows"),
        "words": (sound.assign(forecast=["lots", *range(17)]), "such as step 1 of '007'"),
        "modest": (sound.drop(columns="expected_mase"), "no column 'expected_mase'"),
        "perfect": (entry(100, 0), "above 0"),
        "unsure": (sound.assign(expected_mase=range(1, 19)), "one number"),
        "empty": (pd.DataFrame(), "not scored"),
    }
    for student, (table, _) in faults.items():
        table.to_csv(f"entries/{student}.csv", index=False)
    table, said = score(capsys, ["ann", "absent", *faults])
    pd.testing.assert_frame_equal(table, alone)
    notes = pd.read_csv("contest/results/hand_ins.csv", index_col="student")["note"]
    for student, (_, words) in faults.items():
        assert words in notes[student] and f"{student}: not scored" in said
    assert not notes.str.contains("--").any()  # a flag that `score` lacks is no remedy
    assert "absent: no .csv or .xlsx file handed in" in said
    assert "no entry could be scored" in score(capsys, ["short"], status=2)[1]


def test_a_contest_is_not_overwritten_nor_made_without_a_history(sales, capsys):
    assert main(HIDE) == 2 and "not empty" in capsys.readouterr().err
    assert main(["hide", "sales.csv", "--horizon", "40", "--out", "other", "--id", "shop"]) == 2
    assert "no MASE" in capsys.readouterr().err and not Path("other").exists()


def test_the_first_entry_in_the_rules_is_sound(sales, capsys, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (SOURCES / "contest.md").read_text(), re.DOTALL)
    with monkeypatch.context() as patch:
        patch.chdir("contest/students")
        exec(code, {})
    Path("contest/students/entry-ab123.csv").rename("entries/entry-ab123.csv")
    assert 0.5 < score(capsys, ["ab123"])[0].loc["student ab123", "ratio"] < 2
