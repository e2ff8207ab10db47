"""Ben Taieb's rows of the scorecard compare the right strategies, the right way round."""

import pytest
from scipy.stats import ttest_rel

from tsval_book.data.results import published
from tsval_book.studies import claims_ben_taieb, stored
from tsval_book.studies.verdicts import Tally


@pytest.fixture(scope="module")
def gaps():
    return {row.claim: row.gaps for row in claims_ben_taieb.claims()}


def column(study, strategy, measure="smape"):
    table = stored.load(study)
    return table.loc[table["strategy"] == strategy, measure].to_numpy(float)


@pytest.mark.parametrize(("data", "length"), [("m3", "short"), ("nn5", "long")])
def test_boosting_is_judged_as_his_scripts_run_it(gaps, data, length):
    study = f"strategies_{data}_boosting"
    test = ttest_rel(column(study, "RFY-BST2"), column(study, "REC-LIN"))
    (gap,) = gaps[f"On {length} series boosting improves a recursive linear forecast"]
    assert (gap.low, gap.high) == pytest.approx(test.confidence_interval(), abs=1e-4)


def test_the_published_scores_are_on_each_claims_side():
    thesis = published("strategies").set_index(["data", "strategy"])["smape"]
    for comparisons in (claims_ben_taieb._BY_MEAN_SMAPE | claims_ben_taieb._ON_BOOSTING).values():
        leads = [
            thesis[data, worse] - thesis[data, better] for data, better, worse, _ in comparisons
        ]
        assert sum(lead > 0 for lead in leads) > len(leads) / 2


def test_a_loss_at_the_first_lead_and_a_gain_at_the_last_both_count_for_the_claim(gaps):
    first, last = (
        column("strategies_m3", "DJT-KNN", lead) - column("strategies_m3", "DIR-KNN", lead)
        for lead in ("smape_first", "smape_last")
    )
    found = gaps["One setting for all leads hurts the first lead and helps the last"]
    assert (found[0].size, found[2].size) == pytest.approx((-first.mean(), last.mean()))


def test_every_claim_is_tested(gaps):
    assert not [claim for claim, found in gaps.items() if Tally.of(found).verdict == "not tested"]
