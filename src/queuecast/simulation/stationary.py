"""`simulate`: the steady state of any queue, by one long run."""

from functools import partial

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.errors import QueuecastError, random_generator, whole
from queuecast.limits import MAX_CUSTOMERS
from queuecast.results.stationary import Result
from queuecast.results.waits import GridSurvival, Waits
from queuecast.simulation.alias import alias_table
from queuecast.simulation.estimates import NO_PATIENCE, estimate, relaxation
from queuecast.simulation.kernel import wait_edges
from queuecast.systems.queue import Queue

MIN_CUSTOMERS = 100
_OCTAVES, _FINENESS = 24, 6  # waits are binned to within 1.6%, and interpolated
_NOISY = 0.02
_MAX_STANDING_LINE = 20_000


def simulate(queue: Queue, customers: int | None = None, seed: int | None = None) -> Result:
    """Simulate `customers` customers after a warm-up; by default 2 to 100 million, more at high load.

    The result's `error` comes from 64 batch means. Memory does not grow with the length of the run.
    """
    if not isinstance(queue, Queue):
        raise QueuecastError(f"simulate takes a qc.Queue, not {type(queue).__name__}")
    memory, line = _memory(queue), _standing_line(queue)
    if line > _MAX_STANDING_LINE:
        raise QueuecastError(
            f"the queue is so overloaded, and its customers so patient, that about {line:.2g} would wait; "
            f"the simulator's limit is {_MAX_STANDING_LINE:,}"
        )
    if customers is None:
        longest = 1e8 / (1 + queue.servers / 40) / (1 if queue.patience is None else 4)
        customers = int(np.clip(3e5 * memory ** (2 / 3), 2e6, max(longest, 2e6)))
    customers = whole(customers, "customers", MIN_CUSTOMERS, MAX_CUSTOMERS)
    laws = (
        _tables([queue.arrival]),
        _tables(list(queue.services)),
        NO_PATIENCE if queue.patience is None else _tables([queue.patience]),
    )
    scale = queue.arrival.mean
    warm_up = int(min(20 * memory + customers / 100, max(customers, 1e6)))
    run = estimate(
        laws, queue.servers, warm_up, customers, random_generator(seed), (scale, _OCTAVES, _FINENESS)
    )
    warnings = queue.fit_warnings()
    if customers < 100 * memory:
        warnings.append(
            f"{customers:,} customers are few for this queue, so the answer may be biased and its error "
            f"understated; it takes about {100 * memory:.1g} to settle."
        )
    elif run.error > _NOISY:
        warnings.append(f"The run is noisy (expected SAE {run.error:.3f}); simulate more customers.")
    log_survival = np.log(np.maximum(run.wait_survival, 1e-300))
    p_wait = float(run.wait_survival[0])
    grid = GridSurvival(scale * wait_edges(_OCTAVES, _FINENESS), log_survival)
    gone = None
    if queue.patience is not None:
        patient = np.maximum(queue.patience.sf(grid.times), 1e-300)
        shares = np.r_[0.0, (-np.diff(np.log(patient)) * run.wait_survival[1:]).cumsum()]
        gone = partial(np.interp, xp=grid.times, fp=shares * run.p_abandon / max(shares[-1], 1e-300))
    waits = Waits(p_wait, run.mean_wait if p_wait else 0.0, grid, gone)
    mean = float(run.pmf @ np.arange(len(run.pmf)))
    return Result(run.pmf, mean, waits, "simulate", run.error, warnings, run.p_abandon)


def _tables(laws: list[Distribution]) -> np.ndarray:
    return np.stack([alias_table(law) for law in laws])


def _standing_line(queue: Queue) -> float:
    """Roughly how many wait in an overloaded queue, which only impatience keeps stable."""
    if queue.patience is None:
        return 0.0
    return max(1 - 1 / queue.load, 0) * queue.patience.mean / queue.arrival.mean


def _memory(queue: Queue) -> float:
    """Customers who pass while the queue forgets its state: the line's memory plus the servers'."""
    scv = max(law.scv for law in queue.services)
    line = relaxation(min(queue.load, 1 - 1e-9), queue.arrival.scv + scv)
    if queue.patience is not None:
        line = np.minimum(line, (1 + queue.patience.scv) * queue.patience.mean / queue.arrival.mean)
    return float(line + (1 + scv) * queue.servers * queue.load)
