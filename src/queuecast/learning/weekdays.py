"""Weekdays, for logs and histories alike: which one a date is, their sums, and which have the same demand."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from queuecast.model import timetable

WEEKDAYS = tuple(name[:3] for name in timetable.WEEKDAYS)
_THURSDAY = 3  # 1 January 1970
_LEVEL = 0.002  # the p-value below which weekdays differ
_LEAST_DIFFERENCE = 0.1  # as a share of the mean count
_LEAST_DIFFERENCE_SEEN_ONCE = 0.25  # one Monday cannot tell a busy weekday from a busy day
_OVERDISPERSED = 0.1  # the p-value below which days are taken to vary more than Poisson counts
_POISSON_FREEDOM = 1000  # stands for a variance that is known


def weekday_of(dates: np.ndarray | int) -> np.ndarray:
    """From 0 for Monday, for dates that count days from 1970."""
    return np.mod(np.add(dates, _THURSDAY), 7)


def sums_by_weekday(weekdays: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum of each weekday's rows of `values`, in which NaN counts as 0."""
    return np.asarray(np.eye(weekdays.max() + 1)[weekdays].T @ np.nan_to_num(values))


def alike_weekdays(counts: np.ndarray, weekdays: np.ndarray) -> list[list[int]]:
    """The weekdays in groups that have the same demand. `counts` has a row for each day, by part of the day.

    The closest two groups are merged until all that remain differ, in their days' totals or in their parts.
    """
    tables = (counts.sum(axis=1, keepdims=True), counts)
    dispersions = [_dispersion(table, weekdays) for table in tables]

    def p_value(groups: Sequence[list[int]]) -> float:
        days = [np.isin(weekdays, group) for group in groups]
        return min(_same_mean(table, days, *noise) for table, noise in zip(tables, dispersions, strict=True))

    def likeness(pair: Sequence[list[int]]) -> float:
        """The p-value; but above 1, and the higher the closer, if the difference is too small to matter."""
        first, second = (counts[np.isin(weekdays, group)] for group in pair)
        difference = np.abs(first.mean(axis=0) - second.mean(axis=0)).sum()
        relative = difference / max(np.r_[first, second].mean(axis=0).sum(), 1e-9)
        least = _LEAST_DIFFERENCE_SEEN_ONCE if min(len(first), len(second)) == 1 else _LEAST_DIFFERENCE
        return float(2 - relative) if relative < least else p_value(pair)

    groups = [[weekday] for weekday in np.unique(weekdays).tolist()]
    # Merging the closest first would find a difference by chance, so all are tested together before that.
    if len(groups) < 2 or p_value(groups) >= _LEVEL:
        return [np.unique(weekdays).tolist()]
    while len(groups) > 1 and likeness(closest := max(combinations(groups, 2), key=likeness)) >= _LEVEL:
        closest[0].extend(closest[1])
        groups.remove(closest[1])
    return groups


def _dispersion(counts: np.ndarray, weekdays: np.ndarray) -> tuple[float, int]:
    """The variance over the mean among days of one weekday, at least 1, and its degrees of freedom."""
    squares, freedom = 0.0, 0
    for weekday in np.unique(weekdays):
        own = counts[weekdays == weekday]
        squares += float(np.sum((own - own.mean(axis=0)) ** 2 / np.maximum(own.mean(axis=0), 1)))
        freedom += own.size - own.shape[1]
    beyond_chance = freedom > 0 and fdtrc(freedom, _POISSON_FREEDOM, squares / freedom) < _OVERDISPERSED
    return (squares / freedom, freedom) if beyond_chance else (1.0, _POISSON_FREEDOM)


def _same_mean(counts: np.ndarray, groups: list[np.ndarray], dispersion: float, freedom: int) -> float:
    """The p-value of an analysis of variance among groups of days, each of which marks its rows."""
    mean = np.maximum(counts[np.any(groups, axis=0)].mean(axis=0), 1e-9)
    squares = sum(days.sum() * np.sum((counts[days].mean(axis=0) - mean) ** 2 / mean) for days in groups)
    parts = (len(groups) - 1) * counts.shape[1]
    return float(fdtrc(parts, freedom, squares / parts / dispersion))
