"""The claims of Cerqueira, Torgo and Soares on choosing a model. Their "loss" is our regret."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from tsval_book.data.results import published
from tsval_book.studies import model_selection
from tsval_book.studies.model_selection import PAPER, resampled_medians
from tsval_book.studies.stored import load
from tsval_book.studies.summaries import by_series
from tsval_book.studies.verdicts import Claim, Gap, Tally, ahead

NINE = [scheme for scheme in PAPER if scheme != "Holdout"]
# In points of median regret. The paper counts Holdout's 0.3 above the best as a real gap.
MARGIN = 0.3
# The paper's three leaders on short series (Section 4.6.3), and its leader on long ones.
_BEST_ON_SHORT, _BEST_ON_LONG = ("CV-hvBl", "CV", "Preq-Bls-Trim"), "Preq-Bls"


def selection_losses() -> tuple[pd.DataFrame, str]:
    """The regrets by series and scheme, and what they cover."""
    losses = by_series(load("selection_quick").query("by == 'error'"), "loss")
    covered = f"{len(losses)} series and {model_selection.POOL_SIZES['quick']} models"
    return losses[list(model_selection.SCHEMES)], covered


def net_wins(losses: pd.DataFrame, scheme: str) -> list[Gap]:
    """The scheme's net wins against each other column."""
    found = model_selection.net_wins(losses[scheme], losses.drop(columns=scheme))
    return [Gap(*row) for row in found.to_numpy()]


def alike(losses: pd.DataFrame) -> dict[tuple[str, str], Gap]:
    """For each pair of schemes, whether their median regrets are within the margin."""
    medians, draws = losses.median(), resampled_medians(losses)
    return {
        (a, b): Gap.of_bootstrap(medians[a] - medians[b], draws[a] - draws[b]).within(MARGIN)
        for a, b in combinations(losses, 2)
    }


def effects_of_length(short: pd.DataFrame, long: pd.DataFrame) -> tuple[list[Gap], list[Gap]]:
    """Whether each scheme does better on long series, and the paper's three lose ground there."""
    change = long.median() - short.median()
    draws = resampled_medians(long, seed=0) - resampled_medians(short, seed=1)
    easier = [Gap.of_bootstrap(change[scheme], draws[scheme]) for scheme in short]
    reordered = [
        Gap.of_bootstrap(change[_BEST_ON_LONG] - change[name], draws[_BEST_ON_LONG] - draws[name])
        for name in _BEST_ON_SHORT
    ]
    return easier, reordered


def _paper(subset: str) -> pd.DataFrame:
    table = published("model_selection")
    return table[(table["subset"] == subset) & (table["by"] == "error")].set_index("scheme")


def _span(regrets: pd.Series) -> str:
    return f"{regrets.min():.2f}% to {regrets.max():.2f}%"


def _accuracy(losses: pd.DataFrame, covered: str) -> Claim:
    right = losses == 0
    shares = _paper("all")["accuracy"], right.mean()
    theirs, ours = (f"{share.min():.0%} to {share.max():.0%}" for share in shares)
    return Claim(
        "12",
        "Every scheme misses the best model more often than not",
        f"ten schemes find the best of 50 models on {theirs} of the series",
        f"on {ours}, with fewer models",
        f"{covered}; a comparison for each scheme",
        [Gap.of(right[scheme] - 0.5) for scheme in right],
    )


def _holdout(losses: pd.DataFrame, covered: str) -> Claim:
    theirs, ours = (
        f"its median regret is {regrets['Holdout']:.2f}%, and theirs are {_span(regrets[NINE])}"
        for regrets in (_paper("all")["OAL"], losses.median())
    )
    gaps = net_wins(losses, "Holdout")
    return Claim(
        "12",
        "Holdout chooses models worse than the other nine schemes",
        theirs,
        f"{ours}. As in the chapter, we compare two schemes by the series that each wins",
        f"{covered}; a comparison with each of the nine",
        gaps,
    )


def _the_rest(losses: pd.DataFrame, covered: str) -> Claim:
    gaps = alike(losses[NINE])
    apart = [pair for pair, gap in gaps.items() if gap.low > 0]
    with_sliding = sum("Preq-Sld-Bls" in pair for pair in apart)
    m4 = model_selection.losses_by_source(load("selection_quick"))["M4 Daily"][NINE]
    on_m4 = Tally.of(list(alike(m4).values()))
    return Claim(
        "12",
        f"Those nine schemes choose alike, within {MARGIN} points of median regret",
        f"their medians are {_span(_paper('all')['OAL'][NINE])}, which the paper calls a "
        "negligible spread. Our margin is how far Holdout trails the best there, "
        "which it counts as real",
        f"their medians are {_span(losses[NINE].median())}. Of the {len(apart)} pairs that are "
        f"clearly apart, {with_sliding} include Preq-Sld-Bls. On our {len(m4)} series from M4, "
        f"the paper's main source, the medians are {_span(m4.median())}, and "
        f"{on_m4.losses or 'no'} pairs are clearly apart",
        f"{covered}; a comparison for each pair of schemes",
        list(gaps.values()),
    )


def _length(losses: pd.DataFrame) -> Iterator[Claim]:
    is_long = load("selection_quick").groupby("unique_id")["length"].first() >= model_selection.LONG
    short, long = losses[~is_long], losses[is_long]
    easier, reordered = effects_of_length(short, long)
    spans = "the ten median regrets are {} on series of under 1,000 values, and {} on the rest"
    theirs = spans.format(_span(_paper("short")["OAL"]), _span(_paper("long")["OAL"]))
    ours = spans.format(_span(short.median()), _span(long.median()))
    covered = f"{len(short)} short series and {len(long)} long ones"
    claim = "Choosing a model is harder on short series"
    yield Claim("12", claim, theirs, ours, f"{covered}; a comparison for each scheme", easier)
    yield Claim(
        "12",
        "The length of the series changes which schemes choose best",
        "{}, {} and {} lead on short series, and {} on long ones".format(
            *_BEST_ON_SHORT, _BEST_ON_LONG
        ),
        f"{ahead(reordered)} do better against {_BEST_ON_LONG} on short series than on long ones",
        f"{covered}; a comparison for each of the three",
        reordered,
    )


def claims() -> list[Claim]:
    losses, covered = selection_losses()
    losses = losses[list(PAPER)]
    overall = [claim(losses, covered) for claim in (_accuracy, _holdout, _the_rest)]
    return overall + list(_length(losses))
