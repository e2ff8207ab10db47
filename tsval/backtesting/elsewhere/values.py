"""The actual values of a table's series: those of the history, and over them the table's own."""

import warnings

import numpy as np

from tsval.backtesting.elsewhere.placing import Placing, Timelines
from tsval.backtesting.elsewhere.table import ForecastTable, Histories
from tsval.series.collection import TimeSeries

MOST_EMPTY_CELLS = 20_000_000  # in one array, which a mistyped date can blow up
_SAME_VALUE = 1e-5  # relative; some libraries keep the actual values in single precision


class Values:
    """All in one array, with room in each series for every cutoff and every whole window."""

    def __init__(self, table: ForecastTable, placing: Placing, histories: Histories) -> None:
        self._table, self._position, self._histories = table, placing.position, histories
        self._lengths = np.array([len(history or ()) for history in histories])
        self.first = np.zeros(len(histories), int)  # each series' first position, at most 0
        np.minimum.at(self.first, table.series, placing.position)
        np.minimum.at(self.first, placing.windows.series, placing.windows.times)
        last = self._lengths.copy()
        np.maximum.at(last, table.series, placing.position)
        spans = last - self.first
        sizes = spans + max(placing.step.max(), 0) + 1
        if sizes.sum() > self._lengths.sum() + len(table.series) + MOST_EMPTY_CELLS:
            raise ValueError(
                f"the dates of {table.ids[spans.argmax()]} span {spans.max():,} steps, with few "
                "rows among them: correct its dates"
            )
        self._flat = np.full(sizes.sum(), np.nan)
        self._zero = sizes.cumsum() - sizes - self.first  # where each series' position 0 is in it
        for start, history in zip(self._zero.tolist(), histories):
            if history is not None:
                self._flat[start : start + len(history)] = history.observed
        places = self._zero[table.series] + placing.position
        if table.y is not None:
            stated = ~np.isnan(table.y)
            self._compare(table.y, self._flat[places], "the history's")
            self._flat[places[stated]] = table.y[stated]
            self._compare(table.y, self._flat[places], "those in its later rows")
        self.of_row = self._flat[places]

    def _compare(self, y: np.ndarray, others: np.ndarray, whose: str) -> None:
        rows = np.flatnonzero((y != others) & ~np.isnan(y) & ~np.isnan(others))
        rows = rows[~np.isclose(others[rows], y[rows], rtol=_SAME_VALUE, atol=0)]
        if len(rows):
            warnings.warn(
                f"{len(rows):,} of the table's actual values differ from {whose}, first for "
                f"{self._table.ids[self._table.series[rows[0]]]}: its last ones count",
                stacklevel=6,
            )

    def collection(
        self, timelines: Timelines, series: np.ndarray, ends: np.ndarray, period: int | None
    ) -> list[TimeSeries]:
        """Each runs to its last value, or further if one of the windows' `ends` is later."""
        stops, has_value = self._lengths.copy(), ~np.isnan(self.of_row)
        np.maximum.at(stops, series, ends + 1)
        np.maximum.at(stops, self._table.series[has_value], self._position[has_value] + 1)
        collection = []
        for i, (name, dates) in enumerate(zip(self._table.ids, timelines.dates(self.first, stops))):
            y = self._flat[self._zero[i] + self.first[i] : self._zero[i] + stops[i]]
            own_period = (self._histories[i] or timelines.of_series[i]).period
            collection.append(TimeSeries(name, y, period or own_period, dates=dates))
        return collection
