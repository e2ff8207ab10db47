"""The reader's steps, from cells to a long frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from tsval.checks import check_choice, check_count
from tsval.reader import events
from tsval.reader.aggregation import AGGREGATES, Aggregator, Series
from tsval.reader.cells import read_cells
from tsval.reader.column import Column, Table
from tsval.reader.dates import find_dates
from tsval.reader.decisions import condensed, listed
from tsval.reader.ids import EVENT_LABEL, check_ids, find_ids, only_id, row_counters, rows_by_name
from tsval.reader.layout import find_table
from tsval.reader.markers import NO_GUESSES, without_markers
from tsval.reader.numbers import DECIMALS, is_numeric
from tsval.reader.periods import PERIODS, are_dates_alone
from tsval.reader.regular import DUPLICATES, FILLS, Regulariser, Rows
from tsval.reader.spacing import Spacing
from tsval.reader.times import IN_UTC, ORDERS
from tsval.reader.values import (
    RESERVED,
    as_shares,
    choose_targets,
    constants,
    fill_nones,
    typed,
    with_counts,
)
from tsval.series.dates import Dates
from tsval.series.file_record import KEY, FileRecord
from tsval.series.parsing import fits_nanoseconds

_STEPS = ("cells", "dates", "numbers", "series")
_SLOW_BYTES = 3_000_000  # from this size up, a read can be long enough to show its progress
CHOICES = {
    "every": tuple(PERIODS),
    "aggregate": AGGREGATES,
    "missing": FILLS,
    "duplicates": DUPLICATES,
    "date_order": ORDERS,
    "decimal": DECIMALS,
}


@dataclass(frozen=True)
class Options:
    """Those of `read_series`. With `few_gaps`, a few gaps stay as NaN and need no option."""

    target: str | None = None
    period: int | None = None
    date: str | None = None
    id: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    missing: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: str | Sequence[str] | None = None
    every: str | None = None
    aggregate: str | None = None
    few_gaps: bool = False

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) is not None:
                check_choice(option, getattr(self, option), choices)
        if self.period is not None:
            check_count("period", self.period)
        if self.aggregate and not self.every:
            raise ValueError(f"--aggregate {self.aggregate} needs a period: pass --every day too")

    @property
    def markers(self) -> list[str]:
        """`na` as a list of texts."""
        if self.na is None:
            return []
        if pd.api.types.is_list_like(self.na):
            return [str(marker) for marker in self.na]
        return [str(self.na)]


class _Contents(NamedTuple):
    """A file's rows, as numbers and categories."""

    dates: Dates | None
    date_columns: list[str]
    ids: Column | None
    targets: dict[str, np.ndarray]
    covariates: dict[str, np.ndarray]
    lines: dict[str, np.ndarray]  # by target
    nones: dict[str, object]  # by covariate in which a blank means none: the value for that
    aggregate: str | None
    is_list: bool  # of events
    percent: bool  # whether every target has that sign


def read(path: str | Path, options: Options) -> pd.DataFrame:
    """`read_series`, with its options in one record. A large file shows its progress."""
    path = Path(path)
    quiet = not path.is_file() or path.stat().st_size < _SLOW_BYTES
    look = f"reading {{desc}}: {{bar}} {{n}}/{len(_STEPS)} steps, {{elapsed}}"
    with tqdm(total=len(_STEPS), disable=quiet or None, leave=False, bar_format=look) as bar:

        def begin(step: str) -> None:
            bar.n = _STEPS.index(step)
            bar.set_description_str(step)

        frame = _read(path, options, begin)
    pa.default_memory_pool().release_unused()
    return frame


def _read(path: Path, options: Options, begin: Callable[[str], None]) -> pd.DataFrame:
    said: list[str] = []  # the decisions, in words; every step adds its own
    contents = _contents(path, options, begin, said)
    pa.default_memory_pool().release_unused()
    begin("series")
    series = _split(contents)
    filled: dict[str, dict[str, list]] = {}
    if options.every:
        series, filled = _aggregated(series, contents, options, said)
        options = replace(options, duplicates=None)
    # A regular series' gaps and ends have been told already, by the file's own dates and lines.
    is_told = bool(options.every) and not contents.is_list
    regular = _regulariser(series, contents, options, [] if is_told else said)
    past, future = {}, {}
    for name, rows, _ in series:
        past[name], future[name] = regular(rows, name)
    for name, columns in regular.filled.items():
        earlier = filled.setdefault(name, {})
        earlier |= {column: earlier.get(column, []) + ticks for column, ticks in columns.items()}
    frame = _stacked(past)
    spacing, implied = regular.common_spacing()
    period = options.period or implied
    said += _summary(contents, spacing, period, len(past), len(frame))
    is_planned = frame.shape[1] > len(RESERVED) and any(len(rows.ds) for rows in future.values())
    in_utc = options.every in (None, "hour")
    record = FileRecord(
        target=next(iter(contents.targets)) if len(contents.targets) == 1 else "y",
        period=period,
        given_period=options.period,
        wide=len(contents.targets) > 1,
        consecutive=options.missing == "skip",
        planned=_as_lists(_stacked(future)) if is_planned else {},
        clocks={n: d.offset_changes() for n, _, d in series if in_utc and d.offsets is not None},
        filled=filled,
        percent=contents.percent,
    )
    decisions = condensed([line for line in said if in_utc or line != IN_UTC])
    frame.attrs = {"period": period, "target": record.target, "decisions": decisions, KEY: record}
    return frame


def _contents(
    path: Path, options: Options, begin: Callable[[str], None], said: list[str]
) -> _Contents:
    target = options.target
    begin("cells")
    cells = read_cells(path, options.encoding, options.sheet, said)
    cells = cells._replace(columns=[without_markers(c, options.markers) for c in cells.columns])
    table, separator = find_table(cells, said), cells.separator
    del cells
    if target == "count" and target not in table and options.aggregate in (None, "count"):
        target = None if options.every else target  # the name that the counts will get
    if target is not None:
        check_choice("--target column", target, list(table))
    begin("dates")
    table, dates, used = find_dates(
        table, options.date, options.date_order, target, said, may_be_list=bool(options.every)
    )
    lines = next(iter(table.values())).lines
    table = _without(table, used)
    table = _without(table, row_counters(table, target))
    id, is_list = _id_and_kind(table, dates, options, said)
    ids = table.pop(id) if id else None
    if ids is not None:
        check_ids(ids)
    elif dates is None and len(table) == 1:
        table = {name: _with_blank_lines(column) for name, column in table.items()}

    begin("numbers")
    if is_list and dates is not None:
        labels = [name for name in events.labels(table, dates.times) if name != target]
    else:
        labels = [] if target else constants(table, ids)
    if labels:
        said.append(f"left out, as labels and not measurements: {listed(labels)}")
        table = _without(table, labels)
    aggregate = options.aggregate
    if options.every and not aggregate:
        measured = [table[target]] if target else table.values()
        aggregate = "sum" if any(map(is_numeric, measured)) else "count"
        others = "; readings need mean or last, and arrivals count" if aggregate == "sum" else ""
        said.append(f"no --aggregate was given, so it is {aggregate}{others}")
    if aggregate == "count":
        table, target = with_counts(table, target, lines)
    is_ledger = is_list and aggregate == "sum"
    numeric = {name: column for name, column in table.items() if is_numeric(column)}
    names = choose_targets(table, numeric, target, ids is not None, only_one=is_ledger)
    texts = [name for name in table if name not in numeric]
    if texts and not target and not is_list:
        said.append(f"not numbers, so not series: {listed(texts)}")
    # Among orders, -99.99 is a refund and 999 a price.
    markers = [*options.markers, NO_GUESSES] if is_ledger else options.markers
    values, renamed = typed(table, numeric, names, options.decimal, separator, markers, said)
    targets = {name: values.pop(name) for name in renamed}
    covariates = values if len(targets) == 1 else {}
    nones = fill_nones(covariates, ~np.isnan(targets[renamed[0]]), said)
    if options.every:
        covariates = {name: as_shares(cells) for name, cells in covariates.items()}
        nones = {name: 0.0 if covariates[name].dtype == float else nones[name] for name in nones}
    by_target = {new: table[name].lines for name, new in zip(names, renamed)}
    percent = all(table[name].matches("%$").any() for name in names)
    return _Contents(
        dates, used, ids, targets, covariates, by_target, nones, aggregate, is_list, percent
    )


def _without(table: Table, names: list[str]) -> Table:
    unwanted = set(names)
    return {name: column for name, column in table.items() if name not in unwanted}


def _id_and_kind(
    table: Table, dates: Dates | None, options: Options, said: list[str]
) -> tuple[str | None, bool]:
    """The column that names the series, and whether the rows are events to be aggregated."""
    if options.every and (dates is None or dates.are_numbers):
        raise ValueError("--every needs a column of dates: name it with --date")
    may_repeat = bool(options.duplicates)
    times = None if dates is None else dates.times
    found = find_ids(table, times, options.id, options.target, may_repeat)
    if dates is None or dates.are_numbers:
        return only_id(found), False
    if not options.every:
        ids = table[found[0]] if found else None
        scattered = events.are_scattered(dates.times, ids)
        crowded = not may_repeat and events.has_many_repeats(dates.times, ids)
        if scattered and options.missing == "skip" and not crowded:
            said.append("if the rows are events, such as orders, pass --every and not --missing")
        elif scattered or crowded:
            raise ValueError(events.advice(table, dates.times, options.target, options.id))
        return only_id(found), False

    def is_regular(id: str | None) -> bool:
        return events.is_regular(dates.times, table[id] if id else None, may_repeat)

    def has_a_row_a_date(id: str) -> bool:
        return is_regular(id) or (are_dates_alone(dates.times) and not EVENT_LABEL.fullmatch(id))

    if not options.id and found != ["unique_id"]:  # the lines of one receipt are no series
        found = list(filter(has_a_row_a_date, found))
    id = only_id(found)
    is_list = options.aggregate == "count" or not is_regular(id)
    if is_list and not id and not options.id and (names := events.possible_ids(table)):
        said.append(f"all rows go into one series; to split it, pass --id with {listed(names, 3)}")
    if is_list and may_repeat:
        said.append("every row counts as an event, so --duplicates is not used")
    return id, is_list


def _split(contents: _Contents) -> list[Series]:
    """Each series' rows, in time order."""
    series, dates = [], contents.dates
    for name, rows in rows_by_name(contents.ids, len(next(iter(contents.lines.values())))):
        own_dates = Dates(np.arange(1, len(rows) + 1)) if dates is None else dates[rows]
        if np.any(own_dates.times[1:] < own_dates.times[:-1]):
            by_time = np.argsort(own_dates.times, kind="stable")
            rows, own_dates = rows[by_time], own_dates[by_time]
        for target, y in contents.targets.items():
            columns = {"y": y[rows]} | {c: cells[rows] for c, cells in contents.covariates.items()}
            own = Rows(own_dates.times, contents.lines[target][rows], columns)
            series.append(Series(name or target, own, own_dates))
    return series


def _regulariser(
    series: list[Series], contents: _Contents, options: Options, said: list[str]
) -> Regulariser:
    """With the spacing and the last date of all the series."""
    times = {id(rows.ds): rows.ds for _, rows, _ in series}  # the columns of a table share theirs
    ends = np.concatenate([rows.ds[~np.isnan(rows.values["y"])][-1:] for _, rows, _ in series])
    last = ends.max() if contents.dates is not None and len(ends) else None
    spacing = Spacing(np.concatenate(list(times.values())), last, options.missing)
    remedy = ", or choose one column with --target" if len(contents.targets) > 1 else ""
    return Regulariser(
        spacing, options.duplicates, options.missing, options.few_gaps, contents.nones, said, remedy
    )


def _aggregated(
    series: list[Series], contents: _Contents, options: Options, said: list[str]
) -> tuple[list[Series], dict[str, dict[str, list]]]:
    """The series by period, and the periods that hold a guessed value."""
    assert options.every and contents.aggregate and contents.dates is not None
    aggregator = Aggregator(options.every, contents.aggregate, contents.nones, said)
    aggregator.check(contents.dates)
    aggregator.describe(list(contents.targets), contents.covariates, contents.dates)
    if contents.is_list:
        return aggregator.of_events(series), {}
    fills = options.missing not in (None, "keep", "skip")
    # Both rows of a repeated time, as when the clocks go back, belong to their period.
    duplicates = options.duplicates or contents.aggregate
    settled = replace(options, missing=options.missing if fills else "keep", duplicates=duplicates)
    fine = _regulariser(series, contents, settled, said)
    return aggregator.of_regular(series, fine, ask=not options.missing), aggregator.filled


def _summary(
    contents: _Contents, spacing: str, period: int | None, n_series: int, n_values: int
) -> list[str]:
    dates = f"dates from {' and '.join(map(repr, contents.date_columns))}, {spacing}"
    named = "" if contents.ids is None else f" named by {contents.ids.name!r}"
    return [
        "no dates, so rows are taken in file order" if contents.dates is None else dates,
        f"period {period}" if period else "period to be estimated from the values; or set --period",
        f"{n_series} series{named}, {n_values} values, from {listed(contents.targets)}",
    ]


def _as_lists(frame: pd.DataFrame) -> dict[str, list]:
    """By column, with any dates as ISO text."""
    if frame["ds"].dtype.kind == "M":
        frame = frame.assign(ds=np.datetime_as_string(frame["ds"].to_numpy(), "ms"))
    return frame.to_dict("list")


def _with_blank_lines(column: Column) -> Column:
    """With one column and no dates, a blank line cannot be told from an empty value."""
    steps = np.diff(column.lines)
    if np.all(steps <= 1) or np.all(steps == 2):
        return column
    lines = np.arange(column.lines[0], column.lines[-1] + 1)
    cells = np.full(len(lines), "", object)
    cells[column.lines - lines[0]] = column.cells.to_pylist()
    return Column.of(column.name, cells, lines)


def _stacked(parts: dict[str, Rows]) -> pd.DataFrame:
    ds = np.concatenate([rows.ds for rows in parts.values()])
    if ds.dtype.kind == "M" and fits_nanoseconds(ds):
        ds = ds.astype("M8[ns]")
    ids = np.array(list(parts), object).repeat([len(rows.ds) for rows in parts.values()])
    columns = {
        name: np.concatenate([rows.values[name] for rows in parts.values()])
        for name in next(iter(parts.values())).values
    }
    return pd.DataFrame(
        {"unique_id": pd.Series(ids, dtype=object), "ds": ds, **columns}, copy=False
    )
