"""When a series' values are, by the calendar and by the local clock, and when the next will be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tsval.series.grid import grid_of, shown


@dataclass(frozen=True, eq=False)
class Dates:
    """Times without a zone, or plain numbers. With `offsets` the times are in UTC."""

    times: np.ndarray
    offsets: np.ndarray | None = None  # the local clock less UTC
    zone: tzinfo | None = None
    freq: Any = None  # an index's own rule, which may leave out holidays

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "Dates":
        local = index.tz_localize(None).to_numpy()
        if index.tz is None:
            return cls(local, freq=index.freq)
        utc = index.tz_convert(None).to_numpy()
        return cls(utc, local - utc, index.tz, index.freq)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | np.ndarray) -> "Dates":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Dates(self.times[rows], offsets, self.zone, self.freq)

    @property
    def local(self) -> np.ndarray:
        """The times by the local clock, which is the one that people's habits follow."""
        return self.times if self.offsets is None else self.times + self.offsets

    def _by_the_day(self) -> bool:
        """Whether the clock's time is always the same, so that days count and not hours."""
        local = self.local
        return self.offsets is not None and not np.ptp(local - local.astype("M8[D]"))

    def _steady(self) -> np.ndarray:
        """Local times for dates, and UTC for times of day: summer time then disturbs neither."""
        return self.local if self._by_the_day() else self.times

    def fault(self) -> str | None:
        """What is wrong with these sorted times, if they are not evenly spaced."""
        if self.freq is not None or len(self) < 2:
            return None
        times = self._steady()
        return grid_of(times).first_fault(times)

    def repeat(self) -> str | None:
        """The first of these sorted times that occurs twice."""
        twice = self.times[1:] == self.times[:-1]
        return shown(self.local[twice.argmax()]) if twice.any() else None

    def period(self) -> int | None:
        """The seasonal period that the spacing implies."""
        if len(self) < 2:
            return None
        if isinstance(self.freq, pd.offsets.BusinessHour):
            return int(np.median(np.unique(self.local.astype("M8[D]"), return_counts=True)[1]))
        return grid_of(self._steady()).period

    def first(self, count: int) -> "Dates":
        """The first `count` times, continued on their own spacing if there are fewer."""
        if count <= len(self):
            return self[:count]
        return self.then(self._next(count - len(self)))

    def _next(self, count: int) -> "Dates":
        if self.freq is not None:
            forwards = self.freq.base * abs(self.freq.n)  # an index may run backwards
            index = pd.date_range(self[-1:].index()[0], periods=count + 1, freq=forwards)
            return Dates.of(index[1:])
        steady = self._steady()
        times = _continued(steady.tobytes(), steady.dtype, count).astype(self.times.dtype)
        if self.offsets is None:
            return Dates(times)
        by_the_day = self._by_the_day()
        if self.zone is None:  # only the offsets so far are known
            return Dates(times - by_the_day * self.offsets[-1], self.offsets[[-1] * count])
        index = pd.DatetimeIndex(times).tz_localize(
            self.zone if by_the_day else "UTC", np.ones(count, bool), "shift_forward"
        )
        return Dates.of(index.tz_convert(self.zone))

    def then(self, later: "Dates") -> "Dates":
        """These times, followed by others."""
        offsets = self.offsets
        if offsets is not None:
            more = offsets[[-1] * len(later)] if later.offsets is None else later.offsets
            offsets = np.concatenate([offsets, more])
        return replace(self, times=np.concatenate([self.times, later.times]), offsets=offsets)

    def index(self) -> pd.Index:
        """The times as the user gave them: in their zone, if they had one."""
        return joined([self])


@lru_cache(maxsize=16)
def _continued(times: bytes, dtype: np.dtype, count: int) -> np.ndarray:
    """The series of a panel mostly share their times, and so this work."""
    grid = grid_of(np.frombuffer(times, dtype))
    return grid.at(round(grid.positions[-1]) + np.arange(1, count + 1))


def joined(parts: Sequence[Dates]) -> pd.Index:
    """The times of several series of one kind, one after another."""
    zones = {part.zone for part in parts}
    if len(zones) == 1 and (zone := zones.pop()) is not None:
        times = pd.DatetimeIndex(np.concatenate([part.times for part in parts]))
        return times.tz_localize("UTC").tz_convert(zone)
    return pd.Index(np.concatenate([part.times for part in parts]))
