"""AutoGears on M4, with one ingredient left out at a time; and the fit of its defaults."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.autogears.equations import newest_rows
from tsval.autogears.history import History, prepare
from tsval.autogears.recipe import Recipe, Settings
from tsval.autogears.rolling import pooled_products
from tsval.autogears.terms import GAP_50, GROWTH, SEASON_GAP, SEASON_INNOVATION, TERMS
from tsval.data.m4 import FETCHERS, FREQUENCIES, load_m4
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval_book.studies.competition import BATCH_SIZE, accuracy
from tsval_book.studies.design_sets import for_auto_gears
from tsval_book.studies.study import Batch, Study, batches, needing

RECIPES = {
    "AutoGears": Recipe(),
    "no logs": Recipe(logs=False),
    "no trend terms": Recipe(groups=("level", "season")),
    "no level terms": Recipe(groups=("trend", "season")),
    "no season terms": Recipe(groups=("trend", "level")),
    "no pooling": Recipe(pool=False),
    "no fit of its own": Recipe(own_fit=False),
    "no shrinking": Recipe(shrink=False),
    "no benchmarks": Recipe(benchmarks=False),
    "one equation, no average": Recipe(average=False),
    "no network": Recipe(network=False),
    "no long memory": Recipe(long_memory=False),
    "no guard against outliers": Recipe(),
}


def quietly_fitted(model: AutoGears, collection: Sequence[TimeSeries], horizon: int) -> AutoGears:
    """Without the remarks that are meant for a series' owner. Failures still warn."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "AutoGears distrusted|the forecast of")
        return model.fit(collection, horizon)


def _forecasts(collection: Sequence[TimeSeries], method: str) -> tuple[list[np.ndarray], str]:
    """Each series' forecasts and bounds from one fit to them all, and a note on the failures."""
    horizon = len(collection[0].test)
    model = AutoGears(robust=method != "no guard against outliers", _recipe=RECIPES[method])
    quietly_fitted(model, collection, horizon)
    bands = model.forecast()[["forecast", "lower", "upper"]].to_numpy().reshape(-1, horizon, 3)
    note = "; ".join(f"{name}: {why}" for name, why in model.notes_.items())
    return list(bands.transpose(0, 2, 1)), note


def scores(collection: Sequence[TimeSeries], method: str = "AutoGears") -> dict:
    """M4's measures for one recipe, fitted to a whole collection with one horizon."""
    bands, note = _forecasts(collection, method)
    return {"method": method, **accuracy(collection, bands), "note": note}


def _ablation(batch: Batch) -> pd.DataFrame:
    rows = [scores(batch.members, name) for name in RECIPES]
    return pd.DataFrame(rows).assign(frequency=batch.id)


def _frequencies() -> list[Batch]:
    return [Batch(name, load_m4(name)) for name in FREQUENCIES]


def run(runner: Runner) -> pd.DataFrame:
    return runner.stack(_ablation, _frequencies())


def scores_by_batch(collection: Sequence[TimeSeries], size: int) -> pd.DataFrame:
    """M4's measures on each batch of `size` neighbours, from one fit to the whole collection."""
    bands, note = _forecasts(collection, "AutoGears")
    by_id = {series.id: found for series, found in zip(collection, bands)}
    rows = [
        {"batch": batch.id, **accuracy(batch.members, [by_id[s.id] for s in batch.members])}
        for batch in batches(collection, size)
    ]
    return pd.DataFrame(rows).assign(method="AutoGears", note=note)


def _by_batch(frequency: Batch) -> pd.DataFrame:
    return scores_by_batch(frequency.members, BATCH_SIZE).assign(frequency=frequency.id)


def run_by_batch(runner: Runner) -> pd.DataFrame:
    """The same fits, scored on the batches of the benchmarks' studies, so that gaps are paired."""
    table = runner.stack(_by_batch, _frequencies())
    return table.assign(unique_id=table.pop("batch").fillna(table["unique_id"]))


def _rows(collection: Sequence[TimeSeries]) -> tuple:
    horizon = len(collection[0].test)
    settings = Settings(horizon, robust=False)
    histories = [prepare(series, settings)[0].sizes for series in collection]
    members = [history.remainder for history in histories if isinstance(history, History)]
    states = [series.state(24 + horizon) for series in members]
    X, Y, scales = newest_rows(members, states, np.arange(1, horizon + 1), 24)
    return X[:, :, :GAP_50].copy(), Y, scales


def default_coefficients() -> np.ndarray:
    """The starting coefficients in `TERMS`: one least-absolute-error fit to all design sets.

    Growth by volatility is held at 0, since a lone series gives no reason to expect growth. So are
    the two terms that look one season back, of which only the simulated hours could tell.
    """
    names = [name for name, *_ in TERMS[:GAP_50]]
    target = np.array([name == "season" for name in names], dtype=float)
    penalty = np.full(len(names), 0.003)
    penalty[[GROWTH, SEASON_INNOVATION, SEASON_GAP]] = 1e6
    beta, rows = target.copy(), {name: _rows(c[::2]) for name, c in for_auto_gears().items()}
    for _ in range(12):
        gram, pull = np.diag(penalty), penalty * (target - beta)
        for name, (X, Y, scales) in rows.items():
            horizon, count, p = X.shape
            grams = pooled_products(X, Y, scales, np.tile(beta[:p], (horizon, 1)))
            mean = np.average(grams, axis=0, weights=np.arange(1, horizon + 1) ** -0.5)
            mean *= (1 if name.startswith("M3") else 0.4) / count  # M3 is the most varied
            gram[:p, :p] += mean[:p]
            pull[:p] += mean[p]
        beta += np.linalg.solve(gram, pull)
    return beta


STUDIES = needing(
    tuple(FETCHERS.values()),
    {
        "auto_gears_m4": Study(run, "every M4 series at hand"),
        "auto_gears_m4_batches": Study(run_by_batch, "every M4 series at hand"),
    },
)
