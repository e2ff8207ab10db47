"""Part I on a sample of periodic M4 series (Section 6.2)."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tsval.data.m4 import FETCHERS, FREQUENCIES, load_m4
from tsval.evaluation.estimation import estimate_losses
from tsval.evaluation.protocol import Protocol
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval.series.period import find_period
from tsval.series.stationarity import is_stationary, n_differences
from tsval_book.studies.study import Study, needing


def qualifies(series: TimeSeries) -> bool:
    """At least 100 training values, whose estimated period is the declared one, above 1."""
    train = series.train
    return len(train) >= 100 and 1 < find_period(train, "published") == series.period


@cache
def _qualifying() -> list[TimeSeries]:
    periodic = [name for name, frequency in FREQUENCIES.items() if frequency.period > 1]
    return [series for name in periodic for series in load_m4(name) if qualifies(series)]


def draw(n_series: int, seed: int = 0) -> list[TimeSeries]:
    """A simple random sample of the qualifying series at hand. A smaller one is its beginning."""
    pool = _qualifying()
    return [pool[i] for i in np.random.default_rng(seed).permutation(len(pool))[:n_series]]


def _described(table: pd.DataFrame, collection: list[TimeSeries]) -> pd.DataFrame:
    """Add each series' frequency, its KPSS differences, and Nason's verdict after them."""
    names = {frequency.period: name for name, frequency in FREQUENCIES.items()}
    facts = []
    for series in collection:
        d = n_differences(series.y)
        facts.append((series.id, names[series.period or 1], d, is_stationary(np.diff(series.y, d))))
    columns = ["unique_id", "frequency", "differences", "stationary"]
    return table.merge(pd.DataFrame(facts, columns=columns))


def run(
    runner: Runner, learner: str, n_series: int, protocol: str = "published", **settings: Any
) -> pd.DataFrame:
    sample = draw(n_series)
    settings |= {"learner": learner, "protocol": Protocol.named(protocol)}
    return _described(runner.stack(estimate_losses, sample, **settings), sample)


def _for_each_learner() -> dict[str, Study]:
    """A study of 1,000 series for each learner. The slow ones store 20 prequential origins."""
    studies = {"m4_sample_ridge": Study(run, DATA, {"learner": "ridge", "n_series": 1000})}
    for learner in ("forest", "cubist"):
        stored: dict[str, object] = {"learner": learner, "n_series": 1000, "max_origins": 20}
        studies[f"m4_sample_{learner}"] = Study(
            run, DATA, stored, {"max_origins": None}, full_cost=1.3
        )
    return studies


NEEDS = tuple(FETCHERS[name] for name in ("Quarterly", "Monthly", "Hourly"))
DATA = "periodic M4 series, drawn from those at hand"
STUDIES = needing(NEEDS, _for_each_learner())
