"""What a model's customers bring: service, patience and delay, for all alike or class by class."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.learning.logs.customers import LOST, LineCustomers
from queuecast.learning.logs.delay import Delay
from queuecast.learning.logs.patience import Patience


@dataclass(frozen=True, eq=False)
class Sample:
    """Observed times, each as likely as any other. Those that stand for a `given` law are not in doubt."""

    values: np.ndarray
    given: bool = False

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean())

    @cached_property
    def scv(self) -> float:
        return float(self.values.var() / self.mean**2)

    @cached_property
    def law(self) -> Distribution:
        return Empirical(*Empirical(self.values).cells())

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.values[rng.integers(len(self.values), size=count)]

    def scaled(self, factor: float) -> "Sample":
        return self if factor == 1 else Sample(self.values * factor, self.given)

    def resampled(self, rng: np.random.Generator, share: float) -> "Sample":
        if self.given:
            return self
        values = self.draw(rng, max(round(len(self.values) * share), 1))
        return Sample(values) if values.any() else self


@dataclass(frozen=True, eq=False)
class Classes:
    """Each class has its own `needs`, its rank (0 goes first), and its count of `arrivals` in the log.

    In a schedule, `by_period` holds each period's shares of the classes.
    """

    needs: list["Needs"]
    ranks: np.ndarray
    arrivals: np.ndarray
    by_period: np.ndarray | None = None

    def resampled(self, rng: np.random.Generator, share: float) -> "Classes":
        counts = np.maximum(share * self.arrivals, 1e-9)
        factors = (rng.gamma(counts) + 1e-9) / counts  # each class's resampled count over its own
        factors /= np.average(factors, weights=counts)
        needs = [own.resampled(rng, share * factor) for own, factor in zip(self.needs, factors, strict=True)]
        by_period = None if self.by_period is None else self.by_period * factors
        return Classes(needs, self.ranks, self.arrivals * factors, by_period)

    def draw(self, period: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The class of a customer who arrives in each of these periods."""
        if self.by_period is None:
            return rng.choice(len(self.ranks), len(period), p=self.arrivals / self.arrivals.sum())
        bounds, kind = self.by_period.cumsum(axis=1), np.zeros(len(period), int)
        draws = rng.random(len(period)) * bounds[period, -1]
        for bound in bounds.T[:-1]:
            kind += draws >= bound[period]
        return kind

    @property
    def work(self) -> np.ndarray:
        """Each class's service time for one arrival of any class."""
        return self.arrivals / self.arrivals.sum() * [own.service.mean for own in self.needs]


@dataclass(frozen=True, eq=False)
class Needs:
    """With `classes`, customers are drawn from those, and the rest describes them all together."""

    service: Sample
    patience: Patience | None = None
    delay: Delay | None = None
    classes: Classes | None = None

    @property
    def mean_work(self) -> float:
        """The mean service time of all who arrive, served or not."""
        return self.service.mean if self.classes is None else float(self.classes.work.sum())

    @property
    def sure_share(self) -> float:
        """The share of work that stays in any line: of the classes that never give up, and those above."""
        if self.classes is None:
            return float(self.patience is None)
        ranks, patient = self.classes.ranks, np.array([own.patience is None for own in self.classes.needs])
        sure = patient | (ranks < ranks[patient].max(initial=0))
        return float(self.classes.work[sure].sum() / self.mean_work)

    def retimed(self, factor: float = 1.0, longer: float = 0.0) -> "Needs":
        """With each service multiplied by `factor`, and then `longer`."""
        if factor == 1 and not longer:
            return self
        service, classes = Sample(self.service.values * factor + longer, self.service.given), self.classes
        if classes is not None:
            classes = replace(classes, needs=[own.retimed(factor, longer) for own in classes.needs])
        return replace(self, service=service, classes=classes)

    def resampled(self, rng: np.random.Generator, share: float) -> "Needs":
        if self.classes is not None:
            return replace(self, classes=self.classes.resampled(rng, share))
        delay = self.delay and self.delay.resampled(rng, max(round(len(self.delay.times) * share), 1))
        return Needs(
            self.service.resampled(rng, share), self.patience and self.patience.resampled(rng, share), delay
        )

    def of(
        self,
        arrival: np.ndarray,
        period: np.ndarray,
        edges: np.ndarray,
        rng: np.random.Generator,
        kind: np.ndarray | None = None,
    ) -> LineCustomers:
        """Customers who arrive at these times. Their classes are drawn too, unless `kind` gives them."""
        if self.classes is None:
            return LineCustomers(arrival, *self._draw(rng, len(arrival)), period, edges)
        kind = self.classes.draw(period, rng) if kind is None else kind
        service, patience, delay = np.zeros((3, len(kind)))
        for number, own in enumerate(self.classes.needs):
            rows = np.flatnonzero(kind == number)
            service[rows], limits, times = own._draw(rng, len(rows))
            patience[rows] = np.inf if limits is None else limits
            delay[rows] = 0.0 if times is None else times
        optional = None if np.isinf(patience).all() else patience, None if self.delay is None else delay
        return LineCustomers(arrival, service, *optional, period, edges, kind, self.classes.ranks)

    def _draw(
        self, rng: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """Services, patience and delays."""
        patience = None if self.patience is None else self.patience.outlasting(np.zeros(count), rng)
        delay = self.delay and self.delay.resampled(rng, count)
        if delay and delay.lost.any():
            patience = np.where(delay.lost, LOST, np.inf if patience is None else patience)
        return self.service.draw(rng, count), patience, None if delay is None else delay.times
