"""What the errors tell: the loss to expect, the best set, and the choice for each series."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsval import backtest
from tsval.backtesting.best_set import Comparison
from tsval.backtesting.losses import Losses
from tsval.series.collection import TimeSeries


def collection(values, period=1):
    return [TimeSeries(i, y, period) for i, y in enumerate(values)]


def separate(values):
    """Losses of windows that don't overlap."""
    return Losses(values, np.broadcast_to(np.arange(values.shape[2])[::-1], values.shape[1:]), 1)


@pytest.mark.parametrize(("horizon", "step"), [(1, 1), (6, 1), (12, 12)])
def test_the_expected_range_holds_a_random_walks_next_loss(horizon, step, rng):
    walks = rng.normal(size=(2000, 200)).cumsum(axis=1)
    past, settings = (
        collection(walks[:, :-horizon]),
        {"metric": "mae", "n_origins": 12, "step": step},
    )
    table = backtest(past, "naive", horizon, **settings).expected(80)
    loss = np.abs(walks[:, -horizon:] - walks[:, [-horizon - 1]]).mean(axis=1)
    assert 0.75 <= ((table["lower"] <= loss) & (loss <= table["upper"])).mean() <= 0.87
    assert table["estimate"].mean() == pytest.approx(loss.mean(), rel=0.1)
    alone = backtest(past[7], "naive", horizon, **settings).expected(80)
    assert alone.iloc[0].tolist() == pytest.approx(table.iloc[7].tolist())


def test_ranges_follow_the_units_and_the_level(seasonal):
    narrow, wide, scaled = (
        backtest(y, "drift", 6, metric="rmse").expected(level).iloc[0, 2:].astype(float)
        for y, level in [(seasonal, 50), (seasonal, 95), (1000 * seasonal, 95)]
    )
    assert wide["lower"] < narrow["lower"] <= narrow["estimate"] <= narrow["upper"] < wide["upper"]
    assert scaled.tolist() == pytest.approx(1000 * wide)


def next_loss_and_range(values, model, horizon, metric):
    table = backtest(collection(values[:, :-horizon]), model, horizon, metric=metric).expected()
    final = backtest(collection(values), model, horizon, n_origins=1, metric=metric)
    return final.scores("unique_id")[metric], table


def test_the_range_keeps_up_with_a_growing_series(rng):
    values = 1.02 ** np.arange(132) * rng.normal(100, 5, (400, 132))
    loss, table = next_loss_and_range(values, "drift", 6, "mae")
    assert 0.75 <= loss.between(table["lower"], table["upper"]).mean() <= 0.87


def test_a_steady_loss_gets_a_narrow_range(rng):
    values = rng.normal(100, 5, (400, 126))
    loss, table = next_loss_and_range(values, lambda y, horizon: np.zeros(horizon), 6, "mae")
    ideal = loss.quantile(0.9) - loss.quantile(0.1)
    assert (table["upper"] - table["lower"]).median() < 1.8 * ideal
    assert loss.between(table["lower"], table["upper"]).mean() > 0.8


def test_the_range_of_smape_ends_at_200(rng):
    table = backtest(rng.normal(size=60), "naive", 2, metric="smape").expected(95)
    assert table["estimate"][0] < table["upper"][0] == 200


def test_flawless_and_identical_models():
    result = backtest(np.arange(60.0), {"a": "drift", "b": "drift", "c": "naive"}, 3, period=1)
    assert result.expected().iloc[0, 2:].tolist() == [0, 0, 0]
    assert result.compare()["in_best_set"].tolist() == [True, True, False]
    assert result.choose()["model"].tolist() == ["a"]


def test_one_window_of_one_series_drops_no_model(seasonal):
    table = backtest(seasonal, ["mean", "theta"], 12, n_origins=1).compare()
    assert table["in_best_set"].all() and table["high"].tolist() == [0, np.inf]


def test_one_origin_of_many_series_is_the_paired_t_test(rng):
    values = rng.exponential(size=(2, 30, 1))
    comparison = Comparison(separate(values))
    plain = stats.ttest_rel(*values[:, :, 0])
    found = comparison.difference(0, 1)
    assert found.mean + found.margin(90) == pytest.approx(plain.confidence_interval(0.9).high)
    assert comparison.p_values().min() == pytest.approx(plain.pvalue)


def test_the_best_set_is_that_of_arch(rng):
    bootstrap = pytest.importorskip("arch.bootstrap")
    values = rng.normal(10, size=(5, 1, 2000)) + np.reshape([0, 0.01, 0.04, 0.2, 0.5], (5, 1, 1))
    peer = bootstrap.MCS(pd.DataFrame(values[:, 0].T), 0.05, 1000, 5, seed=0)
    peer.compute()
    ours = Comparison(separate(values)).p_values()
    assert list(np.flatnonzero(ours >= 0.05)) == sorted(peer.included)
    assert 1 < len(peer.included) < 5
    # Bonferroni's bound is near the exact figure where that is small, which is where it matters.
    theirs = peer.pvalues.sort_index()["Pvalue"].to_numpy()
    assert ours.clip(0, 0.3) == pytest.approx(theirs.clip(0, 0.3), abs=0.02)


def test_the_gap_of_separate_windows_has_a_two_sided_t_interval(rng):
    # Four windows keep all three waves, whose squares add up to the plain sum of squares.
    models = {"zero": lambda y, horizon: [0], "one": lambda y, horizon: [1]}
    y = rng.normal(size=30)
    table = backtest(y, models, 1, n_origins=4, step=1, metric="mae").compare(90)
    worse, better = sorted([np.abs(y[-4:]), np.abs(y[-4:] - 1)], key=np.mean, reverse=True)
    plain = stats.ttest_rel(worse, better).confidence_interval(0.9)
    assert table.loc[1, ["low", "high"]].tolist() == pytest.approx(plain)


def test_p_values_are_multiplied_by_the_number_of_ordered_pairs(rng):
    values = rng.uniform(1, 2, (4, 1, 12)) * np.reshape([1, 1, 1, 1.5], (4, 1, 1))
    alone = [Comparison(separate(values[[model, 3]])).p_values()[1] for model in range(3)]
    assert 0 < min(alone) < 0.1
    assert Comparison(separate(values)).p_values()[3] == pytest.approx(min(alone) * 12 / 2)


def test_one_large_series_does_not_hide_a_hopeless_model(rng):
    values = rng.normal(100, 1, (50, 120))
    values[0] *= 100
    models = {"mean": "mean", "zero": lambda y, horizon: np.zeros(horizon)}
    result = backtest(collection(values), models, 6, metric="mae")
    these, others = result.compare(), result.compare(new_series=True)
    assert these["in_best_set"].tolist() == [True, False] and these["low"][1] > 0
    assert others["in_best_set"].all() and others["low"][1] < 0


def share_dropped(rng, sizes):
    """Of 300 backtests whose windows have six errors each. `sizes` are by model and series."""
    trials = np.abs(rng.normal(size=(300, *sizes.shape, 12, 6))).mean(axis=4) * sizes[..., None]
    return np.mean([Comparison(separate(each)).p_values().min() < 0.05 for each in trials])


def test_unequal_series_drop_a_doubled_error_but_not_a_balanced_one(rng):
    sizes = np.r_[100, np.ones(49)]
    assert share_dropped(rng, np.array([sizes, 2 * sizes])) >= 0.9
    assert share_dropped(rng, np.array([sizes, np.r_[51, 2 * np.ones(49)]])) <= 0.08


def test_agreement_of_the_small_series_halves_the_p_value(rng):
    values = rng.uniform(1, 3, size=(2, 50, 12)) * np.r_[100, np.ones(49)][:, None]
    values[1, 0] *= 1.5
    for factor, sides in [(1.2, 1), (1, 2), (0.8, 2)]:
        values[1, 1:] = factor * rng.uniform(1, 3, size=(49, 12))
        comparison = Comparison(separate(values))
        one_sided = comparison.log_ratio(0, 1).p_value()
        assert comparison.p_values()[1] == pytest.approx(sides * one_sided)


def test_copies_and_series_without_a_gap_add_no_evidence(rng):
    values = rng.exponential(size=(2, 1, 20)) * np.reshape([1, 2], (2, 1, 1))
    alone = Comparison(separate(values))
    for more in (values.repeat(5, axis=1), np.concatenate([values, np.zeros((2, 4, 20))], axis=1)):
        variance = Comparison(separate(more)).log_ratio(0, 1).variance
        assert variance == pytest.approx(alone.log_ratio(0, 1).variance)


@pytest.mark.parametrize("new_series", [False, True])
def test_the_lowest_loss_is_never_dropped_whatever_is_zero_or_missing(new_series, rng):
    for _ in range(200):
        shape = rng.integers([2, 1, 1], [5, 6, 8])
        values = rng.lognormal(sigma=2, size=shape) * (rng.random(shape) < rng.random())
        missing = rng.random(shape[1:]) < 0.2
        missing[0, 0] = False
        values[:, missing] = np.nan
        comparison = Comparison(separate(values), new_series)
        p_values = comparison.p_values()
        assert p_values[comparison.means.argmin()] == 1 and (p_values >= 0).all()


def test_rounding_drops_no_model(rng):
    values = rng.exponential(size=(1, 30, 12)) * np.reshape([1, 1 + 1e-15], (2, 1, 1))
    assert Comparison(separate(values)).p_values().min() == 1


def test_a_clearly_worse_model_is_dropped(rng):
    walks = collection(rng.normal(size=(40, 120)).cumsum(axis=1))
    table = backtest(walks, ["mean", "naive"], 6).compare()
    assert list(table) == ["model", "loss", "gap", "low", "high", "p_value", "in_best_set"]
    assert table["model"].tolist() == ["naive", "mean"] and table["low"][1] > 0
    assert table["in_best_set"].tolist() == [True, False]


def test_the_choice_beats_the_panels_and_the_last_windows_on_a_mixed_panel(rng):
    shocks = rng.normal(size=(400, 126))
    values = np.r_[shocks[:200] + 0.0, 0.25 * shocks[200:].cumsum(axis=1) + 0.3 * shocks[:200]]
    result = backtest(collection(values[:, :-6]), ["mean", "naive"], 6, metric="mae")
    truth = backtest(collection(values), ["mean", "naive"], 6, n_origins=1).scores("unique_id")
    truth = truth.set_index(["unique_id", "model"])["mae"]
    last = result.scores(["unique_id", "cutoff"]).query("cutoff == 114").sort_values("mae")
    ours, by_last = (
        truth[list(zip(table["unique_id"], table["model"]))].mean()
        for table in (result.choose(), last.drop_duplicates("unique_id"))
    )
    assert ours < 0.98 * min(by_last, truth.groupby("model").mean().min())


def test_series_that_are_alike_get_the_panels_choice(rng):
    walks = collection(rng.normal(size=(200, 120)).cumsum(axis=1))
    result = backtest(walks, ["drift", "naive"], 3)
    own = result.scores("unique_id").sort_values("mase").drop_duplicates("unique_id")["model"]
    assert (own == "naive").mean() < 0.8 and (result.choose()["model"] == "naive").mean() > 0.97
