"""Who was on duty, from a column that names each customer's server.

An agent is on duty from one customer to the next, unless the pause is very long or somebody waited during
it: an agent who is available does not stand idle beside a queue.
"""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.servers import Occupancy
from queuecast.learning.logs.traffic import LogTraffic, time_spent
from queuecast.reading.logs.arrivals import Spells

LEAST_NAMED = 0.8  # the share of services that must name their agent
_MOST_OVERLAPPING = 0.1
_LONGEST_PAUSE = 15  # times the usual pause or service, whichever is longer
_LONGEST_PAUSE_OF_A_DAY = 0.3
_MARGIN = 2  # usual pauses, for which an agent was on duty before the first customer and after the last


@dataclass(frozen=True, eq=False)
class Duty:
    """The mean number on duty in each period, and the `wrap_up` that follows each service."""

    on_duty: np.ndarray
    wrap_up: float


def services_by_agent(traffic: LogTraffic) -> Spells | str:
    """Each service as a spell, by agent and then in order of time; or why the column cannot tell them."""
    assert traffic.agent is not None
    served = traffic.busy_for > 0
    rows = np.flatnonzero(served & (traffic.agent >= 0))
    if len(rows) < max(LEAST_NAMED * served.sum(), 2):
        return "too many services name no agent"
    start = traffic.arrival + traffic.wait
    rows = rows[np.lexsort((start[rows], traffic.agent[rows]))]
    start, end, agent = start[rows], (start + traffic.busy_for)[rows], traffic.agent[rows]
    pauses = (start[1:] - end[:-1])[np.diff(agent) == 0]
    if not len(pauses) or np.mean(pauses < -2 * traffic.slack) > _MOST_OVERLAPPING:
        return "an agent serves several customers at once"
    return Spells(start, end, agent)


def find_duty(traffic: LogTraffic, occupancy: Occupancy, periods: LogPeriods) -> Duty | str:
    """The duty, or why the column cannot tell it."""
    if isinstance(services := services_by_agent(traffic), str):
        return services
    start, end = services.start, services.end
    same, pause = np.diff(np.asarray(services.agent)) == 0, start[1:] - end[:-1]
    queue = _QueueTime(occupancy)
    wanted = queue.during(end[:-1], end[:-1] + traffic.instant) > 0
    wrap_up = _wrap_up(pause[same & wanted], traffic)
    usual = float(np.median(pause[same]))
    longest = min(
        _LONGEST_PAUSE * max(usual, traffic.mean_service), _LONGEST_PAUSE_OF_A_DAY * (traffic.day or np.inf)
    )
    grace = 2 * traffic.slack + traffic.instant
    idle_beside_queue = queue.during(np.minimum(end[:-1] + 3 * wrap_up, start[1:]), start[1:]) > grace
    stays = same & (pause < longest) & ~idle_beside_queue
    firsts, lasts = np.r_[True, ~stays], np.r_[~stays, True]
    margin = _MARGIN * max(usual, 0)
    came, went = start[firsts], end[lasts] + wrap_up
    came = np.where(queue.during(came - margin, came) > grace, came, came - margin)
    went = np.where(queue.during(went, went + margin) > grace, went, went + margin)
    went[:-1] = np.where(same[~stays], np.minimum(went[:-1], came[1:]), went[:-1])
    return Duty(time_spent(np.sort(came), np.sort(went), periods.edges) / periods.lengths, wrap_up)


class _QueueTime:
    def __init__(self, occupancy: Occupancy) -> None:
        self._times = occupancy.times
        self._so_far = np.r_[0.0, (np.diff(occupancy.times) * occupancy.queued[:-1]).cumsum()]

    def during(self, since: np.ndarray, until: np.ndarray) -> np.ndarray:
        """For how long somebody was waiting."""
        return np.interp(until, self._times, self._so_far) - np.interp(since, self._times, self._so_far)


def _wrap_up(pauses: np.ndarray, traffic: LogTraffic) -> float:
    """The mean of these pauses beside a queue, without the breaks among them; 0 unless most agents pause."""
    if len(pauses) < 10 or np.median(pauses) <= max(traffic.tick, 0.01 * traffic.mean_service):
        return 0.0
    return float(pauses[pauses <= 6 * np.median(pauses)].mean())
