"""M/G/1 for any law of service, by Pollaczek and Khinchine's formulas.

The means are closed forms. With A the number who arrive during a service, the number in the system has the
generating function (1 − ρ) A(z) / (1 − Σ P(A > k) z^k), and the wait is a geometric sum of residual service
times. Both are turned into probabilities by a fast Fourier transform on a circle inside the unit one.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.engines.exact.tails import LARGEST_TAIL_MASS, Array, poisson_reach, too_long, without_tail
from queuecast.limits import MAX_STATES
from queuecast.model.queue import Queue
from queuecast.results.stationary import QueueFacts, Result
from queuecast.results.waits import Waits

_EXPONENTIAL = np.log(np.arange(1, 11)).cumsum()  # its log moments at mean 1
_CELLS = 4096  # atoms that stand for a continuous law
_SMALL_TAIL, _SHORT_LIST = 1e-9, 2**15  # a list of up to so many states goes on until so little is left
_MOST_LEFT_OUT = 0.005  # of a heavy tail that passes the longest list
_LATTICE, _ZOOM = 8192, 4  # points of a lattice of waits, and how much longer each is than the one before
_WINDOW_CELLS = 200_000  # Poisson probabilities that are computed at a time


def looks_poisson(log_moments: np.ndarray) -> np.ndarray:
    """Whether each row has at least three moments, all those of an exponential law."""
    count = min(log_moments.shape[-1], len(_EXPONENTIAL))
    return (np.abs(log_moments[..., :count] - _EXPONENTIAL[:count]).max(axis=-1) < 1e-6) & (count >= 3)


def is_mg1(queue: Queue) -> bool:
    """Whether one server has patient Poisson arrivals, as far as their moments tell."""
    if queue.servers != 1 or not queue.classical:
        return False
    law = queue.arrival
    return bool(looks_poisson(law.log_moments(law.count)) if isinstance(law, Moments) else law.is_exponential)


def mean_wait_is_known(queue: Queue) -> bool:
    """For M/G/1, two moments of service settle the mean wait."""
    return is_mg1(queue) and (not isinstance(queue.service, Moments) or queue.service.count > 1)


def with_exact_means(result: Result, queue: Queue) -> Result:
    """For a queue whose `mean_wait_is_known`."""
    wait = pollaczek_khinchine(queue.rate, queue.service)
    waits = replace(result.waits, mean=wait, interval=None)
    return replace(result, mean=queue.load + queue.rate * wait, waits=waits)


def pollaczek_khinchine(rate: float, law: Distribution) -> float:
    """The mean wait."""
    load = rate * law.mean
    return load * law.mean * (1 + law.scv) / (2 * (1 - load))


def solve_mg1(rate: float, law: Distribution) -> Result:
    """Number in the system and waits, for Poisson arrivals at `rate` and a load below 1."""
    load, mean_wait = rate * law.mean, pollaczek_khinchine(rate, law)
    values, probabilities = law.cells(_CELLS if law.atoms is None else max(len(law.atoms[0]), _CELLS))
    states = 256
    # A line forms behind one long service or builds up from many short ones: the list must hold either.
    while states < MAX_STATES and (
        float(law.excess(states / rate)) * rate / (1 - load) > _tail_allowed(states)
        or states * load < -math.log(_tail_allowed(states)) * min(rate * mean_wait, 10 / (1 - load))
    ):
        states *= 2
    while True:
        pmf = _count_probabilities(_arrivals_in_service(rate * values, probabilities, states), load)
        left_out = max(1 - float(pmf.sum()), 0.0)
        if left_out <= _tail_allowed(states) or states >= MAX_STATES:
            break
        states *= 2
    if left_out > _MOST_LEFT_OUT:
        raise too_long()
    warnings = []
    if left_out > LARGEST_TAIL_MASS:
        warnings.append(
            f"The tail is so heavy that for {left_out:.1g} of the time there are more than {len(pmf) - 1:,} "
            "in the system, where the list of probabilities ends. The means and the waits include that time."
        )
    waits = Waits(load, mean_wait, _WaitTail(values / law.mean, probabilities, load, law.mean))
    error, station = left_out * bool(warnings), QueueFacts(rate, 1, [law])
    return Result(
        without_tail(pmf), load + rate * mean_wait, waits, "exact", error, warnings, station=station
    )


def _tail_allowed(states: int) -> float:
    return _SMALL_TAIL if states < _SHORT_LIST else LARGEST_TAIL_MASS / 2


def _arrivals_in_service(means: Array, probabilities: Array, states: int) -> Array:
    """P(A = k) for k < `states`, then P(A ≥ `states`): a mixture of Poisson laws with these rising means."""
    log_factorials = special.gammaln(np.arange(1, states + 2 * poisson_reach(4 * states)))
    mixture, start = np.zeros(len(log_factorials)), 0
    end = int(np.searchsorted(means, states + poisson_reach(2 * states)))
    while start < end:
        reach = poisson_reach(1.5 * means[start] + 0.5)
        stop = min(np.searchsorted(means, 1.5 * means[start] + 0.5), start + _WINDOW_CELLS // int(reach), end)
        part = np.maximum(means[start:stop, None], 1e-300)
        counts = np.maximum(part - reach, 0).astype(int) + np.arange(int(min(reach, part[-1, 0]) + reach))
        counts = np.minimum(counts, len(mixture) - 1)
        chances = np.exp(counts * np.log(part) - part - log_factorials[counts])
        chances *= (probabilities[start:stop] / chances.sum(axis=1))[:, None]
        mixture[counts[0, 0] : counts[-1, -1] + 1] += np.bincount(
            (counts - counts[0, 0]).ravel(), chances.ravel()
        )
        start = int(stop)
    return np.r_[mixture[:states], mixture[states:].sum() + probabilities[end:].sum()]


def _count_probabilities(arrivals: Array, load: float) -> Array:
    more = arrivals[:0:-1].cumsum()[::-1]
    return _series_ratio((1 - load) * arrivals[:-1], np.r_[arrivals[0], -more[1:]], padding=2, damping=1e-4)


def _series_ratio(top: Array, bottom: Array, padding: int, damping: float) -> Array:
    """The first terms of the quotient of two power series. Later terms fold back shrunk by `damping`."""
    size = padding * len(top)
    powers = damping ** (np.arange(len(top)) / size)
    quotient = np.fft.rfft(top * powers, size) / np.fft.rfft(bottom * powers, size)
    return np.maximum(np.fft.irfft(quotient, size)[: len(top)] / powers, 0)


class _WaitTail:
    """P(W > t), from a lattice that has 2,000 points or more below t. Each is made when it is first needed.

    A residual service time is split between its neighbours on the lattice so that its mean is kept.
    """

    def __init__(self, values: Array, probabilities: Array, load: float, unit: float) -> None:
        self._values, self._load, self._unit = values, load, unit
        self._squares_below = np.r_[0.0, (probabilities * values**2).cumsum()]
        self._above = np.r_[probabilities[::-1].cumsum()[::-1], 0.0]
        self._mean_above = np.r_[(probabilities * values)[::-1].cumsum()[::-1], 0.0]
        self._lattices: dict[int, tuple[Array, Array]] = {}

    def __call__(self, time: float) -> float:
        scaled = min(time / self._unit, 1e30)
        level = math.ceil(math.log(max(scaled, 1.0), _ZOOM))
        if level not in self._lattices:
            self._lattices[level] = self._lattice(float(_ZOOM) ** level / (_LATTICE - 1))
        return float(np.interp(scaled, *self._lattices[level]))

    def _lattice(self, step: float) -> tuple[Array, Array]:
        times = step * np.arange(_LATTICE + 1)
        places = np.searchsorted(self._values, times)
        # The mean of the residual service time, if it is cut off at each time.
        cut = self._squares_below[places] / 2 + times * (
            self._mean_above[places] - times * self._above[places] / 2
        )
        longer = self._load * np.maximum(np.diff(cut), 0) / step
        bottom = np.diff(longer, prepend=self._load - 1)
        tail = np.minimum.accumulate(_series_ratio(longer, bottom, padding=4, damping=1e-11))
        return np.r_[0.0, times[:-1] + step / 2], np.r_[self._load, np.minimum(tail, self._load)]
