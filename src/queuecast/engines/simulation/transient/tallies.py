"""What the runs of a schedule add up to: the number in system over time, and the waits by period."""

import threading
from collections.abc import Iterable

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.lattice import common_divisor
from queuecast.engines.simulation.transient import kernel as kernels
from queuecast.engines.simulation.transient.runs import Customers, Runs
from queuecast.model.schedule import MAX_CELLS, TIE, Schedule, too_many_cells
from queuecast.results.forecast import PeriodWaits, WaitCurves

_FINEST_GRAIN = 1e-3  # of a mean service time; waits on a finer lattice are as good as continuous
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
    """A histogram of waits for each period."""

    def __init__(self, runs: Runs, grains: np.ndarray) -> None:
        periods = len(runs.schedule.rates)
        self._runs, self._grains = runs, grains / runs.unit
        self._tally, self._totals = np.zeros((2, periods, kernels.WAIT_BINS)), np.zeros((2, periods))

    def add(self, customers: Customers, offered: np.ndarray) -> None:
        firsts, arrivals, _, patience = customers
        kernels.tally_waits(
            firsts, arrivals, patience, offered, self._runs.rows, self._grains, self._tally, self._totals
        )

    def merge(self, other: "WaitTally") -> None:
        self._tally += other._tally
        self._totals += other._totals

    def waits(self) -> PeriodWaits:
        unit, patience = self._runs.unit, self._runs.schedule.patience
        admitted, (total_wait, blocked) = self._tally.sum(axis=(0, 2)), self._totals
        divisor, arrivals = np.where(admitted > 0, admitted, np.nan), admitted + blocked
        longest = patience.cells()[0].max() if patience else np.inf
        served, gone = (
            WaitCurves(unit * kernels.wait_grid(grain), shares, unit * grain, longest)
            for grain, shares in zip(self._grains, self._tally.cumsum(axis=2) / divisor[:, None], strict=True)
        )
        p_block = blocked / np.where(arrivals > 0, arrivals, np.nan)
        return PeriodWaits(
            arrivals / self._runs.replications, unit * total_wait / divisor, p_block, served, gone
        )


def wait_grains(schedule: Schedule) -> np.ndarray:
    """What every wait is a multiple of, for those who are served and those who give up; 0 if nothing.

    Whole-minute samples give whole-minute waits, and a target of five minutes must count those of just five.
    """
    finest = _FINEST_GRAIN * schedule.service.mean
    busy = np.flatnonzero(schedule.rates * schedule.service.mean > 1e-100)
    laws = {(schedule.gaps[period], 1 / schedule.rates[period]) for period in busy}
    laws |= set(zip(schedule.services, schedule.service_means, strict=True))
    if schedule.restarts:
        served = _grain(laws, finest, schedule.edges)
    else:  # arrivals begin at a random instant, so the waits lose their grain at any change
        unchanging = np.ptp(schedule.rates) == 0 and np.ptp(schedule.servers) == 0
        served = _grain(laws, finest, np.zeros(0)) if unchanging and len(schedule.initial) == 1 else 0.0
    patience = schedule.patience
    return np.array([served, _grain([(patience, patience.mean)], finest, np.zeros(0)) if patience else 0.0])


def _grain(laws: Iterable[tuple[Distribution, float]], finest: float, instants: np.ndarray) -> float:
    """The greatest common divisor of the instants and of the values of each law at its mean."""
    if any(law.has_density for law, _ in laws):
        return 0.0
    values = np.concatenate([instants, *(law.cells()[0] * mean / law.mean for law, mean in laws)])
    return common_divisor(values, finest) or 0.0
