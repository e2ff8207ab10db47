"""The one form in which series travel."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tsval.series.dates import Dates

Driver: TypeAlias = np.ndarray | pd.Categorical


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Evenly spaced values. If `horizon` is set, that many test values end `y`.

    Dates and drivers start with the first value. The drivers named in `ahead` are known in
    advance, so they may run past the last value, and the dates with them.
    """

    id: Hashable
    y: np.ndarray = field(repr=False)
    period: int | None = None
    horizon: int | None = None
    stationary: bool | None = None  # a label that came with the data
    _: KW_ONLY
    dates: Dates | None = field(default=None, repr=False)
    drivers: Mapping[str, Driver] = field(default_factory=dict, repr=False)
    ahead: tuple[str, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def train(self) -> np.ndarray:
        return self.y[: len(self.y) - (self.horizon or 0)]

    @property
    def test(self) -> np.ndarray:
        return self.y[len(self.train) :]

    def times(self, start: int, stop: int) -> Dates:
        """The dates of these rows, past the last value too. Without dates, rows count from 1."""
        if self.dates is None:
            return Dates(np.arange(start, stop) + 1)
        return self.dates.first(stop)[start:]

    def known_at(self, origin: int, steps: int = 0, start: int = 0) -> "TimeSeries":
        """What was known after `origin` values, for a forecast of so many steps."""
        drivers = {
            name: values[start : origin + steps * (name in self.ahead)]
            for name, values in self.drivers.items()
        }
        dates = None if self.dates is None else self.dates[start : origin + steps]
        y = self.y[start:origin]
        return TimeSeries(self.id, y, self.period, dates=dates, drivers=drivers, ahead=self.ahead)

    def with_drivers(self, names: Collection[str]) -> "TimeSeries":
        """Without its other drivers."""
        if set(self.drivers) <= set(names):
            return self
        drivers = {name: values for name, values in self.drivers.items() if name in names}
        return replace(self, drivers=drivers, ahead=tuple(n for n in self.ahead if n in names))

    def bare(self) -> "TimeSeries":
        """Without dates and drivers, for work that uses neither."""
        return replace(self, dates=None, drivers={}, ahead=())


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
