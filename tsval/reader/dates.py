"""Which columns give the time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tsval.checks import check_choice
from tsval.reader.column import MISSING, Column, Table
from tsval.reader.numbers import is_number, is_numeric
from tsval.reader.options import Options
from tsval.reader.times import NOTE, is_clock, is_date, read_dates, span_of, without_note
from tsval.series.dates import Dates
from tsval.series.grid import evenness
from tsval.series.parsing import are_years, from_digits

ONLY_DATES = (
    "the file has only dates: add a column of values, or pass --every day --aggregate count"
)
PARTS = {
    "year": "year|yr|yyyy|jahr|a[nñ]o|année",
    "quarter": "quarter|qtr|q|quartal|trimestre",
    "month": "month|mo|mon|mnth|mm|monat|mes|mois|period",
    "week": "week|wk|kw|woche",
    "day": "day|dd|tag|d[ií]a|jour",
    "hour": "hour|hr|hh|stunde|hora|heure",
    "minute": "minute",
}
DATE_NAME = re.compile(
    r"ds|dates?|date[ _]?time|time(stamp)?|datum|fecha|period|year|quarter|month|week|jahr", re.I
)
_DATE_WORD = re.compile(rf"(?<![a-z])({DATE_NAME.pattern})(?![a-z])", re.I)
_COUNT_NAME = re.compile(r"t|day|index|step|unnamed: 0", re.I)
_STAMP_NAME = re.compile(r"created|updated|epoch|ts|.*[ _](at|time)", re.I)
_YEAR_OR_INFINITY = re.compile(r"\d{4}|-?[Ii]nf")
_FEW_UNDATED = 0.2  # of the rows; with more, a blank may mean the date above
_EXCEL_EPOCH = np.datetime64("1899-12-30")
_MOST_LABELS = 5000  # distinct years, quarters and months: three centuries have about so many


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(_YEAR_OR_INFINITY.fullmatch(without_note(cell)))


def is_written_date(cell: str) -> bool:
    return not is_number(cell) and is_date(cell)


def find_dates(
    table: Table, options: Options, log: list[str]
) -> tuple[Table, Dates | None, list[str]]:
    """The table without any rows that sum up others; its times; and the columns that they use.

    A list of events needs no other column, and may have rows that are not dated yet.
    """
    date, target, may_be_list = options.date, options.target, bool(options.every)
    if date not in (None, "none"):
        check_choice("--date column", date, list(table))
    written = [name for name in table if table[name].mostly(is_written_date)]
    if not may_be_list and len(written) == len(table):
        raise ValueError(ONLY_DATES)
    others = [name for name in table if name != target and (len(table) > 1 or may_be_list)]
    written = [name for name in written if name != target]
    if date == "none":
        return table, None, [n for n in others if n in written or DATE_NAME.fullmatch(n)]
    parts = _parts(others)
    if date is None and len(written) > 1:
        written = [name for name in written if table[name].n_distinct > 1] or written
        if len(written) > 1:
            raise ValueError(f"{' and '.join(map(repr, written))} hold dates: choose with --date")
    if date in written or (date is None and written):
        used = [date or written[0]]
        text = table[used[0]]
    elif date is None and "year" in parts and parts.keys() & {"quarter", "month", "week"}:
        text, used = _joined_parts(table, parts)
    else:
        dates, used = _from_numbers(table, date, others, log)
        return table, *_with_hours(table, dates, used, others, log)
    text = _without_notes(text)
    kept = _shortest_spans(text, log)
    if kept is None and may_be_list:
        kept = _rows_with_dates(text, log)
    if kept is not None:
        table = {name: column.take(kept) for name, column in table.items()}
        text = text.take(kept)
    return table, *_with_hours(table, read_dates(text, options.date_order, log), used, others, log)


def _parts(names: list[str]) -> dict[str, str]:
    """The column that holds the year, the one that holds the month, and so on."""
    return {part: n for part, words in PARTS.items() for n in names if re.fullmatch(words, n, re.I)}


def _are_times(column: Column) -> bool:
    """Whether a long column has times of day. Those are no labels, and slow to tell apart."""
    return len(column) > _MOST_LABELS and column.share(lambda cell: ":" in cell) == 1


def _without_notes(column: Column) -> Column:
    if _are_times(column):
        return column
    if not any(
        re.search(NOTE, cell) for cell in column.factorized.distinct[-_MOST_LABELS:].to_pylist()
    ):
        return column
    return replace(column, cells=pc.replace_substring_regex(column.cells, NOTE, r"\1"))


def _shortest_spans(text: Column, log: list[str]) -> np.ndarray | None:
    """Where years, quarters and months share a column, the rows of the shortest."""
    if _are_times(text) or text.n_distinct > _MOST_LABELS:
        return None
    spans = text.map(span_of, int)
    kept = spans == spans.min()
    if kept.all() or np.sum(kept) < np.sum(~kept) / 2:
        return None
    names = {12: "years", 3: "quarters", 1: "months"}
    longer = " and ".join(names[span] for span in np.unique(spans[~kept])[::-1])
    log.append(
        f"the dates mix {longer} with {names[spans.min()]}, so only the {names[spans.min()]} are "
        f"read; {np.sum(~kept)} rows are left out, the first on line {text.lines[~kept][0]}"
    )
    return kept


def _rows_with_dates(text: Column, log: list[str]) -> np.ndarray | None:
    """The rows that have a date, if a few lack one, as a patient who has not yet left does."""
    undated = text.matches(MISSING)
    if not 0 < undated.mean() <= _FEW_UNDATED:
        return None
    lines = text.lines[undated]
    log.append(f"rows left out, being without a date: {len(lines):,}, from line {lines[0]}")
    return ~undated


def _with_hours(
    table: Table, dates: Dates | None, used: list[str], others: list[str], log: list[str]
) -> tuple[Dates | None, list[str]]:
    """Dates that repeat may have their time of day in another column."""
    parts = _parts(others)
    clocks = [name for name in others if name not in used and table[name].mostly(is_clock)]
    if dates is None or dates.are_numbers or not (clocks or "hour" in parts):
        return dates, used
    days = dates.times.astype("M8[D]")
    if np.any(days != dates.times) or pd.Index(days).is_unique:
        return dates, used
    if clocks:
        more, clock = [clocks[0]], table[clocks[0]].cells
    else:
        more = [parts[part] for part in ("hour", "minute") if part in parts]
        minutes = pc.utf8_lpad(table[parts["minute"]].cells, 2, "0") if "minute" in parts else "00"
        clock = pc.binary_join_element_wise(table[parts["hour"]].cells, minutes, ":")
    text = pc.binary_join_element_wise(pc.cast(days, "string"), clock, " ")
    return read_dates(replace(table[more[0]], cells=text), "ymd", log), used + more


def _joined_parts(table: Table, parts: dict[str, str]) -> tuple[Column, list[str]]:
    """A year, and a column or two for the place in it, as one text."""
    part = next(part for part in ("month", "week", "quarter") if part in parts)
    used = [parts["year"], parts[part]]
    if part == "month" and "day" in parts:
        used.append(parts["day"])
    year, *places = (_without_notes(table[name]).cells for name in used)
    year = pc.fill_null_forward(pc.if_else(pc.equal(year, ""), None, year))  # as in merged cells
    if part != "month":
        places = [pc.utf8_ltrim(pc.utf8_upper(places[0]), "QW")]
    text = pc.binary_join_element_wise(
        year.fill_null(""), *places, "-" if part == "month" else part[0].upper()
    )
    return Column(" and ".join(used), text, table[used[0]].lines), used


def _from_numbers(
    table: Table, date: str | None, others: list[str], log: list[str]
) -> tuple[Dates | None, list[str]]:
    """Times from a column of numbers: the one given, one with a telling name, or the first."""
    if date:
        dated = [date]
        if (times := _numeric_times(table[date], named=True, chosen=True)) is not None:
            return Dates(times), [date]
    else:
        dated = [name for name in others if DATE_NAME.fullmatch(name)]
        named = dated + [name for name in others if _COUNT_NAME.fullmatch(name)]
        for name in named + others[:1]:
            if (times := _numeric_times(table[name], name in named, chosen=False)) is not None:
                return Dates(times), [name]
        for name in others:
            if (times := _dates_in_any_order(table[name])) is not None:
                return Dates(times), [name]
    if dated:  # to take the rows as they come could reverse the series
        raise ValueError(
            f"cannot read {dated[0]!r} as dates; it begins with {table[dated[0]][0]!r}. "
            "Write them like 2024-01-31, or pass --date none if the rows are in time order"
        )
    for name in others:
        if _DATE_WORD.search(name) or table[name].share(is_written_date) > 0.1:
            log.append(f"{name!r} is not read as dates; it begins with {table[name][0]!r}")
    return None, []


def _as_numbers(column: Column) -> np.ndarray:
    """Integers if all are whole."""
    codes, cells = _without_notes(column).factorized
    cells = pc.replace_substring(cells, ",", ".").to_numpy(zero_copy_only=False)
    return pd.to_numeric(cells, errors="coerce")[codes]


def _numeric_times(column: Column, named: bool, chosen: bool) -> np.ndarray | None:
    """Years, compact dates or row numbers. Unless `named` like dates, they must be consecutive."""
    if not is_numeric(column):
        return None
    values = _as_numbers(column)
    bad = ~np.isfinite(values)
    if bad.any() and named:
        line = column.lines[bad.argmax()]
        raise ValueError(f"line {line} has no time in {column.name!r}: complete it")
    if bad.any():
        return None
    steps = np.diff(np.unique(values))
    # In a panel the times repeat, but there are seldom more series than times.
    enough = len(steps) > 0 and len(steps) >= len(values) ** 0.5 - 1
    consecutive = enough and np.mean(steps == 1) >= 0.8
    in_order = np.mean(np.abs(np.diff(values)) == 1) >= 0.8 or len(steps) + 1 == len(values)
    if not (named or (consecutive and in_order)):
        return None
    if (dates := _numbers_as_dates(values)) is not None:
        return dates
    is_count = consecutive and (in_order or column.name in ("ds", "t"))
    may_be_weeks = 1e5 <= values.min() <= values.max() <= 3e5  # such as 202101
    return values if chosen or (is_count and not may_be_weeks) else None


def _dates_in_any_order(column: Column) -> np.ndarray | None:
    """Numbers that could hardly be anything but dates, whatever their name, place and order."""
    if not column.mostly(lambda cell: cell.isdecimal() and len(cell) >= 4):
        return None
    values = _as_numbers(column)
    if not np.isfinite(values).all() or (dates := _numbers_as_dates(values)) is None:
        return None
    distinct, counts = np.unique(dates, return_counts=True)
    if len(distinct) < 6:
        return None
    if values.min() >= 1e7 and from_digits(values) is not None:
        return dates
    if values.min() >= 1e9 and _STAMP_NAME.fullmatch(column.name):  # Unix times since 2001
        return dates
    recent = distinct[0] >= np.datetime64("1800") and distinct[-1] < np.datetime64("2100")
    balanced = np.mean(counts == counts.max()) >= 0.8  # as the rows of a panel are
    return dates if recent and balanced and evenness(distinct) >= 0.9 else None


def _numbers_as_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Years, decimal years, Excel's days, digits such as 202012, or Unix times as datetimes."""
    low, high = numbers.min(), numbers.max()
    if are_years(numbers):
        months = (12 * numbers).round()
        if np.abs(12 * numbers - months).max() > 0.07:  # two decimals are off by at most 0.06
            return None
        return (months.astype(int) - 12 * 1970).astype("M8[M]").astype("M8[ms]")
    if low >= 15_000 and high <= 75_000:  # Excel's days, from 1941 to 2105
        minutes = (numbers * 1440).round().astype("m8[m]")
        return (_EXCEL_EPOCH + minutes).astype("M8[ms]")
    if (dates := from_digits(numbers)) is not None:
        return dates
    if low >= 1e8 and high <= 5e9:  # Unix seconds, from 1973 to 2128
        return (numbers * 1000).astype(np.int64).astype("M8[ms]")
    if low >= 1e11 and high <= 5e12:  # the same in milliseconds
        return numbers.astype(np.int64).astype("M8[ms]")
    return None
