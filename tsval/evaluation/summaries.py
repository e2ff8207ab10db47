"""Summaries over series of a `compare_schemes` table."""

import numpy as np
import pandas as pd

from tsval.metrics import signed_log
from tsval.significance import bayes_signed_rank, mean_interval, sign_test

FAMILY = ("p-Holdout", "cp-Holdout", "cep-Holdout")


def by_series(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Series by scheme, for the series on which every scheme has a result."""
    return table.pivot(index="unique_id", columns="scheme", values=column).dropna()


def mean_ranks(table: pd.DataFrame) -> pd.DataFrame:
    """Each scheme's mean rank, best first, with the series ranked and those left out."""
    ranks = by_series(table, "rank")
    summary = pd.DataFrame({"rank": ranks.mean(), "sd": ranks.std(), "se": ranks.sem()})
    left_out = table["unique_id"].nunique() - len(ranks)
    return summary.assign(series=len(ranks), left_out=left_out).sort_values("rank", kind="stable")


def bias_summary(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of the dissertation's appendix tables, on the signed-log scale."""
    values = signed_log(table["pct_error"]).groupby(table["scheme"])
    summary = values.describe().rename(columns={"25%": "q1", "50%": "median", "75%": "q3"})
    return summary[["min", "q1", "median", "mean", "q3", "max"]].assign(
        se=values.sem(),
        sign_test_p=values.agg(sign_test),
        series=values.count(),
        missing=values.size() - values.count(),
    )


def bayes_comparison(
    table: pd.DataFrame, baseline: str = "cep-Holdout", n_draws: int = 2000
) -> pd.DataFrame:
    """The Bayes signed-rank test on each scheme's error size, in % above the baseline's."""
    size = by_series(table, "pct_error").abs()
    above = 100 * (size.div(size[baseline].clip(lower=1e-12), axis=0) - 1).drop(columns=baseline)
    chances = {name: bayes_signed_rank(above[name], n_draws=n_draws) for name in above}
    columns = [f"{baseline} loses", "draw", f"{baseline} wins"]
    return pd.DataFrame.from_dict(chances, "index", columns=columns)


def rank_gap(table: pd.DataFrame, scheme: str, rival: str) -> pd.Series:
    """How far `scheme`'s mean rank is above `rival`'s (negative is better), with a 95% interval."""
    ranks = by_series(table, "rank")
    return pd.Series(mean_interval(ranks[scheme] - ranks[rival]), ["gap", "low", "high"])


def median_error(table: pd.DataFrame) -> pd.Series:
    """The median size of each scheme's percentage error."""
    return np.abs(table["pct_error"]).groupby(table["scheme"]).median()
