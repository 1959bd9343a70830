"""A network's result from exact means. Whatever else is asked of it is simulated then."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from queuecast.model.operation import Operation
from queuecast.results.network import Flow, NetworkResult, Stay, Visit


class Means(NamedTuple):
    """Each class's rate of arrival; and by class and station, the wait and the share who find all busy."""

    rates: np.ndarray
    waits: np.ndarray
    all_busy: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class _SharedVisit(Visit):
    """Under processor sharing later arrivals slow a customer too, so no formula gives the share who wait."""

    def __post_init__(self) -> None:
        del vars(self)["p_wait"]

    def __getattr__(self, name: str) -> float:
        if name != "p_wait":
            raise AttributeError(name)
        return self.p_wait_over(0.0)


def network_result(
    operation: Operation, means: Means, simulated: Callable[[], NetworkResult]
) -> NetworkResult:
    traffic = operation.traffic
    flows = means.rates[:, None] * traffic.visits

    def visit(place: int) -> Visit:
        station, servers, coming = operation.stations[place], traffic.servers[place], flows[:, place]
        rate, line = float(coming.sum()), float(coming @ means.waits[:, place])
        busy = float(coming @ traffic.mean_services[:, place])
        wait = line / rate if rate else 0.0
        return (_SharedVisit if station.shared and wait else Visit)(
            mean_wait=wait,
            mean_wait_interval=(wait, wait),
            mean=busy + line,
            arrival_rate=rate,
            throughput=rate,
            p_wait=float(coming @ means.all_busy[:, place]) / rate if rate else 0.0,
            mean_line=line,
            utilisation=min(float(busy / servers), 1.0) if busy else 0.0,
            servers=int(servers) if servers < math.inf else math.inf,
            _waits=lambda: simulated().stations[station.name]._waits(),
        )

    def stay(classes: slice, part: Callable[[], Stay]) -> Stay:
        rate = float(means.rates[classes].sum())
        wait = float((flows * means.waits)[classes].sum()) / rate
        work = float((flows * traffic.mean_services)[classes].sum()) / rate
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

    def own_stay(row: int, name: str) -> Stay:
        return stay(slice(row, row + 1), lambda: simulated().customers[name])

    return NetworkResult(
        **vars(stay(slice(None), simulated)),
        stations={station.name: visit(place) for place, station in enumerate(operation.stations)},
        customers={kind.name: own_stay(row, kind.name) for row, kind in enumerate(operation.classes)},
        flows=[Flow(*flow) for flow in traffic.flows_between(means.rates, flows)],
        method="exact",
        warnings=operation.warnings(),
        unit=operation.unit,
    )
