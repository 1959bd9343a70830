"""All of a queue in steady state but its servers, and how it is solved once a search has chosen them."""

import math
from dataclasses import dataclass, replace

from queuecast.distributions.convert import as_distribution
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError, whole
from queuecast.files import PathLike
from queuecast.limits import MAX_CAPACITY, MAX_SERVERS
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.solving import choice
from queuecast.staffing.evaluator import is_close
from queuecast.staffing.targets import Target

MAX_LOAD = 0.9999
"""Where nothing limits the line, designs with a higher load count as unstable."""


@dataclass(frozen=True)
class Demand:
    """`base` is the queue with unlimited servers and room.

    `capacity` stays the same whatever the servers, and `waiting_room` comes on top of them.
    """

    base: Queue
    capacity: int | None = None
    waiting_room: int | None = None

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
        if capacity is not None:
            capacity = whole(capacity, "capacity", 1, MAX_CAPACITY)
        if waiting_room is not None:
            waiting_room = whole(waiting_room, "the waiting room", 0, MAX_CAPACITY - MAX_SERVERS)
        arrival, service = as_distribution(arrival, unit), as_distribution(service, unit)
        patience = None if patience is None else as_distribution(patience, unit)
        base = Queue(arrival, service, math.inf, patience, None, population, batch_size)
        return Demand(base, capacity, waiting_room)

    def changed(self, **laws: object) -> "Demand":
        return replace(self, base=self.base.changed(**laws))

    def queue(self, servers: int) -> Queue:
        capacity = self.capacity if self.waiting_room is None else servers + self.waiting_room
        return self.base.changed(servers=servers, capacity=capacity)

    @property
    def self_limiting(self) -> bool:
        return self.base.self_limiting or self.capacity is not None or self.waiting_room is not None

    @property
    def fewest_servers(self) -> int:
        return 1 if self.self_limiting else math.floor(self.base.offered_load / MAX_LOAD) + 1

    @property
    def most_servers(self) -> int:
        return min(self.capacity or MAX_SERVERS, MAX_SERVERS)

    def check_reachable(self, target: Target) -> None:
        target.check_abandonment(self.base.patience is not None)
        target.check_mean_time(self.base.patience is not None)
        service = self.base.service
        too_long = float(service.sf(target.time_within * (1 + 1e-12)))
        if target.time_share is not None and too_long >= 1 - target.time_share:
            raise QueuecastError(
                f"no number of servers meets the target ({target}): {too_long:.2%} of the services alone "
                "take longer than that"
            )
        if target.mean_time is not None and service.mean >= target.mean_time:
            raise QueuecastError(
                f"no number of servers meets the target ({target}): service alone takes {service.mean:g}"
            )


def solve_for(
    target: Target, method: str, seed: int | None, models: PathLike | None, queue: Queue, careful: bool = True
) -> Result:
    """As `solve`, but with a rough simulation unless, being `careful`, that leaves the verdict open."""
    (result,) = choice.answer([queue], Request(method, seed, models, rough=True))
    if careful and result.method == "simulate" and is_close(target, result, 2):
        (result,) = choice.answer([queue], Request("simulate", seed))
    return result
