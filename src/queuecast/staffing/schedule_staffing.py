"""Servers for each period of a schedule, so that every period's arrivals meet a waiting target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast import progress
from queuecast.engines.simulation.transient import simulate_schedule
from queuecast.engines.simulation.transient_runs import replication_work
from queuecast.engines.simulation.transient_trials import Trials
from queuecast.errors import QueuecastError, positive, random_generator
from queuecast.limits import MAX_SERVERS
from queuecast.model.schedule import Schedule, checked_schedule
from queuecast.results.forecast import Forecast, PeriodWaits
from queuecast.staffing.schedule_load import busy_servers
from queuecast.staffing.targets import Target, parse_target

MAX_PERIODS = 1_500
MAX_WORK = 1_000_000  # in one replication
_SEARCH_WORK = 2_000_000  # customers in each trial of the search
_MOST_REPLICATIONS = 10_000
_ROUGH, _FEWEST_ROUGH = 8, 50  # a first search takes an eighth of the replications, if that leaves so many
_CONFIRMATION = 5  # times as many replications
_APART = 3  # periods this far apart are lowered in one trial

Misses = Callable[[np.ndarray], np.ndarray]  # from servers by period to the periods that miss the target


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
    start = schedule.with_servers(first_guess(schedule, least))
    replications = search_replications(start, positive(effort, "the effort"))
    check_room(schedule, goal, replications)
    servers, stride = start.servers, first_strides(schedule)
    if replications >= _ROUGH * _FEWEST_ROUGH:
        rough = _misses_on(Trials(start, goal.within, replications // _ROUGH, rng), goal)
        servers, stride = leanest(servers, stride, least, rough), np.ones_like(stride)
    servers = leanest(servers, stride, least, _misses_on(Trials(start, goal.within, replications, rng), goal))
    check_seed, rounds = rng.integers(2**63), 0
    while True:
        forecast = simulate_schedule(
            schedule.with_servers(servers), None, _CONFIRMATION * replications, check_seed
        )
        assert forecast.waits
        short = missed(strains(goal, forecast.waits))
        if not short.any():
            return StaffingPlan(servers, float(servers @ schedule.durations), goal, forecast, forecast.waits)
        servers, rounds = checked_servers(servers + short * 2 ** (rounds // 3)), rounds + 1


def least_servers(schedule: Schedule, occupancy: float | None) -> np.ndarray:
    """One for any arrivals, one after them for those still waiting, and enough to cap the occupancy."""
    load = schedule.offered
    if not load.any():
        raise QueuecastError("no period has any arrivals, so there is nothing to staff")
    before_first = load[-1] > 0 if schedule.cyclic else len(schedule.initial) > 1
    least = (load > 0) | np.r_[before_first, load[:-1] > 0]
    if occupancy is None:
        return least.astype(int)
    work = np.where(load > 0, np.maximum(load, busy_servers(schedule)), 0)
    return checked_servers(np.maximum(least, np.ceil(work / occupancy * (1 - 1e-6))))


def first_guess(schedule: Schedule, least: np.ndarray) -> np.ndarray:
    """Square-root staffing."""
    return np.maximum(checked_servers(np.ceil(schedule.offered + np.sqrt(schedule.offered) / 2)), least)


def first_strides(schedule: Schedule) -> np.ndarray:
    return np.maximum(np.sqrt(schedule.offered) // 4, 1).astype(int)


def search_replications(schedule: Schedule, effort: float = 1.0) -> int:
    work = replication_work(schedule)
    if len(schedule.rates) > MAX_PERIODS or work > MAX_WORK:
        raise QueuecastError(
            f"staffing takes up to {MAX_PERIODS:,} periods and about {MAX_WORK:,} arrivals: staff a shorter "
            "stretch at a time, or plan each weekday from a long report with --history"
        )
    return int(np.clip(effort * min(_SEARCH_WORK / work, _MOST_REPLICATIONS), 20, 10 * _MOST_REPLICATIONS))


def check_room(schedule: Schedule, goal: Target, replications: int) -> None:
    """Refuse a limit on blocking that a server for every place would not meet."""
    if schedule.capacity and goal.block and schedule.capacity <= MAX_SERVERS:
        blocked = Trials(schedule, 0, replications, 0).by_period(
            np.full(len(schedule.rates), schedule.capacity)
        )
        if (worst := np.nanmax(blocked.p_block)) > goal.block:
            raise QueuecastError(
                f"with a capacity of {schedule.capacity:,}, period {np.nanargmax(blocked.p_block) + 1} turns "
                f"away {worst:.1%} however many servers it has: raise the capacity"
            )


def strains(goal: Target, waits: Any) -> np.ndarray:
    """`Target.strains` along a first axis, and 0 where nobody arrives. Utilisation is for `least_servers`."""
    ratios = goal.strains(_WithoutUtilisation(waits)).values()
    return np.nan_to_num([np.broadcast_to(ratio, waits.p_block.shape) for ratio in ratios])


def missed(ratios: np.ndarray) -> np.ndarray:
    """Where any of the `strains` is over 1 by more than rounding: four in five do meet a target of 80%."""
    return np.asarray(ratios.max(axis=0) > 1 + 1e-9)


class _WithoutUtilisation:
    utilisation = 0.0

    def __init__(self, waits: Any) -> None:
        self._waits = waits

    def __getattr__(self, name: str) -> Any:
        return getattr(self._waits, name)


def leanest(servers: np.ndarray, stride: np.ndarray, least: np.ndarray, misses: Misses) -> np.ndarray:
    """From any plan, one in which no period `misses` and none can spare a server."""
    with progress.stage("Searching for the staff"):
        periods = np.arange(len(servers))
        return lowered(raised(servers, stride, misses), stride, least, misses, periods % _APART, periods)


def _misses_on(trials: Trials, goal: Target) -> Misses:
    def misses(servers: np.ndarray) -> np.ndarray:
        if trials.runs.schedule.with_servers(servers).grows_for_ever:
            return np.ones(len(servers), bool)
        return missed(strains(goal, trials.by_period(servers)))

    return misses


def checked_servers(servers: np.ndarray) -> np.ndarray:
    if servers.max() > MAX_SERVERS:
        raise QueuecastError(
            f"period {servers.argmax() + 1} needs more than {MAX_SERVERS:,} servers, which is the limit: "
            "check that the service time is in the schedule's time unit"
        )
    return servers.astype(int)


def raised(servers: np.ndarray, stride: np.ndarray, misses: Misses) -> np.ndarray:
    """Add servers wherever the target is missed, in longer strides as the misses go on."""
    rounds = 0
    while (short := misses(servers)).any():
        servers = checked_servers(servers + short * stride * 2 ** (rounds // 3))
        rounds += 1
    return servers


def lowered(
    servers: np.ndarray,
    stride: np.ndarray,
    least: np.ndarray,
    misses: Misses,
    batches: np.ndarray,
    periods: np.ndarray,
) -> np.ndarray:
    """Take servers from a plan that meets the target, until no period can spare one.

    A trial lowers many periods at once. Each miss is blamed on the nearest of them, whose cut is undone and
    whose stride is halved; the stride of a cut that holds is doubled until its first failure.
    """
    stride, growing = stride.copy(), np.ones(len(servers), bool)
    while (stride := np.minimum(stride, servers - least)).any():
        for batch in np.unique(batches):
            cut = np.where(batches == batch, stride, 0)
            while cut.any() and (short := np.flatnonzero(misses(servers - cut))).size:
                lowered = np.flatnonzero(cut)
                blamed = lowered[np.abs(short[:, None] - periods[lowered]).argmin(axis=1)]
                cut[blamed], growing[blamed] = 0, False
                stride[blamed] //= 2
            servers = servers - cut
            stride[growing & (cut > 0)] *= 2
    return servers
