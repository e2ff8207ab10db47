from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tsval import AutoGears, datasets
from tsval.autogears import network, rolling
from tsval.autogears.equations import Kind, Remainder
from tsval.autogears.recipe import Recipe
from tsval.autogears.terms import GAP_50, TERMS
from tsval.models.benchmarks import naive2
from tsval_book.studies import auto_gears
from tsval_book.studies.competition import accuracy

BANDS = ["lower", "forecast", "upper"]
pytestmark = pytest.mark.filterwarnings("ignore:AutoGears distrusted", "ignore:the forecast of")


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


@pytest.mark.parametrize("period", [2, 7, 24])
def test_terms_use_only_the_past(seasonal, period):
    def terms(z):
        series = Remainder(z, np.ones(len(z), bool), True, Kind(period, long=True), 0 * z)
        return series.terms(series.state(len(z)), np.arange(1, 31))

    z = np.log(seasonal)
    assert terms(z)[:, :196] == pytest.approx(terms(z[:200]), abs=1e-9)


def test_the_rolling_fits_are_plain_weighted_ridge_on_the_rows_known_by_then(rng):
    n, lead, used = 60, 3, np.array([[True, False, True, True]])
    X, Y, prior = rng.normal(size=(1, n, 4)), rng.normal(size=(1, n)), rng.normal(size=(1, 4))
    usable, origins = rng.random((1, n)) > 0.2, 2 * np.arange(n)
    cuts = [30, 45, n - 1, n]
    settings = np.array([lead]), prior, used, np.array([0.5]), np.array([0.51, 0.77, 1])
    betas, forecasts = rolling.roll(X, Y, usable, origins, *settings)

    x, y, at = X[usable], Y[usable], origins[usable[0]]
    residuals, weights, expected = y - x @ prior[0], [], []
    for start, stop in pairwise(cuts):
        known = np.sum(at + lead <= origins[start])
        size = np.abs(residuals[:known]).mean()
        weights += list(1 / np.maximum(np.abs(residuals[len(weights) : known]), size))
        A, penalty = x[:known, used[0]], size * np.sqrt(lead) / 0.5**2
        beta = np.linalg.solve(
            A.T * weights @ A + penalty * np.eye(3),
            A.T * weights @ y[:known] + penalty * prior[used],
        )
        expected += list(X[0, start:stop, used[0]].T @ beta)
    assert betas[0, 0] == pytest.approx(np.insert(beta, 1, 0))
    assert forecasts[0, 0] == pytest.approx(expected)


def test_the_networks_gradients_are_those_of_its_loss(rng):
    sizes = [(5, 64), (64, 64), (64, 3)]
    net = network.Network(
        [rng.normal(0, 0.3, s) for s in sizes], [rng.normal(size=b) for _, b in sizes]
    )
    inputs, targets, usable = (
        rng.normal(size=(9, 5)),
        rng.normal(size=(9, 3)),
        rng.random((9, 3)) > 0.3,
    )

    def loss():
        return np.sum(np.sqrt((net.layers(inputs)[-1] - targets) ** 2 + 0.01) * usable)

    for values, gradient in zip(
        [*net.weights, *net.biases], net.gradients(inputs, targets, usable)
    ):
        direction, before = 1e-8 * rng.normal(size=values.shape), loss()
        values += direction
        assert loss() - before == pytest.approx(np.sum(direction * gradient), rel=1e-4)


def test_a_large_panel_learns_what_the_equations_cannot_and_workers_change_nothing(rng):
    y = np.zeros((800, 43))
    for t in range(3, 43):  # each change is undone three steps later
        y[:, t] = rng.normal(size=800) - 0.8 * y[:, t - 3]
    y = 100 + y.cumsum(axis=1)
    frame = pd.DataFrame({"unique_id": np.arange(800).repeat(40), "y": y[:, :40].ravel()})
    models = [
        AutoGears(1, n_jobs=1),
        AutoGears(1, n_jobs=2),
        AutoGears(1, _recipe=Recipe(network=False)),
    ]
    one, two, plain = (model.fit(frame, 3).forecast() for model in models)
    pd.testing.assert_frame_equal(one, two, rtol=1e-11)  # Numba's cache can move the last digit
    ours, theirs = (np.abs(t["forecast"] - y[:, 40:].ravel()).mean() for t in (one, plain))
    assert ours < 0.95 * theirs
    parts = models[0].explain()
    assert parts["panel"].any() and parts["forecast"].to_numpy() == pytest.approx(one["forecast"])


def test_the_mean_of_a_skewed_series_lies_above_its_median(rng):
    frame = pd.DataFrame({"unique_id": np.arange(9).repeat(200), "y": rng.lognormal(0, 0.6, 1800)})
    model = AutoGears(1).fit(frame, 3)
    median, mean = (model.forecast(point=point)["forecast"] for point in ("median", "mean"))
    assert median.equals(model.forecast()["forecast"])
    assert (mean / median).mean() == pytest.approx(np.exp(0.6**2 / 2), rel=0.12)
    with pytest.raises(ValueError, match="median"):
        model.forecast(point="mode")


def test_it_beats_naive2_with_honest_intervals_on_m1():
    collection = datasets.load_m1("quarterly")
    found = auto_gears.scores(collection)
    assert found["mase"] < accuracy(collection, [naive2(s.train, 4, 8) for s in collection])["mase"]
    assert 85 < found["coverage"] < 98


def test_the_defaults_are_the_fit_to_the_design_series():
    defaults = [value for *_, value in TERMS[:GAP_50]]
    assert auto_gears.default_coefficients() == pytest.approx(defaults, abs=0.05)
