"""The exact engine for a network: the means of product-form networks, and of one station with priorities.

With Poisson arrivals, a station of a product-form network behaves as M/M/c (Jackson, 1957; Baskett, Chandy,
Muntz and Palacios, 1975), unless closed populations come to it; `product_form` solves those. Priorities
follow Cobham (1954) without preemption, and the conservation of work with it.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import compress

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.engines.engine import Request
from queuecast.engines.exact.erlang import erlang_c
from queuecast.engines.exact.means import Means, network_result
from queuecast.engines.exact.product_form import Centre, solve_product_form, work
from queuecast.model.arrivals import Population, Renewal
from queuecast.model.operation import Operation
from queuecast.model.parts import CustomerClass, Station
from queuecast.results.network import NetworkResult

MAX_WORK = 2e9  # terms of the convolution: about half a minute
_CHEAP_WORK = 1e8  # about as long as a simulation takes


def obstacle(operation: Operation, request: Request) -> str | None:
    traffic = operation.traffic
    if operation.cycle or (request.periods and request.periods.labels):
        return "the model changes with time"
    if not all(map(_comes_at_random, operation.classes, traffic.reached)):
        return "some class does not arrive at random"
    if traffic.losing.any():
        return "there is patience, a timeout or limited room"
    for station in operation.stations:
        if station != Station(
            station.name, None, station.preemptive, shared=station.shared, copies=station.copies
        ):
            return f"station {station.name!r} is more than a line before its servers"
    if not all(pool.own for pool in operation.pools):
        return "there are pools"
    for place in _with_waits(operation):
        if reason := _station_obstacle(operation, place):
            return f"station {operation.stations[place].name!r} {reason}"
    sizes = [population.size for population in _populations(operation).values()]
    if sizes and work(sizes, _centres(operation)[1]) > (MAX_WORK if request.forced else _CHEAP_WORK):
        return "the populations are too many or too large"
    return None


def _comes_at_random(kind: CustomerClass, reached: np.ndarray) -> bool:
    """Only the means of a population's times count, unless all are discrete and so keep in step for ever."""
    if isinstance(kind.arrivals, Population):
        laws = [kind.arrivals.away, *compress(kind.services, reached)]
        return any(law and law.has_density for law in laws)
    return isinstance(kind.arrivals, Renewal) and kind.arrivals.is_poisson


def _station_obstacle(operation: Operation, place: int) -> str | None:
    traffic, laws = operation.traffic, _services(operation, place)
    shared, servers = operation.stations[place].shared, _servers(operation, place)
    one_visit = traffic.reached.any(axis=0).sum() == 1 and traffic.visits.max() <= 1 + 1e-12
    lone_line = one_visit and not shared and not _populations(operation)
    if not servers:
        return "has no servers"
    if not lone_line and np.ptp(operation.ranks[traffic.reached[:, place]]):
        return "has priorities, and is not the one line of Poisson arrivals"
    two_moments = all(law.count > 1 for law in laws if isinstance(law, Moments))
    if shared or (lone_line and servers == 1 and two_moments):
        return None
    if not all(law.is_exponential and math.isclose(law.mean, laws[0].mean) for law in laws):
        return "has service that is not exponential with one mean for all classes"
    return None


def solve(operations: Sequence[Operation], request: Request) -> Iterator[NetworkResult]:
    for operation in operations:
        operation.check_stable()
        yield network_result(operation, _means(operation), cache(partial(_simulated, operation, request)))


def _simulated(operation: Operation, request: Request) -> NetworkResult:
    from queuecast.engines.simulation.events.runs import solve_together  # numba is slow to import

    return solve_together([operation], request)[0]


def _populations(operation: Operation) -> dict[int, Population]:
    """Those of the closed classes, by their places among all."""
    arrivals = (kind.arrivals for kind in operation.classes)
    return {row: come for row, come in enumerate(arrivals) if isinstance(come, Population)}


def _servers(operation: Operation, place: int) -> float:
    """Those of each copy of the station."""
    return float(operation.traffic.servers[place] / operation.stations[place].copies)


def _services(operation: Operation, place: int) -> list[Distribution]:
    coming = compress(operation.classes, operation.traffic.reached[:, place])
    return [law for kind in coming if (law := kind.services[place])]


def _with_waits(operation: Operation) -> list[int]:
    """The stations to which more customers may come than they have servers."""
    sizes = np.full(len(operation.classes), math.inf)
    for row, population in _populations(operation).items():
        sizes[row] = population.size
    coming = operation.traffic.reached.T
    return [place for place, met in enumerate(coming) if sizes[met].sum() > _servers(operation, place)]


def _centres(operation: Operation) -> tuple[list[int], list[Centre]]:
    """The copies of the stations at which closed classes may wait, and the place of each one's station."""
    traffic, closed = operation.traffic, list(_populations(operation))
    open_loads = np.delete(traffic.flows * traffic.mean_services, closed, axis=0).sum(axis=0)
    demands = (traffic.visits * traffic.mean_services)[closed]
    places: list[int] = []
    centres: list[Centre] = []
    for place in _with_waits(operation):
        if demands[:, place].any():
            copies = operation.stations[place].copies
            centre = Centre(
                int(_servers(operation, place)), open_loads[place] / copies, demands[:, place] / copies
            )
            places += [place] * copies
            centres += [centre] * copies
    return places, centres


def _means(operation: Operation) -> Means:
    traffic, populations = operation.traffic, _populations(operation)
    rates, (waits, all_busy) = traffic.rates.copy(), np.zeros((2, *traffic.flows.shape))
    places, centres = _centres(operation)
    for place in set(_with_waits(operation)) - set(places):
        coming = traffic.reached[:, place]
        waits[coming, place], all_busy[coming, place] = _open_station(operation, place)
    if centres:
        closed = list(populations)
        elsewhere = np.delete(traffic.visits * traffic.mean_services, places, axis=1).sum(axis=1)[closed]
        unhindered = elsewhere + [population.away.mean for population in populations.values()]
        solution = solve_product_form(
            [population.size for population in populations.values()], unhindered, centres
        )
        rows = np.full(len(rates), len(closed))  # of the solution, whose last is for all open classes
        rows[closed] = range(len(closed))
        rates[closed] = solution.rounds
        waits[:, places] = solution.delay[rows] * traffic.mean_services[:, places]
        all_busy[:, places] = solution.all_busy[rows]
    return Means(rates, waits, all_busy)


def _open_station(operation: Operation, place: int) -> tuple[np.ndarray, np.ndarray]:
    """For each class that comes to the station: its mean wait, and its share who cannot start at once."""
    station, servers = operation.stations[place], _servers(operation, place)
    coming = operation.traffic.reached[:, place]
    rates = operation.traffic.flows[coming, place] / station.copies
    means, ranks = operation.traffic.mean_services[coming, place], operation.ranks[coming]
    no_later, earlier = ranks <= ranks[:, None], ranks < ranks[:, None]
    loads = rates * means / servers
    own_and_above, above = no_later @ loads, earlier @ loads
    waited_out = no_later if station.preemptive else np.ones_like(no_later)  # whose service holds up whom
    all_busy = erlang_c(servers, waited_out @ loads * servers)
    if servers == 1 and not station.shared:
        residual = waited_out @ (loads * means * [1 + law.scv for law in _services(operation, place)]) / 2
        interruptions = means * above / (1 - above) * station.preemptive
        return residual / ((1 - above) * (1 - own_and_above)) + interruptions, all_busy
    if station.preemptive and np.ptp(
        ranks
    ):  # the classes down to each rank make an M/M/c queue by themselves
        line, line_above = (
            erlang_c(servers, load * servers) * load / (1 - load) for load in (own_and_above, above)
        )
        return (line - line_above) / ((no_later & ~earlier) @ rates), all_busy
    return all_busy * means / servers / ((1 - above) * (1 - own_and_above)), all_busy
