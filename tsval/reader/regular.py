"""Put one series' rows on an even grid, changing nothing that the user has not allowed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.reader.options import Options
from tsval.reader.spacing import FEW_GAPS, Spacing, check_length
from tsval.series.grid import Grid, as_ticks, shown, values_per_day


class Rows(NamedTuple):
    """One series, in time order."""

    ds: np.ndarray
    lines: np.ndarray  # 0 for a row that the file lacks
    values: dict[str, np.ndarray]  # y first

    def take(self, rows: slice | np.ndarray) -> "Rows":
        values = {name: column[rows] for name, column in self.values.items()}
        return Rows(self.ds[rows], self.lines[rows], values)

    def then(self, later: "Rows") -> "Rows":
        values = {name: np.append(own, later.values[name]) for name, own in self.values.items()}
        return Rows(np.append(self.ds, later.ds), np.append(self.lines, later.lines), values)


@dataclass
class Regulariser:
    spacing: Spacing
    options: Options
    if_blank: dict[str, object]  # by covariate in which a blank means none
    log: list[str]
    other_remedy: str = ""  # for a gap, besides filling it
    filled: dict[str, dict[str, list]] = field(default_factory=dict)  # as in `FileRecord`
    _spacings: dict[str, int | None] = field(default_factory=dict)  # those met, and their periods
    _n_values: int = 0

    def regularise(self, rows: Rows, series: str) -> tuple[Rows, Rows]:
        """The series, and any rows after its last value."""
        name = repr(series)
        repeated = rows.ds[1:] == rows.ds[:-1]
        if repeated.any():
            rows = self._merged(rows, int(repeated.argmax()), name)
        present = np.flatnonzero(~np.isnan(rows.values["y"]))
        if not len(present):
            raise ValueError(f"{name} has no values: remove it, or choose a column with --target")
        first, stop = present[0], present[-1] + 1
        if empty_ends := len(rows.ds) - (stop - first):
            span = f"{shown(rows.ds[first])} to {shown(rows.ds[stop - 1])}"
            outside = f"{empty_ends} rows outside have" if empty_ends > 1 else "1 row outside has"
            self.log.append(f"{name} runs from {span}; {outside} no value")
        past = self._evenly_spaced(rows.take(slice(first, stop)), name, stop == len(rows.ds))
        if self.options.missing in ("interpolate", "previous", "zero"):
            past = self._filled(past, self.options.missing, series)
        return past, rows.take(slice(stop, None))

    def common_spacing(self) -> tuple[str, int | None]:
        """The spacing that the series so far share, and its period."""
        if len(self._spacings) != 1:
            return "with no common spacing", None
        return next(iter(self._spacings.items()))

    def _merged(self, rows: Rows, first: int, name: str) -> Rows:
        if not (rule := self.options.duplicates):
            raise ValueError(
                f"{name} repeats {shown(rows.ds[first])} (lines {rows.lines[first]} and "
                f"{rows.lines[first + 1]}): pass --duplicates first, last, mean or sum, or --id if "
                "the file holds several series, or --every if it lists events"
            )
        others = "mean" if rule == "sum" else rule  # two prices don't add up
        how = {c: others if values.dtype == float else "last" for c, values in rows.values.items()}
        groups = pd.DataFrame(rows.values).groupby(rows.ds)
        merged = groups.agg(how | {"y": rule}).where(groups.count() > 0)
        self.log.append(f"{name}: took the {rule} of the values at each repeated date")
        ds, firsts = np.unique(rows.ds, return_index=True)
        return Rows(ds, rows.lines[firsts], {c: merged[c].to_numpy() for c in rows.values})

    def _evenly_spaced(self, rows: Rows, name: str, has_no_later_rows: bool) -> Rows:
        grid, empty = self.spacing.of(rows.ds), np.isnan(rows.values["y"])
        missing = self.options.missing
        has_few_gaps = grid is not None and np.sum(~empty) >= (1 - FEW_GAPS) * grid.length
        if missing in (None, "skip") and self.options.few_gaps and has_few_gaps:
            missing = "keep"
        if missing == "skip":
            return self._consecutive(rows, empty, name)
        if grid is None:
            fault = self.spacing.own(rows.ds).first_fault(rows.ds)
            raise ValueError(
                f"{name} is not evenly spaced: it {fault}. Correct the dates, or pass --every to "
                "group its rows by a longer period. If they are readings with no season, you may "
                "pass --missing skip to take them as consecutive"
            )
        fault = _first_gap(rows, grid, empty)
        if fault and not missing:
            raise ValueError(
                f"{name} {fault}: pass --missing interpolate, previous or zero to fill"
                f"{self.other_remedy}"
            )
        if fault and missing == "keep":
            count = grid.length - np.sum(~empty)
            self.log.append(f"{name} {fault}; {count} of {grid.length} values stay missing")
        # A blank cell at the end says "not yet", where no row at all may say "none".
        length, left = grid.length, self.spacing.places_left(grid) if has_no_later_rows else 0
        if missing == "zero":
            length += left
        elif left:
            self.log.append(
                f"{name} ends on {shown(rows.ds[-1])}, before the file does, and is forecast from "
                "there; pass --missing zero if it has been 0 since"
            )
        self._n_values += length
        check_length(self._n_values, self.spacing.times[0], self.spacing.times[-1])
        self._note_spacing(rows.ds, grid)
        return rows if length == len(rows.ds) else _on_grid(rows, grid, length, self.if_blank)

    def _consecutive(self, rows: Rows, empty: np.ndarray, name: str) -> Rows:
        if _first_gap(rows, self.spacing.own(rows.ds), empty):
            self.log.append(f"{name}: missing values skipped, so the rest count as consecutive")
        rows = rows.take(~empty)
        self._note_spacing(rows.ds, self.spacing.own(rows.ds))
        return rows

    def _note_spacing(self, times: np.ndarray, grid: Grid) -> None:
        if len(times) < 3 or grid.name in self._spacings:
            return
        period = grid.period
        if self.options.missing == "skip" and times.dtype.kind == "M":
            days = times.astype("M8[D]")
            if np.any(days[1:] == days[:-1]):  # opening hours
                period = values_per_day(times)
        self._spacings[grid.name] = period

    def _filled(self, rows: Rows, missing: str, series: str) -> Rows:
        values, guessed = dict(rows.values), self.filled.setdefault(series, {})
        for column, cells in rows.values.items():
            count = pd.isna(cells).sum()
            if not count:
                continue
            # A day without sales had no price of 0, so covariates are never zeroed.
            filled, numeric = pd.Series(cells), cells.dtype == float
            how = missing if column == "y" or (numeric and missing != "zero") else "previous"
            if how == "zero":
                filled = filled.fillna(0)
            elif how == "interpolate":
                filled = filled.interpolate()
            values[column] = carried_forward(filled.to_numpy())
            if how != "zero":  # which says that nothing happened, and so is no guess
                is_guess = pd.isna(cells) & pd.notna(values[column])
                guessed[column] = as_ticks(rows.ds[is_guess]).tolist()
            what = "values" if column == "y" else repr(column)
            self.log.append(f"{series!r}: filled {count} missing {what} ({how})")
        return rows._replace(values=values)


def carried_forward(cells: np.ndarray) -> np.ndarray:
    """With each missing value replaced by the latest one before it."""
    return cells[np.maximum.accumulate(np.where(pd.notna(cells), np.arange(len(cells)), 0))]


def _first_gap(rows: Rows, grid: Grid, empty: np.ndarray) -> str | None:
    """In words that follow a series' name."""
    fault = grid.first_fault(rows.ds)
    if fault or not empty.any():
        return fault
    return f"has no value at {shown(rows.ds[empty.argmax()])} (line {rows.lines[empty.argmax()]})"


def _on_grid(rows: Rows, grid: Grid, length: int, if_blank: dict[str, object]) -> Rows:
    """With a row of missing values for each time that is missing."""
    places = grid.positions.round().astype(int)

    def spread(cells: np.ndarray, whole: np.ndarray) -> np.ndarray:
        whole[places] = cells
        return whole

    values = {
        name: spread(cells, np.full(length, if_blank.get(name, np.nan), cells.dtype))
        for name, cells in rows.values.items()
    }
    ds = spread(rows.ds, grid.at(np.arange(length)).astype(rows.ds.dtype))
    return Rows(ds, spread(rows.lines, np.zeros(length, int)), values)
