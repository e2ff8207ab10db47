"""Part I's question: how close does each scheme's estimate come to the true loss?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from tsval.checks import check_choice, check_count, check_splitter
from tsval.evaluation.folds import fold_errors
from tsval.evaluation.protocol import Problem, Protocol, own_seed, prepare
from tsval.metrics import mae, mase_scale, rmse
from tsval.models.learners import make_learner
from tsval.models.ridge import Ridge, window_losses
from tsval.runner import Runner, warn_of_notes
from tsval.schemes import CV, NAMES, RecencyCV, get
from tsval.schemes.base import Fold, ForwardScheme, Splitter, window_folds
from tsval.schemes.forward import TRAIN_SIZE
from tsval.series.collection import TimeSeries
from tsval.series.inputs import as_collection

Schemes: TypeAlias = Sequence[str | Splitter] | Mapping[str, str | Splitter]

METRICS = ("rmse", "mase")
_COLUMNS = ["unique_id", "scheme", "estimate", "true_loss", "pct_error", "rank", "note"]
_ROUNDING = 1e-14  # about 50 times the precision of a float; a relative error below it is 0


def compare_schemes(
    data: ArrayLike | pd.DataFrame | Sequence[TimeSeries],
    period: int | None = None,
    horizon: int | None = None,
    learner: str | BaseEstimator = "ridge",
    metric: str = "rmse",
    schemes: Schemes | None = None,
    protocol: str = "corrected",
    n_jobs: int = -1,
    random_state: int = 0,
    *,
    lags: int | None = None,
    difference: bool = True,
    max_origins: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
) -> pd.DataFrame:
    r"""Score each scheme's estimate of a learner's one-step loss against the loss on a test set.

    Each series is differenced as needed (never for Cubist), and the learner predicts each value
    from those before it. The schemes see only the training rows.

    Parameters
    ----------
    data : array-like, Series, DataFrame or collection
        One series, a long frame (`unique_id`, `ds`, `y`), or a collection from `datasets`.
    period : int, optional
        The number of values in a cycle. The default is the collection's, then that of the dates,
        then an estimate.
    horizon : int, optional
        The length of the test set. The default is the collection's, then the last 30%.
    learner : {"ridge", "forest", "cubist"} or regressor, default "ridge"
        One of the dissertation's learners, or a scikit-learn regressor.
    metric : {"rmse", "mase"}, default "rmse"
        The loss.
    schemes : sequence or dict, optional
        Short names or splitters, or a dict of them by label. The default is the 14 of
        `schemes.NAMES`.
    protocol : {"corrected", "published"}, default "corrected"
        With "published", the dissertation's flaws are kept; docs/differences.md lists them.
    n_jobs : int, default -1
        The number of processes; -1 means one for each core.
    random_state : int, default 0
        The seed of the named learners and schemes.
    lags : int, optional
        How many earlier values the learner sees. By default false nearest neighbours choose 8 to
        30 for each series.
    difference : bool, default True
        With False, no series is differenced.
    max_origins : int, optional
        Thin the named Preq-Grow and Preq-Slide to so many origins; 20 suits slow learners.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    checkpoints : str or Path, optional
        A folder that keeps each series' result, so that a stopped run resumes.

    Returns
    -------
    DataFrame
        A row for each series and scheme, with `unique_id`, `scheme`, `estimate`, `true_loss`,
        `pct_error`, `rank` and `note`. Rank 1 is the series' smallest absolute `pct_error`. What
        cannot be computed is NaN, and `note` says why.

    Notes
    -----
    With the estimate :math:`\hat L` and the true loss :math:`L`, `pct_error` is

    .. math:: 100 \, (\hat L - L) / L,

    so a scheme with a negative error is optimistic.

    References
    ----------
    Cerqueira, V., Torgo, L. and Mozetič, I. (2020). Evaluating time series forecasting models: an
    empirical study on performance estimation methods. *Machine Learning*, 109(11), 1997–2028.

    Varela-Alvarenga, G. (2021). *Innovations in Time Series Forecasting*. PhD dissertation,
    University of Maryland, Part I.

    Examples
    --------
    >>> from tsval import datasets
    >>> table = compare_schemes(datasets.load_a10(), schemes=["Holdout", "CV-Bl"])
    >>> table[["scheme", "rank"]].to_numpy().tolist()
    [['Holdout', 1.0], ['CV-Bl', 2.0]]
    """
    check_choice("metric", metric, METRICS)
    check_count("random_state", random_state, 0)
    if max_origins is not None:
        check_count("max_origins", max_origins)
    # Left out at their defaults, so that the checkpoints of earlier releases keep their keys.
    embedding: dict[str, object] = {}
    if lags is not None:
        check_count("lags", lags)
        embedding["lags"] = lags
    if difference not in (True, False):
        raise ValueError(f"difference must be True or False, not {difference!r}")
    if not difference:
        embedding["difference"] = False
    make_learner(learner)  # to refuse a bad one at once, and not for each series
    labelled = _labelled(schemes)
    table = Runner(n_jobs, scheduler, checkpoints).stack(
        estimate_losses,
        [series.bare() for series in as_collection(data, period, horizon)],
        learner=learner,
        schemes=labelled,
        protocol=Protocol.named(protocol),
        max_origins=max_origins,
        random_state=random_state,
        **embedding,
    )
    table = scored(table, metric, list(labelled))[_COLUMNS]
    warn_of_notes(table)
    return table


def _labelled(schemes: Schemes | str | Splitter | None) -> dict[str, str | Splitter]:
    """The schemes by label. A short name is its own label, and a splitter's is its repr."""
    if schemes is None:
        schemes = NAMES
    if isinstance(schemes, str) or not isinstance(schemes, Iterable):
        schemes = [schemes]
    if not isinstance(schemes, Mapping):
        schemes = {each if isinstance(each, str) else repr(each): each for each in schemes}
    if not schemes:
        raise ValueError("schemes is empty: name at least one, or leave it out for all 14")
    for scheme in schemes.values():
        check_splitter(get(scheme) if isinstance(scheme, str) else scheme)
    return dict(schemes)


def estimate_losses(
    series: TimeSeries,
    learner: str | BaseEstimator,
    protocol: Protocol,
    schemes: Schemes = NAMES,
    difference: bool = True,
    lags: int | None = None,
    random_state: int = 0,
    holdout_share: float = TRAIN_SIZE,
    **settings: object,
) -> pd.DataFrame:
    """Each scheme's estimate and the true loss of one series, under both metrics."""
    problem = prepare(series, protocol, difference and learner != "cubist", lags)
    random_state = own_seed(series, random_state)
    model = make_learner(learner, random_state)
    unit = 1.0
    if learner == "cubist" and not protocol.unit_dependent:  # it computes in single precision
        problem, unit = _standardised(problem)

    test_fold = np.arange(problem.n_train), np.arange(problem.n_train, len(problem.y))
    (errors,) = fold_errors(model, problem.X, problem.y, [test_fold])
    true_rmse = unit * rmse(errors)
    true_mase = mae(errors) / _mase_scale(problem, problem.training_values)
    if true_rmse < _ROUNDING * np.abs(series.y).max():  # as for a straight line
        true_rmse, true_mase = 0.0, 0.0

    rows = []
    for label, scheme in _labelled(schemes).items():
        if isinstance(scheme, str):
            scheme = problem.scheme(scheme, holdout_share, random_state=random_state, **settings)
        note = ""
        try:
            estimated_rmse, estimated_mase = estimated_loss(problem, model, scheme)
        except ValueError as error:
            estimated_rmse, estimated_mase, note = np.nan, np.nan, str(error)
        rows.append((label, unit * estimated_rmse, estimated_mase, true_rmse, true_mase, note))
    return pd.DataFrame(rows, columns=["scheme", *METRICS, "true_rmse", "true_mase", "note"])


def _standardised(problem: Problem) -> tuple[Problem, float]:
    """The problem in standard deviations of its training targets, and the size of that unit."""
    targets = problem.y[: problem.n_train]
    centre, unit = targets.mean(), targets.std() or 1.0
    standardised = replace(
        problem,
        X=(problem.X - centre) / unit,
        y=(problem.y - centre) / unit,
        training_values=(problem.training_values - centre) / unit,
    )
    return standardised, unit


def estimated_loss(problem: Problem, model: BaseEstimator, scheme: Splitter) -> np.ndarray:
    """A scheme's estimate of RMSE and MASE, from the training rows alone."""
    X, y = problem.X[: problem.n_train], problem.y[: problem.n_train]
    whole_scale = _mase_scale(problem, problem.training_values)
    if isinstance(scheme, RecencyCV):
        errors = np.concatenate(fold_errors(model, X, y, scheme.split(X)))
        return np.array([scheme.estimate(errors, rmse), scheme.estimate(errors, mae) / whole_scale])

    # A row for each fold: its RMSE and its MAE.
    spans = scheme.spans(X, y) if isinstance(scheme, ForwardScheme) else None
    folds = list(scheme.split(X, y)) if spans is None else window_folds(spans)
    if type(model) is Ridge and spans is not None:  # it updates one fit from window to window
        losses = window_losses(np.column_stack([X, y]), spans)
    else:
        losses = np.array([(rmse(e), mae(e)) for e in fold_errors(model, X, y, folds)])
    if not np.isfinite(losses).all():
        raise ValueError("the learner made a prediction that is not finite")

    if not problem.protocol.scale_per_fold:
        losses[:, 1] /= whole_scale
    elif spans is not None:
        losses[:, 1] /= _window_scales(problem, spans[:, 0], spans[:, 1])
    else:
        losses[:, 1] /= _fold_scales(problem, scheme, folds)
    return losses.mean(axis=0)


def _mase_scale(problem: Problem, targets: np.ndarray) -> float:
    """MASE's denominator, also for targets that do not span a period."""
    n, period = len(targets), problem.period
    if n > period:
        return mase_scale(targets, period)
    if not problem.protocol.scale_per_fold:
        return mase_scale(targets)
    # No seasonal difference exists. Tables B.7 to B.9 reproduce only if the "naive forecasts" are
    # what R's negative indices then give: copies of the targets, each lacking one, out of step.
    copies = [targets[:1], *(targets[np.arange(n) != k] for k in range(period - n))]
    naive = np.concatenate(copies)
    return mae(np.resize(targets, period + len(naive))[period:] - naive) or np.nan


def _fold_scales(problem: Problem, scheme: Splitter, folds: Iterable[Fold]) -> np.ndarray:
    """`_mase_scale` of each fold's estimation targets."""
    targets = [problem.y[: problem.n_train][estimation] for estimation, _ in folds]
    if problem.protocol.shuffled_scale and isinstance(scheme, CV):
        rng = np.random.default_rng(scheme.random_state)
        targets = [rng.permutation(values) for values in targets]
    return np.array([_mase_scale(problem, values) for values in targets])


def _window_scales(problem: Problem, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """`_mase_scale` of the targets in each window, by running sums."""
    y, period = problem.y[: problem.n_train], problem.period
    if np.any(stops - starts <= period):
        return np.array([_mase_scale(problem, y[start:stop]) for start, stop in zip(starts, stops)])
    total = np.append(0, np.cumsum(np.abs(y[period:] - y[:-period])))
    scales = (total[stops - period] - total[starts]) / (stops - period - starts)
    return np.where(scales > 0, scales, np.nan)


def scored(table: pd.DataFrame, metric: str, schemes: Sequence[str] | None = None) -> pd.DataFrame:
    """Percentage errors and ranks under one metric, from a stack of `estimate_losses` tables."""
    names = {metric: "estimate", f"true_{metric}": "true_loss"}
    table = table.rename(columns=names)
    for column in ("scheme", "estimate", "true_loss"):
        if column not in table:  # every series failed
            table[column] = np.nan
    labels = list(table["scheme"].dropna().unique() if schemes is None else schemes)
    # A series that failed as a whole has one row: give it one for each scheme.
    table["scheme"] = [labels if pd.isna(scheme) else scheme for scheme in table["scheme"]]
    table = table.explode("scheme")
    table = table[table["scheme"].isin(labels)].reset_index(drop=True)
    truth = table["true_loss"].where(table["true_loss"] > 0)
    table["pct_error"] = 100 * (table["estimate"] - truth) / truth
    # Rounded, so that schemes with the same folds tie whichever path computed them.
    size = table["pct_error"].abs().round(8)
    table["rank"] = size.groupby(table["unique_id"], dropna=False).rank()
    unexplained = table["pct_error"].isna() & (table["note"] == "")
    table.loc[unexplained, "note"] = np.where(
        table.loc[unexplained, "true_loss"] == 0,
        "the true loss is 0, so there is no percentage error",
        "MASE has no scale: the values repeat exactly from one period to the next, "
        "or, under the published protocol, a fold estimates on exactly one period",
    )
    return table
