"""Tables whose time runs across the page, turned so that it runs down."""

import re

import numpy as np
import pyarrow as pa

from tsval.reader.column import Column, Table, count_passing, row_of, top_widths
from tsval.reader.dates import is_value, is_written_date
from tsval.reader.decisions import listed
from tsval.reader.numbers import is_numeric
from tsval.reader.times import month_of, without_note


def _season(label: str) -> int | None:
    """The first month of "Feb" or "Q2"."""
    return 3 * int(label[1]) - 2 if re.fullmatch("[Qq][1-4]", label) else month_of(label)


def _labels(columns: list[Column], row: int) -> list[str]:
    return [without_note(cell) for cell in row_of(columns, row)]


def _time_columns(head: list[str]) -> list[int]:
    """The columns that a header gives to dates, or to consecutive years."""
    years = [i for i, label in enumerate(head) if re.fullmatch(r"[12]\d{3}", label)]
    dates = [i for i, label in enumerate(head) if label[:1].isdigit() or label[-1:].isdigit()]
    dates = [i for i in dates if is_written_date(head[i])]
    steps = set(np.abs(np.diff([int(head[i]) for i in years])))
    return years if len(years) > len(dates) and steps == {1} else dates


def _under_years(head: list[str], above: list[str]) -> list[str]:
    """Quarters or months, each joined to the year that stands over it or before it."""
    joined, year = [], ""
    for label, upper in zip(head, above):
        year = upper if re.fullmatch(r"[12]\d{3}", upper) else year
        joined.append(f"{year} {label}" if year and _season(label) else label)
    return joined


def with_dates_down(columns: list[Column], log: list[str]) -> list[Column]:
    """Transpose a table whose dates run along its first full row."""
    if len(columns) < 3:
        return columns
    widths = top_widths(columns)
    top = int(np.argmax(widths > widths.max() / 2))
    head = _labels(columns, top)
    if top + 1 < len(widths) and count_passing(_season, _labels(columns, top + 1)) > 3:
        top, head = top + 1, _under_years(_labels(columns, top + 1), head)
    elif top:
        head = _under_years(head, _labels(columns, top - 1))
    times = _time_columns(head)
    if len(times) < 2 or top + 1 == len(columns[0]):
        return columns
    body = [column.take(slice(top + 1, None)) for column in columns]
    # The rows are named before the first time, or else after the last.
    after = range(times[-1] + 1, len(head))
    labels = range(times[0]) or [i for i in after if not is_numeric(body[i])]
    if any(is_value(head[i]) for i in labels):
        return columns
    if not body[0].mostly(_season) and (len(times) < 3 or body[0].mostly(is_written_date)):
        return columns
    if not labels:
        line = columns[0].lines[top]
        raise ValueError(f"line {line} holds dates, but no column names the rows below: add one")
    filled = ~np.all([body[i].equals("") for i in times], axis=0)
    body = [column.take(filled) for column in body]
    named = max(labels, key=lambda i: body[i].n_distinct)
    log.append("time runs along the top row, so the table was turned")
    chosen = [named, *times]
    if others := [head[i] for i in sorted(set(range(len(head))) - set(chosen))]:
        log.append(f"left out: {listed(others)}")
    headers = np.array([head[i] for i in chosen], object)
    cells = _row_by_row([body[i] for i in chosen])
    turned = [Column.of("", ["date", *headers[1:]], np.full(len(chosen), columns[0].lines[top]))]
    for row in range(len(body[0])):
        own = cells[row * len(chosen) : (row + 1) * len(chosen)]
        turned.append(Column("", own, np.full(len(chosen), body[0].lines[row]), headers))
    return turned


def _row_by_row(columns: list[Column]) -> pa.Array:
    order = np.arange(len(columns) * len(columns[0])).reshape(len(columns), -1).T.ravel()
    return pa.concat_arrays([column.cells for column in columns]).take(order)


def seasons_stacked(table: Table, log: list[str]) -> Table:
    """A row a year and a column a month or quarter, as one series."""
    first, *names = table
    months = {name: month for name in names if (month := _season(name))}
    steps = set(np.diff(list(months.values())) % 12)
    if (len(months), steps) not in [(12, {1}), (4, {3})]:
        return table
    years = table[first].map(without_note)
    if not all(re.fullmatch(r"\d{4}", year) for year in years) or len(set(years)) < len(years):
        raise ValueError(
            f"the columns are seasons, so {first!r} should hold each year once: "
            "give one series in this layout, or use a column of dates"
        )
    start = next(iter(months.values()))
    late = " whose years start late" if start > 1 else ""
    log.append(f"years by seasons, read as one series{late}")
    dates = [
        f"{year + 1 if month < start else year}-{month:02}"
        for year in map(int, years)
        for month in months.values()
    ]
    columns = [table[name] for name in months]
    lines = np.column_stack([column.lines for column in columns]).ravel()
    headers = [np.full(len(years), c.name) if c.headers is None else c.headers for c in columns]
    values = Column("y", _row_by_row(columns), lines, np.column_stack(headers).ravel())
    return {"date": Column.of("date", dates, lines), "y": values}
