"""Drivers that are known only so far, as leading indicators.

Each lead's rolling errors are regressed on what was known of the driver at the origin. So whatever
cannot be foreseen of the driver is in the errors by which it is judged.
"""

from collections.abc import Hashable, Iterable

import numpy as np

from tsval.autogears.effects import best_filter, innovations
from tsval.autogears.errors import Errors
from tsval.autogears.rolling import roll
from tsval.autogears.weights import earned

_MOST_LAGS = 12
_ROWS_FOR_A_LAG = 15
_WIDTHS = np.array([0.0, 0.5])  # without the driver, and with it
_REFITS = np.linspace(0, 1, 5)
_PRIORS = (1.0, 0.005)  # below Occam's window, so a driver has no effect until it earns one


def leading_effects(
    drivers: Iterable[tuple[Hashable, np.ndarray]], errors: Errors, worth: float
) -> tuple[dict[Hashable, np.ndarray], Errors]:
    """By lead, the effect of each driver that earns one; and the errors that they leave.

    `worth` is what one error counts for, as a share of an independent one.
    """
    effects: dict[Hashable, np.ndarray] = {}
    for part, x in drivers:
        forecasts = _rolling_forecasts(x, errors)
        losses, count = errors.of(errors.values[:, None] - forecasts).losses(np.inf)
        if weight := earned(losses, _PRIORS, worth * count)[1]:
            effects[part] = effects.get(part, 0) + weight * forecasts[:, 1, -1]
            errors = errors.of(errors.values - weight * forecasts[:, 1])
    return effects, errors


def _rolling_forecasts(x: np.ndarray, errors: Errors) -> np.ndarray:
    """Of the errors, from the driver's latest innovations: by lead, candidate and origin."""
    values, usable, leads, origins, _ = errors
    lags = np.arange(min(_MOST_LAGS, 1 + len(origins) // _ROWS_FOR_A_LAG))
    news = np.append(0, innovations(x, *best_filter(x, 2)))
    sizes = np.abs(values * usable).sum(axis=1) / usable.sum(axis=1).clip(1)
    X = sizes[:, None, None] * news[(origins[:, None] - lags).clip(0)] / news.std()
    priors, used = np.zeros((len(leads), len(lags))), np.ones((2, len(lags)), bool)
    return roll(X, values, usable, origins, leads, priors, used, _WIDTHS, _REFITS)[1]
