"""From rolling errors to the distribution of the next ones."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, stdtrit

from tsval.autogears.constants import Constants
from tsval.autogears.equations import Remainder
from tsval.autogears.errors import Errors, fading
from tsval.autogears.kernels import kernel
from tsval.autogears.scale import Scale
from tsval.autogears.terms import State
from tsval.autogears.weights import TINY

_LOGITS = np.linspace(-14, 14, 57)  # of the probabilities at which a shape is kept
_GRID = expit(_LOGITS)
_STUDENT = stdtrit(4, _GRID)
# A true bias is a quarter of an error's size or so, and it takes 16 errors to see one of that size.
_ERRORS_FOR_A_BIAS = 16
_SHAPE_MEMORY = 3  # times the recent errors; older ones are of another size, and fatten the tails
_RECORD_MARGIN = 1.5  # so that luck seldom puts the ceiling below an ordinary series' quantiles


class Spread(NamedTuple):
    """On the series' scale."""

    size: np.ndarray  # by lead
    shape: np.ndarray  # the quantiles of an error of size 1, at the grid's probabilities
    rise: np.ndarray  # by lead, the size of the errors upward from the series' higher values

    def times(self, factor: np.ndarray | float) -> "Spread":
        return Spread(self.size * factor, self.shape, self.rise * factor)

    def quantiles(self, centre: np.ndarray, record: float, probabilities: np.ndarray) -> np.ndarray:
        """A large rise from a low value, as in a recovery, is no reason to expect a new record."""
        logits = np.log(probabilities / (1 - probabilities))
        multiples = np.interp(logits, _LOGITS, _STUDENT).clip(0)
        ceiling = np.maximum(centre, record) + _RECORD_MARGIN * self.rise * multiples
        return np.minimum(centre + self.size * np.interp(logits, _LOGITS, self.shape), ceiling)


@kernel()
def _blended(ordered: np.ndarray, count: int, needed: float) -> np.ndarray:
    """Student's quantiles, moved toward the errors' own as far as there are errors beyond them."""
    own = ordered[(_GRID * len(ordered)).astype(np.int64)] - ordered[len(ordered) // 2]
    beyond = count * np.minimum(_GRID, 1 - _GRID)
    shape, middle = _STUDENT + (own - _STUDENT) * beyond / (beyond + needed), len(_GRID) // 2
    for k in range(1, middle + 1):  # no quantile may turn back
        shape[middle + k] = max(shape[middle + k], shape[middle + k - 1])
        shape[middle - k] = min(shape[middle - k], shape[middle - k + 1])
    return shape


@kernel()
def _by_lead(errors: Errors, from_high: np.ndarray, width: float) -> tuple:
    """The recent typical error, the rises from high values in units of it, and all errors so."""
    values, usable, leads, _, recent = errors
    typical, rises = np.empty((2, len(leads)))
    standard, count = np.zeros(max(1, usable.sum())), 0
    for h in range(len(leads)):
        # A mean of roots is swayed less by a few wild errors than a plain mean is.
        fades = fading(usable[h], float(recent))
        typical[h] = width * (np.sqrt(np.abs(values[h])) @ fades / (fades.sum() + TINY)) ** 2 + TINY
        rose = values[h][usable[h] & from_high & (values[h] > 0)]
        rises[h] = (rose.sum() / typical[h] + 1) / (len(rose) + 1)
        own = values[h][usable[h]][-_SHAPE_MEMORY * recent :] / typical[h]
        standard[count : count + len(own)] = own - own.sum() / max(1, len(own))
        count += len(own)
    return typical, rises, standard[: max(1, count)]


@kernel()
def _steadied(
    own: np.ndarray, errors: Errors, volatility: float, growth: float, needed: float
) -> np.ndarray:
    """Long leads have few independent errors, so they lean on a growth from the lead before."""
    _, usable, leads, origins, recent = errors
    counts, sizes = np.minimum(usable.sum(axis=1), 1.5 * recent), own.copy()
    sizes[0] = (counts[0] * own[0] + volatility) / (counts[0] + 1) + TINY
    for i in range(1, len(leads)):
        trust = counts[i] / (counts[i] + needed * leads[i] / (origins[-1] - origins[-2]))
        grown = sizes[i - 1] * (leads[i] / leads[i - 1]) ** growth
        sizes[i] = max(sizes[i - 1], grown + trust * (own[i] - grown))
    return sizes


def spread_of(errors: Errors, series: Remainder, now: State, constants: Constants) -> Spread:
    z, leads, steps = series.z[errors.origins], errors.leads, np.arange(1, errors.leads[-1] + 1)
    own, rises, standard = _by_lead(errors, z >= np.sort(z)[len(z) // 2], constants.width)
    growth = (
        constants.growth
        - constants.growth_if_rough * max(0, now.roughness[0])
        - constants.growth_if_seasonal * (series.kind.period > 1)
    )
    sizes = _steadied(own, errors, now.volatility[0], growth, constants.errors_for_a_lead)
    size = np.exp(np.interp(np.log(steps), np.log(leads), np.log(sizes))) * series.optimism
    # Values that were filled at the end put each step that much further from what is known.
    if series.n_unseen:
        size *= (1 + series.n_unseen / steps) ** max(0, growth)
    shape = _blended(
        np.sort(standard),
        min(errors.usable.sum(axis=1).max(), _SHAPE_MEMORY * errors.recent),
        constants.errors_for_a_tail,
    )
    return Spread(size, shape, size * np.interp(steps, leads, rises))


def smearing(
    errors: Errors, outliers: np.ndarray | None, centre: np.ndarray, scale: Scale
) -> np.ndarray:
    """From the median to the mean: the forecast with each past error in turn (Duan, 1983).

    A bias beyond that of the first lead is drift that happened to be missed, and is left out.
    """
    values, usable, leads, origins, _ = errors
    if outliers is not None:
        targets = origins + leads[:, None]
        excess = np.append(outliers, 0)[targets.clip(max=len(outliers))]
        values, usable = values + excess, usable | (excess != 0)
    if not usable.any():
        return np.zeros(len(centre))
    shares, seen = usable / usable.sum(axis=1, keepdims=True).clip(1), usable.any(axis=1)
    bias, medians = np.einsum("hi,hi->h", values, shares), centre[leads - 1]
    lasting = bias[0] * usable[0].sum() / (usable[0].sum() + _ERRORS_FOR_A_BIAS)
    outcomes = scale.back((medians - bias + lasting)[:, None] + values)
    skew = scale.forth(np.einsum("hi,hi->h", outcomes, shares)) - medians
    return np.interp(np.arange(1, len(centre) + 1), leads[seen], skew[seen])
