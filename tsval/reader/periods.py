"""Hours, days, weeks and so on: the one in which a time falls, and those that a file finishes."""

from typing import NamedTuple, TypeAlias

import numpy as np

from tsval.reader.spacing import distinct
from tsval.series.grid import grid_of

HOUR, DAY, WEEK = (np.timedelta64(hours, "h") for hours in (1, 24, 168))
_FEWEST_CYCLES = 4  # weeks or days, to show what is usual at some time of day
# A stretch without rows is a sign of a cut if four times in five it has two events or more (chance
# then empties it about once in twenty), and a twentieth of the day's.
_RARELY, _FEWEST_EVENTS, _SMALLEST_SHARE = 0.2, 2, 0.05
_FEWEST_OF_LONGER = 5  # events: a week or a month costs more to lose, and misses a few less

Time: TypeAlias = np.ndarray | np.datetime64


class Period(NamedTuple):
    """Periods of one length, numbered from 1970."""

    unit: str  # NumPy's
    size: int
    longest: np.timedelta64
    shift: int = 0

    def number(self, times: Time) -> np.ndarray:
        return (np.asarray(times, f"M8[{self.unit}]").astype(np.int64) + self.shift) // self.size

    def start(self, numbers: np.ndarray | int) -> np.ndarray:
        units = np.asarray(numbers) * self.size - self.shift
        return units.astype(f"M8[{self.unit}]").astype("M8[ms]")


PERIODS = {
    "hour": Period("h", 1, HOUR),
    "day": Period("D", 1, DAY),
    "week": Period("D", 7, WEEK, shift=3),  # from Monday; 1970 began on a Thursday
    "month": Period("M", 1, 31 * DAY),
    "quarter": Period("M", 3, 92 * DAY),
    "year": Period("M", 12, 366 * DAY),
}


def are_dates_alone(times: np.ndarray) -> bool:
    """Whether all have one time of day, which then says nothing."""
    return not np.any((times - times[0]) % DAY)


def finished(period: Period, times: np.ndarray, before: Time, after: Time) -> range:
    """The whole periods of sorted times, given the nearest times that are known to be lacking."""
    first = max(period.number(times[0]), period.number(before) + 1)
    return range(int(first), int(min(period.number(times[-1]) + 1, period.number(after))))


def finished_by_events(period: Period, times: np.ndarray) -> range:
    """A list does not say when it was cut off, so its own pattern must. `times` are sorted."""
    unit = PERIODS["hour" if period.unit == "h" else "day"]
    first, last = times[0], times[-1]
    opening, closing = unit.start(unit.number(first)), unit.start(unit.number(last) + 1)
    before, after = opening - unit.longest, closing
    if period.longest > DAY:
        days = grid_of(distinct(times.astype("M8[D]")))
        if days.is_even() and len(days.positions) > _FEWEST_CYCLES:  # a closed day is not lacking
            before, after = days.at(np.array([-1, days.length]))
    if not are_dates_alone(times):
        times = times[np.append(True, np.diff(times) > 0)]  # a receipt's lines are one event
        fewest = _FEWEST_OF_LONGER if period.longest > DAY else _FEWEST_EVENTS
        n_units = max(1, (last - first) / unit.longest)
        threshold = max(fewest, _SMALLEST_SHARE * len(times) / n_units)
        if _usual_count(times, opening, first, unit.longest) >= threshold:
            before = first
        if _usual_count(times, last + np.timedelta64(1, "ms"), closing, unit.longest) >= threshold:
            after = last
    return finished(period, times, before, after)


def _usual_count(times: np.ndarray, start: Time, stop: Time, unit: np.timedelta64) -> float:
    """The events that a stretch at either end has in most other weeks, or else days."""
    span = times[-1] - times[0]
    cycle = next((each for each in (WEEK, DAY) if span >= _FEWEST_CYCLES * each), unit)
    shifts = np.arange(1, span // cycle + 1) * cycle
    if start > times[0]:
        shifts = -shifts
    counts = np.searchsorted(times, stop + shifts) - np.searchsorted(times, start + shifts)
    return float(np.quantile(counts, _RARELY)) if len(counts) else 0
