"""Tell a list of events, such as orders or admissions, from a table of regular series."""

import re

import numpy as np

from tsval.reader.column import Column, Table
from tsval.reader.dates import is_written_date
from tsval.reader.decisions import listed
from tsval.reader.ids import EVENT_LABEL, FEW_REPEATS, SERIES_LABEL, has_few_values, rows_by_name
from tsval.reader.numbers import as_numbers, is_numeric
from tsval.reader.periods import PERIODS, are_dates_alone
from tsval.reader.spacing import FEW_GAPS, distinct
from tsval.reader.times import is_clock
from tsval.series.grid import grid_of

_FEWEST_EVENTS = 10  # fewer rows show no pattern
_MANY_REPEATS = 0.1  # of the rows: too many to be mistakes
_MOST_CATEGORIES = 50  # of a driver; more are names or free text
# A last word such as that of "till_no", "Stock code" or "VisitID".
_CODE = re.compile(
    r"(?i:(.*[\W_])?(id|no|nr|code|key|ref|zip|postcode|phone|ean|barcode)\.?|.*[\W_]number|.*#)"
    r"|.*[a-z](I[Dd]|N[or]|Number|Code|Key)"
)


def is_regular(times: np.ndarray, ids: Column | None, allow_repeats: bool) -> bool:
    """Whether the series have a row at nearly every step of a grid, and seldom two."""
    n_times = n_places = 0
    for _, rows in rows_by_name(ids, len(times)):
        grid = grid_of(distinct(times[rows]))
        if grid.is_astray():
            return False
        n_times, n_places = n_times + len(grid.positions), n_places + grid.length
    few_repeats = len(times) - n_times <= max(1, FEW_REPEATS * len(times))
    return n_times >= (1 - FEW_GAPS) * n_places and (few_repeats or allow_repeats)


def has_many_repeats(times: np.ndarray, ids: Column | None) -> bool:
    """Whether too many rows share a series and a time for that to be a mistake."""
    n_times = sum(len(distinct(times[rows])) for _, rows in rows_by_name(ids, len(times)))
    return len(times) - n_times >= max(_FEWEST_EVENTS / 2, _MANY_REPEATS * len(times))


def are_scattered(times: np.ndarray, ids: Column | None) -> bool:
    """Whether neither the longest series nor the file as a whole keeps to any step."""
    longest = max((rows for _, rows in rows_by_name(ids, len(times))), key=len)
    return len(times) >= _FEWEST_EVENTS and _keep_no_step(times[longest]) and _keep_no_step(times)


def _keep_no_step(times: np.ndarray) -> bool:
    grid = grid_of(distinct(times))
    return not grid.is_even() and bool(np.mean(np.diff(grid.positions) == 1) < 0.5)


def labels(table: Table, times: np.ndarray) -> list[str]:
    """The columns of a list that name or describe its rows, and measure nothing."""
    return [name for name, column in table.items() if _is_label(column, times)]


def _is_label(column: Column, times: np.ndarray) -> bool:
    if EVENT_LABEL.fullmatch(column.name) or _CODE.fullmatch(column.name):
        return True
    if is_numeric(column):
        return bool(SERIES_LABEL.fullmatch(column.name)) or _is_running_number(column, times)
    if column.mostly(is_written_date) or column.mostly(is_clock):
        return True
    return not has_few_values(column, min(_MOST_CATEGORIES, len(column) / 3))


def _is_running_number(column: Column, times: np.ndarray) -> bool:
    """Whole numbers that go up one by one as time passes."""
    sample = column.sample
    if not all(map(str.isdecimal, sample)) or len(set(sample)) < len(sample) / 3:
        return False
    numbers = as_numbers(column, "point")
    steps = np.diff(numbers[np.lexsort((numbers, times))])
    return bool(np.mean((steps == 0) | (steps == 1)) > 0.9 and np.mean(steps == 1) > 0.1)


def possible_ids(table: Table) -> list[str]:
    """The columns by which a list could be split into series, the likeliest first."""
    names = [
        name
        for name, column in table.items()
        if (SERIES_LABEL.fullmatch(name) or not is_numeric(column))
        and not EVENT_LABEL.fullmatch(name)
        and not column.mostly(is_written_date)
        and has_few_values(column, len(column) / 3 if SERIES_LABEL.fullmatch(name) else 20)
    ]
    return sorted(names, key=lambda name: not SERIES_LABEL.fullmatch(name))


def advice(table: Table, times: np.ndarray, target: str | None, id: str | None) -> str:
    """For a list that was to be read as it stands: the options that would make series of it."""
    every = next((name for name in ("day", "week") if _mostly_has_rows(name, times)), "month")
    skipped = [id, *labels(table, times)]
    measures = [name for name in table if name not in skipped and is_numeric(table[name])]
    text = f"the file looks like a list of events, such as orders: pass --every {every} "
    if target or len(measures) == 1:
        text += f"--aggregate sum to add up {target or measures[0]!r} by {every}"
    elif measures:
        text += f"--aggregate sum, and --target with one of {listed(measures)}"
    else:
        text += f"--aggregate count to count its rows by {every}"
    if target or measures:
        text += ", or --aggregate count to count the rows. For readings take mean or last"
    periods = [name for name in PERIODS if name != "hour" or not are_dates_alone(times)]
    text += f". The periods are {', '.join(periods)}"
    if not id and (names := possible_ids(table)):
        text += f". For a series for each {' or '.join(map(repr, names[:3]))}, name it with --id"
    if empty := [name for name in table if not table[name].sample]:  # it may be the real cause
        text += f". No row has a value in {listed(empty)}"
    return text


def _mostly_has_rows(every: str, times: np.ndarray) -> bool:
    numbers = distinct(PERIODS[every].number(times))
    return len(numbers) > (numbers[-1] - numbers[0]) / 2
