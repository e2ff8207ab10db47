"""AutoGears on public benchmarks with calendars and drivers; and what useless drivers cost it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.autogears.recipe import Recipe
from tsval.backtesting.loop import backtest
from tsval.data.datasets import load_hospital, load_m4, load_nn5
from tsval.data.m4 import FETCHERS
from tsval.metrics import pinball
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval_book.data import public_benchmarks as public
from tsval_book.studies import leaderboards
from tsval_book.studies.auto_gears import quietly_fitted
from tsval_book.studies.design_sets import evenly_spaced
from tsval_book.studies.fev_forecasts import DECILES
from tsval_book.studies.study import Batch, Study


class Benchmark(NamedTuple):
    load: Callable[[], list[TimeSeries]]
    horizon: int
    windows: int
    seasonality: int  # of MASE's scale, and of the seasonal naive forecast
    country: str | None


BENCHMARKS = {
    "Rossmann": Benchmark(public.rossmann_stores, 48, 10, 7, "DE"),
    "electricity prices": Benchmark(public.electricity_prices, 24, 20, 24, None),
    "US births": Benchmark(public.births, 30, 20, 1, "US"),
    "car parts": Benchmark(public.car_parts, 12, 1, 12, None),
    "NN5": Benchmark(load_nn5, 56, 1, 1, "GB"),
    "Saugeen": Benchmark(public.saugeen, 30, 20, 1, None),
    "hospital": Benchmark(load_hospital, 12, 1, 12, None),
}
_MARKETS = {"BE": "BE", "DE": "DE", "FR": "FR", "NP": "NO", "PJM": "US"}


class _Case(NamedTuple):
    data: str
    collection: list[TimeSeries]
    country: str | None
    windows: range  # counted back from the last

    def __len__(self) -> int:
        return sum(map(len, self.collection)) * len(self.windows)


def _scores(batch: Batch) -> pd.DataFrame:
    data, collection, country, _ = batch.members
    seasonality = BENCHMARKS[data].seasonality
    model = AutoGears(collection[0].period, holidays=country, point="median")
    alone = replace(model, drivers=[], holidays=None, _recipe=Recipe(calendar=False))
    models = {"AutoGears": model, "values alone": alone, "seasonal naive": _seasonal(seasonality)}
    if data == "electricity prices":
        models["first opinion"] = replace(model, _recipe=Recipe(by_hour=False))
    return _backtested(batch.members, models)


def _scores_of_zeros(batch: Batch) -> pd.DataFrame:
    return _backtested(batch.members, {"zeros": lambda y, horizon: np.zeros(horizon)})


def _backtested(case: _Case, models: dict) -> pd.DataFrame:
    data, collection, _, windows = case
    _, horizon, _, seasonality, _ = BENCHMARKS[data]
    end = len(collection[0]) - windows.start * horizon
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table counts what was scored
        result = backtest(
            [series.known_at(end) for series in collection],
            models,
            horizon,
            n_origins=len(windows),
            step=horizon,
            period=seasonality,
            drivers=list(collection[0].drivers),
        )
    failed = result.notes.query("model != ''")["unique_id"].nunique()
    table = result.scores("cutoff")[["model", "cutoff", "mase", "coverage", "rows"]]
    return table.assign(data=data, n_series=len(collection) * (not windows.start), failed=failed)


def _seasonal(period: int) -> Callable:
    """As the benchmarks' own, which gives a missing value the one before it."""

    def forecast(y: np.ndarray, horizon: int) -> np.ndarray:
        return np.resize(pd.Series(y).ffill().to_numpy()[-period:], horizon)

    return forecast


def _cases(data: str) -> list[Batch]:
    load, _, count, _, country = BENCHMARKS[data]
    collection = [replace(series, horizon=None) for series in load()]
    if data == "electricity prices":  # each market has its own drivers and holidays
        cases = {s.id: _Case(data, [s], _MARKETS[str(s.id)], range(count)) for s in collection}
    elif data == "Rossmann":
        cases = {k + 1: _Case(data, collection, country, range(k, k + 1)) for k in range(count)}
    else:
        cases = {"": _Case(data, collection, country, range(count))}
    return [Batch(f"{data} {label}".strip(), case) for label, case in cases.items()]


def run(runner: Runner) -> pd.DataFrame:
    return runner.stack(_scores, [case for data in BENCHMARKS for case in _cases(data)])


def zeros(runner: Runner) -> pd.DataFrame:
    """The plainest rival of all, on the one set where most values are zero."""
    return runner.stack(_scores_of_zeros, _cases("car parts"))


def _pinball_scores(batch: Batch) -> pd.DataFrame:
    collection = batch.members
    actual = np.array([series.test for series in collection])
    model = quietly_fitted(AutoGears(), collection, actual.shape[1])
    forecasts = {  # by series, step and decile
        "AutoGears": [model.quantile_bands(series.id, DECILES).T for series in collection],
        "deciles of the past": [[np.nanquantile(series.train, DECILES)] for series in collection],
        "zeros": np.zeros(len(DECILES)),
    }
    shape, seen, rows = (*actual.shape, len(DECILES)), ~np.isnan(actual), []
    for name, forecast in forecasts.items():
        deciles = np.broadcast_to(np.asarray(forecast), shape)
        rows.append({"model": name, "pinball": pinball(actual[seen], deciles[seen], DECILES)})
    return pd.DataFrame(rows).assign(n_series=len(collection))


def car_parts_pinball(runner: Runner) -> pd.DataFrame:
    """MASE rewards a forecast of zeros there. The pinball loss of the deciles does not."""
    horizon = BENCHMARKS["car parts"].horizon
    collection = [replace(series, horizon=horizon) for series in public.car_parts()]
    return runner.stack(_pinball_scores, [Batch("car parts", collection)])


def by_set(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The mean over all rows that were scored, by data set and model."""
    sums = table.assign(total=table[measure] * table["rows"]).groupby(["data", "model"], sort=False)
    return (sums["total"].sum(min_count=1) / sums["rows"].sum()).unstack(sort=False)


def best_published() -> pd.DataFrame:
    """By data set: the model with the lowest published MASE, and that score."""
    entries = leaderboards.entries()
    entries = entries[entries["data"].isin(BENCHMARKS)].sort_values("mase")
    return entries.drop_duplicates("data").set_index("data")[["model", "mase"]]


def with_useless_drivers(series: TimeSeries, seed: int) -> TimeSeries:
    """Noise, a random walk and a category that are known in advance, and a walk that is not."""
    rng, n = np.random.default_rng(seed), len(series)
    drivers = {
        "noise": rng.normal(size=n),
        "walk": rng.normal(size=n).cumsum(),
        "category": pd.Categorical(rng.choice(list("abc"), n)),
        "past walk": rng.normal(size=n).cumsum(),
    }
    return replace(series, horizon=None, drivers=drivers, ahead=("noise", "walk", "category"))


def useless_scores(batch: Batch) -> pd.DataFrame:
    collection: Sequence[TimeSeries] = batch.members
    spoiled = [with_useless_drivers(series, seed) for seed, series in enumerate(collection)]
    tables = []
    for fitted, recipe in {"as a panel": Recipe(), "one by one": Recipe(pool=False)}.items():
        models = {
            "with": AutoGears(_recipe=recipe),
            "without": AutoGears(drivers=[], _recipe=recipe),
        }
        drivers = list(spoiled[0].drivers)
        result = backtest(spoiled, models, collection[0].horizon, n_origins=1, drivers=drivers)
        tables.append(result.scores()[["model", "mase"]].assign(fitted=fitted))
    return pd.concat(tables, ignore_index=True).assign(n_series=len(collection))


def useless(runner: Runner) -> pd.DataFrame:
    sets = {f"M4 {name}": load_m4(name) for name in ("Yearly", "Quarterly", "Monthly")}
    sets |= {"hospital": load_hospital(), "NN5": load_nn5()}
    cases = [Batch(name, evenly_spaced(all_, 500)[:500]) for name, all_ in sets.items()]
    return runner.stack(useless_scores, cases)


STUDIES = {
    "auto_gears_public": Study(
        run, "seven public benchmarks", needs=tuple(each.load for each in BENCHMARKS.values())
    ),
    "car_parts_zeros": Study(zeros, "the car parts", needs=(public.car_parts,)),
    "car_parts_pinball": Study(car_parts_pinball, "the car parts", needs=(public.car_parts,)),
    "auto_gears_useless_drivers": Study(
        useless,
        "500 series of each of three M4 frequencies and of the hospital set, and NN5",
        needs=(load_hospital, load_nn5, *(FETCHERS[n] for n in ("Yearly", "Quarterly", "Monthly"))),
    ),
}
