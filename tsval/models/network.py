"""A perceptron with one hidden layer and weight decay, like R's nnet, for many tiny fits."""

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


class Network(RegressorMixin, BaseEstimator):
    """`hidden` tanh units on standardised data."""

    def __init__(self, hidden: int = 2, decay: float = 0.1) -> None:
        self.hidden = hidden
        self.decay = decay

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        inputs = np.ones((len(X), np.shape(X)[1] + 1))
        inputs[:, 1:] = (X - self.x_[0]) / self.x_[1]
        return inputs

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.x_, self.y_ = (X.mean(), X.std() or 1), (y.mean(), y.std() or 1)
        start = np.random.default_rng(0).uniform(-0.3, 0.3, self.hidden * (X.shape[1] + 2) + 1)
        target = (y - self.y_[0]) / self.y_[1]
        self.weights_ = _train(self._inputs(X), target, start, self.hidden, self.decay)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.y_[0] + self.y_[1] * _output(self._inputs(X), self.weights_, self.hidden)[0]
