"""Decides whether a queue has an exact solution of workable size, and picks the solver."""

from typing import NamedTuple

from queuecast.distributions.base import Distribution
from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import QueuecastError
from queuecast.exact.birth_death import solve_mmc
from queuecast.exact.mph1 import solve_mph1
from queuecast.exact.qbd import solve_qbd
from queuecast.exact.servers import Group, group_servers, state_counts
from queuecast.limits import MAX_PHASES
from queuecast.results.stationary import Result
from queuecast.systems.queue import Queue

MAX_LEVEL_STATES = 1200
"""States in one level. Time grows with the cube; this many take several seconds."""
MAX_STORED_RATES = 25_000_000
"""Entries in the matrices of levels 0 to c together: 200 MB."""


class _Chain(NamedTuple):
    arrival: PhaseType
    groups: list[Group]
    size: int


class _NoExactMethod(QueuecastError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"no exact method applies: {reason}; use method 'auto' or 'simulate'")


def exact_size(queue: Queue, limit: int = MAX_LEVEL_STATES) -> int | None:
    """States in the largest level of the queue's chain, and 1 for M/M/c.

    None if `solve_exact` would refuse the queue, or the chain has more than `limit` states a level.
    """
    try:
        return 1 if _is_mmc(queue) else _chain(queue, limit).size
    except _NoExactMethod:
        return None


def solve_exact(queue: Queue) -> Result:
    """Solve a queue with phase-type times and no patience, or say why that cannot be done."""
    rate = 1 / queue.arrival.mean
    if _is_mmc(queue):
        return solve_mmc(rate, queue.service.mean, queue.servers)
    arrival, groups, _ = _chain(queue, MAX_LEVEL_STATES)
    if queue.servers == 1 and queue.arrival.is_exponential:
        return solve_mph1(rate, groups[0].law)
    return solve_qbd(arrival, groups)


def _is_mmc(queue: Queue) -> bool:
    plain = queue.patience is None and not queue.unequal
    return plain and queue.arrival.is_exponential and queue.service.is_exponential


def _chain(queue: Queue, limit: int) -> _Chain:
    if queue.patience is not None:
        raise _NoExactMethod("customers may abandon")
    arrival = _phase_type(queue.arrival, "inter-arrival", limit)
    groups = group_servers([_phase_type(law, "service", limit) for law in queue.services], queue.servers)
    phases = len(arrival.alpha)
    counts = state_counts(groups, limit // phases)
    if counts is None:
        raise _NoExactMethod(f"the Markov chain has more than {limit:,} states a level")
    if phases**2 * float(counts @ counts) > MAX_STORED_RATES:
        raise _NoExactMethod(f"the Markov chain of these {queue.servers:,} servers is too large")
    return _Chain(arrival, groups, phases * int(counts.max()))


def _phase_type(law: Distribution, role: str, limit: int) -> PhaseType:
    found = law.phase_type(min(limit, MAX_PHASES))
    if found is None:
        raise _NoExactMethod(
            f"the {role} time is not phase-type (exponential, erlang, hyperexp or PhaseType) "
            f"with at most {MAX_PHASES:,} phases"
        )
    return found
