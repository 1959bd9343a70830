"""Which shifts are at work when."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from queuecast.errors import QueuecastError
from queuecast.reading.tables.times import DAY
from queuecast.staffing.plans.shifts import Shift
from queuecast.staffing.plans.workload import Workload

MAX_CHOICES = 5_000  # shift types times days


@dataclass(frozen=True, eq=False)
class Cover:
    """A choice is a shift that starts on one of the `dates`. `at_work[part, choice]` is 1 if it works then.

    Periods are cut into parts wherever a shift or a break begins or ends, and `periods` has each part's.
    `day` is the day of the plan to which each choice belongs: the one on which it starts, or else the next.
    """

    shifts: list[Shift]
    dates: np.ndarray
    day: np.ndarray
    at_work: sparse.csr_array
    periods: np.ndarray
    period_count: int

    @property
    def costs(self) -> np.ndarray:
        return np.array([shift.cost for shift in self.shifts])

    def on_duty(self, counts: np.ndarray) -> np.ndarray:
        """The fewest at work at any moment of each period."""
        fewest = np.full(self.period_count, np.inf)
        np.minimum.at(fewest, self.periods, self.at_work @ counts)
        return np.asarray(np.rint(np.where(np.isinf(fewest), 0, fewest)), int)


def lay_out(shifts: list[Shift], workload: Workload) -> Cover:
    """One day's roster repeats daily, so the end of its night shift covers its own early hours."""
    local, seconds = workload.file.local, workload.seconds
    if local is None or seconds is None:
        raise QueuecastError("shifts need periods with clock times, such as 09:00")
    changes = np.unique([(shift.start + at) % DAY for shift in shifts for at in _changes(shift)])
    middles, periods = [], []
    for period in np.flatnonzero(~workload.file.closed):
        cuts = (changes - np.rint(local[period])) % DAY
        cuts = np.unique(np.r_[0, cuts[cuts < seconds[period] - 0.5], seconds[period]])
        middles += list(local[period] + (cuts[:-1] + cuts[1:]) / 2)
        periods += [period] * (len(cuts) - 1)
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
    times, cycle = np.maximum.accumulate(middles), repeat * DAY if repeat else None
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
        chosen, np.array(dates), np.searchsorted(planned, dates), at_work, np.array(periods), len(local)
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
