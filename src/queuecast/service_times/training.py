"""Training in Lightning: by maximum likelihood, or against a Wasserstein critic."""

import logging
import signal
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from torch import Tensor, nn

from queuecast.service_times.networks import WINDOW, Conditions, Critic, Generator

CHECKS = 10
CRITIC_STEPS = 2
PENALTY_WEIGHT = 1.0
WINDOWS_PER_BATCH = 32
AVERAGING = 0.97
Curve = list[tuple[int, float]]  # (step, validation loss)


class Training(pl.LightningModule):
    """A fixed number of steps at a falling learning rate. `result` keeps its best weights under `validate`.

    Later weights are preferred unless they lose more than `slack`. Each step draws its own random batch.
    """

    slack = 0.0

    def __init__(self, result: nn.Module, steps: int, validate: Callable[[], float] | None) -> None:
        super().__init__()
        self.result, self.steps, self.validate = result, steps, validate
        self.curve: Curve = []
        self.best_step, self._best_loss = 0, float("inf")
        self._best_weights = deepcopy(result.state_dict())
        self._advance: Callable[[Curve], None] = lambda curve: None

    def run(self, advance: Callable[[Curve], None], stop: int | None = None) -> None:
        """Train, to the end of the schedule or to step `stop`, and give `advance` the curve at each step."""
        self._advance = advance
        with _quiet_lightning(), tempfile.TemporaryDirectory() as root:
            trainer = pl.Trainer(
                accelerator="cpu",
                devices=1,
                max_epochs=1,
                barebones=True,
                default_root_dir=root,
                plugins=[LightningEnvironment()],
                gradient_clip_val=1.0 if self.automatic_optimization else None,
            )
            on_interrupt = signal.getsignal(signal.SIGINT)
            try:
                trainer.fit(self, train_dataloaders=range(stop or self.steps))
            except SystemExit:  # Lightning exits with status 0 on SIGTERM, and ends the interpreter on Ctrl-C
                if trainer.received_sigterm:
                    raise SystemExit(128 + signal.SIGTERM) from None
                signal.signal(signal.SIGINT, on_interrupt)
                raise KeyboardInterrupt from None
        if self.validate is not None:
            self.result.load_state_dict(self._best_weights)
        self.result.eval()

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self._advance(self.curve)
        step = batch_idx + 1
        if self.validate is None or step * CHECKS // self.steps == batch_idx * CHECKS // self.steps:
            return
        self.result.eval()
        with torch.no_grad():
            loss = self.validate()
        self.result.train()
        self.curve.append((step, loss))
        if loss < self._best_loss + self.slack:
            self.best_step, self._best_loss = step, min(loss, self._best_loss)
            self._best_weights = deepcopy(self.result.state_dict())

    def schedule(self, optimiser: torch.optim.Optimizer) -> torch.optim.lr_scheduler.LambdaLR:
        def share(step: int) -> float:
            return min(1, (step + 1) / (0.02 * self.steps + 1)) * (1 - step / self.steps)

        return torch.optim.lr_scheduler.LambdaLR(optimiser, share)


class LikelihoodTraining(Training):
    """Maximises `log_likelihood()`, the mean over a fresh batch. `validate` gives minus a total, in nats."""

    slack = 5.0  # so little is noise, and stopping early for it leaves a model undertrained

    def __init__(
        self,
        network: nn.Module,
        log_likelihood: Callable[[], Tensor],
        steps: int,
        validate: Callable[[], float] | None,
        decay: float,
    ) -> None:
        super().__init__(network, steps, validate)
        self.log_likelihood, self.decay = log_likelihood, decay

    def training_step(self, batch: int) -> Tensor | None:
        loss = -self.log_likelihood()
        return loss if loss.isfinite() else None

    def configure_optimizers(self) -> Any:
        weights = [weight for weight in self.parameters() if weight.dim() > 1]
        offsets = [weight for weight in self.parameters() if weight.dim() <= 1]
        groups = [{"params": weights, "weight_decay": self.decay}, {"params": offsets, "weight_decay": 0.0}]
        optimiser = torch.optim.AdamW(groups, lr=0.01, foreach=True)
        return [optimiser], [{"scheduler": self.schedule(optimiser), "interval": "step"}]


class AdversarialTraining(Training):
    """Algorithm 1 of Ojeda et al. (2021). The result is a running average of the generator's weights.

    `data` holds the conditions, the observed durations and the longest that each job could have shown. Draws
    are cut there, as the log cut the real durations, so an open job teaches that its draws should reach it.
    """

    def __init__(
        self,
        generator: Generator,
        critic: Critic,
        data: tuple[Conditions, Tensor, Tensor],
        steps: int,
        validate: Callable[[], float],
    ) -> None:
        super().__init__(generator, steps, validate)
        self.automatic_optimization = False
        self.generator, self.critic = deepcopy(generator), critic
        self.given, self.y, self.watched = data

    def training_step(self, batch: int) -> None:
        for_generator, for_critic = self.trainer.optimizers
        given, real, watched = self._windows(CRITIC_STEPS * WINDOWS_PER_BATCH)
        with torch.no_grad():
            fake = self._as_watched(given, watched)[:, 0]
        for rows in torch.arange(len(real)).chunk(CRITIC_STEPS):
            self._descend(for_critic, critic_loss(self.critic, given[rows], real[rows], fake[rows]))
        given, _, watched = self._windows(WINDOWS_PER_BATCH)
        self._descend(for_generator, -self.critic(given, self._as_watched(given, watched)).mean())
        for config in self.trainer.lr_scheduler_configs:
            config.scheduler.step()  # type: ignore[call-arg]
        with torch.no_grad():
            for average, weight in zip(self.result.parameters(), self.generator.parameters(), strict=True):
                average.lerp_(weight, max(1 - AVERAGING, 4 / (batch + 4)))

    def configure_optimizers(self) -> Any:
        optimisers = []
        for network, rate, sparse in ((self.generator, 0.003, 0.01), (self.critic, 0.01, 0.1)):
            layers = [weight for name, weight in network.named_parameters() if "embeddings" not in name]
            # A category is in few batches, so its embedding needs longer strides.
            groups: list[dict[str, Any]] = [
                {"params": layers},
                {"params": list(network.context.parameters()), "lr": sparse},
            ]
            optimisers.append(torch.optim.Adam(groups, lr=rate, betas=(0.5, 0.99), fused=True))
        return optimisers, [self.schedule(optimiser) for optimiser in optimisers]

    def _as_watched(self, given: Conditions, watched: Tensor) -> Tensor:
        """The gradient passes through the cut, so that draws which overshoot can be pulled back."""
        draws = self.generator(given)
        return draws - (draws - watched[:, None]).relu().detach()

    def _windows(self, count: int) -> tuple[Conditions, Tensor, Tensor]:
        rows = random_windows(len(self.y), count, WINDOW).flatten()
        return self.given[rows], self.y[rows], self.watched[rows]

    def _descend(self, optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
        optimiser.zero_grad()
        weights = [weight for group in optimiser.param_groups for weight in group["params"]]
        self.manual_backward(loss, inputs=weights)
        optimiser.step()


def critic_loss(
    critic: Callable[[Conditions, Tensor], Tensor], given: Conditions, real: Tensor, fake: Tensor
) -> Tensor:
    """E f(fake) − E f(real) + λ E max(0, |f′| − 1)², with the slope taken between each pair (equation 10)."""
    between = torch.lerp(real, fake, torch.rand(len(real)))[:, None].requires_grad_()
    (slope,) = torch.autograd.grad(critic(given, between).sum(), between, create_graph=True)
    on_fake, on_real = critic(given, torch.stack([fake, real], dim=1)).mean(0)
    return on_fake - on_real + PENALTY_WEIGHT * (slope.abs() - 1).relu().square().mean()


def random_windows(rows: int, count: int, length: int) -> Tensor:
    """Indices (count, length) of runs of consecutive rows, which wrap around at the end."""
    return (torch.randint(rows, (count, 1)) + torch.arange(length)) % rows


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
