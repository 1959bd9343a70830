"""The evaluator for any model, which takes a formula if one applies and otherwise the event simulator."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queuecast.engines.engine import Request
from queuecast.model.arrivals import Renewal
from queuecast.model.operation import Operation, Unstable
from queuecast.model.periods import Periods
from queuecast.model.timetable import DAY
from queuecast.results.network import NetworkResult
from queuecast.solving.choice import answer
from queuecast.staffing.evaluator import Evaluator, missed
from queuecast.staffing.networks.candidates import Candidates
from queuecast.staffing.networks.targets import NetworkTarget
from queuecast.units import unit_seconds

UNSTABLE = 30.0  # the ratio of every figure to its limit where a line grows without end, and the most of any
_STRAGGLERS = 0.01  # of a usual period's customers; so few after closing time are not staffed for


class ModelEvaluator(Evaluator):
    """A simulation has about so many `visits`. The limits of all the targets are taken in a row.

    A target holds in each *group* of periods: every period alone, or with `over_day` those of each day.
    """

    def __init__(
        self,
        candidates: Candidates,
        targets: list[NetworkTarget],
        periods: Periods,
        over_day: bool,
        request: Request,
        visits: int,
    ) -> None:
        super().__init__(targets, self._solved, kept=2)
        self.candidates, self.periods, self._request, self._visits = candidates, periods, request, visits
        self._like = candidates.staffed(candidates.by_square_roots(2))
        self._limits = [limit for goal in targets for limit in goal.target.limits()]
        self._lengths = np.diff(np.r_[0.0, periods.ends]) if periods.labels else np.ones(1)
        starts = (self._lengths.cumsum() - self._lengths) * unit_seconds(candidates.operation.unit or "s")
        self.groups = np.unique((starts + 0.5) // DAY if over_day else starts, return_inverse=True)[1]
        self.has_groups = self.groups.max() + 1 < len(self.groups)
        self._closed = _without_new_customers(candidates.operation, np.r_[0.0, self._lengths.cumsum()])
        self._measure = cache(self._measured)  # a result is large, and its ratios are not

    def solve(self, operation: Operation) -> NetworkResult:
        from queuecast.engines.simulation.events.runs import simulate_operations  # numba is slow to import
        from queuecast.engines.simulation.stationary import Effort

        request, traffic = self._request, operation.traffic
        customers = round(self._visits * traffic.rates.sum() / traffic.flows.sum())
        by_formula = Request(request.method, request.seed, customers=customers, periods=self.periods)
        effort = Effort(self._visits, math.inf, math.inf)
        (result,) = answer([operation], by_formula, simulating=False)
        return result or simulate_operations([operation], self.periods, effort, request.seed, self._like)[0]

    def _solved(self, servers: np.ndarray) -> NetworkResult | None:
        """None if a line grows without end, or if a station where customers come has no server at all."""
        operation = self.candidates.staffed(servers)
        if (operation.traffic.servers[operation.traffic.reached.any(axis=0)] == 0).any():
            return None
        return self.solve(operation)

    def by_period(self, servers: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """By limit and period: the ratios, and the weights with which they make up those of their group."""
        return self._measure(tuple(np.ravel(servers).tolist()))[:2]

    def ratios(self, servers: ArrayLike) -> np.ndarray:
        """By limit and group."""
        return self._measure(tuple(np.ravel(servers).tolist()))[2]

    def misses(self, servers: ArrayLike) -> np.ndarray:
        return missed(self.ratios(servers))[self.groups]

    def is_stable(self, servers: np.ndarray) -> bool:
        return bool(self.ratios(servers).min() < UNSTABLE)

    def in_groups(self, values: np.ndarray) -> np.ndarray:
        """Sums over the last axis, which is by period."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.groups, prepend=-1)), axis=-1)

    def _measured(self, servers: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        try:  # an exact result simulates only when a share is asked of it, so that too may fail
            if (result := self.answer(servers)) is not None:
                return self._ratios_of(result)
        except Unstable:
            pass
        ratios = np.full((len(self._limits), len(self.groups)), UNSTABLE)
        return ratios, np.ones_like(ratios), ratios[:, : self.groups.max() + 1]

    def _ratios_of(self, result: NetworkResult) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        ratios, weights, overall = [], [], []
        for goal in self.target:
            whole = goal.part(result)
            parts = list(whole.periods.values()) or [whole]
            overall += list(goal.target.ratios(whole))
            ratios += list(np.transpose([goal.target.ratios(part) for part in parts]))
            weights += [[_weight(limit, part) for part in parts] for limit in goal.target.limits()]
        by_period, amounts = np.minimum(ratios, UNSTABLE), np.array(weights) * self._lengths
        shares = amounts / np.maximum(self.in_groups(amounts), 1e-300)[:, self.groups]
        stragglers = self._closed & (amounts < _STRAGGLERS * amounts.mean(axis=1, keepdims=True))
        by_period[stragglers] = 0.0
        if self.groups.any():
            return by_period, shares, self.in_groups(shares * by_period)
        return by_period, shares, np.minimum(overall, UNSTABLE)[:, None]


def _without_new_customers(operation: Operation, edges: np.ndarray) -> np.ndarray:
    """The periods in which every class has a timetable with a rate of 0."""
    rates = [
        kind.arrivals.rates if isinstance(kind.arrivals, Renewal) else None for kind in operation.classes
    ]
    closed = [
        np.diff(own.integral(edges)) <= 1e-9 if own else np.zeros(len(edges) - 1, bool) for own in rates
    ]
    return np.all(closed, axis=0)


def _weight(limit: str, part: Any) -> float:
    """How much a unit of time counts in the mean of a figure over several periods."""
    if limit == "utilisation":
        return float(part.servers) if part.servers < math.inf else 1.0
    return float(
        {"block": part.arrival_rate, "mean_line": 1}.get(limit, part.arrival_rate * (1 - part.p_block))
    )
