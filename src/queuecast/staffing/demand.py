"""All of a queue but its servers, which a search then chooses."""

import math
from dataclasses import dataclass

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError, whole
from queuecast.limits import MAX_CAPACITY, MAX_POPULATION, MAX_SERVERS
from queuecast.model.queue import Queue, arrival_rate, batch_law
from queuecast.staffing.targets import Target

MAX_LOAD = 0.9999
"""Where nothing limits the line, designs with a higher load count as unstable."""


def fewest_stable(offered_load: float) -> int:
    return math.floor(offered_load / MAX_LOAD) + 1


@dataclass(frozen=True)
class Demand:
    """`capacity` stays the same whatever the servers, and `waiting_room` comes on top of them."""

    arrival: Distribution
    service: Distribution
    patience: Distribution | None = None
    capacity: int | None = None
    waiting_room: int | None = None
    population: int | None = None
    batch_size: Distribution | None = None

    @staticmethod
    def of(
        arrival: object,
        service: object,
        patience: object,
        unit: str,
        target: Target | None,
        capacity: int | None,
        waiting_room: int | None,
        population: int | None,
        batch_size: object,
    ) -> "Demand":
        """From users' arguments. A target on blocking, where no room is given, means a loss system."""
        if isinstance(service, list | tuple):
            raise QueuecastError("staffing adds identical servers, so give one service law")
        if capacity is not None and waiting_room is not None:
            raise QueuecastError("give the capacity or the waiting room, not both")
        if target is not None and target.block is not None and capacity is None and waiting_room is None:
            waiting_room = 0
        return Demand(
            as_distribution(arrival, unit),
            as_distribution(service, unit),
            None if patience is None else as_distribution(patience, unit),
            None if capacity is None else whole(capacity, "capacity", 1, MAX_CAPACITY),
            None
            if waiting_room is None
            else whole(waiting_room, "the waiting room", 0, MAX_CAPACITY - MAX_SERVERS),
            None if population is None else whole(population, "population", 1, MAX_POPULATION),
            batch_law(batch_size),
        )

    def queue(self, servers: int) -> Queue:
        capacity = self.capacity if self.waiting_room is None else servers + self.waiting_room
        return Queue(
            self.arrival, self.service, servers, self.patience, capacity, self.population, self.batch_size
        )

    @property
    def rate(self) -> float:
        return arrival_rate(self.arrival, self.service.mean, self.population, self.batch_size)

    @property
    def offered_load(self) -> float:
        return self.rate * self.service.mean

    @property
    def has_room_limit(self) -> bool:
        return self.capacity is not None or self.waiting_room is not None

    @property
    def self_limiting(self) -> bool:
        return self.patience is not None or self.population is not None or self.has_room_limit

    @property
    def fewest_servers(self) -> int:
        return 1 if self.self_limiting else fewest_stable(self.offered_load)

    @property
    def most_servers(self) -> int:
        return min(self.capacity or MAX_SERVERS, MAX_SERVERS)

    def check_reachable(self, target: Target) -> None:
        if target.abandon is not None and self.patience is None:
            raise QueuecastError("the target limits abandonment, but nobody abandons without a patience law")
        if target.mean_time is not None and self.patience is not None:
            raise QueuecastError(
                "those who give up shorten the mean time in system, so fewer servers would look better: "
                "limit a share instead, as in 'p90 response under 5 min'"
            )
        too_long = float(self.service.sf(target.time_within * (1 + 1e-12)))
        if target.time_share is not None and too_long >= 1 - target.time_share:
            raise QueuecastError(
                f"no number of servers meets the target ({target}): {too_long:.2%} of the services alone "
                "take longer than that"
            )
        if target.mean_time is not None and self.service.mean >= target.mean_time:
            raise QueuecastError(
                f"no number of servers meets the target ({target}): service alone takes {self.service.mean:g}"
            )
