"""Long files and frames of many series."""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import Theta

from benchmarks.measure import megabytes, race, seconds
from tsval import AutoGears, backtest, datasets, own_data, read_series
from tsval.series.inputs import as_frame
from tsval_book.data.public_benchmarks import rossmann_stores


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


def _monthly(count: int) -> pd.DataFrame:
    """M3's longer monthly series, all ending together; past their number, noisy copies of them."""
    long = [series.y for series in datasets.load_m3("monthly") if len(series) >= 120]
    rng, months = np.random.default_rng(0), pd.date_range("2010-01-01", periods=120, freq="MS")
    values = np.array([long[i % len(long)][-120:] for i in range(count)])
    values[len(long) :] *= rng.lognormal(0, 0.02, values[len(long) :].shape)
    ids = np.repeat([f"s{i}" for i in range(count)], 120)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(months, count), "y": values.ravel()})


def _against_cross_validation(
    frame: pd.DataFrame, model: object, level: int | None, jobs: int
) -> None:
    peer = StatsForecast([Theta(12)], "MS", n_jobs=jobs)
    race(
        f"{type(model).__name__}, {'with' if level else 'without'} intervals, {jobs} core(s)",
        lambda: backtest(frame, model, 12, n_origins=8, step=3, level=level, n_jobs=jobs).forecasts,
        lambda: peer.cross_validation(12, frame, 8, 3, level=[level] if level else None),
        1,
    )


def backtests() -> None:
    frame = _monthly(200)
    for model, level, jobs in product((Theta(12), AutoGears()), (95, None), (1, 2)):
        _against_cross_validation(frame, model, level, jobs)


def _cold(code: str) -> np.ndarray:
    """Time a new Python process, with any workers that it starts: by the clock, and in CPU time."""

    def clocks() -> np.ndarray:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), children.ru_utime + children.ru_stime])

    start = clocks()
    subprocess.run([sys.executable, "-c", code], check=True)
    return clocks() - start


def _cold_race(what: str, ours: str, peer: str, repeats: int = 5) -> None:
    """Print median times. The two sides take turns, so that a busy spell slows both."""
    _cold(ours)  # fills Numba's cache
    a, b = np.median([(_cold(ours), _cold(peer)) for _ in range(repeats)], axis=0)
    clock, cpu = b / a
    print(f"{what}: {a[0]:.2f} s against {b[0]:.2f} s, ratio {clock:.2f} ({cpu:.2f} in CPU time)")


def cold_import() -> None:
    _cold_race("backtest against pandas", "from tsval import backtest", "import pandas", 15)


def cold_forecast() -> None:
    """The command on one short series, as after an install: each run has an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        datasets.load_a10().to_csv(path := Path(folder, "a10.csv"))
        ours = (
            "import os, sys, tempfile\n"
            f"os.environ['NUMBA_CACHE_DIR'] = tempfile.mkdtemp(dir={folder!r})\n"
            "sys.stdout = sys.stderr = open(os.devnull, 'w')\n"
            "from tsval.cli import main\n"
            f"sys.exit(main(['forecast', {str(path)!r}, '--horizon', '12']))"
        )
        _cold_race("a first forecast against importing pandas", ours, "import pandas", 3)


def cold_backtest() -> None:
    frame = _monthly(147)
    cutoffs = pd.DatetimeIndex(backtest(frame, "naive", 12).forecasts["cutoff"].unique())
    count, step = len(cutoffs), (cutoffs[1].month - cutoffs[0].month) % 12 or 12
    with tempfile.TemporaryDirectory() as folder:
        frame.to_parquet(path := Path(folder, "monthly.parquet"))
        read = f"import pandas; frame = pandas.read_parquet({str(path)!r})\n"
        theta = "from statsforecast.models import Theta\n"
        # Our Theta has no intervals, so the peer is spared them there.
        for model, imports, level in [("'theta'", "", None), ("Theta(12)", theta, [95])]:
            ours = f"{read}{imports}import tsval; tsval.backtest(frame, {model}, 12).forecasts"
            for jobs in (1, -1):
                peer = (
                    f"{read}{theta}from statsforecast import StatsForecast\n"
                    f"StatsForecast([Theta(12)], 'MS', n_jobs={jobs})"
                    f".cross_validation(12, frame, {count}, {step}, level={level})"
                )
                _cold_race(f"{model} against cross_validation with n_jobs={jobs}", ours, peer)


def _forecast(frame: pd.DataFrame) -> None:
    AutoGears(n_jobs=1).fit(frame, 12).forecast(dates=True)


def monthly_frame() -> None:
    for count in (200, 5000):
        frame, peer = _monthly(count), StatsForecast([Theta(12)], "MS")
        race(
            f"AutoGears on {count:,} series, one core",
            partial(_forecast, frame),
            partial(peer.forecast, 12, frame, level=[95]),
            1,
        )


def stores() -> None:
    known = [series.known_at(894, 48) for series in rossmann_stores()]
    past, plan, start = as_frame(known), as_frame(known, 48), time.perf_counter()
    AutoGears(drivers=list(known[0].drivers), holidays="DE").fit(past, 48, plan).forecast()
    print(f"{len(known):,} stores: {time.perf_counter() - start:.0f} s, {megabytes()}")


def large_backtest() -> None:
    frame, start = _monthly(10_000), time.perf_counter()
    result = backtest(frame, ["autogears", "theta", "seasonal naive"], 12, n_origins=12)
    for summary in (result.scores, result.expected, result.compare, result.choose):
        summary()
    rows = len(result.forecasts)
    print(f"{rows:,} forecasts: {time.perf_counter() - start:.0f} s, {megabytes()}")
