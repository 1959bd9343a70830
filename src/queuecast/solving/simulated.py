"""`simulate`: a simulated answer whose error includes what moments leave unknown."""

from dataclasses import replace
from typing import overload

from queuecast.engines.simulation.stationary import FULL, ROUGH, Effort, run_queue
from queuecast.errors import QueuecastError, random_generator
from queuecast.model.network import QueueingNetwork
from queuecast.model.queue import Queue
from queuecast.results.network import NetworkResult
from queuecast.results.stationary import Result
from queuecast.solving.network import solve_layout
from queuecast.solving.shapes import with_unknown_shape


@overload
def simulate(queue: Queue, customers: int | None = ..., seed: int | None = ...) -> Result: ...
@overload
def simulate(
    queue: QueueingNetwork, customers: int | None = ..., seed: int | None = ...
) -> NetworkResult: ...
def simulate(
    queue: Queue | QueueingNetwork, customers: int | None = None, seed: int | None = None
) -> Result | NetworkResult:
    """Simulate `customers` after a warm-up.

    By default the run goes on until the mean wait is known to 1%, or for some seconds at most. The result's
    `error` and interval come from 64 batch means. A seed gives the same answer on any number of cores, and
    memory does not grow with the length of the run.
    """
    if isinstance(queue, QueueingNetwork):
        return solve_layout(queue.layout, "simulate", seed, customers)
    if not isinstance(queue, Queue):
        raise QueuecastError(f"simulate takes a qc.Queue or a qc.QueueingNetwork, not {type(queue).__name__}")
    return simulate_with(queue, FULL if customers is None else Effort.of(customers), seed)


def simulate_with(queue: Queue, effort: Effort, seed: int | None) -> Result:
    rng = random_generator(seed)
    result = run_queue(queue, effort, rng)
    if not queue.fit_warnings():
        return result
    brief = replace(
        ROUGH, first=min(effort.first, ROUGH.first), precision=max(effort.precision, ROUGH.precision)
    )
    return with_unknown_shape(result, queue, lambda rival: run_queue(rival, brief, rng))
