"""Import run records into MLflow, so that doing it again, or after a crash, leaves each run there once."""

import hashlib
import math
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from queuecast.files import PathLike, atomic, write_json
from queuecast.study.runs import Run, read_runs

_SQLITE = "sqlite:///"
_DIGEST = "queuecast.digest"


def tracking_uri(results: PathLike) -> str:
    """$MLFLOW_TRACKING_URI, or else the embedded store in the results folder."""
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{Path(results).resolve() / 'mlflow.db'}"


def track(records: Iterable[PathLike], scale: str, uri: str, receipt: PathLike) -> None:
    """Log every run in the experiment SCALE-EXPERIMENT, and list their ids in `receipt`."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    from mlflow import MlflowClient

    database = Path(uri.removeprefix(_SQLITE)).resolve() if uri.startswith(_SQLITE) else None
    if database is not None and not database.exists():
        with atomic(database) as draft:  # a store whose creation was cut short would never open again
            MlflowClient(f"{_SQLITE}{draft}").search_experiments()
    client, ids = MlflowClient(uri), {}
    for run in (run for record in records for run in read_runs(record)):
        name = f"{scale}-{run.experiment}"
        artifacts = None if database is None else (database.parent / "mlflow-artifacts" / name).as_uri()
        ids[f"{name}/{run.name}"] = _log_once(client, _experiment_id(client, name, artifacts), run)
    write_json(receipt, {"runs": ids}, "tracking receipt", 1)


def _experiment_id(client: Any, name: str, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return str(client.create_experiment(name, artifacts))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)


def _log_once(client: Any, experiment: str, run: Run) -> str:
    """Keep a finished copy of this very run; clear away a half-logged one. Earlier trainings stay."""
    from mlflow.entities import Metric, Param

    digest, finished = _digest(run), None
    for earlier in client.search_runs([experiment], f"attributes.run_name = '{run.name}'"):
        if _DIGEST in earlier.data.tags and earlier.info.status != "FINISHED":
            client.set_terminated(earlier.info.run_id, "KILLED")
            client.delete_run(earlier.info.run_id)
        elif earlier.data.tags.get(_DIGEST) == digest:
            finished = earlier.info.run_id
    if finished is not None:
        return str(finished)
    run_id = client.create_run(experiment, run_name=run.name, tags={_DIGEST: digest}).info.run_id
    now = int(time.time() * 1000)
    points = [(name, step, value) for name, curve in run.curves.items() for step, value in curve]
    points += [(name, 0, value) for name, value in run.metrics.items() if math.isfinite(value)]
    metrics = [Metric(name, value, now, step) for name, step, value in points]
    client.log_batch(run_id, metrics, [Param(key, str(value)) for key, value in run.params.items()])
    for artifact in run.artifacts:
        client.log_artifact(run_id, artifact, "model")
    client.set_terminated(run_id)
    return str(run_id)


def _digest(run: Run) -> str:
    return hashlib.sha256(repr((run.params, run.metrics, run.curves)).encode()).hexdigest()
