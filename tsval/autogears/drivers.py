"""A series' drivers as columns: planned ones for the regression, and others as they stand."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsval.autogears.columns import Block, category_blocks, number_blocks
from tsval.autogears.timeline import Timeline
from tsval.series.collection import Driver, TimeSeries

_MOST_CATEGORIES = 50
_FARTHEST = 2  # ranges beyond a driver's past values, past which its effect is held


class Drivers(NamedTuple):
    blocks: list[Block]  # of those that are known in advance
    numbers: list[Hashable]  # the parts of the numerical ones among them
    leading: list[tuple[Hashable, np.ndarray]]  # the part and a column, of those known only so far


def read_drivers(series: TimeSeries, timeline: Timeline) -> Drivers:
    found, n = Drivers([], [], []), timeline.n
    for name, values in series.drivers.items():
        part, ahead = ("driver", name), name in series.ahead
        _check(name, values, timeline, ahead)
        values = _without_gaps(values[: timeline.length if ahead else n])
        if pd.isna(values[0]):
            continue
        is_number = isinstance(values, np.ndarray) and len(np.unique(values[:n])) > 2
        columns, labels = (_standard(values, n), []) if is_number else _dummies(name, values, n)
        if not ahead:
            found.leading.extend((part, x) for x in columns.T if np.ptp(x))
        elif is_number:
            found.blocks.extend(number_blocks(part, columns, timeline))
            found.numbers.append(part)
        else:
            found.blocks.extend(category_blocks(part, columns, labels, timeline))
    return found


def responses(drivers: Drivers, coefficients: np.ndarray) -> list[np.ndarray]:
    """For each planned number that has an effect: its curve if it has one, or else itself.

    The drivers' coefficients are the last.
    """
    ends = np.cumsum([0, *(block.values.shape[1] for block in drivers.blocks)])
    betas = np.split(coefficients[len(coefficients) - ends[-1] :], ends[1:-1])
    found = []
    for part in drivers.numbers:
        own = {b.name: (b.values, beta) for b, beta in zip(drivers.blocks, betas) if b.part == part}
        (line, slope), (bends, changes) = own["line"], own["curve"]
        if any(beta.any() for _, beta in own.values()):
            found.append(line @ slope + bends @ changes if changes.any() else line[:, 0])
    return found


def _check(name: str, values: Driver, timeline: Timeline, ahead: bool) -> None:
    if isinstance(values, np.ndarray) and np.isinf(values).any():
        raise ValueError(f"the driver {name} has an infinite value: replace it with NaN")
    needed = timeline.length - timeline.n
    if ahead and (given := np.sum(~pd.isna(values[timeline.n : timeline.length]))) < needed:
        raise ValueError(
            f"the driver {name} has {given} of its next {needed} values: give the rest, or none "
            "if it is not known in advance, or lower the horizon"
        )


def _without_gaps(values: Driver) -> Driver:
    return pd.Series(values).ffill().bfill().values if pd.isna(values).any() else values


def _standard(x: np.ndarray, n: int) -> np.ndarray:
    past, reach = x[:n], _FARTHEST * np.ptp(x[:n])
    return (x.clip(past.min() - reach, past.max() + reach) - past.mean())[:, None] / past.std()


def _dummies(name: str, values: Driver, n: int) -> tuple[np.ndarray, list]:
    """A column for each value but the usual one; a switch has one, which is usually 0."""
    if isinstance(values, np.ndarray):
        low, high = values[:n].min(), values[:n].max()
        low, high = (0, high or 1) if low == high else (low, high)
        on = ((values - low) / (high - low)).clip(-_FARTHEST, 1 + _FARTHEST)
        return (on - (on[:n].mean() > 0.5))[:, None], ["on"]
    counts = np.bincount(values.codes[:n], minlength=len(values.categories))
    if np.count_nonzero(counts) > max(_MOST_CATEGORIES, n // 2):
        raise ValueError(
            f"the driver {name} has {np.count_nonzero(counts)} different texts in {n} rows: "
            "make it a number, or group them"
        )
    met = np.unique(values.codes)
    others = met[met != counts.argmax()]
    others = np.sort(others[np.argsort(-counts[others], kind="stable")[:_MOST_CATEGORIES]])
    return 1.0 * (values.codes[:, None] == others), list(values.categories[others])
