"""Turn whatever a user passes as `data` into a list of series, and back into a frame."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsval.checks import check_choice, check_count, check_one_series
from tsval.series.collection import Driver, TimeSeries, as_values
from tsval.series.dates import Dates, joined
from tsval.series.file_record import FileRecord
from tsval.series.frames import as_pandas, dates_of, flat, rows_by_series
from tsval.series.grid import grid_of
from tsval.series.plans import check_not_history, spelt_as_before, split_off_plan, with_plan_filled

_FEW_DATES = 22  # so many days span the three weeks that show a closed weekday


def as_collection(
    data: object,
    period: int | None = None,
    horizon: int | None = None,
    *,
    target: str = "y",
    drivers: Sequence[str] = (),
    future: object = None,
    steps: int = 0,
) -> list[TimeSeries]:
    """An array, a Series, a long frame (pandas, polars or Arrow) or a loaded collection.

    period, horizon: if given, they replace those of the data.
    target, drivers: a frame's columns to take. All others are ignored.
    future: a frame whose drivers are known in advance. Up to `steps` of its rows continue each
        series; without `unique_id` it serves them all. The default, given any `steps`, is the rows
        that a file or frame has past its last target. Gaps among them are filled.
    """
    if period is not None:
        check_count("period", period)
    if horizon is not None:
        check_count("horizon", horizon)
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        collection = _in_frame(data, target, target, drivers, as_pandas(future), steps)
    else:
        collection = _without_columns(data)
        for series in collection:
            for name in drivers:
                check_choice("column", name, ["y", *series.drivers])
    if not collection:
        raise ValueError("data holds no series")
    if period is None and horizon is None:
        return collection
    return [
        replace(series, period=period or series.period, horizon=horizon or series.horizon)
        for series in collection
    ]


def one_series(function: str, data: object, period: int | None = None) -> TimeSeries:
    collection = as_collection(data, period)
    check_one_series(function, len(collection))
    return collection[0]


def as_frame(collection: Sequence[TimeSeries], steps: int = 0) -> pd.DataFrame:
    """The way back to a long frame: the past, or with `steps` the future that is known."""
    spans = [slice(len(s), len(s) + steps) if steps else slice(0, len(s)) for s in collection]
    ids = pd.Index([series.id for series in collection], tupleize_cols=False)
    columns = {
        "unique_id": ids.repeat([span.stop - span.start for span in spans]),
        "ds": joined([s.times(span.start, span.stop) for s, span in zip(collection, spans)]),
    }
    if not steps:
        columns["y"] = np.concatenate([series.y for series in collection])
    for name in collection[0].drivers:
        if steps and not any(name in series.ahead for series in collection):
            continue
        parts = [_rows_of(series.drivers[name], span) for series, span in zip(collection, spans)]
        if isinstance(parts[0], pd.Categorical):
            columns[name] = pd.api.types.union_categoricals(parts)
        else:
            columns[name] = np.concatenate(parts)
    return pd.DataFrame(columns)


def _rows_of(driver: Driver, span: slice) -> Driver:
    """With missing values where the driver does not reach."""
    rows = np.arange(span.start, span.stop)
    return pd.api.extensions.take(driver, np.where(rows < len(driver), rows, -1), allow_fill=True)


def _without_columns(data: object) -> list[TimeSeries]:
    if isinstance(data, TimeSeries):
        return [data]
    if isinstance(data, list | tuple) and all(isinstance(item, TimeSeries) for item in data):
        return list(data)
    if isinstance(data, pd.Series):
        return _in_frame(data.to_frame("y"), "y" if data.name is None else data.name, "y")
    return [TimeSeries("y", as_values(data))]


class _Table:
    """A frame's columns as arrays, so that taking a series costs no more than its own rows."""

    def __init__(self, frame: pd.DataFrame, name: Hashable, columns: Sequence[str]) -> None:
        self.rows, self.dates = rows_by_series(frame, name), dates_of(frame)
        self.drivers = {column: _as_driver(frame[column]) for column in columns}

    def in_order(self, name: Hashable) -> np.ndarray:
        rows = self.rows[name]
        return rows if self.dates is None else rows[self.dates.times[rows].argsort(kind="stable")]

    @cached_property
    def _panel(self) -> np.ndarray | None:
        """The times of all the series together, if those are evenly spaced."""
        if self.dates is None or self.dates.offsets is not None or len(self.rows) < 2:
            return None
        times = np.sort(pd.unique(self.dates.times))
        is_even = len(times) > 2 and not pd.isna(times).any() and grid_of(times).is_even()
        return times if is_even else None

    def with_shared_spacing(self, dates: Dates) -> Dates:
        """A new item's few dates may not show that the step is a week, or that Sunday is closed."""
        if len(dates) >= _FEW_DATES or self._panel is None or len(dates) == len(self._panel):
            return dates
        shared = replace(dates, panel=self._panel)
        return dates if shared.repeat() or shared.fault() else shared


def _as_driver(column: pd.Series) -> Driver:
    column = column.infer_objects() if column.dtype == object else column
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    return pd.Categorical(column)


def _in_frame(
    frame: pd.DataFrame,
    name: Hashable,
    target: str,
    drivers: Sequence[str] = (),
    future: pd.DataFrame | None = None,
    steps: int = 0,
) -> list[TimeSeries]:
    record = FileRecord.of(frame)
    frame = flat(frame).rename(columns=str)
    if record.target in {target, *drivers} - set(frame) and "y" in frame:
        frame = frame.assign(**{record.target: frame["y"]})
    if target == "y" and "y" not in frame:
        raise ValueError(
            f"the frame has no column y, only {list(frame.columns)}: pass one column, or a long "
            "frame with the columns unique_id, ds and y. `backtest` and `fit` also take other "
            "names, as id=, date= and target="
        )
    for column in (target, *drivers):
        check_choice("column", column, list(frame.columns))
    if not len(frame):
        raise ValueError("data holds no rows")
    in_last_rows = future is None and steps > 0
    if in_last_rows and drivers and record.planned:
        future = pd.DataFrame(record.planned)
    elif in_last_rows:
        frame, future, warning = split_off_plan(frame, target, drivers, steps)
        if warning:
            warnings.warn(warning, stacklevel=5)  # the caller of `fit`
    past = _Table(frame, name, drivers)
    coming = _coming(future, drivers)
    values = as_values(_with_nan(frame[target]), target if "unique_id" in frame else name)
    spacing = _Spacing(record.consecutive)
    collection = []
    for id_ in past.rows:
        rows = past.in_order(id_)
        dates, period = None, None
        if past.dates is not None:
            dates = past.dates[rows].with_offset_changes(record.clocks.get(str(id_), []))
            if not spacing.waived:
                dates = past.with_shared_spacing(dates)
            period = record.period if spacing.waived else spacing.period(dates, id_)
        series = TimeSeries(
            id_,
            values[rows],
            record.given_period or period,
            dates=dates,
            drivers={column: found[rows] for column, found in past.drivers.items()},
            filled=_filled(record, id_, dates, target, drivers),
        )
        if coming is not None:
            series = _continued(series, coming, steps, spacing)
            if in_last_rows:
                series = _with_planned_drivers(series)
        collection.append(series)
    return collection


def _filled(
    record: FileRecord, name: Hashable, dates: Dates | None, target: str, drivers: Sequence[str]
) -> dict[str, np.ndarray]:
    """`TimeSeries.filled`, from the times at which the reader guessed a value."""
    if dates is None or not record.filled:
        return {}
    columns = {"y": target} | {driver: driver for driver in drivers}
    rows = {key: record.filled_rows(name, column, dates.times) for key, column in columns.items()}
    return {key: filled for key, filled in rows.items() if filled.any()}


def _with_planned_drivers(series: TimeSeries) -> TimeSeries:
    """Of a table's last rows, only a driver that has a value there is known in advance."""
    n = len(series)
    ahead = tuple(name for name in series.ahead if pd.notna(series.drivers[name][n:]).any())
    drivers = {name: x if name in ahead else x[:n] for name, x in series.drivers.items()}
    return replace(series, drivers=drivers, ahead=ahead)


def _with_nan(column: pd.Series) -> pd.Series:
    """pandas' own missing value is not a float."""
    return column.astype(float) if column.dtype.kind in "biuf" else column


class _Spacing:
    """Checks that dates are evenly spaced. The series of a panel often share them."""

    def __init__(self, waived: bool) -> None:
        self.waived = waived  # the user told the reader to close the gaps
        self._periods: dict[bytes, int | None] = {}

    def period(self, dates: Dates, name: Hashable) -> int | None:
        key = dates.local.tobytes()
        if key not in self._periods:
            if pd.isna(dates.times).any():
                raise ValueError(f"{name} has a row without a date: complete or drop it")
            if repeated := dates.repeat():
                raise ValueError(
                    f"{name} repeats {repeated}: keep one row a date. If a column names several "
                    "series, call it unique_id, or pass it to `backtest` or `fit` as id="
                )
            if fault := dates.fault():
                raise ValueError(
                    f"{name} {fault}, which would shift the lags: "
                    "give each missing date a row whose value is NaN. If the clocks changed, give "
                    "the dates their time zone. If spacing doesn't matter, pass the values alone"
                )
            self._periods[key] = dates.period()
        return self._periods[key]


def _coming(future: object, drivers: Sequence[str]) -> _Table | None:
    """The drivers' future values, if `future` has any."""
    if future is None:
        return None
    if not isinstance(future, pd.DataFrame):
        raise ValueError(f"future must be a frame with the drivers' next values, not {future!r}")
    frame = flat(future).rename(columns=str)
    known = [name for name in drivers if name in frame]
    return _Table(frame, None, known) if known else None


def _continued(series: TimeSeries, coming: _Table, steps: int, spacing: _Spacing) -> TimeSeries:
    """The series with the rows of `coming` that follow it: by date, if both have dates."""
    series = replace(series, ahead=tuple(coming.drivers))
    name = series.id if series.id in coming.rows else None
    if name not in coming.rows:
        return series
    rows, dates = coming.rows[name], series.dates
    if dates is not None and coming.dates is not None:
        if dates.are_numbers != coming.dates.are_numbers:
            raise ValueError("ds holds dates in one of data and future, and numbers in the other")
        rows = coming.in_order(name)
        rows = rows[coming.dates.times[rows] > dates.times[-1]]
        past = dates
        dates = past.then(coming.dates[rows[:steps]])
        # An index's own rule vouches for the future's dates only if it gives the same.
        if dates.freq is not None and not np.array_equal(past.first(len(dates)).times, dates.times):
            dates = replace(dates, freq=None)
        if not spacing.waived:
            spacing.period(dates, f"{series.id}, with its future drivers,")
    else:
        check_not_history(series, {column: x[rows] for column, x in coming.drivers.items()}, steps)
    longer = {
        column: _extended(column, series.drivers[column], values[rows[:steps]])
        for column, values in coming.drivers.items()
    }
    goes_on = [column for column, x in coming.drivers.items() if pd.notna(x[rows[steps:]]).any()]
    series = replace(series, dates=dates, drivers={**series.drivers, **longer})
    return with_plan_filled(series, steps, goes_on)


def _extended(name: str, past: Driver, coming: Driver) -> Driver:
    if not isinstance(past, pd.Categorical):
        return np.concatenate([past, as_values(coming, name)])
    planned = spelt_as_before(np.asarray(coming, object), past)
    values = np.concatenate([np.asarray(past, object), planned])
    new = [value for value in pd.unique(values[len(past) :]) if pd.notna(value)]
    return pd.Categorical(values, past.categories.union(new, sort=False))
