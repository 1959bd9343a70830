"""How long a run of the event simulator must be, and how it is cut into streams and batches."""

import math
from dataclasses import dataclass

import numpy as np

from queuecast.engines.approximations.network import station_scvs
from queuecast.engines.simulation.runs import BATCHES
from queuecast.engines.simulation.stationary import SETTLED, Effort
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_PRESENT
from queuecast.model.arrivals import Booked, Population
from queuecast.model.operation import Operation
from queuecast.model.periods import Periods

# In visits.
FULL = Effort(1_000_000, 0.01, 2e7)
ROUGH = Effort(200_000, 0.05, 1.5e6)
MAX_ROUND = 20_000_000  # in a day, a week, a trace or a horizon, of which a run takes several
_FEWEST_BATCHES = 8
_COMPARING_STREAMS, _MOST_STREAMS = 8, 16
_MOST_HISTOGRAMS = 40_000  # pairs of them, in all streams together
_RESTART, _PERIOD = 1_000, 1  # a run to a horizon, and a period, cost at least as much as so many visits
_WARM_UP = 20  # times the settling time
_LEAST_SPARE = 1e-3  # of a pool's capacity


@dataclass(frozen=True)
class RunLength:
    """A run's `first` and `most` durations are summed over its streams, and are in the model's unit.

    If the model has a `round` (a cycle, a trace or a horizon), every batch is a whole number of those.
    """

    streams: int
    batches: int
    round: float | None
    warm_up: float
    first: float
    most: float
    settling: float

    def of_batch(self, duration: float) -> float:
        """Each batch's share of about this duration."""
        share = duration / self.batches
        return share if self.round is None else max(round(share / self.round), 1) * self.round


def visit_rate(operation: Operation) -> float:
    """The visits in a unit of time. A population brings no more than the servers can do."""
    closed = all(isinstance(kind.arrivals, Population) for kind in operation.classes)
    traffic = operation.traffic
    overload = traffic.loads[traffic.pool_servers > 0].max(initial=1.0)
    return float(traffic.flows.sum() / (overload if closed else 1.0))


def effort_of(operation: Operation, customers: int) -> Effort:
    visits = Effort.of(customers).first * operation.traffic.flows.sum() / operation.traffic.rates.sum()
    return Effort(round(visits), math.inf, math.inf)


def plan_length(operations: list[Operation], periods: Periods, effort: Effort) -> RunLength:
    """One length that serves all these operations, so that they can share their random numbers."""
    pace, settling = max(map(visit_rate, operations)), max(map(settling_time, operations))
    if periods.labels and effort.precision < math.inf:  # so that a model with few visits costs no more
        overhead = _RESTART if periods.horizon else _PERIOD * len(periods.ends)
        pace = max(pace, overhead / periods.ends[len(periods.labels) - 1])
    for operation in operations if periods.horizon is None else ():
        _check_crowd(operation)
    first = effort.first / pace
    most = effort.budget / pace if effort.precision < math.inf else first
    first = min(max(first, 4 * SETTLED * settling * (periods.horizon is None)), most)
    streams = max(first / (2 * SETTLED * settling), 1 + (effort.precision < math.inf))
    warm_up, batches = min(_WARM_UP * settling, first / 4), BATCHES
    booked = [
        come.length
        for each in operations
        for kind in each.classes
        if isinstance(come := kind.arrivals, Booked)
    ]
    round_ = periods.horizon or max([*booked, *(each.cycle or 0.0 for each in operations)]) or None
    if round_ is not None:
        if round_ * pace > MAX_ROUND:
            raise QueuecastError(
                f"the model's day, week, trace or horizon holds {round_ * pace:.3g} visits, and the limit is "
                f"{MAX_ROUND:,}; ask for a shorter --horizon"
            )
        batches = _power_of_two(most / round_, _FEWEST_BATCHES, BATCHES)
        first, most = max(first, batches * round_), max(most, batches * round_)
        warm_up = math.ceil(warm_up / round_) * round_
        streams = batches if periods.horizon else min(max(streams, 2), first / round_ / 4)
    if len(operations) > 1:  # their streams give the intervals of the differences in quantiles
        streams = max(streams, _COMPARING_STREAMS)
    rows = max(len(each.stations) + len(each.pools) + 2 * len(each.classes) for each in operations)
    streams = _power_of_two(
        min(streams, batches, _MOST_HISTOGRAMS / rows / len(periods.ends)), 1, _MOST_STREAMS
    )
    return RunLength(
        streams, batches, round_, warm_up + first / 400 / streams * (round_ is None), first, most, settling
    )


def _check_crowd(operation: Operation) -> None:
    traffic = operation.traffic
    in_service = np.minimum(traffic.offered, traffic.servers).sum()
    if in_service > MAX_PRESENT:
        raise QueuecastError(
            f"{in_service:,.0f} customers would be in service at once, and the simulator's limit is "
            f"{MAX_PRESENT:,}"
        )


def _power_of_two(count: float, least: int, most: int) -> int:
    return 2 ** int(math.log2(min(max(count, least), most)))


def settling_time(operation: Operation) -> float:
    """Roughly how long the operation takes to forget its state: its slowest line, and a customer's own stay.

    A line takes (a + s)/(1 − ρ)² customers, where a and s are the SCVs of its gaps and service, unless
    limited room, a population or impatience keeps it short.
    """
    traffic, classes = operation.traffic, operation.classes
    gaps, service = station_scvs(operation)
    flows, variability = np.maximum(traffic.flows.sum(axis=0), 1e-300), np.maximum(gaps + service, 0.1)
    spare = np.ones(len(flows))
    for pool, load in zip(operation.pools, traffic.loads, strict=True):
        spare[list(pool.stations)] = np.minimum(spare[list(pool.stations)], max(abs(1 - load), _LEAST_SPARE))
    sizes = np.array(
        [kind.arrivals.size if isinstance(kind.arrivals, Population) else np.inf for kind in classes]
    )
    members = np.where(traffic.reached, sizes[:, None], 0).sum(axis=0)
    rooms = np.minimum([each.capacity or np.inf for each in operation.stations], members)
    rooms = np.maximum(rooms - np.nan_to_num(traffic.servers, posinf=0.0), 0)
    lines = np.minimum(variability / spare**2, variability + rooms**2 / variability) / flows
    patience = [
        [(1 + law.scv) * law.mean if (law := own or kind.timeout) else np.inf for own in kind.patience]
        for kind in classes
    ]
    lines = np.minimum(lines, np.where(traffic.reached, patience, 0).max(axis=0))
    stays = (traffic.visits * traffic.mean_services * (1 + service)).sum(axis=1)
    others = [law for each in operation.stations for law in each.breakdowns or ()]
    others += [kind.retry.after for kind in classes if kind.retry]
    others += [kind.arrivals.away for kind in classes if isinstance(kind.arrivals, Population)]
    others += [law for kind in classes for law in getattr(kind.arrivals, "stays", ())]
    return float(
        lines[np.isfinite(traffic.servers) | (spare < 1)].max(initial=0)
        + stays.max()
        + max((law.mean for law in others), default=0)
    )
