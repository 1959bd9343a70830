"""Cutting sessions into periods, and the arrival rate in each."""

from dataclasses import dataclass

import numpy as np

from queuecast.logs.modelling.traffic import Traffic

_CLOCK_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600]) / 86400
_CHANGE_COST = 4.5  # in log-likelihood, for each change of rate
_LONGEST_LEVEL = 400  # periods


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive periods, cut at multiples of `step` and at the ends of sessions. Not all are `open`."""

    edges: np.ndarray
    open: np.ndarray
    step: float

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges)

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def total(self, times: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """By period, the number of the sorted `times`, or the sum of their `values` without the NaNs."""
        counts = np.searchsorted(times, self.edges)
        return np.diff(counts if values is None else np.r_[0.0, np.nancumsum(values)][counts]).astype(float)


@dataclass(frozen=True, eq=False)
class Slots:
    """The rows of a report: hours of the day if `folded`, else runs of periods. Period p is in `index[p]`."""

    index: np.ndarray  # -1 for a closed period
    starts: np.ndarray
    lengths: np.ndarray
    folded: bool

    def total(self, by_period: np.ndarray) -> np.ndarray:
        return np.bincount(self.index + 1, np.nan_to_num(by_period), len(self.starts) + 1)[1:]

    def mean(self, by_period: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return ratio(self.total(by_period * weights), self.total(weights))


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where `bottom` is 0."""
    return top / np.where(bottom > 0, bottom, np.nan)


def slots_of(traffic: Traffic, periods: Periods) -> Slots:
    index, day = np.full(len(periods.open), -1), traffic.day
    if traffic.daily and day is not None and periods.step < day:
        width = max(periods.step, day / 24)
        hours = periods.middles[periods.open] % day // width
        seen = np.unique(hours)
        first = seen[
            np.diff(seen, prepend=seen[-1] - day / width).argmax()
        ]  # the day begins after its closing
        order, index[periods.open] = np.unique((hours - first) % (day / width), return_inverse=True)
        return Slots(index, (order + first) * width % day, np.full(len(order), width), True)
    count = int(periods.open.sum())
    width = round_step(periods.step * count / 30, day)
    run = width / periods.step if width % periods.step == 0 else np.ceil(count / 30)
    if len(traffic.sessions) == 1:
        keys = periods.middles // (max(run, 1) * periods.step)
    else:
        keys = np.arange(count) // max(run, 1)
    _, firsts, index[periods.open] = np.unique(keys, return_index=True, return_inverse=True)
    lengths = np.bincount(index[periods.open], periods.lengths[periods.open])
    return Slots(index, periods.edges[:-1][periods.open][firsts], lengths, False)


def round_step(least: float, day: float | None) -> float:
    """The next round length of time from `least` up."""
    if day is not None and day * _CLOCK_STEPS[0] <= least <= day:
        steps = np.r_[np.round(day * _CLOCK_STEPS, 9), day]
    else:
        scale = day if day is not None and least > day else 1.0
        steps = scale * np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least / scale))
    return float(steps[min(np.searchsorted(steps, least), len(steps) - 1)])


def periods_of(traffic: Traffic) -> Periods:
    """Periods of ten arrivals and three service times or more, but an hour at most on a busy day."""
    gap = traffic.open_time / len(traffic.arrival)
    least = max(10 * gap, min(3 * traffic.mean_service, traffic.open_time / 12), traffic.open_time / 1200)
    if traffic.daily and traffic.day is not None and gap < traffic.day / 24:
        least = min(least, traffic.day / 24)
    return cut(traffic.sessions, round_step(max(least, traffic.tick), traffic.day))


def cut(sessions: np.ndarray, step: float) -> Periods:
    """A sliver at either end of a session joins its neighbour."""
    parts = []
    for start, stop in sessions:
        inner = step * np.arange(np.ceil(start / step + 0.2), np.floor(stop / step - 0.2) + 1)
        parts.append(np.r_[start, inner, stop])
    edges = np.unique(np.concatenate(parts))
    middles = (edges[1:] + edges[:-1]) / 2
    return Periods(edges, np.searchsorted(sessions.ravel(), middles) % 2 == 1, step)


def arrival_rates(traffic: Traffic, periods: Periods, gap_scv: float) -> np.ndarray:
    """Each period's rate: a smooth level, plus as much of the count's departure from it as chance leaves.

    Over several days the level is a time of day's rate times the day's volume.
    """
    counts, lengths = periods.total(traffic.arrival)[periods.open], periods.lengths[periods.open]
    noise, day, middles = max(gap_scv, 0.1), traffic.day, periods.middles[periods.open]
    if day is not None and traffic.daily and periods.step < day:
        hour, date = (
            np.unique(k, return_inverse=True)[1] for k in (middles % day // periods.step, middles // day)
        )
        totals, time = np.bincount(hour, counts), np.bincount(hour, lengths)
        level = lengths * (_drawn(totals, *_levels(totals, time, noise), noise) / time)[hour]
        expected = np.maximum(np.bincount(date, level), 1e-300)
        level *= (_drawn(np.bincount(date, counts), expected, 1, noise) / expected)[date]
        fitted = 1
    else:
        level, fitted = _levels(counts, lengths, noise)
    rates = np.zeros(len(periods.open))
    rates[periods.open] = _drawn(counts, level, fitted, noise) / lengths
    return rates


def _drawn(counts: np.ndarray, level: np.ndarray, fitted: int, noise: float) -> np.ndarray:
    """Counts drawn towards a level with `fitted` parameters, until only their spread beyond chance is left.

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
        n, time = arrived[stop] - arrived[first:stop], elapsed[stop] - elapsed[first:stop]
        scores = best[first:stop] + n * np.log(np.maximum(n, 1e-9) / time) / noise - _CHANGE_COST
        best[stop], origin[stop] = scores.max(), first + scores.argmax()
    level, stop, pieces = np.empty(len(counts)), len(counts), 0
    while stop:
        part = slice(origin[stop], stop)
        level[part] = lengths[part] * counts[part].sum() / lengths[part].sum()
        stop, pieces = origin[stop], pieces + 1
    return level, pieces


def slot_labels(slots: Slots, day: float | None, dated: bool) -> list[str]:
    if day is None:
        return [f"{start:.6g}" if abs(start) < 1e6 else f"{start:.0f}" for start in slots.starts]
    stamps = np.datetime_as_string(np.round(slots.starts * (86400 / day)).astype("M8[s]"))
    several_days = not slots.folded and np.ptp(slots.starts) >= day
    last = (
        10
        if several_days and np.median(slots.lengths) >= day
        else 16
        if np.median(slots.lengths) >= day / 720
        else 19
    )
    if several_days and not dated:
        return [
            f"day {start // day + 1:.0f} {stamp[11:16]}"
            for start, stamp in zip(slots.starts, stamps, strict=True)
        ]
    return [str(stamp[0 if several_days else 11 : last]).replace("T", " ") for stamp in stamps]
