"""The named families, each given by its mean and squared coefficient of variation (SCV)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queuecast.distributions.base import Distribution, checked_mean
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import QueuecastError, finite, whole
from queuecast.limits import MAX_PHASES, MAX_SCV, MIN_SCV

Size = int | tuple[int, ...]

# Trapezoid rules for Laplace transforms: over a standard normal, and over the log of a unit exponential.
_NORMAL = np.linspace(-8, 8, 81)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()
_GUMBEL = np.linspace(-24, 3.6, 231)
_GUMBEL_WEIGHTS = np.exp(_GUMBEL - np.exp(_GUMBEL)) / np.exp(_GUMBEL - np.exp(_GUMBEL)).sum()


def checked_scv(scv: float) -> float:
    if not MIN_SCV <= finite(scv, "scv") <= MAX_SCV:
        hint = "; for constant times write deterministic(mean=...)" if 0 <= scv < MIN_SCV else ""
        raise QueuecastError(f"scv must be positive, from {MIN_SCV:g} to {MAX_SCV:g}, not {scv:g}{hint}")
    return float(scv)


class _Family(Distribution):
    def __init__(self, mean: float, scv: float) -> None:
        self.mean = checked_mean(mean)
        self.scv = checked_scv(scv)

    def scaled(self, factor: float) -> Distribution:
        return type(self)(self.mean * factor, self.scv)

    def _unit(self, x: ArrayLike) -> np.ndarray:
        return np.maximum(np.asarray(x, float), 0) / self.mean

    def __repr__(self) -> str:
        if self.is_exponential:
            return f"exponential(mean={self.mean:.12g})"
        return f"{type(self).__name__.lower()}(mean={self.mean:.12g}, scv={self.scv:.12g})"


class Gamma(_Family):
    """Shape 1/scv. With a whole shape it is Erlang, and so phase-type."""

    @property
    def is_exponential(self) -> bool:
        return self.scv == 1

    def log_moments(self, count: int) -> np.ndarray:
        return np.log1p(self.scv * np.arange(count)).cumsum()

    def sf(self, x: ArrayLike) -> np.ndarray:
        return special.gammaincc(1 / self.scv, self._unit(x) / self.scv)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.mean * special.gammaincc(1 / self.scv + 1, self._unit(x) / self.scv)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        shape, y = 1 / self.scv, self._unit(x) / self.scv
        density = np.exp(special.xlogy(shape - 1, y) - y - math.lgamma(shape)) * shape / self.mean
        return np.where(np.less(x, 0), 0.0, density)

    def laplace(self, s: ArrayLike) -> np.ndarray:
        return np.exp(-np.log1p(np.asarray(s, float) * (self.mean * self.scv)) / self.scv)

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.gamma(1 / self.scv, self.mean * self.scv, size)

    def phase_type(self, max_phases: int = MAX_PHASES) -> PhaseType | None:
        k = round(1 / self.scv)
        if not 1 <= k <= max_phases or abs(k * self.scv - 1) > 1e-11:
            return None
        return PhaseType(np.eye(1, k)[0], (np.eye(k, k, 1) - np.eye(k)) * k / self.mean)


class Lognormal(_Family):
    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p(self.scv))

    def _score(self, x: ArrayLike) -> np.ndarray:
        return np.log(np.maximum(self._unit(x), 1e-300)) / self._sigma + self._sigma / 2

    def log_moments(self, count: int) -> np.ndarray:
        return math.log1p(self.scv) * np.arange(count).cumsum()

    def sf(self, x: ArrayLike) -> np.ndarray:
        return special.ndtr(-self._score(x))

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.mean * special.ndtr(self._sigma - self._score(x))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        normal = np.exp(-(self._score(x) ** 2) / 2) / math.sqrt(2 * math.pi)
        return normal / (self._sigma * np.maximum(x, 1e-300))

    def laplace(self, s: ArrayLike) -> np.ndarray:
        values = self.mean * np.exp(self._sigma * _NORMAL - self._sigma**2 / 2)
        return np.exp(-np.multiply.outer(np.asarray(s, float), values)) @ _NORMAL_WEIGHTS

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return self.mean * rng.lognormal(-(self._sigma**2) / 2, self._sigma, size)


@lru_cache(maxsize=4096)
def _weibull_power(scv: float) -> float:
    """The p = 1/shape that solves Γ(1 + 2p) / Γ(1 + p)² = 1 + scv, by bisection."""
    low, high = 0.0, 16.0
    for _ in range(56):
        middle = (low + high) / 2
        if math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) < math.log1p(scv):
            low = middle
        else:
            high = middle
    return high


class Weibull(_Family):
    """X = scale · E^power for a unit exponential E."""

    def __init__(self, mean: float, scv: float) -> None:
        super().__init__(mean, scv)
        self._power = _weibull_power(self.scv)
        self._scale = self.mean / math.gamma(1 + self._power)

    def _hazard(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.minimum((np.maximum(x, 0.0) / self._scale) ** (1 / self._power), 1e4)

    def log_moments(self, count: int) -> np.ndarray:
        orders = np.arange(1, count + 1)
        logs = special.gammaln(1 + orders * self._power)
        return logs - orders * logs[0]

    def sf(self, x: ArrayLike) -> np.ndarray:
        return np.exp(-self._hazard(x))

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.mean * special.gammaincc(1 + self._power, self._hazard(x))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        hazard = self._hazard(x)
        return hazard * np.exp(-hazard) / (self._power * np.maximum(x, 1e-300))

    def laplace(self, s: ArrayLike) -> np.ndarray:
        values = self._scale * np.exp(self._power * _GUMBEL)
        return np.exp(-np.multiply.outer(np.asarray(s, float), values)) @ _GUMBEL_WEIGHTS

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return self._scale * rng.weibull(1 / self._power, size)


class Uniform(Distribution):
    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = finite(low, "low"), finite(high, "high")
        if not 0 <= self.low < self.high:
            raise QueuecastError(f"a uniform law needs 0 <= low < high, not low={low:g} and high={high:g}")
        self.mean = checked_mean((self.low + self.high) / 2)

    def log_moments(self, count: int) -> np.ndarray:
        orders = np.arange(1, count + 1)
        series = np.cumsum((self.low / self.high) ** np.arange(count + 1))[1:]
        return orders * math.log(self.high / self.mean) + np.log(series / (orders + 1))

    def sf(self, x: ArrayLike) -> np.ndarray:
        return np.clip((self.high - np.asarray(x, float)) / (self.high - self.low), 0, 1)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.sf(x) * (np.maximum(x, self.low) + self.high) / 2

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return (np.greater_equal(x, self.low) & np.less_equal(x, self.high)) / (self.high - self.low)

    def laplace(self, s: ArrayLike) -> np.ndarray:
        rate = np.asarray(s, float)
        return np.exp(-rate * self.low) * special.exprel(-rate * (self.high - self.low))

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.uniform(self.low, self.high, size)

    def scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)

    def __repr__(self) -> str:
        return f"uniform(low={self.low:.12g}, high={self.high:.12g})"


class Deterministic(Empirical):
    def __init__(self, mean: float) -> None:
        super().__init__([checked_mean(mean)])

    def scaled(self, factor: float) -> Distribution:
        return Deterministic(self.mean * factor)

    def __repr__(self) -> str:
        return f"deterministic(mean={self.mean:.12g})"


class _Hyperexponential(Mixture):
    """Two exponential branches that each carry half of the mean."""

    def __init__(self, mean: float, scv: float) -> None:
        p = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
        super().__init__([p, 1 - p], [exponential(mean / (2 * p)), exponential(mean / (2 * (1 - p)))])
        self.scv = scv

    def scaled(self, factor: float) -> Distribution:
        return _Hyperexponential(self.mean * factor, self.scv)

    def __repr__(self) -> str:
        return f"hyperexp(mean={self.mean:.12g}, scv={self.scv:.12g})"


def exponential(mean: float) -> Distribution:
    return Gamma(mean, 1.0)


def erlang(mean: float, k: float) -> Distribution:
    return Gamma(mean, 1 / whole(k, "k", 1, 10**6))


def hyperexp(mean: float, scv: float) -> Distribution:
    if checked_scv(scv) < 1:
        raise QueuecastError(f"a hyperexponential law has scv of at least 1, not {scv:g}; try gamma")
    return exponential(mean) if scv == 1 else _Hyperexponential(checked_mean(mean), float(scv))
