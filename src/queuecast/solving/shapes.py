"""How far an answer moves with the shapes of laws that are known only by their moments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Gamma, Lognormal, Weibull, hyperexp
from queuecast.engines.neural.selection import Answer, neural_answers
from queuecast.files import PathLike
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result, distances

_FAMILIES = 3  # that fill in a law known by two moments
_BLOCK = 200  # queues whose variants are answered at once


def with_unknown_shape(result: Result, queue: Queue, answer: Callable[[Queue], Result]) -> Result:
    """Widen the error and the interval of a result for fitted laws by each rival law's `answer`."""
    (low, high), mean, error = result.mean_wait_interval, result.mean_wait, result.error
    for group in _rival_queues(queue):
        rivals = [answer(rival) for rival in group]
        error = math.hypot(error, typical_distance(result.pmf, [rival.pmf for rival in rivals]))
        waits = [mean, *(rival.mean_wait for rival in rivals)]
        low, high = low * (min(waits) / mean if mean else 0.0), high + max(waits) - mean
    return replace(
        result,
        waits=replace(result.waits, interval=(low, high)),
        error=min(error, 2.0),
        warnings=[*queue.fit_warnings(), *result.warnings],
    )


def typical_distance(pmf: np.ndarray, others: list[np.ndarray]) -> float:
    return math.sqrt(np.mean([distances(pmf, other).mean() ** 2 for other in others]))


def rival_choices(laws: list[Distribution]) -> list[list[Distribution]]:
    """The laws again, a few times over, with another rival each time for those known only by moments."""
    if not any(isinstance(law, Moments) for law in laws):
        return []
    options = [(law.rivals or [law.fitted]) if isinstance(law, Moments) else [law] for law in laws]
    return [[own[pick % len(own)] for own in options] for pick in range(max(map(len, options)))]


def _rival_queues(queue: Queue) -> list[list[Queue]]:
    """A group of queues for each role whose laws are known only by their moments."""
    groups = [
        [queue.changed(arrival=laws[0]) for laws in rival_choices([queue.arrival])],
        [queue.changed(service=laws) for laws in rival_choices(list(queue.services))],
        [
            queue.changed(patience=laws[0])
            for laws in rival_choices([queue.patience] if queue.patience else [])
        ],
    ]
    return [group for group in groups if group]


def with_shape_ranges(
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
