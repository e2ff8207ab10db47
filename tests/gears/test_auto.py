import numpy as np
import pytest

from tsval import AutoGears, datasets
from tsval.gears import auto_fit, auto_terms
from tsval.models.benchmarks import naive2
from tsval.series.seasonal import centred_average
from tsval.studies import auto_gears
from tsval.studies.competition import accuracy

BANDS = ["lower", "forecast", "upper"]


@pytest.mark.parametrize("period", [1, 4, 12, 24])
@pytest.mark.parametrize("n", [6, 13, 14, 30, 400])
def test_forecasts_are_finite_ordered_and_never_explode(period, n, rng):
    noise, time = rng.normal(size=n), np.arange(n)
    spike = np.r_[np.ones(n - 1), 1e6]
    for y in (
        noise,
        noise.cumsum(),
        np.exp(5 * noise),
        1.3**time,
        0.5**time,
        time,
        spike,
        noise > 1,
        1e9 + noise,
    ):
        bands = AutoGears(period).fit(y, 40).forecast()[BANDS].to_numpy()
        y = y.astype(float)
        assert np.isfinite(bands).all() and (np.diff(bands) >= -1e-9 * np.abs(y).max()).all()
        assert np.abs(bands[:, 1] - y[-1]).max() <= 17 * np.ptp(y)
        assert y.min() < 0 or bands.min() >= 0


@pytest.mark.parametrize("value", [0, 7.5, -2])
def test_a_constant_series_stays_constant(value):
    assert AutoGears(4).fit(np.full(20, value), 5).forecast()[BANDS].to_numpy() == pytest.approx(
        value
    )


@pytest.mark.parametrize("shift", [0, -60])
def test_forecasts_scale_with_the_units(seasonal, shift):
    small, large = (
        AutoGears().fit(k * (seasonal + shift), 14).forecast()[BANDS].to_numpy() for k in (1, 1e6)
    )
    assert large == pytest.approx(1e6 * small, rel=1e-6)


@pytest.mark.parametrize("period", [1, 7, 24])
def test_terms_use_only_the_past(seasonal, period):
    def terms(y):
        trend = np.convolve(y, centred_average(period), "valid")
        return auto_terms.term_values(y, trend, True, period, 30, 4)[0]

    z = np.log(seasonal)
    assert terms(z)[:, :196] == pytest.approx(terms(z[:200]), abs=1e-9)


def test_the_shrunk_fit_is_ridge_toward_the_prior(rng):
    X, y, prior = rng.normal(size=(30, 4)), rng.normal(size=30), rng.normal(size=4)
    used = np.array([True, False, True, True])
    found = auto_fit._shrunk(np.vstack([X.T @ X, (y - X @ prior) @ X]), prior, used, 2.0)
    expected = np.linalg.solve(
        X[:, used].T @ X[:, used] + 2 * np.eye(3), y @ X[:, used] + 2 * prior[used]
    )
    assert found == pytest.approx(np.insert(expected, 1, 0))


def test_it_beats_naive2_with_honest_intervals_on_m1():
    collection = datasets.load_m1("quarterly")
    found = auto_gears.scores(collection)
    assert found["mase"] < accuracy(collection, [naive2(s.train, 4, 8) for s in collection])["mase"]
    assert 85 < found["coverage"] < 98


def test_the_defaults_are_the_fit_to_the_design_series():
    defaults = [value for *_, value in auto_terms.TERMS]
    assert auto_gears.default_coefficients() == pytest.approx(defaults, abs=0.05)
