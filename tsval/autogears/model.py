"""The forecaster itself: its settings, the order of its work, and the ways to read it."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsval.autogears.average import BENCHMARKS
from tsval.autogears.equations import equations_of, offered
from tsval.autogears.fits import Fit
from tsval.autogears.panel import carried, fit_panel
from tsval.autogears.public_holidays import holiday_warnings, holidays_of
from tsval.autogears.recipe import Bounds, Recipe, Settings, check_bounds
from tsval.autogears.remarks import distrusted_of, remarks_on
from tsval.autogears.size import Combined
from tsval.autogears.terms import TERMS
from tsval.checks import check_choice
from tsval.models.forecaster import Bands, Forecaster
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval.series.file_record import FileRecord
from tsval.series.inputs import as_collection

MAX_HORIZON = 2000
POINTS = ("median", "mean")
_BEFORE_DRIVERS = ("level", "trend", "season", "day", "week", "month", "year", "holidays")
_AFTER_DRIVERS = ("panel", "by hour", "skew", "limit", "closed")


@dataclass
class AutoGears(Forecaster[Fit]):
    """Forecast a series, or many, with a weighted average of small regression equations.

    The equations, the plain benchmarks, the calendar and each driver earn their weights by their
    errors on values that they were not fitted to.
    Ten or more series of one period also learn from each other. Dates that are a week apart or
    less bring in the day, the week, the month and the year. Values may be missing.

    Parameters
    ----------
    period : int, optional
        The season's length. The default is the collection's, then that of the dates, then an
        estimate.
    drivers : sequence of str, optional
        Columns of the frame that may explain the target: numbers or categories. Pass those known
        in advance to `fit` as `future`; any other is used as a leading indicator. In a backtest
        the default is all that the backtest names.
    holidays : str, optional
        A country such as "DE", or a region such as "DE-BY".
    robust : bool, default True
        Pass over values that look like outliers, and warn of them; see `distrusted`.
    point : {"median", "mean"}, optional
        The default for `forecast`, which is also what `backtest` scores.
    bounds : (float or None, float or None), optional
        The least and the greatest possible value; None for no bound on that side. By default, a
        series that was never negative has the floor 0, and a file's percentages that have stayed
        within 0 and 100 have those bounds.
    n_jobs : int, default -1
        The number of processes, as for `backtest`. The numbers don't depend on it.
    scheduler : str, optional
        Where the work runs, as for `backtest`.
    _recipe : Recipe, optional
        For the book's studies, which switch parts of the method off. It may change.

    Examples
    --------
    >>> from tsval import datasets
    >>> model = AutoGears(period=12).fit(datasets.load_usaccdeaths(), horizon=3)
    >>> model.forecast().shape, round(float(model.equations()["weight"].sum()), 6)
    ((3, 5), 1.0)
    >>> list(model.explain())
    ['unique_id', 'step', 'level', 'trend', 'season', 'forecast']
    """

    period: int | None = None
    _: KW_ONLY
    drivers: Sequence[str] | None = None
    holidays: str | None = None
    robust: bool = True
    point: str | None = None
    bounds: Bounds | None = None
    n_jobs: int = -1
    scheduler: str | None = None
    _recipe: Recipe = field(default=Recipe(), repr=False)
    _percent = False  # of the data last read

    def __post_init__(self) -> None:
        if self.holidays is not None:
            holidays_of(str(self.holidays), 2000, 2000)
        if self.point is not None:
            check_choice("point", self.point, POINTS)
        if self.bounds is not None:
            check_bounds(self.bounds)
        for name in self.driver_columns():
            if name in ("y", "unique_id", "ds", "step", "forecast"):
                raise ValueError(f"{name} cannot be a driver: rename the column, or leave it out")

    def driver_columns(self) -> dict[str, bool]:
        names = [self.drivers] if isinstance(self.drivers, str) else self.drivers
        return dict.fromkeys(map(str, () if names is None else names), False)

    def _read(self, data: object, horizon: int, future: object) -> list[TimeSeries]:
        if horizon > MAX_HORIZON:
            raise ValueError(
                f"horizon is {horizon}, but at most {MAX_HORIZON}: aggregate the series"
            )
        self._percent, names = FileRecord.of(data).percent, list(self.driver_columns())
        if future is not None and not names:
            raise ValueError("future holds drivers, so name them: AutoGears(drivers=[...])")
        collection = as_collection(data, self.period, drivers=names, future=future, steps=horizon)
        if self.drivers is not None:
            collection = [series.with_drivers(names) for series in collection]
        if future is not None and not collection[0].ahead:
            raise ValueError(f"future has none of the drivers {names}: give it their columns")
        return collection

    def _settings(self, horizon: int) -> Settings:
        return Settings(
            horizon, self.holidays, self.robust, self.bounds, self._percent, self._recipe
        )

    def pool(self, collection: Sequence[TimeSeries], horizon: int) -> None:
        runner = Runner(self.n_jobs, self.scheduler, defer_workers=self.n_jobs == -1)
        # The series are fitted together, so `fit_series` only hands each outcome over.
        outcomes = fit_panel(collection, self._settings(horizon), runner)
        self._outcomes = {series.id: outcome for series, outcome in zip(collection, outcomes)}

    def fit_series(self, series: TimeSeries, horizon: int) -> Fit:
        outcome = self._outcomes[series.id]
        if isinstance(outcome, str):
            raise ValueError(outcome)
        return outcome

    def _warnings(self) -> list[str]:
        of_holidays = holiday_warnings(self.holidays, self.series_.values(), self.horizon_)
        return [*remarks_on(self.series_, self.fits_), *of_holidays]

    def distrusted(self) -> pd.DataFrame:
        """List the values that were taken for outliers, and passed over.

        Returns
        -------
        DataFrame
            The columns unique_id, ds, y and expected.
        """
        self._check_fitted()
        rows = []
        for name, fit in self.fits_.items():
            series, expected = self.series_[name], distrusted_of(fit)
            if expected:
                times = series.times(0, max(expected) + 1)[np.array(list(expected))].index()
                rows += [(name, t, series.y[row], expected[row]) for t, row in zip(times, expected)]
        return pd.DataFrame(rows, columns=["unique_id", "ds", "y", "expected"])

    def update_series(self, fit: Fit, series: TimeSeries) -> Fit | None:
        if self.drivers is not None:
            series = series.with_drivers(list(self.driver_columns()))
        return carried(fit, series, self._settings(self.horizon_))

    def forecast_series(self, fit: Fit, level: float) -> Bands:
        return fit.interval(level, self.point)

    def quantiles_series(self, fit: Fit, quantiles: Sequence[float]) -> np.ndarray:
        return fit.quantiles(quantiles)

    def forecast(
        self, level: float = 95, *, dates: bool = False, point: str | None = None
    ) -> pd.DataFrame:
        """Give the forecasts, with their intervals.

        Parameters
        ----------
        level : float, default 95
            The interval's coverage, in percent.
        dates : bool, default False
            Add a last column `ds`, with each step's date, or its row if there are no dates.
        point : {"median", "mean"}, optional
            The median has the least absolute error, and the mean adds up to the right total. The
            default is the model's own `point`. Without one it is the median, but for intermittent
            demand, whose median is often 0, the mean.

        Returns
        -------
        DataFrame
            The columns unique_id, step, forecast, lower and upper.
        """
        if point is None:
            return super().forecast(level, dates=dates)
        check_choice("point", point, POINTS)
        with_point = copy(self)
        with_point.point = point
        return with_point.forecast(level, dates=dates)

    def explain(self, unique_id: Hashable | None = None, *, plot: Any = False) -> pd.DataFrame:
        """Split each forecast into parts, in the series' units.

        Parameters
        ----------
        unique_id : hashable, optional
            One series. The default is all of them.
        plot : bool or matplotlib.axes.Axes, default False
            True, or axes, to draw one series' parts as well.

        Returns
        -------
        DataFrame
            The columns unique_id and step, one for each part, and forecast, which is their sum.
        """
        self._check_fitted()
        names = [self._id_of(unique_id)] if plot or unique_id is not None else list(self.series_)
        parts = {name: self.fits_[name].parts(self.point) for name in names if name in self.fits_}
        met = {part for own in parts.values() for part in own}
        labels: dict[Hashable, str] = {part: part for part in _BEFORE_DRIVERS if part in met}
        for driver in dict.fromkeys(d for name in names for d in self.series_[name].drivers):
            taken = driver in _BEFORE_DRIVERS + _AFTER_DRIVERS
            labels["driver", driver] = f"{driver} (driver)" if taken else driver
        labels |= {part: part for part in _AFTER_DRIVERS if part in met}
        table = pd.DataFrame(
            {"unique_id": pd.Index(names, tupleize_cols=False).repeat(self.horizon_)}
        )
        table["step"] = np.tile(np.arange(1, self.horizon_ + 1), len(names))
        zero, missing = np.zeros(self.horizon_), np.full(self.horizon_, np.nan)
        for part, label in labels.items():
            columns = [parts[name].get(part, zero) if name in parts else missing for name in names]
            table[label] = np.concatenate(columns)
        table["forecast"] = table[list(labels.values())].sum(axis=1, skipna=False)
        if plot:
            from tsval.plots.forecasts import plot_parts  # so that fitting never loads matplotlib

            n = len(self.series_[names[0]].train)
            times = self.series_[names[0]].times(n, n + self.horizon_).local
            plot_parts(table.iloc[:, 2:], times, str(names[0]), None if plot is True else plot)
        return table

    def equations(self, unique_id: Hashable | None = None) -> pd.DataFrame:
        """List the equations and benchmarks that are averaged, the heaviest first.

        Parameters
        ----------
        unique_id : hashable, optional
            The series, if several were fitted.

        Returns
        -------
        DataFrame
            The columns equation (its terms, or a benchmark's name), freedom (the standard
            deviation of its coefficients' prior), rolling_error (over the naive forecast's) and
            weight.
        """
        size = self._fit_of(unique_id).size
        if not isinstance(size, Combined):
            only = {"equation": ["recent mean"], "freedom": 0.0, "rolling_error": np.nan}
            return pd.DataFrame(only | {"weight": 1.0})
        kind = size.history.remainder.kind
        equations = equations_of(kind, self._recipe)[0]
        table = pd.DataFrame(
            {
                "equation": [equation.name(kind) for equation in equations] + list(BENCHMARKS),
                "freedom": [equation.width for equation in equations] + [0.0] * len(BENCHMARKS),
                "rolling_error": size.average.losses,
                "weight": size.average.weights,
            }
        )
        if kind.period == 1:  # the two naive forecasts are then one
            table["equation"] = table["equation"].replace("seasonal naive", "naive")
            sums = {"rolling_error": "first", "weight": "sum"}
            table = table.groupby(["equation", "freedom"], sort=False, as_index=False).agg(sums)
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    def coefficients(self, step: int = 1, unique_id: Hashable | None = None) -> pd.Series:
        """Give the averaged equation for one step.

        It holds each equation at its weight. The benchmarks have the rest; see `equations`.

        Parameters
        ----------
        step : int, default 1
            The step ahead.
        unique_id : hashable, optional
            The series, if several were fitted.

        Returns
        -------
        Series
            Each term's coefficient.
        """
        size, place = self._fit_of(unique_id).size, self._position_of(step)
        if not isinstance(size, Combined):
            return pd.Series({"recent mean": 1.0}, name="coefficient")
        values = size.average.coefficients[place]
        names = [name for name, *_ in TERMS[: len(values)]]
        in_use = offered(size.history.remainder.kind, Recipe())
        return pd.Series(values, names, name="coefficient")[in_use]
