"""A series' forecast: whether its value is other than 0, and how large it is then."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tsval.autogears.zeros import Zeros


class Size(Protocol):
    """The forecast of a value that is not 0, by lead."""

    @property
    def mean(self) -> np.ndarray: ...

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray: ...

    def parts(self) -> dict[Hashable, np.ndarray]:
        """They add up to the median."""


@dataclass(frozen=True, eq=False)
class Fit:
    size: Size
    zeros: Zeros
    bounds: tuple[float, float]
    period: int

    def quantiles(self, probabilities: ArrayLike) -> np.ndarray:
        """By probability and lead."""
        probabilities = np.reshape(probabilities, (-1, 1))
        if self.zeros.occurrence is None:
            found = self.size.quantiles(probabilities)
        else:  # the lowest quantiles are the zeros, and the sizes share the others
            above = (1 - probabilities) / (self.zeros.occurrence.probability + 1e-12)
            found = np.where(above < 1, self.size.quantiles((1 - above).clip(1e-9, 1 - 1e-9)), 0)
        return np.where(self.zeros.closed, 0, found).clip(*self.bounds)

    def _is_mean(self, point: str | None) -> bool:
        return point == "mean" or (point is None and self.zeros.intermittent)

    def _mean(self) -> np.ndarray:
        occurrence = self.zeros.occurrence
        mean = self.size.mean * (1 if occurrence is None else occurrence.probability)
        return np.where(self.zeros.closed, 0, mean).clip(*self.bounds)

    def interval(self, level: float, point: str | None) -> np.ndarray:
        bands = self.quantiles([0.5, 0.5 - level / 200, 0.5 + level / 200])
        if self._is_mean(point):
            mean = self._mean()
            return np.array([mean, np.minimum(bands[1], mean), np.maximum(bands[2], mean)])
        return bands

    def parts(self, point: str | None) -> dict[Hashable, np.ndarray]:
        """In the series' units. They add up to the forecast."""
        parts, (closed, occurrence, _) = self.size.parts(), self.zeros
        if occurrence is not None:
            median = sum(parts.values())
            parts = {name: part * occurrence.level for name, part in parts.items()}
            for name, effect in occurrence.effects.items():
                parts[name] = parts.get(name, 0) + effect * median
        total = np.sum(list(parts.values()), axis=0)
        bounded = total.clip(*self.bounds)
        if np.any(bounded != total):
            parts["limit"] = parts.get("limit", 0) + bounded - total
        forecast = self.interval(50, point)[0]
        if occurrence is not None or self._is_mean(point):
            parts["skew"] = forecast - bounded
        if closed.any():  # no other effect means anything then
            parts = {name: part * (name == "level" or ~closed) for name, part in parts.items()}
            parts["closed"] = np.where(closed, forecast - parts["level"], 0)
        return parts
