"""The one model, which every engine, search and view takes."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError
from queuecast.model.arrivals import Arrivals, Booked, Renewal
from queuecast.model.parts import CustomerClass, Pool, Station
from queuecast.model.timetable import DAY, WEEK, Staff, Timetable, clock_text
from queuecast.model.traffic import Traffic, reachable
from queuecast.units import unit_seconds


class Unstable(QueuecastError):
    """An operation that cannot cope: a line grows without end, or customers are stuck for good."""

    operation: "Operation | None" = None  # which one, if several were simulated together


class Operation:
    """Stations, the pools that serve them, and the classes of customers who pass through them.

    `Queue`, `Schedule` and `QueueingNetwork` are its public constructors. `unit` is None if none was named.
    `notes` tell how files were read.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        pools: Sequence[Pool],
        classes: Sequence[CustomerClass],
        unit: str | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.stations, self.pools, self.classes, self.unit, self.notes = stations, pools, classes, unit, notes

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic(self.stations, self.pools, self.classes)

    @cached_property
    def timetables(self) -> list[Timetable]:
        rates = [kind.arrivals.rates for kind in self.classes if isinstance(kind.arrivals, Renewal)]
        return [
            each for each in [*(pool.servers for pool in self.pools), *rates] if isinstance(each, Timetable)
        ]

    @cached_property
    def cycle(self) -> float | None:
        """After how long its timetables and appointments repeat, or None if it has neither."""
        booked = (kind.arrivals for kind in self.classes if isinstance(kind.arrivals, Booked))
        lengths = [each.length for each in booked if each.session_ends is not None]
        return max([*lengths, *(each.cycle for each in self.timetables)], default=None)

    @property
    def ranks(self) -> np.ndarray:
        """Each class's place in the order of priority, from 0."""
        return np.unique([kind.priority for kind in self.classes], return_inverse=True)[1]

    @cached_property
    def drawn_laws(self) -> list[Distribution]:
        """Each law of a time that is ever drawn from, once."""
        laws: list[Distribution | None] = [pool.rest for pool in self.pools]
        laws += [law for station in self.stations for law in station.breakdowns or ()]
        for kind, met in zip(self.classes, self.traffic.reached, strict=True):
            laws += [*kind.arrivals.laws, kind.timeout, kind.retry.after if kind.retry else None]
            laws += [each[place] for place in np.flatnonzero(met) for each in (kind.services, kind.patience)]
        return list(dict.fromkeys(filter(None, laws)))

    def staffed(self, servers: Mapping[str, Staff]) -> "Operation":
        """The same but for the servers of these pools. A station's own have its name."""
        pools = [replace(pool, servers=servers.get(pool.name, pool.servers)) for pool in self.pools]
        return Operation(self.stations, pools, self.classes, self.unit, self.notes)

    def clock_text(self, time: float) -> str:
        """A time of its cycle, as its timetables write it."""
        unit = self.unit or "s"
        return clock_text(time, unit, weekly=(self.cycle or 0) * unit_seconds(unit) > (DAY + WEEK) / 2)

    def warnings(self) -> list[str]:
        met = self.traffic.reached.T
        unused = [station.name for station, used in zip(self.stations, met, strict=True) if not used.any()]
        fitted = [law.fit_warning("model's") for law in self.drawn_laws if isinstance(law, Moments)]
        return [*self.notes, *(f"No customer ever reaches station {name!r}." for name in unused), *fitted]

    def check_stable(self) -> None:
        """Refuse work that the servers surely cannot do. Whatever else grows, only a simulation can tell."""
        traffic = self.traffic
        work = traffic.work(traffic.sure_flows)
        for row, pool in enumerate(self.pools):
            if pool.held:  # a customer at several branches holds one
                unbranched = ~traffic.branching.any(axis=0)
                self._check_load(f"pool {pool.name!r}", work[row, unbranched].sum(), [row])
        least = np.where(traffic.serving, work, np.inf).min(axis=0)
        alone = np.eye(len(self.pools), dtype=bool)[traffic.serving.any(axis=1)]
        linked = traffic.serving @ traffic.serving.T
        # Any group of pools must cope with the stations that only they serve. These are the likeliest.
        groups = [*alone, *traffic.serving.T, *(reachable(pool, linked) for pool in alone)]
        for group in {group.tobytes(): group for group in groups}.values():
            theirs = traffic.serving.any(axis=0) & ~traffic.serving[~group].any(axis=0)
            names = ", ".join(repr(self.stations[place].name) for place in np.flatnonzero(theirs).tolist())
            subject = f"station {names}" if theirs.sum() == 1 else f"the group of stations {names}"
            self._check_load(subject, least[theirs].sum(), np.flatnonzero(group).tolist())

    def _check_load(self, subject: str, work: float, rows: list[int]) -> None:
        servers = self.traffic.pool_servers[rows].sum()
        timetabled = [row for row in rows if isinstance(self.pools[row].servers, Timetable)]
        if not work or work < (servers + sum(map(self._overrun, timetabled))) * (1 - 1e-12):
            return
        if self.cycle is None:
            raise Unstable(
                f"{subject} is unstable: its load is {work / servers if servers else math.inf:.4g} and must "
                f"be below 1; the work that reaches it takes at least {int(work + 1e-9) + 1:,} servers"
            )
        raise Unstable(
            f"{subject} is unstable, and never clears its line: round the clock its work takes {work:.4g} "
            f"servers on average, and {servers:.4g} are on duty"
        )

    def _overrun(self, row: int) -> float:
        """The most that a pool adds to its mean staff by finishing the work in hand as shifts end."""
        pool, staff = self.pools[row], self.pools[row].servers
        assert isinstance(staff, Timetable)
        laws = [law for kind in self.classes for place in pool.stations if (law := kind.services[place])]
        leaving = np.maximum(np.array(staff.values) - np.roll(staff.values, -1), 0).sum()
        longest = max((law.mean * (1 + law.scv) for law in laws), default=0.0)
        return float(self.traffic.copies[row] * leaving * longest / staff.cycle)


def one_line(
    arrivals: Arrivals,
    service: Distribution,
    servers: Staff,
    patience: Distribution | None = None,
    capacity: int | None = None,
    unit: str | None = None,
) -> Operation:
    """One class at one station, which has its own servers."""
    kind = CustomerClass("customers", arrivals, np.ones(1), np.zeros((1, 1)), (service,), (patience,))
    return Operation(
        [Station("queue", capacity)], [Pool("queue", servers, ((0, 1),), own=True)], [kind], unit
    )


class OneLine(Operation):
    """One station in its own terms, which the fast engines read. Its parts are made on demand."""

    unit, notes = None, ()

    def _as_parts(self) -> Operation:
        raise NotImplementedError

    @cached_property
    def _parts(self) -> Operation:
        return self._as_parts()

    @cached_property
    def stations(self) -> Sequence[Station]:  # type: ignore[override]
        return self._parts.stations

    @cached_property
    def pools(self) -> Sequence[Pool]:  # type: ignore[override]
        return self._parts.pools

    @cached_property
    def classes(self) -> Sequence[CustomerClass]:  # type: ignore[override]
        return self._parts.classes

    def _copy(self) -> Self:
        """A copy that may be changed, since it has nothing that was worked out from the original."""
        changed, kind = copy(self), type(self)
        for name in [name for name in vars(self) if isinstance(getattr(kind, name, None), cached_property)]:
            delattr(changed, name)
        return changed
