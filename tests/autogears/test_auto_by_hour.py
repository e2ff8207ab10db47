"""The regressions by hour, on a made-up market."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

from tsval import AutoGears, backtest
from tsval.autogears import by_hour
from tsval.autogears.recipe import Recipe


def market(rng, days=120, freq="h"):
    """Each hour of the day has its own memory of yesterday, and its own answer to the wind."""
    ds = pd.date_range(
        "2023-01-02", pd.Timestamp("2023-01-02") + pd.Timedelta(days=days), freq=freq
    )
    steps = (len(ds) - 1) // days
    wind = rng.normal(size=(days, steps)) + rng.normal(size=(days, 1))
    slopes, y = rng.uniform(-4, 0, steps), rng.normal(size=(days, steps))
    for day in range(1, days):
        y[day] += slopes * wind[day] + 0.5 * y[day - 1]
    y += 60 + 10 * np.sin(2 * np.pi * np.arange(steps) / steps)
    return pd.DataFrame({"ds": ds[:-1], "y": y.ravel(), "wind": wind.ravel()})


def test_it_lowers_the_error_where_the_hours_differ(rng):
    models = {"both": AutoGears(), "first": AutoGears(_recipe=Recipe(by_hour=False))}
    result = backtest(market(rng), models, 24, n_origins=6, step=31, future=["wind"])
    scores = result.scores().set_index("model")
    assert scores.loc["both", "mae"] < 0.85 * scores.loc["first", "mae"]
    assert scores.loc["both", "coverage"] > 0.9


@pytest.mark.parametrize(("freq", "steps"), [("h", 24), ("30min", 48), ("6h", 4)])
@pytest.mark.parametrize("days_ahead", [0.3, 9])
def test_its_part_lasts_a_week_and_is_all_that_changes(freq, steps, days_ahead, rng):
    frame, horizon = market(rng, 80, freq), round(days_ahead * steps)
    past, plan = frame[: 70 * steps + 3], frame[70 * steps + 3 :][:horizon]
    both, first = (
        AutoGears(drivers=["wind"], _recipe=Recipe(by_hour=on)).fit(past, horizon, plan)
        for on in (True, False)
    )
    parts, week = both.explain(), 7 * steps
    assert parts["forecast"].to_numpy() == pytest.approx(both.forecast()["forecast"])
    assert parts["by hour"][:week].all() and not parts["by hour"][week:].any()
    moved = both.forecast()["forecast"] - first.forecast()["forecast"]
    assert np.sign(moved).equals(np.sign(parts["by hour"]))


@pytest.mark.parametrize("freq", ["h", "30min"])
@pytest.mark.parametrize("end", ["03-30 07:00", "04-02 00:00", "10-27 00:45", "10-29 00:00"])
def test_it_follows_the_local_clock(freq, end, rng):
    last, count = pd.Timestamp(f"2024-{end}", tz="UTC").floor(freq), 72 * (1 + (freq != "h"))
    ds = pd.date_range(last - pd.Timedelta(days=70), last + pd.Timedelta(days=3), freq=freq)
    ds = ds.tz_convert("Europe/Berlin")
    y = pd.Series(50 + 30 * ((ds.hour >= 8) & (ds.hour < 18)) + rng.normal(0, 1, len(ds)), ds)
    (fit,) = AutoGears().fit(y[:-count], count).fits_.values()
    second = fit.size.history.scale.back(fit.size.history.hourly.forecast)
    assert second == pytest.approx(y[-count:].to_numpy(), abs=6)


def test_it_needs_nine_weeks_of_dates(rng):
    frame = market(rng, 63)
    assert "by hour" in AutoGears().fit(frame, 24).explain()
    assert "by hour" not in AutoGears().fit(frame[1:], 24).explain()
    assert "by hour" not in AutoGears(24).fit(frame["y"].to_numpy(), 24).explain()


def test_gaps_outliers_closed_nights_and_units_do_no_harm(rng):
    frame = market(rng).assign(y=lambda t: t["y"] * (t["ds"].dt.hour >= 6))
    past, plan = frame[:-24].copy(), frame[-24:]

    def forecast(data):
        return AutoGears(drivers=["wind"]).fit(data, 24, plan).forecast()["forecast"].to_numpy()

    clean = forecast(past)
    assert not clean[:6].any() and np.abs(clean - plan["y"]).mean() < 2
    assert forecast(past.assign(y=1e6 * past["y"])) == pytest.approx(1e6 * clean, rel=1e-4)
    past.loc[past.index[-300:-200], "y"] = np.nan
    past.loc[past.index[-1], "y"] *= 10
    with pytest.warns(UserWarning, match="distrusted"):
        assert np.abs(forecast(past) - clean).mean() < 1


@pytest.mark.filterwarnings("ignore:AutoGears distrusted")
def test_a_holiday_and_a_switch_keep_their_whole_effect(rng):
    frame = market(rng, 370).assign(sale=np.repeat(rng.random(370) < 0.1, 24))
    frame.loc[frame.index[-24:], "sale"] = True
    off = frame["ds"].dt.strftime("%m-%d").isin(["04-07", "04-10", "05-01", "05-18", "05-29"])
    off |= frame["ds"].dt.strftime("%m-%d").isin(["10-03", "12-25", "12-26", "01-01"])
    frame["y"] *= (1 - 0.4 * off) * (1 + 0.5 * frame["sale"])
    n = len(frame) - 7 * 24
    model = AutoGears(drivers=["wind", "sale"], holidays="DE").fit(frame[:n], 168, frame[n:])
    ratios = (model.forecast()["forecast"].to_numpy() / frame["y"][n:].to_numpy()).reshape(7, 24)
    assert ratios.mean(axis=1) == pytest.approx(1, abs=0.06)


def test_the_fit_comes_near_that_of_least_absolute_error(rng):
    X = rng.normal(size=(2, 401, 3))
    y = X[:, :400] @ [0.5, -0.3, 0] + 0.05 * rng.standard_t(2, (2, 400))
    usable = rng.random((2, 400)) < 0.9
    found = by_hour._least_absolute(X, np.where(usable, y, 1), usable)
    for hour, rows in enumerate(usable):
        plain = QuantileRegressor(alpha=0).fit(X[hour, :400][rows], y[hour, rows])
        assert found[hour] == pytest.approx(plain.predict(X[hour]), abs=0.04)
