"""The training stage: from preprocessed data to an ONNX file and its card."""

import hashlib
import shutil
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic, write_json
from queuecast.neural.models import CARD_FORMAT, CARD_VERSION, SHIPPED, Model
from queuecast.study.data import open_data, read_manifest
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Network
from queuecast.study.registry import system_type
from queuecast.study.sources import commit
from queuecast.study.training import Curves, checkpoint_path, fit


@dataclass(frozen=True)
class Job:
    """What the models of one system type are trained on, and where."""

    system: str
    domain: Mapping[str, Any]
    train: PathLike
    validation: PathLike
    seed: int
    device: str = "cpu"
    threads: int = 1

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
        )

    def fit(
        self, settings: ModelSettings, checkpoint: Path | None = None, parent: Model | None = None
    ) -> tuple[Network, Curves]:
        torch.set_num_threads(self.threads)
        torch.manual_seed(self.seed)
        kind, train = system_type(self.system), open_data(self.train)
        network = kind.network(settings, train, kind.Domain(**self.domain))
        if parent is not None:
            network.start_from(parent, train)
        return network, fit(network, train, open_data(self.validation), self.seed, self.device, checkpoint)


def train_model(
    job: Job,
    settings: ModelSettings,
    code: str,
    parent: Model | None,
    checkpoints: PathLike,
    card_path: PathLike,
) -> None:
    """Write NAME.onnx and its card, which still lacks the test errors. `code` is the trainer's hash."""
    started = time.process_time()
    checkpoint = checkpoint_path(
        Path(checkpoints),
        settings,
        job.seed,
        job.domain,
        code,
        parent and parent.card["sha256"],
        read_manifest(job.train),
    )
    network, curves = job.fit(settings, checkpoint, parent)
    if not np.isfinite(curves["validation_sae"][-1][1]):
        raise QueuecastError(f"training {card_path} diverged: lower its learning_rate")
    train, validation = open_data(job.train), open_data(job.validation)
    calibration = network.calibrate(validation)
    onnx_path = Path(card_path).with_suffix(".onnx")
    export(network, network.batch(validation, np.arange(2))["features"], onnx_path)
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
        "cpu_seconds": round(time.process_time() - started),
        "curves": curves,
        **calibration,
        **network.card(train),
    }
    write_json(card_path, card, CARD_FORMAT, CARD_VERSION)
    shutil.rmtree(checkpoints, ignore_errors=True)


def reuse_model(system: str, card_path: PathLike) -> None:
    """Copy the shipped model of this name. Its card keeps the settings, data size and commit that made it."""
    shipped = SHIPPED / system / Path(card_path).name
    if not shipped.exists():
        raise QueuecastError(f"cannot `reuse` {system}/{shipped.stem}: no such model is shipped")
    model = Model(shipped)
    with atomic(Path(card_path).with_suffix(".onnx")) as draft:
        shutil.copyfile(model.path, draft)
    card = {key: value for key, value in model.card.items() if key != "test"}
    write_json(card_path, card | {"curves": {}}, CARD_FORMAT, CARD_VERSION)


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
