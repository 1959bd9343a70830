"""The paper's MBRNN (§5): stacked LSTM layers, and a softmax over the number in system."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.transient.chain_network import check_moments
from queuecast.study.transient.labels import lumped
from queuecast.study.transient.preprocessing import paper_inputs
from queuecast.study.transient.sampler import PAPER_STATES
from queuecast.study.transient.splits import Domain

STATES = 51  # the last is "50 or more"


class PaperNetwork(Network):
    """The paper has `moments` 4, `depth` 4 and `width` 128. It trains on the rows that it can describe."""

    outputs = ("pmf",)
    dynamic_axes = ("batch", "time")
    gradient_clip = 1.0

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        super().__init__(settings)
        check_moments(settings.moments)
        self.moments = settings.moments or 4
        self.lstm = nn.LSTM(2 * self.moments + PAPER_STATES, settings.width, settings.depth, batch_first=True)
        self.last = nn.Linear(settings.width, STATES)

    def forward(self, features: Tensor) -> Tensor:
        with self.precision():
            hidden = self.lstm(features)[0]
        return self.last(hidden.float()).softmax(-1)

    def rows(self, data: Arrays) -> int:
        return int(np.count_nonzero(data["plain"]))

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        rows = np.flatnonzero(data["plain"])[rows]
        counts = lumped(data["counts"][rows].astype(np.float32), STATES)
        inputs = paper_inputs(data["features"][rows], data["initial"][rows], self.moments)
        label = counts / counts.sum(axis=-1, keepdims=True)
        return {"features": torch.from_numpy(inputs), "label": torch.from_numpy(label)}

    def _gaps(self, batch: Batch) -> Tensor:
        return (self(batch["features"]) - batch["label"]).abs()

    def loss(self, batch: Batch) -> Tensor:
        """Equation 3: the sum and the maximum of each period's absolute errors."""
        gaps = self._gaps(batch)
        return (gaps.sum(-1) + gaps.amax(-1)).mean()

    def sae(self, batch: Batch) -> Tensor:
        return self._gaps(batch).sum(-1).mean(1)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        return [torch.optim.Adam(self.parameters(), rate, weight_decay=decay, fused=True)]

    def rate_factor(self, progress: float) -> float:
        return float(0.03**progress)

    def card(self, train: Arrays) -> dict[str, Any]:
        return {"domain": {"max_servers": 1, "states": STATES}, "moments": self.moments, "answers": False}
