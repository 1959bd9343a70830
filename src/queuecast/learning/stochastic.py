"""The estimator of Dieleman, Heidergott and Peng (2019): stochastic approximation on a simulated score."""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.learning.wait_likelihood import Steps

_BLOCK = 2**15  # draws held at once; they stay in the cache
_GAIN = 0.3
_NUDGE = 1e-5


def simulated_score(
    steps: Steps,
    service: Distribution,
    arrival: Distribution,
    rate: float,
    draws: int,
    rng: np.random.Generator,
) -> float:
    """The derivative of the log-likelihood in the rate, from `draws` simulated times for each step.

    This is equation 7 of the paper, and equation 8 if `arrival`, which has mean 1, is exponential. Each term
    is a weighted mean of the score of an inter-arrival time. A step that no draw can explain adds nothing.
    """
    total, rows = 0.0, max(_BLOCK // draws, 1)
    for waited in (True, False):
        sizes = steps.sizes[steps.waited == waited]
        for first in range(0, len(sizes), rows):
            block = sizes[first : first + rows, None]
            needed = rate * (service.sample(rng, (len(block), draws)) - block)
            if waited:
                gaps = np.abs(needed)
                weights = (needed > 0) * (np.exp(-gaps) if arrival.is_exponential else arrival.pdf(gaps))
            else:
                gaps = arrival.sample(rng, needed.shape)
                weights = gaps >= needed
            sums = weights.sum(axis=1)
            scores = (weights * _log_rate_score(arrival, gaps)).sum(axis=1)
            total += float((scores[sums > 0] / sums[sums > 0]).sum())
    return total / rate


def _log_rate_score(arrival: Distribution, gaps: np.ndarray) -> np.ndarray:
    """∂ log(λ g(λx)) / ∂ log λ at λx = `gaps`, for the unit-mean density g."""
    if arrival.is_exponential:
        return 1 - gaps
    above, below = (np.log(np.maximum(arrival.pdf(gaps * (1 + h)), 1e-300)) for h in (_NUDGE, -_NUDGE))
    return 1 + (above - below) / (2 * _NUDGE)


def has_smooth_density(arrival: Distribution) -> bool:
    """Whether the score has mean 0, as equation 5 assumes. It has not if the density jumps."""
    gaps, probabilities = arrival.cells()
    scores = _log_rate_score(arrival, gaps)
    return bool(abs(probabilities @ scores) < 0.02 * np.sqrt(probabilities @ scores**2))


def approximation_path(
    steps: Steps,
    service: Distribution,
    arrival: Distribution,
    rng: np.random.Generator,
    start: float,
    iterations: int,
    draws: int,
    step_size: float | None = None,
) -> np.ndarray:
    """The iterates of λ ← λ + ε · score, each held within a factor 2 of the one before.

    The paper fixes ε = `step_size`, which suits one time unit and sample size. Without it, ε is a fraction of
    the variance that the estimate would have if the inter-arrival times were seen.
    """
    path, rate = np.empty(iterations), start
    for iteration in range(iterations):
        epsilon = step_size or _GAIN * min(arrival.scv, 1) * rate**2 / len(steps.sizes)
        moved = rate + epsilon * simulated_score(steps, service, arrival, rate, draws, rng)
        path[iteration] = rate = min(max(moved, rate / 2), rate * 2)
    return path
