"""Share one model's windows among workers, and gather its forecasts."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from tsval.backtesting.adapters import Adapter, Outcome
from tsval.backtesting.rolling import Track, roll
from tsval.runner import Failure, Runner

_UNITS = 48  # of work a model, roughly: enough to share and resume, and few enough to cost little
_LARGEST_BATCH = 100  # series in a unit, so that a large panel shows progress and resumes often

# The windows that share one fit, under the numbers of their series. Only a pooled model's fit has
# several series. A unit of work is a list of these.
Stretch: TypeAlias = dict[int, Track]
WindowKey: TypeAlias = tuple[int, int]  # the number of the series, and that of the origin


class ModelForecasts(NamedTuple):
    """One model's forecasts for the scored windows, by series and then by origin."""

    bands: np.ndarray  # by window, band and step; NaN where it failed
    failures: dict[int, str]  # the cause, by window


def forecast_windows(
    runner: Runner, adapter: Adapter, tracks: Sequence[Track], horizon: int, refit: int
) -> ModelForecasts:
    """Forecast every scored window. A fit serves `refit` origins, or with 0 all of them."""
    units = list(_units(tracks, adapter.pooled, refit))
    outcomes: dict[WindowKey, Outcome] = {}
    for unit, found in zip(units, runner.map(_forecast, units, adapter=adapter, horizon=horizon)):
        if isinstance(found, Failure):  # the whole unit was lost, as with a dead worker
            found = {key: found.reason for stretch in unit for key in _scored(stretch)}
        outcomes.update(found)
    keys = _scored(dict(enumerate(tracks)))
    bands, failures = np.full((len(keys), 3 + len(adapter.quantiles), horizon), np.nan), {}
    for row, key in enumerate(keys):
        outcome = outcomes[key]
        if isinstance(outcome, str):
            failures[row] = outcome
        else:
            bands[row] = outcome
    return ModelForecasts(bands, failures)


def _scored(stretch: Stretch) -> list[WindowKey]:
    return [
        (number, window.origin)
        for number, (_, windows) in stretch.items()
        for window in windows
        if window.scored
    ]


def _in_chunks(items: Sequence, size: int) -> list[Sequence]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def _units(tracks: Sequence[Track], pooled: bool, refit: int) -> Iterator[list[Stretch]]:
    """Split the work by series, and if they are few, by origins too, whoever is to do it."""
    origins = sorted({window.origin for _, windows in tracks for window in windows})
    by_fit = _in_chunks(origins, refit or len(origins))
    batch_size = len(tracks) if pooled else min(len(tracks) // _UNITS + 1, _LARGEST_BATCH)
    batches = _in_chunks(range(len(tracks)), batch_size)
    units_per_batch = max(1, _UNITS // len(batches))
    parts = _in_chunks(by_fit, math.ceil(len(by_fit) / units_per_batch))
    by_origin = [{window.origin: window for window in windows} for _, windows in tracks]
    for batch, part in product(batches, parts):
        groups = [batch] if pooled else [[number] for number in batch]
        unit = []
        for shared, group in product(part, groups):
            stretch: Stretch = {}
            for number in group:
                own = by_origin[number]
                if windows := [own[origin] for origin in shared if origin in own]:
                    stretch[number] = tracks[number][0], windows
            if stretch:
                unit.append(stretch)
        if unit:
            yield unit


def _forecast(unit: list[Stretch], adapter: Adapter, horizon: int) -> dict[WindowKey, Outcome]:
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # failures are counted, and the rest is optimisers' chatter
        for stretch in unit:
            numbers = list(stretch)
            for place, origin, outcome in roll(adapter, list(stretch.values()), horizon):
                if not isinstance(outcome, str) and not np.isfinite(outcome[0]).all():
                    outcome = "a missing or infinite forecast; fill any missing values"
                elif not isinstance(outcome, str) and np.isinf(outcome[3:]).any():
                    outcome = "an infinite quantile"
                found[numbers[place], origin] = outcome
    return found
