"""Weigh the equations, and then the plain benchmarks against them, by their rolling errors."""

from typing import NamedTuple

import numpy as np

from tsval.autogears.equations import Remainder, equations_of, in_chunks
from tsval.autogears.errors import Errors, judged_leads
from tsval.autogears.kernels import kernel
from tsval.autogears.recipe import Recipe
from tsval.autogears.rolling import roll
from tsval.autogears.terms import HOURLY, State
from tsval.autogears.weights import earned

BENCHMARKS = ("naive", "seasonal naive", "mean", "autoregression")
# Coefficients are refitted when these shares of the origins have passed. Later fits come closer
# together, since their errors count for more.
_REFITS = np.array([0.0, 0.4, 0.65, 0.85])
_AT_THE_END = np.array([1.0])


class Average(NamedTuple):
    weights: np.ndarray  # of the equations, and then of the benchmarks
    losses: np.ndarray  # each one's rolling error, over the naive forecast's
    coefficients: np.ndarray  # the equations' own times their weights, by lead
    terms: np.ndarray  # at the last origin, by lead
    benchmarks: np.ndarray  # their forecasts from there, by lead and benchmark
    state: State  # there

    @property
    def change(self) -> np.ndarray:
        by_equations = np.einsum("hp,hp->h", self.coefficients, self.terms)
        return by_equations + self.benchmarks @ self.weights[-len(BENCHMARKS) :]


def benchmarks(
    series: Remainder, origins: np.ndarray, leads: np.ndarray, recipe: Recipe
) -> np.ndarray:
    """Their forecasts of the change, by lead, benchmark and origin."""
    period, reversion = series.kind.period, recipe.constants.reversion
    return _benchmarks(series.z, series.trusted, series.effects, period, reversion, origins, leads)


@kernel()
def _benchmarks(
    z: np.ndarray,
    trusted: np.ndarray,
    effects: np.ndarray,
    period: int,
    reversion: float,
    origins: np.ndarray,
    leads: np.ndarray,
) -> np.ndarray:
    # The naive forecast is of no change, so its row stays 0.
    found = np.zeros((len(leads), len(BENCHMARKS), len(origins)))
    means = np.cumsum(z * trusted) / np.maximum(np.cumsum(trusted), 1)
    for h, lead in enumerate(leads):
        back, returned = period * ((lead - 1) // period + 1), 1 - (1 - reversion) ** lead
        for i, t in enumerate(origins):
            before = t + lead - back  # whose value is repeated with its own effects
            if before >= 0:
                found[h, 1, i] = z[before] + effects[before] - effects[t + lead] - z[t]
            found[h, 2, i] = means[t] - z[t]
            found[h, 3, i] = returned * (means[t] - z[t])
    return found


def _design(series: Remainder, horizon: int) -> tuple[int, int, int]:
    """How many origins to roll over, how far apart, and how many of them are recent."""
    (period, long), n = series.kind, len(series.z)
    rows = min(max(200, 32 * period), 1200)
    recent = min(max(24, 7 * period * (period >= HOURLY), 3 * period), 400)
    if not long:
        return rows + horizon, 1, recent
    if period >= HOURLY and n >= 150 * period:  # enough to fit this hour of the day alone
        return 400 + horizon // period, period, 100
    every = int(np.clip(n // 1500, 1, 3)) if period < HOURLY else 1
    return max(rows, 1200) + horizon // every, every, max(recent, min(n // 3, 365))


def _fitted(
    series: Remainder, state: State, pooled: np.ndarray, recipe: Recipe, judged: np.ndarray
) -> tuple[np.ndarray, ...]:
    """At all leads, the equations' coefficients and the last origin's terms. At the judged ones,
    the errors by lead, candidate and origin, and which of those are known and trusted."""
    equations, used = equations_of(series.kind, recipe)
    widths, origins, found = np.array([e.width for e in equations]), state.origins, []
    for leads in in_chunks(len(pooled)):
        X, (Y, usable) = series.terms(state, leads), series.changes(origins, leads)
        betas = roll(X, Y, usable, origins, leads, pooled[leads - 1], used, widths, _AT_THE_END)[0]
        terms = X[:, -1].copy()
        own = judged[(judged >= leads[0]) & (judged <= leads[-1])] - leads[0]
        X, Y, usable, leads = X[own], Y[own], usable[own], leads[own]
        forecasts = roll(X, Y, usable, origins, leads, pooled[leads - 1], used, widths, _REFITS)[1]
        forecasts = np.concatenate([forecasts, benchmarks(series, origins, leads, recipe)], axis=1)
        found.append((betas, terms, Y[:, None] - forecasts, usable))
    return found[0] if len(found) == 1 else tuple(np.concatenate(part) for part in zip(*found))


def _weights(
    errors: Errors, series: Remainder, in_panel: bool, recipe: Recipe
) -> tuple[np.ndarray, np.ndarray]:
    """The equations' weights and then the benchmarks'; and their losses, over the naive one's."""
    priors = [equation.prior for equation in equations_of(series.kind, recipe)[0]]
    n, constants = len(priors), recipe.constants
    origins, period = errors.origins, series.kind.period
    losses, count = errors.losses(errors.recent)
    within = earned(losses[:n], priors, constants.worth_among_equations * count)
    if not recipe.average:
        within = 1.0 * (np.arange(n) == losses[:n].argmin())

    rivals = errors.values[:, n - 1 :].copy()
    rivals[:, 0] = within @ errors.values[:, :n]
    early = origins + (errors.leads[:, None] - 1) % period + 1 < period  # with no season to repeat
    rivals[:, 2] = np.where(early, rivals[:, 0], rivals[:, 2])
    rivals_losses, count = errors.of(rivals).losses(constants.longer_memory * errors.recent)
    rivals_losses[2] /= series.optimism  # the others have had the help of fitted effects
    odds = np.array([getattr(constants, name.replace(" ", "_")) for name in BENCHMARKS])
    odds[0] *= np.sqrt(max(1, errors.usable[0].sum()))
    odds *= constants.in_a_panel if in_panel else 1
    between = earned(rivals_losses, [1, *odds], constants.worth * count)
    if not recipe.benchmarks:
        between = np.eye(len(between))[0]
    return np.append(within * between[0], between[1:]), losses / losses[n]


def average(
    series: Remainder, pooled: np.ndarray, in_panel: bool, recipe: Recipe, every_lead: bool
) -> tuple[Average, Errors]:
    """The average, and its rolling errors: at the judged leads, or at every one."""
    horizon = len(pooled)
    rows, every, recent = _design(series, horizon)
    leads = np.arange(1, horizon + 1) if every_lead else judged_leads(horizon)
    state = series.state(rows + series.n_unseen // every, every)
    betas, terms, values, usable = _fitted(series, state, pooled, recipe, leads)
    errors = Errors(values, usable, leads, state.origins, recent)
    weights, losses = _weights(errors.judged(), series, in_panel, recipe)

    plain = benchmarks(series, state.origins[-1:], np.arange(1, horizon + 1), recipe)[:, :, 0]
    coefficients = weights[: -len(BENCHMARKS)] @ betas
    found = Average(weights, losses, coefficients, terms, plain, state.newest())
    return found, errors.of(weights @ errors.values)
