"""The forecast of a series with too few values, or too few sales, for any rolling error."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tsval.autogears.zeros import Occurrence

# A rare sale needs a long memory, or the mean would leap with each.
_MEMORY, _SALES_REMEMBERED = 12, 4
_LONE_DEVIATION = 0.1  # of a lone value, which tells nothing of its spread: a guess, and no fit


class Plain(NamedTuple):
    """A recent mean, with the textbook's prediction interval."""

    mean: np.ndarray  # by lead
    deviation: float
    n_values: int

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        return self.mean + self.deviation * stdtrit(max(1, self.n_values - 1), probabilities)

    def parts(self) -> dict[Hashable, np.ndarray]:
        return {"level": self.mean}


def fit_plain(y: np.ndarray, sizes: np.ndarray, horizon: int) -> tuple[Plain, Occurrence]:
    """`sizes` is `y`, with NaN for the zeros that stand for no sale."""
    known, sold = np.flatnonzero(~np.isnan(y)), np.flatnonzero(~np.isnan(sizes))
    if not len(sold):
        return Plain(np.zeros(horizon), 0, 0), Occurrence(np.zeros(horizon), {})
    memory = max(_MEMORY, _SALES_REMEMBERED * len(known) / len(sold))
    weights = np.exp((np.arange(len(y)) - known[-1]).clip(-700 * memory, 0) / memory)
    mean = np.average(y[sold], weights=weights[sold])
    deviation = y[sold].std(ddof=1) if len(sold) > 1 else _LONE_DEVIATION * abs(mean)
    deviation *= np.sqrt(1 + 1 / len(sold))
    share = weights[sold].sum() / weights[known].sum()
    return Plain(np.full(horizon, mean), deviation, len(sold)), Occurrence(
        np.full(horizon, share), {}
    )
