"""What a module declares, in its `STUDIES`, for each result that it stores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Study:
    """`run(runner, **parameters)` makes the table; `full` overrides them for the paper's size."""

    run: Callable[..., pd.DataFrame]
    data: str
    parameters: dict[str, object] = field(default_factory=dict)
    full: dict[str, object] = field(default_factory=dict)
    n_series: int | None = None  # where the table's units are not series, but origins, say
    full_cost: float = 1  # roughly how many times as long it takes with `full`
    needs: tuple[Callable[[], object], ...] = ()  # these fail if external data are missing
    frozen_at: str = ""  # the commit whose code a blind test scored; its result is never remade


@dataclass(frozen=True, eq=False)
class Batch:
    """A unit of work other than one series: several quick ones, or a window of a frame."""

    id: str
    members: Any  # whatever the study's function needs

    def __len__(self) -> int:
        return len(self.members)


def batches(collection: Sequence, size: int) -> list[Batch]:
    """Runs of `size` neighbouring series, each named by its first and last."""
    parts = [collection[start : start + size] for start in range(0, len(collection), size)]
    return [Batch(f"{part[0].id}..{part[-1].id}", part) for part in parts]


def raise_if_failed(table: pd.DataFrame, consequence: str) -> None:
    """For a study that sums over its units, and so needs them all."""
    failed = table[table["note"] != ""]
    if len(failed):
        first = failed.iloc[0]
        raise ValueError(f"{consequence}, as {first['unique_id']} failed: {first['note']}")


def needing(needs: tuple[Callable[[], object], ...], studies: dict[str, Study]) -> dict[str, Study]:
    """The studies, each with these loaders of external data as its `needs`."""
    return {name: replace(study, needs=needs) for name, study in studies.items()}
