"""The simulated engine for a queue: its steady state, by a run that is long enough."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from queuecast.engines.engine import Request
from queuecast.engines.shapes import with_unknown_shape
from queuecast.engines.simulation.alias import work_left
from queuecast.engines.simulation.estimates import STANDARD_ERRORS, Estimates, log_interval, summarise
from queuecast.engines.simulation.kernel import wait_edges
from queuecast.engines.simulation.preparation import memory, prepare, unseen_share
from queuecast.engines.simulation.runs import BATCHES, LongRun, QueueSetup
from queuecast.errors import random_generator, whole
from queuecast.limits import MAX_CUSTOMERS
from queuecast.model.queue import Queue
from queuecast.results.atoms import with_atoms
from queuecast.results.impatience import Gone, StillWaiting
from queuecast.results.stationary import QueueFacts, Result, distances
from queuecast.results.waits import Waits

MIN_CUSTOMERS = 100
_MOST_STREAMS = 16
SETTLED = 100  # a run, and each of its streams, should be this many times as long as the queue's memory
_NOISY = 0.02  # a run whose expected SAE is above this goes on, or else warns
_HEAVY_TAIL = 0.02  # the share of the mean wait that a run may have missed without a warning
_REGULAR_SCV = 0.02  # with a higher one, servers fall out of step within a few services
_ALWAYS_BUSY = 0.8  # the share of arrivals who find no server free
_TINY = 2e-4  # mean waits under this share of a gap, and chances of blocking, are pinned down no further


@dataclass(frozen=True)
class Effort:
    """A run starts with `first` customers, and grows until its interval reaches `precision` to either side.

    It ends in any case after the work of `budget` customers of a plain queue.
    """

    first: int
    precision: float
    budget: float

    @staticmethod
    def of(customers: int) -> "Effort":
        return Effort(whole(customers, "customers", MIN_CUSTOMERS, MAX_CUSTOMERS), math.inf, math.inf)


FULL = Effort(2_000_000, 0.01, 3e8)
ROUGH = Effort(500_000, 0.04, 2e7)


def obstacle(queue: Queue, request: Request) -> None:
    """The simulator takes any queue."""


def solve(queues: Sequence[Queue], request: Request) -> Iterator[Result]:
    """Each run starts from the seed. Its error includes what laws known by moments leave open."""
    effort = (ROUGH if request.rough else FULL) if request.customers is None else Effort.of(request.customers)
    brief = Effort(min(effort.first, ROUGH.first), max(effort.precision, ROUGH.precision), ROUGH.budget)
    for queue in queues:
        rng = random_generator(request.seed)
        yield with_unknown_shape(
            run_queue(queue, effort, rng), queue, partial(run_queue, effort=brief, rng=rng)
        )


def simulate(queue: Queue, customers: int | None = None, seed: int | None = None) -> Result:
    """So many customers, or else the `FULL` effort. A law known only by its moments is taken as fitted."""
    return run_queue(queue, FULL if customers is None else Effort.of(customers), random_generator(seed))


def run_queue(queue: Queue, effort: Effort, rng: np.random.Generator) -> Result:
    setup, tick = prepare(queue)
    settling, most = SETTLED * memory(queue), effort.budget / setup.cost
    adaptive = effort.precision < math.inf
    first = int(min(max(effort.first, 4 * settling), most)) if adaptive else effort.first
    streams = 2 ** int(math.log2(np.clip(first / max(2 * settling, 1e5), 1, _MOST_STREAMS)))
    warm_up = int(min(settling / 5 + first / streams / 100, max(first, 1e6)))
    run = LongRun(setup, streams, warm_up, rng)
    found = summarise(run.extend(first))
    while adaptive and run.customers < 0.95 * most:
        doubt = _relative_doubt(found) + unseen_share(queue, run.customers) / 2
        doubt = max(doubt, effort.precision * found.error / (0.9 * _NOISY))
        if doubt <= effort.precision:
            break
        growth = np.clip(1.1 * (doubt / effort.precision) ** 2, 1.3, 8)
        found = summarise(run.extend(int(min(growth * run.customers, most)) - run.customers))
    answer = _result(queue, setup, tick or 1.0, run, found)
    if not _may_remember_start(queue, found):
        return answer

    def mid_service() -> np.ndarray:
        sharing = setup.servers // len(setup.services)
        left = np.concatenate([work_left(table, sharing, rng) for table in setup.services])
        return np.floor(left) if tick else left

    streams = 2 ** int(math.log2(np.clip(first / warm_up, streams, BATCHES)))
    staggered = LongRun(setup, streams, warm_up, rng, mid_service)
    other = _result(queue, setup, tick or 1.0, staggered, summarise(staggered.extend(first)))
    return _over_both_starts(answer, other)


def _result(queue: Queue, setup: QueueSetup, unit: float, run: LongRun, found: Estimates) -> Result:
    """`unit` is the time that the setup counts as 1."""
    unseen = unseen_share(queue, run.customers)
    warnings = _warnings(found, run.customers, SETTLED * memory(queue), unseen)
    interval = _interval(queue, found, run.customers, unseen, unit)
    waits = replace(_waits(queue, setup, unit, found, run.sample), interval=interval)
    pmf = found.pmf[: int(min(len(found.pmf), queue.most_present + 1))]
    rate = queue.rate if queue.population is None else found.rate / unit
    mean, station = float(pmf @ np.arange(len(pmf))), QueueFacts(rate, queue.servers, queue.services)
    return Result(
        pmf, mean, waits, "simulate", found.error, warnings, found.p_abandon, found.p_block, station
    )


def _may_remember_start(queue: Queue, found: Estimates) -> bool:
    """Servers who are hardly ever idle, and whose times are regular or discrete, keep their first rhythm."""
    regular = all(law.scv < _REGULAR_SCV or not law.has_density for law in queue.services)
    finding_all_busy = found.p_block + (1 - found.p_block) * found.wait_survival[0]
    return regular and queue.servers > 1 and finding_all_busy > _ALWAYS_BUSY


def _over_both_starts(idle: Result, staggered: Result) -> Result:
    """The answer from an idle start, unless that from a staggered start differs by more than their noise.

    Any variation of the service times would stagger the servers in the end, so that answer then stands.
    """
    (low, high), (other_low, other_high) = idle.mean_wait_interval, staggered.mean_wait_interval
    apart = abs(idle.mean_wait - staggered.mean_wait)
    distance = float(distances(idle.pmf, staggered.pmf))
    same_wait = apart <= math.hypot(high - low, other_high - other_low) + _TINY * idle.mean_wait
    if same_wait and distance <= _NOISY + 2 * math.hypot(idle.error, staggered.error):
        return idle
    interval = max(min(low, other_low) - apart / 2, 0.0), max(high, other_high) + apart / 2
    warning = (
        "The servers are hardly ever idle and their service times are regular, so the queue does not forget "
        f"how it started. If they start at random points of their work, as is assumed here, the mean wait is "
        f"{staggered.mean_wait:.4g}; if they start idle, it is {idle.mean_wait:.4g}. The error and the "
        "interval allow for both."
    )
    return replace(
        staggered,
        waits=replace(staggered.waits, interval=interval),
        error=max(distance, staggered.error),
        warnings=[warning, *staggered.warnings],
    )


def _relative_doubt(found: Estimates) -> float:
    """The half-width of the interval of the mean wait, or of blocking, over its value."""
    wait = found.wait_error / max(found.mean_wait, _TINY / found.rate)
    return STANDARD_ERRORS * max(wait, found.block_error / max(found.p_block, 10 * _TINY))


def _interval(
    queue: Queue, found: Estimates, customers: int, unseen: float, unit: float
) -> tuple[float, float]:
    if not queue.has_line:
        return 0.0, 0.0
    if not found.wait_survival[0] or not found.mean_wait:  # three spells of waiting might have gone unseen
        return 0.0, 3 * queue.offered_load / queue.servers * memory(queue) / queue.rate / customers
    return log_interval(unit * found.mean_wait, unit * found.wait_error, unseen)


def _warnings(found: Estimates, customers: int, settling: float, unseen: float) -> list[str]:
    warnings = []
    if customers < settling:
        warnings.append(
            f"{customers:,} customers are few for this queue, so the answer may be biased and its error "
            f"understated; it takes about {settling:.1g} to settle."
        )
    elif found.error > _NOISY:
        warnings.append(f"The run is noisy (expected SAE {found.error:.3f}); simulate more customers.")
    if unseen > _HEAVY_TAIL:
        warnings.append(
            f"The tail of the service times is too heavy for a run of {customers:,} customers: up to "
            f"{unseen:.0%} of the mean wait comes from times that are hardly ever drawn. The interval "
            "allows for that."
        )
    return warnings


def _waits(queue: Queue, setup: QueueSetup, unit: float, found: Estimates, sample: np.ndarray) -> Waits:
    times = unit * setup.grid[0] * wait_edges(*setup.grid[1:])
    served, gone = found.wait_survival, None
    if found.gone_survival is not None and queue.patience is not None:
        served = np.minimum.accumulate(served - found.gone_survival)
        gone = Gone(times, np.maximum(found.p_abandon - found.gone_survival, 0), queue.patience)
    grid, steps = with_atoms(times, served, unit * sample, unit * setup.tie)
    p_wait = float(found.wait_survival[0])
    mean = unit * found.mean_wait if p_wait else 0.0
    return Waits(p_wait, mean, StillWaiting(grid, gone) if gone else grid, gone, steps=steps)
