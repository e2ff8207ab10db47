"""The even spacing that some times follow, and the seasonal period that it implies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

_DAY = 86_400_000  # in milliseconds
_MONTHLY = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
_FIXED = {_DAY // 24: "hourly", _DAY: "daily", 7 * _DAY: "weekly"}


class Grid(NamedTuple):
    """The even spacing that best fits some sorted, distinct times."""

    positions: np.ndarray  # of the times on the grid: 0, 1, 2… if none is missing or astray
    at: Callable[[np.ndarray], np.ndarray]  # the times of positions
    period: int | None
    name: str

    def first_fault(self, times: np.ndarray) -> str | None:
        wrong = np.flatnonzero(np.abs(self.positions - np.arange(len(times))) > 1e-6)
        if not len(wrong):
            return None
        if self.is_astray():
            return f"is {self.name} but for {shown(times[self._astray().argmax()])}"
        count = round(self.positions[-1]) + 1 - len(times)
        return f"lacks {shown(self.at(wrong[:1])[0])} ({count} missing in all)"

    def _astray(self) -> np.ndarray:
        return np.abs(self.positions - self.positions.round()) > 1e-6

    def is_astray(self) -> bool:
        return bool(self._astray().any())


def shown(time: object) -> str:
    if isinstance(time, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(time)).removesuffix(" 00:00:00")
    return str(time)


def _usual_step(ticks: np.ndarray) -> int:
    steps, counts = np.unique(np.diff(ticks).round(9), return_counts=True)
    return steps[counts.argmax()] if len(steps) else 1


def grid_of(times: np.ndarray, closed_hours: bool = True) -> Grid:
    """With `closed_hours`, hours of the week that never occur are closed, and not missing."""
    if times.dtype.kind != "M":
        step = _usual_step(times)
        return Grid(
            (times - times[0]) / step, lambda i: times[0] + i * step, None, "evenly numbered"
        )
    times = times.astype("M8[ms]")
    ticks, months = times.astype(np.int64), times.astype("M8[M]")
    step = _usual_step(ticks)
    if 28 * _DAY <= step <= 35 * _DAY and (grid := _fiscal(times)):
        return grid
    if 8 * _DAY <= step <= 17 * _DAY and (grid := _within_months(times, months)):
        return grid
    if step >= 28 * _DAY and np.diff(months).all() and np.any(np.diff(ticks) % (28 * _DAY)):
        return _monthly(times, months)
    if step == _DAY and ticks[-1] - ticks[0] >= 21 * _DAY and not np.any(np.diff(ticks) % _DAY):
        days = times.astype("M8[D]")
        open_on = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7).clip(max=1)
        if not open_on.all():  # a weekday that never occurs is closed, not missing

            def at(i: np.ndarray) -> np.ndarray:
                return np.busday_offset(days[0], i, weekmask=open_on) + (times[0] - days[0])

            positions = np.busday_count(days[0], days, weekmask=open_on)
            return Grid(positions, at, int(open_on.sum()), f"daily, {open_on.sum()} days a week")
    period = {_DAY: 7, 7 * _DAY: 52, 14 * _DAY: 26, 28 * _DAY: 13}.get(step)
    if 60_000 <= step < _DAY and _DAY % step == 0:
        period = int(_DAY // step)
    name = _FIXED.get(step) or f"every {pd.Timedelta(step, 'ms').to_pytimedelta()}"
    positions = (ticks - ticks[0]) / step
    grid = Grid(positions, lambda i: times[0] + (i * step).astype("m8[ms]"), period, name)
    if closed_hours and step < _DAY and period and positions[-1] >= len(times):
        return _opening_hours(grid, period) or grid
    return grid


def _repeating(places: np.ndarray, cycle: int) -> tuple[np.ndarray, Callable] | None:
    """Where only some places in a cycle ever occur: positions that pass over the others, and the
    way back. None unless the places fill nearly all that is left.
    """
    slots = np.unique(places % cycle)
    positions = places // cycle * len(slots) + np.searchsorted(slots, places % cycle)
    first = positions[0]
    if len(slots) == cycle or len(places) < 0.85 * (positions[-1] - first + 1):
        return None
    return (
        positions - first,
        lambda i: (i + first) // len(slots) * cycle + slots[(i + first) % len(slots)],
    )


def _opening_hours(whole: Grid, period: int) -> Grid | None:
    places = whole.positions.astype(np.int64)
    days = 7 if places[-1] >= 19 * period else 1  # three weeks of working days, or four days
    if (
        whole.is_astray()
        or places[-1] < 3 * period
        or not (found := _repeating(places, days * period))
    ):
        return None
    positions, place_of = found
    dates = whole.at(places).astype("M8[D]")
    per_day = int(np.median(np.unique(dates, return_counts=True)[1]))
    return Grid(positions, lambda i: whole.at(place_of(i)), per_day, f"{whole.name} while open")


def _within_months(times: np.ndarray, months: np.ndarray) -> Grid | None:
    """The same two or three days of every month, such as the 15th and the last."""
    days = times.astype("M8[D]")
    day = (days - months).astype(np.int64)
    places = 28 * months.astype(np.int64) + np.minimum(day, 27)
    count = len(np.unique(places % 28))
    if not 1 < count <= 3 or len(times) < 3 * count or not np.diff(places).all():
        return None
    if not (found := _repeating(places, 28)):
        return None

    def at(i: np.ndarray) -> np.ndarray:
        month, slot = np.divmod(found[1](i), 28)
        start = month.astype("M8[M]")
        date = start.astype("M8[D]") + np.where(slot < 27, slot, day.max())
        return np.minimum(date, (start + 1).astype("M8[D]") - 1) + (times[0] - days[0])

    return Grid(found[0], at, 12 * count, f"{count} times a month")


def _fiscal(times: np.ndarray) -> Grid | None:
    """Months of whole weeks, such as 4, 4 and 5 in each quarter. Some years have a week more."""
    weeks = np.diff(times) / np.timedelta64(7, "D")
    steps = np.round(weeks * 3 / 13).astype(np.int64)
    if len(weeks) < 6 or np.any(weeks % 1) or not steps.all():
        return None
    positions = np.append(0, steps.cumsum())
    place = np.where(steps == 1, positions[:-1] % 3, -1)
    if len(set(place) - {-1}) < 3:
        return None
    pattern = np.array([np.median(weeks[place == k]) for k in range(3)])
    if sorted(pattern) != [4, 4, 5] or np.mean((weeks == pattern[place])[place >= 0]) < 0.85:
        return None

    def at(i: np.ndarray) -> np.ndarray:
        before = np.searchsorted(positions, i, "right") - 1
        since = [
            j // 3 * 13 + np.append(0, pattern.cumsum())[j % 3] for j in (i, positions[before])
        ]
        return times[before] + (7 * (since[0] - since[1])).astype("m8[D]")

    return Grid(positions, at, 12, "in months of 4 or 5 weeks")


def _monthly(times: np.ndarray, months: np.ndarray) -> Grid:
    ticks = months.astype(np.int64)
    step, offset = int(_usual_step(ticks)), (times - months).max()

    def at(i: np.ndarray) -> np.ndarray:
        month = months[0] + i * step
        return np.minimum(month + offset, (month + 1) - np.timedelta64(1, "D"))

    period = 12 // step if 12 % step == 0 else 1
    return Grid((ticks - ticks[0]) / step, at, period, _MONTHLY.get(step, f"every {step} months"))
