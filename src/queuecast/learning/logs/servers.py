"""How many servers a log shows.

While somebody waits, every available server is busy. The number busy at those times is the capacity.
"""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.periods import LogPeriods, cut
from queuecast.learning.logs.traffic import LogTraffic


@dataclass(frozen=True, eq=False)
class Occupancy:
    """From each of `times` to the next, `busy` servers worked; `queued` says whether anybody waited."""

    times: np.ndarray
    busy: np.ndarray
    queued: np.ndarray

    def busy_at(self, times: np.ndarray) -> np.ndarray:
        return self.busy[np.searchsorted(self.times, times, "right") - 1]

    def by_period(self, periods: LogPeriods) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The time with a queue, the mean number busy during it (0 if none), and the most ever busy."""
        spans = np.diff(self.times) * self.queued[:-1]
        time, work = (
            np.diff(np.interp(periods.edges, self.times, np.r_[0.0, part.cumsum()]))
            for part in (spans, spans * self.busy[:-1])
        )
        firsts = np.maximum(np.searchsorted(self.times, periods.edges, "right") - 1, 0)
        most = np.maximum(np.maximum.reduceat(self.busy, firsts)[:-1], self.busy[firsts[1:]])
        return time, work / np.where(time > 0, time, np.inf), most


def occupancy_of(traffic: LogTraffic) -> Occupancy:
    """Waits and overlaps within the error of a stamp are not counted."""
    slack = max(min(traffic.slack, 0.05 * traffic.mean_service), 1e-6 * traffic.mean_service)
    starts, ends = traffic.serving()
    waited = traffic.wait > 2 * slack
    joins, leaves = traffic.arrival[waited], np.sort(traffic.arrival[waited] + traffic.wait[waited])
    times = np.unique(np.r_[traffic.arrival[0], starts, ends, joins, leaves])
    now = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")
    lasting = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times + slack, "right")
    queued = np.searchsorted(joins, times, "right") > np.searchsorted(leaves, times, "right")
    usual = np.quantile(now[queued], 0.5) if queued.any() else 0
    return Occupancy(times, np.where(now > usual, np.maximum(lasting, usual), now).astype(int), queued)


@dataclass(frozen=True)
class BusyServers:
    """`count` servers, unless the number `varies`. Without a queue to show it, `count` is a lower bound.

    `changeover` is the mean time between two services for which a server stands idle though customers wait.
    """

    count: int
    varies: bool
    lower_bound: bool
    changeover: float
    most_busy: int


def find_staff(traffic: LogTraffic, occupancy: Occupancy, given: int | None) -> BusyServers:
    """The count is the most that were busy for nine tenths of the time in which somebody waited."""
    spans = np.diff(occupancy.times, append=occupancy.times[-1])
    time_at = np.bincount(occupancy.busy, spans)
    queue_time_at = np.bincount(occupancy.busy, spans * occupancy.queued)
    most = max(int(occupancy.busy.max()), 1)
    if queue_time_at.sum() < traffic.mean_service / most:
        return BusyServers(given or most, False, given is None, 0.0, most)
    count = max(int(np.searchsorted(queue_time_at.cumsum(), 0.9 * queue_time_at.sum())), 1)
    varies = time_at[count + 1 :].sum() > 0.03 * time_at[count] or _short_handed(traffic, occupancy, count)
    if given is not None and (varies or given != count):
        return BusyServers(given, False, False, 0.0, most if varies else count)
    idle = queue_time_at[:count] @ (count - np.arange(count))
    changeover = 0.0 if varies else _changeover(traffic, float(idle))
    return BusyServers(most if varies else count, bool(varies), False, changeover, most if varies else count)


def _short_handed(traffic: LogTraffic, occupancy: Occupancy, count: int) -> bool:
    """Whether much of the queueing falls in periods that never had `count` servers busy."""
    step = max(5 * traffic.mean_service, traffic.open_time / 5000)
    time, _, most = occupancy.by_period(cut(traffic.sessions, step))
    return bool(time[(most < count) & (time > traffic.mean_service)].sum() > 0.05 * time.sum())


def _changeover(traffic: LogTraffic, idle: float) -> float:
    """Idle time beside a queue, per customer who waited; none if it stems from a few missing rows."""
    waited = (traffic.wait > 2 * traffic.slack) & ~traffic.gone
    if waited.sum() < 10:
        return 0.0
    starts, ends = traffic.arrival[waited] + traffic.wait[waited], traffic.serving()[1]
    tiny = 1e-3 * traffic.mean_service
    pauses = starts - ends[np.maximum(np.searchsorted(ends, starts + tiny) - 1, 0)]
    mean = idle / waited.sum()
    return float(mean) if np.mean(pauses > tiny) > 0.6 and mean > 0.02 * traffic.mean_service else 0.0


def capacity_bounds(
    traffic: LogTraffic, occupancy: Occupancy, periods: LogPeriods
) -> tuple[np.ndarray, np.ndarray]:
    """By period, the mean number busy while there was a queue, and the most ever busy.

    The two agree if the staff is steady within a period. If servers come and go, queues form when they are
    fewest, so the capacity lies between. A period with hardly any queue had at least its most busy, and is
    given its neighbours' capacity if that is more.
    """
    time, low, most = occupancy.by_period(periods)
    shown = periods.open & (time * np.maximum(low, 1) > traffic.mean_service)
    nearby = np.interp(periods.middles, periods.middles[shown], low[shown]) if shown.any() else 0.0
    low = np.where(shown, low, np.maximum(most, np.round(nearby)))
    return low, np.maximum(low, most)


def whole_servers(capacity: np.ndarray, periods: LogPeriods) -> np.ndarray:
    """At least one server, with rounding errors carried on. The last shift finishes a session's queue."""
    servers = np.diff(np.r_[0, np.floor(np.maximum(capacity, 1).cumsum() + 0.5)]).astype(int)
    return np.maximum(servers[periods.latest_open], 1)
