"""A column of text cells, each of which knows where in the file it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike

from tsval.series.frames import rows_by_code

_WORDS = r"na|#?n/a|n\.a\.?|nan|nat|null|none|n\.d\.|n/d"
_SIGNS = r"[-–—.:…?*/_]*|[\[(][a-z]{1,2}[\])]"  # agencies' marks, such as ".." or "[c]"
_ERRORS = r"#[a-z/0]+[!?]"  # a spreadsheet's, such as #DIV/0!
MISSING = rf"(?i)^(?:{_WORDS}|{_SIGNS}|{_ERRORS})$"
TOP_ROWS = 200  # among which a header is sought
_SAMPLE = 100  # cells that show what a column holds


class Factorized(NamedTuple):
    codes: np.ndarray  # each cell's place among the distinct ones
    distinct: pa.StringArray  # in the order met


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: pa.StringArray
    lines: np.ndarray
    headers: np.ndarray | None = None  # each cell's own column, if the table was reshaped

    @classmethod
    def of(cls, name: str, cells: Sequence[str] | np.ndarray, lines: np.ndarray) -> "Column":
        return cls(name, pa.array(cells, pa.string()), lines)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.cells[int(row)].as_py()

    def take(self, rows: slice | np.ndarray) -> "Column":
        """A slice, a mask or positions."""
        if isinstance(rows, slice):
            cells = self.cells[rows]
        else:
            cells = self.cells.filter(rows) if rows.dtype == bool else self.cells.take(rows)
        headers = None if self.headers is None else self.headers[rows]
        return Column(self.name, cells, self.lines[rows], headers)

    def with_first_cell(self, text: str) -> "Column":
        return replace(self, cells=pa.concat_arrays([pa.array([text]), self.cells[1:]]))

    def quote(self, row: int | np.integer) -> str:
        """A cell and its place, to begin a message with."""
        header = self.name if self.headers is None else str(self.headers[row])
        return f"line {self.lines[row]}: {self[row]!r} in {header!r}"

    @property
    def text(self) -> bytes:
        """All the cells run together, in which a sign is soon found or ruled out."""
        _, offsets, data = self.cells.buffers()
        ends = np.frombuffer(offsets, np.int32)[[self.cells.offset, self.cells.offset + len(self)]]
        return data[ends[0] : ends[1]].to_pybytes() if data else b""

    def matches(self, pattern: str) -> np.ndarray:
        return pc.match_substring_regex(self.cells, pattern).to_numpy(zero_copy_only=False)

    def equals(self, text: str) -> np.ndarray:
        return pc.equal(self.cells, text).to_numpy(zero_copy_only=False)

    @cached_property
    def factorized(self) -> Factorized:
        encoded = self.cells.dictionary_encode()
        return Factorized(encoded.indices.to_numpy(), encoded.dictionary)

    @cached_property
    def rows_by_value(self) -> list[np.ndarray]:
        """The rows that hold each of the distinct cells."""
        return rows_by_code(self.factorized.codes)

    @property
    def n_distinct(self) -> int:
        return len(self.factorized.distinct)

    def map(self, function: Callable[[str], object], dtype: DTypeLike = object) -> np.ndarray:
        """The function of every cell, computed once for each distinct one."""
        codes, distinct = self.factorized
        return np.array([function(cell) for cell in distinct.to_pylist()], dtype)[codes]

    @cached_property
    def sample(self) -> list[str]:
        """Evenly spaced cells that are not missing."""
        cells = self.cells.take(np.arange(0, len(self), len(self) // _SAMPLE + 1))
        cells = cells.filter(pc.invert(pc.match_substring_regex(cells, MISSING)))
        if len(cells) < min(len(self), _SAMPLE) / 4:
            cells = self.cells.filter(~self.matches(MISSING))
            cells = cells[:: len(cells) // _SAMPLE + 1]
        return cells.to_pylist()

    def share(self, test: Callable[[str], object]) -> float:
        """Of the sample, that passes the test."""
        return count_passing(test, self.sample) / max(1, len(self.sample))

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the sample passes the test. Its first half often settles it."""
        half = (len(self.sample) + 1) // 2
        first, rest = self.sample[:half], self.sample[half:]
        passed = count_passing(test, first)
        if passed < half <= passed + len(rest):
            passed += count_passing(test, rest)
        return passed >= max(half, 1)


Table = dict[str, Column]


def row_of(columns: list[Column], row: int) -> list[str]:
    return [column[row] for column in columns]


def top_widths(columns: list[Column]) -> np.ndarray:
    """How many cells are filled in each of the first rows."""
    return np.sum([~column.take(slice(TOP_ROWS)).equals("") for column in columns], axis=0)


def count_passing(test: Callable[[str], object], cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if test(cell))


def interleaved(first: pa.Array, second: pa.Array, is_second: np.ndarray) -> pa.Array:
    """Two arrays as one. Each keeps its order, and `is_second` says which gives each cell."""
    places = np.concatenate([np.flatnonzero(~is_second), np.flatnonzero(is_second)])
    return pa.concat_arrays([first, second]).take(np.argsort(places, kind="stable"))
