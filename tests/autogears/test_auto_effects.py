"""Calendars and drivers, on made-up series whose true effects are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from tsval import AutoGears, backtest, plots, read_series
from tsval.autogears import evidence
from tsval.autogears.effects import innovations

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def shop(rng, n=800, noise=0.03):
    days = pd.date_range("2021-01-04", periods=n)
    warmth = 12 - 9 * np.cos(2 * np.pi * days.dayofyear / 365) + rng.normal(0, 4, n)
    frame = pd.DataFrame({"ds": days, "warmth": warmth, "promo": rng.random(n) < 0.2})
    frame["sky"] = rng.choice(["sun", "cloud", "rain"], n, p=[0.5, 0.3, 0.2])
    log = 0.3 * frame["promo"] - 0.2 * (frame["sky"] == "rain") + 0.15 * (days.weekday == 5)
    frame["truth"] = 100 * np.exp(log + (warmth - 15) ** 2 / 800)
    return frame.assign(y=frame["truth"] * np.exp(rng.normal(0, noise, n)))


def error(table, truth):
    return np.abs(table["forecast"].to_numpy() / np.asarray(truth) - 1).mean()


def test_switches_categories_and_curves_are_found_and_explained(rng):
    frame = shop(rng).assign(useless=rng.normal(size=800))
    model = AutoGears(drivers=["promo", "sky", "warmth", "useless"])
    model.fit(frame[:770], 30, frame[770:].drop(columns=["y", "truth"]))
    assert error(model.forecast(), frame["truth"][770:]) < 0.015
    (ax,) = plots.panels()
    parts = model.explain(plot=ax)
    assert {"promo", "week"} < {text.get_text().strip() for text in ax.get_legend().get_texts()}
    assert plots.style.render(ax)
    promo = frame["promo"][770:].to_numpy()
    assert not parts["useless"].any() and not parts["promo"][~promo].any()
    assert (parts["promo"] / parts["forecast"])[promo].to_numpy() == pytest.approx(0.26, abs=0.05)


def test_a_driver_known_only_so_far_helps_by_its_lags_and_widens_the_interval(rng):
    x = rng.normal(size=203)
    frame = pd.DataFrame({"x": x, "y": 50 + 4 * np.roll(x, 2) + rng.normal(0, 0.3, 203)})
    table = AutoGears(1, drivers=["x"]).fit(frame[:200], 3).forecast()
    assert table["forecast"][:2].to_numpy() == pytest.approx(frame["y"][200:202], abs=1.2)
    width = table["upper"] - table["lower"]
    assert width[1] < 4 and width[2] > 12


def test_two_random_walks_are_not_taken_for_cause_and_effect(rng):
    fooled = 0
    for _ in range(60):
        frame = pd.DataFrame(rng.normal(size=(66, 2)).cumsum(axis=0) + 100, columns=["x", "y"])
        model = AutoGears(1, drivers=["x"]).fit(frame[:60], 6, frame[60:])
        fooled += model.explain()["x"].any()
    assert fooled <= 3


def test_a_drifting_driver_does_not_take_the_credit_for_a_recent_slump(rng):
    fooled, slump = 0, np.clip(np.arange(730) - 640, 0, None) / 3
    for _ in range(20):
        frame = pd.DataFrame({"x": rng.normal(size=730).cumsum(), "y": rng.normal(100 - slump, 10)})
        model = AutoGears(1, drivers=["x"]).fit(frame[:700], 30, frame[700:])
        fooled += model.explain()["x"].abs().max() > 1
    assert fooled <= 1


def test_holidays_that_move_are_found_with_the_days_around_them(rng):
    days = pd.date_range("2018-01-01", "2024-04-10")
    fridays = pd.to_datetime(["2018-03-30", "2019-04-19", "2020-04-10", "2021-04-02"])
    fridays = fridays.append(pd.to_datetime(["2022-04-15", "2023-04-07", "2024-03-29"]))
    truth = 100 - 50 * days.isin(fridays) + 30 * days.isin(fridays - pd.Timedelta(days=1))
    y = pd.Series(truth + rng.normal(0, 2, len(days)), days)
    table = AutoGears(holidays="DE").fit(y[:-20], 20).forecast()
    assert table["forecast"].to_numpy() == pytest.approx(truth[-20:], abs=5)


def test_daily_values_get_their_year_and_hours_follow_the_local_clock():
    frame = read_series(CASES / "daily_yearly.csv")
    table = AutoGears().fit(frame, 365).forecast()
    assert np.abs(table["forecast"] - frame["y"][-365:].to_numpy()).mean() < 4
    frame = read_series(CASES / "hourly_dst.csv")
    table = AutoGears().fit(frame, 24).forecast()
    assert np.flatnonzero(table["forecast"] > 60).tolist() == list(range(8, 18))


def test_a_panel_teaches_a_shop_what_it_has_not_met(rng):
    shops = [shop(rng, 214).assign(unique_id=i, is_open=rng.random(214) > 0.05) for i in range(12)]
    shops[0]["y"] /= np.exp(0.3 * shops[0]["promo"])
    shops[0] = shops[0].assign(promo=np.arange(214) >= 205, is_open=np.arange(214) != 201)
    frame = pd.concat(shops).assign(y=lambda t: t["y"] * t["is_open"])
    past, plan = frame[frame.index < 200], frame[frame.index >= 200]
    parts = AutoGears(drivers=["is_open", "promo", "sky", "warmth"]).fit(past, 14, plan).explain(0)
    assert parts["forecast"][1] == 0
    assert (parts["promo"] / parts["forecast"])[5:].to_numpy() == pytest.approx(0.26, abs=0.06)


def test_a_backtest_gives_it_the_drivers_unless_it_names_its_own(rng):
    models = {
        "all": "autogears",
        "none": AutoGears(drivers=[]),
        "one": AutoGears(drivers=["promo"]),
    }
    result = backtest(shop(rng, 200), models, 14, n_origins=3, future=["promo", "sky", "warmth"])
    assert result.compare()["model"].tolist() == ["all", "one", "none"]


@pytest.mark.parametrize(
    ("settings", "rows", "message"),
    [
        ({"drivers": ["promo"]}, 3, "promo has 3 of its next 5 values"),
        ({"drivers": ["prom"]}, 5, "promo"),
        ({"drivers": ["y"]}, 5, "y cannot be a driver"),
        ({}, 5, r"drivers=\["),
        ({"drivers": ["promo"], "holidays": "XX"}, 5, "no holidays for 'XX'"),
    ],
)
def test_mistakes_are_explained(settings, rows, message, rng):
    frame = shop(rng, 100)
    with pytest.raises(ValueError, match=message):
        AutoGears(**settings).fit(frame[:90], 5, frame[90 : 90 + rows])
    with pytest.raises(ValueError, match="holidays need dates"):
        AutoGears(holidays="US").fit(frame["y"].to_numpy())


def test_the_evidence_is_the_ratio_of_two_normal_densities(rng):
    X = rng.normal(size=(25, 3))
    y = X @ [1, -1, 0.5] + rng.normal(size=25)
    gain, penalty = evidence._judged(X.T @ X, y @ X, 2.0, 25.0)
    with_it = multivariate_normal.logpdf(y, cov=2 * (np.eye(25) + X @ X.T / penalty))
    assert gain == pytest.approx(with_it - multivariate_normal.logpdf(y, cov=2 * np.eye(25)))


def test_the_growing_factor_is_that_of_a_fresh_solve(rng):
    X = rng.normal(size=(80, 6)) + rng.normal(size=(80, 1))
    y = X @ rng.normal(3, 1, 6) + rng.normal(size=80)
    search = evidence._Search(
        evidence.Products(X.T @ X, y @ X, y @ y, 80), np.split(np.arange(6), 3)
    )
    assert all(search.offer(block, -np.inf) for block in (2, 0, 1))
    A = X[:, search.kept]
    assert search.beta == pytest.approx(np.linalg.solve(A.T @ A + np.diag(search.ridge), y @ A))


def test_a_filter_of_full_gain_takes_differences(rng):
    values = rng.normal(size=(20, 2))
    assert innovations(values, 1.0, 0.0) == pytest.approx(np.diff(values, axis=0))
