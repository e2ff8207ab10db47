"""A robust regression on calendar and drivers, each part of which must earn its weight.

What the regression leaves is a series that wanders, and wandering series seem related when they are
not. So both sides are first replaced by their innovations, which is generalised least squares.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tsval.autogears.columns import UNUSED, Block, trend_blocks
from tsval.autogears.evidence import Products, Solution, select
from tsval.autogears.weights import MEMORIES, TINY, earned, running_means

Shared = Mapping[Hashable, float]  # a panel's coefficient for each column
_PERSISTENCE = np.array([0.0, 0.3, 0.6, 0.8, 0.9, 1.0])  # of a value's distance from its level
_HUBER = 2.0  # median errors, beyond which a row counts less: the usual 1.345 standard deviations
_ROUNDS = 3
FOLDS = 5
# The odds on an effect before its held-out errors are seen. For a series' own they are its Bayes
# factor times the least of these, up to the second: enough to keep most of an event that has
# happened once, which no fold can judge. A panel's effect was not fitted to this series.
_LEAST_ODDS, _MOST_ODDS, _PANEL_ODDS = 0.0001, 5.0, 200.0


class Regression(NamedTuple):
    """Both its sides, as they were fitted. It is what one series tells its panel."""

    labels: list[tuple]  # of the columns
    design: np.ndarray
    target: np.ndarray
    folds: np.ndarray  # by row
    noise: float


class Effects(NamedTuple):
    parts: dict[Hashable, np.ndarray]  # on past and future rows
    total: np.ndarray
    coefficients: np.ndarray  # of the columns
    optimism: float = 1.0  # the errors on held-out values, over those on values that were fitted
    regression: Regression | None = None


def innovations(values: np.ndarray, memory: float, persistence: np.ndarray | float) -> np.ndarray:
    """Each row less its forecast: a smoothed level, plus some of the last row's distance to it."""
    levels = running_means(values, memory)[:-1]
    return values[1:] - levels - persistence * (values[:-1] - levels)


def best_filter(values: np.ndarray, power: int) -> tuple[float, float]:
    """The memory and the persistence that give the smallest innovations."""
    errors = np.array([innovations(values, memory, _PERSISTENCE[:, None]) for memory in MEMORIES])
    losses = np.sum(np.abs(errors) ** power, axis=2)
    memory, persistence = np.unravel_index(losses.argmin(), losses.shape)
    return MEMORIES[memory], _PERSISTENCE[persistence]


def _huber_weights(errors: np.ndarray) -> np.ndarray:
    sizes = np.abs(errors)
    edge = max(_HUBER * np.median(sizes), 0.2 * sizes.mean(), TINY)
    return edge / np.maximum(sizes, edge)


def _by_part(blocks: Sequence[Block], beta: np.ndarray) -> dict[Hashable, np.ndarray]:
    parts: dict[Hashable, np.ndarray] = {}
    ends = np.cumsum([block.values.shape[1] for block in blocks])
    for block, own in zip(blocks, np.split(beta, ends[:-1])):
        if own.any() and block.part != UNUSED:
            parts[block.part] = parts.get(block.part, 0) + block.values @ own
    return parts


def _solved(
    X: np.ndarray, y: np.ndarray, owner: np.ndarray, needs: np.ndarray, power: int
) -> tuple[Solution, np.ndarray, np.ndarray]:
    """The solution, and the two sides that it fitted.

    Each round finds a better filter, and better weights, for what the one before it left.
    """
    left = y
    for round_ in range(_ROUNDS):
        filter_, roots = best_filter(left, power), np.ones(len(y) - 1)
        if power == 1:  # at first the effects are still among the errors, so go halfway
            roots = _huber_weights(innovations(left, *filter_)) ** (0.5 if round_ else 0.25)
        design, target = innovations(X, *filter_) * roots[:, None], innovations(y, *filter_) * roots
        products = Products(design.T @ design, target @ design, target @ target, len(target))
        solution = select(products, owner, needs, thorough=round_ == _ROUNDS - 1)
        left = y - X @ solution.beta
    return solution, design, target


def _by_fold(solution: Solution, regression: Regression) -> np.ndarray:
    """By column and fold: the coefficients without that fold, and last those with all."""
    design, target, folds = regression.design[:, solution.kept], regression.target, regression.folds
    gram, moments = design.T @ design + np.diag(solution.ridge), target @ design
    betas = np.zeros((len(solution.beta), FOLDS + 1))
    for fold in range(FOLDS + 1):
        A, b = design[folds == fold], target[folds == fold]
        betas[solution.kept, fold] = np.linalg.solve(gram - A.T @ A, moments - b @ A)
    return betas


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
    for memory in (*MEMORIES, 1.0):
        levels = running_means(trials.reshape(n, -1), memory).reshape(trials.shape)
        for i, lead in enumerate(leads):
            rows = np.arange(lead, n)
            held_out = trials[rows, folds[rows]] - levels[rows - lead, folds[rows]]
            errors = np.column_stack([held_out, trials[lead:, -1, 0] - levels[:-lead, -1, 0]])
            errors -= errors.mean(axis=0)  # a trend is no effect's doing
            losses[i] = np.minimum(losses[i], np.mean(np.abs(errors) ** power, 0) ** (1 / power))
    counts = (n - leads) / np.sqrt(leads)
    with_all, *without, fitted = np.exp(np.average(np.log(losses + TINY), 0, weights=counts))
    weights = [
        earned([with_all, b], [prior, 1], counts.mean())[0] for b, prior in zip(without, odds)
    ]
    # Effects flatter the errors only as far as they are kept.
    kept = min(1, np.std(effects[:, -1] @ weights) / (np.std(effects[:, -1].sum(axis=1)) + TINY))
    return np.array(weights), max(1.0, min(with_all, *without) / fitted) ** kept


def fit_effects(
    z: np.ndarray, given: Sequence[Block], shared: Shared, horizon: int, power: int = 1
) -> Effects:
    """`z` has NaN where a value is missing. The blocks' rows run on into the future.

    A `power` of 1 fits the median, and 2 the mean.
    """
    nothing = np.zeros(len(z) + horizon)
    if all(block.part == UNUSED for block in given) or np.nanmin(z) == np.nanmax(z):
        return Effects({}, nothing, np.zeros(sum(block.values.shape[1] for block in given)))
    rows, blocks = np.flatnonzero(~np.isnan(z)), [*trend_blocks(len(z), len(nothing)), *given]
    labels = [label for block in blocks for label in block.column_labels()]
    owner = np.repeat(np.arange(len(blocks)), [block.values.shape[1] for block in blocks])
    X = np.hstack([block.values for block in blocks])[rows]
    # The series' own effects are an addition to the panel's.
    of_panel = np.array([shared.get(label, 0.0) for label in labels])
    needs = np.array([block.needs for block in blocks])
    solution, design, target = _solved(X, z[rows] - X @ of_panel, owner, needs, power)
    folds = (rows - rows[0]) * FOLDS // (rows[-1] + 1 - rows[0])
    regression = Regression(labels, design, target, folds[1:], solution.noise)
    own = _by_fold(solution, regression)

    candidates, odds = [], []  # each one's coefficients, by column and fold left out
    for part in dict.fromkeys(block.part for block in blocks):
        of_part = np.array([block.part == part for block in blocks])
        columns = of_part[owner, None]
        if of_panel[of_part[owner]].any():
            candidates.append(np.tile(of_panel[:, None] * columns, FOLDS + 1))
            odds.append(_PANEL_ODDS)
        if solution.beta[of_part[owner]].any():
            evidence = solution.evidence[of_part].sum()
            candidates.append(own * columns)
            odds.append(np.exp(min(np.log(_MOST_ODDS), np.log(_LEAST_ODDS) + evidence)))
    beta, optimism = np.zeros(len(labels)), 1.0
    if _by_part(blocks, of_panel + solution.beta):
        effects = np.stack([X @ each for each in candidates], axis=2)
        weights, optimism = _earned_by_effects(z[rows], effects, folds, odds, horizon, power)
        beta = weights @ np.array(candidates)[:, :, -1]
    parts = _by_part(blocks, beta)
    return Effects(parts, sum(parts.values(), nothing), beta, optimism, regression)
