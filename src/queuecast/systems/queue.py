"""A queue in steady state."""

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError, whole
from queuecast.limits import MAX_SERVERS


class Queue:
    """Renewal arrivals, one first-come first-served line of unlimited length, and `servers` servers.

    `arrival` is the law of the time between arrivals. `service` is one law for all servers, or a list with
    one for each; a customer who finds several servers idle picks one at random. With `patience`, a customer
    leaves unserved once the wait exceeds a draw from that law. All laws share one time unit, any you like.
    """

    def __init__(
        self, arrival: object, service: object, servers: int | None = None, patience: object = None
    ) -> None:
        self.arrival = as_distribution(arrival)
        laws = service if isinstance(service, list | tuple) else [service]
        if not 1 <= len(laws) <= MAX_SERVERS:
            raise QueuecastError(f"give 1 to {MAX_SERVERS:,} service laws, not {len(laws):,}")
        self.services = tuple(as_distribution(law) for law in laws)
        self.servers = len(laws) if servers is None else whole(servers, "servers", 1, MAX_SERVERS)
        if self.unequal and self.servers != len(laws):
            raise QueuecastError(
                f"{len(laws)} service laws mean {len(laws)} servers, but servers is {servers}"
            )
        self.patience = None if patience is None else as_distribution(patience)
        capacity = sum(1 / law.mean for law in self.services) * self.servers / len(laws)
        self.load = 1 / (self.arrival.mean * capacity)
        if self.load >= 1 - 1e-12 and self.patience is None:
            raise QueuecastError(
                f"the queue is unstable: its load is {self.load:.4g} and must be below 1 (customers arrive "
                f"at rate {1 / self.arrival.mean:.4g}; {self.servers} server(s) serve at rate {capacity:.4g})"
            )

    @property
    def unequal(self) -> bool:
        return len(self.services) > 1

    @property
    def service(self) -> Distribution:
        """The law that all servers share."""
        if self.unequal:
            raise QueuecastError("unequal servers share no one service law")
        return self.services[0]

    def fit_warnings(self) -> list[str]:
        """A warning for each law that is known only by its moments, for engines that need whole laws."""
        roles = [("inter-arrival", self.arrival), *(("service", law) for law in self.services)]
        laws = [*roles, ("patience", self.patience)]
        return list(dict.fromkeys(law.fit_warning(role) for role, law in laws if isinstance(law, Moments)))

    def __repr__(self) -> str:
        service = list(self.services) if self.unequal else self.service
        patience = "" if self.patience is None else f", patience={self.patience}"
        return f"Queue({self.arrival}, {service}, servers={self.servers}{patience})"
