"""Read a user's file. Where it can mean two things, ask; never guess in silence."""

from pathlib import Path

import numpy as np
import pandas as pd

from tsval.checks import check_choice, check_count
from tsval.data.reader.cells import read_cells
from tsval.data.reader.columns import check_ids, find_dates, find_id, row_counters
from tsval.data.reader.layout import find_table
from tsval.data.reader.numbers import DECIMALS, is_missing, is_numeric, read_numbers
from tsval.data.reader.regular import DUPLICATES, FILLS, regular
from tsval.data.reader.times import ORDERS, utc_offsets
from tsval.series.grid import grid_of

_RESERVED = ("unique_id", "ds", "y")


class _Shared:
    """pandas copies `attrs` for every group, column and slice, which is dear if they are large."""

    def __deepcopy__(self, memo: dict) -> "_Shared":
        return self


class _SharedList(_Shared, list):
    pass


class _SharedDict(_Shared, dict):
    pass


def read_series(
    path: str | Path,
    target: str | None = None,
    *,
    period: int | None = None,
    date: str | None = None,
    id: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, xlsx or Parquet file of up to 100 MiB, as a long frame: unique_id, ds, y.

    Without `target`, each column of numbers is a series. With it, the others follow as covariates.
    The remaining options are those of the command line, which docs/files.md describes; an error
    that says `--date-order dmy` means `date_order="dmy"` here.

    The frame's `attrs` hold the `period`, the `target`, and the `decisions` taken, in words.

    >>> from tsval.data.files import BOOK
    >>> frame = read_series(BOOK / "data" / "bundled" / "a10.csv")
    >>> frame.shape, frame.attrs["period"]
    ((204, 3), 12)
    """
    for option, value, choices in [
        ("date_order", date_order, ORDERS),
        ("decimal", decimal, DECIMALS),
        ("duplicates", duplicates, DUPLICATES),
        ("missing", missing, FILLS),
    ]:
        if value is not None:
            check_choice(option, value, choices)
    if period is not None:
        check_count("period", period)
    said: list[str] = []
    cells = read_cells(Path(path), encoding, sheet, said)
    table = find_table(cells, said)
    if target is not None:
        check_choice("--target column", target, list(table))
    times, used = find_dates(table, date, date_order, target, said)
    offsets = utc_offsets(table[used[0]]) if times is not None and len(used) == 1 else None
    table = table.drop(columns=used + row_counters(table.drop(columns=used), target))
    id = find_id(table, times, id, target)
    ids = table.pop(id) if id else None
    if ids is not None:
        check_ids(ids)
    elif times is None and table.shape[1] == 1 and set(np.diff(table.index)) != {2}:
        # With one column and no dates, a blank line cannot be told from an empty value.
        table = table.reindex(range(table.index[0], table.index[-1] + 1), fill_value="")
    values, targets = _typed(table, target, ids is not None, decimal, cells.separator, said)
    values.insert(0, "ds", _row_numbers(table, ids) if times is None else times)

    parts = _split(values, targets, ids)
    pairs = {
        name: regular(rows, repr(name), duplicates, missing, said) for name, rows in parts.items()
    }
    frame, future = (
        pd.concat({name: pair[i] for name, pair in pairs.items()}, names=["unique_id"])
        .reset_index(level=0)
        .reset_index(drop=True)
        for i in (0, 1)
    )
    spacing, implied = _spacing([rows["ds"] for rows, _ in pairs.values()], missing == "skip")
    if frame["ds"].dtype.kind == "M" and frame["ds"].dt.year.between(1678, 2261).all():
        frame["ds"] = frame["ds"].astype("M8[ns]")
    given, period = period, period or implied
    said += [
        "no dates, so rows are taken in file order"
        if times is None
        else f"dates from {' and '.join(map(repr, used))}, {spacing}",
        f"period {period}" if period else "period to be estimated from the values; or set --period",
        f"{len(parts)} series{f' named by {id!r}' if id else ''}, {len(frame)} values, "
        f"from {', '.join(map(repr, targets[:8]))}{', …' * (len(targets) > 8)}",
    ]
    clocks = (
        {} if offsets is None else {name: _clock(rows, offsets) for name, rows in parts.items()}
    )
    frame.attrs = {
        "period": period,
        "given_period": given,
        "target": targets[0] if len(targets) == 1 else "y",
        "wide": len(targets) > 1,
        "decisions": _SharedList(said),
        "consecutive": missing == "skip",
        # For `as_collection`: the drivers past the last y, and the offsets that UTC has lost.
        "future": _SharedDict(future.to_dict("list") if frame.shape[1] > 3 and len(future) else {}),
        "clocks": _SharedDict(clocks),
    }
    return frame


def _clock(rows: pd.DataFrame, offsets: pd.Series) -> list[list[int]]:
    """When a series' offset from UTC changes, and to what, both in seconds."""
    times = rows["ds"].sort_values()
    seconds = offsets[times.index]
    changes = (seconds != seconds.shift()).to_numpy()
    return np.column_stack([times.to_numpy("M8[s]").astype(int), seconds])[changes].tolist()


def _spacing(times: list[pd.Series], gaps_closed: bool) -> tuple[str, int | None]:
    """The spacing that the series share, and its period."""
    grids = [grid_of(ds.to_numpy()) for ds in times if len(ds) > 2]
    if len({grid.name for grid in grids}) != 1:
        return "with no common spacing", None
    if gaps_closed and times[0].dtype.kind == "M" and times[0].dt.normalize().duplicated().any():
        return grids[0].name, int(times[0].dt.normalize().value_counts().median())  # opening hours
    return grids[0].name, grids[0].period


def _row_numbers(table: pd.DataFrame, ids: pd.Series | None) -> pd.Series:
    return table.groupby(np.zeros(len(table)) if ids is None else ids).cumcount() + 1


def _typed(
    table: pd.DataFrame,
    target: str | None,
    long: bool,
    decimal: str | None,
    separator: str,
    said: list[str],
) -> tuple[pd.DataFrame, list[str]]:
    """The columns as numbers or categories, and which of them are to be analysed."""
    numeric = [name for name in table if is_numeric(table[name])]
    target = target or ("y" if "y" in numeric and (long or len(numeric) == 1) else None)
    if not numeric or target not in (None, *numeric):
        raise ValueError(
            f"{target!r} holds no numbers: set --target"
            if target
            else "no column holds numbers, besides the dates: set --date"
        )
    if long and not target and len(numeric) > 1:
        raise ValueError(f"{', '.join(map(repr, numeric))} hold numbers: choose one with --target")
    targets = [target] if target else numeric
    if not target and (texts := [repr(name) for name in table if name not in numeric]):
        said.append(f"not numbers, so not series: {', '.join(texts[:8])}")
    numbers = read_numbers(table[numeric], decimal, separator, said)
    for name in numeric:
        if (wrong := ~np.isfinite(numbers[name]) & ~is_missing(table[name])).any():
            line, cell = wrong.idxmax(), table[name][wrong].iloc[0]
            fault = f"line {line}: {cell!r} in {name!r} is not a number like the others"
            if name in targets:
                raise ValueError(f"{fault}: correct or empty the cell, or set --decimal")
            said.append(f"{fault}, so it counts as missing")
    values = pd.DataFrame(
        {c: numbers[c] if c in numeric else table[c].where(table[c] != "") for c in table}
    )
    renamed = {name: f"{name}_" for name in _RESERVED if name in values and [name] != targets}
    return values.rename(columns=renamed), [renamed.get(name, name) for name in targets]


def _split(
    values: pd.DataFrame, targets: list[str], ids: pd.Series | None
) -> dict[str, pd.DataFrame]:
    """Each series' rows, with the columns ds and y first."""
    if len(targets) > 1:
        return {name: values[["ds", name]].set_axis(["ds", "y"], axis=1) for name in targets}
    values.insert(1, "y", values.pop(targets[0]))
    return {targets[0]: values} if ids is None else dict(list(values.groupby(ids)))
