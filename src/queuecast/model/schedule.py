"""A queue whose arrivals and servers change from period to period."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError, finite_array, positive, whole
from queuecast.limits import MAX_SERVERS
from queuecast.model.arrivals import Renewal
from queuecast.model.operation import OneLine, Operation, one_line
from queuecast.model.schedule_service import ScaledService, pooled_service
from queuecast.model.timetable import Timetable

MAX_PERIODS = 10_000
MAX_HORIZON = 10**7  # in mean service times
MAX_ARRIVALS = 10**7  # expected over the horizon
MAX_BACKLOG = 100_000
MAX_CAPACITY = 1_000_000
MAX_TIMES = 20_000
MAX_CELLS = 20_000_000  # report times by states
POISSON = "exponential(mean=1)"
TIE = 1e-9  # times that differ by this share of themselves are one instant


class Schedule(OneLine):
    """Periods of renewal arrivals at one first-come first-served line.

    `periods` lists (duration, law of the time between arrivals); the law None means no arrivals. The arrival
    process starts afresh with each period, so unless it is Poisson its expected count is not duration over
    mean: use `from_rates` to get given counts.

    `servers` is one number, or one for each period. When it falls, idle servers leave first and the rest as
    they finish the customer in hand. `initial` is the number of customers at time 0, or the probabilities of
    0, 1, 2, … customers; they start service afresh. With `patience`, a customer leaves unserved once the wait
    exceeds a draw from that law. All laws and durations share one time unit, any you like.

    `service` is one law, or a list with one for each period, which holds for those who arrive in it.
    `capacity` is the most customers present, those in service included; one who finds no room is lost. A
    `cyclic` schedule repeats for ever, as round-the-clock work does, and is answered for the settled cycle.
    """

    def __init__(
        self,
        periods: Iterable[tuple[float, object]],
        service: object,
        servers: ArrayLike = 1,
        initial: ArrayLike = 0,
        patience: object = None,
        *,
        capacity: int | None = None,
        cyclic: bool = False,
    ) -> None:
        durations, laws = _split(periods)
        rates = [0.0 if law is None else 1 / law.mean for law in laws]
        gaps = [law or as_distribution(POISSON) for law in laws]
        self._define(durations, rates, gaps, True, service, servers, initial, patience, capacity, cyclic)

    @classmethod
    def from_rates(
        cls,
        durations: ArrayLike,
        rates: ArrayLike,
        service: object,
        servers: ArrayLike = 1,
        initial: ArrayLike = 0,
        patience: object = None,
        gaps: object = POISSON,
        *,
        capacity: int | None = None,
        cyclic: bool = False,
    ) -> Schedule:
        """The schedule with rate × duration expected arrivals in each period. One duration may serve all.

        Arrivals are one stationary renewal process, run on a clock that ticks at the current rate. `gaps` is
        the shape of its inter-arrival law; the mean of that law does not matter.
        """
        values = finite_array(rates, "the arrival rates", 1)
        lengths = [durations] * len(values) if isinstance(durations, Real) else durations
        laws = [as_distribution(gaps)] * len(values)
        return assemble(lengths, values, laws, False, service, servers, initial, patience, capacity, cyclic)

    def _define(
        self,
        durations: Any,
        rates: ArrayLike,
        gaps: Sequence[Distribution],
        restarts: bool,
        service: object,
        servers: ArrayLike,
        initial: ArrayLike,
        patience: object,
        capacity: int | None,
        cyclic: bool,
    ) -> None:
        self.durations = finite_array(durations, "the durations", 1)
        self.rates = finite_array(rates, "the arrival rates", 1)
        _check_periods(self.durations, self.rates)
        self.gaps = tuple(gaps)  # each period's inter-arrival law, up to scale
        self.restarts = restarts
        self.servers = _staff(servers, len(self.durations))
        self.initial = _start(initial)
        self.patience = None if patience is None else as_distribution(patience)
        self.capacity = None if capacity is None else whole(capacity, "the capacity", 1, MAX_CAPACITY)
        self.cyclic = bool(cyclic)
        self._check_start()
        with np.errstate(over="ignore"):
            self._set_service(service)
            self.edges = np.r_[0.0, self.durations.cumsum()]
            self.horizon = float(self.edges[-1])
            self._check_size()

    def _set_service(self, service: object) -> None:
        """`services` has each period's law up to scale, and `service` is the law over all customers."""
        periods = len(self.rates)
        if isinstance(service, ScaledService):
            self.services, self.service_means = (as_distribution(service.shape),) * periods, service.means
        elif isinstance(service, list | tuple):
            self.services = tuple(map(as_distribution, service))
            self.service_means = np.array([law.mean for law in self.services])
        else:
            self.service = as_distribution(service)
            self.services, self.service_means = (self.service,) * periods, np.full(periods, self.service.mean)
            return
        if len(self.service_means) != periods:
            raise QueuecastError(f"there are {periods} periods but {len(self.service_means)} service times")
        self.service = pooled_service(self.services, self.service_means, self.rates * self.durations)

    def _check_start(self) -> None:
        most = len(self.initial) - 1
        if self.cyclic and most:
            raise QueuecastError("a cyclic schedule begins with what its end leaves, so it takes no initial")
        if self.capacity and most > self.capacity:
            raise QueuecastError(f"{most:,} initial customers do not fit in a capacity of {self.capacity:,}")

    def _check_size(self) -> None:
        if not self.horizon / self.service.mean <= MAX_HORIZON:
            raise QueuecastError(
                f"the horizon is {self.horizon / self.service.mean:.3g} mean service times, and the limit is "
                f"{MAX_HORIZON:,}: are the durations and the service law in one time unit?"
            )
        if not self.arrivals_bound <= MAX_ARRIVALS:
            raise QueuecastError(
                f"the schedule can bring {self.arrivals_bound:.3g} arrivals on average, and the limit is "
                f"{MAX_ARRIVALS:,}"
            )

    def _as_parts(self) -> Operation:
        renewed = self.restarts and not all(law.is_exponential for law in self.gaps)
        if renewed or self.service_varies or len(self.initial) > 1 or not self.rates.any():
            raise QueuecastError(
                "only `forecast` takes a schedule with initial customers, with no arrivals, or with laws "
                "of gaps or of service for each period"
            )
        starts, cycle = tuple(self.edges[:-1]), self.horizon if self.cyclic else math.inf
        rates, servers = (Timetable(starts, tuple(values), cycle) for values in (self.rates, self.servers))
        arrivals = Renewal(self.gaps[0].with_mean(1 / rates.mean), rates)
        return one_line(arrivals, self.service, servers, self.patience, self.capacity)

    @property
    def arrivals_bound(self) -> float:
        """Lorden's bound on the expected number of arrivals: a fresh start adds at most the law's SCV."""
        laws = self.gaps if self.restarts else self.gaps[:1]
        return float(self.rates @ self.durations) + sum(law.scv for law in laws)

    @property
    def offered(self) -> np.ndarray:
        """The work that arrives in each period, in servers kept busy."""
        return self.rates * self.service_means

    @property
    def load(self) -> float:
        """All the work that arrives, over what the servers can do."""
        return float(self.offered @ self.durations / (self.servers @ self.durations))

    @property
    def grows_for_ever(self) -> bool:
        return self.cyclic and not self.patience and not self.capacity and self.load >= 1

    @property
    def service_varies(self) -> bool:
        return len(set(self.services)) > 1 or bool(np.ptp(self.service_means) > 0)

    @property
    def simulation_only(self) -> list[str]:
        """What this schedule has that only the simulator can take."""
        features = {
            "a service time for each period": self.service_varies,
            "a cycle that repeats": self.cyclic,
            "a capacity": self.capacity is not None,
        }
        return [name for name, present in features.items() if present]

    def with_servers(self, servers: ArrayLike) -> Schedule:
        changed = self._copy()
        changed.servers = _staff(servers, len(self.durations))
        return changed

    def with_initial(self, initial: ArrayLike) -> Schedule:
        changed = self._copy()
        changed.initial = _start(initial)
        changed._check_start()
        return changed

    def with_service(self, service: object) -> Schedule:
        changed = self._copy()
        changed._set_service(service)
        changed._check_size()
        return changed

    def report_times(self, step: float | None) -> np.ndarray:
        """step, 2·step, … and the horizon. The default gives 48 to 1,000 times, on period ends if it can."""
        if step is None:
            shortest = float(self.durations.min())
            step = max(shortest / math.ceil(48 * shortest / self.horizon - TIE), self.horizon / 1000)
        count = self.horizon / positive(step, "the step") * (1 - TIE)
        if count > MAX_TIMES:
            raise QueuecastError(
                f"a step of {step:g} gives {count:.3g} report times, and the limit is {MAX_TIMES:,}"
            )
        return np.r_[step * np.arange(1, math.ceil(count)), self.horizon]

    def period_at(self, times: np.ndarray) -> np.ndarray:
        """The period that holds each time; a period's end belongs to it."""
        return np.searchsorted(self.edges[1:-1] * (1 + TIE), times)

    def fit_warnings(self) -> list[str]:
        """A warning for each role whose law is known only by its moments, for engines that need laws."""
        roles = {"inter-arrival": self.gaps, "service": self.services, "patience": [self.patience]}
        partial = {role: [law for law in laws if isinstance(law, Moments)] for role, laws in roles.items()}
        return [laws[0].fit_warning(role) for role, laws in partial.items() if laws]

    def __repr__(self) -> str:
        low, high = self.servers.min(), self.servers.max()
        servers = f"{low}" if low == high else f"{low} to {high}"
        return (
            f"Schedule({len(self.rates)} periods to time {self.horizon:g}, {self.service}, {servers} servers)"
        )


def assemble(
    durations: Any,
    rates: ArrayLike,
    gaps: Sequence[Distribution],
    restarts: bool,
    service: object,
    servers: ArrayLike = 1,
    initial: ArrayLike = 0,
    patience: object = None,
    capacity: int | None = None,
    cyclic: bool = False,
) -> Schedule:
    """A schedule whose laws `gaps` count only by their shape, so periods can share their tables."""
    schedule = Schedule.__new__(Schedule)
    schedule._define(durations, rates, gaps, restarts, service, servers, initial, patience, capacity, cyclic)
    return schedule


def checked_schedule(schedule: object) -> Schedule:
    if not isinstance(schedule, Schedule):
        raise QueuecastError(f"this takes a qc.Schedule, not {reprlib.repr(schedule)}")
    return schedule


def too_many_cells(times: int) -> QueuecastError:
    return QueuecastError(
        f"the queue grows past {MAX_CELLS // times:,} customers, more than a forecast at {times:,} times can "
        "hold: take a longer step, and check that arrivals and service share one time unit"
    )


def _split(periods: Any) -> tuple[list[float], list[Distribution | None]]:
    if isinstance(periods, str) or not isinstance(periods, Iterable):
        raise QueuecastError(f"periods must be a list of (duration, law) pairs, not {reprlib.repr(periods)}")
    durations: list[float] = []
    laws: list[Distribution | None] = []
    for number, period in enumerate(periods, 1):
        if number > MAX_PERIODS:
            raise QueuecastError(f"a schedule may have at most {MAX_PERIODS:,} periods")
        if not isinstance(period, list | tuple | np.ndarray) or len(period) != 2:
            raise QueuecastError(
                f"period {number} must be a (duration, law) pair, not {reprlib.repr(period)}"
            )
        durations.append(positive(period[0], f"the duration of period {number}"))
        laws.append(None if period[1] is None else as_distribution(period[1]))
    return durations, laws


def _check_periods(durations: np.ndarray, rates: np.ndarray) -> None:
    if not 1 <= len(durations) <= MAX_PERIODS:
        raise QueuecastError(f"a schedule needs 1 to {MAX_PERIODS:,} periods, not {len(durations):,}")
    if len(rates) != len(durations):
        raise QueuecastError(f"there are {len(durations)} durations but {len(rates)} arrival rates")
    if durations.min() <= 0:
        raise QueuecastError(f"the duration of period {durations.argmin() + 1} must be positive")
    if durations.min() < 10 * TIE * durations.max():
        raise QueuecastError(f"period {durations.argmin() + 1} is under 1e-8 of the longest one's duration")
    if rates.min() < 0:
        raise QueuecastError(f"the arrival rate of period {rates.argmin() + 1} is negative")


def _staff(servers: Any, periods: int) -> np.ndarray:
    if isinstance(servers, str) or not isinstance(servers, Iterable):
        return np.full(periods, whole(servers, "servers", 1, MAX_SERVERS))
    counts = [whole(count, f"servers in period {i}", 0, MAX_SERVERS) for i, count in enumerate(servers, 1)]
    if len(counts) != periods:
        raise QueuecastError(f"there are {periods} periods but {len(counts)} numbers of servers")
    if not any(counts):
        raise QueuecastError("no period has any servers")
    return np.array(counts)


def _start(initial: Any) -> np.ndarray:
    if isinstance(initial, str) or not isinstance(initial, Iterable):
        count = whole(initial, "the initial number of customers", 0, MAX_BACKLOG)
        return np.eye(1, count + 1, count)[0]
    pmf = finite_array(initial, "the initial probabilities", 1)
    if not 1 <= len(pmf) <= MAX_BACKLOG + 1:
        raise QueuecastError(f"give 1 to {MAX_BACKLOG + 1:,} initial probabilities, not {len(pmf):,}")
    if pmf.min() < 0 or pmf.max() > 1.001 or abs(pmf.sum() - 1) > 1e-3:
        raise QueuecastError(
            f"the initial probabilities must be at least 0 and sum to 1, not {reprlib.repr(pmf.tolist())}"
        )
    return np.trim_zeros(pmf, "b") / pmf.sum()
