"""How near the best are AutoGears' fitted constants? Each is halved and doubled in turn.

The sets are ones that the constants were chosen on, so this is no test of the method.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears, columns, equations
from tsval.autogears.kernels import Kernel
from tsval.autogears.recipe import Recipe
from tsval.data.datasets import load_cerqueira, load_m3, load_nn5
from tsval.metrics import pinball
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval.series.dates import Dates
from tsval_book.studies import known_processes
from tsval_book.studies.auto_gears import quietly_fitted
from tsval_book.studies.design_sets import evenly_spaced
from tsval_book.studies.fev_forecasts import DECILES
from tsval_book.studies.study import Batch, Study

# By the group of sets that they act on, and by module. Each number of a tuple is tried alone.
CONSTANTS = {
    "short": {
        "average": "_ODDS _IN_A_PANEL _REVERSION _SHARE _LONGER_MEMORY SHARE_IF_ALIKE",
        "equations": "_EQUATIONS",
        "terms": "_DRIFT_CAP _ERRATIC _HUBER",
        "outliers": "_ODD _ODD_IF_HUGE _HUGE_LOG_LEAP _LEAST_LOG_LEAP _NEIGHBOURS",
        "interventions": "_SHIFT_ODDS _SIDE",
        "distribution": "_WIDTH _GROWTH _LESS_IF_ROUGH _LESS_IF_SEASONAL _ERRORS_FOR_A_LEAD "
        "_ERRORS_FOR_A_TAIL _SHAPE_MEMORY _RECORD_MARGIN",
    },
    "large": {"network": "_SHARE _RATE _DECAY _EPOCHS _CHANGES"},
    "daily": {
        "equations": "_LONG_EQUATIONS",
        "average": "_OPTIMISM_POWER",
        "effects": "_LEAST_ODDS _MOST_ODDS _PANEL_ODDS",
        "columns": "POSSIBLE UNLIKELY",
    },
    "hourly": {"by_hour": "_RIDGE _FLOOR"},
    "counts": {
        "zeros": "_PRIORS",
        "history": "_FEWEST_SALES",
        "recent_mean": "_MEMORY _SALES_REMEMBERED",
    },
}
_FIRST_SEED = 1000  # the study of the processes scores other series


class _Set(NamedTuple):
    collection: list[TimeSeries]
    is_panel: bool = False
    holidays: str | None = None


def _made_up(process: str, spacing: str, length: int, count: int) -> _Set:
    cell = known_processes.Cell(process, spacing, length, range(_FIRST_SEED, _FIRST_SEED + count))
    _, period, horizon, _ = known_processes.SPACINGS[spacing]
    collection = []
    for seed in cell.seeds:
        frame = known_processes.frame_of(cell, seed)
        y, dates = frame["y"].to_numpy(), Dates(frame["ds"].to_numpy())
        collection.append(TimeSeries(seed, y, period, horizon, dates=dates))
    return _Set([series for series in collection if np.ptp(series.train)])


def _hourly() -> _Set:
    """Stretches of 12 weeks. The series come without dates, so they are given some."""
    dates = Dates.of(pd.date_range("2001-01-01", periods=12 * 168, freq="h"))
    whole = [s for s in load_cerqueira() if s.period == 24 and len(s) >= len(dates)]
    stretches = [s.y[start:][: len(dates)] for s in whole for start in (0, 400)]
    stretches = [y for y in stretches if len(y) == len(dates)]
    return _Set([TimeSeries(i, y, 24, 24, dates=dates) for i, y in enumerate(stretches)])


@cache
def _sets(group: str) -> list[_Set]:
    if group == "short":
        m3 = [evenly_spaced(load_m3(name), 100) for name in ("yearly", "quarterly", "monthly")]
        processes = (
            "noise",
            "autoregression",
            "walk",
            "trend",
            "seasonal walk",
            "shift",
            "slow shock",
        )
        made_up = [_made_up(process, "monthly", 60, 50) for process in processes]
        return [*(_Set(each, is_panel) for each in m3 for is_panel in (False, True)), *made_up]
    if group == "large":
        return [_Set(load_m3("monthly"), True), _Set(load_m3("quarterly"), True)]
    if group == "daily":  # the cash machines before their test values
        cash = [replace(s, y=s.train) for s in evenly_spaced(load_nn5(), 20)]
        return [_Set(cash, True, "GB-ENG"), _made_up("walk", "weekly", 110, 40)]
    if group == "hourly":
        return [_hourly()]
    return [_made_up(f"counts, {rate}", "monthly", 60, 100) for rate in (0.05, 0.3, 2)]


def _loss(collection: list[TimeSeries], is_panel: bool, holidays: str | None) -> float:
    """The mean pinball loss of the deciles, in each series' mean absolute step."""
    model = AutoGears(holidays=holidays, n_jobs=1, _recipe=Recipe(pool=is_panel))
    quietly_fitted(model, collection, len(collection[0].test))
    losses = []
    for series in collection:
        seen, deciles = ~np.isnan(series.test), model.quantile_bands(series.id, DECILES).T
        step = np.nanmean(np.abs(np.diff(series.train)))
        losses.append(pinball(series.test[seen], deciles[seen], DECILES) / step)
    return float(np.mean(losses))


def _variants(value: Any, factor: float) -> Iterator[tuple[str, Any]]:
    """The constant with each of its numbers multiplied in turn, and that number's place."""
    if isinstance(value, tuple):
        for i, entry in enumerate(value):
            for place, changed in _variants(entry, factor):
                yield f"[{i}]{place}", (*value[:i], changed, *value[i + 1 :])
    elif isinstance(value, int | float) and value:
        yield "", type(value)(value * factor)


@contextmanager
def _changed(module: Any, name: str, value: Any) -> Iterator[None]:
    """Compiled code has its constants built in, so the kernels that use this one run as Python."""
    own = [
        k
        for k in vars(module).values()
        if isinstance(k, Kernel) and k.__module__ == module.__name__
    ]
    with ExitStack() as stack:
        stack.enter_context(patch.object(module, name, value))
        if any(name in kernel.fast.py_func.__code__.co_names for kernel in own):
            for kernel in own:
                stack.enter_context(patch.object(kernel, "fast", kernel.slow))
        for cached in (equations.equations_of, columns.calendar_blocks):
            cached.cache_clear()
            stack.callback(cached.cache_clear)
        yield


def _scores(batch: Batch) -> pd.DataFrame:
    (group, path), rows = batch.members, []
    module, sets = import_module(f"tsval.autogears.{path}"), _sets(group)
    with patch("tsval.autogears.kernels._WORTH_COMPILING", 0):
        usual = np.array([_loss(*each) for each in sets])  # which also compiles what is needed
        for name, factor in product(CONSTANTS[group][path].split(), (0.5, 2)):
            for place, value in _variants(getattr(module, name), factor):
                with _changed(module, name, value):
                    ratios = [_loss(*each) for each in sets] / usual
                row = {"constant": f"{path}.{name}{place}", "factor": factor}
                rows.append(row | {"ratio": np.exp(np.log(ratios).mean()), "worst": ratios.max()})
    # Each series counts once, though a group's modules share it and a panel may repeat it.
    distinct = {id(series) for each in sets for series in each.collection}
    is_first = path == next(iter(CONSTANTS[group]))
    return pd.DataFrame(rows).assign(n_series=len(distinct) if is_first else 0)


def run(runner: Runner) -> pd.DataFrame:
    """`ratio` is the loss over that with the usual value, as a geometric mean over the sets."""
    units = [(group, path) for group, modules in CONSTANTS.items() for path in modules]
    return runner.stack(
        _scores, [Batch(f"{path}, {group}", (group, path)) for group, path in units]
    )


STUDIES = {"auto_gears_constants": Study(run, "M3, NN5, the hourly of the 174, and made-up series")}
