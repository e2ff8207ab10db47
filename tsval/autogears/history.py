"""From a series as it was given to what the candidates forecast, and the way back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsval.autogears.by_hour import Hourly, hourly_forecast, steps_in_a_day
from tsval.autogears.columns import UNUSED, Block, calendar_blocks, has_calendar
from tsval.autogears.drivers import Drivers, read_drivers, responses
from tsval.autogears.effects import Effects, Evidence, Shared, fit_effects
from tsval.autogears.equations import Kind, Remainder
from tsval.autogears.outliers import filled, find_outliers
from tsval.autogears.plain import Plain, fit_plain
from tsval.autogears.recipe import Settings, limits_of
from tsval.autogears.scale import Scale
from tsval.autogears.shifts import shift_effect
from tsval.autogears.terms import HOURLY
from tsval.autogears.timeline import Timeline
from tsval.autogears.zeros import Zeros, closed_rows, is_intermittent, occurrence, start_of
from tsval.series.collection import TimeSeries
from tsval.series.period import find_period

MIN_LENGTH = 6  # values: the terms need five, and a rolling error one more
_FEWEST_SALES = 20  # of intermittent demand, whose sizes are too noisy for fewer to tell anything
MAX_PERIOD = 10_080  # a week of minutes; a longer one needs a series to match
_MOST_ROWS = 9600  # of a calendar's past; older ones add only time
_FEWEST_FOR_SPIKES = 100  # values, from which the errors can choose between two scales
_LAST_IS_REAL = 0.1  # the probability that a distrusted last value starts a new level: a guess
_FEW_OUTLIERS = 0.003  # a share of the rows that hardly moves a robust fit


class Jump(NamedTuple):
    """To another level that may yet prove right."""

    size: float
    probability: float


@dataclass(frozen=True, eq=False)
class History:
    remainder: Remainder
    scale: Scale
    effects: dict[Hashable, np.ndarray]  # of the calendar and the planned drivers, by lead
    leading: list[tuple[Hashable, np.ndarray]]  # the drivers that are known only so far
    hourly: Hourly | None
    records: tuple[float, float]  # the least and the greatest value
    distrusted: dict[int, float]  # by row, the value expected there
    jump: Jump
    recurring: np.ndarray | None  # by row, the outliers' excess, if there are several

    @property
    def panel(self) -> tuple[int, str]:
        """The series whose effects are in like units."""
        return self.remainder.kind.period, self.scale.kind


class Prepared(NamedTuple):
    sizes: History | Plain
    zeros: Zeros
    bounds: tuple[float, float]
    period: int


def period_of(series: TimeSeries) -> int:
    y = series.train
    known = np.flatnonzero(~np.isnan(y))
    if np.isinf(y).any():
        raise ValueError(
            f"the series has an infinite value at position {np.isinf(y).argmax()}: make it NaN"
        )
    if not len(known):
        raise ValueError(f"needs a value, but all {len(y)} are missing")
    if series.period and series.period > max(len(y), MAX_PERIOD):
        raise ValueError(
            f"period is {series.period:,}, but the series has {len(y):,} values: "
            "give the number of values in one season, such as 12 for months"
        )
    return series.period or find_period(np.interp(np.arange(known[0], len(y)), known, y[known]))


def _bounds_of(y: np.ndarray, settings: Settings) -> tuple[float, float]:
    """By default a series keeps those that it has kept so far: 0, and for a percentage 100."""
    if settings.bounds is not None:
        return limits_of(settings.bounds)
    if np.nanmin(y) < 0:
        return -np.inf, np.inf
    return 0, 100 if settings.percent and np.nanmax(y) <= 100 else np.inf


def _recent(
    series: TimeSeries, start: int, period: int, settings: Settings
) -> tuple[TimeSeries, Timeline, int]:
    """The part of a series that is used, without any test values; and where that starts."""
    n, horizon = len(series.train), settings.horizon
    timeline = Timeline.of(series, period, horizon, settings.holidays)
    if has_calendar(timeline) and timeline.days <= 1:
        start = max(start, np.flatnonzero(~np.isnan(series.train))[-_MOST_ROWS:][0])
    if not start:
        return series.known_at(n, horizon), timeline, 0
    series = series.known_at(n, horizon, start)
    return series, Timeline.of(series, period, horizon, settings.holidays), start


def prepare(series: TimeSeries, settings: Settings) -> tuple[Prepared, Evidence | None]:
    period, horizon, y = period_of(series), settings.horizon, series.train
    bounds = _bounds_of(y, settings)
    floored = bounds[0] >= 0  # so that 0 means that nothing happened
    if floored and np.nanmin(y) < 0:  # a return, among sales
        series, y = replace(series, y=series.y.clip(0)), y.clip(0)
    start = start_of(y) if floored else int(np.argmax(~np.isnan(y)))
    series, timeline, start = _recent(series, start, period, settings)
    n, drivers = len(series), read_drivers(series, timeline)
    by_dates = settings.recipe.calendar and has_calendar(timeline)
    blocks = [*calendar_blocks(timeline, by_dates), *drivers.blocks]

    y = sizes = series.y
    closed = np.zeros(timeline.length, bool)
    if floored:
        closed = closed_rows(series, timeline, settings.closing)
        y = np.where(closed[:n] & (y == 0), np.nan, y)
        sizes = np.where(y == 0, np.nan, y)
    intermittent = floored and is_intermittent(y)
    n_sales = np.sum(~np.isnan(sizes))
    chance = occurrence(y, blocks, horizon) if floored and n_sales >= MIN_LENGTH else None
    if n_sales < (_FEWEST_SALES if intermittent else MIN_LENGTH):
        plain, share = fit_plain(y, sizes, horizon)
        # The recent share of sales goes with their recent mean, unless they keep to a season.
        zeros = Zeros(closed[n:], chance if chance and chance.effects else share, intermittent)
        return Prepared(plain, zeros, bounds, period), None
    zeros = Zeros(closed[n:], chance, intermittent)
    scale = _scale_of(sizes, floored, by_dates, period, settings)
    history, evidence = _history(sizes, start, scale, blocks, drivers, timeline, settings)
    return Prepared(history, zeros, bounds, period), evidence


def _scale_of(
    sizes: np.ndarray, positive: bool, by_dates: bool, period: int, settings: Settings
) -> Scale:
    may_be_spiky = by_dates and len(sizes) >= max(_FEWEST_FOR_SPIKES, 4 * period)
    if may_be_spiky and positive and settings.robust:  # no outlier or shift may decide the scale
        odd, shift = _breaks(np.log(sizes), period, True)
        sizes = np.where(odd, np.nan, sizes / np.exp(shift))
    logs = positive and settings.recipe.logs
    return Scale.of(sizes, period, logs, may_be_spiky, settings.shared.get(period, {}))


def _history(
    sizes: np.ndarray,
    start: int,
    scale: Scale,
    blocks: Sequence[Block],
    drivers: Drivers,
    timeline: Timeline,
    settings: Settings,
) -> tuple[History, Evidence | None]:
    """Take out the effects; then the outliers and shifts, since a holiday is neither."""
    n, period, recipe, logged = timeline.n, timeline.period, settings.recipe, scale.kind == "log"
    z, shared = scale.forth(sizes), settings.shared.get(period, {}).get(scale.kind, {})
    effects, total = _effects(z, blocks, shared, settings.horizon)
    odd, shift = np.zeros(n, bool), np.zeros(n)
    if settings.robust:
        odd, shift = _breaks(z - total[:n], period, logged)
        z = z - shift
    if odd.mean() > _FEW_OUTLIERS or shift.any():
        effects, total = _effects(np.where(odd, np.nan, z), blocks, shared, settings.horizon)
    trusted, rest = ~np.isnan(z) & ~odd, z - total[:n]
    if not trusted.all():
        rest = filled(np.where(trusted, rest, np.nan), period)

    by_dates = recipe.calendar and has_calendar(timeline)
    kind = Kind(period, recipe.long_memory and (by_dates or period >= HOURLY))
    remainder = Remainder(rest, trusted, logged, kind, total, effects.optimism if effects else 1.0)
    by_hour = by_dates and recipe.by_hour and steps_in_a_day(timeline)
    excess = np.where(odd, z - total[:n] - rest, 0)
    expected = scale.back(scale.forth(sizes[odd]) - excess[odd])
    several = np.count_nonzero(odd[1:] & ~odd[:-1]) > 1  # one is an accident, and more a habit
    counted = sizes[trusted | (odd & several)]
    history = History(
        remainder,
        scale,
        effects={name: part[n:] for name, part in effects.parts.items()} if effects else {},
        leading=drivers.leading,
        hourly=_hourly(remainder, scale, effects, drivers, timeline) if by_hour else None,
        records=(counted.min(), counted.max()),
        distrusted=dict(zip((start + np.flatnonzero(odd)).tolist(), expected.tolist())),
        jump=_jump(excess, shift),
        recurring=excess if several else None,
    )
    return history, effects.evidence if effects else None


def _breaks(z: np.ndarray, period: int, logged: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which values are outliers, and the effect of any shifts."""
    odd = find_outliers(z, period, logged)
    return odd, shift_effect(np.where(odd, np.nan, z), period)


def _jump(excess: np.ndarray, shift: np.ndarray) -> Jump:
    """To a distrusted last value; or else back from the last shift, by the rule of succession."""
    if excess[-1] or not shift.any():
        return Jump(float(np.clip(excess[-1], -30, 30)), _LAST_IS_REAL)
    before = np.flatnonzero(shift)[-1]
    return Jump(shift[before], 1 / (len(shift) - before + 1))


def _effects(
    z: np.ndarray, blocks: Sequence[Block], shared: Shared, horizon: int
) -> tuple[Effects | None, np.ndarray]:
    """The regression, if there is anything to find; and its total."""
    if all(block.part == UNUSED for block in blocks) or np.nanmin(z) == np.nanmax(z):
        return None, np.zeros(len(z) + horizon)
    effects = fit_effects(z, blocks, shared, horizon)
    return effects, sum(effects.parts.values(), np.zeros(len(z) + horizon))


def _hourly(
    remainder: Remainder,
    scale: Scale,
    effects: Effects | None,
    drivers: Drivers,
    timeline: Timeline,
) -> Hourly:
    """The cycles and the planned numbers are learnt anew. Rarer effects stay as they were found."""
    parts, n = effects.parts if effects else {}, timeline.n
    anew = [part for part in parts if part in ("day", "week", "year", *drivers.numbers)]
    kept = sum((parts[part] for part in parts if part not in anew), np.zeros(timeline.length))
    known = responses(drivers, effects.coefficients) if effects else []
    z = remainder.z + sum(parts[part][:n] for part in anew)
    found = hourly_forecast(z, remainder.trusted, scale, known, timeline)
    return found._replace(forecast=found.forecast + kept[n:][: len(found.forecast)])
