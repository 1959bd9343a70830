"""M/M/c (Erlang C) and M/M/c+M (Erlang A), stable at any number of servers."""

import math
from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.exact.tails import TAIL_MASS, Array, geometric_terms, too_long
from queuecast.limits import MAX_STATES
from queuecast.results.stationary import Result
from queuecast.results.waits import Waits


@dataclass(frozen=True)
class _DelayTail:
    """P(W > t) when those who wait do so for an exponential time."""

    p_wait: float
    rate: float

    def __call__(self, time: float) -> float:
        return self.p_wait * math.exp(-self.rate * time)

    def inverse(self, probability: float) -> float:
        return math.log(self.p_wait / probability) / self.rate


def solve_mmc(rate: float, mean_service: float, servers: int) -> Result:
    """M/M/c: Poisson weights up to c, a geometric tail beyond, and exponential waits for those who wait."""
    offered = rate * mean_service
    load = offered / servers
    if not 0 < load < 1:
        raise QueuecastError(f"an M/M/c queue needs a load between 0 and 1, not {load:g}")
    head = np.exp(_log_weights(offered / np.arange(1, servers + 1)))
    head /= head[:-1].sum() + head[-1] / (1 - load)
    p_wait = float(head[-1] / (1 - load))
    tail = geometric_terms(head[-1:], np.array([[load]]), np.ones(1))
    drain = servers * (1 - load) / mean_service
    waits = Waits(p_wait, p_wait / drain, _DelayTail(p_wait, drain))
    return Result(np.concatenate([head[:-1], tail]), offered + rate * waits.mean, waits, "exact", 0.0)


def solve_erlang_a(rate: float, mean_service: float, servers: int, mean_patience: float) -> Result:
    """M/M/c+M at any load. Waits are times in queue over all customers, those who abandon included.

    With θ = 1 / mean_patience, P(abandon) = θ E[W]. The wait V of a customer who would never leave has
    P(V > t) = exp(λ(1 - e^(-θt))/θ - cμt) Σₖ P(N = c + k) e^(-kθt), and P(W > t) = e^(-θt) P(V > t).
    """
    capacity = servers / mean_service
    # Past the mode the weights fall as fast as a Poisson tail, and below capacity as a geometric one.
    places = max(rate - capacity, 0.0) * mean_patience + 10 * math.sqrt(rate * mean_patience) + 50
    if rate < capacity:
        places = min(places, 1 + math.log(TAIL_MASS**2) / math.log(rate / capacity))
    if places > MAX_STATES:
        raise too_long()
    counts = np.arange(servers + int(places) + 1)
    queued = np.maximum(counts - servers, 0)
    departures = (counts - queued) / mean_service + queued / mean_patience
    log_pmf = _log_weights(rate / departures[1:])
    log_pmf -= math.log(np.exp(log_pmf).sum())
    pmf = np.exp(log_pmf)

    def survival(time: float) -> float:
        spent = min(time / mean_patience, 1e3)
        exponent = -mean_patience * (rate * math.expm1(-spent) + capacity * spent) - spent
        return float(np.exp(log_pmf[servers:] - spent * queued[servers:] + exponent).sum())

    def gone(time: float) -> float:
        from scipy.integrate import quad

        return float(quad(survival, 0, min(time, 40 * mean_patience))[0] / mean_patience)

    waits = Waits(min(float(pmf[servers:].sum()), 1.0), float(pmf @ queued) / rate, survival, gone)
    length = len(pmf) - int(np.searchsorted(np.cumsum(pmf[::-1]), TAIL_MASS))
    return Result(
        pmf[:length], float(pmf @ counts), waits, "exact", 0.0, p_abandon=waits.mean / mean_patience
    )


def _log_weights(ratios: Array) -> Array:
    """log P(n) / P(mode), from the falling ratios P(n + 1) / P(n), summed outwards from the mode."""
    logs = np.log(ratios)
    mode = int((ratios >= 1).sum())
    return np.concatenate([-np.cumsum(logs[:mode][::-1])[::-1], [0.0], np.cumsum(logs[mode:])])
