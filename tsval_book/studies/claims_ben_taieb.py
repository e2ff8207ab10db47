"""Ben Taieb's claims about strategies (his Sections 5.4, 5.5, 6.5 and 6.6), for the scorecard."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from tsval_book.data.results import published
from tsval_book.studies.stored import load
from tsval_book.studies.verdicts import Claim, Gap

_LEARNERS = {"KNN": "neighbours", "MLP": "a perceptron"}


class _Comparison(NamedTuple):
    data: str
    better: str  # the strategy that the claim says is better
    worse: str
    label: str = ""


def smapes(data: str, measure: str = "smape") -> pd.DataFrame:
    """A row a series and a column a strategy."""
    table = load(f"strategies_{data}")
    return table.pivot(index="unique_id", columns="strategy", values=measure).astype(float)


def _row(scores: dict[str, pd.DataFrame], claim: str, comparisons: Sequence[_Comparison]) -> Claim:
    thesis = published("strategies").set_index(["data", "strategy"])["smape"]
    theirs: list[str] = []
    ours: list[str] = []
    gaps = []
    for data, better, worse, label in comparisons:
        for texts, means in ((theirs, thesis.loc[data]), (ours, scores[data].mean())):
            texts.append(f"{means[better]:.2f} against {means[worse]:.2f} {label}".strip())
        gaps.append(Gap.of(scores[data][better] - scores[data][worse]))
    sets = dict.fromkeys(comparison.data for comparison in comparisons)
    covered = " and ".join(f"{len(scores[data]):,} {data.upper()} series" for data in sets)
    return Claim(
        "14", claim, f"sMAPE {', '.join(theirs)}", f"sMAPE {', '.join(ours)}", covered, gaps
    )


def _on_both_sets(better: str, worse: str) -> list[_Comparison]:
    return [
        _Comparison(data, f"{better}-{learner}", f"{worse}-{learner}", f"({data.upper()}, {name})")
        for data in ("m3", "nn5")
        for learner, name in _LEARNERS.items()
    ]


def _against_both_strategies(better: str, learner: str) -> list[_Comparison]:
    return [
        _Comparison("m3", better, f"REC-{learner}", "(recursive)"),
        _Comparison("m3", better, f"DIR-{learner}", "(direct)"),
    ]


_BY_MEAN_SMAPE = {
    "On short series a recursive linear model beats direct ones": [
        _Comparison("m3", "REC-LIN", "DIR-LIN")
    ],
    "On long series direct linear models beat a recursive one": [
        _Comparison("nn5", "DIR-LIN", "REC-LIN")
    ],
    "On short series the rectify strategy beats neighbours alone": _against_both_strategies(
        "RFY-KNN", "KNN"
    ),
    "Settings chosen by nearby leads beat those chosen by one lead": _on_both_sets("DJT11", "DIR"),
    "Settings chosen by nearby leads beat those chosen by all leads": _on_both_sets("DJT11", "DJT"),
}

_ON_BOOSTING = {
    "On short series boosting improves a recursive linear forecast": [
        _Comparison("m3", "RFY-BST2", "REC-LIN")
    ],
    "On short series the boost strategy beats boosted splines alone": _against_both_strategies(
        "RFY-BST2", "BST2"
    ),
    "On short series the boost strategy beats the rectify strategy": [
        _Comparison("m3", "RFY-BST2", "RFY-KNN")
    ],
}


def _first_and_last_lead() -> Claim:
    first, last = smapes("m3", "smape_first"), smapes("m3", "smape_last")
    costs = [Gap.of(first[f"DIR-{learner}"] - first[f"DJT-{learner}"]) for learner in _LEARNERS]
    gains = [Gap.of(last[f"DJT-{learner}"] - last[f"DIR-{learner}"]) for learner in _LEARNERS]
    changes = ", and ".join(
        f"by {-cost.size:+.2f} and {gain.size:+.2f} with {name}".replace("-", "−")
        for cost, gain, name in zip(costs, gains, _LEARNERS.values())
    )
    return Claim(
        "14",
        "One setting for all leads hurts the first lead and helps the last",
        "it does on M3, but the final fit leaves out the first lead's newest rows",
        f"with all rows, their sMAPEs change {changes}",
        f"{len(first):,} M3 series",
        costs + gains,
    )


def _one_k(scores: dict[str, pd.DataFrame]) -> Claim:
    claim = "On short series one number of neighbours for all leads is worse than one for each"
    row = _row(scores, claim, [_Comparison("m3", "DIR-KNN", "DJT-KNN")])
    his_rows = load("strategies_m3_rows").query("strategy == 'DJT-KNN, complete rows'")["smape"]
    ending = f", which becomes {his_rows.mean():.2f} if the final fit drops the rows that his does"
    return row._replace(ours=row.ours + ending)


def _boosting_on_m3() -> Iterator[Claim]:
    """The claims for the boost strategy, judged with his scripts' boosting, not the library's."""
    scores = smapes("m3")
    scores.update(smapes("m3_boosting"))
    for claim, comparisons in _ON_BOOSTING.items():
        yield _row({"m3": scores}, claim, comparisons)


def _boosting_on_nn5() -> Claim:
    """Judged with his scripts' boosting too. The row says where our run falls short of his."""
    claim = "On long series boosting improves a recursive linear forecast"
    row = _row({"nn5": smapes("nn5_boosting")}, claim, [_Comparison("nn5", "RFY-BST2", "REC-LIN")])
    limits = (
        "his splines are cut to the five smoothest of their nine directions, and unlike him we "
        "neither take logarithms nor clean the series"
    )
    return row._replace(coverage=f"{row.coverage}; {limits}")


def claims() -> Iterator[Claim]:
    """Each claim's row. Its gaps are so turned that the claim puts them below zero."""
    scores = {data: smapes(data) for data in ("m3", "nn5")}
    for claim, comparisons in _BY_MEAN_SMAPE.items():
        yield _row(scores, claim, comparisons)
    yield _first_and_last_lead()
    yield _one_k(scores)
    yield from _boosting_on_m3()
    yield _boosting_on_nn5()
