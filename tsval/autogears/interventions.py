"""Level shifts, and passing shocks, which Chen and Liu (1993) call temporary changes.

A leap may be either, or some of each: a launch fades, but to a higher level than before.
"""

import numpy as np

from tsval.autogears.kernels import kernel
from tsval.autogears.outliers import median_season
from tsval.autogears.weights import MEMORIES, TINY, running_means

_DECAYS = (0.9, 0.8, 0.7, 0.6, 0.5)  # the share of a shock that is left one step later
_LEAPS = 3  # the largest, that are tried
_CLEAR = 4.0  # deviations of the noise, which one normal change in 200 exceeds
_SIDE = 12  # values on each side of a leap that tell what it was
_MOST_ROWS = 400  # an older leap is forgotten anyway
_SHIFT_ODDS = 30.0  # against a shock, since to expect a return that never comes is the worse error


@kernel()
def _fitted(near: np.ndarray, row: int, variance: float) -> tuple[float, float, float]:
    """The likeliest shift, shock and decay for the values near a leap, by least squares."""
    since, price = np.arange(len(near)) - row, 2 * variance * np.log(_SHIFT_ODDS)
    step = (since >= 0) - np.mean(since >= 0)
    alone = step @ near / (step @ step)
    best, found = alone * (step @ near), (alone, 0.0, 0.0)
    for decay in _DECAYS:
        fading = (since >= 0) * decay ** np.abs(since)
        fading -= fading.mean()
        # The shock alone, and then beside a shift. Each size costs the price.
        for overlap, n_sizes in ((0.0, 1), (step @ fading / (step @ step), 2)):
            own = fading - overlap * step
            shock = own @ near / (own @ own)
            shift = alone - overlap * shock if n_sizes == 2 else 0.0
            fit = (shift * step + shock * fading) @ near - n_sizes * price
            if fit > best and shift * shock >= 0:  # or it would fade past where it began
                best, found = fit, (shift, shock, decay)
    return found


@kernel()
def _loss(x: np.ndarray, row: int) -> float:
    """The least one-step error of exponential smoothing, but for the leap itself."""
    least = np.inf
    for memory in (*MEMORIES, 1.0):
        errors = x[1:] - running_means(x, memory)[:-1]
        errors[row - 1] = 0
        least = min(least, np.abs(errors - errors.mean()).mean())
    return least + TINY


@kernel()
def shifts_and_shocks(
    z: np.ndarray, effects: np.ndarray, period: int
) -> tuple[np.ndarray, np.ndarray]:
    """By past and future row, the effects of each kind, measured from the level that will last.

    They are taken if they lower the errors on the other values by enough. `z` may hold NaN,
    and is without the other `effects`, which run on into the future.
    """
    rows, times = np.flatnonzero(~np.isnan(z))[-_MOST_ROWS:], np.arange(len(effects))
    season, (shifts, shocks) = median_season(z, period), np.zeros((2, len(times)))
    x, n = z[rows] - season[rows % period], len(rows)
    leaps = np.abs(np.diff(x))
    noise = np.sort(leaps)[len(leaps) // 2] + TINY  # nearly the deviation of normal noise
    # A leap needs two values on each side, since one alone is an outlier.
    for row in 2 + np.argsort(-leaps[1:-1])[:_LEAPS]:
        leap, first = x[row] - x[row - 1], max(0, row - _SIDE)
        if abs(leap) < _CLEAR * noise:
            continue
        # A leap that adds, where the season multiplies, seems to rise and fall with the season.
        variance = noise**2 + leap**2 * (season.var() + effects[rows[first : row + _SIDE]].var())
        shift, shock, decay = _fitted(x[first : row + _SIDE], row - first, variance)
        if abs(leap - shift - shock) > max(abs(shift + shock) / 3, 4 * np.sqrt(variance)):
            continue  # it did not come at one stroke
        since = times - rows[row]
        lasting, passing = -shift * (since < 0), shock * (since >= 0) * decay ** np.abs(since)
        levelled = x - (lasting + passing)[rows]
        # Schwarz's price in log likelihood is half a log for the size, and one for the place.
        if n * np.log(_loss(x, row) / _loss(levelled, row)) > 1.5 * np.log(n / 2):
            x, shifts, shocks = levelled, shifts + lasting, shocks + passing
    return shifts, shocks
