"""Given customers, served again by the event simulator: by priority, at several stations, or both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuecast.engines.simulation.events.records import NONE, Outcome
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


class Served(NamedTuple):
    """By visit. `wait` is infinite for giving up, and NaN if the visit never ends.

    `service` is a batch's for all who are in it. `server` counts through the pools' servers, or is NONE.
    """

    wait: np.ndarray
    service: np.ndarray
    server: np.ndarray


def serve_visits(
    arrival: np.ndarray, visits: Visits, stations: Sequence[Station], pools: Sequence[Pool]
) -> Served:
    """`arrival` is in order. The pools' timetables count from the first arrival, and have no cycle."""
    served = Served(np.full(len(visits.work), np.nan), visits.work.copy(), np.full(len(visits.work), NONE))
    if not len(arrival):
        return served
    longest = np.abs(arrival[[0, -1]]).max() + visits.work.sum() + visits.lead.sum()
    finest = max(_RESOLUTION * float(visits.work.mean()), 8 * float(np.spacing(longest)), 1e-200)
    scale = Timescale(10.0 ** math.ceil(math.log10(finest)))  # a power of ten keeps a log's ties
    closing_records = visits.firsts[1:] + np.arange(len(arrival))  # one follows each customer's visits

    def note(log: np.ndarray) -> None:
        quanta, done = log["start"] - log["arrival"], log["outcome"] == Outcome.SERVED
        places = log["recorded"] - np.searchsorted(closing_records, log["recorded"])
        served.wait[places] = np.where(done, quanta * (quanta > _TIE) * scale.quantum, np.inf)
        served.service[places] = done * (log["end"] - log["start"]) * scale.quantum
        served.server[places] = log["server"]

    count, booked = len(stations), Booked(arrival - arrival[0], visits=visits)
    no_laws = (None,) * count
    kind = CustomerClass("given", booked, np.zeros(count), np.zeros((count, count)), no_laws, no_laws)
    setup = Setup(Operation(stations, pools, [kind]), scale, STEADY, len(arrival) + 2 * RESERVE)
    stream = Stream(setup, 0, note)
    stream.start(np.uint64(0))
    stream.run(math.inf, None)
    return served


def timetable_of(shifts: Shifts, arrival: np.ndarray) -> Timetable:
    """For `serve_visits`. The first period's servers are there before it, and the last shift stays on."""
    edges, servers = shifts
    counts = np.minimum(np.r_[servers, servers[np.flatnonzero(servers)[-1]]], len(arrival))
    changes = np.r_[0, np.flatnonzero(np.diff(counts)) + 1]
    return Timetable(tuple((edges[changes] - arrival[0]).tolist()), tuple(counts[changes].tolist()))


def priority_waits(
    arrival: np.ndarray, work: np.ndarray, shifts: Shifts, patience: np.ndarray | None, rank: np.ndarray
) -> np.ndarray:
    """As `replay_waits`, for one line with priorities. A negative patience never joins it."""
    limits = np.full(len(arrival), np.inf) if patience is None else patience
    joins, waits = limits >= 0, np.zeros(len(arrival))
    if joins.any():
        none = np.zeros(int(joins.sum()))
        visits = Visits(np.arange(len(none) + 1), none, rank[joins], none, work[joins], limits[joins])
        pool = Pool("line", timetable_of(shifts, arrival[joins]), ((0, 1),), own=True)
        waits[joins] = serve_visits(arrival[joins], visits, [Station("line")], [pool]).wait
    return waits
