"""Cutting sessions into periods, and periods into the slots of a report."""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.traffic import LogTraffic

_CLOCK_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600]) / 86400
_ARRIVALS_A_PERIOD = 10
_MOST_PERIODS = 1200  # unless they are hours
_MOST_DAYS_IN_HOURS = 8000
_FEWEST_FOR_HOURS = 150  # arrivals
_REPORT_ROWS = 30


@dataclass(frozen=True, eq=False)
class LogPeriods:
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

    @property
    def latest_open(self) -> np.ndarray:
        """For each period: itself if it is open, and otherwise the last one before it that is."""
        return np.maximum.accumulate(np.where(self.open, np.arange(len(self.open)), 0))

    def of(self, times: np.ndarray) -> np.ndarray:
        """The period of each time; the first or the last for a time outside them."""
        return np.searchsorted(self.edges[1:-1], times, "right").astype(np.int32)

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

    def for_part(self, periods: LogPeriods, part: LogPeriods) -> "Slots":
        """These slots of `periods`, for the periods of a part of the log."""
        index = periods.latest_open[periods.of(part.middles)]
        return Slots(np.where(part.open, self.index[index], -1), self.starts, self.lengths, self.folded)

    def mean(self, by_period: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return ratio(self.total(by_period * weights), self.total(weights))


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where `bottom` is 0."""
    return top / np.where(bottom > 0, bottom, np.nan)


def slots_of(traffic: LogTraffic, periods: LogPeriods) -> Slots:
    """The hours of the day, from the end of the nightly closure; or, in a short log, runs of periods."""
    index, day = np.full(len(periods.open), -1), traffic.day
    if traffic.daily and day is not None and periods.step < day:
        width = max(periods.step, day / 24)
        hours = traffic.local(periods.middles[periods.open]) % day // width
        seen = np.unique(hours)
        closed_before = np.diff(seen, prepend=seen[-1] - day / width)
        first = seen[closed_before.argmax()]
        order, index[periods.open] = np.unique((hours - first) % (day / width), return_inverse=True)
        return Slots(index, (order + first) * width % day, np.full(len(order), width), True)
    count = int(periods.open.sum())
    width = round_step(periods.step * count / _REPORT_ROWS, day)
    run = width / periods.step if width % periods.step == 0 else np.ceil(count / _REPORT_ROWS)
    if len(traffic.sessions) == 1:
        keys = periods.middles // (max(run, 1) * periods.step)
    else:
        keys = np.arange(count) // max(run, 1)
    _, firsts, index[periods.open] = np.unique(keys, return_index=True, return_inverse=True)
    lengths = np.bincount(index[periods.open], periods.lengths[periods.open])
    return Slots(index, traffic.local(periods.edges[:-1][periods.open][firsts]), lengths, False)


def round_step(least: float, day: float | None) -> float:
    """The next round length of time from `least` up."""
    if day is not None and day * _CLOCK_STEPS[0] <= least <= day:
        steps = np.r_[np.round(day * _CLOCK_STEPS, 9), day]
    else:
        scale = day if day is not None and least > day else 1.0
        steps = scale * np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least / scale))
    return float(steps[min(np.searchsorted(steps, least), len(steps) - 1)])


def periods_of(traffic: LogTraffic) -> LogPeriods:
    """Periods of ten arrivals and three service times or more; an hour at most if hours may matter."""
    arrivals, day = len(traffic.arrival), traffic.day
    gap, some_services = traffic.open_time / arrivals, min(3 * traffic.mean_service, traffic.open_time / 12)
    least = max(_ARRIVALS_A_PERIOD * gap, some_services, traffic.open_time / _MOST_PERIODS)
    if traffic.daily and day is not None:
        thin_but_long = arrivals >= _FEWEST_FOR_HOURS and traffic.open_time < _MOST_DAYS_IN_HOURS * day
        if gap < day / 24 or (thin_but_long and gap < day and traffic.mean_service < day / 2):
            least = min(least, day / 24)
    return cut(traffic.sessions, round_step(max(least, traffic.tick), day))


def cut(sessions: np.ndarray, step: float) -> LogPeriods:
    """A sliver at either end of a session joins its neighbour."""
    parts = []
    for start, stop in sessions:
        inner = step * np.arange(np.ceil(start / step + 0.2), np.floor(stop / step - 0.2) + 1)
        parts.append(np.r_[start, inner, stop])
    edges = np.unique(np.concatenate(parts))
    middles = (edges[1:] + edges[:-1]) / 2
    return LogPeriods(edges, np.searchsorted(sessions.ravel(), middles) % 2 == 1, step)


def slot_labels(slots: Slots, day: float | None, dated: bool) -> list[str]:
    if day is None:
        return [f"{start:.6g}" if abs(start) < 1e6 else f"{start:.0f}" for start in slots.starts]
    stamps = np.datetime_as_string(np.round(slots.starts * (86400 / day)).astype("M8[s]"))
    several_days = not slots.folded and np.ptp(slots.starts) >= day
    usual = np.median(slots.lengths)
    example = "2024-03-01T09:30:00" if usual < day / 720 else "2024-03-01T09:30"  # seconds if under 2 minutes
    last = len("2024-03-01" if several_days and usual >= day else example)
    if several_days and not dated:
        return [
            f"day {start // day + 1:.0f} {stamp[11:16]}"
            for start, stamp in zip(slots.starts, stamps, strict=True)
        ]
    return [str(stamp[0 if several_days else 11 : last]).replace("T", " ") for stamp in stamps]
