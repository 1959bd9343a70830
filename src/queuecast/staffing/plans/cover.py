"""Which shifts are at work when."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from queuecast.errors import QueuecastError
from queuecast.model.parts import Pool
from queuecast.reading.tables.times import DAY
from queuecast.staffing.highs import Constraint
from queuecast.staffing.plans.shifts import Shift
from queuecast.staffing.plans.workload import Workload

MAX_CHOICES = 5_000  # shift types times days


@dataclass(frozen=True, eq=False)
class Cover:
    """A choice is a shift that starts on one of the `dates`. `at_work[part, choice]` is 1 if it works then.

    Periods are cut into parts wherever a shift or a break begins or ends. `periods` has each part's
    period, and `part_starts` its start. `limits` are constraints that hold among the counts of the choices.
    `day` is the day of the plan to which each choice belongs: the one on which it starts, or else the next.
    """

    shifts: list[Shift]
    dates: np.ndarray
    day: np.ndarray
    at_work: sparse.csr_array
    periods: np.ndarray
    period_count: int
    part_starts: np.ndarray
    limits: list[Constraint] = field(default_factory=list)

    @property
    def costs(self) -> np.ndarray:
        return np.array([shift.cost for shift in self.shifts])

    @property
    def scaled_costs(self) -> np.ndarray:
        """For the solver's tolerances; and a free shift must still not be used for nothing."""
        return np.asarray(np.maximum(self.costs / (self.costs.max() or 1), 1e-5))

    @property
    def part_dates(self) -> np.ndarray:
        return np.asarray((self.part_starts + 0.5) // DAY, int)

    def bounds(self, ample: Any) -> tuple[np.ndarray, np.ndarray]:
        """The fewest and the most of each choice, where none needs more than `ample`."""
        fewest = np.array([shift.least for shift in self.shifts])
        most = np.array([ample if shift.most is None else min(shift.most, ample) for shift in self.shifts])
        return fewest, np.maximum(most, fewest)

    def for_pools(self, pools: Sequence[Pool], most: dict[str, int]) -> "Cover":
        """Each choice and period once for each pool, some of which have the `most` shifts a day.

        A shift's own limits hold for all the pools together.
        """
        count, (fewest, highest) = len(pools), self.bounds(np.inf)
        shifts = [
            replace(shift, pool=pool.name, cost=shift.cost * pool.cost, least=0)
            for pool in pools
            for shift in self.shifts
        ]
        sums = sparse.csr_array(sparse.hstack([sparse.identity(len(self.shifts))] * count))
        limits: list[Constraint] = [(sums, fewest), (-sums, -highest)]
        for own, pool in zip(np.eye(count), pools, strict=True):
            if pool.name in most:
                days = np.kron(own, np.unique(self.dates)[:, None] == self.dates)
                limits.append((sparse.csr_array(-days), -most[pool.name]))
        at_work = sparse.csr_array(sparse.block_diag([self.at_work] * count))
        periods = np.add.outer(self.period_count * np.arange(count), self.periods).ravel()
        dates, day, starts = (np.tile(each, count) for each in (self.dates, self.day, self.part_starts))
        return Cover(shifts, dates, day, at_work, periods, count * self.period_count, starts, limits)

    def on_duty(self, counts: np.ndarray) -> np.ndarray:
        """The fewest at work at any moment of each period."""
        fewest = np.full(self.period_count, np.inf)
        np.minimum.at(fewest, self.periods, self.at_work @ counts)
        return np.asarray(np.rint(np.where(np.isinf(fewest), 0, fewest)), int)


def cut_periods(shifts: Sequence[Shift], workload: Workload) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the end and the period of each part in which no shift or break begins or ends."""
    local, seconds = workload.file.local, workload.seconds
    if local is None or seconds is None:
        raise QueuecastError("shifts need periods with clock times, such as 09:00")
    changes = np.unique([(shift.start + at) % DAY for shift in shifts for at in _changes(shift)])
    starts, ends, periods = [], [], []
    for period in np.flatnonzero(~workload.file.closed):
        start, length = np.rint(local[period]), np.rint(seconds[period])
        cuts = (changes - start) % DAY
        cuts = start + np.unique(np.r_[0, cuts[cuts < length], length])
        starts += list(cuts[:-1])
        ends += list(cuts[1:])
        periods += [period] * (len(cuts) - 1)
    return np.array(starts), np.array(ends), np.array(periods)


def lay_out(shifts: list[Shift], workload: Workload) -> Cover:
    """One day's roster repeats daily, so the end of its night shift covers its own early hours."""
    starts, ends, periods = cut_periods(shifts, workload)
    planned, repeat = workload.dates[workload.day_firsts], _repeat(workload, workload.file.clock_span)
    known = set(planned % repeat if repeat else planned)
    eves = [date - 1 for date in planned if ((date - 1) % repeat if repeat else date - 1) not in known]
    if repeat:
        planned = planned[planned - planned[0] < repeat]
    if len(shifts) * len(planned) > MAX_CHOICES:
        raise QueuecastError(
            f"{len(shifts):,} shifts on {len(planned):,} days are more than the limit of {MAX_CHOICES:,} "
            "choices: plan fewer days at a time"
        )
    chosen, dates, columns = [], [], []
    # An hour that the clocks repeat is worked by those who are at work when they go back.
    times, cycle = np.maximum.accumulate((starts + ends) / 2), repeat * DAY if repeat else None
    for date in sorted([*planned, *eves]):
        for shift in shifts:
            working = shift.working(times - date * DAY, cycle)
            if working.any() or workload.one_day:
                chosen.append(shift.across(workload.file.clock_changes, date * DAY, cycle))
                dates.append(date)
                columns.append(working)
    if not chosen:
        raise QueuecastError("no shift is at work in any of the periods")
    at_work = sparse.csr_array(np.array(columns).T.astype(float))
    return Cover(
        chosen, np.array(dates), np.searchsorted(planned, dates), at_work, periods, len(workload.days), starts
    )


def _changes(shift: Shift) -> list[float]:
    return [0, shift.length, *(time for pause in shift.breaks for time in pause)]


def _repeat(workload: Workload, seconds: float) -> int | None:
    """After how many days the roster repeats, if it does."""
    if workload.one_day:
        return 1
    if workload.weekly:
        return 7
    days = round(seconds / DAY)
    return days if workload.schedule.cyclic and abs(seconds - days * DAY) < 1 else None
