"""What a user can tell the reader."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tsval.checks import check_choice, check_count
from tsval.reader.numbers import DECIMALS
from tsval.reader.periods import PERIODS
from tsval.reader.times import ORDERS

CHOICES = {
    "every": tuple(PERIODS),
    "aggregate": ("sum", "mean", "last", "count"),
    "missing": ("keep", "interpolate", "previous", "zero", "skip"),
    "duplicates": ("first", "last", "mean", "sum"),
    "date_order": ORDERS,
    "decimal": DECIMALS,
}


@dataclass(frozen=True)
class Options:
    """Those of `read_series`. With `few_gaps`, a few gaps stay as NaN and need no option."""

    target: str | None = None
    period: int | None = None
    date: str | None = None
    id: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    missing: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: str | Sequence[str] | None = None
    every: str | None = None
    aggregate: str | None = None
    few_gaps: bool = False

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) is not None:
                check_choice(option, getattr(self, option), choices)
        if self.period is not None:
            check_count("period", self.period)
        if self.aggregate and not self.every:
            raise ValueError(f"--aggregate {self.aggregate} needs a period: pass --every day too")

    @property
    def markers(self) -> list[str]:
        """`na` as a list of texts."""
        if self.na is None:
            return []
        return list(map(str, self.na if pd.api.types.is_list_like(self.na) else [self.na]))
