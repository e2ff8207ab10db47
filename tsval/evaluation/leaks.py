"""Find features that look ahead, by changing the future and watching the past."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.series.frames import as_pandas, dates_of, flat, like

_CUTS = 8  # spread over the frame, and as many again at each kind of gap


def find_leaks(
    make_features: Callable[[Any], Any], frame: Any, *, future: Sequence[str] = ()
) -> list[Hashable]:
    """The features whose past changes when the frame's future does. Honest features give [].

    make_features: takes a copy of the frame, and returns a frame, a column or an array. If it
        drops or reorders rows, it must keep the index or the column `ds`.
    frame: rows with dates, or in time order. In a long frame all series are cut at the same date.
    future: columns that are known in advance, whose later values a feature may use.

    A leak shows only where the data let it: a backward fill needs a gap to fill. And a feature
    may use its own row's target, which is for you to lag.

    >>> def features(frame):
    ...     y = frame["y"]
    ...     return pd.DataFrame({"lag": y.shift(1), "smooth": y.rolling(3, center=True).mean()})
    >>> find_leaks(features, pd.DataFrame({"y": np.arange(20.0)}))
    ['smooth']
    """
    given = as_pandas(frame)
    if not isinstance(given, pd.DataFrame | pd.Series) or len(given) < 3:
        raise ValueError("frame must be a frame or a Series of at least 3 rows")
    table, future = pd.DataFrame(given), [future] if isinstance(future, str) else future
    for name in future:
        check_choice("column", str(name), list(map(str, table.columns)))

    def features(changed: pd.DataFrame) -> pd.DataFrame:
        copy = changed.iloc[:, 0].rename(given.name) if given.ndim == 1 else changed
        found = pd.DataFrame(as_pandas(make_features(like(frame, copy.copy()))))
        if found.empty:
            raise ValueError("make_features must return the features, but gave none")
        return found

    dates, before = dates_of(flat(table)), features(table)
    times = np.arange(len(table)) if dates is None else dates.times
    when = _times_of(before, table, times, features)
    if unstable := _differing(before, features(table)):
        raise ValueError(f"{unstable} change from call to call: fix the seed of make_features")
    columns = [name for name in _measured(table, times) if name not in future]
    if not columns:
        raise ValueError("frame has no column that changes over time, so nothing can be tested")
    leaks: set[Hashable] = set()
    for cut in _cuts(table, times, when):
        for changed in _other_futures(table, columns, times > cut):
            after = features(changed)
            later = when if after.index.equals(before.index) else None
            later = _times_of(after, table, times, features) if later is None else later
            leaks.update(_differing(before[when <= cut], after[later <= cut]))
    return [name for name in before if name in leaks]


def _times_of(
    found: pd.DataFrame, table: pd.DataFrame, times: np.ndarray, features: Callable
) -> np.ndarray:
    """The time of each row of the features."""
    labels = [*found.columns, *found.index.names]
    if times.dtype.kind == "M" and isinstance(found.index, pd.DatetimeIndex | pd.PeriodIndex):
        found = found[[]]
    elif "ds" not in labels or "ds" not in [*table.columns, *table.index.names]:
        dated = [name for name in table if name in labels and table[name].dtype.kind == "M"]
        if len(dated) != 1 or times.dtype.kind != "M":
            return _by_rows(found, table, times, features)
        found = found[dated]
    dates = dates_of(flat(found))
    assert dates is not None
    return dates.times


def _by_rows(
    found: pd.DataFrame, table: pd.DataFrame, times: np.ndarray, features: Callable
) -> np.ndarray:
    renumbered = found.index.equals(pd.RangeIndex(len(found)))
    if found.index.equals(table.index) or (renumbered and len(found) == len(table)):
        return times
    if renumbered:  # either the last rows were dropped, or the labels were: other labels will tell
        renumbered = features(table.set_axis(np.arange(len(table)) + 1)).index[0] == 0
    if renumbered or not table.index.is_unique or not found.index.isin(table.index).all():
        raise ValueError("cannot match the features' rows to the frame's: keep the index or ds")
    return times[table.index.get_indexer(found.index)]


def _measured(table: pd.DataFrame, times: np.ndarray) -> list[Hashable]:
    """The columns whose future could have been otherwise: not dates, names or fixed traits."""
    names = [n for n in table if n not in ("unique_id", "ds") and table[n].dtype.kind != "M"]
    rows = table.reset_index(drop="unique_id" not in table.index.names)
    series = rows.get("unique_id")
    if series is None and len(np.unique(times)) < len(times):
        labels = [
            n for n in names if rows[n].dtype.kind != "f" and rows[n].nunique() < len(rows) / 2
        ]
        keys = (n for n in labels if not pd.DataFrame({0: rows[n], 1: times}).duplicated().any())
        series = [rows[n] for n in [*keys][:1] or labels] or None
    groups = rows[names].groupby(np.zeros(len(rows)) if series is None else series, observed=True)
    varying = [name for name in names if (groups[name].nunique() > 1).any()]
    return varying or [name for name in names if rows[name].dtype.kind == "f"]


def _cuts(table: pd.DataFrame, times: np.ndarray, when: np.ndarray) -> np.ndarray:
    """Dates all over, the first ones, and those at gaps, where a fill could reach across."""
    every = np.unique(times)
    gaps = [np.unique(times[table[name].isna()]) for name in table]
    kinds = [every[:-1], every[:2], np.setdiff1d(when, every), *gaps]
    spread = [k[np.linspace(0, len(k) - 1, _CUTS).astype(int)] for k in kinds if len(k)]
    cuts = np.unique(np.concatenate(spread))
    return cuts[cuts < every[-1]]


def _other_futures(
    table: pd.DataFrame, columns: list[Hashable], later: np.ndarray
) -> Iterator[pd.DataFrame]:
    """One far higher and one far lower, so that a minimum or a median moves as a mean does."""
    rng = np.random.default_rng(0)
    for higher in (True, False):
        changed = table.copy()
        for name in columns:
            column = table[name]
            rows = later & column.notna().to_numpy()
            values = column.dropna().unique()
            if column.dtype.kind in "iuf" and not (len(values) <= 12 and _is_whole(values)):
                new = _beyond(values.astype(float), higher, rng.uniform(1, 2, rows.sum()))
                if column.dtype.kind != "f":
                    limits = np.iinfo(getattr(column.dtype, "numpy_dtype", column.dtype))
                    new = np.ceil(new).clip(limits.min, limits.max)
            else:  # codes and categories stay among those that the function knows
                values = np.sort(np.asarray(values)) if column.dtype.kind in "biuf" else values
                new = np.asarray(values)[[-1 if higher else 0] * rows.sum()]
            changed.loc[rows, name] = pd.Series(new).astype(column.dtype).array
        yield changed


def _is_whole(values: np.ndarray) -> bool:
    return len(values) > 1 and not np.any(np.asarray(values, float) % 1)


def _beyond(values: np.ndarray, higher: bool, factors: np.ndarray) -> np.ndarray:
    """Values outside the range. Positive ones stay positive, for the sake of logarithms."""
    low, high = values.min(), values.max()
    span = high - low or abs(high) or 1
    if higher:
        return high + span * factors
    return low / (2 * factors) if low >= 0 else low - span * factors


def _differing(before: pd.DataFrame, after: pd.DataFrame) -> list[Hashable]:
    if len(before) != len(after):  # the future decided which past rows there are
        return list(before)
    return [name for name in before if name in after and not _same(before[name], after[name])]


def _same(before: pd.Series, after: pd.Series) -> bool:
    if before.dtype.kind not in "biuf" or after.dtype.kind not in "biuf":
        return pd.Index(before, object).equals(pd.Index(after, object))
    old, new = (column.to_numpy(float, na_value=np.nan) for column in (before, after))
    rounding = 1e-9 * np.abs(old[np.isfinite(old)]).max(initial=0)
    return bool(np.allclose(old, new, rtol=0, atol=rounding, equal_nan=True))
