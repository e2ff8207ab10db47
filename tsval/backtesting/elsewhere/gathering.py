"""From a table of forecasts and its history to windows, with a report of what was left out."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsval.backtesting.elsewhere.benchmark import BENCHMARK, with_benchmark
from tsval.backtesting.elsewhere.placing import Placing, Timelines, place
from tsval.backtesting.elsewhere.table import ForecastTable, Histories
from tsval.backtesting.elsewhere.timing import with_timing
from tsval.backtesting.elsewhere.values import MOST_EMPTY_CELLS, Values
from tsval.backtesting.named import season_of
from tsval.backtesting.windows import Cause, Windows
from tsval.series.collection import TimeSeries
from tsval.series.grid import shown

_SHARED_CUTOFFS = 0.8  # if one series has this share of all the cutoffs, the series share them
_MODELS_LISTED = 3


def gathered(
    table: ForecastTable, history: Sequence[TimeSeries] | None, period: int | None = None
) -> Windows:
    """An empty `history` says that the table's own earlier rows are the history."""
    histories = _matched(table.ids, history or [])
    table = with_timing(table, histories)
    timelines = Timelines(table, histories)
    placing = place(table, timelines)
    values = Values(table, placing, histories)
    kept, left_out = _scorable(table.ids, placing, values)

    window, used = pd.factorize(placing.windows.of_row[kept], sort=True)
    series, cutoff = placing.windows.series[used], placing.windows.times[used]
    rows, step = placing.rows[kept], placing.step[kept]
    steps = np.arange(step.min(), step.max() + 1)
    if len(used) * len(steps) > len(step) + MOST_EMPTY_CELLS:
        raise ValueError(
            f"{table.ids[table.series[rows[step.argmax()]]]} has a forecast {step.max():,} steps "
            "ahead, far more than the rest: correct its dates, or evaluate it apart"
        )
    cells = window * len(steps) + step - steps[0]  # each row's flat place, by window and step
    given = np.zeros((len(used), len(steps)), bool)
    given.ravel()[cells] = True
    bands = _bands(table, rows, cells, given.shape)
    present = np.isfinite(bands[:, :, 0]).any(axis=(1, 2))
    if not present.all():
        _warn(f"{list(table.models[~present])} have no forecast to score, and are left out")
        table, bands = table._replace(models=table.models[present]), bands[present]

    stated_cutoffs, unfinished = None, None
    if placing.stated_cutoffs is not None:
        stated_cutoffs = timelines.as_dates(placing.stated_cutoffs[used]).index()
        unfinished = timelines.unfinished(series, placing.stated_cutoffs[used])
    windows = Windows(
        values.collection(timelines, series, cutoff + steps[-1], period),
        series,
        origin=np.zeros(len(series), int),
        stop=cutoff + 1 - values.first[series],
        steps=np.tile(steps, (len(series), 1)),
        models=table.models,
        bands=bands,
        level=table.level,
        quantiles=table.quantiles,
        failures=[],
        left_out=left_out,
        given=given,
        stated_cutoffs=stated_cutoffs,
        unfinished=unfinished,
        has_history=history is not None,
    )
    assert table.ds is not None
    _warn_of_final_zeros(windows.actual.ravel()[cells], table.ds.local[rows])
    origin = _origins(windows)
    if history is not None:
        windows = _with_periods(windows)
        if BENCHMARK not in windows.models:
            windows = with_benchmark(windows)
    return replace(windows, origin=origin, failures=_lacking_forecasts(windows, given))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)


def _matched(ids: pd.Index, history: Sequence[TimeSeries]) -> Histories:
    """Each series' history. Ids are compared as text, since a file gives 7 as "7"."""
    if len(ids) == len(history) == 1:
        return history
    by_id = {str(series.id): series for series in history}
    histories = [by_id.get(str(name)) for name in ids]
    lacking = [name for name, own in zip(ids, histories) if own is None]
    if history and len(lacking) == len(ids):
        raise ValueError(
            f"the history has none of the table's series: it has ids like {history[0].id!r}, and "
            f"the table like {ids[0]!r}"
        )
    if history and lacking:
        _warn(f"the history lacks {len(lacking):,} of {len(ids):,} series, such as {lacking[0]!r}")
    return histories


def _scorable(ids: pd.Index, placing: Placing, values: Values) -> tuple[np.ndarray, list[Cause]]:
    """Which of the rows with a forecast can be scored, and why the others cannot."""
    windows, early = placing.windows, placing.step < 1
    unknown = np.isnan(values.of_row[placing.rows]) & ~early
    if early.all():
        raise ValueError(
            "every row is dated on or before its cutoff: are the two swapped? If the forecasts "
            "were made as their periods began, give a step or lag of 1 in place of the cutoff"
        )
    if (early | unknown).all():
        raise ValueError(
            "no forecast has an actual value to be scored on: give the table a column y, name "
            "that column with target=, or pass a history that covers its dates"
        )
    revised, causes = placing.revised & ~(early | unknown), []
    for own, why in [
        (early, "are dated on or before their cutoff, so they are no forecasts"),
        (unknown, "have no actual value"),
        (revised, "were revised before another value was known"),
    ]:
        series = windows.series[np.unique(windows.of_row[own])].tolist()
        causes += [Cause(i, "", f"some rows {why}") for i in series]
        if series:
            _warn(
                f"{own.sum():,} of {len(own):,} rows {why}; they are left out, and the first is of "
                f"{ids[series[0]]}"
            )
    return ~(early | unknown | revised), causes


def _bands(
    table: ForecastTable, rows: np.ndarray, cells: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """By model, window, band and step."""
    n_windows, horizon = shape
    size, n_bands = n_windows * horizon, len(table.bands[0])
    keys = cells if table.model is None else table.model[rows] * size + cells
    counts = np.bincount(keys)
    if counts.max() > 1:
        name = table.ids[table.series[rows][keys == counts.argmax()][0]]
        raise ValueError(
            f"{name} has {counts.max()} rows for one date, cutoff and model: name the column that "
            "tells them apart unique_id, cutoff or model, or keep one"
        )
    bands = np.full((n_bands, len(table.models) * size), np.nan)
    for model, own in enumerate(table.bands):
        for band, column in zip(bands, own):
            if column is not None:
                band[model * size + keys] = column[rows]
    bands[np.isinf(bands)] = np.nan
    return bands.reshape(n_bands, len(table.models), n_windows, horizon).transpose(1, 2, 0, 3)


def _warn_of_final_zeros(actual: np.ndarray, dates: np.ndarray) -> None:
    """Many systems export 0 for the periods to come, where they mean a blank."""
    if actual[dates == dates.max()].any():
        return
    has_value = pd.Series(actual != 0).groupby(dates).any()
    n_before = int(has_value.to_numpy().argmin())
    if n_before and not has_value.iloc[n_before:].any():
        _warn(
            f"every actual value from {shown(has_value.index[n_before])} on is 0, and is scored: "
            "if those values are not known yet, leave them blank"
        )


def _origins(windows: Windows) -> np.ndarray:
    """By date if the series share their cutoffs. Otherwise each counts back from its newest."""
    counts = np.bincount(windows.series)
    cutoffs = windows.labels("cutoff", np.arange(len(windows.series)) * windows.horizon)
    by_date, distinct = pd.factorize(cutoffs, sort=True)
    if counts.max() >= _SHARED_CUTOFFS * len(distinct):
        return by_date
    return np.arange(len(windows.series)) - counts.cumsum()[windows.series]


def _with_periods(windows: Windows) -> Windows:
    """Where the dates imply none, it is estimated from the values before the first cutoff."""
    collection = [
        replace(series, period=season_of(series.known_at(stops[0])))
        if series.period is None and len(stops)
        else series
        for series, stops in zip(windows.collection, windows.known_by_series)
    ]
    return replace(windows, collection=collection)


def _lacking_forecasts(windows: Windows, given: np.ndarray) -> list[Cause]:
    lacking = np.isnan(windows.bands[:, :, 0]) & given
    causes, counts = [], []
    for model, own in zip(windows.models, lacking):
        note = f"{model} has no forecast for some values"
        causes += [Cause(i, model, note) for i in windows.series[own.any(axis=1)].tolist()]
        if own.any():
            counts.append(f"{model} lacks {own.sum():,}")
    if counts:
        if len(counts) > _MODELS_LISTED:
            counts[_MODELS_LISTED:] = [f"and {len(counts) - _MODELS_LISTED} more lack some"]
        shared = given.sum() - lacking.any(axis=0).sum()
        _warn(
            f"the models have unequal rows, so only the {shared:,} of {given.sum():,} that all "
            f"have are scored: {', '.join(counts)}"
        )
    return causes
