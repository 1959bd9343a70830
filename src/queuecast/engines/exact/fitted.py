"""The engine for M/G/1 with laws known only by their moments: exact for the laws fitted to those."""

from collections.abc import Iterator, Sequence

from queuecast.engines.engine import Request
from queuecast.engines.exact.mg1 import mean_wait_is_known, solve_mg1, with_exact_means
from queuecast.engines.shapes import with_unknown_shape
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result


def obstacle(queue: Queue, request: Request) -> str | None:
    return None if mean_wait_is_known(queue) else "it is not M/G/1 with two known moments of service"


def solve(queues: Sequence[Queue], request: Request) -> Iterator[Result]:
    for queue in queues:
        yield with_exact_means(with_unknown_shape(_as_mg1(queue), queue, _as_mg1), queue)


def _as_mg1(queue: Queue) -> Result:
    return solve_mg1(queue.rate, queue.service)
