"""Servers for each period of a schedule, so that every period's arrivals meet a waiting target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.design.targets import Target, parse_target
from queuecast.errors import QueuecastError, random_generator
from queuecast.limits import MAX_SERVERS
from queuecast.results.forecast import Forecast, PeriodWaits
from queuecast.simulation.transient import replication_work, simulate_schedule
from queuecast.systems.schedule import Schedule, checked_schedule

MAX_PERIODS = 1_500
MAX_WORK = 1_000_000  # in one replication
_SEARCH_WORK = 3_000_000  # in each simulation of the search
_CONFIRMATION = 8  # times as many replications
_APART = 3  # periods this far apart are lowered in one trial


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
            "p_late": self.waits.p_wait_over(self.target.within).tolist(),
            "warnings": self.warnings,
        }


def staff_schedule(
    schedule: Schedule, target: str | Sequence[str] | Target, seed: int | None = None, unit: str = "s"
) -> StaffingPlan:
    """A lean plan that meets `target` in every period. The schedule's own servers are ignored.

    Whole days are simulated, so the backlog that one period leaves to the next counts. Servers are added
    where the target is missed, then taken away wherever it still holds, always on the same customers. Fresh
    replications then check the plan, and a period that misses there gets one more server. `unit` is the
    schedule's time unit, for targets that name one.
    """
    goal, rng = parse_target(target, unit), random_generator(seed)
    load = checked_schedule(schedule).rates * schedule.service.mean
    if not load.any():
        raise QueuecastError("no period has any arrivals, so there is nothing to staff")
    # The first period without arrivals keeps a server for those who are still waiting.
    least = ((load > 0) | np.r_[len(schedule.initial) > 1, load[:-1] > 0]).astype(int)
    servers = np.maximum(_checked(np.ceil(load + np.sqrt(load) / 2)), least)
    work = replication_work(schedule.with_servers(servers))
    if len(load) > MAX_PERIODS or work > MAX_WORK:
        raise QueuecastError(
            f"staffing takes up to {MAX_PERIODS:,} periods and about {MAX_WORK:,} arrivals (fewer with "
            "hundreds of servers): staff a shorter stretch at a time"
        )
    replications, search_seed = int(np.clip(_SEARCH_WORK / work, 20, 20_000)), rng.integers(2**63)

    def run(staff: np.ndarray, count: int, stream: object) -> Forecast:
        return simulate_schedule(schedule.with_servers(staff), None, count, stream)

    def misses(staff: np.ndarray) -> np.ndarray:
        return _misses(run(staff, replications, search_seed), goal)

    stride = np.maximum(np.sqrt(load) // 4, 1).astype(int)
    servers = _lower(_raise(servers, stride, misses), stride, least, misses)
    while True:
        forecast = run(servers, _CONFIRMATION * replications, rng)
        missed = _misses(forecast, goal)
        if not missed.any():
            assert forecast.waits
            return StaffingPlan(servers, float(servers @ schedule.durations), goal, forecast, forecast.waits)
        servers = _checked(servers + missed)


def _misses(forecast: Forecast, goal: Target) -> np.ndarray:
    waits = forecast.waits
    assert waits
    return goal.strain(waits.p_wait_over(goal.within), waits.mean_wait, waits.p_abandon) > 1


def _checked(servers: np.ndarray) -> np.ndarray:
    if servers.max() > MAX_SERVERS:
        raise QueuecastError(
            f"period {servers.argmax() + 1} needs more than {MAX_SERVERS:,} servers, which is the limit"
        )
    return servers.astype(int)


def _raise(servers: np.ndarray, stride: np.ndarray, misses: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Add servers wherever the target is missed, in longer strides as the misses go on."""
    rounds = 0
    while (missed := misses(servers)).any():
        servers = _checked(servers + missed * stride * 2 ** (rounds // 3))
        rounds += 1
    return servers


def _lower(
    servers: np.ndarray, stride: np.ndarray, least: np.ndarray, misses: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Take servers from a plan that meets the target, until no period can spare one.

    A trial lowers many periods at once. Each miss is blamed on the nearest of them, whose cut is undone and
    whose stride is halved; the stride of a cut that holds is doubled until its first failure.
    """
    periods, stride, growing = np.arange(len(servers)), stride.copy(), np.ones(len(servers), bool)
    while (stride := np.minimum(stride, servers - least)).any():
        for offset in range(_APART):
            cut = np.where(periods % _APART == offset, stride, 0)
            while cut.any() and (missed := np.flatnonzero(misses(servers - cut))).size:
                lowered = np.flatnonzero(cut)
                blamed = lowered[np.abs(missed[:, None] - lowered).argmin(axis=1)]
                cut[blamed], growing[blamed] = 0, False
                stride[blamed] //= 2
            servers = servers - cut
            stride[growing & (cut > 0)] *= 2
    return servers
