"""The losses that forecasters said they would have, beside those that they had."""

from pathlib import Path

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.own_data.sheets.cells import read_form
from tsval.own_data.sheets.reading import numbers_of
from tsval.reader.options import Options


def with_expected(standings: pd.DataFrame, path: Path, options: Options) -> pd.DataFrame:
    """The ranking, with each model's expected loss and its loss as a multiple of that."""
    table, separator = read_form(path, ["model", "expected"], options)
    losses = numbers_of({"expected": table["expected"]}, options, separator, [])["expected"]
    expected = pd.Series(losses, table["model"].map(str))
    for model, loss in expected.items():
        check_choice(f"model in {path.name}", model, list(standings["model"]))
        if not 0 < loss < np.inf or list(expected.index).count(model) > 1:
            raise ValueError(f"{path.name} must give {model!r} one expected loss, above 0")
    own = standings["model"].map(expected)
    return standings.assign(expected=own, ratio=standings["loss"] / own)
