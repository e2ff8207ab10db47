"""The forecaster interface: what a subclass writes, and what it gets in return."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import Field, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsval.checks import check_between, check_choice, check_count
from tsval.models.mistaken_level import warns_of_mistaken_level
from tsval.models.quantiles import as_quantiles, from_intervals
from tsval.series.collection import TimeSeries
from tsval.series.dates import joined
from tsval.series.frames import future_with_usual_names, with_usual_names
from tsval.series.inputs import as_collection
from tsval.series.plans import plan_warnings, with_plan_filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FitT = TypeVar("FitT")  # whatever a subclass keeps of one series
Bands: TypeAlias = np.ndarray  # three rows, a column a step: forecast, lower and upper bound

_DEFAULT_LEVEL = 95
_IDS_LISTED = 20  # by the error for an unknown id
_ROWS_SHOWN = 24  # of the summary, in a notebook


def without_bounds(forecast: np.ndarray) -> Bands:
    bands = np.full((3, len(forecast)), np.nan)
    bands[0] = forecast
    return bands


class Forecaster(ABC, Generic[FitT]):
    """The base class of forecasters.

    Write a subclass as a dataclass of its settings, with the method `fit_series`. Then `fit`,
    `forecast`, `quantiles`, `plot`, scikit-learn's `clone` and `backtest` work. Five more methods
    are optional:

    - `forecast_series`, to give intervals;
    - `quantiles_series`, to give quantiles other than the ends of those intervals;
    - `update_series`, to keep parameters between the refits of a backtest;
    - `driver_columns`, to use other columns than the target;
    - `pool`, to learn from all series together.

    Attributes
    ----------
    notes_ : dict
        After `fit`, why each series that failed did so, by its id.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class RecentMean(Forecaster):
    ...     window: int = 3
    ...
    ...     def fit_series(self, series, horizon):
    ...         return [series.y[-self.window :].mean()] * horizon
    >>> RecentMean(window=2).fit([1, 2, 4], horizon=2).forecast()["forecast"].tolist()
    [3.0, 3.0]
    """

    __dataclass_fields__: ClassVar[dict[str, Field]]

    # Set by `fit`. A series that failed has a note in place of a fit.
    horizon_: int
    series_: dict[Hashable, TimeSeries]
    fits_: dict[Hashable, FitT]
    notes_: dict[Hashable, str]

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for name in vars(cls).keys() & {"forecast", "plot", "summary"}:
            setattr(cls, name, warns_of_mistaken_level(vars(cls)[name]))

    # What a subclass writes.

    @abstractmethod
    def fit_series(self, series: TimeSeries, horizon: int) -> FitT:
        """Fit one series. Every subclass writes this, and `fit` calls it.

        Parameters
        ----------
        series : TimeSeries
            It has the past values `y`, its `id`, its `period` (None if unknown) and `drivers`.
        horizon : int
            The number of steps to forecast.

        Returns
        -------
        object
            The fit: the forecasts, one a step, or whatever your `forecast_series` takes.

        Raises
        ------
        ValueError
            If this series cannot be fitted. The other series then go on.
        """

    def forecast_series(self, fit: FitT, level: float) -> ArrayLike:
        """Turn a fit into forecasts. Override it to give intervals.

        Parameters
        ----------
        fit : object
            What `fit_series` or `update_series` returned.
        level : float
            The interval's coverage, in percent.

        Returns
        -------
        array_like
            The forecasts, or `(forecasts, lower, upper)`. By default, the fit itself.
        """
        return np.asarray(fit)

    def quantiles_series(self, fit: FitT, quantiles: Sequence[float]) -> ArrayLike:
        """Turn a fit into quantiles. Override it if the intervals don't tell them.

        By default they are the ends of the central intervals of `forecast_series`, and the median
        is the forecast. That is wrong for a skewed distribution whose forecast is its mean.

        Parameters
        ----------
        fit : object
            What `fit_series` or `update_series` returned.
        quantiles : list of float
            The probabilities, in rising order.

        Returns
        -------
        array_like
            A row for each quantile, and a column for each step.
        """
        return from_intervals(lambda level: self._bands_of(fit, level), quantiles)

    def update_series(self, fit: FitT, series: TimeSeries) -> FitT | None:
        """Move a fit to a later origin. Override it to keep parameters between refits.

        Parameters
        ----------
        fit : object
            The fit at an earlier origin. Leave it unchanged.
        series : TimeSeries
            The same series, as known at the later origin.

        Returns
        -------
        object or None
            A fit with the same parameters. None, the default, asks for a new fit.
        """
        return None

    def driver_columns(self) -> Mapping[str, bool]:
        """Name the columns to put in `series.drivers`. Override it to use drivers.

        Returns
        -------
        dict of str to bool
            True for a column that must be known in advance, and so runs `horizon` values past
            `series.y`. By default, there are none.
        """
        return {}

    def pool(self, collection: Sequence[TimeSeries], horizon: int) -> None:
        """See all series before any is fitted. Override it to learn from them together.

        Keep what you learn on `self`, for `fit_series`. A backtest gives all series at once only
        to a forecaster that overrides this.

        Parameters
        ----------
        collection : list of TimeSeries
            The series that `fit_series` is about to get.
        horizon : int
            The number of steps to forecast.
        """
        return None

    # What a user calls.

    def fit(
        self,
        data: object,
        horizon: int = 1,
        future: object = None,
        *,
        id: str | None = None,
        date: str | None = None,
        target: str | None = None,
    ) -> Self:
        """Fit one series or many.

        A lone series that cannot be fitted raises. Among many, it gets NaN forecasts, a warning
        and an entry in `notes_`.

        Parameters
        ----------
        data : array_like, Series, DataFrame or list of TimeSeries
            One series, a long frame, or a loaded collection, whose test values are held out.
        horizon : int, default 1
            The number of steps to forecast.
        future : DataFrame, optional
            The coming values of the drivers that are known in advance. By default, the last rows
            of `data` that have drivers and no target, if they cover the horizon.
        id, date, target : str, optional
            A frame's columns, if they are not called unique_id, ds and y (or `Gears`' own target).

        Returns
        -------
        Forecaster
            This model, fitted.
        """
        check_count("horizon", horizon)
        data = with_usual_names(data, unique_id=id, ds=date, **{self._target_column(): target})
        collection = self._read(data, horizon, future_with_usual_names(future, id, date))
        collection = [with_plan_filled(series, horizon) for series in collection]
        self.pool(collection, horizon)
        by_id = {series.id: series for series in collection}
        fits, notes = {}, {}
        for name, series in by_id.items():
            try:
                fits[name] = self.fit_series(series, horizon)
            except ValueError as error:
                if len(by_id) == 1:
                    raise
                notes[name] = str(error)
        if notes:
            name, note = next(iter(notes.items()))
            message = f"{len(notes)} of {len(by_id)} series failed; the first is {name}: {note}"
            if not fits:
                raise ValueError(message)
            warnings.warn(message, stacklevel=2)
        self.horizon_, self.series_, self.fits_, self.notes_ = horizon, by_id, fits, notes
        fitted = [by_id[name] for name in fits]
        for message in [*plan_warnings(fitted, horizon), *self._warnings()]:
            warnings.warn(message, stacklevel=2)
        return self

    @warns_of_mistaken_level
    def forecast(self, level: float = _DEFAULT_LEVEL, *, dates: bool = False) -> pd.DataFrame:
        """Give the forecasts, with their intervals.

        Parameters
        ----------
        level : float, default 95
            The interval's coverage, in percent.
        dates : bool, default False
            Add a last column `ds`, with each step's date, or its row if there are no dates.

        Returns
        -------
        DataFrame
            The columns unique_id, step, forecast, lower and upper. The bounds are NaN if the
            model has no intervals.
        """
        check_between("level, in percent,", level, 1, 100)
        self._check_fitted()
        horizon = self.horizon_
        missing = np.full((3, horizon), np.nan)
        forecast, lower, upper = np.hstack(
            [self.bands(name, level) if name in self.fits_ else missing for name in self.series_]
        )
        table = self._steps().assign(forecast=forecast, lower=lower, upper=upper)
        return table.assign(ds=self._dates()) if dates else table

    def quantiles(self, quantiles: ArrayLike, *, dates: bool = False) -> pd.DataFrame:
        """Give quantiles of each step's forecast distribution.

        Parameters
        ----------
        quantiles : float or list of float
            The probabilities, each strictly between 0 and 1.
        dates : bool, default False
            Add a last column `ds`, with each step's date, or its row if there are no dates.

        Returns
        -------
        DataFrame
            The columns unique_id, step, quantile and forecast, with the quantiles rising within
            each step. The forecast is NaN for a series that failed, and if the model has neither
            quantiles nor intervals.

        Examples
        --------
        >>> from tsval import Gears, datasets
        >>> model = Gears(["y[0]"]).fit(datasets.load_usaccdeaths(), horizon=2)
        >>> table = model.quantiles([0.1, 0.9])
        >>> table[["step", "quantile"]].to_numpy().tolist()
        [[1.0, 0.1], [1.0, 0.9], [2.0, 0.1], [2.0, 0.9]]
        >>> table["forecast"][::2].tolist() == model.forecast(level=80)["lower"].tolist()
        True
        """
        probabilities = as_quantiles(quantiles)
        if not probabilities:
            raise ValueError("quantiles is empty: give probabilities, such as [0.1, 0.5, 0.9]")
        self._check_fitted()
        missing = np.full((len(probabilities), self.horizon_), np.nan)
        values = np.hstack(
            [
                self.quantile_bands(name, probabilities) if name in self.fits_ else missing
                for name in self.series_
            ]
        )
        steps = self._steps()
        rows = steps.index.repeat(len(probabilities))
        table = steps.loc[rows].assign(
            quantile=np.tile(probabilities, len(steps)), forecast=values.T.ravel()
        )
        if dates:
            table["ds"] = self._dates()[rows]
        return table.reset_index(drop=True)

    def _steps(self) -> pd.DataFrame:
        """A row for each series and step."""
        return pd.DataFrame(
            {
                "unique_id": [name for name in self.series_ for _ in range(self.horizon_)],
                "step": np.tile(np.arange(1, self.horizon_ + 1), len(self.series_)),
            }
        )

    def _dates(self) -> pd.Index:
        """The date of each row of `_steps`."""
        ends = [(series, len(series.train)) for series in self.series_.values()]
        return joined([series.times(end, end + self.horizon_) for series, end in ends])

    @warns_of_mistaken_level
    def plot(
        self,
        level: float = _DEFAULT_LEVEL,
        unique_id: Hashable | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw one series' recent values, and its forecast with the interval.

        Parameters
        ----------
        level : float, default 95
            The interval's coverage, in percent.
        unique_id : hashable, optional
            The series, if several were fitted.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from tsval.plots import plot_forecast  # here, so that fitting never loads matplotlib

        check_between("level, in percent,", level, 1, 100)
        name = self._id_of(unique_id)
        series = self.series_[name]
        times = series.times(0, len(series.train) + self.horizon_).local
        return plot_forecast(series.train, self.bands(name, level), level, ax, times, str(name))

    @warns_of_mistaken_level
    def summary(self, level: float = _DEFAULT_LEVEL) -> pd.DataFrame:
        """Give the table that a notebook shows for a fitted model.

        Parameters
        ----------
        level : float, default 95
            The interval's coverage, in percent.

        Returns
        -------
        DataFrame
            The table of `forecast`.
        """
        return self.forecast(level)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the settings, as scikit-learn asks for them.

        Parameters
        ----------
        deep : bool, default True
            Ignored.

        Returns
        -------
        dict
            Each setting's value, by its name.
        """
        self._check_dataclass()
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        return {name: getattr(self, name) for name in names}

    def set_params(self, **settings: object) -> Self:
        """Change settings, with the constructor's checks. This forgets any fit.

        Parameters
        ----------
        **settings : dict
            New values, by the settings' names.

        Returns
        -------
        Forecaster
            This model, unfitted.
        """
        for name in settings:
            check_choice("setting", name, self.get_params())
        self.__dict__ = vars(replace(self, **settings))
        return self

    def __sklearn_clone__(self) -> Self:
        self._check_dataclass()
        return deepcopy(replace(self))

    def _repr_html_(self) -> str | None:
        if not self._is_fitted():
            return None
        with pd.option_context("display.max_colwidth", None):
            return self.summary().to_html(
                index=False, max_rows=_ROWS_SHOWN, float_format="{:.5g}".format
            )

    # What a backtest calls.

    @property
    def pooled(self) -> bool:
        """Whether a series' forecast depends on the other series."""
        return type(self).pool is not Forecaster.pool

    def bands(self, unique_id: Hashable, level: float | None) -> Bands:
        """Give one series' forecasts as an array, which is quicker than a table.

        Parameters
        ----------
        unique_id : hashable
            The series.
        level : float or None
            The interval's coverage, in percent. None leaves the bounds NaN.

        Returns
        -------
        ndarray of shape (3, horizon)
            The forecasts, the lower bounds and the upper bounds.
        """
        return self._bands_of(self._fit_of(unique_id), level)

    def quantile_bands(self, unique_id: Hashable, quantiles: Sequence[float]) -> np.ndarray:
        """Give one series' quantiles as an array.

        Parameters
        ----------
        unique_id : hashable
            The series.
        quantiles : list of float
            The probabilities, in rising order.

        Returns
        -------
        ndarray of shape (quantiles, horizon)
            NaN if the model has neither quantiles nor intervals.
        """
        values = np.asarray(self.quantiles_series(self._fit_of(unique_id), quantiles), dtype=float)
        if values.shape != (len(quantiles), self.horizon_):
            raise ValueError(
                f"{type(self).__name__} gave quantiles of shape {values.shape}: return a row for "
                f"each of the {len(quantiles)} quantiles, and a column for each of the "
                f"{self.horizon_} steps"
            )
        return values

    def _bands_of(self, fit: FitT, level: float | None) -> Bands:
        values = np.asarray(self.forecast_series(fit, level or _DEFAULT_LEVEL))
        if values.shape not in [(self.horizon_,), (3, self.horizon_)]:
            raise ValueError(
                f"{type(self).__name__} gave forecasts of shape {values.shape} for "
                f"{self.horizon_} steps: return one for each step from fit_series, or "
                "(forecasts, lower, upper) from forecast_series"
            )
        if values.ndim == 1:
            return without_bounds(values)
        return values.astype(float) if level else without_bounds(values[0])

    def updated(self, collection: Sequence[TimeSeries], horizon: int) -> Self | None:
        """Give a copy that forecasts from later origins with the same parameters.

        Parameters
        ----------
        collection : list of TimeSeries
            The fitted series, as known at the later origins.
        horizon : int
            The number of steps to forecast.

        Returns
        -------
        Forecaster or None
            None if any of the series needs a new fit.
        """
        if horizon != self.horizon_ or any(series.id not in self.fits_ for series in collection):
            return None
        collection = [with_plan_filled(series, horizon) for series in collection]
        later = copy(self)
        later.series_, later.fits_ = {series.id: series for series in collection}, {}
        for series in collection:
            fit = self.update_series(self.fits_[series.id], series)
            if fit is None:
                return None
            later.fits_[series.id] = fit
        return later

    # What our own subclasses override or call. None of it is promised to others.

    def _target_column(self) -> str:
        return "y"

    def _read(self, data: object, horizon: int, future: object) -> list[TimeSeries]:
        """The series to fit, with their drivers and without any test values."""
        drivers = self.driver_columns()
        if future is not None and not drivers:
            raise ValueError(f"future holds drivers, but {type(self).__name__} uses none")
        collection = as_collection(data, drivers=list(drivers), future=future, steps=horizon)
        in_advance = [name for name, is_ahead in drivers.items() if is_ahead]
        for series in collection:
            for name in in_advance:
                if len(series.drivers[name]) < len(series.train) + horizon:
                    raise ValueError(
                        f"{type(self).__name__} needs the next {horizon} values of {name} for "
                        f"{series.id}: pass them as the frame `future`, or in a backtest "
                        "list that column in `future`"
                    )
        return [
            series.known_at(len(series.train), horizon) if series.horizon else series
            for series in collection
        ]

    def _warnings(self) -> list[str]:
        """What the user should know about the fit just made."""
        return []

    def _check_dataclass(self) -> None:
        if not is_dataclass(self):
            raise ValueError(f"{type(self).__name__} must be a dataclass: put @dataclass above it")

    def _is_fitted(self) -> bool:
        return "fits_" in vars(self)

    def _check_fitted(self) -> None:
        if not self._is_fitted():
            raise ValueError(f"this {type(self).__name__} is not fitted yet: call fit first")

    def _id_of(self, unique_id: Hashable | None) -> Hashable:
        """The id of a series that has a fit. None stands for the only series."""
        self._check_fitted()
        if unique_id is None:
            if len(self.series_) > 1:
                raise ValueError(
                    f"{len(self.series_)} series were fitted: say which, with unique_id="
                )
            unique_id = next(iter(self.series_))
        if unique_id in self.notes_:
            raise ValueError(f"{unique_id} has no fit: {self.notes_[unique_id]}")
        if unique_id not in self.fits_:
            listed = [str(name) for name in list(self.series_)[:_IDS_LISTED]]
            check_choice("unique_id", unique_id, listed)
        return unique_id

    def _fit_of(self, unique_id: Hashable | None) -> FitT:
        name = self._id_of(unique_id)
        return self.fits_[name]

    def _position_of(self, step: int) -> int:
        """The position of a step ahead, counted from 0."""
        if step not in range(1, self.horizon_ + 1):
            raise ValueError(f"step must be from 1 to the horizon, {self.horizon_}, not {step!r}")
        return step - 1
