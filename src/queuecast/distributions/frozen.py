"""Frozen `scipy.stats` distributions as laws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, stats

from queuecast.distributions import named
from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.errors import QueuecastError

_FAMILIES: dict[str, Callable[[float, float], Distribution]] = {
    "expon": named.Gamma,
    "gamma": named.Gamma,
    "erlang": named.Gamma,
    "chi2": named.Gamma,
    "lognorm": named.Lognormal,
    "weibull_min": named.Weibull,
}
_GRID = np.geomspace(1e-9, 1e12, 2**14)


def from_scipy(frozen: Any) -> Distribution:
    """A named law if `frozen` is one, so that exact methods recognise it; otherwise a wrapper."""
    name = f"scipy.stats.{frozen.dist.name}"
    low, high = frozen.support()
    if np.ndim(low) or np.isnan(low):
        raise QueuecastError(f"the parameters of {name} must be valid single numbers")
    if low < 0:
        raise QueuecastError(
            f"times cannot be negative, but this {name} reaches down to {low:g}; truncate it at 0"
        )
    mean, variance = (float(value) for value in frozen.stats("mv"))
    if not (mean > 0 and np.isfinite(variance)):
        raise QueuecastError(f"this {name} needs a positive mean and a finite variance")
    if isinstance(frozen.dist, stats.rv_discrete):
        last = min(high, frozen.isf(1e-15))
        if not last - low < 1e7:
            raise QueuecastError(f"this {name} has too many values; pass a sample of it as qc.Empirical")
        values = np.arange(low, last + 1)
        return Empirical(values, frozen.pmf(values))
    if frozen.dist.name == "uniform":
        return named.Uniform(float(low), float(high))
    if low == 0 and frozen.dist.name in _FAMILIES:
        return _FAMILIES[frozen.dist.name](mean, float(f"{variance / mean**2:.13g}"))
    return _Frozen(frozen, mean, variance / mean**2, 1.0)


class _Frozen(Distribution):
    """`factor` times a continuous scipy law, whose integrals are taken over its survival function."""

    def __init__(self, frozen: Any, mean: float, scv: float, factor: float) -> None:
        self._frozen, self._factor = frozen, factor
        self.mean, self.scv, self.low = mean, scv, factor * float(frozen.support()[0])
        self._survival = self.sf(mean * _GRID)
        backwards = integrate.cumulative_trapezoid(self._survival[::-1], -_GRID[::-1], initial=0)
        self._excess = backwards[::-1] / backwards[-1]  # E[(X/mean − x)⁺]

    def log_moments(self, count: int) -> np.ndarray:
        logs = [0.0, float(np.log1p(self.scv))]
        for order in range(3, count + 1):
            integrand = order * _GRID**order * self._survival
            converges = integrand[-1] < 1e-3 * integrand.max()
            logs.append(np.log(np.trapezoid(integrand, np.log(_GRID))) if converges else np.inf)
        return np.array(logs[:count])

    def sf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            survival = self._frozen.sf(np.divide(x, self._factor))
        # Far in the tail some of scipy's formulas cancel to NaN, where the truth is 0.
        return np.asarray(np.nan_to_num(survival))

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        times = np.maximum(x, 0.0)
        return times * self.sf(times) + self.mean * np.interp(times / self.mean, _GRID, self._excess)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return np.asarray(self._frozen.pdf(np.divide(x, self._factor))) / self._factor

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return self._factor * np.asarray(self._frozen.rvs(size, random_state=rng))

    def scaled(self, factor: float) -> Distribution:
        return _Frozen(self._frozen, self.mean * factor, self.scv, self._factor * factor)

    def __repr__(self) -> str:
        return f"scipy.stats.{self._frozen.dist.name}(mean {self.mean:.6g}, scv {self.scv:.4g})"
