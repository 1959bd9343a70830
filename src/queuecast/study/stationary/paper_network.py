"""The papers' own networks: ReLU perceptrons from log moments to a softmax over states."""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from queuecast.engines.neural.hazards import count_edges, first_states
from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.stationary.preprocessing import paper_inputs
from queuecast.study.stationary.sampling import PAPER_TAIL, Domain

_MG1_LAYERS = (30, 40, 50, 60, 60, 69)  # states 1 to 69; P(0) = 1 − ρ is not learned
_MULTI_SERVER_LAYERS = (50, 70, 200, 350, 600, 500)


def perceptron(inputs: int, single_server: bool) -> nn.Sequential:
    sizes = (inputs, *(_MG1_LAYERS if single_server else _MULTI_SERVER_LAYERS))
    layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1], nn.Softmax(dim=1))


class PaperNetwork(Network):
    """Trained as in the papers: Adam, an exponentially falling rate, and the sum plus the maximum error.

    As in its authors' code, the M/G/1 model trains only on queues that its states can hold, and its loss is
    summed over the batch, which sets the strength of the weight decay.
    """

    outputs = ("pmf",)

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        if settings.moments is None or settings.ship:
            raise QueuecastError(
                "a model of the paper's architecture needs `moments`, and is for tables, not to `ship`"
            )
        super().__init__(settings)
        self.edges, self.single_server = count_edges(domain.max_servers), train["log_moments"].shape[1] == 1
        self.states = _MG1_LAYERS[-1] + 1 if self.single_server else _MULTI_SERVER_LAYERS[-1]
        self.layers = perceptron(self.batch(train, np.arange(1))["features"].shape[1], self.single_server)
        self.usable = np.arange(self.rows(train))
        if self.single_server:
            parts = np.array_split(self.usable, len(self.usable) // 50_000 + 1)
            held = np.concatenate([self.batch(train, part)["pmf"].sum(1) > 1 - PAPER_TAIL for part in parts])
            self.usable = self.usable[held] if held.any() else self.usable

    def draw(self, data: Arrays, rng: np.random.Generator) -> Batch:
        return self.batch(data, np.sort(rng.choice(self.usable, self.settings.batch_size)))

    def forward(self, features: Tensor) -> Tensor:
        shares, load = self.layers(features), features[:, :1]
        return torch.cat([1 - load, load * shares], dim=1) if self.single_server else shares

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        """The target is the label's first states, falling geometrically within each bin."""
        features = paper_inputs(
            data["setting"][rows], data["log_moments"][rows][..., : self.settings.moments]
        )
        survival = data["count_shares"][rows][:, ::-1].cumsum(axis=1, dtype=float)[:, ::-1]
        hazards = np.maximum(-np.diff(np.log(survival + 1e-12)) / np.diff(self.edges), 1e-12)
        pmf = np.empty((len(hazards), self.states + 1), np.float32)
        pmf = first_states(hazards.astype(np.float32), self.edges, pmf)[:, :-1]
        return {"features": torch.from_numpy(features), "pmf": torch.from_numpy(pmf)}

    def loss(self, batch: Batch) -> Tensor:
        errors = (self(batch["features"]) - batch["pmf"]).abs()
        losses = errors.sum(dim=1) + errors.amax(dim=1)
        return losses.sum() if self.single_server else losses.mean()

    def sae(self, batch: Batch) -> Tensor:
        return (self(batch["features"]) - batch["pmf"]).abs().sum(dim=1)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        return [torch.optim.Adam(self.parameters(), rate, weight_decay=decay, fused=True)]

    def rate_factor(self, progress: float) -> float:
        return 0.01**progress

    def card(self, train: Arrays) -> dict[str, Any]:
        return {"domain": {}}
