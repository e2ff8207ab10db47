"""Find the table in a rectangle of cells: its header, its dates and its series' names."""

import re
from collections.abc import Callable
from unicodedata import normalize

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.data.reader.cells import Cells
from tsval.data.reader.numbers import MISSING, is_missing, is_number, is_numeric
from tsval.data.reader.times import is_clock, is_date, month_of, numbers_as_dates, read_dates

_TIME_NAME = re.compile(
    r"ds|t|date\w*|time(stamp)?|period|year\w*|month|quarter|week|day|index|step|unnamed: 0"
    r"|datum|jahr|fecha|a[nñ]o",
    re.IGNORECASE,
)
_ID_NAME = re.compile(r"(unique|series|item)?[_ ]?id|series|name", re.IGNORECASE)
_FOOTER = re.compile(r"(grand )?totals?\b|sum\b|summe|gesamt|mean\b|average\b", re.IGNORECASE)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _mostly(test: Callable[[str], bool], column: pd.Series) -> bool:
    filled = column[~is_missing(column)]
    sample = filled.iloc[:: len(filled) // 100 + 1]
    return len(sample) > 0 and sample.map(test).mean() >= 0.5


def find_table(cells: Cells, said: list[str]) -> pd.DataFrame:
    """The rows of data under their column names, without titles, blank rows and footers."""
    rows = cells.rows[(cells.rows != "").any(axis=1)]
    if not cells.has_header:
        rows = _upright(rows, said)
    valued = [column for column in rows if _mostly(_is_value, rows[column])]
    if not valued:
        raise ValueError(
            f"no column holds numbers; line {rows.index[-1]} reads {rows.iloc[-1].tolist()[:4]}: "
            "separate the columns by commas, semicolons or tabs"
        )

    header, start = (rows.index[0],) * 2 if cells.has_header else _find_header(rows, valued)
    table = rows.loc[start + 1 :]
    while len(table) and not any(map(_is_value, table.iloc[0][valued])) and len(valued) > 1:
        table = table.iloc[1:]  # units, or a rule of dashes
    while len(table) and _is_footer(table.iloc[-1], valued):
        table = table.iloc[:-1]
    if skipped := [str(line) for line in rows.index.difference(table.index) if line != header]:
        said.append(f"skipped as title or footer: line {', '.join(skipped[:8])}")
    names = [""] * rows.shape[1] if header is None else rows.loc[header].tolist()
    if cells.separator == "," and any(names) and not names[-1] and is_numeric(table.iloc[:, -1]):
        raise ValueError(
            f"line {(table.iloc[:, -1] != '').idxmax()} has more cells than the header: "
            "quote numbers that hold commas, or name the column"
        )
    names = [name or ("y" if len(names) == 1 else f"column {i}") for i, name in enumerate(names, 1)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two columns are called {repeated[0]!r}: rename one")
    table = table.set_axis(names, axis=1)
    table = table[(table != names).any(axis=1)]  # a header repeated where files were joined
    if len(table) < 2:
        raise ValueError(f"the file has {len(table)} rows of data: a series needs more")
    return _months_stacked(table, said)


def _find_header(rows: pd.DataFrame, valued: list) -> tuple[int | None, int]:
    """The fullest row of words above the data, if any, and the line after which the data begin."""

    def kinds(line: int) -> set[bool]:
        return {_is_value(cell) for cell in rows.loc[line, valued] if cell.lower() not in MISSING}

    first = next((line for line in rows.index[:200] if kinds(line) == {True}), rows.index[0] + 1)
    above = [line for line in rows.index[:200] if line < first and kinds(line)]
    words = [line for line in above if kinds(line) == {False}] or above[-1:]  # names like 2019
    header = max(reversed(words), key=lambda line: (rows.loc[line] != "").sum(), default=None)
    return header, max(words, default=0)


def _is_footer(row: pd.Series, valued: list) -> bool:
    """A total, or a remark with no value in it."""
    filled = row[row != ""]
    if _FOOTER.match(filled.iloc[0]) and (filled.index[0] in valued or len(valued) == 1):
        return True
    return not any(map(_is_value, filled)) and (" " in filled.iloc[0] or len(valued) > 1)


def _upright(rows: pd.DataFrame, said: list[str]) -> pd.DataFrame:
    """Transpose a table whose dates run along its first full row."""
    if rows.shape[1] < 6:
        return rows
    top = (rows.iloc[:, 1:] != "").all(axis=1).idxmax()
    head = rows.loc[top].tolist()
    years = all(re.fullmatch(r"[12]\d{3}", cell) for cell in head[1:]) and set(
        np.abs(np.diff(np.int64(head[1:])))
    ) == {1}
    if _is_value(head[0]) or not (years or all(is_date(c) and not is_number(c) for c in head[1:])):
        return rows
    said.append("dates run along a row, so each other row is a series")
    turned = rows.loc[top:].T
    turned.iloc[0, 0] = "date"
    return turned.set_axis(range(1, len(turned) + 1))


def _months_stacked(table: pd.DataFrame, said: list[str]) -> pd.DataFrame:
    """A row a year and a column a month, as one series."""
    if [month_of(name) for name in table.columns[1:13]] != list(range(1, 13)):
        return table
    said.append("a row a year and a column a month, read as one series")
    dates = [f"{year}-{month:02}" for year in table.iloc[:, 0] for month in range(1, 13)]
    return pd.DataFrame({"date": dates, "y": table.iloc[:, 1:13].to_numpy().ravel()})


def find_dates(
    table: pd.DataFrame, date: str | None, order: str | None, target: str | None, said: list[str]
) -> tuple[pd.Series | None, list[str]]:
    """The rows' times, if the table has any, and the columns that they use up."""
    if date not in (None, "none"):
        check_choice("--date column", date, list(table))
    others = [name for name in table if name != target and table.shape[1] > 1]
    written = [
        name for name in others if _mostly(lambda c: is_date(c) and not is_number(c), table[name])
    ]
    if date == "none":
        return None, written
    if date is None and len(written) > 1:
        written = [name for name in written if table[name].nunique() > 1] or written
        if len(written) > 1:
            raise ValueError(
                f"{' and '.join(map(repr, written))} hold dates: choose one with --date"
            )
    if date in written or (date is None and written):
        used = [
            date or written[0],
            *[name for name in others if _mostly(is_clock, table[name])][:1],
        ]
        joined = table[used[0]].str.cat(table[used[1:]], " ") if used[1:] else table[used[0]]
        return read_dates(joined, order, said), used
    lower = {name.lower(): name for name in others}
    if (
        date is None
        and "year" in lower
        and (parts := [p for p in ("month", "quarter") if p in lower])
    ):
        used = [lower["year"], lower[parts[0]], *([lower["day"]] if "day" in lower else [])]
        joined = table[used].agg("-".join, axis=1)
        if parts[0] == "quarter":
            joined = table[used[0]] + "Q" + table[used[1]].str.upper().str.lstrip("Q")
        return read_dates(joined.rename(" and ".join(used)), "ymd", said), used
    candidates = [date] if date else [n for n in others if _TIME_NAME.fullmatch(n)] + others[:1]
    for name in candidates:
        named = bool(date or _TIME_NAME.fullmatch(name))
        if (times := _numbered(table[name], named, insist=bool(date))) is not None:
            return times, [name]
        if date or (not is_numeric(table[name]) and re.match("ds$|date|time", name, re.I)):
            return read_dates(table[name], order, said), [name]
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
    return values if insist or (counts and (in_order or values.name in ("ds", "t"))) else None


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
