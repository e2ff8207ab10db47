"""Forecast accuracy measures."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Values = TypeVar("Values", bound=Any)  # an array stays an array, and a pandas column a column


def rmse(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def mae(errors: ArrayLike) -> float:
    return float(np.mean(np.abs(errors)))


def smape(actual: ArrayLike, forecast: ArrayLike, axis: int | None = None) -> np.ndarray:
    """Symmetric mean absolute percentage error, 0 to 200. Forecasting 0 for 0 is no error.

    >>> round(float(smape([0, 2], [0, 1])), 2)
    33.33
    """
    size = np.abs(actual) + np.abs(forecast)
    return np.mean(200 * np.abs(np.subtract(actual, forecast)) / np.where(size, size, 1), axis)


def mase_scale(history: np.ndarray, period: int = 1) -> float:
    """MASE's denominator: the seasonal naive forecast's mean absolute error, NaN if it has none."""
    if len(history) <= period:
        return np.nan
    return mae(history[period:] - history[:-period]) or np.nan


def mase(actual: ArrayLike, forecast: ArrayLike, history: np.ndarray, period: int = 1) -> float:
    """Mean absolute error, scaled by that of the seasonal naive forecast on `history`."""
    return mae(np.subtract(actual, forecast)) / mase_scale(history, period)


def owa(
    smape: np.ndarray, mase: np.ndarray, naive2_smape: np.ndarray, naive2_mase: np.ndarray
) -> np.ndarray:
    """The M4 competition's overall weighted average: 1 is Naive2, lower is better."""
    return (smape / naive2_smape + mase / naive2_mase) / 2


def interval_score(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray, level: float) -> float:
    """Mean width plus a penalty for misses. Divided by `mase_scale`, it is M4's MSIS."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + 2 / (1 - level / 100) * miss))


def signed_log(x: Values) -> Values:
    """sign(x) log(1 + |x|), the scale on which the dissertation reports percentage errors."""
    return np.sign(x) * np.log1p(np.abs(x))
