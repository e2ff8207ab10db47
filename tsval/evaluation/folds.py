"""The one loop over a scheme's folds, for any regressor."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from tsval.schemes.base import Fold


def fold_errors(
    learner: Any, X: Any, y: np.ndarray, folds: Iterable[Fold], failures: list[str] | None = None
) -> list[np.ndarray]:
    """Each fold's errors on its validation rows, from a fit on its estimation rows.

    Consecutive folds that estimate alike share a fit. Given a list of `failures`, a fold that
    fails adds its cause to the list, and has NaN errors.
    """
    rows, errors = getattr(X, "iloc", X), []
    model, fitted_on = learner, np.array(-1)
    for estimation, validation in folds:
        try:
            if not np.array_equal(estimation, fitted_on):
                model = clone(learner, safe=False).fit(rows[estimation], y[estimation])
                fitted_on = estimation
            errors.append(y[validation] - np.ravel(model.predict(rows[validation])))
        except Exception as error:
            if failures is None:
                raise
            failures.append(f"{type(error).__name__}: {error}")
            errors.append(np.full(len(validation), np.nan))
    return errors


def shared_fold_errors(
    learner: Any, X: Any, y: np.ndarray, folds: Sequence[Fold]
) -> tuple[list[np.ndarray], str]:
    """`fold_errors` in the order that needs the fewest fits, and the cause of any failure."""
    order = sorted(range(len(folds)), key=lambda i: folds[i][0].tobytes())
    failures: list[str] = []
    errors = fold_errors(learner, X, y, [folds[i] for i in order], failures)
    return [errors[i] for i in np.argsort(order)], failures[0] if failures else ""
