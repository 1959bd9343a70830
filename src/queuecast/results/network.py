"""The figures of a queueing network: by station, pool, class and period, and end to end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from queuecast.errors import finite
from queuecast.files import PathLike
from queuecast.results.histogram import Histogram
from queuecast.results.stationary import REPORTED_LEVELS

_MOST_LINES = 5  # in a panel of the figure by period
Lazy = Callable[[], Histogram]  # an exact answer has means alone, and simulates when more is asked of it


@dataclass(frozen=True, eq=False, kw_only=True)
class _Waiting:
    """What visits and stays share. Times are NaN if the run met nobody whom they could be taken from.

    `mean` is the mean number present, and `throughput` the rate of those who are served to the end.
    `_deviations` has, for some figures, each batch's share of the error, by which scenarios are compared.
    """

    mean_wait: float
    mean_wait_interval: tuple[float, float]
    p_abandon: float = 0.0
    p_block: float = 0.0
    mean: float
    arrival_rate: float
    throughput: float
    _waits: Lazy = field(repr=False)
    _periods: Callable[[], Mapping[str, Any]] = field(repr=False, default=dict)
    _deviations: Mapping[str, np.ndarray] = field(repr=False, default_factory=dict)

    def wait_quantile(self, q: float) -> float:
        return self._waits().quantile(q)

    def p_wait_over(self, t: float) -> float:
        return self._waits().over(finite(t, "the waiting time"))

    def service_level(self, t: float) -> float:
        """The share who are served to the end, and wait at most t."""
        return self._waits().served_within(finite(t, "the waiting time"))

    @property
    def periods(self) -> Mapping[str, Self]:
        """The same figures for those who come in each period, by its start. The steady state has none."""
        return self._periods()

    @property
    def by_period(self) -> dict[str, Any] | None:
        """Those figures as lists."""
        return self.to_dict().get("by_period")

    def to_dict(self, within: float | None = None) -> dict[str, Any]:
        """With `within`, it has the shares whose wait or stay is no longer than that."""
        figures = self._figures(within)
        if self.periods:
            columns = _columns([period._figures(within) for period in self.periods.values()])
            figures["by_period"] = {"start": list(self.periods), **columns}
        return figures

    def _figures(self, within: float | None) -> dict[str, Any]:
        own = Visit if isinstance(self, Visit) else Stay
        figures = {
            each.name: getattr(self, each.name) for each in fields(own) if not each.name.startswith("_")
        }
        figures["mean_wait_interval"] = list(self.mean_wait_interval)
        figures["wait_quantile"] = {str(q): self.wait_quantile(q) for q in REPORTED_LEVELS}
        return figures | ({} if within is None else {"service_level": self.service_level(within)})


def _columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {
        name: _columns(values) if isinstance(values[0], dict) else values for name, values in columns.items()
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class Visit(_Waiting):
    """A visit to one station, or the use of one pool, whose `mean` is the number in use.

    `p_block` is over all who come, and the other shares over those let in. A wait includes any time for which
    service is preempted, or slowed by processor sharing, and `p_wait` is the share who have any. `mean_line`
    of those present are waiting. `servers` is the mean number on duty in all pools that serve it.
    `utilisation` is theirs, and includes rest, the `mean_down` who are in repair and the `mean_blocked` whose
    customers cannot move on.
    """

    p_wait: float
    mean_line: float
    mean_blocked: float = 0.0
    mean_down: float = 0.0
    utilisation: float
    servers: float
    _held: bool = field(repr=False, default=False)  # for a pool
    _pooled: bool = field(repr=False, default=False)  # for a station that has no servers of its own


@dataclass(frozen=True, eq=False, kw_only=True)
class Stay(_Waiting):
    """A whole stay, up to leaving for any reason. Its wait is that at stations, at pools and for room.

    `p_block` is the share of all arrivals who find some station full, and `p_retry` that of retries among
    them. The other figures are over those who are let in. `p_timeout` is a part of `p_abandon`. With
    appointments, `overtime` is its mean for a session and `p_overtime` the share of sessions that have any.
    """

    mean_time: float
    p_timeout: float = 0.0
    p_retry: float = 0.0
    overtime: float | None = None
    p_overtime: float | None = None
    _times: Lazy = field(repr=False)

    def time_quantile(self, q: float) -> float:
        return self._times().quantile(q)

    def p_time_over(self, t: float) -> float:
        return self._times().over(finite(t, "the time in system"))

    def p_done_within(self, t: float) -> float:
        """The share who are served to the end of their route within t."""
        return self._times().served_within(finite(t, "the time in system"))

    def _figures(self, within: float | None) -> dict[str, Any]:
        figures = super()._figures(within)
        figures["time_quantile"] = {str(q): self.time_quantile(q) for q in REPORTED_LEVELS}
        if within is not None:
            figures |= {"p_within": 1 - self.p_time_over(within), "p_done_within": self.p_done_within(within)}
        return figures


class Flow(NamedTuple):
    """Customers a unit of time from one station to another. None stands for the outside."""

    source: str | None
    target: str | None
    rate: float


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkResult(Stay):
    """Its own figures are those of a stay over all classes. `method` is "exact" or "simulate".

    Quantiles and other shares by time are always simulated. `unit` is that of the times, if one was named.
    """

    stations: dict[str, Visit]
    pools: dict[str, Visit] = field(default_factory=dict)
    customers: dict[str, Stay]
    flows: list[Flow]
    method: str
    warnings: list[str]
    unit: str | None

    @property
    def bottleneck(self) -> str:
        """The pool, or the station, whose servers are the busiest, apart from being blocked."""
        parts = self._staffed
        return max(
            parts,
            key=lambda name: parts[name].utilisation - parts[name].mean_blocked / (parts[name].servers or 1),
        )

    @property
    def _staffed(self) -> dict[str, Visit]:
        return {name: visit for name, visit in self.stations.items() if not visit._pooled} | self.pools

    def longest_waits(self, most: int) -> dict[str, Visit]:
        """The stations and held pools with the most waiting, in the model's order."""
        held = {name: pool for name, pool in self.pools.items() if pool._held}
        places = {name: visit for name, visit in (self.stations | held).items() if visit.mean_line > 0}
        longest = sorted(places, key=lambda name: -places[name].mean_line)[:most]
        return {name: visit for name, visit in places.items() if name in longest}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each part and period, or for each part in the steady state."""
        import pandas as pd  # it is slow to import

        groups: dict[str, Mapping[str, _Waiting]] = {
            "all": {"": self},
            "station": self.stations,
            "pool": self.pools,
            "class": self.customers,
        }
        rows: list[dict[str, Any]] = [
            {"part": kind, "name": name, "start": start} | figures._figures(None)
            for kind, parts in groups.items()
            for name, part in parts.items()
            for start, figures in (part.periods or {"": part}).items()
        ]
        for row in rows:
            row["mean_wait_low"], row["mean_wait_high"] = row.pop("mean_wait_interval")
        return pd.json_normalize(rows, sep="_").dropna(axis="columns", how="all")

    def to_dict(self, within: float | None = None) -> dict[str, Any]:
        groups: dict[str, Mapping[str, _Waiting]] = {
            "stations": self.stations,
            "pools": self.pools,
            "customers": self.customers,
        }
        return {
            **super().to_dict(within),
            **{
                key: {name: part.to_dict(within) for name, part in parts.items()}
                for key, parts in groups.items()
            },
            "bottleneck": self.bottleneck,
            "flows": [flow._asdict() for flow in self.flows],
            "method": self.method,
            "warnings": self.warnings,
            "unit": self.unit,
        } | ({} if within is None else {"within": within})

    def plot(self, path: PathLike) -> None:
        """Save as .png, .svg or .pdf the course of the periods, or else a diagram of the flows and waits."""
        from queuecast.figures import save_figure  # matplotlib is slow to import

        save_figure(self.period_figure() if self.periods else self.diagram(), path)

    def period_figure(self) -> Any:
        from queuecast.results.period_plot import draw_periods

        busiest = sorted(self._staffed.items(), key=lambda item: -item[1].utilisation)[:_MOST_LINES]
        serving = {name: visit for name, visit in busiest if visit.utilisation}
        return draw_periods(self, self.longest_waits(_MOST_LINES), serving, self.unit)

    def diagram(self) -> Any:
        """The flows and waits as a matplotlib figure."""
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
