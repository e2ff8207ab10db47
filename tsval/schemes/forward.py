"""Forward schemes: no fold estimates on a row later than one that it validates on."""

from dataclasses import dataclass

import numpy as np

from tsval.schemes.base import ForwardScheme, block_edges, share_of


@dataclass(kw_only=True)
class _LastBlock(ForwardScheme):
    train_size: float = 0.7
    validation_size: int | None = None

    def _held_out(self, n: int) -> int:
        return self.validation_size or n - share_of(n, self.train_size)


@dataclass(kw_only=True)
class Holdout(_LastBlock):
    """One split (Eq. 3.10): the first `train_size` share estimates, and the rest validates.

    `validation_size`, a number of rows, replaces the share.

    >>> Holdout().spans(range(12)).tolist()
    [[0, 8, 8, 12]]
    """

    def _count(self) -> int:
        return 1

    def _windows(self, n: int) -> tuple:
        origin = n - self._held_out(n)
        return 0, origin, origin, n


@dataclass(kw_only=True)
class RepHoldout(ForwardScheme):
    """Holdout at `n_splits` random origins, with windows of fixed shares (Eq. 3.18).

    >>> RepHoldout(n_splits=2).spans(range(20)).tolist()
    [[2, 14, 14, 16], [4, 16, 16, 18]]
    """

    n_splits: int = 10
    train_size: float = 0.6
    validation_share: float = 0.1
    random_state: int = 0
    _fewest_splits = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.train_size + self.validation_share >= 1:
            raise ValueError("train_size and validation_share must sum to less than 1")

    def _windows(self, n: int) -> tuple:
        before, after = share_of(n, self.train_size), share_of(n, self.validation_share)
        possible = np.arange(before, n - after + 1)
        drawn = np.random.default_rng(self.random_state).permutation(possible)[: self.n_splits]
        origins = np.sort(drawn)
        return origins - before, origins, origins, origins + after


@dataclass(kw_only=True)
class RollingOrigin(ForwardScheme):
    """Origins `step` rows apart, the first after `initial` rows (default: 70% of them).

    Each fold skips `gap` rows and validates on `horizon` rows, or on all that remain (Eq. 3.20).
    With `refit` the estimation window follows the origin ("recalibration"), at a fixed length if
    `sliding`. Without it every fold keeps the first window ("update").

    >>> RollingOrigin(initial=4, step=2, horizon=2).spans(range(8)).tolist()
    [[0, 4, 4, 6], [0, 6, 6, 8]]
    """

    initial: int | None = None
    step: int = 1
    horizon: int | None = None
    gap: int = 0
    refit: bool = True
    sliding: bool = False

    def _windows(self, n: int) -> tuple:
        first = self.initial or share_of(n, 0.7)
        origins = np.arange(first, n - self.gap - (self.horizon or 1) + 1, self.step)
        stop = origins if self.refit else first
        begin = origins + self.gap
        end = begin + self.horizon if self.horizon else n
        return stop - first if self.sliding else 0, stop, begin, end


@dataclass(kw_only=True)
class PreqGrow(_LastBlock):
    """Every origin from Holdout's on, each validating on all remaining rows (Eq. 3.21).

    `max_origins` keeps that many evenly spaced origins, for slow learners.

    >>> PreqGrow(train_size=0.8).spans(range(12)).tolist()
    [[0, 9, 9, 12], [0, 10, 10, 12], [0, 11, 11, 12]]
    """

    max_origins: int | None = None

    def _windows(self, n: int) -> tuple:
        size = self._held_out(n)
        count = min(size, self.max_origins or size)
        # Mid-points: the very last origin validates on one row, and would get too much weight.
        origins = n - size + (2 * np.arange(count) + 1) * size // (2 * count)
        return 0, origins, origins, n

    def _fits(self, n: int) -> bool:
        return self._held_out(n) < n


@dataclass(kw_only=True)
class PreqSlide(PreqGrow):
    """`PreqGrow` with an estimation window of fixed length (Eq. 3.23).

    >>> PreqSlide(train_size=0.8).spans(range(12)).tolist()
    [[0, 9, 9, 12], [1, 10, 10, 12], [2, 11, 11, 12]]
    """

    def _windows(self, n: int) -> tuple:
        _, origins, _, _ = super()._windows(n)
        return origins - (n - self._held_out(n)), origins, origins, n


@dataclass(kw_only=True)
class PreqBls(ForwardScheme):
    """Cut `n_splits` blocks; each but the first validates what came before it (Eq. 3.28).

    >>> PreqBls(n_splits=3).spans(range(12)).tolist()
    [[0, 4, 4, 8], [0, 8, 8, 12]]
    """

    n_splits: int = 10

    def _count(self) -> int:
        return self.n_splits - 1

    def _windows(self, n: int) -> tuple:
        edges = block_edges(n, self.n_splits)
        return 0, edges[1:-1], edges[1:-1], edges[2:]


@dataclass(kw_only=True)
class PreqSldBls(PreqBls):
    """`PreqBls` that estimates on the previous block alone (Eq. 3.31).

    >>> PreqSldBls(n_splits=3).spans(range(12)).tolist()
    [[0, 4, 4, 8], [4, 8, 8, 12]]
    """

    def _windows(self, n: int) -> tuple:
        edges = block_edges(n, self.n_splits)
        return edges[:-2], edges[1:-1], edges[1:-1], edges[2:]


@dataclass(kw_only=True)
class PreqBlsGap(PreqBls):
    """`PreqBls` with one unused block before the validation block (Eq. 3.34).

    >>> PreqBlsGap(n_splits=3).spans(range(12)).tolist()
    [[0, 4, 8, 12]]
    """

    _fewest_splits = 3

    def _count(self) -> int:
        return self.n_splits - 2

    def _windows(self, n: int) -> tuple:
        edges = block_edges(n, self.n_splits)
        return 0, edges[1:-2], edges[2:-1], edges[3:]


@dataclass(kw_only=True)
class PreqBlsTrim(PreqBls):
    """The last folds of `PreqBls`: as many as the share `keep` of the blocks.

    >>> PreqBlsTrim().get_n_splits()
    6
    """

    keep: float = 0.6

    def _count(self) -> int:
        return max(1, share_of(self.n_splits, self.keep))

    def _spans(self, n: int) -> np.ndarray:
        return super()._spans(n)[-self._count() :]
