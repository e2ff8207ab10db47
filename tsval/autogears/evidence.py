"""A regression that takes blocks of columns only where the evidence is for them (MacKay, 1992).

The coefficients of a block have a normal prior, whose variance is the one that makes the data most
probable. A block's evidence is the log of its Bayes factor against having no effect.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from tsval.autogears.kernels import kernel


class Products(NamedTuple):
    """X'X, X'y and y'y of so many rows. With `noise`, the errors' variance is known."""

    gram: np.ndarray
    moments: np.ndarray
    total: float
    n: int
    noise: float | None = None


class Solution(NamedTuple):
    beta: np.ndarray
    kept: np.ndarray  # the columns in use
    ridge: np.ndarray  # their penalties
    noise: float
    evidence: dict[int, float]  # by block in use


@kernel()
def _judged(
    gram: np.ndarray, moments: np.ndarray, noise: float, unit: float
) -> tuple[float, float]:
    """A block's evidence and its best ridge penalty, from what the other blocks leave of it.

    `unit` is its columns' own sum of squares. Penalties that were measured by what is left would
    vanish for a block that the others nearly hold.
    """
    sizes, directions = np.linalg.eigh(gram)
    projected, most, best = moments @ directions, -np.inf, 0.0
    for doubling in range(-3, 21, 2):  # of the signal over the noise
        penalty, gain = unit / 2.0**doubling, 0.0
        for i in range(len(sizes)):
            size = max(sizes[i], 0.0)
            gain += (projected[i] ** 2 / noise / (size + penalty) - np.log1p(size / penalty)) / 2
        if gain > most:
            most, best = gain, penalty
    return most, best


def _inverse_root(gram: np.ndarray) -> np.ndarray:
    """The inverse of Cholesky's factor: R, where R'R is the matrix's inverse."""
    return dtrtri(np.linalg.cholesky(gram), lower=True)[0] if len(gram) else gram


class _Search:
    """The posterior under given ridge penalties, one for each block that is in use."""

    def __init__(self, products: Products, columns: list[np.ndarray]) -> None:
        self.products, self.columns = products, columns
        squares = products.gram.diagonal()
        self.units = [squares[own].sum() / max(1, len(own)) for own in columns]
        self.penalties: dict[int, float] = {}
        self.gains: dict[int, float] = {}
        self.solve()

    def solve(self) -> None:
        owns = [self.columns[block] for block in self.penalties]
        self.kept = np.concatenate([np.empty(0, int), *owns])
        self.ridge = np.repeat(list(self.penalties.values()), [len(own) for own in owns])
        self.root = _inverse_root(self.products.gram[self.kept][:, self.kept] + np.diag(self.ridge))
        self._measure()

    def _measure(self) -> None:
        _, moments, total, n, known = self.products
        self.beta = self.root @ moments[self.kept] @ self.root
        n_fitted = len(self.kept) - self.ridge @ np.einsum("ij,ij->j", self.root, self.root)
        left = total - self.beta @ (moments[self.kept] + self.ridge * self.beta)
        self.noise = known or max(left, 1e-12 * total, 1e-200) / max(1, n - n_fitted)

    def offer(self, block: int, needs: float) -> bool:
        own, n = self.columns[block], len(self.kept)
        rows = self.products.gram[own]
        crossed = rows[:, self.kept]
        explained = crossed @ self.root.T
        left = rows[:, own] - explained @ explained.T
        unexplained = self.products.moments[own] - crossed @ self.beta
        gain, penalty = _judged(left, unexplained, self.noise, self.units[block])
        if gain <= needs:
            return False
        # The factor grows by blocks, which is far quicker than to solve anew.
        root = np.zeros((n + len(own), n + len(own)))
        root[:n, :n], root[n:, n:] = self.root, _inverse_root(left + penalty * np.eye(len(own)))
        root[n:, :n] = -root[n:, n:] @ explained @ self.root
        self.root, self.kept, self.penalties[block] = root, np.append(self.kept, own), penalty
        self.ridge = np.append(self.ridge, np.full(len(own), penalty))
        self._measure()
        return True

    def review(self, needs: np.ndarray) -> bool:
        """Retune each block beside all the others, and drop the one that most lacks evidence."""
        margins, stop = {}, 0
        for block, penalty in self.penalties.items():
            own = slice(stop, stop + len(self.columns[block]))
            precision, stop = np.linalg.inv(self.root[:, own].T @ self.root[:, own]), own.stop
            left = precision - penalty * np.eye(len(precision))
            moments = precision @ self.beta[own]
            gain, self.penalties[block] = _judged(left, moments, self.noise, self.units[block])
            self.gains[block], margins[block] = gain, gain - needs[block]
        lacking = [block for block, margin in margins.items() if margin <= 0]
        if lacking:
            del self.penalties[min(lacking, key=margins.__getitem__)]
        self.solve()
        return len(lacking) > 1


def select(
    products: Products, owner: np.ndarray, needs: np.ndarray, thorough: bool = True
) -> Solution:
    """`owner` has each column's block, and `needs` the evidence that each block must have.

    Blocks are offered in turn, and judged by the noise that is left without them. A start from all
    of them would fit a short series exactly, and then find evidence for anything.
    """
    varies = np.diag(products.gram) > 1e-12
    columns = [np.flatnonzero((owner == block) & varies) for block in range(len(needs))]
    search = _Search(products, columns)
    waiting = [block for block, own in enumerate(columns) if len(own) and needs[block] < np.inf]
    for _ in range(1 + thorough):  # a weak effect may show once the strong ones are out of the way
        waiting = [block for block in waiting if not search.offer(block, needs[block])]
    while thorough and search.review(needs):
        pass
    beta = np.zeros(len(owner))
    beta[search.kept] = search.beta
    return Solution(beta, search.kept, search.ridge, search.noise, search.gains)
