"""The one rule of AutoGears: a candidate earns its weight by errors on values that it never saw."""

import numpy as np
from numpy.typing import ArrayLike

from tsval.autogears.kernels import kernel

# Occam's window (Madigan and Raftery, 1994): a candidate with less than this share of the best
# one's weight gets none. So a useless part is exactly 0, and no forecast moves by much.
_OCCAM = 0.01
TINY = 1e-12  # keeps a ratio finite where a series is forecast without any error


def earned(losses: ArrayLike, priors: ArrayLike, count: float | np.ndarray) -> np.ndarray:
    """The weights of the candidates on the last axis, from their mean losses on `count` errors.

    The likelihood of independent Laplace errors is their mean size to the power of minus their
    count, so these are posterior probabilities. Errors that overlap count for fewer.
    """
    logs = np.log(priors) - count * np.log(np.add(losses, TINY))
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    weights[weights < _OCCAM] = 0
    return weights / weights.sum(axis=-1, keepdims=True)


@kernel(fastmath=True)
def running_means(values: np.ndarray, memory: float) -> np.ndarray:
    """Exponential smoothing of each column, which starts as the plain mean of the rows so far.

    A memory of 1 gives the naive forecast, and an infinite one the mean.
    """
    levels = values.copy()
    for t in range(1, len(values)):
        levels[t] = levels[t - 1] + (values[t] - levels[t - 1]) / min(t + 1, memory)
    return levels
