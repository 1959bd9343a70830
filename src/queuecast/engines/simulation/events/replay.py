"""Given customers, served again by the event simulator: by priority, at several stations, or both."""

import math
from collections.abc import Sequence

import numpy as np

from queuecast.engines.simulation.events.records import Outcome
from queuecast.engines.simulation.events.setup import Setup
from queuecast.engines.simulation.events.stream import RESERVE, Stream
from queuecast.engines.simulation.events.timescale import Timescale
from queuecast.model.arrivals import Booked, Visits
from queuecast.model.operation import Operation
from queuecast.model.parts import CustomerClass, Pool, Station
from queuecast.model.periods import STEADY
from queuecast.model.timetable import Timetable

Shifts = tuple[np.ndarray, np.ndarray]  # the edges of the periods, and the servers in each
_RESOLUTION = 1e-9  # of the mean work
_TIE = 100  # a wait of so many quanta or fewer comes from rounding


def serve_visits(arrival: np.ndarray, visits: Visits, shifts: Sequence[Shifts]) -> np.ndarray:
    """Each visit's wait: infinite for giving up, and NaN if it is never made. `arrival` is in order.

    Before its first period a station has that period's servers. After its last, the last shift stays on.
    """
    waits = np.full(len(visits.work), np.nan)
    if not len(arrival):
        return waits
    longest = np.abs(arrival[[0, -1]]).max() + visits.work.sum() + visits.lead.sum()
    finest = max(_RESOLUTION * float(visits.work.mean()), 8 * float(np.spacing(longest)), 1e-200)
    scale = Timescale(10.0 ** math.ceil(math.log10(finest)))  # a power of ten keeps a log's ties

    def note_waits(log: np.ndarray) -> None:
        quanta = log["start"] - log["arrival"]
        places = log["recorded"] - np.searchsorted(last_places, log["recorded"])
        waits[places] = np.where(
            log["outcome"] == Outcome.SERVED, quanta * (quanta > _TIE) * scale.quantum, np.inf
        )

    last_places = visits.firsts[1:] + np.arange(
        len(arrival)
    )  # of the records that end each customer's visits
    operation = _operation(Booked(arrival - arrival[0], visits=visits), shifts, arrival[0])
    stream = Stream(Setup(operation, scale, STEADY, len(arrival) + 2 * RESERVE), 0, note_waits)
    stream.start(np.uint64(0))
    stream.run(math.inf, None)
    return waits


def priority_waits(
    arrival: np.ndarray, work: np.ndarray, shifts: Shifts, patience: np.ndarray | None, rank: np.ndarray
) -> np.ndarray:
    """As `replay_waits`, for one line with priorities. A negative patience never joins it."""
    limits = np.full(len(arrival), np.inf) if patience is None else patience
    joins, waits = limits >= 0, np.zeros(len(arrival))
    none = np.zeros(int(joins.sum()))
    visits = Visits(np.arange(len(none) + 1), none, rank[joins], none, work[joins], limits[joins])
    waits[joins] = serve_visits(arrival[joins], visits, [shifts])
    return waits


def _operation(arrivals: Booked, shifts: Sequence[Shifts], origin: float) -> Operation:
    pools = []
    for place, (edges, servers) in enumerate(shifts):
        counts = np.minimum(np.r_[servers, servers[np.flatnonzero(servers)[-1]]], len(arrivals.times))
        changes = np.r_[0, np.flatnonzero(np.diff(counts)) + 1]
        staff = Timetable(tuple(edges[changes] - origin), tuple(counts[changes]))
        pools.append(Pool(str(place), staff, ((place, 1),), own=True))
    count = len(pools)
    kind = CustomerClass(
        "given", arrivals, np.zeros(count), np.zeros((count, count)), (None,) * count, (None,) * count
    )
    return Operation([Station(pool.name) for pool in pools], pools, [kind])
