"""A text file's encoding."""

import codecs
import re
from itertools import islice

import numpy as np

from tsval.reader.column import TOP_ROWS
from tsval.reader.numbers import is_number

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


def as_utf8(content: bytes, encoding: str | None, log: list[str]) -> bytes:
    encoding = encoding or _evident_encoding(content)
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
        log.append(f"not UTF-8, so read as {guess}; set --encoding if names look wrong")
    content = content.rstrip(b"\0")
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise ValueError(
            f"line {line} has a NUL byte, so the file is not text, a workbook or Parquet: "
            "remove the byte, unpack the file, or save it as CSV"
        )
    return content


def _evident_encoding(content: bytes) -> str | None:
    """From a byte order mark, or from the zero that UTF-16 puts beside each Latin letter."""
    for mark, name in _BOMS.items():
        if content.startswith(mark):
            return name
    start = content[:400]
    if start.count(0) <= len(start) // 4:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _guessed(content: bytes) -> str:
    """From the distinct cells that are not ASCII, since digits would drown the evidence."""
    from charset_normalizer import from_bytes

    cells = re.split(rb"[\t\r\n,;\"]", content[:2_000_000])
    cells = list(islice(dict.fromkeys(cell for cell in cells if not cell.isascii()), 2000))
    words = b" ".join(cells)
    if len(re.findall(rb"[\x80-\xff]", words)) < 3:
        return _LATIN[0]
    unaccented = re.search(rb"[\x80-\xff]{5}", words)  # no Latin word has five accents in a row
    found = {
        name: match
        for name in (_OTHERS if unaccented else _LATIN + _OTHERS)
        for match in from_bytes(words, cp_isolation=[name], threshold=0.5, enable_fallback=False)
    }

    def misfit(name: str) -> tuple[int, float]:
        """Amounts come first: a misread name is a blemish, but a misread € loses a column."""
        amounts = sum(is_number(cell.decode(name, "replace").strip()) for cell in cells[:TOP_ROWS])
        if name not in found:
            return -amounts, np.inf
        head_start = 0.05 if name == "cp1252" else 0  # it is by far the commonest
        return -amounts, found[name].chaos - 0.1 * found[name].coherence - head_start

    return min(_LATIN + _OTHERS, key=misfit)
