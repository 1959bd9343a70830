"""Our network for patient customers and a few servers, which outputs hazards on fixed bins."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from queuecast.engines.neural.domain import describe_laws
from queuecast.engines.neural.hazards import WAIT_EDGES, count_edges
from queuecast.engines.neural.stationary import LOAD, SERVERS, SLOW_SHARE, network_inputs
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch
from queuecast.study.stationary.gated_network import (
    STATISTICS_ROWS,
    GatedNetwork,
    divergence,
    log_shares,
    squared,
    zero_head,
)
from queuecast.study.stationary.preprocessing import law_features
from queuecast.study.stationary.sampling import MIN_LOAD, Domain

_LABELS = ("count_shares", "wait_shares", "noise")
_WAIT_WEIGHT = 0.15
_MEAN_WEIGHT = 0.05
_SMOOTHING = 1e-4


class HazardNetwork(GatedNetwork):
    """The outputs are log hazards relative to M/M/c, for the bins of `neural.hazards`."""

    outputs = ("count_hazards", "wait_hazards", "error")
    widths: Tensor
    wait_widths: Tensor
    middles: Tensor
    states: Tensor
    log_factorials: Tensor
    later: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        super().__init__(settings, train, domain.max_servers)
        self.domain, self.edges = domain, count_edges(domain.max_servers)
        widths, states = np.diff(self.edges), np.arange(domain.max_servers + 1)
        self.keep(
            widths=widths,
            states=states,
            log_factorials=np.log(np.maximum(states, 1)).cumsum(),
            later=states[:, None] > states,
            wait_widths=np.r_[1.0, np.diff(WAIT_EDGES)],
            middles=self.edges + np.r_[(widths - 1) / 2, 0],
        )
        self.count_head = zero_head(settings.width, len(widths))
        self.wait_head = zero_head(settings.width, len(WAIT_EDGES))

    def inputs(self, data: Arrays, rows: np.ndarray | slice, moments: int | None) -> np.ndarray:
        return network_inputs(data["setting"][rows], law_features(data, moments)[rows])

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
        hidden = self.hidden(features)
        counts, waits = self._log_hazards(features, hidden)
        return counts.exp(), waits.exp(), self.expected_error(hidden)

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        labels = {name: torch.from_numpy(data[name][rows]) for name in _LABELS}
        return labels | {"features": torch.from_numpy(self.inputs(data, rows, self.settings.moments))}

    def loss(self, batch: Batch) -> Tensor:
        hidden = self.hidden(batch["features"])
        counts, waits = self._log_hazards(batch["features"], hidden)
        logs = log_shares(counts.exp() * self.widths)
        mean, load = logs.exp() @ self.middles, batch["features"][:, LOAD]
        miss = (mean - batch["count_shares"] @ self.middles) / mean.detach().clamp(min=load)
        divergences = (
            divergence(batch["count_shares"], logs)
            + _WAIT_WEIGHT * divergence(batch["wait_shares"], log_shares(waits.exp() * self.wait_widths))
            + _MEAN_WEIGHT * squared(miss)
        )
        # No label reaches the far tail, so there each hazard is held near its neighbour's.
        rough = counts[:, -24:].diff(dim=1).square().mean() + waits[:, -10:].diff(dim=1).square().mean()
        return self.weighted(divergences, hidden, batch["noise"]) + _SMOOTHING * rough

    def sae(self, batch: Batch) -> Tensor:
        shares = log_shares(self(batch["features"])[0] * self.widths).exp()
        return (shares - batch["count_shares"]).abs().sum(dim=1)

    def card(self, train: Arrays) -> dict[str, Any]:
        setting = train["setting"]
        laws = law_features(train, self.settings.moments)[:STATISTICS_ROWS]
        domain = {
            "load": [MIN_LOAD, self.domain.max_load],
            "servers": [int(setting[:, SERVERS].min()), int(setting[:, SERVERS].max())],
            **describe_laws(np.concatenate(laws.swapaxes(0, 1))),
        }
        if laws.shape[1] == 3:
            domain["slow_share"] = [float(np.quantile(setting[:, SLOW_SHARE], 0.001)), 0.5]
        return {"domain": domain, "count_edges": self.edges.tolist()}
