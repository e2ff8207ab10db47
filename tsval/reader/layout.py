"""Find the table in a rectangle of cells: its header, and where its data begin and end."""

import re
from dataclasses import replace

import numpy as np

from tsval.reader.cells import Cells
from tsval.reader.column import MISSING, TOP_ROWS, Column, Table, count_passing, row_of, top_widths
from tsval.reader.dates import DATE_NAME, PARTS, is_value
from tsval.reader.numbers import is_number, is_numeric
from tsval.reader.reshape import seasons_stacked, with_dates_down

_FOOTER = re.compile(r"(grand )?totals?\b|sum\b|summe|gesamt|mean\b|average\b", re.IGNORECASE)
_TIME_NAME = re.compile(f"{DATE_NAME.pattern}|{PARTS['year']}", re.I)


def _rows_equal_to(columns: list[Column], texts: list[str]) -> np.ndarray:
    """The rows that read so. After the first column, few are left to look at."""
    rows = np.flatnonzero(columns[0].equals(texts[0]))
    for column, text in zip(columns[1:], texts[1:]):
        rows = rows[column.take(rows).equals(text)] if len(rows) else rows
    return rows


def _without_rows(columns: list[Column], rows: np.ndarray) -> list[Column]:
    kept = np.ones(len(columns[0]), bool)
    kept[rows] = False
    return [column.take(kept) for column in columns] if len(rows) else columns


def _uncommented(columns: list[Column], separator: str) -> list[Column]:
    """Without lines that start with #. The last may name the columns of a table set with spaces."""
    first = columns[0].take(slice(10 * TOP_ROWS))
    comments = int(np.argmin(np.append(first.matches("^#"), False)))  # how many lead the file
    if comments < 2 and not (comments and separator == " "):
        return columns
    last = row_of(columns, comments - 1)
    if separator == " ":
        for line in reversed(range(comments)):
            names = first[line].lstrip("# ").split()
            if len(names) == len(columns):
                last = names
                break
    last[0] = last[0].lstrip("# ")
    rest = [column.take(slice(comments - 1, None)) for column in columns]
    return [column.with_first_cell(name) for column, name in zip(rest, last)]


def _without_prose(columns: list[Column], log: list[str]) -> list[Column]:
    """Spaces split sentences too. Above the data, only a line as wide as they are is a header."""
    widths = top_widths(columns)
    usual = np.bincount(widths).argmax()

    def is_data(row: int) -> bool:
        n_values = count_passing(is_value, row_of(columns[:usual], row))
        return bool(widths[row] >= usual and n_values > usual / 2)

    start = next(filter(is_data, range(len(widths))), 0)
    above = widths[:start]
    prose = np.flatnonzero(above != usual if usual in above else above > usual)
    if not len(prose) or start == 1:
        return columns
    log.append(f"skipped as prose: line {', '.join(map(str, columns[0].lines[prose][:8]))}")
    return [column for column in _without_rows(columns, prose) if column.text]


def find_table(cells: Cells, log: list[str]) -> Table:
    """The rows of data under their column names, without titles, blank rows and footers."""
    columns = _without_rows(cells.columns, _rows_equal_to(cells.columns, [""] * len(cells.columns)))
    if not cells.has_header:
        columns = _uncommented(columns, cells.separator)
        if cells.separator == " ":
            columns = _without_prose(columns, log)
        columns = with_dates_down(columns, log)
    lines, n = columns[0].lines, len(columns[0])
    valued = [column for column in columns if column.mostly(is_value)]
    if not valued and n == 1:
        raise ValueError(f"the file has a header, {row_of(columns, 0)[:4]}, but no rows of data")
    if not valued:
        fault = f"no column holds numbers; line {lines[-1]} reads {row_of(columns, n - 1)[:4]}"
        if len(columns) == 1:
            fault += ": separate the columns by commas, semicolons or tabs"
        raise ValueError(fault)

    header, start = (0, 1) if cells.has_header else _find_header(columns, valued)
    while start < n and len(valued) > 1 and _is_preamble(row_of(valued, start)):
        start += 1
    stop = n
    while stop > start and _is_footer(columns, start, stop - 1, len(valued)):
        stop -= 1
    skipped = [lines[row] for row in (*range(start), *range(stop, n)) if row != header]
    if skipped:
        log.append(f"skipped as title or footer: line {', '.join(map(str, skipped[:8]))}")
    if header is None:
        log.append(f"no header, so line {lines[start if start < n else 0]} counts as data")
    names = [""] * len(columns) if header is None else row_of(columns, header)
    columns = [column.take(slice(start, stop)) for column in columns]
    may_be_split = cells.separator == "," and columns[-1].headers is None  # as 1,234 may be
    if may_be_split and any(names) and not names[-1] and is_numeric(columns[-1]):
        raise ValueError(
            f"line {columns[-1].lines[columns[-1].equals('').argmin()]} has more cells than the "
            "header: quote numbers that hold commas, or name the column"
        )
    names = [name or ("y" if len(names) == 1 else f"column {i}") for i, name in enumerate(names, 1)]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two columns are called {repeated!r}: rename one")
    columns = _without_rows(columns, _rows_equal_to(columns, names))  # where files were joined
    if len(columns[0]) < 2:
        raise ValueError("the file has fewer than 2 rows of data: a series needs more")
    return seasons_stacked({n: replace(column, name=n) for n, column in zip(names, columns)}, log)


def _find_header(columns: list[Column], valued: list[Column]) -> tuple[int | None, int]:
    """The fullest row of words above the data, if any, and the row at which the data begin."""
    if row_of(columns, 0) == ["", *map(str, range(len(columns) - 1))]:  # pandas' default names
        return 0, 1
    above: dict[int, set[str]] = {}  # by row: whether it has a "value", a "word", or both
    for row in range(min(TOP_ROWS, len(columns[0]))):
        cells = [cell for cell in row_of(valued, row) if not re.match(MISSING, cell)]
        kinds = {"value" if is_value(cell) else "word" for cell in cells}
        if kinds == {"value"}:
            break
        above[row] = kinds
    else:
        above = {0: above[0]}
    words = [row for row, kinds in above.items() if kinds == {"word"}]
    words = words or [row for row, kinds in above.items() if kinds][-1:]  # names like 2019

    def preference(row: int) -> tuple[int, bool, int]:
        names = set(row_of(columns, row)) - {""}
        # Else the upper row has the names and the lower their units; over one column it is a title.
        return len(names), any(map(_TIME_NAME.fullmatch, names)), -row if len(names) > 1 else row

    return max(words, key=preference, default=None), max(words, default=-1) + 1


def _is_preamble(cells: list[str]) -> bool:
    """Units, a rule of dashes, or a label with its own value, such as a date of release."""
    is_label = bool(re.fullmatch(r"\D+ \D+", cells[0]))
    return not any(map(is_value, cells)) or (is_label and not any(map(is_number, cells)))


def _is_footer(columns: list[Column], start: int, row: int, n_valued: int) -> bool:
    """Whether a last row is a total, or a remark with no value in it."""
    filled = [(column, cell) for column, cell in zip(columns, row_of(columns, row)) if cell]
    column, label = filled[0]
    if _FOOTER.match(label) and column.take(slice(start, row + 1)).equals(label).sum() == 1:
        return True
    return not any(is_value(cell) for _, cell in filled) and (" " in label or n_valued > 1)
