"""From what a user passes to `Gears.fit`, to named columns of numbers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.gears.terms import Factor
from tsval.series.collection import as_collection, as_values, in_time_order, split_frame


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
    futures = {} if future is None else dict(split_frame(future, target))
    return {
        id_: _columns(in_time_order(rows, id_)[0], futures.get(id_), names, ahead, horizon)
        for id_, rows in split_frame(data, target)
    }


def _columns(
    past: pd.DataFrame, future: pd.DataFrame | None, names: list[str], ahead: set[str], horizon: int
) -> Columns:
    columns = Columns({}, {})
    for name in names:
        column = past[name] if name in past else past.rename(columns=str)[name]
        if name in ahead:
            if future is None or name not in future or len(future) < horizon:
                raise ValueError(f"{name}[h] needs the next {horizon} values of {name} in `future`")
            column = pd.concat([column, in_time_order(future, "future")[0][name].iloc[:horizon]])
            column = column.astype("category") if past[name].dtype == "category" else column
        if column.dtype.kind in "biuf" or name == names[0]:
            columns.values[name] = as_values(column, name)
            continue
        indicators = pd.get_dummies(column, drop_first=True, dtype=float)
        indicators[column.isna().to_numpy()] = np.nan
        columns.values[name], columns.levels[name] = indicators.to_numpy(), list(indicators)
    return columns
