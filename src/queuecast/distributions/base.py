"""What every law of a non-negative time can tell."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queuecast.errors import QueuecastError, positive
from queuecast.limits import MAX_MEAN, MAX_PHASES, MIN_MEAN

CELLS = 1024
_COARSE_GRID = np.geomspace(1e-6, 1e9, 256)


def checked_mean(mean: float) -> float:
    if not MIN_MEAN <= positive(mean, "the mean") <= MAX_MEAN:
        raise QueuecastError(f"the mean must lie between {MIN_MEAN:g} and {MAX_MEAN:g}, not {mean:g}")
    return float(mean)


class Distribution(ABC):
    """An immutable law on [0, ∞) with a positive mean and a finite variance."""

    mean: float
    low = 0.0  # no time is shorter
    has_density = True
    atoms: tuple[np.ndarray, np.ndarray] | None = None  # the values and probabilities of a discrete law

    @abstractmethod
    def log_moments(self, count: int) -> np.ndarray:
        """log E[(X/mean)^k] for k = 1..count."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> np.ndarray:
        """P(X > x)."""

    @abstractmethod
    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        """E[X; X > x]."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        """Independent draws."""

    @abstractmethod
    def scaled(self, factor: float) -> Distribution:
        """The law of factor · X."""

    @cached_property
    def scv(self) -> float:
        """The squared coefficient of variation: variance over squared mean."""
        return max(float(np.expm1(self.log_moments(2)[1])), 0.0)

    @property
    def is_exponential(self) -> bool:
        return False

    def moments(self, count: int) -> np.ndarray:
        """E[X^k] for k = 1..count."""
        return np.exp(self.log_moments(count) + np.arange(1, count + 1) * np.log(self.mean))

    def with_mean(self, mean: float) -> Distribution:
        return self.scaled(mean / self.mean)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        return 1 - self.sf(x)

    def excess(self, x: ArrayLike) -> np.ndarray:
        """E[max(X − x, 0)] for x ≥ 0, which is the integral of `sf` from x on."""
        return np.maximum(self.tail_mean(x) - np.asarray(x) * self.sf(x), 0)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        raise QueuecastError(f"{self} has no density")

    def laplace(self, s: ArrayLike) -> np.ndarray:
        """E[exp(−sX)]."""
        values, probabilities = self.cells()
        return np.exp(-np.multiply.outer(np.asarray(s, float), values)) @ probabilities

    def phase_type(self, max_phases: int = MAX_PHASES) -> Any:
        """The same law as a `PhaseType`, if it is one of at most `max_phases` phases; else None."""
        return None

    def cells(self, count: int = CELLS) -> tuple[np.ndarray, np.ndarray]:
        """The values and probabilities of at most `count` atoms that stand for this law.

        The cells are log-spaced and each atom lies at its cell's conditional mean, so the mean is exact and
        1,024 of them leave the second moment about 1e-4 of itself short. The last holds the whole tail.
        """
        grid = self.mean * _COARSE_GRID
        survival = self.sf(grid)
        matters = (survival > 1e-10) | (grid * self.tail_mean(grid) > 1e-7 * self.mean**2 * (1 + self.scv))
        low = grid[max(int(np.count_nonzero(survival > 1 - 1e-9)) - 1, 0)]
        high = grid[min(int(np.count_nonzero(matters)), len(grid) - 1)]
        edges = np.r_[0.0, np.geomspace(low, high, count - 1)]
        mass = -np.diff(np.r_[1.0, self.sf(edges[1:]), 0.0])
        moment = -np.diff(np.r_[self.mean, self.tail_mean(edges[1:]), 0.0])
        used = mass > 0
        values = np.clip(moment[used] / mass[used], edges[used], np.r_[edges[1:], 1e3 * high][used])
        probabilities = mass[used] / mass[used].sum()
        return values * (self.mean / (values @ probabilities)), probabilities

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean {self.mean:.6g}, scv {self.scv:.4g})"
