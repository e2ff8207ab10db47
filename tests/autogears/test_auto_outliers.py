"""Odd values, gaps and zeros. The files in tests/cases are made up."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsval import AutoGears, find_period, read_series
from tsval.autogears.interventions import shifts_and_shocks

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


def test_shifts_and_shocks_are_told_from_each_other_and_from_trends_and_walks(rng):
    calm, days, none = rng.normal(size=1000), np.arange(1005), np.zeros(1005)
    shifts, shocks = shifts_and_shocks(calm + 20 * (days[:1000] >= 990), none, 1)
    assert shifts[:990] == pytest.approx(-20, abs=1.5) and not shifts[990:].any()
    assert not shocks.any()
    for decay in (0.5, 0.65, 0.8):
        shock = 20 * (days >= 992) * decay ** np.abs(days - 992.0)
        shifts, shocks = shifts_and_shocks(calm + shock[:1000], none, 1)
        assert not shifts.any() and shocks == pytest.approx(shock, abs=2.5)
    assert not np.any(shifts_and_shocks(calm + days[:1000], none, 1))
    walks = rng.normal(size=(200, 400)).cumsum(axis=1)
    assert sum(np.any(shifts_and_shocks(walk, none, 1)) for walk in walks) <= 2


@pytest.mark.parametrize("days_ago", [4, 7, 11])
def test_a_shock_that_is_fading_goes_on_fading(days_ago, rng):
    since = np.arange(148) - 120 + days_ago
    truth = 100 + 150 * (since >= 0) * 0.75 ** np.abs(since)
    y = pd.Series(truth[:120] + rng.normal(0, 3, 120), pd.date_range("2021", periods=120))
    assert forecast(y, 28)["forecast"].to_numpy() == pytest.approx(truth[120:], rel=0.08)


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_a_launch_fades_to_its_plateau_and_no_further(freq, rng):
    since = np.arange(72) - 62.0
    y = np.where(since < 0, 100, 200 + 200 * 0.6 ** np.abs(since)) + rng.normal(0, 4, 72)
    table = forecast(pd.Series(y, pd.date_range("2015", periods=72, freq=freq)))
    assert table["forecast"].to_numpy() == pytest.approx(200, abs=15)


def test_a_drop_that_is_mending_does_not_rise_past_where_it_began(rng):
    z = np.r_[rng.normal(0, 0.002, 100), -0.14, -0.11, -0.08, -0.05, -0.02]
    shifts, shocks = shifts_and_shocks(z, np.zeros(140), 1)
    assert shocks[100] < -0.1 and shifts[0] >= 0


def test_the_interval_allows_that_a_fading_shock_stays(rng):
    table = forecast(np.r_[rng.normal(100, 4, 70), 500, 380], period=1)
    assert table["forecast"][11] < 130 and (table["upper"] > 380).all()


def test_a_shift_on_a_rising_weekday_is_no_shock(rng):
    days = np.arange(164)
    truth = 100 + 25 * np.sin(2 * np.pi * days / 7) + 50 * (days >= 145)
    y = pd.Series(truth[:150] + rng.normal(0, 3, 150), pd.date_range("2015", periods=150))
    assert forecast(y, 14)["forecast"].mean() == pytest.approx(150, abs=8)


def test_values_that_swing_near_zero_are_not_taken_in_logs(rng):
    hours = np.arange(1920)
    y = (20 + 20 * np.sin(2 * np.pi * hours / 24) + rng.normal(0, 4, 1920)).clip(0.01)
    table = forecast(pd.Series(y, pd.date_range("2015", periods=1920, freq="h")), 48)
    assert table["upper"].max() < 1.1 * y.max()


def test_an_odd_first_value_makes_no_trend(rng):
    with pytest.warns(UserWarning, match="distrusted 1 value"):
        table = forecast(np.r_[8, rng.normal(100, 2, 7)], 6, period=1)
    assert table["forecast"].to_numpy() == pytest.approx(100, abs=4)


def test_one_day_of_zeros_closes_no_weekday_but_many_do(rng):
    y = cycles("h", 24, rng, 2016)
    once = y.where(y.index < y.index[-24], 0)
    assert forecast(once, 168)["forecast"][24:].min() > 50  # a closure may last as long again
    always = y.where(y.index.weekday != y.index[-1].weekday(), 0)
    assert np.flatnonzero(forecast(always, 168)["forecast"] == 0).tolist() == list(range(144, 168))
