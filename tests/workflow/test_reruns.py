import re

import pytest

pytestmark = pytest.mark.xdist_group("tiny workflow")


def within(plan, *stages):
    return {path for path in plan if path.split("/")[0] in stages}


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


def test_a_changed_simulator_relabels(finished, edited_package):
    plan = finished.plan(environment=edited_package({"engines/simulation/kernel.py": "CHANGED = True\n"}))
    assert len(within(plan, "labels")) == 4
    assert not within(plan, "samples")


def test_a_changed_report_trains_nothing(finished, edited_package):
    plan = finished.plan(environment=edited_package({"study/stationary/report.py": "CHANGED = True\n"}))
    assert "report/ggc" in plan and not within(plan, "samples", "labels", "data", "trained", "scores")


def test_a_teacher_is_trained_before_it_labels_and_its_change_relabels(finished):
    taught = {
        "splits": {"taught": {"size": 40, "shard_size": 40, "effort": 100, "teacher": "shape"}},
        "models": {"pupil": {"moments": 2, "taught": True, "steps": 25}},
    }
    plan = finished.plan(system=taught)
    assert within(plan, "labels", "data") == {"labels/ggc/taught/0.npz", "data/ggc/taught"}
    assert "trained/ggc/shape.onnx" not in plan
    assert re.search(
        r"input: \S+/taught/0.npz, \S+/trained/ggc/shape.json, \S+/shape.onnx", finished.printed()
    )


def test_comments_and_unrelated_code_rerun_nothing(finished, edited_package):
    edits = {"engines/simulation/kernel.py": "# A remark.\n", "cli/main.py": "CHANGED = True\n"}
    assert not finished.plan(environment=edited_package(edits))


def test_a_script_relabels_when_its_code_changes_and_not_when_it_is_only_written_again(finished):
    script = finished.folder / "workflow/scripts/label.py"
    code = script.read_text()
    try:
        script.write_text(code + "CHANGED = True\n")
        assert len(within(finished.plan(), "labels")) == 4
    finally:
        script.write_text(code)
    assert not finished.plan()
