"""Odd values, gaps and zeros. The files in tests/cases are made up."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsval import AutoGears, find_period, read_series
from tsval.autogears.shifts import shift_effect

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def case(name):
    return read_series(CASES / f"{name}.csv")


def forecast(data, horizon=12, **settings):
    return AutoGears(**settings).fit(data, horizon).forecast(dates=True)


@pytest.fixture(scope="module")
def control():
    return forecast(case("clean"))


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("spike_last", "2023-12-01"),
        ("part_month_last", "2023-12-01"),
        ("one_tiny_value", "2020-07-01"),
    ],
)
def test_an_odd_value_is_named_and_passed_over(name, date, control):
    with pytest.warns(UserWarning, match=f"distrusted 1 value.* at {date}"):
        model = AutoGears().fit(case(name), 12)
    table, truth = model.forecast(), case("clean_next12")["y"]
    assert table["forecast"].to_numpy() == pytest.approx(control["forecast"], rel=0.02)
    assert truth.between(table["lower"], table["upper"]).all()
    assert model.distrusted()["ds"].tolist() == [pd.Timestamp(date)]
    width = (table["upper"] - table["lower"]) / (control["upper"] - control["lower"])
    assert width.min() > 2 if name.endswith("last") else width.max() < 1.1


def test_the_guard_can_be_turned_off(control):
    model = AutoGears(robust=False).fit(case("spike_last"), 12)
    assert model.distrusted().empty
    assert (model.forecast()["forecast"] > 1.1 * control["forecast"]).all()


def test_a_storm_is_not_copied_into_next_week():
    with pytest.warns(UserWarning, match="24 values.*2024-02-21"):
        table = forecast(case("storm_day_last_week"), 168)
    days = table.groupby(table["ds"].dt.weekday)["forecast"].mean()
    assert days[:5].to_numpy() == pytest.approx(100, abs=4) and table["upper"].max() < 250


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_lasting_shift_is_followed(factor, control):
    frame = case("clean")
    frame.loc[frame.index[-4:], "y"] *= factor
    ratio = forecast(frame)["forecast"] / control["forecast"]
    assert ratio[:3].to_numpy() == pytest.approx(factor, rel=0.25)


def test_a_closure_is_passed_over_unless_it_lasts(control):
    frame = case("clean")
    frame.loc[frame.index[-6:-3], "y"] = 0
    missing = forecast(frame.assign(y=frame["y"].replace(0, np.nan)))["forecast"]
    assert forecast(frame)["forecast"].to_numpy() == pytest.approx(missing, rel=0.01)
    frame.loc[frame.index[-6:], "y"] = 0
    assert forecast(frame)["forecast"][0] < 0.25 * control["forecast"][0]


@pytest.mark.parametrize("rows", [[0, 1, 2], [30, 31, 50], [-2, -1], list(range(5, 70, 3))])
def test_values_may_be_missing(rows, control):
    frame = case("clean")
    frame.loc[frame.index[rows], "y"] = np.nan
    table = forecast(frame)
    assert table["ds"].equals(control["ds"])
    close = np.abs(table["forecast"] / control["forecast"] - 1) < 0.06
    assert close.all() if len(rows) < 10 else close.mean() >= 2 / 3  # four months are never seen


def test_intermittent_demand_gets_its_mean_or_its_median():
    model = AutoGears().fit(case("intermittent"), 6)
    table = model.forecast()
    assert table["forecast"].to_numpy() == pytest.approx(1.1, abs=0.3) and not table["lower"].any()
    assert not model.forecast(point="median")["forecast"].any()
    assert not forecast(case("intermittent"), point="median")["forecast"].any()
    assert model.explain()["forecast"].to_numpy() == pytest.approx(table["forecast"])


def test_intermittent_demand_follows_a_driver(rng):
    promo = rng.random(430) < 0.2
    frame = pd.DataFrame({"y": rng.poisson(np.where(promo, 2, 0.3)), "promo": promo})
    table = AutoGears(1, drivers=["promo"]).fit(frame[:400], 30, frame[400:]).forecast()
    means = table["forecast"].groupby(promo[400:]).mean()
    assert means.tolist() == pytest.approx([0.3, 2], abs=0.35)


def test_a_day_that_is_always_closed_stays_closed(rng):
    days = pd.date_range("2023-01-02", periods=200)
    sales = pd.Series(rng.normal(100, 5, 200) * (days.weekday < 6), days)
    table = forecast(sales, 14)
    sundays = table["ds"].dt.weekday == 6
    assert not table.loc[sundays, ["forecast", "upper"]].any(axis=None)
    assert table.loc[~sundays, "forecast"].to_numpy() == pytest.approx(100, abs=4)


def test_two_seasons_are_enough_and_one_is_noted(rng):
    values = case("clean")["y"].to_numpy()
    ours = np.abs(forecast(case("two_seasons"))["forecast"] - values[24:36]).mean()
    assert ours <= np.abs(values[12:24] - values[24:36]).mean()
    weeks = pd.date_range("2020-01-05", periods=156, freq="W")
    years = 100 + 40 * np.sin(2 * np.pi * np.arange(156) / 52) + rng.normal(0, 3, (10, 156))
    for index in (weeks[:104], None):
        ours = [forecast(pd.Series(y[:104], index), 52, period=52)["forecast"] for y in years]
        assert (
            np.abs(ours - years[:, 104:]).mean() < np.abs(years[:, 52:104] - years[:, 104:]).mean()
        )
    with pytest.warns(UserWarning, match="has no season: 14 values"):
        forecast(case("clean")[:14])


def test_a_wild_value_does_not_hide_the_period():
    y = case("find_period_outlier")["y"]
    assert (find_period(y), find_period(y, "published")) == (12, 1)


def test_an_absurd_period_is_refused(rng):
    with pytest.raises(ValueError, match="period is 1,000,000, but the series has 200"):
        AutoGears(period=10**6).fit(rng.normal(size=200))


@pytest.mark.parametrize("freq", ["YS", "MS", "W", "D", "B", "h", "15min"])
def test_any_messy_series_gets_ordered_bands_and_parts_that_add_up(freq, rng):
    for n in (6, 9, 25, 70, 420)[2 * (freq == "B") :]:  # a closed weekday takes weeks to show
        for trial in range(6):
            y = [rng.normal(50, 5, n), rng.poisson(0.6, n), rng.normal(size=n).cumsum()][trial % 3]
            y = y * rng.choice([1, 0, 20], n, p=[0.9, 0.06, 0.04]).astype(float)
            y[rng.choice(n, (n - 6) // 4, replace=False)] = np.nan
            frame = pd.DataFrame(
                {
                    "ds": pd.date_range(
                        "1800-01-01" if freq == "YS" else "1985", periods=n + 9, freq=freq
                    ),
                    "price": rng.normal(size=n + 9),
                    "kind": rng.choice(list("abc"), n + 9),
                    "flag": rng.random(n + 9) < 0.1,
                }
            )
            settings = {"drivers": ["price", "kind", "flag"], "holidays": "DE"} if trial > 2 else {}
            plan = (
                frame[n:].drop(columns=["price", "kind", "flag"][trial % 3]) if settings else None
            )
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.filterwarnings(
                    "ignore", "AutoGears distrusted|the forecast of|the holidays|the last"
                )
                model = AutoGears(**settings).fit(frame[:n].assign(y=y), 9, plan)
                table, parts = model.forecast(), model.explain()
            bands = table[["lower", "forecast", "upper"]].to_numpy()
            assert np.isfinite(bands).all() and (np.diff(bands) >= 0).all()
            assert parts.iloc[:, 2:-1].sum(axis=1).to_numpy() == pytest.approx(
                bands[:, 1], abs=1e-7
            )


def test_a_long_series_forgets_its_old_level_after_a_shift(rng):
    y = 100 + 60 * (np.arange(600) >= 588) + rng.normal(0, 4, 600)
    table = forecast(pd.Series(y, pd.date_range("2021", periods=600)), 28)
    assert table["forecast"].mean() == pytest.approx(160, abs=8)


def cycles(freq, period, rng, n=2100):
    y = (100 + 30 * np.sin(2 * np.pi * np.arange(n) / period)) * np.exp(rng.normal(0, 0.02, n))
    return pd.Series(y, pd.date_range("2019", periods=n, freq=freq))


@pytest.mark.parametrize(("freq", "period"), [("D", 7), ("h", 24)])
@pytest.mark.parametrize("seasons_ago", [0.6, 1, 7])
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_shift_is_followed_with_the_season_intact(freq, period, seasons_ago, factor, rng):
    y, n = cycles(freq, period, rng), 2100 - 2 * period
    y.iloc[n - round(seasons_ago * period) :] *= factor
    table = forecast(y[:n], 2 * period)
    assert table["forecast"].to_numpy() == pytest.approx(y[n:].to_numpy(), rel=0.1)
    old = 0.5 * table["forecast"] + 0.5 * table["forecast"] / factor
    assert old.between(table["lower"], table["upper"]).all() == (seasons_ago * period < 38)


def test_shocks_trends_and_walks_are_no_shifts(rng):
    calm, days = rng.normal(size=1000), np.arange(1000)
    effect = shift_effect(calm + 20 * (days >= 990), 1)
    assert effect[:990] == pytest.approx(-20, abs=1.5) and not effect[990:].any()
    assert not shift_effect(calm + 20 * (days >= 992) * 0.5 ** np.abs(days - 992.0), 1).any()
    assert not shift_effect(calm + days, 1).any()
    assert sum(shift_effect(rng.normal(size=400).cumsum(), 1).any() for _ in range(200)) <= 2


def test_one_day_of_zeros_closes_no_weekday_but_many_do(rng):
    y = cycles("h", 24, rng, 2016)
    once = y.where(y.index < y.index[-24], 0)
    assert forecast(once, 168)["forecast"][24:].min() > 50  # a closure may last as long again
    always = y.where(y.index.weekday != y.index[-1].weekday(), 0)
    assert np.flatnonzero(forecast(always, 168)["forecast"] == 0).tolist() == list(range(144, 168))
