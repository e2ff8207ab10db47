"""Which dates a sheet's forecasts are for, and when they were made."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.own_data.sheets import headings
from tsval.reader.column import Column, Table
from tsval.reader.dates import find_dates, is_value, is_written_date
from tsval.reader.options import Options
from tsval.series.dates import Dates
from tsval.series.parsing import from_digits


def split_off_dates(
    table: Table, options: Options, apart: list[str | None], log: list[str]
) -> tuple[Table, Dates | None]:
    """The table without its columns of dates, and those dates. `apart` are known to be others."""
    rest = {name: column for name, column in table.items() if name not in apart}
    # The reader may drop rows that sum up others. This column tells which, and is no date to it.
    first = next(iter(table.values()))
    rest[""] = Column.of("", ["0"] * len(first), np.arange(len(first)))
    rest, dates, used = find_dates(rest, replace(options, target=""), log)
    if dates is None:
        log.append("no dates, so rows are taken in file order")
    else:
        log.append(f"dates from {' and '.join(map(repr, used))}")
    kept = rest[""].lines
    return {name: column.take(kept) for name, column in table.items() if name not in used}, dates


def lag_column(table: Table, given: str | None) -> str | None:
    if given is None:
        return next(filter(headings.LAG.fullmatch, table), None)
    if given.isdecimal() and given not in table:
        return None
    check_choice("--lag column", given, list(table))
    return given


def read_lags(column: Column) -> np.ndarray:
    """From cells such as 3, "Lag 3" or "M-3"."""

    def lag(cell: str) -> float:
        found = re.fullmatch(r"(?:[^\W\d]+[\s_+-]*)?(\d+)(?:[.,]0*)?(?:\s*[^\W\d]+)?", cell)
        return float(found[1]) if found else np.nan

    lags = column.map(lag, float)
    wrong = np.isnan(lags) & ~column.equals("")
    if wrong.any():
        raise ValueError(f"{column.quote(wrong.argmax())} is no number of steps ahead: correct it")
    return lags


def as_steps(lags: np.ndarray, log: list[str]) -> np.ndarray:
    """To many planners lag 0 is the forecast made as the period begins."""
    if not np.any(lags == 0):
        return lags
    log.append("the lags start at 0, which is taken as one step ahead")
    return lags + 1


def cutoff_column(table: Table, options: Options, given: str | None) -> str | None:
    """The one that is named so, or else the earlier of two columns of dates."""
    if given is not None:
        check_choice("--cutoff column", given, list(table))
        return given
    for name, column in table.items():
        if name != options.date and headings.CUTOFF.search(name) and column.mostly(is_value):
            return name
    dated = [name for name, column in table.items() if _holds_dates(column)]
    if len(dated) != 2:
        return None
    first, second = (pd.Series(read_cutoffs(table[name], options, [])) for name in dated)
    earlier = dated[0] if (first < second).sum() > (second < first).sum() else dated[1]
    (later,) = set(dated) - {earlier}
    return earlier if earlier != options.date and table[later].n_distinct > 1 else None


def _holds_dates(column: Column) -> bool:
    """Written out, or as digits such as 202403 under a heading such as "Forecast month"."""
    if headings.TIME.search(column.name) and column.share(str.isdecimal) == 1:
        return from_digits(np.array(column.sample, float)) is not None
    return column.mostly(is_written_date)


def read_cutoffs(column: Column, options: Options, log: list[str]) -> pd.Index:
    """A row without a forecast may lack its cutoff."""
    filled = ~column.equals("")
    own = column.take(filled)
    # The reader looks for dates in a table that has values too.
    table = {
        column.name: own,
        "": replace(own, cells=Column.of("", ["0"] * len(own), own.lines).cells),
    }
    dates = find_dates(table, replace(options, date=column.name, target=""), log)[1]
    if dates is None or len(dates) < len(own):
        raise ValueError(f"{column.name!r} mixes years, quarters or months: write its dates alike")
    return pd.Index(pd.Series(as_times(dates), np.flatnonzero(filled)).reindex(range(len(column))))


def as_times(dates: Dates) -> pd.Index:
    times = pd.Index(dates.times)
    return times if dates.offsets is None else times.tz_localize("UTC")


def by_lag(frame: pd.DataFrame, forecasts: list[str], log: list[str]) -> pd.DataFrame:
    """Columns such as "Lag 1" and "Lag 3" are one model's forecasts from different cutoffs."""
    found = [headings.LAGGED.fullmatch(name) for name in forecasts]
    lagged = [match for match in found if match]
    if not forecasts or len(lagged) < len(found):
        return frame
    log.append("each column of forecasts is taken as made as many steps ahead as its name says")
    rest = frame.drop(columns=forecasts)
    steps = as_steps(np.array([int(match["lag"]) for match in lagged]), log)
    parts = [
        rest.assign(model=match["model"] or "forecast", step=step, forecast=frame[match[0]].array)
        for match, step in zip(lagged, steps)
    ]
    return pd.concat(parts)
