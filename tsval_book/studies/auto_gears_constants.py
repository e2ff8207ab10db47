"""How near the best are AutoGears' fitted constants? Each is halved and doubled in turn.

The sets are ones that the constants were chosen on, so this is no test of the method.
"""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.autogears.constants import Constants
from tsval.autogears.recipe import Recipe
from tsval.data.datasets import load_m3
from tsval.metrics import pinball
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval_book.studies import known_processes
from tsval_book.studies.auto_gears import quietly_fitted
from tsval_book.studies.design_sets import evenly_spaced
from tsval_book.studies.fev_forecasts import DECILES
from tsval_book.studies.study import Batch, Study

_PROCESSES = ("noise", "autoregression", "walk", "trend", "seasonal walk")
_FIRST_SEED = 1000  # the study of the processes scores other series
_SERIES_IN_A_SET = 150


@cache
def _sets() -> dict[str, tuple[list[TimeSeries], bool]]:
    """Each collection, and whether it is fitted as a panel."""
    sets = {}
    for frequency in ("yearly", "quarterly", "monthly"):
        collection = evenly_spaced(load_m3(frequency), _SERIES_IN_A_SET)
        sets[f"M3 {frequency}"], sets[f"M3 {frequency} panel"] = (
            (collection, False),
            (collection, True),
        )
    _, period, horizon, _ = known_processes.SPACINGS["monthly"]
    for process in _PROCESSES:
        cell = known_processes.Cell(process, "monthly", 60, range(_FIRST_SEED, _FIRST_SEED + 100))
        frames = [known_processes.frame_of(cell, seed) for seed in cell.seeds]
        series = [TimeSeries(i, f["y"].to_numpy(), period, horizon) for i, f in enumerate(frames)]
        sets[process] = series, False
    return sets


def _loss(collection: list[TimeSeries], recipe: Recipe) -> float:
    """The mean pinball loss of the deciles, in each series' mean absolute step."""
    model = quietly_fitted(AutoGears(n_jobs=1, _recipe=recipe), collection, len(collection[0].test))
    losses = [
        pinball(series.test, model.quantile_bands(series.id, DECILES).T, DECILES)
        / np.abs(np.diff(series.train)).mean()
        for series in collection
    ]
    return float(np.mean(losses))


def _scores(batch: Batch) -> pd.DataFrame:
    (collection, is_panel), defaults, rows = _sets()[batch.id], Constants(), []
    trials = [(name, factor) for name in asdict(defaults) for factor in (0.5, 2)]
    for name, factor in [("none", 1), *trials]:
        changed = {name: factor * getattr(defaults, name)} if factor != 1 else {}
        recipe = Recipe(pool=is_panel, constants=replace(defaults, **changed))
        rows.append({"constant": name, "factor": factor, "loss": _loss(collection, recipe)})
    return pd.DataFrame(rows).assign(n_series=0 if is_panel else len(collection))


def run(runner: Runner) -> pd.DataFrame:
    return runner.stack(_scores, [Batch(name, members) for name, (members, _) in _sets().items()])


def changes(table: pd.DataFrame) -> pd.DataFrame:
    """By constant and factor: the change of the loss in percent, averaged over the sets."""
    logs = np.log(table.pivot_table("loss", ["constant", "factor"], "unique_id", sort=False))
    return (100 * np.expm1((logs - logs.loc["none", 1]).mean(axis=1))).drop("none").unstack()


STUDIES = {"auto_gears_constants": Study(run, "M3, and five made-up processes")}
