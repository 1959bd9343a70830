"""`solve`: the steady state by the best method that applies."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Gamma, Lognormal, Weibull, hyperexp
from queuecast.errors import QueuecastError, random_generator
from queuecast.exact.stationary import exact_size, solve_exact
from queuecast.files import PathLike
from queuecast.neural.models import find_models
from queuecast.neural.selection import Answer, neural_answers
from queuecast.results.stationary import Result
from queuecast.systems.queue import Queue

METHODS = ("auto", "exact", "neural", "simulate")
_CHEAP_SIZE = 120  # states in a level of the QBD; some tens of milliseconds
_WORST_SAE = 2.0


def solve(
    queue: Queue, method: str = "auto", seed: int | None = None, models: PathLike | None = None
) -> Result:
    """The distribution of the number in the system, and of the wait.

    "auto" is exact where that is cheap, neural inside a network's training domain, and otherwise simulates.
    `seed` makes a simulation repeatable, and `models` is a folder of your own networks.
    """
    (result,) = solve_many([queue], method, seed, models)
    if any(_only_two_moments(law) for law in (queue.arrival, *queue.services)):
        result = replace(result, warnings=[*result.warnings, *_shape_range(queue, models)])
    return result


def solve_many(
    queues: Iterable[Queue], method: str = "auto", seed: int | None = None, models: PathLike | None = None
) -> list[Result]:
    """`solve` for each queue, with the networks run in batches. Every simulation starts from `seed`."""
    if not isinstance(queues, Iterable):
        raise QueuecastError("solve_many takes a list of qc.Queue; for one queue call solve")
    listed = list(queues)
    if seed is not None:
        random_generator(seed)
    results = []
    for queue, answer in zip(listed, _instant_answers(listed, method, models), strict=True):
        if answer.result is None:
            from queuecast.simulation.stationary import simulate  # numba is slow to import

            results.append(simulate(queue, seed=seed))
        else:
            results.append(answer.result)
    return results


def solve_without_simulating(
    queues: Sequence[Queue], method: str = "auto", models: PathLike | None = None
) -> list[Result | None]:
    """As `solve_many`, with None for each queue that it would simulate."""
    return [answer.result for answer in _instant_answers(queues, method, models)]


def _instant_answers(queues: Sequence[Queue], method: str, models: PathLike | None) -> list[Answer]:
    if method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    for queue in queues:
        if not isinstance(queue, Queue):
            raise QueuecastError(f"only a qc.Queue can be solved, not {type(queue).__name__}")
    if models is not None:
        find_models("ggc", models)  # a mistyped folder is an error even if no network is needed
    if method == "simulate":
        return [Answer(None)] * len(queues)
    if method == "exact":
        return [_exact(queue, name_it=len(queues) > 1) for queue in queues]
    cheap = [method == "auto" and exact_size(queue, _CHEAP_SIZE) is not None for queue in queues]
    rest = [queue for queue, is_cheap in zip(queues, cheap, strict=True) if not is_cheap]
    neural = iter(neural_answers(rest, models, extrapolate=method == "neural"))
    return [
        Answer(solve_exact(queue)) if is_cheap else _judged(next(neural), method)
        for queue, is_cheap in zip(queues, cheap, strict=True)
    ]


def _exact(queue: Queue, name_it: bool) -> Answer:
    try:
        return Answer(solve_exact(queue))
    except QueuecastError as error:
        raise QueuecastError(f"{queue}: {error}" if name_it else str(error)) from None


def _judged(answer: Answer, method: str) -> Answer:
    """The network's answer with its warnings."""
    result = answer.result
    if result is None:
        if method == "neural":
            raise QueuecastError(f"{answer.problem}; use the method auto or simulate")
        return answer
    if answer.problem is not None:
        warning = (
            f"This queue is outside the network's training domain: {answer.problem}. The answer may be far "
            "off, by an unknown amount; the method auto would not use the network."
        )
        return Answer(replace(result, error=_WORST_SAE, warnings=[warning]))
    if answer.moments is not None and answer.moments <= 2:
        known = "two moments" if answer.moments == 2 else "the mean"
        warning = (
            f"With only {known} the shape of the laws is unknown, "
            f"which gives an expected SAE of {result.error:.2g}. More moments or a sample would narrow it."
        )
        return Answer(replace(result, warnings=[warning]))
    return answer


def _only_two_moments(law: Distribution) -> bool:
    return isinstance(law, Moments) and law.count == 2 and 1e-3 < law.scv < 1e3


def _shape_range(queue: Queue, models: PathLike | None) -> list[str]:
    """How far the mean wait moves when common families fill in the laws known by two moments."""

    def filled(law: Distribution, family: int) -> Distribution:
        if not isinstance(law, Moments):
            return law
        families = (Gamma, Lognormal, hyperexp if law.scv > 1 else Weibull)
        return families[family](law.mean, law.scv) if _only_two_moments(law) else law.fitted

    variants = [
        Queue(
            filled(queue.arrival, a),
            [filled(law, s) for law in queue.services],
            queue.servers,
            queue.patience,
        )
        for a in range(3)
        for s in range(3)
    ]
    answers = neural_answers(variants, models, extrapolate=False)
    waits = [answer.result.mean_wait for answer in answers if answer.result is not None]
    if len(waits) < len(variants):
        return []
    return [
        f"Among gamma, lognormal and Weibull or hyperexponential laws with these two moments, the mean wait "
        f"runs from {min(waits):.3g} to {max(waits):.3g}."
    ]
