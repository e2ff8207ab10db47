"""The one form in which series travel, and the ways into it."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tsval.checks import check_count
from tsval.series.dates import period_of


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Evenly spaced values. If `horizon` is set, that many test values end `y`."""

    id: Hashable
    y: np.ndarray = field(repr=False)
    period: int | None = None
    horizon: int | None = None
    stationary: bool | None = None  # a label that came with the data

    def __len__(self) -> int:
        return len(self.y)

    @property
    def train(self) -> np.ndarray:
        return self.y[: len(self.y) - (self.horizon or 0)]

    @property
    def test(self) -> np.ndarray:
        return self.y[len(self.train) :]


def as_values(y: Any, name: Hashable = "y") -> np.ndarray:
    """One column of numbers as a float array."""
    try:
        values = np.array(y, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values.ravel()
    if values.ndim != 1:
        raise ValueError(
            f"{name} must be one column, not of shape {values.shape}: "
            "pass many series as a long frame with the columns unique_id, ds and y"
        )
    return values


def check_finite(y: np.ndarray, name: Hashable = "the series") -> None:
    if not (finite := np.isfinite(y)).all():
        raise ValueError(
            f"{name} has a missing or infinite value at position {finite.argmin()} "
            f"({(~finite).sum()} in all): fill it or cut the series there"
        )


def times_of(frame: pd.DataFrame) -> pd.Index | None:
    """The rows' times: `ds`, else an index of dates, else the one column of dates."""
    dated = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    if "ds" in frame:
        times = pd.Index(frame["ds"])
    elif frame.index.inferred_type in ("datetime64", "period", "date", "datetime", "string"):
        times = frame.index
    elif len(dated) == 1:
        times = pd.Index(frame[dated[0]])
    else:
        return None
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    try:
        return times if times.dtype.kind in "Miuf" else pd.to_datetime(times, format="ISO8601")
    except (TypeError, ValueError):
        raise ValueError(
            f"the times are text like {times[0]!r}, not ISO dates: convert them with "
            "pandas.to_datetime, or pass the values alone"
        ) from None


def in_time_order(frame: pd.DataFrame, name: Hashable) -> tuple[pd.DataFrame, int | None]:
    """One series' rows sorted by their times, and the period that those imply."""
    if (times := times_of(frame)) is None:
        return frame, None
    order = times.argsort()
    if frame.attrs.get("consecutive"):  # the user told the reader to close the gaps
        return frame.iloc[order], frame.attrs.get("period")
    return frame.iloc[order], period_of(times[order], name)


def split_frame(frame: pd.DataFrame, name: Hashable = "y") -> list[tuple[Hashable, pd.DataFrame]]:
    """The series of a long frame with their ids; a frame without `unique_id` is one series."""
    if frame.index.nlevels > 1 or frame.index.name in ("unique_id", "ds"):
        if not set(frame.index.names) <= {"unique_id", "ds"}:
            raise ValueError("the index has several levels: call them unique_id and ds")
        frame = frame.reset_index()
    if "unique_id" not in frame:
        return [(name, frame)]
    return list(frame.groupby("unique_id", sort=False, observed=True, dropna=False))


def as_collection(
    data: Any, period: int | None = None, horizon: int | None = None
) -> list[TimeSeries]:
    """An array, a pandas Series, a long frame or a loaded collection, as a list of series.

    `period` and `horizon`, if given, replace those of the data.
    """
    given: dict[str, Any] = {"period": period, "horizon": horizon}
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        check_count(name, value)
    collection = _series_in(data)
    if not collection:
        raise ValueError("data holds no series")
    return [replace(series, **given) for series in collection] if given else collection


def _series_in(data: Any) -> list[TimeSeries]:
    if isinstance(data, TimeSeries):
        return [data]
    if isinstance(data, list | tuple) and all(isinstance(item, TimeSeries) for item in data):
        return list(data)
    label: Hashable = "y"
    if isinstance(data, pd.Series):
        label, data = label if data.name is None else data.name, data.to_frame("y")
    if not isinstance(data, pd.DataFrame):
        return [TimeSeries(label, as_values(data))]
    if "y" not in data:
        raise ValueError(
            f"the frame has no column y, only {list(data.columns)}: pass one column, "
            "or a long frame with the columns unique_id, ds and y"
        )
    collection = []
    for name, rows in split_frame(data, label):
        rows, period = in_time_order(rows, name)
        period = data.attrs.get("given_period") or period
        collection.append(TimeSeries(name, as_values(rows["y"], name), period))
    return collection
