"""What a search may change in a model: the servers of each pool, in each entry of its timetable."""

from dataclasses import replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.model.arrivals import Renewal
from queuecast.model.operation import Operation
from queuecast.model.parts import Pool
from queuecast.model.periods import Periods
from queuecast.model.timetable import Staff, Timetable

MAX_POOLS = 30
MAX_ENTRIES = 1_000
_SAMPLES = 8  # times in an entry at which its load is looked up
_REACH = 3  # mean stays, for which a change of servers is felt
_MOST_STRIPES = 12
_COST_POWER = 0.15  # safety staff fall with this power of a server's cost
_SHARED = 2.5  # roots of a station's load that all its pools share at the start
_AMPLE = 12.0  # safety staff, in roots of the load, with which hardly anybody waits


class Candidates:
    """A candidate is an array with the servers of each entry, and so are most attributes here.

    A pool that is not fixed has an entry for each time in its timetable, or else just one. `pool` is its
    place in the model, and `costs` has the cost of a server times the share of the cycle that it works.
    Entries with the same number in `batches` lie so far apart that one simulation can change them all.
    """

    def __init__(self, operation: Operation, periods: Periods) -> None:
        self.operation, self._cycle = operation, operation.cycle or 1.0
        free = [place for place, pool in enumerate(operation.pools) if not pool.fixed]
        spans = [_spans(operation.pools[place], self._cycle) for place in free]
        self.pool = np.repeat(free, [len(own) for own in spans])
        if not 0 < len(free) <= MAX_POOLS or len(self.pool) > MAX_ENTRIES:
            raise QueuecastError(
                f"1 to {MAX_POOLS} stations and pools with up to {MAX_ENTRIES:,} times in their timetables "
                f"can be staffed at once, not {len(free)} with {len(self.pool):,}: `fixed: true` keeps "
                "servers as they are"
            )
        self._starts, self._lengths, self._repeats = np.concatenate(spans).T
        prices = np.array([operation.pools[place].cost for place in self.pool])
        self.costs = prices * operation.traffic.copies[self.pool] * self._lengths / self._repeats
        self._safety_weights = (prices.mean() / prices) ** _COST_POWER
        even = 1 / np.where(operation.traffic.serving, operation.traffic.serving.sum(axis=0), 1)
        self._own_load, self._whole_load = self._load(self._first_shares(even)), self._load(np.ones(1))
        self.root_load = np.sqrt(self._load(even) + 0.5)
        self.least, self.most = self._bounds()
        edges = np.r_[0.0, periods.ends] if periods.labels else np.arange(2.0)
        self._distances = self._distances_to((edges[:-1] + edges[1:]) / 2)
        self.batches = self._batches(edges[1])

    def cost(self, servers: np.ndarray) -> float:
        return float(self.costs @ servers)

    def staff(self, servers: np.ndarray) -> dict[str, Staff]:
        """By the names of the pools that may change. A timetable with nobody in it becomes the number 0."""
        found: dict[str, Staff] = {}
        for place in np.unique(self.pool):
            pool, counts = self.operation.pools[place], servers[self.pool == place].tolist()
            given = pool.servers
            found[pool.name] = (
                replace(given, values=tuple(counts))
                if isinstance(given, Timetable) and any(counts)
                else counts[0]
            )
        return found

    def staffed(self, servers: np.ndarray) -> Operation:
        return self.operation.staffed(self.staff(servers))

    def by_square_roots(self, safety: float) -> np.ndarray:
        """Square-root staffing, in which cheap pools get more of the safety staff."""
        wanted = np.ceil(self._own_load + safety * self._safety_weights * self.root_load)
        return np.clip(wanted, self.least, self.most).astype(int)

    def ample(self) -> np.ndarray:
        """So many that hardly anybody waits, even if each pool does all the work of its stations."""
        peak = np.array([self._whole_load[self.pool == place].max() for place in self.pool])
        return np.minimum(np.ceil(2 * peak + _AMPLE * np.sqrt(peak + 0.5)), self.most).astype(int)

    def nearest(self, entries: np.ndarray) -> np.ndarray:
        """For each period, the one of these entries that is nearest in time."""
        return entries[self._distances[entries].argmin(axis=0)]

    def near(self, periods: np.ndarray, within: float = 0.0) -> np.ndarray:
        """The entries `within` a share of the cycle of any marked period, and each pool's nearest."""
        marked = self._distances[:, periods].min(axis=1) <= within * self._cycle
        for place in np.unique(self.pool):
            marked[self.nearest(np.flatnonzero(self.pool == place))[periods]] = True
        return np.asarray(marked)

    @property
    def periods(self) -> np.ndarray:
        """The period that is nearest to each entry."""
        return self._distances.argmin(axis=1)

    def _distances_to(self, times: np.ndarray) -> np.ndarray:
        """By entry and time, round the clock. Within an entry it is negative, and least in the middle."""
        starts, lengths, repeats = (
            values[:, None] for values in (self._starts, self._lengths, self._repeats)
        )
        return np.abs((times - starts - lengths / 2 + repeats / 2) % repeats - repeats / 2) - lengths / 2

    def _batches(self, step: float) -> np.ndarray:
        traffic = self.operation.traffic
        reach = _REACH * (traffic.visits * traffic.mean_services).sum(axis=1).max() + 2 * step
        batches = np.zeros(len(self.pool), int)
        for place in np.unique(self.pool):
            own = np.flatnonzero(self.pool == place)
            stripes = int(np.clip(np.ceil(reach / np.median(self._lengths[own])), 3, _MOST_STRIPES))
            whole = (
                len(own) // stripes * stripes
            )  # the rest would be neighbours of the first, round the clock
            batches[own] = (
                batches.max() + 1 + np.r_[np.arange(whole) % stripes, stripes + np.arange(len(own) - whole)]
            )
        return batches

    def _load(self, shares: np.ndarray) -> np.ndarray:
        """Each entry's work at its busiest, if pools (rows) do these `shares` of the stations' work."""
        operation, traffic = self.operation, self.operation.traffic
        times = self._starts[:, None] + self._lengths[:, None] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        load = np.zeros(times.shape)
        for kind, own in zip(operation.classes, np.eye(len(operation.classes)), strict=True):
            work = (traffic.work(traffic.flows * own[:, None]) * shares).sum(axis=1) / traffic.copies
            rates = kind.arrivals.rates if isinstance(kind.arrivals, Renewal) else None
            load += work[self.pool, None] * (rates.at(times) / rates.mean if rates else 1)
        return np.asarray(load.max(axis=1))

    def _first_shares(self, even: np.ndarray) -> np.ndarray:
        """A station's work goes to the pools that do it at the least cost, but for a part that all share.

        That part grows with the root of the load, as does the gain from flexible servers.
        """
        traffic, pools = self.operation.traffic, self.operation.pools
        prices = np.array([[np.inf if pool.fixed else pool.cost] for pool in pools])
        costs = np.where(traffic.serving, prices * (traffic.work(traffic.flows) + 1e-300), np.inf)
        cheapest = traffic.serving & (costs == costs.min(axis=0))
        shared = np.minimum(_SHARED / np.sqrt(traffic.offered + 1e-300), 1)
        alone = np.where(traffic.serving, cheapest / np.maximum(cheapest.sum(axis=0), 1), 1)
        return np.asarray(shared * even + (1 - shared) * alone)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Where customers would all be lost without it, a pool keeps a server, as one station does."""
        operation, traffic = self.operation, self.operation.traffic
        alone = traffic.serving & (traffic.serving.sum(axis=0) == 1)
        alone[[place for place, pool in enumerate(operation.pools) if pool.held]] = True
        losing = (alone & traffic.losing.any(axis=0)).any(axis=1)[self.pool]
        pools = [operation.pools[place] for place in self.pool]
        constant = np.array([pool.own and not isinstance(pool.servers, Timetable) for pool in pools])
        rooms = [operation.stations[pool.stations[0]].capacity if pool.own else None for pool in pools]
        most = np.array([min(room or MAX_SERVERS, MAX_SERVERS) for room in rooms])
        return (constant | (losing & (self._whole_load > 0))).astype(int), most


def _spans(pool: Pool, cycle: float) -> np.ndarray:
    """A row for each entry: its start, its length, and the time after which it repeats."""
    if not isinstance(staff := pool.servers, Timetable):
        return np.array([[0.0, cycle, cycle]])
    return np.c_[staff.starts, staff.lengths, np.full(len(staff.starts), staff.cycle)]
