"""What makes an operation unsound whatever its staff: faulty routes, and keys that do not go together."""

import math

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_LAWS, MAX_LINES, MAX_POPULATION, MAX_VISITS
from queuecast.model.arrivals import Population
from queuecast.model.operation import Operation
from queuecast.model.parts import ROUNDING, Pool, Station
from queuecast.model.timetable import most_staff
from queuecast.model.traffic import reachable

_MOST_BREAKDOWNS = 100
# Pairs of features of a station, or of a pool that serves it, that cannot be combined.
_CLASHES = {
    "`discipline: shared`": ("`preemptive`", "`batch`", "`breakdowns`", "a shared pool", "`patience`"),
    "`at_once`": ("`preemptive`", "`batch`"),
    "`preemptive`": ("`batch`", "`breakdowns`"),
    "a shared pool": ("`copies`", "`breakdowns`"),
    "unlimited servers": ("`batch`", "`breakdowns`", "`at_once`"),
}


def check_operation(operation: Operation) -> None:
    _check_routes(operation)
    for place, station in enumerate(operation.stations):
        pools = [pool for pool in operation.pools if not pool.held and place in pool.stations]
        impatient = any(kind.patience[place] for kind in operation.classes)
        _check_features(station, pools, impatient)
        if (
            station.breakdowns
            and operation.traffic.mean_services[:, place].max()
            > _MOST_BREAKDOWNS * station.breakdowns.up.mean
        ):
            raise QueuecastError(
                f"station {station.name!r} breaks down over {_MOST_BREAKDOWNS} times in a service, which is "
                "the limit"
            )
    _check_sizes(operation)


def _check_features(station: Station, pools: list[Pool], impatient: bool) -> None:
    has = {
        "`discipline: shared`": station.shared,
        "`preemptive`": station.preemptive,
        "`batch`": station.batch[1] > 1,
        "`breakdowns`": station.breakdowns is not None,
        "`copies`": station.copies > 1,
        "`patience`": impatient,
        "`at_once`": any(pool.at_once > 1 for pool in pools),
        "a shared pool": any(not pool.own for pool in pools),
        "unlimited servers": any(most_staff(pool.servers) == math.inf for pool in pools),
    }
    for feature, others in _CLASHES.items():
        for other in others:
            if has[feature] and has[other]:
                raise QueuecastError(f"station {station.name!r}: {feature} with {other} is not supported")


def _check_routes(operation: Operation) -> None:
    stations, traffic = operation.stations, operation.traffic
    for kind, routed, reached in zip(operation.classes, traffic.routed, traffic.reached, strict=True):
        can_leave = reachable(kind.routes.sum(axis=1) < 1 - ROUNDING, kind.routes.T > 0)
        if trapped := [stations[place].name for place in np.flatnonzero(routed & ~can_leave).tolist()]:
            raise QueuecastError(
                f"class {kind.name!r} has no way out of {', '.join(map(repr, trapped))}: make the shares "
                "in one `next` sum to less than 1, since the rest leave"
                + (" and come back after their time away" if isinstance(kind.arrivals, Population) else "")
            )
        for place in np.flatnonzero(reached).tolist():
            if kind.services[place] is None and not stations[place].parallel:
                raise QueuecastError(
                    f"class {kind.name!r} reaches station {stations[place].name!r}, but neither of the "
                    "two gives its `service` there"
                )
    for place in np.flatnonzero(traffic.branching.any(axis=0)).tolist():
        if stations[place].parallel:
            raise QueuecastError(
                f"station {stations[place].name!r}: a branch with branches of its own is not supported; "
                "list them all in one `parallel`"
            )
        if not traffic.routed[:, place].any() and any(kind.routes[place].any() for kind in operation.classes):
            raise QueuecastError(
                f"station {stations[place].name!r}: a branch with a `next` of its own is not supported; "
                "customers go on by the `next` of the station that has the `parallel`"
            )


def _check_sizes(operation: Operation) -> None:
    members = sum(kind.arrivals.size for kind in operation.classes if isinstance(kind.arrivals, Population))
    sizes = {
        "visits of a customer on average": (operation.traffic.visits.sum(axis=1).max(), MAX_VISITS),
        "different laws": (len(operation.drawn_laws), MAX_LAWS),
        "stations, counting every copy": (sum(station.copies for station in operation.stations), MAX_LINES),
        "members of populations": (members, MAX_POPULATION),
    }
    for what, (size, most) in sizes.items():
        if size > most:
            raise QueuecastError(f"the model has {size:,.0f} {what}; the limit is {most:,}")
