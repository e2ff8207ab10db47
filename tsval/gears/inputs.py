"""From what a user passes to `Gears.fit`, to named columns of numbers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.gears.terms import Factor
from tsval.series.collection import as_collection, as_values, in_time_order, split_frame, times_of
from tsval.series.dates import period_of


class Columns(NamedTuple):
    """One series' columns. Those known in advance run past the end of the target."""

    values: dict[str, np.ndarray]
    levels: dict[str, list]  # of the categorical columns, without the first


def read_columns(
    data: Any, future: pd.DataFrame | None, target: str, factors: list[Factor], horizon: int
) -> dict[Hashable, Columns]:
    names = list(dict.fromkeys([target, *(factor.name for factor in factors)]))
    ahead = {factor.name for factor in factors if factor.ahead}
    if target in ahead:
        raise ValueError(f"{target} is the target, so it is not known in advance: give it a lag")
    if not isinstance(data, pd.DataFrame):
        for name in names:
            check_choice("column", name, dict.fromkeys(["y", target]))
        return {s.id: Columns(dict.fromkeys(names, s.train), {}) for s in as_collection(data)}
    for name in names:
        check_choice("column", name, [str(column) for column in data.columns])
    if not len(data):
        raise ValueError("data holds no rows")
    if ahead and horizon and not (isinstance(future, pd.DataFrame) and ahead <= set(future)):
        raise ValueError(
            f"terms with [h] need the next {horizon} values of {', '.join(sorted(ahead))}: "
            "pass them as the frame `future`, or in a file as last rows whose target is empty"
        )
    parts, columns = split_frame(data, target), {}
    futures = dict(split_frame(future, None)) if ahead and future is not None else {}
    for id_, rows in parts:
        past = in_time_order(rows, id_)[0].rename(columns=str, copy=False)
        # A frame without unique_id serves every series.
        coming = (
            _next_rows(past, futures.get(id_, futures.get(None)), horizon, id_)
            if futures
            else past[:0]
        )
        columns[id_] = _columns(past, coming, names, ahead)
    return columns


def _next_rows(
    past: pd.DataFrame, future: pd.DataFrame | None, horizon: int, name: Hashable
) -> pd.DataFrame:
    """The rows of `future` that continue the series: by date if both have dates."""
    if future is None or len(future) < horizon:
        raise ValueError(f"the future drivers of {name} have too few rows: give {horizon}")
    known, coming = times_of(past), times_of(future)
    if known is None or coming is None:
        return future.iloc[:horizon]
    rows = np.array([i for i in coming.argsort() if coming[i] > known[-1]][:horizon], dtype=int)
    if len(rows) < horizon:
        raise ValueError(f"the future drivers of {name} end too early: give {horizon} later dates")
    if not past.attrs.get("consecutive"):
        period_of(known.append(coming[rows]), f"{name}, with its future drivers,")
    return future.iloc[rows]


def _columns(
    past: pd.DataFrame, coming: pd.DataFrame, names: list[str], ahead: set[str]
) -> Columns:
    columns = Columns({}, {})
    for name in names:
        column = past[name].infer_objects() if past[name].dtype == object else past[name]
        values = column.to_numpy()
        if name in ahead:
            values = np.concatenate([values, coming[name].to_numpy()])
        if column.dtype.kind in "biuf" or name == names[0]:
            columns.values[name] = as_values(values, name)
            continue
        levels = pd.Categorical(column).remove_unused_categories().categories
        codes = levels.get_indexer(values)
        if len(unseen := values[(codes < 0) & pd.notna(values)]):
            raise ValueError(
                f"{name} is {unseen[0]!r} in the future but never before: use one of {list(levels)}"
            )
        columns.values[name] = np.where(codes[:, None] < 0, np.nan, np.eye(len(levels))[codes, 1:])
        columns.levels[name] = list(levels[1:])
    return columns
