"""The Lightning trainer of every system type, which resumes from its last checkpoint."""

import hashlib
import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from torch import Tensor

from queuecast.files import Arrays, atomic
from queuecast.study.network import Batch, Network

Curves = dict[str, list[tuple[int, float]]]
_ROUNDS = 20  # a round of steps ends in a validation and a checkpoint
_MIN_ROUND = 25
_VALIDATION_ROWS = 2000


class _Learner(pl.LightningModule):
    """A step's batch depends on its number alone, so a resumed run ends where an unbroken one would."""

    def __init__(
        self, network: Network, train: Arrays, validation: Arrays, seed: int, checkpoint: Path | None
    ):
        super().__init__()
        self.automatic_optimization = False
        self.network, self.train_data, self.validation_data = network, train, validation
        self.seed, self.checkpoint = seed, checkpoint
        self.steps_done = 0
        self.curves: Curves = {"train_loss": [], "validation_sae": []}
        self.losses: list[Tensor] = []

    def configure_optimizers(self) -> Any:
        optimisers = self.network.optimisers()
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                group["peak_lr"] = group["lr"]
        return optimisers

    def training_step(self, _: Any, __: int) -> None:
        network = self.network
        if self.steps_done >= network.settings.steps:
            return
        batch = network.draw(self.train_data, np.random.default_rng([self.seed, self.steps_done]))
        loss = network.loss(_moved(batch, self.device))
        loss.backward()
        if network.gradient_clip is not None:
            torch.nn.utils.clip_grad_norm_(network.parameters(), network.gradient_clip)
        factor = network.rate_factor(self.steps_done / network.settings.steps)
        for optimiser in self.trainer.optimizers:
            for group in optimiser.param_groups:
                group["lr"] = group["peak_lr"] * factor
            optimiser.step()
            optimiser.zero_grad()
        self.losses.append(loss.detach())
        self.steps_done += 1

    def on_train_epoch_end(self) -> None:
        if not self.losses:
            return
        loss, error = (
            float(torch.stack(self.losses).mean()),
            validation_sae(self.network, self.validation_data),
        )
        self.losses.clear()
        self.curves["train_loss"].append((self.steps_done, loss))
        self.curves["validation_sae"].append((self.steps_done, error))
        print(f"step {self.steps_done}: loss {loss:.5g}, validation SAE {error:.5g}", flush=True)
        if self.checkpoint is not None:
            with atomic(self.checkpoint) as draft:
                self.trainer.save_checkpoint(draft, weights_only=False)
        self.trainer.should_stop = self.steps_done >= self.network.settings.steps

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["progress"] = (self.steps_done, self.curves)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.steps_done, self.curves = checkpoint["progress"]
        print(f"resumed from the checkpoint at step {self.steps_done}", flush=True)


def _moved(batch: Batch, device: torch.device) -> Batch:
    return {name: tensor.to(device) for name, tensor in batch.items()}


@torch.no_grad()
def validation_sae(network: Network, validation: Arrays) -> float:
    device = next(network.parameters()).device
    rows = np.arange(min(network.rows(validation), _VALIDATION_ROWS))
    parts = np.array_split(rows, -(-len(rows) // network.settings.batch_size))
    return float(
        torch.cat([network.sae(_moved(network.batch(validation, part), device)) for part in parts]).mean()
    )


def checkpoint_path(folder: Path, *identity: object) -> Path:
    """A checkpoint named after all that defines its run, so that a changed run never resumes from it."""
    return folder / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}.ckpt"


def fit(
    network: Network,
    train: Arrays,
    validation: Arrays,
    seed: int,
    device: str,
    checkpoint: Path | None = None,
) -> Curves:
    """Train for the steps in the network's settings, and return the learning curves."""
    logging.getLogger("pytorch_lightning").setLevel(logging.WARNING)
    learner = _Learner(network, train, validation, seed, checkpoint)
    warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")  # advice on data loaders
    trainer = pl.Trainer(
        accelerator=device,
        devices=1,
        max_epochs=2 * _ROUNDS,  # the learner stops by its count of steps; a resumed round may be empty
        plugins=[LightningEnvironment()],  # each job is alone, whatever SLURM's variables say
        default_root_dir=None if checkpoint is None else checkpoint.parent,
        barebones=True,
    )
    one_round = range(max(-(-network.settings.steps // _ROUNDS), _MIN_ROUND))
    resume = checkpoint if checkpoint is not None and checkpoint.exists() else None
    torch.set_flush_denormal(True)  # faster, but it changes the arithmetic of the whole thread
    try:
        trainer.fit(learner, one_round, ckpt_path=resume, weights_only=True)
    finally:
        torch.set_flush_denormal(False)
    network.cpu().eval()
    return learner.curves
