"""The forecast of a series' values other than zeros, put together from its parts."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsval.autogears.average import BENCHMARKS, Average, average, benchmarks
from tsval.autogears.distribution import Spread, smearing, spread_of
from tsval.autogears.errors import Errors
from tsval.autogears.history import History
from tsval.autogears.leading import leading_effects
from tsval.autogears.network import Network
from tsval.autogears.recipe import Recipe
from tsval.autogears.terms import TERMS
from tsval.autogears.weights import earned


class Pool(NamedTuple):
    """What the series of one kind have learnt together."""

    coefficients: np.ndarray  # by lead and term
    learnt: bool  # or else those are the defaults
    network: Network | None


@dataclass(frozen=True, eq=False)
class Combined:
    """All that is not an effect in `history` is by lead, and on the series' scale."""

    history: History
    pool: Pool
    average: Average
    additions: dict[Hashable, np.ndarray]  # by the leading drivers, the panel and the hourly model
    spread: Spread
    errors: Errors

    @property
    def centre(self) -> np.ndarray:
        moves = [self.average.change, *self.history.effects.values(), *self.additions.values()]
        return self.history.remainder.z[-1] + sum(moves)

    def _within_reach(self, z: np.ndarray, ranges: int = 2) -> np.ndarray:
        """However the terms misbehave, stay within a few times the history's range of it."""
        (low, high), n = self.history.records, len(self.history.remainder.z)
        reach = ranges * (high - low) * (1 + np.arange(1, z.shape[-1] + 1) / min(n, 20))
        return np.minimum(np.maximum(self.history.scale.back(z), low - reach), high + reach)

    @property
    def mean(self) -> np.ndarray:
        history, centre = self.history, self.centre
        skew = smearing(self.errors, history.recurring, centre, history.scale)
        return self._within_reach(centre + skew)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        scale, jump = self.history.scale, self.history.jump
        centre = scale.forth(self._within_reach(self.centre))
        record = float(scale.forth(np.array(self.history.records[1])))
        z = self.spread.quantiles(centre, record, probabilities)
        if jump.size:  # which takes the outermost quantiles on its side
            beyond = 1 - probabilities if jump.size > 0 else probabilities
            z += jump.size * (beyond < jump.probability)
        return self._within_reach(z, 4)

    def _changes(self) -> dict[Hashable, np.ndarray]:
        """The parts of the transformed forecast, other than the level."""
        found, products = self.average, self.average.coefficients * self.average.terms
        groups = np.array([group for _, group, _ in TERMS[: products.shape[1]]])
        changes = {"trend": products[:, groups == "trend"].sum(axis=1), **self.history.effects}
        if self.history.remainder.kind.period > 1:
            seasonal = BENCHMARKS.index("seasonal naive") - len(BENCHMARKS)
            season = found.state.season[0] + found.state.season_shift[0]
            now = season[found.state.origins[0] % len(season)] - season.mean()
            own = products[:, groups == "season"].sum(axis=1) + now
            own += found.weights[seasonal] * found.benchmarks[:, seasonal]
            home = next((part for part in ("day", "week", "year") if part in changes), "season")
            changes[home] = changes.get(home, 0) + own
        return changes | self.additions

    def parts(self) -> dict[Hashable, np.ndarray]:
        """In the series' units. Factors share their joint effect in proportion to their logs."""
        changes, scale, centre = self._changes(), self.history.scale, self.centre
        moved = sum(changes.values())
        whole, moved = scale.back(centre), np.where(np.abs(moved) > 1e-7, moved, 1e-7)
        slope = (whole - scale.back(centre - moved)) / moved
        parts = {part: slope * change for part, change in changes.items()}
        parts["level"] = whole - sum(parts.values())
        limited = self._within_reach(centre)
        if np.any(limited != whole):
            parts["limit"] = limited - whole
        return parts

    def carried_to(self, later: History, recipe: Recipe) -> "Combined | None":
        """With the same coefficients and weights, at the end of a later history.

        Effects need a new fit.
        """
        before, series = self.history, later.remainder
        if later.effects or later.leading or later.hourly:
            return None
        if later.panel != before.panel or series.kind != before.remainder.kind:
            return None
        leads, state = np.arange(1, len(self.spread.size) + 1), series.state(1)
        found = self.average._replace(
            terms=series.terms(state, leads)[:, 0],
            benchmarks=benchmarks(series, state.origins, leads, recipe)[:, :, 0],
            state=state,
        )
        # Without logs the scale's unit is the range, which may have grown.
        units = 1 if series.logged else before.scale.unit / later.scale.unit
        additions = _by_panel(later, self.pool, found)
        errors = self.errors.of(self.errors.values * units)
        return Combined(later, self.pool, found, additions, self.spread.times(units), errors)


def _by_panel(history: History, pool: Pool, found: Average) -> dict[Hashable, np.ndarray]:
    if pool.network is None:
        return {}
    return {"panel": pool.network.correction(history.remainder, pool.coefficients, found)}


def combine(history: History, pool: Pool, recipe: Recipe) -> Combined:
    series = history.remainder
    found, errors = average(series, pool.coefficients, pool.learnt, recipe, bool(history.leading))
    worth = recipe.constants.worth_among_equations
    additions, errors = leading_effects(history.leading, errors, worth)
    errors = errors.judged()
    additions |= _by_panel(history, pool, found)
    spread = spread_of(errors, series, found.state, recipe.constants)
    combined = Combined(history, pool, found, additions, spread, errors)
    if history.hourly:
        steps = len(history.hourly.forecast)
        # Two models that err differently gain from an average even if one is clearly the better.
        # So they get the weights of Bates and Granger (1969), inverse to their squared errors.
        share = earned([spread.size[:steps].mean(), history.hourly.loss], [1, 1], 2)[1]
        additions["by hour"] = np.zeros(len(spread.size))
        additions["by hour"][:steps] = share * (history.hourly.forecast - combined.centre[:steps])
    return combined
