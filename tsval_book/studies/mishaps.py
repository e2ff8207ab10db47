"""What an outlier or a closure does to a real series' forecast, with and without `robust`.

The stored table calls each such fault a mishap.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.autogears.remarks import distrusted_of
from tsval.data.datasets import load_hospital, load_m4, load_nn5
from tsval.data.m4 import FETCHERS
from tsval.metrics import mase_scale
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval_book.studies.design_sets import evenly_spaced
from tsval_book.studies.study import Batch, Study

# From the number of training values and a random age: the rows hit, and what multiplies them.
MISHAPS: dict[str, Callable[[int, int], tuple[slice, float]]] = {
    "none": lambda n, age: (slice(0), 1),
    "spike in the last value": lambda n, age: (slice(n - 1, n), 5),
    "unfinished last period": lambda n, age: (slice(n - 1, n), 0.4),
    "recent spike": lambda n, age: (slice(n - 1 - age, n - age), 5),
    "typo of a decimal place": lambda n, age: (slice(n - 1 - age, n - age), 10 if n % 2 else 0.1),
    "value near zero": lambda n, age: (slice(n - 1 - age, n - age), 0.002),
    "closure of three steps": lambda n, age: (slice(n - 3 - age, n - age), 0),
}


def spoiled(series: TimeSeries, mishap: str) -> TimeSeries:
    """Other than at the end, the mishap lies within the last season, or the last four values."""
    n, y = len(series.train), series.y.copy()
    rng = np.random.default_rng([n, int(np.nansum(series.train))])
    age = int(rng.integers(1, max(4, series.period or 1) + 1))
    rows, factor = MISHAPS[mishap](n, age)
    y[rows] *= factor
    return replace(series, y=y)


def _errors(collection: Sequence[TimeSeries], mishap: str, robust: bool) -> dict[str, float]:
    """Each series is fitted alone, since a panel seldom has one mishap in all its series."""
    rows = []
    for series in collection:
        model = AutoGears(robust=robust).fit([spoiled(series, mishap)], len(series.test))
        forecast, lower, upper = model.bands(series.id, 95)
        actual, seen = series.test, ~np.isnan(series.test)
        past = pd.Series(series.train).interpolate(limit_direction="both").to_numpy()
        error = np.abs(actual - forecast)[seen].mean() / mase_scale(past, series.period or 1)
        held = ((lower <= actual) & (actual <= upper))[seen].mean()
        rows.append((error, held, bool(distrusted_of(model.fits_[series.id]))))
    return dict(zip(["mase", "coverage", "warned"], np.mean(rows, axis=0)))


def scores(batch: Batch) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are counted
        rows = [
            {"mishap": mishap, "robust": robust, **_errors(batch.members, mishap, robust)}
            for mishap in MISHAPS
            for robust in (True, False)
        ]
    return pd.DataFrame(rows).assign(n_series=len(batch))


_FREQUENCIES = {"Yearly": 300, "Quarterly": 300, "Monthly": 300, "Weekly": 100, "Hourly": 40}


def run(runner: Runner) -> pd.DataFrame:
    sets = {f"M4 {name}": (load_m4(name), count) for name, count in _FREQUENCIES.items()}
    sets |= {"hospital": (load_hospital(), 250), "NN5": (load_nn5(), 37)}
    cases = [Batch(name, evenly_spaced(all_, n)[:n]) for name, (all_, n) in sets.items()]
    return runner.stack(scores, cases)


STUDIES = {
    "auto_gears_mishaps": Study(
        run,
        "evenly spaced series of five M4 frequencies, the hospital series and NN5",
        needs=(load_hospital, load_nn5, *(FETCHERS[name] for name in _FREQUENCIES)),
    )
}
