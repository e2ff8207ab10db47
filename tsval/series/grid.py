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


def grid_of(times: np.ndarray) -> Grid:
    if times.dtype.kind != "M":
        step = _usual_step(times)
        return Grid(
            (times - times[0]) / step, lambda i: times[0] + i * step, None, "evenly numbered"
        )
    times = times.astype("M8[ms]")
    ticks, months = times.astype(np.int64), times.astype("M8[M]")
    step = _usual_step(ticks)
    if step >= 28 * _DAY and np.diff(months).all() and np.any(np.diff(ticks) % (28 * _DAY)):
        return _monthly(times, months)
    if step == _DAY and ticks[-1] - ticks[0] >= 21 * _DAY and not np.any(np.diff(ticks) % _DAY):
        days = times.astype("M8[D]")
        open_on = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7) > 0
        if not open_on.all():  # a weekday that never occurs is closed, not missing

            def at(i: np.ndarray) -> np.ndarray:
                return np.busday_offset(days[0], i, weekmask=open_on) + (times[0] - days[0])

            positions = np.busday_count(days[0], days, weekmask=open_on)
            return Grid(positions, at, int(open_on.sum()), f"daily, {open_on.sum()} days a week")
    period = {_DAY: 7, 7 * _DAY: 52, 14 * _DAY: 26, 28 * _DAY: 13}.get(step)
    if 60_000 <= step < _DAY and _DAY % step == 0:
        period = int(_DAY // step)
    name = _FIXED.get(step) or f"every {pd.Timedelta(step, 'ms').to_pytimedelta()}"
    return Grid(
        (ticks - ticks[0]) / step, lambda i: times[0] + (i * step).astype("m8[ms]"), period, name
    )


def _monthly(times: np.ndarray, months: np.ndarray) -> Grid:
    ticks = months.astype(np.int64)
    step, offset = int(_usual_step(ticks)), (times - months).max()

    def at(i: np.ndarray) -> np.ndarray:
        month = months[0] + i * step
        return np.minimum(month + offset, (month + 1) - np.timedelta64(1, "D"))

    period = 12 // step if 12 % step == 0 else 1
    return Grid((ticks - ticks[0]) / step, at, period, _MONTHLY.get(step, f"every {step} months"))
