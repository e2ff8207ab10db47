"""Cells that stand for a missing value, or carry a remark, in a column of numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tsval.reader.column import MISSING, Column
from tsval.reader.numbers import to_number

NO_GUESSES = "none"  # as a marker, this turns off the search for numbers that mean "missing"
_LETTER = r"(?i)^(?::\s*[a-z]{1,3}|[a-z])$"  # such as x or ": c"
# Statistics offices' flags: provisional, estimated, revised, a break and so on.
_FLAGGED = re.compile(r"(.*\d)(?:\s[bcdefnprsuz]{1,3}|\s*(?:[*#]+|[\[(][A-Za-z]{1,2}[\])]))")
_NINES = re.compile(r"-9{2,}(\.9+)?|-9\.99+|9{3,}(\.9+)?|99\.9+")


def without_markers(column: Column, markers: Sequence[str]) -> Column:
    """With the user's own markers emptied."""
    if not markers:
        return column
    marked = pc.is_in(column.cells, pa.array(markers, pa.string()))
    return replace(column, cells=pc.if_else(marked, "", column.cells))


def _lines(column: Column, rows: np.ndarray) -> str:
    lines = np.unique(column.lines[rows])
    if len(lines) == 1:
        return f"line {lines[0]}"
    listed = f"lines {', '.join(map(str, lines[:5]))}"
    return f"{listed} and {len(lines) - 5:,} more" if len(lines) > 5 else listed


def _without_flag(cell: str, style: str) -> float:
    flagged = _FLAGGED.fullmatch(cell)
    return to_number(flagged[1], style) if flagged else np.nan


def apply_markers(
    column: Column, values: np.ndarray, markers: Sequence[str], log: list[str]
) -> np.ndarray:
    """Mend `values` in place, and say what was done. Returns the rows that stay unreadable."""

    def report(rows: np.ndarray, what: str) -> None:
        if len(rows):
            log.append(f"{column[rows[0]]!r} in {column.name!r} {what} ({_lines(column, rows)})")

    rows = np.flatnonzero(~np.isfinite(values))
    if len(rows):
        values[rows], unread = np.nan, column.take(rows)
        missing = unread.matches(MISSING) | unread.matches(_LETTER)
        report(rows[missing & ~unread.equals("")], "means missing")
        rows, unread = rows[~missing], unread.take(~missing)
        style = "comma" if column.mostly(lambda cell: re.search(r",\d\d?$", cell)) else "point"
        values[rows] = unread.map(lambda cell: _without_flag(cell, style), float)
        report(rows[~np.isnan(values[rows])], "is read without its flag")
        rows = rows[np.isnan(values[rows])]
    text = column.text
    if b"<" in text or b">" in text or not text.isascii():
        bounds = np.flatnonzero(column.matches("^[<≤>≥]") & ~np.isnan(values))
        if len(bounds):
            report(bounds, f"is only a bound, and is read as {values[bounds[0]]:g}")
    for marker in markers:  # -99 also stands for -99.0
        values[values == to_number(marker, "point")] = np.nan
    while NO_GUESSES not in markers and len(nines := _sentinels(values)):
        values[nines] = np.nan
        report(nines, f"is taken as missing; pass --na {NO_GUESSES} if it is a value")
    return rows


def _sentinels(values: np.ndarray) -> np.ndarray:
    """The rows of a number like -99.99 that lies far from all the others."""
    known = values[~np.isnan(values)]
    extremes = (known.min(), known.max()) if len(known) else ()
    for extreme in extremes:
        if _NINES.fullmatch(f"{extreme:.10g}") and len(others := known[known != extreme]) >= 4:
            low, high = np.min(others), np.max(others)
            far = max(low - extreme, extreme - high) > 2 * (high - low)
            if far or extreme < 0 <= low:
                return np.flatnonzero(values == extreme)
    return np.empty(0, int)
