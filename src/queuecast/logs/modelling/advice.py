"""Servers for a waiting target, from a log's model."""

from dataclasses import dataclass

import numpy as np

from queuecast.design.targets import Target
from queuecast.logs.modelling.models import Model, ScheduleModel, SteadyModel
from queuecast.logs.modelling.periods import Slots
from queuecast.systems.schedule import Schedule


@dataclass(frozen=True)
class Advice:
    """`servers` is the number needed, or the peak if `by_slot` gives one for each row of the profile.

    `share_within` is the share who then wait no longer than the target's time.
    """

    target: Target
    servers: int
    by_slot: list[int] | None
    mean_wait: float
    share_within: float
    p_abandon: float


def advise(model: Model, slots: Slots, target: Target, seed: int, warnings: list[str]) -> Advice:
    if isinstance(model, SteadyModel):
        from queuecast.design.staffing import staff

        patience = model.patience and model.patience.law()
        answer = staff(model.gaps.law, model.service.law, target, patience, method="simulate", seed=seed)
        warnings += answer.warnings
        result = answer.result
        within = 1 - result.p_wait_over(target.within)
        return Advice(target, answer.servers, None, result.mean_wait, within, result.p_abandon)
    from queuecast.design.schedule_staffing import staff_schedule

    schedule, places = _typical(model, slots)
    plan = staff_schedule(schedule, target, seed)
    waits = plan.waits
    figures = map(waits.overall, (waits.mean_wait, 1 - waits.p_wait_over(target.within), waits.p_abandon))
    if slots.folded:
        warnings.append("The staffing plan is for the log's average day; for a busier one, raise --demand.")
    return Advice(target, int(plan.servers.max()), plan.servers[places].tolist(), *figures)


def _typical(model: ScheduleModel, slots: Slots) -> tuple[Schedule, np.ndarray]:
    """One period for each slot at its mean rate, and a closure wherever two slots do not touch."""
    lengths = model.periods.lengths
    rates = slots.total(model.rates * lengths) / np.maximum(slots.total(lengths), slots.lengths)
    pauses = np.r_[np.diff(slots.starts) - slots.lengths[:-1], 0]
    pauses = np.where(pauses > 0.01 * slots.lengths, np.minimum(pauses, 1000 * model.service.law.mean), 0)
    durations = np.c_[slots.lengths, pauses].ravel()
    kept = durations > 0
    patience = model.patience and model.patience.law()
    schedule = Schedule.from_rates(
        durations[kept], np.c_[rates, 0 * rates].ravel()[kept], model.service.law, 1, 0, patience, model.gaps
    )
    return schedule, (kept.cumsum() - 1)[::2]
