"""AutoGears' arithmetic: pool across series, shrink each series toward the pool, and roll.

`X` has the terms by lead, origin and term. `Y` has the changes that followed, by lead and origin,
and `usable` says which of those are known and trusted.
"""

import numpy as np

from tsval.autogears.kernels import kernel

_JITTER = 1e-9  # of the diagonal, for terms that are copies of each other


def _cross_products_by_arrays(
    X: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    return np.vstack([X.T, residuals]) * weights @ X


@kernel(plain=_cross_products_by_arrays, fastmath=True)
def _cross_products(X: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X'WX, with one more row for the products with the residuals."""
    n, p = X.shape
    weighted = np.empty((n, p + 1))
    for i in range(n):
        for j in range(p):
            weighted[i, j] = weights[i] * X[i, j]
        weighted[i, p] = weights[i] * residuals[i]
    return weighted.T @ X


@kernel(fastmath=True)
def pooled_products(
    X: np.ndarray, Y: np.ndarray, scales: np.ndarray, betas: np.ndarray
) -> np.ndarray:
    """Each lead's cross-products, weighted for absolute error. A row of no scale is left out."""
    grams = np.empty((len(X), X.shape[2] + 1, X.shape[2]))
    for h in range(len(X)):
        residuals, weights = Y[h] - X[h] @ betas[h], np.zeros(X.shape[1])
        for i, scale in enumerate(scales[h]):
            if scale > 0:
                weights[i] = 1 / (scale * max(abs(residuals[i]), 0.25 * scale))
        grams[h] = _cross_products(X[h], residuals, weights)
    return grams


def _shrunk_by_arrays(
    grams: np.ndarray, priors: np.ndarray, used: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    rows, moments = grams[:-1].T[:, used], grams[-1].T[:, used, None]
    ridge = (penalties[:, None, None] + _JITTER * rows[:, :, used]) * np.eye(used.sum())
    left_out = rows[:, :, ~used] @ priors.T[:, ~used, None]
    betas = priors * used[:, None]
    betas[used] += np.linalg.solve(rows[:, :, used] + ridge, moments + left_out)[:, :, 0].T
    return betas


@kernel(plain=_shrunk_by_arrays, fastmath=True, error_model="numpy")
def shrunk(
    grams: np.ndarray, priors: np.ndarray, used: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    """Ridge toward the prior on the terms in use, from cross-products with the prior's residuals.

    The last axis of each array runs over many such problems, which the processor solves abreast.
    """
    (p, count), terms = priors.shape, np.flatnonzero(used)
    k = len(terms)
    a = np.empty((k + 1, k, count))  # Cholesky's factor, with the right-hand side as its last row
    for i, term in enumerate(terms):
        _copy(a[k, i], grams[p, term])
        for j in range(p):
            if not used[j]:
                _add_product(a[k, i], 1.0, grams[term, j], priors[j])
        for j in range(i + 1):
            _copy(a[i, j], grams[term, terms[j]])
        for s in range(count):
            a[i, i, s] += penalties[s] + _JITTER * a[i, i, s]
    for j in range(k):
        for i in range(j, k + 1):
            for m in range(j):
                _add_product(a[i, j], -1.0, a[i, m], a[j, m])
            entry, inverse = a[i, j], a[j, j]  # the diagonal holds its own inverse
            for s in range(count):
                entry[s] = 1 / np.sqrt(entry[s]) if i == j else entry[s] * inverse[s]
    betas = np.zeros((p, count))
    for j in range(k - 1, -1, -1):
        step = a[k, j] * a[j, j]
        betas[terms[j]] = priors[terms[j]] + step
        for m in range(j):
            _add_product(a[k, m], -1.0, step, a[j, m])
    return betas


@kernel(fastmath=True)
def _add_product(total: np.ndarray, sign: float, a: np.ndarray, b: np.ndarray) -> None:
    for s in range(len(total)):
        total[s] += sign * a[s] * b[s]


@kernel(plain=np.copyto, fastmath=True)
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    for s in range(len(target)):  # far quicker in Numba than an assignment to a slice
        target[s] = source[s]


@kernel(fastmath=True)
def roll(
    X: np.ndarray,
    Y: np.ndarray,
    usable: np.ndarray,
    origins: np.ndarray,
    leads: np.ndarray,
    priors: np.ndarray,
    used: np.ndarray,
    widths: np.ndarray,
    refits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each equation's last coefficients by lead, and its forecasts by lead, equation and origin.

    Equation e has the terms `used[e]`, whose coefficients have the standard deviation `widths[e]`
    about the prior. A fit that forecasts from an origin has only targets that were known there.
    """
    n_leads, n, p = X.shape
    cuts = [int(share * (n - 1)) for share in refits] + [n]
    n_fits = len(cuts) - 1
    grams, starts = np.empty((p + 1, p, n_leads * n_fits)), np.empty((p, n_leads * n_fits))
    penalties = np.ones(n_leads * n_fits)
    for h, lead in enumerate(leads):
        residuals = (Y[h] - X[h] @ priors[h]) * usable[h]
        gram, added, penalty = np.zeros((p + 1, p)), 0, 1.0
        for k in range(n_fits):
            known = np.searchsorted(origins, origins[cuts[k]] - lead, "right")
            size = np.abs(residuals[:known]).sum() / max(1, usable[h, :known].sum())
            if known > added and size > 1e-12:
                new = residuals[added:known]
                weights = usable[h, added:known] / np.maximum(np.abs(new), size)  # Huber's
                gram += _cross_products(X[h, added:known], new, weights)
                # Errors at lead h overlap, so they count for fewer observations.
                added, penalty = known, size * np.sqrt(lead)
            fit = h * n_fits + k
            penalties[fit] = penalty
            for j in range(p):
                starts[j, fit] = priors[h, j]
                _copy(grams[:, j, fit], gram[:, j])
    betas = np.empty((n_leads * n_fits, len(used), p))
    for e in range(len(used)):
        if widths[e]:
            betas[:, e] = shrunk(grams, starts, used[e], penalties / widths[e] ** 2).T
        else:
            betas[:, e] = starts.T * used[e]
    forecasts = np.empty((n_leads, len(used), n - cuts[0]))
    for h in range(n_leads):
        for k in range(n_fits):
            if cuts[k] < cuts[k + 1]:
                found = betas[h * n_fits + k] @ X[h, cuts[k] : cuts[k + 1]].T
                for e in range(len(used)):
                    _copy(forecasts[h, e, cuts[k] - cuts[0] : cuts[k + 1] - cuts[0]], found[e])
    return betas[n_fits - 1 :: n_fits], forecasts
