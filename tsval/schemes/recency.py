"""Recency-CV: blocked cross-validation, read as a forecast of the loss on the next rows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tsval.metrics import rmse
from tsval.schemes.base import block_edges
from tsval.schemes.cross import CVBl

# Chosen on the series of studies/design_sets.py, and on no others.
_DECAY, _DAMPING = 1.5, 0.5


@dataclass(kw_only=True)
class RecencyCV(CVBl):
    """The folds of `CVBl`, with a different way to sum up their errors.

    The errors are cut into stretches of `horizon` rows (default: one block), counted from the end.
    The estimate is the geometric mean of the stretches' losses, the k-th newest weighted by
    k^-1.5, moved along any steady trend in the blocks' losses.

    `GridSearchCV` takes a plain mean of folds, and so sees only `CVBl`: use `select_model`.

    >>> errors = np.r_[np.full(80, 1.0), np.full(20, 3.0)]
    >>> round(rmse(errors), 2), round(RecencyCV(horizon=10).estimate(errors), 2)
    (1.61, 2.17)
    """

    horizon: int | None = None

    def stretches(self, n: int) -> tuple[list[slice], np.ndarray]:
        """The stretches of n rows, newest first, and their weights."""
        length = min(n, self.horizon or max(1, n // self.n_splits))
        slices = [slice(stop - length, stop) for stop in range(n, length - 1, -length)]
        weights = np.arange(1, len(slices) + 1) ** -_DECAY
        return slices, weights / weights.sum()

    def estimate(self, errors: np.ndarray, loss: Callable[[np.ndarray], float] = rmse) -> float:
        """The loss to expect next, from every row's cross-validated error in time order."""
        n, overall = len(errors), loss(errors)
        if not overall > 0:
            return overall

        def log_losses(slices: list[slice]) -> np.ndarray:
            # The floor keeps one flawless stretch from zeroing a geometric mean.
            return np.log([max(loss(errors[rows]) / overall, 0.01) for rows in slices])

        slices, weights = self.stretches(n)
        blocks = log_losses([slice(*pair) for pair in pairwise(block_edges(n, self.n_splits))])
        blocks -= blocks.mean()
        time = (np.arange(len(blocks)) - (len(blocks) - 1) / 2) * n / len(blocks)
        slope = time @ blocks / (time @ time)
        r_squared = slope * (time @ blocks) / (blocks @ blocks or 1)
        centre = weights @ [(rows.start + rows.stop) / 2 for rows in slices]
        distance = n + (self.horizon or n - slices[0].start) / 2 - centre
        trend = _DAMPING * r_squared**2 * slope * distance
        return float(overall * np.exp(weights @ log_losses(slices) + trend))
