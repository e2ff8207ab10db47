"""Every stored result is what its command makes today, unless it is frozen."""

from functools import cache
from inspect import signature

import pandas as pd
import pytest

from tsval.data.m4 import FREQUENCIES
from tsval.data.sources import Source
from tsval.evaluation.estimation import scored
from tsval.runner import Runner
from tsval_book.data import results
from tsval_book.studies import stored, summaries
from tsval_book.studies.competition import league
from tsval_book.studies.gefcom import weighted_rmse

CATALOGUE = stored.catalogue()
WHOLE = [
    "real_ridge",
    "real_ridge_20_origins",
    "audit_real_ridge",
    "commodities_table",
    "drivers_insurance",
    "gefcom",
]
SLOW = (
    "selection",
    "drivers",
    "bias",
    "gears_m4",
    "m4_ets",
    "gears_sens",
    "gears_sizes",
    "gears_drift",
    "scheme_costs",
    "auto",
    "strategies_nn5",
    "backtest",
    "intervals",
)
EMBEDDED = (
    "auto_gears_processes",
    "auto_gears_constants",
    "simulated",
    "audit_simulated",
    "length_sweep",
    "gears_drift",
    "recency",
    "strategies_m3",
    "a10",
    "aic",
    "bias",
    "backtest_false_drops",
    "intervals",
    "drivers_insurance",
)


class Few(Runner):
    """Runs only the smallest units of a study's first `n_collections` collections."""

    def __init__(self, count, n_collections):
        super().__init__(n_jobs=1)
        self.count, self.left = count, n_collections

    def stack(self, function, collection, **settings):
        self.left -= 1
        if self.left < 0:
            return pd.DataFrame()
        smallest = sorted(collection, key=len)[: self.count]
        return super().stack(
            function, [unit for unit in collection if unit in smallest], **settings
        )


def files_looked_for(patch):
    names, find = set(), Source.find
    patch.setattr(Source, "find", lambda source: names.add(source.name) or find(source))
    return names


@cache
def files_of(need):
    with pytest.MonkeyPatch.context() as patch:
        names = files_looked_for(patch)
        need()
    return names


def test_files_and_studies_match():
    assert {path.stem for path in results.FOLDER.iterdir()} == set(CATALOGUE)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if not CATALOGUE[name].frozen_at])
def test_remaking_gives_the_stored_rows(name, tmp_path, request, monkeypatch):
    if not name.startswith(EMBEDDED):
        request.getfixturevalue("external_data")
    if name == "auto_gears_fev":
        request.getfixturevalue("fev_tasks")
    for package in ("cubist", "xgboost"):
        pytest.importorskip(package)
    slow = name.startswith(SLOW)
    runner = Runner() if name in WHOLE else Few(1, 1) if slow else Few(3, 9)
    with monkeypatch.context() as patch:
        used = files_looked_for(patch)
        old, new = stored.load(name), stored.remake(name, tmp_path, runner)
    assert used <= set().union(*map(files_of, CATALOGUE[name].needs))
    assert (old.attrs["parameters"], old.attrs["command"]) == (
        new.attrs["parameters"],
        f"tsval study {name}",
    )
    old = old[old["unique_id"].isin(new["unique_id"])].reset_index(drop=True)
    old, new = (table.drop(columns="seconds", errors="ignore") for table in (old, new))
    if name == "bias_variance":  # its other columns are means over 50 batches
        old, new = (table[["unique_id", "strategy", "lead", "first_batch"]] for table in (old, new))
    assert len(new) > 0
    pd.testing.assert_frame_equal(new, old, check_dtype=False, check_like=True, rtol=1e-5)


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_full_size_parameters_fit_the_study(name):
    study = CATALOGUE[name]
    assert set(study.full) <= set(study.parameters) | set(signature(study.run).parameters)


def test_full_recomputes_into_the_output_folder(tmp_path, monkeypatch):
    pytest.importorskip("xgboost")
    monkeypatch.setenv("TSVAL_OUT", str(tmp_path))
    table = stored.load("drivers_insurance", full=True)
    assert table.equals(results.read(tmp_path / "results/drivers_insurance.parquet"))
    assert len(list((tmp_path / "checkpoints").iterdir())) == 5


def test_the_former_subsets_open_as_the_whole_studies():
    assert stored.load("strategies_m3_subset").attrs["n_series"] == 1428
    assert stored.cpu_seconds("strategies_nn5_subset") == stored.cpu_seconds("strategies_nn5")


def test_format_1_opens(reference):
    table = results.read(reference / "result_format_1.parquet")
    assert (table["x"].tolist(), table.attrs) == ([1.5, 2.5], {"format": 1, "command": "example"})


def test_a_damaged_or_newer_result_is_explained(tmp_path):
    (tmp_path / "a.parquet").write_text("junk")
    with pytest.raises(ValueError, match="tsval study a"):
        results.read(tmp_path / "a.parquet")
    results.save(pd.DataFrame({"x": [1]}), tmp_path / "a.parquet", {"format": 2})
    with pytest.raises(ValueError, match="upgrade"):
        results.read(tmp_path / "a.parquet")


@pytest.mark.parametrize("learner", ["forest", "cubist"])
def test_slow_learners_are_near_the_published_means(learner):
    gaps = summaries.gaps_to_published(
        scored(stored.load(f"real_{learner}"), "rmse"), "cerqueira", learner, "rmse"
    )
    assert gaps.iloc[:, 0].abs().max() <= 0.3


def test_theta_and_comb_are_near_their_official_owa():
    ours, official = (
        league(stored.load("gears_m4"), "owa"),
        results.published("m4_official").set_index("measure"),
    )
    assert list(ours.columns[:-1]) == list(FREQUENCIES)
    for method in ("Theta", "Comb"):
        assert (ours.loc[method] - official.loc[f"{method} OWA"])[
            ["Yearly", "Quarterly"]
        ].abs().max() <= 0.02


def test_the_gefcom_benchmark_scores_as_published():
    assert round(weighted_rmse(stored.load("gefcom").query("method == 'benchmark'"))) == 100_385
