"""A robust regression on calendar and drivers, each part of which must earn its weight.

What the regression leaves is a series that wanders, and wandering series seem related when they are
not. So both sides are first replaced by their innovations, which is generalised least squares.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tsval.autogears.columns import LIKELY, UNUSED, Block, trend_blocks
from tsval.autogears.evidence import Products, Solution, select
from tsval.autogears.weights import TINY, earned, running_means

Shared = Mapping[Hashable, float]  # a panel's coefficient for each column
# A filter is the memory of a level, and the persistence of a value's distance from that level.
_MEMORIES = (100.0, 30.0, 10.0, 3.0)
_PERSISTENCE = np.array([0.0, 0.3, 0.6, 0.8, 0.9, 1.0])
_ROUNDS = 3
_HUBER = 2.0  # median errors, beyond which a row counts less: the usual 1.345 standard deviations
FOLDS = 5
# The odds on an effect before its held-out errors are seen. For a series' own they are its Bayes
# factor times the least of these, up to the second: enough to keep most of an event that has
# happened once, which no fold can judge. A panel's effect was not fitted to this series.
_LEAST_ODDS, _MOST_ODDS, _PANEL_ODDS = 0.001, 5, 200


class Evidence(NamedTuple):
    """What one series tells its panel: both sides of its regression, and their noise."""

    labels: list[tuple]
    design: np.ndarray
    target: np.ndarray
    folds: np.ndarray
    noise: float


class Effects(NamedTuple):
    parts: dict[Hashable, np.ndarray]  # on past and future rows
    optimism: float  # the errors on held-out values, over those on the values that were fitted
    evidence: Evidence
    coefficients: np.ndarray  # of the columns that it was given


def innovations(values: np.ndarray, memory: float, persistence: float) -> np.ndarray:
    """Each row less its forecast: a smoothed level, plus some of the last row's gap to it."""
    forecasts = running_means(values, memory)[:-1]
    if persistence:
        forecasts += persistence * (values[:-1] - forecasts)
    return values[1:] - forecasts


def best_filter(values: np.ndarray, power: int) -> tuple[float, float]:
    levels = np.array([running_means(values, memory) for memory in _MEMORIES])[:, None, :-1]
    errors = values[1:] - levels - _PERSISTENCE[:, None] * (values[:-1] - levels)
    losses = np.sum(np.abs(errors) ** power, axis=2)
    memory, persistence = np.unravel_index(losses.argmin(), losses.shape)
    return _MEMORIES[memory], _PERSISTENCE[persistence]


def _labels(blocks: Sequence[Block]) -> list[tuple]:
    return [
        (block.part, block.name, block.needs, label)
        for block in blocks
        for label in block.labels or range(block.values.shape[1])
    ]


def _huber_weights(errors: np.ndarray) -> np.ndarray:
    sizes = np.abs(errors)
    edge = max(_HUBER * np.median(sizes), 0.2 * sizes.mean(), TINY)
    return edge / np.maximum(sizes, edge)


def by_part(blocks: Sequence[Block], beta: np.ndarray) -> dict[Hashable, np.ndarray]:
    parts: dict[Hashable, np.ndarray] = {}
    ends = np.cumsum([block.values.shape[1] for block in blocks])
    for block, own in zip(blocks, np.split(beta, ends[:-1])):
        if own.any() and block.part != UNUSED:
            parts[block.part] = parts.get(block.part, 0) + block.values @ own
    return parts


def _solved(
    X: np.ndarray, y: np.ndarray, owner: np.ndarray, needs: np.ndarray, power: int
) -> tuple[Solution, np.ndarray, np.ndarray]:
    """The last round's solution, and the two sides that it fitted.

    Each round finds a better filter, and better weights, for what the one before it left.
    """
    filter_, left = None, y
    for round_ in range(_ROUNDS):
        if (better := best_filter(left, power)) != filter_:
            filter_, filtered = better, innovations(X, *better)
        roots = np.ones(len(y) - 1)
        if power == 1:  # at first the effects are still among the errors, so go halfway
            roots = _huber_weights(innovations(left, *filter_)) ** (0.5 if round_ else 0.25)
        design, target = filtered * roots[:, None], innovations(y, *filter_) * roots
        products = Products(design.T @ design, target @ design, target @ target, len(target))
        solution = select(products, owner, needs, thorough=round_ == _ROUNDS - 1)
        left = y - X @ solution.beta
    return solution, design, target


def _by_fold(
    solution: Solution, design: np.ndarray, target: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """The kept columns' coefficients, fitted without each fold in turn, and then without none."""
    design = design[:, solution.kept]
    gram, moments = design.T @ design + np.diag(solution.ridge), target @ design
    betas = []
    for fold in range(FOLDS + 1):
        A, b = design[folds == fold], target[folds == fold]
        betas.append(np.linalg.solve(gram - A.T @ A, moments - b @ A))
    return np.array(betas).T


def _earned_by_effects(
    z: np.ndarray, effects: np.ndarray, folds: np.ndarray, odds: list, horizon: int, power: int
) -> tuple[np.ndarray, float]:
    """Each effect's weight, and the optimism. `effects` are by row, fold left out, and effect.

    Exponential smoothing forecasts each value, once with all effects and once without each, from
    the fit that left that value out. Each such trial may use whichever memory suits it.
    """
    n = len(z)
    left = z[:, None, None] - effects.sum(axis=2, keepdims=True)
    trials = np.concatenate([left, left + effects], axis=2)
    leads = np.unique(np.minimum([1, (horizon + 3) // 4, horizon], (n + 3) // 4))
    losses = np.full((len(leads), trials.shape[2] + 1), np.inf)
    for memory in (*_MEMORIES, 1.0):
        levels = running_means(trials.reshape(n, -1), memory).reshape(trials.shape)
        for i, lead in enumerate(leads):
            rows = np.arange(lead, n)
            held_out = trials[rows, folds[rows]] - levels[rows - lead, folds[rows]]
            errors = np.column_stack([held_out, trials[lead:, -1, 0] - levels[:-lead, -1, 0]])
            errors -= errors.mean(axis=0)  # a trend is no effect's doing
            losses[i] = np.minimum(losses[i], np.mean(np.abs(errors) ** power, 0) ** (1 / power))
    counts = (n - leads) / np.sqrt(leads)
    losses = np.exp(np.average(np.log(losses + TINY), axis=0, weights=counts))
    weights = [
        earned([losses[0], without], [prior, 1], counts.mean())[0]
        for without, prior in zip(losses[1:], odds)
    ]
    return np.array(weights), max(1, losses[:-1].min() / losses[-1])


def fit_effects(
    z: np.ndarray, given: Sequence[Block], shared: Shared, horizon: int, power: int = 1
) -> Effects:
    """`z` has NaN where a value is missing. The blocks' rows run on into the future.

    A `power` of 1 fits the median, and 2 the mean.
    """
    rows = np.flatnonzero(~np.isnan(z))
    own = [*trend_blocks(len(z), len(z) + horizon), *given]
    labels = _labels(own)
    # Start from the panel's effects. The series may take more or less of each, and add its own.
    of_panel = np.array([shared.get(label, 0.0) for label in labels])
    start = by_part(own, of_panel)
    blocks = [*(Block(part, "more", each[:, None], LIKELY) for part, each in start.items()), *own]
    owner = np.repeat(np.arange(len(blocks)), [block.values.shape[1] for block in blocks])
    X = np.hstack([block.values for block in blocks])[rows]
    y = z[rows] - sum(effect[rows] for effect in start.values())
    needs = np.array([block.needs for block in blocks])
    solution, design, target = _solved(X, y, owner, needs, power)

    folds = (rows - rows[0]) * FOLDS // (rows[-1] + 1 - rows[0])
    betas, kept = _by_fold(solution, design, target, folds[1:]), solution.kept

    # The candidates are the panel's effect of each part, and the series' own addition to it.
    places: dict[Hashable, list[int]] = {}  # by part, among the kept columns
    for place, block in enumerate(owner[kept]):
        places.setdefault(blocks[block].part, []).append(place)
    effects = [np.tile(effect[rows, None], FOLDS + 1) for effect in start.values()]
    odds = [_PANEL_ODDS] * len(start)
    for each in places.values():
        effects.append(X[:, kept[each]] @ betas[each])
        gain = sum(solution.evidence[block] for block in set(owner[kept[each]]))
        odds.append(np.exp(min(np.log(_MOST_ODDS), np.log(_LEAST_ODDS) + gain)))
    weights, optimism = np.ones(len(effects)), 1.0
    if start or set(places) - {UNUSED}:
        stacked = np.stack(effects, axis=2)
        weights, optimism = _earned_by_effects(z[rows], stacked, folds, odds, horizon, power)

    beta, k = solution.beta.copy(), len(start)
    for each, weight in zip(places.values(), weights[k:]):
        beta[kept[each]] *= weight
    taken = dict(zip(start, weights[:k] + beta[:k]))
    beta = beta[k:] + of_panel * [taken.get(label[0], 0) for label in labels]
    evidence = Evidence(labels, design[:, k:], target, folds[1:], solution.noise)
    n_given = sum(block.values.shape[1] for block in given)
    return Effects(by_part(own, beta), optimism, evidence, beta[-n_given:])
