"""The cheapest servers for each station of a queueing network that meet its targets."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from queuecast import progress
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError, random_generator
from queuecast.limits import MAX_SERVERS
from queuecast.model.operation import Operation, Unstable
from queuecast.model.timetable import mean_staff
from queuecast.reading.operations.document import ModelDocument
from queuecast.results.network import NetworkResult
from queuecast.solving.choice import answer
from queuecast.staffing.network_targets import NetworkTarget, network_targets

MAX_STAFFED = 30  # stations; the search simulates about their square times
_AMPLE = 12.0  # spare servers, in roots of the work, with which hardly anybody waits
_FINE_ENOUGH = 0.1  # of those roots
_CLOSE = 0.02  # the least doubt of a simulated figure
Servers = tuple[float, ...]


@dataclass(frozen=True)
class NetworkStaffing:
    """`servers` is by station, and `result` is with them. `cost` leaves out the stations that are fixed."""

    servers: dict[str, float]
    cost: float
    targets: list[NetworkTarget]
    result: NetworkResult
    warnings: list[str]

    def servers_text(self) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in self.servers.items())

    def to_dict(self) -> dict[str, Any]:
        targets = [
            {
                "scope": goal.scope,
                "name": goal.name,
                **goal.target.to_dict(),
                "strain": goal.strain(self.result),
            }
            for goal in self.targets
        ]
        figures = {"servers": self.servers, "cost": self.cost, "targets": targets}
        return figures | {"result": self.result.to_dict(), "warnings": self.warnings}


def staff_network(
    network: object, target: str | Sequence[str], *, method: str = "auto", seed: int | None = None
) -> NetworkStaffing:
    """The cheapest servers that meet every `target`, such as "urgent: 90% wait under 10 min".

    `network` is a `QueueingNetwork`, a model file, or a mapping like such a file; in the last two the servers
    may be too few or left out. No removal or move of one server improves the answer, which is not a proof.
    """
    layout = _layout(network)
    goals = network_targets(target, layout)
    search = _Search(layout, goals, method, int(random_generator(seed).integers(2**63)))
    with progress.stage("Searching for the cheapest servers"):
        servers = search.confirmed(search.cheapest())
    result = search.answer(servers, False)
    assert result is not None
    names = (site.name for site in layout.pools)
    warnings = [*result.warnings, *_close_calls(goals, result)]
    return NetworkStaffing(
        dict(zip(names, servers, strict=True)), search.cost(servers), goals, result, warnings
    )


def _layout(network: object) -> Operation:
    if isinstance(network, Operation):
        return network
    if isinstance(network, str | os.PathLike):
        return ModelDocument.read(network).operation()
    if isinstance(network, Mapping):
        return ModelDocument(network).operation()
    raise QueuecastError(
        f"give a qc.QueueingNetwork, a model file or a mapping, not {type(network).__name__}"
    )


class _Search:
    """Every trial has the same seed, so that neighbours differ less by chance."""

    def __init__(self, layout: Operation, goals: list[NetworkTarget], method: str, seed: int) -> None:
        self._layout, self._goals, self._method, self._seed = layout, goals, method, seed
        self._free = [place for place, site in enumerate(layout.pools) if not site.fixed]
        if not 0 < len(self._free) <= MAX_STAFFED:
            raise QueuecastError(
                f"1 to {MAX_STAFFED} stations can be staffed at a time, not {len(self._free)}: "
                "`fixed: true` keeps a station's servers as they are"
            )
        self._fewest = np.floor(layout.traffic.work(layout.traffic.sure_flows).sum(axis=1) + 1e-9) + 1
        self._most = np.array(
            [
                min(layout.stations[pool.stations[0]].capacity or MAX_SERVERS, MAX_SERVERS)
                for pool in layout.pools
            ]
        )
        self.answer = cache(self._answer)

    def _answer(self, servers: Servers, rough: bool) -> NetworkResult | None:
        """None if a station is unstable."""
        try:
            return self._solve(servers, rough)
        except Unstable:
            return None

    def _solve(self, servers: Servers, rough: bool) -> NetworkResult:
        staffed = self._layout.staffed(
            {pool.name: count for pool, count in zip(self._layout.pools, servers, strict=True)}
        )
        return answer([staffed], Request(self._method, self._seed, rough=rough))[0]

    def cost(self, servers: Servers) -> float:
        return sum(self._layout.pools[place].cost * servers[place] for place in self._free)

    def _miss(self, servers: Servers, rough: bool = True) -> tuple[float, float]:
        """By how much the targets are missed in all, which is 0 if none is; and then the largest strain."""
        result = self.answer(servers, rough)
        strains = [math.inf] if result is None else [goal.strain(result) for goal in self._goals]
        return sum(math.log(max(strain, 1)) for strain in strains), max(strains)

    def _meets(self, servers: Servers, rough: bool = True) -> bool:
        return not self._miss(servers, rough)[0]

    def _by_square_roots(self, spare: float) -> Servers:
        """Cheap servers get more of the spare capacity."""
        sites, work = self._layout.pools, self._layout.traffic.pool_work
        costs = np.array([site.cost for site in sites])
        wanted = np.ceil(work + spare * np.sqrt((work + 0.5) * (costs[self._free].mean() / costs) ** 0.3))
        counts = np.minimum(np.maximum(wanted, self._fewest), self._most)
        return tuple(
            mean_staff(site.servers) if site.fixed else int(n) for site, n in zip(sites, counts, strict=True)
        )

    def _steps(self, servers: Servers, change: int, places: Iterable[int] | None = None) -> Iterator[Servers]:
        for place in self._free if places is None else places:
            if self._fewest[place] <= servers[place] + change <= self._most[place]:
                yield (*servers[:place], servers[place] + change, *servers[place + 1 :])

    def cheapest(self) -> Servers:
        """Bisect on the square-root rule; then take away servers while those left can be made to do."""
        low, high = -_AMPLE, _AMPLE
        self._check_reachable(self._by_square_roots(high))
        while high - low > _FINE_ENOUGH:
            middle = (low + high) / 2
            low, high = (low, middle) if self._meets(self._by_square_roots(middle)) else (middle, high)
        best = self._by_square_roots(high)
        while (cheaper := self._cheaper(best)) is not None:
            best = cheaper
        return best

    def _check_reachable(self, ample: Servers) -> None:
        """Unlike a trial's, this answer may raise the error that names an unstable station."""
        result = self._solve(ample, True)
        for goal in self._goals:
            if goal.strain(result) > 1:
                raise QueuecastError(
                    f"no number of servers meets the target ({goal.describe(result.unit)}): the service "
                    "times, a capacity or a fixed station miss it by themselves"
                )

    def _cheaper(self, best: Servers) -> Servers | None:
        """One server fewer, with cheaper ones added or others moved until the targets are met again."""
        fewer = sorted(self._steps(best, -1), key=self._miss)
        if enough := [servers for servers in fewer if self._meets(servers)]:
            return min(enough, key=self.cost)  # of equally cheap ones, the first has the most to spare
        budget = self.cost(best) * (1 - 1e-9)
        for start in fewer:
            servers: Servers | None = start
            while servers is not None and not self._meets(servers):
                servers = self._improved(servers, budget, moving=start is fewer[0])
            if servers is not None:
                return servers
        return None

    def _improved(self, servers: Servers, budget: float, moving: bool) -> Servers | None:
        """The best addition within the budget, or else the best move, if it comes nearer the targets."""
        options = [more for more in self._steps(servers, 1) if self.cost(more) <= budget]
        if not options and moving:
            for more in sorted(self._steps(servers, 1), key=self._miss)[:2]:
                options += [moved for moved in self._steps(more, -1) if self.cost(moved) <= budget]
        chosen = min(options, key=self._miss, default=servers)
        return chosen if self._miss(chosen) < self._miss(servers) else None

    def confirmed(self, servers: Servers) -> Servers:
        """Let long runs settle what short ones left in doubt, by adding servers or dropping spare ones."""
        while not self._meets(servers, rough=False):
            more = min(
                self._steps(servers, 1), key=lambda more: (self._miss(more), self.cost(more)), default=None
            )
            if more is None:
                raise QueuecastError("the most servers that fit miss the targets, if only just")
            servers = more
        for fewer in sorted(self._steps(servers, -1), key=self._miss):
            if self._miss(fewer)[1] <= 1 + 3 * _CLOSE and self._meets(fewer, rough=False):
                return self.confirmed(fewer)
        return servers


def _close_calls(goals: list[NetworkTarget], result: NetworkResult) -> list[str]:
    warnings = []
    for goal in goals:
        part, limits = goal.part(result), goal.target
        doubt = max(part.mean_wait_interval[1] / part.mean_wait - 1 if part.mean_wait else 0.0, _CLOSE)
        exact = result.method == "exact" and limits.share is None and limits.time_share is None
        if not exact and goal.strain(result) * (1 + doubt) > 1:
            warnings.append(
                f"A close call: the limit of ({goal.describe(result.unit)}) lies within the estimate's own "
                "error, so one more server may be needed."
            )
    return warnings
