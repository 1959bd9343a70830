"""The evaluator for several queues that share pools, which runs on the event simulator."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from queuecast import workers
from queuecast.engines.simulation.events.records import Outcome
from queuecast.engines.simulation.events.setup import Setup
from queuecast.engines.simulation.events.stream import RESERVE, Stream
from queuecast.engines.simulation.events.timescale import Timescale
from queuecast.engines.simulation.transient import kernel
from queuecast.engines.simulation.transient.runs import Runs
from queuecast.engines.simulation.transient.trials import Outcomes
from queuecast.model.arrivals import Booked, Visits
from queuecast.model.operation import Operation
from queuecast.model.periods import STEADY
from queuecast.model.timetable import Timetable
from queuecast.staffing.evaluator import Evaluator
from queuecast.staffing.plans.days import PeriodEvaluator, on_duty
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload

_PIECE = 250_000  # customers in one simulation
_RESOLUTION = 1e-5  # of the shortest mean service time


@dataclass(frozen=True, eq=False)
class QueuePart:
    """One of a report's queues. The workloads of all have the same periods."""

    name: str
    workload: Workload
    terms: Terms


class QueuesEvaluator(Evaluator):
    """A candidate has each pool's servers by period, in a row. `each` judges a single queue.

    The `operation` gives the pools and the redials. First calls are drawn as for one queue, so each period
    keeps its handling time, and a day that is busy for one queue is as busy for the others.
    """

    def __init__(
        self, operation: Operation, queues: Sequence[QueuePart], runs: int, rng: np.random.Generator
    ) -> None:
        super().__init__(None, self._simulated, kept=2)
        self.operation, self.queues, self._seed = operation, queues, rng.integers(2**63)
        self._runs = [self._first_calls(queue, runs, rng) for queue in queues]
        size = max(int(_PIECE / sum(each.work for each in self._runs)), 1)
        self._pieces = [range(runs)[first : first + size] for first in range(0, runs, size)]
        self.each = [
            PeriodEvaluator(queue.workload, queue.terms, lambda servers, at=at: self.answer(servers)[at], 1)
            for at, queue in enumerate(queues)
        ]

    def misses(self, servers: ArrayLike) -> np.ndarray:
        """By queue and period."""
        return np.array([queue.misses(servers) for queue in self.each])

    def _first_calls(self, queue: QueuePart, runs: int, rng: np.random.Generator) -> Runs:
        schedule, variation = copy(queue.workload.schedule), queue.workload.variation
        schedule.cyclic = False  # the runs of a cycle follow straight on each other instead
        factors = None if variation is None else variation.draw(runs, np.random.default_rng(self._seed))
        return Runs(schedule, runs, rng, factors)

    def _simulated(self, servers: np.ndarray) -> list[Outcomes]:
        schedule, pools = self.queues[0].workload.schedule, []
        edges = schedule.edges if schedule.cyclic else np.r_[schedule.edges, 2 * schedule.horizon]
        for pool, planned in zip(self.operation.pools, servers.reshape(-1, len(schedule.rates)), strict=True):
            calls = sum(self.queues[place].workload.schedule.rates for place in pool.stations)
            staff = on_duty(np.asarray(calls), schedule.cyclic, planned)
            staff = np.r_[staff, staff[-1]][: len(edges) - 1]
            pools.append(replace(pool, servers=Timetable(tuple(edges[:-1]), tuple(staff), edges[-1])))
        operation = Operation(self.operation.stations, pools, self.operation.classes)
        sums = np.concatenate(
            workers.each(lambda runs: self._served(operation, edges, runs), self._pieces), 1
        )
        return [
            Outcomes(own, queue.terms.target.within) for own, queue in zip(sums, self.queues, strict=True)
        ]

    def _served(self, operation: Operation, edges: np.ndarray, runs: range) -> np.ndarray:
        """The kernel's sums by queue, run and period, for runs that follow each other in one simulation."""
        cycle, periods = edges[-1], len(self.queues[0].workload.schedule.rates)
        classes = [
            replace(kind, arrivals=arrivals)
            for place, kind in enumerate(operation.classes)
            if len((arrivals := _booked(self._runs[place], runs, place, cycle)).times)
        ]
        scale = Timescale(_RESOLUTION * min(each.unit for each in self._runs))
        within = np.array([queue.terms.target.within for queue in self.queues])
        sums = np.zeros((kernel.SUMS, len(self.queues) * len(runs) * periods))

        def tally(log: np.ndarray) -> None:
            gone, (run, time) = (
                log["outcome"] != Outcome.SERVED,
                np.divmod(log["arrival"] * scale.quantum, cycle),
            )
            waits = (np.where(gone, log["end"], log["start"]) - log["arrival"]) * scale.quantum
            period = np.searchsorted(edges, time, "right") - 1
            # A redial after the last period does not count.
            counted = (run < len(runs)) & (period < periods)
            cells = ((log["station"] * len(runs) + run.astype(int)) * periods + period)[counted]
            in_time = waits <= within[log["station"]]
            figures = {kernel.ADMITTED: counted, kernel.WAITED: waits > 0, kernel.TOTAL_WAIT: waits}
            figures |= {kernel.SERVED_IN_TIME: in_time & ~gone, kernel.GONE_IN_TIME: in_time & gone}
            for column, values in (figures | {kernel.GONE: gone}).items():
                sums[column] += np.bincount(cells, values[counted], sums.shape[1])

        if classes:
            room = 2 * RESERVE + sum(
                len(come.times) for kind in classes if isinstance(come := kind.arrivals, Booked)
            )
            stream = Stream(
                Setup(Operation(operation.stations, operation.pools, classes), scale, STEADY, room), 0, tally
            )
            stream.start(np.uint64(self._seed) + np.uint64(runs.start))
            stream.run((len(runs) + 1) * cycle, None)
        return sums.T.reshape(len(self.queues), len(runs), periods, kernel.SUMS)


def _booked(source: Runs, runs: range, station: int, cycle: float) -> Booked:
    firsts, arrivals, work, patience = source.draw(runs)
    count, unit = firsts[-1, -1], source.unit
    times = unit * arrivals[:count] + cycle * np.repeat(np.arange(len(runs)), firsts[:, -1] - firsts[:, 0])
    none, limits = np.zeros(count), unit * patience[:count] if len(patience) else np.full(count, np.inf)
    return Booked(
        times, visits=Visits(np.arange(count + 1), none + station, none, none, unit * work[:count], limits)
    )
