"""The strategies of Ben Taieb's thesis (Chapters 3, 5 and 6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsval.checks import check_choice, check_count
from tsval.strategies.base import Strategy, Trained
from tsval.strategies.learners import Learner, Predictor, Setting, Splines, as_learner
from tsval.strategies.selection import HORIZON_SETS, Rows, choose, fit, recurse


def _side_by_side(models: Sequence[Predictor]) -> Predictor:
    return lambda X: np.column_stack([predict(X) for predict in models])


def _direct_models(
    rows: Rows, learner: Learner, horizons: str, n_leads: int, targets: Sequence | None = None
) -> tuple[list[Predictor], list[Setting]]:
    """One model a lead, for the series or for other `targets`."""
    leads, settings = range(1, n_leads + 1), learner.settings(rows.max_lags)
    errors = [rows.direct_errors(learner, h, targets[h - 1] if targets else None) for h in leads]
    chosen = [settings[i] for i in choose(np.column_stack(errors), horizons, n_leads)]
    targets = targets or [rows.at(h)[1] for h in leads]
    return [fit(learner, rows.X[:-h], y, s) for h, y, s in zip(leads, targets, chosen)], chosen


@dataclass
class _WithLearner(Strategy):
    learner: Any = "linear"

    def __post_init__(self) -> None:
        as_learner(self.learner)
        check_choice("horizons", getattr(self, "horizons", "own"), HORIZON_SETS)


@dataclass
class Recursive(_WithLearner):
    """One one-step model, fed its own forecasts.

    learner: "linear", "knn", "mlp", "splines", "splines2" (bivariate), a scikit-learn regressor,
        or a list of regressors to choose among. See `Strategy` for the other settings.
    horizons: the leads whose errors choose the settings for a lead: "first" (the thesis's REC),
        "own" (RTI), "local" (RJT11) or "all" (RJT).

    >>> Recursive(max_lags=1).fit(np.arange(30), 2).forecast()["forecast"].round(6).tolist()
    [30.0, 31.0]
    """

    horizons: str = "first"

    def _train(self, rows: Rows) -> Trained:
        learner, horizon = as_learner(self.learner), rows.horizon
        errors = rows.recursive_errors(learner, 1 if self.horizons == "first" else horizon)
        settings, best = learner.settings(rows.max_lags), choose(errors, self.horizons, horizon)
        models = {i: fit(learner, *rows.at(1), settings[i]) for i in set(best)}

        def predict(X: np.ndarray) -> np.ndarray:
            paths = {i: recurse([model], X, horizon) for i, model in models.items()}
            return np.array([paths[i][:, h] for h, i in enumerate(best)]).T

        return Trained(predict, [settings[i] for i in best])


@dataclass
class Direct(_WithLearner):
    """One model for each lead. `horizons` is "own" (DIR), "local" (DJT11) or "all" (DJT).

    >>> Direct("knn", horizons="all").fit(np.arange(60) % 3, 3).forecast()["forecast"].tolist()
    [0.0, 1.0, 2.0]
    """

    horizons: str = "own"

    def _train(self, rows: Rows) -> Trained:
        models, chosen = _direct_models(rows, as_learner(self.learner), self.horizons, rows.horizon)
        return Trained(_side_by_side(models), chosen)


@dataclass
class BlockRecursive(_WithLearner):
    """Direct models for the first `block` leads, applied recursively (the thesis's MSVR).

    >>> len(BlockRecursive(block=2).fit(np.sin(np.arange(40)), 5).forecast())
    5
    """

    block: int = 2

    def _train(self, rows: Rows) -> Trained:
        check_count("block", self.block)
        block = min(self.block, rows.horizon)
        models, chosen = _direct_models(rows, as_learner(self.learner), "own", block)
        settings = [chosen[h % block] for h in range(rows.horizon)]
        return Trained(lambda X: recurse(models, X, rows.horizon), settings)


@dataclass
class DirRec(_WithLearner):
    """One model a lead, which also sees the leads before it: observed in training, then forecast.

    The settings are those that are best at lead 1.

    >>> DirRec(max_lags=1).fit(np.arange(30), 2).settings()["lags"].tolist()
    [1, 2]
    """

    def _train(self, rows: Rows) -> Trained:
        learner = as_learner(self.learner)
        lags, value = learner.settings(rows.max_lags)[np.argmin(rows.direct_errors(learner, 1))]
        models, inputs = [], rows.X
        for lead in range(1, rows.horizon + 1):
            y = rows.at(lead)[1]
            models.append(fit(learner, inputs[:-1], y, (lags + lead - 1, value)))
            inputs = np.column_stack([y, inputs[:-1]])

        def predict(X: np.ndarray) -> np.ndarray:
            for model in models:
                X = np.column_stack([model(X), X])
            return X[:, rows.horizon - 1 :: -1]

        return Trained(predict, [(lags + h, value) for h in range(rows.horizon)])


@dataclass
class MultiOutput(_WithLearner):
    """One setting for all leads, fitted on the rows that have every lead.

    A regressor that takes several targets, such as `MLPRegressor`, is fitted once to all of them.

    >>> MultiOutput(max_lags=1).fit(np.arange(30), 2).forecast()["forecast"].round(6).tolist()
    [30.0, 31.0]
    """

    def _train(self, rows: Rows) -> Trained:
        learner, horizon = as_learner(self.learner), rows.horizon
        X = rows.X[:-horizon]
        Y = np.column_stack([rows.at(h)[1][: len(X)] for h in range(1, horizon + 1)])
        settings, folds = learner.settings(rows.max_lags), rows.folds(horizon)

        def error(setting: Setting) -> float:
            lags, value = setting
            fits = [learner.fit_jointly(X[a, :lags], Y[a], value)(X[b, :lags]) for a, b in folds]
            return float(np.mean([np.mean((Y[b] - f) ** 2) for (_, b), f in zip(folds, fits)]))

        lags, value = min(settings, key=error)
        model = learner.fit_jointly(X[:, :lags], Y, value)
        return Trained(lambda new: model(new[:, :lags]), [(lags, value)] * horizon)


@dataclass
class Average(Strategy):
    """The mean of other strategies' forecasts, all on this one's lags, scheme and adjustment.

    >>> len(Average([Recursive("linear"), Direct("knn")]).fit(np.sin(np.arange(40)), 3).forecast())
    3
    """

    members: Sequence[Strategy]

    def _train(self, rows: Rows) -> Trained:
        if not self.members or not all(isinstance(m, Strategy) for m in self.members):
            raise ValueError("members must be strategies, such as [Recursive(), Direct()]")
        trained = [member._train(rows) for member in self.members]
        settings = [(rows.max_lags, each) for each in zip(*(t.settings for t in trained))]
        return Trained(lambda X: np.mean([t.predict(X) for t in trained], axis=0), settings)


def _rectified(rows: Rows, base: Any, learner: Learner) -> Trained:
    first = Recursive(base)._train(rows)
    fitted = first.predict(rows.X)
    residuals = [rows.at(h)[1] - fitted[:-h, h - 1] for h in range(1, rows.horizon + 1)]
    models, chosen = _direct_models(rows, learner, "own", rows.horizon, residuals)
    return Trained(lambda X: first.predict(X) + _side_by_side(models)(X), chosen)


@dataclass
class Rectify(_WithLearner):
    """Recursive forecasts from `base`, plus a direct model of their errors (Algorithm 2).

    >>> len(Rectify("knn").fit(np.sin(np.arange(40)), 3).forecast())
    3
    """

    learner: Any = "knn"
    base: Any = "linear"

    def _train(self, rows: Rows) -> Trained:
        return _rectified(rows, self.base, as_learner(self.learner))


@dataclass
class Boost(Strategy):
    """Linear recursive forecasts, plus up to `max_iter` boosted splines a lead (Algorithm 3).

    >>> Boost(max_iter=0).fit(np.sin(np.arange(40)), 2).settings()["setting"].tolist()
    [0, 0]
    """

    max_iter: int = 100
    bivariate: bool = True

    def _train(self, rows: Rows) -> Trained:
        check_count("max_iter", self.max_iter, 0)
        return _rectified(rows, "linear", Splines(self.max_iter, self.bivariate, centre=False))
