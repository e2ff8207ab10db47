"""Rolling errors, and their recent mean size."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tsval.autogears.kernels import kernel
from tsval.autogears.weights import TINY

_JUDGED_LEADS = 5  # from the first to the last. Their neighbours would tell little more.


@cache
def judged_leads(horizon: int) -> np.ndarray:
    return np.unique(np.geomspace(1, horizon, _JUDGED_LEADS).round().astype(int))


class Errors(NamedTuple):
    values: np.ndarray  # by lead and origin; or by lead, candidate and origin
    usable: np.ndarray  # by lead and origin: whether the target is known and trusted
    leads: np.ndarray
    origins: np.ndarray
    recent: int  # the age, in errors, at which one counts for 1 / e of the newest

    def judged(self) -> "Errors":
        """Of those at every lead, only those at the judged ones."""
        leads = judged_leads(int(self.leads[-1]))
        if len(leads) == len(self.leads):
            return self
        return Errors(self.values[leads - 1], self.usable[leads - 1], leads, *self[3:])

    def of(self, values: np.ndarray) -> "Errors":
        """Other errors at the same leads and origins."""
        return Errors(values, *self[1:])

    def losses(self, memory: float) -> tuple[np.ndarray, float]:
        """Each candidate's absolute error, over the first one's; and how many errors that is.

        It is a geometric mean over the leads, in which errors that overlap more count for less.
        """
        return _losses(self.values, self.usable, self.leads, float(memory))


@kernel()
def fading(usable: np.ndarray, memory: float) -> np.ndarray:
    """What each of one lead's errors counts for."""
    fades, fade, keep = np.zeros(len(usable)), 1.0, np.exp(-1 / memory)
    for i in range(len(usable) - 1, -1, -1):
        if usable[i]:
            fade *= keep
            fades[i] = fade
    return fades


@kernel()
def _losses(values: np.ndarray, usable: np.ndarray, leads: np.ndarray, memory: float) -> tuple:
    logs, total, count = np.zeros(values.shape[1]), TINY, 0.0
    for h, lead in enumerate(leads):
        fades = fading(usable[h], memory)
        sums, share = np.abs(values[h]) @ fades + TINY, fades.sum() / np.sqrt(lead)
        logs += share * np.log(sums / sums[0])
        total, count = total + share, max(count, fades.sum())
    return np.exp(logs / total), count
