"""Waits that are known on a grid of times, for customers who may give up."""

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
    """P(W > t): those who are `served` later than t, and those who give up later."""

    served: GridSurvival
    gone: Gone

    def __call__(self, t: float) -> float:
        return float(self.at(np.array([t]))[0])

    def at(self, times: np.ndarray) -> np.ndarray:
        some_still_patient = self.gone.patience.sf(times * (1 + _ROUNDING)) > 0
        return (self.served.at(times) + self.gone.shares[-1] - self.gone.at(times)) * some_still_patient
