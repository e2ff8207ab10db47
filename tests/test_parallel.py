import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from tsval import compare_schemes, datasets, parallel
from tsval.data.checkpoints import Checkpoints
from tsval.parallel import Runner
from tsval.series.collection import TimeSeries

SERIES = [TimeSeries(f"s{i}", np.arange(i + 1.0)) for i in range(6)]


@pytest.fixture
def counted():
    """A study, and the list of the series that it has computed."""
    calls = []

    def total(series, power=1):
        calls.append(series.id)
        return pd.DataFrame({"total": [series.y.sum() ** power]})

    return total, calls


def test_any_number_of_workers_gives_the_same_numbers():
    collection = datasets.load_tourism("monthly")[:4]
    one, two = (
        compare_schemes(collection, learner="forest", schemes=["CV"], n_jobs=n) for n in (1, 2)
    )
    assert one.equals(two)


def test_failures_and_crashes_are_recorded_and_the_rest_go_on():
    def fragile(series):
        if series.id == "s2":
            os.kill(os.getpid(), signal.SIGKILL)
        return pd.DataFrame({"x": [1 // (len(series) - 1)]})

    notes = Runner(2).map(fragile, SERIES)["note"]
    assert notes[0].startswith("ZeroDivisionError")
    assert notes[1:].tolist() == ["", "its worker process died", "", "", ""]


def test_checkpoints_are_keyed_by_data_parameters_and_version(counted, tmp_path, monkeypatch):
    (total, calls), runner = counted, Runner(1, checkpoints=tmp_path)
    assert runner.map(total, SERIES).equals(runner.map(total, SERIES)) and len(calls) == 6
    runner.map(total, [TimeSeries("s0", np.ones(1))])
    runner.map(total, SERIES[:1], power=2)
    monkeypatch.setattr(parallel, "__version__", "next")
    runner.map(total, SERIES[:1])
    assert len(calls) == 9


def test_damaged_checkpoints_are_recomputed(counted, tmp_path):
    (total, calls), runner = counted, Runner(1, checkpoints=tmp_path)
    expected = runner.map(total, SERIES)
    cut, flipped, swapped, other, *_ = tmp_path.iterdir()
    cut.write_bytes(cut.read_bytes()[:-9])
    flipped.write_bytes(flipped.read_bytes().replace(b"total", b"tOtal"))
    swapped.write_bytes(other.read_bytes())
    assert runner.map(total, SERIES).equals(expected) and len(calls) == 9


def test_a_full_disk_loses_nothing(counted, tmp_path, monkeypatch):
    (total, calls), runner = counted, Runner(1, checkpoints=tmp_path)

    def fsync(_):
        if len(calls) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        first = runner.map(total, SERIES)
    assert len(list(tmp_path.iterdir())) == 2
    assert runner.map(total, SERIES).equals(first) and len(calls) == 10


def test_a_run_resumes_after_kill_9(tmp_path):
    data = "datasets.load_tourism('monthly')[:60]"
    call = f"compare_schemes({data}, n_jobs=1, checkpoints={str(tmp_path)!r})"
    process = subprocess.Popen(
        [sys.executable, "-c", f"from tsval import compare_schemes, datasets; {call}"]
    )
    while len(list(tmp_path.glob("[!.]*"))) < 3 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("[!.]*")}
    collection = datasets.load_tourism("monthly")[:60]
    assert compare_schemes(collection, n_jobs=1, checkpoints=tmp_path).equals(
        compare_schemes(collection, n_jobs=1)
    )
    assert 3 <= len(saved) < 60 and all(
        path.stat().st_mtime_ns == then for path, then in saved.items()
    )


def test_checkpoint_format_1_opens(reference):
    assert Checkpoints(reference).load("checkpoint_format_1")["x"].tolist() == [1.5, 2.5]


def test_dask_survives_a_killed_worker(tmp_path):
    distributed, marker = pytest.importorskip("distributed"), tmp_path / "killed"

    def total(series):
        if series.id == "s3" and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return pd.DataFrame({"total": [series.y.sum()]})

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        table = Runner(scheduler=cluster.scheduler_address).map(total, SERIES)
        collection = datasets.load_tourism("monthly")[:3]
        remote = compare_schemes(collection, scheduler=cluster.scheduler_address)
    assert marker.exists() and table.equals(Runner(1).map(total, SERIES))
    assert remote.equals(compare_schemes(collection, n_jobs=1))
