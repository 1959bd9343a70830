"""M/M/c with any law of patience R, perhaps with limited room or a finite population.

Let H(x) = E[min(R, x)], and λₙ the rate of arrivals that find n present and are admitted. Then (Baccelli and
Hébuterne, 1981; Movaghar, 1998) P(N = c + k) is the integral over x of

    P(N = c) cμ exp(−cμx) λ_c … λ_(c+k−1) H(x)^k / k!,

where x is the wait V that an arrival would have without giving up. The integrals are taken by Gaussian
quadrature, on panels that are halved until the density of V varies little on each.
"""

import math

import numpy as np
from scipy import special

from queuecast.engines.exact.birth_death import as_arrivals_find, attempt_rates
from queuecast.engines.exact.tails import TAIL_MASS, Array, poisson_reach, without_tail
from queuecast.errors import QueuecastError
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.results.waits import Waits

MAX_LINE = 2**14
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_STEEPEST = 1.0  # the change of the log density over a panel
_NEGLIGIBLE = 36.0  # how far below its peak a log density stops mattering
_PATIENCE_CELLS = 256
_CELLS_AT_A_TIME = 2_000_000


class TooLongALine(QueuecastError):
    def __init__(self) -> None:
        super().__init__(
            f"the queue is so overloaded, and its customers so patient, that over {MAX_LINE:,} may wait, "
            "which is the limit of the exact method"
        )


class _Offer:
    """The joint density of the line's length, up to `places`, and the offered wait, up to a constant."""

    def __init__(self, queue: Queue, places: int) -> None:
        assert queue.patience is not None
        self.patience, self._speed = queue.patience, queue.servers / queue.service.mean
        self._lengths = np.arange(places + 1)
        with np.errstate(divide="ignore"):
            self._log_rates = np.log(attempt_rates(queue, queue.servers + self._lengths))
        products = np.r_[0.0, self._log_rates[:-1].cumsum()]
        self._log_factors = products - special.gammaln(self._lengths + 1) + math.log(self._speed)
        self.edges = self._panels(places)

    def _logs(self, times: Array) -> Array:
        """A row for each time, and a column for each length of the line."""
        waited = np.clip(
            self.patience.mean - self.patience.excess(times), times * self.patience.sf(times), times
        )
        logs = np.log(np.maximum(waited, 1e-300))[:, None] * self._lengths
        return logs + self._log_factors - self._speed * times[:, None]

    def _parts(self, times: Array) -> list[Array]:
        return np.array_split(times, 1 + len(times) * len(self._lengths) // _CELLS_AT_A_TIME)

    def log_density(self, times: Array) -> Array:
        """Of the offered wait of those who are admitted, and so find the last place free."""
        rates = self._log_rates[:-1]
        return np.concatenate([_log_sum(self._logs(part)[:, :-1] + rates, 1) for part in self._parts(times)])

    def log_lengths(self) -> Array:
        times, weights = nodes(self.edges[:-1], self.edges[1:])
        pairs = zip(self._parts(times.ravel()), self._parts(np.log(weights).ravel()), strict=True)
        return _log_sum(np.array([_log_sum(self._logs(part) + logs[:, None], 0) for part, logs in pairs]), 0)

    def _panels(self, places: int) -> Array:
        longest = places + 2 * poisson_reach(places)
        even = np.linspace(0, math.sqrt(longest), int(2 * math.sqrt(longest))) ** 2
        atoms = self.patience.atoms
        bends = (
            atoms[0]
            if atoms and len(atoms[0]) <= 8 * _PATIENCE_CELLS
            else self.patience.cells(_PATIENCE_CELLS)[0]
        )
        edges = np.unique(np.r_[even, np.minimum(bends * self._speed, longest)]) / self._speed
        logs = self.log_density(edges)
        for _ in range(16):
            matters = np.maximum(logs[:-1], logs[1:]) > logs.max() - _NEGLIGIBLE
            steep = np.flatnonzero(matters & (np.abs(np.diff(logs)) > _STEEPEST))
            if not len(steep):
                break
            middles = (edges[steep] + edges[steep + 1]) / 2
            edges, logs = (
                np.insert(edges, steep + 1, middles),
                np.insert(logs, steep + 1, self.log_density(middles)),
            )
        return np.unique(edges)


def nodes(lows: Array, highs: Array) -> tuple[Array, Array]:
    """The points and weights of Gaussian quadrature, a row for each panel."""
    halves = (highs - lows)[:, None] / 2
    return lows[:, None] + halves * (1 + _NODES), halves * _WEIGHTS


def _log_sum(logs: Array, axis: int) -> Array:
    top = logs.max(axis=axis, keepdims=True)
    return np.log(np.exp(np.maximum(logs - top, -700)).sum(axis=axis)) + top.squeeze(axis)


def solve_impatient(queue: Queue) -> Result:
    """Number in the system, waits and abandonment, at any load."""
    servers, room = queue.servers, queue.most_present - queue.servers
    log_ratios = np.log(
        attempt_rates(queue, np.arange(servers)) * queue.service.mean / np.arange(1, servers + 1)
    )
    head = -log_ratios[::-1].cumsum()[::-1]  # log P(N = n) / P(N = c)
    places = int(min(64, room))
    while True:
        offer = _Offer(queue, places)
        logs = np.r_[head, offer.log_lengths()]
        log_total = float(_log_sum(logs, 0))
        pmf = np.exp(logs - log_total)
        if places == room or (pmf[-1] < TAIL_MASS / 100 and logs[-1] < logs[-2]):
            break
        if places >= MAX_LINE:
            raise TooLongALine
        places = int(min(4 * places, room))
    counts = np.arange(len(pmf))
    _, p_block, station = as_arrivals_find(queue, pmf, attempt_rates(queue, counts))
    admitted = station.rate * (1 - p_block)
    mean_wait = float(pmf @ np.maximum(counts - servers, 0)) / admitted
    waits, p_abandon = _waits(offer, log_total + math.log(admitted), mean_wait)
    return Result(
        without_tail(pmf), float(pmf @ counts), waits, "exact", 0.0, [], p_abandon, p_block, station
    )


def _waits(offer: _Offer, log_scale: float, mean_wait: float) -> tuple[Waits, float]:
    """The waits, which are the lesser of V and R, and the share for whom R is the lesser."""
    patience, edges = offer.patience, offer.edges

    def masses(lows: Array, highs: Array) -> Array:
        """For each panel, the share whose V lies in it, and the share of those who give up."""
        times, weights = nodes(lows, highs)
        shares = weights * np.exp(offer.log_density(times.ravel()) - log_scale).reshape(times.shape)
        return np.array([shares.sum(axis=1), (shares * patience.cdf(times)).sum(axis=1)])

    beyond = np.c_[masses(edges[:-1], edges[1:])[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(2)]
    p_abandon = float(beyond[1, 0])

    def past(time: float) -> Array:
        place = int(np.searchsorted(edges, time, "right"))
        if place == len(edges):
            return np.zeros(2)
        return beyond[:, place] + masses(np.array([time]), edges[place : place + 1])[:, 0]

    def survival(time: float) -> float:
        return min(float(past(time)[0] * patience.sf(time)), 1.0)

    def gone(time: float) -> float:
        longer, giving_up = past(time)
        return max(p_abandon - giving_up + float(longer * patience.cdf(time)), 0.0)

    return Waits(survival(0.0), mean_wait, survival, gone), p_abandon
