"""Which weekdays have the same arrivals."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from queuecast.learning.logs.periods import Periods, Slots
from queuecast.learning.logs.traffic import Traffic

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_THURSDAY = 3  # 1 January 1970
_PARTS = 4  # of a day, with equally many arrivals
_LEVEL = 0.002
_LEAST_DIFFERENCE = 0.1
_LEAST_DIFFERENCE_SEEN_ONCE = 0.25  # one Monday cannot tell a busy weekday from a busy day
_OVERDISPERSED = 0.1  # the p-value below which days are taken to vary more than Poisson counts
_WHOLE_DAY = 0.9
_POISSON_FREEDOM = 1000


@dataclass(frozen=True, eq=False)
class Week:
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
        return (self.day + _THURSDAY) % 7

    @property
    def kind_of_period(self) -> np.ndarray:
        return np.maximum(self.kind[self.weekday], 0)


def find_week(traffic: Traffic, periods: Periods, slots: Slots) -> Week:
    if not slots.folded or traffic.day is None:
        return Week(np.zeros(len(periods.open), int), np.zeros(7, int))
    week = Week(
        ((traffic.local(periods.middles) - slots.starts[0]) // traffic.day).astype(int), np.zeros(7, int)
    )
    if not traffic.dated:
        return week
    days, counts = _counts(traffic, periods, slots, week)
    weekdays = (days + _THURSDAY) % 7
    groups = [[weekday] for weekday in np.unique(weekdays)]
    noises = [_noise(table, weekdays) for table in (counts.sum(axis=1, keepdims=True), counts)]
    if not _any_differ(
        counts, weekdays, noises
    ):  # merging the closest first would find a difference by chance
        groups = [list(np.unique(weekdays))]
    while len(groups) > 1:
        pairs = list(combinations(groups, 2))
        tables = [[counts[np.isin(weekdays, group)] for group in pair] for pair in pairs]
        likeness = [_likeness(first, second, noises) for first, second in tables]
        if max(likeness) < _LEVEL:
            break
        first, second = pairs[int(np.argmax(likeness))]
        first += second
        groups.remove(second)
    kind = np.full(7, -1)
    kind[week.weekday[periods.open]] = 0  # a weekday of which the log has only a part goes with the first
    for number, group in enumerate(sorted(groups, key=len, reverse=True)):
        kind[group] = number
    return Week(week.day, kind)


def _counts(traffic: Traffic, periods: Periods, slots: Slots, week: Week) -> tuple[np.ndarray, np.ndarray]:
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


def _noise(counts: np.ndarray, weekdays: np.ndarray) -> tuple[float, int]:
    """The variance over the mean among days of one weekday, at least 1, and its degrees of freedom."""
    squares, freedom = 0.0, 0
    for weekday in np.unique(weekdays):
        own = counts[weekdays == weekday]
        squares += float(np.sum((own - own.mean(axis=0)) ** 2 / np.maximum(own.mean(axis=0), 1)))
        freedom += own.size - own.shape[1]
    beyond_chance = freedom > 0 and fdtrc(freedom, _POISSON_FREEDOM, squares / freedom) < _OVERDISPERSED
    return (squares / freedom, freedom) if beyond_chance else (1.0, _POISSON_FREEDOM)


def _any_differ(counts: np.ndarray, weekdays: np.ndarray, noises: list[tuple[float, int]]) -> bool:
    """An analysis of variance among the weekdays, of the days' totals and of their parts."""
    seen = np.unique(weekdays)
    if len(seen) < 2:
        return False
    for table, (noise, freedom) in zip((counts.sum(axis=1, keepdims=True), counts), noises, strict=True):
        mean, parts = np.maximum(table.mean(axis=0), 1e-9), (len(seen) - 1) * table.shape[1]
        days = (table[weekdays == weekday] for weekday in seen)
        squares = sum(len(own) * np.sum((own.mean(axis=0) - mean) ** 2 / mean) for own in days)
        if fdtrc(parts, freedom, squares / parts / noise) < _LEVEL:
            return True
    return False


def _likeness(first: np.ndarray, second: np.ndarray, noises: list[tuple[float, int]]) -> float:
    """The p-value of one mean for both sets of days, by totals and by parts; above 1 if they are close."""
    difference = first.mean(axis=0) - second.mean(axis=0)
    mean = np.maximum(np.r_[first, second].mean(axis=0), 1e-9)
    relative = np.abs(difference).sum() / mean.sum()
    once = min(len(first), len(second)) == 1
    if relative < (_LEAST_DIFFERENCE_SEEN_ONCE if once else _LEAST_DIFFERENCE):
        return float(2 - relative)
    weight = 1 / (1 / len(first) + 1 / len(second))
    tests = ((difference.sum() ** 2 / mean.sum(), 1), (np.sum(difference**2 / mean), len(mean)))
    return min(
        float(fdtrc(parts, freedom, weight * squares / parts / noise))
        for (squares, parts), (noise, freedom) in zip(tests, noises, strict=True)
    )
