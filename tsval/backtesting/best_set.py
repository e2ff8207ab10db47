"""Paired differences between models, and the set of models that cannot be told from the best."""

from itertools import combinations
from math import isclose
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from tsval.backtesting.long_run_variance import Cosines, Variance, amplitudes_of, variance_of_sum
from tsval.backtesting.losses import Losses

# The p-value below which the series, counted alike, settle which of two models can be the better.
# It is far below any usual level, so that this second look adds next to no false drops.
_SETTLED = 0.001


class Difference(NamedTuple):
    mean: float
    variance: Variance  # of that mean; infinite if one window is all there is

    def margin(self, level: float) -> float:
        """Half the width of the two-sided interval."""
        variance, degrees_of_freedom = self.variance
        return np.sqrt(variance) * stdtrit(degrees_of_freedom, 0.5 + level / 200)

    def p_value(self) -> float:
        """One-sided: the chance that luck alone gives so large a difference in this direction."""
        variance, degrees_of_freedom = self.variance
        if variance == 0:
            return 0.0 if self.mean else 0.5
        return stdtr(degrees_of_freedom, -abs(self.mean) / np.sqrt(variance))


class Comparison:
    """The models' losses, paired by window. Models are known by their numbers.

    With `new_series` the series are a sample of others, so their lasting differences count as
    luck. One origin cannot tell those from the luck of its date, and is always treated so.
    """

    def __init__(self, losses: Losses, new_series: bool = False) -> None:
        rows, origins = losses.seen.any(axis=1), losses.seen.any(axis=0)
        self._values = losses.values[:, rows][:, :, origins]
        self._seen = losses.seen[rows][:, origins]
        self._cosines = _cosines(losses.ages[rows][:, origins], self._seen, losses.reach)
        self._new_series = new_series or self._cosines is None
        self.means = self._values[:, self._seen].mean(axis=1)
        self._mostly_zero = np.mean(self._values[:, self._seen] == 0, axis=1) > 0.5

    def difference(self, a: int, b: int) -> Difference:
        """The mean loss of `a`, less that of `b`."""
        variance = self._variance(self._values[a], self._values[b]) if a != b else Variance(0, 1)
        return Difference(self.means[a] - self.means[b], variance)

    def log_ratio(self, a: int, b: int) -> Difference:
        """The log of the ratio of their mean losses, with its variance by the delta method.

        It has the difference's sign, but a bad model's own large swings cannot hide it.
        """
        return self._log_ratio(self._values[a], self._values[b])

    def p_values(self) -> np.ndarray:
        """A Bonferroni step-down. A model is in the best set at any level up to its p-value.

        The most clearly beaten model leaves, and the rest are tested again, as in the model
        confidence set of Hansen, Lunde and Nason (2011). Their bootstrap needs more origins than
        backtests have, so here the smallest p-value is multiplied by the number of ordered pairs.
        """
        left = set(range(len(self.means)))
        one_sided = {pair: self._p_value(*pair) for pair in combinations(left, 2)}
        p_values, p = np.ones(len(left)), 0.0
        while len(left) > 1:
            pair = min(filter(left.issuperset, one_sided), key=one_sided.__getitem__)
            beaten = max(pair, key=lambda model: self.means[model])
            n_tests = len(left) * (len(left) - 1)
            p = p_values[beaten] = max(p, min(1.0, n_tests * one_sided[pair]))
            left.remove(beaten)
        return p_values

    def _p_value(self, a: int, b: int) -> float:
        """One-sided, against the model with the higher mean loss."""
        if isclose(self.means[a], self.means[b], rel_tol=1e-12):  # rounding is no evidence
            return 0.5
        # A ratio misleads where a few losses among zeros set it, or one large series of a sample.
        if self._new_series or self._mostly_zero[a] or self._mostly_zero[b]:
            return self.difference(a, b).p_value()
        ratio = self.log_ratio(a, b)
        if len(self._seen) > 1:
            # A few large series may be all that the mean loss rests on. If the rest have settled
            # the direction, the test need not guard against the other one too.
            alike = self._log_ratio_of_relative_losses(a, b)
            if alike.mean * ratio.mean > 0 and alike.p_value() < _SETTLED:
                return ratio.p_value() / 2
        return ratio.p_value()

    def _log_ratio_of_relative_losses(self, a: int, b: int) -> Difference:
        """With each series divided by its own mean loss under the two, so that all count alike."""
        pair = self._values[[a, b]]
        sizes = np.nanmean(pair, axis=(0, 2))
        return self._log_ratio(*pair / np.where(sizes > 0, sizes, 1)[:, None])

    def _log_ratio(self, first: np.ndarray, second: np.ndarray) -> Difference:
        means = first[self._seen].mean(), second[self._seen].mean()
        return Difference(
            np.log(means[0] / means[1]), self._variance(first / means[0], second / means[1])
        )

    def _variance(self, first: np.ndarray, second: np.ndarray) -> Variance:
        """Of the mean of `first - second`, which are tables by series and origin."""
        differences = first - second
        residuals = np.where(self._seen, differences - differences[self._seen].mean(), 0)
        residuals /= self._seen.sum()
        if self._cosines is None:
            return _between_series(residuals)
        by_date = variance_of_sum(residuals, np.nansum(first + second, axis=1), self._cosines)
        if self._new_series and len(residuals) > 1:
            return _with_lasting_differences(by_date, residuals, self._cosines)
        return by_date


def _cosines(ages: np.ndarray, seen: np.ndarray, reach: int) -> Cosines | None:
    """None for one origin. Series may end on different dates, so only distances place origins."""
    distances = (each[~np.isnan(each)] for each in -np.diff(np.where(seen, ages, np.nan)).T)
    steps = [np.median(known) if len(known) else reach for known in distances]
    return Cosines.over(np.append(0, np.cumsum(steps)), reach) if steps else None


def _between_series(residuals: np.ndarray) -> Variance:
    """The paired t-test's variance, with each series as one observation."""
    n = len(residuals)
    if n == 1:
        return Variance(np.inf, 1)
    return Variance(np.sum(residuals.sum(axis=1) ** 2) * n / (n - 1), n - 1)


def _with_lasting_differences(
    by_date: Variance, residuals: np.ndarray, cosines: Cosines
) -> Variance:
    """Adds the part of the spread between series that their own luck with dates doesn't explain."""
    between = _between_series(residuals)
    own_luck = cosines.variance(np.sum(amplitudes_of(residuals) ** 2, axis=0))
    lasting = max(0.0, between.value - own_luck)
    variance = max(by_date.value + lasting, between.value)
    share = lasting / variance if variance else 0
    # Satterthwaite's rule
    inverse = (1 - share) ** 2 / by_date.degrees_of_freedom + share**2 / between.degrees_of_freedom
    return Variance(variance, 1 / inverse)
