"""Long files and frames of many series."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import seconds
from tsval import own_data, read_series


def _shops(count: int) -> pd.DataFrame:
    """Four years of monthly sales a shop, and a year of planned promotions."""
    rng, months = np.random.default_rng(0), pd.date_range("2020-01-01", periods=60, freq="MS")
    promo = rng.integers(2, size=(count, 60))
    sales = (100 + 20 * promo + rng.normal(0, 5, promo.shape)).round(1)
    sales[:, 48:] = np.nan
    names = [f"shop {i}" for i in range(count)]
    columns = {"shop": np.repeat(names, 60), "date": np.tile(months, count)}
    return pd.DataFrame(columns | {"sales": sales.ravel(), "promo": promo.ravel()})


def _read_and_forecast(path: Path) -> None:
    frame = read_series(path, "sales")
    own_data.dated_forecast(frame, own_data.fit_model(frame, 12, ["sales[0]", "promo[h]"]))


def future_drivers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (200, 2000):
            _shops(count).to_csv(path := Path(folder, "shops.csv"), index=False)
            best = seconds(partial(_read_and_forecast, path), 2)
            tracemalloc.start()
            _read_and_forecast(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{count:,} series: {best:.2f} s, {peak / 1e6:.0f} MB allocated at the peak")
