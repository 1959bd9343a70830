"""The traffic equations of an operation: who comes where, how often, and with how much work."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuecast.model.arrivals import Population
from queuecast.model.parts import ROUNDING, CustomerClass, Pool, Station
from queuecast.model.timetable import mean_staff


@dataclass(frozen=True, eq=False)
class Traffic:
    """Arrays have a row for each class and a column for each station. They assume no waits or losses."""

    stations: Sequence[Station]
    pools: Sequence[Pool]
    classes: Sequence[CustomerClass]

    @cached_property
    def branching(self) -> np.ndarray:
        """Whether the row's station has the column's as a parallel branch."""
        return np.array([np.isin(range(len(self.stations)), each.parallel) for each in self.stations])

    @cached_property
    def routed(self) -> np.ndarray:
        """Where a class comes by its routes, and not as a branch."""
        return np.array([reachable(kind.entry > 0, kind.routes > 0) for kind in self.classes])

    @cached_property
    def reached(self) -> np.ndarray:
        return self.routed | (self.routed @ self.branching)

    @cached_property
    def visits(self) -> np.ndarray:
        """The mean visits of a customer."""
        return self._visits(np.ones_like(self.routed))

    @cached_property
    def mean_services(self) -> np.ndarray:
        return np.array([[law.mean if law else 0.0 for law in kind.services] for kind in self.classes])

    @cached_property
    def rates(self) -> np.ndarray:
        """Of each class's arrivals, retries aside."""
        stays = (self.visits * self.mean_services).sum(axis=1)
        return np.array(
            [
                come.size / (come.away.mean + stay) if isinstance(come, Population) else come.rate
                for come, stay in zip((kind.arrivals for kind in self.classes), stays, strict=True)
            ]
        )

    @cached_property
    def flows(self) -> np.ndarray:
        """The visits in a unit of time."""
        return self.rates[:, None] * self.visits

    @cached_property
    def offered(self) -> np.ndarray:
        """By station, the mean number in service."""
        return (self.flows * self.mean_services).sum(axis=0)

    @cached_property
    def serving(self) -> np.ndarray:
        """Whether the row's pool serves the column's station."""
        places = range(len(self.stations))
        return np.array([np.isin(places, [station for station, _ in pool.serves]) for pool in self.pools])

    @cached_property
    def copies(self) -> np.ndarray:
        """Of each pool: those of its station, if it is a station's own."""
        return np.array([self.stations[pool.stations[0]].copies if pool.own else 1 for pool in self.pools])

    @cached_property
    def pool_servers(self) -> np.ndarray:
        """By pool, the mean number on duty in all its copies."""
        return self.copies * [mean_staff(pool.servers) for pool in self.pools]

    @cached_property
    def servers(self) -> np.ndarray:
        """By station, the mean number on duty in all pools that serve it. It is infinite if none does."""
        counts = np.where(self.serving, self.pool_servers[:, None], 0).sum(axis=0)
        return np.where(self.serving.any(axis=0), counts, np.inf)

    @cached_property
    def losing(self) -> np.ndarray:
        """Where a class may be turned away or give up."""
        limited = np.array([each.capacity is not None for each in self.stations])
        holding = np.array([each.holds_upstream for each in self.stations])
        entering = np.array([kind.entry > 0 for kind in self.classes])
        impatient = np.array([[law is not None for law in kind.patience] for kind in self.classes])
        refusing = limited & (~holding | entering | (entering @ self.branching))
        losing = refusing | (impatient & np.isfinite(self.servers))
        timed = np.array([[kind.timeout is not None] for kind in self.classes])
        return self.reached & (losing | (losing @ self.branching.T) | timed)

    @cached_property
    def sure_flows(self) -> np.ndarray:
        """The visits that must be served, whatever is lost and however long a population waits."""
        endless = np.array([[not isinstance(kind.arrivals, Population)] for kind in self.classes])
        return self.rates[:, None] * self._visits(~self.losing) * ~self.losing * endless

    def work(self, flows: np.ndarray) -> np.ndarray:
        """The fewest servers of the row's pool whom the flows at the column's station would keep busy.

        That is with full batches and the best number at once, and it includes rest and repairs.
        """
        repairs = [
            each.breakdowns.down.mean / each.breakdowns.up.mean if each.breakdowns else 0
            for each in self.stations
        ]
        in_service = (flows * self.mean_services).sum(axis=0) * (1 + np.array(repairs))
        batches = np.array([each.batch[1] for each in self.stations])
        work = np.zeros(self.serving.shape)
        for row, pool in zip(work, self.pools, strict=True):
            stretch = min(factor / count for count, factor in enumerate(pool.slowdown, 1))
            resting = flows.sum(axis=0) * (pool.rest.mean / pool.at_once if pool.rest else 0.0)
            own = in_service if pool.held else (in_service * stretch + resting) / batches
            row[list(pool.stations)] = own[list(pool.stations)]
        return work

    @cached_property
    def pool_work(self) -> np.ndarray:
        """By pool, the servers whom the flows keep busy, if pools share a station's work by size."""
        sizes = self.serving * np.clip(self.pool_servers, ROUNDING, 1 / ROUNDING)[:, None]
        shares = np.where(self.serving, sizes / np.maximum(sizes.sum(axis=0), ROUNDING), 1.0)
        return (self.work(self.flows) * shares).sum(axis=1)

    @cached_property
    def loads(self) -> np.ndarray:
        """By pool, that work over its servers."""
        return self.pool_work / np.maximum(self.pool_servers, ROUNDING)

    def flows_between(
        self, rates: np.ndarray, served: np.ndarray
    ) -> list[tuple[str | None, str | None, float]]:
        """From, to and rate, if classes arrive and are `served` at these rates. None is the outside."""
        flows = np.zeros((len(self.stations) + 1,) * 2)
        for kind, rate, own, met in zip(self.classes, rates, served, self.routed, strict=True):
            leaving, routed = 1 - kind.routes.sum(axis=1), np.maximum(own - own @ self.branching, 0) * met
            flows[0, 1:] += rate * kind.entry
            flows[1:] += routed[:, None] * np.c_[leaving * (leaving > ROUNDING), kind.routes + self.branching]
        names = [None, *(each.name for each in self.stations)]
        return [(names[i], names[j], float(flows[i, j])) for i, j in zip(*np.nonzero(flows), strict=True)]

    def _visits(self, going_on: np.ndarray) -> np.ndarray:
        """If customers go on only from the stations that are marked for them."""
        eye = np.eye(len(self.stations))
        routed = np.array(
            [
                np.linalg.solve(eye - (kind.routes * (on & met)[:, None]).T, kind.entry) * met
                for kind, on, met in zip(self.classes, going_on, self.routed, strict=True)
            ]
        )
        return routed + (routed * going_on) @ self.branching


def reachable(marked: np.ndarray, links: np.ndarray) -> np.ndarray:
    """All that can be reached from the marked stations, where `links[i, j]` leads from i to j."""
    while (wider := marked | links[marked].any(axis=0)).sum() > marked.sum():
        marked = wider
    return marked
