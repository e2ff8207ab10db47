"""A small neural network that learns, from a large panel, what the pooled equation gets wrong."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsval.autogears.average import BENCHMARKS, Average
from tsval.autogears.equations import Remainder
from tsval.autogears.kernels import kernel
from tsval.autogears.terms import State

_FEWEST_ROWS, _MOST_ROWS = 15_000, 400_000
_MOST_LEADS = 60  # later leads keep the correction of this one
_CHANGES = 12  # the newest, which it sees one by one
_HIDDEN = (64, 64)
_BATCH, _EPOCHS, _MOST_STEPS = 256, 4, 4000
_RATE, _DECAY = 0.004, 0.02
_SHARE = 2 / 3  # of its forecast in the final one; the rest is the series' own equations'


def _examples(series: Remainder, priors: np.ndarray, count: int) -> tuple:
    """By origin: the inputs; the pooled equation's errors by lead; and which of those count."""
    state, leads = series.state(count), np.arange(1, min(len(priors), _MOST_LEADS) + 1)
    X, (Y, usable) = series.terms(state, leads), series.changes(state.origins, leads)
    inputs, pooled, units = _inputs(series.z, series.logged, state, X, priors)
    return inputs, (Y.T - pooled) / units, usable.T


@kernel(fastmath=True)
def _inputs(z: np.ndarray, logged: bool, state: State, X: np.ndarray, priors: np.ndarray) -> tuple:
    """By origin: the inputs, in units of the volatility; the pooled forecasts; and their units."""
    n_leads, count, p = X.shape
    period, n_moves = state.season.shape[1], _CHANGES + n_leads + 8
    inputs = np.zeros((count, n_moves + 5))
    pooled, units = np.zeros((count, n_leads)), np.empty((count, n_leads))
    for i, t in enumerate(state.origins):
        row, size, season = inputs[i], state.volatility[i] + 1e-9, state.season[i]
        for age in range(min(_CHANGES, t)):
            now, before = t - age, t - age - 1
            row[age] = z[now] - z[before] - season[now % period] + season[before % period]
        for h in range(n_leads):
            for j in range(p):
                pooled[i, h] += X[h, i, j] * priors[h, j]
            units[i, h] = size * np.sqrt(h + 1)
            row[_CHANGES + h] = pooled[i, h] / np.sqrt(h + 1)
        for k, usual in enumerate((1.0, 1.5, 3.0, 6.0, 9.0, 9.0)):  # slower levels are further off
            row[_CHANGES + n_leads + k] = state.gaps[i, k] / usual
        row[n_moves - 2], row[n_moves - 1] = state.drift[i], state.recent_drift[i]
        for j in range(n_moves):  # a root tames the large moves
            row[j] = row[j] / size / (1 + (row[j] / size) ** 2 / 2) ** 0.25
        row[n_moves], row[n_moves + 1] = state.steadiness[i], state.recent_steadiness[i]
        row[n_moves + 2], row[n_moves + 3] = state.roughness[i], np.log(t) - 3.5
        row[n_moves + 4] = logged * (np.log(size + 1e-3) / 2 + 1.5)
    return inputs, pooled, units


class Network(NamedTuple):
    weights: list[np.ndarray]
    biases: list[np.ndarray]

    def layers(self, inputs: np.ndarray) -> list[np.ndarray]:
        layers = [inputs]
        for k, (weights, bias) in enumerate(zip(self.weights, self.biases)):
            values = layers[-1] @ weights + bias
            layers.append(np.maximum(values, 0) if k < len(_HIDDEN) else values)
        return layers

    def gradients(self, inputs: np.ndarray, targets: np.ndarray, usable: np.ndarray) -> list:
        """Of the absolute error, rounded at zero: by the weights, then by the biases."""
        *layers, outputs = self.layers(inputs)
        slopes = (outputs - targets) / np.sqrt((outputs - targets) ** 2 + 0.01) * usable
        by_weights, by_biases = [], []
        for k in reversed(range(len(layers))):
            by_weights.append(layers[k].T @ slopes)
            by_biases.append(slopes.sum(axis=0))
            slopes = (slopes @ self.weights[k].T) * (layers[k] > 0) if k else slopes
        return [*by_weights[::-1], *by_biases[::-1]]

    def correction(self, series: Remainder, priors: np.ndarray, own: Average) -> np.ndarray:
        """What to add to a series' own forecast. It is less where that beats the pooled one."""
        X = own.terms[:_MOST_LEADS, None]
        inputs, pooled, units = _inputs(series.z, series.logged, own.state, X.copy(), priors)
        forecast = (pooled + units * self.layers(inputs)[-1])[0]
        trust = min(1, own.weights @ own.losses / own.losses[0]) ** 3
        share = _SHARE * trust * own.weights[: -len(BENCHMARKS)].sum()
        gaps = share * (forecast - own.change[: len(forecast)])
        return np.append(gaps, np.full(len(priors) - len(gaps), gaps[-1]))


def _n_origins(series: Remainder) -> int:
    return min(len(series.z) - 4, max(24, len(series.z) // 5))


def _stacked(members: Sequence[Remainder], priors: np.ndarray) -> list[np.ndarray]:
    """The members' inputs, errors and usable marks. Joining a list would take twice the memory."""
    ends = np.cumsum([_n_origins(series) for series in members])
    stacks: list[np.ndarray] = []
    for series, end in zip(members, ends):
        parts = _examples(series, priors, _n_origins(series))
        stacks = stacks or [np.empty((ends[-1], part.shape[1]), part.dtype) for part in parts]
        for stack, part in zip(stacks, parts):
            stack[end - len(part) : end] = part
    return stacks


def train(members: Sequence[Remainder], priors: np.ndarray) -> Network | None:
    """By Adam, from a fixed seed. None if the panel is too small to learn from."""
    total = sum(map(_n_origins, members))
    if total < _FEWEST_ROWS:
        return None
    inputs, errors, usable = _stacked(members[:: -(-total // _MOST_ROWS)], priors)
    rng, rows = np.random.default_rng(0), np.flatnonzero(usable.any(axis=1))
    sizes = inputs.shape[1], *_HIDDEN, errors.shape[1]
    weights = [rng.normal(0, a**-0.5, (a, b)) for a, b in pairwise(sizes)]
    weights[-1][:] = 0  # it starts by correcting nothing
    network = Network(weights, [np.zeros(size) for size in sizes[1:]])
    parameters = [*network.weights, *network.biases]
    moments = [np.zeros((2, each.size)) for each in parameters]
    epochs = _EPOCHS * (3 if members[0].kind.long else 1)  # such series have more to teach
    n_steps = min(_MOST_STEPS, epochs * len(rows) // _BATCH)
    for step in range(1, n_steps + 1):
        batch = rows[rng.integers(len(rows), size=_BATCH)]
        gradients = network.gradients(inputs[batch], errors[batch], usable[batch])
        rate = _RATE * min(step / 20, 1 - step / n_steps)
        for each, gradient, own in zip(parameters, gradients, moments):
            _adam_step(each.ravel(), gradient.ravel(), own, step, rate)
    return network


@kernel(fastmath=True)
def _adam_step(
    values: np.ndarray, gradient: np.ndarray, moments: np.ndarray, step: int, rate: float
) -> None:
    (mean, square), seen = moments, 1 - 0.99**step
    for i in range(len(values)):
        mean[i] += 0.1 * (gradient[i] - mean[i])
        square[i] += 0.01 * (gradient[i] ** 2 - square[i])
        values[i] -= rate * (mean[i] / (np.sqrt(square[i] / seen) + 1e-8) + _DECAY * values[i])
