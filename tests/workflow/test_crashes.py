import json
import re
import shutil

import numpy as np
import pytest

import queuecast as qc
from queuecast.files import write_arrays
from queuecast.study.data import label_shard, open_data, read_labels, read_sample

pytestmark = pytest.mark.xdist_group("tiny workflow")


def test_the_labels_are_those_of_an_unbroken_run(finished, tmp_path):
    shards = list(finished.out.glob("labels/*/*/*.npz"))
    assert len(shards) == 4
    for shard in shards:
        split, own = shard.parent.name, tmp_path / "labels.npz"
        sample = finished.out / "samples/ggc" / split / shard.name
        label_shard("ggc", split, int(shard.stem), sample, 100, "numba", 1, own)
        np.testing.assert_equal(read_labels(shard), read_labels(own))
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


def test_training_resumes_from_its_checkpoint_and_goes_on_in_the_next_job(history):
    workflow, left = history
    logs = [(workflow.out / f"logs/train/ggc-shape{part}.log").read_text() for part in (".1", "")]
    before, after, last = (
        dict(re.findall(r"^step (\d+): (.*)", text, re.MULTILINE)) for text in (left["training log"], *logs)
    )
    assert list(before) == ["25", "50"]  # killed before the second checkpoint was whole
    assert after == {"50": before["50"]}  # so weights, optimiser and batches were all restored
    assert list(last) == ["75", "100"]
    card = json.loads((workflow.out / "models/ggc/shape.json").read_text())
    assert card["training_rows"] == 80
    assert not [name for name in workflow.files() if name.startswith("parts/") or name.endswith(".ckpt")]


def test_a_run_is_in_mlflow_while_it_trains_and_stays_one_run(history):
    workflow, left = history
    assert (left["runs"], left["curve"]) == ([("shape", "RUNNING")], [25, 50])
    assert (workflow.runs(), workflow.curve()) == ([("shape", "FINISHED")], [25, 50, 75, 100])
    assert workflow.ask_mlflow("select name from logged_models") == [("shape",)]
    [(started, ended)] = workflow.ask_mlflow("select start_time, end_time from runs")
    times = workflow.ask_mlflow("select timestamp from metrics where key = 'validation_sae' order by step")
    assert started <= times[0][0] < times[-1][0] <= ended


def test_a_run_stays_when_a_later_job_fails_and_the_password_is_written_nowhere(finished, fresh):
    for stage in ("samples", "labels", "data"):
        shutil.copytree(finished.out / stage, fresh.out / stage)
    (fresh.folder / "workflow/scripts/evaluate.py").write_text("raise SystemExit(1)")
    fresh.run(status=1, hours=None)
    assert (fresh.runs(), fresh.curve()) == ([("shape", "FINISHED")], [25, 50, 75, 100])

    unreachable = {"MLFLOW_TRACKING_URI": "nodriver://ann:s3cr3t@127.0.0.1/store"}
    shutil.copy(finished.folder / "workflow/scripts/evaluate.py", fresh.folder / "workflow/scripts")
    fresh.run("--verbose", status=1, hours=None, environment=unreachable)
    assert (
        "cannot log to MLflow at nodriver://ann@127.0.0.1/store" in (fresh.out / "logs/track.log").read_text()
    )
    assert not [path for path in fresh.folder.rglob("*") if path.is_file() and b"s3cr3t" in path.read_bytes()]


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
