"""The servers of each period: the simplest estimate under which a replay matches the log."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from queuecast.learning.logs.agents import Duty
from queuecast.learning.logs.customers import LineCustomers
from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.servers import BusyServers, Occupancy, capacity_bounds, whole_servers
from queuecast.learning.logs.traffic import LogTraffic

_CLOSE = 0.1  # a replay whose error is this share of the mean wait needs no better estimate
_CLEARLY_BETTER = 0.7  # a more elaborate estimate must shrink the error by this factor
_USUALLY = 0.8  # if this share of arrivals find one number of agents on duty, it is tried as a constant
_TUNING_STEPS = 7
_TUNED_WITHIN = 0.1  # of the observed mean wait


@dataclass(frozen=True, eq=False)
class ServerEstimate:
    """`servers` by period, and the `changeover` that each service takes beyond its stamps.

    `source` is "given", "constant", "agents", "daily", "weekly", "periods" or "tuned".
    """

    servers: np.ndarray
    changeover: float
    source: str

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.servers) > 0)


@dataclass(frozen=True, eq=False)
class Evidence:
    """`queue` is the traffic without any delay, and `own` the log's customers, who waited for `waits`."""

    queue: LogTraffic
    occupancy: Occupancy
    periods: LogPeriods
    own: LineCustomers
    waits: np.ndarray

    def replayed(self, roster: ServerEstimate) -> np.ndarray:
        own = self.own
        if roster.changeover:
            own = replace(own, service=own.service + roster.changeover)
        return own.served_by(roster.servers).wait

    def error(self, roster: ServerEstimate) -> float:
        """The mean error of a customer's replayed wait, as a share of the mean time in the queue."""
        scale = np.nanmean(self.queue.wait) + 0.01 * self.queue.mean_service
        errors = np.abs(self.replayed(roster) - self.waits)
        return float(np.nanmean(np.maximum(errors - self.queue.slack, 0)) / scale)


def choose_roster(evidence: Evidence, staff: BusyServers, duty: Duty | None) -> ServerEstimate:
    best, least = None, np.inf
    for roster in _estimates(evidence, staff, duty):
        error = evidence.error(roster)
        if best is None or error < _CLEARLY_BETTER * least:
            best, least = roster, error
        if least <= _CLOSE and (roster.source != "constant" or not staff.varies):
            return best
    assert best is not None
    return _tuned(evidence, best, duty) if best.varies else best


def _estimates(evidence: Evidence, staff: BusyServers, duty: Duty | None) -> Iterator[ServerEstimate]:
    """From the simplest to the most elaborate, with a constant number as the last resort."""
    periods, day = evidence.periods, evidence.queue.day
    constant = ServerEstimate(np.full(len(periods.open), staff.count), staff.changeover, "constant")
    if not staff.varies and not (duty and staff.lower_bound):
        yield constant
    if duty:
        rounded = whole_servers(np.round(duty.on_duty), periods)
        arrivals_at = np.bincount(rounded, periods.total(evidence.queue.arrival))
        if arrivals_at.max() >= _USUALLY * arrivals_at.sum():
            yield ServerEstimate(np.full(len(rounded), arrivals_at.argmax()), duty.wrap_up, "agents")
        yield ServerEstimate(rounded, duty.wrap_up, "agents")
        yield ServerEstimate(whole_servers(duty.on_duty, periods), duty.wrap_up, "agents")
    if evidence.queue.daily and day is not None and periods.step < day:
        for source, cycle in (("daily", day), ("weekly", 7 * day)):
            yield ServerEstimate(_repeating(evidence, cycle), 0.0, source)
    yield ServerEstimate(_repeating(evidence, np.inf), 0.0, "periods")
    busy_beside_a_queue, _ = capacity_bounds(evidence.queue, evidence.occupancy, periods)
    yield ServerEstimate(whole_servers(busy_beside_a_queue, periods), 0.0, "periods")
    yield constant


def _repeating(evidence: Evidence, cycle: float) -> np.ndarray:
    """The servers if they are the same in every cycle.

    When one who has queued starts, all servers are busy, so the number then busy is the number on duty.
    Any other start shows only that there were at least so many.
    """
    queue, periods = evidence.queue, evidence.periods
    steps = (periods.middles if np.isinf(cycle) else queue.local(periods.middles) % cycle) // periods.step
    place = np.unique(steps, return_inverse=True)[1]
    served = queue.busy_for > 0
    start, queued = (queue.arrival + queue.wait)[served], queue.wait[served] > 2 * queue.slack + queue.instant
    busy, at = np.maximum(evidence.occupancy.busy_at(start), 1), place[periods.of(start)]
    at_least, shown = np.zeros(place.max() + 1, int), np.full(place.max() + 1, np.nan)
    np.maximum.at(at_least, at, busy)
    order = np.lexsort((busy[queued], at[queued]))
    places, firsts, counts = np.unique(at[queued][order], return_index=True, return_counts=True)
    shown[places] = busy[queued][order][firsts + counts // 2]  # the median
    servers = np.where(np.isnan(shown), np.maximum(at_least, _fewer_of_the_neighbours(shown)), shown)
    queue_time, _, most_busy = evidence.occupancy.by_period(periods)
    unattended = (at_least == 0) & (np.bincount(place, queue_time * (most_busy == 0)) > 0)
    return np.where(unattended[place] & np.isfinite(cycle), 0, whole_servers(servers[place], periods))


def _fewer_of_the_neighbours(shown: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(shown))
    if not len(known):
        return np.zeros(len(shown))
    following = np.searchsorted(known, np.arange(len(shown)))
    return np.minimum(shown[known[following - 1]], shown[known[following % len(known)]])


def _tuned(evidence: Evidence, best: ServerEstimate, duty: Duty | None) -> ServerEstimate:
    """Where servers come and go within a period, the mix of two bounds that gives the observed mean wait.

    Queues form when the servers are fewest, so the number busy beside a queue understates them.
    """
    observed, known = float(np.nanmean(evidence.waits)), ~np.isnan(evidence.waits)

    def excess(roster: ServerEstimate) -> float:
        return float(evidence.replayed(roster)[known].mean() / observed - 1)

    if observed <= 0 or abs(excess(best)) <= _TUNED_WITHIN:
        return best
    low, high = capacity_bounds(evidence.queue, evidence.occupancy, evidence.periods)
    changeover, least, most = 0.0, 0.0, 1.0
    if duty and best.source == "agents":
        low, high, changeover = duty.on_duty, np.maximum(np.ceil(duty.on_duty), high), duty.wrap_up
    for _ in range(_TUNING_STEPS):
        weight = (least + most) / 2
        mixed = ServerEstimate(
            whole_servers(low + weight * (high - low), evidence.periods), changeover, "tuned"
        )
        miss = excess(mixed)
        least, most = (weight, most) if miss > 0 else (least, weight)  # too long a wait needs more servers
    return mixed if abs(miss) <= _TUNED_WITHIN else best
