"""Two views of stationarity: KPSS for the level, Nason's test for the autocovariance."""

import numpy as np
from scipy.special import ndtr

_KPSS_CRITICAL = 0.463  # at the 5% level


def kpss(y: np.ndarray) -> float:
    """The KPSS statistic for a constant level, with the lag rule of R's `forecast::ndiffs`."""
    n, centred = len(y), y - y.mean()
    lags = int(3 * np.sqrt(n) / 13)
    variance = centred @ centred
    for lag in range(1, lags + 1):
        variance += 2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag])
    return float(np.sum(np.cumsum(centred) ** 2) / (n * variance)) if variance > 0 else 0.0


def n_differences(y: np.ndarray, most: int = 2) -> int:
    """How often to difference until KPSS stops rejecting a constant level."""
    for d in range(most):
        if kpss(np.diff(y, d)) <= _KPSS_CRITICAL:
            return d
    return most


def _haar(x: np.ndarray, width: int) -> np.ndarray:
    """Non-decimated Haar coefficients of a circular series, for wavelets `width` values long."""
    sums = np.cumsum(np.r_[0, x, x[:width]])
    start = np.arange(len(x))
    return (2 * sums[start + width // 2] - sums[start] - sums[start + width]) / np.sqrt(width)


def is_stationary(y: np.ndarray, alpha: float = 0.05) -> bool:
    """Nason's (2013) wavelet test of second-order stationarity, on the last 2^J values.

    If the series is stationary, its wavelet periodogram has a constant mean at every scale. So a
    large Haar coefficient of the periodogram rejects, at the false discovery rate `alpha`.
    """
    if len(y) < 16:
        raise ValueError(f"the stationarity test needs 16 values, but got {len(y)}")
    J = len(y).bit_length() - 1
    x = y[-(2**J) :] - y[-1]
    n, widths = len(x), [2**j for j in range(1, J + 1)]
    periodograms = np.array([_haar(x, width) ** 2 for width in widths])
    # The spectrum that a stationary series with these mean periodograms would have.
    gains = np.abs(np.fft.fft([_haar(np.eye(1, n)[0], width) for width in widths])) ** 2
    spectrum = np.maximum(np.linalg.solve(gains @ gains.T / n, periodograms.mean(1)), 0) @ gains
    scores = []
    for periodogram, gain in zip(periodograms[: J - 3], gains):
        # Squaring a Gaussian series turns its autocovariance c into 2 c².
        squared_spectrum = np.abs(np.fft.fft(2 * np.fft.ifft(spectrum * gain).real ** 2))
        for level in range(J // 2 + 1):
            coefficients = _haar(periodogram, n >> level)[:: n >> level]
            variance = max(
                np.mean(squared_spectrum * gains[J - level - 1]),
                2 * np.mean(periodogram**2),
                coefficients.var(ddof=1) if len(coefficients) > 4 else 0,
            )
            scores.append(coefficients / np.sqrt(variance or 1))
    p = np.sort(2 * ndtr(-np.abs(np.concatenate(scores))))
    return not np.any(p <= alpha * np.arange(1, len(p) + 1) / len(p))
