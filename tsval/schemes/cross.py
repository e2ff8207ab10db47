"""Cross-validation schemes: later rows may estimate for earlier ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tsval.schemes.base import Fold, Scheme, block_edges


def _outside(n: int, start: int, stop: int) -> np.ndarray:
    return np.concatenate([np.arange(max(start, 0)), np.arange(min(stop, n), n)])


@dataclass(kw_only=True)
class CV(Scheme):
    """k-fold cross-validation on shuffled rows (Eq. 3.37).

    >>> [len(validation) for _, validation in CV(n_splits=3).split(range(12))]
    [4, 4, 4]
    """

    n_splits: int = 10
    random_state: int = 0

    def _estimation_rows(self, n: int, validation: np.ndarray) -> np.ndarray:
        return np.delete(np.arange(n), validation)

    def _folds(self, n: int) -> Iterator[Fold]:
        order = np.random.default_rng(self.random_state).permutation(n)
        for start, stop in pairwise(block_edges(n, self.n_splits)):
            validation = np.sort(order[start:stop])
            yield self._estimation_rows(n, validation), validation


@dataclass(kw_only=True)
class CVMod(CV):
    """`CV` that also drops `gap` rows on both sides of every validation row (Eq. 3.56).

    The published window (Eq. 3.53) sits one row early: gap + 1 rows before, gap - 1 after.

    >>> next(CVMod(n_splits=6, gap=1).split(range(12)))
    (array([ 0,  4,  5,  6,  7, 11]), array([2, 9]))
    """

    gap: int = 1
    protocol: str = "corrected"

    def _estimation_rows(self, n: int, validation: np.ndarray) -> np.ndarray:
        window = np.arange(-self.gap, self.gap + 1) - (self.protocol == "published")
        dropped = np.clip(validation[:, None] + np.append(0, window), 0, n - 1)
        return np.delete(np.arange(n), dropped.ravel())


@dataclass(kw_only=True)
class CVBl(Scheme):
    """k-fold cross-validation on contiguous blocks (Eq. 3.39).

    >>> next(CVBl(n_splits=3).split(range(6)))
    (array([2, 3, 4, 5]), array([0, 1]))
    """

    n_splits: int = 10

    def _folds(self, n: int, gap: int = 0) -> Iterator[Fold]:
        for start, stop in pairwise(block_edges(n, self.n_splits)):
            yield _outside(n, start - gap, stop + gap), np.arange(start, stop)


@dataclass(kw_only=True)
class CVhvBl(CVBl):
    """`CVBl` that drops `gap` rows on both sides of the block (Eq. 3.51).

    >>> next(CVhvBl(n_splits=3, gap=1).split(range(6)))
    (array([3, 4, 5]), array([0, 1]))
    """

    gap: int = 1

    def _folds(self, n: int, gap: int = 0) -> Iterator[Fold]:
        return super()._folds(n, self.gap)


@dataclass(kw_only=True)
class LeaveOneOut(Scheme):
    """Each row validates once, alone (Eq. 3.36).

    >>> LeaveOneOut().get_n_splits(range(12))
    12
    """

    def _fits(self, n: int) -> bool:
        return n >= 2

    def _folds(self, n: int) -> Iterator[Fold]:
        return HBlock(gap=0)._folds(n)


@dataclass(kw_only=True)
class HBlock(Scheme):
    """Burman's h-block: leave-one-out that drops `gap` rows on both sides (Section 3.3.3).

    >>> list(HBlock(gap=1).split(range(6)))[2]
    (array([0, 4, 5]), array([2]))
    """

    gap: int = 1

    def _fits(self, n: int) -> bool:
        return n > 2 * self.gap + 1

    def _folds(self, n: int) -> Iterator[Fold]:
        for row in range(n):
            yield _outside(n, row - self.gap, row + self.gap + 1), np.array([row])


@dataclass(kw_only=True)
class HvBlock(Scheme):
    """Racine's hv-block: a block of 2 `half_width` + 1 rows rolls by one row (Eq. 3.43 to 3.46).

    `gap` rows go on both sides. Near an end the dropped stretch moves inwards, so that all folds
    estimate on equally many rows.

    >>> HvBlock(half_width=3, gap=1).get_n_splits(range(12))
    6
    """

    half_width: int = 1
    gap: int = 1

    def _fits(self, n: int) -> bool:
        return n > 2 * (self.half_width + self.gap) + 1

    def _folds(self, n: int) -> Iterator[Fold]:
        v, reach = self.half_width, self.half_width + self.gap
        for row in range(v, n - v):
            centre = min(max(row, reach), n - 1 - reach)
            yield _outside(n, centre - reach, centre + reach + 1), np.arange(row - v, row + v + 1)
