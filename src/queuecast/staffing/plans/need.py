"""The servers that each period needs, before any shifts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from queuecast import progress
from queuecast.engines.simulation.transient.runs import replication_work
from queuecast.engines.simulation.transient.trials import Trials
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.model.schedule import Schedule
from queuecast.staffing.plans.days import DayEvaluator
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.schedule_load import least_servers
from queuecast.staffing.search import checked_servers, fewest, leanest, raised, square_root_staffing

MAX_PERIODS = 3_000
MAX_WORK = 1_000_000  # in one replication
CHECK = 5  # the check has so many times the search's replications
_CHECK_OF_DAYS = 2  # or so many times its drawn days
_SEARCH_WORK = 2_000_000  # customers in each trial of the search
_MOST_REPLICATIONS = 10_000
_ROUGH, _FEWEST_ROUGH = 8, 50  # a first search takes an eighth of the replications, if that leaves so many
_MOST_DAYS = 4  # a longer report gets no more customers in a trial than so many days do
_DRAWN_WORK = 4_000_000  # customers for each day of a forecast
_DRAWN_PERIODS = 600_000  # in all the drawn days together
_FEWEST_DRAWN, _MOST_DRAWN = 150, 2_000
_FEWEST_MISSES = 6  # drawn days beyond the confidence
_DECAY = 1.5  # the logarithm of a ratio falls by about this much for each √load more servers
_STEPS = 128  # of safety staff in one standard deviation of the load


@dataclass(frozen=True, eq=False)
class Need:
    """`servers` meet the target in both simulations, and no plan may go below `least`."""

    servers: np.ndarray
    least: np.ndarray
    search: DayEvaluator
    check: DayEvaluator


def find_need(workload: Workload, terms: Terms, rng: np.random.Generator, with_shifts: bool) -> Need:
    """Search on one set of customers, then add servers until a larger set agrees."""
    schedule = workload.schedule
    unstaffed = (schedule.rates == 0) & (with_shifts | workload.file.closed | bool(workload.variation))
    least = np.where(unstaffed, 0, least_servers(schedule, terms.occupancy))
    effort = 0.5 if terms.confidence else min(len(workload.day_firsts), _MOST_DAYS)
    on_average = replace(terms, over="period", confidence=None)
    servers, search = search_periods(workload, on_average, least, effort, rng)
    if terms != on_average:
        return _with_safety_staff(servers, least, search, terms, rng)
    check = DayEvaluator(workload, terms, servers, CHECK * search.replications, rng, caution=1)
    with progress.stage("Checking the plan"):
        return Need(raised(check.misses, servers), least, search, check)


def search_periods(
    workload: Workload, terms: Terms, least: np.ndarray, effort: float, rng: np.random.Generator
) -> tuple[np.ndarray, DayEvaluator]:
    """The leanest servers with which every period meets the target, and the simulation that says so."""
    load = workload.schedule.offered
    servers = np.maximum(checked_servers(square_root_staffing(load, 0.5)), least)
    replications = _replications(workload.schedule.with_servers(servers), effort)
    _check_room(workload.schedule, terms.target.block, replications)
    with progress.stage("Searching for the staff"):
        search = DayEvaluator(workload, terms, servers, replications, rng)
        if replications < _ROUGH * _FEWEST_ROUGH:
            return leanest(search.misses, servers, least, load), search
        rough = DayEvaluator(workload, terms, servers, replications // _ROUGH, rng)
        return leanest(search.misses, leanest(rough.misses, servers, least, load), least), search


def _replications(schedule: Schedule, effort: float) -> int:
    work = replication_work(schedule)
    if len(schedule.rates) > MAX_PERIODS or work > MAX_WORK:
        raise QueuecastError(
            f"staffing takes up to {MAX_PERIODS:,} periods and about {MAX_WORK:,} arrivals: staff a shorter "
            "stretch or fewer --days at a time, or plan each weekday from a long report with --history"
        )
    return int(np.clip(effort * min(_SEARCH_WORK / work, _MOST_REPLICATIONS), 20, 10 * _MOST_REPLICATIONS))


def _check_room(schedule: Schedule, most_blocked: float | None, replications: int) -> None:
    """Refuse a limit on blocking that a server for every place would not meet."""
    if schedule.capacity and most_blocked and schedule.capacity <= MAX_SERVERS:
        servers = np.full(len(schedule.rates), schedule.capacity)
        blocked = Trials(schedule, 0, replications, 0).by_period(servers).p_block
        if (worst := np.nanmax(blocked)) > most_blocked:
            raise QueuecastError(
                f"with a capacity of {schedule.capacity:,}, period {np.nanargmax(blocked) + 1} turns "
                f"away {worst:.1%} however many servers it has: raise the capacity"
            )


def _with_safety_staff(
    servers: np.ndarray, least: np.ndarray, on_average: DayEvaluator, terms: Terms, rng: np.random.Generator
) -> Need:
    """Add or take away the same number of standard deviations of the load wherever one target holds.

    That keeps a day's service even, where the fewest hours would give up its quiet periods.
    """
    workload, replications = on_average.workload, on_average.replications
    load, ratios = workload.schedule.offered, np.maximum(on_average.mean_ratios(servers).max(axis=0), 1e-9)
    spare = np.clip(-np.log(ratios) * np.sqrt(load) / _DECAY, 0, 0.99)  # what rounding up to a server added
    uncertain = load * workload.variation.spread if workload.variation else 0.0
    step = np.sqrt(load + uncertain**2) / _STEPS

    def staffed(safety: np.ndarray) -> np.ndarray:
        return checked_servers(np.maximum(np.ceil(servers - spare + safety * step), least))

    if terms.confidence:
        affordable = _DRAWN_WORK * len(workload.day_firsts) / replication_work(workload.schedule)
        affordable = min(affordable, _DRAWN_PERIODS / len(servers))
        enough = _FEWEST_MISSES / (1 - terms.confidence)
        replications = int(max(np.clip(affordable, _FEWEST_DRAWN, _MOST_DRAWN), enough))
    search = DayEvaluator(workload, terms, servers, replications, rng)
    guess = np.full(len(servers), round(_STEPS * ndtri(terms.confidence or 0.5)))
    with progress.stage("Searching for the safety staff"):
        safety = fewest(lambda trial: search.misses(staffed(trial)), guess, -4 * _STEPS, stride=_STEPS // 4)
    more = _CHECK_OF_DAYS if terms.confidence else CHECK
    check = DayEvaluator(workload, terms, staffed(safety), more * replications, rng, caution=1)
    with progress.stage("Checking the plan"):
        safety = raised(lambda trial: check.misses(staffed(trial)), safety, _STEPS // 16)
    return Need(staffed(safety), least, search, check)
