"""AutoGears' terms. Each is a guess at the change over the next h steps, from the past alone."""

import numpy as np

from tsval.compiled import kernel

# Name, group, and the coefficient to start from (see studies/auto_gears.py for its fit).
TERMS = (
    ("drift", "trend", 0.48),
    ("steady drift", "trend", -0.58),
    ("recent drift", "trend", -0.19),
    ("steady recent drift", "trend", 1.08),
    ("straight-line drift", "trend", 0.22),
    ("growth by volatility", "trend", 0.0),
    ("last change", "level", 0.12),
    ("gap to fast level", "level", 0.03),
    ("gap to medium level", "level", -0.02),
    ("gap to slow level", "level", 0.03),
    ("rough gap to fast level", "level", 0.63),
    ("rough gap to medium level", "level", 0.72),
    ("rough gap to slow level", "level", -0.09),
    ("smooth momentum", "level", 0.07),
    ("season", "season", 1.01),
    ("recent shift of season", "season", 0.62),
    ("surprise a season before", "season", 0.01),
    ("gap to a season ago", "season", -0.01),
    ("surprise a week before", "season", 0.17),
    ("mean surprise in past weeks", "season", 0.71),
)
N_PLAIN, N_SEASONAL, N_TERMS = 14, 18, 20  # in use without a period, with one, and from 24 up
FIRST_ORIGIN = 4
_LEVEL_MEMORY = (0.5, 0.8, 0.95)


@kernel(fastmath=True)
def _seasons(z: np.ndarray, trend: np.ndarray, period: int, start: int) -> np.ndarray:
    """A slow and a fast estimate of the seasonal pattern, as known at each origin from `start`.

    Both are shrunk by the share of the pattern's variance that noise would explain.
    """
    patterns = np.zeros((len(z) - start, 2, period))
    slow, fast = np.zeros(period), np.zeros(period)
    half, noise = period // 2, 0.0
    for t in range(2 * half, len(z) if period > 1 else 0):
        seen = t - 2 * half  # the centred trend is known up to half a season ago
        at, cycle = (t - half) % period, seen // period + 1
        value = z[t - half] - trend[seen]
        if cycle > 1:
            surprise = (value - slow[at]) ** 2 * (cycle - 1) / cycle
            noise += (surprise - noise) / min(seen - period + 1, 8 * period)
        slow[at] += (value - slow[at]) / min(cycle, 8)
        fast[at] += (value - fast[at]) / min(cycle, 2.5)
        if t >= start and seen >= period - 1 and slow.var() > 0:
            trust = 0.5
            if seen >= period + 1:
                trust = max(0.0, 1 - noise / (min((seen + 1) / period, 12) * slow.var()))
            patterns[t - start, 0] = trust * slow
            patterns[t - start, 1] = trust * (fast - slow)
    return patterns


@kernel(fastmath=True)
def _state(steps: np.ndarray, period: int) -> tuple:
    """Drifts, gaps to smoothed levels and roughness, from adjusted changes, the newest first."""
    n = len(steps)
    drift = total = recent = recent_total = size = recent_size = 0.0
    fade, weight = 0.8 ** (1 / np.sqrt(period)), 1.0
    cap = 2.5 * np.abs(steps).mean()  # a level shift says nothing of the drift
    for age in range(n):
        step = min(cap, max(-cap, steps[age]))
        slope_weight = np.sqrt((age + 1.0) * (n - age))  # tapered, so that noisy ends count less
        drift += slope_weight * step
        total += slope_weight
        size += abs(step) / n
        recent += weight * step
        recent_size += weight * abs(step)
        recent_total += weight
        weight *= fade
    drift /= total
    gaps, weights = np.zeros(3), np.ones(3)
    single = quadruple = 0.0
    span = min(n, 72)
    for age in range(span):
        for i in range(3):
            weights[i] *= _LEVEL_MEMORY[i]
            gaps[i] -= weights[i] * (steps[age] - drift)
        single += abs(steps[age] - drift) / span
        if age >= 3:
            four = steps[age] + steps[age - 1] + steps[age - 2] + steps[age - 3]
            quadruple += abs(four - 4 * drift) / (span - 3)
    # Four steps of a random walk go twice as far as one; of noise about a level, no farther.
    roughness = min(1.0, max(-1.0, 2 - quadruple / single)) * span / (span + 8) if single else 0.0
    volatility = (size + recent_size / recent_total) / 2
    steady = abs(drift) / size if size else 0.0
    recently_steady = abs(recent) / recent_size if recent_size else 0.0
    return drift, steady, recent / recent_total, recently_steady, gaps, roughness, volatility


@kernel(fastmath=True)
def term_values(
    z: np.ndarray, trend: np.ndarray, logged: bool, period: int, horizon: int, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """The terms by lead, origin and term, at origins from `start` on; and each one's volatility.

    `trend` is the centred moving average of z over a season.
    """
    n, memory, week = len(z), max(40, 10 * period), 7 * period
    X = np.zeros((horizon, n - start, N_TERMS if period > 1 else N_PLAIN))
    volatility = np.zeros(n - start)
    patterns, buffer = _seasons(z, trend, period, start), np.empty(memory)
    # Steps ahead, damped by 5% a season.
    damped = np.cumsum(0.95 ** (np.arange(horizon) / period))
    for t in range(start, n):
        season, shift = patterns[t - start]
        steps, at = buffer[: min(t, memory)], t % period
        for age in range(len(steps)):
            before = at - 1 if at else period - 1
            steps[age] = z[t - age] - z[t - age - 1] - season[at] + season[before]
            at = before
        drift, steady, recent, recently_steady, gaps, roughness, size = _state(steps, period)
        volatility[t - start] = size
        calm = 1 / (1 + (size * logged / 0.12) ** 2)  # an erratic series' drift seldom lasts
        # The drift of the values themselves, which doesn't compound.
        line = (1 - np.exp(min(2.0, -drift * len(steps)))) / len(steps) if logged else drift
        for h in range(1, horizon + 1):
            x, ahead = X[h - 1, t - start], damped[h - 1]
            x[0], x[1] = ahead * drift * calm, ahead * drift * steady * calm
            x[2], x[3] = ahead * recent * calm, ahead * recent * recently_steady * calm
            x[4] = calm * np.log(max(0.3, 1 + h * line)) if logged else h * line
            x[5] = size * np.sqrt(h) / 3 * logged * calm
            x[6] = (steps[0] - drift) / 2
            for i in range(3):
                x[7 + i], x[10 + i] = gaps[i], gaps[i] * max(roughness, 0.0)
            x[13] = gaps[0] * min(roughness, 0.0) * np.sqrt(h)
            if period == 1:
                continue
            then, now = (t + h) % period, t % period
            x[14], x[15] = season[then] - season[now], shift[then] - shift[now]
            # A surprise is the same stretch's change in the past, less what the season explains.
            expected, back = x[14] + h * drift, period * ((h - 1) // period + 1)
            if t >= back:
                x[16] = z[t - back + h] - z[t - back] - expected
                x[17] = z[t - back] - z[t] + back * drift
            back = week * ((h - 1) // week + 1)
            if period >= 24 and t >= back:
                weeks = min(4, (t - back) // week + 1)
                x[18] = z[t - back + h] - z[t - back] - expected
                for past in range(t - back, t - back - weeks * week, -week):
                    x[19] += (z[past + h] - z[past] - expected) / weeks
    return X, volatility
