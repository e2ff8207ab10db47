"""AutoGears' ingredients, for the studies that leave one out. Users get them all.

studies/design_sets.py says on which values the constants in this package were chosen.
"""

from dataclasses import dataclass

GROUPS = ("trend", "level", "season")


@dataclass(frozen=True)
class Recipe:
    logs: bool = True
    groups: tuple[str, ...] = GROUPS
    pool: bool = True
    own_fit: bool = True
    shrink: bool = True
    refit: bool = True
    average: bool = True
    long_memory: bool = True
    network: bool = True
    calendar: bool = True
    by_hour: bool = True
