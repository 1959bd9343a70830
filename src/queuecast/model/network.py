"""A queueing network in steady state: several stations, several classes of customer, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError
from queuecast.model.network_parts import ROUNDING, CustomerClass, Site, read_parts
from queuecast.units import unit_seconds

VERSION = 1
MAX_VISITS = 10_000  # that a customer makes on average
MAX_LAWS = 2_000


class Unstable(QueuecastError):
    """A station whose line grows without end."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A network whose routes are sound, whether or not its servers can keep up.

    Its arrays have a row for each class and a column for each station. `unit` is None if none was named.
    """

    sites: Sequence[Site]
    classes: Sequence[CustomerClass]
    unit: str | None

    @staticmethod
    def of(
        stations: object, customers: object, unit: str | None = None, version: object = VERSION
    ) -> "Layout":
        if str(version).removesuffix(".0") != str(VERSION):
            raise QueuecastError(
                f"the model has version {version!r:.20}, and this queuecast reads version {VERSION}"
            )
        unit_seconds(unit or "s")
        layout = Layout(*read_parts(stations, customers, unit or "s"), unit)
        layout._check_routes()
        if unit is None:  # a law that names a unit has been converted to seconds
            in_minutes = Layout(*read_parts(stations, customers, "min"), None)
            if [law.mean for law in in_minutes.laws] != [law.mean for law in layout.laws]:
                return replace(layout, unit="s")
        return layout

    @cached_property
    def servers(self) -> np.ndarray:
        return np.array([site.servers for site in self.sites], float)

    @cached_property
    def rates(self) -> np.ndarray:
        """Of each class's arrivals from outside."""
        return np.array([1 / kind.arrival.mean for kind in self.classes])

    @cached_property
    def reached(self) -> np.ndarray:
        return np.array([_spread(kind.entry > 0, kind.routes > 0) for kind in self.classes])

    @cached_property
    def visits(self) -> np.ndarray:
        """The mean visits of a customer, if nobody were lost."""
        return self._visits(np.ones_like(self.reached))

    @cached_property
    def mean_services(self) -> np.ndarray:
        return np.array([[law.mean if law else 0.0 for law in kind.services] for kind in self.classes])

    @cached_property
    def flows(self) -> np.ndarray:
        """The visits in a unit of time, if nobody were lost."""
        return self.rates[:, None] * self.visits

    @cached_property
    def offered(self) -> np.ndarray:
        """By station, the servers that those visits would keep busy."""
        return (self.flows * self.mean_services).sum(axis=0)

    @cached_property
    def losing(self) -> np.ndarray:
        """Where a class may be turned away or give up."""
        limited = np.array([site.capacity is not None for site in self.sites])
        impatient = np.array([[law is not None for law in kind.patience] for kind in self.classes])
        return self.reached & (limited | (impatient & np.isfinite(self.servers)))

    @cached_property
    def sure_work(self) -> np.ndarray:
        """By station, the servers that are needed whatever is lost on the way or there."""
        staying = ~self.losing
        return (self.rates[:, None] * self._visits(staying) * staying * self.mean_services).sum(axis=0)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each class's place in the order of priority, from 0."""
        return np.unique([kind.priority for kind in self.classes], return_inverse=True)[1]

    @cached_property
    def laws(self) -> list[Distribution]:
        """Each law that is ever drawn from, once."""
        laws: list[Distribution | None] = [kind.arrival for kind in self.classes]
        for kind, place in zip(*np.nonzero(self.reached), strict=True):
            laws += [self.classes[kind].services[place], self.classes[kind].patience[place]]
        return list(dict.fromkeys(filter(None, laws)))

    def flows_between(self, served: np.ndarray) -> list[tuple[str | None, str | None, float]]:
        """From, to and rate, if each class is `served` at these rates. None stands for the outside."""
        rates = np.zeros((len(self.sites) + 1,) * 2)
        for kind, rate, own in zip(self.classes, self.rates, served, strict=True):
            leaving = 1 - kind.routes.sum(axis=1)
            rates[0, 1:] += rate * kind.entry
            rates[1:] += own[:, None] * np.c_[leaving * (leaving > ROUNDING), kind.routes]
        names = [None, *(site.name for site in self.sites)]
        return [(names[i], names[j], float(rates[i, j])) for i, j in zip(*np.nonzero(rates), strict=True)]

    def with_servers(self, servers: Sequence[float]) -> "Layout":
        sites = (replace(site, servers=count) for site, count in zip(self.sites, servers, strict=True))
        return replace(self, sites=tuple(sites))

    def check_stable(self) -> None:
        """Behind a station that loses customers, only a simulation can tell whether a line stays finite."""
        for site, work in zip(self.sites, self.sure_work, strict=True):
            if work >= site.servers * (1 - 1e-12):
                raise Unstable(
                    f"station {site.name!r} is unstable: its load is {work / site.servers:.4g} and must be "
                    f"below 1; the work that reaches it takes at least {int(work + 1e-9) + 1:,} servers"
                )

    def warnings(self) -> list[str]:
        unused = [site.name for site, met in zip(self.sites, self.reached.T, strict=True) if not met.any()]
        fitted = [law.fit_warning("model's") for law in self.laws if isinstance(law, Moments)]
        return [*(f"No customer ever reaches station {name!r}." for name in unused), *fitted]

    def _visits(self, going_on: np.ndarray) -> np.ndarray:
        """The traffic equations, if customers go on only from the stations that are marked for them."""
        eye = np.eye(len(self.sites))
        return np.array(
            [
                np.linalg.solve(eye - (kind.routes * (on & met)[:, None]).T, kind.entry) * met
                for kind, on, met in zip(self.classes, going_on, self.reached, strict=True)
            ]
        )

    def _check_routes(self) -> None:
        for kind, met in zip(self.classes, self.reached, strict=True):
            can_leave = _spread(kind.routes.sum(axis=1) < 1 - ROUNDING, kind.routes.T > 0)
            if trapped := [self.sites[place].name for place in np.flatnonzero(met & ~can_leave).tolist()]:
                raise QueuecastError(
                    f"class {kind.name!r} has no way out of {', '.join(map(repr, trapped))}: make the shares "
                    "in one `next` sum to less than 1, since the rest leave"
                )
            for place in np.flatnonzero(met).tolist():
                if kind.services[place] is None:
                    raise QueuecastError(
                        f"class {kind.name!r} reaches station {self.sites[place].name!r}, but neither of the "
                        "two gives its `service` there"
                    )
        for kind, visits in zip(self.classes, self.visits.sum(axis=1), strict=True):
            if visits > MAX_VISITS:
                raise QueuecastError(
                    f"class {kind.name!r} makes {visits:,.0f} visits on average; the limit is {MAX_VISITS:,}"
                )
        if len(self.laws) > MAX_LAWS:
            raise QueuecastError(
                f"the model has {len(self.laws):,} different laws; the limit is {MAX_LAWS:,}"
            )


def _spread(marked: np.ndarray, links: np.ndarray) -> np.ndarray:
    """All that can be reached from the marked stations, where `links[i, j]` leads from i to j."""
    while (wider := marked | links[marked].any(axis=0)).sum() > marked.sum():
        marked = wider
    return marked


class QueueingNetwork:
    """An open network of stations, each with one line, and classes of customers who pass through them.

    `stations` maps a name to its `servers` (1), `service`, `capacity`, `patience`, `next` and `preemptive`
    (false). `next` maps stations to the shares who go there, and the rest leave. `customers` maps a name to
    its `arrival`, the station that it is to `enter`, its `priority` (1 goes first), and any `service`,
    `patience` and `next` of its own, by station.

    One who finds a station full, or gives up there, leaves the network. Preempted service resumes where it
    stopped. Times that a law writes with a unit are converted to `unit`, which is seconds unless given.
    """

    def __init__(
        self, stations: object, customers: object, unit: str | None = None, version: object = VERSION
    ) -> None:
        self.layout = Layout.of(stations, customers, unit, version)
        self.layout.check_stable()

    def __repr__(self) -> str:
        stations, classes = (
            [part.name for part in parts] for parts in (self.layout.sites, self.layout.classes)
        )
        return f"QueueingNetwork(stations={stations}, customers={classes})"
