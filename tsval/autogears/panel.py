"""Fit many series: learn what they share, then fit each one, on as many cores as there are."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from tsval.autogears import network
from tsval.autogears.equations import FEWEST_TO_POOL, Kind, pooled
from tsval.autogears.fits import Fit
from tsval.autogears.history import History, Prepared, prepare
from tsval.autogears.kernels import choose_path
from tsval.autogears.recipe import Settings
from tsval.autogears.shared import shared_effects
from tsval.autogears.size import Pool, size_forecast
from tsval.autogears.zeros import closing_levels
from tsval.runner import Failure, Runner
from tsval.runner.workers import one_thread
from tsval.series.collection import TimeSeries

_SAMPLE = 40  # series from which a panel's effects are learnt; more add only time
_FEWEST_TO_SHARE = 5
_VALUES_IN_A_BATCH = 20_000


def fit_panel(collection: Sequence[TimeSeries], settings: Settings, runner: Runner) -> list[Any]:
    """Each series' fit, or the reason why it has none."""
    n_values = sum(map(len, collection))
    size = max(1, _VALUES_IN_A_BATCH * len(collection) // max(1, n_values))
    choose_path(n_values, settings.horizon)
    with one_thread():  # so that sums run in the same order, here and in a worker
        if settings.recipe.pool and len(collection) >= FEWEST_TO_POOL:
            settings = _with_shared_effects(collection, settings)
        prepared = _each(runner, _without_regression, collection, size, settings=settings)
        pools = _pools(prepared, settings)
        return _each(runner, _fitted, prepared, size, settings=settings, pools=pools)


def _with_shared_effects(collection: Sequence[TimeSeries], settings: Settings) -> Settings:
    sample = collection[:: -(-len(collection) // _SAMPLE)]
    settings, panels = replace(settings, closing=closing_levels(sample)), defaultdict(list)
    for each in _attempts(sample, prepare, settings=settings):
        if isinstance(each, Prepared) and isinstance(each.sizes, History) and each.regression:
            series = each.sizes.remainder
            panels[series.kind.period, series.scale.kind].append(each.regression)
    large = {key: panel for key, panel in panels.items() if len(panel) >= _FEWEST_TO_SHARE}
    return replace(settings, shared={key: shared_effects(panel) for key, panel in large.items()})


def _without_regression(series: TimeSeries, settings: Settings) -> Prepared:
    return prepare(series, settings)._replace(regression=None)  # it would fill the memory


def _pools(prepared: Sequence[Prepared | str], settings: Settings) -> dict[Kind, Pool]:
    by_kind, pools, recipe = defaultdict(list), {}, settings.recipe
    for each in prepared:
        if isinstance(each, Prepared) and isinstance(each.sizes, History):
            by_kind[each.sizes.remainder.kind].append(each.sizes.remainder)
    for kind, members in by_kind.items():
        learnt = recipe.pool and len(members) >= FEWEST_TO_POOL
        priors = pooled(kind, members if learnt else [], settings.horizon, recipe)
        trained = network.train(members, priors) if learnt and recipe.network else None
        pools[kind] = Pool(priors, learnt, trained)
    return pools


def _fitted(prepared: Prepared | str, settings: Settings, pools: dict[Kind, Pool]) -> Fit | str:
    if isinstance(prepared, str):
        return prepared
    sizes, support, _ = prepared
    if isinstance(sizes, History):
        return Fit(size_forecast(sizes, pools[sizes.remainder.kind], settings.recipe), support)
    return Fit(sizes, support)


def _attempts(batch: Sequence, work: Callable, **settings: Any) -> list[Any]:
    """`work` of each member, or its error's message."""
    found = []
    for member in batch:
        try:
            found.append(work(member, **settings))
        except ValueError as error:
            found.append(str(error))
    return found


def _each(runner: Runner, work: Callable, members: Sequence, size: int, **settings: Any) -> list:
    """The same, in batches of this size."""
    if len(members) <= size and not runner.scheduler:
        return _attempts(members, work, **settings)
    batches = [members[i : i + size] for i in range(0, len(members), size)]
    found: list[Any] = []
    for batch, results in zip(batches, runner.map(_attempts, batches, work=work, **settings)):
        # A whole batch can be lost, as with a dead worker.
        found += [results.reason] * len(batch) if isinstance(results, Failure) else results
    return found
