"""The cheapest service rate for a schedule, under a chance constraint (Sherzer et al., 2024, §8.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.schedule import Schedule
from queuecast.solving.transient import forecast_many


@dataclass(frozen=True)
class CapacityProblem:
    """Minimise `rate_cost` · μ + `holding_cost` · Σ E[N(t)], with P(N(t) ≥ `crowd`) ≤ `risk`.

    The times t are `step`, 2 · `step`, …, and μ rescales the schedule's service law.
    """

    schedule: Schedule
    rate_cost: float
    holding_cost: float
    crowd: int
    risk: float
    step: float = 1.0


@dataclass(frozen=True)
class CapacitySearch:
    """For each service rate, the cost, the highest chance of a crowd, and the forecast's expected SAE."""

    rates: np.ndarray
    costs: np.ndarray
    risks: np.ndarray
    errors: np.ndarray
    feasible: np.ndarray

    @property
    def best(self) -> int:
        """The place of the cheapest rate that meets the constraint."""
        if not self.feasible.any():
            raise QueuecastError(f"no service rate up to {self.rates.max():g} meets the chance constraint")
        return int(np.where(self.feasible, self.costs, np.inf).argmin())


def search_capacity(problem: CapacityProblem, rates: np.ndarray, **options: Any) -> CapacitySearch:
    """Try every rate. `options` are those of `forecast_many`."""
    base = problem.schedule
    schedules = [base.with_service(base.service.with_mean(1 / rate)) for rate in rates]
    paths = forecast_many(schedules, problem.step, **options)
    costs = problem.rate_cost * rates + problem.holding_cost * np.array([path.mean.sum() for path in paths])
    risks = np.array([path.pmf[:, problem.crowd :].sum(axis=1).max() for path in paths])
    return CapacitySearch(
        rates, costs, risks, np.array([path.error for path in paths]), risks <= problem.risk
    )
