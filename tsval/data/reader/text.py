"""Text files: their encoding, their separator, and their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tsval.data.reader.limits import MAX_CELLS, check_size
from tsval.data.reader.numbers import is_number
from tsval.data.reader.times import is_date

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What spreadsheets write, the commonest first. Rarer ones would win on a few words by luck.
_LATIN = ("cp1252", "cp1250", "cp1254")
_OTHERS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5", "cp874")
_SNIFFED = 200  # rows that show the separator
_LARGE = 100_000  # bytes, from which Arrow's reader repays its start
_MOST_RAGGED = 5000


def as_utf8(content: bytes, encoding: str | None, said: list[str]) -> bytes:
    encoding = encoding or next((n for bom, n in _BOMS.items() if content.startswith(bom)), None)
    if not encoding and content[:400].count(0) > min(len(content), 400) // 4:
        little = content[1:400:2].count(0) > content[:400:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    try:
        if encoding or not content.isascii():
            content = content.decode(encoding or "utf-8").encode()
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(
                f"cannot read the file as {encoding} ({error}): set --encoding"
            ) from None
        guess = _guessed(content)
        content = content.decode(guess, errors="replace").encode()
        said.append(f"not UTF-8, so read as {guess}; set --encoding if names look wrong")
    if b"\0" in (content := content.rstrip(b"\0")):
        raise ValueError(
            "the file is not text, a workbook or Parquet: unpack it, or save it as CSV"
        )
    return content


def _guessed(content: bytes) -> str:
    """From the distinct cells that are not ASCII, since digits would drown the evidence."""
    from charset_normalizer import from_bytes

    cells = re.split(rb"[\t\r\n,;\"]", content[:2_000_000])
    words = b" ".join(islice(dict.fromkeys(cell for cell in cells if not cell.isascii()), 2000))
    if len(re.findall(rb"[\x80-\xff]", words)) < 3:
        return _LATIN[0]
    unaccented = re.search(rb"[\x80-\xff]{5}", words)  # no Latin word has five accents in a row
    found = {
        name: match
        for name in (_OTHERS if unaccented else _LATIN + _OTHERS)
        for match in from_bytes(words, cp_isolation=[name], threshold=0.5, enable_fallback=False)
    }

    def doubt(name: str) -> float:
        return found[name].chaos - 0.1 * found[name].coherence - 0.05 * (name == "cp1252")

    return min(found, key=doubt, default="cp1252")


def _rows(content: bytes, separator: str) -> Any:
    source: Iterator[str] = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=None)
    if separator == " ":
        source = map(_squeezed, source)
    return csv.reader(source, delimiter=separator or "\0", skipinitialspace=True)


def _squeezed(line: str) -> str:
    """A comment is quoted whole, since it is no row of cells."""
    words = " ".join(line.split())
    return '"' + words.replace('"', "'") + '"' if words.startswith("#") else words


def _first_rows(content: bytes, separator: str) -> list[list[str]]:
    rows = (row for row in islice(_rows(content, separator), 10 * _SNIFFED) if any(row))
    first = list(islice(rows, _SNIFFED))
    if sum(row[0].startswith("#") for row in first) > 1:  # comments, and not a header such as #
        first = [row for row in [*first, *islice(rows, 2 * _SNIFFED)] if row[0][:1] != "#"]
    return first


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def _splits_evenly(content: bytes, separator: str) -> bool:
    if separator.encode() not in content:
        return False
    rows = _first_rows(content, separator)
    usual = _usual_width(rows)
    if separator == "," and usual == 2 and len(rows[0]) == 1:  # 1,5 under a one-word header?
        parts = (part for row in rows[1:] for part in row)
        return not all(part.strip("+-. ").replace(".", "").isdigit() for part in parts)
    if separator == " " and usual > 1:  # 1 000 and 1 Jan 2020 are one cell each
        last = [row for row in rows if len(row) == usual][-1]
        whole = " ".join(last)
        return is_number(last[-1]) and not (is_number(whole) or is_date(whole))
    return usual > 1


def split_text(content: bytes) -> tuple[list[pa.Array], np.ndarray, str]:
    """The cells by column, the line of each row, and the separator."""
    try:
        if content[:4].lower() == b"sep=" and len(content) > 4:  # Excel's hint
            separator, content = chr(content[4]), content[5:]
        else:
            separator = next((s for s in "\t;|, " if _splits_evenly(content, s)), "")
        found = _quickly(content, separator) if len(content) > _LARGE else None
        arrays, lines = found or _plainly(content, separator)
    except csv.Error as error:
        raise ValueError(
            f"the file is not valid CSV ({error}): look for an unclosed quote"
        ) from None
    # Only a comma-separated file needs to quote a number.
    return arrays, lines, separator or "," * (b'"' in content)


def _as_arrays(rows: list[list[str]]) -> list[pa.Array]:
    check_size("the table", len(rows) * max(map(len, rows), default=0), MAX_CELLS, "cells")
    return [pa.array(cells, pa.string()) for cells in zip_longest(*rows, fillvalue="")]


def _plainly(content: bytes, separator: str) -> tuple[list[pa.Array], np.ndarray]:
    reader = _rows(content, separator)
    numbered = [(row, reader.line_num) for row in reader]
    return _as_arrays([row for row, _ in numbered]), np.array([line for _, line in numbered])


def _quickly(content: bytes, separator: str) -> tuple[list[pa.Array], np.ndarray] | None:
    """The same by Arrow, which leaves rows of another width to us. None if it might differ."""
    quoted = b'"' in content
    if separator == " " or (quoted and re.search(rb'(?m)(?:^|[\t;|,]) +"', content)):
        return None
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip" if len(ragged) < _MOST_RAGGED else "error"

    names = [str(i) for i in range(_usual_width(_first_rows(content, separator)))]
    n_lines = content.count(b"\n") + (not content.endswith(b"\n"))
    check_size("the table", n_lines * len(names), MAX_CELLS, "cells")
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=2**23),
            pyarrow.csv.ParseOptions(
                delimiter=separator or "\x01",
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) + len(ragged) != n_lines:  # a cell holds a line break, or lines end otherwise
        return None
    arrays, lines = [column.combine_chunks() for column in table.columns], np.arange(1, n_lines + 1)
    if not ragged:
        return arrays, lines
    odd = _as_arrays([next(_rows(text.encode(), separator), []) for text in ragged.values()])
    check_size("the table", n_lines * len(odd), MAX_CELLS, "cells")
    order = np.argsort(np.argsort(np.isin(lines, list(ragged)), kind="stable"), kind="stable")
    blanks = pa.repeat("", len(table)), pa.repeat("", len(ragged))
    pairs = (
        [blank if part is None else part for part, blank in zip(pair, blanks)]
        for pair in zip_longest(arrays, odd)
    )
    return [pa.concat_arrays(pair).take(order) for pair in pairs], lines
