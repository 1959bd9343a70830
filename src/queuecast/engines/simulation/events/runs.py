"""Answers for any operation, from a run of the event simulator that is long enough."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from queuecast import progress, workers
from queuecast.engines.engine import Request
from queuecast.engines.simulation.events.cautions import run_warnings, unseen_shares, worst_doubt
from queuecast.engines.simulation.events.diagnosis import backlogs, check_deadlock, growing_line
from queuecast.engines.simulation.events.figures import Measured
from queuecast.engines.simulation.events.lengths import (
    FULL,
    ROUGH,
    RunLength,
    effort_of,
    plan_length,
    visit_rate,
)
from queuecast.engines.simulation.events.setup import Setup
from queuecast.engines.simulation.events.stream import RESERVE, Overwhelmed, Stream
from queuecast.engines.simulation.events.timescale import choose_timescale
from queuecast.engines.simulation.stationary import SETTLED, Effort
from queuecast.errors import random_generator
from queuecast.limits import MAX_PRESENT
from queuecast.model.operation import Operation, Unstable
from queuecast.model.periods import Periods, periods_of
from queuecast.results.network import NetworkResult

_PERIOD_PRECISION = 0.5  # of the usual one, where each period has figures of its own
_LONGEST_TAIL = 100  # rounds after a horizon, within which those who came before it must have left
# A backlog is suspect once it has grown by this share of all arrivals, and by this many or half of them.
_SUSPECT_SHARE, _SUSPECT_GROWTH = 0.001, 5
# It is growing if a run three times as long doubles it, to at least this many.
_LEAST_BACKLOG = 20


def obstacle(operation: Operation, request: Request) -> None:
    """The event simulator takes any operation."""


def solve(operations: Sequence[Operation], request: Request) -> Iterator[NetworkResult]:
    """Each run starts from the seed."""
    for operation in operations:
        yield from solve_together([operation], request)


def solve_together(operations: Sequence[Operation], request: Request) -> list[NetworkResult]:
    usual = ROUGH if request.rough else FULL
    effort = usual if request.customers is None else effort_of(operations[0], request.customers)
    return simulate_operations(operations, request.periods or periods_of(operations), effort, request.seed)


def simulate_operations(
    operations: Sequence[Operation],
    periods: Periods,
    effort: Effort,
    seed: int | None,
    like: Operation | None = None,
) -> list[NetworkResult]:
    """A result for each operation, all from the same customers. The `effort` counts visits.

    The run is sized for these operations, or for one that they are all `like`. With that, a seed and an
    effort of infinite precision, separate calls share their customers too.
    """
    for operation in operations if periods.horizon is None else ():
        with _blaming(operation):
            operation.check_stable()
    length = plan_length([like] if like else list(operations), periods, effort)
    seeds = random_generator(seed).integers(2**64, size=length.streams, dtype=np.uint64)
    runs = [_Run(operation, periods, length, seeds) for operation in operations]
    precision = effort.precision * (_PERIOD_PRECISION if periods.labels else 1)
    more = length.first
    while True:
        results = [run.extend(more) for run in runs]
        duration = runs[0].duration
        doubt = max(worst_doubt(run.operation, result)[0] for run, result in zip(runs, results, strict=True))
        visits = max(sum(visit.arrival_rate for visit in result.stations.values()) for result in results)
        most = min(
            length.most, effort.budget / max(visits, 1e-300)
        )  # retries bring more than was planned for
        more = min(np.clip(1.1 * (doubt / precision) ** 2, 1.3, 8) * duration, most) - duration
        if doubt <= precision or more < max(0.05 * duration, length.of_batch(0) * length.batches):
            break
    for run, result in zip(runs, results, strict=True):
        result.warnings.extend(run_warnings(run.measured, result, length, effort.precision))
        with _blaming(run.operation):
            run.check_growth()
    return results


@contextmanager
def _blaming(operation: Operation) -> Iterator[None]:
    try:
        yield
    except Unstable as error:
        error.operation = operation
        raise


def prepared(operation: Operation, periods: Periods, longest: float) -> Setup:
    """For streams that last up to so long."""
    return Setup(operation, choose_timescale(operation, longest), periods, MAX_PRESENT + RESERVE)


def run_horizon(stream: Stream, seed: np.uint64, batch: int | None) -> int:
    """Run from the start until all who came before the horizon have left, and say how many they were."""
    horizon, cycle = stream.setup.periods.horizon or math.inf, stream.setup.operation.cycle
    stream.start(seed)
    stream.run(horizon, batch)
    cases, beyond, stride = int(stream.sim.clock["cases"]), 0.0, horizon / 16
    while stream.sim.clock["followed"]:
        if beyond > _LONGEST_TAIL * max(horizon, cycle or 0):
            raise Overwhelmed
        stream.run(stride, batch)
        beyond, stride = beyond + stride, 1.5 * stride
    return cases


def longest_stream(operation: Operation, periods: Periods, duration: float) -> float:
    return 3 * _LONGEST_TAIL * max(periods.horizon, operation.cycle or 0) if periods.horizon else duration


class _Run:
    """Independent streams of one operation, each of which fills its share of the batches."""

    measured: Measured

    def __init__(self, operation: Operation, periods: Periods, length: RunLength, seeds: np.ndarray) -> None:
        self.operation, self.duration, self._length = operation, 0.0, length
        self._horizon, self._seeds = periods.horizon, [np.random.default_rng(seed) for seed in seeds]
        longest = longest_stream(
            operation, periods, 4 * (length.warm_up + max(length.most, self._confirming) / length.streams)
        )
        setup = prepared(operation, periods, longest)
        self._streams = [Stream(setup, length.batches // length.streams) for _ in seeds]
        if self._horizon is None:
            for stream, seed in zip(self._streams, seeds, strict=True):
                stream.start(seed)
            self._advance(length.warm_up, None)
            self._first_backlogs = backlogs(self._streams)

    @property
    def _confirming(self) -> float:
        """The shortest run that can tell a growing line from a slow one."""
        return min(4 * SETTLED * self._length.settling, 100 * self._length.most)

    def _advance(self, duration: float, batch: int | None) -> None:
        def advance(index: int) -> None:
            if self._horizon is None:
                self._streams[index].run(duration, batch)
                return
            for seed in self._seeds[index].integers(
                2**64, size=round(duration / self._horizon), dtype=np.uint64
            ):
                run_horizon(self._streams[index], seed, batch)

        with _blaming(self.operation):
            try:
                workers.each(advance, range(len(self._streams)))
            except Overwhelmed:
                raise growing_line(self._streams) from None

    def extend(self, duration: float) -> NetworkResult:
        """Add about so much time evenly to the batches, and return the figures of all that they now hold."""
        each, batches = self._length.of_batch(duration), self._streams[0].batches
        with progress.stage("Simulating the network", batches) as advance:
            for batch in range(batches):
                self._advance(each, batch)
                advance(1)
        self.duration += each * self._length.batches
        with _blaming(self.operation):
            for stream in self._streams:
                check_deadlock(stream)
        self.measured = Measured(self._streams, self.duration, unseen_shares(self.operation, self.duration))
        return self.measured.result()

    def check_growth(self) -> None:
        """Priorities, losses and blocking can leave a line growing at any load, so look at the run.

        One station that passed `check_stable` with nothing lost is known to cope, however slowly.
        """
        operation, classes = self.operation, len(self.operation.classes)
        plain = len(operation.stations) == len(operation.pools) == 1 and operation.stations[0].batch == (1, 1)
        if self._horizon or (
            plain and not operation.traffic.losing.any() and operation.traffic.loads.max() < 1
        ):
            return

        def backlog(counts: np.ndarray) -> np.ndarray:
            """Of each class; of all together; and at all stations, which includes the work that is wasted."""
            return np.r_[counts[-classes:], counts[-classes:].sum(), counts[: len(operation.stations)].sum()]

        first, last = backlog(self._first_backlogs), backlog(backlogs(self._streams))
        fresh = (self.measured.sums["arrived"] - self.measured.sums["retried"]).sum(axis=(0, 1))[-classes:]
        fresh = np.r_[fresh, fresh.sum(), fresh.sum()]
        least = np.maximum(_SUSPECT_SHARE * fresh, np.clip(fresh / 2, 1, _SUSPECT_GROWTH))
        suspect = last - first >= least
        if not suspect.any():
            return
        further = max(2 * (self.duration + len(self._streams) * self._length.warm_up), self._confirming)
        enough_arrivals = self.duration * 3 * _LEAST_BACKLOG / max(fresh[suspect].min(), 1)
        further = max(further, min(enough_arrivals, FULL.budget / visit_rate(operation)))
        self._advance(self._length.of_batch(further) * self._streams[0].batches, None)
        final = backlog(backlogs(self._streams))
        growing = (
            suspect
            & (final >= np.maximum(2 * last, _LEAST_BACKLOG))
            & (final >= least * further / self.duration)
        )
        if growing.any():
            raise growing_line(self._streams, int(growing.argmax()) if growing[:classes].any() else None)
