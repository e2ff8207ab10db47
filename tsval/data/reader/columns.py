"""Which columns give the time, and which the series' names."""

import re
from collections.abc import Callable
from unicodedata import normalize

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.data.reader.numbers import is_missing, is_number, is_numeric
from tsval.data.reader.times import is_clock, is_date, numbers_as_dates, read_dates

_PARTS = {
    "year": "year|yr|jahr|a[nñ]o|année",
    "quarter": "quarter|qtr|q|quartal|trimestre",
    "month": "month|mo|mon|mnth|monat|mes|mois|period",
    "week": "week|wk|kw|woche",
    "day": "day|tag|d[ií]a|jour",
    "hour": "hour|hr|stunde|hora|heure",
    "minute": "minute",
}
DATE_NAME = re.compile(
    r"ds|dates?|date[ _]?time|time(stamp)?|datum|fecha|period|year|quarter|month|week|jahr", re.I
)
_COUNT_NAME = re.compile(r"t|day|index|step|unnamed: 0", re.I)
_ID_NAME = re.compile(r"(unique|series|item)?[_ ]?id|series|name", re.I)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_written_date(cell: str) -> bool:
    return is_date(cell) and not is_number(cell)


def mostly(test: Callable[[str], bool], column: pd.Series) -> bool:
    filled = column[~is_missing(column)]
    sample = filled.iloc[:: len(filled) // 100 + 1]
    return len(sample) > 0 and sample.map(test).mean() >= 0.5


def find_dates(
    table: pd.DataFrame, date: str | None, order: str | None, target: str | None, said: list[str]
) -> tuple[pd.Series | None, list[str]]:
    """The rows' times, if the table has any, and the columns that they use up."""
    if date not in (None, "none"):
        check_choice("--date column", date, list(table))
    others = [name for name in table if name != target and table.shape[1] > 1]
    written = [name for name in others if mostly(is_written_date, table[name])]
    if date == "none":
        return None, [name for name in others if name in written or DATE_NAME.fullmatch(name)]
    parts = {
        part: n for part, names in _PARTS.items() for n in others if re.fullmatch(names, n, re.I)
    }
    if date is None and len(written) > 1:
        written = [name for name in written if table[name].nunique() > 1] or written
        if len(written) > 1:
            raise ValueError(f"{' and '.join(map(repr, written))} hold dates: choose with --date")
    if date in written or (date is None and written):
        text, used = table[date or written[0]], [date or written[0]]
    elif date is None and "year" in parts and parts.keys() & {"quarter", "month", "week"}:
        text, used = _joined(table, parts)
    else:
        return _from_one_column(table, date, others)
    times = read_dates(text, order, said)
    if times.duplicated().any() and (times == times.dt.normalize()).all():  # the hour is apart?
        clocks = [name for name in others if mostly(is_clock, table[name])]
        if clocks or "hour" in parts:
            more = clocks[:1] or [parts[part] for part in ("hour", "minute") if part in parts]
            minutes = table[more[1]].str.zfill(2) if more[1:] else "00"
            clock = table[more[0]] if clocks else table[more[0]] + ":" + minutes
            text = (times.astype(str) + " " + clock).rename(more[0])
            times, used = read_dates(text, "ymd", said), used + more
    return times, used


def _joined(table: pd.DataFrame, parts: dict[str, str]) -> tuple[pd.Series, list[str]]:
    """A year, and a column or two for the place in it, as one text."""
    part = next(part for part in ("month", "week", "quarter") if part in parts)
    used = [parts["year"], parts[part]]
    year, place = table[used[0]], table[used[1]]
    if part != "month":
        text = year + part[0].upper() + place.str.upper().str.lstrip("QW")
    elif "day" in parts:
        text, used = year + "-" + place + "-" + table[parts["day"]], [*used, parts["day"]]
    else:
        text = year + "-" + place
    return text.rename(" and ".join(used)), used


def _from_one_column(
    table: pd.DataFrame, date: str | None, others: list[str]
) -> tuple[pd.Series | None, list[str]]:
    dated = [date] if date else [name for name in others if DATE_NAME.fullmatch(name)]
    counted = [] if date else [name for name in others if _COUNT_NAME.fullmatch(name)]
    for name in dated + counted + others[:1] * (not date):
        times = _numbered(table[name], name in dated + counted, insist=bool(date))
        if times is not None:
            return times, [name]
    if dated:  # to take the rows as they come could reverse the series
        raise ValueError(
            f"cannot read {dated[0]!r} as dates; it begins with {table[dated[0]].iloc[0]!r}. "
            "Write them like 2024-01-31, or pass --date none if the rows are in time order"
        )
    return None, []


def _numbered(column: pd.Series, named: bool, insist: bool) -> pd.Series | None:
    """A column of years, compact dates or row numbers. Unnamed, it must be evenly spaced."""
    if not is_numeric(column):
        return None
    values = pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    if values.isna().any():
        if named:
            raise ValueError(
                f"line {values.isna().idxmax()} has no time in {column.name!r}: complete it"
            )
        return None
    dates = numbers_as_dates(values)
    steps = np.diff(np.unique(values))
    counts = len(steps) > 0 and np.mean(steps == 1) >= 0.8 and len(steps) >= len(values) ** 0.5 - 1
    in_order = np.mean(np.abs(np.diff(values)) == 1) >= 0.8 or values.is_unique
    if not (named or (counts and in_order)):
        return None
    if dates is not None:
        return dates
    counts &= (in_order or values.name in ("ds", "t")) and not values.between(1e5, 3e5).all()
    return values if insist or counts else None  # 202101 may be a week, and then is no count


def row_counters(table: pd.DataFrame, target: str | None) -> list[str]:
    """A first column that only numbers the rows, as pandas and R write one."""
    name = table.columns[0] if table.shape[1] > 1 else None
    if name in (None, target) or not re.fullmatch(
        r"column 1|index|unnamed: 0|row\w*|id|no\.?|#", name, re.I
    ):
        return []
    numbers = np.sort(pd.to_numeric(table[name], errors="coerce"))
    return [name] if numbers[0] in (0, 1) and set(np.diff(numbers)) == {1} else []


def find_id(
    table: pd.DataFrame, times: pd.Series | None, id: str | None, target: str | None
) -> str | None:
    """The column that names the series of a long table."""
    if id is not None:
        check_choice("--id column", id, list(table))
        return id
    if "unique_id" in table:
        return "unique_id"
    names = [
        name for name in table if name != target and 1 < table[name].nunique() <= len(table) / 3
    ]
    called = [name for name in names if _ID_NAME.fullmatch(name)]
    if times is None:
        if texts := [
            name
            for name in names
            if not is_numeric(table[name]) and name not in called and target is None
        ]:
            raise ValueError(
                f"{texts[0]!r} may name several series: pass --id, or --target if it doesn't"
            )
        return called[0] if called else None
    if times.duplicated().mean() < 0.02:
        return called[0] if called and not is_numeric(table[called[0]]) else None
    # It has to tell apart nearly all the rows that share a date.
    repeats = times.duplicated().sum()
    names = [name for name in names if table[name].nunique() <= 3 * times.value_counts().max()]
    found = [
        n for n in names if pd.concat([times, table[n]], axis=1).duplicated().sum() <= repeats / 10
    ]
    found = [n for n in found if n in called] or [n for n in found if repeats >= len(table) / 4]
    found = [name for name in found if not is_numeric(table[name])] or found
    if len(found) > 1:
        raise ValueError(f"{' or '.join(map(repr, found))} could name the series: choose with --id")
    if found and re.fullmatch("|".join(_PARTS.values()), found[0], re.I):
        raise ValueError(f"{found[0]!r} seems part of the time: join it to the date, or pass --id")
    return found[0] if found else None


def check_ids(ids: pd.Series) -> None:
    """Refuse a missing name, and a slip of spelling that would split a series in two."""
    if (ids == "").any():
        raise ValueError(
            f"line {(ids == '').idxmax()} names no series in {ids.name!r}: complete it"
        )
    seen: dict[str, str] = {}
    for line, name in ids.drop_duplicates().items():
        twin = seen.setdefault(
            " ".join(normalize("NFKC", name).casefold().split()).strip(".,;"), name
        )
        if twin != name:
            raise ValueError(
                f"line {line}: {name!r} is nearly {twin!r}: spell them alike, or more apart"
            )
