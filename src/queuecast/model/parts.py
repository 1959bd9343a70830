"""The stations, pools and classes of an operation. They refer to stations by their place in its list."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.model.arrivals import Arrivals
from queuecast.model.timetable import Staff

ROUNDING = 1e-9  # of shares
BALANCERS = ("random", "round-robin", "two-choices", "shortest")


class Breakdowns(NamedTuple):
    """`up` counts working time only, and service resumes after the time `down`."""

    up: Distribution
    down: Distribution


class Retry(NamedTuple):
    """The `share` of those who are lost come back `after` a time, at `most` so often."""

    share: float
    after: Distribution
    most: float = math.inf


@dataclass(frozen=True)
class Station:
    """A step of the work, with a line. Its servers are those of the pools that serve it.

    `capacity` is the most customers present at each of its `copies`. If it `holds_upstream`, one who finds it
    full stays where it was served last. If it is `shared`, its servers divide their time among all who are
    present. A station with `parallel` branches has no servers, and its customers visit those all at once.
    """

    name: str
    capacity: int | None = None
    preemptive: bool = False
    holds_upstream: bool = False
    shared: bool = False
    copies: int = 1
    balance: str = BALANCERS[0]
    batch: tuple[int, int] = (1, 1)  # the least and the most who are served together
    breakdowns: Breakdowns | None = None
    parallel: tuple[int, ...] = ()


@dataclass(frozen=True)
class Pool:
    """People or things that either serve stations, or are `held` throughout a stay at some.

    `serves` has pairs of a station and its rank. A station's `own` servers are a pool with its name, whose
    `servers` are those of each copy. With n customers at once, a server takes `slowdown[n - 1]` times as long
    over each. `cost` is that of a server, and a search for staff leaves a `fixed` pool as it is.
    """

    name: str
    servers: Staff
    serves: tuple[tuple[int, int], ...] = ()
    held: tuple[int, ...] = ()
    own: bool = False
    rest: Distribution | None = None
    slowdown: tuple[float, ...] = (1.0,)
    cost: float = 1.0
    fixed: bool = False

    @property
    def at_once(self) -> int:
        return len(self.slowdown)

    @property
    def stations(self) -> tuple[int, ...]:
        return self.held or tuple(station for station, _ in self.serves)


@dataclass(frozen=True, eq=False)
class CustomerClass:
    """`entry`, `services` and `patience` have an entry for each station.

    `routes[i, j]` is the share who go on to station j once they are served at station i. A customer leaves
    when its whole stay reaches the `timeout`.
    """

    name: str
    arrivals: Arrivals
    entry: np.ndarray
    routes: np.ndarray
    services: tuple[Distribution | None, ...]
    patience: tuple[Distribution | None, ...]
    priority: int = 1
    timeout: Distribution | None = None
    retry: Retry | None = None
