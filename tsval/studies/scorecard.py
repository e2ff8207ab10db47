"""The main claims of the five texts, each judged by a rule on our results."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import pandas as pd

from tsval.data.results import published
from tsval.models.learners import LEARNERS
from tsval.significance import diebold_mariano
from tsval.studies import drivers, gefcom, model_selection
from tsval.studies.competition import league
from tsval.studies.estimation import METRICS, scored
from tsval.studies.rolling_origin import aic_experiment
from tsval.studies.stored import load
from tsval.studies.summaries import FAMILY, bias_summary, standing


class Claim(NamedTuple):
    chapter: str
    claim: str
    published: str
    ours: str
    coverage: str
    verdict: str


def _verdict(holds: object, partly: object = False) -> str:
    return "holds" if holds else "partly" if partly else "does not hold"


def _count(table: pd.DataFrame) -> str:
    return f"{table.attrs['n_series']:,}"


def non_stationary_scenarios() -> dict[tuple[str, str, str], pd.DataFrame]:
    """The 18 scenarios of the dissertation's Chapter 7. Of the simulated series, that is S4."""
    sets, scenarios = {"174": "real", "M4": "m4_sample", "S4": "simulated"}, {}
    for (label, name), learner, metric in product(sets.items(), LEARNERS, METRICS):
        table = scored(load(f"{name}_{learner}"), metric)
        moving = table["model"] == "S4" if label == "S4" else ~table["stationary"]
        scenarios[label, learner, metric] = table[moving]
    return scenarios


def _validation() -> Iterator[Claim]:
    ridge = load("real_ridge")
    lead = standing(scored(ridge, "rmse"), ["cep-Holdout"])
    ours = "gap {gap:+.2f} ranks ({low:+.2f} to {high:+.2f})".format(**lead)
    verdict = "within noise" if lead["gap"] < 0 < lead["high"] else _verdict(lead["high"] < 0)
    claim = "cep-Holdout ranks best with ridge"
    yield Claim("03", claim, "first of 14", ours, f"{_count(ridge)} series", verdict)

    scenarios = non_stationary_scenarios().values()
    leads = pd.DataFrame(map(standing, scenarios))
    wins, clear = (leads["gap"] < 0).sum(), (leads["high"] < 0).sum()
    covered = f"{leads['series'].min()} to {leads['series'].max():,} series a scenario"
    claim, ours = "The family wins on non-stationary series", f"{wins} of 18, {clear} beyond noise"
    yield Claim("03–05", claim, "13 of 18", ours, covered, _verdict(wins >= 13, wins >= 9))
    least = sum(bias_summary(table)["mean"].abs().idxmin() in FAMILY for table in scenarios)
    claim, ours = "The family has the least bias there", f"{least} of 18"
    yield Claim("03–05", claim, "in words", ours, covered, _verdict(least >= 13, least >= 6))


def _gears() -> Iterator[Claim]:
    method = "GEARS, last betas"
    printed = published("commodities").set_index("method")["forecast"][method]
    found = load("commodities_table").set_index("method")["forecast"][method]
    claim, verdict = "GEARS's pork forecast", _verdict(round(found, 2) == printed)
    yield Claim("06", claim, f"{printed}", f"{found:.2f}", "1 origin", verdict)

    errors = load("commodities_origins").pivot(index="origin", columns="method", values="error")
    statistic, p = diebold_mariano(errors[method], errors["ARIMA"])
    ours = "RMSE {:.1f} against {:.1f}".format(*(errors[[method, "ARIMA"]] ** 2).mean() ** 0.5)
    claim, verdict = "GEARS beats ARIMA on pork", _verdict(statistic < 0 and p < 0.05)
    yield Claim("06", claim, "at 1 origin", ours, f"{len(errors)} origins", verdict)

    m4, printed = load("gears_m4"), published("m4_one_step").set_index("method").loc["GEARS"]
    wins, covered = m4.groupby("method")["wins"].sum(), f"{_count(m4)} M4 series"
    theirs, ours = f"{printed['wins']:,.0f}, of 26 methods", f"{wins['GEARS']:,.0f}, of 6 methods"
    verdict = _verdict(wins.idxmax() == "GEARS")
    yield Claim("07", "GEARS wins the most series", theirs, ours, covered, verdict)
    owa = league(m4, "owa_1").loc["GEARS", "Total"]
    claim = "GEARS's OWA is worse than Naive2's"
    yield Claim("07", claim, f"{printed['owa']}", f"{owa:.3f}", covered, _verdict(owa > 1))


def _hyndman() -> Iterator[Claim]:
    trial = aic_experiment([3200], 100)
    cost = trial.groupby("criterion")["excess"].mean()
    ours = f"excess MSE {cost['AIC']:.2f}% and {cost['rolling']:.2f}%"
    claim, verdict = (
        "AIC chooses as well as one-step CV",
        _verdict(0.8 < cost["AIC"] / cost["rolling"] < 1.25),
    )
    yield Claim("11", claim, "in the limit", ours, "100 simulated series", verdict)


def _selection() -> Iterator[Claim]:
    paper = published("model_selection").query("subset == 'all' and by == 'error'")
    paper = paper.set_index("scheme")
    quick = load("selection_quick")
    found = model_selection.summary(quick[quick["by"] == "error"]).loc[paper.index]
    covered = f"{_count(quick)} series, 21 models"
    spans = [f"{t['accuracy'].min():.0%} to {t['accuracy'].max():.0%}" for t in (paper, found)]
    verdict = _verdict(found["accuracy"].max() < 0.5)
    yield Claim("12", "Schemes seldom pick the best model", spans[0], spans[1], covered, verdict)
    losses = [
        f"loses {t['OAL']['Holdout']:.2f}%, best {t['OAL'].min():.2f}%" for t in (paper, found)
    ]
    place = found["OAL"].rank(ascending=False)["Holdout"]
    verdict = _verdict(place == 1, place <= 3)
    yield Claim("12", "Holdout chooses worst of ten", losses[0], losses[1], covered, verdict)


def _castilho() -> Iterator[Claim]:
    hers = published("drivers").set_index(["case", "drivers"])
    found = pd.concat(
        {case: drivers.summary(load(f"drivers_{case}")) for case in hers.index.unique(0)}
    )
    ours, honest = (found.xs(design, level=1)[hers.columns] for design in ("published", "honest"))
    helped = [(t.xs("all", level=1) < t.xs("none", level=1)).sum().sum() for t in (hers, ours)]
    verdict = _verdict(helped[1] >= 10, helped[1] > 6)
    yield Claim(
        "13",
        "Drivers lower the error",
        f"{helped[0]} of 12",
        f"{helped[1]} of 12",
        "3 series",
        verdict,
    )
    beat = [
        t.drop(columns="ARIMA").lt(t["ARIMA"], axis=0).sum().sum() for t in (hers, ours, honest)
    ]
    counts, verdict = (
        f"{beat[1]} of 18; {beat[2]} if honest",
        _verdict(min(beat) >= beat[0], beat[1] > 9),
    )
    yield Claim("13", "Learners beat ARIMA", f"{beat[0]} of 18", counts, "3 series", verdict)


def _ben_taieb() -> Iterator[Claim]:
    thesis = published("strategies").set_index(["data", "strategy"])["smape"].sort_index()
    for data, claim, better, worse in [
        ("m3", "Recursive beats direct on M3", "REC-LIN", "DIR-LIN"),
        ("nn5", "Direct beats recursive on NN5", "DIR-LIN", "REC-LIN"),
        ("m3", "Boosting improves on recursion", "RFY-BST2", "REC-LIN"),
    ]:
        run = load(f"strategies_{data}")
        found = run.groupby("strategy")["smape"].mean()
        both = [f"sMAPE {s[better]:.2f} against {s[worse]:.2f}" for s in (thesis[data], found)]
        verdict = _verdict(found[better] < found[worse])
        yield Claim("14", claim, both[0], both[1], f"{_count(run)} series", verdict)
    scores = {name: gefcom.weighted_rmse(rows) for name, rows in load("gefcom").groupby("method")}
    ours, verdict = (
        "{blend:,.0f} against {benchmark:,.0f}".format(**scores),
        _verdict(scores["blend"] < scores["benchmark"]),
    )
    claim = "Boosted load models beat the benchmark"
    yield Claim("15", claim, "5th of 105 teams", ours, "20 zones and their sum", verdict)


def scorecard() -> pd.DataFrame:
    texts = {
        "Varela-Alvarenga": [*_validation(), *_gears()],
        "Hyndman": _hyndman(),
        "Cerqueira et al.": _selection(),
        "Castilho": _castilho(),
        "Ben Taieb": _ben_taieb(),
    }
    return pd.concat(
        {text: pd.DataFrame(claims).set_index("chapter") for text, claims in texts.items()}
    )
