"""The dissertation's three learners by name, and any learner's errors on a scheme's folds."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import clone

from tsval.checks import check_choice, import_extra
from tsval.models.cubist import Cubist
from tsval.models.forest import Forest
from tsval.models.ridge import Ridge
from tsval.schemes.base import Fold

LEARNERS = ("ridge", "forest", "cubist")


def make_learner(learner: Any, random_state: int = 0) -> Any:
    """The regressor with this name, or the regressor itself."""
    if not isinstance(learner, str):
        if isinstance(learner, type) or not hasattr(learner, "predict"):
            raise ValueError(
                f"learner must be one of {', '.join(LEARNERS)} or a scikit-learn regressor "
                f"such as Ridge(), not {learner!r}"
            )
        return learner
    check_choice("learner", learner, LEARNERS)
    if learner == "cubist":
        import_extra("cubist", "cubist")
        return Cubist()
    return Ridge() if learner == "ridge" else Forest(random_state=random_state)


def fold_errors(learner: Any, X: np.ndarray, y: np.ndarray, folds: Iterable[Fold]) -> list:
    """Each fold's errors on its validation rows, from a fresh fit on its estimation rows."""
    errors = []
    for estimation, validation in folds:
        model = clone(learner, safe=False).fit(X[estimation], y[estimation])
        errors.append(y[validation] - np.ravel(model.predict(X[validation])))
    return errors
