"""A schedule laid out for the kernels, as independent runs whose customers do not depend on the servers."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.engines.simulation.alias import alias_table
from queuecast.engines.simulation.transient import kernel as kernels
from queuecast.errors import random_generator
from queuecast.model.schedule import Schedule

_BATCH = 50_000  # customers drawn at a time, so that they stay in the processor's cache
_CYCLES_PER_WARM_UP = 8  # a run counts so many cycles for each that it discards
_LONGEST_RUN = 2_000_000  # customers in a run's warm-up, and in its counted cycles


class Customers(NamedTuple):
    """The customers of some runs, as `kernel` describes them."""

    firsts: np.ndarray
    arrivals: np.ndarray
    services: np.ndarray
    patience: np.ndarray


class OnDuty(NamedTuple):
    """Who is on duty, as `kernel.serve` takes it."""

    shift_ends: np.ndarray
    servers: np.ndarray
    capacity: int

    @classmethod
    def of(cls, ends: np.ndarray, servers: np.ndarray, capacity: int | None = None) -> "OnDuty":
        """The servers of the last period that has any stay until everyone is served."""
        staff = np.r_[servers, servers[servers > 0][-1]].astype(np.int64)
        return cls(np.r_[ends, np.inf], staff, capacity or 0)


class Runs:
    """`count` runs that together hold at least so many replications of the schedule.

    A run is one replication, unless the schedule is cyclic. Then it begins empty, discards `warm_up` cycles,
    and counts the next `cycles`. `rows` has the period of the schedule for each period of a run, or −1 where
    it is discarded. With `volumes`, each run's rates are those of the schedule times its own row.
    """

    def __init__(
        self, schedule: Schedule, replications: int, seed: object, volumes: np.ndarray | None = None
    ) -> None:
        self.schedule, self.unit, self.volumes = schedule, schedule.service.mean, volumes
        self.seed = random_generator(seed).integers(2**64, dtype=np.uint64)
        self.warm_up, self.cycles, work = 0, 1, replication_work(schedule)
        if schedule.cyclic:
            affordable = max(int(_LONGEST_RUN / work), 1)
            self.warm_up = math.ceil(min(cycles_to_settle(schedule), affordable))
            if volumes is None:
                self.cycles = min(_CYCLES_PER_WARM_UP * self.warm_up, affordable, replications)
        self.count = -(-replications // self.cycles)
        self.replications, self.laps = self.count * self.cycles, self.warm_up + self.cycles
        self.work = work * self.laps  # of one run
        periods = len(schedule.rates)
        self.rows = np.r_[np.full(self.warm_up * periods, -1), np.tile(np.arange(periods), self.cycles)]
        self.edges = np.r_[0.0, self.repeated(schedule.edges[1:], range(self.laps))]
        self._tables, laws = _tables(schedule)
        self._laws = np.tile(laws, (self.laps, 1))
        self._mean_services = np.tile(schedule.service_means / self.unit, self.laps)

    def repeated(self, times: np.ndarray, laps: range) -> np.ndarray:
        """Times of the schedule as they recur in those laps of a run, in the kernels' unit."""
        return (self.schedule.horizon * np.array(laps)[:, None] + times).ravel() / self.unit

    def on_duty(self, servers: np.ndarray) -> OnDuty:
        """A cycle's servers keep coming after the last counted arrival, while a backlog can last."""
        laps = self.laps + self.warm_up
        ends = self.repeated(self.schedule.edges[1:], range(laps))
        return OnDuty.of(ends, np.tile(servers, laps), self.schedule.capacity)

    def split(self, runs: range, customers: float = _BATCH) -> list[range]:
        """`runs` in parts of about so many customers."""
        size = max(int(customers / self.work), 1)
        return [runs[first : first + size] for first in range(0, len(runs), size)]

    def draw(self, runs: range) -> Customers:
        schedule = self.schedule
        factors = np.ones((1, 1)) if self.volumes is None else self.volumes[runs.start : runs.stop]
        rates = np.tile(factors * schedule.rates * self.unit, self.laps)
        mean_gaps = np.divide(1, rates, out=np.zeros_like(rates), where=rates > 1e-200)
        patience = schedule.patience.mean / self.unit if schedule.patience else 0.0
        firsts = np.empty((len(runs), len(self.rows) + 2), np.int64)
        expected = len(runs) * ((rates @ np.diff(self.edges)).mean() + len(schedule.initial))
        room = int(1.02 * expected + 10 * math.sqrt(expected))
        while True:
            block = np.empty((3, room))  # the allocator reuses one large block, and returns small ones
            customers = Customers(firsts, block[0], block[1], block[2, : room if patience else 0])
            needed = kernels.draw(
                self._tables,
                self._laws,
                self.edges,
                mean_gaps,
                self._mean_services,
                patience,
                schedule.initial.cumsum()[:-1],
                schedule.restarts,
                self.seed,
                runs.start,
                *customers,
            )
            if needed <= room:
                return customers
            room = needed


def replication_work(schedule: Schedule) -> float:
    """The cost of one replication, in customers."""
    changes = np.abs(np.diff(schedule.servers, prepend=0)).sum()
    room = (schedule.capacity or 0) / 20  # is cleared for each run
    return schedule.arrivals_bound + len(schedule.initial) + len(schedule.rates) + float(changes) + room


def cycles_to_settle(schedule: Schedule) -> float:
    """Roughly how many cycles pass before a queue that began empty has forgotten it.

    The longest services must end, and the line must relax twice over. In heavy traffic that takes
    2 (cₐ² + cₛ²) / (c (1 − ρ)²) mean service times, or less where patience or room cuts the line short.
    """
    service, servers = schedule.service, schedule.servers @ schedule.durations / schedule.horizon
    variability = max(max(law.scv for law in set(schedule.gaps)) + service.scv, 0.1)
    spare = 1 - schedule.load
    line = 4 * variability / (servers * spare**2) if spare > 0 else math.inf
    if patience := schedule.patience:
        line = min(line, 5 * (1 + patience.scv) * patience.mean / service.mean)
    if schedule.capacity:
        line = min(line, schedule.capacity**2 / (servers * variability))
    return (10 * (1 + service.scv) + line) * service.mean / schedule.horizon


def _tables(schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """The alias tables of `kernel.draw`, and each period's two places among them."""
    places = {law: place for place, law in enumerate(dict.fromkeys(schedule.gaps + schedule.services), 2)}
    unused = _unit_table(schedule.services[0])
    patience = _unit_table(schedule.patience) if schedule.patience else unused
    first_gap = unused if schedule.restarts else _length_biased_table(schedule.gaps[0])
    laws = [(places[gap], places[law]) for gap, law in zip(schedule.gaps, schedule.services, strict=True)]
    return np.array([patience, first_gap, *map(_unit_table, places)]).ravel(), np.array(laws)


@lru_cache(maxsize=4096)
def _unit_table(law: Distribution) -> np.ndarray:
    return alias_table(law) / [1, law.mean, law.mean]


@lru_cache(maxsize=256)
def _length_biased_table(law: Distribution) -> np.ndarray:
    """The gap that spans a fixed time. A uniform share of it lies ahead in a stationary renewal process."""
    values, probabilities = law.cells()
    return alias_table(Empirical(values / law.mean, values * probabilities))
