"""The dates and cutoffs that a table of forecasts leaves unstated."""

import warnings

import numpy as np
import pandas as pd

from tsval.backtesting.elsewhere.table import ForecastTable, Histories
from tsval.series.dates import Dates, joined

TIMING_HINT = "add one if that is wrong"


def with_timing(table: ForecastTable, histories: Histories) -> ForecastTable:
    """With `ds`, and either `cutoff` or `step`, from what the table and the history imply."""
    if table.ds is None:
        if table.cutoff is not None:
            raise ValueError("the table has cutoffs but no column ds: name its dates with date=")
        table = _dated_by_step(table, histories)
    if table.cutoff is not None or table.step is not None:
        return table
    ds, lacks = table.ds, "the table has no column cutoff or step, so"
    assert ds is not None
    if None not in histories:
        cutoff = _dates_from_end(histories, -1, 0)[table.series]
        if cutoff.are_numbers == ds.are_numbers and np.all(ds.times > cutoff.times):
            message = f"{lacks} all forecasts are taken as made where the history ends"
            warnings.warn(f"{message}: {TIMING_HINT}", stacklevel=4)
            return table._replace(cutoff=cutoff)
    message = f"{lacks} each forecast is taken as made one step before its date"
    warnings.warn(f"{message}: {TIMING_HINT}", stacklevel=4)
    return table._replace(step=np.ones(len(ds), int))


def _dated_by_step(table: ForecastTable, histories: Histories) -> ForecastTable:
    """Rows without dates run on from the end of the history, by their step or in their order."""
    steps = table.step
    if steps is None:
        keys = [table.series] if table.model is None else [table.series, table.model]
        steps = pd.Series(table.series).groupby(keys).cumcount().to_numpy() + 1
    if all(history is None for history in histories):
        return table._replace(ds=Dates(steps))
    if None in histories:
        name = table.ids[list(histories).index(None)]
        raise ValueError(f"the table has no dates, and the history lacks {name!r}: add either")
    if steps.min() < 1:
        raise ValueError("step counts from 1, which is the first value after the history")
    horizon = int(steps.max())
    ds = _dates_from_end(histories, 0, horizon)[table.series * horizon + steps - 1]
    return table._replace(ds=ds, step=steps)


def _dates_from_end(histories: Histories, start: int, stop: int) -> Dates:
    """Of one series after another. 0 is the first date after its history, and -1 the last in it."""
    known = [history for history in histories if history is not None]
    times = joined([h.times(len(h.train) + start, len(h.train) + stop) for h in known])
    return Dates.of(times) if isinstance(times, pd.DatetimeIndex) else Dates(times.to_numpy())
