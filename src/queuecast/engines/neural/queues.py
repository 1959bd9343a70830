"""The neural engine for a queue, and what its answers say of their own doubt."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Gamma, Lognormal, Weibull, hyperexp
from queuecast.engines.engine import Request
from queuecast.engines.exact.mg1 import mean_wait_is_known, with_exact_means
from queuecast.engines.neural.selection import Answer, neural_answers, not_covered
from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result

_WORST_SAE = 2.0
_UNKNOWN_FACTOR = 10.0  # how far to either side the interval of an untrusted mean wait reaches
_FAMILIES = 3  # that fill in a law known by two moments
_BLOCK = 200  # queues whose variants are answered at once


def obstacle(queue: Queue, request: Request) -> str | None:
    return not_covered(queue)


def solve(queues: Sequence[Queue], request: Request) -> list[Result | None]:
    """Unless it is forced, the engine declines a queue outside its domain or whose answer fails a check."""
    answers = neural_answers(queues, request.models, extrapolate=request.forced)
    results = list(map(_forced, answers) if request.forced else map(_checked, queues, answers))
    return _with_shape_ranges(results, queues, request.models) if request.intervals else results


def _checked(queue: Queue, answer: Answer) -> Result | None:
    if answer.result is None or answer.failed_check:
        return None
    result = _with_shape_warning(answer)
    return with_exact_means(result, queue) if mean_wait_is_known(queue) else result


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


def _with_shape_ranges(
    results: Sequence[Result | None], queues: Sequence[Queue], models: PathLike | None
) -> list[Result | None]:
    """Tell how far each neural mean wait moves when common families fill in the laws known by two moments."""
    open_ended = [
        (place, result)
        for place, result in enumerate(results)
        if result is not None and _has_shape_range(result, queues[place])
    ]
    widened, each = list(results), _FAMILIES**2
    for start in range(0, len(open_ended), _BLOCK):
        block = open_ended[start : start + _BLOCK]
        variants = [variant for place, _ in block for variant in _variants(queues[place])]
        answers = neural_answers(variants, models, extrapolate=False)
        for row, (place, result) in enumerate(block):
            widened[place] = _spanning(result, answers[row * each : (row + 1) * each])
    return widened


def _has_shape_range(result: Result, queue: Queue) -> bool:
    if result.method != "neural" or not any(map(_only_two_moments, queue.laws)):
        return False
    low, high = result.mean_wait_interval
    return low < high


def _variants(queue: Queue) -> list[Queue]:
    arrivals = [_filled(queue.arrival, family) for family in range(_FAMILIES)]
    services = [[_filled(law, family) for law in queue.services] for family in range(_FAMILIES)]
    return [queue.changed(arrival=gaps, service=laws) for gaps, laws in product(arrivals, services)]


def _spanning(result: Result, answers: list[Answer]) -> Result:
    low, high = result.mean_wait_interval
    waits = [answer.result.mean_wait for answer in answers if answer.result is not None]
    if len(waits) < len(answers):
        return result
    warning = (
        f"Among gamma, lognormal and Weibull or hyperexponential laws with these two moments, the mean wait "
        f"runs from {min(waits):.3g} to {max(waits):.3g}."
    )
    # Real laws reach beyond these families, so each end gets half of the neural model's own doubt on top.
    beyond = (high / low) ** 0.25 if low else 1.0
    widened = replace(result.waits, interval=(min(low, min(waits) / beyond), max(high, max(waits) * beyond)))
    return replace(result, waits=widened, warnings=[*result.warnings, warning])


def _only_two_moments(law: Distribution) -> bool:
    return isinstance(law, Moments) and law.count == 2 and 1e-3 < law.scv < 1e3


def _filled(law: Distribution, family: int) -> Distribution:
    if not isinstance(law, Moments):
        return law
    families = (Gamma, Lognormal, hyperexp if law.scv > 1 else Weibull)
    return families[family](law.mean, law.scv) if _only_two_moments(law) else law.fitted
