"""Fit many series: learn what they share, then fit each one, on as many cores as there are."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from tsval.autogears import equations, network
from tsval.autogears.effects import Evidence, Shared
from tsval.autogears.equations import FEWEST_TO_POOL, Kind
from tsval.autogears.fits import Fit
from tsval.autogears.history import History, Prepared, prepare
from tsval.autogears.kernels import choose_path
from tsval.autogears.recipe import Settings
from tsval.autogears.shared import shared_effects
from tsval.autogears.size import Combined, Pool, combine
from tsval.autogears.zeros import closing_levels
from tsval.runner import Failure, Runner
from tsval.runner.workers import one_thread
from tsval.series.collection import TimeSeries

_SAMPLE = 40  # series from which a panel's effects are learnt
_FEWEST_TO_SHARE = 5
_VALUES_IN_A_BATCH = 20_000


def fit_panel(collection: Sequence[TimeSeries], settings: Settings, runner: Runner) -> list[Any]:
    """Each series' fit, or the reason why it has none."""
    lengths = [len(series) for series in collection]
    choose_path(sum(lengths), settings.horizon)
    with one_thread():  # so that sums run in the same order, here and in a worker
        if settings.recipe.pool and len(collection) >= FEWEST_TO_POOL:
            settings = _with_shared_effects(collection, settings)
        prepared = _each(runner, _prepared, collection, lengths, settings=settings)
        pools = _pools(prepared, settings)
        return _each(runner, _fitted, prepared, lengths, settings=settings, pools=pools)


def _with_shared_effects(collection: Sequence[TimeSeries], settings: Settings) -> Settings:
    sample = collection[:: -(-len(collection) // _SAMPLE)]
    sample = [s for s in sample if s.ahead or settings.holidays or _may_have_calendar(s)]
    settings = replace(settings, closing=closing_levels(sample))
    panels: dict[tuple[int, str], list[Evidence]] = {}
    for series in sample:
        try:
            (sizes, *_), evidence = prepare(series, settings)
        except ValueError:  # it is reported when its own turn comes
            continue
        if evidence and isinstance(sizes, History):
            panels.setdefault(sizes.panel, []).append(evidence)
    shared: dict[int, dict[str, Shared]] = {}
    for (period, scale), members in panels.items():
        if len(members) >= _FEWEST_TO_SHARE:
            shared.setdefault(period, {})[scale] = shared_effects(members)
    return replace(settings, shared=shared)


def _may_have_calendar(series: TimeSeries) -> bool:
    return series.dates is not None and series.period not in (1, 4, 12)


def _pools(prepared: Sequence[Prepared | str], settings: Settings) -> dict[Kind, Pool]:
    by_kind: dict[Kind, list[equations.Remainder]] = {}
    for each in prepared:
        if isinstance(each, Prepared) and isinstance(each.sizes, History):
            by_kind.setdefault(each.sizes.remainder.kind, []).append(each.sizes.remainder)
    pools, recipe = {}, settings.recipe
    for kind, members in by_kind.items():
        pooled = equations.pooled(kind, members, settings.horizon, recipe)
        learnt = recipe.pool and len(members) >= FEWEST_TO_POOL
        trained = network.train(members, pooled) if learnt and recipe.network else None
        pools[kind] = Pool(pooled, learnt, trained)
    return pools


def _prepared(series: TimeSeries, settings: Settings) -> Prepared:
    return prepare(series, settings)[0]


def _fitted(prepared: Prepared | str, settings: Settings, pools: dict[Kind, Pool]) -> Fit | str:
    if isinstance(prepared, str):
        return prepared
    sizes, zeros, bounds, period = prepared
    if isinstance(sizes, History):
        combined = combine(sizes, pools[sizes.remainder.kind], settings.recipe)
        return Fit(combined, zeros, bounds, period)
    return Fit(sizes, zeros, bounds, period)


def carried(fit: Fit, series: TimeSeries, settings: Settings) -> Fit | None:
    """The fit with the same coefficients, at the end of a later history; None if it needs anew."""
    if not isinstance(fit.size, Combined) or fit.size.history.effects:
        return None
    sizes, zeros, bounds, period = _prepared(replace(series, period=fit.period), settings)
    later = fit.size.carried_to(sizes, settings.recipe) if isinstance(sizes, History) else None
    return Fit(later, zeros, bounds, period) if later else None


def _attempts(batch: Sequence, work: Callable, **settings: Any) -> list[Any]:
    found = []
    for member in batch:
        try:
            found.append(work(member, **settings))
        except ValueError as error:
            found.append(str(error))
    return found


def _each(
    runner: Runner, function: Callable, members: Sequence, lengths: Sequence[int], **settings: Any
) -> list[Any]:
    """`function` of each member, or its error's message."""
    size = max(1, _VALUES_IN_A_BATCH * len(members) // max(1, sum(lengths)))
    batches = [members[i : i + size] for i in range(0, len(members), size)]
    if len(batches) == 1 and not runner.scheduler:
        return _attempts(batches[0], function, **settings)
    found = []
    for batch, results in zip(batches, runner.map(_attempts, batches, work=function, **settings)):
        if isinstance(results, Failure):  # the whole batch was lost, as with a dead worker
            found += [results.reason] * len(batch)
        else:
            found += results
    return found
