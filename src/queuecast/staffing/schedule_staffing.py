"""Servers for each period of a schedule, so that every period's arrivals meet a waiting target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.engines.simulation.transient.forecast import simulate_schedule
from queuecast.errors import positive, random_generator
from queuecast.model.schedule import Schedule, checked_schedule
from queuecast.results.forecast import Forecast, PeriodWaits
from queuecast.staffing.evaluator import missed
from queuecast.staffing.plans.need import CHECK, search_periods
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.schedule_load import least_servers
from queuecast.staffing.search import raised
from queuecast.staffing.targets import Target, parse_target


@dataclass(frozen=True, eq=False)
class StaffingPlan:
    """`servers` by period, and the `forecast`, from replications unseen by the search, that confirms them.

    `server_time` is the sum of servers times duration.
    """

    servers: np.ndarray
    server_time: float
    target: Target
    forecast: Forecast
    waits: PeriodWaits

    @property
    def warnings(self) -> list[str]:
        return list(self.forecast.warnings)

    def to_dict(self) -> dict[str, Any]:
        return {
            "target": self.target.to_dict(),
            "servers": self.servers.tolist(),
            "server_time": self.server_time,
            **self.waits.to_dict(),
            "p_late": (1 - self.target.share_within(self.waits)).tolist(),
            "share_within": self.target.share_within(self.waits).tolist(),
            "warnings": self.warnings,
        }


def staff_schedule(
    schedule: Schedule,
    target: str | Sequence[str] | Target,
    seed: int | None = None,
    unit: str = "s",
    *,
    effort: float = 1.0,
) -> StaffingPlan:
    """A lean plan that meets `target` in every period. The schedule's own servers are ignored.

    Whole days are simulated, so the backlog that one period leaves to the next counts. Servers are added
    where the target is missed, then taken away wherever it still holds, always on the same customers. Other
    and more replications then check the plan, and a period that misses there gets more servers. `unit` is
    the schedule's time unit, for targets that name one. `effort` scales the number of customers simulated.
    """
    goal, rng = parse_target(target, unit), random_generator(seed)
    least = least_servers(checked_schedule(schedule), goal.utilisation)
    terms = Terms(goal, staff_stay_on=False)
    servers, search = search_periods(Workload.of(schedule), terms, least, positive(effort, "the effort"), rng)
    runs, check_seed = CHECK * search.replications, rng.integers(2**63)
    forecasts = []

    def misses(trial: np.ndarray) -> np.ndarray:
        forecasts.append(simulate_schedule(schedule.with_servers(trial), None, runs, check_seed))
        return missed(goal.ratios(forecasts[-1].waits, with_utilisation=False))

    servers, forecast = raised(misses, servers), forecasts[-1]
    assert forecast.waits
    return StaffingPlan(servers, float(servers @ schedule.durations), goal, forecast, forecast.waits)
