"""Find the table in a rectangle of cells: its header, and where its data begin and end."""

import re

import pandas as pd

from tsval.data.reader.cells import Cells
from tsval.data.reader.columns import DATE_NAME, is_value, mostly
from tsval.data.reader.numbers import MISSING, is_numeric
from tsval.data.reader.reshape import seasons_stacked, upright

_FOOTER = re.compile(r"(grand )?totals?\b|sum\b|summe|gesamt|mean\b|average\b", re.IGNORECASE)


def find_table(cells: Cells, said: list[str]) -> pd.DataFrame:
    """The rows of data under their column names, without titles, blank rows and footers."""
    rows = cells.rows[(cells.rows != "").any(axis=1)]
    if not cells.has_header:
        rows = upright(rows, said)
    valued = [column for column in rows if mostly(is_value, rows[column])]
    if not valued:
        raise ValueError(
            f"no column holds numbers; line {rows.index[-1]} reads {rows.iloc[-1].tolist()[:4]}: "
            "separate the columns by commas, semicolons or tabs"
        )

    header, start = (rows.index[0],) * 2 if cells.has_header else _find_header(rows, valued)
    table = rows.loc[start + 1 :]
    while len(table) and not any(map(is_value, table.iloc[0][valued])) and len(valued) > 1:
        table = table.iloc[1:]  # units, or a rule of dashes
    while len(table) and _ends_in_footer(table, valued):
        table = table.iloc[:-1]
    if skipped := [str(line) for line in rows.index.difference(table.index) if line != header]:
        said.append(f"skipped as title or footer: line {', '.join(skipped[:8])}")
    if header is None:
        said.append(f"no header, so line {rows.index[0]} counts as data")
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
    return seasons_stacked(table, said)


def _find_header(rows: pd.DataFrame, valued: list) -> tuple[int | None, int]:
    """The fullest row of words above the data, if any, and the line after which the data begin."""
    if rows.iloc[0].tolist() == ["", *map(str, range(rows.shape[1] - 1))]:  # pandas' default names
        return rows.index[0], rows.index[0]

    def kinds(line: int) -> set[bool]:
        return {is_value(cell) for cell in rows.loc[line, valued] if cell.lower() not in MISSING}

    first = next((line for line in rows.index[:200] if kinds(line) == {True}), rows.index[0] + 1)
    above = [line for line in rows.index[:200] if line < first and kinds(line)]
    words = [line for line in above if kinds(line) == {False}] or above[-1:]  # names like 2019

    def merit(line: int) -> tuple[int, bool, int]:
        names = set(rows.loc[line]) - {""}
        # Else the upper row has the names and the lower their units; over one column it is a title.
        return len(names), any(map(DATE_NAME.fullmatch, names)), -line if len(names) > 1 else line

    header = max(words, key=merit, default=None)
    return header, max(words, default=0)


def _ends_in_footer(table: pd.DataFrame, valued: list) -> bool:
    """Whether the last row is a total, or a remark with no value in it."""
    filled = table.iloc[-1][table.iloc[-1] != ""]
    label = filled.iloc[0]
    if _FOOTER.match(label) and (table[filled.index[0]] == label).sum() == 1:
        return True
    return not any(map(is_value, filled)) and (" " in label or len(valued) > 1)
