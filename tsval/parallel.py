"""The one way to map a study over series: on local cores or Dask, with checkpoints."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from tsval import __version__
from tsval.data.checkpoints import Checkpoints
from tsval.data.keys import keys_of
from tsval.workers import is_at_work, locally, on_dask


@dataclass
class Runner:
    """Where and how a study runs. The numbers never depend on these settings.

    `scheduler` is a Dask scheduler's address; without one, `n_jobs` local processes work.
    With `strict`, a map in which every series fails raises an error. With `thrifty`, local
    workers start only once the work looks long enough to repay their start.
    """

    n_jobs: int = -1
    scheduler: str | None = None
    checkpoints: str | Path | None = None
    strict: bool = False
    thrifty: bool = False
    cpu_seconds: float = field(default=0.0, init=False)  # of all series, resumed ones too

    def map(self, function: Callable, collection: Sequence, **settings: Any) -> pd.DataFrame:
        """Stack `function(series, **settings)` over a collection, each table under `unique_id`.

        A series that raises, or kills its worker, gets one row whose `note` says why.
        """
        store = Checkpoints(self.checkpoints) if self.checkpoints else None
        keys = keys_of(__version__, function, settings, collection) if store else []
        done: dict[int, pd.DataFrame | str] = {}
        for i, key in enumerate(keys):
            if store and (table := store.load(key)) is not None:
                done[i] = table
        pending = {i: series for i, series in enumerate(collection) if i not in done}
        nested = is_at_work()
        run = (
            partial(on_dask, self.scheduler)
            if self.scheduler and not nested
            else partial(locally, 1 if nested else self.n_jobs, self.thrifty)
        )
        hidden = nested or None  # None hides the bar where there is no terminal
        bar = tqdm(total=len(collection), initial=len(done), delay=2, disable=hidden, leave=False)
        with bar:
            for i, outcome in run(partial(function, **settings), pending):
                done[i] = outcome
                if store and not isinstance(outcome, str):
                    store.save(keys[i], outcome)
                bar.update()
        if self.strict and done and all(isinstance(outcome, str) for outcome in done.values()):
            raise ValueError(f"all {len(done)} series failed; {collection[0].id}: {done[0]}")
        return self._stack([series.id for series in collection], done)

    def _stack(self, ids: list, done: dict[int, pd.DataFrame | str]) -> pd.DataFrame:
        tables = []
        for i in range(len(ids)):
            outcome = done[i]
            table = pd.DataFrame({"note": [outcome]}) if isinstance(outcome, str) else outcome
            self.cpu_seconds += table.attrs.pop("cpu_seconds", 0.0)
            tables.append(table)
        stacked = pd.concat(tables, ignore_index=True)
        stacked.insert(0, "unique_id", [id_ for id_, t in zip(ids, tables) for _ in range(len(t))])
        notes = stacked.pop("note").fillna("") if "note" in stacked else ""
        return stacked.assign(note=notes)


def warn_of_notes(table: pd.DataFrame) -> None:
    """Count the series that a result has notes on, so that none is lost in silence."""
    noted = table[table["note"] != ""]
    if len(noted):
        warnings.warn(
            f"{noted['unique_id'].nunique()} of {table['unique_id'].nunique()} series lack some "
            f"results; the first is {noted['unique_id'].iloc[0]}: {noted['note'].iloc[0]}",
            stacklevel=3,
        )
