"""The station network: corrections to a birth-and-death baseline, as in `neural.station.inputs`."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from queuecast.engines.neural.domain import describe_laws
from queuecast.engines.neural.station.inputs import (
    KNOTS,
    MOST_FACTOR,
    ODDS,
    TABLE,
    WAIT_LEVELS,
    station_inputs,
)
from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch
from queuecast.study.station.sampling import Domain, domain_limits
from queuecast.study.stationary.gated_network import (
    STATISTICS_ROWS,
    GatedNetwork,
    divergence,
    log_shares,
    squared,
    zero_head,
)
from queuecast.study.stationary.preprocessing import law_features

_FEW_SERVERS = 6
_BINS = ("log_hazards", "places", "middles", "patience_hazards", "giving_up", "waiting", "room")
_LABELS = ("count_shares", "wait_shares", "p_abandon", "p_block", "mean_wait", "noise")
_WAIT_WEIGHT, _LOSS_WEIGHT, _MEAN_WEIGHT, _SMOOTHING = 0.5, 2.0, 0.1, 2e-3
_SHORT_LINE = 0.05  # of the mean line when there is one: a mean below this is learned absolutely


class StationNetwork(GatedNetwork):
    """`tables` are those of the idle side and the line, `wait_factors` are logs, and `odds` are log odds."""

    outputs = ("tables", "wait_factors", "odds", "error")
    level_steps: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        if settings.architecture != "ours" or settings.moments == 1:
            raise QueuecastError("a station model has our architecture, and reads two moments or more")
        super().__init__(settings, train, _FEW_SERVERS)
        self.domain = domain
        self.keep(level_steps=np.diff(WAIT_LEVELS))
        self.table_head = zero_head(settings.width, 2 * TABLE)
        self.wait_head = zero_head(settings.width, len(WAIT_LEVELS) - 1)
        self.odds_head = zero_head(settings.width, 6)

    def inputs(self, data: Arrays, rows: np.ndarray | slice, moments: int | None) -> np.ndarray:
        return station_inputs(data["context"][rows], law_features(data, moments)[rows])

    def _corrections(self, features: Tensor, hidden: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """A wrong spread puts the baseline's log odds out by a factor, and a wrong centre by a shift."""
        shifts, stretches = self.odds_head(hidden).chunk(2, dim=1)
        odds = features[:, ODDS] * torch.exp(0.3 * stretches.clamp(-MOST_FACTOR, MOST_FACTOR)) + shifts
        tables = self.table_head(hidden).reshape(-1, 2, TABLE)
        return tables, self.wait_head(hidden).clamp(-MOST_FACTOR, MOST_FACTOR), odds

    def forward(self, features: Tensor) -> tuple[Tensor, ...]:
        hidden = self.hidden(features)
        return *self._corrections(features, hidden), self.expected_error(hidden)

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        stored = {name: torch.from_numpy(data[name][rows]) for name in (*_BINS, *_LABELS)}
        return stored | {"features": torch.from_numpy(self.inputs(data, rows, self.settings.moments))}

    def loss(self, batch: Batch) -> Tensor:
        hidden = self.hidden(batch["features"])
        tables, wait_factors, odds = self._corrections(batch["features"], hidden)
        busy_odds, wait_odds, block_odds = odds.unbind(dim=1)
        sides = _side_logs(tables, batch)
        logs = sides + _both_logs(busy_odds)[..., None]
        line, middles = sides[:, 1].exp(), batch["middles"][:, 1]
        typical = (line * middles).sum(dim=1).detach() + 1e-3
        mean, seen = ((shares[:, 1] * middles).sum(dim=1) for shares in (logs.exp(), batch["count_shares"]))
        blocking = divergence(_both(batch["p_block"]), _both_logs(block_odds)) * batch["room"].isfinite()
        divergences = (
            divergence(batch["count_shares"].flatten(1), logs.flatten(1))
            + _MEAN_WEIGHT * squared((mean - seen) / (mean.detach() + _SHORT_LINE * typical))
            + _LOSS_WEIGHT * blocking
            + self._wait_divergence(wait_factors, wait_odds, batch) * (batch["room"] > 0)
        )
        # Few labels reach the ends of the tables, so each entry is held in line with its neighbours.
        by_depth = (tables[..., : len(KNOTS[0])], wait_factors)
        rough = sum(values.diff(n=2).square().mean() for values in by_depth)
        return self.weighted(divergences, hidden, batch["noise"]) + _SMOOTHING * rough

    def _wait_divergence(self, factors: Tensor, odds: Tensor, batch: Batch) -> Tensor:
        """The wait is the lesser of the patience and of V, whose law gives abandonment and the mean too."""
        hazards, (log_prompt, log_waits) = factors.exp() * self.level_steps, _both_logs(odds).unbind(dim=1)
        later = log_shares(hazards + batch["patience_hazards"]) + log_waits[:, None]
        logs = torch.cat([log_prompt[:, None], later], dim=1)
        outlasting = torch.exp(hazards - hazards.cumsum(dim=1)) * -torch.expm1(-hazards) / hazards
        p_abandon = log_waits.exp() * (outlasting * batch["giving_up"]).sum(dim=1)
        typical = (outlasting * batch["waiting"]).sum(dim=1)
        mean = log_waits.exp() * typical
        miss = (mean - batch["mean_wait"]) / (mean + _SHORT_LINE * typical).detach()
        abandoning = divergence(_both(batch["p_abandon"]), _both(p_abandon.clamp(1e-12, 1 - 1e-6)).log())
        return (
            _WAIT_WEIGHT * divergence(batch["wait_shares"], logs)
            + _LOSS_WEIGHT * abandoning
            + _MEAN_WEIGHT * squared(miss)
        )

    def sae(self, batch: Batch) -> Tensor:
        tables, _, odds, _ = self(batch["features"])
        logs = _side_logs(tables, batch) + _both_logs(odds[:, 0])[..., None]
        return (logs.exp() - batch["count_shares"]).abs().sum(dim=(1, 2))

    def card(self, train: Arrays) -> dict[str, Any]:
        laws = law_features(train, self.settings.moments)[:STATISTICS_ROWS]
        return {"domain": domain_limits(self.domain) | describe_laws(np.concatenate(laws.swapaxes(0, 1)))}


def _side_logs(tables: Tensor, batch: Batch) -> Tensor:
    """The log share of each bin within its side."""
    places = batch["places"].flatten(2)
    below = places.long().clamp(max=TABLE - 2)
    factors = torch.lerp(tables.gather(2, below), tables.gather(2, below + 1), places - below)
    factor = factors.unflatten(2, (len(KNOTS), -1)).sum(dim=2).clamp(-MOST_FACTOR, MOST_FACTOR)
    return log_shares(torch.exp(batch["log_hazards"] + factor))


def _both(share: Tensor) -> Tensor:
    return torch.stack([1 - share, share], dim=1)


def _both_logs(odds: Tensor) -> Tensor:
    return functional.logsigmoid(torch.stack([-odds, odds], dim=1))
