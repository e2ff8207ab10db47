"""Whether there will be a sale at all. How large it is gets a forecast of its own (Croston, 1972).

Zeros before the start, and those of a closed day, are told from luck by their chance. Any others
give a probability, which is weighed as every forecast here is.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tsval.autogears.columns import Block
from tsval.autogears.effects import fit_effects
from tsval.autogears.timeline import Timeline
from tsval.autogears.weights import earned, running_means
from tsval.series.collection import TimeSeries

_SIGNIFICANCE = 0.001  # the share of series in which luck may pass for a start, or for a closure
_INTERMITTENT = 0.25  # a share of zeros: about Syntetos and Boylan's 1.32 steps between sales
_MOST_LEVELS = 100  # of a driver that can close a series
_FEWEST_IN_A_PANEL = 30
_MEMORIES = (1.0, 4.0, 16.0, 64.0, np.inf)  # from the naive forecast to the mean
_PRIORS = (0.02, 0.05, 0.2, 0.4, 1.0)
_MOST_ERRORS = 1000  # at each lead; more add only time


class Occurrence(NamedTuple):
    """The probability of a value other than 0 at each step, were nothing closed, in parts."""

    level: np.ndarray
    effects: dict[Hashable, np.ndarray]

    @property
    def probability(self) -> np.ndarray:
        return np.clip(self.level + sum(self.effects.values()), 0, 1)


class Zeros(NamedTuple):
    closed: np.ndarray  # by lead
    occurrence: Occurrence | None  # None if no other zero is to be expected
    intermittent: bool


def is_intermittent(y: np.ndarray) -> bool:
    return bool(np.sum(y == 0) >= _INTERMITTENT * np.sum(~np.isnan(y)))


def _chance(n_zeros: int, others: np.ndarray) -> float:
    """That so many values are all 0, if they are like the `others`: Laplace's rule of succession.

    The rule starts from one sale and one zero. Here the sale is a real one, and the zero counts
    for less beside large sales, among which a zero is rarer than among sales of 1.
    """
    sales, more = others[others > 0], np.arange(n_zeros)
    zeros = len(others) - len(sales) + 1 / max(1, sales.min() if len(sales) else 1)
    return float(np.prod((zeros + more) / (zeros + len(sales) + more)))


def start_of(y: np.ndarray) -> int:
    """The first row that counts: the first sale, if the zeros before it are too many for luck."""
    rows = np.flatnonzero(~np.isnan(y))
    first = int(np.argmax(y[rows] != 0))
    opened = first and _chance(first, y[rows[first:]]) < _SIGNIFICANCE
    return int(rows[first if opened else 0])


def _driver_levels(series: TimeSeries, rows: int) -> Iterator[tuple[Hashable, np.ndarray]]:
    """The rows of each value of each driver that is known in advance and has few values."""
    for name in series.ahead:
        values = series.drivers[name][:rows]
        levels = values.categories if hasattr(values, "categories") else np.unique(values)
        if len(levels) <= _MOST_LEVELS:
            yield from (((name, level), np.asarray(values == level)) for level in levels)


def closing_levels(collection: Sequence[TimeSeries]) -> set[Hashable]:
    """The drivers' values at which a whole panel is zero. A series may not have met them yet."""
    zeros: dict[Hashable, list[np.ndarray]] = {}
    for series in collection:
        y = series.train
        for level, rows in _driver_levels(series, len(y)):
            zeros.setdefault(level, []).append(y[rows & ~np.isnan(y)] == 0)
    found = {level: np.concatenate(parts) for level, parts in zeros.items()}
    return {
        level for level, zero in found.items() if len(zero) >= _FEWEST_IN_A_PANEL and zero.all()
    }


def _groups(series: TimeSeries, timeline: Timeline) -> Iterator[tuple[Hashable, np.ndarray]]:
    """The rows that may be closed together: at a driver's value, a time or a holiday."""
    yield from _driver_levels(series, timeline.length)
    for places in timeline.places():
        yield from ((None, places == place) for place in np.unique(places))
    if timeline.days <= 1 and len(holidays := timeline.holidays(0).T):
        yield from ((None, rows > 0) for rows in (holidays.sum(axis=0), *holidays))


def closed_rows(series: TimeSeries, timeline: Timeline, shared: Collection[Hashable]) -> np.ndarray:
    """On past and future rows. A group is closed if its latest visits were too often all zero.

    The first of those visits suggests the closure, so only the later ones can bear it out.
    """
    y, closed = series.y, np.zeros(timeline.length, bool)
    groups = list(_groups(series, timeline)) if shared or np.any(y == 0) else []
    for name, rows in groups:
        unexplained, own = ~np.isnan(y) & ~closed[: len(y)], rows[: len(y)]
        sales = np.flatnonzero(own & (y > 0))
        since = np.arange(len(y)) > (sales[-1] if len(sales) else -1)
        zeros = np.flatnonzero(own & since & unexplained)
        visits = int(np.sum(np.diff(zeros) > 1))
        if name in shared and not len(sales):
            closed |= rows
        elif visits:
            others = y[zeros[0] :][(unexplained & ~own)[zeros[0] :]]
            closed |= rows & (_chance(visits, others) < _SIGNIFICANCE / len(groups))
    return closed


def occurrence(y: np.ndarray, blocks: Sequence[Block], horizon: int) -> Occurrence | None:
    """None if no value is 0. `y` has NaN where it is missing or closed."""
    if not np.any(y == 0):
        return None
    sold, effects = np.where(np.isnan(y), np.nan, y > 0), {}
    # The cycles may close a series, so they keep all their blocks; other parts only their first.
    named, parts = [], set()
    for block in blocks:
        part = block.part or "season"
        if part in ("season", "day", "week") or part not in parts:
            named.append(block._replace(part=part))
        parts.add(part)
    if named:
        effects = fit_effects(sold, named, {}, horizon, power=2).parts
    rest = sold - sum(effect[: len(y)] for effect in effects.values())
    rest = rest[~np.isnan(rest)]
    levels = np.array([running_means(rest, memory) for memory in _MEMORIES])[:, -_MOST_ERRORS:]
    rest = rest[-_MOST_ERRORS:]
    # Each lead has its own weights: a run of zeros may foretell tomorrow, and not next month.
    leads = np.arange(1, min(horizon, len(rest) // 2) + 1)
    losses = [np.mean((rest[lead:] - levels[:, :-lead]) ** 2, axis=1) for lead in leads]
    counts = (len(rest) - leads) / np.sqrt(leads)
    level = earned(np.sqrt(losses), _PRIORS, counts[:, None]) @ levels[:, -1]
    level = level[np.arange(horizon).clip(max=len(level) - 1)]
    # A run of zeros ends sooner or later: by the rule of succession, as likely as not in as long.
    run, steps = np.argmax(y[~np.isnan(y)][::-1] > 0), np.arange(1, horizon + 1)
    level = np.maximum(level, levels[-1, -1] * steps / (run + steps) * (run > 0))
    return Occurrence(level, {part: effect[len(y) :] for part, effect in effects.items()})
