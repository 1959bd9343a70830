"""What the runs of a schedule add up to: the number in system over time, and the waits by period."""

import threading

import numpy as np

from queuecast.engines.simulation.transient import kernel as kernels
from queuecast.engines.simulation.transient.runs import Customers, Runs
from queuecast.model.schedule import MAX_CELLS, TIE, too_many_cells
from queuecast.results.forecast import PeriodWaits, WaitCurves

_SAMPLED_CUSTOMERS = 1_000_000
_ROUNDING = 1e-7  # of waits, in mean service times
_PARTS_PER_TIME = 4  # of the index into the report times


class Census:
    """`counts[t, n]` replications had n customers at `times[t]`. Threads may add to it at once."""

    def __init__(self, runs: Runs, times: np.ndarray) -> None:
        self.counts = np.zeros((len(times), 1), np.int64)
        every = runs.repeated(times, range(runs.warm_up, runs.laps)) * (1 + TIE)
        parts = np.linspace(0, every[-1] * (1 - 1e-3 * TIE), _PARTS_PER_TIME * len(every) + 1)
        self._times, self._guesses = np.r_[every, np.inf], np.searchsorted(every, parts).astype(np.uint64)
        self._lock = threading.Lock()

    def add(self, customers: Customers, offered: np.ndarray) -> None:
        points = len(self.counts)
        numbers = kernels.count_present(*customers, offered, self._times, self._guesses).reshape(-1, points)
        states, most = int(numbers.max()) + 1, MAX_CELLS // points
        if states > most:
            raise too_many_cells(points)
        with self._lock:
            if states > (held := self.counts.shape[1]):
                self.counts = np.pad(self.counts, ((0, 0), (0, min(2 * states, most) - held)))
            cells = numbers + self.counts.shape[1] * np.arange(points)
            np.add.at(self.counts.reshape(-1), cells.ravel(), 1)


class WaitTally:
    """A histogram of waits for each period. If `sampling`, it also keeps its first waits as they are."""

    def __init__(self, runs: Runs, sampling: bool = False) -> None:
        periods = len(runs.schedule.rates)
        self._runs, self._to_sample = runs, _SAMPLED_CUSTOMERS * sampling
        self._tally, self._totals = np.zeros((2, periods, kernels.WAIT_BINS)), np.zeros((2, periods))
        self._sample = [np.zeros((3, 0))]  # the rows: whether the customer gave up, the period, the wait

    def add(self, customers: Customers, offered: np.ndarray) -> None:
        firsts, arrivals, _, patience = customers
        kernels.tally_waits(firsts, arrivals, patience, offered, self._runs.rows, self._tally, self._totals)
        if self._to_sample > 0:
            periods = np.repeat(np.tile(np.r_[-1, self._runs.rows], len(firsts)), np.diff(firsts).ravel())
            waits = np.minimum(offered, patience[: len(offered)]) if len(patience) else offered
            columns = np.array([offered > waits + _ROUNDING, periods, waits])
            self._sample.append(columns[:, (waits > 0) & (periods >= 0)])
            self._to_sample -= len(offered)

    def merge(self, other: "WaitTally") -> None:
        self._tally += other._tally
        self._totals += other._totals
        self._sample += other._sample

    def waits(self) -> PeriodWaits:
        unit, patience = self._runs.unit, self._runs.schedule.patience
        admitted, (total_wait, blocked) = self._tally.sum(axis=(0, 2)), self._totals
        divisor, arrivals = np.where(admitted > 0, admitted, np.nan), admitted + blocked
        longest = patience.cells()[0].max() if patience else np.inf
        gave_up, periods, waits = np.concatenate(self._sample, axis=1)
        served, gone = (
            WaitCurves(
                unit * kernels.wait_grid(), shares, longest, periods[own].astype(int), unit * waits[own]
            )
            for shares, own in zip(
                self._tally.cumsum(axis=2) / divisor[:, None], (gave_up == 0, gave_up == 1), strict=True
            )
        )
        p_block = blocked / np.where(arrivals > 0, arrivals, np.nan)
        return PeriodWaits(
            arrivals / self._runs.replications, unit * total_wait / divisor, p_block, served, gone
        )
