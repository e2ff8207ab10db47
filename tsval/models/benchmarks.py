"""The M4 competition's statistical benchmarks, and automatic ETS and ARIMA."""

import warnings
from typing import Any

import numpy as np

from tsval.models.smoothing import DAMPED, HOLT, SIMPLE, smoothed
from tsval.series.seasonal import Seasonality


def fitted(name: str, y: np.ndarray, X: np.ndarray | None = None, **settings: Any) -> Any:
    """A statsforecast model, by its class name, fitted without its optimisers' chatter."""
    from statsforecast import models  # takes seconds

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(models, name)(**settings).fit(y, X)


def naive2(y: np.ndarray, period: int, horizon: int) -> np.ndarray:
    """The last seasonally adjusted value, with the season put back."""
    season = Seasonality(y, period)
    return season.restore(np.full(horizon, season.remove(y)[-1]), len(y))


def _theta(y: np.ndarray, horizon: int) -> np.ndarray:
    """The mean of the linear trend and of smoothing the series with its curvature doubled."""
    time = np.arange(len(y) + horizon)
    line = np.polyval(np.polyfit(time[: len(y)], y, 1), time)
    forecast = (line[len(y) :] + smoothed(2 * y - line[: len(y)], horizon, SIMPLE)) / 2
    return np.maximum(forecast, 0) if y.min() >= 0 else forecast


def m4_benchmarks(y: np.ndarray, period: int, horizon: int) -> dict[str, np.ndarray]:
    """Forecasts by SES, Holt, Damped, Comb and Theta, each after Naive2's adjustment."""
    season = Seasonality(y, period)
    z = season.remove(y)
    forecasts = {
        "SES": smoothed(z, horizon, SIMPLE),
        "Holt": smoothed(z, horizon, HOLT),
        "Damped": smoothed(z, horizon, DAMPED),
    }
    forecasts |= {"Comb": np.mean(list(forecasts.values()), axis=0), "Theta": _theta(z, horizon)}
    return {name: season.restore(forecast, len(y)) for name, forecast in forecasts.items()}
