"""The same queue in SimPy: an independent check on the simulator, and the baseline for its speed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy

from queuecast.distributions.base import Distribution
from queuecast.errors import QueuecastError
from queuecast.model.schedule import Schedule
from queuecast.study.stationary.simpy_model import draws

Streams = dict[Distribution, Iterator[float]]


def simpy_numbers(
    schedule: Schedule, times: np.ndarray, replications: int, rng: np.random.Generator
) -> np.ndarray:
    """The number in system by replication and time."""
    if schedule.patience or np.ptp(schedule.servers):
        raise QueuecastError("the SimPy model takes a fixed staff and no patience")
    streams = {law: draws(law.with_mean(1), rng) for law in schedule.gaps}
    services = draws(schedule.service, rng)
    starts = rng.choice(len(schedule.initial), replications, p=schedule.initial)
    # Without restarts, a uniform share of a length-biased gap lies ahead at time 0.
    values, chances = schedule.gaps[0].with_mean(1).cells()
    ahead = rng.choice(values, replications, p=values * chances) * rng.random(replications)
    arrivals = (_arrivals(schedule, streams, first) for first in ahead.tolist())
    servers = int(schedule.servers[0])
    return np.array(
        [_replicate(servers, n, a, services, times) for n, a in zip(starts, arrivals, strict=True)]
    )


def _arrivals(schedule: Schedule, streams: Streams, ahead: float) -> Iterator[float]:
    """Arrival times. `ahead` is the way to the next one, in expected arrivals."""
    edges = schedule.edges.tolist()
    for law, rate, start, end in zip(schedule.gaps, schedule.rates.tolist(), edges, edges[1:], strict=False):
        if schedule.restarts:
            ahead = next(streams[law])
        while ahead < rate * (end - start):
            yield start + ahead / rate
            ahead += next(streams[law])
        ahead -= rate * (end - start)


def _replicate(
    servers: int, present: int, arrivals: Iterator[float], services: Iterator[float], times: np.ndarray
) -> list[int]:
    clock = simpy.Environment()
    desk = simpy.Resource(clock, servers)

    def customer() -> Any:
        with desk.request() as turn:
            yield turn
            yield clock.timeout(next(services))

    def door() -> Any:
        for arrival in arrivals:
            yield clock.timeout(max(arrival - clock.now, 0))
            clock.process(customer())

    for _ in range(present):
        clock.process(customer())
    clock.process(door())
    numbers = []
    for time in times.tolist():
        clock.run(until=time)
        numbers.append(desk.count + len(desk.queue))
    return numbers
