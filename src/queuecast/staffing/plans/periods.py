"""The servers that each period needs, before any shifts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from queuecast import progress
from queuecast.engines.simulation.transient_runs import replication_work
from queuecast.staffing import schedule_staffing as staffing
from queuecast.staffing.plans.judge import Judge
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload

_CHECK, _CHECK_OF_DAYS = 5, 2  # the check has so many times the search's replications, or its drawn days
_MOST_DAYS = 4  # a longer report gets no more customers in a trial than so many days do
_DRAWN_WORK = 4_000_000  # customers for each weekday of a history
_FEWEST_DRAWN, _MOST_DRAWN = 150, 2_000
_FEWEST_MISSES = 6  # drawn days beyond the confidence
_DECAY = 1.5  # the logarithm of a strain falls by about this much for each √load more servers
_FINEST = 1 / 128  # of a margin, in standard deviations of the load


@dataclass(frozen=True, eq=False)
class Need:
    """`servers` keep the promise before both judges, and no plan may go below `least`."""

    servers: np.ndarray
    least: np.ndarray
    search: Judge
    check: Judge


def find_need(demand: Workload, terms: Terms, rng: np.random.Generator, with_shifts: bool) -> Need:
    """Search on one set of customers, then add servers until a larger set agrees."""
    schedule = demand.schedule
    unstaffed = (schedule.rates == 0) & (with_shifts | demand.timetable.closed | bool(demand.variation))
    least = np.where(unstaffed, 0, staffing.least_servers(schedule, terms.occupancy))
    guess = staffing.first_guess(schedule, least)
    effort = 0.5 if terms.confidence else min(len(demand.day_firsts), _MOST_DAYS)
    replications = staffing.search_replications(schedule.with_servers(guess), effort)
    staffing.check_room(schedule, terms.target, replications)
    on_average = replace(terms, over="period", confidence=None)
    search = Judge(demand, on_average, guess, replications, rng)
    servers = staffing.leanest(guess, staffing.first_strides(schedule), least, search.misses)
    if terms == on_average:
        check = Judge(demand, terms, servers, _CHECK * replications, rng, caution=1)
        with progress.stage("Checking the plan"):
            return Need(staffing.raised(servers, np.ones_like(servers), check.misses), least, search, check)

    ladder = _Ladder.around(servers, search, least)
    if terms.confidence:
        replications = drawn_days(demand, terms.confidence)
    search = Judge(demand, terms, servers, replications, rng)
    with progress.stage("Searching for the margin"):
        margins = ladder.lowest(search, float(ndtri(terms.confidence or 0.5)))
    more = _CHECK_OF_DAYS if terms.confidence else _CHECK
    check = Judge(demand, terms, ladder.plan(margins), more * replications, rng, caution=1)
    with progress.stage("Checking the plan"):
        return Need(ladder.plan(ladder.climb(check, margins, 4 * _FINEST)[1]), least, search, check)


def drawn_days(demand: Workload, confidence: float) -> int:
    affordable = _DRAWN_WORK * len(demand.day_firsts) / replication_work(demand.schedule)
    return int(max(np.clip(affordable, _FEWEST_DRAWN, _MOST_DRAWN), _FEWEST_MISSES / (1 - confidence)))


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Plans with a margin of so many standard deviations of the load over `base`.

    One margin for a whole day keeps its service even, where the fewest hours would give up quiet periods.
    """

    base: np.ndarray
    deviation: np.ndarray
    least: np.ndarray

    @classmethod
    def around(cls, servers: np.ndarray, judge: Judge, least: np.ndarray) -> "_Ladder":
        """The base is `servers` less the part of a server that each period has to spare."""
        load, variation = judge.demand.schedule.offered, judge.demand.variation
        strain = np.maximum(judge.mean_strains(servers).max(axis=0), 1e-9)
        spare = np.clip(-np.log(strain) * np.sqrt(load) / _DECAY, 0, 0.99)
        uncertain = load * variation.spread if variation else 0.0
        return cls(servers - spare, np.sqrt(load + uncertain**2), least)

    def plan(self, margins: np.ndarray) -> np.ndarray:
        return staffing.checked_servers(np.maximum(np.ceil(self.base + margins * self.deviation), self.least))

    def climb(self, judge: Judge, margins: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The last margins that missed, or NaN, and the first that do not, in steps that double."""
        below, steps = np.full(len(margins), np.nan), np.full(len(margins), step)
        while (short := judge.misses(self.plan(margins))).any():
            below = np.where(short, margins, below)
            margins, steps = margins + short * steps, steps * (1 + short)
        return below, margins

    def lowest(self, judge: Judge, start: float) -> np.ndarray:
        """By bisection, of all days or periods at once."""
        low, high = self.climb(judge, np.full(len(self.base), start), 0.25)
        steps = np.full(len(high), 0.25)
        while ((unbounded := np.isnan(low)) | (high - low > _FINEST)).any():
            middle = np.where(unbounded, high - steps, (low + high) / 2)
            plan = self.plan(middle)
            short = judge.misses(plan)
            low, high, steps = np.where(short, middle, low), np.where(short, high, middle), 2 * steps
            low = np.where(np.isnan(low) & self._at_least(plan, judge), high, low)
        return high

    def _at_least(self, plan: np.ndarray, judge: Judge) -> np.ndarray:
        """Where a lower margin would change nothing."""
        bottom = (plan == self.least) | (self.deviation == 0)
        if judge.terms.over == "period":
            return bottom
        return np.logical_and.reduceat(bottom, judge.demand.day_firsts)[judge.demand.days]
