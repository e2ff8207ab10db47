"""Load a stored result by name, or make it again."""

import pkgutil
import time
from importlib import import_module
from pathlib import Path

import pandas as pd

import tsval.studies
from tsval import __version__
from tsval.checks import check_choice
from tsval.data import results
from tsval.data.files import output_folder
from tsval.parallel import Runner
from tsval.studies.study import Study


def catalogue() -> dict[str, Study]:
    studies: dict[str, Study] = {}
    for module in pkgutil.iter_modules(tsval.studies.__path__, "tsval.studies."):
        studies |= getattr(import_module(module.name), "STUDIES", {})
    return studies


def remake(name: str, folder: Path, runner: Runner, full: bool = False) -> pd.DataFrame:
    """Run a study and store its table, with its record, in `folder`."""
    studies = catalogue()
    check_choice("study", name, studies)
    study = studies[name]
    parameters = study.parameters | (study.full if full else {})
    start, cpu_before = time.perf_counter(), runner.cpu_seconds
    table = study.run(runner, **parameters)
    units = table.drop_duplicates("unique_id")
    # Where a row sums up a batch of series, it says of how many.
    n_series = int(units["n_series"].sum()) if "n_series" in units else len(units)
    record = {
        "data": study.data,
        "parameters": parameters,
        "n_series": study.n_series or n_series,
        "n_with_notes": int(table.loc[table["note"] != "", "unique_id"].nunique()),
        "version": __version__,
        "seconds": round(time.perf_counter() - start, 1),
        "cpu_seconds": round(runner.cpu_seconds - cpu_before, 1),
        "command": f"tsval study {name}{' --full' * full}",
    }
    results.save(table, folder / f"{name}.parquet", record)
    return results.read(folder / f"{name}.parquet")


def load(name: str, full: bool = False, scheduler: str | None = None) -> pd.DataFrame:
    """The stored result, or with `full` a new one at full size, written to the output folder."""
    if not full:
        return results.read(results.FOLDER / f"{name}.parquet")
    out = output_folder() or Path("build")
    runner = Runner(scheduler=scheduler, checkpoints=out / "checkpoints")
    return remake(name, out / "results", runner, full=True)


def coverage(*tables: pd.DataFrame) -> pd.DataFrame:
    """What each stored table covers, and the command that makes it."""
    names = {"command": "made by", "data": "data", "n_series": "series", "n_with_notes": "noted"}
    records = pd.DataFrame([table.attrs for table in tables])
    return records[list(names)].rename(columns=names).set_index(["made by", "data"])
