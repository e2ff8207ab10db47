"""A table of forecasts, long or wide, as arrays with an entry for each of its rows."""

import warnings
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.backtesting.columns import Columns, band_columns, by_model, names_no_model
from tsval.checks import check_between, check_choice
from tsval.models.quantiles import bounds_of, level_of
from tsval.series.collection import TimeSeries, as_values
from tsval.series.dates import Dates
from tsval.series.frames import dates_of
from tsval.series.parsing import parse_dates

LABELS = ("unique_id", "model", "cutoff", "step", "ds", "y")  # the columns that hold no forecasts
_USUAL_LEVEL = 95

Histories = Sequence[TimeSeries | None]  # of each of a table's series; None if it has none


class ForecastTable(NamedTuple):
    ids: pd.Index
    series: np.ndarray  # each row's place in `ids`
    ds: Dates | None
    cutoff: Dates | None
    step: np.ndarray | None
    y: np.ndarray | None
    models: pd.Index
    model: np.ndarray | None  # of a long table: each row's place in `models`
    # For each model of a wide table, or once for a long one: its bands, with None for any it lacks.
    bands: list[list[np.ndarray | None]]
    has_forecast: np.ndarray
    level: float | None
    quantiles: tuple[float, ...]
    snapshots: bool = False  # the cutoffs say when the forecasts were made, not what they knew


def read_table(
    frame: pd.DataFrame, names: Sequence[str] | None, level: float | None
) -> ForecastTable:
    """`names` chooses among the models."""
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"two columns are called {twice!r}: rename one")
    if "model" in frame and names is not None:
        for name in names:
            check_choice("model", name, [str(each) for each in frame["model"].unique()])
        frame = frame[frame["model"].isin(names)]
    if not len(frame):
        raise ValueError("the table holds no rows")
    columns = _forecast_columns(frame, None if "model" in frame else names)
    quantiles = tuple(sorted({p for own in columns.values() for p in own if isinstance(p, float)}))
    level = _level(list(columns.values()), quantiles, level)
    n_bands = None if level or quantiles else 1  # all, or the point forecast alone
    bands = [
        [_numbers(frame, name) for name in band_columns(own, level, quantiles)[:n_bands]]
        for own in columns.values()
    ]
    has_forecast = np.any([np.isfinite(np.asarray(own[0])) for own in bands], axis=0)
    if not has_forecast.any():
        raise ValueError("every forecast in the table is missing")
    model, models = None, pd.Index(list(columns))
    if "model" in frame:
        model, models = _factorized(frame["model"], needed=has_forecast)
    if "unique_id" in frame:
        series, ids = _factorized(frame["unique_id"], needed=True)
    else:
        series, ids = np.zeros(len(frame), int), pd.Index(["y"])
    ds = dates_of(frame if "ds" in frame else frame.drop(columns="cutoff", errors="ignore"))
    if ds is not None:
        _check_filled("ds", pd.isna(ds.times), frame.index)
    cutoff, step = None, None
    if "cutoff" in frame:
        _check_filled("cutoff", frame["cutoff"].isna().to_numpy() & has_forecast, frame.index)
        cutoff = parse_dates(pd.Index(frame["cutoff"]))
    elif "step" in frame:
        step = _steps(frame, has_forecast)
    y = _numbers(frame, "y" if "y" in frame else None)
    return ForecastTable(
        ids, series, ds, cutoff, step, y, models, model, bands, has_forecast, level, quantiles
    )


def _forecast_columns(frame: pd.DataFrame, names: Sequence[str] | None) -> dict[str, Columns]:
    others = [name for name in frame if name not in LABELS and frame[name].dtype.kind != "M"]
    texts = [name for name in others if frame[name].infer_objects().dtype.kind not in "iuf"]
    columns = by_model(name for name in others if name not in texts)
    if names is not None:
        for name in names:
            check_choice("column of forecasts", name, columns)
        return {name: columns[name] for name in names}
    if not columns:
        raise ValueError(
            f"no column holds forecasts as numbers, among {list(frame.columns)}: give the table a "
            "column for each model, or the columns model and forecast"
        )
    if "model" in frame:
        if len(columns) > 1 and "forecast" not in columns:
            raise ValueError(f"which of {list(columns)} is the forecast? Call that column forecast")
        return {"forecast": columns.get("forecast") or next(iter(columns.values()))}
    unowned = [name for name in columns if names_no_model(name)]
    if 0 < len(unowned) < len(columns):
        owner = next(name for name in columns if name not in unowned)
        raise ValueError(
            f"the table has several models, so whose is {unowned[0]!r}? Call it "
            f"'{owner}-{unowned[0]}' or the like, or leave it out"
        )
    if texts:
        warnings.warn(f"the columns {texts} hold no numbers, and are left out", stacklevel=4)
    return columns


def _level(
    columns: list[Columns], quantiles: tuple[float, ...], given: float | None
) -> float | None:
    """That of the intervals: the user's, else the usual one, else the widest in the table."""
    levels = [level_of(p) for p in quantiles if p < 0.5 and bounds_of(level_of(p))[1] in quantiles]
    unstated = any("lower" in own and "upper" in own for own in columns)
    if given is None:
        return _USUAL_LEVEL if unstated or _USUAL_LEVEL in levels else max(levels, default=None)
    check_between("level, in percent,", given, 1, 100)
    if not unstated and given not in levels:
        found = f"choose from {levels}" if levels else "leave the level out"
        raise ValueError(f"the table has no {given:g}% intervals: {found}")
    return given


def _numbers(frame: pd.DataFrame, name: Hashable | None) -> np.ndarray | None:
    if name is None:
        return None
    column = frame[name]
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    return as_values(column, name)


def _steps(frame: pd.DataFrame, needed: np.ndarray) -> np.ndarray:
    steps = np.where(needed, np.asarray(_numbers(frame, "step")), 1)
    _check_filled("step", ~np.isfinite(steps), frame.index)
    if np.any(steps % 1):
        raise ValueError(f"step must hold whole numbers, not {steps[np.argmax(steps % 1)]:g}")
    return steps.astype(int)


def _factorized(column: pd.Series, needed: np.ndarray | bool) -> tuple[np.ndarray, pd.Index]:
    codes, names = pd.factorize(column)
    _check_filled(column.name, (codes < 0) & needed, column.index)
    return codes, pd.Index(list(names), tupleize_cols=False)


def _check_filled(name: Hashable, empty: np.ndarray, index: pd.Index) -> None:
    if empty.any():
        raise ValueError(
            f"the column {name} is empty in row {index[empty.argmax()]} ({empty.sum():,} in all): "
            "complete it, or drop the row"
        )
