"""The seasonal naive forecast for all windows at once, beside forecasts made elsewhere."""

import warnings
from dataclasses import replace

import numpy as np
import scipy  # it loads a subpackage on first use

from tsval.backtesting.windows import Windows
from tsval.models.quantiles import bounds_of

BENCHMARK = "seasonal naive"


def with_benchmark(windows: Windows) -> Windows:
    """Where a season has no earlier value, as in a new series, the last value stands in."""
    periods = np.array([series.period or 1 for series in windows.collection])[windows.series, None]
    unfinished = (windows.stop - windows.n_known)[:, None]  # 1 if the cutoff's value was unknown
    cutoffs, leads = windows.cutoffs[:, None] - unfinished, windows.steps - 1 + unfinished
    forecast = _latest(windows, cutoffs + 1 - periods + leads % periods, periods)
    last = _latest(windows, cutoffs, np.ones_like(periods))
    stands_in = (np.isnan(forecast) & ~np.isnan(last)).ravel()[windows.cells]
    if stands_in.any():
        warnings.warn(
            f"for {stands_in.sum():,} of {len(stands_in):,} rows the history has no value from the "
            f"same season, so {BENCHMARK} repeats the last value, and may be easier to beat",
            stacklevel=5,
        )
    forecast = np.where(np.isnan(forecast), last, forecast)
    spread = np.sqrt(windows.scales.squared[:, None] * (leads // periods + 1))
    ends = (np.nan, np.nan) if windows.level is None else bounds_of(windows.level)
    z_scores = scipy.special.ndtri([*ends, *windows.quantiles])
    others = [forecast + z * spread for z in z_scores[: windows.bands.shape[2] - 1]]
    bands = np.stack([forecast, *others], axis=1)
    models = windows.models.insert(len(windows.models), BENCHMARK)
    return replace(windows, models=models, bands=np.concatenate([windows.bands, bands[None]]))


def _latest(windows: Windows, places: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """The value at each place, or else the latest that lies whole strides before it."""
    shape, values = places.shape, windows.values
    first = (windows.cutoffs + 1 - windows.stop).repeat(shape[1])
    places, strides = places.flatten(), strides.repeat(shape[1])
    found = np.full(len(places), np.nan)
    sought = np.flatnonzero(places >= first)
    while len(sought):
        found[sought] = values[places[sought]]
        places[sought] -= strides[sought]
        sought = sought[~np.isfinite(found[sought]) & (places[sought] >= first[sought])]
    return np.where(np.isfinite(found), found, np.nan).reshape(shape)
