"""What all schemes share: the splitter protocol, argument checks and exact index arithmetic."""

from collections.abc import Iterator
from dataclasses import fields
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from tsval.checks import PROTOCOLS, check_between, check_choice, check_count

Fold = tuple[np.ndarray, np.ndarray]

_SHARES = ("train_size", "validation_share", "keep")
_MINIMUM = {"gap": 0, "half_width": 0, "random_state": 0}


@lru_cache(maxsize=1024)
def share_of(n: int, share: float) -> int:
    """floor(share * n) without floating-point error: 0.7 * 90 is 62.99999999999999."""
    exact = Fraction(share).limit_denominator(10**6)
    return n * exact.numerator // exact.denominator


def block_edges(n: int, k: int) -> np.ndarray:
    """The k + 1 boundaries of k contiguous blocks, placed where R's `cut` places them."""
    return np.append(0, np.arange(1, k + 1) * (n - 1) // k + 1)


def window_folds(spans: np.ndarray) -> Iterator[Fold]:
    return ((np.arange(a, b), np.arange(c, d)) for a, b, c, d in spans)


def _n_rows(X: Any) -> int:
    return X.shape[0] if hasattr(X, "shape") else len(X)


def _places(groups: Any, n: int) -> np.ndarray:
    """Each row's group, numbered in time order."""
    labels = pd.Index(np.ravel(groups))
    if len(labels) != n or labels.hasnans:
        raise ValueError(
            f"groups has {labels.notna().sum()} labels for {n} rows: give one for each"
        )
    return pd.factorize(labels, sort=labels.inferred_type != "string")[0]


class Scheme(BaseCrossValidator):
    """A scikit-learn splitter of rows in time order. Subclasses are dataclasses of settings."""

    _fewest_splits = 2
    _needs_targets = False
    __metadata_request__split: ClassVar = {"groups": True}  # for scikit-learn's routing

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is bool or (value is None and field.default is None):
                continue
            if name in _SHARES:
                check_between(name, value)
            elif name == "protocol":
                check_choice(name, value, PROTOCOLS)
            elif name == "n_splits":
                check_count(name, value, self._fewest_splits)
            else:
                check_count(name, value, _MINIMUM.get(name, 1))

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        """Yield the estimation rows and the validation rows of each fold.

        With `groups`, such as each row's year, the splits fall between groups, and settings that
        count rows count groups. Numbers and dates are put in order; other labels keep theirs.
        """
        if groups is None:
            return self._split(X, y)
        place = _places(groups, _n_rows(X))
        if self._needs_targets:
            y = pd.DataFrame(X if y is None else y).groupby(place).mean()
        count = place.max() + 1
        try:
            folds = self._split(np.empty((count, 0)), y)
        except ValueError as error:
            raise ValueError(f"{error} (each of the {count} groups counts as a row)") from None
        return (
            (np.flatnonzero(np.isin(place, estimation)), np.flatnonzero(np.isin(place, validation)))
            for estimation, validation in folds
        )

    def _split(self, X: Any, y: Any) -> Iterator[Fold]:
        n = _n_rows(X)
        self._check_size(n)
        return self._folds(n)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds that `split` yields."""
        if (count := self._count()) is not None:
            return count
        if X is None:
            raise ValueError(f"the number of folds of {self} depends on the rows: pass X")
        return sum(1 for _ in self.split(X, y, groups))

    def _count(self) -> int | None:
        """The number of folds, if the settings alone decide it."""
        return getattr(self, "n_splits", None)

    def _folds(self, n: int) -> Iterator[Fold]:
        raise NotImplementedError

    def _fits(self, n: int) -> bool:
        """Whether n rows give every fold something to estimate on and to validate on."""
        return all(len(estimation) and len(validation) for estimation, validation in self._folds(n))

    def _check_size(self, n: int) -> None:
        if n >= 2 and self._fits(n):
            return
        needed = max(n + 1, 2)
        while not self._fits(needed):
            if needed > 10**6:
                raise ValueError(f"{self} leaves a fold empty at any length: change its settings")
            needed += 1 + needed // 1000
        raise ValueError(f"{self} needs {needed} rows, but got {n}")


class ForwardScheme(Scheme):
    """A scheme whose folds are two windows, the estimation window before the validation window."""

    def spans(self, X: Any, y: Any = None) -> np.ndarray:
        """One row a fold: start and stop of the estimation window, then of the validation one."""
        n = _n_rows(X)
        self._check_size(n)
        return self._spans(n)

    def _split(self, X: Any, y: Any) -> Iterator[Fold]:
        return window_folds(self.spans(X, y))

    def _windows(self, n: int) -> tuple[Any, Any, Any, Any]:
        """The four columns of `spans`, each a number or an array."""
        raise NotImplementedError

    def _spans(self, n: int) -> np.ndarray:
        return np.column_stack(np.broadcast_arrays(*self._windows(n))).astype(np.int64)

    def _fits(self, n: int) -> bool:
        a, b, c, d = self._spans(n).T
        enough = len(a) >= (self._count() or 1)
        return enough and bool(np.all((a >= 0) & (a < b) & (c < d) & (d <= n)))
