"""The scale on which a series' effects add up."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np


class Scale(NamedTuple):
    """Logs suit a series whose swings grow with it. An arcsinh tames spikes of either sign."""

    kind: str  # "log", "arcsinh" or "linear"
    centre: float
    unit: float

    @classmethod
    def of(
        cls, y: np.ndarray, period: int, logs: bool, may_be_spiky: bool, shared: Collection[str]
    ) -> "Scale":
        """`y` may hold NaN. The kinds on which a panel has `shared` effects are preferred."""
        known = y[~np.isnan(y)]
        usual = cls("linear", known[-1], np.ptp(known) or 1)
        if logs and known.min() > 0:
            usual = cls("log", 0, known[-1])
        if not may_be_spiky:
            return usual
        centre = np.median(known)
        tamed = cls("arcsinh", centre, 2 * np.mean(np.abs(known - centre)) or 1)
        margin = 0.02 + 0.2 * ((usual.kind in shared) - (tamed.kind in shared))
        return tamed if tamed._misfit(y, period) < usual._misfit(y, period) - margin else usual

    def _misfit(self, y: np.ndarray, period: int) -> float:
        """Less the log likelihood of each value, if the changes over a season are Laplace."""
        z, step = self.forth(y), 1e-6 * self.unit
        changes = np.abs(z[period:] - z[:-period])
        if np.isnan(changes).all():  # as when sales are rare
            return 0.0
        slopes = (self.forth(y + step) - z) / step
        return np.log(np.nanmean(changes) + 1e-12) - np.nanmean(np.log(slopes))

    def forth(self, y: np.ndarray) -> np.ndarray:
        x = (y - self.centre) / self.unit
        if self.kind == "log":
            return np.log(np.maximum(x, 1e-300))
        return np.arcsinh(x) if self.kind == "arcsinh" else x

    def back(self, z: np.ndarray) -> np.ndarray:
        if self.kind != "linear":
            z = (np.exp if self.kind == "log" else np.sinh)(np.minimum(np.maximum(z, -200), 200))
        return self.centre + self.unit * z
