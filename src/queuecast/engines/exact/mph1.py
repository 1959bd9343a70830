"""M/PH/1, where the matrix-geometric solution is explicit.

For arrival rate λ and service PH(α, S) with load ρ (Neuts' solution):
P(N = n) = (1 - ρ) α Rⁿ 1 with R = λ (λI - λ1α - S)⁻¹, and P(W > t) = β exp((S + sβ) t) 1 with
β = λα(-S)⁻¹ and exit rates s = -S1.
"""

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.exact.mg1 import pollaczek_khinchine
from queuecast.engines.exact.tails import Array, ExponentialTail, geometric_terms
from queuecast.results.stationary import QueueFacts, Result
from queuecast.results.waits import Waits


def solve_mph1(rate: float, law: PhaseType) -> Result:
    """Number in the system and waits, for Poisson arrivals at `rate` and a load below 1."""
    ones = np.ones(len(law.alpha))
    load = rate * law.mean
    ratio = np.linalg.inv(np.eye(len(ones)) - law.alpha - law.S / rate)
    pmf = geometric_terms((1 - load) * law.alpha, ratio, ones)
    mean_wait = pollaczek_khinchine(rate, law)
    waits = Waits(load, mean_wait, _wait_tail(rate, law))
    return Result(pmf, load + rate * mean_wait, waits, "exact", 0.0, station=QueueFacts(rate, 1, [law]))


def wait_survival_doubling(rate: float, law: PhaseType, first_times: ArrayLike, doublings: int) -> Array:
    """P(W > t · 2^k) for k = 0, ..., doublings - 1 (rows) and each t in `first_times` (columns)."""
    return _wait_tail(rate, law).at(np.outer(2.0 ** np.arange(doublings), np.asarray(first_times)))


def _wait_tail(rate: float, law: PhaseType) -> ExponentialTail:
    ladder_start = rate * np.linalg.solve(-law.S.T, law.alpha)
    return ExponentialTail(ladder_start, law.S - np.outer(law.S.sum(axis=1), ladder_start))
