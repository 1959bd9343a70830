"""The pools of a process log: people who do the same steps, or a station's own servers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.distributions.named import Deterministic
from queuecast.engines.simulation.events.replay import Shifts
from queuecast.learning.logs.process.hours import DAY_SLOTS, slots_of_clock
from queuecast.learning.logs.process.people import Person

_MOST_POOLS = 20
_LEAST_SKILL = 0.02  # of a person's steps, or of a station's, that show it to be part of their job
_MINOR = 0.1  # of each station's steps
_BY_CHANCE = 3  # a station at which someone would be expected fewer times may be missing by chance


@dataclass(frozen=True, eq=False)
class LearnedPool:
    """It serves the `stations`, with so many `on_duty` in each slot of a day or a week, or always.

    A pool without `people` is a station's own. That may have `recorded` shifts for the dates of the log.
    `load` is its work, with the `pause` after each step, over its time on duty.
    """

    name: str
    stations: tuple[int, ...]
    on_duty: np.ndarray
    load: float
    people: tuple[str, ...] = ()
    pause: float = 0.0
    recorded: Shifts | None = None

    @cached_property
    def rest(self) -> Deterministic | None:
        return Deterministic(self.pause) if self.pause else None

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.on_duty) > 0)

    def shifts(self, since: float, until: float, day: float | None) -> Shifts:
        """Whole cycles that cover these times of the local clock."""
        if day is None or not self.varies:
            return np.array([since, until]), self.on_duty[:1]
        slot, count = day / DAY_SLOTS, len(self.on_duty)
        first = since - slots_of_clock(np.array(since), day) % count * slot
        cycles = math.ceil((until - first) / slot / count) + 1
        return np.rint(first / slot) * slot + slot * np.arange(cycles * count + 1), np.tile(
            self.on_duty, cycles
        )

    def with_more(self, added: int) -> "LearnedPool":
        """So many more whenever anyone is on duty, but never fewer than one."""

        def more(counts: np.ndarray) -> np.ndarray:
            return np.where(counts > 0, np.maximum(counts + added, 1), 0)

        recorded = self.recorded and (self.recorded[0], more(self.recorded[1]))
        load = self.load * self.on_duty.sum() / more(self.on_duty).sum()
        return replace(self, on_duty=more(self.on_duty), recorded=recorded, load=float(load))


def pools_of(
    people: Sequence[Person], place: np.ndarray, work: np.ndarray, names: Sequence[str], span: float
) -> list[LearnedPool]:
    """`place` and `work` are by step. `work` is NaN outside the `span` of time over which loads are taken."""
    counts = np.array([np.bincount(place[each.steps], minlength=len(names)) for each in people])
    pools: list[LearnedPool] = []
    for members, skills in _grouped(counts) if people else ():
        own = [people[number] for number in members]
        on_duty = _whole_people(np.sum([each.attendance for each in own], axis=0), len(own))
        done = np.concatenate([each.steps for each in own])
        pause = float(np.average([each.pause for each in own], weights=[len(each.steps) for each in own]))
        busy = np.nansum(work[done] + pause)
        name = base = f"{names[int(counts[members].sum(axis=0).argmax())]} staff"
        taken, number = {*names, *(pool.name for pool in pools)}, 1
        while name in taken:
            name = f"{base} {(number := number + 1)}"
        load, members_names = float(busy / (span * on_duty.mean())), tuple(sorted(each.name for each in own))
        pools.append(
            LearnedPool(name, tuple(np.flatnonzero(skills).tolist()), on_duty, load, members_names, pause)
        )
    return pools


def _grouped(counts: np.ndarray) -> list[tuple[list[int], np.ndarray]]:
    """The members and the skills of each pool, those with the fewest skills first.

    `counts` has each person's steps by station. The smallest group joins the one most like it if they differ
    only by chance, if it plays a minor part in work that the other also does, or while there are too many.
    """

    def skills_of(own: np.ndarray) -> np.ndarray:
        return (own > 0) & ((own >= _LEAST_SKILL * own.sum()) | (own >= _LEAST_SKILL * counts.sum(axis=0)))

    alike: dict[bytes, list[int]] = {}
    for number, own in enumerate(counts):
        alike.setdefault(skills_of(own).tobytes(), []).append(number)
    groups = sorted(alike.values(), key=lambda members: -counts[members].sum())
    totals = np.array([counts[members].sum(axis=0) for members in groups], float)
    for last in range(len(groups) - 1, 0, -1):
        larger, own = totals[:last], totals[last]
        likeness = larger @ own / np.linalg.norm(larger, axis=1)
        missing = (larger / larger.sum(axis=1, keepdims=True))[:, own == 0].sum(axis=1) * own.sum()
        minor = (own <= _MINOR * counts.sum(axis=0)).all()
        fits = ((missing < _BY_CHANCE) | minor) & (larger[:, skills_of(own)] > 0).all(axis=1)
        if fits.any() or len(groups) > _MOST_POOLS:
            host = int(np.argmax(np.where(fits, likeness, -1) if fits.any() else likeness))
            groups[host] += groups.pop(last)
            totals[host] += own
    skills = np.array([skills_of(counts[members].sum(axis=0)) for members in groups])
    by_pool = np.array([counts[members].sum(axis=0) for members in groups])
    skills[by_pool.argmax(axis=0), np.arange(counts.shape[1])] |= counts.any(axis=0)
    return sorted(zip(groups, skills, strict=True), key=lambda pair: pair[1].sum())


def _whole_people(attendance: np.ndarray, people: int) -> np.ndarray:
    """Whole numbers by slot with the same total, rounded up in the slots that are nearest to it."""
    if len(attendance) == 1:
        return np.clip(np.ceil(attendance - 0.25), 1, people).astype(int)
    on_duty = np.floor(attendance + 1e-9).astype(int)
    spare = max(round(attendance.sum()), 1) - on_duty.sum()
    on_duty[np.argsort(on_duty - attendance, kind="stable")[:spare]] += 1
    return on_duty
