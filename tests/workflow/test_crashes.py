import json
import re
import shutil

import numpy as np
import pytest

import queuecast as qc
from queuecast.files import write_arrays
from queuecast.study.data import open_data, read_labels, read_sample

pytestmark = pytest.mark.xdist_group("tiny workflow")


def test_the_labels_are_those_of_an_unbroken_run(finished, fresh):
    fresh.run("--until", "label")
    shards = [name for name in fresh.files() if name.startswith("labels/")]
    assert len(shards) == 4
    for shard in shards:
        np.testing.assert_equal(read_labels(finished.out / shard), read_labels(fresh.out / shard))
    assert (finished.out / "report.html").exists()


def test_no_partial_file_passes_for_a_whole_one(history):
    _, left = history
    assert any(re.fullmatch(r"labels/ggc/train/\.partial-.*/1\.npz", name) for name in left["labelling"])
    assert "labels/ggc/train/1.npz" not in left["labelling"]
    assert not {"trained/ggc/shape.json", "trained/ggc/shape.onnx"} & set(left["training"])
    assert "tracked.json" not in left["tracking"]


def test_finished_work_is_not_done_again(history):
    workflow, left = history
    whole = {
        name: when
        for name, when in left["training"].items()
        if re.match(r"(samples|labels)/[^.]*\.npz", name)
    }
    assert len(whole) >= 6
    assert whole.items() <= workflow.files().items()


def test_training_resumes_from_its_checkpoint(history):
    workflow, left = history
    log = (workflow.out / "logs/train/ggc-shape.log").read_text()
    before, after = (
        dict(re.findall(r"^step (\d+): (.*)", text, re.MULTILINE)) for text in (left["training log"], log)
    )
    assert list(before) == ["25", "50", "75"]  # killed before the third checkpoint was whole
    assert list(after) == ["75", "100"]
    assert after["75"] == before["75"]  # so weights, optimiser and batches were all restored
    card = json.loads((workflow.out / "models/ggc/shape.json").read_text())
    assert card["training_rows"] == 80


def test_mlflow_has_no_duplicate_or_running_run(history):
    workflow, left = history
    assert left["runs"] == [("shape", "RUNNING")]
    assert workflow.runs() == [("shape", "FINISHED")]
    workflow.run("--forcerun", "track")
    assert workflow.runs() == [("shape", "FINISHED")]


def cut(path):
    path.write_bytes(path.read_bytes()[:-40])


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 256] = bytes(range(256))
    path.write_bytes(content)


def newer(path):
    if path.suffix == ".npz":
        write_arrays(path, read_labels(path), "labels", 99)
    else:
        path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 99}))


def use_model(path):
    qc.solve(
        qc.Queue("erlang(mean=1, k=2)", "gamma(mean=1, scv=2)", 2), method="neural", models=path.parents[1]
    )


def use_data(path):
    open_data(path.parent)


@pytest.mark.parametrize(
    ("pattern", "use", "harm", "fault"),
    [
        ("models/ggc/shape.onnx", use_model, flip, "damaged"),
        ("models/ggc/shape.json", use_model, cut, "damaged"),
        ("models/ggc/shape.json", use_model, newer, "newer"),
        ("samples/ggc/train/0.npz", read_sample, cut, "damaged"),
        ("labels/ggc/train/0.npz", read_labels, flip, "damaged"),
        ("labels/ggc/train/0.npz", read_labels, newer, "newer"),
        ("data/ggc/train/*.bin", use_data, cut, "damaged"),
        ("data/ggc/train/manifest.json", use_data, newer, "newer"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(finished, tmp_path, pattern, use, harm, fault):
    use(min(finished.out.glob(pattern)))
    path = min(shutil.copytree(finished.out, tmp_path / "copy").glob(pattern))
    harm(path)
    with pytest.raises(qc.QueuecastError, match=f"{re.escape(str(path))}.*{fault}"):
        use(path)
