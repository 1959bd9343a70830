"""`solve` and `simulate`: the steady state of a queue or a queueing network."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, overload

from queuecast.distributions.empirical import gap_warnings
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.model.operation import Operation
from queuecast.model.queue import Queue
from queuecast.model.schedule import Schedule
from queuecast.results.network import NetworkResult
from queuecast.results.stationary import Result
from queuecast.solving.choice import answer


@overload
def solve(  # type: ignore[overload-overlap]
    queue: Queue, method: str = ..., seed: int | None = ..., models: PathLike | None = ...
) -> Result: ...
@overload
def solve(
    queue: Operation, method: str = ..., seed: int | None = ..., models: PathLike | None = ...
) -> NetworkResult: ...
def solve(
    queue: Operation,
    method: str = "auto",
    seed: int | None = None,
    models: PathLike | None = None,
) -> Result | NetworkResult:
    """The distribution of the number in the system, and of the wait; or the figures of a queueing network.

    "auto" is exact where that is cheap. Otherwise it takes a neural model's answer if the queue lies in its
    domain and the answer passes its checks, and else it simulates. `seed` makes a simulation repeatable, and
    `models` is a folder of your own neural models.
    """
    return solve_many([queue], method, seed, models)[0]


def solve_many(
    queues: Iterable[Operation], method: str = "auto", seed: int | None = None, models: PathLike | None = None
) -> list[Any]:
    """`solve` for each model, with the neural models run in batches. Every simulation starts from `seed`."""
    if not isinstance(queues, Iterable):
        raise QueuecastError("solve_many takes a list of qc.Queue or qc.QueueingNetwork; for one, call solve")
    return steady_states(list(queues), Request(method, seed, models))


@overload
def simulate(queue: Queue, customers: int | None = ..., seed: int | None = ...) -> Result: ...  # type: ignore[overload-overlap]
@overload
def simulate(queue: Operation, customers: int | None = ..., seed: int | None = ...) -> NetworkResult: ...
def simulate(
    queue: Operation, customers: int | None = None, seed: int | None = None
) -> Result | NetworkResult:
    """Simulate `customers` after a warm-up.

    By default the run goes on until the mean wait is known to 1%, or for some seconds at most. The result's
    `error` and interval come from 64 batch means. A seed gives the same answer on any number of cores, and
    memory does not grow with the length of the run.
    """
    return steady_states([queue], Request("simulate", seed, customers=customers))[0]


def solve_without_simulating(
    queues: Sequence[Queue], method: str = "auto", models: PathLike | None = None
) -> list[Result | None]:
    """As `solve_many`, with None for each queue that it would simulate."""
    return answer(queues, Request(method, models=models), simulating=False)


def first_answers(queues: Sequence[Queue], method: str, models: PathLike | None) -> list[Result | None]:
    """The same for searches that need no intervals: those of two-moment answers are left too narrow."""
    return answer(queues, Request(method, models=models, intervals=False), simulating=False)


def steady_states(queues: list[Operation], request: Request) -> list[Any]:
    for queue in queues:
        if not isinstance(queue, Operation) or isinstance(queue, Schedule):
            raise QueuecastError(
                f"only a qc.Queue or a qc.QueueingNetwork can be solved, not {type(queue).__name__}"
            )
    results = answer(queues, request)
    for place, queue in enumerate(queues):
        if isinstance(queue, Queue) and (bursts := gap_warnings(queue.arrival)):
            results[place] = replace(results[place], warnings=[*bursts, *results[place].warnings])
    return results
