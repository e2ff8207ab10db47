"""The class contest: hide the end of a file, and gather the entries for `tsval evaluate`."""

from pathlib import Path

import numpy as np
import pandas as pd

from tsval import cli, metrics
from tsval.checks import check_count
from tsval.data.files import write_atomically
from tsval.own_data.sheets.cells import read_form
from tsval.reader.numbers import read_numbers
from tsval.reader.reading import Options, read
from tsval.series.inputs import as_collection
from tsval_book.course.hand_ins import HandIn

SUFFIXES = (".csv", ".xlsx")
_HISTORY = "students/history.csv"
_FORM = "students/entry.csv"
_HIDDEN = "teacher/hidden.csv"
_ROW = ["unique_id", "step"]  # not the dates, which a spreadsheet may rewrite


def hide(path: Path, horizon: int, options: Options, contest: Path) -> None:
    """Write the history and a blank entry for the students, and the end for the teacher."""
    check_count("horizon", horizon)
    if contest.exists() and any(contest.iterdir()):
        raise ValueError(f"{contest} is not empty, and may hold a contest: name another folder")
    try:
        frame = read(path, options)  # it refuses gaps, whose filling could give the end away
    except ValueError as error:
        raise ValueError(f"{error} (if 'hide' lacks that option, mend the file)") from None
    for line in frame.attrs["decisions"]:
        cli.tell(line)
    for series in as_collection(frame):
        past, period = series.y[:-horizon], series.period or 1
        if len(past) <= period or not metrics.mase_scale(past, period) > 0:
            raise ValueError(
                f"{series.id!r} would have no MASE, since its history would be too short or repeat "
                "exactly: hide fewer values, or leave it out"
            )
    table = pd.DataFrame({name: frame[name].array for name in ["unique_id", "ds", "y"]})
    # In the order in which `read_series` and `groupby` will give a student the series.
    table = table.sort_values("unique_id", kind="stable")
    hidden = table.groupby("unique_id").tail(horizon)
    hidden.insert(1, "step", hidden.groupby("unique_id").cumcount() + 1)
    _write(table.drop(hidden.index), contest / _HISTORY)
    _write(hidden.drop(columns="y").assign(forecast="", expected_mase=""), contest / _FORM)
    _write(hidden, contest / _HIDDEN)


def gather(contest: Path, hand_ins: list[HandIn]) -> list[str]:
    """Join the sound entries, note the others' faults, and give `tsval evaluate`'s arguments.

    A faulty entry is left out whole, since `evaluate` scores only the rows that all have.
    """
    if not (contest / _HIDDEN).is_file():
        raise ValueError(f"{contest} holds no contest: make one with the command 'hide'")
    hidden = pd.read_csv(contest / _HIDDEN, dtype={"unique_id": str}, keep_default_na=False)
    forecasts, expectations = [], []
    for hand_in in hand_ins:
        if hand_in.path is None:
            continue
        try:
            forecast, expected = _read_entry(hand_in.path, hidden)
        except ValueError as error:
            hand_in.notes.insert(0, f"not scored: {error}")
            continue
        # The word keeps an id of digits from being read as a number.
        model = f"student {hand_in.student}" + (" (late)" if hand_in.late else "")
        forecasts.append(hidden.assign(model=model, forecast=forecast))
        expectations.append({"model": model, "expected": expected})
    results = contest / "results"
    report = pd.DataFrame({"student": each.student, "note": each.note} for each in hand_ins)
    _write(report, results / "hand_ins.csv")
    for hand_in in hand_ins:
        if hand_in.note:
            cli.tell(f"{hand_in.student or 'a stray file'}: {hand_in.note}")
    if not forecasts:
        raise ValueError("no entry could be scored")
    _write(pd.concat(forecasts), results / "forecasts.csv")
    _write(pd.DataFrame(expectations), results / "expected.csv")
    return [
        *["evaluate", str(results / "forecasts.csv"), "--history", str(contest / _HISTORY)],
        *["--metric", "mase", "--expected", str(results / "expected.csv")],
    ]


def _read_entry(path: Path, hidden: pd.DataFrame) -> tuple[np.ndarray, float]:
    """The forecasts in the order of the hidden rows, and the MASE that the student expects."""
    table, separator = read_form(path, [*_ROW, "forecast", "expected_mase"], Options())
    ids = table.pop("unique_id").map(str)
    numbers = read_numbers(table, decimal=None, separator=separator, log=[])
    entry = pd.DataFrame(numbers).assign(unique_id=ids)
    rows = hidden[_ROW].merge(entry, how="left")
    if len(rows) > len(hidden):
        raise ValueError("a series and step has two rows")
    blank = rows[~np.isfinite(rows["forecast"])]
    if len(blank):
        series, step = blank[_ROW].iloc[0]
        raise ValueError(
            f"it has no number for {len(blank)} of {len(rows)} forecasts, "
            f"such as step {step} of {series!r}"
        )
    expected = entry["expected_mase"].dropna().unique()
    if len(expected) != 1 or not 0 < expected[0] < np.inf:
        raise ValueError("'expected_mase' must hold one number, above 0")
    return rows["forecast"].to_numpy(), expected[0]


def _write(table: pd.DataFrame, path: Path) -> None:
    write_atomically(path, table.to_csv(index=False).encode())
