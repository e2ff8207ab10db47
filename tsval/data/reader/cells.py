"""From a file's bytes to a rectangle of text cells, whatever its format."""

import gzip
import io
import zlib
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tsval.data.reader.column import Column
from tsval.data.reader.limits import MAX_BYTES, MAX_CELLS, check_size
from tsval.data.reader.text import as_utf8, split_text
from tsval.data.reader.workbooks import sheet_rows

_BLANKS = " \t\r\n\xa0\u200b\ufeff\x1a"


class Cells(NamedTuple):
    columns: list[Column]  # stripped, without names
    separator: str  # "" for one unquoted column. Typed formats spell numbers as with ","
    has_header: bool = False  # known for sure


def read_cells(path: Path, encoding: str | None, sheet: str | None, said: list[str]) -> Cells:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}: check the path")
    check_size(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content, path.name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = sheet_rows(content, sheet, said)
        return Cells(_columns([_spelt(values) for values in zip(*rows)]), ",")
    if content.startswith(b"PAR1"):
        return Cells(_columns(_parquet(content)), ",", has_header=True)
    arrays, lines, separator = split_text(as_utf8(content, encoding, said))
    return Cells(_columns(arrays, lines), separator)


def _unzipped(content: bytes, name: str) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{name} is a damaged gzip file ({error}): get it again") from None
    if len(content) > MAX_BYTES:
        raise ValueError(f"{name} unpacks to more than the limit of {MAX_BYTES:,} bytes: split it")
    return content


def _columns(arrays: Sequence[pa.Array], lines: np.ndarray | None = None) -> list[Column]:
    """Those that hold anything."""
    columns = []
    for cells in arrays:
        lines = np.arange(1, len(cells) + 1) if lines is None else lines
        column = Column("", pc.utf8_trim(cells, _BLANKS), lines)
        if not column.take(slice(1, None)).text.isascii():
            column = Column.of("", column.map(lambda cell: normalize("NFC", cell)), lines)
        elif len(column) and not column[0].isascii():  # the header alone
            column = column.headed(normalize("NFC", column[0]))
        if column.text:
            columns.append(column)
    if not columns:
        raise ValueError("the file holds no data")
    return columns


def _spelt_numbers(numbers: np.ndarray) -> pa.Array:
    """A fraction gets an exponent, so that 1.234 cannot pass for thousands."""
    whole = np.isfinite(numbers) & (np.abs(numbers) < 1e18) & (numbers == numbers.round())
    integers = pc.cast(pa.array(np.where(whole, numbers, 0).astype(np.int64)), pa.string())
    if whole.all():
        return integers
    text = pc.cast(pa.array(numbers, from_pandas=True), pa.string())
    marked = pc.binary_join_element_wise(text, "e0", "")
    text = pc.if_else(pc.match_substring_regex(text, "[en]"), text, marked)
    return pc.if_else(whole, integers, text).fill_null("")


_SPELLINGS: dict[type, Callable[[Any], str]] = {
    str: str,
    date: date.isoformat,
    datetime: datetime.isoformat,
    time: time.isoformat,
    pd.Timestamp: pd.Timestamp.isoformat,
    pd.Period: lambda period: period.start_time.isoformat(),
}


def _spelt(values: Sequence) -> pa.Array:
    """Values of any types as text."""
    is_float = np.array([type(value) is float for value in values], bool)
    objects = np.fromiter(values, object, len(values))
    others = [
        spell(value)
        if (spell := _SPELLINGS.get(type(value)))
        else str(value) * (pd.isna(value) is not True)
        for value in objects[~is_float]
    ]
    both = pa.concat_arrays(
        [_spelt_numbers(objects[is_float].astype(float)), pa.array(others, pa.string())]
    )
    return both.take(np.argsort(np.argsort(~is_float, kind="stable"), kind="stable"))


def _parquet(content: bytes) -> list[pa.Array]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        size = file.metadata.num_rows * file.metadata.num_columns
        check_size("the table", size, MAX_CELLS, "cells")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error}): write it again") from None
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    frame, arrays = frame.reset_index(drop=not (dated or any(frame.index.names))), []
    for name, column in frame.items():
        if column.dtype.kind == "f":
            cells = _spelt_numbers(column.to_numpy(float, na_value=np.nan))
        elif column.dtype.kind in "iu":
            cells = pc.cast(pa.array(column), pa.string()).fill_null("")
        elif pd.api.types.infer_dtype(column) == "mixed":  # such as lists, which have no codes
            cells = _spelt(list(column))
        else:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            cells = _spelt(list(distinct)).take(codes)
        arrays.append(pa.concat_arrays([pa.array([str(name)]), cells]))
    return arrays
