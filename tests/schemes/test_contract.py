"""What holds for every scheme."""

import re

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from tsval import schemes
from tsval.schemes.base import ForwardScheme

every_scheme = pytest.mark.parametrize("name", schemes._CLASSES)


def test_there_are_14_names():
    assert len(set(schemes.NAMES)) == 14


@every_scheme
def test_works_in_grid_search(name, rng):
    X, y, cv = rng.normal(size=(60, 3)), rng.normal(size=60), schemes.get(name)
    search = GridSearchCV(Ridge(), {"alpha": [1]}, cv=cv, scoring="neg_mean_squared_error")
    assert search.fit(X, y).n_splits_ == len(list(cv.split(X, y))) == cv.get_n_splits(X, y)


@every_scheme
@pytest.mark.parametrize("settings", [{}, {"horizon": 7, "period": 4, "n_splits": 4}])
def test_folds_are_sound_or_the_error_gives_the_rows_needed(name, settings, rng):
    cv = schemes._configured(name, lags=2, **settings)
    for n in [*range(30), 61, 100]:
        try:
            folds = list(cv.split(rng.normal(size=n)))
        except ValueError as error:
            needed = int(re.search(r"needs (\d+) rows", str(error))[1])
            assert needed > n
            folds, n = list(cv.split(np.zeros(needed))), needed
        assert folds
        for estimation, validation in folds:
            assert len(estimation) and len(validation)
            assert not set(estimation) & set(validation)
            assert set(estimation) | set(validation) <= set(range(n))
            assert not isinstance(cv, ForwardScheme) or estimation.max() < validation.min()


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        ("p-Holdout", "horizon", 0),
        ("Rolling-Origin", "horizon", 0),
        ("Rolling-Origin", "gap", -1),
        ("CV-hvBl", "gap", -1),
        ("Holdout", "train_size", 1.0),
        ("CV", "n_splits", 1),
        ("Preq-Bls-Gap", "n_splits", 2),
        ("CV-Mod", "protocol", "R"),
    ],
)
def test_bad_settings_are_named(name, argument, value):
    with pytest.raises(ValueError, match=argument):
        schemes.get(name, **{argument: value})


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'Preq-Bls'"):
        schemes.get("PreqBls")
