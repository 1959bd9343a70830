"""A plain SimPy model of the same queues, which shares no code with the fast kernel."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import simpy

from queuecast.distributions.base import Distribution
from queuecast.engines.simulation.estimates import Estimates
from queuecast.model.queue import Queue

_BATCHES = 20
Process = Generator[simpy.Event, Any, None]


def draws(law: Distribution, rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from law.sample(rng, 1024).tolist()


class _Station:
    def __init__(self, queue: Queue, rng: np.random.Generator) -> None:
        self.env, self.rng = simpy.Environment(), rng
        self.line = simpy.Resource(self.env, queue.servers)
        self.gaps = draws(queue.arrival, rng)
        self.idle = [draws(law, rng) for law in queue.services] * (1 if queue.unequal else queue.servers)
        self.unequal = queue.unequal
        self.patience = None if queue.patience is None else draws(queue.patience, rng)
        self.capacity = queue.most_present
        self.present, self.last_change = 0, 0.0
        self.start_batch()

    def start_batch(self) -> None:
        self.time_at: defaultdict[int, float] = defaultdict(float)
        self.waits: list[float] = []
        self.abandoned = self.blocked = 0

    def count(self, change: int) -> None:
        self.time_at[self.present] += self.env.now - self.last_change
        self.present, self.last_change = self.present + change, self.env.now

    def arrivals(self, customers: int) -> Process:
        for _ in range(customers):
            yield self.env.timeout(next(self.gaps))
            self.env.process(self.customer())

    def customer(self) -> Process:
        arrived = self.env.now
        if self.present >= self.capacity:
            self.blocked += 1
            return
        self.count(+1)
        with self.line.request() as turn:
            yield turn if self.patience is None else turn | self.env.timeout(next(self.patience))
            self.waits.append(self.env.now - arrived)
            if turn.triggered:
                server = self.idle.pop(self.rng.integers(len(self.idle)) if self.unequal else -1)
                yield self.env.timeout(next(server))
                self.idle.append(server)
            else:
                self.abandoned += 1
        self.count(-1)


def simpy_estimates(
    queue: Queue, warm_up: int, customers: int, rng: np.random.Generator, wait_times: np.ndarray
) -> Estimates:
    """Simulate `customers` after a warm-up, with errors from batch means and P(W > t) at `wait_times`."""
    station = _Station(queue, rng)
    station.env.run(station.env.process(station.arrivals(warm_up)))
    times, longer, totals = [], np.zeros(len(wait_times)), np.zeros(4)
    for _ in range(_BATCHES):
        station.start_batch()
        station.env.run(station.env.process(station.arrivals(-(-customers // _BATCHES))))
        times.append(station.time_at)
        longer += len(station.waits) - np.searchsorted(np.sort(station.waits), wait_times, "right")
        totals += len(station.waits), sum(station.waits), station.abandoned, station.blocked
    counted, waited, abandoned, blocked = totals
    counts = range(max(max(batch) for batch in times) + 1)
    occupancy = np.array([[batch[n] for n in counts] for batch in times])
    pmf = occupancy.sum(axis=0) / occupancy.sum()
    residuals = (occupancy - np.outer(occupancy.sum(axis=1), pmf)) / occupancy.sum()
    return Estimates(
        pmf=pmf,
        wait_survival=longer / counted,
        mean_wait=waited / counted,
        p_abandon=abandoned / counted,
        deviations=residuals * np.sqrt(_BATCHES / (_BATCHES - 1)),
        p_block=blocked / (counted + blocked),
    )
