"""When a series' values are, by the calendar and by the local clock, and when the next will be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from tsval.series.grid import Grid, grid_of, shown, values_per_day

# For each change of the offset from UTC: its Unix time and the new offset, both in seconds.
OffsetChanges: TypeAlias = list[list[int]]


@dataclass(frozen=True, eq=False)
class Dates:
    """Times without a zone, or plain numbers. With `offsets` the times are in UTC."""

    times: np.ndarray
    offsets: np.ndarray | None = None  # the local clock less UTC
    zone: tzinfo | None = None
    freq: pd.offsets.BaseOffset | None = None  # an index's own rule, which may skip holidays
    panel: np.ndarray | None = None  # all the series' times, if these are too few to show a spacing

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "Dates":
        local = index.tz_localize(None).to_numpy()
        if index.tz is None:
            return cls(local, freq=index.freq)
        utc = index.tz_convert(None).to_numpy()
        return cls(utc, local - utc, index.tz, index.freq)

    @classmethod
    def in_zone(cls, times: np.ndarray, zone: tzinfo, are_local: bool) -> "Dates":
        """From times by that zone's clock, or else in UTC."""
        index = pd.DatetimeIndex(times).tz_localize(
            zone if are_local else "UTC",
            ambiguous=np.ones(len(times), bool),  # an hour that occurs twice is summer time
            nonexistent="shift_forward",
        )
        return cls.of(index.tz_convert(zone))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | np.ndarray) -> "Dates":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Dates(self.times[rows], offsets, self.zone, self.freq, self.panel)

    @property
    def local(self) -> np.ndarray:
        """The times by the local clock, which is the one that people's habits follow."""
        return self.times if self.offsets is None else self.times + self.offsets

    @property
    def are_numbers(self) -> bool:
        return self.times.dtype.kind != "M"

    def offset_changes(self) -> OffsetChanges:
        """The offsets of these sorted times, in a short form that a frame's `attrs` can hold."""
        if self.offsets is None:
            return []
        changed = np.append(True, self.offsets[1:] != self.offsets[:-1])
        since = self.times[changed].astype("M8[s]").astype(np.int64)
        seconds = self.offsets[changed].astype("m8[s]").astype(np.int64)
        return np.column_stack([since, seconds]).tolist()

    def with_offset_changes(self, changes: OffsetChanges) -> "Dates":
        """The way back, for times in UTC that have lost their offsets."""
        if not changes or self.offsets is not None or self.are_numbers:
            return self
        since, seconds = np.array(changes).T
        latest = np.searchsorted(since[1:].astype("M8[s]"), self.times, "right")
        return replace(self, offsets=seconds[latest].astype("m8[s]"))

    def by_the_day(self) -> bool:
        """Whether they have offsets and one time of day, so that days count and not hours."""
        local = self.local
        return self.offsets is not None and not np.ptp(local - local.astype("M8[D]"))

    def _steady(self) -> np.ndarray:
        """Local times for dates, and UTC for times of day: summer time then disturbs neither."""
        return self.local if self.by_the_day() else self.times

    def _grid(self) -> Grid:
        if self.panel is None:
            return grid_of(self._steady())
        together = np.union1d(self.panel, self.times)
        return grid_of(together).part(np.searchsorted(together, self.times))

    def fault(self) -> str | None:
        """What is wrong with these sorted times, if they are not evenly spaced."""
        if self.freq is not None or len(self) < 2:
            return None
        return self._grid().first_fault(self._steady())

    def repeat(self) -> str | None:
        """The first of these sorted times that occurs twice."""
        twice = self.times[1:] == self.times[:-1]
        return shown(self.local[twice.argmax()]) if twice.any() else None

    def period(self) -> int | None:
        """The seasonal period that the spacing implies."""
        if len(self) < 2 and self.panel is None:
            return None
        if isinstance(self.freq, pd.offsets.BusinessHour):
            return values_per_day(self.local)
        return self._grid().period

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
        if self.panel is not None:
            grid = self._grid()
            return Dates(grid.at(grid.length + np.arange(count)).astype(self.times.dtype))
        steady = self._steady()
        times = _continued(steady.tobytes(), steady.dtype, count).astype(self.times.dtype)
        if self.offsets is None:
            return Dates(times)
        by_the_day = self.by_the_day()
        if self.zone is None:  # only the offsets so far are known, so the last one holds
            offsets = np.repeat(self.offsets[-1], count)
            return Dates(times - offsets if by_the_day else times, offsets)
        return Dates.in_zone(times, self.zone, are_local=by_the_day)

    def then(self, later: "Dates") -> "Dates":
        """These times, followed by others."""
        offsets = self.offsets
        if offsets is not None:
            more = np.repeat(offsets[-1], len(later)) if later.offsets is None else later.offsets
            offsets = np.concatenate([offsets, more])
        return replace(self, times=np.concatenate([self.times, later.times]), offsets=offsets)

    def index(self) -> pd.Index:
        """The times as the user gave them: in their zone, if they had one."""
        return joined([self])


@lru_cache(maxsize=16)
def _continued(times: bytes, dtype: np.dtype, count: int) -> np.ndarray:
    """The series of a panel mostly share their times, and so this work."""
    grid = grid_of(np.frombuffer(times, dtype))
    return grid.at(grid.length + np.arange(count))


def joined(parts: Sequence[Dates]) -> pd.Index:
    """The times of several series of one kind, one after another."""
    times = pd.Index(np.concatenate([part.times for part in parts]))
    zone = parts[0].zone
    if zone is None or len({part.zone for part in parts}) > 1:
        return times
    return times.tz_localize("UTC").tz_convert(zone)
