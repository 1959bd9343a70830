"""Which neural model answers a queue: the best-informed one whose domain holds it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.engines.exact.mg1 import is_mg1
from queuecast.engines.neural.checks import contradiction, hidden_feature
from queuecast.engines.neural.domain import Verdict, doubted, outside_domain
from queuecast.engines.neural.features import law_features
from queuecast.engines.neural.models import Model, find_models
from queuecast.engines.neural.station.answers import station_verdicts
from queuecast.engines.neural.stationary import network_results
from queuecast.files import PathLike
from queuecast.model.queue import Queue
from queuecast.results.stationary import QueueFacts, Result

Laws = tuple[Distribution, ...]
_ENOUGH_MOMENTS = 5  # past this many, a model that reads fewer may stand in for one whose domain is left
_NOT_COVERED = (
    "no neural model covers a finite population, batches, unlimited servers, patience that is known only by "
    "its moments, or unequal servers other than two with patient customers and unlimited room"
)


@dataclass(frozen=True)
class Answer:
    """A neural model's result, if any applies. `problem` says why there is none, or how it leaves the domain.

    `failed_check` is what theory says against the result.
    """

    result: Result | None
    problem: str | None = None
    moments: int | None = None  # how many the neural model read, if not shapes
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


def _setting(queues: Sequence[Queue]) -> np.ndarray:
    def slow_share(queue: Queue) -> float:
        means = [law.mean for law in queue.services]
        return min(means) / sum(means) if queue.unequal else np.nan

    return np.array([(queue.load, queue.servers, slow_share(queue)) for queue in queues])


def _hazard_verdicts(model: Model, queues: Sequence[Queue], laws: np.ndarray) -> list[Verdict]:
    gaps = np.array([queue.arrival.mean for queue in queues])
    stations = [QueueFacts(queue.rate, queue.servers, queue.services) for queue in queues]
    results, last_bin = (
        network_results(model, _setting(queues), laws, gaps, stations),
        model.card["count_edges"][-1],
    )
    return [
        Verdict(result, None, contradiction(queue, result, last_bin))
        for queue, result in zip(queues, results, strict=True)
    ]


def _is_station(queue: Queue) -> bool:
    plain = not queue.unequal and queue.population is None and queue.batch_size is None
    return plain and queue.servers < np.inf and not isinstance(queue.patience, Moments)


def _all_laws(queue: Queue) -> Laws:
    return queue.arrival, *sorted(queue.services, key=lambda law: law.mean)


@dataclass(frozen=True)
class _Kind:
    """The queues that a system type `takes`, the `laws` whose features its models read, and their answers."""

    takes: Callable[[Queue], bool]
    laws: Callable[[Queue], Laws] = _all_laws
    verdicts: Callable[[Model, Sequence[Queue], np.ndarray], list[Verdict]] = _hazard_verdicts


_KINDS = {
    "mg1": _Kind(is_mg1, laws=lambda queue: queue.services),
    "ggc": _Kind(lambda queue: queue.classical and not queue.unequal),
    "unequal": _Kind(lambda queue: queue.classical and len(queue.services) == 2),
    "station": _Kind(_is_station, verdicts=station_verdicts),
}


def not_covered(queue: Queue) -> str | None:
    return None if any(kind.takes(queue) for kind in reversed(_KINDS.values())) else _NOT_COVERED


def neural_answers(queues: Sequence[Queue], folder: PathLike | None, extrapolate: bool) -> list[Answer]:
    """An answer for each queue. Outside every domain there is a result only if `extrapolate`.

    The M/G/1 models go first. A queue that they leave goes to the first system type that takes it and has
    enough servers in its domain, or else to the last one that takes it and has models. If that must
    extrapolate too, the M/G/1 models do it better, unless theory contradicts them.
    """
    answers = [Answer(None, _NOT_COVERED)] * len(queues)
    if not queues:
        return answers
    reach = {
        system: max((model.domain["servers"][1] for model in find_models(system, folder)), default=0)
        for system in _KINDS
        if system != "mg1"
    }
    homes = defaultdict(list, mg1=[index for index, queue in enumerate(queues) if is_mg1(queue)])
    for index, queue in enumerate(queues):
        takers = [system for system in reach if _KINDS[system].takes(queue)]
        roomy = [system for system in takers if reach[system] >= queue.servers]
        for system in (roomy or [system for system in takers if reach[system]][::-1] or takers)[:1]:
            homes[system].append(index)
    for system, members in homes.items():
        left = [index for index in members if answers[index].result is None]
        found = _system_answers(system, [queues[i] for i in left], folder, extrapolate and system != "mg1")
        for index, answer in zip(left, found, strict=True):
            answers[index] = answer
    beyond = [index for index in homes["mg1"] if extrapolate and answers[index].problem]
    for index, answer in zip(
        beyond, _system_answers("mg1", [queues[i] for i in beyond], folder, True), strict=True
    ):
        sound = answer.result is not None and answer.failed_check is None
        if sound or answers[index].result is None:
            answers[index] = answer
    return answers


def _system_answers(
    system: str, queues: list[Queue], folder: PathLike | None, extrapolate: bool
) -> list[Answer]:
    """Each queue tries the models that can read its laws, best first. Only the last may `extrapolate`."""
    kind, groups = _KINDS[system], defaultdict(list)
    for index, queue in enumerate(queues):
        counts = [law.count for law in kind.laws(queue) if isinstance(law, Moments)]
        groups[min(counts, default=None)].append(index)
    answers: dict[int, Answer] = {}
    for known, left in groups.items():
        what = f"{known} moment(s) of each law" if known else "this kind of queue"
        answers |= dict.fromkeys(left, Answer(None, f"there is no neural model for {what}"))
        models = ranked_models(system, known, folder)
        for model in models:
            found = _answer(model, [queues[index] for index in left], extrapolate and model is models[-1])
            answers |= zip(left, found, strict=True)
            left = [index for index in left if answers[index].result is None]
    return [answers[index] for index in range(len(queues))]


def _answer(model: Model, queues: list[Queue], extrapolate: bool) -> list[Answer]:
    if not queues:
        return []
    kind, simulated = _KINDS[model.card["system"]], model.card["system"] != "mg1"
    features = np.array([[law_features(law, model.moments) for law in kind.laws(queue)] for queue in queues])
    problems = outside_domain(model.domain, _setting(queues), features)
    answers = [
        Answer(None, problems.get(row) or hidden_feature(queue, simulated), model.moments)
        for row, queue in enumerate(queues)
    ]
    rows = [row for row, answer in enumerate(answers) if extrapolate or answer.problem is None]
    verdicts = kind.verdicts(model, [queues[row] for row in rows], features[rows]) if rows else []
    doubts = doubted(model.card, np.array([result.error if result else 0.0 for result, _, _ in verdicts]))
    for place, (row, verdict) in enumerate(zip(rows, verdicts, strict=True)):
        problem = answers[row].problem or verdict.problem or doubts.get(place)
        if extrapolate or problem is None:
            answers[row] = Answer(verdict.result, problem, model.moments, verdict.failed_check)
        else:
            answers[row] = Answer(None, problem, model.moments)
    return answers
