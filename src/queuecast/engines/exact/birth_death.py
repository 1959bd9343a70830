"""Queues whose count is a birth-and-death process: Erlang A, B and C, limited room and finite sources."""

import math
from dataclasses import dataclass

import numpy as np

from queuecast.distributions.named import exponential
from queuecast.engines.exact.tails import (
    TAIL_MASS,
    Array,
    geometric_terms,
    poisson_window,
    too_long,
    without_tail,
)
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_STATES
from queuecast.model.queue import Queue
from queuecast.results.stationary import QueueFacts, Result
from queuecast.results.waits import NO_WAITS, Waits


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
    pmf, station = np.concatenate([head[:-1], tail]), QueueFacts(rate, servers, [exponential(mean_service)])
    return Result(pmf, offered + rate * waits.mean, waits, "exact", 0.0, station=station)


def solve_erlang_a(rate: float, mean_service: float, servers: int, mean_patience: float) -> Result:
    """M/M/c+M at any load. Waits are times in queue over all customers, those who abandon included.

    With θ = 1 / mean_patience, P(abandon) = θ E[W]. The wait V of a customer who would never leave has
    P(V > t) = exp(λ(1 - e^(-θt))/θ - cμt) Σₖ P(N = c + k) e^(-kθt), and P(W > t) = e^(-θt) P(V > t).
    With f the density of V, the share who are served after waiting longer than t is (cμ P(V > t) - f(t))/λ.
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

    def offered_tail(time: float) -> tuple[float, float]:
        """P(V > t), and f(t) / cμ, which is the first term of its sum."""
        spent = min(time / mean_patience, 1e3)
        exponent = -mean_patience * (rate * math.expm1(-spent) + capacity * spent)
        terms = np.exp(log_pmf[servers:] - spent * queued[servers:] + exponent)
        return float(terms.sum()), float(terms[0])

    def survival(time: float) -> float:
        return offered_tail(time)[0] * math.exp(-time / mean_patience)

    def gone(time: float) -> float:
        longer, density = offered_tail(time)
        served_later = (longer - density) * capacity / rate
        return max(p_abandon - longer * math.exp(-time / mean_patience) + served_later, 0.0)

    mean_wait = float(pmf @ queued) / rate
    p_abandon, station = mean_wait / mean_patience, QueueFacts(rate, servers, [exponential(mean_service)])
    waits = Waits(min(float(pmf[servers:].sum()), 1.0), mean_wait, survival, gone)
    return Result(without_tail(pmf), float(pmf @ counts), waits, "exact", 0.0, [], p_abandon, station=station)


def solve_limited(queue: Queue) -> Result:
    """Limited room, a finite population or unlimited servers, without patience.

    One who finds c + k present waits for k + 1 departures, which come at the rate cμ.
    """
    counts = np.arange(_most_that_matter(queue) + 1)
    attempts = attempt_rates(queue, counts)
    log_pmf = _log_weights(attempts[:-1] * queue.service.mean / np.minimum(counts[1:], queue.servers))
    pmf = np.exp(log_pmf) / np.exp(log_pmf).sum()
    found, p_block, station = as_arrivals_find(queue, pmf, attempts)
    waits = NO_WAITS
    if queue.has_line and len(found) > queue.servers:
        longer = found[queue.servers :][::-1].cumsum()[::-1]  # the share who need more than k departures
        speed = queue.servers / queue.service.mean

        def survival(time: float) -> float:
            departures, chances = poisson_window(speed * time, len(longer))
            return float(chances @ longer[departures])

        waits = Waits(min(float(longer[0]), 1.0), float(longer.sum()) / speed, survival)
    return Result(without_tail(pmf), float(pmf @ counts), waits, "exact", 0.0, [], 0.0, p_block, station)


def attempt_rates(queue: Queue, counts: Array) -> Array:
    """The rate at which customers come while so many are present, whether or not there is room."""
    away = np.ones(len(counts)) if queue.population is None else queue.population - counts
    return away / queue.arrival.mean


def as_arrivals_find(queue: Queue, pmf: Array, attempts: Array) -> tuple[Array, float, QueueFacts]:
    """The law of the count that an admitted customer finds, the share turned away, and the station."""
    flows = pmf * attempts
    rate, blocked = float(flows.sum()), 0.0
    if len(pmf) - 1 == queue.capacity:
        blocked, flows[-1] = float(flows[-1]), 0.0
    return flows / flows.sum(), blocked / rate, QueueFacts(rate, queue.servers, queue.services)


def _most_that_matter(queue: Queue) -> int:
    """The highest count, or one past which next to nothing lies."""
    if queue.most_present < math.inf:
        return int(queue.most_present)
    most = queue.offered_load + 10 * math.sqrt(queue.offered_load) + 50
    if most > MAX_STATES:
        raise too_long()
    return int(most)


def _log_weights(ratios: Array) -> Array:
    """log P(n) / P(mode), from the falling ratios P(n + 1) / P(n), summed outwards from the mode."""
    logs = np.log(ratios)
    mode = int((ratios >= 1).sum())
    return np.concatenate([-np.cumsum(logs[:mode][::-1])[::-1], [0.0], np.cumsum(logs[mode:])])
