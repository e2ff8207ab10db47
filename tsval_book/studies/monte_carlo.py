"""Part I on series simulated from two seasonal models of USAccDeaths (Section 6.3)."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.signal import lfilter, lfiltic
from threadpoolctl import threadpool_limits

from tsval.checks import check_choice
from tsval.data.datasets import load_usaccdeaths
from tsval.evaluation.estimation import estimate_losses
from tsval.evaluation.protocol import Protocol
from tsval.runner import Runner
from tsval.series.collection import TimeSeries
from tsval_book.data.results import published
from tsval_book.studies.study import Study

SEASONAL_DIFFERENCES = {"S3": 0, "S4": 1}
SETTINGS: dict[str, Any] = {"difference": False, "lags": 5, "holdout_share": 0.8}
_AR = [f"ar{lag}" for lag in range(1, 13)]


def r_coefficients(model: str) -> pd.Series:
    check_choice("model", model, SEASONAL_DIFFERENCES)
    return published("sarima_coefficients").set_index("name")[model].dropna()


def fit_coefficients(model: str) -> pd.Series:
    """Our maximum-likelihood fit of SARIMA(12,0,0)(1,D,0) to USAccDeaths."""
    from statsmodels.tsa.arima.model import ARIMA

    y = load_usaccdeaths().to_numpy() / 1000  # the optimiser wants parameters of like size
    differenced = SEASONAL_DIFFERENCES[model]
    y = y[12:] - y[:-12] if differenced else y
    # statsmodels refuses lag 12 in both parts, so the product is imposed here.
    long = ARIMA(y, order=(24, 0, 0), trend="c", enforce_stationarity=False, concentrate_scale=True)
    long.ssm.initialize_stationary()
    long.ssm.loglikelihood_burn = 0

    def expand(theta: np.ndarray) -> np.ndarray:
        """From 12 AR coefficients, the seasonal one and the mean: the long model's parameters."""
        return np.r_[0 if differenced else theta[13], -_polynomial(theta[:12], theta[12])[1:]]

    def loss(theta: np.ndarray) -> float:
        stable = np.abs(np.roots(_polynomial(theta[:12], theta[12]))).max() < 1
        return -long.loglike(expand(theta)) if stable else 1e6

    with warnings.catch_warnings(), threadpool_limits(1):  # more threads only slow small matrices
        warnings.simplefilter("ignore")
        theta = minimize(loss, np.r_[0.5, np.zeros(12), y.mean()], method="SLSQP", tol=1e-9).x
    # R's forecast package divides by the degrees of freedom, not by n.
    n_coefficients = 13 if differenced else 14  # a differenced model has no mean
    variance = long.filter(expand(theta)).scale * len(y) / (len(y) - n_coefficients)
    fitted = pd.Series(
        [*theta[:13], 1e3 * theta[13], 1e6 * variance], [*_AR, "sar1", "mean", "variance"]
    )
    return fitted.drop("mean") if differenced else fitted


def _polynomial(ar: np.ndarray, seasonal_ar: float) -> np.ndarray:
    return np.convolve(np.r_[1, -ar], np.r_[1, np.zeros(11), -seasonal_ar])


def simulate(model: str, n_series: int, length: int = 200, seed: int = 0) -> list[TimeSeries]:
    """Possible continuations of USAccDeaths under R's coefficients for S3 or S4."""
    given = r_coefficients(model)
    polynomial = _polynomial(given[_AR].to_numpy(), given["sar1"])
    if SEASONAL_DIFFERENCES[model]:
        polynomial = np.convolve(polynomial, np.r_[1, np.zeros(11), -1])
    mean = given.get("mean", 0.0)
    state = lfiltic([1], polynomial, load_usaccdeaths().to_numpy()[::-1] - mean)
    rng = np.random.default_rng([seed, SEASONAL_DIFFERENCES[model]])
    shocks = rng.normal(0, np.sqrt(given["variance"]), (n_series, length))
    return [
        TimeSeries(f"{model}-{i + 1}", mean + lfilter([1], polynomial, row, zi=state)[0], 12)
        for i, row in enumerate(shocks)
    ]


def run(
    runner: Runner, learner: str, n_series: int, protocol: str = "published", **settings: Any
) -> pd.DataFrame:
    collection = [s for model in SEASONAL_DIFFERENCES for s in simulate(model, n_series)]
    settings |= SETTINGS | {"learner": learner, "protocol": Protocol.named(protocol)}
    table = runner.stack(estimate_losses, collection, **settings)
    return table.assign(model=table["unique_id"].str[:2])


NEEDS = ()
DATA = "simulated S3 and S4, half each"
STUDIES = {
    f"simulated_{learner}": Study(run, DATA, {"learner": learner, "n_series": 1000})
    for learner in ("ridge", "forest", "cubist")
}
