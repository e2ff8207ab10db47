"""AutoGears' arithmetic: pool across series, shrink each series toward the pool, roll, average."""

import numpy as np

from tsval.compiled import kernel

_REFITS = 4  # over the rolling origins


@kernel(fastmath=True)
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel(fastmath=True)
def _add(gram: np.ndarray, x: np.ndarray, residual: float, weight: float) -> None:
    """Add a row to the cross-products; the last row of `gram` holds those with the residual."""
    p = len(x)
    for i in range(p):
        value = weight * x[i]
        gram[p, i] += value * residual
        for j in range(p):
            gram[i, j] += value * x[j]


@kernel(fastmath=True)
def add_to_pool(
    grams: np.ndarray,
    X: np.ndarray,
    z: np.ndarray,
    volatility: np.ndarray,
    betas: np.ndarray,
    count: int,
) -> None:
    """Add a series' newest rows to each lead's cross-products, weighted for absolute error."""
    for lead in range(1, min(len(X), len(z) - 1) + 1):
        rows = range(max(0, len(z) - lead - count), len(z) - lead)
        for t in rows:
            x, scale = X[lead - 1, t], (volatility[t] + volatility.mean()) / 2 * np.sqrt(lead)
            if scale > 0:
                residual = z[t + lead] - z[t] - _dot(x, betas[lead - 1])
                weight = 1 / (count * scale * max(abs(residual), 0.25 * scale))
                _add(grams[lead - 1], x, residual, weight)


@kernel(fastmath=True)
def _shrunk(gram: np.ndarray, prior: np.ndarray, used: np.ndarray, penalty: float) -> np.ndarray:
    """Ridge toward `prior` on the terms in use, from cross-products with the prior's residuals."""
    p, terms = len(prior), np.flatnonzero(used)
    k = len(terms)
    a = np.empty((k + 1, k))  # Cholesky, with the right-hand side as its last row
    for i in range(k):
        a[k, i] = gram[p, terms[i]]
        for j in range(p):
            a[k, i] += 0.0 if used[j] else gram[terms[i], j] * prior[j]
        for j in range(i + 1):
            a[i, j] = gram[terms[i], terms[j]]
        a[i, i] += penalty + 1e-9 * a[i, i]
    for j in range(k):
        for i in range(j, k + 1):
            value = a[i, j]
            for m in range(j):
                value -= a[i, m] * a[j, m]
            a[i, j] = np.sqrt(value) if i == j else value / a[j, j]
    beta = prior * used
    for j in range(k - 1, -1, -1):
        step = a[k, j] / a[j, j]
        beta[terms[j]] += step
        for m in range(j):
            a[k, m] -= step * a[j, m]
    return beta


@kernel(fastmath=True)
def roll(
    X: np.ndarray,
    z: np.ndarray,
    priors: np.ndarray,
    used: np.ndarray,
    freedom: np.ndarray,
    n_origins: int,
    refit: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each equation's final coefficients and its rolling errors by lead, and how many errors.

    Equation e has the terms `used[e]`, whose coefficients may leave the prior by about
    `freedom[e]`. A fit that predicts from an origin has only targets that were known there.
    """
    horizon, n, p = X.shape
    betas = np.empty((horizon, len(used), p))
    errors, counts = np.zeros((horizon, len(used), n_origins)), np.zeros(horizon, np.int64)
    for h in range(horizon):
        lead, x, prior, beta = h + 1, X[h], priors[h], betas[h]
        for e in range(len(used)):
            beta[e] = prior * used[e]
        n_rows = n - lead
        if n_rows <= 0:
            continue
        residuals = z[lead:] - z[:n_rows] - x[:n_rows] @ prior
        counts[h] = min(n_origins, n_rows)
        first, every = n_rows - counts[h], -(-counts[h] // _REFITS)
        gram, added = np.zeros((p + 1, p)), 0
        for t in range(first, n_rows + refit):
            if (t - first) % every == 0 or t == n_rows:
                known = n_rows if t == n_rows else t - lead + 1
                size = np.abs(residuals[:known]).mean() if known > added else 0.0
                if size > 1e-12:
                    for i in range(added, known):
                        _add(gram, x[i], residuals[i], 1 / max(abs(residuals[i]), size))
                    added = known
                    for free in np.flatnonzero(freedom):
                        # Errors at lead h overlap, so they count for fewer observations.
                        penalty = size * np.sqrt(lead) / freedom[free] ** 2
                        beta[free] = _shrunk(gram, prior, used[free], penalty)
            if t < n_rows:
                for e in range(len(used)):
                    errors[h, e, t - first] = z[t + lead] - z[t] - _dot(x[t], beta[e])
    return betas, errors, counts
