"""The steady state of a queueing network: by station, by class and end to end."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from queuecast.errors import finite
from queuecast.files import PathLike
from queuecast.results.stationary import REPORTED_LEVELS, checked_level
from queuecast.results.waits import GridSurvival


@dataclass(frozen=True)
class Histogram:
    """`counts` has a row for those who were served and one for those who were lost.

    Bin 0 is for a time of 0, bin k for those above `edges[k - 1]` up to `edges[k]`, and the last for more.
    """

    edges: np.ndarray
    counts: np.ndarray

    @cached_property
    def _beyond(self) -> np.ndarray:
        return self.counts[:, :0:-1].cumsum(axis=1)[:, ::-1] / max(self.counts.sum(), 1)

    def over(self, time: float) -> float:
        return 1.0 if time < 0 else float(np.interp(time, self.edges, self._beyond.sum(axis=0)))

    def served_within(self, time: float) -> float:
        served = self.counts[0].sum() / self.counts.sum() if self.counts.any() else 1.0
        return 0.0 if time < 0 else float(served - np.interp(time, self.edges, self._beyond[0]))

    def quantile(self, q: float) -> float:
        beyond = self._beyond.sum(axis=0)
        if beyond[0] <= 1 - checked_level(q):
            return 0.0
        return GridSurvival(self.edges, np.log(np.maximum(beyond, 1e-300))).inverse(1 - q)


Lazy = Callable[[], Histogram]  # an exact answer has means alone, and simulates when more is asked of it


@dataclass(frozen=True, eq=False)
class _Waiting:
    mean_wait: float
    mean_wait_interval: tuple[float, float]
    p_abandon: float
    p_block: float
    _waits: Lazy = field(repr=False)

    def wait_quantile(self, q: float) -> float:
        return self._waits().quantile(q)

    def p_wait_over(self, t: float) -> float:
        return self._waits().over(finite(t, "the waiting time"))

    def service_level(self, t: float) -> float:
        """The share who are served to the end, and wait at most t."""
        return self._waits().served_within(finite(t, "the waiting time"))

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        quantiles = {str(q): self.wait_quantile(q) for q in REPORTED_LEVELS}
        return figures | {"mean_wait_interval": list(self.mean_wait_interval), "wait_quantile": quantiles}


@dataclass(frozen=True, eq=False)
class Visit(_Waiting):
    """A visit to one station. `p_block` is over all who come, and the other shares over those let in.

    A wait includes any time for which service is preempted, and `p_wait` is the share who cannot start at
    once. `mean` is the mean number present and `mean_line` that of those waiting.
    """

    p_wait: float
    mean: float
    mean_line: float
    utilisation: float
    throughput: float
    servers: float


@dataclass(frozen=True, eq=False)
class Stay(_Waiting):
    """A whole stay, up to leaving for any reason. Its wait is the sum of those at its stations.

    `p_block` is the share of all arrivals who find some station full. The other figures are over those who
    are let in at their first.
    """

    mean_time: float
    _times: Lazy = field(repr=False)

    def time_quantile(self, q: float) -> float:
        return self._times().quantile(q)

    def p_time_over(self, t: float) -> float:
        return self._times().over(finite(t, "the time in system"))

    def p_done_within(self, t: float) -> float:
        """The share who are served to the end of their route within t."""
        return self._times().served_within(finite(t, "the time in system"))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"time_quantile": {str(q): self.time_quantile(q) for q in REPORTED_LEVELS}}


class Flow(NamedTuple):
    """Customers a unit of time from one station to another. None stands for the outside."""

    source: str | None
    target: str | None
    rate: float


@dataclass(frozen=True, eq=False)
class NetworkResult(Stay):
    """Its own figures are those of a stay over all classes. `method` is "exact" or "simulate".

    Quantiles and other shares by time are always simulated. `unit` is that of the times, if one was named.
    """

    stations: dict[str, Visit]
    customers: dict[str, Stay]
    flows: list[Flow]
    method: str
    warnings: list[str]
    unit: str | None

    @property
    def bottleneck(self) -> str:
        """The station whose servers are the busiest."""
        return max(self.stations, key=lambda name: self.stations[name].utilisation)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "bottleneck": self.bottleneck,
            "stations": {name: visit.to_dict() for name, visit in self.stations.items()},
            "customers": {name: stay.to_dict() for name, stay in self.customers.items()},
            "flows": [flow._asdict() for flow in self.flows],
        }

    def plot(self, path: PathLike) -> None:
        """Save a diagram of the flows and waits as .png, .svg or .pdf."""
        from queuecast.figures import save_figure  # matplotlib is slow to import

        save_figure(self.diagram(), path)

    def diagram(self) -> Any:
        """The same as a matplotlib figure."""
        from queuecast.results.diagram import Box, draw_network

        boxes = {
            name: Box(
                visit.servers,
                visit.utilisation,
                visit.mean_wait,
                visit.p_block + (1 - visit.p_block) * visit.p_abandon,
            )
            for name, visit in self.stations.items()
        }
        return draw_network(boxes, self.flows, self.unit)

    def __repr__(self) -> str:
        return (
            f"NetworkResult(mean_time={self.mean_time:.5g}, mean_wait={self.mean_wait:.5g}, "
            f"bottleneck={self.bottleneck!r}, method={self.method!r}, warnings={self.warnings})"
        )
