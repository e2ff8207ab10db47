"""AutoGears and three plain rivals, as forecasters of one window of a fev task.

Each returns an array of shape (series, deciles, steps). The median is the point forecast.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from tsval.autogears import AutoGears

DECILES = [k / 10 for k in range(1, 10)]
MEDIAN = DECILES.index(0.5)


class Problem(NamedTuple):
    """What a forecaster may see: long frames whose other columns are drivers."""

    past: pd.DataFrame  # unique_id, ds, y
    future: pd.DataFrame  # unique_id, ds
    horizon: int

    def histories(self) -> list[np.ndarray]:
        return [y.to_numpy(float) for _, y in self.past.groupby("unique_id", sort=False)["y"]]


def auto_gears(problem: Problem) -> tuple[np.ndarray, str]:
    """The deciles at its default settings, NaN for a series that it fails on; and why it did."""
    past, future, horizon = problem
    drivers = list(past.columns.drop(["unique_id", "ds", "y"]))
    any_known = any(name in future for name in drivers)
    model = AutoGears(drivers=drivers, point="median")
    deciles = np.full((past["unique_id"].nunique(), len(DECILES), horizon), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # failures are counted, and outliers are its own affair
        try:
            model.fit(past, horizon, future if any_known else None)
        except ValueError as error:
            return deciles, str(error)
    for row, name in zip(deciles, model.series_):
        if name in model.fits_:
            row[:] = model.quantile_bands(name, DECILES)
    return deciles, next(iter(model.notes_.values()), "")


def seasonal_naive(problem: Problem, period: int) -> np.ndarray:
    """The last season again, with the normal intervals of a seasonal random walk."""
    return np.array([_last_season(y, period, problem.horizon) for y in problem.histories()])


def _last_season(y: np.ndarray, period: int, horizon: int) -> np.ndarray:
    y = pd.Series(y).ffill().bfill().fillna(0).to_numpy()
    if len(y) < period:
        period = 1
    changes = y[period:] - y[:-period]
    deviation = np.sqrt(np.mean(changes**2)) if len(changes) else 0.0
    seasons_ahead = np.arange(horizon) // period + 1
    spread = np.outer(norm.ppf(DECILES), deviation * np.sqrt(seasons_ahead))
    return np.resize(y[-period:], horizon) + spread


def with_rivals(problem: Problem, period: int) -> tuple[dict[str, np.ndarray], int, str]:
    """Each model's deciles; on how many series AutoGears failed; and the first reason.

    Those series get the seasonal naive forecast, so that every model is scored on all of them.
    """
    ours, reason = auto_gears(problem)
    fallback = seasonal_naive(problem, period)
    failed = ~np.isfinite(ours).all(axis=(1, 2))
    ours[failed] = fallback[failed]
    if failed.any() and not reason:
        reason = "a forecast was not finite"
    forecasts = {
        "AutoGears": ours,
        "seasonal naive": fallback,
        "naive": seasonal_naive(problem, 1),
        "zeros": np.zeros_like(ours),
    }
    return forecasts, int(failed.sum()), reason
