import shutil
from pathlib import Path

import pytest

import queuecast

pytestmark = pytest.mark.xdist_group("tiny workflow")


def within(plan, *stages):
    return {path for path in plan if path.split("/")[0] in stages}


def edited_package(folder, additions):
    """The environment in which a copy of the package, with text added to some files, is the one imported."""
    ignored = shutil.ignore_patterns("__pycache__", "*.onnx")
    copy = shutil.copytree(Path(queuecast.__file__).parent, folder / "queuecast", ignore=ignored)
    for name, text in additions.items():
        (copy / name).write_text((copy / name).read_text("utf-8") + text, "utf-8")
    return {"PYTHONPATH": str(folder)}


def test_a_second_run_does_nothing(finished):
    before = finished.files()
    assert "Nothing to be done" in finished.run()
    assert finished.files() == before


def test_a_training_setting_relabels_nothing(finished):
    plan = finished.plan(system={"models": {"shape": {"learning_rate": 0.001}}})
    assert "trained/ggc/shape.onnx" in plan
    assert not within(plan, "samples", "labels", "data")


def test_a_larger_sample_keeps_the_shards_that_exist(finished):
    plan = finished.plan(system={"splits": {"train": {"size": 120}}})
    assert within(plan, "samples", "labels") == {"samples/ggc/train/2.npz", "labels/ggc/train/2.npz"}
    assert {"data/ggc/train", "trained/ggc/shape.onnx"} <= plan


def test_a_changed_simulator_relabels(finished, tmp_path):
    plan = finished.plan(environment=edited_package(tmp_path, {"simulation/kernel.py": "CHANGED = True\n"}))
    assert len(within(plan, "labels")) == 4
    assert not within(plan, "samples")


def test_comments_and_unrelated_code_rerun_nothing(finished, tmp_path):
    edits = {"simulation/kernel.py": "# A remark.\n", "cli/main.py": "CHANGED = True\n"}
    assert not finished.plan(environment=edited_package(tmp_path, edits))
