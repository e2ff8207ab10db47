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


def in_time_order(frame: pd.DataFrame, name: Hashable) -> tuple[pd.DataFrame, int | None]:
    """One series' rows sorted by `ds` or a date index, and the period that the dates imply."""
    if "ds" in frame:
        times = pd.Index(frame["ds"])
    elif isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        times = frame.index
    else:
        return frame, None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    elif times.dtype.kind not in "Miuf":
        try:
            times = pd.to_datetime(times, format="ISO8601")
        except (TypeError, ValueError):
            raise ValueError(
                f"ds of {name} is text but not ISO dates: convert it with pandas.to_datetime"
            ) from None
    order = times.argsort()
    if frame.attrs.get("consecutive"):  # the user told the reader to close the gaps
        return frame.iloc[order], None
    return frame.iloc[order], period_of(times[order], name)


def split_frame(frame: pd.DataFrame, name: Hashable = "y") -> list[tuple[Hashable, pd.DataFrame]]:
    """The series of a long frame with their ids; a frame without `unique_id` is one series."""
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
        period = data.attrs.get("period") or period
        collection.append(TimeSeries(name, as_values(rows["y"], name), period))
    return collection
