"""AutoGears against three plain benchmarks, on made-up series whose best forecast is known.

A cell is one process, at one length and spacing. Each series is fitted alone. A rule that misfires
shows here as a cell that is well behind the best benchmark.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsval.autogears import AutoGears
from tsval.runner import Runner
from tsval_book.studies.study import Batch, Study

BENCHMARKS = ["naive", "seasonal naive", "mean"]
SHORT = 50  # with fewer values, a cell may be further behind
TOLERANCE, TOLERANCE_IF_SHORT = 1.05, 1.15


class Spacing(NamedTuple):
    freq: str
    period: int
    horizon: int
    lengths: tuple[int, ...]


SPACINGS = {
    "yearly": Spacing("YS", 1, 6, (15, 60)),
    "quarterly": Spacing("QS", 4, 8, (20, 80)),
    "monthly": Spacing("MS", 12, 12, (30, 60, 240)),
    "weekly": Spacing("W", 52, 13, (40, 110, 260)),
    "daily": Spacing("D", 7, 28, (35, 120, 400, 1000)),
    "hourly": Spacing("h", 24, 24, (120, 1000)),
}


class Draw(NamedTuple):
    """What a process is made from."""

    rng: np.random.Generator
    n: int  # past values
    period: int
    time: np.ndarray  # of past and future values
    noise: np.ndarray  # standard normal

    def season(self) -> np.ndarray:
        return np.sin(2 * np.pi * (self.time / self.period + self.rng.random()))

    def since_a_late_row(self) -> np.ndarray:
        """1 from a row in the last third of the past, and at least three values before its end."""
        return 1.0 * (self.time >= self.rng.integers(2 * self.n // 3, self.n - 2))


def _seasonal_walk(draw: Draw) -> np.ndarray:
    changes = draw.noise + 10 * draw.season() * (draw.time < draw.period)
    return 200 + lfilter([1], np.r_[1, np.zeros(draw.period - 1), -1], changes)


def _passing_shock(draw: Draw) -> np.ndarray:
    """It began about a season before the end, and halves at each step."""
    start = draw.n - min(max(draw.period, 6), draw.n // 2)
    return 100 + 5 * draw.noise + 150 * (draw.time >= start) * 0.5 ** np.abs(draw.time - start)


def _counts(rate: float) -> Callable[[Draw], np.ndarray]:
    return lambda draw: draw.rng.poisson(rate, len(draw.time))


PROCESSES: dict[str, Callable[[Draw], np.ndarray]] = {
    "noise": lambda draw: 100 + 10 * draw.noise,
    "noise about zero": lambda draw: draw.noise,
    "autoregression": lambda draw: 100 + 5 * lfilter([1], [1, -0.7], draw.noise),
    "walk": lambda draw: 100 * np.exp(0.02 * draw.noise.cumsum()),
    "walk with drift": lambda draw: 100 + (0.3 + draw.noise).cumsum(),
    "trend": lambda draw: 100 + 60 * draw.time / draw.n + 5 * draw.noise,
    "season": lambda draw: 100 + 20 * draw.season() + 5 * draw.noise,
    "seasonal walk": _seasonal_walk,
    "counts, 0.05": _counts(0.05),
    "counts, 0.3": _counts(0.3),
    "counts, 2": _counts(2),
    "counts, 20": _counts(20),
    "opening": lambda draw: draw.since_a_late_row() * (1000 + 50 * draw.noise),
    "shift": lambda draw: (
        100 + draw.rng.choice([-40, 60]) * draw.since_a_late_row() + 5 * draw.noise
    ),
    "shock": _passing_shock,
}
# These get four drivers of pure chance as well.
WITH_DRIVERS = {"noise, useless drivers": "noise", "walk, useless drivers": "walk"}
_SEASONAL = ("season", "seasonal walk")


@dataclass(frozen=True)
class Cell:
    process: str
    spacing: str
    length: int
    seeds: range

    def __len__(self) -> int:
        return self.length


def frame_of(cell: Cell, seed: int) -> pd.DataFrame:
    """One series with its future."""
    freq, period, horizon, _ = SPACINGS[cell.spacing]
    rng, total = np.random.default_rng([seed, cell.length, period]), cell.length + horizon
    draw = Draw(rng, cell.length, period, np.arange(total), rng.normal(size=total))
    y = PROCESSES[WITH_DRIVERS.get(cell.process, cell.process)](draw)
    frame = pd.DataFrame({"ds": pd.date_range("1950", periods=total, freq=freq), "y": 1.0 * y})
    if cell.process not in WITH_DRIVERS:
        return frame
    walks = rng.normal(size=(2, total)).cumsum(axis=1)
    kinds = rng.choice(list("abc"), total)
    return frame.assign(noise=rng.normal(size=total), kind=kinds, walk=walks[0], past=walks[1])


def _errors(cell: Cell, seed: int) -> np.ndarray:
    """By step: those of AutoGears, and of each benchmark."""
    (_, period, horizon, _), frame = SPACINGS[cell.spacing], frame_of(cell, seed)
    past, future, drivers = frame[:-horizon], frame[-horizon:], list(frame.columns[2:])
    model = AutoGears(period, drivers=drivers, point="mean" if is_counts(cell.process) else None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(past, horizon, future.drop(columns=["y", "past"]) if drivers else None)
    y = past["y"].to_numpy()
    forecasts = [
        model.forecast()["forecast"],
        y[-1:],
        y[-period if period <= len(y) else -1 :],
        [y.mean()],
    ]
    return future["y"].to_numpy() - np.array([np.resize(each, horizon) for each in forecasts])


def is_counts(process: str) -> bool:
    return process.startswith("counts")


def _losses(batch: Batch) -> pd.DataFrame:
    """The mean is asked of counts, and is judged by RMSE. The median is judged by MAE."""
    cell = batch.members
    errors = np.array([_errors(cell, seed) for seed in cell.seeds])
    power = 2 if is_counts(cell.process) else 1
    losses = np.mean(np.abs(errors) ** power, axis=(0, 2)) ** (1 / power)
    row = {"process": cell.process, "spacing": cell.spacing, "length": cell.length}
    row |= {"measure": "rmse" if power == 2 else "mae", "n_series": len(cell.seeds)}
    return pd.DataFrame([row | dict(zip(["AutoGears", *BENCHMARKS], losses))])


def cells(seeds: range) -> list[Cell]:
    return [
        Cell(process, name, length, seeds)
        for process, (name, spacing) in product([*PROCESSES, *WITH_DRIVERS], SPACINGS.items())
        for length in spacing.lengths
        if process not in _SEASONAL or 1 < spacing.period <= length / 2
    ]


def run(runner: Runner, n_series: int, first_seed: int = 0) -> pd.DataFrame:
    chosen = cells(range(first_seed, first_seed + n_series))
    units = [Batch(f"{cell.process}, {cell.length} {cell.spacing}", cell) for cell in chosen]
    return runner.stack(_losses, units)


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Each cell's error over that of its best benchmark, and whether that is within tolerance."""
    ratio = table["AutoGears"] / table[BENCHMARKS].min(axis=1)
    tolerance = np.where(table["length"] < SHORT, TOLERANCE_IF_SHORT, TOLERANCE)
    return table.assign(ratio=ratio, within=ratio <= tolerance)


STUDIES = {"auto_gears_processes": Study(run, "made-up processes", {"n_series": 100})}
