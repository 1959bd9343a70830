"""The workloads of a report's queues, on the same periods."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.schedule import Schedule
from queuecast.model.schedule_service import ScaledService
from queuecast.reading.operations.pool_file import PoolFile
from queuecast.staffing.plans.queues import QueuePart
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload


def split_targets(target: object, queues: Sequence[str]) -> dict[str, object]:
    """Each queue's target: those after its name and a colon, or else those without a name."""
    if not isinstance(target, str | list | tuple):
        return dict.fromkeys(queues, target)
    own: dict[str | None, list[str]] = {}
    for text in [target] if isinstance(target, str) else target:
        head, _, rest = str(text).partition(":")
        name = next((queue for queue in queues if queue.lower() == head.strip().lower()), None)
        own.setdefault(name, []).append(rest if name else text)
    if lacking := [queue for queue in queues if queue not in own and None not in own]:
        raise QueuecastError(
            f"the queue {lacking[0]!r} has no target: add one, such as '{lacking[0]}: 80/20'"
        )
    return {queue: own.get(queue) or own[None] for queue in queues}


def queue_parts(
    pools: PoolFile, read: Callable[..., Workload], terms: dict[str, Terms]
) -> tuple[Workload, list[QueuePart]]:
    """All the queues together, and each alone. `read` takes a condition on the rows, and a patience."""
    whole, parts, warnings = read(f"{pools.column}={'|'.join(pools.queues)}"), [], []
    for place, name in enumerate(pools.queues):
        own = read(f"{pools.column}={name}", pools.operation.classes[place].patience[place], whole)
        warnings += [(name, text) for text in own.file.warnings]
        parts.append(QueuePart(name, _on_periods_of(whole, own), terms[name]))
    texts = [text for _, text in warnings]
    said = [text if texts.count(text) == len(parts) else f"{name}: {text}" for name, text in warnings]
    schedules = [part.workload.schedule for part in parts]
    rates, work = (
        np.sum([getattr(each, name) for each in schedules], axis=0) for name in ("rates", "offered")
    )
    means = np.where(rates > 0, work / np.maximum(rates, 1e-300), whole.schedule.service_means)
    patient = next((each for each in schedules if each.patience), schedules[0])
    file = replace(whole.file, schedule=_with_calls(whole, patient, rates, means), reported=None)
    return replace(whole, file=replace(file, warnings=list(dict.fromkeys(said)))), parts


def _on_periods_of(whole: Workload, own: Workload) -> Workload:
    """A queue has no calls in the periods for which it has no rows."""
    starts = []
    for file in (whole.file, own.file):
        if file.local is None:
            raise QueuecastError("pools need periods with clock times, such as 09:00")
        # In an hour that the clocks repeat, the second of two equal times is told apart by a second.
        local = np.rint(file.local)
        starts.append((local + (local <= np.maximum.accumulate(np.r_[-np.inf, local[:-1]]))).tolist())
    places = {start: place for place, start in enumerate(starts[1]) if not own.file.closed[place]}
    taken = np.array([places.get(start, -1) for start in starts[0]])
    rates = np.where(taken >= 0, own.schedule.rates[taken], 0)
    if not np.isclose(rates @ whole.schedule.durations, own.schedule.rates @ own.schedule.durations):
        raise QueuecastError("the queues must share their intervals, and those of a history their open days")
    schedule = _with_calls(whole, own.schedule, rates, own.schedule.service_means[taken])
    variation = (
        own.variation and whole.variation and replace(own.variation.taking(taken), days=whole.variation.days)
    )
    return replace(whole, file=replace(whole.file, schedule=schedule), variation=variation)


def _with_calls(whole: Workload, like: Schedule, rates: np.ndarray, means: np.ndarray) -> Schedule:
    service, periods = ScaledService(like.services[0], means), whole.schedule
    return Schedule.from_rates(
        periods.durations, rates, service, 1, 0, like.patience, like.gaps[0], cyclic=periods.cyclic
    )
