"""The loop: what each model sees, and that its forecasts are the ones it would have made."""

import os
import signal

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit
from statsforecast import StatsForecast
from statsforecast import models as sf

from tsval import AutoGears, Gears, backtest, datasets, metrics, schemes, whole_panel
from tsval.strategies import Direct, Recursive

COLUMNS = ["unique_id", "model", "cutoff", "step", "ds", "y", "forecast", "lower", "upper"]
MONTHS = pd.date_range("2015-01-01", periods=84, freq="MS")


def shops(count=3, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"unique_id": np.repeat([f"s{i}" for i in range(count)], 84)})
    frame["ds"], frame["promo"] = np.tile(MONTHS, count), rng.integers(2, size=84 * count)
    frame["rain"] = rng.uniform(size=len(frame))
    season = 8 * np.sin(frame["ds"].dt.month * np.pi / 6)
    return frame.assign(y=60 + season + 9 * frame["promo"] + rng.normal(size=len(frame)))


def cutoffs(**settings):
    result = backtest(np.arange(40.0) ** 2, "naive", **{"horizon": 4} | settings)
    return result.forecasts["cutoff"].unique().tolist()


@pytest.mark.parametrize(
    ("model", "drivers", "ours", "theirs"),
    [
        (sf.Theta(12), [], {}, {}),
        (sf.SeasonalNaive(12), [], {"window": 30}, {"input_size": 30}),
        (sf.AutoETS(model="ANN"), [], {"refit": 2}, {"refit": 2}),
        (sf.AutoETS(model="AAN"), [], {"refit": False}, {"refit": False}),
        (sf.ARIMA((1, 0, 0)), ["promo"], {"future": "promo", "drivers": "rain"}, {}),
    ],
    ids=lambda value: getattr(value, "alias", ""),
)
def test_statsforecasts_own_cross_validation_gives_the_same(model, drivers, ours, theirs):
    frame = shops()
    found = backtest(frame, model, 6, n_origins=4, step=3, **ours).forecasts
    peer = StatsForecast([model], "MS").cross_validation(
        6, frame[["unique_id", "ds", "y", *drivers]], 4, 3, level=[95], **theirs
    )
    assert list(found) == COLUMNS and set(found["model"]) == {model.alias}
    labels = ["unique_id", "cutoff", "ds", "y"]
    pd.testing.assert_frame_equal(found[labels], peer[labels])
    assert found[COLUMNS[-3:]].to_numpy() == pytest.approx(peer.iloc[:, -3:].to_numpy(), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("naive", sf.Naive()),
        ("Seasonal-Naive", sf.SeasonalNaive(12)),
        ("mean", sf.HistoricAverage()),
        ("drift", sf.RandomWalkWithDrift()),
        ("ets", sf.AutoETS(12)),
    ],
)
def test_benchmarks_by_name_agree_with_statsforecasts(name, peer):
    table = backtest(shops(1), {"a": name, "b": peer}, 12, n_origins=1).forecasts
    ours, theirs = (rows[COLUMNS[-3:]].to_numpy() for _, rows in table.groupby("model"))
    assert ours[:, 0] == pytest.approx(theirs[:, 0]) and ours == pytest.approx(theirs, rel=0.01)


def test_a_model_without_intervals_has_none():
    table = backtest(shops(1), [sf.CrostonClassic(), "theta"], 3).forecasts
    assert table["forecast"].notna().all() and table["lower"].isna().all()


OURS = [AutoGears(), Direct(Ridge(), max_lags=2), Gears(["y[0]", "rain[0]", "promo[h]"], period=12)]


@pytest.mark.parametrize("model", OURS, ids=lambda model: type(model).__name__)
def test_our_models_forecast_as_if_fitted_at_the_cutoff(model):
    frame = shops(10)
    found = backtest(frame, model, 3, n_origins=2, step=5, gap=1, level=80).forecasts
    assert not hasattr(model, "notes_") and found["ds"].max() == MONTHS[-1]
    for cutoff, rows in found.groupby("cutoff"):
        future = [frame[["unique_id", "ds", "promo"]]] if isinstance(model, Gears) else []
        fresh = type(model)(**model.get_params()).fit(frame[frame["ds"] <= cutoff], 4, *future)
        plain = fresh.forecast(80, dates=True).query("step > 1").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows[list(plain)].reset_index(drop=True), plain)


@pytest.mark.parametrize("model", OURS, ids=lambda model: type(model).__name__)
def test_between_refits_the_parameters_stay_and_the_values_move_on(model, monkeypatch):
    frame, fit, fits = shops(1), type(model).fit, []
    always = backtest(frame, model, 3, n_origins=6, step=1).forecasts
    monkeypatch.setattr(type(model), "fit", lambda *given: fits.append(1) or fit(*given))
    seldom = backtest(frame, model, 3, n_origins=6, step=1, refit=3, n_jobs=1).forecasts
    same = np.isclose(always["forecast"], seldom["forecast"]).reshape(6, 3).all(axis=1)
    assert len(fits) == 2 and same.tolist() == [True, False, False] * 2
    errors = [metrics.mae(table["y"] - table["forecast"]) for table in (always, seldom)]
    assert errors[1] < 1.3 * errors[0]


@pytest.mark.parametrize("model", OURS, ids=lambda model: type(model).__name__)
def test_a_fit_carried_to_its_own_history_is_unchanged(model):
    from tsval.series.inputs import as_collection

    (series,) = as_collection(
        shops(1), drivers=["promo", "rain"], future=shops(1)[["promo"]][:3], steps=3
    )
    fitted = type(model)(**model.get_params())
    if isinstance(model, AutoGears):  # whose drivers' effects need a new fit
        assert fitted.fit([series], 3).updated([series], 3) is None
        fitted.set_params(drivers=[])
    fitted.fit([series], 3)
    pd.testing.assert_frame_equal(fitted.updated([series], 3).forecast(), fitted.forecast())


def test_a_pooled_model_never_sees_past_the_cutoff_in_any_series():
    frame, calls = shops(5), []
    spans = {"s0": (0, 84), "s1": (30, 84), "s2": (0, 75), "s3": (76, 84), "s4": (0, 20)}
    frame = pd.concat(rows[slice(*spans[name])] for name, rows in frame.groupby("unique_id"))

    def recorder(past, horizon, future):
        calls.append((past, future))
        return future[["unique_id", "ds"]].assign(guess=60.0)[::-1]

    settings = {"n_origins": 4, "step": 4, "drivers": ["rain"], "future": ["promo"], "n_jobs": 1}
    with pytest.warns(UserWarning, match="3 of 5 series lack some origins"):
        result = backtest(frame, [whole_panel(recorder), "naive"], 3, metric="mae", **settings)
    assert [past["ds"].max() for past, _ in calls] == list(MONTHS[[68, 72, 76, 80]])
    for past, future in calls:
        known = frame[frame["ds"] <= past["ds"].max()]
        assert past.to_dict("list") == known[list(past)].to_dict("list") and "rain" in past
        assert list(future) == ["unique_id", "ds", "promo"]
        assert len(future.merge(frame)) == len(future.merge(frame, on=["unique_id", "ds"])) >= 6
    assert dict(result.notes[["unique_id", "origins"]].to_numpy()) == {"s2": 3, "s3": 3, "s4": 4}
    assert len(result.choose()) == 5 and result.expected()["estimate"].isna().sum() == 2


@pytest.mark.parametrize("model", [*OURS, "arima"], ids=lambda model: type(model).__name__)
def test_no_forecast_changes_with_what_came_later(model):
    frame = shops(1 if model == "arima" else 10).assign(ds=lambda f: f.index % 84 + 2)
    later = frame["ds"] > 70
    changed = frame.assign(y=frame["y"] + 99 * later, rain=frame["rain"] + later)
    before, after = (
        backtest(data, model, 3, origins=[70], drivers="rain", future="promo").forecasts
        for data in (frame, changed)
    )
    assert before[COLUMNS[-3:]].equals(after[COLUMNS[-3:]]) and before["ds"][0] == 71


def test_mlforecast_with_lightgbm_gives_its_own_cross_validation():
    mlforecast, lightgbm = pytest.importorskip("mlforecast"), pytest.importorskip("lightgbm")
    frame = shops()[["unique_id", "ds", "y", "promo"]]

    def model():
        learner = lightgbm.LGBMRegressor(n_estimators=20, verbose=-1, n_jobs=1)
        return mlforecast.MLForecast(learner, "MS", lags=[1, 12])

    def boosted(past, horizon, future):
        return model().fit(past, static_features=[]).predict(horizon, X_df=future)

    found = backtest(frame, whole_panel(boosted), 6, n_origins=3, step=6, future="promo").forecasts
    peer = (
        model().cross_validation(frame, 3, 6, static_features=[]).sort_values(["unique_id", "ds"])
    )
    assert found["forecast"].tolist() == pytest.approx(peer["LGBMRegressor"].tolist())


def test_origins_by_count_by_date_and_by_scheme():
    assert cutoffs(n_origins=3, step=5) == [26, 31, 36]
    assert cutoffs(n_origins=2, step=5, gap=2) == [29, 34]
    assert cutoffs(origins=[30, 12]) == [12, 30]
    assert cutoffs(origins=schemes.PHoldout(horizon=4, period=6)) == [30]
    assert cutoffs(origins="Holdout") == [28]
    assert cutoffs(origins=TimeSeriesSplit(2, test_size=5)) == [30, 35]
    assert cutoffs() == list(range(14, 37, 2))
    assert cutoffs(horizon=12, n_origins=2, period=6) == [21, 28]
    dated = backtest(shops(1), "naive", 2, origins=["2020-03-15", pd.Timestamp("2019-01-01")])
    assert dated.forecasts["cutoff"].unique().tolist() == [MONTHS[48], MONTHS[62]]


def test_a_schemes_windows_and_gaps_are_kept():
    seen = []
    scheme = schemes.RollingOrigin(initial=10, step=12, gap=2, sliding=True, horizon=3)
    result = backtest(
        np.arange(40.0), lambda y, h: seen.append(y) or np.zeros(h), 3, origins=scheme
    )
    assert [(y[0], y[-1]) for y in seen] == [(0, 9), (12, 21), (24, 33)]
    assert result.forecasts["step"].unique().tolist() == [3, 4, 5]


def test_a_collections_test_values_stay_hidden_and_each_series_has_its_own_end():
    collection = datasets.load_m3("quarterly")[::100]
    last = backtest(collection, "naive", n_origins=2).forecasts.groupby("unique_id").last()
    assert last["y"].tolist() == [series.train[-1] for series in collection]
    counted = [pd.DataFrame({"unique_id": s.id, "y": s.train}) for s in collection]
    frame = pd.concat(counted).assign(ds=lambda table: table.index + 1)
    assert (
        backtest(frame, "naive", 8, n_origins=2, period=4)
        .scores()
        .equals(backtest(collection, "naive", n_origins=2).scores())
    )


def test_scores_equal_a_plain_calculation_on_the_rows_that_all_models_have():
    frame = shops()
    frame.loc[80, "y"] = np.nan

    def fragile(y, horizon):
        if len(y) == 72 and y[0] == frame["y"][84]:
            raise RuntimeError("not today")
        return np.full(horizon, np.nanmean(y))

    with pytest.warns(UserWarning, match="s1: fragile failed with RuntimeError: not today"):
        result = backtest(frame, [fragile, "seasonal naive"], 6, n_origins=3, step=6)
    rows = result.forecasts.dropna(subset="y")
    rows = rows[(rows["unique_id"] != "s1") | (rows["cutoff"] != MONTHS[71])]
    past = frame.assign(change=frame.groupby("unique_id")["y"].diff(12).abs())
    scales = [
        past["change"][(past["unique_id"] == name) & (past["ds"] <= cutoff)].mean()
        for name, cutoff in zip(rows["unique_id"], rows["cutoff"])
    ]
    error = rows["y"] - rows["forecast"]
    rows = rows.assign(mae=error.abs(), mase=error.abs() / scales, rmse=error**2)
    rows["smape"] = 200 * error.abs() / (rows["y"] + rows["forecast"])
    rows["coverage"] = (1.0 * rows["y"].between(rows["lower"], rows["upper"])).where(
        rows["lower"] > 0
    )
    for by in ([], ["step"], ["unique_id", "cutoff"]):
        measures = ["mase", "mae", "rmse", "smape", "coverage"]
        plain = rows.groupby(["model", *by], as_index=False)[measures].mean()
        ours = result.scores(by).query("rows > 0").reset_index(drop=True)
        pd.testing.assert_frame_equal(ours[list(plain)], plain.assign(rmse=plain["rmse"] ** 0.5))
    assert result.scores()["rows"].tolist() == [47, 47]


def test_workers_and_checkpoints_change_nothing(tmp_path):
    def run(**how):
        return backtest(shops(12), ["autogears", Recursive()], 3, n_origins=3, **how).forecasts

    alone = run(n_jobs=1)
    assert run(n_jobs=2, checkpoints=tmp_path).equals(alone)
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert run(checkpoints=tmp_path).equals(alone)
    assert saved == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert not run(checkpoints=tmp_path, step=2).equals(alone)


def test_dask_changes_nothing():
    distributed = pytest.importorskip("distributed")
    models = {"drift": "drift", "last": lambda y, horizon: np.full(horizon, y[-1])}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = backtest(shops(), models, 3, scheduler=cluster.scheduler_address)
    assert remote.forecasts.equals(backtest(shops(), models, 3).forecasts)


def test_a_dead_worker_costs_only_its_own_windows():
    def deadly(y, horizon):
        return os.kill(os.getpid(), signal.SIGKILL) if len(y) == 80 else np.zeros(horizon)

    with pytest.warns(UserWarning, match="its worker process died"):
        result = backtest(shops(1), deadly, 2, n_origins=2, step=2, n_jobs=2)
    assert result.forecasts["forecast"].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "seasonl naive"}, "did you mean 'seasonal naive'"),
        ({"models": Ridge()}, "strategies.Recursive"),
        ({"models": AutoGears}, r"write AutoGears\(\)"),
        ({"models": ["naive", "naive"]}, "pass a dict"),
        ({"models": lambda y, h: y}, "failed at every origin.*forecasts for 3 steps"),
        ({"models": whole_panel(lambda frame, h: frame["y"])}, "with the column unique_id"),
        ({"models": Gears(["promo[h]"]), "drivers": "promo"}, "need the next 3 values of promo"),
        ({"horizon": 83}, "the longest series has 84: lower the horizon"),
        ({"origins": "CV-Bl"}, "use a forward scheme"),
        ({"origins": [60]}, "cutoffs like 2021-12-01"),
        ({"origins": "Holdout", "step": 2}, "leave out n_origins and step"),
        ({"models": lambda y, h: np.ones((2, 3)), "horizon": 6}, r"shape \(2, 3\)"),
        (
            {"models": whole_panel(lambda past, h: past.tail(h)[["unique_id", "ds", "y"]])},
            "all after the cutoff",
        ),
        ({"data": shops().rename(columns={"unique_id": "shop"})}, "pass it to .* as id="),
        ({"id": "shop"}, "unknown column 'shop'"),
        ({"drivers": ["price"]}, "unknown column 'price'"),
        ({"future": ["y"]}, "is the target"),
        ({"level": 0.95}, "in percent"),
        ({"data": np.ones(50)}, "MASE has no scale.*metric mae"),
    ],
)
def test_mistakes_name_their_remedy(settings, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"data": shops(1), "models": "naive", "horizon": 3} | settings)


@pytest.mark.parametrize(
    "settings", [{"origins": [MONTHS[60], MONTHS[82]]}, {"n_origins": 2, "step": 90}]
)
def test_an_origin_that_cannot_be_had_is_noted(settings):
    with pytest.warns(UserWarning, match="too early for a fit, or too late for a whole horizon"):
        result = backtest(shops(1), "naive", 3, **settings)
    assert result.notes["origins"].tolist() == [1] and result.scores()["rows"].tolist() == [3]


def test_an_infinite_value_is_noted_and_never_scored():
    frame = shops(1)
    frame.loc[82, "y"] = np.inf
    with pytest.warns(UserWarning, match="infinite value"):
        result = backtest(frame, "naive", 3, n_origins=4, step=3)
    earlier = backtest(frame[:-3], "naive", 3, n_origins=3, step=3)
    assert result.scores().equals(earlier.scores())


@pytest.mark.parametrize("model", OURS, ids=lambda model: type(model).__name__)
def test_columns_may_have_any_names(model):
    frame, names = shops(2), {"unique_id": "store", "ds": "day", "y": "sales"}
    own, columns = frame.rename(columns=names), {"id": "store", "date": "day", "target": "sales"}
    usual = backtest(frame, model, 2, n_origins=1).forecasts
    if not isinstance(model, Gears):  # whose terms name the target
        assert backtest(own, model, 2, n_origins=1, **columns).forecasts.equals(usual)
    past = frame["ds"] < MONTHS[-2]
    future = [own[["store", "day", "promo"]]] if isinstance(model, Gears) else []
    fitted = clone(model).fit(own[past], 2, *future, **columns).forecast(dates=True)
    assert fitted.equals(usual[list(fitted)])


def test_the_plot_has_dates_a_name_and_every_model():
    result = backtest(shops(), ["naive", "theta"], 6)
    above, below = result.plot("s1")
    assert above.get_ylabel() == "s1" and above.lines[0].get_xdata()[-1] == MONTHS[-1]
    plain = result.scores(["unique_id", "step"]).query("unique_id == 's1' and model == 'theta'")
    assert below.lines[1].get_ydata().tolist() == plain["mase"].tolist()
    assert any("3 series" in result.plot()[1].get_title(place) for place in ("left", "center"))
