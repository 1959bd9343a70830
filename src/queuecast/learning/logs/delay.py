"""The part of the wait that no staff removes: a menu, triage, a scheduler's cycle.

A customer first passes the delay, and then queues. Those who arrive to find a server free show the delay
alone. In a plain queue they do not wait at all.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from queuecast.learning.logs.traffic import LogTraffic

_LEAST_DELAYED = 0.75  # the share of those who find a server free that must wait all the same
_FEWEST_FREE, _ENOUGH_FREE = 5, 30
_NEIGHBOURS = 20  # the starts on either side whose busiest moment stands for the servers on duty
_FENCE = 6  # a wait this many quartile ranges above the upper quartile is no delay, but a server's absence
_SIGNIFICANT = 3  # standard errors
_SLIGHTLY, _NOTABLY = 0.02, 0.25  # shares of a mean wait
_MOST_SCV_OF_A_ROUTINE = 0.5  # a delay that varies more could excuse any model, so it is tested further


@dataclass(frozen=True, eq=False)
class Delay:
    """Each customer's delay in `times`, and who was `lost` by giving up during it.

    The delay of one who also queued is not on record, and is drawn from the delays that fit in the wait.
    If the delay is `everything`, crowding adds nothing to it. A true delay is as long in a full place as in
    an empty one, so one that `grows_with_crowding` hides a queue.
    """

    times: np.ndarray
    lost: np.ndarray
    everything: bool = False
    grows_with_crowding: bool = False

    @property
    def mean(self) -> float:
        return float(self.times.mean())

    @property
    def is_routine(self) -> bool:
        """Whether it takes about as long for all, as a menu does and a queue out of sight does not."""
        return bool(self.times.var() <= _MOST_SCV_OF_A_ROUTINE * self.mean**2)

    def resampled(self, rng: np.random.Generator, size: int) -> "Delay":
        rows = rng.integers(len(self.times), size=size)
        return Delay(self.times[rows], self.lost[rows])

    def taken_from(self, traffic: LogTraffic) -> LogTraffic:
        """The traffic as the queue itself saw it."""
        return traffic.reordered(traffic.arrival + self.times, np.maximum(traffic.wait - self.times, 0))


def find_delay(traffic: LogTraffic, rng: np.random.Generator) -> Delay | None:
    """The delay, if even those who find a server free mostly wait. Its law is that of their waits."""
    served = ~np.isnan(traffic.service)
    arrival, wait = traffic.arrival[served], traffic.wait[served]
    waited = wait > traffic.instant
    if waited.mean() < _LEAST_DELAYED:
        return None
    starts, ends = traffic.serving()
    start = arrival + wait
    busy = np.searchsorted(starts, start, "right") - np.searchsorted(ends, start, "right")
    on_duty = sliding_window_view(np.pad(busy, _NEIGHBOURS), 2 * _NEIGHBOURS + 1).max(axis=1)
    crowding = _present(traffic)[served] / np.maximum(on_duty, 1)
    free = crowding < 1
    # A start that follows an end at once was probably waiting for it.
    prompted = np.searchsorted(ends, start + traffic.slack) > np.searchsorted(ends, start - traffic.slack)
    if free.sum() >= _FEWEST_FREE:
        if waited[crowding <= np.median(crowding[free])].mean() < _LEAST_DELAYED:
            return None
    elif not waited.all():
        return None
    # The waits that show the delay alone: of those who found a server free, or at least did not queue.
    shown = ~(prompted & (busy >= on_duty))
    shown &= free if np.sum(shown & free) >= _ENOUGH_FREE else True
    if shown.sum() < _FEWEST_FREE:
        return None
    everything = not _are_longer(wait[~shown], wait[shown]) and not _are_longer(wait[~free], wait[free])
    law = np.sort(wait if everything else _fenced(wait[shown], traffic.slack))
    long = wait > np.quantile(law, 0.9)
    known = np.zeros(len(served), bool)
    known[served] = everything | ((wait <= law[-1]) & ~(prompted & ((busy >= on_duty) | long)))
    delay = _each_delay(traffic, law, known, rng)
    fuller = crowding > np.median(crowding[shown])
    grows = _are_longer(wait[shown & fuller], wait[shown & ~fuller], _NOTABLY)
    return replace(delay, everything=everything, grows_with_crowding=grows)


def _present(traffic: LogTraffic) -> np.ndarray:
    """How many others each arrival finds, waiting or being served."""
    stay = np.nan_to_num(traffic.wait) + np.nan_to_num(traffic.busy_for)
    departures = np.sort(traffic.arrival + np.maximum(stay, traffic.instant))
    return np.arange(len(stay)) - np.searchsorted(departures, traffic.arrival, "right")


def _are_longer(waits: np.ndarray, others: np.ndarray, by: float = _SLIGHTLY) -> bool:
    if not len(waits) or not len(others):
        return False
    error = np.sqrt(others.var() * (1 / len(waits) + 1 / len(others)))
    return bool(waits.mean() - others.mean() > max(_SIGNIFICANT * error, by * others.mean()))


def _fenced(waits: np.ndarray, slack: float) -> np.ndarray:
    lower, upper = np.quantile(waits, [0.25, 0.75])
    return waits[waits <= upper + _FENCE * (upper - lower) + slack]


def _each_delay(traffic: LogTraffic, law: np.ndarray, known: np.ndarray, rng: np.random.Generator) -> Delay:
    """Where it is `known`, the delay is the whole wait. Otherwise it is drawn from the sorted `law`."""
    was_served = ~np.isnan(traffic.service)
    fitting = np.where(was_served, np.searchsorted(law, traffic.wait, "right"), len(law))
    drawn = law[(rng.random(len(known)) * fitting).astype(int)]
    times = np.where(known, traffic.wait, np.fmin(drawn, traffic.wait))
    return Delay(times, traffic.gone & (drawn >= traffic.wait))
