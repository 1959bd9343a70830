"""The law of the time in queue."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Waits:
    """Waits over all customers, those who do not wait included. `survival(t)` is P(W > t).

    `gone(t)` is the share who give up within t, if any do.
    """

    p_wait: float
    mean: float
    survival: Callable[[float], float]
    gone: Callable[[float], float] | None = None

    def quantile(self, q: float) -> float:
        """The least t with P(W ≤ t) ≥ q."""
        if 1 - q >= self.p_wait or self.mean <= 0:
            return 0.0
        if hasattr(self.survival, "inverse"):
            return float(self.survival.inverse(1 - q))
        low, high = 0.0, self.mean / self.p_wait
        while self.survival(high) > 1 - q:
            low, high = high, 2 * high
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.survival(middle) > 1 - q else (low, middle)
        return high


@dataclass(frozen=True)
class GridSurvival:
    """P(W > t), known at rising `times` from 0, with a constant hazard between them and past the last."""

    times: np.ndarray
    log_survival: np.ndarray

    def _last_hazard(self) -> float:
        drop = self.log_survival[-2] - self.log_survival[-1]
        return float(max(drop, 1e-12) / (self.times[-1] - self.times[-2]))

    def __call__(self, t: float) -> float:
        beyond = max(t - self.times[-1], 0.0) * self._last_hazard()
        return float(np.exp(np.interp(t, self.times, self.log_survival) - beyond))

    def inverse(self, probability: float) -> float:
        level = np.log(probability)
        beyond = max(self.log_survival[-1] - level, 0.0) / self._last_hazard()
        return float(np.interp(-level, -self.log_survival, self.times) + beyond)
