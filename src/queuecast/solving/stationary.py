"""`solve`: the steady state by the best method that applies."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import overload

from queuecast import progress
from queuecast.distributions.moments import Moments
from queuecast.engines.exact.impatient import TooLongALine
from queuecast.engines.exact.mg1 import pollaczek_khinchine, solve_mg1
from queuecast.engines.exact.stationary import exact_size, solve_exact
from queuecast.engines.neural.models import find_models
from queuecast.engines.neural.selection import Answer, is_mg1, neural_answers
from queuecast.errors import QueuecastError, random_generator
from queuecast.files import PathLike
from queuecast.model.network import QueueingNetwork
from queuecast.model.queue import Queue
from queuecast.results.network import NetworkResult
from queuecast.results.stationary import Result
from queuecast.solving.network import solve_layout
from queuecast.solving.shapes import with_shape_ranges, with_unknown_shape

METHODS = ("auto", "exact", "neural", "simulate")
_CHEAP_SIZE = 120  # states in a level of the QBD; some tens of milliseconds
_WORST_SAE = 2.0
_UNKNOWN_FACTOR = 10.0  # how far to either side the interval of an untrusted mean wait reaches


@overload
def solve(
    queue: Queue, method: str = ..., seed: int | None = ..., models: PathLike | None = ...
) -> Result: ...
@overload
def solve(
    queue: QueueingNetwork, method: str = ..., seed: int | None = ..., models: PathLike | None = ...
) -> NetworkResult: ...
def solve(
    queue: Queue | QueueingNetwork,
    method: str = "auto",
    seed: int | None = None,
    models: PathLike | None = None,
) -> Result | NetworkResult:
    """The distribution of the number in the system, and of the wait; or the figures of a queueing network.

    "auto" is exact where that is cheap. Otherwise it takes a neural model's answer if the queue lies in its
    domain and the answer passes its checks, and else it simulates. `seed` makes a simulation repeatable, and
    `models` is a folder of your own neural models.
    """
    if isinstance(queue, QueueingNetwork):
        return solve_layout(queue.layout, method, seed)
    return solve_many([queue], method, seed, models)[0]


def solve_many(
    queues: Iterable[Queue], method: str = "auto", seed: int | None = None, models: PathLike | None = None
) -> list[Result]:
    """`solve` for each queue, with the neural models run in batches. Every simulation starts from `seed`."""
    if not isinstance(queues, Iterable):
        raise QueuecastError("solve_many takes a list of qc.Queue; for one queue call solve")
    listed = list(queues)
    if seed is not None:
        random_generator(seed)
    results = []
    with progress.stage("Solving", len(listed) if len(listed) > 1 else None) as advance:
        for queue, result in zip(listed, solve_without_simulating(listed, method, models), strict=True):
            if result is None:
                from queuecast.solving.simulated import simulate  # numba is slow to import

                result = simulate(queue, seed=seed)
            results.append(result)
            advance(1)
    return results


def solve_without_simulating(
    queues: Sequence[Queue], method: str = "auto", models: PathLike | None = None
) -> list[Result | None]:
    """As `solve_many`, with None for each queue that it would simulate."""
    return with_shape_ranges(first_answers(queues, method, models), queues, models)


def first_answers(queues: Sequence[Queue], method: str, models: PathLike | None) -> list[Result | None]:
    """For searches that need no intervals: those of two-moment answers are left too narrow."""
    if method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    for queue in queues:
        if not isinstance(queue, Queue):
            raise QueuecastError(f"only a qc.Queue can be solved, not {type(queue).__name__}")
    if models is not None:
        find_models("ggc", models)  # a mistyped folder is an error even if no neural model is needed
    if method == "simulate":
        return [None] * len(queues)
    if method == "exact":
        return [_exact(queue, name_it=len(queues) > 1) for queue in queues]
    if method == "neural":
        return [_forced(answer) for answer in neural_answers(queues, models, extrapolate=True)]
    exact = [_exact_if_cheap(queue) for queue in queues]
    rest = [queue for queue, result in zip(queues, exact, strict=True) if result is None]
    checked = map(_checked, rest, neural_answers(rest, models, extrapolate=False))
    return [result or next(checked) for result in exact]


def _exact(queue: Queue, name_it: bool) -> Result:
    try:
        return solve_exact(queue)
    except QueuecastError as error:
        raise QueuecastError(f"{queue}: {error}" if name_it else str(error)) from None


def _exact_if_cheap(queue: Queue) -> Result | None:
    try:
        return None if exact_size(queue, _CHEAP_SIZE) is None else solve_exact(queue)
    except TooLongALine:
        return None


def _checked(queue: Queue, answer: Answer) -> Result | None:
    """What `auto` makes of a neural answer. For M/G/1, two moments of service settle the mean wait."""
    result = None if answer.result is None or answer.failed_check else _with_shape_warning(answer)
    if not is_mg1(queue) or (isinstance(queue.service, Moments) and queue.service.count < 2):
        return result
    if result is None:
        result = with_unknown_shape(solve_mg1(queue.rate, queue.service), queue, _as_mg1)
    wait = pollaczek_khinchine(queue.rate, queue.service)
    waits = replace(result.waits, mean=wait, interval=None)
    return replace(result, mean=queue.load + queue.rate * wait, waits=waits)


def _as_mg1(queue: Queue) -> Result:
    return solve_mg1(queue.rate, queue.service)


def _forced(answer: Answer) -> Result:
    """The neural model's answer, with a warning if `auto` would not have given it."""
    result = answer.result
    if result is None:
        raise QueuecastError(f"no neural answer: {answer.problem}; use the method auto or simulate")
    if answer.problem is None and answer.failed_check is None:
        return _with_shape_warning(answer)
    cause = (
        f"This queue is outside the neural model's training domain: {answer.problem}."
        if answer.problem
        else f"The neural model's answer fails a check: {answer.failed_check}."
    )
    warning = f"{cause} It may be far off, by an unknown amount; the method auto would not use it."
    interval = (result.mean_wait / _UNKNOWN_FACTOR, result.mean_wait * _UNKNOWN_FACTOR)
    return replace(
        result, error=_WORST_SAE, warnings=[warning], waits=replace(result.waits, interval=interval)
    )


def _with_shape_warning(answer: Answer) -> Result:
    result = answer.result
    assert result is not None
    if answer.moments is None or answer.moments > 2:
        return result
    known = "two moments" if answer.moments == 2 else "the mean"
    warning = (
        f"With only {known} the shape of the laws is unknown, "
        f"which gives an expected SAE of {result.error:.2g}. More moments or a sample would narrow it."
    )
    return replace(result, warnings=[warning])
