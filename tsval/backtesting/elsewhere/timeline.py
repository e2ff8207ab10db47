"""A series' evenly spaced dates, as far back and ahead as its forecasts reach."""

import numpy as np

from tsval.series.grid import grid_of, shown

_MOST_STEPS = 1_000_000  # beyond the known dates; any more, and a date is surely mistyped
_DAY = np.timedelta64(1, "D")


def spacing_fault(times: np.ndarray) -> str | None:
    """Why these dates make no timeline, even if some are missing."""
    grid = grid_of(times)
    if grid.is_astray():
        return grid.first_fault(times)
    if grid.length > len(times) + _MOST_STEPS:
        return f"runs from {shown(times[0])} to {shown(times[-1])}, with few dates between"
    return None


class Timeline:
    """Position 0 is the first known date. Earlier ones are negative."""

    def __init__(self, known: np.ndarray, complete: bool) -> None:
        """`known` are sorted and distinct. If they are `complete`, each is one step on."""
        self._grid = grid = grid_of(known)
        self._known, self.period = known, grid.period
        if not complete and grid.length != len(known):
            self._known = grid.at(np.arange(grid.length)).astype(known.dtype)
            self._known[grid.positions.round().astype(int)] = known

    def between(self, start: int, stop: int) -> np.ndarray:
        """The dates at these positions; `start` is at most 0."""
        known, grid = self._known, self._grid
        before, after = np.arange(start, 0), grid.length + np.arange(stop - len(known))
        parts = [grid.at(before), known[: max(stop, 0)], grid.at(after)]
        return np.concatenate([part.astype(known.dtype) for part in parts])

    def positions(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the last date at or before each of some times, and whether it is that time."""
        start, dates = self._covering(times)
        places = np.searchsorted(dates, times, "right") - 1
        return places + start, dates[places] == times

    def unfinished(self, cutoffs: np.ndarray, snapshots: bool) -> np.ndarray:
        """Whether the period with the last date at or before each cutoff may still have run.

        A period runs until the next date, unless the dates are the ends of months. A cutoff takes
        in its whole day, or the whole period whose date it is. A snapshot takes in neither.
        """
        dates = self._covering(cutoffs)[1]
        places = np.searchsorted(dates, cutoffs, "right")
        own, following = dates[places - 1], dates[places]
        over = (own == cutoffs) & (not snapshots)
        if dates.dtype.kind == "M":
            over |= _ends_month(own) & _ends_month(following) & (following - own > _DAY)
            if not snapshots:
                over |= (cutoffs + _DAY == following) & (cutoffs == cutoffs.astype("M8[D]"))
        return ~over

    def _covering(self, times: np.ndarray) -> tuple[int, np.ndarray]:
        """A first position, and the dates from there until one after the last of these times."""
        start, stop, dates = 0, len(self._known), self._known
        first, last = times.min(), times.max()
        while dates[0] > first or dates[-1] <= last:
            if stop - start > len(self._known) + _MOST_STEPS:
                far = first if dates[0] > first else last
                raise ValueError(f"{shown(far)} lies far from the series' other dates: correct it")
            if dates[0] > first:  # double the reach, so that few rounds are needed
                start = 2 * start - 1
            else:
                stop = 2 * stop - len(self._known) + 1
            dates = self.between(start, stop)
        return start, dates


def _ends_month(dates: np.ndarray) -> np.ndarray:
    return dates.astype("M8[M]") != (dates + _DAY).astype("M8[M]")
