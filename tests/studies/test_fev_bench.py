"""The fev adapter on made-up tasks, and the frozen blind result."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

from tsval import AutoGears
from tsval.cli import main
from tsval.runner import Runner
from tsval_book.data import results
from tsval_book.studies import fev_bench, fev_forecasts, leaderboards, stored
from tsval_book.studies.fev_forecasts import DECILES, MEDIAN, Problem

BLIND = "auto_gears_fev_blind"
LONG = ["uci_air_quality_1H", "favorita_transactions_1D", "hierarchical_sales_1D"]
TASK = """
- dataset_path: nobody/nothing
  dataset_config: shops
  horizon: 7
  num_windows: 2
  seasonality: 7
  target: [y, visits]
  known_dynamic_columns: [step, holiday]
  past_dynamic_columns: [oil]
"""


def shops(rng):
    """Three shops of very unequal sizes, whose two targets follow a known covariate."""
    frames = []
    for name, size in {"z": 10, "10": 1000, "9": 100}.items():
        step, noise = rng.random(120) < 0.3, rng.normal(0, 0.01, (2, 120))
        columns = {
            "id": name,
            "timestamp": pd.date_range("2020-01-01", periods=120),
            "y": size * (5 + step + noise[0]),
            "visits": size * (1 + step + noise[1]),
            "step": step,
            "holiday": rng.choice(["feast", None], 120),
            "oil": rng.normal(size=120),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def task_file(tmp_path, rng, monkeypatch):
    pytest.importorskip("fev")
    monkeypatch.setattr("datasets.config.HF_DATASETS_CACHE", tmp_path / "cache")
    (tmp_path / "shops").mkdir()
    shops(rng).to_parquet(tmp_path / "shops/data.parquet")
    (tmp_path / "tasks.yaml").write_text(f"tasks:{TASK}")
    return tmp_path / "tasks.yaml"


@pytest.fixture
def without_auto_gears(monkeypatch):
    """Makes every fit fail at once, and lists the calls."""
    calls = []

    def fail(*arguments):
        calls.append(arguments)
        raise ValueError("no fit")

    monkeypatch.setattr(AutoGears, "fit", fail)
    return calls


def problem_of(series, horizon):
    frames = [
        pd.DataFrame({"unique_id": name, "ds": np.arange(len(y)), "y": y})
        for name, y in series.items()
    ]
    return Problem(pd.concat(frames), pd.DataFrame(), horizon)


def test_each_forecast_reaches_its_own_item_and_target_and_uses_the_covariates(task_file):
    table = fev_bench.run(Runner(1), task_file)
    assert table["failed"].sum() == 0 and set(table["forecasts"]) == {6}
    mase = fev_bench.by_task(table).loc["shops"]
    assert mase["AutoGears"] < 0.1 < 0.5 < mase["seasonal naive"]


def test_the_mean_over_windows_is_that_of_fev_and_of_a_count_by_hand(task_file, without_auto_gears):
    import fev

    ours = fev_bench.by_task(fev_bench.run(Runner(1), task_file)).loc["shops"]
    task = fev.Task(**fev_bench.read_tasks(task_file)[0])
    zeros = {target: [{"predictions": [0.0] * 7}] * 3 for target in task.target_columns}
    assert ours["zeros"] == pytest.approx(task.evaluation_summary([zeros] * 2, "zeros")["MASE"])
    errors = [
        np.abs(y[end : end + 7] - y[end - 7 : end]).mean() / np.abs(y[7:end] - y[: end - 7]).mean()
        for _, shop in pd.read_parquet(task_file.parent / "shops/data.parquet").groupby("id")
        for y in (shop["y"].to_numpy(), shop["visits"].to_numpy())
        for end in (106, 113)
    ]
    assert ours["seasonal naive"] == pytest.approx(np.mean(errors))


def test_the_deciles_are_the_ends_of_the_central_intervals(seasonal):
    deciles, _ = fev_forecasts.auto_gears(problem_of({"a": seasonal}, 3))
    table = AutoGears(point="median").fit(seasonal, 3).forecast(80)
    assert np.allclose(deciles[0, [0, MEDIAN, -1]].T, table[["lower", "forecast", "upper"]])
    assert (np.diff(deciles, axis=1) > 0).all()


def test_a_failed_series_is_counted_and_gets_the_seasonal_naive_forecast(seasonal):
    problem = problem_of({"good": seasonal, "blank": [np.nan] * 3}, 3)
    forecasts, failed, reason = fev_forecasts.with_rivals(problem, 12)
    assert failed == 1 and reason
    assert np.array_equal(forecasts["AutoGears"][1], np.zeros((len(DECILES), 3)))
    assert not np.allclose(forecasts["AutoGears"][0], forecasts["seasonal naive"][0])


def test_a_run_resumes_until_its_data_change(task_file, without_auto_gears, tmp_path, rng):
    runner = Runner(1, checkpoints=tmp_path / "checkpoints")
    task_file.write_text(task_file.read_text().replace("num_windows: 2", "num_windows: 6"))
    first = fev_bench.run(runner, task_file)
    without_auto_gears.clear()
    assert fev_bench.run(runner, task_file).equals(first)
    assert len(without_auto_gears) < 6  # the runner redoes a few, to check its checkpoints
    ours = first.query("model == 'AutoGears'")
    assert (set(ours["failed"]), set(ours["note"])) == ({6}, {"no fit"})
    shops(rng).to_parquet(tmp_path / "shops/data.parquet")
    assert not fev_bench.run(runner, task_file).equals(first)


def test_full_runs_every_task_at_an_address(task_file, without_auto_gears, tmp_path, monkeypatch):
    monkeypatch.setenv("FEV_DATASETS_PREFIX", str(tmp_path))  # stands in for the download
    task_file.write_text(f"tasks:{TASK}{TASK}{TASK.replace('shops', 'absent')}")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/tasks.yaml"
        monkeypatch.setitem(fev_bench.STUDIES["auto_gears_fev"].full, "tasks", address)
        options = ["--out", str(tmp_path), "--jobs", "1", "--checkpoints", str(tmp_path / "c")]
        status = main(["study", "auto_gears_fev", "--full", *options])
        server.shutdown()
    table = results.read(tmp_path / "auto_gears_fev.parquet")
    assert (status, table.attrs["n_series"]) == (0, 12)
    scored = fev_bench.by_task(table)["naive"].notna()
    assert scored.to_dict() == {"shops": True, "shops (2)": True, "absent": False}
    assert table.query("task == 'absent'")["note"].str.contains("Failed to load").all()


def test_a_task_that_lost_a_window_has_no_mean():
    rows = [("a", "naive", 1.0), ("a", None, np.nan), ("b", "naive", 1.0), ("b", "naive", 3.0)]
    means = fev_bench.by_task(pd.DataFrame(rows, columns=["task", "model", "mase"]))["naive"]
    assert np.isnan(means["a"]) and means["b"] == 2


@pytest.mark.parametrize("text", ["", "tasks: []", "tasks: [{horizon: 3}]", "a: [", "a: 1"])
def test_a_bad_task_file_is_named(task_file, text):
    task_file.write_text(text)
    with pytest.raises(ValueError, match=r"tasks\.yaml"):
        fev_bench.run(Runner(1), task_file)


def test_the_default_needs_all_twelve_tasks(task_file, tmp_path, monkeypatch):
    task_file.rename(tmp_path / "shops/tasks.yaml").parent.rename(tmp_path / "fev")
    monkeypatch.setenv("TSVAL_DATA", str(tmp_path))
    with pytest.raises(ValueError, match="lacks the task australian_tourism"):
        fev_bench.run(Runner(1))


def test_the_blind_result_is_as_it_was_scored():
    content = (results.FOLDER / f"{BLIND}.parquet").read_bytes()
    assert hashlib.sha256(content).hexdigest() == (
        "411f9fc5a8bac138288c00e1ee3de3c1210109981a452ff1febaa65389c6a776"
    )
    table = stored.load(BLIND)
    assert table.attrs["frozen_at"] == stored.catalogue()[BLIND].frozen_at
    assert list(table["task"].unique()) == list(fev_bench.TWELVE)


def test_the_blind_result_is_never_remade(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TSVAL_OUT", str(tmp_path))
    assert main(["study", BLIND, "--out", str(tmp_path)]) == 2
    assert "`tsval study auto_gears_fev` scores today's code" in capsys.readouterr().err
    assert stored.load(BLIND, full=True).equals(stored.load(BLIND))
    assert not list(tmp_path.iterdir())


def test_todays_code_gives_the_blind_results_plain_rivals(fev_tasks, without_auto_gears):
    """So a later AutoGears meets the same windows and the same scoring."""

    class LastWindows(Runner):
        def stack(self, function, collection):
            last = {window.members.task["task_name"]: window for window in collection}
            return super().stack(function, list(last.values()))

    new, old = (
        table.query("model != 'AutoGears'").set_index(["unique_id", "model"])
        for table in (fev_bench.run(LastWindows(1)), stored.load(BLIND))
    )
    assert len(new) == 12 * 3
    pd.testing.assert_frame_equal(
        new[old.columns], old.loc[new.index], check_dtype=False, rtol=1e-6
    )


@pytest.mark.parametrize("measure", fev_bench.MEASURES)
@pytest.mark.parametrize("model", ["naive", "seasonal naive"])
def test_the_plain_rivals_score_as_published(model, measure):
    ours = fev_bench.by_task(stored.load(BLIND), measure)[model]
    ratios = leaderboards.relative_to(model, ours, measure)
    assert len(ratios) == 12
    if model == "seasonal naive":  # see the next test
        ratios = ratios.drop(["fred_md_2025/cee", "fred_md_2025/macro"])
    if measure == "quantile_loss":
        ratios = ratios.drop(LONG)
    assert (ratios - 1).abs().max() < 0.013  # our data are rebuilt copies


@pytest.mark.parametrize(("name", "period"), [("fred_md_2025/cee", 12), (LONG[0], 24)])
def test_the_other_published_rivals_had_the_dates_period_and_1000_values(fev_tasks, name, period):
    import fev

    tasks = {task["task_name"]: task for task in fev_bench.read_tasks(fev_tasks)}
    task, predictions = fev.Task(**tasks[name]), []
    for window in task.iter_windows(num_proc=1):
        problem = fev_bench._problem(window)
        recent = problem._replace(past=problem.past.groupby("unique_id").tail(1000))
        deciles = fev_forecasts.seasonal_naive(recent, period)
        predictions.append(fev_bench._predictions(deciles, task.target_columns))
    summary = task.evaluation_summary(predictions, "seasonal naive")
    theirs = [leaderboards.scores_of("seasonal naive", each)[name] for each in fev_bench.MEASURES]
    assert [summary["MASE"], summary["SQL"]] == pytest.approx(theirs, rel=1e-3)
