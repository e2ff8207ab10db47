"""Lasting shifts of the level. The past is moved to the new level, or it would pull back to it."""

from math import log

import numpy as np

from tsval.autogears.kernels import kernel
from tsval.autogears.outliers import median_season
from tsval.autogears.weights import TINY, running_means

_MOST_SHIFTS = 3
_SIDE = 8  # values on each side of a shift that tell its place and its size
_FEWEST_AFTER = 2  # one value alone is an outlier
_MOST_ROWS = 400  # an older shift is forgotten anyway
_PRICE = 1.5  # times log n, in log likelihood: Schwarz's for a size, and 1 for a place among n
_MEMORIES = (1.0, 3.0, 10.0, 100.0)


@kernel()
def _likeliest(x: np.ndarray) -> tuple[int, float]:
    """The row at which the means before and after differ most clearly; and by how much."""
    sums, best, row, size = np.append(0.0, x.cumsum()), -1.0, 0, 0.0
    for t in range(2, len(x) + 1 - _FEWEST_AFTER):
        before, after = min(t, _SIDE), min(len(x) - t, _SIDE)
        step = (sums[t + after] - sums[t]) / after - (sums[t] - sums[t - before]) / before
        if step**2 / (1 / before + 1 / after) > best:
            best, row, size = step**2 / (1 / before + 1 / after), t, step
    # A shift comes at one stroke, unlike a trend, and is still there at the end, unlike a shock.
    end, before = min(len(x), row + _SIDE), x[max(0, row - _SIDE) : row].mean()
    stroke, left = x[row] - x[row - 1], x[(row + end) // 2 : end].mean() - before
    return row, size if min(stroke * size, left * size) > size**2 / 2 else 0.0


@kernel()
def _loss(x: np.ndarray, row: int) -> float:
    """The least one-step error of exponential smoothing, but for the shift's first value."""
    least = np.inf
    for memory in _MEMORIES:
        errors = x[1:] - running_means(x, memory)[:-1]
        errors[row - 1] = 0
        least = min(least, np.abs(errors - errors.mean()).mean())
    return least + TINY


def shift_effect(rest: np.ndarray, period: int) -> np.ndarray:
    """By row, the level then less the level now. `rest` has no effects, and may hold NaN.

    A shift is taken if it lowers the errors on the other values by enough.
    """
    rows, effect = np.flatnonzero(~np.isnan(rest))[-_MOST_ROWS:], np.zeros(len(rest))
    x = rest[rows] - median_season(rest, period)[rows % period]
    for _ in range(_MOST_SHIFTS):
        row, size = _likeliest(x)
        levelled = x.copy()
        levelled[:row] += size
        if len(x) * log(_loss(x, row) / _loss(levelled, row)) < _PRICE * log(len(x)):
            break
        x = levelled
        effect[: rows[row]] -= size
    return effect
