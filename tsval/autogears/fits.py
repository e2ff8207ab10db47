"""A series' forecast: whether its value is other than 0, and how large it is then."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsval.autogears.recent_mean import RecentMean
from tsval.autogears.size import SizeForecast
from tsval.autogears.zeros import Support


class Fit(NamedTuple):
    size: SizeForecast | RecentMean
    support: Support

    def quantiles(self, probabilities: ArrayLike) -> np.ndarray:
        """By probability and lead."""
        probabilities, occurrence = np.reshape(probabilities, (-1, 1)), self.support.occurrence
        if occurrence is None:
            return self._possible(self.size.quantiles(probabilities))
        # The lowest quantiles are the zeros, and the sizes share the others.
        above = (1 - probabilities) / (occurrence.probability + 1e-12)
        return self._possible((above < 1) * self.size.quantiles((1 - above).clip(1e-9, 1 - 1e-9)))

    def _possible(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.support.closed, 0, values).clip(*self.support.bounds) + 0.0  # not -0

    def _is_mean(self, point: str | None) -> bool:
        return point == "mean" or (point is None and self.support.intermittent)

    def interval(self, level: float, point: str | None) -> np.ndarray:
        bands = self.quantiles([0.5, 0.5 - level / 200, 0.5 + level / 200])
        if self._is_mean(point):
            occurrence = self.support.occurrence
            mean = self._possible(self.size.mean * (occurrence.probability if occurrence else 1))
            return np.array([mean, np.minimum(bands[1], mean), np.maximum(bands[2], mean)])
        return bands

    def parts(self, point: str | None) -> dict[Hashable, np.ndarray]:
        """In the series' units. They add up to the forecast."""
        parts, (bounds, closed, occurrence, _) = self.size.parts(), self.support
        if occurrence is not None:
            median = sum(parts.values())
            parts = {name: part * occurrence.level for name, part in parts.items()}
            for name, effect in occurrence.effects.items():
                parts[name] = parts.get(name, 0) + effect * median
        total = np.sum(list(parts.values()), axis=0)
        bounded = total.clip(*bounds)
        if np.any(bounded != total):
            parts["limit"] = parts.get("limit", 0) + bounded - total
        forecast = self.interval(50, point)[0]
        if occurrence is not None or self._is_mean(point):
            parts["skew"] = forecast - bounded
        if closed.any():  # no other effect means anything then
            parts = {name: part * (name == "level" or ~closed) for name, part in parts.items()}
            parts["closed"] = np.where(closed, forecast - parts["level"], 0)
        return parts
