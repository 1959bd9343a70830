"""How far an answer moves with the shapes of laws that are known only by their moments."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.model.queue import Queue
from queuecast.model.schedule import Schedule
from queuecast.results.stationary import Result, distances


def with_unknown_shape(result: Result, queue: Queue, answer: Callable[[Queue], Result]) -> Result:
    """Widen the error and the interval of a result for fitted laws by each rival law's `answer`."""
    if not queue.fit_warnings():
        return result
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


def _rival_choices(laws: list[Distribution]) -> list[list[Distribution]]:
    """The laws again, a few times over, with another rival each time for those known only by moments."""
    if not any(isinstance(law, Moments) for law in laws):
        return []
    options = [(law.rivals or [law.fitted]) if isinstance(law, Moments) else [law] for law in laws]
    return [[own[pick % len(own)] for own in options] for pick in range(max(map(len, options)))]


def _rival_queues(queue: Queue) -> list[list[Queue]]:
    """A group of queues for each role whose laws are known only by their moments."""
    groups = [
        [queue.changed(arrival=laws[0]) for laws in _rival_choices([queue.arrival])],
        [queue.changed(service=laws) for laws in _rival_choices(list(queue.services))],
        [
            queue.changed(patience=laws[0])
            for laws in _rival_choices([queue.patience] if queue.patience else [])
        ],
    ]
    return [group for group in groups if group]


def rival_schedules(schedule: Schedule) -> list[list[Schedule]]:
    groups: dict[str, list[Schedule]] = {}
    for role in ("gaps", "services"):
        for laws in _rival_choices(list(getattr(schedule, role))):
            rival = copy.copy(schedule)
            setattr(rival, role, tuple(laws))
            groups.setdefault(role, []).append(rival)
    return list(groups.values())
