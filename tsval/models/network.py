"""A perceptron with one hidden layer and weight decay, like R's nnet, for many tiny fits."""

from functools import cache
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from tsval.compiled import kernel


@kernel(fastmath=True)
def _output(X: np.ndarray, weights: np.ndarray, hidden: int) -> tuple[np.ndarray, np.ndarray]:
    """The outputs, and their derivatives by each weight. X has a column of ones."""
    n, p = X.shape
    output, slopes = np.full(n, weights[-1]), np.ones((n, len(weights)))
    for i in range(n):
        for unit in range(hidden):
            total = 0.0
            for j in range(p):
                total += weights[unit * p + j] * X[i, j]
            value, outer = 1 - 2 / (1 + np.exp(min(2 * total, 50.0))), weights[hidden * p + unit]
            output[i] += outer * value
            slopes[i, hidden * p + unit] = value
            for j in range(p):
                slopes[i, unit * p + j] = outer * (1 - value**2) * X[i, j]
    return output, slopes


@kernel()
def _train(
    X: np.ndarray, y: np.ndarray, weights: np.ndarray, hidden: int, decay: float
) -> np.ndarray:
    """Levenberg-Marquardt on squared error plus `decay` times the squared weights."""
    output, slopes = _output(X, weights, hidden)
    loss, damping = np.sum((y - output) ** 2) + decay * weights @ weights, 0.1 * len(y)
    for _ in range(25):
        curvature = slopes.T @ slopes + (decay + damping) * np.eye(len(weights))
        trial = weights + np.linalg.solve(curvature, (y - output) @ slopes - decay * weights)
        new_output, new_slopes = _output(X, trial, hidden)
        new_loss = np.sum((y - new_output) ** 2) + decay * trial @ trial
        if new_loss >= loss:
            damping *= 5
            continue
        settled = new_loss > (1 - 1e-4) * loss
        weights, output, slopes, loss, damping = (
            trial,
            new_output,
            new_slopes,
            new_loss,
            damping / 4,
        )
        if settled:
            break
    return weights


@kernel()
def _standardised(X: np.ndarray, centre: float, unit: float) -> np.ndarray:
    """With a first column of ones."""
    inputs = np.ones((len(X), X.shape[1] + 1))
    inputs[:, 1:] = (X - centre) / unit
    return inputs


@kernel()
def _centre_and_unit(values: np.ndarray) -> tuple[float, float]:
    return values.mean(), values.std() or 1.0


@cache
def _first_weights(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-0.3, 0.3, count)


class Network(RegressorMixin, BaseEstimator):
    """`hidden` tanh units on standardised data."""

    def __init__(self, hidden: int = 2, decay: float = 0.1) -> None:
        self.hidden = hidden
        self.decay = decay

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X, y = np.ascontiguousarray(X, float), np.ascontiguousarray(y, float)
        self.x_, self.y_ = _centre_and_unit(X), _centre_and_unit(y)
        start = _first_weights(self.hidden * (X.shape[1] + 2) + 1)
        target = (y - self.y_[0]) / self.y_[1]
        self.weights_ = _train(_standardised(X, *self.x_), target, start, self.hidden, self.decay)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        inputs = _standardised(np.ascontiguousarray(X, float), *self.x_)
        return self.y_[0] + self.y_[1] * _output(inputs, self.weights_, self.hidden)[0]
