"""AutoGears on fev-bench (Shchur et al., 2025). The `fev` package cuts the windows and scores."""

import hashlib
import math
import os
from collections import Counter
from collections.abc import Sequence
from glob import escape, glob
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tsval.checks import import_extra
from tsval.data.sources import GITHUB
from tsval.runner import Runner
from tsval_book.studies.fev_forecasts import DECILES, MEDIAN, Problem, with_rivals
from tsval_book.studies.study import Batch, Study

if TYPE_CHECKING:
    from fev import EvaluationWindow

OFFICIAL = f"{GITHUB}/autogluon/fev/v0.10.0/benchmarks/fev_bench/tasks.yaml"
MEASURES = ("mase", "quantile_loss")

# Picked from a larger trial so as to include its worst cases: no random sample of the 100.
TWELVE = {
    "rohlik_orders_1D": "grocery orders, daily",
    "hierarchical_sales_1D": "pasta sales, daily",
    "hierarchical_sales_1W": "pasta sales, weekly",
    "favorita_transactions_1D": "transactions, daily",
    "favorita_transactions_1W": "transactions, weekly",
    "favorita_transactions_1M": "transactions, monthly",
    "uci_air_quality_1H": "air quality, hourly",
    "uci_air_quality_1D": "air quality, daily",
    "australian_tourism": "tourism, quarterly",
    "world_co2_emissions": "CO₂, yearly",
    "fred_md_2025/cee": "US economy, 3 series",
    "fred_md_2025/macro": "US economy, 51 series",
}


class _Window(NamedTuple):
    task: dict
    number: int
    checksums: list[str]  # of any local files, so that a checkpoint does not outlive its data


def _fev() -> ModuleType:
    return import_extra("fev", "fev")


def _own_task_file() -> Path | None:
    root = os.environ.get("TSVAL_DATA")
    path = Path(root or "", "fev", "tasks.yaml")
    return path if root and path.is_file() else None


def read_tasks(source: str | Path) -> list[dict]:
    """The tasks in a file or at an address. Data in a folder beside a file are not downloaded."""
    fev = _fev()
    try:
        tasks = [task.to_dict() for task in fev.Benchmark.from_yaml(source).tasks]
    except (ValueError, KeyError, TypeError, AssertionError) as error:
        raise ValueError(
            f"cannot read fev tasks from {source} ({error.__context__ or error}): "
            "name a YAML file with a list `tasks`, or its address"
        ) from None
    if not tasks:
        raise ValueError(f"{source} lists no tasks: add one")
    uses: Counter[str] = Counter()
    for task in tasks:
        name = task["task_name"]
        uses[name] += 1
        if uses[name] > 1:  # fev names a task after its data, which two tasks may share
            task["task_name"] = f"{name} ({uses[name]})"
        if task["dataset_config"]:
            folder = Path(source).absolute().parent / task["dataset_config"]
            if any(folder.glob("*.parquet")):
                task.update(dataset_path=f"{escape(str(folder))}/*.parquet", dataset_config=None)
    return tasks


def _windows(task: dict) -> list[Batch]:
    files = sorted(glob(task["dataset_path"])) if task["dataset_config"] is None else []
    checksums = [hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in files]
    return [
        Batch(f"{task['task_name']} {number + 1}", _Window(task, number, checksums))
        for number in range(task["num_windows"])
    ]


def _problem(window: "EvaluationWindow") -> Problem:
    """Each target column of each item becomes a series, with that item's covariates as drivers."""
    past, future, _ = _fev().convert_input_data(window, adapter="pandas")
    covariates = window.known_dynamic_columns + window.past_dynamic_columns

    def series_of(frame: pd.DataFrame, target: str) -> pd.DataFrame:
        columns = {
            "unique_id": f"{target}: " + frame[window.id_column],
            "ds": frame[window.timestamp_column],
        }
        if target in frame:
            columns["y"] = frame[target]
        # The prefix keeps a covariate from taking a name such as "y".
        columns |= {f"driver {name}": _filled(frame[name]) for name in covariates if name in frame}
        return pd.DataFrame(columns)

    past, future = (
        pd.concat([series_of(frame, name) for name in window.target_columns], ignore_index=True)
        for frame in (past, future)
    )
    # AutoGears fills a few gaps in a plan, but refuses one that ends early or is mostly blank.
    known = future.columns.drop(["unique_id", "ds"])
    future[known] = future.groupby("unique_id")[known].ffill()
    future[known] = future.groupby("unique_id")[known].bfill()
    return Problem(past, future, window.horizon)


def _filled(covariate: pd.Series) -> pd.Series:
    """A blank among labels, such as the names of holidays, is a label of its own."""
    if pd.api.types.is_numeric_dtype(covariate):
        return covariate
    return covariate.astype(object).where(covariate.notna(), "none").astype(str)


def _predictions(deciles: np.ndarray, targets: Sequence[str]) -> dict[str, list[dict]]:
    """The layout that `fev` asks for: by target column, then by item."""
    keys = [str(level) for level in DECILES]
    return {
        target: [{"predictions": item[MEDIAN], **dict(zip(keys, item))} for item in items]
        for target, items in zip(targets, np.split(deciles, len(targets)))
    }


def _scores(batch: Batch) -> pd.DataFrame:
    fev, (settings, number, _) = _fev(), batch.members
    task = fev.Task(**settings | {"quantile_levels": DECILES})
    window = task.get_window(number, num_proc=1)
    forecasts, failed, reason = with_rivals(_problem(window), task.seasonality)
    metrics, rows = [fev.metrics.MASE(), fev.metrics.SQL()], []
    actual = window.get_ground_truth().with_format("numpy")
    truth = np.vstack([np.array(list(actual[name]), float) for name in task.target_columns])
    seen = ~np.isnan(truth)
    for model, deciles in forecasts.items():
        checked = task.clean_and_validate_predictions(_predictions(deciles, task.target_columns))
        scores = window.compute_metrics(checked, metrics, task.seasonality, DECILES)
        row = {"model": model, "mase": scores["MASE"], "quantile_loss": scores["SQL"]}
        row["coverage_80"] = ((deciles[:, 0] <= truth) & (truth <= deciles[:, -1]))[seen].mean()
        row |= {"forecasts": len(deciles), "failed": 0, "note": ""}
        if model == "AutoGears":
            row |= {"failed": failed, "note": reason}
        rows.append(row)
    is_last = number == task.num_windows - 1  # a task's series are counted once
    return pd.DataFrame(rows).assign(n_series=len(forecasts["AutoGears"]) if is_last else 0)


def run(runner: Runner, tasks: str | Path | None = None) -> pd.DataFrame:
    """MASE, scaled quantile loss and the coverage of 80% intervals, by task, window and model.

    tasks: a task file, or its address. The default is the twelve tasks of the stored result, from
        `$TSVAL_DATA/fev/tasks.yaml` or else from the official file.
    """
    source = tasks or _own_task_file() or OFFICIAL
    chosen = read_tasks(source)
    if tasks is None:
        chosen = [task for task in chosen if task["task_name"] in TWELVE]
        if missing := set(TWELVE) - {task["task_name"] for task in chosen}:
            raise ValueError(
                f"{source} lacks the task {min(missing)}: add it, or score that file as it is "
                "with fev_bench.run(runner, tasks=FILE)"
            )
    windows = [window for task in chosen for window in _windows(task)]
    names = {window.id: window.members.task["task_name"] for window in windows}
    table = runner.stack(_scores, windows)
    table.insert(1, "task", table["unique_id"].map(names))
    return table


def by_task(table: pd.DataFrame, measure: str = "mase") -> pd.DataFrame:
    """The mean over windows, as `fev` takes it, by task and model. NaN if a window was lost."""
    means = table.pivot_table(measure, "task", "model", sort=False)
    lost = table.loc[table[measure].isna(), "task"]
    return means.drop(lost, errors="ignore").reindex(table["task"].unique())


STUDIES = {
    "auto_gears_fev": Study(
        run, "tasks of fev-bench: 12, or all 100", full={"tasks": OFFICIAL}, full_cost=math.nan
    ),
    "auto_gears_fev_blind": Study(run, "12 tasks of fev-bench, frozen", frozen_at="43b4733"),
}
