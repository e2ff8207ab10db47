"""Numbers as people write them: 1,234.5 or 1.234,5, with signs, spaces and currencies."""

import re
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tsval.reader.column import Column, Table

_UNIT = r"(?:[A-Z]{0,2}[$€£¥₹%]|USD|EUR|GBP|CHF)"
# Excel's leading apostrophe, a unit, and a space or apostrophe between thousands.
_DECORATION = re.compile(
    rf"^'|^{_UNIT}\s*|(?<=^[-+(]){_UNIT}\s*|\s*{_UNIT}(?=\)?$)|(?<=\d)[\s'’](?=\d{{3}}(?!\d))"
)
_BOUND = re.compile(r"([<≤>≥])=?\s*([^<≤>≥]+)")


def _pattern(decimal: str, group: str) -> re.Pattern:
    whole = rf"[1-9]\d{{0,2}}(?:(?:{group}\d\d)*{group}\d{{3}})+|\d+"  # Indian grouping too
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?")


_STYLES = {"point": (_pattern(r"\.", ","), ","), "comma": (_pattern(",", r"\."), ".")}
DECIMALS = tuple(_STYLES)


def to_number(cell: str, style: str) -> float:
    """The cell's value with a decimal "point" or "comma"; NaN if it is no such number."""
    pattern, group = _STYLES[style]
    if not pattern.fullmatch(cell):
        if bound := _BOUND.fullmatch(cell):  # below 1 is taken as a half, and above 1 as 1
            return to_number(bound[2], style) / (2 if bound[1] in "<≤" else 1)
        cell = _DECORATION.sub("", normalize("NFKC", cell).replace("−", "-"))
        cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)  # accountants' negatives
        if not pattern.fullmatch(cell):
            return np.nan
    return float(cell.replace(group, "").replace(",", "."))


def is_number(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():  # most are, and this is far quicker
        return True
    return any(not np.isnan(to_number(cell, style)) for style in _STYLES)


def is_marked_number(cell: str) -> bool:
    """A number, perhaps with a sign that refers to a note. A whole column may carry one."""
    return is_number(cell.rstrip("*#"))


def is_numeric(column: Column) -> bool:
    """Whether most filled cells are numbers. The others are then faults, not categories."""
    return column.share(is_marked_number) > 0.5


def _floats(cells: pa.Array) -> np.ndarray:
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def as_numbers(column: Column, style: str) -> np.ndarray:
    """`to_number` of every cell. Arrow takes those that are plain numbers."""
    pattern, group = _STYLES[style]
    if style == "point":
        try:
            return _floats(pc.if_else(pc.equal(column.cells, ""), None, column.cells))
        except pa.ArrowInvalid:
            pass
    plain = column.matches(f"^(?:{pattern.pattern})$")
    values = np.full(len(column), np.nan)
    cells = pc.replace_substring(column.cells.filter(plain), group, "")
    values[plain] = _floats(pc.replace_substring(cells, ",", "."))
    values[~plain] = column.take(~plain).map(lambda cell: to_number(cell, style), float)
    return values


def read_numbers(
    table: Table, decimal: str | None, separator: str, log: list[str]
) -> dict[str, np.ndarray]:
    """All columns as floats, NaN where unreadable. Whole columns decide the decimal mark."""
    if decimal:
        return {name: as_numbers(column, decimal) for name, column in table.items()}
    points = {name: as_numbers(column, "point") for name, column in table.items()}
    commas = {}
    votes: dict[str, dict[str, int]] = {}  # by column and style: the cells that fit no other
    for name, column in table.items():
        point = points[name]
        if _surely_points(column, point):
            has_fractions = np.any(np.nan_to_num(point, posinf=0, neginf=0) % 1)
            votes[name] = {"point": 1 if has_fractions else 0, "comma": 0}  # one is proof enough
        else:
            comma = commas[name] = as_numbers(column, "comma")
            votes[name] = {
                "point": int(np.sum(np.isfinite(point) & np.isnan(comma))),
                "comma": int(np.sum(np.isfinite(comma) & np.isnan(point))),
            }
    seen = [style for style in _STYLES if any(counts[style] for counts in votes.values())]
    for name, comma in commas.items():
        point = points[name]
        style = "comma" if votes[name]["comma"] > votes[name]["point"] else "point"
        differ = np.isfinite(point) & np.isfinite(comma) & (point != comma)
        if differ.any() and not any(votes[name].values()):
            style = _undecided(table[name], point, differ, seen, separator, log)
        if style == "comma":
            points[name] = comma
            log.append(f"{name!r} has decimal commas")
    return points


def _surely_points(column: Column, point: np.ndarray) -> bool:
    """Whether a second reading, with decimal commas, is needless."""
    text = column.text
    if b"," in text:
        return False
    dotted = (cell for cell in column.sample if "." in cell)
    proof = any(np.isnan(to_number(cell, "comma")) and is_number(cell) for cell in dotted)
    return (proof and not np.isnan(point).all()) or b"." not in text


def _undecided(
    column: Column, point: np.ndarray, differ: np.ndarray, seen: list[str], sep: str, log: list[str]
) -> str:
    """The style of a column that has only numbers like 1.234, if the rest of the file shows it."""
    if len(seen) == 1:
        return seen[0]
    row, others = differ.argmax(), point[~differ & np.isfinite(point)]
    cell = column[row]
    # In 1.250, 950, 1.100 the plain numbers show the dotted ones to be thousands.
    plain = len(others) and np.median(np.abs(others)) > 10 * np.median(np.abs(point[differ]))
    if sep == ";" or (sep != "," and ("," in cell or plain)) or seen:
        raise ValueError(
            f"{column.quote(row)} may have a decimal mark or a thousands separator: "
            "pass --decimal point or --decimal comma"
        )
    if "," in cell or sep != ",":
        log.append(f"{cell!r} read as {point[row]:g}; else set --decimal comma")
    return "point"
