"""Numbers as people write them: 1,234.5 or 1.234,5, with signs, spaces and currencies."""

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "nat",
    "null",
    "none",
    "#n/a",
    "-",
    "--",
    "–",
    "?",
    ".",
    "..",
}
_UNIT = r"(?:[A-Z]{0,2}[$€£¥₹%]|USD|EUR|GBP|CHF)"
_DRESS = re.compile(
    rf"^'|^{_UNIT}\s*|(?<=^[-+(]){_UNIT}\s*|\s*{_UNIT}(?=\)?$)|(?<=\d)[\s'’](?=\d{{3}}(?!\d))"
)


def _pattern(decimal: str, group: str) -> re.Pattern:
    whole = rf"[1-9]\d{{0,2}}(?:(?:{group}\d\d)*{group}\d{{3}})+|\d+"  # Indian grouping too
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?")


_STYLES = {"point": (_pattern(r"\.", ","), ","), "comma": (_pattern(",", r"\."), ".")}
DECIMALS = tuple(_STYLES)


def to_number(cell: str, style: str) -> float:
    """The cell's value with a decimal "point" or "comma"; NaN if it is no such number."""
    pattern, group = _STYLES[style]
    if not pattern.fullmatch(cell):
        cell = _DRESS.sub("", normalize("NFKC", cell).replace("−", "-"))
        cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)  # accountants' negatives
        if not pattern.fullmatch(cell):
            return np.nan
    return float(cell.replace(group, "").replace(",", "."))


def is_number(cell: str) -> bool:
    return any(not np.isnan(to_number(cell, style)) for style in _STYLES)


def is_missing(column: pd.Series) -> pd.Series:
    return column.str.lower().isin(MISSING)


def is_numeric(column: pd.Series) -> bool:
    """Whether most filled cells are numbers. The others are then faults, not categories."""
    filled = column[~is_missing(column)]
    sample = filled.iloc[:: len(filled) // 200 + 1]
    return len(sample) > 0 and 2 * sum(map(is_number, sample)) > len(sample)


def _read(column: pd.Series, style: str) -> pd.Series:
    return column.map({cell: to_number(cell, style) for cell in column.unique()}).astype(float)


def read_numbers(
    table: pd.DataFrame, decimal: str | None, separator: str, said: list[str]
) -> pd.DataFrame:
    """All columns as floats, NaN where unreadable. Whole columns decide the decimal mark."""
    if decimal:
        return table.apply(_read, style=decimal)
    readings = {style: table.apply(_read, style=style) for style in _STYLES}
    point, comma = readings.values()
    votes = pd.DataFrame(
        {
            "point": (point.notna() & comma.isna()).sum(),
            "comma": (comma.notna() & point.isna()).sum(),
        }
    )
    shown = votes.columns[votes.sum() > 0]
    for name in table:
        differs = point[name].notna() & comma[name].notna() & (point[name] != comma[name])
        style = votes.loc[name].idxmax()
        if differs.any() and not votes.loc[name].any():
            line, cell = differs.idxmax(), table[name][differs].iloc[0]
            # In 1.250, 950, 1.100 the plain numbers show the dotted ones to be thousands.
            plain = point[name][~differs].abs().median() > 10 * point[name][differs].abs().median()
            if len(shown) == 1:
                style = shown[0]
            elif separator == ";" or (separator != "," and ("," in cell or plain)) or len(shown):
                raise ValueError(
                    f"line {line}: {cell!r} in {name!r} may have a decimal mark or a thousands "
                    "separator: pass --decimal point or --decimal comma"
                )
            elif "," in cell or separator != ",":
                said.append(f"{cell!r} read as {point.loc[line, name]:g}; else set --decimal comma")
        if style == "comma":
            point[name] = comma[name]
            said.append(f"{name!r} has decimal commas")
    return point
