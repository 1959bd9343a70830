"""The kind of day to which each period of a log belongs. Weekdays with the same arrivals are one kind."""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.periods import LogPeriods, Slots
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.weekdays import alike_weekdays, weekday_of

_PARTS = 4  # of a day, with equally many arrivals
_WHOLE_DAY = 0.9  # of the usual hours, without which a log's first or last day is left out


@dataclass(frozen=True, eq=False)
class DayKinds:
    """Each period's `day`, counted from 1970 and beginning when the first slot does.

    `kind` numbers the kinds of day from 0 for each weekday, with −1 where the log has none of that weekday.
    """

    day: np.ndarray
    kind: np.ndarray

    @property
    def kinds(self) -> int:
        return int(self.kind.max()) + 1

    @property
    def weekday(self) -> np.ndarray:
        return weekday_of(self.day)

    @property
    def kind_of_period(self) -> np.ndarray:
        return np.maximum(self.kind[self.weekday], 0)


def find_week(traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> DayKinds:
    if not slots.folded or traffic.day is None:
        return DayKinds(np.zeros(len(periods.open), int), np.zeros(7, int))
    week = DayKinds(
        ((traffic.local(periods.middles) - slots.starts[0]) // traffic.day).astype(int), np.zeros(7, int)
    )
    if not traffic.dated:
        return week
    days, counts = _counts(traffic, periods, slots, week)
    groups = alike_weekdays(counts, weekday_of(days))
    kind = np.full(7, -1)
    kind[week.weekday[periods.open]] = 0  # a weekday of which the log has only a part goes with the first
    for number, group in enumerate(sorted(groups, key=len, reverse=True)):
        kind[group] = number
    return DayKinds(week.day, kind)


def _counts(
    traffic: LogTraffic, periods: LogPeriods, slots: Slots, week: DayKinds
) -> tuple[np.ndarray, np.ndarray]:
    """The whole days of the log, and their arrivals in each part of the day."""
    arrivals = periods.total(traffic.arrival)
    by_slot = slots.total(arrivals)
    part = np.minimum(_PARTS * (by_slot.cumsum() - by_slot / 2) // by_slot.sum(), _PARTS - 1).astype(int)
    days, index = np.unique(week.day[periods.open], return_inverse=True)
    counts = np.zeros((len(days), _PARTS))
    np.add.at(counts, (index, part[slots.index[periods.open]]), arrivals[periods.open])
    hours = np.bincount(index, periods.lengths[periods.open])
    whole = np.ones(len(days), bool)
    whole[[0, -1]] = hours[[0, -1]] >= _WHOLE_DAY * np.median(hours)
    return days[whole], counts[whole][:, counts.any(axis=0)]
