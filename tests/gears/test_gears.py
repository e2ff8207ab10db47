import json
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import least_squares

from tsval import Gears, datasets, tune_gears
from tsval.metrics import smape

TERMS = ["y[0]", "y[1]", "x[0]", "z[0] + z[1]"]


@pytest.mark.parametrize("number", range(7))
def test_the_r_packages_cases(number, reference, request):
    case = json.loads((reference / "gears_cases.json").read_text())[number]
    if case["data"] == "commodities":
        request.getfixturevalue("external_data")
    frame = getattr(datasets, f"load_{case['data']}")()[: case["rows"]]
    settings = {
        k: case[k] for k in ("terms", "target", "sample_size", "n_samples", "family", "metric")
    }
    last, average = (
        Gears(**settings, betas=betas, protocol="published").fit(frame, case["horizon"]).summary()
        for betas in ("last", "average")
    )
    found = np.array(
        [*last[["score", "forecast", "lower", "upper"]].to_numpy().T, average["forecast"]]
    )
    keys = ["score", "forecast_last", "lower95_last", "upper95_last", "forecast_average"]
    assert found == pytest.approx(np.array([case[key] for key in keys]), abs=1e-6, rel=0)
    assert set(last["n_equations"]) == {case["n_equations"]}
    assert ["intercept" in e for e in last["equation"]] == ["-1 +" not in e for e in case["best"]]


def plain_scores(frame, size, count, lead):
    """Every equation's rolling MSE, by one `lstsq` call a fit."""
    y, x, z = (frame[name] for name in "yxz")
    blocks = dict(zip(TERMS, [[y], [y.shift()], [x], [z, z.shift()]]))
    scores, target = {}, y.shift(-lead).to_numpy()
    for k, intercept in product(range(1, 5), (False, True)):
        for terms in combinations(TERMS, k):
            X = np.column_stack(
                [np.ones(len(y))] * intercept + [c for t in terms for c in blocks[t]]
            )
            errors = []
            for origin in range(len(y) - lead - count, len(y) - lead):
                rows = slice(origin - lead + 1 - size, origin - lead + 1)
                lengths = np.linalg.norm(X[rows], axis=0) + 1e-300
                beta, _, rank, _ = np.linalg.lstsq(X[rows] / lengths, target[rows], rcond=1e-12)
                errors.append(
                    target[origin] - X[origin] / lengths @ beta if rank == X.shape[1] else np.nan
                )
            scores[" + ".join(["intercept"] * intercept + list(terms))] = np.mean(np.square(errors))
    return pd.Series(scores).dropna().sort_index()


@pytest.mark.parametrize("lead", [1, 3])
@pytest.mark.parametrize("case", ["plain", "level", "collinear", "constant", "duplicate", "counts"])
def test_the_tree_equals_a_plain_loop_on_hard_input(case, lead, rng):
    frame = pd.DataFrame(rng.normal(size=(50, 3)).cumsum(axis=0), columns=list("yxz"))
    frame = {
        "plain": frame,
        "level": frame + 1e9,
        "collinear": frame.assign(x=frame["y"] + 1e-7 * rng.normal(size=50)),
        "constant": frame.assign(x=np.r_[np.full(45, 2.0), np.arange(5)], z=0.0),
        "duplicate": frame.assign(x=frame["y"]),
        "counts": frame.assign(y=rng.poisson(0.5, 50)),
    }[case]
    model = Gears(TERMS, sample_size=20, n_samples=6).fit(frame, lead)
    found = model.candidates(lead, n=99).set_index("equation")["score"].sort_index()
    pd.testing.assert_series_equal(
        found, plain_scores(frame, 20, 6, lead), rtol=1e-4, check_names=False
    )
    assert (model.rolling_errors(lead)["error"] ** 2).mean() == pytest.approx(found.min(), rel=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "link"),
    [
        *product(["Poisson"], ["Log", "Identity", "Sqrt"]),
        *product(["Gamma"], ["InversePower", "Log", "Identity"]),
        *product(["Binomial"], ["Logit", "Probit", "CLogLog"]),
        *product(["Gaussian"], ["Log", "InversePower"]),
    ],
)
def test_families_agree_with_statsmodels(family, link, rng):
    x = rng.uniform(0, 1, 102)
    mean = 2 + 3 * np.roll(x, 1)
    y = {"Poisson": rng.poisson(mean), "Binomial": rng.binomial(1, mean / 7)}.get(
        family, rng.gamma(20, mean / 20)
    )
    model = Gears(
        ["x[0]"], "y", 100, 1, family, intercept="with", link=link.lower().removesuffix("power")
    )
    peer = sm.GLM(
        y[1:101],
        sm.add_constant(x[:100]),
        getattr(sm.families, family)(getattr(sm.families.links, link)()),
    )
    found = model.fit(pd.DataFrame({"x": x, "y": y})).coefficients()
    assert found.to_numpy() == pytest.approx(peer.fit(tol=1e-12).params, abs=1e-4)


@pytest.mark.parametrize("link", [None, "log"])
def test_quasi_has_a_constant_variance_and_by_default_the_identity_link(link):
    y = datasets.load_seatbelts()["VanKilled"].to_numpy(float)
    mean = np.exp if link else np.asarray
    # With a constant variance, the quasi-likelihood is minus half the sum of squares.
    peer = least_squares(lambda b: y[1:101] - mean(b[0] + b[1] * y[:100]), [1, 0], ftol=1e-14)
    model = Gears(["y[0]"], "y", 100, 1, "quasi", intercept="with", link=link).fit(y[:102])
    assert model.coefficients().to_numpy() == pytest.approx(peer.x, rel=1e-5)


def test_quasi_takes_all_that_least_squares_takes(seasonal):
    quasi, gaussian = (
        Gears(["y[0..14]"], n_samples=3, family=family, period=12).fit(seasonal - seasonal.mean())
        for family in ("quasi", "gaussian")
    )
    assert quasi.summary().equals(gaussian.summary())


def test_only_the_published_fits_see_beyond_their_origin(seasonal):
    changed = seasonal.copy()
    changed[-2] += 50  # after the last origin for step 3

    def predicted(y, protocol):
        model = Gears(["y[0]"], intercept="with", protocol=protocol).fit(y, 3)
        return model.rolling_errors(3)["predicted"].tolist()

    assert predicted(changed, "corrected") == pytest.approx(predicted(seasonal, "corrected"))
    assert predicted(changed, "published") != pytest.approx(predicted(seasonal, "published"))


def test_owa_is_relative_to_the_naive_forecast(seasonal):
    model = Gears(["y[0..1]"], metric="owa", n_samples=1).fit(seasonal)
    actual, predicted, error = model.rolling_errors().iloc[0]
    ratios = (
        smape(actual, predicted) / smape(actual, seasonal[-2]),
        abs(error / (actual - seasonal[-2])),
    )
    assert model.candidates()["score"][1] == pytest.approx(np.mean(ratios))


def test_categories_drivers_known_in_advance_and_odd_names(rng):
    frame = pd.DataFrame({"day": rng.choice(list("abc"), 83), "=1+1": rng.normal(size=83)})
    frame["Sales (€)"] = (
        frame["day"].map({"a": 0, "b": 5, "c": -2}) + 3 * frame["=1+1"].shift(fill_value=0) ** 2
    )
    model = Gears(["day[h]", "=1+1[h-1]^2"], "Sales (€)", 40, intercept="without")
    forecast = model.fit(frame[:80], 3, future=frame[80:]).forecast()["forecast"]
    assert forecast.tolist() == pytest.approx(frame["Sales (€)"][80:].tolist())
    assert model.coefficients().to_dict() == pytest.approx(
        {"day[h]=b": 5, "day[h]=c": -2, "=1+1[h-1]^2": 3}
    )
    with pytest.raises(ValueError, match="future"):
        model.fit(frame, 3)


def test_future_drivers_are_matched_by_date_and_level(rng):
    frame = pd.DataFrame({"k": rng.choice(["off", "on"], 90)}, pd.date_range("2020", periods=90))
    frame["y"] = 100 + 50 * (frame["k"] == "on")
    model = Gears(["k[h]"], sample_size=30)
    forecast = model.fit(frame[:80], 3, future=frame[::-1]).forecast()["forecast"]
    assert forecast.tolist() == pytest.approx(frame["y"][80:83].tolist())
    with pytest.raises(ValueError, match="lacks 2020-03-21"):
        model.fit(frame[:80], 3, future=frame[83:])
    with pytest.raises(ValueError, match="'half' in the future"):
        model.fit(frame[:80], 3, future=frame[80:].assign(k="half"))
    assert tune_gears(model, frame, 30, 5, horizon=2)["score"][0] == pytest.approx(0)


def test_too_many_terms_are_refused_and_searched_forwards():
    with pytest.raises(ValueError, match="search='forward'"):
        Gears(["y[0..39]"])
    y = np.tile(np.random.default_rng(1).normal(size=37), 4)
    assert "y[36]" in Gears(["y[0..39]"], search="forward").fit(y).equation()


@pytest.mark.parametrize(
    "term", ["y", "y[-1]", "y[2..1]", "y[0] +", "__import__('os')", "y[0..9999999]", ""]
)
def test_bad_terms_are_refused(term):
    with pytest.raises(ValueError, match=r"cannot read|must rise"):
        Gears([term])


def test_a_short_series_is_named_and_the_rest_go_on(seasonal):
    panel = pd.DataFrame({"unique_id": ["long"] * 100 + ["short"] * 5, "y": seasonal[:105]})
    with pytest.warns(UserWarning, match="1 of 2 series failed; the first is short: needs 35 rows"):
        table = Gears().fit(panel, 2).forecast()
    assert table["forecast"][:2].equals(Gears().fit(seasonal[:100], 2).forecast()["forecast"])
    assert table["forecast"][2:].isna().all()


def test_zeros_and_negatives_in_a_seasonal_series(seasonal):
    table = Gears(period=12).fit(seasonal[:-12] - 60, 12).forecast()
    assert np.abs(table["forecast"] - (seasonal[-12:] - 60)).max() < 5


def test_the_tuner_scores_real_holdout_forecasts(seasonal):
    trials = tune_gears(Gears(period=12), seasonal, [20, 40, 400], [5], horizon=2)
    best = trials.iloc[0]
    forecast = Gears(period=12, **best.drop("score")).fit(seasonal[:-2], 2).forecast()["forecast"]
    assert best["score"] == pytest.approx(np.mean((seasonal[-2:] - forecast) ** 2))
    assert trials["score"].isna().tolist() == [False] * 8 + [True] * 4


def test_a_model_prints_and_plots_itself(seasonal):
    model = Gears(["<b>[0]"], "<b>").fit(pd.DataFrame({"<b>": seasonal}), 2)
    assert "&lt;b&gt;[0]" in model._repr_html_()
    assert model.plot().lines[1].get_ydata().tolist() == model.forecast()["forecast"].tolist()
