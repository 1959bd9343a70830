"""Waits that are known on a grid of times, for customers who may give up or whose times have a tick."""

from dataclasses import dataclass

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.results.waits import GridSurvival

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Gone:
    """The share who give up within t, known at rising `times`, between which it follows the patience."""

    times: np.ndarray
    shares: np.ndarray
    patience: Distribution

    def __call__(self, t: float) -> float:
        return float(self.at(np.array([t]))[0])

    def at(self, times: np.ndarray) -> np.ndarray:
        upper = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        bounds = np.array([self.times[upper - 1], times, self.times[upper]])
        before, now, after = self.patience.sf(bounds * (1 + _ROUNDING))
        part = np.clip((before - now) / np.maximum(before - after, 1e-300), 0, 1)
        return self.shares[upper - 1] + part * (self.shares[upper] - self.shares[upper - 1])


@dataclass(frozen=True)
class StillWaiting:
    """P(W > t): those who are `served` later than t, at whole ticks if any, and those who give up later."""

    served: GridSurvival
    gone: Gone | None
    tick: float | None

    def __call__(self, t: float) -> float:
        return float(self.at(np.array([t]))[0])

    def at(self, times: np.ndarray) -> np.ndarray:
        on_ticks = np.floor(times / self.tick * (1 + _ROUNDING)) * self.tick if self.tick else times
        giving_up = self.gone.shares[-1] - self.gone.at(times) if self.gone else 0.0
        return self.served.at(on_ticks) + giving_up
