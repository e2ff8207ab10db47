import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, PoissonRegressor
from sklearn.model_selection import cross_val_score
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from tsval import datasets, rolling_errors, schemes, select_model
from tsval.metrics import rmse
from tsval.models.benchmarks import naive2
from tsval.models.smoothing import SIMPLE, smoothed
from tsval.series.embedding import embed
from tsval_book.data.results import published
from tsval_book.studies import gefcom, gefcom_model, model_selection_pool
from tsval_book.studies.competition import accuracy
from tsval_book.studies.rolling_origin import log_linear


def test_the_log_linear_model_gives_rs_errors_on_a10():
    errors = rolling_errors(datasets.load_a10(), log_linear, 12, 48).iloc[:144]
    assert errors.abs().mean().round(4).tolist() == published("a10_linear_mae")["mae"].tolist()


def test_windows_grow_or_slide_and_parameters_can_be_kept():
    class Mean:
        def fit(self, y):
            self.mean = y.mean()
            return self

        def forward(self, y, h):
            return np.full(h, self.mean)

        def forecast(self, y, h):
            return self.fit(y).forward(y, h)

    def errors(**options):
        return rolling_errors([0, 2, 4, 6, 8], Mean(), initial=2, **options)[1].tolist()

    assert (errors(), errors(sliding=True), errors(refit=False)) == (
        [3, 4, 5],
        [3, 3, 3],
        [3, 5, 7],
    )


def test_failed_origins_are_counted(seasonal):
    def needs_six(y, horizon):
        if len(y) < 6:
            raise ValueError("too short")
        return np.full(horizon, y[-1])

    with pytest.warns(UserWarning, match="2 of 6 forecasts failed"):
        errors = rolling_errors(seasonal[:10], needs_six, initial=4)
    assert errors[1].isna().tolist() == [True] * 2 + [False] * 4


@pytest.mark.parametrize("name", ["Preq-Bls", "CV", "Preq-Bls-Gap"])
def test_selection_equals_cross_val_score(seasonal, name):
    models, (X, y) = {"mean": DummyRegressor(), "line": LinearRegression()}, embed(seasonal, 4)
    table = select_model(models, seasonal, scheme=name, lags=4)
    scores = cross_val_score(
        models["line"], X, y, cv=schemes.get(name), scoring="neg_root_mean_squared_error"
    )
    assert table.iloc[0].tolist() == ["line", pytest.approx(-scores.mean()), 1, ""]
    assert select_model(models, y, pd.DataFrame(X), schemes.get(name)).equals(table)


def test_a_failing_model_comes_last_with_its_reason(seasonal):
    models = {"counts": PoissonRegressor(), "line": LinearRegression()}
    table = select_model(models, -seasonal, scheme="Recency-CV", by="rank")
    assert table["model"].tolist() == ["line", "counts"]
    assert "valid range" in table["note"][1]


@pytest.mark.filterwarnings("ignore")
def test_the_pool_has_50_working_models_in_11_families(seasonal):
    pytest.importorskip("xgboost"), pytest.importorskip("cubist")
    (X, y), models = (
        embed(np.diff(seasonal) / np.diff(seasonal).std(), 8),
        model_selection_pool.whole_pool(),
    )
    assert (len(models), len({name.split()[0] for name in models})) == (50, 11)
    for name, model in models.items():
        assert rmse(y[150:] - model.fit(X[:150], y[:150]).predict(X[150:])) < 0.8, name


@pytest.mark.parametrize("frequency", ["Yearly", "Quarterly", "Weekly", "Hourly"])
def test_naive2_gives_the_official_scores(frequency, external_data):
    collection = datasets.load_m4(frequency)
    found = accuracy(collection, [naive2(s.train, s.period, s.horizon) for s in collection])
    official = published("m4_official").set_index("measure")[frequency]
    assert [round(found[m], 3) for m in ("smape", "mase")] == official[
        ["Naive2 sMAPE", "Naive2 MASE"]
    ].tolist()


def test_simple_smoothing_agrees_with_statsmodels(rng):
    y = rng.normal(size=100).cumsum() + rng.normal(size=100)
    expected = SimpleExpSmoothing(y, initialization_method="estimated").fit().forecast(2)
    assert smoothed(y, 2, SIMPLE) == pytest.approx(expected, abs=0.01)


def test_the_load_model_finds_its_station_and_fills_a_gap():
    zone, stations = gefcom.simulated_zone()
    assert gefcom_model.station_errors(zone.load, stations).index[0] == 1
    gap, hidden = np.arange(900, 907), zone.load.copy()
    hidden[gap] = np.nan
    found = gefcom_model.fill_gap(zone._replace(load=hidden), gap)
    assert rmse(found["blend"] - zone.load[gap]) < 0.6 * rmse(zone.load[gap - 7] - zone.load[gap])
