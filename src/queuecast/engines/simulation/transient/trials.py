"""Many staffing plans tried on the same customers, so that small differences between them show."""

from dataclasses import dataclass

import numpy as np

from queuecast import workers
from queuecast.engines.simulation.transient import kernel as kernels
from queuecast.engines.simulation.transient.runs import Customers, Runs
from queuecast.model.schedule import Schedule

_PIECE = 250_000  # customers for one core at a time
_FEWEST_PIECES = 12  # whose spread gives a standard error
_MOST_KEPT = 6_000_000  # customers, at up to 24 bytes each; any more are drawn again for each trial


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The figures of `PeriodWaits` at one waiting time, from `sums` with the kernel's last axis."""

    sums: np.ndarray
    within: float

    def pooled(self, axis: int) -> "Outcomes":
        return Outcomes(self.sums.sum(axis=axis), self.within)

    def grouped(self, firsts: np.ndarray) -> "Outcomes":
        """With the periods summed in stretches that begin at `firsts`."""
        return Outcomes(np.add.reduceat(self.sums, firsts, axis=-2), self.within)

    @property
    def admitted(self) -> np.ndarray:
        return self.sums[..., kernels.ADMITTED]

    def _per_customer(self, column: int) -> np.ndarray:
        return self.sums[..., column] / np.where(self.admitted > 0, self.admitted, np.nan)

    @property
    def mean_wait(self) -> np.ndarray:
        return self._per_customer(kernels.TOTAL_WAIT)

    @property
    def p_wait(self) -> np.ndarray:
        return self._per_customer(kernels.WAITED)

    @property
    def p_abandon(self) -> np.ndarray:
        return self._per_customer(kernels.GONE)

    @property
    def p_block(self) -> np.ndarray:
        blocked = self.sums[..., kernels.TURNED_AWAY]
        return blocked / np.where(blocked + self.admitted > 0, blocked + self.admitted, np.nan)

    def service_level(self, t: float) -> np.ndarray:
        assert t == self.within
        return self._per_customer(kernels.SERVED_IN_TIME)

    def p_wait_over(self, t: float) -> np.ndarray:
        return 1 - self.service_level(t) - self._per_customer(kernels.GONE_IN_TIME)


class Trials:
    """Replications of a schedule whose waits are judged at the time `within`. `volumes` is as for `Runs`."""

    def __init__(
        self,
        schedule: Schedule,
        within: float,
        replications: int,
        seed: object,
        volumes: np.ndarray | None = None,
    ) -> None:
        self.runs, self.within = Runs(schedule, replications, seed, volumes), within
        work = self.runs.count * self.runs.work
        self._pieces = self.runs.split(range(self.runs.count), min(_PIECE, work / _FEWEST_PIECES))
        self._keeps = work <= _MOST_KEPT
        self._kept: dict[range, Customers] = {}

    def by_period(self, servers: np.ndarray) -> Outcomes:
        """The outcomes of each period, over all the runs."""
        return self.by_piece(servers).pooled(0)

    def by_piece(self, servers: np.ndarray) -> Outcomes:
        """The outcomes by period in each of some independent groups of runs."""
        return self._outcomes(servers, each_run=False)

    def by_run(self, servers: np.ndarray) -> Outcomes:
        """The outcomes by run and period."""
        return self._outcomes(servers, each_run=True)

    def _outcomes(self, servers: np.ndarray, each_run: bool) -> Outcomes:
        runs, on_duty = self.runs, self.runs.on_duty(servers)

        def run(piece: range) -> np.ndarray:
            customers = self._kept.get(piece) or runs.draw(piece)
            if self._keeps:
                self._kept[piece] = customers
            firsts, arrivals, _, patience = customers
            sums = np.zeros((len(piece) if each_run else 1, len(servers), kernels.SUMS))
            offered = kernels.serve(*customers, *on_duty)
            kernels.sum_waits(firsts, arrivals, patience, offered, runs.rows, self.within / runs.unit, sums)
            sums[..., kernels.TOTAL_WAIT] *= runs.unit
            return sums

        return Outcomes(np.concatenate(workers.each(run, self._pieces)), self.within)
