"""What our steady-state networks share: a residual perceptron, its loss, and its own expected error."""

from abc import abstractmethod
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from queuecast.engines.neural.domain import whitening
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.stationary import SERVERS
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.optimisers import soap_and_adamw

STATISTICS_ROWS = 500_000
_LEAST_SPREAD = 1e-3
_OUTLIER = 3.0  # an error past this many expected ones pulls no harder


class _GatedBlock(nn.Module):
    """Adds a product of two projections, since load, servers and variability act by multiplying."""

    def __init__(self, width: int) -> None:
        super().__init__()
        inner = -(-width * 3 // 4)
        self.gate, self.value, self.out = (
            nn.Linear(width, inner),
            nn.Linear(width, inner),
            nn.Linear(inner, width),
        )

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden + self.out(functional.silu(self.gate(hidden)) * self.value(hidden))


def zero_head(width: int, outputs: int) -> nn.Linear:
    """A read-out that starts at 0, so that an untrained network answers as its baseline does."""
    head = nn.Linear(width, outputs)
    nn.init.zeros_(head.weight)
    nn.init.zeros_(head.bias)
    return head


class GatedNetwork(Network):
    """Each count of servers up to `few_servers` has its own embedding, and all larger ones share one."""

    gradient_clip = 1.0
    centre: Tensor
    whiten: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, few_servers: int) -> None:
        super().__init__(settings)
        width = settings.width
        centre, transform = whitening(self.inputs(train, slice(STATISTICS_ROWS), settings.moments))
        self.keep(centre=centre, whiten=transform)
        self.entry = nn.Linear(len(centre), width)
        self.servers = nn.Embedding(few_servers + 2, width)
        self.blocks = nn.Sequential(*(_GatedBlock(width) for _ in range(settings.depth)))
        self.error_head = zero_head(width, 1)
        self.error_head_simulated = nn.Parameter(torch.zeros(1))  # what label noise adds
        nn.init.normal_(self.servers.weight, std=0.1)

    @abstractmethod
    def inputs(self, data: Arrays, rows: np.ndarray | slice, moments: int | None) -> np.ndarray:
        """The features that a model of so many moments reads, with the servers in column `SERVERS`."""

    def keep(self, **constants: np.ndarray) -> None:
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))

    def hidden(self, features: Tensor) -> Tensor:
        servers = features[:, SERVERS].long().clamp(max=self.servers.num_embeddings - 1)
        entered = self.entry((features - self.centre) @ self.whiten) + self.servers(servers)
        with self.precision():
            return self.blocks(entered)

    def expected_error(self, hidden: Tensor) -> Tensor:
        return self.error_head(hidden)[:, 0].clamp(-14, 0.69).exp()

    def weighted(self, divergences: Tensor, hidden: Tensor, noise: Tensor) -> Tensor:
        """The mean of each row's divergence from its label, over the root of the one to be expected there.

        That tracks the mean absolute error. The divergence is linear in the label and, outliers apart, its
        weight is not affected by the label, so noise in short labels averages out; an L1 or Hellinger loss
        would thin the tails. The error head learns the expected divergence, until `calibrate` refits it.
        """
        log_spread = self.error_head(hidden.detach())[:, 0] + self.error_head_simulated * (noise > 0) - 1
        surprise = functional.smooth_l1_loss(log_spread, (divergences.detach() + 1e-7).log() / 2)
        spread = torch.maximum(log_spread.clamp(max=0).exp(), divergences.sqrt() / _OUTLIER).detach()
        return (divergences / (2 * spread + _LEAST_SPREAD)).mean() + 0.01 * (surprise - surprise.detach())

    def start_from(self, parent: Model, train: Arrays) -> None:
        """Take the parent's weights, and fit the entry layer to imitate the parent's from our own inputs."""
        stored = onnx.load(parent.path).graph.initializer
        weights = {tensor.name: torch.tensor(onnx.numpy_helper.to_array(tensor)) for tensor in stored}
        rows = slice(STATISTICS_ROWS // 10)
        theirs = torch.from_numpy(self.inputs(train, rows, parent.moments))
        whitened = (theirs - weights["centre"]) @ weights["whiten"]
        target = whitened @ weights["entry.weight"].T + weights["entry.bias"]
        ours = (torch.from_numpy(self.inputs(train, rows, self.settings.moments)) - self.centre) @ self.whiten
        design = functional.pad(ours, (0, 1), value=1.0).double()
        ridge = 1e-4 * len(design) * torch.eye(design.shape[1])
        fitted = torch.linalg.solve(design.T @ design + ridge, design.T @ target.double())
        weights |= {"entry.weight": fitted[:-1].T, "entry.bias": fitted[-1]}
        inherited = {name: weights[name] for name, _ in self.named_parameters() if "error_head" not in name}
        self.load_state_dict(inherited, strict=False)
        nn.init.constant_(self.error_head.bias, -2.0)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        return soap_and_adamw(self, self.settings)

    def calibrate(self, validation: Arrays) -> dict[str, Any]:
        """Refit the error head so that hypot(error, label noise) is the mean SAE seen on validation data."""
        rows = np.arange(min(self.rows(validation), STATISTICS_ROWS))
        batch: Batch = self.batch(validation, rows)
        with torch.no_grad():
            hidden, seen = self.hidden(batch["features"]).double(), self.sae(batch).double()
        centre, spread = hidden.mean(dim=0), hidden.std(dim=0) + 1e-6
        design, noise = (hidden - centre) / spread, batch["noise"]
        slopes, level = torch.zeros_like(centre, requires_grad=True), seen.mean().log().requires_grad_()
        optimiser = torch.optim.LBFGS([slopes, level], max_iter=150, line_search_fn="strong_wolfe")

        def deviance() -> Tensor:
            optimiser.zero_grad()
            expected = torch.hypot(torch.exp(design @ slopes + level), noise)
            value = (seen / expected + expected.log()).mean() + 20 * slopes.square().sum() / len(rows)
            value.backward()
            return value

        optimiser.step(deviance)
        with torch.no_grad():
            self.error_head.weight.copy_((slopes / spread)[None])
            self.error_head.bias.fill_(float(level - slopes @ (centre / spread)))
        return {"validation_sae": float(seen.mean())}


def log_shares(hazards: Tensor) -> Tensor:
    """The log mass of each bin, and of all beyond, from the hazard summed over each bin of the last axis."""
    before = functional.pad(hazards.cumsum(dim=-1), (1, 0))
    return functional.pad(torch.log(-torch.expm1(-hazards.clamp(max=30))), (0, 1)) - before


def divergence(shares: Tensor, logs: Tensor) -> Tensor:
    """Kullback-Leibler divergence as a sum of non-negative terms, which keeps its digits when it is tiny."""
    seen = shares.clamp(min=1e-14)
    ratio = (logs - seen.log()).clamp(min=-60)
    return (seen * (torch.expm1(ratio) - ratio)).sum(dim=1)


def squared(miss: Tensor) -> Tensor:
    """The square of a relative error, which past 100% grows only in proportion."""
    return 2 * functional.smooth_l1_loss(miss, torch.zeros_like(miss), reduction="none")
