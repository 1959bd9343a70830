"""The most traffic that given servers can carry within a target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from queuecast.errors import QueuecastError
from queuecast.results.stationary import Result
from queuecast.staffing.demand import MAX_LOAD, Demand
from queuecast.staffing.targets import Target

_LIGHTEST, _HEAVIEST = 1e-7, 16.0  # loads beyond which the search gives up
_PRECISION, _SIMULATED_PRECISION = 1e-6, 1e-3
_CAREFUL_WITHIN = 0.01  # of the load; until the search is this close, rough simulations steer it


@dataclass(frozen=True)
class MostTraffic:
    """`rate` is the most customers in a unit of time with which `servers` meet `target`, as `result` shows.

    `offered_load` is that rate times the mean service time, in erlangs, and `mean_gap` is the mean of the
    arrival law that brings it.
    """

    servers: int
    target: Target
    rate: float
    offered_load: float
    mean_gap: float
    result: Result
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("servers", "rate", "offered_load", "mean_gap")}
        return figures | {
            "target": self.target.to_dict(),
            "result": self.result.to_dict(),
            "warnings": self.warnings,
        }


def most_traffic(demand: Demand, servers: int, target: Target, solve: Callable[..., Result]) -> MostTraffic:
    """Bisection on the load. The arrival law keeps its shape, and is rescaled."""
    base = demand.base
    sources = (base.population or 1) * (base.batch_size.mean if base.batch_size else 1)

    def at(load: float) -> Demand:
        return demand.changed(arrival=base.arrival.with_mean(sources * base.service.mean / (load * servers)))

    low, high, best = 0.0, 2 * _HEAVIEST if demand.self_limiting else MAX_LOAD, None
    load, precision = 0.75, _PRECISION
    while high - low > precision * high:
        result = solve(at(load).queue(servers), careful=high - low < _CAREFUL_WITHIN * high / 2)
        precision = _SIMULATED_PRECISION if result.method == "simulate" else precision
        if target.met_by(result):
            low, best = load, result
        else:
            high = load
        if high < _LIGHTEST:
            raise QueuecastError(f"{servers:,} server(s) miss the target ({target}) at any traffic")
        if low > _HEAVIEST:
            raise QueuecastError(
                f"{servers:,} server(s) meet the target ({target}) at any traffic, since the line "
                "cannot grow: limit blocking or abandonment as well"
            )
        load = min((low + high) / 2, 1.5 * low or high)
    assert best is not None
    carried = at(low).base
    rate = best.throughput / (1 - best.p_abandon) / (1 - best.p_block) if base.population else carried.rate
    return MostTraffic(
        servers, target, rate, rate * base.service.mean, carried.arrival.mean, best, [*best.warnings]
    )
