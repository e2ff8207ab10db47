"""Where a series' rows, past and future, lie in the day, the week, the year and the holidays."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from tsval.autogears.public_holidays import holidays_of
from tsval.series.collection import TimeSeries

_DAY = np.timedelta64(1, "D")
_MARGIN = 40  # days before and after the rows, whose holidays can reach them


class Timeline:
    """`n` past rows, of `length` in all. `times` are by the local clock, or None."""

    def __init__(
        self, times: np.ndarray | None, n: int, length: int, period: int, country: str | None
    ) -> None:
        self.times, self.n, self.length = times, n, length
        self.period, self.country = period, country
        self.days = np.inf if times is None else float(np.median(np.diff(times)) / _DAY)  # a step

    @staticmethod
    def of(series: TimeSeries, period: int, horizon: int, country: str | None) -> "Timeline":
        """The series of a panel mostly share their dates, and so get the same object."""
        n, dates = len(series.train), series.dates
        if dates is None or dates.times.dtype.kind != "M":
            if country:
                raise ValueError(
                    "holidays need dates: give the series a date index, or a column ds"
                )
            return _shared(None, n, n + horizon, period, None)
        times = series.times(0, n + horizon).local.astype("M8[s]")
        return _shared(times.tobytes(), n, n + horizon, period, country)

    @property
    def span(self) -> float:
        """The days that the past covers."""
        return (
            0 if self.times is None else (self.times[self.n - 1] - self.times[0]) / _DAY + self.days
        )

    @cached_property
    def dates(self) -> np.ndarray:
        return np.asarray(self.times).astype("M8[D]")

    @cached_property
    def weekday(self) -> np.ndarray:
        """0 is Monday."""
        return (self.dates.astype(int) + 3) % 7

    def share_of(self, unit: str) -> np.ndarray:
        """How much of its day ("D"), month ("M") or year ("Y") has passed at each row."""
        times = np.asarray(self.times)
        own = times.astype(f"M8[{unit}]")
        start, end = own.astype(times.dtype), (own + 1).astype(times.dtype)
        return (times - start) / (end - start)

    def places(self) -> Iterator[np.ndarray]:
        """Each row's place in the season, by the clock if there is one; then in the week."""
        if self.days < 1:
            slots = np.round(self.share_of("D") / self.days).astype(int)
            yield from (slots, self.weekday, 7 * slots + self.weekday)
        elif self.days == 1:
            yield self.weekday
        elif self.period > 1:
            yield np.arange(self.length) % self.period

    @cached_property
    def holiday_dates(self) -> dict[str, np.ndarray]:
        if not self.country:
            return {}
        first, last = (self.dates[[0, -1]] + [-_MARGIN, _MARGIN]).astype("M8[Y]").astype(int) + 1970
        return holidays_of(self.country, int(first), int(last))

    def counts(self, dates: np.ndarray) -> np.ndarray:
        """How many of these dates fall in each row."""
        starts, step = self.dates, max(1, round(self.days))
        if self.days >= 28:  # such rows stand for whole months, whichever day names them
            starts = starts.astype("M8[M]").astype("M8[D]")
        ends = np.append(starts[1:], starts[-1] + step) if step > 1 else starts + 1
        return 1.0 * (np.searchsorted(dates, ends) - np.searchsorted(dates, starts))

    def holidays(self, after: int) -> np.ndarray:
        """By row and holiday: whether the row holds the day so many days after it."""
        columns = [self.counts(dates + after) for dates in self.holiday_dates.values()]
        return np.reshape(columns, (len(columns), self.length)).T


@lru_cache(maxsize=8)
def _shared(times: bytes | None, n: int, length: int, period: int, country: str | None) -> Timeline:
    return Timeline(np.frombuffer(times, "M8[s]") if times else None, n, length, period, country)
