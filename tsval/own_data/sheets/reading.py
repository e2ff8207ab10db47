"""The steps from a sheet's columns to a table of forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.own_data.sheets import headings
from tsval.own_data.sheets.cells import read_columns
from tsval.own_data.sheets.labels import (
    free_name,
    id_columns,
    model_column,
    names_actuals,
    with_actual_rows,
    without_totals,
)
from tsval.own_data.sheets.timing import (
    as_steps,
    as_times,
    by_lag,
    cutoff_column,
    lag_column,
    read_cutoffs,
    read_lags,
    split_off_dates,
)
from tsval.reader.column import Table
from tsval.reader.decisions import listed
from tsval.reader.ids import check_ids, row_counters
from tsval.reader.markers import apply_markers
from tsval.reader.numbers import is_numeric, read_numbers
from tsval.reader.options import Options

_JOINT = " / "  # between the parts of a series' name, such as its item and its store


@dataclass
class Sheet:
    table: pd.DataFrame  # its index is the file's lines
    actual: str | None  # the file's names for these columns
    ids: list[str]
    snapshots: bool  # its cutoffs say when the forecasts were made, not what they knew


@dataclass(frozen=True)
class Roles:
    """What the user said of the columns, beside the reader's options."""

    forecasts: Sequence[str] | None = None
    cutoff: str | None = None
    lag: str | None = None  # a column, or a number for all rows
    ids: Sequence[str] = ()
    history_sheet: str | None = None


def read_sheet(path: Path, options: Options, roles: Roles, log: list[str]) -> Sheet:
    """`log` gains the decisions, in words."""
    table, separator = read_columns(path, options, log)
    targets = [options.target] if options.target else []
    named = {"--forecasts": roles.forecasts or (), "--id": roles.ids, "--target": targets}
    for option, names in named.items():
        for name in names:
            check_choice(f"{option} column", name, list(table))
    for name in row_counters(table, options.target):
        if name not in roles.ids:
            del table[name]
    table, frame, snapshots = _timed(table, options, roles, log)

    labels = _labels(table, roles.ids, numbers=[*targets, *(roles.forecasts or ())])
    numeric = [name for name in table if name not in labels and table[name].sample]
    kind = next((name for name in labels if names_actuals(table[name])), None)
    actual = options.target or (None if kind else headings.actual_among(numeric))
    others = [name for name in numeric if name != actual]
    forecasts = list(roles.forecasts or ())
    if roles.forecasts is None and not (forecasts := headings.forecasts_among(others, actual)):
        empty = [name for name in table if not table[name].sample]
        remedy = f"fill in {listed(empty)}, or name" if empty else "name"
        raise ValueError(
            f"no column holds forecasts, among {listed(table)}: {remedy} it with --forecasts"
        )
    wanted = [actual, *forecasts] if actual else forecasts
    numbers = numbers_of({name: table[name] for name in wanted}, options, separator, log)
    for name in wanted:
        frame["y" if name == actual else free_name(name)] = numbers[name]

    texts = pd.DataFrame({name: table[name].map(str) for name in labels}, frame.index)
    model = kind or model_column(frame, texts, forecasts, roles.ids)
    if model:
        frame["model"] = texts.pop(model)
    ids = list(roles.ids) or id_columns(frame, texts)
    for name in ids:
        check_ids(table[name])
        earlier = frame["unique_id"] + _JOINT if "unique_id" in frame else ""
        frame["unique_id"] = earlier + texts[name]

    if unused := [name for name in table if name not in (model, *wanted, *ids)]:
        hint = "; --forecasts chooses the forecasts" if set(unused) & set(others) else ""
        log.append(f"left out: {listed(unused)}{hint}")
    sources: dict[str, Sequence[str | None]] = {
        "actual values": [actual or kind],
        "forecasts": forecasts,
        "models": [model],
        "series": ids,
    }
    log.append("; ".join(f"{what} from {listed(own)}" for what, own in sources.items() if any(own)))
    frame = without_totals(frame, texts[ids], log)
    if kind:
        frame = with_actual_rows(frame, forecasts)
    elif frame.columns.intersection(["cutoff", "step", "model"]).empty:
        frame = by_lag(frame, forecasts, log)
    return Sheet(frame, actual, ids, snapshots)


def _timed(
    table: Table, options: Options, roles: Roles, log: list[str]
) -> tuple[Table, pd.DataFrame, bool]:
    """The columns that remain, a frame with any of ds, cutoff and step, and `Sheet.snapshots`."""
    lag, cutoff = lag_column(table, roles.lag), cutoff_column(table, options, roles.cutoff)
    table, dates = split_off_dates(
        table, options, [lag, cutoff, *roles.ids, *(roles.forecasts or ())], log
    )
    if not table:
        raise ValueError("the file has only dates: add the actual values and the forecasts")
    frame = pd.DataFrame(index=next(iter(table.values())).lines)
    if dates is not None:
        frame["ds"] = as_times(dates)
    snapshots = False
    if cutoff and (roles.cutoff or not roles.lag):
        frame["cutoff"] = read_cutoffs(table[cutoff], options, log)
        snapshots = not (roles.cutoff or headings.LAST_KNOWN.search(cutoff))
        meaning = "when each forecast was made" if snapshots else "the last date that each knew"
        log.append(f"cutoffs from {cutoff!r}, taken as {meaning}")
    elif lag:
        lags = read_lags(table[lag])
        log.append(f"steps ahead from {lag!r}")
        frame["step"] = lags if lag == "step" else as_steps(lags, log)
    elif roles.lag:
        frame["step"] = as_steps(np.full(len(frame), int(roles.lag)), log)
    rest = {name: column for name, column in table.items() if name not in (lag, cutoff)}
    return rest, frame, snapshots


def _labels(table: Table, ids: Sequence[str], numbers: Sequence[str]) -> list[str]:
    """The columns of text, and those of numbers that only name something."""
    return [
        name
        for name, column in table.items()
        if name not in numbers
        and (name in ids or headings.is_id(name) or (column.sample and not is_numeric(column)))
    ]


def numbers_of(
    table: Table, options: Options, separator: str, log: list[str]
) -> dict[str, np.ndarray]:
    numbers = read_numbers(table, options.decimal, separator, log)
    for name, column in table.items():
        wrong = apply_markers(column, numbers[name], options.markers, log)
        if len(wrong):
            raise ValueError(
                f"{column.quote(wrong[0])} is not a number: correct it, or pass it to --na if it "
                "means missing"
            )
    return numbers
