"""Small regressions, each of which forecasts the change from the origin; and their pooled prior."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tsval.autogears import terms
from tsval.autogears.kernels import kernel
from tsval.autogears.recipe import GROUPS, Recipe
from tsval.autogears.rolling import pooled_products
from tsval.autogears.terms import FIRST_ORIGIN, HOURLY, TERMS, State
from tsval.series.seasonal import centred_average

FEWEST_TO_POOL = 10
_POOL_ROWS = 30_000  # for each lead; more add only time
_LEADS_AT_ONCE = 24  # which bounds the memory


class Equation(NamedTuple):
    groups: tuple[str, ...]
    width: float  # the standard deviation of a series' own coefficients about the pooled ones
    prior: float  # its weight before any rolling error is seen
    plain: bool = False  # without the terms that adapt to roughness, whose guesses are noisy

    def name(self, kind: "Kind") -> str:
        groups = " + ".join(group for group in self.groups if kind.period > 1 or group != "season")
        return f"plain {groups}" if self.plain else groups


EQUATIONS = (
    Equation(GROUPS, 0.0, 1.0),
    Equation(GROUPS, 0.1, 1.0),
    Equation(GROUPS, 1.0, 0.1),
    Equation(("level", "season"), 0.1, 0.3),
    Equation(("trend", "season"), 0.1, 0.1),
    Equation(("trend", "level"), 0.1, 0.1),
)
# Weekly, daily and hourly series are long, and can afford to learn their own way back to a level.
LONG_EQUATIONS = (
    Equation(GROUPS, 0.0, 1.0),
    Equation(GROUPS, 0.1, 1.0),
    Equation(GROUPS, 1.0, 0.3),
    Equation(("level", "season"), 0.2, 1.0),
    Equation(("level", "season"), 1.0, 1.0, plain=True),
    Equation(("level",), 2.0, 1.0, plain=True),
)


class Kind(NamedTuple):
    """Series of one kind have the same terms, and are pooled."""

    period: int
    long: bool

    @property
    def n_terms(self) -> int:
        if self.long:
            return len(TERMS)
        return terms.SEASON_INNOVATION if self.period > 1 else terms.SEASON


@dataclass(frozen=True, eq=False)
class Remainder:
    """What the candidates forecast: transformed values, less their effects, with gaps filled."""

    z: np.ndarray
    trusted: np.ndarray  # False where a value was filled
    logged: bool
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
        return State(*terms.state_at(self.z, trend, self.logged, period, origins))

    def terms(self, state: State, leads: np.ndarray) -> np.ndarray:
        period, n_terms = self.kind.period, self.kind.n_terms
        return terms.term_values(self.z, state, self.logged, period, leads, n_terms)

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
def offered(kind: Kind, recipe: Recipe) -> np.ndarray:
    """Which of the kind's terms are in use."""
    chosen = np.array([group in recipe.groups for _, group, _ in TERMS])
    chosen[terms.SEASON : terms.WEEK_INNOVATION] &= kind.period > 1
    chosen[terms.WEEK_INNOVATION : terms.GAP_50] &= kind.period >= HOURLY
    return chosen[: kind.n_terms]


@cache
def equations_of(kind: Kind, recipe: Recipe) -> tuple[list[Equation], np.ndarray]:
    """The equations that a series of this kind averages, and the terms that each uses."""
    listed = LONG_EQUATIONS if kind.long else EQUATIONS
    chosen = [e for e in listed if kind.period > 1 or "season" in e.groups]
    if not recipe.own_fit:
        chosen = [e._replace(width=0.0) for e in chosen]
    elif not recipe.shrink:
        chosen = [e._replace(width=100.0) for e in chosen]
    used = np.array([[group in e.groups for _, group, _ in TERMS[: kind.n_terms]] for e in chosen])
    plain = [e.plain for e in chosen]
    used[plain, terms.ROUGH_FAST_GAP : terms.SEASON] = False
    used[plain, terms.GROWTH] = True  # as a constant, for errors that are mostly on one side
    return chosen, used & offered(kind, recipe)


def newest_rows(
    members: Sequence[Remainder], states: Sequence[State], leads: np.ndarray, count: int
) -> tuple:
    """The members' terms, changes and scales, at each lead's newest `count` rows of each."""
    found = []
    for series, state in zip(members, states):
        X, (Y, usable) = series.terms(state, leads), series.changes(state.origins, leads)
        found.append(_newest(X, Y, usable, state.volatility, leads, count))
    return tuple(np.concatenate(part, axis=1) for part in zip(*found))


@kernel()
def _newest(
    X: np.ndarray,
    Y: np.ndarray,
    usable: np.ndarray,
    volatility: np.ndarray,
    leads: np.ndarray,
    count: int,
) -> tuple:
    terms = np.zeros((len(leads), count, X.shape[2]))
    changes, scales = np.zeros((2, len(leads), count))
    usual = volatility.mean()
    for h, lead in enumerate(leads):
        for place, row in enumerate(np.flatnonzero(usable[h])[-count:]):
            for j in range(X.shape[2]):
                terms[h, place, j] = X[h, row, j]
            changes[h, place] = Y[h, row]
            scales[h, place] = (volatility[row] + usual) / 2 * np.sqrt(lead)
    return terms, changes, scales


def pooled(kind: Kind, members: Sequence[Remainder], horizon: int, recipe: Recipe) -> np.ndarray:
    """Coefficients by lead that minimise absolute error over the members' newest rows."""
    chosen, p = offered(kind, recipe), kind.n_terms
    default = np.array([value for *_, value in TERMS[:p]]) * chosen
    if kind.long:  # the defaults are from months and years, whose drift lasts; a day's seldom does
        default[: terms.LAST_CHANGE] = 0
    betas = np.tile(default, (horizon, 1))
    if len(members) < FEWEST_TO_POOL or not recipe.pool:
        return betas
    # Hourly data need every day of the week, and daily data every time of the year.
    count = 168 if kind.long or kind.period >= HOURLY else 10
    every = 2 if kind.long and kind.period < HOURLY else 1
    members = members[:: -(-len(members) * count // _POOL_ROWS)]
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
