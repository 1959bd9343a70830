"""The mean waits of Jackson networks, and of one station with priorities.

Jackson (1957): with Poisson arrivals and exponential service, each station behaves as M/M/c. Classes may have
routes of their own, and unlimited servers any law (Baskett, Chandy, Muntz and Palacios, 1975). Priorities
follow Cobham (1954) without preemption, and the conservation of work with it.
"""

import math
from collections.abc import Callable

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.engines.exact.erlang import erlang_c
from queuecast.model.network import Layout
from queuecast.results.network import Flow, NetworkResult, Stay, Visit

_Waits = tuple[np.ndarray, np.ndarray]  # each class's mean wait, and its share who cannot start at once


def exact_obstacle(layout: Layout) -> str | None:
    """Why no formula applies, if none does."""
    if not all(kind.arrival.is_exponential for kind in layout.classes):
        return "some class does not arrive at random"
    if layout.losing.any():
        return "there is patience or limited room"
    one_visit = layout.reached.any(axis=0).sum() == 1 and layout.visits.max() <= 1 + 1e-12
    for place in _with_lines(layout):
        laws, name = _services(layout, place), layout.sites[place].name
        if not one_visit and np.ptp(layout.ranks[layout.reached[:, place]]):
            return f"station {name!r} has priorities, and is not the only visit"
        any_law = one_visit and layout.servers[place] == 1
        if any_law and all(law.count > 1 for law in laws if isinstance(law, Moments)):
            continue
        if not all(law.is_exponential and math.isclose(law.mean, laws[0].mean) for law in laws):
            return f"service at {name!r} is not exponential with one mean for all classes"
    return None


def solve_network_exactly(layout: Layout, simulated: Callable[[], NetworkResult]) -> NetworkResult:
    """The formulas give means. `simulated` is called if the law of a time is asked for."""
    waits, delayed = np.zeros((2, *layout.flows.shape))
    for place in _with_lines(layout):
        coming = layout.reached[:, place]
        waits[coming, place], delayed[coming, place] = _station_waits(layout, place)

    def visit(place: int) -> Visit:
        site, flows, busy = layout.sites[place], layout.flows[:, place], float(layout.offered[place])
        rate, line = float(flows.sum()), float(flows @ waits[:, place])
        wait, p_wait = (line / rate, float(flows @ delayed[:, place]) / rate) if rate else (0.0, 0.0)
        figures = p_wait, busy + line, line, busy / site.servers, rate, site.servers
        return Visit(wait, (wait, wait), 0.0, 0.0, lambda: simulated().stations[site.name]._waits(), *figures)

    def stay(weights: np.ndarray, part: Callable[[], Stay]) -> Stay:
        wait, work = (
            float(weights @ (layout.visits * times).sum(axis=1)) for times in (waits, layout.mean_services)
        )
        return Stay(
            wait, (wait, wait), 0.0, 0.0, lambda: part()._waits(), wait + work, lambda: part()._times()
        )

    def own_stay(weights: np.ndarray, name: str) -> Stay:
        return stay(weights, lambda: simulated().customers[name])

    return NetworkResult(
        **vars(stay(layout.rates / layout.rates.sum(), simulated)),
        stations={site.name: visit(place) for place, site in enumerate(layout.sites)},
        customers={
            kind.name: own_stay(weights, kind.name)
            for kind, weights in zip(layout.classes, np.eye(len(layout.classes)), strict=True)
        },
        flows=[Flow(*flow) for flow in layout.flows_between(layout.flows)],
        method="exact",
        warnings=layout.warnings(),
        unit=layout.unit,
    )


def _with_lines(layout: Layout) -> list[int]:
    """The stations at which somebody may wait."""
    return np.flatnonzero(layout.reached.any(axis=0) & np.isfinite(layout.servers)).tolist()


def _services(layout: Layout, place: int) -> list[Distribution]:
    laws = (
        kind.services[place] for kind, met in zip(layout.classes, layout.reached, strict=True) if met[place]
    )
    return list(filter(None, laws))


def _station_waits(layout: Layout, place: int) -> _Waits:
    """For the classes that come to the station."""
    site, coming, laws = layout.sites[place], layout.reached[:, place], _services(layout, place)
    rates = layout.flows[coming, place]
    ranks = layout.ranks[coming]
    means = layout.mean_services[coming, place]
    no_later, earlier = ranks <= ranks[:, None], ranks < ranks[:, None]
    loads = rates * means / site.servers
    own_and_above, above = no_later @ loads, earlier @ loads
    felt = no_later if site.preemptive else np.ones_like(no_later)  # whose service an arrival must wait out
    if site.servers == 1:
        residual = felt @ (loads * means * [1 + law.scv for law in laws]) / 2
        interruptions = means * above / (1 - above) * site.preemptive
        return residual / ((1 - above) * (1 - own_and_above)) + interruptions, felt @ loads

    def line(load: np.ndarray) -> np.ndarray:
        return erlang_c(site.servers, load * site.servers) * load / (1 - load)

    p_wait = erlang_c(site.servers, felt @ loads * site.servers)
    if site.preemptive:  # the classes down to each rank make an M/M/c queue by themselves
        return (line(own_and_above) - line(above)) / ((no_later & ~earlier) @ rates), p_wait
    return p_wait * means / site.servers / ((1 - above) * (1 - own_and_above)), p_wait
