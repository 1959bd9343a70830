"""How many servers a schedule keeps busy if nobody has to wait, and the least that it may have."""

import math

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.schedule import Schedule
from queuecast.staffing.search import checked_servers

_POINTS = 8  # in each period
_MEMORY = 40  # mean service times after which earlier cycles count as an even stream


def least_servers(schedule: Schedule, occupancy: float | None) -> np.ndarray:
    """One for any arrivals, one after them for those still waiting, and enough to cap the occupancy."""
    load = schedule.offered
    if not load.any():
        raise QueuecastError("no period has any arrivals, so there is nothing to staff")
    before_first = load[-1] > 0 if schedule.cyclic else len(schedule.initial) > 1
    least = (load > 0) | np.r_[before_first, load[:-1] > 0]
    if occupancy is None:
        return least.astype(int)
    work = np.where(load > 0, np.maximum(load, busy_servers(schedule)), 0)
    return checked_servers(np.maximum(least, np.ceil(work / occupancy * (1 - 1e-6))))


def busy_servers(schedule: Schedule) -> np.ndarray:
    """The mean by period of m(t) = ∫ λ(u) P(S > t − u) du (Eick, Massey and Whitt, 1993).

    It lags behind the arrivals by about a service time, so it stays high after a rush.
    """
    edges, offered = schedule.edges, schedule.offered
    times = edges[:-1, None] + schedule.durations[:, None] * (np.arange(_POINTS) + 0.5) / _POINTS
    laps = (
        min(math.ceil(_MEMORY * schedule.service.mean / schedule.horizon), _MEMORY) if schedule.cyclic else 0
    )
    times = times + schedule.horizon * np.arange(laps + 1)[:, None, None]
    curves = {law: _work_done(*law.cells()) for law in set(schedule.services)}
    busy = np.zeros(times.shape[1:])
    for period in np.flatnonzero(offered):
        since = (times - edges[period : period + 2, None, None, None]) / schedule.service_means[period]
        from_start, from_end = np.interp(since, *curves[schedule.services[period]])
        busy += offered[period] * (from_start - from_end).sum(axis=0)
    by_period = busy.mean(axis=1)
    if schedule.cyclic:
        by_period += (offered - by_period) @ schedule.durations / schedule.horizon
    return np.asarray(by_period)


def _work_done(values: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots of E[min(S, x)], for S scaled to mean 1."""
    lengths = np.r_[0.0, values / (values @ probabilities)]
    still_served = 1 - np.r_[0.0, probabilities.cumsum()[:-1]]
    return lengths, np.r_[0.0, (np.diff(lengths) * still_served).cumsum()]
