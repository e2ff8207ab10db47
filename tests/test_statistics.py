import numpy as np
import pytest
from scipy import stats

from tsval.metrics import interval_score, mase, smape
from tsval.significance import bayes_signed_rank, diebold_mariano, sign_test


def test_metrics_by_hand():
    assert smape([0, 2], [0, 1]) == pytest.approx(100 / 3)
    assert mase([5, 7], [4, 4], np.array([1, 2, 5, 6]), period=2) == 0.5
    assert np.isnan(mase([1], [2], np.array([1, 2, 1, 2]), period=2))
    assert interval_score(np.array([1, 5]), np.zeros(2), np.full(2, 4), 95) == pytest.approx(24)


def test_sign_test_gives_the_published_p_value():
    assert sign_test([1] * 84 + [-1] * 90 + [0, np.nan]) == pytest.approx(0.7048, abs=5e-5)


def test_bayes_test_equals_the_sum_over_all_pairs(rng):
    z = np.r_[0, rng.normal(1.8, 6, 30)]
    pairs, wins = (z[:, None] + z) / 2, np.zeros(3)
    for w in rng.dirichlet(np.r_[0.5, np.ones(30)], 4000):
        wins[
            np.argmax([w @ part @ w for part in (pairs < -2.5, abs(pairs) <= 2.5, pairs > 2.5)])
        ] += 1
    assert bayes_signed_rank(z[1:], n_draws=4000) == pytest.approx(wins / 4000, abs=0.04)


def test_diebold_mariano_at_lead_1_is_a_paired_t_test(rng):
    a, b = rng.normal(size=(2, 40))
    assert diebold_mariano(a, b) == pytest.approx(tuple(stats.ttest_rel(a**2, b**2)))
