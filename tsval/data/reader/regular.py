"""Put one series' rows on an even grid, changing nothing that the user has not allowed."""

import numpy as np
import pandas as pd

from tsval.series.grid import grid_of, shown

DUPLICATES = ("first", "last", "mean", "sum")
FILLS = ("interpolate", "previous", "zero", "skip")
_FILL_ADVICE = "pass --missing interpolate, previous or zero to fill, or skip to close the gap"


def regular(
    rows: pd.DataFrame, name: str, duplicates: str | None, missing: str | None, said: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The series in time order, and any rows after its last value. `rows` has ds and y."""
    rows = rows.sort_values("ds", kind="stable")
    if (repeated := rows["ds"].duplicated(keep=False)).any():
        first = rows["ds"][repeated].iloc[0]
        if not duplicates:
            lines = " and ".join(map(str, rows.index[rows["ds"] == first][:2]))
            raise ValueError(
                f"{name} repeats {shown(first)} (lines {lines}): pass --duplicates first, last, "
                "mean or sum, or --id if the file holds several series"
            )
        others = "mean" if duplicates == "sum" else duplicates  # two prices don't add up
        how = {c: others if rows[c].dtype.kind == "f" else "last" for c in rows if c != "ds"}
        how["y"] = duplicates
        groups = rows.groupby("ds")
        rows = groups.agg(how).where(groups.count() > 0).reset_index()
        said.append(f"{name}: took the {duplicates} of the values at each repeated date")
    present = np.flatnonzero(rows["y"].notna())
    if not len(present):
        raise ValueError(f"{name} has no values: remove it, or choose a column with --target")
    if empty_ends := len(rows) - (present[-1] + 1 - present[0]):
        span = " to ".join(shown(rows["ds"].iloc[i]) for i in present[[0, -1]])
        said.append(f"{name} runs from {span}; {empty_ends} rows outside have no value")
    rows, after = rows.iloc[present[0] : present[-1] + 1], rows.iloc[present[-1] + 1 :]
    return _without_gaps(rows, name, missing, said), after


def _without_gaps(
    rows: pd.DataFrame, name: str, missing: str | None, said: list[str]
) -> pd.DataFrame:
    times = rows["ds"].to_numpy()
    grid, empty = grid_of(times), rows["y"].isna()
    fault = grid.first_fault(times)
    if missing == "skip":
        if fault or empty.any():
            said.append(f"{name}: gaps closed, so the values count as consecutive")
        return rows[~empty]
    if grid.is_astray() or grid.positions[-1] > 3 * len(times):
        raise ValueError(
            f"{name} is not evenly spaced: it {fault}. Correct the dates, or pass --missing skip "
            "to take the values as consecutive"
        )
    if not missing and (fault or empty.any()):
        fault = fault or f"has no value at {shown(times[empty.argmax()])} (line {empty.idxmax()})"
        raise ValueError(f"{name} {fault}: {_FILL_ADVICE}")
    if not missing:
        return rows
    everywhere = np.arange(round(grid.positions[-1]) + 1)
    rows = rows.set_axis(grid.positions.round().astype(int)).reindex(everywhere)
    rows["ds"] = rows["ds"].fillna(pd.Series(grid.at(everywhere))).astype(times.dtype)
    for column, count in rows.isna().sum().loc[lambda counts: counts > 0].items():
        numeric = rows[column].dtype.kind == "f"
        # A day without sales had no price of 0, so covariates are never zeroed.
        how = missing if column == "y" or (numeric and missing != "zero") else "previous"
        if how != "previous":
            rows[column] = rows[column].fillna(0) if how == "zero" else rows[column].interpolate()
        rows[column] = rows[column].ffill()
        said.append(
            f"{name}: filled {count} missing {'values' if column == 'y' else repr(column)} ({how})"
        )
    return rows
