"""The forecast of a series' values other than zeros, put together from its parts."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsval.autogears.average import Average, average
from tsval.autogears.distribution import Spread, smearing, spread_of
from tsval.autogears.errors import Errors
from tsval.autogears.history import History
from tsval.autogears.leading import leading_effects
from tsval.autogears.network import Network
from tsval.autogears.recipe import Recipe
from tsval.autogears.weights import earned


class Pool(NamedTuple):
    """What the series of one kind have learnt together."""

    priors: np.ndarray  # the coefficients, by lead and term
    learnt: bool  # or else those are the defaults
    network: Network | None

    def additions(self, history: History, own: Average) -> dict[Hashable, np.ndarray]:
        if self.network is None:
            return {}
        return {"panel": self.network.correction(history.remainder, self.priors, own)}


@dataclass(frozen=True, eq=False)
class SizeForecast:
    """Its arrays are by lead, and on the series' scale."""

    history: History
    pool: Pool
    average: Average
    additions: dict[Hashable, np.ndarray]  # by the leading drivers, the panel and the hourly model
    spread: Spread
    errors: Errors

    @cached_property
    def centre(self) -> np.ndarray:
        moves = [self.average.change, *self.history.effects.values(), *self.additions.values()]
        return self.history.remainder.z[-1] + self.history.shock + sum(moves)

    def _within_reach(self, z: np.ndarray, ranges: int = 2) -> np.ndarray:
        """However the terms misbehave, stay within a few times the history's range of it."""
        (low, high), series = self.history.records, self.history.remainder
        reach = ranges * (high - low) * (1 + np.arange(1, z.shape[-1] + 1) / min(len(series.z), 20))
        return np.minimum(np.maximum(series.scale.back(z), low - reach), high + reach)

    @property
    def mean(self) -> np.ndarray:
        history, centre = self.history, self.centre
        skew = smearing(self.errors, history.recurring, centre, history.remainder.scale)
        return self._within_reach(centre + skew)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        scale = self.history.remainder.scale
        centre = scale.forth(self._within_reach(self.centre))
        record = float(scale.forth(np.array(self.history.records[1])))
        z = self.spread.quantiles(centre, record, probabilities)
        for size, probability in self.history.jumps:  # each takes the outermost ones on its side
            z += size * (np.where(size > 0, 1 - probabilities, probabilities) < probability)
        return self._within_reach(z, 4)

    def parts(self) -> dict[Hashable, np.ndarray]:
        """In the series' units. Factors share their joint effect in proportion to their logs."""
        series, centre = self.history.remainder, self.centre
        changes = {
            "trend": self.average.of_group("trend"),
            **self.history.effects,
            **self.additions,
        }
        if series.kind.period > 1:
            home = next((part for part in ("day", "week", "year") if part in changes), "season")
            changes[home] = changes.get(home, 0) + self.average.season
        whole, moved = series.scale.back(centre), sum(changes.values())
        moved = np.where(np.abs(moved) > 1e-7, moved, 1e-7)
        slope = (whole - series.scale.back(centre - moved)) / moved
        parts = {part: slope * change for part, change in changes.items()}
        parts["level"] = whole - sum(parts.values())
        if np.any(limit := self._within_reach(centre) - whole):
            parts["limit"] = limit
        return parts

    def carried_to(self, later: History) -> "SizeForecast | None":
        """With the same coefficients and weights, at the end of a later history.

        None if there are effects, which need a new fit.
        """
        before, now = self.history.remainder, later.remainder
        if later.effects or later.leading or later.hourly:
            return None
        if now.scale.kind != before.scale.kind or now.kind != before.kind:
            return None
        own = self.average.carried_to(now)
        # Without logs the scale's unit is the range, which may have grown.
        units = 1 if now.scale.logged else before.scale.unit / now.scale.unit
        spread = self.spread._replace(size=self.spread.size * units)
        errors = self.errors.of(self.errors.values * units)
        return SizeForecast(later, self.pool, own, self.pool.additions(later, own), spread, errors)


def size_forecast(history: History, pool: Pool, recipe: Recipe) -> SizeForecast:
    series = history.remainder
    own, errors = average(series, pool.priors, pool.learnt, recipe, bool(history.leading))
    additions, errors = leading_effects(history.leading, errors)
    additions, errors = additions | pool.additions(history, own), errors.judged()
    found = SizeForecast(
        history, pool, own, additions, spread_of(errors, series, own.state), errors
    )
    if history.hourly is None:
        return found
    # Two models that err differently gain from an average even if one is clearly the better.
    # So they get the weights of Bates and Granger (1969), inverse to their squared errors.
    (forecast, loss), steps = history.hourly, len(history.hourly.forecast)
    share, move = earned([found.spread.size[:steps].mean(), loss], [1, 1], 2)[1], 0 * found.centre
    move[:steps] = share * (forecast - found.centre[:steps])
    return replace(found, additions=additions | {"by hour": move})
