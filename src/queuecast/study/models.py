"""The training stage: from preprocessed data to an ONNX file and its card."""

import hashlib
import shutil
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from queuecast.engines.neural.models import CARD_FORMAT, CARD_VERSION, SHIPPED, Model
from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic, write_json
from queuecast.study.data import open_data, read_manifest, read_teaching
from queuecast.study.descent import summary
from queuecast.study.journal import Journal, training_set
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Network
from queuecast.study.registry import system_type
from queuecast.study.runs import Run
from queuecast.study.sources import commit
from queuecast.study.training import Leg, Progress, checkpoint_path, fit_leg


@dataclass(frozen=True)
class Job:
    """What the models of one system type are trained on, and where.

    The job stops at the share `until` of a training's steps, and keeps the run's record at `journal`.
    """

    system: str
    domain: Mapping[str, Any]
    train: PathLike
    validation: PathLike
    seed: int
    device: str = "cpu"
    threads: int = 1
    until: float = 1.0
    journal: PathLike | None = None

    @classmethod
    def of_rule(cls, rule: Any) -> "Job":
        """The job of a script's `snakemake` object."""
        files, params = rule.input, rule.params
        return cls(
            rule.wildcards.system,
            params.domain,
            files.train,
            files.validation,
            params.seed,
            params.device,
            rule.threads,
            params.get("until", 1.0),
            params.get("journal"),
        )

    def identity(self) -> tuple[object, ...]:
        """All of the job that a training's outcome depends on."""
        return self.seed, self.domain, read_manifest(self.train), read_manifest(self.validation)

    @contextmanager
    def training(
        self, run: Run, settings: ModelSettings, code: str, checkpoints: PathLike, parent: Model | None = None
    ) -> Iterator[tuple[Network, Progress, Journal]]:
        """Train this job's share. The last job's checkpoints go once the block has stored its results."""
        checkpoint = checkpoint_path(
            Path(checkpoints), settings, code, parent and parent.card["sha256"], self.identity()
        )
        datasets = [
            training_set(self.system, self.train, "training"),
            training_set(self.system, self.validation, "validation"),
        ]
        run = replace(run, params=settings.model_dump() | {"seed": self.seed}, datasets=datasets)
        if not checkpoint.exists():
            shutil.rmtree(
                checkpoints, ignore_errors=True
            )  # those of other settings, whose journal this replaces
        with Journal(self.journal, run, resume=checkpoint.exists()) as journal:
            torch.set_num_threads(self.threads)
            torch.manual_seed(self.seed)
            kind, train = system_type(self.system), open_data(self.train)
            network = kind.network(settings, train, kind.Domain(**self.domain))
            if parent is not None:
                network.start_from(parent, train)
            leg = Leg(checkpoint, self.until, journal.note)
            done = fit_leg(network, train, open_data(self.validation), self.seed, self.device, leg)
            yield network, done, journal
        if self.until == 1:
            shutil.rmtree(checkpoints, ignore_errors=True)


def train_model(
    job: Job,
    settings: ModelSettings,
    code: str,
    parent: Model | None,
    checkpoints: PathLike,
    card_path: PathLike,
) -> None:
    """Train the job's share. The last job writes NAME.onnx and its card, which still lacks the test errors.

    `code` is the trainer's hash.
    """
    run = Run(job.system, Path(card_path).stem, {}, {})
    with job.training(run, settings, code, checkpoints, parent) as (network, done, journal):
        if job.until == 1:
            _store(job, network, done, parent, card_path)
            journal.finish()


def _store(job: Job, network: Network, done: Progress, parent: Model | None, card_path: PathLike) -> None:
    started, settings, curves = time.process_time(), network.settings, done.curves
    if not np.isfinite(curves["validation_sae"][-1][1]):
        raise QueuecastError(f"training {card_path} diverged: lower its learning_rate")
    train, validation = open_data(job.train), open_data(job.validation)
    calibration = network.calibrate(validation)
    onnx_path = Path(card_path).with_suffix(".onnx")
    export(network, network.batch(validation, np.arange(2))["features"], onnx_path)
    teacher, taught_rows = read_teaching(job.train)
    card = {
        "system": job.system,
        "architecture": settings.architecture,
        "moments": settings.moments,
        "answers": settings.ship,
        "sha256": hashlib.sha256(onnx_path.read_bytes()).hexdigest(),
        "parameters": sum(parameter.numel() for parameter in network.parameters()),
        "training_rows": network.rows(train),
        "seed": job.seed,
        "commit": commit(),
        "settings": settings.model_dump(),
        "parent": parent and summary(parent),
        "teacher": teacher,
        "taught_share": round(taught_rows / network.rows(train), 6),
        "cpu_seconds": round(done.cpu_seconds + time.process_time() - started),
        "curves": curves,
        **calibration,
        **network.card(train),
    }
    write_json(card_path, card, CARD_FORMAT, CARD_VERSION)


def shipped_model(system: str, name: str) -> Model:
    card = SHIPPED / system / f"{name}.json"
    if not card.exists():
        raise QueuecastError(f"cannot reuse or resume {system}/{name}: no such model is shipped")
    return Model(card)


def reuse_model(system: str, card_path: PathLike, journal: PathLike) -> None:
    """Copy the shipped model of this name. Its card keeps the settings, data size and commit that made it."""
    model = shipped_model(system, Path(card_path).stem)
    with Journal(journal, Run(system, model.name, {"reuse": True}, {})) as record:
        with atomic(Path(card_path).with_suffix(".onnx")) as draft:
            shutil.copyfile(model.path, draft)
        card = {key: value for key, value in model.card.items() if key != "test"}
        write_json(card_path, card | {"curves": {}}, CARD_FORMAT, CARD_VERSION)
        record.finish()


def export(network: Network, example: torch.Tensor, path: Path) -> None:
    """The tracing exporter starts in a tenth of the default's time, and declares dynamic axes faithfully."""
    axes = dict(enumerate(network.dynamic_axes))
    with atomic(path) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network,
            (example,),
            draft,
            input_names=["features"],
            output_names=list(network.outputs),
            dynamic_axes=dict.fromkeys(("features", *network.outputs), axes),
            opset_version=18,
            do_constant_folding=False,  # weights keep their names, for `start_from`
            dynamo=False,
        )
