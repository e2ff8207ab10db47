"""The loss to expect on the next horizon, and a prediction interval for it.

A few overlapping windows say little about how much a loss can vary. So the spread of their log
losses is shrunk toward the spread that is typical of such errors. The formulas are in
docs/backtests.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from tsval.backtesting.losses import (
    Correlation,
    Losses,
    alike,
    floored_logs,
    overlap,
    recency_weights,
)
from tsval.series.collection import TimeSeries

_LEAST_SPREAD = 0.05  # keeps the log of a spread finite where a few windows happen to agree
_ONE_STEP_ROUGHNESS = 0.75  # stands in for a roughness, which one step doesn't have
_CAP_CONFIDENCE = 0.9  # the spread is at most this upper confidence limit of the series' own


class Constants(NamedTuple):
    """The study `backtest_constants` refits these, and measures what each is worth."""

    intercept: float = 0.02  # this and the next three give the log of the typical spread
    by_horizon: float = -0.38
    by_roughness: float = -0.6
    by_tails: float = 2.32
    prior_weight: float = 6.5  # of the typical spread, in degrees of freedom
    t_degrees: float = 6  # of the Student's t that shapes the interval
    growth_power: float = 0.5  # a loss in the series' units grows as this power of their level


FITTED = Constants()


class Evidence(NamedTuple):
    """What the windows say of the next loss. Each is by model and series."""

    estimate: np.ndarray
    floor: np.ndarray  # added to the losses before logs
    centre: np.ndarray  # the weighted mean of the log losses
    centre_variance: np.ndarray  # as a share of one window's
    variance: np.ndarray  # of one window's log loss
    degrees_of_freedom: np.ndarray  # of that variance; 0 for one window
    horizon: np.ndarray
    roughness: np.ndarray
    tails: np.ndarray


def at_latest_level(
    losses: Losses, collection: Sequence[TimeSeries], power: float = FITTED.growth_power
) -> Losses:
    """Losses in the series' units, as they would have been at each series' latest level."""
    growth = np.ones(losses.ages.shape)
    for i, (series, seen) in enumerate(zip(collection, losses.seen)):
        stops = np.maximum(len(series) - losses.ages[i, seen].astype(int) - losses.reach, 0)
        y = np.where(np.isinf(series.y), np.nan, series.observed)
        growth[i, seen] = _growth_since(y, stops, max(losses.reach, series.period or 1))
    return losses._replace(values=losses.values * growth**power)


def _growth_since(y: np.ndarray, stops: np.ndarray, span: int) -> np.ndarray:
    """The mean of the last `span` values, over the same mean at each origin.

    It is 1 for a series that is not always positive, whose level is no measure of its size.

    >>> _growth_since(np.array([1.0, 1, 2, 2, 4, 4]), np.array([2, 4]), span=2).tolist()
    [4.0, 2.0]
    """
    if np.any(y <= 0):
        return np.ones(len(stops))
    ends = np.append(stops, len(y))
    starts = np.maximum(ends - span, 0)
    totals, counts = (np.append(0, x.cumsum()) for x in (np.nan_to_num(y), y > 0))
    seen = counts[ends] - counts[starts]
    levels = (totals[ends] - totals[starts]) / np.where(seen, seen, np.nan)
    return np.nan_to_num(levels[-1] / levels[:-1], nan=1)


def evidence_of(losses: Losses, errors: np.ndarray) -> Evidence:
    """`errors` are by model, series, origin and step."""
    found = np.full((6, *losses.values.shape[:2]), np.nan)
    for rows, origins, ages in alike(losses):
        values = losses.values[:, rows][:, :, origins]
        weights, correlation = recency_weights(ages, losses.reach), overlap(ages, losses.reach)
        logs, floor = floored_logs(values, values.mean(axis=2))
        found[:, :, rows] = np.broadcast_arrays(
            values @ weights,
            floor,
            logs @ weights,
            weights @ correlation @ weights,
            *window_variance(logs, correlation),
        )
    roughness, tails = np.stack([_shape_of(each) for each in errors], axis=1)
    return Evidence._make([*found, np.full_like(tails, errors.shape[3]), roughness, tails])


def window_variance(values: np.ndarray, correlation: Correlation) -> tuple[np.ndarray, float]:
    """The variance of one window's value, from all (last axis); and its degrees of freedom.

    Windows that overlap differ less than separate ones would, so the divisor is under n - 1.
    """
    n = correlation.shape[0]
    if n == 1:
        return np.zeros(values.shape[:-1]), 0
    # The traces of the correlation less its means, and of that matrix squared.
    means = correlation.sum(axis=0) / n
    divisor = n - means.sum()
    of_square = (correlation * correlation).sum() - 2 * n * (means @ means) + means.sum() ** 2
    return values.var(axis=-1) * n / divisor, divisor**2 / of_square


def _shape_of(errors: np.ndarray) -> np.ndarray:
    """Each series' roughness and tails. Errors that jump about within a window average out."""
    sizes = _mean(np.abs(errors))
    sizes = np.where(sizes > 0, sizes, np.nan)
    roughness = _mean(_mean(np.abs(np.diff(errors))) / sizes)
    tails = _mean(np.sqrt(_mean(errors**2)) / sizes)
    return np.array(
        [np.nan_to_num(roughness, nan=_ONE_STEP_ROUGHNESS), np.nan_to_num(tails, nan=1).clip(1, 2)]
    )


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the last axis, without NaN, and without a warning if that leaves nothing."""
    count = np.sum(~np.isnan(values), -1)
    return np.nansum(values, -1) / np.where(count, count, np.nan)


def _largest_spread(evidence: Evidence) -> np.ndarray:
    """The confidence limit of the series' own spread, which keeps a steady loss's range narrow."""
    known = evidence.degrees_of_freedom > 0
    degrees, where = np.unique(np.where(known, evidence.degrees_of_freedom, 1), return_inverse=True)
    factor = (degrees / chdtri(degrees, _CAP_CONFIDENCE))[where].reshape(known.shape)
    return np.where(known, np.sqrt(evidence.variance * factor), np.inf)


def _spread(evidence: Evidence, constants: Constants = FITTED) -> np.ndarray:
    """The standard deviation of one window's log loss."""
    typical = (
        constants.intercept
        + constants.by_horizon * np.log(evidence.horizon)
        + constants.by_roughness * evidence.roughness
        + constants.by_tails * np.log(evidence.tails)
    )
    own = np.log(evidence.variance + _LEAST_SPREAD**2) / 2
    weight = evidence.degrees_of_freedom / (evidence.degrees_of_freedom + constants.prior_weight)
    return np.minimum(np.exp(typical + weight * (own - typical)), _largest_spread(evidence))


def prediction_interval(
    evidence: Evidence, level: float, constants: Constants = FITTED
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and the upper bound of the next loss. They always hold the estimate."""
    # The next loss varies, and so does the mean of the past ones.
    deviation = _spread(evidence, constants) * np.sqrt(1 + evidence.centre_variance)
    half = deviation * stdtrit(constants.t_degrees, 0.5 + level / 200)
    lower, upper = (
        (np.exp(bound) - evidence.floor) * (evidence.floor > 0)
        for bound in (evidence.centre - half, evidence.centre + half)
    )
    return lower.clip(0, evidence.estimate), np.maximum(upper, evidence.estimate)
