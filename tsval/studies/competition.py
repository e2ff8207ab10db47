"""Score forecasts as the M4 competition did."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsval.data.m4 import FREQUENCIES, load_m4
from tsval.metrics import interval_score, mase_scale, owa, smape
from tsval.series.collection import TimeSeries
from tsval.studies.study import Batch, batches

_MEASURES = ["smape_1", "mase_1", "smape", "mase", "coverage", "msis"]


def m4_batches(size: int = 200) -> dict[str, list[Batch]]:
    return {frequency: batches(load_m4(frequency), size) for frequency in FREQUENCIES}


def accuracy(collection: Sequence[TimeSeries], forecasts: Sequence[np.ndarray]) -> dict[str, float]:
    """Mean scores at step 1 and over the horizon. A forecast may have two more rows: 95% bounds."""
    rows = np.full((len(collection), len(_MEASURES)), np.nan)
    for row, series, bands in zip(rows, collection, forecasts):
        actual, (forecast, *bounds) = series.test, np.atleast_2d(bands)
        scale = mase_scale(series.train, series.period or 1)
        row[:2] = smape(actual[0], forecast[0]), abs(actual[0] - forecast[0]) / scale
        if len(forecast) == len(actual):
            row[2:4] = smape(actual, forecast), np.mean(np.abs(actual - forecast)) / scale
        if bounds:
            lower, upper = bounds
            row[4] = 100 * np.mean((lower <= actual) & (actual <= upper))
            row[5] = interval_score(actual, lower, upper, 95) / scale
    return {"n_series": len(collection), **dict(zip(_MEASURES, rows.mean(axis=0)))}


def league(table: pd.DataFrame, measure: str, by: str = "frequency") -> pd.DataFrame:
    """Methods by groups, with a total over series. "owa" and "owa_1" need Naive2's rows."""
    if measure.startswith("owa"):
        parts = [league(table, measure.replace("owa", name), by) for name in ("smape", "mase")]
        return owa(*parts, *(part.loc["Naive2"] for part in parts))
    rows = table.dropna(subset=measure)
    rows = pd.concat([rows, rows.assign(**{by: "Total"})])
    rows["weighted"] = rows[measure] * rows["n_series"]
    sums = rows.groupby(["method", by])[["weighted", "n_series"]].sum()
    means = (sums["weighted"] / sums["n_series"]).unstack()
    return means.loc[rows["method"].unique(), rows[by].unique()]
