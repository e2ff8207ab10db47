"""Weigh the equations, and then the plain benchmarks against them, by their rolling errors."""

from typing import NamedTuple

import numpy as np

from tsval.autogears.equations import Remainder, equations_of, in_chunks
from tsval.autogears.errors import Errors, judged_leads
from tsval.autogears.kernels import kernel
from tsval.autogears.recipe import Recipe
from tsval.autogears.rolling import roll
from tsval.autogears.terms import HOURLY, TERMS, State
from tsval.autogears.weights import SHARE_IF_ALIKE, earned

BENCHMARKS = ("naive", "seasonal naive", "mean", "autoregression")
NAIVE, SEASONAL_NAIVE, MEAN, AUTOREGRESSION = range(len(BENCHMARKS))
# Each one's odds against the equations' average, before any rolling error is seen. The naive
# forecast's grow with the root of the number of errors: Schwarz's price for estimating a drift.
_ODDS = (0.2, 0.3, 0.8, 0.6)
_IN_A_PANEL = 0.02  # times those odds, since a panel has fitted the equations to series like this
_REVERSION = 0.25  # the share of the way to the mean that the autoregression goes at each step
_SHARE = 0.55  # of an independent error, that a rolling one counts for
_LONGER_MEMORY = 4.0  # over which the benchmarks are judged, in times that of the equations
# All but the seasonal naive forecast had the help of fitted effects. Held-out stretches show too
# little of that optimism, since they have values on both sides and the future has none after it.
_OPTIMISM_POWER = 1.5
# Coefficients are refitted when these shares of the origins have passed. Later fits come closer
# together, since their errors count for more.
_REFITS, _AT_THE_END = np.array([0.0, 0.5, 0.8]), np.array([1.0])


class Average(NamedTuple):
    of_equations: np.ndarray  # their weights
    of_benchmarks: np.ndarray
    losses: np.ndarray  # the equations' and then the benchmarks' rolling errors, over the naive one
    coefficients: np.ndarray  # the equations' own times their weights, by lead
    terms: np.ndarray  # at the last origin, by lead
    benchmarks: np.ndarray  # their forecasts from there, by lead and benchmark
    state: State  # there

    @property
    def change(self) -> np.ndarray:
        return (self.coefficients * self.terms).sum(axis=1) + self.benchmarks @ self.of_benchmarks

    def of_group(self, name: str) -> np.ndarray:
        members = [group == name for _, group, _ in TERMS[: self.terms.shape[1]]]
        return (self.coefficients * self.terms)[:, members].sum(axis=1)

    @property
    def season(self) -> np.ndarray:
        """The season's part, measured from its mean and not from the origin."""
        pattern = self.state.season[0] + self.state.season_shift[0]
        now = pattern[self.state.origins[0] % len(pattern)] - pattern.mean()
        repeated = self.of_benchmarks[SEASONAL_NAIVE] * self.benchmarks[:, SEASONAL_NAIVE]
        return now + self.of_group("season") + repeated

    def carried_to(self, later: Remainder) -> "Average":
        leads, state = np.arange(1, len(self.terms) + 1), later.state(1)
        terms, plain = later.terms(state, leads)[:, 0], _benchmarks(later, state.origins, leads)
        return self._replace(terms=terms, benchmarks=plain[:, :, 0], state=state)


@kernel()
def _benchmarks(series: Remainder, origins: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """Their forecasts of the change, by lead, benchmark and origin. The naive one's stay 0."""
    z, effects, period = series.z, series.effects, series.kind.period
    found = np.zeros((len(leads), len(BENCHMARKS), len(origins)))
    means = np.cumsum(z * series.trusted) / np.maximum(np.cumsum(series.trusted), 1)
    for h, lead in enumerate(leads):
        back, returned = period * ((lead - 1) // period + 1), 1 - (1 - _REVERSION) ** lead
        for i, t in enumerate(origins):
            before = t + lead - back  # whose value is repeated with its own effects
            if before >= 0:
                found[h, SEASONAL_NAIVE, i] = z[before] + effects[before] - effects[t + lead] - z[t]
            found[h, MEAN, i] = means[t] - z[t]
            found[h, AUTOREGRESSION, i] = returned * (means[t] - z[t])
    return found


def _design(series: Remainder, horizon: int) -> tuple[int, int, int]:
    """How many origins to roll over, how far apart, and how many of them are recent."""
    (period, long), n = series.kind, len(series.z)
    recent = min(max(24, (7 if period >= HOURLY else 3) * period), 400)
    if not long:
        return min(max(200, 32 * period), 1200) + horizon, 1, recent
    if period >= HOURLY and n >= 150 * period:  # enough to fit this hour of the day alone
        return 400 + horizon // period, period, 100
    return 1200 + horizon, 1, max(recent, min(n // 3, 365))


def _fitted(
    series: Remainder, state: State, priors: np.ndarray, recipe: Recipe, judged: np.ndarray
) -> tuple[np.ndarray, ...]:
    """At all leads, the equations' coefficients and the last origin's terms. At the judged ones,
    the errors by lead, candidate and origin, and which of those are known and trusted."""
    _, widths, _, used = equations_of(series.kind, recipe)
    origins, found = state.origins, []
    for leads in in_chunks(len(priors)):
        X, (Y, usable) = series.terms(state, leads), series.changes(origins, leads)
        betas = roll(X, Y, usable, origins, leads, priors[leads - 1], used, widths, _AT_THE_END)[0]
        terms = X[:, -1].copy()
        own = judged[(judged >= leads[0]) & (judged <= leads[-1])] - leads[0]
        X, Y, usable, leads = X[own], Y[own], usable[own], leads[own]
        forecasts = roll(X, Y, usable, origins, leads, priors[leads - 1], used, widths, _REFITS)[1]
        forecasts = np.concatenate([forecasts, _benchmarks(series, origins, leads)], axis=1)
        found.append((betas, terms, Y[:, None] - forecasts, usable))
    return found[0] if len(found) == 1 else tuple(np.concatenate(part) for part in zip(*found))


def _weights(
    errors: Errors, series: Remainder, in_panel: bool, recipe: Recipe
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The equations' weights, the benchmarks', and all their losses over the naive one's."""
    priors, period = equations_of(series.kind, recipe).priors, series.kind.period
    n, (losses, count) = len(priors), errors.losses(errors.recent)
    within = earned(losses[:n], priors, SHARE_IF_ALIKE * count)
    if not recipe.average:
        within = 1.0 * (np.arange(n) == losses[:n].argmin())

    averaged, plain = within @ errors.values[:, :n], errors.values[:, n:].copy()
    early = errors.origins + (errors.leads[:, None] - 1) % period + 1 < period  # nothing to repeat
    plain[:, SEASONAL_NAIVE][early] = averaged[early]
    rivals = errors.of(np.concatenate([averaged[:, None], plain], axis=1))
    rivals_losses, count = rivals.losses(_LONGER_MEMORY * errors.recent)
    rivals_losses[1 + SEASONAL_NAIVE] /= series.optimism**_OPTIMISM_POWER
    odds = np.array(_ODDS) * (_IN_A_PANEL if in_panel else 1)
    odds[NAIVE] *= np.sqrt(max(1, errors.usable[0].sum()))
    between = earned(rivals_losses, [1, *odds], _SHARE * count)
    if not recipe.benchmarks:
        between = np.eye(len(between))[0]
    return within * between[0], between[1:], losses / losses[n + NAIVE]


def average(
    series: Remainder, priors: np.ndarray, in_panel: bool, recipe: Recipe, every_lead: bool
) -> tuple[Average, Errors]:
    """The average, and its rolling errors: at the judged leads, or at every one."""
    leads = np.arange(1, len(priors) + 1)
    rows, every, recent = _design(series, len(leads))
    judged = leads if every_lead else judged_leads(len(leads))
    state = series.state(rows + series.n_unseen // every, every)
    betas, terms, values, usable = _fitted(series, state, priors, recipe, judged)
    errors = Errors(values, usable, judged, state.origins, recent)
    within, between, losses = _weights(errors.judged(), series, in_panel, recipe)
    plain = _benchmarks(series, state.origins[-1:], leads)[:, :, 0]
    found = Average(within, between, losses, within @ betas, terms, plain, state.newest())
    return found, errors.of(np.append(within, between) @ errors.values)
