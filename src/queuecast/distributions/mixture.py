"""A random choice among laws."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import Distribution
from queuecast.distributions.phase_type import PhaseType
from queuecast.limits import MAX_PHASES


class Mixture(Distribution):
    def __init__(self, weights: ArrayLike, laws: Sequence[Distribution]) -> None:
        shares = np.asarray(weights, float)
        self.weights = shares / shares.sum()
        self.laws = tuple(laws)
        self.mean = float(self.weights @ [law.mean for law in self.laws])
        self.has_density = all(law.has_density for law in self.laws)

    def _average(self, parts: Iterable[np.ndarray]) -> np.ndarray:
        return np.asarray(sum(weight * part for weight, part in zip(self.weights, parts, strict=True)))

    def log_moments(self, count: int) -> np.ndarray:
        orders = np.arange(1, count + 1)
        parts = (np.exp(law.log_moments(count) + orders * np.log(law.mean / self.mean)) for law in self.laws)
        return np.log(self._average(parts))

    def sf(self, x: ArrayLike) -> np.ndarray:
        return self._average(law.sf(x) for law in self.laws)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self._average(law.tail_mean(x) for law in self.laws)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return self._average(law.pdf(x) for law in self.laws)

    def laplace(self, s: ArrayLike) -> np.ndarray:
        return self._average(law.laplace(s) for law in self.laws)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        branch = rng.choice(len(self.laws), size, p=self.weights)
        draws = np.empty(branch.shape)
        for index, law in enumerate(self.laws):
            chosen = branch == index
            draws[chosen] = law.sample(rng, int(chosen.sum()))
        return draws

    def scaled(self, factor: float) -> Distribution:
        return Mixture(self.weights, [law.scaled(factor) for law in self.laws])

    def phase_type(self, max_phases: int = MAX_PHASES) -> PhaseType | None:
        blocks = []
        for law in self.laws:
            block = law.phase_type(max_phases)
            if block is None:
                return None
            blocks.append(block)
            max_phases -= len(block.alpha)
        return PhaseType.from_blocks(self.weights, [(block.alpha, block.S) for block in blocks])
