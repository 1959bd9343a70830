"""From a queue to what the simulator needs: its tables, and how long a run must be."""

import math

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.lattice import common_tick
from queuecast.engines.simulation.alias import alias_table, exact_rows
from queuecast.engines.simulation.estimates import relaxation
from queuecast.engines.simulation.runs import MAX_COUNT, NO_TABLES, QueueSetup
from queuecast.errors import QueuecastError
from queuecast.model.queue import Queue

MAX_STANDING_LINE = 20_000
_OCTAVES, _FINENESS = 24, 6  # waits are binned to within 1.6%, and interpolated
_TICK_OCTAVES, _TICK_FINENESS = 16, 8  # on a lattice, each of the first 512 ticks ends a bin
_SAMPLED_WAITS = 2**20  # from which the atoms of the wait are found
_SEEN = 3  # a run may well miss values that it should draw only this often


def prepare(queue: Queue) -> tuple[QueueSetup, float | None]:
    """The setup, and the tick of the laws if they share one. The setup then counts time in whole ticks."""
    line = _standing_line(queue)
    if line > MAX_STANDING_LINE:
        raise QueuecastError(
            f"the queue is so overloaded, and its customers so patient, that about {line:.2g} would wait; "
            f"the simulator's limit is {MAX_STANDING_LINE:,}"
        )
    patience = queue.patience if queue.has_line else None
    tick = common_tick(queue.laws) or common_tick([queue.arrival, *queue.services])
    if tick is not None:
        grid = (2.0**_TICK_OCTAVES, _TICK_OCTAVES, _TICK_FINENESS)
    elif patience is not None and patience.atoms is not None:  # a bin ends where the last customers give up
        grid = (float(patience.atoms[0][-1]), _OCTAVES, _FINENESS)
    else:
        grid = (1 / queue.rate, _OCTAVES, _FINENESS)
    setup = QueueSetup(
        arrival=_tables([queue.arrival], tick),
        services=_tables(list(queue.services), tick),
        servers=queue.servers if queue.servers < math.inf else _ample_servers(queue),
        grid=grid,
        patience=NO_TABLES if patience is None else _tables([patience], tick),
        batches=NO_TABLES if queue.batch_size is None else _tables([queue.batch_size], 1.0),
        room=None if queue.capacity is None else queue.capacity - queue.servers,
        population=queue.population or 0,
        sampled=_SAMPLED_WAITS if _waits_may_recur(queue) else 0,
    )
    return setup, tick


def _waits_may_recur(queue: Queue) -> bool:
    """A wait is a sum of service times less a sum of gaps, so it has atoms only if both have."""
    gaps_recur = queue.batch_size is not None or not queue.arrival.has_density
    return gaps_recur and not all(law.has_density for law in queue.services)


def _tables(laws: list[Distribution], tick: float | None) -> np.ndarray:
    rows = max(map(exact_rows, laws))
    tables = np.stack([alias_table(law, rows) for law in laws])
    if tick is not None:
        ticks = tables[..., 1:] / tick
        tables[..., 1:] = np.where(np.isclose(ticks, ticks.round(), rtol=1e-9, atol=0), ticks.round(), ticks)
    return tables


def _burstiness(queue: Queue) -> float:
    """The variance over the mean of the number who arrive in a long time."""
    batch = queue.batch_size
    return queue.arrival.scv if batch is None else batch.mean * (queue.arrival.scv + batch.scv)


def _ample_servers(queue: Queue) -> int:
    """So many that nobody waits, which is to say as good as infinitely many."""
    burst = 1 + _burstiness(queue) + (0 if queue.batch_size is None else queue.batch_size.values[-1])
    ample = queue.population or queue.offered_load + 10 * math.sqrt(queue.offered_load * burst) + 100 * burst
    if queue.offered_load > MAX_COUNT / 2:
        raise QueuecastError(
            f"about {queue.offered_load:.2g} would be present; the limit is {MAX_COUNT // 2:,}"
        )
    return int(min(ample, 0.9 * MAX_COUNT))


def _standing_line(queue: Queue) -> float:
    """Roughly how many wait in an overloaded queue that only impatience keeps stable."""
    if queue.patience is None or queue.load <= 1 or queue.most_present < math.inf:
        return 0.0
    return (1 - 1 / queue.load) * queue.patience.mean * queue.rate


def memory(queue: Queue) -> float:
    """Customers who pass while the queue forgets its state: the line's memory plus the servers'."""
    scv = max(law.scv for law in queue.services)
    variability, gap = _burstiness(queue) + scv, max(abs(1 - queue.load), 1e-9)
    line = float(relaxation(1 - gap, variability))
    room = max(queue.most_present - queue.servers, 0) if queue.has_line else 0
    if queue.load > 1:  # the line first has to fill, for as long as room or patience allows
        line += room * queue.load / gap
    line = min(line, 1 + variability + room**2 / max(variability, 1e-3))
    if queue.patience is not None:
        line = min(line, (1 + queue.patience.scv) * queue.patience.mean * queue.rate)
    if queue.population is not None:  # a long line thins the arrivals, and each member must come round
        line = min(line, variability * queue.population) + (1 + queue.arrival.scv) * queue.population
    return line + (1 + scv) * queue.offered_load


def unseen_share(queue: Queue, customers: float) -> float:
    """Roughly the share of the mean wait that comes from times too rare for a run to be sure of meeting.

    Waits grow with the second moment of service, but a line forms only while long services take up all the
    spare servers at once. Where patience or room cuts the line short, only the mean of the times counts.
    """
    means, squares = np.max([rare_shares(law, customers) for law in queue.services], axis=0)
    if queue.self_limiting or not queue.has_line:
        return float(means)
    return float(max(means, squares ** math.ceil(queue.servers - queue.offered_load)))


def rare_shares(law: Distribution, draws: float) -> tuple[float, float]:
    """The shares of the first two moments in the longest values, which so many draws may well miss."""
    values, probabilities = law.cells(exact_rows(law))
    common = np.clip(probabilities[::-1].cumsum()[::-1] - _SEEN / draws, 0, probabilities)
    unit = values / law.mean
    return max(1 - common @ unit, 0.0), max(1 - common @ unit**2 / (1 + law.scv), 0.0)
