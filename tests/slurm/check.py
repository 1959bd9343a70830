"""What run.sh checks after the workflow has gone through SLURM."""

import json
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np

from queuecast.study.data import read_labels

Job = namedtuple("Job", "comment state megabytes minutes")


def labels(local, cluster):
    """Every array of every shard is the same, bit for bit."""
    shards = [
        sorted(path.relative_to(out) for path in Path(out).glob("labels/*/*/*.npz"))
        for out in (local, cluster)
    ]
    assert shards[0] and shards[0] == shards[1], "the runs made different shards"
    for shard in shards[0]:
        np.testing.assert_equal(read_labels(cluster / shard), read_labels(local / shard), str(shard))
    print(f"  {len(shards[0])} shards of labels are equal")


def jobs():
    """Only heavy rules were submitted, and the failed job came back with twice the resources."""
    listing = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%k|%T|%m|%l"]
    rows = [line.split("|") for line in subprocess.check_output(listing, text=True).splitlines()]
    found = [
        Job(comment, state, _megabytes(memory), _minutes(limit)) for comment, state, memory, limit in rows
    ]
    rules = {job.comment.removeprefix("rule_").split("_wildcards_")[0] for job in found}
    assert rules >= {"sample", "label", "preprocess", "train", "evaluate"}, rules
    assert not rules & {"figures", "track", "page", "all"}, rules
    failed = [job for job in found if job.state != "COMPLETED"]
    assert len(failed) == 1, failed
    first, second = (job for job in found if job.comment == failed[0].comment)
    assert abs(second.megabytes - 2 * first.megabytes) <= 2, (first, second)
    assert abs(second.minutes - 2 * first.minutes) <= 1, (first, second)
    print(
        f"  {len(found)} jobs of {len(rules)} rules ran; one failed with {first.megabytes:.0f} MB and ",
        end="",
    )
    print(f"finished with {second.megabytes:.0f} MB")


def runs(out, uri):
    """The store holds each run of the receipt once, finished, and gives back a model as it was trained."""
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    stored = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    receipt = json.loads(Path(out, "tracked.json").read_text())["runs"]
    assert sorted(run.info.run_id for run in stored) == sorted(receipt.values())
    assert {run.info.status for run in stored} == {"FINISHED"}
    trained = min(Path(out).glob("models/ggc/*.onnx"))
    run_id = receipt[f"{Path(out).name}-ggc/{trained.stem}"]
    assert client.get_metric_history(run_id, "validation_sae")
    model = client.download_artifacts(run_id, f"model/{trained.name}", Path(out).parent)
    assert Path(model).read_bytes() == trained.read_bytes()
    print(f"  {len(stored)} finished runs are in the store at {uri.split(':')[0]}")


def _megabytes(text):
    return float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]]


def _minutes(text):
    """Of squeue's [[days-]hours:]minutes:seconds."""
    parts = [int(part) for part in reversed(text.replace("-", ":").split(":"))][1:]
    return sum(part * size for part, size in zip(parts, (1, 60, 1440), strict=False))


if __name__ == "__main__":
    {"labels": labels, "jobs": jobs, "runs": runs}[sys.argv[1]](*sys.argv[2:])
