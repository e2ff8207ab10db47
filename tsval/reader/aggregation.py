"""One value a period, from a list of events or from a series with shorter steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.reader.decisions import listed
from tsval.reader.periods import HOUR, PERIODS, are_dates_alone, finished, finished_by_events
from tsval.reader.regular import Regulariser, Rows, carried_forward
from tsval.reader.spacing import FEW_GAPS, check_length, distinct, is_full
from tsval.series.dates import Dates, OffsetChanges
from tsval.series.grid import as_ticks, grid_of, shown

_VERBS = {"sum": "the sum of", "mean": "the mean of", "last": "the last value of"}


class NamedRows(NamedTuple):
    name: str
    rows: Rows
    dates: Dates  # of the rows, with any offsets from UTC


@dataclass
class Aggregator:
    every: str
    how: str  # a count is the sum of a column of ones
    if_blank: dict[str, object]  # as in `Regulariser`
    log: list[str]
    filled: dict[str, dict[str, list]] = field(default_factory=dict)  # as in `FileRecord`
    _part_hour: np.timedelta64 = field(default_factory=lambda: 0 * HOUR)  # of a zone's offset

    def __post_init__(self) -> None:
        self._period, self._adds_up = PERIODS[self.every], self.how in ("sum", "count")

    def check(self, dates: Dates) -> None:
        """Refuse a period that is shorter than the file's own steps."""
        if dates.offsets is not None and self.every == "hour":
            self._part_hour = dates.offsets[0] % HOUR
        if not are_dates_alone(dates.local) and self.every != "hour":
            return
        times = distinct(dates.times)
        if self.every == "hour" and are_dates_alone(dates.local):
            raise ValueError("the dates have no time of day: pass --every day, or a longer period")
        if len(times) > 5 and np.diff(times).min() > self._period.longest:
            grid = grid_of(times)
            if is_full(grid):
                raise ValueError(
                    f"the file is {grid.name}, and cannot be split by {self.every}: "
                    "pass --every with a longer period"
                )

    def of_events(self, series: list[NamedRows]) -> list[NamedRows]:
        """Each series runs from its first event to the end of the file."""
        clocks = [self._clock(each.dates) for each in series]
        has_value = [~np.isnan(each.rows.values["y"]) for each in series]
        times = np.sort(np.concatenate([clock[own] for clock, own in zip(clocks, has_value)]))
        if not len(times):
            raise ValueError("no row has a value: choose another column with --target")
        whole = finished_by_events(self._period, times)
        self._log_unfinished("", times, whole)
        self._log_empty(times, whole)
        blanks = np.concatenate([clock[~own] for clock, own in zip(clocks, has_value)])
        if count := np.sum(blanks <= times[-1]):
            self.log.append(f"rows left out, being without a value: {count:,}")
        plan = np.sort(blanks[blanks.astype("M8[D]") > times[-1].astype("M8[D]")])
        stop = self._end_of_plan(times, plan) if len(plan) else whole.stop
        found, n_values = [], 0
        for each, clock, own in zip(series, clocks, has_value):
            numbers = self._period.number(clock)
            first = max(whole.start, numbers[own].min()) if own.any() else whole.stop
            if first < whole.stop:
                n_values += stop - first
                check_length(n_values, times[0], times[-1])
                rows = self._grouped(
                    each.rows, numbers, range(first, stop), whole.stop, is_list=True
                )
                found.append(each._replace(rows=rows))
        return self._log_left_out(series, found)

    def of_regular(self, series: list[NamedRows], finer: Regulariser, ask: bool) -> list[NamedRows]:
        """Each series' gaps are settled first. With `ask`, a sum with a gap in it is an error."""
        found = []
        for each in series:
            past, future = finer.regularise(each.rows, each.name)
            clock = partial(self._clock_of_times, each.dates.offset_changes())
            rows = past.then(future)
            whole, planned = (self._finished(part.ds, finer, clock) for part in (past, rows))
            self._log_unfinished(f" of {each.name!r}", clock(past.ds), whole)
            if not whole:
                continue
            numbers = self._period.number(clock(rows.ds))
            span = range(whole.start, max(whole.stop, planned.stop))
            grouped = self._grouped(rows, numbers, span, whole.stop, is_list=False)
            gaps = np.intersect1d(numbers[: len(past.ds)][np.isnan(past.values["y"])], whole)
            self._log_gaps(each.name, gaps, len(whole), ask, finer.options.few_gaps)
            self.filled[each.name] = {
                column: as_ticks(self._starts(np.unique(numbers[guessed]))).tolist()
                for column, ticks in finer.filled.get(each.name, {}).items()
                if (guessed := np.isin(as_ticks(rows.ds), ticks)).any()
            }
            found.append(each._replace(rows=grouped))
        return self._log_left_out(series, found)

    def describe(self, targets: list[str], covariates: dict[str, np.ndarray], dates: Dates) -> None:
        what = "the number of rows"
        if self.how != "count":
            what = f"{_VERBS[self.how]} {listed(targets)}"
        text = f"took {what} in each {self.every}"
        if self.every == "week":
            text += ", from Monday to Sunday"
        if dates.offsets is not None and self.every != "hour":
            text += ", by the clock as written and not in UTC"
        self.log.append(text)
        numbers = [name for name, cells in covariates.items() if cells.dtype == float]
        texts = [name for name in covariates if name not in numbers]
        for names, how in ((numbers, "mean"), (texts, "commonest value")):
            if names:
                how = "last value" if self.how == "last" else how
                self.log.append(
                    f"kept each {self.every}'s {how} of {listed(names)}, as possible drivers"
                )

    def _clock(self, dates: Dates) -> np.ndarray:
        """Days go by the local clock, and hours by UTC, in which none is skipped or repeated."""
        return dates.times + self._part_hour if self.every == "hour" else dates.local

    def _clock_of_times(self, changes: OffsetChanges, times: np.ndarray) -> np.ndarray:
        return self._clock(Dates(times).with_offset_changes(changes))

    def _starts(self, numbers: np.ndarray) -> np.ndarray:
        return self._period.start(numbers) - self._part_hour

    def _finished(self, times: np.ndarray, finer: Regulariser, clock: Callable) -> range:
        """The periods that a regular series covers from its first step to its last."""
        grid = finer.spacing.own(times) if len(times) > 2 else finer.spacing.of(times)
        if grid is None:
            return range(0)
        before, after = clock(grid.at(np.array([-1, grid.length])))
        return finished(self._period, clock(times), before, after)

    def _end_of_plan(self, times: np.ndarray, plan: np.ndarray) -> int:
        """The first period that the rows past the last value do not see out."""
        if self.every == "hour":
            return int(self._period.number(plan[-1])) + 1
        days = distinct(np.append(times, plan).astype("M8[D]")).astype("M8[ms]")
        return finished_by_events(self._period, days).stop

    def _grouped(
        self, rows: Rows, numbers: np.ndarray, span: range, end: int, is_list: bool
    ) -> Rows:
        """A row for each period of the span. From `end` on they hold planned drivers alone."""
        inside = (span.start <= numbers) & (numbers < span.stop)
        rows, places, length = rows.take(inside), numbers[inside] - span.start, len(span)
        is_past = np.arange(length) < end - span.start
        n_rows = np.bincount(places, minlength=length)
        values = {}
        for name, cells in rows.values.items():
            known = pd.notna(cells)
            n_known = np.bincount(places[known], minlength=length)
            if name == "y":
                column = _aggregate(self.how, cells[known], places[known], n_known)
                if self.how == "sum":
                    unknown = n_known < n_rows  # a list's blanks are left out, unless all are blank
                    column[unknown & (n_known == 0) if is_list else unknown] = np.nan
                column[~is_past] = np.nan
            else:
                column = self._driver(name, cells[known], places[known], n_known)
                column = np.where(is_past & (n_rows == 0), carried_forward(column), column)
                column[~is_past & (n_known < n_rows)] = np.nan  # half a plan is no plan
            values[name] = column
        lines = np.zeros(length, int)
        lines[places[::-1]] = rows.lines[::-1]
        grouped = Rows(self._starts(np.arange(span.start, span.stop)), lines, values)
        # A mean of nothing is a gap, or a closed day if it recurs. The spacing will tell which.
        return grouped if self._adds_up else grouped.take(n_rows > 0)

    def _driver(
        self, name: str, cells: np.ndarray, places: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        none = self.if_blank.get(name)
        if self.how == "last":
            column = _aggregate("last", cells, places, counts)
        elif cells.dtype == float:
            column = _aggregate("mean", cells, places, counts)
        else:
            named = cells != none  # a week with one feast in it is that feast's week
            column = _mode(cells[named], places[named], len(counts))
        if none is not None:
            column[pd.isna(column)] = none
        return column

    def _log_unfinished(self, whose: str, times: np.ndarray, whole: range) -> None:
        first, last = self._period.number(times[[0, -1]])
        why = f"{self.every}{whose} as unfinished, since the rows"
        if first < whole.start:
            self.log.append(f"left out the first {why} begin on {shown(times[0])}")
        if last >= whole.stop:
            self.log.append(f"left out the last {why} end on {shown(times[-1])}")

    def _log_empty(self, times: np.ndarray, whole: range) -> None:
        """An outage or a stray date would otherwise pass for a time without events."""
        if not self._adds_up or not whole:
            return
        busy = distinct(self._period.number(times))
        busy = np.r_[whole.start - 1, busy[(whole.start <= busy) & (busy < whole.stop)], whole.stop]
        runs = np.diff(busy) - 1
        text = f"a series is 0 in each {self.every} without a row, from its first row on"
        if runs.any():
            start = self._starts(busy[runs.argmax()] + 1)
            text += (
                f"; the file has none in {runs.sum():,} of {len(whole):,} {self.every}s, "
                f"at most {runs.max():,} running (from {shown(start)})"
            )
        self.log.append(text)

    def _log_gaps(self, name: str, gaps: np.ndarray, length: int, ask: bool, few: bool) -> None:
        if not len(gaps):
            return
        text = (
            f"{name!r} lacks values in {len(gaps):,} of {length:,} {self.every}s, first in that of "
            f"{shown(self._starts(gaps)[0])}"
        )
        if not self._adds_up:
            self.log.append(f"{text}; the values that it has are used")
            return
        text += ", so their sums are unknown"
        remedy = "pass --missing zero if nothing happened then, or else --missing interpolate"
        if len(gaps) == length or (ask and not (few and len(gaps) <= FEW_GAPS * length)):
            raise ValueError(f"{text}: {remedy}")
        self.log.append(f"{text}; {remedy}")

    def _log_left_out(self, series: list[NamedRows], found: list[NamedRows]) -> list[NamedRows]:
        if not found:
            raise ValueError(
                f"the file covers no whole {self.every}: pass --every with a shorter period"
            )
        kept = {each.name for each in found}
        if lost := [each.name for each in series if each.name not in kept]:
            self.log.append(f"left out, with no value in a finished {self.every}: {listed(lost)}")
        return found


def _aggregate(how: str, cells: np.ndarray, places: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the cells, which are in time order, at each place. `counts` says how many each has."""
    if how == "last":
        latest = np.full(len(counts), -1)
        np.maximum.at(latest, places, np.arange(len(cells)))
        return np.append(cells, np.nan)[latest]
    sums = np.bincount(places, cells, len(counts)).astype(float)
    return sums / np.where(counts, counts, np.nan) if how == "mean" else sums


def _mode(cells: np.ndarray, places: np.ndarray, length: int) -> np.ndarray:
    """The commonest text at each place; of equals, the first in the alphabet."""
    column = np.full(length, np.nan, object)
    codes, texts = pd.factorize(cells, sort=True)
    pairs, counts = np.unique(places * len(texts) + codes, return_counts=True)
    place, code = np.divmod(pairs, max(1, len(texts)))
    order = np.lexsort((-counts, place))
    winners = order[np.unique(place[order], return_index=True)[1]]
    column[place[winners]] = texts[code[winners]]
    return column
