"""Our steady-state network: a residual perceptron that outputs hazards, and its own expected error."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from queuecast.files import Arrays
from queuecast.neural.domain import describe_laws, whitening
from queuecast.neural.hazards import WAIT_EDGES, count_edges
from queuecast.neural.stationary import LOAD, SERVERS, SLOW_SHARE, network_inputs
from queuecast.study.network import Batch, Network
from queuecast.study.optimisers import muon_and_adamw
from queuecast.study.settings import ModelSettings
from queuecast.study.stationary.preprocessing import law_features
from queuecast.study.stationary.sampling import MIN_LOAD, Domain

_WAIT_WEIGHT = 0.3
_MEAN_WEIGHT = 0.3
_SMOOTHING = 1e-4
_STATISTICS_ROWS = 500_000


class HazardNetwork(Network):
    """The outputs are log hazards relative to M/M/1, for the bins of `neural.hazards`."""

    outputs = ("count_hazards", "wait_hazards", "error")
    gradient_clip = 1.0
    centre: Tensor
    whiten: Tensor
    widths: Tensor
    wait_widths: Tensor
    middles: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        super().__init__(settings)
        self.domain, self.edges, width = domain, count_edges(domain.max_servers), settings.width
        centre, transform = whitening(self._features(train, slice(_STATISTICS_ROWS)))
        widths = np.diff(self.edges)
        constants = {
            "centre": centre,
            "whiten": transform,
            "widths": widths,
            "wait_widths": np.r_[1.0, np.diff(WAIT_EDGES)],
            "middles": self.edges + np.r_[(widths - 1) / 2, 0],
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.entry = nn.Linear(len(centre), width)
        self.servers = nn.Embedding(domain.max_servers + 2, width)
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.Linear(width, width), nn.SiLU(), nn.Linear(width, width))
            for _ in range(settings.depth)
        )
        self.count_head, self.wait_head = nn.Linear(width, len(widths)), nn.Linear(width, len(WAIT_EDGES))
        self.error_head = nn.Linear(width, 1)
        nn.init.normal_(self.servers.weight, std=0.1)
        for head in (self.count_head, self.wait_head, self.error_head):
            nn.init.zeros_(head.weight)
            nn.init.zeros_(head.bias)

    def _features(self, data: Arrays, rows: np.ndarray | slice) -> np.ndarray:
        return network_inputs(data["setting"][rows], law_features(data, self.settings.moments)[rows])

    def _hidden(self, features: Tensor) -> Tensor:
        servers = features[:, SERVERS].long().clamp(max=self.servers.num_embeddings - 1)
        hidden = self.entry((features - self.centre) @ self.whiten) + self.servers(servers)
        for block in self.blocks:
            hidden = hidden + block(hidden)
        return hidden

    def _log_hazards(self, features: Tensor, hidden: Tensor) -> tuple[Tensor, Tensor]:
        geometric = torch.log(-torch.log(features[:, LOAD : LOAD + 1].clamp(1e-9, 1 - 1e-6)))
        return (self.count_head(hidden) + geometric).clamp(-25, 3), self.wait_head(hidden).clamp(-12, 10)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        hidden = self._hidden(features)
        counts, waits = self._log_hazards(features, hidden)
        return counts.exp(), waits.exp(), self.error_head(hidden)[:, 0].clamp(-14, 0.69).exp()

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        labels = {name: torch.from_numpy(data[name][rows]) for name in ("count_shares", "wait_shares")}
        return labels | {"features": torch.from_numpy(self._features(data, rows))}

    def loss(self, batch: Batch) -> Tensor:
        """Each row's divergence from its label, over the root of the divergence to be expected there.

        That tracks the mean absolute error. The divergence is linear in the label and its weight depends on
        the inputs alone, so noise in short labels averages out; under an L1 or Hellinger loss it would thin
        the tails. The error head learns the expected divergence, until `calibrate` refits it.
        """
        hidden = self._hidden(batch["features"])
        counts, waits = self._log_hazards(batch["features"], hidden)
        log_shares = _log_shares(counts.exp() * self.widths)
        mean = log_shares.exp() @ self.middles
        divergence = (
            _divergence(batch["count_shares"], log_shares)
            + _WAIT_WEIGHT * _divergence(batch["wait_shares"], _log_shares(waits.exp() * self.wait_widths))
            + _MEAN_WEIGHT * ((mean - batch["count_shares"] @ self.middles) / mean.detach()) ** 2
        )
        log_spread = self.error_head(hidden.detach())[:, 0] - 1
        surprise = (divergence.detach() + 1e-10).sqrt() * torch.exp(-log_spread) + log_spread
        # No label reaches the far tail, so there each hazard is held near its neighbour's.
        rough = counts[:, -24:].diff(dim=1).square().mean() + waits[:, -10:].diff(dim=1).square().mean()
        weighted = (divergence * torch.exp(-log_spread.detach()) / 2).mean()
        return weighted + _SMOOTHING * rough + 0.01 * (surprise - surprise.detach()).mean()

    def sae(self, batch: Batch) -> Tensor:
        shares = _log_shares(self(batch["features"])[0] * self.widths).exp()
        return (shares - batch["count_shares"]).abs().sum(dim=1)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        return muon_and_adamw(self, (p for p in self.blocks.parameters() if p.ndim == 2), self.settings)

    def calibrate(self, validation: Arrays) -> dict[str, Any]:
        """Refit the error head so that hypot(error, label noise) is the mean SAE seen on validation data."""
        rows = np.arange(min(self.rows(validation), _STATISTICS_ROWS))
        batch = self.batch(validation, rows)
        with torch.no_grad():
            hidden, seen = self._hidden(batch["features"]).double(), self.sae(batch).double()
        centre, spread = hidden.mean(dim=0), hidden.std(dim=0) + 1e-6
        design, noise = (hidden - centre) / spread, torch.from_numpy(validation["noise"][rows])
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

    def card(self, train: Arrays) -> dict[str, Any]:
        setting = train["setting"]
        laws = law_features(train, self.settings.moments)[:_STATISTICS_ROWS]
        domain = {
            "load": [MIN_LOAD, self.domain.max_load],
            "servers": [int(setting[:, SERVERS].min()), int(setting[:, SERVERS].max())],
            **describe_laws(np.concatenate(laws.swapaxes(0, 1))),
        }
        if laws.shape[1] == 3:
            domain["slow_share"] = [float(np.quantile(setting[:, SLOW_SHARE], 0.001)), 0.5]
        return {"domain": domain, "count_edges": self.edges.tolist()}


def _log_shares(hazards: Tensor) -> Tensor:
    """The log mass of each bin, and of all beyond, from the hazard summed over each bin."""
    before = functional.pad(hazards.cumsum(dim=1), (1, 0))
    return functional.pad(torch.log(-torch.expm1(-hazards.clamp(max=30))), (0, 1)) - before


def _divergence(shares: Tensor, log_shares: Tensor) -> Tensor:
    """Kullback-Leibler divergence as a sum of non-negative terms, which keeps its digits when it is tiny."""
    seen = shares.clamp(min=1e-14)
    ratio = (log_shares - seen.log()).clamp(min=-60)
    return (seen * (torch.expm1(ratio) - ratio)).sum(dim=1)
