"""Which network answers a queue: the best-informed one whose domain holds it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.files import PathLike
from queuecast.neural.checks import contradiction, hidden_feature
from queuecast.neural.domain import doubted, outside_domain
from queuecast.neural.features import moment_features, shape_features
from queuecast.neural.models import Model, find_models
from queuecast.neural.stationary import network_results
from queuecast.results.stationary import Result, Station
from queuecast.systems.queue import Queue

_ENOUGH_MOMENTS = 5  # past this many, a model that reads fewer may stand in for one whose domain is left
_NOT_COVERED = (
    "no neural model covers impatient customers, limited room, a finite population, batches, unlimited "
    "servers or more than two unequal servers"
)
_EXPONENTIAL = np.log(np.arange(1, 11)).cumsum()


@dataclass(frozen=True)
class Answer:
    """A network's result, if any applies. `problem` says why there is none, or how it leaves the domain.

    `failed_check` is what theory says against the result.
    """

    result: Result | None
    problem: str | None = None
    moments: int | None = None  # how many the network read, if not shapes
    failed_check: str | None = None


def preference(model: Model) -> tuple[float, float]:
    """Sorts first the models that read the most, and among those the best on validation data."""
    return -(model.moments or np.inf), model.card.get("validation_sae", 0)


def ranked_models(system: str, known: int | None, folder: PathLike | None) -> list[Model]:
    """The models for laws of which `known` moments are known (None: everything), best first."""
    models = sorted(find_models(system, folder), key=preference)
    shapes = [model for model in models if model.moments is None and known is None]
    usable = [model for model in models if model.moments is not None and model.moments <= (known or np.inf)]
    enough = min(_ENOUGH_MOMENTS, usable[0].moments or 0) if usable else 0
    return shapes or [model for model in usable if (model.moments or 0) >= enough]


def looks_poisson(log_moments: np.ndarray) -> np.ndarray:
    """Whether each row has at least three moments, all those of an exponential law."""
    count = min(log_moments.shape[-1], len(_EXPONENTIAL))
    return (np.abs(log_moments[..., :count] - _EXPONENTIAL[:count]).max(axis=-1) < 1e-6) & (count >= 3)


def neural_answers(queues: Sequence[Queue], folder: PathLike | None, extrapolate: bool) -> list[Answer]:
    """An answer for each queue. Outside every domain there is a result only if `extrapolate`."""
    answers = [Answer(None, _NOT_COVERED)] * len(queues)
    waiting = dict.fromkeys(range(len(queues)))
    for system in ("mg1", "ggc", "unequal"):
        groups = defaultdict(list)
        for index in waiting:
            laws = _laws(queues[index], system)
            if laws:
                counts = [law.count for law in laws if isinstance(law, Moments)]
                groups[min(counts, default=None)].append((index, laws))
        for known, members in groups.items():
            models = ranked_models(system, known, folder)
            if not models and system != "mg1":
                what = f"{known} moment(s) of each law" if known else "this kind of queue"
                for index, _ in members:
                    answers[index] = Answer(None, f"there is no network for {what}")
            for model in models:
                members = [member for member in members if member[0] in waiting]
                last_resort = extrapolate and system != "mg1" and model is models[-1]
                found = _answer(
                    model, [queues[i] for i, _ in members], [laws for _, laws in members], last_resort
                )
                for (index, _), answer in zip(members, found, strict=True):
                    answers[index] = answer
                    if answer.result is not None:
                        del waiting[index]
    return answers


def _laws(queue: Queue, system: str) -> tuple[Distribution, ...]:
    """The laws that the system type's networks read, or none if the queue is not of that type."""
    if not queue.classical or len(queue.services) != (2 if system == "unequal" else 1):
        return ()
    if system != "mg1":
        return (queue.arrival, *sorted(queue.services, key=lambda law: law.mean))
    return queue.services if is_mg1(queue) else ()


def is_mg1(queue: Queue) -> bool:
    """Whether one server has patient Poisson arrivals, as far as their moments tell."""
    if queue.servers != 1 or not queue.classical:
        return False
    law = queue.arrival
    return bool(looks_poisson(law.log_moments(law.count)) if isinstance(law, Moments) else law.is_exponential)


@lru_cache(maxsize=256)
def _features(law: Distribution, moments: int | None) -> np.ndarray:
    with np.errstate(all="ignore"):
        return shape_features(law) if moments is None else moment_features(law.log_moments(moments))


def _slow_share(queue: Queue) -> float:
    means = [law.mean for law in queue.services]
    return min(means) / sum(means) if queue.unequal else np.nan


def _answer(
    model: Model, queues: list[Queue], laws: list[tuple[Distribution, ...]], extrapolate: bool
) -> list[Answer]:
    if not queues:
        return []
    setting = np.array([(queue.load, queue.servers, _slow_share(queue)) for queue in queues])
    features = np.array([[_features(law, model.moments) for law in row] for row in laws])
    problems = outside_domain(model.domain, setting, features)
    simulated = model.card["system"] != "mg1"
    hidden = {
        row: hidden_feature(queue, simulated) for row, queue in enumerate(queues) if row not in problems
    }
    problems |= {row: reason for row, reason in hidden.items() if reason}
    rows = [row for row in range(len(queues)) if extrapolate or row not in problems]
    gaps = np.array([queues[row].arrival.mean for row in rows])
    stations = [Station(queues[row].rate, queues[row].servers, queues[row].services) for row in rows]
    found = network_results(model, setting[rows], features[rows], gaps, stations) if rows else []
    doubts = doubted(model.card, np.array([result.error for result in found]))
    problems = {rows[place]: reason for place, reason in doubts.items()} | problems
    answers = [Answer(None, problems.get(row), model.moments) for row in range(len(queues))]
    for row, result in zip(rows, found, strict=True):
        if extrapolate or row not in problems:
            failed = contradiction(queues[row], result, model.card["count_edges"][-1])
            answers[row] = Answer(result, problems.get(row), model.moments, failed)
    return answers
