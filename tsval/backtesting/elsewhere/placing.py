"""Where each row of a table of forecasts, and its cutoff, lie among the values of its series.

A position counts the steps along a series' timeline, on which its history starts at 0.
"""

from collections.abc import Hashable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.backtesting.elsewhere.table import ForecastTable, Histories
from tsval.backtesting.elsewhere.timeline import Timeline, spacing_fault
from tsval.series.collection import TimeSeries
from tsval.series.dates import Dates
from tsval.series.frames import rows_by_code
from tsval.series.grid import shown


class Pairs(NamedTuple):
    """The distinct pairs of a series and a time among some rows, by series and then by time."""

    series: np.ndarray
    times: np.ndarray
    of_row: np.ndarray  # each row's pair


def _pairs(series: np.ndarray, times: np.ndarray) -> Pairs:
    codes, distinct = pd.factorize(times, sort=True)
    keys, of_row = np.unique(series * len(distinct) + codes, return_inverse=True)
    return Pairs(keys // len(distinct), distinct[keys % len(distinct)], of_row)


class Timelines:
    """Those of a table's series, which turn dates into positions and back."""

    def __init__(self, table: ForecastTable, histories: Histories) -> None:
        assert table.ds is not None
        self._table, self._ds = table, table.ds
        # Local times for dates, and UTC for times of day: summer time then disturbs neither.
        self._local = table.ds.offsets is None or table.ds.by_the_day()
        self._dates = _pairs(table.series, self.times_of(table.ds, "ds"))
        self._cache: dict[tuple[bytes, bool], Timeline] = {}  # most series share their dates
        by_series = np.split(self._dates.times, np.bincount(self._dates.series).cumsum()[:-1])
        self.of_series = list(map(self._timeline, table.ids, by_series, histories))

    def times_of(self, dates: Dates, name: str) -> np.ndarray:
        """On the same clock as the table's `ds`."""
        if dates.are_numbers != self._ds.are_numbers:
            own, other = ("numbers", "dates") if dates.are_numbers else ("dates", "numbers")
            raise ValueError(f"{name} has {own}, but the table's ds has {other}: match them")
        times = dates.local if self._local else dates.times
        return times if dates.are_numbers else times.astype(self._ds.times.dtype, copy=False)

    def as_dates(self, times: np.ndarray) -> Dates:
        """The way back, into the table's time zone."""
        zone = self._ds.zone
        return Dates(times) if zone is None else Dates.in_zone(times, zone, are_local=self._local)

    def _timeline(self, name: Hashable, times: np.ndarray, history: TimeSeries | None) -> Timeline:
        """That of its history, or else of its own `times`, or else of the whole table's."""
        if history is not None:
            times = self.times_of(history.times(0, len(history)), "the history")
        key = times.tobytes(), history is None
        if key not in self._cache:
            if history is None:
                timeline = Timeline(self._evenly_spaced(name, times), complete=False)
            elif len(times) > 1:
                timeline = Timeline(times, complete=True)
            else:  # one value shows no spacing, but must keep the position 0
                later = self._all_dates[self._all_dates > times[0]]
                timeline = Timeline(np.union1d(times, later), complete=False)
            self._cache[key] = timeline
        return self._cache[key]

    def _evenly_spaced(self, name: Hashable, times: np.ndarray) -> np.ndarray:
        if len(times) > 1 and not spacing_fault(times):
            return times
        if fault := spacing_fault(self._all_dates):
            raise ValueError(
                f"{name} {spacing_fault(times) or fault}, so its steps cannot be counted: "
                "correct the date, or give the history"
            )
        return self._all_dates

    @cached_property
    def _all_dates(self) -> np.ndarray:
        """The table's dates. A single one shows no spacing, so its cutoffs then count too."""
        dates, table = np.unique(self._dates.times), self._table
        if len(dates) > 1 or table.cutoff is None:
            return dates
        return np.union1d(dates, self.times_of(table.cutoff[table.has_forecast], "cutoff"))

    def positions(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Of the last date at or before each time, and whether it is that time."""
        positions, exact = np.zeros(len(pairs.times), int), np.ones(len(pairs.times), bool)
        for timeline, own in self._groups(pairs.series):
            positions[own], exact[own] = timeline.positions(pairs.times[own])
        return positions, exact

    def row_positions(self) -> np.ndarray:
        positions, exact = self.positions(self._dates)
        if not exact.all():
            at = exact.argmin()
            series = self._dates.series[at]
            near = self.of_series[series].between(min(positions[at], 0), positions[at] + 1)[-1]
            raise ValueError(
                f"{self._table.ids[series]} has a forecast for {shown(self._dates.times[at])}, but "
                f"its history has dates like {shown(near)}: date the periods alike in both"
            )
        return positions[self._dates.of_row]

    def unfinished(self, series: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
        """Whether each cutoff may lie within a period, whose value was then unknown."""
        found = np.zeros(len(cutoffs), bool)
        for timeline, own in self._groups(series):
            found[own] = timeline.unfinished(cutoffs[own], self._table.snapshots)
        return found

    def _groups(self, series: np.ndarray) -> list[tuple[Timeline, np.ndarray]]:
        """The places in `series` that share each timeline, so that it serves them at once."""
        numbers = {timeline: i for i, timeline in enumerate(dict.fromkeys(self.of_series))}
        codes = np.array([numbers[timeline] for timeline in self.of_series])[series]
        return [(timeline, own) for timeline, own in zip(numbers, rows_by_code(codes)) if len(own)]

    def dates(self, starts: np.ndarray, stops: np.ndarray) -> list[Dates]:
        """Of each series, between these positions."""

        @cache
        def between(timeline: Timeline, start: int, stop: int) -> Dates:
            return self.as_dates(timeline.between(start, stop))

        return list(map(between, self.of_series, starts.tolist(), stops.tolist()))


class Placing(NamedTuple):
    position: np.ndarray  # by row of the table
    rows: np.ndarray  # those that hold a forecast
    step: np.ndarray  # by each of `rows`, as is the next
    revised: np.ndarray  # whether a later forecast in its window replaces it
    windows: Pairs  # of `rows`: a series, and the position of a cutoff
    stated_cutoffs: np.ndarray | None  # by window: the latest that the table gives


def place(table: ForecastTable, timelines: Timelines) -> Placing:
    """Cutoffs between the same two dates make one window, and the latest forecast counts."""
    position, rows = timelines.row_positions(), np.flatnonzero(table.has_forecast)
    revised, stated_cutoffs = np.zeros(len(rows), bool), None
    if table.cutoff is None:
        assert table.step is not None
        windows = _pairs(table.series[rows], position[rows] - table.step[rows])
    else:
        stated = _pairs(table.series[rows], timelines.times_of(table.cutoff[rows], "cutoff"))
        series, cutoffs, window_of_stated = _pairs(stated.series, timelines.positions(stated)[0])
        windows = Pairs(series, cutoffs, window_of_stated[stated.of_row])
        is_latest = np.append(np.diff(window_of_stated) > 0, True)
        stated_cutoffs = stated.times[is_latest]
        if not is_latest.all():
            keys = [windows.of_row, position[rows]]
            if table.model is not None:
                keys.append(table.model[rows])
            latest = pd.Series(stated.of_row).groupby(keys).transform("max")
            revised = stated.of_row < latest.to_numpy()
    step = position[rows] - windows.times[windows.of_row]
    return Placing(position, rows, step, revised, windows, stated_cutoffs)
