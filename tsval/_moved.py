"""Modules that have moved since a release. Their old paths import the very same objects."""

import sys
from collections.abc import Callable, Collection
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# A package takes its modules along. One that moved again has a second entry, under its new path.
MOVED = {
    "tsval.autogears.adjustment": "tsval.autogears.history",
    "tsval.autogears.intermittent": "tsval.autogears.plain",
    "tsval.autogears.mishaps": "tsval.autogears.outliers",
    "tsval.cli.cells": "tsval_book.chapters.cells",
    "tsval.cli.chapters": "tsval_book.chapters.run",
    "tsval.cli.pages": "tsval_book.chapters.pages",
    "tsval.cli.studies": "tsval_book.study_command",
    "tsval.data.checkpoints": "tsval.runner.checkpoints",
    "tsval.data.keys": "tsval.runner.keys",
    "tsval.data.m3_entries": "tsval_book.studies.m3_entries_data",
    "tsval.data.public_benchmarks": "tsval_book.data.public_benchmarks",
    "tsval.data.reader": "tsval.reader",
    "tsval.data.results": "tsval_book.data.results",
    "tsval.evaluation.backtesting": "tsval.backtesting.loop",
    "tsval.evaluation.best_set": "tsval.backtesting.best_set",
    "tsval.evaluation.choice": "tsval.backtesting.choice",
    "tsval.evaluation.entrants": "tsval.backtesting.adapters",
    "tsval.evaluation.leaks": "tsval.backtesting.leaks",
    "tsval.evaluation.losses": "tsval.backtesting.losses",
    "tsval.evaluation.origins": "tsval.backtesting.origins",
    "tsval.evaluation.outlook": "tsval.backtesting.expected_loss",
    "tsval.evaluation.result": "tsval.backtesting.result",
    "tsval.evaluation.rolling": "tsval.backtesting.rolling",
    "tsval.gears.auto": "tsval.autogears",
    "tsval.models.boosting": "tsval.strategies.boosting",
    "tsval.models.load": "tsval_book.studies.gefcom_model",
    "tsval.models.named": "tsval.backtesting.named",
    "tsval.models.neighbours": "tsval.strategies.neighbours",
    "tsval.models.network": "tsval.strategies.network",
    "tsval.models.pool": "tsval_book.studies.model_selection_pool",
    "tsval.models.rolling": "tsval.evaluation.rolling",
    "tsval.models.selection": "tsval.evaluation.selection",
    "tsval.parallel": "tsval.runner.released",
    "tsval.plots.backtests": "tsval.backtesting.plots",
    "tsval.plots.charts": "tsval_book.figures.charts",
    "tsval.plots.scenarios": "tsval_book.figures.scenarios",
    "tsval.studies": "tsval_book.studies",
    "tsval.workers": "tsval.runner.workers",
    "tsval_book.studies.estimation": "tsval.evaluation.estimation",
    "tsval_book.studies.own_data": "tsval.own_data",
    "tsval_book.studies.protocol": "tsval.evaluation.protocol",
}


def new_path(name: str) -> str | None:
    """Where a module went, by its own move or its package's. None if it has not moved."""
    for old in sorted(MOVED, key=len, reverse=True):
        if name == old or name.startswith(f"{old}."):
            return MOVED[old] + name.removeprefix(old)
    return None


class OldPaths(MetaPathFinder, Loader):
    """It must come before Python's own finders, which would load a moved package's files again."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        new = new_path(name) if name.startswith("tsval") else None
        return ModuleSpec(name, self) if new and find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_path(module.__name__)))


def moved_names(old: str, new: str, names: Collection[str]) -> Callable[[str], object]:
    """A `__getattr__` for the module `old`, which finds some of its former names in `new`."""

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return getattr(import_module(new), name)

    return find
