"""From a file's bytes to a rectangle of text cells, whatever its format."""

import gzip
import io
import zlib
from collections.abc import Sequence
from datetime import date, time
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tsval.reader.column import Column, interleaved
from tsval.reader.encoding import as_utf8
from tsval.reader.limits import MAX_BYTES, check_size
from tsval.reader.markers import without_markers
from tsval.reader.options import Options
from tsval.reader.text import split_text
from tsval.reader.workbooks import sheet_rows

_BLANKS = " \t\r\n\xa0\u200b\ufeff\x1a"
# The bytes with which each format begins. xlsx and ods are zip archives.
_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


class Cells(NamedTuple):
    columns: list[Column]  # stripped, without names
    separator: str  # "" for one unquoted column. Typed formats write numbers as with ","
    has_header: bool = False  # known for sure


def read_cells(path: Path, options: Options, log: list[str]) -> Cells:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}: check the path")
    check_size(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(_GZIP):
        content = _unzipped(content, path.name)
    lines, separator = None, ","
    if content.startswith((_ZIP, _XLS)):
        arrays = [_as_text(values) for values in zip(*sheet_rows(content, options.sheet, log))]
    elif content.startswith(_PARQUET):
        arrays = _parquet(content)
    else:
        arrays, lines, separator = split_text(as_utf8(content, options.encoding, log))
    columns = [without_markers(column, options.markers) for column in _columns(arrays, lines)]
    return Cells(columns, separator, has_header=content.startswith(_PARQUET))


def _unzipped(content: bytes, name: str) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{name} is a damaged gzip file ({error}): get it again") from None
    if len(content) > MAX_BYTES:
        raise ValueError(f"{name} unpacks to more than the limit of {MAX_BYTES:,} bytes: split it")
    return content


def _columns(arrays: Sequence[pa.Array], lines: np.ndarray | None) -> list[Column]:
    """Those that hold anything."""
    columns = []
    for cells in arrays:
        lines = np.arange(1, len(cells) + 1) if lines is None else lines
        column = Column("", pc.utf8_trim(cells, _BLANKS), lines)
        if not column.take(slice(1, None)).text.isascii():
            column = Column.of("", column.map(lambda cell: normalize("NFC", cell)), lines)
        elif len(column) and not column[0].isascii():  # the header alone
            column = column.with_first_cell(normalize("NFC", column[0]))
        if column.text:
            columns.append(column)
    if not columns:
        raise ValueError("the file holds no data")
    return columns


def _numbers_as_text(numbers: np.ndarray) -> pa.Array:
    """A fraction gets an exponent, so that 1.234 cannot pass for thousands."""
    whole = np.isfinite(numbers) & (np.abs(numbers) < 1e18) & (numbers == numbers.round())
    integers = pc.cast(pa.array(np.where(whole, numbers, 0).astype(np.int64)), pa.string())
    if whole.all():
        return integers
    text = pc.cast(pa.array(numbers, from_pandas=True), pa.string())
    marked = pc.binary_join_element_wise(text, "e0", "")
    text = pc.if_else(pc.match_substring_regex(text, "[en]"), text, marked)
    return pc.if_else(whole, integers, text).fill_null("")


def _value_as_text(value: object) -> str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, (date, time)) and value is not pd.NaT:
        return value.isoformat()
    if isinstance(value, pd.Period):
        return value.start_time.isoformat()
    return "" if pd.isna(value) is True else str(value)  # for a list, `isna` gives an array


def _as_text(values: Sequence[object]) -> pa.Array:
    is_float = np.array([type(value) is float for value in values], bool)
    objects = np.fromiter(values, object, len(values))
    floats = _numbers_as_text(objects[is_float].astype(float))
    others = pa.array([_value_as_text(value) for value in objects[~is_float]], pa.string())
    return interleaved(others, floats, is_float)


def _parquet(content: bytes) -> list[pa.Array]:
    import pyarrow.parquet as pq  # here, since it is slow to import

    from tsval.reader.parquet import check_parquet

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        check_parquet(content, file.metadata)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error}): write it again") from None
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    frame = frame.reset_index(drop=not (dated or any(frame.index.names)))
    arrays = []
    for name, column in frame.items():
        if column.dtype.kind == "f":
            cells = _numbers_as_text(column.to_numpy(float, na_value=np.nan))
        elif column.dtype.kind in "iu":
            cells = pc.cast(pa.array(column), pa.string()).fill_null("")
        elif pd.api.types.infer_dtype(column) == "mixed":  # such as lists, which have no codes
            cells = _as_text(list(column))
        else:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            cells = _as_text(list(distinct)).take(codes)
        arrays.append(pa.concat_arrays([pa.array([str(name)]), cells]))
    return arrays
