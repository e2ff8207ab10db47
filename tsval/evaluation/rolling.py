"""Evaluation on a rolling forecast origin, for any forecaster."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from tsval.checks import check_count
from tsval.models.forecaster import Forecaster
from tsval.schemes import RollingOrigin
from tsval.series.collection import TimeSeries, check_finite
from tsval.series.inputs import one_series


def rolling_errors(
    y: Any,
    forecaster: Any,
    horizon: int = 1,
    initial: int | None = None,
    *,
    step: int = 1,
    sliding: bool = False,
    refit: bool = True,
) -> pd.DataFrame:
    """Actual less forecast, by origin (the number of values seen) and lead, like R's `tsCV`.

    forecaster: a function `(values, horizon) -> forecasts`, one of ours, or a statsforecast model.
    initial: the first window's length (default: 70%). With `sliding`, all windows have it.
    refit: if False, keep the parameters of the first window. That takes a model with `fit(values)`
        and `forward(values, horizon)`, as statsforecast's have.

    Errors beyond the end of the series are NaN. So are those of a failed fit, with a warning.

    >>> naive = lambda values, horizon: np.full(horizon, values[-1])
    >>> rolling_errors([1, 2, 4, 7], naive, horizon=2, initial=2)
    lead      1    2
    origin
    2       2.0  5.0
    3       3.0  NaN
    """
    check_count("horizon", horizon)
    series = one_series("rolling_errors", y)
    y = series.y
    check_finite(y)
    spans = RollingOrigin(initial=initial, step=step, sliding=sliding).spans(y)
    forecast = _as_function(forecaster, series.period, None if refit else y[: spans[0, 1]])
    errors, failures = np.full((len(spans), horizon), np.nan), []
    for row, (start, origin, _, _) in zip(errors, spans):
        actual = y[origin : origin + horizon]
        try:
            result = forecast(y[start:origin].copy(), horizon)
            predicted = np.asarray(result["mean"] if isinstance(result, dict) else result)
            row[: len(actual)] = actual - predicted.reshape(horizon)[: len(actual)]
        except Exception as error:
            failures.append(f"at origin {origin} with {type(error).__name__}: {error}")
    if failures:
        message = f"{len(failures)} of {len(spans)} forecasts failed, the first {failures[0]}"
        if len(failures) == len(spans):
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)
    leads = pd.RangeIndex(1, horizon + 1, name="lead")
    return pd.DataFrame(errors, pd.Index(spans[:, 1], name="origin"), leads)


def _as_function(forecaster: Any, period: int | None, fixed_on: np.ndarray | None) -> Callable:
    model: Any = forecaster if callable(forecaster) else deepcopy(forecaster)
    if fixed_on is not None:
        if not hasattr(model, "forward"):
            raise ValueError("refit=False needs a model with a forward method, such as AutoETS()")
        return model.fit(fixed_on.copy()).forward
    if isinstance(forecaster, Forecaster):
        return lambda y, h: model.fit(TimeSeries("y", y, period), h).forecast()["forecast"]
    if callable(model):
        return model
    if not hasattr(model, "forecast"):
        raise ValueError(f"forecaster must be a function or a forecasting model, not {model!r}")
    return model.forecast
