"""Find features that look ahead, by changing the future and watching the past."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsval.checks import check_choice, check_count
from tsval.series.dates import Dates
from tsval.series.frames import as_pandas, dates_of, flat, like

_CUTOFFS = 8  # spread over the frame, and as many again at each kind of gap
_MOST_CODES = 12  # a column of so few whole numbers may hold codes, such as months

Time = np.datetime64 | float


def find_leaks(
    make_features: Callable[[Any], Any],
    frame: Any,
    *,
    target: Hashable = "y",
    horizon: int = 1,
    future: Sequence[str] = (),
) -> list[Hashable]:
    """Name the features that use what is not yet known when their row is forecast.

    A row is forecast from `horizon` steps before it. Its features may use the frame up to that
    cutoff, and beyond it only dates, a series' fixed traits and the columns in `future`.

    Parameters
    ----------
    make_features : callable
        Takes a copy of the frame. Returns the features as a frame, a column or an array, or the
        pair ``(X, y)``. If it drops or reorders rows, it must keep the index or the column `ds`.
    frame : DataFrame or Series
        Rows with dates, or in time order, from pandas or polars. In a long frame all series are
        cut at the same date. A Series is its own target.
    target : str, default "y"
        The column to be forecast. If the frame has no `y` and neither this nor `horizon` is set,
        a feature may use its own row, and only later rows count as the future.
    horizon : int, default 1
        How many steps ahead the forecast is made. A shorter lag is a leak.
    future : sequence of str, optional
        The columns that are known in advance, such as a planned promotion.

    Returns
    -------
    list
        The names of the features that leak, or their positions in an array. Empty if none does.

    Notes
    -----
    At each of several cutoffs, the later values are made far higher, far lower and blank, and the
    later rows are cut off. A feature leaks if it changes within `horizon` steps of the cutoff, or
    before. If `make_features` fails on blanks or on a shorter frame, that trial is left out.

    A driver is treated as the target is. Tomorrow's temperature is not known today, so a feature
    of its own row's temperature leaks, unless `future` lists that column.

    A column that comes back under its own name with its own values is not taken for a feature,
    except in the `X` of a pair. If the pair's `y` is shifted, as by ``y.shift(-7)``, those steps
    count towards the horizon.

    A leak shows only where the data let it: a backward fill needs a missing value to fill.

    Examples
    --------
    >>> def features(frame):
    ...     y = frame["y"]
    ...     return frame.assign(change=y.diff(), yesterday=y.shift(1), last_week=y.shift(7))
    >>> frame = pd.DataFrame({"y": np.arange(30.0)})
    >>> find_leaks(features, frame)
    ['change']
    >>> find_leaks(features, frame, horizon=7)
    ['change', 'yesterday']
    """
    given = as_pandas(frame)
    if not isinstance(given, pd.DataFrame | pd.Series) or len(given) < 3:
        raise ValueError("frame must be a frame or a Series of at least 3 rows")
    table = pd.DataFrame(given)
    future = [future] if isinstance(future, str) else list(future)
    if given.ndim == 1:
        target = table.columns[0]
    _check_arguments(table, target, horizon, future)

    def make(rows: _Rows) -> tuple[_Rows, _Rows | None]:
        data = rows.table.iloc[:, 0].rename(given.name) if given.ndim == 1 else rows.table
        return _made(lambda index: make_features(like(frame, data.set_axis(index).copy())), rows)

    dates = dates_of(flat(table))
    rows = _Rows(table, np.arange(len(table)) if dates is None else dates.times)
    features, labels = make(rows)
    if unstable := list(features.first_differences(make(rows)[0])):
        raise ValueError(f"{unstable} change from call to call: fix the seed of make_features")
    series = _series_of(rows, target)
    unknown = [name for name in _measured(table, series, target) if name not in future]
    if not unknown:
        raise ValueError("frame has no column that changes over time, so nothing can be tested")

    if target not in table and horizon == 1:
        horizon = 0  # with nothing to forecast, a row may use itself
    if labels is not None:
        horizon = max(0, horizon - _lead(make, rows, labels, unknown))
    passed_through = features.shared_with(rows) if labels is None else set()

    leaks: set[Hashable] = set()
    for cutoff, end in _windows(rows, features, horizon):
        changed = [make(other)[0] for other in _changed(rows, unknown, cutoff)]
        if any(after.count(cutoff) != features.count(cutoff) for after in changed):
            return list(features.table)  # the future decides which past rows there are
        for after in changed + _attempt(make, _blanked(rows, unknown, cutoff, target)):
            for name, time in features.first_differences(after).items():
                if time <= (cutoff if name in passed_through else end):
                    leaks.add(name)
        # A short frame lacks some months or categories, which would renumber the others.
        if rows.count(end) >= len(table) / 2:
            shorter = _attempt(make, _cut_off(rows, series, end))
            # Cutting also takes away what is known in advance, which a feature may use.
            replanned = _attempt(make, *_changed(rows, future, end)) if future else []
            leaks |= _moved(features, shorter, end) - _moved(features, replanned, end)
    return [name for name in features.table if name in leaks]


def _check_arguments(
    table: pd.DataFrame, target: Hashable, horizon: int, future: list[str]
) -> None:
    check_count("horizon", horizon)
    columns = [str(name) for name in table]
    if target != "y":
        check_choice("target", str(target), columns)
    for name in future:
        check_choice("column", str(name), columns)
    if target in future:
        raise ValueError(f"the target {target!r} is not known in advance: take it out of future")


@dataclass(frozen=True)
class _Rows:
    """A table, and the time of each of its rows."""

    table: pd.DataFrame
    times: np.ndarray

    def count(self, until: Time) -> int:
        return int(np.sum(self.times <= until))

    def first_differences(self, other: "_Rows") -> dict[Hashable, Time]:
        """When each column first differs, among the times at which both have as many rows."""
        names, others = self.table.columns, other.table.columns
        if isinstance(names, pd.RangeIndex) and len(names) != len(others):
            return {}  # the columns of arrays that differ in width cannot be paired
        times, other_times = np.sort(self.times), np.sort(other.times)
        ours = _repeats(times, times) == _repeats(times, other_times)
        theirs = _repeats(other_times, times) == _repeats(other_times, other_times)
        found = {}
        for name in names.intersection(others, sort=False):
            differs = ~_close(self._sorted[name][ours], other._sorted[name][theirs])
            if differs.any():
                found[name] = times[ours][differs.argmax()]
        return found

    def shared_with(self, other: "_Rows") -> set[Hashable]:
        """The columns that have the same name and the same values in both."""
        return set(self.table) & set(other.table) - set(self.first_differences(other))

    @cached_property
    def _sorted(self) -> dict[Hashable, np.ndarray]:
        """Each column by time and then by value, since the series may come in any order."""
        columns = {name: _comparable(column) for name, column in self.table.items()}
        return {name: v[np.lexsort((v, self.times))] for name, v in columns.items()}


_Maker = Callable[[_Rows], tuple[_Rows, _Rows | None]]  # gives the features, and a pair's y


def _repeats(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    return among.searchsorted(times, "right") - among.searchsorted(times, "left")


def _comparable(column: pd.Series) -> np.ndarray:
    """Floats, times or text, whichever type a blank has given the column."""
    if column.dtype.kind == "O":
        column = column.astype(object).convert_dtypes()
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "mM":
        return column.to_numpy()
    return np.where(column.isna(), "nan", column.to_numpy().astype(str))


def _close(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    if old.dtype.kind != new.dtype.kind:
        return old.astype(str) == new.astype(str)
    if old.dtype.kind != "f":
        return (old == new) | (pd.isna(old) & pd.isna(new))
    rounding = 1e-9 * np.abs(old[np.isfinite(old)]).max(initial=0)
    return np.isclose(old, new, rtol=0, atol=rounding, equal_nan=True)


def _moved(features: _Rows, trials: list[_Rows], until: Time) -> set[Hashable]:
    differences = (features.first_differences(after) for after in trials)
    return {name for found in differences for name, time in found.items() if time <= until}


# Calling the user's function


def _made(call: Callable[[pd.Index], Any], rows: _Rows) -> tuple[_Rows, _Rows | None]:
    """The features, and a pair's y. `call` runs the function on the rows, under a given index."""
    features, labels = _as_tables(call(rows.table.index))
    times = _own_dates(features, rows)
    if times is None:
        times = _times_by_index(features.index, rows, call)
    return _Rows(features, times), None if labels is None else _Rows(labels, times)


def _as_tables(result: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    is_pair = isinstance(result, tuple) and len(result) == 2
    features = pd.DataFrame(as_pandas(result[0] if is_pair else result))
    if features.empty:
        raise ValueError("make_features must return the features, but gave none")
    if features.columns.has_duplicates:
        name = features.columns[features.columns.duplicated()][0]
        raise ValueError(f"two features are called {name!r}: give each a name of its own")
    if not is_pair:
        return features, None
    labels = pd.DataFrame(as_pandas(result[1]))
    if len(labels) != len(features):
        raise ValueError(f"X has {len(features)} rows and y has {len(labels)}: they must agree")
    return features, labels


def _own_dates(features: pd.DataFrame, rows: _Rows) -> np.ndarray | None:
    """The features' times, if they kept the frame's dates as their index or as a column."""
    table, kept = rows.table, [*features.columns, *features.index.names]
    has_dates = rows.times.dtype.kind == "M"
    dated = [name for name in table if name in features and table[name].dtype.kind == "M"]
    if has_dates and isinstance(features.index, pd.DatetimeIndex | pd.PeriodIndex):
        dates = dates_of(flat(features[[]]))
    elif "ds" in kept and "ds" in [*table.columns, *table.index.names]:
        dates = dates_of(flat(features))
    elif has_dates and len(dated) == 1:
        dates = dates_of(flat(features[dated]))
    else:
        dates = None
    return None if dates is None else dates.times


def _times_by_index(index: pd.Index, rows: _Rows, call: Callable[[pd.Index], Any]) -> np.ndarray:
    given = rows.table.index
    renumbered = index.equals(pd.RangeIndex(len(index)))
    if index.equals(given) or (renumbered and len(index) == len(given)):
        return rows.times
    if renumbered:  # either the last rows were dropped, or the index was: another index will tell
        features, _ = _as_tables(call(pd.RangeIndex(1, len(given) + 1)))
        renumbered = features.index[0] == 0
    if renumbered or not given.is_unique or not index.isin(given).all():
        raise ValueError("cannot match the features' rows to the frame's: keep the index or ds")
    return rows.times[given.get_indexer(index)]


def _attempt(make: _Maker, *trials: _Rows) -> list[_Rows]:
    """The features of those trials that the function can take. An honest one may refuse blanks."""
    found = []
    for rows in trials:
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            found.append(make(rows)[0])
    return found


# What to change, and when


def _series_of(rows: _Rows, target: Hashable) -> np.ndarray:
    """The number of each row's series: by `unique_id`, or by what tells apart rows of one date."""
    table = flat(rows.table)
    if "unique_id" in table:
        return pd.factorize(table["unique_id"])[0]
    names = [
        name
        for name, column in table.items()
        if name != target and column.dtype.kind not in "fM" and column.nunique() < len(table) / 2
    ]
    if not names or pd.Index(rows.times).is_unique:
        return np.zeros(len(table), int)
    keys = [n for n in names if pd.MultiIndex.from_arrays([table[n], rows.times]).is_unique]
    groups = table.groupby([table[n] for n in keys[:1] or names], observed=True, dropna=False)
    return groups.ngroup().to_numpy()


def _measured(table: pd.DataFrame, series: np.ndarray, target: Hashable) -> list[Hashable]:
    """The columns whose future could have been otherwise: not dates, names or fixed traits."""
    names = [n for n in table if n not in ("unique_id", "ds") and not _holds_dates(table[n])]
    varying = [n for n in names if n == target or table[n].groupby(series).nunique().max() > 1]
    return varying or [name for name in names if table[name].dtype.kind == "f"]


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "O":
        return bool(column.astype(str).str.match(r"\d{4}-\d\d").all())
    return column.dtype.kind == "M"


def _lead(make: _Maker, rows: _Rows, labels: _Rows, unknown: list[Hashable]) -> int:
    """By how many steps a pair's y is ahead of its row: 7 for `y.shift(-7)`."""
    times = np.unique(labels.times[labels.table.notna().all(axis=1)])
    if len(times) < 2:
        return 0
    changed = [make(other)[1] for other in _changed(rows, unknown, times[-2])]
    moved = [t for y in changed if y is not None for t in labels.first_differences(y).values()]
    first = np.min([*moved, times[-1]])
    if first <= times[0]:  # all of it moved, so it is scaled and not shifted
        return 0
    return int(np.sum(times[:-1] >= first))


def _windows(rows: _Rows, features: _Rows, horizon: int) -> Iterator[tuple[Time, Time]]:
    """Cutoffs, each with the last time that is forecast from it."""
    times = np.unique(rows.times)
    if horizon >= len(times):
        raise ValueError(f"the frame has {len(times)} dates, too few for a horizon of {horizon}")
    spans = times[horizon:] - times[: len(times) - horizon]
    shortest = times[: len(spans)][spans == spans.min()]
    # All over, at the start, and at gaps, where a fill could reach across.
    gaps = [np.unique(rows.times[rows.table[name].isna()]) for name in rows.table]
    kinds = [times[:-1], times[:2], shortest, np.setdiff1d(features.times, times), *gaps]
    spread = [k[np.linspace(0, len(k) - 1, _CUTOFFS).astype(int)] for k in kinds if len(k)]
    evenly_spaced = Dates(times).fault() is None
    for cutoff in np.unique(np.concatenate(spread)):
        if cutoff >= times[-1]:
            break
        if evenly_spaced and cutoff in times:
            yield cutoff, times[times >= cutoff][: horizon + 1][-1]
        else:  # absent dates are steps too, so counting those present would go too far
            yield cutoff, cutoff + spans.min()


# Other futures


def _changed(rows: _Rows, names: Sequence[Hashable], cutoff: Time) -> Iterator[_Rows]:
    """One far higher and one far lower, so that a minimum or a median moves as a mean does."""
    for higher in (True, False):
        table = rows.table.copy()
        for seed, name in enumerate(names):
            later = (rows.times > cutoff) & table[name].notna().to_numpy()
            if later.any():
                values = _extremes(table[name], later.sum(), higher, seed)
                table.loc[later, name] = pd.Series(values).astype(table[name].dtype).array
        yield replace(rows, table=table)


def _blanked(rows: _Rows, names: list[Hashable], cutoff: Time, target: Hashable) -> _Rows:
    """As when the forecast is made. Codes and flags stay, since a blank would change their type."""
    table = rows.table.copy()
    for name in names:
        if name == target or table[name].dtype.kind not in "biu":
            table[name] = table[name].where(rows.times <= cutoff)
    return replace(rows, table=table)


def _cut_off(rows: _Rows, series: np.ndarray, end: Time) -> _Rows:
    """Without the later rows. Series that have not begun stay, or the rest would be renumbered."""
    past = rows.times <= end
    kept = past | ~np.isin(series, series[past])
    return _Rows(rows.table[kept], rows.times[kept])


def _extremes(column: pd.Series, count: int, higher: bool, seed: int) -> np.ndarray:
    """Values beyond the column's range. Codes and categories stay among those that it has."""
    values = np.asarray(column.dropna().unique())
    if column.dtype.kind in "biuf":
        values = np.sort(values)
    if column.dtype.kind not in "iuf" or (1 < len(values) <= _MOST_CODES and not any(values % 1)):
        return np.repeat(values[-1:] if higher else values[:1], count)
    low, high = float(values[0]), float(values[-1])
    span = high - low or abs(high) or 1
    factors = np.random.default_rng(seed).uniform(1, 2, count)
    if higher:
        extremes = high + span * factors
    elif low >= 0:  # positive values stay positive, for the sake of logarithms
        extremes = low / (2 * factors)
    else:
        extremes = low - span * factors
    if column.dtype.kind == "f":
        return extremes
    limits = np.iinfo(getattr(column.dtype, "numpy_dtype", column.dtype))
    return np.ceil(extremes).clip(limits.min, limits.max)
