"""How large a workbook's sheets will be, found without making them.

The library that reads them makes room for every cell up to the furthest value, however empty they
are, and copies a text for each cell that repeats it.
"""

import re
import zipfile
from collections.abc import Iterator
from string import ascii_uppercase, digits

import numpy as np

from tsval.reader.limits import MAX_CELLS, MAX_TEXT, check_size, check_text

_TAG = re.compile(rb"<[^<>]*>")


def check_extent(n_cells: int) -> None:
    check_size("the workbook, up to each sheet's furthest value,", n_cells, MAX_CELLS, "cells")


def _attribute(name: bytes) -> re.Pattern[bytes]:
    return re.compile(name + rb"""\s*=\s*["']([^"']*)""")


def _count(text: bytes) -> int:
    if not text.strip().isdigit():
        raise zipfile.BadZipFile(f"{text[:20].decode(errors='replace')!r} is not a count")
    return int(text)


def _split_at(xml: bytes, start: re.Pattern[bytes]) -> Iterator[bytes]:
    """From each match to the next, one at a time."""
    begin = None
    for match in start.finditer(xml):
        if begin is not None:
            yield xml[begin : match.start()]
        begin = match.start()
    if begin is not None:
        yield xml[begin:]


# xlsx: a cell names its place, or else follows the one before. Texts are kept in a shared list.

_PLACE = re.compile(rb'c r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ROW_OR_CELL = re.compile(rb"<(?:[\w.-]+:)?(row|c)(?=[\s/>])([^<>]*)>")
_REFERENCE = _attribute(rb"\sr")
_SHARED_TEXT = re.compile(rb"<(?:[\w.-]+:)?si[\s/>]")
_USE_OF_TEXT = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>(?:[^<]*<[^<>]*>){1,3}?(\d{1,9})</""")
_SHORTEST_USE = len(b'<c t="s"><v>0</v></c>')
_ENDS = 200_000  # bytes at each end of a sheet, which usually show its extent
_MOST_WIDENINGS = 50


def xlsx_cells(xml: bytes) -> int:
    """The cells of a sheet, from A1 to its last row and its last column with a value."""
    if len(xml) > len(b"<c><v>0</v></c>") * MAX_CELLS:
        check_extent(xml.count(b"v>") // 2)
    tag = rb"<(?:[\w.-]+:)?c" if re.search(rb":c[\s>]", xml) else rb"<c"
    places = _PLACE.findall(xml[:_ENDS]) + _PLACE.findall(xml[-_ENDS:])
    column, row, position = b"A", 1, 0
    # One search for a cell beyond those seen is ten times as fast as a look at each.
    for _ in range(_MOST_WIDENINGS):
        column = max([column, *(letters for letters, _ in places)], key=_column_number)
        row = max([row, *(int(number) for _, number in places)])
        within = _up_to(column.decode(), ascii_uppercase) + _up_to(str(row), digits)
        beyond = re.compile(tag + rb'(?! r="%s")(?:\s[^<>]*)?(?<!/)>' % within.encode())
        found = beyond.search(xml, position)
        if found is None:
            return row * _column_number(column)
        places, position = _PLACE.findall(found[0]), found.end()
        if not places:
            break
    return _xlsx_cells_one_by_one(xml)


def _up_to(last: str, alphabet: str) -> str:
    """A pattern for the numerals that are not above `last`."""
    sign = f"[{alphabet[0]}-{alphabet[-1]}]"
    options = [f"{sign}{{1,{len(last) - 1}}}"] if len(last) > 1 else []
    for i, character in enumerate(last):
        if lower := alphabet[: alphabet.index(character)]:
            options.append(last[:i] + f"[{lower}]" + sign * (len(last) - i - 1))
    return f"(?:{'|'.join([*options, last])})"


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _xlsx_cells_one_by_one(xml: bytes) -> int:
    row = column = height = width = 0
    for count, element in enumerate(_ROW_OR_CELL.finditer(xml)):
        reference = _REFERENCE.search(element[2])
        if element[1] == b"row":
            row, column = _count(reference[1]) if reference else row + 1, 0
            continue
        own_row, column = row, column + 1
        if reference:
            letters = reference[1].rstrip(digits.encode())
            own_row, column = _count(reference[1][len(letters) :]), _column_number(letters[:9])
        if not element[2].endswith(b"/"):
            height, width = max(height, own_row), max(width, column)
            if max(height * width, count // 2) > MAX_CELLS:
                return max(height * width, count // 2)
    return height * width


def shared_lengths(xml: bytes) -> np.ndarray:
    """At most how long each of the shared texts is."""
    check_size("the workbook", xml.count(b"si>") // 2 + xml.count(b"si/>"), MAX_CELLS, "texts")
    starts = np.fromiter((match.start() for match in _SHARED_TEXT.finditer(xml)), int)
    return np.maximum(np.diff(starts, append=len(xml)) - len(b"<si><t></t></si>"), 0)


def xlsx_text(xml: bytes, lengths: np.ndarray) -> int:
    """At most how much text a sheet takes from the shared list."""
    bound = int(lengths.max(initial=0)) * (len(xml) // _SHORTEST_USE)
    if bound < MAX_TEXT / 1000:  # too little to matter, even among many sheets
        return bound
    used = np.fromiter((int(match[1]) for match in _USE_OF_TEXT.finditer(xml)), int)
    return int(lengths[used[used < len(lengths)]].sum())


# ods: a row, a cell or a space can say how often it is repeated.

_TABLE = re.compile(rb"<table:table[\s>]")
_ROW = re.compile(rb"<table:table-row[\s/>]")
_CELL = re.compile(rb"<table:(?:covered-)?table-cell[\s/>]")
_ROWS_REPEATED = _attribute(b"table:number-rows-repeated")
_COLUMNS_REPEATED = _attribute(b"table:number-columns-repeated")
_SPACES = _attribute(b"text:c")
_HELD = re.compile(rb"""(?:string-value|table:formula)\s*=\s*("[^"]*"|'[^']*')""")
_SIGNS_OF_VALUE = (b"office:value", b"-value", b"table:formula")


def check_ods(xml: bytes) -> None:
    """Empty repeats after the last value cost nothing, and LibreOffice always writes them."""
    n_cells = 0
    text = sum(_count(match[1]) for match in _SPACES.finditer(xml))
    check_text(text)
    for table in _split_at(xml, _TABLE):
        n_rows = height = width = 0
        for row in _split_at(table, _ROW):
            repeats = _repeats(_ROWS_REPEATED, row)
            n_rows += repeats
            last_value = max(map(row.rfind, _SIGNS_OF_VALUE))
            if last_value < 0:
                continue
            rest = _CELL.search(row, last_value)
            filled = row[: rest.start()] if rest else row
            n_columns, row_text = _ods_row(filled, repeats)
            height, width, text = n_rows, max(width, n_columns), text + row_text
            check_extent(n_cells + height * width)
            check_text(text)
        n_cells += height * width


def _repeats(attribute: re.Pattern[bytes], xml: bytes) -> int:
    found = attribute.search(xml)
    return max(1, _count(found[1])) if found else 1


def _ods_row(row: bytes, repeats: int) -> tuple[int, int]:
    """Its width, and the text that its repeats add."""
    if repeats == 1 and b"columns-repeated" not in row:
        return row.count(b"<table:table-cell") + row.count(b"<table:covered-table-cell"), 0
    width = text = 0
    for cell in _split_at(row, _CELL):
        copies = _repeats(_COLUMNS_REPEATED, cell)
        width += copies
        if copies * repeats > 1:
            length = len(_TAG.sub(b"", cell).strip()) + sum(map(len, _HELD.findall(cell)))
            length += sum(map(_count, _SPACES.findall(cell)))
            text += length * (copies * repeats - 1)
    return width, text
