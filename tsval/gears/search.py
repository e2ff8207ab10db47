"""For one series and lead: lay out the rolling samples, score the equations, keep the best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsval.gears.regression import GAUSSIAN, IDENTITY, predictions, rolling_betas
from tsval.gears.subsets import score, score_subsets
from tsval.metrics import smape

Equation = tuple[bool, int]  # whether it has an intercept, and the bit mask of its terms


def first_origin(sample_size: int, lead: int, protocol: str) -> int:
    """The first origin's row, counted from the start of its sample.

    The published fits run up to the origin, so their last targets lie lead - 1 steps beyond it.
    """
    return sample_size + (lead - 1) * (protocol == "corrected")


@dataclass
class Samples:
    """Rows from the oldest sample's start to the forecast origin. X[0] is the intercept."""

    X: np.ndarray
    y: np.ndarray  # y[i] is the target of row i, `lead` steps after it
    edges: np.ndarray
    size: int
    first: int
    weights: np.ndarray
    family: int
    link: int

    @property
    def actual(self) -> np.ndarray:
        return self.y[self.first :]

    def _columns(self, equation: Equation) -> np.ndarray:
        intercept, mask = equation
        columns = [0] * intercept
        for term in members(mask):
            columns += range(self.edges[term], self.edges[term + 1])
        return self.X[columns]

    def forecasts(self, equation: Equation, betas: np.ndarray) -> np.ndarray:
        """The forecast from the last row by each row of coefficients."""
        X = self._columns(equation)
        return predictions(betas, X, X.shape[1] - 1, 0, self.link)

    def fit(self, equation: Equation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each sample's coefficients, its rolling error, and its forecast from the last row."""
        X = self._columns(equation)
        betas = rolling_betas(X, self.y, self.size, len(self.actual), self.family, self.link)
        errors = self.actual - predictions(betas, X, self.first, 1, self.link)
        return betas, errors, predictions(betas, X, X.shape[1] - 1, 0, self.link)

    def score(self, equation: Equation) -> float:
        return score(self.fit(equation)[1], self.actual, self.weights)


def members(mask: int) -> list[int]:
    return [term for term in range(mask.bit_length()) if mask >> term & 1]


def metric_weights(metric: str, y: np.ndarray, naive: np.ndarray, size: int) -> np.ndarray:
    """The weights of `subsets.loss` for a metric, given the targets and their naive forecasts."""
    count = len(naive)
    weights = np.zeros((3, count))
    if metric in ("mase", "owa"):
        steps = np.abs(np.diff(y[: size + count - 1]))
        scales = np.convolve(steps, np.ones(size - 1), "valid") / (size - 1)
        if not scales.all() or (metric == "owa" and np.array_equal(y[-count:], naive)):
            raise ValueError(
                f"{metric} is undefined on constant samples: use the metric mse or mad"
            )
        weights[1] = 1 / scales
        if metric == "owa":
            weights[1] /= 2 * np.mean(np.abs(y[-count:] - naive) / scales)
            weights[2] = 1 / (2 * smape(y[-count:], naive))
    else:
        weights[("mse", "mad", "smape").index(metric)] = 1
    return weights / count


@dataclass
class Ranking:
    """Scores, NaN where dropped. Without `listed`, row i is `intercepts[i]` and a column a mask."""

    scores: np.ndarray
    intercepts: Sequence[bool]
    listed: list[Equation] | None = None

    def best(self, n: int = 1) -> list[tuple[Equation, float]]:
        flat = np.where(np.isnan(self.scores), np.inf, self.scores).ravel()
        order = [int(flat.argmin())] if n == 1 else np.argsort(flat, kind="stable")[:n].tolist()
        return [(self._equation(i), flat[i]) for i in order if flat[i] < np.inf]

    def _equation(self, i: int) -> Equation:
        if self.listed:
            return self.listed[i]
        row, mask = divmod(i, self.scores.shape[1])
        return self.intercepts[row], mask

    def __len__(self) -> int:
        return len(self.listed) if self.listed else self.scores.size - len(self.intercepts)


def exhaustive(samples: Samples, intercepts: Sequence[bool]) -> Ranking:
    s, rows = samples, []
    for intercept in intercepts:
        if (s.family, s.link) == (GAUSSIAN, IDENTITY):
            skip = 1 - intercept
            rows.append(score_subsets(s.X[skip:], s.y, s.edges - skip, s.size, s.first, s.weights))
        else:
            masks = range(1, 1 << len(s.edges) - 1)
            rows.append(np.array([np.nan, *(s.score((intercept, mask)) for mask in masks)]))
    return Ranking(np.array(rows), intercepts)


def forward(samples: Samples, intercepts: Sequence[bool]) -> Ranking:
    """Add the term that helps most, until none helps."""
    tried: dict[Equation, float] = {}
    for intercept in intercepts:
        mask, best = 0, np.inf
        while True:
            larger = {mask | 1 << term for term in range(len(samples.edges) - 1)} - {mask}
            scores = {(intercept, m): samples.score((intercept, m)) for m in sorted(larger)}
            tried |= scores
            better = [(value, m) for (_, m), value in scores.items() if value < best]
            if not better:
                break
            best, mask = min(better)
    return Ranking(np.array(list(tried.values())), intercepts, list(tried))
