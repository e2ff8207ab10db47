"""The series on which our methods were designed. None is of M4 or of the hospital series.

Recency-CV and AutoGears' terms saw none of the 174 either. Other parts of AutoGears saw more:

- M4 and the public benchmarks, before their test windows: all of it but the terms;
- five of Rossmann's test windows, on 40 stores: the effects that a panel shares;
- the twelve tasks of fev-bench, with their test windows: its weights, zeros and distribution;
- the made-up processes of `known_processes`, with other seeds: its weights and shifts;
- GEFCom2012's load, and the hourly series of the 174: its regressions by hour.

A few last fixes, to its zeros and outliers, came after it was scored on M4's test values.
It has not seen M1's monthly series.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.spatial import KDTree

from tsval.data.datasets import load_cerqueira, load_m1, load_m3, load_nn5, load_tourism
from tsval.series.collection import TimeSeries
from tsval_book.studies.multi_step import fill_gaps

_RUN = 12  # consecutive changes that two series must share
_TOLERANCE = 0.01  # between unit vectors: a correlation of 0.99995, which allows for rounding


def _ar1(rng: np.random.Generator, n: int, memory: float) -> np.ndarray:
    """A unit-variance AR(1) that forgets in about `memory` steps."""
    phi = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n), zi=[phi * rng.normal()])[0]


def long_series(n_series: int) -> list[TimeSeries]:
    """Autoregressions of 500 to 2,000 values: some integrated, seasonal or of drifting noise."""
    collection = []
    for i in range(n_series):
        rng = np.random.default_rng([1, i])
        n, period = int(rng.integers(500, 2000)), int(rng.choice([1, 12, 24]))
        log_scale = rng.choice([0, 0, 0.3, 0.6]) * _ar1(rng, n, rng.choice([20, 200, 2000]))
        shocks = rng.standard_t(rng.choice([4, 8, 100]), n) * np.exp(log_scale)
        y = lfilter([1], [1, -rng.choice([0.3, 0.7, 0.9, 1.0])], shocks)
        y += rng.uniform(0, 4) * np.sin(2 * np.pi * np.arange(n) / period)
        collection.append(TimeSeries(f"long-{i + 1}", y, period))
    return collection


def hourly_series(n_series: int) -> list[TimeSeries]:
    """Five weeks of hours with a daily shape, a weekend effect, a wandering level and noise."""
    collection, hour = [], np.arange(840)
    for i in range(n_series):
        rng = np.random.default_rng([2, i])
        shape = np.fft.irfft(np.r_[0, rng.normal(size=(4, 2)) @ [1, 1j] / np.arange(1, 5)], 24)
        daily = (shape / shape.std())[hour % 24] * (1 + 0.2 * _ar1(rng, 840, 300))
        dip = rng.choice([0, 0.3, 0.7])
        weekday = (hour // 24 + rng.integers(7)) % 7
        weekend = np.where(weekday > 4, dip, 0.0)
        noise = _ar1(rng, 840, rng.choice([0.5, 3, 20])) + rng.random() * _ar1(rng, 840, 200)
        z = daily * (1 - weekend) - weekend + np.exp(rng.uniform(-5, -0.5)) * noise
        z += rng.choice([0, 0.002]) * rng.normal() * hour
        collection.append(TimeSeries(f"hourly-{i + 1}", 100 * np.exp(0.3 * z), 24, 48))
    return collection


def count_series(n_series: int) -> list[TimeSeries]:
    """Eight years of monthly Poisson counts, about a wandering level with a mild season."""
    collection, month = [], np.arange(96)
    for i in range(n_series):
        rng = np.random.default_rng([3, i])
        level = rng.uniform(2.3, 6) + rng.uniform(0, 0.04) * rng.normal(size=96).cumsum()
        season = rng.uniform(0, 0.15) * np.sin(2 * np.pi * month / 12 + rng.uniform(0, 7))
        counts = rng.poisson(np.exp(level + season)).astype(float)
        collection.append(TimeSeries(f"count-{i + 1}", counts, 12, 12))
    return collection


def evenly_spaced(collection: list[TimeSeries], at_least: int) -> list[TimeSeries]:
    return collection[:: max(1, len(collection) // at_least)]


def for_backtests() -> dict[str, list[TimeSeries]]:
    """For the ranges of `Backtest.expected` and the caution of `Backtest.choose`."""
    real = load_cerqueira()
    by_the_hour = [series for series in real if series.period in (24, 48)]
    return {
        "M3 yearly": evenly_spaced(load_m3("yearly"), 600),
        "M1 yearly": load_m1("yearly"),
        "Tourism yearly": evenly_spaced(load_tourism("yearly"), 250),
        "M3 quarterly": evenly_spaced(load_m3("quarterly"), 370),
        "M3 monthly": evenly_spaced(load_m3("monthly"), 280),
        "M3 other": load_m3("other"),
        "Tourism quarterly": evenly_spaced(load_tourism("quarterly"), 210),
        "Tourism monthly": evenly_spaced(load_tourism("monthly"), 180),
        "simulated counts": count_series(200),
        "simulated hourly": hourly_series(50),
        "the 174, hourly and half-hourly": [  # the first two stretches of 900 values
            TimeSeries(f"{s.id}.{k}", s.y[900 * k : 900 * (k + 1)], 24, 48)
            for s in by_the_hour
            if len(s) >= 1800
            for k in range(2)
        ],
        "the 174, others": [
            TimeSeries(s.id, s.y[-600:], s.period if (s.period or 1) <= 12 else 1, 13)
            for s in real
            if s not in by_the_hour
        ],
        "NN5": [  # ending in different weeks, so that one Easter doesn't decide for all
            replace(s.bare(), y=fill_gaps(s.y)[: 735 - k % 37 * 7], horizon=14)
            for k, s in enumerate(load_nn5())
        ],
    }


def for_auto_gears() -> dict[str, list[TimeSeries]]:
    return {
        "M3 yearly": load_m3("yearly"),
        "M3 quarterly": load_m3("quarterly"),
        "M3 monthly": load_m3("monthly")[::2],
        "M3 other": load_m3("other"),
        "Tourism yearly": [s for s in load_tourism("yearly") if len(s.train) >= 13],
        "Tourism quarterly": load_tourism("quarterly"),
        "Tourism monthly": load_tourism("monthly")[::2],
        "simulated hourly": hourly_series(80),
    }


def for_recency() -> dict[str, list[TimeSeries]]:
    """Collections with a competition's short test set, and with 30% held out."""
    monthly = load_tourism("monthly")
    return {
        "M3 monthly": [s for s in load_m3("monthly") if len(s.train) >= 100],
        "Tourism quarterly": [s for s in load_tourism("quarterly") if len(s.train) >= 80],
        "Tourism monthly": monthly,
        "Tourism monthly, 30% test": [replace(s, horizon=None) for s in monthly],
        "simulated hourly": hourly_series(200),
        "simulated long, 30% test": long_series(400),
    }


def _shapes(y: np.ndarray) -> np.ndarray:
    """Each run of changes as a centred unit vector, which is free of the level and the units."""
    if len(y) <= _RUN:
        return np.empty((0, _RUN))
    runs = sliding_window_view(np.diff(y), _RUN)
    # Lines, steps and spikes look alike in unrelated series: skip runs that are mostly one value.
    ordered, half = np.sort(runs), _RUN // 2
    runs = runs[np.all(ordered[:, half:] - ordered[:, :half] > 1e-12 * np.abs(y).max(), axis=1)]
    centred = runs - runs.mean(axis=1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)


def unseen(
    collection: Iterable[TimeSeries], design: Mapping[str, Sequence[TimeSeries]]
) -> list[TimeSeries]:
    """The series of `collection`, in order, that reappear in none of the `design` sets.

    M3 reuses series of M1 under new names: most are rescaled, and a few rounded, cut or revised.
    So a series reappears if any 12 consecutive changes of it have the shape of 12 in a design
    series. One that is too short or too regular to be recognised is kept. Values must be finite.
    """
    known = [_shapes(series.y) for members in design.values() for series in members]
    tree = KDTree(np.vstack([np.empty((0, _RUN)), *known]))

    def reappears(series: TimeSeries) -> bool:
        distances, _ = tree.query(_shapes(series.y), distance_upper_bound=_TOLERANCE)
        return bool(np.isfinite(distances).any())

    return [series for series in collection if not reappears(series)]
