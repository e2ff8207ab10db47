"""What a backtest returns: every forecast, and what the errors can tell."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tsval.backtesting.best_set import Comparison
from tsval.backtesting.cautions import MeasureWarning, caution_of
from tsval.backtesting.choice import choices
from tsval.backtesting.columns import quantile_name
from tsval.backtesting.elsewhere.gathering import gathered
from tsval.backtesting.elsewhere.table import read_table
from tsval.backtesting.expected_loss import at_latest_level, evidence_of, prediction_interval
from tsval.backtesting.losses import Losses
from tsval.backtesting.measures import Measure, Metric, as_measure, check_needs
from tsval.backtesting.scoring import Scoring, Weights, weights_of
from tsval.checks import check_between, check_choice, check_count
from tsval.metrics import warn_of_zeros
from tsval.models.quantiles import bounds_of
from tsval.series.collection import TimeSeries
from tsval.series.frames import as_pandas, flat, future_with_usual_names, with_usual_names
from tsval.series.inputs import as_collection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IDS_LISTED = 20  # by the error for an unknown id


class Scope(NamedTuple):
    """What a backtest covered, for those who put it into words."""

    n_series: int
    n_scored: int  # of those series
    n_origins: int
    horizon: int
    first_step: int
    measure: Measure
    level: float | None
    known_ahead: dict[str, int]  # by driver: in how many series it was known in advance


class Backtest:
    """The result of `backtest`, or of `Backtest.from_forecasts`.

    A window is the horizon that follows one origin in one series. Every summary leaves out, for
    all models, a window in which any of them failed.

    Parameters
    ----------
    _scoring : object
        What `backtest` hands over. It is private, and may change.

    Examples
    --------
    >>> from tsval import backtest, datasets
    >>> result = backtest(datasets.load_a10(), ["naive", "theta"], horizon=6, n_origins=4)
    >>> result.forecasts.shape, result.choose()["model"].tolist()
    ((48, 9), ['theta'])
    """

    def __init__(self, _scoring: Scoring) -> None:
        self._scoring, self._windows, self._measure = _scoring, _scoring.windows, _scoring.measure
        self._ids, self._models = self._windows.ids, self._windows.models
        if not _scoring.usable.any():
            raise ValueError(f"no window can be scored for all models: {self.notes['note'][0]}")

    @staticmethod
    def from_forecasts(
        table: object,
        history: object = None,
        *,
        models: Sequence[str] | None = None,
        metric: Metric | None = None,
        weights: Weights = None,
        level: float | None = None,
        period: int | None = None,
        id: str | None = None,
        date: str | None = None,
        target: str | None = None,
    ) -> "Backtest":
        """Judge forecasts that were made elsewhere. Every summary then works on them.

        Parameters
        ----------
        table : DataFrame
            The columns `ds`, `y`, `unique_id` if there are several series, and `cutoff` or `step`.
            The forecasts are in the columns `model` and `forecast`, as in `Backtest.forecasts`, or
            in a column for each model, as Nixtla's `cross_validation` gives them. Bounds and
            quantiles are in columns such as `lower`, `q0.9` or `ETS-lo-80`.
        history : array_like, Series, DataFrame or list of TimeSeries, optional
            The series, as `backtest` takes them. They scale MASE and RMSSE, supply any actual
            values that the table lacks, and add the model "seasonal naive".
        models : list of str, optional
            The models to take. By default all, so every other column of numbers in a wide table.
        metric : str or callable, optional
            As in `backtest`. The default is "mase" with a history, and else "wape".
        weights : dict or Series, optional
            How much each series counts, by its id.
        level : float, optional
            The intervals' coverage, in percent. By default 95, or else the widest in the table.
        period : int, optional
            The values in a season. By default the history's, that of the dates, or an estimate.
        id, date, target : str, optional
            The columns of both frames, if they are not called unique_id, ds and y.

        Returns
        -------
        Backtest
            With the values that every model has a forecast for.

        Warns
        -----
        UserWarning
            If rows are dated on or before their cutoff, lack an actual value, or lack some model's
            forecast; `notes` has them by series. Also if the cutoffs had to be assumed.

        Examples
        --------
        >>> table = pd.DataFrame({"ds": [1, 2, 3], "step": 1, "y": [8, 12, 20], "plan": 14})
        >>> Backtest.from_forecasts(table).scores(metrics=["wape", "bias"]).round(2)
          model  wape  bias  rows
        0  plan  0.35  0.67     3
        """
        frame = as_pandas(table)
        if not isinstance(frame, pd.DataFrame):
            raise ValueError(f"table must be a frame of forecasts, not {type(table).__name__}")
        past = None
        if history is not None:
            history = as_pandas(future_with_usual_names(history, id, date))
            has_target = isinstance(history, pd.DataFrame) and target in history
            past = as_collection(history, period, target=target if target and has_target else "y")
            if has_target and target not in frame:
                target = None
        frame = flat(with_usual_names(frame, unique_id=id, ds=date, y=target))
        names = [models] if isinstance(models, str) else models
        return evaluated(frame, past, names, metric, weights, level, period)

    @cached_property
    def notes(self) -> pd.DataFrame:
        """How many origins each series lacks, and why: unique_id, model, origins and note."""
        causes = self._scoring.causes()
        table = pd.DataFrame(causes, columns=["unique_id", "model", "note"])
        # A model's messages may differ by origin, so its first stands for them all.
        kind = table["note"].where(table["model"] == "", "")
        groups = table.groupby(["unique_id", "model", kind.rename("kind")], sort=False)["note"]
        table = groups.agg(origins="size", note="first").droplevel("kind").reset_index()
        return table.assign(unique_id=self._ids[table["unique_id"].to_numpy(int)])

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast: unique_id, model, cutoff, step, ds, y, forecast, lower and upper.

        The cutoff is the last date that the fit saw. A forecast that failed is NaN, and so is a
        value that is missing or was filled. Any quantiles follow, in columns such as `q0.1`.
        """
        windows, n_models = self._windows, len(self._models)
        cells = np.tile(windows.cells, n_models)
        columns = {
            name: windows.labels(name, cells) for name in ("unique_id", "cutoff", "step", "ds")
        }
        columns["y"] = windows.actual.ravel()[cells]
        names = ["forecast", "lower", "upper", *map(quantile_name, windows.quantiles)]
        columns |= dict.fromkeys(names, np.nan)
        for name, band in zip(names, np.moveaxis(windows.bands, 2, 0)):
            columns[name] = band.reshape(n_models, -1)[:, windows.cells].ravel()
        table = pd.DataFrame(columns, copy=False)
        table.insert(1, "model", self._models.repeat(len(windows.cells)))
        return table

    def scores(
        self,
        by: str | Sequence[str] = (),
        metrics: Metric | Sequence[Metric] | Mapping[str, Metric] | None = None,
    ) -> pd.DataFrame:
        """Give each model's mean errors, and the share of values within its intervals.

        Parameters
        ----------
        by : str or list of str, optional
            Also group by any of "unique_id", "cutoff", "step" and "ds".
        metrics : list or dict, optional
            Any that `backtest` takes as its `metric`, and "bias" and "coverage". A dict names their
            columns. By default mase, mae, rmse, smape and coverage, with the backtest's own metric,
            and pinball if it has quantiles.

        Returns
        -------
        DataFrame
            The columns model, those of `by`, one for each metric, and rows.

        Notes
        -----
        MASE and RMSSE divide each error by the seasonal naive forecast's errors on the values
        before its origin. RMSSE takes its root last, over all the series. MAPE and sMAPE are in
        percent, and WAPE is a share. A positive bias means that the forecasts are too high.
        """
        scoring, by = self._scoring, _group_names(by)
        groups, labels = scoring.groups(by)
        columns = {}
        for name, measure in self._measures(metrics).items():
            if name in ("model", "rows", *by):
                raise ValueError(f"the column {name} is taken: give that metric another name")
            if measure.name == "mape":
                warn_of_zeros(np.sum(scoring.actual == 0), scoring.scored.sum())
            columns[name] = scoring.scores(measure, groups, weighted="unique_id" not in by).ravel()
        columns["rows"] = np.tile(groups.totals(scoring.scored).astype(int), len(self._models))
        return self._by_model(labels).assign(**columns)

    def _measures(
        self, metrics: Metric | Sequence[Metric] | Mapping[str, Metric] | None
    ) -> dict[str, Measure]:
        """By the names of their columns."""
        if metrics is None:
            return {measure.name: measure for measure in self._scoring.usual_measures()}
        if isinstance(metrics, Mapping):
            measures = {name: as_measure(metric) for name, metric in metrics.items()}
        else:
            listed = [metrics] if isinstance(metrics, str) or callable(metrics) else metrics
            measures = {measure.name: measure for measure in map(as_measure, listed)}
            if len(measures) < len(listed):
                raise ValueError("two metrics have the same name: pass a dict that names each")
        windows = self._windows
        for measure in measures.values():
            check_needs(measure, windows.level, windows.quantiles, windows.has_history)
        return measures

    def _by_model(self, labels: pd.DataFrame) -> pd.DataFrame:
        """The rows of labels, once for each model."""
        rows = np.tile(np.arange(len(labels)), len(self._models))
        table = labels.iloc[rows].reset_index(drop=True)
        table.insert(0, "model", self._models.repeat(len(labels)))
        return table

    def calibration(
        self, by: str | Sequence[str] = (), *, plot: "bool | Axes" = False
    ) -> pd.DataFrame:
        """Set each quantile against the share of values that were at or below its forecast.

        The two are about equal for a calibrated model. With counts the share may rightly be
        higher, since many values equal their quantile.

        Parameters
        ----------
        by : str or list of str, optional
            Also group by any of "unique_id", "cutoff", "step" and "ds".
        plot : bool or matplotlib.axes.Axes, default False
            True, or axes, to draw the shares over all groups as well.

        Returns
        -------
        DataFrame
            The columns model, those of `by`, quantile and observed, which is NaN for a model
            without quantiles. A backtest without `quantiles` gives the ends of its intervals.
        """
        scoring, windows, by = self._scoring, self._windows, _group_names(by)
        if windows.quantiles:
            quantiles, bands = windows.quantiles, windows.bands[:, :, 3:]
        elif windows.level is not None:
            quantiles, bands = bounds_of(windows.level), windows.bands[:, :, 1:3]
        else:
            raise ValueError(
                "calibration needs forecasts of quantiles, or intervals: these have none"
            )
        groups, labels = scoring.groups(by)
        observed = np.empty((len(self._models), groups.n, len(quantiles)))
        for model, i in np.ndindex(len(self._models), len(quantiles)):
            margin = bands[model, :, i] - scoring.actual
            below = np.where(np.isnan(margin), np.nan, margin >= 0)
            observed[model, :, i] = scoring.average(below, groups, weighted="unique_id" not in by)
        table = self._by_model(labels.merge(pd.DataFrame({"quantile": quantiles}), how="cross"))
        table["observed"] = observed.ravel()
        if plot is not False:
            from tsval.backtesting.plots import plot_calibration  # here, as in `plot`

            plot_calibration(self.calibration() if by else table, None if plot is True else plot)
        return table

    def expected(self, level: float = 80) -> pd.DataFrame:
        """Give the loss to expect on the next horizon, with a prediction interval.

        Past losses in the series' units are first adjusted for the growth of the series since then.

        Parameters
        ----------
        level : float, default 80
            How many times in a hundred the interval is meant to hold that one horizon's loss.

        Returns
        -------
        DataFrame
            Columns `unique_id`, `model`, `estimate`, `lower` and `upper`.
        """
        check_between("level, in percent,", level, 1, 100)
        losses = self._scoring.window_losses
        if self._measure.in_units:
            losses = at_latest_level(losses, self._windows.collection)
        evidence = evidence_of(losses, self._scoring.errors())
        if self._windows.made_elsewhere:  # where each series may have a horizon of its own
            steps = np.ones(len(self._ids))
            np.maximum.at(steps, self._windows.series, self._scoring.scored.sum(axis=1))
            evidence = evidence._replace(horizon=np.broadcast_to(steps, evidence.horizon.shape))
        lower, upper = prediction_interval(evidence, level)
        upper = np.minimum(upper, self._measure.largest)
        found = {"estimate": evidence.estimate, "lower": lower, "upper": upper}
        return pd.DataFrame(
            {
                "unique_id": self._ids.repeat(len(self._models)),
                "model": self._models[np.tile(np.arange(len(self._models)), len(self._ids))],
                **{name: part.T.ravel() for name, part in found.items()},
            }
        )

    def compare(self, level: float = 95, *, new_series: bool = False) -> pd.DataFrame:
        """Say which model will be best on these series, and which cannot be told from it.

        Parameters
        ----------
        level : float, default 95
            The confidence of the intervals and of the best set, in percent.
        new_series : bool, default False
            Ask instead about other series like these, as a competition does. A backtest with one
            origin can answer only that.

        Returns
        -------
        DataFrame
            A row for each `model`, with the lowest mean `loss` first. `gap` is the difference from
            the best's loss, and `low` and `high` bound it. `p_value` tests the ratio of the losses,
            and allows for the number of models. `in_best_set` marks those not shown to be worse.

        Warns
        -----
        UserWarning
            If the metric misleads on these series, as MASE does where most values are 0.
        """
        check_between("level, in percent,", level, 1, 100)
        comparison = Comparison(self._ranking_losses(), new_series)
        loss, p_values = comparison.means, comparison.p_values()
        to_best = [comparison.difference(i, int(loss.argmin())) for i in range(len(loss))]
        gap, margin = np.array([(each.mean, each.margin(level)) for each in to_best]).T
        columns = {"loss": loss, "gap": gap, "low": gap - margin, "high": gap + margin}
        table = pd.DataFrame({"model": self._models, **columns, "p_value": p_values})
        table["in_best_set"] = p_values >= 1 - level / 100
        return table.sort_values("loss", kind="stable", ignore_index=True)

    def choose(self) -> pd.DataFrame:
        """Choose a model for each series, by its own evidence and the panel's.

        Returns
        -------
        DataFrame
            Columns `unique_id` and `model`.
        """
        chosen = choices(self._scoring.series_losses, overall=self._ranking_losses())
        return pd.DataFrame({"unique_id": self._ids, "model": self._models[chosen]})

    def _ranking_losses(self) -> Losses:
        losses = self._scoring.ranking_losses
        if caution := caution_of(self._scoring):
            message = f"{caution.fault}: use metric={caution.better!r}"
            warnings.warn(message, MeasureWarning, stacklevel=3)
        return losses

    def plot(self, unique_id: Hashable | None = None) -> "list[Axes]":
        """Draw a series' forecasts from each origin, and the errors by step.

        Parameters
        ----------
        unique_id : hashable, optional
            The series. By default the first that was scored, with the errors of all.

        Returns
        -------
        list of matplotlib.axes.Axes
            The upper panel and the lower one.
        """
        from tsval.backtesting.plots import plot_backtest  # here, so that a backtest needs no plots

        windows, measure = self._windows, self._measure
        scored = self._ids[np.unique(windows.series[self._scoring.usable])]
        if unique_id is not None and unique_id not in scored:
            check_choice("unique_id", unique_id, [str(name) for name in scored[:_IDS_LISTED]])
        metrics = {"error": measure.function or measure.name}
        if unique_id is None:
            name, errors = scored[0], self.scores("step", metrics)
        else:
            name, errors = unique_id, self.scores(["unique_id", "step"], metrics)
            errors = errors[errors["unique_id"] == unique_id]
        by_step = errors.pivot(index="step", columns="model", values="error")[self._models]
        place = self._ids.get_loc(name)
        own = windows.series == place
        rows = (windows.stop[:, None] + windows.steps - 1)[own]
        paths = dict(zip(self._models, windows.bands[:, own, 0]))
        count = len(scored) if unique_id is None else 1
        return plot_backtest(windows.collection[place], rows, paths, by_step, measure.label, count)

    def __repr__(self) -> str:
        scope = scope_of(self)
        return (
            f"Backtest of {scope.n_scored:,} of {scope.n_series:,} series, "
            f"at {scope.n_origins} origins, "
            f"with a horizon of {scope.horizon}\n"
            f"{self.scores().to_string(index=False, float_format='{:.4g}'.format)}"
        )


def evaluated(
    frame: pd.DataFrame,
    history: Sequence[TimeSeries] | None,
    models: Sequence[str] | None = None,
    metric: Metric | None = None,
    weights: Weights = None,
    level: float | None = None,
    period: int | None = None,
    snapshots: bool = False,
) -> Backtest:
    """`Backtest.from_forecasts`, once the columns have their usual names."""
    if period is not None:
        check_count("period", period)
    measure = as_measure(metric or ("wape" if history is None else "mase"))
    table = read_table(frame, models, level)._replace(snapshots=snapshots)
    check_needs(measure, table.level, table.quantiles, has_history=history is not None)
    windows = gathered(table, history, period)
    scoring = Scoring(windows, measure, weights_of(weights, table.ids))
    result, told = Backtest(scoring), [*windows.failures, *windows.left_out]
    if len(scoring.causes()) > len(told):
        others = ~result.notes["note"].isin({cause.note for cause in told})
        warn_of_lost_origins(result.notes[others], len(table.ids), stacklevel=4)
    return result


def warn_of_lost_origins(notes: pd.DataFrame, n_series: int, stacklevel: int) -> None:
    if len(notes):
        first = notes.iloc[0]
        warnings.warn(
            f"{notes['unique_id'].nunique()} of {n_series} series lack some origins, which are "
            f"left out for every model; the first is {first['unique_id']}: {first['note']}",
            stacklevel=stacklevel,
        )


def _group_names(by: str | Sequence[str] | None) -> list[str]:
    names = [by] if isinstance(by, str) else by or []
    return [name for name in names if name != "model"]


def scope_of(result: Backtest) -> Scope:
    windows, usable = result._windows, result._scoring.usable
    return Scope(
        n_series=len(windows.collection),
        n_scored=len(set(windows.series[usable])),
        n_origins=len(set(windows.origin[usable])),
        horizon=windows.horizon,
        first_step=int(windows.steps.min()),
        measure=result._measure,
        level=windows.level,
        known_ahead={
            name: sum(name in series.ahead for series in windows.collection)
            for name in windows.collection[0].drivers
        },
    )


def rescored(result: Backtest, metric: Metric) -> Backtest:
    """The same forecasts under another metric."""
    return Backtest(Scoring(result._windows, as_measure(metric), result._scoring.weights))


def scoring_of(result: Backtest) -> Scoring:
    return result._scoring


def losses_of(result: Backtest) -> Losses:
    """Each window's loss, for the studies."""
    return result._scoring.window_losses


def errors_of(result: Backtest) -> np.ndarray:
    """By model, series, origin and step, laid out like the losses."""
    return result._scoring.errors()
