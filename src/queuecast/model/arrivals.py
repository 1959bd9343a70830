"""The ways in which a class arrives. Each has a mean `rate`, and the `laws` that it draws from."""

import math
from dataclasses import dataclass

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.model.timetable import Timetable


@dataclass(frozen=True)
class Renewal:
    """Independent `gaps` between customers, or between groups of `batch_size`.

    With a timetable of `rates`, the gaps pass on a clock that runs at the present rate over the mean one.
    """

    gaps: Distribution
    rates: Timetable | None = None
    batch_size: Distribution | None = None

    @property
    def rate(self) -> float:
        return (self.batch_size.mean if self.batch_size else 1.0) / self.gaps.mean

    @property
    def laws(self) -> tuple[Distribution, ...]:
        return (self.gaps,)

    @property
    def is_poisson(self) -> bool:
        return self.gaps.is_exponential and self.rates is None and self.batch_size is None

    @property
    def dispersion(self) -> float:
        """The variance over the mean of the number who arrive in a long time."""
        batch = self.batch_size
        return self.gaps.scv if batch is None else batch.mean * (self.gaps.scv + batch.scv)


@dataclass(frozen=True)
class Modulated:
    """A Markov-modulated Poisson process, which has each of its `rates` in turn for one of its `stays`.

    `gaps` is the exponential law of the mean rate.
    """

    gaps: Distribution
    rates: tuple[float, ...]
    stays: tuple[Distribution, ...]

    @property
    def rate(self) -> float:
        return 1 / self.gaps.mean

    @property
    def laws(self) -> tuple[Distribution, ...]:
        return self.gaps, *self.stays

    @property
    def dispersion(self) -> float:
        stays = np.array([law.mean for law in self.stays])
        return float(
            1 + np.square((np.array(self.rates) - self.rate) * stays).sum() / stays.sum() / self.rate
        )


@dataclass(frozen=True, eq=False)
class Visits:
    """The recorded visits of given customers. Customer i makes those from `firsts[i]` to `firsts[i + 1]`.

    Each comes after a `lead` time. Rank 0 goes first.
    """

    firsts: np.ndarray
    station: np.ndarray
    rank: np.ndarray
    lead: np.ndarray
    work: np.ndarray
    patience: np.ndarray


@dataclass(frozen=True, eq=False)
class Booked:
    """Arrivals at given `times`, in order, which repeat after `length`: a trace, or appointments.

    `on_clock` says that the times count from midnight, or from Monday's. Appointments may be missed, or kept
    `early` or `late`, and work after the `session_ends` is overtime. With `visits`, nothing is drawn.
    """

    times: np.ndarray
    length: float = math.inf
    on_clock: bool = False
    no_show: float = 0.0
    early: Distribution | None = None
    late: Distribution | None = None
    session_ends: np.ndarray | None = None
    visits: Visits | None = None
    dispersion = 1.0

    @property
    def rate(self) -> float:
        return len(self.times) * (1 - self.no_show) / self.length

    @property
    def laws(self) -> tuple[Distribution, ...]:
        return tuple(law for law in (self.early, self.late) if law)


@dataclass(frozen=True)
class Population:
    """So many customers in all, each of whom comes back after a time `away`."""

    size: int
    away: Distribution
    dispersion = 1.0

    @property
    def laws(self) -> tuple[Distribution, ...]:
        return (self.away,)


Arrivals = Renewal | Modulated | Booked | Population
