"""A queue in steady state."""

import math
from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError, finite_array, whole
from queuecast.limits import MAX_BATCH, MAX_CAPACITY, MAX_POPULATION, MAX_SERVERS
from queuecast.model.arrivals import Population, Renewal
from queuecast.model.operation import OneLine, Operation, one_line

_OPTIONAL = ("patience", "capacity", "population", "batch_size")


class Queue(OneLine):
    """Renewal arrivals, one first-come first-served line, and `servers` servers, which may be `math.inf`.

    `arrival` is the law of the time between arrivals. `service` is one law for all servers, or a list with
    one for each; a customer who finds several servers idle picks one at random. With `patience`, a customer
    leaves unserved once the wait exceeds a draw from that law. All laws share one time unit, any you like.

    `capacity` is the most customers present, those in service included; further ones are turned away. With a
    `population` there are so many customers in all, and `arrival` is each one's time away. `batch_size` is
    how many arrive together: a whole number, or the probabilities of 1, 2, and so on.
    """

    def __init__(
        self,
        arrival: object,
        service: object,
        servers: float | None = None,
        patience: object = None,
        capacity: int | None = None,
        population: int | None = None,
        batch_size: object = None,
    ) -> None:
        self.arrival = as_distribution(arrival)
        laws = service if isinstance(service, list | tuple) else [service]
        if not 1 <= len(laws) <= MAX_SERVERS:
            raise QueuecastError(f"give 1 to {MAX_SERVERS:,} service laws, not {len(laws):,}")
        self.services = tuple(as_distribution(law) for law in laws)
        self.servers: Any = _server_count(servers, len(laws))  # an int, or infinity
        self.patience = None if patience is None else as_distribution(patience)
        self.capacity = None if capacity is None else whole(capacity, "capacity", 1, MAX_CAPACITY)
        self.population = None if population is None else whole(population, "population", 1, MAX_POPULATION)
        self.batch_size = batch_law(batch_size)
        if self.capacity is not None and self.capacity < self.servers:
            raise QueuecastError(
                f"the capacity counts those in service, so it cannot be {self.capacity:,} with "
                f"{self.servers:,} servers; for no waiting room make it equal to the servers"
            )
        if self.population is not None and self.batch_size is not None:
            raise QueuecastError("the members of a finite population arrive one by one, not in batches")
        speed = sum(1 / law.mean for law in self.services) / len(laws)
        self.rate = arrival_rate(self.arrival, 1 / speed, self.population, self.batch_size)
        self.offered_load = self.rate / speed
        self.load = self.offered_load / self.servers
        if self.load >= 1 - 1e-12 and not self.self_limiting:
            raise QueuecastError(
                f"the queue is unstable: its load is {self.load:.4g} and must be below 1 (customers arrive "
                f"at rate {self.rate:.4g}; {self.servers} server(s) serve at rate {speed * self.servers:.4g})"
            )

    def _as_parts(self) -> Operation:
        closed = self.population and Population(self.population, self.arrival)
        arrivals = closed or Renewal(self.arrival, batch_size=self.batch_size)
        return one_line(arrivals, self.service, self.servers, self.patience, self.capacity)

    @property
    def unequal(self) -> bool:
        return len(self.services) > 1

    @property
    def service(self) -> Distribution:
        """The law that all servers share."""
        if self.unequal:
            raise QueuecastError("unequal servers share no one service law")
        return self.services[0]

    @property
    def most_present(self) -> float:
        return min(self.capacity or math.inf, self.population or math.inf)

    @property
    def has_line(self) -> bool:
        """Whether anyone can ever have to wait."""
        return bool(self.most_present > self.servers)

    @property
    def self_limiting(self) -> bool:
        """Whether the line stays finite at any load."""
        return self.patience is not None or self.most_present < math.inf

    @property
    def classical(self) -> bool:
        """Whether it is a GI/GI/c queue, perhaps with unequal servers, and nothing more."""
        return not self.self_limiting and self.batch_size is None and self.servers < math.inf

    @property
    def laws(self) -> tuple[Distribution, ...]:
        return (self.arrival, *self.services, *([] if self.patience is None else [self.patience]))

    def changed(self, **arguments: Any) -> "Queue":
        """The same queue but for these arguments."""
        same = {name: getattr(self, name) for name in ("arrival", "servers", *_OPTIONAL)}
        return Queue(**{"service": self.services, **same, **arguments})

    def fit_warnings(self) -> list[str]:
        """A warning for each law that is known only by its moments, for engines that need whole laws."""
        roles = [("inter-arrival", self.arrival), *(("service", law) for law in self.services)]
        laws = [*roles, ("patience", self.patience)]
        return list(dict.fromkeys(law.fit_warning(role) for role, law in laws if isinstance(law, Moments)))

    def __repr__(self) -> str:
        service = list(self.services) if self.unequal else self.service
        given = "".join(f", {name}={getattr(self, name)}" for name in _OPTIONAL if getattr(self, name))
        return f"Queue({self.arrival}, {service}, servers={self.servers}{given})"


def arrival_rate(
    arrival: Distribution, mean_service: float, population: int | None, batch: Distribution | None
) -> float:
    """Customers a unit of time. For a finite population it is the rate if nobody waited."""
    if population is not None:
        return population / (arrival.mean + mean_service)
    return (1.0 if batch is None else batch.mean) / arrival.mean


def batch_law(size: object) -> Empirical | None:
    """The law of the number who arrive together, or None if they come one by one."""
    if size is None or isinstance(size, Empirical):
        law = size
    elif np.ndim(size) == 0:  # type: ignore[arg-type]
        law = Empirical([whole(size, "batch_size", 1, MAX_BATCH)])
    else:
        chances = finite_array(size, "batch_size", 1)
        if not 1 <= len(chances) <= MAX_BATCH or chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
            raise QueuecastError(
                f"batch_size lists the probabilities of 1, 2, … (up to {MAX_BATCH:,}) arriving together, "
                f"which must sum to 1, not {chances.sum():.7g}"
            )
        law = Empirical(np.flatnonzero(chances) + 1, chances[chances > 0])
    if law is not None and (law.values[0] < 1 or law.values[-1] > MAX_BATCH or (law.values % 1).any()):
        raise QueuecastError(f"batch sizes must be whole numbers from 1 to {MAX_BATCH:,}")
    return None if law is None or law.values[-1] == 1 else law


def _server_count(servers: object, laws: int) -> float:
    if servers is None:
        return laws
    unlimited = isinstance(servers, float) and servers == math.inf
    count = math.inf if unlimited else whole(servers, "servers", 1, MAX_SERVERS)
    if laws > 1 and count != laws:
        raise QueuecastError(f"{laws} service laws mean {laws} servers, but servers is {servers}")
    return count
