"""The law of the time in queue."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

Tail = Callable[[float], float]
"""A share as a function of time. It may also have `at`, for an array of times, and `inverse`."""


@dataclass(frozen=True)
class Waits:
    """Waits over all who are admitted, those who do not wait included. `survival(t)` is P(W > t).

    `gone(t)` is the share who give up within t, if any do. `interval` is the 95% interval of an estimated
    mean. `steps` has a row for each atom of the waits of those who are served, as `with_atoms` gives them.
    """

    p_wait: float
    mean: float
    survival: Tail
    gone: Tail | None = None
    interval: tuple[float, float] | None = None
    steps: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))

    def quantile(self, q: float) -> float:
        """The least t with P(W ≤ t) ≥ q."""
        if 1 - q >= self.p_wait or self.mean <= 0:
            return 0.0
        if hasattr(self.survival, "inverse"):
            return float(self.survival.inverse(1 - q))
        return falling_to(self.survival, 1 - q, self.mean / self.p_wait)


NO_WAITS = Waits(0.0, 0.0, lambda _time: 0.0)


def falling_to(survival: Tail, share: float, guess: float) -> float:
    """The least time at which `survival` is at most `share`, to ten digits so that atoms come out whole."""
    low, high = 0.0, guess
    if survival(low) <= share:
        return low
    while survival(high) > share and high < math.inf:
        low, high = high, 2 * high
    while high - low > 1e-11 * high > 0:
        middle = (low + high) / 2
        low, high = (middle, high) if survival(middle) > share else (low, middle)
    return _ten_digits(high)


def _ten_digits(time: float) -> float:
    return float(f"{time:.10g}")


def tail_at(tail: Tail, times: np.ndarray) -> np.ndarray:
    return tail.at(times) if hasattr(tail, "at") else np.array([tail(time) for time in times])


@dataclass(frozen=True)
class GridSurvival:
    """P(W > t), known at rising `times` from 0, with a constant hazard between them and past the last."""

    times: np.ndarray
    log_survival: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, survival: np.ndarray) -> "GridSurvival":
        return cls(times, np.log(np.maximum(survival, 1e-300)))

    def _last_hazard(self) -> float:
        drop = self.log_survival[-2] - self.log_survival[-1]
        return float(max(drop, 1e-12) / (self.times[-1] - self.times[-2]))

    def __call__(self, t: float) -> float:
        return float(self.at(t))

    def at(self, times: np.ndarray | float) -> np.ndarray:
        beyond = np.maximum(times - self.times[-1], 0.0) * self._last_hazard()
        return np.exp(np.interp(times, self.times, self.log_survival) - beyond)

    def inverse(self, probability: float) -> float:
        level = np.log(probability)
        beyond = max(self.log_survival[-1] - level, 0.0) / self._last_hazard()
        return _ten_digits(np.interp(-level, -self.log_survival, self.times) + beyond)
