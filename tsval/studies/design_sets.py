"""The series on which Recency-CV and AutoGears were designed: none of the 174, none of M4."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from tsval.data.datasets import load_m3, load_tourism
from tsval.series.collection import TimeSeries


def _wander(rng: np.random.Generator, n: int, memory: float) -> np.ndarray:
    """A unit-variance AR(1) that forgets in about `memory` steps."""
    phi = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n), zi=[phi * rng.normal()])[0]


def long_series(n_series: int) -> list[TimeSeries]:
    """Autoregressions of 500 to 2,000 values: some integrated, seasonal or of drifting noise."""
    collection = []
    for i in range(n_series):
        rng = np.random.default_rng([1, i])
        n, period = int(rng.integers(500, 2000)), int(rng.choice([1, 12, 24]))
        log_scale = rng.choice([0, 0, 0.3, 0.6]) * _wander(rng, n, rng.choice([20, 200, 2000]))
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
        daily = (shape / shape.std())[hour % 24] * (1 + 0.2 * _wander(rng, 840, 300))
        weekend = rng.choice([0, 0.3, 0.7]) * ((hour // 24 + rng.integers(7)) % 7 > 4)
        noise = _wander(rng, 840, rng.choice([0.5, 3, 20])) + rng.random() * _wander(rng, 840, 200)
        z = daily * (1 - weekend) - weekend + np.exp(rng.uniform(-5, -0.5)) * noise
        z += rng.choice([0, 0.002]) * rng.normal() * hour
        collection.append(TimeSeries(f"hourly-{i + 1}", 100 * np.exp(0.3 * z), 24, 48))
    return collection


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
