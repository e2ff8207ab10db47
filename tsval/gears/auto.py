"""AutoGears: GEARS without settings, for any horizon."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tsval.checks import check_count
from tsval.compiled import kernel
from tsval.gears.auto_fit import add_to_pool, roll
from tsval.gears.auto_terms import FIRST_ORIGIN, N_PLAIN, N_SEASONAL, TERMS, term_values
from tsval.models.forecaster import IntervalForecaster
from tsval.series.collection import TimeSeries, check_finite
from tsval.series.inputs import as_collection
from tsval.series.period import find_period
from tsval.series.seasonal import centred_average

MIN_LENGTH, MAX_HORIZON = 6, 2000
_POOL_SIZES = 10, 3000  # fewer series teach too little; more add only time
# These and all other constants were chosen on the series of studies/design_sets.py alone.
_SHARPNESS = 0.2  # how strongly each rolling error shifts the weights
_TAILS, _WIDTH = 4, 0.95  # errors are Student's t, scaled by this times their mean size
_GROWTH = 0.65  # where rolling errors are few, they grow as this power of the lead


class Equation(NamedTuple):
    groups: tuple[str, ...]
    freedom: float  # how far a series' own coefficients may stray from the pooled ones
    weight: float  # before its rolling errors are seen


_ALL = ("trend", "level", "season")
EQUATIONS = (
    Equation(_ALL, 0.0, 1.0),
    Equation(_ALL, 0.1, 1.0),
    Equation(_ALL, 1.0, 0.1),
    Equation(("level", "season"), 0.1, 0.3),
    Equation(("trend", "season"), 0.1, 0.1),
    Equation(("trend", "level"), 0.1, 0.1),
    Equation((), 0.0, 0.05),
)


@dataclass(frozen=True)
class Recipe:
    """The ingredients, for the ablation study. Users get them all."""

    logs: bool = True
    groups: tuple[str, ...] = _ALL
    pool: bool = True
    own_fit: bool = True
    shrink: bool = True
    refit: bool = True
    average: bool = True


class _Prepared(NamedTuple):
    y: np.ndarray
    z: np.ndarray  # logs if the series is positive, else in units of its spread
    logged: bool
    period: int
    trend: np.ndarray  # z's centred average over a season

    def terms(self, horizon: int, n_origins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Terms, transformed values and volatilities at the newest origins."""
        start = max(FIRST_ORIGIN, len(self.z) - n_origins)
        X, volatility = term_values(self.z, self.trend, self.logged, self.period, horizon, start)
        return X, self.z[start:], volatility


class _Fit(NamedTuple):
    series: _Prepared
    weights: np.ndarray
    rolling_error: np.ndarray
    coefficients: np.ndarray  # of the weighted average, by lead
    change: np.ndarray
    spread: np.ndarray

    def interval(self, level: float) -> np.ndarray:
        y, logged = self.series.y, self.series.logged
        # However the terms misbehave, stay within a few times the history's range of it.
        reach = 2 * (1 + np.arange(1, len(self.change) + 1) / min(len(y), 20))
        half = stdtrit(_TAILS, 0.5 + level / 200) * self.spread
        low, high, span = y.min(), y.max(), np.ptp(y)
        floor = 0 if low >= 0 else -np.inf

        def level_of(change: np.ndarray, times: float) -> np.ndarray:
            value = y[-1] * np.exp(change.clip(-30, 30)) if logged else y[-1] + change * span
            return value.clip(
                np.maximum(floor, low - times * reach * span), high + times * reach * span
            )

        centre = level_of(self.change, 1)
        change = (
            np.log(np.maximum(centre / y[-1], 1e-13)) if logged else (centre - y[-1]) / (span or 1)
        )
        return np.array([centre, level_of(change - half, 2), level_of(change + half, 2)])


@dataclass
class AutoGears(IntervalForecaster):
    """Forecast a series, or many, with a weighted average of small regression equations.

    Each equation models the log change from the last value, so the empty one is the naive forecast.
    Given ten or more series of one period, the coefficients start from a fit to all of them.
    `period` defaults to the collection's, then to that of the dates, then to an estimate.

    >>> from tsval import datasets
    >>> model = AutoGears(period=12).fit(datasets.load_usaccdeaths(), horizon=3)
    >>> model.forecast().shape, round(float(model.equations()["weight"].sum()), 6)
    ((3, 5), 1.0)
    """

    period: int | None = None
    _recipe: Recipe = field(default=Recipe(), repr=False, kw_only=True)
    _pools = True

    def fit(self, data: Any, horizon: int = 1) -> Self:
        """Fit an array, a pandas Series, a long frame, or a collection without its test values."""
        check_count("horizon", horizon)
        if horizon > MAX_HORIZON:
            raise ValueError(
                f"horizon is {horizon}, but at most {MAX_HORIZON}: aggregate the series"
            )
        self._fit_each(self._prepare, as_collection(data, self.period), horizon)
        by_period: dict[int, list[_Prepared]] = {}
        for series in self._fits.values():
            by_period.setdefault(series.period, []).append(series)
        priors = {period: self._pooled(members, horizon) for period, members in by_period.items()}
        self._fits = {name: self._fit_one(s, priors[s.period]) for name, s in self._fits.items()}
        return self

    def _prepare(self, series: TimeSeries) -> _Prepared:
        y = series.train
        check_finite(y)
        if len(y) < MIN_LENGTH:
            raise ValueError(f"needs {MIN_LENGTH} values, but has {len(y)}")
        logged = self._recipe.logs and bool(y.min() > 0)
        z = np.log(y / y[-1]) if logged else (y - y[-1]) / (np.ptp(y) or 1)
        period = series.period or find_period(y)
        return _Prepared(y, z, logged, period, np.convolve(z, centred_average(period), "valid"))

    def _offered(self, period: int) -> np.ndarray:
        groups = [group for _, group, _ in TERMS[: None if period > 1 else N_PLAIN]]
        return np.array([group in self._recipe.groups for group in groups])

    def _pooled(self, members: list[_Prepared], horizon: int) -> np.ndarray:
        """Coefficients by lead that minimise absolute error over the members' newest rows."""
        period = members[0].period
        offered = self._offered(period)
        p = len(offered)
        default = np.array([value for *_, value in TERMS[:p]]) * offered
        betas = np.tile(default, (horizon, 1))
        if len(members) < _POOL_SIZES[0] or not self._recipe.pool:
            return betas
        members = members[:: -(-len(members) // _POOL_SIZES[1])]
        count = 168 if period >= 24 else 10  # hourly data need every day of the week
        for _ in range(3):  # reweighted least squares
            grams = np.zeros((horizon, p + 1, p))
            for series in members:
                add_to_pool(grams, *series.terms(horizon, count + horizon), betas, count)
            grams[:, :p] *= offered[:, None]
            pull = grams[:, p] * offered + default - betas  # a light ridge toward the defaults
            betas += np.linalg.solve(grams[:, :p] + np.eye(p), pull[..., None])[..., 0]
        return betas

    def _equations(self, period: int) -> list[Equation]:
        recipe = self._recipe
        chosen = [e for e in EQUATIONS if period > 1 or "season" in e.groups or not e.groups]
        if not recipe.own_fit:
            return [e._replace(freedom=0.0) for e in chosen]
        return (
            chosen
            if recipe.shrink
            else [e._replace(freedom=100.0 * bool(e.groups)) for e in chosen]
        )

    def _fit_one(self, series: _Prepared, priors: np.ndarray) -> _Fit:
        horizon, period = len(priors), series.period
        equations = self._equations(period)
        used = np.array(
            [[g in e.groups for _, g, _ in TERMS[: priors.shape[1]]] for e in equations]
        )
        used &= self._offered(period)
        X, z, volatility = series.terms(horizon, min(max(200, 32 * period), 1200) + horizon)
        n_origins = min(max(24, 7 * period * (period >= 24), 3 * period), 400)
        freedom = np.array([e.freedom for e in equations])
        betas, errors, counts = roll(X, z, priors, used, freedom, n_origins, self._recipe.refit)

        seen = counts > 0
        mean_errors = np.abs(errors[seen]).sum(axis=2) / counts[seen, None] + 1e-12
        relative = counts[seen] @ (mean_errors / mean_errors[:, :1]) / counts.sum()
        weights = np.array([e.weight for e in equations])
        weights *= (relative.min() / relative) ** (_SHARPNESS * counts[0])
        if not self._recipe.average:
            weights = 1.0 * (np.arange(len(weights)) == relative.argmin())
        weights /= weights.sum()
        coefficients = weights @ betas
        change = (coefficients * X[:, -1]).sum(axis=1)
        spread = _spread(np.abs(weights @ errors).sum(axis=1), counts, volatility[-n_origins:])
        return _Fit(series, weights, relative / relative[-1], coefficients, change, spread)

    def _carry(self, fit: _Fit, series: TimeSeries) -> _Fit | None:
        later = self._prepare(replace(series, period=fit.series.period))
        if later.logged != fit.series.logged:
            return None
        change = (fit.coefficients * later.terms(self._horizon, 1)[0][:, -1]).sum(axis=1)
        # Without logs the spread is in units of the range, which may have grown.
        units = 1 if later.logged else np.ptp(fit.series.y) / (np.ptp(later.y) or 1)
        return fit._replace(series=later, change=change, spread=fit.spread * units)

    def equations(self, unique_id: Hashable | None = None) -> pd.DataFrame:
        """Each equation's terms, its rolling error over the naive forecast's, and its weight."""
        fit = self._fit_of(unique_id)
        equations = self._equations(fit.series.period)
        seasonal = fit.series.period > 1
        names = [
            " + ".join(g for g in e.groups if seasonal or g != "season") or "naive"
            for e in equations
        ]
        columns = {"freedom": [e.freedom for e in equations], "rolling_error": fit.rolling_error}
        table = pd.DataFrame({"equation": names, **columns, "weight": fit.weights})
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    def coefficients(self, step: int = 1, unique_id: Hashable | None = None) -> pd.Series:
        """The averaged equation for one step: each term's coefficient."""
        fit = self._fit_of(unique_id)
        in_use = None if fit.series.period >= 24 else N_SEASONAL
        values = fit.coefficients[self._step(step)][:in_use]
        return pd.Series(values, [name for name, *_ in TERMS[: len(values)]], name="coefficient")


@kernel()
def _spread(error_sums: np.ndarray, counts: np.ndarray, volatility: np.ndarray) -> np.ndarray:
    """The scale of the error by lead: rolling errors, steadied by a power law through lead 1."""
    leads = np.arange(1, len(counts) + 1)
    own = error_sums / np.maximum(counts, 1)
    trust = counts / (counts + 6 * leads)
    law, level = np.empty(len(leads)), own[0]
    for i in range(len(leads)):
        level *= ((i + 1) / max(i, 1)) ** _GROWTH
        level += trust[i] * (own[i] - level)
        law[i] = max(level, law[i - 1]) if i else level
    lately = (volatility[-1] + 1e-12) / (volatility.mean() + 1e-12)
    return _WIDTH * law * np.sqrt(lately) * np.sqrt(1 + 4 / counts[0])
