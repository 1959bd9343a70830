"""Imports run records. Doing so again, or after a crash, adds only what the store lacks."""

import hashlib
import json
import math
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from queuecast.files import PathLike, write_json
from queuecast.study.runs import KILLED, RUNNING, Run, read_runs
from queuecast.study.tracking.store import ARTIFACTS, database_of, opened

_KEY = "queuecast.digest"
_MODEL_ID = "queuecast.model_id"


def track(
    records: Iterable[PathLike], scale: str, uri: str, receipt: PathLike, reports: Sequence[PathLike] = ()
) -> None:
    """Log every run in the experiment SCALE-EXPERIMENT, and list their ids in `receipt`.

    Of the folders in `reports`, a run without a parent gets the one that is named after its experiment.
    """
    runs = [run for record in records for run in read_runs(record)]
    sections, ids = {Path(folder).name: Path(folder) for folder in reports}, {}
    with opened(uri, lock_of(Path(receipt).parent)) as client:
        importer = Importer(client, scale, uri)
        for run in runs:
            report = sections.get(run.experiment) if run.parent is None else None
            ids[f"{scale}-{run.experiment}/{run.name}"] = importer.update(run, report)
    write_json(receipt, {"runs": ids}, "tracking receipt", 1)


def lock_of(out: Path) -> Path:
    """The lock that the scales of one results folder share."""
    return out.parent / ".mlflow.lock"


class Importer:
    """Logs the runs of one scale through an MlflowClient."""

    def __init__(self, client: Any, scale: str, uri: str) -> None:
        self._client, self._scale, self._database = client, scale, database_of(uri)
        self.unfinished: set[str] = set()  # the ids of the runs that it has left running

    def update(self, run: Run, report: Path | None = None) -> str:
        """Log what the store lacks of `run`, and return its id. Earlier trainings of the same name stay."""
        experiment, started = self._experiment(run.experiment), _milliseconds(run.started)
        tags = {}
        if run.parent is not None:
            tags["mlflow.parentRunId"] = self._run(experiment, *run.parent, started, {}).info.run_id
        stored = self._run(experiment, run.name, run.key or _digest(run), started, tags)
        self._log_numbers(run, stored)
        self._log_datasets(run, stored)
        self._log_files(run, stored, report)
        run_id = stored.info.run_id
        if run.status == RUNNING:
            self._client.update_run(run_id, RUNNING)
            self.unfinished.add(run_id)
        elif stored.info.status != run.status or run.ended is not None:
            self._client.set_terminated(run_id, run.status, _milliseconds(run.ended))
        return str(run_id)

    def abandon(self, run_ids: Iterable[str]) -> None:
        """Mark those of these runs as killed that still run. A job that resumes one revives it."""
        for run_id in run_ids:
            info = self._client.get_run(run_id).info
            if info.status == RUNNING and info.lifecycle_stage == "active":
                self._client.set_terminated(run_id, KILLED)

    def _experiment(self, short_name: str) -> str:
        name = f"{self._scale}-{short_name}"
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            place = self._database and (self._database.parent / ARTIFACTS / name).as_uri()
            kind = {"mlflow.experimentKind": "custom_model_development"}  # the UI then opens on the runs
            return str(self._client.create_experiment(name, place, kind))
        if experiment.lifecycle_stage == "deleted":
            self._client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _run(self, experiment: str, name: str, key: str, started: int, tags: dict[str, str]) -> Any:
        found = self._client.search_runs([experiment], f"tags.`{_KEY}` = '{key}'")
        run = found[0] if found else self._client.create_run(experiment, started, tags | {_KEY: key}, name)
        if run.info.status == RUNNING:
            self.unfinished.add(run.info.run_id)
        return run

    def _log_numbers(self, run: Run, stored: Any) -> None:
        from mlflow.entities import Metric, Param

        run_id, times, metrics = stored.info.run_id, dict(run.times), []
        for name, curve in run.curves.items():
            known = {point.step for point in self._client.get_metric_history(run_id, name)}
            new = ((step, value) for step, value in curve if step not in known)
            metrics += [Metric(name, value, _milliseconds(times.get(step)), step) for step, value in new]
        for name, value in run.metrics.items():
            if math.isfinite(value) and stored.data.metrics.get(name) != value:
                metrics.append(Metric(name, value, _milliseconds(None), 0))
        params = [
            Param(key, str(value)) for key, value in run.params.items() if key not in stored.data.params
        ]
        self._client.log_batch(run_id, metrics, params)

    def _log_datasets(self, run: Run, stored: Any) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag

        known = {used.dataset.digest for used in stored.inputs.dataset_inputs} if stored.inputs else set()
        inputs = []
        for used in (used for used in run.datasets if used["digest"] not in known):
            source, profile = json.dumps({"uri": used["source"]}), json.dumps({"num_rows": used["rows"]})
            dataset = Dataset(used["name"], used["digest"], "local", source, profile=profile)
            inputs.append(DatasetInput(dataset, [InputTag("mlflow.data.context", used["context"])]))
        if inputs:
            self._client.log_inputs(stored.info.run_id, inputs)

    def _log_files(self, run: Run, stored: Any, report: Path | None) -> None:
        """A tag notes the checksum of each group of files, once all of the group is stored."""
        files = [Path(path) for path in run.artifacts]
        is_model = any(file.suffix == ".onnx" for file in files)
        groups = {"model" if is_model else "tables": files}
        if report is not None:
            groups["report"] = [file for file in sorted(report.glob("[!.]*")) if file.is_file()]
        for name, group in groups.items():
            digest = hashlib.sha256(b"".join(file.read_bytes() for file in group)).hexdigest()
            if not group or stored.data.tags.get(f"queuecast.{name}") == digest:
                continue
            if name == "model":
                self._log_model(run, stored, next(file for file in group if file.suffix == ".json"))
            else:
                for file in group:
                    self._client.log_artifact(stored.info.run_id, file, name)
            self._client.set_tag(stored.info.run_id, f"queuecast.{name}", digest)

    def _log_model(self, run: Run, stored: Any, card: Path) -> None:
        """Store a model among its run's files, and as a logged model, which the UI lists and can register."""
        from mlflow.entities import LoggedModelOutput

        from queuecast.study.tracking.pyfunc import save_model

        client, run_id = self._client, stored.info.run_id
        model_id = stored.data.tags.get(_MODEL_ID)
        if model_id is None:
            params = {key: str(value) for key, value in run.params.items()}
            model_id = client.create_logged_model(
                stored.info.experiment_id, run.name, run_id, params=params
            ).model_id
            client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])
            client.set_tag(run_id, _MODEL_ID, model_id)
        with tempfile.TemporaryDirectory() as scratch:
            folder = str(Path(scratch, "model"))
            save_model(card, folder, run_id, model_id)
            client.log_artifacts(run_id, folder, "model")
            client.log_model_artifacts(model_id, folder)
        client.finalize_logged_model(model_id, "READY")


def _milliseconds(seconds: float | None) -> int:
    """MLflow's form of a time, or of the present."""
    return round(1000 * (time.time() if seconds is None else seconds))


def _digest(run: Run) -> str:
    """The key of a run that was recorded without one."""
    return hashlib.sha256(repr((run.params, run.metrics, run.curves)).encode()).hexdigest()
