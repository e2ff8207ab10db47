"""From a series as it was given to what the candidates forecast."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsval.autogears.by_hour import Hourly, hourly_forecast, steps_in_a_day
from tsval.autogears.columns import Block, calendar_blocks
from tsval.autogears.drivers import Drivers, read_drivers, responses
from tsval.autogears.effects import Regression, fit_effects
from tsval.autogears.equations import Kind, Remainder
from tsval.autogears.interventions import shifts_and_shocks
from tsval.autogears.outliers import filled, find_outliers
from tsval.autogears.recent_mean import RecentMean, recent_mean
from tsval.autogears.recipe import Settings
from tsval.autogears.scale import Scale
from tsval.autogears.terms import HOURLY
from tsval.autogears.timeline import Timeline
from tsval.autogears.zeros import Support, closed_rows, is_intermittent, occurrence, start_of
from tsval.series.collection import TimeSeries
from tsval.series.period import find_period

MIN_LENGTH = 6  # values: the terms need five, and a rolling error one more
MAX_PERIOD = 10_080  # a week of minutes; a longer one needs a series to match
_FEWEST_SALES = 20  # of intermittent demand, whose sizes are too noisy for fewer to tell anything
_FEW_OUTLIERS = 0.003  # a share of the rows that hardly moves a robust fit
_MOST_ROWS = 9600  # of a calendar's past; older ones add only time
_FEWEST_FOR_SPIKES = 100  # values, from which the errors can choose between two scales
_LAST_STAYS = 0.1  # the probability that a last value stays, though odd or fading: a guess


class Jump(NamedTuple):
    """To another level that may yet prove right."""

    size: np.ndarray | float  # by lead, or one for all
    probability: float


@dataclass(frozen=True, eq=False)
class History:
    remainder: Remainder
    effects: dict[Hashable, np.ndarray]  # of the calendar and the planned drivers, by lead
    shock: np.ndarray  # what is left of any passing shocks, by lead
    leading: list[tuple[Hashable, np.ndarray]]  # the drivers that are known only so far
    hourly: Hourly | None
    records: tuple[float, float]  # the least and the greatest value
    distrusted: dict[int, float]  # by row, the value expected there
    jumps: list[Jump]
    recurring: np.ndarray | None  # by row, the outliers' excess, if there are several


class Prepared(NamedTuple):
    sizes: History | RecentMean  # of the values other than zeros
    support: Support
    regression: Regression | None = None  # only while a panel learns its effects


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


def prepare(series: TimeSeries, settings: Settings) -> Prepared:
    period, horizon, y = period_of(series), settings.horizon, series.train
    bounds = settings.bounds_of(y)
    floored = bounds[0] >= 0  # so that 0 means that nothing happened
    if floored and (y < 0).any():  # a return, among sales
        series, y = replace(series, y=series.y.clip(0)), y.clip(0)
    start = start_of(y) if floored else int(np.argmax(~np.isnan(y)))
    timeline = Timeline.of(series, period, horizon, settings.holidays)
    if timeline.has_calendar and timeline.days <= 1:
        start = max(start, np.flatnonzero(~np.isnan(y))[-_MOST_ROWS:][0])
    series = series.known_at(len(y), horizon, start)
    if start:
        timeline = Timeline.of(series, period, horizon, settings.holidays)
    n, drivers = len(series), read_drivers(series, timeline)
    blocks = [*calendar_blocks(timeline, settings.recipe.calendar), *drivers.blocks]

    y = sizes = series.y
    closed = np.zeros(timeline.length, bool)
    if floored:
        closed = closed_rows(series, timeline, settings.closing)
        y = np.where(closed[:n] & (y == 0), np.nan, y)
        sizes = np.where(y == 0, np.nan, y)
    intermittent, n_sales = floored and is_intermittent(y), np.count_nonzero(~np.isnan(sizes))
    has_zeros = floored and n_sales >= MIN_LENGTH and 0 in y
    chance = occurrence(y, blocks, horizon) if has_zeros else None
    support = Support(bounds, closed[n:], chance, intermittent)
    if n_sales < (_FEWEST_SALES if intermittent else MIN_LENGTH):
        mean, share = recent_mean(y, sizes, horizon)
        # The recent share of sales goes with their recent mean, unless they keep to a season.
        seasonal = chance and chance.effects
        return Prepared(mean, support if seasonal else support._replace(occurrence=share))
    scale = _scale_of(sizes, floored, timeline, settings)
    history, regression = _history(sizes, start, scale, blocks, drivers, timeline, settings)
    return Prepared(history, support, regression)


def _scale_of(sizes: np.ndarray, positive: bool, timeline: Timeline, settings: Settings) -> Scale:
    period, by_dates = timeline.period, settings.recipe.calendar and timeline.has_calendar
    may_be_spiky = by_dates and len(sizes) >= max(_FEWEST_FOR_SPIKES, 4 * period)
    if may_be_spiky and positive and settings.robust:  # no outlier or shift may decide the scale
        odd, shifts, shocks = _breaks(np.log(sizes), np.zeros(len(sizes)), period, True)
        sizes = np.where(odd, np.nan, sizes / np.exp(shifts + shocks))
    shared = [kind for own, kind in settings.shared if own == period]
    return Scale.of(sizes, period, positive and settings.recipe.logs, may_be_spiky, shared)


def _breaks(z: np.ndarray, effects: np.ndarray, period: int, logged: bool) -> tuple:
    """Which values are outliers; and the effects of the shifts, and of the shocks."""
    odd = find_outliers(z, period, logged)
    return odd, *shifts_and_shocks(np.where(odd, np.nan, z), effects, period)


def _history(
    sizes: np.ndarray,
    start: int,
    scale: Scale,
    blocks: Sequence[Block],
    drivers: Drivers,
    timeline: Timeline,
    settings: Settings,
) -> tuple[History, Regression | None]:
    """Take out the effects; then the outliers, shifts and shocks, since a holiday is none."""
    n, period, horizon, recipe = timeline.n, timeline.period, settings.horizon, settings.recipe
    z, shared = scale.forth(sizes), settings.shared.get((period, scale.kind), {})
    effects = fit_effects(z, blocks, shared, horizon)
    odd, (shifts, shocks) = np.zeros(n, bool), np.zeros((2, timeline.length))
    if settings.robust:
        odd, shifts, shocks = _breaks(z - effects.total[:n], effects.total, period, scale.logged)
    if shifts.any() or shocks.any() or odd.mean() > _FEW_OUTLIERS:
        z = z - shifts[:n] - shocks[:n]
        effects = fit_effects(np.where(odd, np.nan, z), blocks, shared, horizon)
    trusted, rest = ~np.isnan(z) & ~odd, z - effects.total[:n]
    mended = rest if trusted.all() else filled(np.where(trusted, rest, np.nan), period)

    by_dates = recipe.calendar and timeline.has_calendar
    kind = Kind(period, recipe.long_memory and (by_dates or period >= HOURLY))
    remainder = Remainder(mended, trusted, scale, kind, effects.total, effects.optimism)
    hourly = None
    if by_dates and recipe.by_hour and steps_in_a_day(timeline):
        numbers = responses(drivers, effects.coefficients)
        hourly = hourly_forecast(remainder, effects.parts, numbers, timeline)
    excess = np.where(odd, rest - mended, 0)
    distrusted = {
        start + row: float(scale.back(scale.forth(sizes[row]) - excess[row]))
        for row in np.flatnonzero(odd).tolist()
    }
    several = np.count_nonzero(odd[1:] & ~odd[:-1]) > 1  # one is an accident, and more a habit
    counted = sizes[trusted | (odd & several)]
    history = History(
        remainder,
        effects={name: part[n:] for name, part in effects.parts.items()},
        shock=shocks[n:],
        leading=drivers.leading,
        hourly=hourly,
        records=(counted.min(), counted.max()),
        distrusted=distrusted,
        jumps=_jumps(excess, shifts[:n], shocks[n - 1 :]),
        recurring=excess if several else None,
    )
    return history, effects.regression


def _jumps(excess: np.ndarray, shifts: np.ndarray, shocks: np.ndarray) -> list[Jump]:
    """To the last value as it stands; and back from the last shift, by the rule of succession.

    `shocks` start at the last value.
    """
    jumps = []
    if excess[-1] or shocks[0]:
        jumps.append(Jump(excess[-1] + shocks[0] - shocks[1:], _LAST_STAYS))
    for before in np.flatnonzero(shifts)[-1:]:
        jumps.append(Jump(shifts[before], 1 / (len(shifts) - before + 1)))
    return jumps
