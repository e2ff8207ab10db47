"""Find the values that a forecast should not learn from, and fill the gaps that they leave."""

import numpy as np

from tsval.autogears.kernels import kernel
from tsval.autogears.terms import HOURLY

_FEWEST_CYCLES = 3  # for a median of the seasons to outvote an outlier
_GAINS = ((1.0, 0.0), (1.0, 0.4), (0.6, 0.0), (0.3, 0.0), (0.1, 0.0))  # of level and drift
_NEIGHBOURS = 24  # steps on each side that show what is usual
# A jump is odd if it is so many times a large usual step. In logs, one that trebles the value needs
# less, and one that adds under 40% never is: those are as often real, and cost little if not.
_ODD, _ODD_IF_HUGE, _HUGE_LOG_JUMP, _LEAST_LOG_JUMP = 3.0, 1.8, 1.1, 0.35


@kernel()
def _quantile(values: np.ndarray, share: float) -> float:
    """NumPy's takes several seconds to compile."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    below, above = ordered[int(place)], ordered[min(int(place) + 1, len(values) - 1)]
    return below + (above - below) * (place % 1)


@kernel()
def median_season(z: np.ndarray, period: int) -> np.ndarray:
    """Each place's median distance from the mean of the season around it. NaN is passed over."""
    season, half = np.zeros(period), period // 2
    if period == 1 or len(z) < _FEWEST_CYCLES * period:
        return season
    totals, known = np.zeros(len(z) + 1), np.zeros(len(z) + 1)
    for t, value in enumerate(z):
        totals[t + 1] = totals[t] + (0 if np.isnan(value) else value)
        known[t + 1] = known[t] + (not np.isnan(value))
    distances = np.empty(len(z) // period + 1)
    for place in range(period):
        count = 0
        for t in range(place, len(z), period):
            if not np.isnan(z[t]):
                start = min(max(t - half, 0), len(z) - period)
                total, n = (
                    totals[start + period] - totals[start],
                    known[start + period] - known[start],
                )
                distances[count] = z[t] - total / n
                count += 1
        season[place] = _quantile(distances[:count], 0.5) if count else 0.0
    return season


@kernel()
def _is_odd(
    size: float, sizes: np.ndarray, first: int, last: int, period: int, logged: bool
) -> bool:
    """Beside a large usual step: one that exceeds nine in ten of those near these two."""
    reach = max(_NEIGHBOURS, 2 * period)
    start = max(0, min(first - reach, len(sizes) - 2 * reach))
    near = sizes[start : last + reach].copy()
    near[first - start] = near[last - start] = 0
    usual = _quantile(near, 0.92)
    return usual > 1e-9 and size > usual * (
        _ODD_IF_HUGE if size * logged > _HUGE_LOG_JUMP else _ODD
    )


@kernel()
def _recurs(sizes: np.ndarray, times: np.ndarray, step: int, period: int) -> bool:
    """Whether neighbouring seasons, or weeks, have a step of half this size at the same place."""
    found = 0
    for cycles in (-14, -7, -2, -1, 1, 2, 7, 14):
        if abs(cycles) > 2 and period < HOURLY:
            continue
        other = np.searchsorted(times[1:], times[step + 1] + cycles * period)
        if other < len(sizes) and times[other + 1] == times[step + 1] + cycles * period:
            found += sizes[other] > sizes[step] / 2
    return period > 1 and found > (len(times) >= 6 * period)


@kernel()
def find_outliers(z: np.ndarray, period: int, logged: bool) -> np.ndarray:
    """Where the series leaps far out of its way and leaps back, or leaps at its very end.

    A series that leaps and stays has shifted, and one that sinks back slowly has had a shock.
    Neither is an outlier.
    """
    odd, times = np.zeros(len(z), np.bool_), np.flatnonzero(~np.isnan(z))
    if len(times) < 8:
        return odd
    steps = np.diff(z[times] - median_season(z, period)[times % period])
    steps -= _quantile(steps, 0.5)
    sizes = np.abs(steps)
    least = max(_LEAST_LOG_JUMP * logged, 2.5 * _quantile(sizes, 0.5), 1e-9)
    longest = min(max(3, 2 * period), max(8, len(times) // 3))  # a longer spell is the rule
    first = 0
    while first < len(steps):
        if sizes[first] > least and not _recurs(sizes, times, first, period):
            back = _way_back(steps, first, longest)
            if back > first:
                size = min(sizes[first], sizes[back])
                if size > least and _is_odd(size, sizes, first, back, period, logged):
                    odd[times[first + 1 : back + 1]] = True
                    first = back
            elif first in (0, len(steps) - 1):
                end = times[-1 if first else 0]
                odd[end] = _is_odd(sizes[first], sizes, first, first, period, logged)
        first += 1
    return odd


@kernel()
def _way_back(steps: np.ndarray, first: int, longest: int) -> int:
    """The step that undoes most of the step `first` at one stroke, soon enough; else -1."""
    left = 1.0
    for step in range(first + 1, min(first + longest + 1, len(steps))):
        left += steps[step] / steps[first]
        if left < 0.5:
            return step if steps[step] / steps[first] < -0.5 else -1
    return -1


@kernel()
def filled(z: np.ndarray, period: int) -> np.ndarray:
    """Each NaN replaced by its forecast from earlier values, by the best of some Holt-Winters'."""
    best, least, start = z, np.inf, median_season(z, period)
    times = np.flatnonzero(~np.isnan(z))
    adjusted, half = z[times] - start[times % period], len(times) // 2
    usual = _quantile((adjusted[-half:] - adjusted[:half]) / (times[-half:] - times[:half]), 0.5)
    for gain, drift_gain in _GAINS:
        values, season, level, drift, total = z.copy(), start.copy(), adjusted[0], usual, 0.0
        for t in range(len(z)):
            place = t % period
            level += drift * (t > times[0])
            drift += 0.1 * (usual - drift)
            if np.isnan(z[t]):
                values[t] = level + season[place]
                continue
            error = z[t] - level - season[place]
            level, drift = level + gain * error, drift + drift_gain * error
            season[place] += 0.2 * (1 - gain) * error * (period > 1)
            total += abs(error)
        if total < least:
            best, least = values, total
    return best
