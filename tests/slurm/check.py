"""What run.sh checks after the workflow has gone through SLURM."""

import json
import re
import sqlite3
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import closing
from pathlib import Path

import numpy as np

from queuecast.study.data import read_labels

Job = namedtuple("Job", "comment state megabytes minutes submitted ended")
LIMIT_MINUTES = 10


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
    """Only heavy rules were submitted, within the limit, and the failed job came back with twice as much."""
    listing = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%k|%T|%m|%l|%V|%e"]
    rows = [line.split("|") for line in subprocess.check_output(listing, text=True).splitlines()]
    found = [
        Job(comment, state, _megabytes(memory), _minutes(limit), *times)
        for comment, state, memory, limit, *times in rows
    ]
    rules = {job.comment.removeprefix("rule_").split("_wildcards_")[0] for job in found}
    assert rules >= {"sample", "label", "preprocess", "trial_part", "trial", "train_part", "train"}, rules
    assert not rules & {"propose", "search", "figures", "track", "page", "all"}, rules
    assert max(job.minutes for job in found) <= LIMIT_MINUTES
    trials = [job for job in found if job.comment.startswith("rule_trial_part")]
    assert len(trials) == 2 and max(job.submitted for job in trials) <= min(job.ended for job in trials), (
        trials
    )
    print(f"  no job asked for over {LIMIT_MINUTES} minutes, and the trials were in the queue together")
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


def chains(out):
    """A model and each trial went on in a second job from where the first had stopped."""
    for name in ("train/ggc-long", "search/ggc-0", "search/ggc-1"):
        first, second = (Path(out, "logs", f"{name}{part}.log").read_text() for part in (".1", ""))
        resumed = int(re.search(r"resumed from the checkpoint at step (\d+)", second)[1])
        before, after = (
            [*map(int, re.findall(r"^step (\d+)", log, re.MULTILINE))] for log in (first, second)
        )
        assert max(before) <= resumed < min(after), (before, resumed, after)
        print(f"  {name} went on from step {resumed} to {max(after)} in its second job")


def watch(database, ended):
    """Until the file `ended` appears: the store shows `long` as running, and later with more points."""
    query = "select status, count(*) from runs join metrics using (run_uuid)"
    query += " where name = 'long' and key = 'validation_sae' group by run_uuid"
    seen = []
    while not Path(ended).exists():
        time.sleep(1)
        if Path(database).exists():
            with closing(sqlite3.connect(database, timeout=60)) as store:
                seen += [row for row in store.execute(query) if row not in seen]
    running = [points for status, points in seen if status == "RUNNING"]
    assert running and min(running) < max(points for _, points in seen), seen
    print(f"  while it trained, the store showed its curve with {running} points")


def runs(out, uri):
    """The store holds each run of the receipt once, finished, and gives back a model as it was trained."""
    import mlflow

    client = mlflow.MlflowClient(uri)
    stored = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    receipt = json.loads(Path(out, "tracked.json").read_text())["runs"]
    assert sorted(run.info.run_id for run in stored) == sorted(receipt.values())
    assert {run.info.status for run in stored} == {"FINISHED"}
    trained = Path(out, "models/ggc/long.onnx")
    run_id = receipt[f"{Path(out).name}-ggc/{trained.stem}"]
    assert client.get_metric_history(run_id, "validation_sae")
    model = client.download_artifacts(run_id, f"model/{trained.name}", Path(out).parent)
    assert Path(model).read_bytes() == trained.read_bytes()
    mlflow.set_tracking_uri(uri)
    assert mlflow.pyfunc.load_model(f"runs:/{run_id}/model").metadata.signature
    print(f"  {len(stored)} finished runs are in the store at {uri.split(':')[0]}")


def _megabytes(text):
    return float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]]


def _minutes(text):
    """Of squeue's [[days-]hours:]minutes:seconds."""
    parts = [int(part) for part in reversed(text.replace("-", ":").split(":"))][1:]
    return sum(part * size for part, size in zip(parts, (1, 60, 1440), strict=False))


if __name__ == "__main__":
    {"labels": labels, "jobs": jobs, "chains": chains, "watch": watch, "runs": runs}[sys.argv[1]](
        *sys.argv[2:]
    )
