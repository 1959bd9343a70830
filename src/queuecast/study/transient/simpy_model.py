"""The same queue in SimPy: an independent check on the simulator, and the baseline for its speed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy

from queuecast.distributions.base import Distribution
from queuecast.errors import QueuecastError
from queuecast.systems.schedule import Schedule


def simpy_numbers(schedule: Schedule, step: float, replications: int, seed: int) -> np.ndarray:
    """The number in system by replication and report time, for restarting arrivals and a fixed staff."""
    if not schedule.restarts or schedule.patience or np.ptp(schedule.servers):
        raise QueuecastError("the SimPy model takes restarting arrivals and a fixed staff, without patience")
    rng, times = np.random.default_rng(seed), schedule.report_times(step)
    draws = {law: _draws(law, rng) for law in [schedule.service, *schedule.gaps]}
    starts = rng.choice(len(schedule.initial), replications, p=schedule.initial)
    return np.array([_replicate(schedule, times, draws, present) for present in starts])


def _draws(law: Distribution, rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from law.sample(rng, 4096).tolist()


def _replicate(
    schedule: Schedule, times: np.ndarray, draws: dict[Distribution, Iterator[float]], present: int
) -> list[int]:
    clock = simpy.Environment()
    desk = simpy.Resource(clock, int(schedule.servers[0]))

    def customer() -> Any:
        with desk.request() as turn:
            yield turn
            yield clock.timeout(next(draws[schedule.service]))

    def door() -> Any:
        for law, rate, end in zip(schedule.gaps, schedule.rates.tolist(), schedule.edges[1:], strict=True):
            while rate and clock.now + (gap := next(draws[law]) / (law.mean * rate)) <= end:
                yield clock.timeout(gap)
                clock.process(customer())
            yield clock.timeout(end - clock.now)

    for _ in range(present):
        clock.process(customer())
    clock.process(door())
    numbers = []
    for time in times.tolist():
        clock.run(until=time)
        numbers.append(desk.count + len(desk.queue))
    return numbers
