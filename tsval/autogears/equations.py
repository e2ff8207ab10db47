"""Small regressions, each of which forecasts the change from the origin; and their pooled prior."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tsval.autogears import terms
from tsval.autogears.kernels import kernel
from tsval.autogears.recipe import GROUPS, Recipe
from tsval.autogears.rolling import pooled_products
from tsval.autogears.scale import Scale
from tsval.autogears.terms import FIRST_ORIGIN, HOURLY, TERMS, State
from tsval.series.seasonal import centred_average

FEWEST_TO_POOL = 10
_POOL_ROWS, _POOL_SERIES = 30_000, 1000  # for each lead; more add only time
_LEADS_AT_ONCE = 24  # which bounds the memory
# An equation is its groups of terms; the standard deviation of a series' own coefficients about
# the pooled ones; and its weight before any rolling error is seen.
_EQUATIONS = (
    (GROUPS, 0.0, 1.0),
    (GROUPS, 0.1, 1.0),
    (GROUPS, 1.0, 0.1),
    (("level", "season"), 0.1, 0.3),
    (("trend", "season"), 0.1, 0.1),
    (("trend", "level"), 0.1, 0.1),
)
# Weekly, daily and hourly series are long, and can afford to learn their own way back to a level.
_LONG_EQUATIONS = (
    (GROUPS, 0.0, 1.0),
    (GROUPS, 0.1, 1.0),
    (GROUPS, 1.0, 0.3),
    (("level", "season"), 0.2, 1.0),
    (("level", "season"), 1.0, 1.0),
    (("level",), 2.0, 1.0),
)


class Equations(NamedTuple):
    names: list[str]
    widths: np.ndarray
    priors: np.ndarray
    used: np.ndarray  # by equation and term


class Kind(NamedTuple):
    """Series of one kind have the same terms, and are pooled."""

    period: int
    long: bool


class Remainder(NamedTuple):
    """What the candidates forecast: transformed values, less their effects, with gaps filled."""

    z: np.ndarray
    trusted: np.ndarray  # False where a value was filled
    scale: Scale
    kind: Kind
    effects: np.ndarray  # their total, on past and future rows
    optimism: float = 1.0  # how far fitting those flatters the rolling errors

    @property
    def n_unseen(self) -> int:
        """How many values at the end were filled."""
        return int(self.trusted[::-1].argmax())

    def state(self, count: int, every: int = 1) -> State:
        """At the newest `count` origins."""
        period = self.kind.period
        origins = np.arange(len(self.z) - 1, FIRST_ORIGIN - 1, -every)[:count][::-1].copy()
        trend = np.convolve(self.z, centred_average(period), "valid")
        return State(*terms.state_at(self.z, trend, self.scale.logged, period, origins))

    def terms(self, state: State, leads: np.ndarray) -> np.ndarray:
        period, n_terms = self.kind.period, len(offered(self.kind))
        return terms.term_values(self.z, state, self.scale.logged, period, leads, n_terms)

    def changes(self, origins: np.ndarray, leads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By lead and origin: what followed, and whether that is known and trusted."""
        return _changes(self.z, self.trusted, origins, leads)


@kernel()
def _changes(z: np.ndarray, trusted: np.ndarray, origins: np.ndarray, leads: np.ndarray) -> tuple:
    shape = len(leads), len(origins)
    changes, usable = np.zeros(shape), np.zeros(shape, np.bool_)
    for h, lead in enumerate(leads):
        for i, t in enumerate(origins):
            if t + lead < len(z):
                changes[h, i], usable[h, i] = z[t + lead] - z[t], trusted[t + lead]
    return changes, usable


def in_chunks(horizon: int) -> Iterator[np.ndarray]:
    for first in range(1, horizon + 1, _LEADS_AT_ONCE):
        yield np.arange(first, min(first + _LEADS_AT_ONCE, horizon + 1))


@cache
def offered(kind: Kind, groups: tuple[str, ...] = GROUPS) -> np.ndarray:
    """For each term that this kind computes, whether it is of these groups and of use."""
    chosen = np.array([group in groups for _, group, _ in TERMS])
    chosen[terms.SEASON : terms.WEEK_INNOVATION] &= kind.period > 1
    chosen[terms.WEEK_INNOVATION : terms.GAP_50] &= kind.period >= HOURLY
    if kind.long:
        return chosen
    return chosen[: terms.SEASON_INNOVATION if kind.period > 1 else terms.SEASON]


@cache
def equations_of(kind: Kind, recipe: Recipe) -> Equations:
    listed = _LONG_EQUATIONS if kind.long else _EQUATIONS
    groups, widths, priors = zip(*(e for e in listed if kind.period > 1 or "season" in e[0]))
    names = [" + ".join(g for g in own if kind.period > 1 or g != "season") for own in groups]
    if not recipe.own_fit or not recipe.shrink:
        widths = (100.0 if recipe.own_fit else 0.0,) * len(widths)
    used = np.array([offered(kind, own) for own in groups]) & offered(kind, recipe.groups)
    return Equations(names, np.array(widths), np.array(priors), used)


def newest_rows(
    members: Sequence[Remainder], states: Sequence[State], leads: np.ndarray, count: int
) -> tuple:
    """The members' terms, changes and scales, at each lead's newest `count` rows of each."""
    found, each = [], np.arange(len(leads))[:, None]
    for series, state in zip(members, states):
        X, (Y, usable) = series.terms(state, leads), series.changes(state.origins, leads)
        scales = (state.volatility + state.volatility.mean()) / 2 * np.sqrt(leads)[:, None] * usable
        rows = np.argsort(usable, kind="stable")[:, -count:]
        found.append((X[each, rows], Y[each, rows], scales[each, rows]))
    return tuple(np.concatenate(part, axis=1) for part in zip(*found))


def pooled(kind: Kind, members: Sequence[Remainder], horizon: int, recipe: Recipe) -> np.ndarray:
    """Coefficients by lead that minimise absolute error over the members' newest rows."""
    chosen = offered(kind, recipe.groups)
    default, p = np.array([value for *_, value in TERMS[: len(chosen)]]) * chosen, len(chosen)
    if kind.long:  # the defaults are from months and years, whose drift lasts; a day's seldom does
        default[: terms.LAST_CHANGE] = 0
    betas = np.tile(default, (horizon, 1))
    if not members:
        return betas
    # Hourly data need every day of the week, and daily data every time of the year.
    count = 168 if kind.long or kind.period >= HOURLY else 10
    every = 2 if kind.long and kind.period < HOURLY else 1
    members = members[:: -(-len(members) // min(_POOL_SERIES, _POOL_ROWS // count))]
    states = [series.state(count + -(-horizon // every), every) for series in members]
    for leads in in_chunks(horizon):
        X, Y, scales = newest_rows(members, states, leads, count)
        beta = betas[leads[0] - 1 : leads[-1]]
        for _ in range(3):  # reweighted least squares
            grams = pooled_products(X, Y, scales, beta) / count * chosen
            grams[:, :p] *= chosen[:, None]
            pull = grams[:, p] + default - beta  # a light ridge toward the defaults
            beta += np.linalg.solve(grams[:, :p] + np.eye(p), pull[..., None])[..., 0]
    return betas
