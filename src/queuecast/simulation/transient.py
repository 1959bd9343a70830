"""A schedule's forecast from independent replications."""

from functools import lru_cache

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.errors import QueuecastError, random_generator, whole
from queuecast.limits import MAX_CUSTOMERS
from queuecast.results.forecast import Forecast, PeriodWaits, trimmed
from queuecast.simulation.alias import alias_table
from queuecast.simulation.transient_kernel import WAIT_BINS, replicate, wait_grid
from queuecast.systems.schedule import MAX_CELLS, Schedule, too_many_cells

MAX_REPLICATIONS = 10**9
_DEFAULT_WORK = 40_000_000  # customers and report times in all: about a second
_NOISY = 0.1


def simulate_schedule(
    schedule: Schedule, step: float | None = None, replications: int | None = None, seed: object = None
) -> Forecast:
    """The forecast, with waits by period. The default number of replications takes about a second."""
    times = schedule.report_times(step)
    work = replication_work(schedule) + len(times)
    if replications is None:
        replications = int(np.clip(_DEFAULT_WORK / work, 20, 200_000))
    replications = whole(replications, "replications", 1, MAX_REPLICATIONS)
    if replications * work > MAX_CUSTOMERS:
        raise QueuecastError(
            f"{replications:,} replications would take more than {MAX_CUSTOMERS:.0e} customers"
        )
    tally = np.zeros((2, len(schedule.rates), WAIT_BINS))
    total_wait = np.zeros(len(schedule.rates))
    counts = _run(schedule, times[0], np.arange(len(times) + 1), replications, seed, tally, total_wait)
    pmf = trimmed(counts / replications)
    error = sampling_error(pmf, replications)
    warnings = schedule.fit_warnings()
    if error > _NOISY:
        warnings.append(
            f"With {replications:,} replications the single probabilities are rough (expected SAE "
            f"{error:.2f}); means and quantiles less so. More replications reduce it."
        )
    waits = _period_waits(tally, total_wait, replications, schedule.service.mean)
    return Forecast(
        times, pmf, schedule.servers[schedule.period_at(times)], "simulate", error, warnings, waits
    )


def count_states(
    schedule: Schedule, tick: float, ticks: np.ndarray, replications: int, seed: object
) -> np.ndarray:
    """How many replications had n customers after each rising number of `ticks`; the last is the horizon."""
    slots = np.searchsorted(ticks, np.arange(ticks[-1] + 1), "right")
    return _run(schedule, tick, slots, replications, seed, np.zeros((0, 0, 0)), np.zeros(0))


def sampling_error(pmf: np.ndarray, replications: int) -> float:
    """The expected SAE of a row of frequencies, each near normal with variance p(1 − p)/replications."""
    return float(np.sqrt(2 / np.pi * pmf * (1 - pmf) / max(replications - 1, 1)).sum(axis=-1).mean())


def replication_work(schedule: Schedule) -> float:
    """The cost of one replication, in customers of a small system."""
    customers = schedule.arrivals_bound + len(schedule.initial)
    return customers * (1 + schedule.servers.max() / 50) + len(schedule.rates)


def _run(
    schedule: Schedule,
    tick: float,
    slots: np.ndarray,
    replications: int,
    seed: object,
    tally: np.ndarray,
    total_wait: np.ndarray,
) -> np.ndarray:
    unit, patience = schedule.service.mean, schedule.patience
    places = {law: place for place, law in enumerate(dict.fromkeys(schedule.gaps), 3)}
    service = _unit_table(schedule.service)
    first_gap = service if schedule.restarts else _length_biased_table(schedule.gaps[0])
    tables = [service, _unit_table(patience) if patience else service, first_gap, *map(_unit_table, places)]
    rates = schedule.rates * unit
    counts = replicate(
        np.array(tables),
        np.array([places[law] for law in schedule.gaps]),
        np.r_[schedule.edges / unit, np.inf],
        np.divide(1, rates, out=np.zeros_like(rates), where=rates > 1e-200),
        np.r_[schedule.servers, schedule.servers[schedule.servers > 0][-1]],
        schedule.initial.cumsum()[:-1],
        schedule.restarts,
        patience.mean / unit if patience else 0.0,
        tick / unit,
        slots,
        MAX_CELLS // int(slots[-1]),
        replications,
        random_generator(seed).integers(2**64, dtype=np.uint64),
        tally,
        total_wait,
    )
    if not len(counts):
        raise too_many_cells(int(slots[-1]))
    return counts


@lru_cache(maxsize=4096)
def _unit_table(law: Distribution) -> np.ndarray:
    return alias_table(law) / [1, law.mean, law.mean]


@lru_cache(maxsize=256)
def _length_biased_table(law: Distribution) -> np.ndarray:
    """The gap that spans a fixed time. A uniform share of it lies ahead in a stationary renewal process."""
    values, probabilities = law.cells()
    return alias_table(Empirical(values / law.mean, values * probabilities))


def _period_waits(tally: np.ndarray, total_wait: np.ndarray, replications: int, unit: float) -> PeriodWaits:
    arrivals = tally.sum(axis=(0, 2))
    divisor = np.where(arrivals > 0, arrivals, np.nan)
    served, gone = tally.cumsum(axis=2) / divisor[:, None]
    return PeriodWaits(arrivals / replications, unit * total_wait / divisor, unit * wait_grid(), served, gone)
