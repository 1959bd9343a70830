"""A plan's shape: servers for each slot of each kind of day. And a first plan, from the typical week."""

from dataclasses import dataclass

import numpy as np

from queuecast.distributions.named import Gamma
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import ScheduleModel
from queuecast.learning.logs.periods import Periods, Slots
from queuecast.learning.logs.servers import whole_servers
from queuecast.learning.logs.week import WEEKDAYS
from queuecast.model.schedule import Schedule
from queuecast.staffing.targets import Target

_EFFORT = 0.2  # of the search, whose plan is checked and repaired afterwards
_CARRIES_OVER = 10  # mean service times: work may outlast a night that is shorter
_LONGEST_CLOSURE = 1000  # mean service times, which is enough to empty any queue
_MOST_ARRIVALS = 500_000  # in a schedule that is searched


@dataclass(frozen=True, eq=False)
class Layout:
    """A plan has one number for each cell. Period p is in `cell[p]`, or closed if that is −1.

    There is a cell for each slot of each kind of day, and `kind` is that of each weekday.
    """

    cell: np.ndarray
    kind: np.ndarray
    periods: Periods
    slots: Slots
    day: float | None

    @classmethod
    def of(cls, fit: Fit) -> "Layout":
        cell = fit.week.kind_of_period * len(fit.slots.starts) + fit.slots.index
        return cls(
            np.where(fit.periods.open, cell, -1), fit.week.kind, fit.periods, fit.slots, fit.traffic.day
        )

    @classmethod
    def single(cls, fit: Fit) -> "Layout":
        return cls(np.zeros(len(fit.periods.open), int), np.zeros(7, int), fit.periods, fit.slots, None)

    @property
    def kinds(self) -> int:
        return int(self.kind.max()) + 1

    def servers(self, plan: np.ndarray) -> np.ndarray:
        """By period. The last shift stays to finish a session's queue."""
        return whole_servers(plan[self.cell], self.periods)

    def by_slot(self, plan: np.ndarray) -> list[int]:
        return plan.reshape(self.kinds, -1).max(axis=0).tolist()

    def by_weekday(self, plan: np.ndarray) -> dict[str, list[int]] | None:
        if self.kinds == 1:
            return None
        days = plan.reshape(self.kinds, -1)
        return {
            name: days[kind].tolist() for name, kind in zip(WEEKDAYS, self.kind, strict=True) if kind >= 0
        }


def first_plan(model: ScheduleModel, layout: Layout, target: Target, seed: int) -> np.ndarray:
    """Staff each slot at its mean rate. If work carries over midnight, the day or the week is a cycle."""
    slots, lengths = layout.slots, model.periods.lengths
    cells = layout.kinds * len(slots.starts)
    arrivals, time = (
        np.bincount(layout.cell + 1, by, cells + 1)[1:] for by in (model.rates * lengths, lengths)
    )
    rates = (arrivals / np.maximum(time, np.tile(slots.lengths, layout.kinds))).reshape(layout.kinds, -1)
    night = np.inf
    if slots.folded and layout.day is not None:
        night = (slots.starts[0] - slots.starts[-1] - slots.lengths[-1] / 2) % layout.day - slots.lengths[
            -1
        ] / 2
    if night > _CARRIES_OVER * model.needs.service.mean:
        plan = np.array([_staffed(model, layout, day[None], None, target, seed)[0] for day in rates])
    elif layout.kinds == 1:
        plan = _staffed(model, layout, rates, night, target, seed)
    else:
        week = _staffed(model, layout, rates[layout.kind] * (layout.kind >= 0)[:, None], night, target, seed)
        plan = np.array([_most_typical(week[layout.kind == kind]) for kind in range(layout.kinds)])
    return np.where(time > 0, np.maximum(plan.ravel(), 1), 0)


def _most_typical(days: np.ndarray) -> np.ndarray:
    return np.ceil(days.mean(axis=0) - 0.25).astype(int)


def _staffed(
    model: ScheduleModel, layout: Layout, rates: np.ndarray, night: float | None, target: Target, seed: int
) -> np.ndarray:
    """Servers for the slots of these days in a row, which repeat if there is a `night` between them."""
    from queuecast.staffing.schedule_staffing import staff_schedule

    slots, needs = layout.slots, model.needs
    if not rates.any():
        return np.zeros(rates.shape, int)
    # Slots are shortened, to no harm, where each is far longer than the queue's memory.
    shrink = min(_MOST_ARRIVALS / float(np.sum(rates * slots.lengths)), 1.0)
    steps = np.diff(slots.starts) % layout.day if slots.folded and layout.day else np.diff(slots.starts)
    pauses = np.r_[steps - slots.lengths[:-1], night or 0.0]
    pauses = np.where(
        pauses > 0.01 * slots.lengths, np.minimum(pauses, _LONGEST_CLOSURE * needs.service.mean), 0
    )
    durations = np.tile(np.c_[shrink * slots.lengths, pauses].ravel(), len(rates))
    kept = durations > 0
    reach_the_queue = 1 - needs.delay.lost.mean() if needs.delay else 1.0
    schedule = Schedule.from_rates(
        durations[kept],
        np.c_[rates.ravel() * reach_the_queue, np.zeros(rates.size)].ravel()[kept],
        needs.service.law,
        patience=needs.patience and needs.patience.law(),
        gaps=Gamma(1.0, model.gap_scv),
        cyclic=night is not None,
    )
    servers = staff_schedule(schedule, target, seed, effort=_EFFORT).servers
    return servers[(kept.cumsum() - 1)[::2]].reshape(rates.shape)
