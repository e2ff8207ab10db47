"""Programs and checkpoints from earlier releases keep working."""

import re
import shutil
from importlib import import_module

import pytest

from tsval import compare_schemes, datasets
from tsval._moved import MOVED
from tsval.data.files import BOOK
from tsval.evaluation import estimation

EXAMPLES = re.findall(
    r"```python\n(.*?)```", (BOOK / "tests/reference/released_examples.txt").read_text(), re.DOTALL
)


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_a_released_example_runs(number):
    exec(EXAMPLES[number], {})


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_moved_module(old):
    assert import_module(old) is import_module(MOVED[old])


def test_a_released_checkpoint_is_resumed(reference, tmp_path, monkeypatch):
    folder = shutil.copytree(reference / "released_checkpoints", tmp_path / "checkpoints")
    call = {"data": datasets.load_a10(), "schemes": ["Holdout", "CV-Bl"]}
    fresh = compare_schemes(**call)
    monkeypatch.setattr(estimation, "prepare", None)  # so nothing can be computed anew
    resumed = compare_schemes(**call, checkpoints=folder)
    assert resumed["estimate"].tolist() == pytest.approx(fresh["estimate"].tolist())
