"""What `read_series` learnt from a file, and a frame's columns cannot say."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.series.dates import OffsetChanges
from tsval.series.grid import as_ticks

KEY = "file"  # in a frame's `attrs`


class FileRecord(NamedTuple):
    """It holds plain lists and dicts, since pandas compares `attrs` and saves them as JSON."""

    target: str  # the file's name for the column y
    period: int | None
    given_period: int | None
    wide: bool  # whether the series were columns
    consecutive: bool  # whether the user had the gaps closed
    planned: dict[str, list]  # a long table, by column, of the rows past each series' last value
    clocks: dict[str, OffsetChanges]  # by series
    filled: dict[str, dict[str, list]]  # by series and column: the guessed values' times, as ticks
    percent: bool = False  # whether the targets were written with that sign

    def __deepcopy__(self, memo: dict) -> "FileRecord":
        return self  # pandas copies `attrs` for every group, column and slice

    @classmethod
    def of(cls, data: object) -> "FileRecord":
        """A frame's record; an empty one for anything that does not come from the reader."""
        fields = data.attrs.get(KEY) if isinstance(data, pd.DataFrame) else None
        lengths = len(cls._fields) - 1, len(cls._fields)  # a saved frame may lack `percent`
        if isinstance(fields, tuple | list) and len(fields) in lengths:
            return cls(*fields)
        return cls("y", None, None, False, False, {}, {}, {})

    def known_ahead(self, steps: int) -> dict[Hashable, list[str]]:
        """By series: the columns that have a value at each of so many steps past its last one."""
        if not self.planned:
            return {}
        first_steps = pd.DataFrame(self.planned).groupby("unique_id").head(steps)
        counts = first_steps.drop(columns=["ds", "y"]).groupby("unique_id").count()
        return {name: list(row.index[row == steps]) for name, row in counts.iterrows()}

    def filled_rows(self, name: Hashable, column: str, times: np.ndarray) -> np.ndarray:
        """Whether the reader guessed the column's value at each of a series' times."""
        by_column = self.filled.get(str(name))
        if by_column is None and len(self.filled) == 1:  # the file's only series, renamed
            (by_column,) = self.filled.values()
        column = "y" if column == self.target else column
        return np.isin(as_ticks(times), (by_column or {}).get(column, []))
