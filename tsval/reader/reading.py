"""From a file's contents to a long frame of evenly spaced series."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from tsval.reader.aggregation import Aggregator, NamedRows
from tsval.reader.contents import Contents, Progress, read_contents
from tsval.reader.decisions import condensed, listed
from tsval.reader.ids import TOTAL, rows_by_name
from tsval.reader.options import Options
from tsval.reader.regular import Regulariser, Rows
from tsval.reader.spacing import Spacing
from tsval.reader.times import IN_UTC
from tsval.reader.values import RESERVED
from tsval.series.dates import Dates
from tsval.series.file_record import KEY, FileRecord
from tsval.series.parsing import fits_nanoseconds

_STEPS = ("cells", "dates", "numbers", "series")
_SLOW_BYTES = 3_000_000  # from this size up, a read can be long enough to show its progress


def read(path: str | Path, options: Options) -> pd.DataFrame:
    """`read_series`, with its options in one record. A large file shows its progress."""
    path = Path(path)
    quiet = not path.is_file() or path.stat().st_size < _SLOW_BYTES
    layout = f"reading {{desc}}: {{bar}} {{n}}/{len(_STEPS)} steps, {{elapsed}}"
    with tqdm(total=len(_STEPS), disable=quiet or None, leave=False, bar_format=layout) as bar:

        def begin(step: str) -> None:
            bar.n = _STEPS.index(step)
            bar.set_description_str(step)

        frame = _read(path, options, begin)
    pa.default_memory_pool().release_unused()
    return frame


def _read(path: Path, options: Options, begin: Progress) -> pd.DataFrame:
    log: list[str] = []  # the decisions, in words; every step adds its own
    contents = read_contents(path, options, begin, log)
    pa.default_memory_pool().release_unused()
    begin("series")
    series = _split(contents)
    filled: dict[str, dict[str, list]] = {}
    if options.every:
        series, filled = _aggregated(series, contents, options, log)
        options = replace(options, duplicates=None)
    # A regular series' faults are logged already, by the file's own dates and lines.
    is_logged = bool(options.every) and not contents.is_list
    regular = _regulariser(series, contents, options, [] if is_logged else log)
    past, future = {}, {}
    for name, rows, _ in series:
        past[name], future[name] = regular.regularise(rows, name)
    for name, columns in regular.filled.items():
        earlier = filled.setdefault(name, {})
        earlier |= {column: earlier.get(column, []) + ticks for column, ticks in columns.items()}
    if len(past) > 1 and (totals := list(filter(TOTAL.fullmatch, past))):
        log.append(f"read as series, though they may only sum up the others: {listed(totals)}")
    frame = _stacked(past)
    spacing, implied = regular.common_spacing()
    period = options.period or implied
    log += _summary(contents, spacing, period, len(past), len(frame))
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
    decisions = condensed([line for line in log if in_utc or line != IN_UTC])
    frame.attrs = {"period": period, "target": record.target, "decisions": decisions, KEY: record}
    return frame


def _split(contents: Contents) -> list[NamedRows]:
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
            series.append(NamedRows(name or target, own, own_dates))
    return series


def _regulariser(
    series: list[NamedRows], contents: Contents, options: Options, log: list[str]
) -> Regulariser:
    """With the spacing and the last date of all the series."""
    times = {id(rows.ds): rows.ds for _, rows, _ in series}  # the columns of a table share theirs
    ends = np.concatenate([rows.ds[~np.isnan(rows.values["y"])][-1:] for _, rows, _ in series])
    last = ends.max() if contents.dates is not None and len(ends) else None
    spacing = Spacing(np.concatenate(list(times.values())), last, options.missing)
    remedy = ", or choose one column with --target" if len(contents.targets) > 1 else ""
    return Regulariser(spacing, options, contents.if_blank, log, remedy)


def _aggregated(
    series: list[NamedRows], contents: Contents, options: Options, log: list[str]
) -> tuple[list[NamedRows], dict[str, dict[str, list]]]:
    """The series by period, and the periods that hold a guessed value."""
    assert options.every and contents.aggregate and contents.dates is not None
    aggregator = Aggregator(options.every, contents.aggregate, contents.if_blank, log)
    aggregator.check(contents.dates)
    aggregator.describe(list(contents.targets), contents.covariates, contents.dates)
    if contents.is_list:
        return aggregator.of_events(series), {}
    fills = options.missing not in (None, "keep", "skip")
    # Both rows of a repeated time, as when the clocks go back, belong to their period.
    duplicates = options.duplicates or contents.aggregate
    settled = replace(options, missing=options.missing if fills else "keep", duplicates=duplicates)
    finer = _regulariser(series, contents, settled, log)
    return aggregator.of_regular(series, finer, ask=not options.missing), aggregator.filled


def _summary(
    contents: Contents, spacing: str, period: int | None, n_series: int, n_values: int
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


def _stacked(parts: dict[str, Rows]) -> pd.DataFrame:
    ds = np.concatenate([rows.ds for rows in parts.values()])
    if ds.dtype.kind == "M" and fits_nanoseconds(ds):
        ds = ds.astype("M8[ns]")
    lengths = [len(rows.ds) for rows in parts.values()]
    ids = pd.Series(np.array(list(parts), object).repeat(lengths), dtype=object)
    columns = {
        name: np.concatenate([rows.values[name] for rows in parts.values()])
        for name in next(iter(parts.values())).values
    }
    return pd.DataFrame({"unique_id": ids, "ds": ds, **columns}, copy=False)
