"""Given arrivals, served by the plain queue that was fitted to a log."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import Change, changed_servers
from queuecast.learning.logs.needs import Needs
from queuecast.learning.logs.predictor import CUSTOMERS, Expected, Visits, averaged
from queuecast.reading.logs.arrivals import Arrivals

_MOST_PERIODS = 1_000_000


@dataclass(frozen=True, eq=False)
class QueuePredictor:
    """`servers` has a number for each `step` from time 0, and repeats. A roster replaces it on its days.

    Each service holds its server for a `changeover` after the customer has gone.
    """

    needs: Needs
    servers: np.ndarray
    step: float
    day: float | None
    changeover: float
    added_servers: int = 0
    customers: int = CUSTOMERS

    @classmethod
    def of(cls, fit: Fit) -> "QueuePredictor":
        needs, step = fit.model.needs, fit.periods.step
        if needs.classes is not None:
            needs = replace(needs, classes=replace(needs.classes, by_period=None))
        return cls(needs, usual_servers(fit, step), step, fit.traffic.day, fit.roster.changeover)

    def changed(self, change: Change) -> "QueuePredictor":
        needs, changeover = self.needs.retimed(1 / change.speed), self.changeover / change.speed
        return replace(self, needs=needs, changeover=changeover, added_servers=change.add_servers)

    def expect(self, arrivals: Arrivals, rng: np.random.Generator) -> Expected:
        return averaged(self, arrivals, rng, self.customers)

    def run(self, arrivals: Arrivals, rng: np.random.Generator) -> Visits:
        time, (edges, servers) = arrivals.time, self._on_duty(arrivals)
        customers = self.needs.of(time, np.zeros(len(time), int), edges, rng, arrivals.kind)
        waits = customers.served_by(changed_servers(servers, self.added_servers))
        start, service = time + waits.wait, np.maximum(customers.service - self.changeover, 0)
        return Visits(np.arange(len(time)), time, start, start + service * ~waits.gone, waits.gone)

    def _on_duty(self, arrivals: Arrivals) -> tuple[np.ndarray, np.ndarray]:
        """The edges of periods, and the servers of each. The last to be on duty stay until all are served."""
        since, until = arrivals.time[0], arrivals.time[-1] + (self.day or self.step)
        step = max(self.step, (until - since) / _MOST_PERIODS) if len(self.servers) > 1 else self.day
        edges = np.arange(since // step, until // step + 2) * step if step else np.array([since, until])
        if (spells := arrivals.spells) is not None:
            edges = np.unique(np.r_[edges, spells.start, spells.end])
        middles = (edges[1:] + edges[:-1]) / 2
        servers = self.servers[(middles // self.step % len(self.servers)).astype(int)]
        if spells is not None:
            servers = np.where(spells.cover(middles, self.day), spells.on_duty(middles), servers)
            servers = _staying_on(servers, edges, arrivals.time)
        last = np.flatnonzero(servers).max(initial=0)
        return edges[: last + 2], np.maximum(servers, not servers.any())[: last + 1]


def _staying_on(servers: np.ndarray, edges: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Through a closure in which nobody arrives, the last shift stays to serve those who came in time."""
    latest = np.maximum.accumulate(np.where(servers > 0, np.arange(len(servers)), 0))
    arrived = np.searchsorted(time, edges[1:])
    return np.where(arrived == arrived[latest], servers[latest], servers)


def usual_servers(fit: Fit, step: float) -> np.ndarray:
    """The mean servers in each `step` of the day, or of the week if days differ; or else one number."""
    periods, traffic, servers = fit.periods, fit.traffic, fit.roster.servers
    weights = periods.lengths * periods.open
    if traffic.day is None or not fit.roster.varies or step >= traffic.day:
        return np.array([max(round(np.average(servers, weights=weights)), 1)])
    weekly = traffic.dated and (fit.roster.source == "weekly" or fit.week.kinds > 1)
    size = round(traffic.day * (7 if weekly else 1) / step)
    place = (traffic.local(periods.middles) // step % size).astype(int)
    time = np.bincount(place, weights, size)
    known = np.flatnonzero(time)  # the last shift stays on through the hours without arrivals
    means = np.bincount(place, weights * servers, size)[known] / time[known]
    return np.round(means[np.searchsorted(known, np.arange(size), "right") - 1]).astype(int)
