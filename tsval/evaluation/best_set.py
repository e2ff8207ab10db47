"""Paired gaps between models, and the set of models that cannot be told from the best."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy import stats

from tsval.evaluation.losses import Losses, overlap


class Gap(NamedTuple):
    mean: float
    error: float  # its standard error; infinite if one window is all there is
    freedom: float

    @property
    def t(self) -> float:
        return self.mean / self.error if self.error else np.sign(self.mean) * 1e150

    def margin(self, level: float) -> float:
        return self.error * stats.t.ppf(0.5 + level / 200, self.freedom)


class _Waves(NamedTuple):
    """The slowest cosine waves over the origins. Slow swings are what make a mean uncertain."""

    shapes: np.ndarray  # by origin and wave
    factor: float  # turns the waves' squared sizes into the variance of a sum over the origins
    freedom: float

    @classmethod
    def over(cls, ages: np.ndarray, reach: int) -> "_Waves":
        n, correlation = len(ages), overlap(ages, reach)
        separate = n**2 / correlation.sum()  # the number of separate windows that these are worth
        count = min(n - 1, int(np.ceil(1.5 * separate ** (2 / 3))))
        shapes = np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, count + 1)) / n)
        expected = shapes.T @ correlation @ shapes
        size = np.trace(expected)
        return cls(shapes, correlation.sum() / size, size**2 / np.sum(expected**2))

    def variance(self, residuals: np.ndarray) -> float:
        return float(self.factor * np.sum((residuals @ self.shapes) ** 2))


def _gap(differences: np.ndarray, waves: _Waves | None) -> Gap:
    """The mean of a table by series and origin. Both a date's luck and a series' luck count."""
    seen, n_series = ~np.isnan(differences), len(differences)
    mean = float(differences[seen].mean())
    residuals = np.where(seen, differences - mean, 0) / seen.sum()
    by_series = np.sum(residuals.sum(axis=1) ** 2) * n_series / max(1, n_series - 1)
    if waves is None:
        return Gap(mean, np.sqrt(by_series), n_series - 1) if n_series > 1 else Gap(mean, np.inf, 1)
    by_date = waves.variance(residuals.sum(axis=0))
    if n_series == 1:
        return Gap(mean, np.sqrt(by_date), waves.freedom)
    # Each window's own noise is in both, and is counted once.
    lasting = max(0.0, by_series - waves.variance(residuals))
    variance = max(by_date + lasting, by_series)
    if not variance:
        return Gap(mean, 0.0, waves.freedom)
    share = lasting / variance
    freedom = 1 / ((1 - share) ** 2 / waves.freedom + share**2 / (n_series - 1))
    return Gap(mean, np.sqrt(variance), freedom)


def paired_gaps(losses: Losses) -> dict[tuple[int, int], Gap]:
    """For each ordered pair of models, the first's mean loss less the second's."""
    rows, origins = losses.seen.any(axis=1), losses.seen.any(axis=0)
    values = losses.values[:, rows][:, :, origins]
    ages = np.where(losses.seen, losses.ages, np.nan)[rows][:, origins]
    # Series may end on different dates, so the origins are placed by the distances between them.
    steps = [np.nanmedian(d) if np.isfinite(d).any() else losses.reach for d in -np.diff(ages).T]
    waves = _Waves.over(np.append(0, np.cumsum(steps)), losses.reach) if steps else None
    return {
        (a, b): _gap(values[a] - values[b], waves) for a, b in permutations(range(len(values)), 2)
    }


def best_set_p_values(gaps: dict[tuple[int, int], Gap], count: int) -> np.ndarray:
    """The model confidence set of Hansen, Lunde and Nason (2011), with Tukey's range as its test.

    The most clearly beaten model leaves, and the rest are tested again. A model is in the set at
    any significance level up to its p-value.
    """
    left, p_values, p = set(range(count)), np.ones(count), 0.0
    while len(left) > 1:
        pairs = [pair for pair in gaps if left.issuperset(pair)]
        pair = min(pairs, key=lambda pair: stats.t.logsf(gaps[pair].t, gaps[pair].freedom))
        p = max(p, _range_test(gaps[pair], len(left)))
        p_values[pair[0]] = p
        left.remove(pair[0])
    return p_values


def _range_test(gap: Gap, count: int) -> float:
    """The chance that some two of so many equally good models would lie this far apart."""
    alone = 2 * stats.t.sf(gap.t, gap.freedom)
    any_pair = min(1.0, alone * count * (count - 1) / 2)  # an upper bound, and exact for two
    if count == 2 or not 1e-6 < alone < 1:  # where the integral below is needless or inexact
        return float(any_pair)
    return float(stats.studentized_range.sf(np.sqrt(2) * gap.t, count, gap.freedom))
