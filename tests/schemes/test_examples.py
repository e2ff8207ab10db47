"""The dissertation's worked examples. It counts rows from 1, and has N = 12."""

from fractions import Fraction
from math import ceil

import numpy as np
import pytest

from tsval import datasets, schemes
from tsval.metrics import mae
from tsval.schemes.base import block_edges


def folds(cv, n=12):
    return [((a + 1).tolist(), (b + 1).tolist()) for a, b in cv.split(np.zeros(n))]


def rows(first, last):
    return list(range(first, last + 1))


@pytest.mark.parametrize(
    ("cv", "windows"),
    [
        (schemes.Holdout(), [(1, 8, 9, 12)]),
        (schemes.PreqGrow(train_size=0.8), [(1, 9, 10, 12), (1, 10, 11, 12), (1, 11, 12, 12)]),
        (schemes.PreqSlide(train_size=0.8), [(1, 9, 10, 12), (2, 10, 11, 12), (3, 11, 12, 12)]),
        (schemes.PreqBls(n_splits=3), [(1, 4, 5, 8), (1, 8, 9, 12)]),
        (schemes.PreqSldBls(n_splits=3), [(1, 4, 5, 8), (5, 8, 9, 12)]),
        (schemes.PreqBlsGap(n_splits=3), [(1, 4, 9, 12)]),
        (schemes.PHoldout(horizon=4, period=3), [(1, 5, 6, 12)]),
        (schemes.CpHoldout(horizon=4, period=3), [(1, 6, 7, 12)]),
        (schemes.CpHoldout(horizon=6, period=3), [(1, 3, 4, 12)]),
        (schemes.PHoldout(horizon=4, period=1), [(1, 8, 9, 12)]),
        (schemes.RollingOrigin(initial=10, refit=False), [(1, 10, 11, 12), (1, 10, 12, 12)]),
        (
            schemes.RollingOrigin(initial=6, step=3, horizon=2, gap=1),
            [(1, 6, 8, 9), (1, 9, 11, 12)],
        ),
    ],
    ids=repr,
)
def test_forward_windows(cv, windows):
    assert folds(cv) == [(rows(a, b), rows(c, d)) for a, b, c, d in windows]


def test_rep_holdout_draws_its_origins_from_rows_8_to_11():
    found = folds(schemes.RepHoldout(n_splits=4, validation_share=0.2))
    assert found == [(rows(a - 7, a - 1), [a, a + 1]) for a in rows(8, 11)]


@pytest.mark.parametrize(
    ("protocol", "kept"), [("published", [1, 11, 12]), ("corrected", [1, 2, 12])]
)
def test_cv_mod_window(protocol, kept):
    cv = schemes.CVMod(gap=1, protocol=protocol)
    assert (cv._estimation_rows(12, np.array([5, 10, 7, 4]) - 1) + 1).tolist() == kept


def test_h_block_and_hv_block():
    assert folds(schemes.HBlock(gap=1))[4] == (rows(1, 3) + rows(7, 12), [5])
    found = folds(schemes.HvBlock(half_width=3, gap=1))
    assert [validation for _, validation in found] == [rows(i - 3, i + 3) for i in rows(4, 9)]
    assert {len(estimation) for estimation, _ in found} == {12 - 2 - 6 - 1}  # Eq. 3.42


def test_hv_blocked_without_a_gap_is_blocked():
    assert folds(schemes.CVhvBl(n_splits=3, gap=0), 11) == folds(schemes.CVBl(n_splits=3), 11)


def test_a_week_of_hours_gives_six_days():
    found = folds(schemes.RollingOrigin(initial=24, step=24, horizon=24), 168)
    assert (len(found), found[-1][1]) == (6, rows(145, 168))


def test_blocks_follow_the_published_formula():
    for n in range(11, 200):
        expected = [max(1, ceil(Fraction(i * 10, n - 1))) for i in range(n)]
        assert np.repeat(rows(1, 10), np.diff(block_edges(n, 10))).tolist() == expected


def test_shares_are_exact():
    assert [len(folds(schemes.Holdout(), n)[0][1]) for n in (10, 90)] == [3, 27]


def test_trim_keeps_the_last_six_folds():
    assert folds(schemes.PreqBlsTrim(), 100) == folds(schemes.PreqBls(), 100)[-6:]


def test_cep_holdout_finds_the_lynx_cycle():
    y = datasets.load_lynx().to_numpy()[:79]
    assert len(next(schemes.CepHoldout(horizon=35, protocol="published").split(y))[1]) == 40


def test_recency_cv(rng):
    cv, errors = schemes.RecencyCV(horizon=20), rng.normal(size=200)
    assert folds(cv, 50) == folds(schemes.CVBl(), 50)
    assert cv.estimate(np.full(200, -2.0), mae) == pytest.approx(2)
    assert cv.estimate(1000 * errors) == pytest.approx(1000 * cv.estimate(errors))
    rising = errors * np.linspace(1, 3, 200)
    assert cv.estimate(rising) > 1.5 * cv.estimate(rising[::-1])
    assert cv.estimate(np.zeros(50)) == 0
