"""Ben Taieb's three strategies with boosting, as his scripts run them.

The scripts have a rate of 0.1, and on M3 at most 100 steps, where his text has 0.3 and 500.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from tsval.data.datasets import load_m3, load_nn5
from tsval.runner import Runner
from tsval.schemes.base import share_of
from tsval.series.collection import TimeSeries
from tsval.strategies import Recursive
from tsval.strategies.base import Adjusted
from tsval.strategies.selection import TRAINING_SHARE, Rows, recurse
from tsval_book.studies.multi_step import averaged, fill_gaps, scores
from tsval_book.studies.multi_step_mboost import N_SPLINES, PairSplines
from tsval_book.studies.study import Study

_N_FOLDS = 5


def cuts(n: int) -> list[int]:
    """Where his folds cut n rows. Each validates on all the later ones."""
    first = share_of(n, TRAINING_SHARE)
    return [first + fold * ((n - first) // _N_FOLDS) for fold in range(_N_FOLDS)]


def boost_directly(
    X: np.ndarray, targets: list[np.ndarray], n_steps: int, kept: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each target, its best stage of boosting, and that stage's forecast from X's last row.

    A target belongs to X's first rows. The best stage has the least squared error, pooled over the
    folds. Fits on the same rows are made together, since the weak learners are the dear part.
    """
    fits = defaultdict(list)
    for i, y in enumerate(targets):
        for cut in [*cuts(len(y)), len(y)]:
            fits[cut].append(i)
    errors, forecasts = np.zeros((2, len(targets), n_steps + 2))
    for cut, members in fits.items():
        splines = PairSplines(X[:cut], kept)
        later = splines.functions(X[cut:])
        for i in members:
            known, held_out = targets[i][:cut], targets[i][cut:]
            stages = splines.boost(known, n_steps)(later)
            if len(held_out):
                misses = stages[:, : len(held_out)] - held_out
                errors[i] += np.einsum("ij,ij->i", misses, misses)
            else:
                forecasts[i] = stages[:, -1]
    best = errors.argmin(axis=1)
    return best, forecasts[np.arange(len(targets)), best]


def boosted_forecasts(rows: Rows, n_steps: int, kept: int) -> dict[str, np.ndarray]:
    """The three strategies with boosting, and the recursive linear one that RFY-BST2 corrects."""
    horizon, leads = rows.horizon, range(1, rows.horizon + 1)
    linear = Recursive().train_on(rows).predict(rows.X)
    values = [rows.at(h)[1] for h in leads]
    residuals = [y - linear[:-h, h - 1] for h, y in zip(leads, values)]
    best, forecasts = boost_directly(rows.X, values + residuals, n_steps, kept)
    splines = PairSplines(rows.X[:-1], kept)
    one_step = splines.boost(values[0], n_steps)
    path = recurse([lambda X: one_step(splines.functions(X))[best[0]]], rows.X[-1:], horizon)
    return {
        "REC-LIN": linear[-1],
        "REC-BST2": path[0],
        "DIR-BST2": forecasts[:horizon],
        "RFY-BST2": linear[-1] + forecasts[horizon:],
    }


def errors(
    series: TimeSeries, n_steps: int, kept: int, max_lags: int = 5, nn5: bool = False
) -> pd.DataFrame:
    """The series is prepared and scored as in `multi_step`, so that the two studies compare."""
    train = fill_gaps(series.train) if nn5 else series.train
    adjusted = Adjusted(train, series.period or 1, False, periodic=nn5)
    found = boosted_forecasts(Rows(adjusted.z, max_lags, len(series.test)), n_steps, kept)
    forecasts = {name: adjusted.restore(forecast) for name, forecast in found.items()}
    return scores(forecasts | averaged(forecasts), series.test, train)


def run(runner: Runner, data: str, n_steps: int, kept: int) -> pd.DataFrame:
    if data == "m3":
        return runner.stack(errors, load_m3("monthly"), n_steps=n_steps, kept=kept)
    return runner.stack(errors, load_nn5(), n_steps=n_steps, kept=kept, max_lags=10, nn5=True)


# On NN5 his script also logs and cleans the series, which we do not. The stored run there keeps
# the five smoothest spline directions, since all nine take ten times as long.
STUDIES = {
    "strategies_m3_boosting": Study(
        run, "M3 monthly", {"data": "m3", "n_steps": 100, "kept": N_SPLINES}
    ),
    "strategies_nn5_boosting": Study(
        run,
        "NN5",
        {"data": "nn5", "n_steps": 500, "kept": 5},
        {"kept": N_SPLINES},
        full_cost=10,
        needs=(load_nn5,),
    ),
}
