"""A fit's settings. Users get all of the recipe, and some studies leave out an ingredient.

studies/design_sets.py says on which values the constants in this package were chosen.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from math import inf

from tsval.autogears.constants import Constants
from tsval.autogears.effects import Shared

GROUPS = ("trend", "level", "season")
Bounds = tuple[float | None, float | None]


def limits_of(bounds: Bounds) -> tuple[float, float]:
    low, high = bounds
    return -inf if low is None else float(low), inf if high is None else float(high)


def check_bounds(bounds: Bounds) -> None:
    try:
        low, high = limits_of(bounds)
    except (TypeError, ValueError):
        low = high = 0
    if not low < high:
        raise ValueError(
            f"bounds is {bounds!r}: give a lower bound and a higher one, such as (0, 100), with "
            "None for a side that has none"
        )


@dataclass(frozen=True)
class Recipe:
    logs: bool = True
    groups: tuple[str, ...] = GROUPS
    pool: bool = True
    own_fit: bool = True
    shrink: bool = True
    average: bool = True
    benchmarks: bool = True
    long_memory: bool = True
    network: bool = True
    calendar: bool = True
    by_hour: bool = True
    constants: Constants = field(default_factory=Constants)


@dataclass(frozen=True)
class Settings:
    horizon: int
    holidays: str | None = None
    robust: bool = True
    bounds: Bounds | None = None
    percent: bool = False  # whether the values were written with that sign
    recipe: Recipe = field(default_factory=Recipe)
    # What a panel has taught:
    closing: Collection[Hashable] = ()
    shared: Mapping[int, Mapping[str, Shared]] = field(default_factory=dict)  # by period and scale
