"""Our steady-state network: a residual perceptron that outputs hazards, and its own expected error."""

from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from queuecast.files import Arrays
from queuecast.neural.domain import describe_laws, whitening
from queuecast.neural.hazards import WAIT_EDGES, count_edges
from queuecast.neural.models import Model
from queuecast.neural.stationary import LOAD, SERVERS, SLOW_SHARE, network_inputs
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.optimisers import soap_and_adamw
from queuecast.study.stationary.preprocessing import law_features
from queuecast.study.stationary.sampling import MIN_LOAD, Domain

_LABELS = ("count_shares", "wait_shares", "noise")
_WAIT_WEIGHT = 0.15
_MEAN_WEIGHT = 0.05
_SMOOTHING = 1e-4
_LEAST_SPREAD = 1e-3
_OUTLIER = 3.0  # an error past this many expected ones pulls no harder
_STATISTICS_ROWS = 500_000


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


class HazardNetwork(Network):
    """The outputs are log hazards relative to M/M/c, for the bins of `neural.hazards`."""

    outputs = ("count_hazards", "wait_hazards", "error")
    gradient_clip = 1.0
    centre: Tensor
    whiten: Tensor
    widths: Tensor
    wait_widths: Tensor
    middles: Tensor
    states: Tensor
    log_factorials: Tensor
    later: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        super().__init__(settings)
        self.domain, self.edges, width = domain, count_edges(domain.max_servers), settings.width
        centre, transform = whitening(self._features(train, slice(_STATISTICS_ROWS)))
        widths, states = np.diff(self.edges), np.arange(domain.max_servers + 1)
        constants = {
            "centre": centre,
            "whiten": transform,
            "widths": widths,
            "states": states,
            "log_factorials": np.log(np.maximum(states, 1)).cumsum(),
            "later": states[:, None] > states,
            "wait_widths": np.r_[1.0, np.diff(WAIT_EDGES)],
            "middles": self.edges + np.r_[(widths - 1) / 2, 0],
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.entry = nn.Linear(len(centre), width)
        self.servers = nn.Embedding(domain.max_servers + 2, width)
        self.blocks = nn.Sequential(*(_GatedBlock(width) for _ in range(settings.depth)))
        self.count_head, self.wait_head = nn.Linear(width, len(widths)), nn.Linear(width, len(WAIT_EDGES))
        self.error_head = nn.Linear(width, 1)
        self.error_head_simulated = nn.Parameter(torch.zeros(1))  # what label noise adds
        nn.init.normal_(self.servers.weight, std=0.1)
        for head in (self.count_head, self.wait_head, self.error_head):
            nn.init.zeros_(head.weight)
            nn.init.zeros_(head.bias)

    def _features(self, data: Arrays, rows: np.ndarray | slice) -> np.ndarray:
        return network_inputs(data["setting"][rows], law_features(data, self.settings.moments)[rows])

    def _hidden(self, features: Tensor) -> Tensor:
        servers = features[:, SERVERS].long().clamp(max=self.servers.num_embeddings - 1)
        return self.blocks(self.entry((features - self.centre) @ self.whiten) + self.servers(servers))

    def _log_hazards(self, features: Tensor, hidden: Tensor) -> tuple[Tensor, Tensor]:
        counts, waits = self._markovian(features)
        return (self.count_head(hidden) + counts).clamp(-25, 3), (self.wait_head(hidden) + waits).clamp(
            -12, 10
        )

    def _markovian(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """The log hazards of the M/M/c queue with the same load and servers."""
        load = features[:, LOAD : LOAD + 1].clamp(1e-3, 1 - 1e-6)
        servers = features[:, SERVERS : SERVERS + 1].clamp(max=len(self.states) - 1)
        logs = self.states * torch.log(load * servers) - self.log_factorials
        logs = torch.where(
            self.states < servers, logs, torch.where(self.states == servers, logs - torch.log(1 - load), -1e4)
        )
        shares = torch.softmax(logs, dim=1)  # of the counts below c, and at c of all the rest
        beyond = shares @ self.later + 1e-35
        head = torch.where(
            self.states < servers, torch.log(1 + 1e-6 + shares / beyond), -torch.log(load)
        ).log()
        tail = head[:, -1:].expand(-1, len(self.widths) - len(self.states))
        p_wait = (shares * (self.states == servers)).sum(dim=1, keepdim=True)
        return torch.cat([head, tail], dim=1), functional.pad(
            torch.log(1e-6 - torch.log(p_wait + 1e-30)), (0, len(self.wait_widths) - 1)
        )

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        hidden = self._hidden(features)
        counts, waits = self._log_hazards(features, hidden)
        return counts.exp(), waits.exp(), self.error_head(hidden)[:, 0].clamp(-14, 0.69).exp()

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        labels = {name: torch.from_numpy(data[name][rows]) for name in _LABELS}
        return labels | {"features": torch.from_numpy(self._features(data, rows))}

    def loss(self, batch: Batch) -> Tensor:
        """Each row's divergence from its label, over the root of the divergence to be expected there.

        That tracks the mean absolute error. The divergence is linear in the label and, outliers apart, its
        weight is not affected by the label, so noise in short labels averages out; an L1 or Hellinger loss
        would thin the tails. The error head learns the expected divergence, until `calibrate` refits it.
        """
        hidden = self._hidden(batch["features"])
        counts, waits = self._log_hazards(batch["features"], hidden)
        log_shares = _log_shares(counts.exp() * self.widths)
        mean = log_shares.exp() @ self.middles
        miss = (mean - batch["count_shares"] @ self.middles) / mean.detach().clamp(
            min=batch["features"][:, LOAD]
        )
        divergence = (
            _divergence(batch["count_shares"], log_shares)
            + _WAIT_WEIGHT * _divergence(batch["wait_shares"], _log_shares(waits.exp() * self.wait_widths))
            + _MEAN_WEIGHT * 2 * functional.smooth_l1_loss(miss, torch.zeros_like(miss), reduction="none")
        )
        log_spread = (
            self.error_head(hidden.detach())[:, 0] + self.error_head_simulated * (batch["noise"] > 0) - 1
        )
        surprise = functional.smooth_l1_loss(log_spread, (divergence.detach() + 1e-7).log() / 2)
        # No label reaches the far tail, so there each hazard is held near its neighbour's.
        rough = counts[:, -24:].diff(dim=1).square().mean() + waits[:, -10:].diff(dim=1).square().mean()
        spread = torch.maximum(log_spread.clamp(max=0).exp(), divergence.sqrt() / _OUTLIER).detach()
        weighted = (divergence / (2 * spread + _LEAST_SPREAD)).mean()
        return weighted + _SMOOTHING * rough + 0.01 * (surprise - surprise.detach())

    def sae(self, batch: Batch) -> Tensor:
        shares = _log_shares(self(batch["features"])[0] * self.widths).exp()
        return (shares - batch["count_shares"]).abs().sum(dim=1)

    def start_from(self, parent: Model, train: Arrays) -> None:
        """Take the parent's weights, and fit the entry layer to imitate the parent's from our own inputs."""
        stored = onnx.load(parent.path).graph.initializer
        weights = {tensor.name: torch.tensor(onnx.numpy_helper.to_array(tensor)) for tensor in stored}
        rows = slice(_STATISTICS_ROWS // 10)
        theirs = torch.from_numpy(
            network_inputs(train["setting"][rows], law_features(train, parent.moments)[rows])
        )
        target = (theirs - weights["centre"]) @ weights["whiten"] @ weights["entry.weight"].T + weights[
            "entry.bias"
        ]
        ours = (torch.from_numpy(self._features(train, rows)) - self.centre) @ self.whiten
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
        rows = np.arange(min(self.rows(validation), _STATISTICS_ROWS))
        batch = self.batch(validation, rows)
        with torch.no_grad():
            hidden, seen = self._hidden(batch["features"]).double(), self.sae(batch).double()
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
