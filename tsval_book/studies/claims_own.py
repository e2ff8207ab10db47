"""This book's claims for its own methods."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tsval.evaluation.estimation import scored
from tsval.models.learners import LEARNERS
from tsval_book.data.results import published
from tsval_book.studies import (
    backtest_origins,
    competition,
    fev_bench,
    leaderboards,
    public_benchmarks,
)
from tsval_book.studies.claims_cerqueira import net_wins, selection_losses
from tsval_book.studies.claims_varela_alvarenga import owa_gap, rank_gap
from tsval_book.studies.stored import load
from tsval_book.studies.summaries import subsets
from tsval_book.studies.verdicts import Claim, Gap, Tally, ahead, n_series


def _recency() -> Claim:
    names = [*(f"real_{learner}" for learner in LEARNERS), "m4_ridge", "simulated_ridge"]
    *real, simulated = (scored(load(f"audit_{name}"), "rmse") for name in names)
    on_real, on_simulated = (
        [rank_gap(table, ["Recency-CV"]) for table in tables]
        for tables in (real, subsets(simulated).values())
    )
    return Claim(
        "08",
        "Recency-CV estimates the error best",
        "",
        f"under RMSE it has the best mean rank of 15 schemes in {ahead(on_real)} scenarios on "
        f"real series, and in {ahead(on_simulated)} on simulated ones",
        f"{n_series(real[0])} real series with 3 learners; with ridge, {n_series(real[-1])} of "
        f"M4 and {n_series(simulated)} simulated",
        on_real + on_simulated,
    )


def _against_published() -> Iterator[Claim]:
    """A rival of which we have only mean scores gives no paired gaps, and so no verdict."""
    unpaired = "but we have only the published means, which give no interval"
    m4 = pd.concat([load("gears_m4"), load("auto_gears_m4_batches")])
    winner = published("m4_official").set_index("measure").loc["Winner OWA"]
    gaps = (competition.league(m4, "owa").loc["AutoGears"] - winner).dropna()
    ours = f"its OWA is lower on {(gaps < 0).sum()} of {len(gaps)} frequencies, {unpaired}"
    claim = "AutoGears matches the winner of M4"
    yield Claim("09", claim, "", ours, "M4's complete frequencies, over the whole horizon", [])
    yield _on_leaderboards(unpaired)


def _on_leaderboards(caveat: str) -> Claim:
    mase = public_benchmarks.by_set(load("auto_gears_public"), "mase")["AutoGears"]
    zeros = public_benchmarks.by_set(load("car_parts_zeros"), "mase").loc["car parts", "zeros"]
    places = leaderboards.standings(mase)
    lowest = places[["best", "best_unseen", "best_zero_shot"]].gt(mase, axis=0).sum()
    ranks = ", ".join(f"{row.rank} of {row.field} on {row.Index}" for row in places.itertuples())
    hospital, parts = places.loc["hospital"], places.loc["car parts"]
    return Claim(
        "17",
        "AutoGears leads the leaderboards on the sets that it was designed on",
        "",
        f"its MASE is the lowest of all entries on {lowest['best']} of {len(mase)} sets, on "
        f"{lowest['best_unseen']} without the entries that were trained on the data, and on "
        f"{lowest['best_zero_shot']} among zero-shot entries, {caveat}. It ranks {ranks}. "
        f"On hospital it has {hospital['ours']:.3f} and the best zero-shot entry "
        f"{hospital['best_zero_shot']:.3f}; a lead in the third decimal is a tie. On car parts it "
        f"has {parts['ours']:.3f}, the best entry {parts['best']:.3f}, and a forecast of all "
        f"zeros {zeros:.3f}",
        "public benchmarks, on whose earlier values we designed, and on some of Rossmann's test "
        "windows; scored four times",
        [],
    )


def _blind() -> Claim:
    table = load("auto_gears_fev_blind")
    scores = {name: fev_bench.by_task(table, name)["AutoGears"] for name in fev_bench.MEASURES}
    ratios = [leaderboards.relative_to("Chronos-2", ours, name) for name, ours in scores.items()]
    mase, quantile_loss = map(leaderboards.geometric_mean, ratios)
    places = leaderboards.standings(scores["mase"])
    return Claim(
        "17",
        "AutoGears matches the foundation model Chronos-2 on new data",
        "",
        f"its MASE is {mase:.2f} times that model's and its quantile loss {quantile_loss:.2f} "
        f"times, as geometric means. By MASE it ranks from {places['rank'].min()} to "
        f"{places['rank'].max()} of {places['field'].max()}",
        f"{len(places)} tasks of fev-bench with {n_series(table)} series, scored once and blind, "
        "with an earlier design. They were picked from a larger trial, to include its worst cases. "
        "The present design was made on them, and has had no blind test",
        [Gap.of(np.log(ratio)) for ratio in ratios],
    )


def _blocked_choice() -> Claim:
    losses, covered = selection_losses()
    gaps = net_wins(-losses, "CV-Bl")  # turned, so that winning lies below zero
    return Claim(
        "12",
        "Blocked cross-validation chooses models best",
        "",
        f"it chooses clearly better than {Tally.of(gaps).wins} of the {len(gaps)} other schemes",
        f"{covered}; one comparison, with its strongest rival",
        [max(gaps)],
    )


def _several_steps() -> Iterator[Claim]:
    table = load("backtest_origins")
    effects = backtest_origins.effects(table, "miss")
    covered = f"{table['series'].nunique():,} series of three sets, with three forecasters"
    for idea, claim in {
        "p-Holdout": "A backtest cut to the season estimates the error better",
        "recency": "A backtest weighted by recency estimates the error better",
    }.items():
        gaps = [Gap.of(changes) for (name, _), changes in effects.items() if name == idea]
        yield Claim("16", claim, "", f"it does on {ahead(gaps)} sets", covered, gaps)


def claims() -> Iterator[Claim]:
    yield _recency()
    auto, rivals = load("auto_gears_m4_batches"), ["Theta", "Comb", "ETS"]
    m4 = pd.concat([load("gears_m4"), load("m4_ets"), auto])
    owa = competition.league(m4, "owa_1")["Total"]
    against = ", ".join(f"{owa[rival]:.3f}" for rival in rivals)
    yield Claim(
        "09",
        "AutoGears beats the benchmarks Theta, Comb and ETS",
        "",
        f"its OWA is {owa['AutoGears']:.3f}, and theirs are {against}",
        f"{n_series(auto)} M4 series, one step ahead",
        [owa_gap(m4, "AutoGears", rival) for rival in rivals],
    )
    yield from _against_published()
    yield _blind()
    yield _blocked_choice()
    yield from _several_steps()
