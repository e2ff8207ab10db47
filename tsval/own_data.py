"""A user's file, answered the same way by the commands, the app and chapter 10."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsval.checks import check_choice
from tsval.evaluation.estimation import compare_schemes
from tsval.evaluation.protocol import TRAINING_SHARE
from tsval.evaluation.summaries import mean_ranks, median_error
from tsval.gears.auto import AutoGears
from tsval.gears.model import MAX_TERMS, Gears
from tsval.gears.terms import factors_of, parse
from tsval.schemes import NAMES
from tsval.schemes.base import share_of

_ADVICE = (
    "Our advice, from the 174 real series and 1,000 M4 series of chapter 08: estimate the error "
    "with Recency-CV. If you can afford one fit only, use cep-Holdout."
)


def comparison(
    frame: pd.DataFrame, horizon: int | None = None, learner: str = "ridge", metric: str = "rmse"
) -> pd.DataFrame:
    """The 14 schemes and Recency-CV on what `read_series` gave. Fails if nothing can be scored."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = compare_schemes(
            frame,
            horizon=horizon,
            learner=learner,
            metric=metric,
            schemes=[*NAMES, "Recency-CV"],
            max_origins=None if learner == "ridge" else 20,
            n_jobs=1 if learner == "ridge" and len(frame) < 50_000 else -1,
        )
    if table["pct_error"].isna().all():
        raise ValueError(f"cannot compare schemes on {table['unique_id'][0]!r}: {table['note'][0]}")
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return table


def on_equal_terms(table: pd.DataFrame) -> pd.DataFrame:
    """Ranks among the schemes that most series have, so that short series still count."""
    rows = table.dropna(subset="pct_error")
    counts = rows["scheme"].value_counts()
    table = table[table["scheme"].isin(counts.index[counts > 0.8 * counts.max()])]
    return table.assign(rank=table.groupby("unique_id")["rank"].rank())


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """One row a scheme, best first: its own figures for one series, a summary for several."""
    if len(scored := table.dropna(subset="rank")["unique_id"].unique()) == 1:
        table = table[table["unique_id"] == scored[0]]
        rows = table.set_index("scheme").sort_values("rank", kind="stable")
        return rows.drop(columns=["unique_id"] if rows["note"].any() else ["unique_id", "note"])
    ranks = (
        mean_ranks(on_equal_terms(table)).rename(columns={"rank": "mean_rank"}).drop(columns="sd")
    )
    return ranks.assign(median_abs_pct_error=median_error(table))


def caution(frame: pd.DataFrame, table: pd.DataFrame, horizon: int | None = None) -> str:
    """How much the comparison can tell, and what to do."""
    scored = table.dropna(subset="pct_error")
    if scored["unique_id"].nunique() > 1:
        count = overview(table)["series"].iloc[0]
        return (
            f"These ranks come from {count} of {table['unique_id'].nunique()} series. A few series "
            f"tell little: take two mean ranks as tied unless they are about 3 se apart. {_ADVICE}"
        )
    n = int((frame["unique_id"] == scored["unique_id"].iloc[0]).sum())
    n_test = horizon or n - share_of(n, TRAINING_SHARE)
    noise = 196 / np.sqrt(2 * n_test)  # the 95% margin of an RMSE of independent normal errors
    within = int((scored["pct_error"].abs() <= noise).sum())
    return (
        f"One series can tell very little. Its true loss rests on {n_test} test values, so chance "
        f"alone moves it by ±{noise:.0f}% or more, and {within} of {len(scored)} estimates are "
        f"that close. Another stretch of the series could well rank them differently. {_ADVICE}"
    )


def fit_model(
    frame: pd.DataFrame, horizon: int, terms: Sequence[str] | None = None
) -> AutoGears | Gears:
    """AutoGears; or with terms, GEARS on windows sized to the shortest usable series."""
    if not terms:
        return AutoGears().fit(frame, horizon)
    parsed, target = parse(tuple(terms)), frame.attrs["target"]
    columns = [*frame.columns[2:], target]
    for factor in factors_of(parsed):
        if factor.name in set(frame["unique_id"]) - set(columns):
            raise ValueError(
                f"the terms use {factor.name!r}: say with --target which column to forecast"
            )
        check_choice("column", factor.name, dict.fromkeys(columns))
    lengths = frame.groupby("unique_id").size()
    lost = max(factor.lag for factor in factors_of(parsed)) + 2 * horizon - 1
    if lengths.max() < lost + 8:
        raise ValueError(
            f"needs {lost + 8} rows, but has {lengths.max()}: lower the lags or the horizon"
        )
    rows = lengths[lengths >= lost + 8].min() - lost
    count = int(np.clip(rows // 4, 3, 24))
    search = "exhaustive" if len(parsed) <= MAX_TERMS - 6 else "forward"  # seconds, at any horizon
    model = Gears(
        terms,
        target,
        int(min(rows - count, 240)),
        count,
        period=frame.attrs["given_period"] or 1,
        search=search,
    )
    return model.fit(frame, horizon)


def dated_forecast(
    frame: pd.DataFrame, model: AutoGears | Gears, level: float = 95
) -> pd.DataFrame:
    """The forecast table, with each step's date in a last column `ds`."""
    table = model.forecast(level, dates=True)
    return table.assign(ds=table["ds"].where(table["forecast"].notna()))


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which a spreadsheet will not take a name such as =1+1 for a formula."""

    def defused(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    return table.map(defused).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def chosen(model: AutoGears | Gears, unique_id: str) -> str:
    """The model's choice for one series, in a line."""
    if isinstance(model, Gears):
        windows = f"{model.n_samples} samples of {model.sample_size}"
        windows += f", adjusted for period {model.period}," if model.period > 1 else ""
        return (
            f"GEARS on {windows} chose {model.equation(1, unique_id)} for step 1 of {unique_id!r}"
        )
    weights = model.equations(unique_id).groupby("equation")["weight"].sum()
    return (
        f"AutoGears gives {weights.max():.0%} of the weight to {weights.idxmax()} for {unique_id!r}"
    )
