"""A sheet's table, also where its dates run along the top."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tsval.reader.cells import Cells, read_cells
from tsval.reader.column import Column, Table
from tsval.reader.dates import is_value, is_written_date
from tsval.reader.layout import find_table
from tsval.reader.options import Options

_SEAM = "\x1f"  # between the labels of a row, while its table is turned; no cell holds it
_TOP = 20  # rows among which a header of dates is sought


def read_columns(path: Path, options: Options, log: list[str]) -> tuple[Table, str]:
    """The file's table, and the separator of its cells."""
    cells = read_cells(path, options, log)
    joined = _with_labels_joined(cells)
    if joined is None:
        return find_table(cells, log), cells.separator
    return _stacked(find_table(joined, log)), cells.separator


def read_form(path: Path, names: Sequence[str], options: Options) -> tuple[Table, str]:
    """The same for a file whose first row must hold these names. One row below them is enough."""
    cells = read_cells(path, Options(encoding=options.encoding), [])
    table = {c[0]: replace(c.take(slice(1, None)), name=c[0]) for c in cells.columns}
    for name in names:
        if name not in table:
            raise ValueError(f"{path.name} has no column {name!r}: name it in the first row")
    return {name: table[name] for name in names}, cells.separator


def _with_labels_joined(cells: Cells) -> Cells | None:
    """For dates along the top and several labels to a row, of which the reader would keep one."""
    columns = cells.columns
    for top in range(min(_TOP, len(columns[0]))):
        dated = [is_written_date(column[top]) for column in columns]
        if sum(dated) >= 3 and sum(dated) > len(dated) / 2:
            break
    else:
        return None
    labels = [column.take(slice(top, None)) for column in columns[: dated.index(True)]]
    if len(labels) < 2 or any(is_value(column[0]) for column in labels):
        return None
    # A merged cell, as of an item beside its actual values and its forecasts, names the rows below.
    texts = pd.DataFrame({i: column.cells.to_pylist() for i, column in enumerate(labels)})
    texts = texts.mask(texts == "").ffill().fillna("")
    names = [
        _SEAM.join(f"{a}{_SEAM}{b}" for a, b in zip(texts.iloc[0], row)) for row in texts.values
    ]
    rest = [column.take(slice(top, None)) for column in columns[len(labels) :]]
    joined = Column.of("", ["labels", *names[1:]], labels[0].lines)
    return cells._replace(columns=[joined, *rest])


def _stacked(turned: Table) -> Table:
    """The turned table, with a row for each date of each of its columns."""
    dates, *columns = turned.values()
    lines = np.concatenate([column.lines for column in columns])
    cells = {"date": dates.cells.to_pylist() * len(columns), "value": []}
    for column in columns:
        cells["value"] += column.cells.to_pylist()
        parts = column.name.split(_SEAM)
        for i, (heading, label) in enumerate(zip(parts[::2], parts[1::2]), 1):
            cells.setdefault(heading or f"label {i}", []).extend([label] * len(dates))
    return {name: Column.of(name, own, lines) for name, own in cells.items()}
