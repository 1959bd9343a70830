"""The two models of a log: a queue in steady state, and a schedule of periods. Both draw customers."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.engines.simulation.estimates import relaxation
from queuecast.errors import QueuecastError
from queuecast.learning.logs.customers import LineCustomers
from queuecast.learning.logs.needs import Needs, Sample
from queuecast.learning.logs.periods import LogPeriods

MAX_LOAD = 0.995  # a bootstrap replicate beyond this load is taken at it
STABLE_LOAD = 0.9999
LARGEST_RESAMPLE = 40_000  # rows in a bootstrap replicate; the spread is then shrunk to the log's size
_WARM_UP = 10  # times the queue's memory


@dataclass(frozen=True)
class Change:
    """Arrivals are `demand` times as frequent, service is `speed` times as fast, and servers are added."""

    demand: float = 1.0
    speed: float = 1.0
    add_servers: int = 0


@dataclass(frozen=True, eq=False)
class SteadyModel:
    gaps: Sample
    needs: Needs
    servers: int

    @property
    def size(self) -> int:
        """The customers on which the model rests."""
        return len(self.gaps.values)

    @property
    def offered(self) -> float:
        """The servers that the work would keep busy."""
        reach_the_queue = 1 - self.needs.delay.lost.mean() if self.needs.delay else 1.0
        return float(reach_the_queue * self.needs.mean_work / self.gaps.mean)

    @property
    def load(self) -> float:
        return self.offered / self.servers

    @property
    def stable(self) -> bool:
        return self.load * self.needs.sure_share < STABLE_LOAD

    @property
    def memory(self) -> float:
        """Roughly the number of customers who pass while the queue forgets its state."""
        load = self.load * (self.needs.sure_share or 1)
        line = float(relaxation(min(load, STABLE_LOAD), self.gaps.scv + self.needs.service.scv))
        if self.needs.patience is not None and not self.needs.sure_share:
            line = min(line, 2 * self.needs.patience.exponential_mean / self.gaps.mean)
        return line + self.offered

    @property
    def resample_share(self) -> float:
        """Replicates are this share of a long log, so that short simulations can tell them apart."""
        return min(LARGEST_RESAMPLE / self.size, 1.0)

    def changed(self, change: Change) -> "SteadyModel":
        servers = int(changed_servers(np.array(self.servers), change.add_servers))
        return SteadyModel(self.gaps.scaled(1 / change.demand), self.needs.retimed(1 / change.speed), servers)

    def resampled(self, rng: np.random.Generator) -> tuple["SteadyModel", bool]:
        """The model of a resampled log, and whether it was overloaded and has been eased."""
        share, highest = self.resample_share, max(MAX_LOAD, self.load * self.needs.sure_share)
        model = SteadyModel(self.gaps.resampled(rng, share), self.needs.resampled(rng, share), self.servers)
        if (load := model.load * model.needs.sure_share) > highest:
            return replace(model, gaps=model.gaps.scaled(load / highest)), True
        return model, False

    def customers(self, rng: np.random.Generator, count: float) -> LineCustomers:
        """One run. Those of its warm-up are in period 1, and the rest in period 0."""
        warm_up = int(min(_WARM_UP * self.memory, count / 4))
        arrival = self.gaps.draw(rng, int(count) + warm_up).cumsum()
        period = (np.arange(len(arrival)) < warm_up).view(np.int8)
        return self.needs.of(arrival, period, np.array([0, arrival[-1] + 1]), rng)


@dataclass(frozen=True, eq=False)
class ScheduleModel:
    """Every period of the log, with its own rate and servers, and gamma gaps whose SCV is `gap_scv`.

    `counts` are the arrivals that were seen. The periods of one `pool` share what is known of their rates.
    """

    periods: LogPeriods
    rates: np.ndarray
    counts: np.ndarray
    pool: np.ndarray
    servers: np.ndarray
    gap_scv: float
    needs: Needs

    stable = True
    resample_share = 1.0
    memory = 0.0

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def loads(self) -> np.ndarray:
        return self.rates * self.needs.service.mean / np.maximum(self.servers, 1e-9)

    @property
    def load(self) -> float:
        server_time = (self.servers * self.periods.lengths)[self.periods.open].sum()
        return float(self.rates @ self.periods.lengths * self.needs.service.mean / server_time)

    def changed(self, change: Change) -> "ScheduleModel":
        servers = changed_servers(self.servers, change.add_servers)
        needs = self.needs.retimed(1 / change.speed)
        return replace(self, rates=self.rates * change.demand, servers=servers, needs=needs)

    def resampled(self, rng: np.random.Generator) -> tuple["ScheduleModel", bool]:
        shape = np.maximum(np.bincount(self.pool, self.counts), 1) / max(self.gap_scv, 0.01)
        rates = self.rates * (rng.gamma(shape) / shape)[self.pool]
        return replace(self, rates=rates, needs=self.needs.resampled(rng, 1.0)), False

    def customers(self, rng: np.random.Generator, count: float) -> LineCustomers:
        """About so many, in whole runs through the periods."""
        expected = np.r_[self.rates * self.periods.lengths, 0.0]  # nobody arrives in the pause after a run
        runs = max(round(count / max(expected.sum(), len(expected) / 4)), 1)
        work = (2 * expected.sum() + 20) * self.needs.service.mean + self.needs.service.values.max()
        edges = np.r_[0.0, np.tile(np.r_[self.periods.lengths, work], runs).cumsum()]
        due = np.r_[0.0, np.tile(expected, runs).cumsum()]
        points = self._renewals(rng, due[-1])
        counts = np.diff(np.searchsorted(points, due))
        period = np.repeat(np.tile(np.arange(len(expected), dtype=np.int32), runs), counts)
        return self.needs.of(np.interp(points, due, edges), period, edges, rng)

    def _renewals(self, rng: np.random.Generator, until: float) -> np.ndarray:
        """The points before `until` of a renewal process of rate 1."""
        count = int(until + 8 * np.sqrt(self.gap_scv * until) + 8 * self.gap_scv + 8)
        if self.gap_scv == 1:
            gaps = rng.standard_exponential(count)
        else:
            gaps = rng.gamma(1 / self.gap_scv, self.gap_scv, count)
            gaps[0] *= rng.random()
        points = gaps.cumsum()
        return points[: np.searchsorted(points, until)]


Model = SteadyModel | ScheduleModel


def changed_servers(servers: np.ndarray, added: int) -> np.ndarray:
    """Where there were any, one always remains."""
    if servers.max() + added < 1:
        raise QueuecastError(f"there are {servers.max()} server(s), so {-added} cannot go")
    return np.where(servers > 0, np.maximum(servers + added, 1), 0)
