"""The law of an observed sample."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import CELLS, Distribution, checked_mean
from queuecast.distributions.bursts import burst_warning
from queuecast.errors import QueuecastError, finite_array


class Empirical(Distribution):
    """Each of `samples` is equally likely, or as likely as its entry in `weights`."""

    has_density = False

    def __init__(self, samples: ArrayLike, weights: ArrayLike | None = None) -> None:
        times = finite_array(samples, "the samples", 1)
        if not len(times):
            raise QueuecastError("the sample is empty")
        if times.min() < 0:
            raise QueuecastError(f"times cannot be negative, but sample {times.argmin()} is {times.min():g}")
        shares = np.ones(len(times)) if weights is None else finite_array(weights, "the weights", 1)
        if shares.shape != times.shape or shares.min() < 0 or shares.sum() <= 0:
            raise QueuecastError("the weights must be one non-negative number for each sample, and not all 0")
        self.values, position = np.unique(times, return_inverse=True)
        self.probabilities = np.bincount(position, shares) / shares.sum()
        self.atoms, self.low = (self.values, self.probabilities), float(self.values[0])
        self.mean = checked_mean(float(self.values @ self.probabilities))
        self._in_order = times if weights is None else None

    @cached_property
    def _order_warning(self) -> str | None:
        return None if self._in_order is None else burst_warning(self._in_order)

    def log_moments(self, count: int) -> np.ndarray:
        unit, term, moments = self.values / self.mean, self.probabilities, np.empty(count)
        for index in range(count):
            term = term * unit
            moments[index] = term.sum()
        return np.log(moments)

    def _sum_above(self, terms: np.ndarray, x: ArrayLike) -> np.ndarray:
        return np.r_[terms[::-1].cumsum()[::-1], 0.0][np.searchsorted(self.values, np.asarray(x), "right")]

    def sf(self, x: ArrayLike) -> np.ndarray:
        return np.minimum(self._sum_above(self.probabilities, x), 1)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self._sum_above(self.probabilities * self.values, x)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return rng.choice(self.values, size, p=self.probabilities)

    def scaled(self, factor: float) -> Distribution:
        return Empirical(self.values * factor, self.probabilities)

    def cells(self, count: int = CELLS) -> tuple[np.ndarray, np.ndarray]:
        return (self.values, self.probabilities) if len(self.values) <= count else super().cells(count)


def gap_warnings(law: Distribution | None) -> list[str]:
    """What is lost by taking this law's sample, if it has one, as independent gaps between arrivals."""
    return [law._order_warning] if isinstance(law, Empirical) and law._order_warning else []
