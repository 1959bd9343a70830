"""The arrival rate in each period."""

import numpy as np

from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.logs.week import DayKinds

_CHANGE_COST = 4.5  # in log-likelihood, for each change of rate
_LONGEST_LEVEL = 400  # periods


def pools(traffic: LogTraffic, periods: LogPeriods, week: DayKinds | None = None) -> np.ndarray:
    """A number for each period, shared by those at the same time of the same kind of day."""
    if not _has_days(traffic, periods):
        return np.arange(len(periods.open))
    assert traffic.day is not None
    kind = 0 if week is None else week.kind_of_period
    time_of_day = traffic.local(periods.middles) % traffic.day
    return np.unique((kind * traffic.day + time_of_day) // periods.step, return_inverse=True)[1]


def _has_days(traffic: LogTraffic, periods: LogPeriods) -> bool:
    return traffic.day is not None and traffic.daily and periods.step < traffic.day


def arrival_rates(
    traffic: LogTraffic, periods: LogPeriods, gap_scv: float, week: DayKinds | None = None
) -> np.ndarray:
    """Each period's rate: a smooth level, plus as much of the count's departure from it as chance leaves.

    Over several days the level is the rate at that time of that kind of day, times the day's volume.
    """
    counts, lengths = periods.total(traffic.arrival)[periods.open], periods.lengths[periods.open]
    noise = max(gap_scv, 0.1)
    if _has_days(traffic, periods):
        pool, level = pools(traffic, periods, week)[periods.open], np.zeros(len(counts))
        kind = np.zeros(len(counts)) if week is None else week.kind_of_period[periods.open]
        for own in (kind == each for each in np.unique(kind)):
            level[own] = _pooled(pool[own], counts[own], lengths[own], noise)
        date = periods.middles // (traffic.day or 1) if week is None else week.day
        level, fitted = _pooled(date[periods.open], counts, np.maximum(level, 1e-300), noise), 1
    else:
        level, fitted = _levels(counts, lengths, noise)
    rates = np.zeros(len(periods.open))
    rates[periods.open] = _shrunk(counts, level, fitted, noise) / lengths
    return rates


def _pooled(keys: np.ndarray, counts: np.ndarray, exposure: np.ndarray, noise: float) -> np.ndarray:
    """Expected counts, with one rate for each key that changes smoothly from key to key."""
    index = np.unique(keys, return_inverse=True)[1]
    totals, time = np.bincount(index, counts), np.bincount(index, exposure)
    return exposure * (_shrunk(totals, *_levels(totals, time, noise), noise) / time)[index]


def _shrunk(counts: np.ndarray, level: np.ndarray, fitted: int, noise: float) -> np.ndarray:
    """Counts shrunk towards a level with `fitted` parameters, until only their spread beyond chance stays.

    Counts used as they are would have their noise added a second time by the model's own arrivals. Chance
    gives a variance of `noise` times the level; an excess within its own standard error is ignored.
    """
    freedom = max(len(counts) - fitted, 1)
    dispersion = np.sum((counts - level) ** 2 / np.maximum(level, 0.5)) / freedom
    chance = noise * (1 + np.sqrt(2 / freedom))
    return level + np.sqrt(max(1 - chance / max(dispersion, 1e-9), 0)) * (counts - level)


def _levels(counts: np.ndarray, lengths: np.ndarray, noise: float) -> tuple[np.ndarray, int]:
    """Expected counts under the step function of best penalised likelihood, and its number of steps."""
    arrived, elapsed = np.r_[0.0, counts.cumsum()], np.r_[0.0, lengths.cumsum()]
    best, origin = np.zeros(len(arrived)), np.zeros(len(arrived), int)
    for stop in range(1, len(arrived)):
        first = max(stop - _LONGEST_LEVEL, 0)
        n, time = arrived[stop] - arrived[first:stop], np.maximum(elapsed[stop] - elapsed[first:stop], 1e-200)
        scores = best[first:stop] + n * np.log(np.maximum(n, 1e-9) / time) / noise - _CHANGE_COST
        best[stop], origin[stop] = scores.max(), first + scores.argmax()
    level, stop, pieces = np.empty(len(counts)), len(counts), 0
    while stop:
        part = slice(origin[stop], stop)
        level[part] = lengths[part] * counts[part].sum() / lengths[part].sum()
        stop, pieces = origin[stop], pieces + 1
    return level, pieces
