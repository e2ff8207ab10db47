"""Tests and intervals for comparing methods."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


def sign_test(x: ArrayLike) -> float:
    """The two-sided p-value for a median of zero. Zeros and NaN carry no sign."""
    above, below = int(np.sum(np.greater(x, 0))), int(np.sum(np.less(x, 0)))
    return stats.binomtest(above, above + below).pvalue if above + below else 1.0


def bayes_signed_rank(
    differences: ArrayLike, rope: float = 2.5, n_draws: int = 2000, seed: int = 0
) -> np.ndarray:
    """How probable it is that differences lie mostly below, within, or above ±`rope`.

    This is the test of Benavoli et al. (2017), with a prior of half an observation at zero.
    """
    z = np.append(differences, 0.0)
    order = np.argsort(z)
    weights = np.random.default_rng(seed).dirichlet(np.where(order == len(z) - 1, 0.5, 1), n_draws)
    z, cumulative = z[order], np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
    # The weight of the pairs whose mean is below or above the rope, without forming the pairs.
    below = (weights * cumulative[:, np.searchsorted(z, -2 * rope - z, "left")]).sum(axis=1)
    above = 1 - (weights * cumulative[:, np.searchsorted(z, 2 * rope - z, "right")]).sum(axis=1)
    return np.bincount(np.argmax([below, 1 - below - above, above], axis=0), minlength=3) / n_draws


def diebold_mariano(errors: ArrayLike, rival: ArrayLike, lead: int = 1) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal squared error; positive if `rival` is better.

    It has the small-sample correction of Harvey, Leybourne and Newbold (1997).
    """
    d = np.square(errors) - np.square(rival)
    n, centred = len(d), d - d.mean()
    variance = centred @ centred + 2 * sum(centred[k:] @ centred[:-k] for k in range(1, lead))
    if not variance > 0:
        return np.nan, np.nan
    statistic = d.sum() * np.sqrt((n + 1 - 2 * lead + lead * (lead - 1) / n) / (n * variance))
    return float(statistic), float(2 * stats.t.sf(abs(statistic), n - 1))


def mean_interval(x: ArrayLike) -> tuple[float, float, float]:
    """The mean and its 95% t interval, for independent values."""
    values = np.asarray(x, dtype=float)
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return values.mean(), values.mean() - half, values.mean() + half
