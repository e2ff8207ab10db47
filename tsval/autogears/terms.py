"""AutoGears' terms. Each is a guess at the change over the next h steps, from the past alone."""

from typing import NamedTuple

import numpy as np

from tsval.autogears.kernels import kernel
from tsval.autogears.weights import running_means

# Name, group, and the coefficient to start from (see studies/auto_gears.py for its fit).
TERMS = (
    ("drift", "trend", 0.46),
    ("steady drift", "trend", -0.58),
    ("recent drift", "trend", -0.14),
    ("steady recent drift", "trend", 1.08),
    ("straight-line drift", "trend", 0.22),
    ("growth by volatility", "trend", 0.0),
    ("last change", "level", 0.12),
    ("gap to fast level", "level", 0.05),
    ("gap to medium level", "level", -0.03),
    ("gap to slow level", "level", 0.03),
    ("rough gap to fast level", "level", 0.66),
    ("rough gap to medium level", "level", 0.72),
    ("rough gap to slow level", "level", -0.1),
    ("smooth momentum", "level", 0.07),
    ("season", "season", 1.02),
    ("recent shift of season", "season", 0.7),
    ("innovation a season before", "season", 0.0),
    ("gap to a season ago", "season", 0.0),
    ("innovation a week before", "season", 0.16),
    ("mean innovation in past weeks", "season", 0.75),
    ("gap to level of 50", "level", 0.0),
    ("gap to level of 200", "level", 0.0),
    ("gap to level of 1,000", "level", 0.0),
)
(
    DRIFT, STEADY_DRIFT, RECENT_DRIFT, STEADY_RECENT_DRIFT, STRAIGHT_DRIFT, GROWTH,
    LAST_CHANGE, FAST_GAP, MEDIUM_GAP, SLOW_GAP, ROUGH_FAST_GAP, ROUGH_MEDIUM_GAP, ROUGH_SLOW_GAP,
    MOMENTUM, SEASON, SEASON_SHIFT, SEASON_INNOVATION, SEASON_GAP,
    WEEK_INNOVATION, WEEKS_INNOVATION, GAP_50, GAP_200, GAP_1000,
) = range(len(TERMS))  # fmt: skip
FIRST_ORIGIN = 4
HOURLY = 24  # from this period up, a week is seven seasons
_LEVEL_MEMORY = (0.5, 0.8, 0.95)
_LONG_MEMORY = (50.0, 200.0, 1000.0)
_LEVEL_STEPS = 72  # beyond which the slowest of those has forgotten 97%
_DRIFT_CAP = 2.5  # mean steps; a larger one is a shift, which says nothing of the drift
_DAMPING = 0.95  # of a drift, for each season ahead
_ERRATIC = 0.12  # the volatility of logs at which half a drift is believed
_HUBER = 4.0  # mean sizes of an innovation: three standard deviations of a normal one


class State(NamedTuple):
    """What is known at each of some origins. The terms for any lead are made from it."""

    origins: np.ndarray  # positions in the series
    season: np.ndarray  # by origin and place in the season
    season_shift: np.ndarray
    drift: np.ndarray
    steadiness: np.ndarray  # 1 if all steps agree in sign
    recent_drift: np.ndarray
    recent_steadiness: np.ndarray
    straight_drift: np.ndarray  # of the values themselves, which doesn't compound
    last_change: np.ndarray
    gaps: np.ndarray  # by origin and level, the three of `_LEVEL_MEMORY` and of `_LONG_MEMORY`
    roughness: np.ndarray
    volatility: np.ndarray

    def newest(self) -> "State":
        return State(*(values[-1:].copy() for values in self))


@kernel(fastmath=True)
def _seasons(z: np.ndarray, trend: np.ndarray, period: int, origins: np.ndarray) -> np.ndarray:
    """A slow estimate of the seasonal pattern, and a fast one's shift from it, at each origin.

    Both are shrunk by the share of the pattern's variance that noise would explain. An innovation
    is cut to a few times the usual size, so that one shock makes no season.
    """
    patterns = np.zeros((2, len(origins), period))
    slow, fast = np.zeros(period), np.zeros(period)
    half, size, noise, row = period // 2, 0.0, 0.0, 0
    for t in range(2 * half, len(z) if period > 1 else 0):
        seen = t - 2 * half  # the centred trend is known up to half a season ago
        at, cycle = (t - half) % period, seen // period + 1
        value = z[t - half] - trend[seen]
        if cycle > 1:
            innovation, count = value - slow[at], min(seen - period + 1, 8 * period)
            size += (abs(innovation) - size) / count
            innovation = min(_HUBER * size, max(-_HUBER * size, innovation))
            noise += (innovation**2 * (cycle - 1) / cycle - noise) / count
            value = slow[at] + innovation
        slow[at] += (value - slow[at]) / min(cycle, 8)
        fast[at] += (value - fast[at]) / min(cycle, 2.5)
        while origins[row] < t and row + 1 < len(origins):
            row += 1
        if origins[row] == t and seen >= period - 1 and slow.var() > 0:
            trust = 0.5
            if seen >= period + 1:
                trust = max(0.0, 1 - noise / (min((seen + 1) / period, 12) * slow.var()))
            for place in range(period):
                patterns[0, row, place] = trust * slow[place]
                patterns[1, row, place] = trust * (fast[place] - slow[place])
    return patterns


def _drifts_by_arrays(steps: np.ndarray, fades: np.ndarray, roots: np.ndarray) -> tuple:
    n, cap = len(steps), _DRIFT_CAP * np.abs(steps).mean()
    steps, tapers, fades = steps.clip(-cap, cap), roots[1 : n + 1] * roots[n:0:-1], fades[:n]
    sizes, fades = np.abs(steps), fades / fades.sum()
    return tapers @ steps / tapers.sum(), sizes.sum() / n, fades @ steps, fades @ sizes


@kernel(plain=_drifts_by_arrays, fastmath=True)
def _drifts(steps: np.ndarray, fades: np.ndarray, roots: np.ndarray) -> tuple:
    """The long drift and the mean size of a step, and the same of late. Steps are newest first."""
    n, cap = len(steps), 0.0
    for age in range(n):
        cap += _DRIFT_CAP * abs(steps[age]) / n
    drift = total = recent = recent_total = size = recent_size = 0.0
    for age in range(n):
        step = min(cap, max(-cap, steps[age]))
        taper = roots[age + 1] * roots[n - age]  # so that noisy ends count less
        drift += taper * step
        total += taper
        size += abs(step) / n
        recent += fades[age] * step
        recent_size += fades[age] * abs(step)
        recent_total += fades[age]
    return drift / total, size, recent / recent_total, recent_size / recent_total


def _distances_by_arrays(steps: np.ndarray, drift: float, weights: np.ndarray) -> tuple:
    steps = steps - drift
    fours = np.convolve(steps, np.ones(4), "valid")
    return *(-weights[:, : len(steps)] @ steps), np.abs(steps).mean(), np.abs(fours).mean()


@kernel(plain=_distances_by_arrays, fastmath=True)
def _distances(steps: np.ndarray, drift: float, weights: np.ndarray) -> tuple:
    """Apart from the drift: the gaps to three levels, and how far one step goes, and four."""
    n, fast, medium, slow, single, quadruple = len(steps), 0.0, 0.0, 0.0, 0.0, 0.0
    for age in range(n):
        step = steps[age] - drift
        fast -= weights[0, age] * step
        medium -= weights[1, age] * step
        slow -= weights[2, age] * step
        single += abs(step)
    for age in range(n - 3):
        quadruple += abs(steps[age] + steps[age + 1] + steps[age + 2] + steps[age + 3] - 4 * drift)
    return fast, medium, slow, single / n, quadruple / (n - 3)


@kernel(fastmath=True)
def state_at(
    z: np.ndarray, trend: np.ndarray, logged: bool, period: int, origins: np.ndarray
) -> tuple:
    """The fields of `State`. `trend` is the centred moving average of z over a season."""
    count, memory = len(origins), min(len(z), max(40, 10 * period))
    season, season_shift = _seasons(z, trend, period, origins)
    drift, steadiness, recent, recent_steadiness, volatility = np.zeros((5, count))
    straight, last_change, roughness = np.zeros((3, count))
    gaps, ages = np.zeros((count, 6)), np.arange(memory + 1)
    fades, roots = (0.8 ** (1 / np.sqrt(period))) ** ages, np.sqrt(ages)
    level_weights = np.array(_LEVEL_MEMORY).reshape(-1, 1) ** (ages[:_LEVEL_STEPS] + 1.0)
    long_levels = [running_means(z, long_memory) for long_memory in _LONG_MEMORY]
    backwards, places = (z[1:] - z[:-1])[::-1].copy(), np.arange(len(z))[::-1] % period
    for i, t in enumerate(origins):
        for k, level in enumerate(long_levels):
            gaps[i, 3 + k] = level[t] - z[t] + season[i, t % period]
        start, n = len(z) - 1 - t, min(t, memory)
        steps = backwards[start : start + n]  # the newest first
        if period > 1:
            seasonal = season[i][places[start : start + n + 1]]
            steps = steps - seasonal[:-1] + seasonal[1:]
        drift[i], size, recent[i], recent_size = _drifts(steps, fades, roots)
        steadiness[i] = abs(drift[i]) / size if size else 0.0
        recent_steadiness[i] = abs(recent[i]) / recent_size if recent_size else 0.0
        volatility[i], last_change[i] = (size + recent_size) / 2, steps[0] - drift[i]
        straight[i] = (1 - np.exp(min(2.0, -drift[i] * n))) / n if logged else drift[i]
        n = min(n, _LEVEL_STEPS)
        gaps[i, 0], gaps[i, 1], gaps[i, 2], one, four = _distances(
            steps[:n], drift[i], level_weights
        )
        if one > 1e-14:  # four steps of a walk go twice as far as one; of noise, no farther
            roughness[i] = min(1.0, max(-1.0, 2 - four / one)) * n / (n + 8)
    drifts = drift, steadiness, recent, recent_steadiness, straight
    return (origins, season, season_shift, *drifts, last_change, gaps, roughness, volatility)


@kernel(fastmath=True)
def term_values(
    z: np.ndarray, state: State, logged: bool, period: int, leads: np.ndarray, n_terms: int
) -> np.ndarray:
    """The first `n_terms` terms, by lead, origin and term."""
    X = np.zeros((len(leads), len(state.origins), n_terms))
    gaps, season, shift = state.gaps, state.season, state.season_shift
    damped = np.cumsum(_DAMPING ** (np.arange(leads[-1]) / period))
    for i, t in enumerate(state.origins):
        drift, recent, size = state.drift[i], state.recent_drift[i], state.volatility[i]
        steady, recently_steady = state.steadiness[i], state.recent_steadiness[i]
        straight, last_change, now = state.straight_drift[i], state.last_change[i], t % period
        calm = 1 / (1 + (size * logged / _ERRATIC) ** 2)
        rough, smooth = max(state.roughness[i], 0.0), min(state.roughness[i], 0.0)
        for j in range(len(leads)):
            h = leads[j]
            ahead, line = damped[h - 1] * calm, h * straight
            X[j, i, DRIFT], X[j, i, STEADY_DRIFT] = ahead * drift, ahead * drift * steady
            X[j, i, RECENT_DRIFT] = ahead * recent
            X[j, i, STEADY_RECENT_DRIFT] = ahead * recent * recently_steady
            X[j, i, STRAIGHT_DRIFT] = calm * np.log(max(0.3, 1 + line)) if logged else line
            X[j, i, GROWTH] = size * np.sqrt(h) / 3 * logged * calm
            X[j, i, LAST_CHANGE] = last_change / 2
            for k in range(3):
                X[j, i, FAST_GAP + k], X[j, i, ROUGH_FAST_GAP + k] = gaps[i, k], gaps[i, k] * rough
            X[j, i, MOMENTUM] = gaps[i, 0] * smooth * np.sqrt(h)
            if period > 1:
                then = (t + h) % period
                X[j, i, SEASON] = season[i, then] - season[i, now]
                X[j, i, SEASON_SHIFT] = shift[i, then] - shift[i, now]
    if n_terms > SEASON_INNOVATION:
        _add_long_memory(X, z, state, period, leads)
    return X


@kernel(fastmath=True)
def _add_long_memory(
    X: np.ndarray, z: np.ndarray, state: State, period: int, leads: np.ndarray
) -> None:
    """An innovation is the same stretch's change in the past, less what the season explains."""
    gaps, drifts, week = state.gaps, state.drift, 7 * period
    for j, h in enumerate(leads):
        season_back, week_back = period * ((h - 1) // period + 1), week * ((h - 1) // week + 1)
        for i, t in enumerate(state.origins):
            for k in range(3):
                X[j, i, GAP_50 + k] = gaps[i, 3 + k]
            expected, past = X[j, i, SEASON] + h * drifts[i], t - season_back
            if past >= 0:
                X[j, i, SEASON_INNOVATION] = z[past + h] - z[past] - expected
                X[j, i, SEASON_GAP] = z[past] - z[t] + season_back * drifts[i]
            if period >= HOURLY and t >= week_back:
                past, weeks = t - week_back, min(4, (t - week_back) // week + 1)
                X[j, i, WEEK_INNOVATION] = z[past + h] - z[past] - expected
                for start in range(past, past - weeks * week, -week):
                    X[j, i, WEEKS_INNOVATION] += (z[start + h] - z[start] - expected) / weeks
