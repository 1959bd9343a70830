"""A simulation that can be continued: independent streams, each of which fills its share of the batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast import progress, workers
from queuecast.engines.simulation import kernel
from queuecast.engines.simulation.alias import table_mean
from queuecast.errors import QueuecastError

BATCHES = 64
MAX_COUNT = 250_000
NO_TABLES = np.empty((0, 1, 3))
_PIECE = 4_000_000  # customers of a plain queue between two looks for Ctrl-C: under a tenth of a second
_UNEQUAL_COST = 0.1  # of choosing among unequal servers, for each of them, in customers of a plain queue


@dataclass(frozen=True)
class QueueSetup:
    """A queue as the kernel takes it. The laws are stacks of alias tables, as `kernel.System` describes.

    `grid` is the scale, octaves and fineness of the waits' bins, and `room` the places in the line.
    `first_free` is when each server is first free, if they do not start idle. A run keeps
    `sampled` of its waits as they are, beside their bins.
    """

    arrival: np.ndarray
    services: np.ndarray
    servers: int
    grid: tuple[float, int, int]
    patience: np.ndarray
    batches: np.ndarray
    room: int | None = None
    population: int = 0
    first_free: np.ndarray | None = None
    sampled: int = 0

    @cached_property
    def rates(self) -> np.ndarray:
        """1/mean of each service law and of the gaps, exactly as their tables draw them."""
        return 1 / np.array([table_mean(table) for table in (*self.services, self.arrival[0])])

    @property
    def tie(self) -> float:
        """Times that differ by less than this differ by rounding, which grows with the tournaments."""
        gap = 1 / self.rates[-1] / max(self.population, 1)
        return float(gap * 2.0**-34 * max(self.servers, self.room or 0, self.population, 16))

    @property
    def cost(self) -> float:
        """Roughly the time that a customer takes, in customers of a plain queue."""
        trees = np.log2([self.servers, max(self.room or 0, 1), max(self.population, 1)]).sum()
        return float(0.8 + trees / 12 + len(self.patience) * 0.7 + _UNEQUAL_COST * (len(self.services) - 1))


@dataclass(frozen=True)
class Tallies:
    """A row for each batch: its customers, the time at each count, the waits by bin, and `kernel`'s sums.

    `waits[b, 0]` counts those who were served, and with patience `waits[b, 1]` those who gave up.
    """

    customers: np.ndarray
    occupancy: np.ndarray
    waits: np.ndarray
    sums: np.ndarray


class _Stream:
    """One run, which starts with no line. Row 0 of its tallies takes the warm-up."""

    def __init__(self, setup: QueueSetup, batches: int, seed: np.uint64) -> None:
        self._grid, self._counter = setup.grid, seed
        away = np.floor(np.arange(setup.population) / max(setup.population, 1) / setup.rates[-1])
        free = np.zeros(setup.servers) if setup.first_free is None else setup.first_free
        self._system = kernel.System(
            setup.arrival,
            setup.services,
            setup.patience,
            setup.batches,
            setup.rates,
            servers=kernel.tournament(free),
            line=kernel.tournament(np.zeros(setup.room or 0)),
            sources=kernel.tournament(away),
            free_at=free.copy() if len(setup.services) > 1 else np.zeros(0),
            limited=setup.room is not None,
            tie=setup.tie,
        )
        self._events, self._now = np.zeros((kernel.EVENT_ROWS, 0)), 0.0
        self._counts = np.zeros(kernel.COUNTS, np.int64)
        self._counts[kernel.PRESENT] = setup.servers  # each server's first free time passes as a departure
        self._sample = np.zeros(setup.sampled * batches // BATCHES)
        bins = len(kernel.wait_edges(*setup.grid[1:])) + 1
        self.occupancy, self.sums = np.zeros((batches + 1, 16)), np.zeros((batches + 1, kernel.SUMS))
        self.waits = np.zeros((batches + 1, 1 + len(setup.patience), bins))

    @property
    def sample(self) -> np.ndarray:
        return self._sample[: self._counts[kernel.SAMPLED]]

    def advance(self, sizes: np.ndarray) -> None:
        state = self._events, self._counts, self._now, self._counter
        tallies = self.occupancy, self.waits, self.sums, self._sample
        self._events, self.occupancy, self._now, counter = kernel.advance(
            self._system, self._grid, *state, sizes, *tallies, MAX_COUNT
        )
        self._counter = np.uint64(counter)
        if self._counts[kernel.PRESENT] > MAX_COUNT:
            raise QueuecastError(f"the number in the system passed {MAX_COUNT:,}, the simulator's limit")


class LongRun:
    """`streams`, a power of two, share the batches. What they give does not depend on the cores at hand.

    `start` draws each stream's `first_free`, in place of the setup's.
    """

    def __init__(
        self,
        setup: QueueSetup,
        streams: int,
        warm_up: int,
        rng: np.random.Generator,
        start: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self._streams = [
            _Stream(replace(setup, first_free=start()) if start else setup, BATCHES // streams, seed)
            for seed in rng.integers(2**64, size=streams, dtype=np.uint64)
        ]
        self._piece, self._warm_up = int(_PIECE / setup.cost), warm_up
        self._customers = np.zeros(BATCHES, np.int64)

    @property
    def customers(self) -> int:
        return int(self._customers.sum())

    @property
    def sample(self) -> np.ndarray:
        """Some positive waits of customers who were served."""
        return np.concatenate([stream.sample for stream in self._streams])

    def extend(self, customers: int) -> Tallies:
        """Add so many customers evenly to the batches, and return all that they now hold."""
        sizes = np.diff(np.arange(BATCHES + 1) * customers // BATCHES)
        plan = np.c_[np.full(len(self._streams), self._warm_up), sizes.reshape(len(self._streams), -1)]
        self._customers, self._warm_up = self._customers + sizes, 0
        ends = np.c_[np.zeros(len(plan), np.int64), plan.cumsum(axis=1)]
        with progress.stage(f"Simulating {self.customers:,} customers", plan.sum()) as advance:

            def run_piece(piece: tuple[_Stream, np.ndarray]) -> None:
                piece[0].advance(piece[1])
                advance(piece[1].sum())

            for done in range(0, ends.max(), self._piece):
                now = np.diff(ends.clip(done, done + self._piece), axis=1)
                workers.each(run_piece, zip(self._streams, now, strict=True))
        return self._tallies()

    def _tallies(self) -> Tallies:
        occupancy = np.zeros((BATCHES, max(stream.occupancy.shape[1] for stream in self._streams)))
        for rows, stream in zip(np.split(occupancy, len(self._streams)), self._streams, strict=True):
            rows[:, : stream.occupancy.shape[1]] = stream.occupancy[1:]
        waits = np.concatenate([stream.waits[1:] for stream in self._streams])
        sums = np.concatenate([stream.sums[1:] for stream in self._streams])
        return Tallies(self._customers, occupancy, waits, sums)
