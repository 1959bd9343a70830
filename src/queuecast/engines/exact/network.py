"""The mean waits of Jackson networks, and of one station with priorities.

Jackson (1957): with Poisson arrivals and exponential service, each station behaves as M/M/c. Classes may have
routes of their own, and unlimited servers any law (Baskett, Chandy, Muntz and Palacios, 1975). Priorities
follow Cobham (1954) without preemption, and the conservation of work with it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.engines.engine import Request
from queuecast.engines.exact.erlang import erlang_c
from queuecast.model.arrivals import Renewal
from queuecast.model.operation import Operation
from queuecast.model.parts import Station
from queuecast.results.network import Flow, NetworkResult, Stay, Visit

_Waits = tuple[np.ndarray, np.ndarray]  # each class's mean wait, and its share who cannot start at once


def obstacle(operation: Operation, request: Request) -> str | None:
    """Why no formula applies, if none does."""
    traffic = operation.traffic
    if operation.cycle or (request.periods and request.periods.labels):
        return "the model changes with time"
    if not all(isinstance(kind.arrivals, Renewal) and kind.arrivals.is_poisson for kind in operation.classes):
        return "some class does not arrive at random"
    if traffic.losing.any():
        return "there is patience, a timeout or limited room"
    for station in operation.stations:
        if station != Station(station.name, preemptive=station.preemptive):
            return f"station {station.name!r} is more than a line before its servers"
    if not all(pool.own for pool in operation.pools):
        return "there are pools"
    one_visit = traffic.reached.any(axis=0).sum() == 1 and traffic.visits.max() <= 1 + 1e-12
    for place in _with_lines(operation):
        laws, name = _services(operation, place), operation.stations[place].name
        if not one_visit and np.ptp(operation.ranks[traffic.reached[:, place]]):
            return f"station {name!r} has priorities, and is not the only visit"
        any_law = one_visit and traffic.servers[place] == 1
        if any_law and all(law.count > 1 for law in laws if isinstance(law, Moments)):
            continue
        if not all(law.is_exponential and math.isclose(law.mean, laws[0].mean) for law in laws):
            return f"service at {name!r} is not exponential with one mean for all classes"
    return None


def solve(operations: Sequence[Operation], request: Request) -> Iterator[NetworkResult]:
    for operation in operations:
        operation.check_stable()
        yield _result(operation, cache(partial(_simulated, operation, request)))


def _simulated(operation: Operation, request: Request) -> NetworkResult:
    from queuecast.engines.simulation.events.runs import solve_together  # numba is slow to import

    return solve_together([operation], request)[0]


def _result(operation: Operation, simulated: Callable[[], NetworkResult]) -> NetworkResult:
    """The formulas give means. `simulated` is called if the law of a time is asked for."""
    traffic = operation.traffic
    waits, delayed = np.zeros((2, *traffic.flows.shape))
    for place in _with_lines(operation):
        coming = traffic.reached[:, place]
        waits[coming, place], delayed[coming, place] = _station_waits(operation, place)

    def visit(place: int) -> Visit:
        station, flows, busy = (
            operation.stations[place],
            traffic.flows[:, place],
            float(traffic.offered[place]),
        )
        rate, line = float(flows.sum()), float(flows @ waits[:, place])
        wait, p_wait = (line / rate, float(flows @ delayed[:, place]) / rate) if rate else (0.0, 0.0)
        servers = traffic.servers[place]
        return Visit(
            mean_wait=wait,
            mean_wait_interval=(wait, wait),
            mean=busy + line,
            arrival_rate=rate,
            throughput=rate,
            p_wait=p_wait,
            mean_line=line,
            utilisation=float(busy / servers),
            servers=int(servers) if servers < math.inf else math.inf,
            _waits=lambda: simulated().stations[station.name]._waits(),
        )

    def stay(weights: np.ndarray, part: Callable[[], Stay]) -> Stay:
        wait, work = (
            float(weights @ (traffic.visits * times).sum(axis=1)) for times in (waits, traffic.mean_services)
        )
        rate = float(traffic.rates[weights > 0].sum())
        return Stay(
            mean_wait=wait,
            mean_wait_interval=(wait, wait),
            mean=rate * (wait + work),
            arrival_rate=rate,
            throughput=rate,
            mean_time=wait + work,
            _waits=lambda: part()._waits(),
            _times=lambda: part()._times(),
        )

    def own_stay(weights: np.ndarray, name: str) -> Stay:
        return stay(weights, lambda: simulated().customers[name])

    return NetworkResult(
        **vars(stay(traffic.rates / traffic.rates.sum(), simulated)),
        stations={station.name: visit(place) for place, station in enumerate(operation.stations)},
        customers={
            kind.name: own_stay(weights, kind.name)
            for kind, weights in zip(operation.classes, np.eye(len(operation.classes)), strict=True)
        },
        flows=[Flow(*flow) for flow in traffic.flows_between(traffic.rates, traffic.flows)],
        method="exact",
        warnings=operation.warnings(),
        unit=operation.unit,
    )


def _with_lines(operation: Operation) -> list[int]:
    """The stations at which somebody may wait."""
    return np.flatnonzero(
        operation.traffic.reached.any(axis=0) & np.isfinite(operation.traffic.servers)
    ).tolist()


def _services(operation: Operation, place: int) -> list[Distribution]:
    laws = (
        kind.services[place]
        for kind, met in zip(operation.classes, operation.traffic.reached, strict=True)
        if met[place]
    )
    return list(filter(None, laws))


def _station_waits(operation: Operation, place: int) -> _Waits:
    """For the classes that come to the station."""
    traffic, servers = operation.traffic, operation.traffic.servers[place]
    station, coming, laws = operation.stations[place], traffic.reached[:, place], _services(operation, place)
    rates = traffic.flows[coming, place]
    ranks = operation.ranks[coming]
    means = traffic.mean_services[coming, place]
    no_later, earlier = ranks <= ranks[:, None], ranks < ranks[:, None]
    loads = rates * means / servers
    own_and_above, above = no_later @ loads, earlier @ loads
    felt = (
        no_later if station.preemptive else np.ones_like(no_later)
    )  # whose service an arrival must wait out
    if servers == 1:
        residual = felt @ (loads * means * [1 + law.scv for law in laws]) / 2
        interruptions = means * above / (1 - above) * station.preemptive
        return residual / ((1 - above) * (1 - own_and_above)) + interruptions, felt @ loads

    def line(load: np.ndarray) -> np.ndarray:
        return erlang_c(servers, load * servers) * load / (1 - load)

    p_wait = erlang_c(servers, felt @ loads * servers)
    if station.preemptive:  # the classes down to each rank make an M/M/c queue by themselves
        return (line(own_and_above) - line(above)) / ((no_later & ~earlier) @ rates), p_wait
    return p_wait * means / servers / ((1 - above) * (1 - own_and_above)), p_wait
