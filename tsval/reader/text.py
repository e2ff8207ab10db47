"""A text file's separator, and its cells."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tsval.reader.column import MISSING, TOP_ROWS, interleaved
from tsval.reader.limits import MAX_ROW, check_shape, check_size
from tsval.reader.numbers import is_marked_number, is_number
from tsval.reader.times import is_date

_LARGE = 100_000  # bytes, from which Arrow's reader repays its start
_MOST_RAGGED = 5000  # rows of another width, beyond which Arrow gives up
_HEAD = 2**21  # bytes, among which the rows that show the separator are sought
_LINE_END = re.compile(rb"[\r\n]")
_BLOCK = 2**16  # cells that are held as Python's strings at one time


def _rows(content: bytes, separator: str) -> Iterator[tuple[list[str], int]]:
    """Each row, and the line on which it ends."""
    length = 0  # of the row so far, which quotes can carry over many lines

    def lines() -> Iterator[str]:
        nonlocal length
        for line in io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=None):
            length += len(line)
            check_size("a row", length, MAX_ROW, "characters")
            yield _squeezed(line) if separator == " " else line

    reader = csv.reader(lines(), delimiter=separator or "\0", skipinitialspace=True)
    for row in reader:
        length = 0
        yield row, reader.line_num


def _squeezed(line: str) -> str:
    """A comment is quoted whole, since it is no row of cells."""
    words = " ".join(line.split())
    return '"' + words.replace('"', "'") + '"' if words.startswith("#") else words


def _first_rows(content: bytes, separator: str) -> list[list[str]]:
    end = _LINE_END.search(content, _HEAD)
    head = content[: end.end()] if end else content
    rows = (row for row, _ in islice(_rows(head, separator), 10 * TOP_ROWS) if any(row))
    first = list(islice(rows, TOP_ROWS))
    if sum(row[0].startswith("#") for row in first) > 1:  # comments, and not a header such as #
        first = [row for row in [*first, *islice(rows, 2 * TOP_ROWS)] if row[0][:1] != "#"]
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
        ends_in_value = is_marked_number(last[-1]) or re.match(MISSING, last[-1])
        return bool(ends_in_value) and not (is_number(whole) or is_date(whole))
    return usual > 1


def split_text(content: bytes) -> tuple[list[pa.Array], np.ndarray, str]:
    """The cells by column, the line of each row, and the separator."""
    try:
        if content[:4].lower() == b"sep=" and len(content) > 4:  # Excel's hint
            separator, content = chr(content[4]), content[5:]
        else:
            separator = next((s for s in "\t;|, " if _splits_evenly(content, s)), "")
        found = _split_by_arrow(content, separator) if len(content) > _LARGE else None
        arrays, lines = found or _split_by_csv(content, separator)
    except csv.Error as error:
        raise ValueError(
            f"the file is not valid CSV ({error}): look for an unclosed quote"
        ) from None
    if not separator and b'"' in content:  # only a comma-separated file needs to quote a number
        separator = ","
    return arrays, lines, separator


def _count_lines(content: bytes) -> int:
    end = b"\r" if b"\r" in content[:_HEAD] and b"\n" not in content[:_HEAD] else b"\n"
    n_ends = content.count(end)
    return n_ends if content.endswith(end) else n_ends + 1


def _split_by_csv(content: bytes, separator: str) -> tuple[list[pa.Array], np.ndarray]:
    """Row by row. The cells are packed and counted in blocks, so that too many are seen in time."""
    blocks, cells = [], []
    widths, lines = array("i"), array("i")  # by row
    widest = 0
    for row, line in _rows(content, separator):
        cells += row or [""]
        widths.append(len(row) or 1)
        lines.append(line)
        widest = max(widest, len(row))
        if len(cells) > _BLOCK:
            check_shape(len(lines), widest)
            blocks.append(pa.array(cells, pa.string()))
            cells = []
    check_shape(len(lines), widest)
    packed = pa.concat_arrays([*blocks, pa.array([*cells, ""], pa.string())])
    counts, blank = np.array(widths), len(packed) - 1
    starts = counts.cumsum() - counts
    arrays = [packed.take(np.where(i < counts, starts + i, blank)) for i in range(widest)]
    return arrays, np.array(lines, int)


def _split_by_arrow(content: bytes, separator: str) -> tuple[list[pa.Array], np.ndarray] | None:
    """The same by Arrow, which leaves rows of another width to us. None if it might differ."""
    n_lines, width = _count_lines(content), _usual_width(_first_rows(content, separator))
    check_shape(n_lines, width)
    spaced_quote = b'"' in content and b' "' in content  # far quicker than the pattern
    if separator == " " or (spaced_quote and re.search(rb'(?m)(?:^|[\t;|,]) +"', content)):
        return None
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip" if len(ragged) < _MOST_RAGGED else "error"

    names = [str(i) for i in range(width)]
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
    arrays = [column.combine_chunks() for column in table.columns]
    lines = np.arange(1, n_lines + 1)
    if not ragged:
        return arrays, lines
    odd, _ = _split_by_csv("".join(text + "\n" for text in ragged.values()).encode(), separator)
    check_shape(n_lines, len(odd))
    n_columns = max(len(arrays), len(odd))
    arrays += [pa.repeat("", len(table))] * (n_columns - len(arrays))
    odd += [pa.repeat("", len(ragged))] * (n_columns - len(odd))
    is_ragged = np.isin(lines, list(ragged))
    return [interleaved(usual, other, is_ragged) for usual, other in zip(arrays, odd)], lines
