"""The tuner of Section 10.3: a grid search on the last values of the series."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.checks import check_count, check_one_series
from tsval.gears.inputs import Columns, columns_of, seasonally_adjusted, series_for
from tsval.gears.model import Gears
from tsval.gears.terms import factors_of, parse
from tsval.metrics import mae, mase, owa, smape
from tsval.series.collection import TimeSeries


class Trial(NamedTuple):
    sample_size: int
    n_samples: int
    intercept: str
    betas: str
    score: float


def tune_gears(
    model: Gears,
    data: object,
    sample_sizes: Sequence[int],
    n_samples: Sequence[int],
    horizon: int = 1,
) -> pd.DataFrame:
    """Score each sample size, number of samples, intercept and betas on one series.

    Parameters
    ----------
    model : Gears
        It gives the terms, the metric and all other settings.
    data : array_like, Series or DataFrame
        One series, with any drivers that the terms name.
    sample_sizes : sequence of int
        The values of `sample_size` to try.
    n_samples : sequence of int
        The values of `n_samples` to try.
    horizon : int, default 1
        So many last values are held out, and their forecasts scored by the model's metric.

    Returns
    -------
    DataFrame
        The columns sample_size, n_samples, intercept, betas and score, best first. The score is
        NaN for settings that the series is too short for.

    References
    ----------
    Varela-Alvarenga, G. (2021). *Innovations in Time Series Forecasting*. PhD dissertation,
    University of Maryland, Section 10.3.

    Examples
    --------
    >>> from tsval import datasets
    >>> trials = tune_gears(Gears(["y[0..2]"]), datasets.load_lynx(), [20, 40], [5, 10], horizon=3)
    >>> best = trials.drop(columns="score").iloc[0].to_dict()
    >>> len(trials), len(Gears(["y[0..2]"], **best).fit(datasets.load_lynx(), 3).forecast())
    (16, 3)
    """
    check_count("horizon", horizon)
    sample_sizes, n_samples = (np.ravel(grid).tolist() for grid in (sample_sizes, n_samples))
    factors = factors_of(parse(model.terms))
    collection = series_for(data, None, model.target, factors, 0)
    check_one_series("tune_gears", len(collection))
    (series,) = collection
    n = len(series.train)
    if any(rows[max(0, n - horizon - 1) :].any() for rows in series.filled.values()):
        raise ValueError(
            f"the last {horizon + 1} rows hold a filled value, so they cannot test a forecast: "
            "lower the horizon, or cut the series before its last missing value"
        )
    columns = columns_of(series, model.target, factors, 0)
    return pd.DataFrame(trials(model, columns, sample_sizes, n_samples, horizon))


def trials(
    model: Gears, columns: Columns, sizes: Sequence[int], counts: Sequence[int], horizon: int
) -> list[Trial]:
    """Every combination of settings with its score, best first."""
    y, rows, reason = columns.values[model.target], [], "the metric is undefined"
    n = len(y) - horizon
    # The published tuner adjusts the whole series first, and scores the adjusted values.
    published = model.protocol == "published"
    table, season = seasonally_adjusted(
        columns, model.target, model.period, None if published else n
    )
    y = table[model.target] if published else y
    for size, count, intercept in product(sizes, counts, ("with", "without")):
        trial = replace(model, sample_size=size, n_samples=count, intercept=intercept)
        scores = dict.fromkeys(["last", "average"], np.nan)
        try:
            leads = [trial.winner(table, n, step) for step in range(1, horizon + 1)]
        except ValueError as error:
            reason = str(error)
        else:
            for betas in scores:
                forecast = np.array([lead.forecast(betas) for lead in leads])
                forecast = forecast if published else season.restore(forecast, n)
                scores[betas] = _score(model.metric, y[n:], forecast, y[:n])
        rows += [Trial(size, count, intercept, betas, score) for betas, score in scores.items()]
    if all(np.isnan(row.score) for row in rows):
        raise ValueError(f"none of these settings can be scored: {reason}")
    return sorted(rows, key=lambda row: np.inf if np.isnan(row.score) else row.score)


def tuned_forecast(
    model: Gears, y: np.ndarray, sizes: Sequence[int], counts: Sequence[int]
) -> float:
    """Tune on the last value, refit on all, and forecast one step, without the cost of tables."""
    best = trials(model, Columns({model.target: y}, {}), sizes, counts, 1)[0]
    tuned = replace(
        model,
        sample_size=best.sample_size,
        n_samples=best.n_samples,
        intercept=best.intercept,
        betas=best.betas,
    )
    return one_step(tuned, y)


def one_step(model: Gears, y: np.ndarray) -> float:
    fit = model.fit_series(TimeSeries("y", y), 1)
    return fit.season.restore(np.array([fit.leads[0].forecast(fit.betas)]), len(y))[0]


def _score(metric: str, actual: np.ndarray, forecast: np.ndarray, history: np.ndarray) -> float:
    if metric == "owa":
        naive = history[-1]
        own_mase, naive_mase = mase(actual, forecast, history), mase(actual, naive, history)
        if not naive_mase:  # the naive forecast was exact
            return np.nan
        own_smape, naive_smape = float(smape(actual, forecast)), float(smape(actual, naive))
        return float(owa(own_smape, own_mase, naive_smape, naive_mase))
    if metric == "mase":
        return mase(actual, forecast, history)
    if metric == "smape":
        return float(smape(actual, forecast))
    if metric == "mad":
        return mae(actual - forecast)
    return float(np.mean((actual - forecast) ** 2))
