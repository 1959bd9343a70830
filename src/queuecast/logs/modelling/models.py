"""The two models of a log: a queue in steady state, and a schedule of periods. Both are simulated."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.errors import QueuecastError
from queuecast.logs.modelling.patience import Patience
from queuecast.logs.modelling.periods import Periods
from queuecast.results.forecast import PeriodWaits
from queuecast.simulation.estimates import relaxation
from queuecast.simulation.stationary import simulate
from queuecast.simulation.transient import replication_work, simulate_schedule
from queuecast.systems.queue import Queue
from queuecast.systems.schedule import Schedule

MAX_LOAD = 0.995  # a bootstrap replicate beyond this load is taken at it
LARGEST_RESAMPLE = 40_000


@dataclass(frozen=True)
class Change:
    """Arrivals are `demand` times as frequent, service is `speed` times as fast, and servers are added."""

    demand: float = 1.0
    speed: float = 1.0
    add_servers: int = 0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one simulation gave. `noise` is its sampling variance as a share of that of the log itself."""

    mean_wait: float
    p_wait: float
    p_abandon: float
    wait_90: float
    utilisation: float
    noise: float = 0.0
    by_period: PeriodWaits | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """`size` observations, held as at most 1,024 weighted atoms."""

    law: Empirical
    size: int

    @classmethod
    def of(cls, values: np.ndarray) -> "Sample":
        return cls(Empirical(*Empirical(values).cells()), len(values))

    def scaled(self, factor: float) -> "Sample":
        return Sample(Empirical(self.law.values * factor, self.law.probabilities), self.size)

    def resampled(self, rng: np.random.Generator, share: float = 1.0) -> Distribution:
        weights = rng.multinomial(max(round(self.size * share), 1), self.law.probabilities)
        return Empirical(self.law.values, weights) if weights @ self.law.values > 0 else self.law


@dataclass(frozen=True, eq=False)
class SteadyModel:
    gaps: Sample
    service: Sample
    servers: int
    patience: Patience | None

    replicates = 119

    @property
    def load(self) -> float:
        return self.service.law.mean / self.gaps.law.mean / self.servers

    @property
    def stable(self) -> bool:
        return self.patience is not None or self.load < 0.9999

    @property
    def memory(self) -> float:
        """Roughly the number of customers who pass while the queue forgets its state."""
        line = float(relaxation(min(self.load, 0.9999), self.gaps.law.scv + self.service.law.scv))
        if self.patience is not None:
            line = min(line, 2 * self.patience.exponential_mean / self.gaps.law.mean)
        return line + self.servers * self.load

    @property
    def resample_share(self) -> float:
        """Replicates are this share of a long log, so that short simulations can tell them apart."""
        return min(LARGEST_RESAMPLE / self.gaps.size, 1.0)

    def changed(self, change: Change) -> "SteadyModel":
        if self.servers + change.add_servers < 1:
            raise QueuecastError(f"there are {self.servers} server(s), so {-change.add_servers} cannot go")
        gaps, service = self.gaps.scaled(1 / change.demand), self.service.scaled(1 / change.speed)
        return SteadyModel(gaps, service, self.servers + change.add_servers, self.patience)

    def run(self, rng: np.random.Generator) -> Outcome:
        customers = self._affordable(np.clip(max(20 * self.gaps.size, 2000 * self.memory), 2e6, 2e7))
        queue = Queue(self.gaps.law, self.service.law, self.servers, self.patience and self.patience.law())
        result = simulate(queue, customers, int(rng.integers(2**63)))
        figures = result.mean_wait, result.p_wait, result.p_abandon, result.wait_quantile(0.9)
        return Outcome(*figures, min(self.load * (1 - result.p_abandon), 1), self.gaps.size / customers)

    def replicate(self, rng: np.random.Generator) -> tuple[float, float, bool]:
        """The mean wait and abandonment of a resampled log's model, and whether that model was overloaded."""
        share = self.resample_share
        gaps, service = self.gaps.resampled(rng, share), self.service.resampled(rng, share)
        load = service.mean / gaps.mean / self.servers
        overloaded = self.patience is None and load > max(MAX_LOAD, self.load)
        if overloaded:
            gaps = gaps.scaled(load / max(MAX_LOAD, self.load))
        memory = (
            float(relaxation(min(load, MAX_LOAD), gaps.scv + service.scv)) if self.patience is None else 0
        )
        customers = self._affordable(np.clip(max(10 * share * self.gaps.size, 200 * memory), 4e4, 4e5))
        queue = Queue(gaps, service, self.servers, self.patience and self.patience.law(rng, share))
        result = simulate(queue, customers, int(rng.integers(2**63)))
        return result.mean_wait, result.p_abandon, overloaded

    def _affordable(self, customers: float) -> int:
        return int(customers / max(self.servers / 200, 1))


@dataclass(frozen=True, eq=False)
class ScheduleModel:
    """Every period of the log, with its own rate and servers. `counts` are the arrivals that were seen."""

    periods: Periods
    rates: np.ndarray
    counts: np.ndarray
    servers: np.ndarray
    gaps: Distribution
    service: Sample
    patience: Patience | None

    stable = True
    resample_share = 1.0

    @property
    def replicates(self) -> int:
        return 79 if len(self.rates) <= 1500 and self.counts.sum() < 300_000 else 39

    @property
    def loads(self) -> np.ndarray:
        return self.rates * self.service.law.mean / self.servers

    @property
    def load(self) -> float:
        server_time = (self.servers * self.periods.lengths)[self.periods.open].sum()
        return float(self.rates @ self.periods.lengths * self.service.law.mean / server_time)

    def changed(self, change: Change) -> "ScheduleModel":
        if self.servers.max() + change.add_servers < 1:
            raise QueuecastError(
                f"there are {self.servers.max()} server(s), so {-change.add_servers} cannot go"
            )
        servers, service = (
            np.maximum(self.servers + change.add_servers, 1),
            self.service.scaled(1 / change.speed),
        )
        return replace(self, rates=self.rates * change.demand, servers=servers, service=service)

    def waits(self, seed: object, customers: float, rng: np.random.Generator | None = None) -> PeriodWaits:
        """Simulate about so many customers, in whole replications. With `rng` the estimates are resampled."""
        rates, service = self.rates, self.service.law if rng is None else self.service.resampled(rng)
        if rng is not None:
            shape = np.maximum(self.counts, 1) / max(self.gaps.scv, 0.01)
            rates = rates * rng.gamma(shape) / shape
        lengths, is_open = self.periods.lengths, self.periods.open
        # A long closure is shortened: it need only let the queue empty.
        lengths = np.where(is_open, lengths, np.minimum(lengths, 1000 * service.mean))
        patience = self.patience and self.patience.law(rng)
        schedule = Schedule.from_rates(lengths, rates, service, self.servers, 0, patience, self.gaps)
        replications = max(int(customers / replication_work(schedule)), 2)
        waits = simulate_schedule(schedule, schedule.horizon, replications, seed).waits
        assert waits is not None
        return waits

    def run(self, rng: np.random.Generator) -> Outcome:
        waits = self.waits(rng, max(4e6, 20 * self.counts.sum()))
        mean, p_wait, p_abandon = map(waits.overall, (waits.mean_wait, waits.p_wait, waits.p_abandon))
        low, high = 0.0, 10 * mean if p_wait > 0.1 else 0.0  # by Markov's inequality
        while high - low > 0.01 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if waits.overall(waits.p_wait_over(middle)) > 0.1 else (low, middle)
        return Outcome(mean, p_wait, p_abandon, high, min(self.load * (1 - p_abandon), 1), by_period=waits)

    def replicate(self, rng: np.random.Generator) -> tuple[float, float, bool]:
        waits = self.waits(rng, np.clip(12 * self.counts.sum(), 4e4, 1e6), rng)
        return waits.overall(waits.mean_wait), waits.overall(waits.p_abandon), False


Model = SteadyModel | ScheduleModel
