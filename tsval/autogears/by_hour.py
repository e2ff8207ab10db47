"""A second model for values that are less than a day apart: a regression for each time of day.

The main model gives a driver nearly one effect at all hours, and learns it before it looks at the
last values. Here each hour weighs its drivers against yesterday's, like the usual regressions
for electricity prices (Lago et al., 2021). The two err differently, so their average gains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsval.autogears.scale import Scale
from tsval.autogears.timeline import Timeline

_WEEK = 7
_RECENT_DAYS = 56  # one fit sees only these, and another all
_RIDGE = 30  # in mean errors
_FLOOR = 0.4  # mean errors, below which an error counts by its square
_ROUNDS = 3


class Hourly(NamedTuple):
    """On the series' scale, for the first steps: a week's at most."""

    forecast: np.ndarray
    loss: float  # the mean absolute error on the last weeks, each day left out in turn


def steps_in_a_day(timeline: Timeline) -> int:
    """0 unless the values divide the day evenly, and there are enough days."""
    steps = round(1 / timeline.days)
    even = steps >= 4 and np.isclose(steps * timeline.days, 1)
    return steps if even and timeline.span > _RECENT_DAYS + _WEEK - 0.5 / steps else 0


def hourly_forecast(
    z: np.ndarray,
    trusted: np.ndarray,
    scale: Scale,
    known: Sequence[np.ndarray],
    timeline: Timeline,
) -> Hourly:
    """`z` has no gaps, and the `known` columns run on into the future."""
    rows, past, places = _by_the_clock(timeline)
    coming = len(rows) - past
    z, usable, weekdays = z[rows[:past]], trusted[rows[:past]], timeline.weekday[rows]
    forecasts, misfits, values, reach = [], [], scale.back(z), _reach(z)
    for window in (_RECENT_DAYS, past - _WEEK):
        days, tamed = np.arange(past - window, past + 1), _spikes_tamed(values[-window:])
        Y, K = tamed.forth(values), [_standard(column[rows], days[:-1]) for column in known]
        for ahead in range(coming):
            X, targets = _columns(Y, K, weekdays, days, ahead), days[: -1 - ahead] + ahead
            found = _least_absolute(X, Y[targets].T, usable[targets].T).T
            found = scale.forth(tamed.back(found)).clip(*reach)
            forecasts.append(found[-1])
            lately = targets[-_RECENT_DAYS:]
            misfits.append(np.abs(found[lately - targets[0]] - z[lately])[usable[lately]])
    errors = np.concatenate(misfits[coming:])  # of the fit to all days
    forecast = np.reshape(forecasts, (2, -1)).mean(axis=0)
    return Hourly(
        forecast[places[places < len(forecast)]], errors.mean() if len(errors) else np.inf
    )


def _by_the_clock(timeline: Timeline) -> tuple[np.ndarray, int, np.ndarray]:
    """The rows by day and time of day; how many days are past; and the future rows' places.

    A "day" ends at the time of the last value. A time without a row takes the one before it.
    """
    times, steps = np.asarray(timeline.times), steps_in_a_day(timeline)
    ticks = np.round((times - times[timeline.n - 1]) / np.timedelta64(1, "D") * steps).astype(int)
    ticks = np.maximum.accumulate(ticks)  # a clock that is put back stands still
    past, coming = (1 - ticks[0]) // steps, np.clip(-(-ticks[-1] // steps), 1, _WEEK)
    rows = np.searchsorted(ticks, np.arange(-past * steps, coming * steps) + 1, "right") - 1
    rows = rows.reshape(-1, steps)
    rows[:past] = rows[:past].clip(max=timeline.n - 1)
    return rows, past, (ticks[timeline.n :] - 1).clip(0)


def _reach(z: np.ndarray) -> tuple[float, float]:
    margin = np.ptp(z) / 4
    return z.min() - margin, z.max() + margin


def _spikes_tamed(values: np.ndarray) -> Scale:
    centre = np.median(values)
    gaps = np.abs(values - centre)
    return Scale("arcsinh", centre, max(1.48 * np.median(gaps), 0.5 * gaps.mean()) or 1)


def _standard(column: np.ndarray, days: np.ndarray) -> np.ndarray:
    seen = column[days]
    return (column - seen.mean()) / max(seen.std(), 0.2 * column.std(), 1e-12)


def _columns(
    Y: np.ndarray, known: list[np.ndarray], weekdays: np.ndarray, days: np.ndarray, ahead: int
) -> np.ndarray:
    """By time of day, day and column: what is known at the start of each day about a later one."""

    def last_week(values: np.ndarray) -> np.ndarray:
        return np.mean([values[days - back] for back in range(1, _WEEK + 1)], axis=0)

    def quarters(values: np.ndarray) -> list[np.ndarray]:
        return [part.mean(axis=1) for part in np.array_split(values, 4, axis=1)]

    yesterday, week, target = Y[days - 1], last_week(Y), days + ahead
    by_hour = [yesterday, Y[days - 2], Y[target - _WEEK], week]
    by_day = [yesterday[:, -1], yesterday[:, -2], week.mean(axis=1), *quarters(yesterday)]
    by_day += [yesterday.min(axis=1), yesterday.max(axis=1)]
    by_hour += [1.0 * (weekdays[target] == weekday) for weekday in range(_WEEK)]
    for values in known:
        then, before = values[target], values[days - 1]
        by_hour += [then, before, last_week(values)]
        by_day += [then.mean(axis=1), before[:, -1], *quarters(then - before)]
    return np.stack(np.broadcast_arrays(*(column.T for column in by_hour), *by_day), axis=2)


def _least_absolute(X: np.ndarray, y: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each time of day's predictions at all rows of X, of which the first have a target.

    They come from reweighted least squares with a ridge, and each leaves out its own target.
    """
    n, level = y.shape[1], np.median(y, axis=1, keepdims=True)
    X = X - X[:, :n].mean(axis=1, keepdims=True)
    X = np.insert(X, 0, 10, axis=2)  # a constant so large that the ridge spares it
    y, errors = y - level, np.diff(y, axis=1, prepend=y[:, :1])
    for round_ in range(_ROUNDS):
        size = max(np.sum(np.abs(errors) * usable) / max(usable.sum(), 1), 1e-4)
        weights = usable / (np.maximum(np.abs(errors), _FLOOR * size) if round_ else size)
        weighted = (X[:, :n] * weights[..., None]).transpose(0, 2, 1)
        gram = weighted @ X[:, :n] + _RIDGE * size * np.eye(X.shape[2])
        found = (X @ np.linalg.solve(gram, weighted @ y[..., None]))[..., 0]
        errors = y - found[:, :n]
    leverages = np.einsum("hip,hpi->hi", X[:, :n], np.linalg.inv(gram) @ weighted)
    found[:, :n] = y - errors / (1 - leverages).clip(0.01)
    return level + found
