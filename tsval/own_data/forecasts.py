"""The forecast of a user's file."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.checks import check_choice, check_count
from tsval.gears.model import MAX_TERMS, Gears
from tsval.gears.terms import factors_of, parse
from tsval.series.collection import TimeSeries
from tsval.series.file_record import FileRecord

Result = TypeVar("Result")
_FEWEST_SAMPLES, _SMALLEST_SAMPLE = 3, 5  # an interval needs 3 samples
_MOST_SAMPLES, _LARGEST_SAMPLE = 24, 240  # two years and twenty, of months
_MOST_TERMS = MAX_TERMS - 6  # that an exhaustive search takes in seconds, at any horizon
_MOST_GLM_TERMS = 5  # likewise for the families that fit each equation by iteration
_GEARS_SETTINGS = ("sample_size", "n_samples", "family", "metric")


@dataclass
class _SizedGears(Gears):
    """GEARS on windows sized to the shortest usable series, so that earlier origins work too."""

    _: KW_ONLY
    given_sample_size: int | None = None  # the user's, which `pool` keeps
    given_n_samples: int | None = None

    def pool(self, collection: Sequence[TimeSeries], horizon: int) -> None:
        lengths = np.array([len(series.train) for series in collection])
        # The lags cost rows, and so does the horizon: once to fit, and once more to score.
        lost = max(factor.lag for factor in factors_of(parse(self.terms))) + 2 * horizon - 1
        smallest_sample = self.given_sample_size or _SMALLEST_SAMPLE
        needed = lost + smallest_sample + (self.given_n_samples or _FEWEST_SAMPLES)
        if lengths.max() < needed:
            remedy = "the lags or the horizon"
            if self.given_sample_size or self.given_n_samples:
                remedy = f"sample_size, n_samples, {remedy}"
            raise ValueError(f"needs {needed} rows, but has {lengths.max()}: lower {remedy}")
        rows = lengths[lengths >= needed].min() - lost
        most_samples = min(_MOST_SAMPLES, rows - smallest_sample)
        n_samples = int(np.clip(rows // 4, _FEWEST_SAMPLES, most_samples))
        self.n_samples = self.given_n_samples or n_samples
        self.sample_size = self.given_sample_size or int(
            min(rows - self.n_samples, _LARGEST_SAMPLE)
        )


def model_for(
    frame: pd.DataFrame, terms: Sequence[str] | None = None, **settings: Any
) -> AutoGears | Gears:
    """AutoGears with those settings; or with terms, GEARS, whose windows we size unless given."""
    if not terms:
        drivers = settings.get("drivers") or ()
        check_columns(frame, drivers)
        if frame.attrs["target"] in drivers:
            raise ValueError(f"{frame.attrs['target']} is the target, so it cannot be a driver too")
        return AutoGears(**settings)
    if any(settings.get(name) for name in ("drivers", "holidays", "point", "bounds")):
        raise ValueError("GEARS takes only its terms: name any drivers in them, or give no terms")
    parsed, target = parse(tuple(terms)), frame.attrs["target"]
    check_columns(frame, [factor.name for factor in factors_of(parsed)])
    given = {name: settings[name] for name in _GEARS_SETTINGS if settings.get(name) is not None}
    if "n_samples" in given:
        check_count("n_samples", given["n_samples"], _FEWEST_SAMPLES)
    least_squares = given.get("family", "gaussian") in ("gaussian", "quasi")
    most_terms = _MOST_TERMS if least_squares else _MOST_GLM_TERMS
    search = "exhaustive" if len(parsed) <= most_terms else "forward"
    period = FileRecord.of(frame).given_period or 1
    return _SizedGears(
        terms,
        target,
        period=period,
        search=search,
        given_sample_size=given.get("sample_size"),
        given_n_samples=given.get("n_samples"),
        **given,
    )


def check_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    columns = dict.fromkeys([*frame.columns[2:], frame.attrs["target"]])
    for name in names:
        if name not in columns and (frame["unique_id"] == name).any():
            raise ValueError(
                f"{name!r} is read as a series: say with --target which column to forecast"
            )
        check_choice("column", name, columns)


def fit_model(
    frame: pd.DataFrame, horizon: int, terms: Sequence[str] | None = None, **settings: Any
) -> AutoGears | Gears:
    return model_for(frame, terms, **settings).fit(frame, horizon)


def with_warnings(work: Callable[[], Result], switch: str) -> tuple[Result, list[str]]:
    """A result and its warnings. `switch` is the user's way to say `robust=False`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = work()
    return result, [str(each.message).replace("set robust=False", switch) for each in caught]


def dated_forecast(
    frame: pd.DataFrame, model: AutoGears | Gears, level: float = 95
) -> pd.DataFrame:
    """The forecast table, with each step's date in a last column `ds`."""
    table = model.forecast(level=level, dates=True)
    return table.assign(ds=table["ds"].where(table["forecast"].notna()))


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which a spreadsheet will not take a name such as =1+1 for a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    return table.map(as_text).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def chosen(model: AutoGears | Gears, unique_id: str) -> str:
    """The model's choice for one series, in a line."""
    if isinstance(model, Gears):
        windows = f"{model.n_samples} samples of {model.sample_size}"
        if (model.family, model.metric) != ("gaussian", "mse"):
            windows += f" ({model.family} family, ranked by {model.metric})"
        if model.period > 1:
            windows += f", adjusted for period {model.period},"
        return (
            f"GEARS on {windows} chose {model.equation(1, unique_id)} for step 1 of {unique_id!r}"
        )
    weights = model.equations(unique_id).groupby("equation")["weight"].sum()
    if model.fits_[unique_id].zeros.intermittent:
        return (
            f"{unique_id!r} is often zero; AutoGears forecasts its "
            f"{model.point or 'mean'}{_drivers_used(model, unique_id)}"
        )
    return (
        f"AutoGears gives {weights.max():.0%} of the weight to {weights.idxmax()} for {unique_id!r}"
        f"{_drivers_used(model, unique_id)}"
    )


def _drivers_used(model: AutoGears, unique_id: str) -> str:
    series, parts = model.series_[unique_id], model.fits_[unique_id].parts(None)
    text = ""
    for name in series.drivers:
        known = "known in advance" if name in series.ahead else "known only so far"
        text += f"; {name} is {known}"
        if ("driver", name) not in parts:
            text += ", and showed no clear effect"
    return text
