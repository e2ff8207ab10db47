"""Which columns are series and which are covariates, and the values of both."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tsval.reader.column import MISSING, Column, Table
from tsval.reader.dates import ONLY_DATES
from tsval.reader.decisions import listed
from tsval.reader.ids import rows_by_name
from tsval.reader.markers import apply_markers
from tsval.reader.numbers import is_numeric, read_numbers
from tsval.reader.options import Options

RESERVED = ("unique_id", "ds", "y")
_FEWEST_CONSTANT = 12  # rows; fewer can be equal by chance
# The name of an occasion, but not of its price or date, for which 0 would be false.
_OCCASION = re.compile(
    r"^(?!.*(price|since|date|year|week)).*(promo|discount|rabatt|coupon|campaign|event|holiday)",
    re.I,
)
_ANSWERS = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0, "none": 0}


def with_counts(table: Table, target: str | None, lines: np.ndarray) -> tuple[Table, str]:
    """With a column that is 1 in each row to be counted, and its name."""
    if target:
        ones = pc.if_else(table[target].matches(MISSING), "", "1")
        return table | {target: replace(table[target], cells=ones)}, target
    name = "rows" if "count" in table else "count"
    return table | {name: Column(name, pa.repeat("1", len(lines)), lines)}, name


def constant_columns(table: Table, ids: Column | None) -> list[str]:
    """Numbers that label a series, such as a station's code or height, beside some that vary."""
    numeric = [name for name, column in table.items() if name != "y" and _may_be_label(column, ids)]
    varies = (is_numeric(column) for name, column in table.items() if name not in numeric)
    return numeric if numeric and any(varies) else []


def _may_be_label(column: Column, ids: Column | None) -> bool:
    if len(column) < _FEWEST_CONSTANT:
        return False
    if ids is None:  # an item that never sold is a series still
        is_constant = column[0] == column[len(column) - 1] and column.n_distinct == 1
        return is_constant and is_numeric(column) and bool(re.search("[1-9]", column[0]))
    if len(set(column.sample)) > ids.n_distinct or not is_numeric(column):
        return False
    codes = column.factorized.codes
    return not any(np.ptp(codes[rows]) for _, rows in rows_by_name(ids, len(column)))


def choose_targets(
    table: Table, numeric: Table, target: str | None, is_long: bool, only_one: bool
) -> list[str]:
    """The columns to analyse, among those of numbers."""
    target = target or ("y" if "y" in numeric and (is_long or len(numeric) == 1) else None)
    if not numeric or target not in (None, *numeric):
        raise ValueError(_why_no_numbers(table, target, bool(numeric)))
    if (is_long or only_one) and not target and len(numeric) > 1:
        raise ValueError(f"{listed(numeric, 20)} hold numbers: choose one with --target")
    return [target] if target else list(numeric)


def _why_no_numbers(table: Table, target: str | None, others: bool) -> str:
    name = target or next(reversed(table), None)
    if name is None:
        return ONLY_DATES
    if not table[name].sample:
        return f"the column {name!r} is empty: export the file again, with its values"
    remedy = "choose another column with --target"
    if not others:
        remedy = "write its values as plain numbers, or count rows with --every and --aggregate"
    return f"{name!r} holds no numbers, but text like {table[name].sample[0]!r}: {remedy}"


def parse_columns(
    table: Table, numeric: Table, targets: list[str], options: Options, sep: str, log: list[str]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns as numbers or categories, and the targets, under names that a frame can take."""
    # The targets come first, so that what is said of them heads what is said of the rest.
    numeric = {name: table[name] for name in targets} | numeric
    numbers = read_numbers(numeric, options.decimal, sep, log)
    for name, column in numeric.items():
        wrong = apply_markers(column, numbers[name], options.markers, log)
        if not len(wrong):
            continue
        fault = f"{column.quote(wrong[0])} is not a number like the others"
        if name in targets:
            remedy = "correct it, or pass it to --na if it means missing"
            if options.decimal:
                remedy += ", or change --decimal"
            raise ValueError(f"{fault}: {remedy}")
        log.append(f"{fault}, so it counts as missing")
    renamed = {name: f"{name}_" for name in RESERVED if name in table and [name] != targets}
    values = {}
    for name, column in table.items():
        cells = numbers[name] if name in numbers else column.map(lambda cell: cell or np.nan)
        values[renamed.get(name, name)] = cells
    return values, [renamed.get(name, name) for name in targets]


def fill_blanks(
    covariates: dict[str, np.ndarray], is_past: np.ndarray, log: list[str]
) -> dict[str, object]:
    """Fill the columns that are left blank on ordinary days. Returns what each was filled with."""
    if_blank: dict[str, object] = {}
    for name, cells in covariates.items():
        if _marks_occasions(name, cells[is_past]):
            if_blank[name] = 0.0 if cells.dtype == float else _word_for_none(cells)
            cells[pd.isna(cells)] = if_blank[name]
    if if_blank:
        log.append(
            f"a blank in {listed(if_blank)} means none; if it means unknown, write 0 for none"
        )
    return if_blank


def _marks_occasions(name: str, cells: np.ndarray) -> bool:
    """Whether a column has blanks, and no other way to say that nothing was on."""
    blank = pd.isna(cells)
    if not blank.any():
        return False
    written = set(pd.unique(cells[~blank]))
    if cells.dtype == float:  # a price that is seldom noted has blanks too
        return 0 not in written and (written == {1} or bool(_OCCASION.search(name)))
    answers = {_ANSWERS.get(text.lower()) for text in written}
    is_mark = answers == {1} or bool(written and _OCCASION.search(name))
    return 0 not in answers and (is_mark or 0.5 < blank.mean() < 1)


def _word_for_none(cells: np.ndarray) -> str:
    """The plan's own word, such as "no", if it has one."""
    texts = pd.unique(cells[pd.notna(cells)])
    return next((text for text in texts if _ANSWERS.get(text.lower()) == 0), "none")


def as_shares(cells: np.ndarray) -> np.ndarray:
    """Yes and no as 1 and 0, whose mean is a share. Any other column stays as it is."""
    if cells.dtype == float:
        return cells
    codes, texts = pd.factorize(cells)
    answers = [_ANSWERS.get(text.lower()) for text in texts]
    return cells if None in answers else np.array([*answers, np.nan], float)[codes]
