"""The answer that the station model corrects: a birth-and-death process, widened for variability.

With exponential times it is Erlang's B, C or A. It has the fluid limit's centre for any patience and load,
and spreads with √c as the truth does, so the corrections stay of one size from 1 server to 1,000. Time is
counted in mean gaps between the departures of a full station, so that the arrival rate equals the load.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuecast.model.queue import Queue

TIMES = np.r_[0.0, 2.0 ** np.arange(-8, 16, 1 / 24)]  # where waits and patience are tabled
MAX_PLACES = 2**15  # of the line
_FEWEST_PLACES = 256
_FAR = 40.0  # the line is followed until its log probability has fallen by this much
_LEAST_VARIABILITY = 0.05
_RAREST = 1e-26
_SPANS = np.diff(TIMES)
_LOG_SPANS = np.log(_SPANS)


def running_total(steps: np.ndarray) -> np.ndarray:
    """From 0, so one longer than `steps`. It is several times quicker than `np.r_`, and is called often."""
    totals = np.zeros(len(steps) + 1)
    steps.cumsum(out=totals[1:])
    return totals


@dataclass(frozen=True)
class Side:
    """The counts to one side of c, from c outwards. `shares` sum to 1.

    `hazards[k]` is −log P(past k | at least k). A side that `ends` has no hazard for its last count, and on
    one that does not, the last hazard holds for ever.
    """

    shares: np.ndarray
    hazards: np.ndarray
    ends: bool
    log_mass: float

    @staticmethod
    def of(logs: np.ndarray, ends: bool) -> "Side":
        """From log weights, whose last stands for all the rest unless the side `ends`."""
        beyond = np.logaddexp.accumulate(logs[::-1])[::-1]
        hazards = np.logaddexp(0, logs[:-1] - beyond[1:])
        return Side(np.exp(logs - beyond[0]), np.maximum(hazards, _RAREST), ends, float(beyond[0]))

    @cached_property
    def mean_and_variance(self) -> tuple[float, float]:
        steps = np.arange(len(self.shares))
        mean = float(self.shares @ steps)
        return mean, float(self.shares @ (steps - mean) ** 2)


@dataclass(frozen=True)
class Baseline:
    """`idle` holds the counts c − 1 down to 0, and `line` those from c up.

    At each of `TIMES`, `patient` is the share whose patience lasts longer, `waited` is E[min(patience, t)],
    and `wait_hazard` is −log P(V > t | V > 0) for the wait V that an arrival would have without giving up.
    `unit` is the length of one of `TIMES` in the queue's own unit.
    """

    idle: Side
    line: Side
    patient: np.ndarray
    waited: np.ndarray
    wait_hazard: np.ndarray
    unit: float

    @property
    def busy_odds(self) -> float:
        """The log odds that every server is busy."""
        return self.line.log_mass - self.idle.log_mass


def baseline(queue: Queue) -> Baseline | None:
    """None if the line is too long to follow. Of arrivals and service only two moments are read."""
    unit = queue.service.mean / queue.servers
    patient = np.ones(len(TIMES))
    if queue.patience is not None and queue.has_line:
        patient = np.maximum(queue.patience.sf(TIMES * unit), _RAREST)
    waited = running_total(_SPANS * (patient[1:] + patient[:-1]) / 2)
    line = _line_side(queue, patient, waited)
    if line is None:
        return None
    return Baseline(_idle_side(queue), line, patient, waited, _wait_hazard(queue, patient, waited), unit)


def line_memory(queue: Queue, guess: Baseline) -> float:
    """Roughly the customers who pass while the line forgets its length, as it would by diffusion."""
    mean, variance = guess.line.mean_and_variance
    return mean + 4 * variance / max(queue.arrival.scv + queue.service.scv, 0.2)


def peakedness(queue: Queue) -> float:
    """Roughly the variance over the mean of the number in service, if servers were unlimited."""
    remembered = 1 / (1 + queue.service.scv**0.6)  # close to ∫P(S > t)² dt / E[S] for the usual families
    return 1 + (queue.arrival.scv - 1) * remembered


def _idle_side(queue: Queue) -> Side:
    """Poisson weights, to the power 1/peakedness. The bursts of a few customers hardly widen the count."""
    offered, full = queue.offered_load, peakedness(queue)
    spread = 1 + (full - 1) * offered / (offered + full)
    steps_down = np.log(np.arange(queue.servers, 0, -1) / offered)
    return Side.of(steps_down.cumsum() / spread - math.log(spread), ends=True)


def _service_variability(queue: Queue, waits: np.ndarray) -> np.ndarray:
    """Over much less than a service time, many servers finish at random, whatever their law."""
    scv, services = queue.service.scv, waits / queue.servers
    return 1 + (scv - 1) * services / (services + 0.3 * max(scv, 1))


def _line_side(queue: Queue, patient: np.ndarray, waited: np.ndarray) -> Side | None:
    """With k waiting, customers leave at the rate k/H(x), where x solves k = H(x)/P(patience > x).

    H is `waited`. That is the saddle point of the integrals for M/M/c with any patience.
    """
    room, places = queue.most_present - queue.servers, _FEWEST_PLACES
    log_waited = np.log(waited[1:])
    log_lengths = log_waited - np.log(patient[1:])
    while places <= MAX_PLACES:
        lengths = np.arange(min(places, room) + 1.0)
        logs = np.log(lengths[1:])
        log_leaving = np.concatenate([[0.0], logs - np.interp(logs, log_lengths, log_waited)])
        served = np.exp(-log_leaving)  # of those who leave; the others give up, at random
        leaving_scv = 1 + served * (_service_variability(queue, lengths + 1) - 1)
        spread = np.maximum((queue.arrival.scv + leaving_scv) / 2, _LEAST_VARIABILITY)
        steps_up = (math.log(queue.load) - log_leaving[1:]) / spread[1:]
        weights = running_total(steps_up) - np.log(spread)
        if places >= room:
            return Side.of(weights, ends=True)
        if weights[-1] < weights.max() - _FAR:
            kept = max(np.flatnonzero(weights >= weights.max() - _FAR)[-1] + 1, _FEWEST_PLACES)
            weights[kept] -= math.log(-math.expm1(min(steps_up[kept - 1], -1e-9)))
            return Side.of(weights[: kept + 1], ends=False)
        places *= 2
    return None


def _wait_hazard(queue: Queue, patient: np.ndarray, waited: np.ndarray) -> np.ndarray:
    """The log density of V climbs at the rate of those who join and stay, less that of the servers."""
    room = queue.most_present - queue.servers
    admitted = np.clip((room - 1) / (queue.load * waited[1:]), 0, 1)
    staying = (patient[1:] + patient[:-1]) / 2
    thinned_scv = 1 + staying * (queue.arrival.scv - 1)
    spread = np.maximum((thinned_scv + _service_variability(queue, TIMES[1:] + 1)) / 2, _LEAST_VARIABILITY)
    rises = (queue.load * staying * admitted - 1) / spread * _SPANS
    logs = rises.cumsum() - rises / 2 + _LOG_SPANS
    beyond = np.logaddexp.accumulate(np.concatenate([logs[-1:], logs[::-1]]))[::-1]
    return beyond[0] - beyond
