"""The customers of a log in order of arrival, the sessions they fall into, and the counts over time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.engines.simulation.transient.forecast import replay_waits
from queuecast.model.timetable import DAY
from queuecast.reading.logs.assembly import UNIX_TIMES
from queuecast.reading.logs.clock_changes import ClockChanges
from queuecast.reading.logs.log import (
    EARLY_END,
    EARLY_START,
    IN_SERVICE,
    MISTYPED,
    NEVER_SERVED,
    NO_START,
    USED,
    Log,
)

_ARRIVED = (USED, NO_START, IN_SERVICE, EARLY_START, EARLY_END, MISTYPED)
_COLUMNS = ("arrival", "wait", "service", "gone", "busy_for", "agent", "kind", "transit")
_SHORTEST_NIGHT = 1 / 8  # of a day, in which nobody ever arrives
_SHORTEST_PAUSE, _PAUSE_OVER_MEAN = 1 / 12, 50  # a pause lasts this share of a day, and so many mean gaps
_OVER_MEAN, _OVER_LARGEST = 20, 3  # gaps stand apart at so many times the mean and the largest of the rest


@dataclass(frozen=True, eq=False)
class LogTraffic:
    """Everyone who joined the queue. `wait` and `service` are NaN where the row is faulty or unfinished.

    `gone` marks those who gave up, after `wait`. `sessions` has a (start, end) row for each stretch of
    observation; `breaks` marks the gaps between arrivals that lie between two sessions. `day` is the length
    of a day if the times tell the time of day, and `dated` whether they tell the date too.

    `waits_from` is "log", or says what they were worked out from: "ends" or "services". `service_from` is
    "log", "ends", or "law" if they were drawn from one. Where either is None, its times are placeholders, of
    which the sum is the stay if `stays_known`.
    """

    arrival: np.ndarray
    wait: np.ndarray
    service: np.ndarray
    gone: np.ndarray
    busy_for: np.ndarray  # `service`, or the time so far for those still being served at the end
    agent: np.ndarray | None
    breaks: np.ndarray
    sessions: np.ndarray
    day: float | None
    dated: bool
    clock_changes: ClockChanges
    slack: float
    tick: float
    waits_from: str | None
    service_from: str | None
    stays_known: bool
    kind: np.ndarray | None = None  # each customer's class, of so many `classes`
    classes: int = 0
    transit: np.ndarray | None = None  # for whole cases: the time between steps, neither waiting nor served

    @cached_property
    def gaps(self) -> np.ndarray:
        """Times between arrivals within sessions."""
        return np.diff(self.arrival)[~self.breaks]

    @cached_property
    def services(self) -> np.ndarray:
        return self.service[~np.isnan(self.service)]

    @property
    def finished(self) -> np.ndarray:
        """Who was served to the end or gave up, after a wait that is on record."""
        return (~np.isnan(self.service) | self.gone) & ~np.isnan(self.wait)

    @property
    def arrival_rate(self) -> float:
        return len(self.arrival) / self.open_time

    @cached_property
    def mean_service(self) -> float:
        return float(self.services.mean())

    @property
    def instant(self) -> float:
        """A wait up to this is a rounding error of the arithmetic."""
        return 1e-6 * self.mean_service

    @property
    def open_time(self) -> float:
        return float(np.ptp(self.sessions, axis=1).sum())

    @property
    def daily(self) -> bool:
        """Whether the log covers enough days to fold them on one."""
        return self.day is not None and np.ptp(self.arrival) > 1.2 * self.day

    def local(self, times: np.ndarray) -> np.ndarray:
        """The times on the local clock, by which they belong to an hour of the day or to a weekday."""
        return self.clock_changes.local(times)

    def queueing(self) -> tuple[np.ndarray, np.ndarray]:
        """When each customer who waited joined the queue, and when they left it; both sorted."""
        waited = self.wait > 0
        return self.arrival[waited], np.sort(self.arrival[waited] + self.wait[waited], kind="stable")

    def serving(self) -> tuple[np.ndarray, np.ndarray]:
        """The sorted starts and the sorted ends of services."""
        busy = self.busy_for > 0
        start = self.arrival[busy] + self.wait[busy]
        return np.sort(start, kind="stable"), np.sort(start + self.busy_for[busy], kind="stable")

    def between(self, start: float, stop: float) -> "LogTraffic":
        """Those who arrived from `start` until just before `stop`; there must be one."""
        low, high = np.searchsorted(self.arrival, [start, stop])
        part, breaks = self._rows(slice(low, high)), self.breaks[low : high - 1]
        return replace(part, breaks=breaks, sessions=_sessions(part.arrival, breaks))

    def reordered(self, arrival: np.ndarray, wait: np.ndarray) -> "LogTraffic":
        """The same customers in the same sessions, with other arrivals and waits."""
        return replace(self, arrival=arrival, wait=wait)._rows(np.argsort(arrival, kind="stable"))

    def _rows(self, rows: np.ndarray | slice) -> "LogTraffic":
        present = (name for name in _COLUMNS if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})


def traffic_of(
    log: Log,
    servers: int | None = None,
    law: Distribution | None = None,
    rng: np.random.Generator | None = None,
) -> LogTraffic:
    """Missing services are drawn from `law`. Missing starts are worked out for one line to `servers`."""
    rows = _in_order_of_arrival(log)
    arrival, start, end, reason = (column[rows] for column in (log.arrival, log.start, log.end, log.reason))
    used, gone = reason == USED, reason == NEVER_SERVED
    waits_from, service_from = "log" if log.has_start else None, "log" if log.has_service else None
    if law is not None:
        end, service_from = start + law.sample(np.random.default_rng(rng), len(rows)), "law"
    elif not log.has_start and log.has_end and servers is not None:
        start[used], end[used] = _worked_out(arrival[used], end[used], servers, log.has_service)
        waits_from, service_from = ("services", "log") if log.has_service else ("ends", "ends")
    service = np.where(used, end - start, np.nan)
    so_far = log.last_time - start
    unfinished = (reason == IN_SERVICE) & (so_far <= np.fmax.reduce(service))
    wait = np.where(used | unfinished, np.maximum(start - arrival, 0), np.nan)
    wait[gone] = log.left[rows[gone]] - arrival[gone]
    # A service stamped before its arrival is moved up to it, and must not then outlast its stamped end.
    busy_for = np.where(unfinished, so_far, service + np.minimum(start - arrival, 0))
    stays_known = log.has_end and (waits_from is not None or not log.has_service)
    traffic = traffic_from(log, rows, arrival, wait, service, gone)
    return replace(
        traffic, busy_for=busy_for, waits_from=waits_from, service_from=service_from, stays_known=stays_known
    )


def traffic_from(
    log: Log, rows: np.ndarray, arrival: np.ndarray, wait: np.ndarray, service: np.ndarray, gone: np.ndarray
) -> LogTraffic:
    """These times, in order of `arrival`, with the log's clock and the agents and classes of its `rows`."""
    unix = log.unit is not None and arrival[0] * log.unit > UNIX_TIMES[0]
    day = DAY / log.unit if log.unit and (log.style != "numbers" or unix) else None
    breaks, classes = find_breaks(arrival, day), log.groups.get("class")
    return LogTraffic(
        arrival=arrival,
        wait=wait,
        service=service,
        gone=gone,
        busy_for=service,
        agent=None if log.agent is None else log.agent[rows],
        breaks=breaks,
        sessions=_sessions(arrival, breaks),
        day=day,
        dated=day is not None and log.style != "clock",
        clock_changes=log.clock_changes,
        slack=log.slack,
        tick=log.tick,
        waits_from="log",
        service_from="log",
        stays_known=True,
        kind=None if classes is None else classes.codes[rows],
        classes=0 if classes is None else len(classes.names),
    )


def _in_order_of_arrival(log: Log) -> np.ndarray:
    """The rows of those who joined the queue.

    Where the log says when most of those left who gave up, the rest of them left before they had joined it.
    """
    gone = (log.reason == NEVER_SERVED) & log.gave_up
    timed = gone & ~np.isnan(log.left)
    rows = np.flatnonzero((timed if 4 * timed.sum() >= gone.sum() else gone) | np.isin(log.reason, _ARRIVED))
    rows = rows[np.argsort(log.arrival[rows], kind="stable")]
    tied = np.diff(log.arrival[rows]) == 0
    if tied.any():  # so that the order of the file's rows makes no difference
        places = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
        same = rows[places]
        rows[places] = same[np.lexsort((log.left[same], log.end[same], log.start[same], log.arrival[same]))]
    return rows


def _worked_out(
    arrival: np.ndarray, end: np.ndarray, servers: int, is_service: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends, if from `arrival` to `end` is the service alone, or else the whole stay."""
    if is_service:
        wait = replay_waits(arrival, end - arrival, arrival[[0, -1]], np.array([servers]))
        return arrival + wait, end + wait
    # Customer k starts on arrival or at the (k − c)-th departure, whichever is later.
    freed = np.r_[np.full(servers, -np.inf), np.sort(end)][: len(end)]
    return np.minimum(np.maximum(arrival, freed), end), end


def find_breaks(arrival: np.ndarray, day: float | None) -> np.ndarray:
    """Which gaps between sorted arrivals are nights or pauses in observation.

    A break is a gap that covers the hours in which nobody ever arrives, a pause of hours that dwarfs the mean
    gap, or one of a group of gaps that stand apart from all the rest.
    """
    gaps = np.diff(arrival)
    breaks = np.zeros(len(gaps), bool)
    if len(gaps) < 8:
        return breaks
    if day is not None and np.ptp(arrival) > day / 2:
        clock = np.unique(arrival[:: len(arrival) // 200_000 + 1] % day)
        closed = np.diff(clock, append=clock[0] + day)
        if closed.max() >= _SHORTEST_NIGHT * day and len(clock) * closed.max() / day > 12:
            middle = clock[closed.argmax()] + closed.max() / 2
            breaks = (np.diff((arrival - middle) // day) > 0) & (gaps >= _SHORTEST_NIGHT * day)
    most = min(len(gaps) // 5, 20_000)
    top = np.sort(np.partition(gaps, len(gaps) - most - 1)[-most - 1 :])[::-1]
    rest = (gaps.sum() - top[:-1].cumsum()) / (len(gaps) - 1 - np.arange(most))
    apart = (top[:-1] >= _OVER_LARGEST * top[1:]) & (top[:-1] >= _OVER_MEAN * rest) & (top[1:] > 0)
    if day is not None:
        apart |= (top[:-1] >= _SHORTEST_PAUSE * day) & (top[:-1] >= _PAUSE_OVER_MEAN * rest) & (top[1:] > 0)
    # Arrivals in groups leave long gaps too, but a session has more than a few customers.
    apart &= np.arange(1, most + 1) <= len(gaps) / 15
    return breaks | (gaps >= top[np.flatnonzero(apart)[-1]]) if apart.any() else breaks


def observed_time(times: np.ndarray, day: float | None) -> float:
    """The time from the first of these sorted events to the last, without nights and other breaks."""
    return float(np.diff(times)[~find_breaks(times, day)].sum())


def _sessions(arrival: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Each session runs from its first arrival to one mean gap after its last."""
    gaps = np.diff(arrival)
    starts, lasts = arrival[np.r_[True, breaks]], arrival[np.r_[breaks, True]]
    mean_gap = gaps[~breaks].mean() if (~breaks).any() else 0.0
    room = np.r_[gaps[breaks] / 2, np.inf]
    return np.c_[starts, lasts + np.minimum(mean_gap or 1.0, room)]


def time_spent(entries: np.ndarray, exits: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The integral, between each two `edges`, of the number who have entered and not left. All are sorted."""

    def total(times: np.ndarray) -> np.ndarray:
        count = np.searchsorted(times, edges)
        return count * (edges - edges[0]) - np.r_[0.0, (times - edges[0]).cumsum()][count]

    return np.maximum(np.diff(total(entries) - total(exits)), 0)
