"""The plan: the values of the drivers that are known in advance, past a series' last value."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsval.series.collection import Driver, TimeSeries
from tsval.series.frames import dates_of, rows_by_series
from tsval.series.grid import shown

_NAMED = 5  # values that a warning names


def split_off_plan(
    frame: pd.DataFrame, target: str, drivers: Sequence[str], steps: int
) -> tuple[pd.DataFrame, pd.DataFrame | None, str]:
    """A frame's history, its plan if it has one, and a warning of rows that only look like one.

    The plan is the last rows that have drivers and no target, if they cover the steps. Fewer such
    rows may be values that are merely missing, so they stay in the history.
    """
    is_plan, warning = np.zeros(len(frame), bool), ""
    others = frame.drop(columns=[target, "unique_id", "ds"], errors="ignore")
    others = others.select_dtypes(exclude=["datetime", "datetimetz"])
    if not others.shape[1]:
        return frame, None, warning
    has_driver = frame[list(drivers)].notna().to_numpy().any(axis=1)
    has_other = others.notna().to_numpy().any(axis=1)
    for rows in _blank_ends(frame, target):
        count = rows.shape[1]
        if count >= steps and has_driver[rows].any():
            is_plan[rows] = True
        elif has_other[rows].any():
            which = f"the last {count} rows have" if count > 1 else "the last row has"
            warning = (
                f"{which} no target, which is taken as missing history, so the forecast starts "
                f"after that. A plan needs a row for each of the {steps} steps, and a model that "
                "names its columns as drivers; to forecast from the last value, drop such rows"
            )
    if not is_plan.any():
        return frame, None, warning
    return frame[~is_plan], frame[is_plan], warning


def _blank_ends(frame: pd.DataFrame, target: str) -> list[np.ndarray]:
    """For each set of series that end together: the last rows in which none of them has a target.

    A set's array has a line for each series. While one series has a value, the others' are missing.
    """
    blank = frame[target].isna().to_numpy()
    if not blank.any():
        return []
    dates = dates_of(frame)
    by_end: dict[Hashable, list[np.ndarray]] = {}
    for rows in rows_by_series(frame, None).values():
        if dates is not None:
            rows = rows[dates.times[rows].argsort(kind="stable")]
        # A series without any value keeps its rows, so that it fails by name.
        if len(present := np.flatnonzero(~blank[rows])):
            end = None if dates is None else dates.times[rows[-1]]
            by_end.setdefault(end, []).append(rows[present[-1] + 1 :])
    return [
        np.array([rows[-count:] for rows in together])
        for together in by_end.values()
        if (count := min(map(len, together)))
    ]


def check_not_history(series: TimeSeries, future: Mapping[str, Driver], steps: int) -> None:
    """Without dates, a future is read from its first row, so it must not start with the past."""
    n, length = len(series), len(next(iter(future.values())))
    if length < n or length <= steps:
        return
    if not all(_are_equal(values[:n], series.drivers[name]) for name, values in future.items()):
        return
    # A driver that is constant, or that repeats itself, rightly starts as its past did.
    shift = n if length > n else 1
    if not all(_are_equal(values[shift:], values[:-shift]) for values in future.values()):
        raise ValueError(
            f"future starts with the {n} past rows of {series.id}, and there are no dates to tell "
            "them apart: pass only the rows after the last value, or give data and future dates"
        )


def _are_equal(first: Driver, second: Driver) -> bool:
    return pd.Series(np.asarray(first, object)).equals(pd.Series(np.asarray(second, object)))


def spelt_as_before(planned: np.ndarray, past: pd.Categorical) -> np.ndarray:
    """A new value that differs from a past one only in case or spaces becomes that one."""
    counts = np.bincount(past.codes[past.codes >= 0], minlength=len(past.categories))
    seen = [past.categories[code] for code in counts.argsort(kind="stable") if counts[code]]
    spellings = {_plain(value): value for value in seen}  # the commonest comes last, and stays
    matched = planned.copy()
    for value in set(planned[pd.notna(planned)]) - set(seen):
        if _plain(value) in spellings:
            matched[pd.Index(planned).isin([value])] = spellings[_plain(value)]
    return matched


def _plain(value: object) -> str:
    return "".join(str(value).split()).casefold()


def with_plan_filled(series: TimeSeries, steps: int, goes_on: Collection[str] = ()) -> TimeSeries:
    """Each gap in the plan holds the value before it, and is marked in `filled`.

    A plan that ends early has no gap but is too short, unless the driver is among those whose plan
    `goes_on` after these steps. One that is mostly blank is left too: there, blank may mean "none".
    """
    n = len(series.train)
    for name in series.ahead:
        values = series.drivers[name]
        blank = pd.isna(values[n : n + steps])
        if not 0 < blank.sum() <= steps / 2 or (blank[-1] and name not in goes_on):
            continue
        rows = n + np.flatnonzero(blank)
        values = values.copy()
        values[rows] = pd.Series(values).ffill().bfill().to_numpy()[rows]
        marks = np.zeros(len(values), bool)
        marks[np.flatnonzero(series.filled.get(name, ()))] = True
        marks[rows] = True
        series = replace(
            series, drivers={**series.drivers, name: values}, filled={**series.filled, name: marks}
        )
    return series


def plan_warnings(collection: Collection[TimeSeries], steps: int) -> list[str]:
    """For each planned driver: the gaps that were filled, and the values that are new."""
    messages = []
    for name in dict.fromkeys(name for series in collection for name in series.ahead):
        planned = [series for series in collection if name in series.ahead]
        messages += [_gap_warning(planned, name, steps), _unseen_warning(planned, name, steps)]
    return [message for message in messages if message]


def _gap_warning(collection: list[TimeSeries], name: str, steps: int) -> str:
    gaps = [
        (series, len(series.train) + int(step))
        for series in collection
        if name in series.filled
        for step in np.flatnonzero(series.filled[name][len(series.train) :][:steps])
    ]
    if not gaps:
        return ""
    series, row = gaps[0]
    where = f" for {series.id}" if len(collection) > 1 else ""
    more = f", and so for all {len(gaps):,} such missing values" if len(gaps) > 1 else ""
    return (
        f"the plan of {name} has no value at {shown(series.times(row, row + 1).local[0])}{where}: "
        f"it was filled with the one before, {series.drivers[name][row]}{more}"
    )


def _unseen_warning(collection: list[TimeSeries], name: str, steps: int) -> str:
    unseen: dict[Hashable, list] = {}
    for series in collection:
        values, n = series.drivers[name], len(series.train)
        if isinstance(values, pd.Categorical):
            codes = np.setdiff1d(values.codes[n : n + steps], values.codes[:n])
            if new := values.categories[codes[codes >= 0]].tolist():
                unseen[series.id] = new
    if not unseen:
        return ""
    new = list(dict.fromkeys(value for own in unseen.values() for value in own))
    named = ", ".join(map(repr, new[:_NAMED])) + (" and more" if len(new) > _NAMED else "")
    where = ""
    if len(collection) > 1:
        where = f" in {len(unseen):,} series, such as {next(iter(unseen))}"
    return (
        f"{name} is {named} in the plan but never before{where}, so the effect is unknown: "
        "correct the spelling, or use a past value that is like it"
    )
