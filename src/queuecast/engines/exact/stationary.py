"""The exact engine for a queue: whether it has a solution of workable size, and by which solver."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.engine import Request
from queuecast.engines.exact.birth_death import solve_erlang_a, solve_limited, solve_mmc
from queuecast.engines.exact.impatient import TooLongALine, solve_impatient
from queuecast.engines.exact.mg1 import solve_mg1
from queuecast.engines.exact.mph1 import solve_mph1
from queuecast.engines.exact.qbd import solve_qbd
from queuecast.engines.exact.servers import Group, group_servers, state_counts
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_PHASES
from queuecast.model.queue import Queue
from queuecast.results.stationary import QueueFacts, Result

MAX_LEVEL_STATES = 1200
"""States in one level. Time grows with the cube; this many take several seconds."""
MAX_STORED_RATES = 25_000_000
"""Entries in the matrices of levels 0 to c together: 200 MB."""
_CHEAP_LEVEL_STATES = 120  # some tens of milliseconds
_FEW_PHASES = 120  # with more, the transforms of M/G/1 are quicker than matrices


class _NoExactMethod(QueuecastError):
    """The message is the obstacle."""


def obstacle(queue: Queue, request: Request) -> str | None:
    """Unless it is forced, the engine takes only formulas and small chains."""
    return size_obstacle(queue, MAX_LEVEL_STATES if request.forced else _CHEAP_LEVEL_STATES)


def size_obstacle(queue: Queue, limit: int = MAX_LEVEL_STATES) -> str | None:
    """Why neither a formula nor a chain of up to `limit` states a level solves the queue."""
    try:
        if _formula(queue) is None:
            _chain(queue, limit)
    except _NoExactMethod as reason:
        return str(reason)
    return None


def solve(queues: Sequence[Queue], request: Request) -> Iterator[Result | None]:
    for queue in queues:
        try:
            yield solve_exact(queue)
        except QueuecastError as error:
            if request.forced or not isinstance(error, TooLongALine):
                raise QueuecastError(f"{queue}: {error}" if len(queues) > 1 else str(error)) from None
            yield None


def solve_exact(queue: Queue) -> Result:
    """Solve a queue that theory can solve, or say why it cannot."""
    formula = _formula(queue)
    if formula is not None:
        return formula(queue)
    arrival, groups = _chain(queue, MAX_LEVEL_STATES)
    return replace(solve_qbd(arrival, groups), station=QueueFacts(queue.rate, queue.servers, queue.services))


def _formula(queue: Queue) -> Callable[[Queue], Result] | None:
    """The solver of a queue with Poisson arrivals or finite sources, if it has one."""
    if queue.unequal or queue.batch_size is not None:
        return None
    poisson, memoryless = queue.arrival.is_exponential, queue.service.is_exponential
    # Of the times away of a finite population only the mean counts, unless they keep in step for ever.
    random_arrivals = poisson or (queue.population is not None and queue.arrival.has_density)
    if not queue.has_line:  # and where nobody waits, the same holds for service
        return solve_limited if random_arrivals else None
    if queue.patience is not None:
        known = poisson and memoryless and not isinstance(queue.patience, Moments)
        return _impatient if known else None
    if queue.self_limiting:
        return solve_limited if random_arrivals and memoryless else None
    if poisson and memoryless:
        return lambda queue: solve_mmc(queue.rate, queue.service.mean, queue.servers)
    if poisson and queue.servers == 1 and not isinstance(queue.service, Moments):
        return _single_server
    return None


def _impatient(queue: Queue) -> Result:
    assert queue.patience is not None
    if queue.patience.is_exponential and queue.most_present == math.inf:
        return solve_erlang_a(queue.rate, queue.service.mean, queue.servers, queue.patience.mean)
    return solve_impatient(queue)


def _single_server(queue: Queue) -> Result:
    phases = queue.service.phase_type(MAX_PHASES if isinstance(queue.service, PhaseType) else _FEW_PHASES)
    return solve_mg1(queue.rate, queue.service) if phases is None else solve_mph1(queue.rate, phases)


def _chain(queue: Queue, limit: int) -> tuple[PhaseType, list[Group]]:
    if not queue.classical:
        raise _NoExactMethod(
            "with patience, limited room, a finite population or unlimited servers, customers must come one "
            "by one and at random to identical servers, whose service must be exponential if anyone can wait"
        )
    arrival = _phase_type(queue.arrival, "inter-arrival", limit)
    groups = group_servers([_phase_type(law, "service", limit) for law in queue.services], queue.servers)
    phases = len(arrival.alpha)
    counts = state_counts(groups, limit // phases)
    if counts is None:
        raise _NoExactMethod(f"the Markov chain has more than {limit:,} states a level")
    if phases**2 * float(counts @ counts) > MAX_STORED_RATES:
        raise _NoExactMethod(f"the Markov chain of these {queue.servers:,} servers is too large")
    return arrival, groups


def _phase_type(law: Distribution, role: str, limit: int) -> PhaseType:
    found = law.phase_type(min(limit, MAX_PHASES))
    if found is None:
        raise _NoExactMethod(
            f"the {role} time is not phase-type (exponential, erlang, hyperexp or PhaseType) "
            f"with at most {MAX_PHASES:,} phases"
        )
    return found
