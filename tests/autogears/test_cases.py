"""Series on which a rule of thumb would misfire. The files in tests/cases are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsval import AutoGears, backtest, datasets, read_series
from tsval.autogears import kernels
from tsval.autogears.weights import earned, running_means
from tsval.cli import main
from tsval_book.studies import known_processes, stored

CASES = Path(__file__).parents[1] / "cases"
DECILES = np.arange(1, 10) / 10
pytestmark = pytest.mark.filterwarnings("ignore:AutoGears distrusted", "ignore:the forecast of")


def case(name):
    return read_series(CASES / f"{name}.csv")


def daily(y, freq="D"):
    return pd.Series(y, pd.date_range("2020-01-06", periods=len(y), freq=freq))


def forecast(data, horizon, **settings):
    return AutoGears(**settings).fit(data, horizon).forecast()


def test_weights_are_posterior_probabilities_under_laplace_errors(rng):
    errors, priors = rng.laplace(size=(3, 12)), np.array([0.5, 0.3, 0.2])
    sizes = np.abs(errors).mean(axis=1)
    posterior = priors * stats.laplace.pdf(errors, scale=sizes[:, None]).prod(axis=1)
    posterior[posterior < 0.01 * posterior.max()] = 0
    assert earned(sizes, priors, 12) == pytest.approx(posterior / posterior.sum())
    assert earned([1, 1.6], [1, 1], 10).tolist() == [1, 0] and earned([1, 1.5], [1, 1], 10)[1]


def test_running_means_run_from_the_naive_forecast_to_the_mean(rng):
    y = rng.normal(size=30)
    assert running_means(y, 1.0) == pytest.approx(y)
    assert running_means(y, np.inf) == pytest.approx(pd.Series(y).expanding().mean())


@pytest.mark.parametrize(
    ("process", "benchmark"),
    [("noise", "mean"), ("walk", "naive"), ("seasonal walk", "seasonal naive")],
)
def test_the_right_benchmark_earns_the_most_weight(process, benchmark):
    cell = known_processes.Cell(process, "daily", 400, range(5))
    models = [AutoGears().fit(known_processes.frame_of(cell, seed), 14) for seed in cell.seeds]
    weights = pd.concat(model.equations() for model in models).groupby("equation")["weight"].sum()
    assert weights.idxmax() == benchmark


def test_chance_zeros_close_no_weekday():
    table = forecast(case("slow_part"), 28)
    assert table["forecast"].mean() == pytest.approx(case("slow_part")["y"].mean(), rel=0.15)
    assert (table["upper"] >= 1).all()


@pytest.mark.parametrize("rate", [0.05, 0.2, 2])
@pytest.mark.parametrize("n", [20, 730])
def test_a_slow_item_gets_its_rate_on_average(rate, n, rng):
    counts = rng.poisson(rate, (100 if n < 100 else 40, n))
    found = [forecast(daily(y), 14, point="mean")["forecast"].mean() for y in counts]
    assert np.mean(found) == pytest.approx(counts.mean(), rel=0.1)


@pytest.mark.parametrize("n_open", [1, 5, 30])
def test_a_shop_that_has_just_opened_stays_open(n_open, rng):
    y = np.r_[np.zeros(100), rng.normal(1000, 10, n_open)]
    assert forecast(daily(y), 14)["forecast"].to_numpy() == pytest.approx(1000, rel=0.03)


def test_one_shock_makes_no_season(rng):
    y = 45 * np.exp(rng.normal(0, 0.03, 600))
    y[-12:] *= [1, 1, 2.3, 7, 13, 18, 19, 15, 17, 19, 20, 18]
    assert forecast(y, 12, period=12)["forecast"].to_numpy() == pytest.approx(y[-1], rel=0.35)


def test_useless_drivers_known_only_so_far_change_nothing(rng):
    changed = 0
    for _ in range(20):
        frame = pd.DataFrame(rng.normal(size=(150, 4)).cumsum(axis=0) + 100, columns=list("abcy"))
        found = forecast(frame, 6, period=1, drivers=list("abc"))["forecast"]
        changed += np.abs(found - forecast(frame["y"], 6, period=1)["forecast"]).max() > 0.1
    assert changed <= 1


@pytest.mark.parametrize("horizon", [4, 5, 16])
def test_easter_takes_its_sales_to_march(horizon):
    found = forecast(case("easter_monthly"), horizon, holidays="DE")["forecast"]
    assert found[:4].tolist() == pytest.approx([100, 100, 140, 100], abs=4)


def test_the_month_before_a_moving_feast_is_found():
    found = forecast(case("ramadan"), 35, holidays="SA")["forecast"].to_numpy()
    assert found[4:34] == pytest.approx(150, abs=5) and found[:4] == pytest.approx(100, abs=5)


def test_the_mean_counts_bursts_that_recur():
    table = forecast(case("meter_bursts"), 168, point="mean")
    assert table["forecast"].sum() == pytest.approx(42, abs=3)


def test_a_percentage_stays_one_and_a_floor_can_be_lifted(capsys):
    assert forecast(case("percent"), 12)["upper"].max() == 100
    assert forecast(case("percent"), 12, bounds=(0, None))["upper"].max() > 100
    assert forecast(case("cash_runway"), 6)["lower"].min() >= 0
    assert forecast(case("cash_runway"), 6, bounds=(None, None))["forecast"][5] < -50
    options = ["--horizon", "6", "--no-backtest", "--format", "csv", "--bounds", "-20", "none"]
    assert main(["forecast", str(CASES / "cash_runway.csv"), *options]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split(",")[2] == "-20"


@pytest.mark.parametrize("bounds", [(5, 5), (9, 1), 7, ("a", 2), (0, 1, 2), (np.nan, 1)])
def test_senseless_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="a lower bound and a higher one"):
        AutoGears(bounds=bounds)


def test_bounds_that_the_past_has_crossed_are_kept_with_a_warning():
    with pytest.warns(UserWarning, match="bounds that its past has crossed"):
        model = AutoGears(bounds=(0, 1)).fit(case("percent"), 3)
    assert model.explain()["forecast"].tolist() == pytest.approx([1, 1, 1])


def test_a_random_walk_is_forecast_to_stay(rng):
    """In standard deviations of a step, whose sum over h steps is the naive forecast's error."""
    ratios, steps = [], np.arange(1, 21)
    for _ in range(40):
        y = 1000 + rng.normal(size=300).cumsum()
        moves = forecast(daily(y, "B"), 20)["forecast"] - y[-1]
        ratios.append(np.sqrt(steps + moves**2).sum() / np.sqrt(steps).sum())
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize("days_to_recover", [1, 40, 100])
def test_a_recovery_promises_no_record(days_to_recover, rng):
    turns = 840 - np.array([120, 110, 0, -days_to_recover]) - days_to_recover
    level = np.interp(np.arange(900), turns, [1000, 100, 100, 1000])
    y = rng.poisson(level * np.exp(rng.normal(0, 0.05, 900)))
    assert forecast(daily(y), 60)["upper"].max() < 1.5 * y.max()


def test_a_new_item_gets_a_plain_forecast_and_a_note(rng):
    frame = pd.DataFrame({"unique_id": ["old"] * 30 + ["new"] * 4, "y": rng.normal(50, 5, 34)})
    with pytest.warns(UserWarning, match="new is a plain mean"):
        table = forecast(frame, 2).query("unique_id == 'new'")
    y = frame["y"][-4:]
    half = stats.t.ppf(0.975, 3) * y.std() * np.sqrt(1 + 1 / 4)
    assert table["forecast"].to_numpy() == pytest.approx(y.mean(), rel=0.02)
    assert (table["upper"] - table["forecast"]).to_numpy() == pytest.approx(half)


def test_quantiles_are_skewed_ordered_and_zero_where_zeros_are_likely(rng):
    shares = []
    for y in rng.lognormal(1, 0.7, (8, 300)) * (rng.random((8, 300)) < 0.65):
        table = AutoGears(1, bounds=(0, 12)).fit(y, 3).quantiles([*DECILES, 0.999])
        found = table.pivot(index="quantile", columns="step", values="forecast").to_numpy()
        assert not found[:2].any() and (np.diff(found, axis=0) >= 0).all() and found.max() == 12
        shares.append(np.mean(y <= found[3:-1, :1], axis=1))
    assert np.mean(shares, axis=0) == pytest.approx(DECILES[3:], abs=0.03)
    errors = AutoGears(1).fit(-rng.exponential(size=900), 1).quantiles([0.1, 0.5, 0.9])["forecast"]
    assert errors[1] - errors[0] > 1.3 * (errors[2] - errors[1])


def test_intervals_hold_their_level_on_a_walk(rng):
    frame = pd.DataFrame({"unique_id": np.arange(9).repeat(300)})
    frame["y"] = 1000 + rng.normal(size=(9, 300)).cumsum(axis=1).ravel()
    result = backtest(frame, AutoGears(1), 4, n_origins=20, step=4, level=80, n_jobs=1)
    assert result.scores()["coverage"][0] == pytest.approx(0.8, abs=0.05)


def test_the_plain_loops_give_the_compiled_numbers(monkeypatch, rng):
    shop = daily(rng.poisson(3, 120) * (np.arange(120) % 7 < 6)).rename("y").to_frame()
    shop = shop.assign(x=rng.normal(size=120)).rename_axis("ds").reset_index()
    found = []
    for interpreting in (True, False):
        monkeypatch.setattr(kernels, "_compiled_before", lambda: False)
        monkeypatch.setattr(kernels, "_WORTH_COMPILING", np.inf if interpreting else 0)
        tables = [forecast(datasets.load_a10(), 30), forecast(shop, 9, drivers=["x"])]
        assert kernels.Kernel.interpreting == interpreting
        found.append(pd.concat(tables)[["forecast", "lower", "upper"]].to_numpy())
    assert found[0] == pytest.approx(found[1], rel=1e-8)


def test_the_sweeps_benchmarks_have_the_errors_of_theory():
    table = stored.load("auto_gears_processes").set_index(["process", "spacing", "length"])
    noise, walk = table.loc["noise", "daily", 1000], table.loc["walk with drift", "yearly", 60]
    normal = np.sqrt(2 / np.pi)  # the mean size of a standard normal value
    assert noise["mean"] == pytest.approx(10 * normal, rel=0.03)
    assert noise["naive"] == pytest.approx(10 * normal * np.sqrt(2), rel=0.06)
    assert walk["AutoGears"] > 0.95 * normal * np.sqrt(np.arange(1, 7)).mean()  # the best possible


def monthly(y):
    return daily(np.asarray(y, float), "MS")


def test_two_years_that_end_on_a_peak_have_no_outliers(rng):
    truth = [100] * 11 + [200]
    model = AutoGears().fit(monthly(truth * 2 * rng.lognormal(0, 0.05, 24)), 12)
    assert model.distrusted().empty
    assert model.forecast()["forecast"].tolist() == pytest.approx(truth, rel=0.2)


def test_an_item_that_sells_in_one_month_keeps_to_it():
    year = [0] * 11 + [100]
    assert forecast(monthly(year * 10), 12)["forecast"].tolist() == pytest.approx(year, abs=1)


def test_a_run_of_zeros_is_not_sure_to_go_on(rng):
    assert forecast(daily([*rng.poisson(20, 150), 0, 0]), 3)["upper"].min() > 15


def test_with_a_floor_a_return_counts_as_no_sale(rng):
    y = rng.poisson(0.2, 150) * (np.arange(150) != 20)
    with_return = forecast(daily(np.where(np.arange(150) == 20, -1, y)), 3, bounds=(0, None))
    assert with_return.equals(forecast(daily(y), 3)) and not np.signbit(with_return["lower"]).any()
