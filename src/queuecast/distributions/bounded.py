"""Named laws with a least value of their own: triangular, truncated normal and Pareto."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queuecast.distributions.base import Distribution, checked_mean
from queuecast.distributions.named import Size, checked_scv
from queuecast.errors import QueuecastError, finite, positive

_REACH = 12  # standard deviations beyond which a normal law has nothing that matters
_MOST_CUT = 5  # standard deviations into a normal law's tail at which the part that is kept may start


def _log_moments(law: Distribution, pieces: list[tuple[float, float]], count: int) -> np.ndarray:
    """By Gaussian quadrature over pieces on which the density is smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    values = np.concatenate([(low + high + (high - low) * nodes) / 2 for low, high in pieces])
    masses = np.concatenate([(high - low) * weights for low, high in pieces]) * law.pdf(values)
    return np.log((values / law.mean) ** np.arange(1, count + 1)[:, None] @ masses / masses.sum())


class Triangular(Distribution):
    def __init__(self, low: float, mode: float, high: float) -> None:
        self.low, self.mode, self.high = finite(low, "low"), finite(mode, "mode"), finite(high, "high")
        if not 0 <= low <= mode <= high or low == high:
            raise QueuecastError(
                f"a triangular law needs 0 <= low <= mode <= high and low < high, not {low:g}, {mode:g}, "
                f"{high:g}"
            )
        self.mean = checked_mean((low + mode + high) / 3)

    def _sides(self, x: ArrayLike, power: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether x is before the mode, and a power of its distance from each end over that side's area."""
        times, width = np.clip(x, self.low, self.high), self.high - self.low
        rising = np.minimum(times - self.low, self.mode - self.low) ** power / (self.mode - self.low or 1)
        falling = np.minimum(self.high - times, self.high - self.mode) ** power / (self.high - self.mode or 1)
        return np.less(x, self.mode), rising / width, falling / width

    def log_moments(self, count: int) -> np.ndarray:
        return _log_moments(self, [(self.low, self.mode), (self.mode, self.high)], count)

    def sf(self, x: ArrayLike) -> np.ndarray:
        before, rising, falling = self._sides(x, 2)
        return np.where(before, 1 - rising, falling)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        before, rising, falling = self._sides(x, 3)
        times = np.clip(x, 0.0, self.high)
        return times * self.sf(x) + np.where(before, self.mean - times + rising / 3, falling / 3)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        before, rising, falling = self._sides(x, 1)
        return 2 * np.where(before, rising, falling)

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.triangular(self.low, self.mode, self.high, size)

    def scaled(self, factor: float) -> Distribution:
        return Triangular(self.low * factor, self.mode * factor, self.high * factor)

    def __repr__(self) -> str:
        return f"triangular(low={self.low:.12g}, mode={self.mode:.12g}, high={self.high:.12g})"


class TruncatedNormal(Distribution):
    """The part from `low` to `high` of a normal law with mean `centre` and standard deviation `sd`."""

    def __init__(self, centre: float, sd: float, low: float = 0.0, high: float = math.inf) -> None:
        self.centre, self.sd = positive(centre, "the mean"), positive(sd, "sd")
        self.low, self.high = low, high
        checked_scv((sd / centre) ** 2)
        if not 0 <= finite(low, "low") < high:
            raise QueuecastError(f"a normal law needs 0 <= low < high, not low={low:g} and high={high:g}")
        if max(low - centre, centre - high) > _MOST_CUT * sd:
            raise QueuecastError(f"next to nothing of this normal law lies between {low:g} and {high:g}")
        self._kept = float(self._beyond(low))
        self.mean = checked_mean(float(self.tail_mean(low)))

    def _score(self, x: ArrayLike) -> np.ndarray:
        return np.clip((np.clip(x, self.low, self.high) - self.centre) / self.sd, -3 * _REACH, 3 * _REACH)

    def _beyond(self, x: ArrayLike) -> np.ndarray:
        return special.ndtr(-self._score(x)) - special.ndtr(-self._score(self.high))

    def _height(self, x: ArrayLike) -> np.ndarray:
        return np.exp(-(self._score(x) ** 2) / 2) / math.sqrt(2 * math.pi) / self._kept

    def log_moments(self, count: int) -> np.ndarray:
        reach = _REACH * self.sd
        return _log_moments(
            self, [(max(self.low, self.centre - reach), min(self.high, self.centre + reach))], count
        )

    def sf(self, x: ArrayLike) -> np.ndarray:
        return self._beyond(x) / self._kept

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.centre * self.sf(x) + self.sd * (self._height(x) - self._height(self.high))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return (np.greater_equal(x, self.low) & np.less_equal(x, self.high)) * self._height(x) / self.sd

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        beyond = special.ndtr(-self._score(self.high)) + self._kept * rng.random(size)
        return np.clip(self.centre - self.sd * special.ndtri(beyond), self.low, self.high)

    def scaled(self, factor: float) -> Distribution:
        return TruncatedNormal(*(factor * time for time in (self.centre, self.sd, self.low, self.high)))

    def __repr__(self) -> str:
        high = f", high={self.high:.12g}" if self.high < math.inf else ""
        return f"normal(mean={self.centre:.12g}, sd={self.sd:.12g}, low={self.low:.12g}{high})"


class Pareto(Distribution):
    """P(X > x) = (low / x)^alpha from `low` on."""

    def __init__(self, mean: float, alpha: float) -> None:
        if finite(alpha, "alpha") <= 2:
            raise QueuecastError(
                f"a Pareto law has a finite variance only if alpha is above 2, not {alpha:g}"
            )
        self.mean, self.alpha = checked_mean(mean), float(alpha)
        self.scv = checked_scv(1 / (alpha * (alpha - 2)))
        self.low = mean * (alpha - 1) / alpha

    def log_moments(self, count: int) -> np.ndarray:
        orders = np.arange(1, count + 1)
        with np.errstate(divide="ignore"):
            return orders * math.log(self.low / self.mean) - np.log(np.maximum(1 - orders / self.alpha, 0))

    def sf(self, x: ArrayLike) -> np.ndarray:
        return (self.low / np.maximum(x, self.low)) ** self.alpha

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.mean * (self.low / np.maximum(x, self.low)) ** (self.alpha - 1)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return np.greater_equal(x, self.low) * self.alpha * self.sf(x) / np.maximum(x, self.low)

    def sample(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return self.low * (1 + rng.pareto(self.alpha, size))

    def scaled(self, factor: float) -> Distribution:
        return Pareto(self.mean * factor, self.alpha)

    def __repr__(self) -> str:
        return f"pareto(mean={self.mean:.12g}, alpha={self.alpha:.12g})"
