"""The Lightning trainer of every system type, which can stop at any step and resume from its checkpoint."""

import hashlib
import itertools
import logging
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from torch import Tensor

from queuecast.files import Arrays, atomic
from queuecast.study.gpus import claim_card
from queuecast.study.network import Batch, Network
from queuecast.study.runs import Curves

_ROUNDS = 20  # a round of steps ends in a validation and a checkpoint
_MIN_ROUND = 25
_CHECKPOINT_SECONDS = 1800  # the most work that a crash loses, however long a round is
_VALIDATION_ROWS = 2000
_COARSE_SHARE = 0.85  # of the steps use bfloat16 if the processor has it; the rest undo its rounding


@dataclass(frozen=True)
class Leg:
    """A job's share of a training: up to the share `until` of its steps. `note` gets the growing curves."""

    checkpoint: Path | None = None
    until: float = 1.0
    note: Callable[[Curves], None] = lambda curves: None


@dataclass
class Progress:
    """What a checkpoint keeps beside the weights. `losses` are those of the round in hand."""

    steps: int = 0
    cpu_seconds: float = 0.0
    curves: Curves = field(default_factory=lambda: {"train_loss": [], "validation_sae": []})
    losses: list[Tensor] = field(default_factory=list)


class _Learner(pl.LightningModule):
    """A step's batch depends on its number alone, so a resumed run ends where an unbroken one would."""

    def __init__(self, network: Network, train: Arrays, validation: Arrays, seed: int, leg: Leg):
        super().__init__()
        self.automatic_optimization = False
        self.network, self.train_data, self.validation_data = network, train, validation
        self.seed, self.leg, self.done = seed, leg, Progress()
        self.weights = list(network.parameters())
        self.has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
        self.last_step = round(leg.until * network.settings.steps)
        self.round_length = max(-(-network.settings.steps // _ROUNDS), _MIN_ROUND)
        self.saved_at, self.counted_until = time.monotonic(), time.process_time()

    def configure_optimizers(self) -> Any:
        optimisers = self.network.optimisers()
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                group["peak_lr"] = group["lr"]
        return optimisers

    def training_step(self, _: Any, __: int) -> None:
        network, done = self.network, self.done
        if done.steps >= self.last_step:
            return
        batch = network.draw(self.train_data, np.random.default_rng([self.seed, done.steps]))
        network.coarse = self.has_bfloat16 and done.steps < _COARSE_SHARE * network.settings.steps
        loss = network.loss(_moved(batch, self.device))
        network.coarse = False
        loss.backward()
        if network.gradient_clip is not None:
            torch.nn.utils.clip_grad_norm_(self.weights, network.gradient_clip, foreach=True)
        factor = network.rate_factor(done.steps / network.settings.steps)
        for optimiser in self.trainer.optimizers:
            for group in optimiser.param_groups:
                group["lr"] = group["peak_lr"] * factor
            optimiser.step()
            optimiser.zero_grad()
        done.losses.append(loss.detach())
        done.steps += 1

    def on_train_batch_end(self, *_: Any) -> None:
        steps = self.done.steps
        round_over = steps % self.round_length == 0 or steps == self.network.settings.steps
        if round_over and self.done.losses:
            self._validate()
        self.trainer.should_stop = steps >= self.last_step
        if round_over or self.trainer.should_stop or time.monotonic() - self.saved_at > _CHECKPOINT_SECONDS:
            self._save()

    def _validate(self) -> None:
        done = self.done
        loss = float(torch.stack([loss.to(self.device) for loss in done.losses]).mean())
        error = validation_sae(self.network, self.validation_data)
        done.losses.clear()
        done.curves["train_loss"].append((done.steps, loss))
        done.curves["validation_sae"].append((done.steps, error))
        print(f"step {done.steps}: loss {loss:.5g}, validation SAE {error:.5g}", flush=True)
        self.leg.note(done.curves)

    def _save(self) -> None:
        now = time.process_time()
        self.done.cpu_seconds += now - self.counted_until
        self.saved_at, self.counted_until = time.monotonic(), now
        if self.leg.checkpoint is not None:
            with atomic(self.leg.checkpoint) as draft:
                self.trainer.save_checkpoint(draft, weights_only=False)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["progress"] = vars(self.done)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.done = Progress(**checkpoint["progress"])
        print(f"resumed from the checkpoint at step {self.done.steps}", flush=True)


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


def fit(network: Network, train: Arrays, validation: Arrays, seed: int, device: str) -> Curves:
    """Train for the steps in the network's settings, and return the learning curves."""
    return fit_leg(network, train, validation, seed, device, Leg()).curves


def fit_leg(
    network: Network, train: Arrays, validation: Arrays, seed: int, device: str, leg: Leg
) -> Progress:
    """Train from the leg's checkpoint, if there is one, to the leg's end."""
    logging.getLogger("pytorch_lightning").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")  # advice on data loaders
    learner = _Learner(network, train, validation, seed, leg)
    resume = leg.checkpoint if leg.checkpoint is not None and leg.checkpoint.exists() else None
    with claim_card(torch.cuda.device_count() if device == "gpu" else 0) as card:
        trainer = pl.Trainer(
            accelerator=device,
            devices=1 if card is None else [card],
            max_epochs=-1,  # the learner stops by its own count of steps
            plugins=[LightningEnvironment()],  # each job is alone, whatever SLURM's variables say
            default_root_dir=None if leg.checkpoint is None else leg.checkpoint.parent,
            barebones=True,
        )
        torch.set_flush_denormal(True)  # faster, but it changes the arithmetic of the whole thread
        try:
            trainer.fit(learner, itertools.count(), ckpt_path=resume, weights_only=True)
        except SystemExit as stop:  # on SIGTERM, as at SLURM's time limit, Lightning exits with status 0
            raise SystemExit(stop.code or "training was told to stop") from None
        finally:
            torch.set_flush_denormal(False)
    network.cpu().eval()
    return learner.done
