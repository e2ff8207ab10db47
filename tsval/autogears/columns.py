"""The columns of the regression on calendar and drivers, in blocks that stand or fall together."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.autogears.timeline import Timeline

# The evidence that a block needs in order to stay, as the log of a Bayes factor.
LIKELY, POSSIBLE, UNLIKELY = 0.0, 3.0, 5.0
UNUSED = ""  # the part of a block that only keeps the others' estimates honest
SHORT_SEASON = 2.5  # with fewer cycles than this, the equations' own terms cannot learn a season
FEWEST_CYCLES = 1.5
_RUN_UP = (
    0,
    7,
    15,
    30,
)  # days before a moving holiday that bound its last week, fortnight and month


class Block(NamedTuple):
    part: Hashable  # of the explanation: one of ours, or ("driver", its name)
    name: str
    values: np.ndarray  # by row and column
    needs: float = LIKELY
    labels: Sequence[Hashable] | None = None  # of the columns, where their places may differ


def _waves(share: np.ndarray, first: int, last: int, without: Sequence[int] = ()) -> np.ndarray:
    angles = 2 * np.pi * np.outer(share, np.setdiff1d(np.arange(first, last + 1), without))
    return np.hstack([np.sin(angles), np.cos(angles)])


def _bands(part: str, share: np.ndarray, ends: Sequence[int], most: int) -> Iterator[Block]:
    """Ever quicker waves. A smooth cycle needs only the first."""
    for first, last in zip([0, *ends], ends):
        if first < most:
            monthly = (12, 24) if part == "year" else ()  # those are the month's
            yield Block(
                part, f"waves to {last}", _waves(share, first + 1, min(last, most), monthly)
            )


def _dummies(codes: np.ndarray, count: int) -> np.ndarray:
    return 1.0 * (codes[:, None] == np.arange(count))


def _crossed(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def _lately(timeline: Timeline, share: float) -> np.ndarray:
    return _fading(timeline.n, timeline.length, share)


def _fading(n: int, length: int, share: float) -> np.ndarray:
    """1 from the last value on, and fading back into the past over this share of it."""
    return np.exp(-(n - 1 - np.arange(length)).clip(0) / (share * n))[:, None]


def trend_blocks(n: int, length: int) -> Iterator[Block]:
    """The level's own moves, for which a driver that happens to drift must not get the credit."""
    yield Block(UNUSED, "trend", np.linspace(-1, 1, length)[:, None])
    yield Block(
        UNUSED, "lately", np.hstack([_fading(n, length, s) for s in (0.05, 0.25)]), POSSIBLE
    )


def _week(timeline: Timeline) -> Iterator[Block]:
    weekdays = _dummies(timeline.weekday, 7) - 1 / 7
    if timeline.span >= 7 * FEWEST_CYCLES:
        yield Block("week", "weekdays", weekdays)
    if timeline.span >= 90:
        yield Block("week", "weekdays lately", weekdays * _lately(timeline, 0.25), POSSIBLE)
    if timeline.days < 1 and timeline.span >= FEWEST_CYCLES:
        clock, most = timeline.share_of("D"), round(0.5 / timeline.days)
        yield from _bands("day", clock, (3, 12, 24), most)
        if timeline.span >= 7 * FEWEST_CYCLES:
            weekend = weekdays[:, 5:].sum(axis=1, keepdims=True)
            yield Block("week", "weekend's hours", weekend * _waves(clock, 1, min(most, 12)))
            yield Block(
                "week", "weekdays' hours", _crossed(weekdays, _waves(clock, 1, min(most, 3)))
            )


def _month(timeline: Timeline) -> Iterator[Block]:
    months = timeline.dates.astype("M8[M]")
    day, left = (timeline.dates - months).astype(int), (months + 1 - timeline.dates).astype(int) - 1
    yield Block("month", "waves", _waves(timeline.share_of("M"), 1, 3), POSSIBLE)
    if timeline.days == 1:
        yield Block("month", "days", _dummies(day, 31) - 1 / 31, POSSIBLE)
        first = np.busday_offset(months.astype("M8[D]"), 0, "forward")  # working days
        last = np.busday_offset((months + 1).astype("M8[D]") - 1, 0, "backward")
        ends = np.column_stack(
            [_dummies(day, 3), _dummies(left, 3), timeline.dates == first, timeline.dates == last]
        )
        yield Block("month", "turn", ends, POSSIBLE)


def _year(timeline: Timeline) -> Iterator[Block]:
    year = timeline.share_of("Y")
    most = 6 if timeline.days < 1 else min(26, round(182 / timeline.days))
    yield from _bands("year", year, (2, 6, 13, 26), most)
    if timeline.days < 1:
        hours = _waves(timeline.share_of("D"), 1, min(4, round(0.5 / timeline.days)))
        yield Block("year", "hours", _crossed(_waves(year, 1, 2), hours))
    if timeline.days <= 1:
        yield Block(
            "year", "weekends", _waves(year, 1, 2) * (timeline.weekday[:, None] >= 5), POSSIBLE
        )
    if timeline.days <= 7:  # from 12 December to 6 January, habits change from day to day
        new_year = (timeline.dates + 100).astype("M8[Y]")
        since = (timeline.dates - new_year).astype(int) + 20
        if timeline.days <= 1:
            yield Block("year", "turn", _dummies(since, 26), POSSIBLE)
            tents = (1 - np.abs(since[:, None] - np.arange(-12, 30, 4)) / 4).clip(0)
            yield Block("year", "run-up", tents, POSSIBLE)


def _moving(timeline: Timeline) -> dict[str, np.ndarray]:
    """The holidays that wander by more than a week. Any other is a part of the yearly cycle."""
    days = {
        name: (dates, dates - dates.astype("M8[Y]"))
        for name, dates in timeline.holiday_dates.items()
    }
    return {
        name: dates for name, (dates, of_year) in days.items() if np.ptp(of_year.astype(int)) > 7
    }


def _holidays_by_month(timeline: Timeline) -> Iterator[Block]:
    """A feast may lie a day or two from its day off, as Easter does, and so in another month."""
    seen = set()
    for after, (name, dates) in product((0, -1, 1, -2, 2, -7, -14), _moving(timeline).items()):
        counts = timeline.counts(dates + after)
        if counts.tobytes() not in seen:
            seen.add(counts.tobytes())
            yield Block("holidays", f"{after} from {name}", counts[:, None], POSSIBLE)


def _holidays_by_week(timeline: Timeline) -> Iterator[Block]:
    step = round(timeline.days)
    labels = [(after, name) for after in (-1, 0, 1) for name in timeline.holiday_dates]
    around = np.hstack([timeline.holidays(after * step) for after in (-1, 0, 1)])
    yield Block("holidays", "each", around, POSSIBLE, labels)


def _holidays(timeline: Timeline) -> Iterator[Block]:
    if timeline.days > 1:
        yield from (_holidays_by_month if timeline.days >= 28 else _holidays_by_week)(timeline)
        return
    names, on = list(timeline.holiday_dates), timeline.holidays(0)
    weekdays, working = _dummies(timeline.weekday, 7), timeline.weekday[:, None] < 5
    near = {after: timeline.holidays(after) for after in range(-7, 8)}
    any_ = {after: each.max(axis=1, keepdims=True, initial=0) for after, each in near.items()}
    ordinary = 1 - any_[0]
    yield Block("holidays", "any", any_[0] * np.hstack([working, weekdays[:, 5:]]))
    yield Block("holidays", "each", on * working, labels=names)
    yield Block("holidays", "each lately", on * working * _lately(timeline, 0.25), POSSIBLE, names)
    yield Block("holidays", "each at weekends", on * ~working, labels=names)
    yield Block("holidays", "around any", np.hstack([any_[k] * ordinary for k in near if k]))
    yield Block("holidays", "bridges", np.hstack([any_[k] * ordinary * weekdays for k in (-1, 1)]))
    for reach in (1, 2, 3) if timeline.days == 1 else (1,):
        labels = [(after, name) for after in (-reach, reach) for name in names]
        around = np.hstack([near[-reach], near[reach]]) * ordinary
        yield Block("holidays", f"{reach} from each", around, labels=labels)
    for name, dates in _moving(timeline).items():
        coming = np.append(dates, dates[-1] + 9999)[np.searchsorted(dates, timeline.dates)]
        spells = np.searchsorted(_RUN_UP, (coming - timeline.dates).astype(int)) - 1
        yield Block("holidays", f"before {name}", _dummies(spells, len(_RUN_UP) - 1), UNLIKELY)
    if timeline.days < 1:
        hours = _waves(timeline.share_of("D"), 1, min(4, round(0.5 / timeline.days)))
        yield Block("holidays", "hours", any_[0] * working * hours)


def has_calendar(timeline: Timeline) -> bool:
    """Whether its dates have more to tell than one season."""
    return timeline.days <= 7 and timeline.period > 1


@lru_cache(maxsize=4)
def calendar_blocks(timeline: Timeline, by_dates: bool) -> list[Block]:
    blocks: list[Block] = []
    period, n = timeline.period, timeline.n
    if by_dates:
        blocks += _week(timeline) if timeline.days <= 1 else ()
        blocks += _month(timeline) if timeline.span >= 120 else ()
        blocks += _year(timeline) if timeline.span >= 365 else ()
    elif period > 1 and n >= FEWEST_CYCLES * period:
        part = "season" if n < SHORT_SEASON * period else UNUSED
        share = (np.arange(timeline.length) - n) / period
        blocks += _bands(part, share, (1, 2, 6, 26), period // 2)
    return [*blocks, *(_holidays(timeline) if timeline.country else ())]


def _shifted(values: np.ndarray, lags: Sequence[int], period: int) -> np.ndarray:
    """Earlier rows, or for a negative lag later ones. Beyond the end, the last season repeats."""
    rows = np.arange(len(values))[:, None] - np.asarray(lags)
    rows = np.where(rows < len(values), rows, rows - max(period, 2)).clip(0, len(values) - 1)
    return values[rows].reshape(len(values), -1)


def number_blocks(part: Hashable, x: np.ndarray, timeline: Timeline) -> Iterator[Block]:
    """`x` is one column, in standard units."""
    past = x[: timeline.n]
    yield Block(part, "line", x, POSSIBLE)
    knots = np.quantile(past, [0.1, 0.3, 0.5, 0.7, 0.9])
    bends = np.abs(x - knots) - np.abs(knots)
    yield Block(part, "curve", bends, UNLIKELY)
    yield Block(part, "lag 1", _shifted(x, [1], 1), UNLIKELY)
    yield Block(part, "lags", _shifted(x, range(2, min(13, 3 + timeline.n // 15)), 1), UNLIKELY)
    if timeline.n >= 200:
        lately = np.hstack([x * _lately(timeline, share) for share in (0.05, 0.25)])
        yield Block(part, "lately", lately, UNLIKELY)
    if timeline.days < 1:
        yield Block(part, "hours", x * _waves(timeline.share_of("D"), 1, 2), UNLIKELY)
        means = pd.Series(x[:, 0]).groupby(timeline.dates).transform("mean").to_numpy()[:, None]
        yield Block(part, "daily mean", means, UNLIKELY)


def category_blocks(
    part: Hashable, dummies: np.ndarray, labels: list, timeline: Timeline
) -> Iterator[Block]:
    """`dummies` has a column for each value but the usual one."""
    yield Block(part, "each", dummies, POSSIBLE, labels)
    if len(labels) > 3:
        return
    lags = [1, 2, -1, -2]
    near = [(lag, label) for lag in lags for label in labels]
    yield Block(part, "around", _shifted(dummies, lags, timeline.period), UNLIKELY, near)
    if timeline.n >= 200:
        yield Block(part, "lately", dummies * _lately(timeline, 0.25), UNLIKELY, labels)
    if timeline.days <= 1 and len(labels) == 1:
        yield Block(part, "weekdays", dummies * (_dummies(timeline.weekday, 7) - 1 / 7), UNLIKELY)
    if timeline.days < 1 and len(labels) == 1:
        yield Block(part, "hours", dummies * _waves(timeline.share_of("D"), 1, 3), UNLIKELY)
