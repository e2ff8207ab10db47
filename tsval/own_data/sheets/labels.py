"""The columns of text that say whose each row is: its series, its model, or an actual value."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from tsval.backtesting.columns import by_model
from tsval.backtesting.elsewhere.table import LABELS
from tsval.own_data.sheets import headings
from tsval.reader.column import Column
from tsval.reader.decisions import listed
from tsval.reader.ids import TOTAL

_MOST_ID_COLUMNS = 3


def names_actuals(column: Column) -> bool:
    """Whether it says of each row if its number is an actual value, or whose forecast it is."""
    if column.n_distinct > headings.MOST_KINDS:
        return False
    kinds = column.factorized.distinct.to_pylist()
    return any(map(headings.FORECAST.search, kinds)) and headings.actual_among(kinds) is not None


def with_actual_rows(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """With the numbers of the rows that are marked as actual values moved to `y`."""
    if len(columns) != 1:
        raise ValueError(f"which of {listed(columns)} holds the values? Name it with --forecasts")
    kinds = list(frame["model"].unique())
    actual = headings.actual_among(kinds)
    models = headings.forecasts_among([kind for kind in kinds if kind != actual], actual)
    values, kind = frame.pop(free_name(columns[0])), frame["model"]
    return frame.assign(
        y=values.where(kind == actual),
        forecast=values.where(kind.isin(models)),
        model=kind.where(kind.isin(models)),
    )


def model_column(
    frame: pd.DataFrame, texts: pd.DataFrame, forecasts: list[str], ids: Sequence[str]
) -> str | None:
    """One that is named so, if its rows share their actual values: a product has models too."""
    name = next((n for n in texts if headings.MODEL.fullmatch(n) and n not in ids), None)
    if name is None or len(by_model(forecasts)) > 1:
        return None
    if "y" not in frame or "ds" not in frame:
        return name
    keys = texts.drop(columns=name).assign(_ds=frame["ds"].array, _y=frame["y"].array)
    keys = keys[keys["_y"].notna().to_numpy()].drop_duplicates()
    return None if keys.drop(columns="_y").duplicated().any() else name


def id_columns(frame: pd.DataFrame, texts: pd.DataFrame) -> list[str]:
    """The fewest columns that tell apart the rows of one date, cutoff and model."""
    if "unique_id" in texts:
        return ["unique_id"]
    names = sorted(texts, key=lambda name: not headings.is_id(name))
    named = [name for name in names if headings.is_id(name)][:1]
    if "ds" not in frame:
        return named
    keys = frame[frame.columns.intersection(["ds", "cutoff", "step", "model"])]
    codes = {name: pd.factorize(texts[name])[0] for name in names}
    if not keys.duplicated().any():
        return named
    for count in range(1, _MOST_ID_COLUMNS + 1):
        for chosen in combinations(names, count):
            if not keys.assign(**{f"_{name}": codes[name] for name in chosen}).duplicated().any():
                return [name for name in texts if name in chosen]
    repeated = keys.assign(**{f"_{name}": codes[name] for name in names}).duplicated().to_numpy()
    if not repeated.any():
        return list(texts)
    raise ValueError(
        f"line {frame.index[repeated.argmax()]} repeats the date of an earlier one: name the "
        "column that tells them apart with --id, --cutoff or --lag"
    )


def without_totals(frame: pd.DataFrame, ids: pd.DataFrame, log: list[str]) -> pd.DataFrame:
    """Rows that sum up the series would count every error twice."""
    totals = np.zeros(len(frame), bool)
    for _, names in ids.items():
        own = names.isin(list(filter(TOTAL.fullmatch, names.unique()))).to_numpy()
        totals |= own & ~own.all()
    if totals.any():
        log.append(
            f"{totals.sum():,} rows of totals are left out, from line {frame.index[totals][0]}"
        )
    return frame[~totals] if totals.any() else frame


def free_name(name: str) -> str:
    """A name for a column of forecasts, which the table's own columns do not have."""
    return f"{name}_" if name in LABELS else name
