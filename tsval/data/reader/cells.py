"""From a file's bytes to a rectangle of text cells, whatever its format."""

import codecs
import csv
import io
import zipfile
from collections import Counter
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import pandas as pd

MAX_BYTES, MAX_CELLS = 100 * 2**20, 20_000_000
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Cells(NamedTuple):
    rows: pd.DataFrame  # stripped text, indexed by line number
    separator: str  # "" for one unquoted column. Typed formats spell numbers as with ","
    has_header: bool = False  # known for sure


def _check_size(what: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"{what} has {size:,} {unit}, and the limit is {limit:,}: split it")


def read_cells(path: Path, encoding: str | None, sheet: str | None, said: list[str]) -> Cells:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}: check the path")
    _check_size(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            f"{path.name} is an old or protected workbook: save it as plain xlsx or CSV"
        )
    if content.startswith(b"PK\x03\x04"):
        return Cells(_frame(dict(enumerate(_workbook(content, sheet, said), 1))), ",")
    if content.startswith(b"PAR1"):
        return Cells(_frame(dict(enumerate(_parquet(content), 1))), ",", has_header=True)
    return _delimited(_decoded(content, encoding, said))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return normalize("NFC", value).strip(" \t\r\n\xa0\u200b\ufeff\x1a")
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, float):  # with an exponent, so that 1.234 cannot pass for thousands
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return value.isoformat() if isinstance(value, datetime) else str(value)


def _frame(lines: dict[int, Any]) -> pd.DataFrame:
    rows = [[_text(value) for value in row] for row in lines.values()]
    _check_size("the table", len(rows) * max(map(len, rows), default=0), MAX_CELLS, "cells")
    frame = pd.DataFrame(rows, list(lines), dtype=object).fillna("")
    frame = frame.loc[:, (frame != "").any()]
    if frame.empty:
        raise ValueError("the file holds no data")
    return frame


def _decoded(content: bytes, encoding: str | None, said: list[str]) -> str:
    encoding = encoding or next(
        (name for bom, name in _BOMS.items() if content.startswith(bom)), None
    )
    if not encoding and content[:400].count(0) > min(len(content), 400) // 4:
        encoding = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(
                f"cannot read the file as {encoding} ({error}): set --encoding"
            ) from None
        text = content.decode("cp1252", errors="replace")
        said.append("not UTF-8, so read as cp1252; set --encoding if names look wrong")
    if "\0" in text.rstrip("\0"):
        raise ValueError("the file is not text, xlsx or Parquet: unpack it, or save it as CSV")
    return text.rstrip("\0")


def _delimited(text: str) -> Cells:
    def reader(separator: str) -> Any:
        source = io.StringIO(text, newline=None)
        return csv.reader(source, delimiter=separator or "\0", skipinitialspace=True)

    def splits_evenly(separator: str) -> bool:
        widths = [len(row) for row in islice(reader(separator), 200) if any(row)]
        usual = Counter(widths).most_common(1)[0][0] if widths else 0
        if separator == "," and usual == 2 and widths[0] == 1:  # 1,5 under a one-word header?
            rows = [row for row in islice(reader(","), 200) if any(row)][1:]
            return not all(
                part.strip("+-. ").replace(".", "").isdigit() for row in rows for part in row
            )
        return usual > 1

    try:
        if text[:4].lower() == "sep=" and len(text) > 4:  # Excel's hint
            separator, text = text[4], text[5:]
        else:
            separator = next((s for s in "\t;|," if splits_evenly(s)), "")
        rows = reader(separator)
        lines = {}
        for row in rows:
            lines[rows.line_num] = row
    except csv.Error as error:
        raise ValueError(
            f"the file is not valid CSV ({error}): look for an unclosed quote"
        ) from None
    if not separator and '"' in text:  # only a comma-separated file needs to quote a number
        separator = ","
    return Cells(_frame(lines), separator)


def _workbook(content: bytes, sheet: str | None, said: list[str]) -> list[list]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(
            member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()
        )
        _check_size("the unpacked workbook", unpacked, 5 * MAX_BYTES, "bytes")
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
            for cached in (True, False)
        )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise ValueError(
            f"the file is not a whole xlsx workbook ({error}): save it again"
        ) from None

    def rows(book: Any, name: str, most: int | None = None) -> list[tuple]:
        book[name].reset_dimensions()  # some programs state them wrongly
        return list(islice(book[name].iter_rows(values_only=True), most))

    names = [page.title for page in values.worksheets]
    filled = [
        name for name in names if sum(any(row) for row in rows(values, name, 100)) > 3
    ] or names[:1]
    if sheet not in (None, *names) or (sheet is None and len(filled) > 1):
        raise ValueError(f"the workbook has the sheets {', '.join(names)}: choose one with --sheet")
    sheet = sheet or filled[0]
    if len(names) > 1:
        said.append(f"sheet {sheet!r}")
    # A formula that was never calculated has no value; its text shows what is wrong.
    return [
        [formula if value is None else value for value, formula in zip(*pair)]
        for pair in zip(rows(values, sheet), rows(formulas, sheet))
    ]


def _parquet(content: bytes) -> list:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        _check_size(
            "the table", file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells"
        )
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error}): write it again") from None
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    frame = frame.reset_index(drop=not (dated or any(frame.index.names)))
    return [[str(name) for name in frame.columns], *frame.itertuples(index=False)]
