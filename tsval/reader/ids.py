"""Which column names the series of a long table, and which only counts the rows."""

import re
from operator import itemgetter
from unicodedata import normalize

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.reader.column import Column, Table
from tsval.reader.dates import PARTS
from tsval.reader.numbers import as_numbers, is_numeric

_ID_NAME = re.compile(r"(unique|series|item)?[_ ]?id|series|name", re.I)
_NUMBER = r"[\W_]?(id|no\.?|nr\.?|num|number|code|name|ref|#)?"
SERIES_LABEL = re.compile(
    r"(item|product|article|artikel|sku|stock(?=.?code)|part|store|shop|branch|site|station|meter"
    rf"|sensor|ward|department|category|region){_NUMBER}",
    re.I,
)
EVENT_LABEL = re.compile(
    r"(order|invoice|receipt|ticket|transaction|booking|admission|visit|customer|client|patient"
    rf"|mrn|encounter|user|member|account|bon|beleg|rechnung|kunde){_NUMBER}",
    re.I,
)
TOTAL = re.compile(r"((grand|sub).?)?totals?|sum(me)?|gesamt\w*|.* (total|ergebnis)", re.I)
_COUNTER_NAME = re.compile(r"column 1|index|unnamed: 0|row\w*|id|no\.?|#", re.I)
FEW_REPEATS = 0.02  # of the rows: so few repeated dates are mistakes, and no sign of several series


def row_counters(table: Table, target: str | None) -> list[str]:
    """A first column that only numbers the rows, as pandas and R write one."""
    if len(table) < 2 or (name := next(iter(table))) == target or not _COUNTER_NAME.fullmatch(name):
        return []
    numbers = np.sort(as_numbers(table[name], "point"))
    return [name] if numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1) else []


def has_few_values(column: Column, most: float) -> bool:
    """More than one, and at most so many. A column of measurements shows itself early."""
    start = column.take(slice(2 * int(most) + 2))
    return (len(start) == len(column) or start.n_distinct <= most) and 1 < column.n_distinct <= most


def find_ids(
    table: Table, times: np.ndarray | None, id: str | None, target: str | None, may_repeat: bool
) -> list[str]:
    """The columns that could name the series: by name, or as they tell repeated dates apart."""
    if id == "none" and id not in table:
        return []
    if id is not None:
        check_choice("--id column", id, list(table))
        return [id]
    if "unique_id" in table:
        return ["unique_id"]

    def candidates(names: list[str], most: float = np.inf) -> list[str]:
        names = [name for name in names if name != target]
        return [n for n in names if has_few_values(table[n], min(most, len(table[n]) / 3))]

    id_like = candidates([name for name in table if _ID_NAME.fullmatch(name)])
    if times is None:
        texts = [name for name in table if name not in id_like and not is_numeric(table[name])]
        if target is None and (texts := candidates(texts)):
            raise ValueError(
                f"{texts[0]!r} may name several series: pass --id, or --target if it doesn't"
            )
        return id_like[:1]
    moments, distinct = pd.factorize(times)
    repeats = len(times) - len(distinct)

    def repeats_left(name: str) -> int:
        """Of the rows that share a date, those that share this column's value too."""
        pairs = np.sort(table[name].factorized.codes.astype(np.int64) * len(distinct) + moments)
        return int(np.sum(pairs[1:] == pairs[:-1]))

    has_few_repeats = repeats < FEW_REPEATS * len(times)
    if has_few_repeats:
        found = [name for name in id_like[:1] if not is_numeric(table[name])]
    else:
        found = candidates(list(table), 3 * np.bincount(moments).max())
        found = [name for name in found if repeats_left(name) <= repeats / 10]
        if any(name in id_like for name in found) or repeats < len(times) / 4:
            found = [name for name in found if name in id_like]
    if repeats and not found and not may_repeat:  # slow items seldom share a date
        names = [name for name in table if SERIES_LABEL.fullmatch(name)]
        if not names and not has_few_repeats:
            names = [n for n in table if not (is_numeric(table[n]) or EVENT_LABEL.fullmatch(n))]
        found = [name for name in candidates(names) if not repeats_left(name)]
    found = [name for name in found if not is_numeric(table[name])] or found
    if len(found) == 1 and re.fullmatch("|".join(PARTS.values()), found[0], re.I):
        raise ValueError(f"{found[0]!r} seems part of the time: join it to the date, or pass --id")
    return found


def only_id(found: list[str]) -> str | None:
    """Of the columns that could name the series, if there is no doubt."""
    if len(found) > 1:
        raise ValueError(f"{' or '.join(map(repr, found))} could name the series: choose with --id")
    return found[0] if found else None


def rows_by_name(ids: Column | None, n_rows: int) -> list[tuple[str, np.ndarray]]:
    """Each name and its row numbers, sorted by name. Without `ids`, the one name is empty."""
    if ids is None:
        return [("", np.arange(n_rows))]
    return sorted(zip(ids.factorized.distinct.to_pylist(), ids.rows_by_value), key=itemgetter(0))


def check_ids(ids: Column) -> None:
    """Refuse a missing name, and a misspelling that would split a series in two."""
    seen: dict[str, str] = {}
    for name in ids.factorized.distinct.to_pylist():
        plain = " ".join(normalize("NFKC", name).casefold().split()).strip(".,;")
        twin = seen.setdefault(plain, name)
        if name and twin == name:
            continue
        line = ids.lines[ids.equals(name).argmax()]
        if not name:
            raise ValueError(f"line {line} names no series in {ids.name!r}: complete it")
        raise ValueError(
            f"line {line}: {name!r} is nearly {twin!r}: spell them alike, or more apart"
        )
