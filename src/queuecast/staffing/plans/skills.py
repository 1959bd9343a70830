"""Shifts for several pools, each of which serves some of the queues.

Every set of queues needs its load and a margin from the pools that serve any of them. The margins of single
queues combine as standard deviations do, which is what sharing saves. An integer programme finds the cheapest
shifts that give all sets their need, and a queue's margin is raised wherever a simulation shows a miss.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy import sparse

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.model.parts import Pool
from queuecast.staffing.highs import Solution
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.need import find_need
from queuecast.staffing.plans.programme import cheapest_counts
from queuecast.staffing.plans.queues import QueuePart, QueuesEvaluator
from queuecast.staffing.search import lowered, raised

MAX_ARRIVALS = 200_000
_SEARCH_WORK, _CHECK = 200_000, 3  # customers in a trial of the search; the check has so many times more
_FEWEST_RUNS, _MOST_RUNS, _FEWEST_MISSES = 12, 1_000, 6
_STEPS, _HEAD_START = 8, 4  # margins move in eighths of the load's root, from so many below a queue's own


class Uncovered(QueuecastError):
    """The shifts and their limits cannot give the queues what they need."""


@dataclass(frozen=True, eq=False)
class PoolMix:
    """The `counts` of the choices in a `cover` of all the pools, with which the `check` meets the targets."""

    cover: Cover
    counts: np.ndarray
    check: QueuesEvaluator
    solution: Solution

    @property
    def cost(self) -> float:
        return float(self.cover.costs @ self.counts)


def pace(pool: Pool) -> float:
    """The work that a busy member does, beside one who takes one customer at a time."""
    return pool.at_once / pool.slowdown[-1]


def shared_and_separate(
    operation: Operation,
    queues: Sequence[QueuePart],
    cover: Cover,
    most: dict[str, int],
    rng: np.random.Generator,
) -> tuple[PoolMix, float | None]:
    """The mix for these pools, and the cost with a team for each queue if the shifts allow that."""
    if (calls := sum(one.workload.schedule.arrivals_bound for one in queues)) > MAX_ARRIVALS:
        raise QueuecastError(f"a plan with pools takes up to {MAX_ARRIVALS:,} arrivals: plan fewer days")
    alone = np.array([_own_need(queue, rng) for queue in queues])
    confidence, seed = queues[0].terms.confidence, rng.integers(2**63)
    fewest = _FEWEST_MISSES / (1 - confidence) if confidence else _FEWEST_RUNS
    runs = round(max(min(_SEARCH_WORK / calls, _MOST_RUNS), fewest))

    def mix_of(pools: Sequence[Pool], most: dict[str, int]) -> PoolMix:
        model, same = Operation(operation.stations, pools, operation.classes), np.random.default_rng(seed)
        search, check = (QueuesEvaluator(model, queues, count, same) for count in (runs, _CHECK * runs))
        return _mix(cover.for_pools(pools, most), alone, search, check)

    teams = [_own_team(operation.pools, place, queue.name) for place, queue in enumerate(queues)]
    with progress.stage("Choosing shifts for the pools"):
        shared = mix_of(operation.pools, most)
    if all(len(pool.stations) == 1 for pool in operation.pools):
        return shared, shared.cost
    try:
        with progress.stage("Choosing shifts for separate teams"):
            separate = mix_of(teams, {})
    except Uncovered:
        return shared, None
    allowed = all(team in operation.pools and team.name not in most for team in teams)
    return separate if allowed and separate.cost < shared.cost else shared, separate.cost


def _own_need(queue: QueuePart, rng: np.random.Generator) -> np.ndarray:
    if not queue.workload.schedule.rates.any():
        return np.zeros(len(queue.workload.days))
    return find_need(queue.workload, queue.terms, rng, with_shifts=True).servers


def _own_team(pools: Sequence[Pool], place: int, name: str) -> Pool:
    """The cheapest pool that serves this queue alone, or else one that costs as little as any."""
    serving = sorted(
        (pool for pool in pools if place in pool.stations), key=lambda pool: pool.cost / pace(pool)
    )
    cheapest = replace(
        serving[0], name=f"{name} alone", serves=((place, 1),), cost=min(each.cost for each in pools)
    )
    return next((pool for pool in serving if len(pool.stations) == 1), cheapest)


def _mix(cover: Cover, alone: np.ndarray, search: QueuesEvaluator, check: QueuesEvaluator) -> PoolMix:
    """`alone` has the servers that each queue would need by itself, by period."""
    pools, terms, workload = search.operation.pools, search.queues[0].terms, search.queues[0].workload
    loads = np.array([queue.workload.schedule.offered for queue in search.queues])
    sets, serving = _sets(pools, len(loads))
    parts = cover.periods[: len(cover.periods) // len(pools)]
    paces = sparse.kron(serving * [pace(pool) for pool in pools], sparse.identity(len(parts)))
    supply = (1 - terms.shrinkage) * sparse.csr_array(paces @ cover.at_work)
    capped = sets @ loads / (terms.occupancy or np.inf)
    low, high = cover.bounds(terms.scheduled(4 * alone.sum(axis=0).max() + 10))

    @cache
    def cheapest(steps: tuple[int, ...]) -> Solution:
        margins = alone - loads + (np.reshape(steps, loads.shape) - _HEAD_START) * np.sqrt(loads + 1) / _STEPS
        margins *= loads > 0
        needs = sets @ (loads + np.minimum(margins, 0)) + np.sqrt(sets @ np.maximum(margins, 0) ** 2)
        needs = np.maximum(np.maximum(needs, capped), sets @ loads > 0)[:, parts]
        found = cheapest_counts(cover, low, high, [(supply, needs.ravel())], few_people=0)
        if found.values is None:
            short = (supply @ high).reshape(needs.shape) < needs
            raise Uncovered(_refusal(search, sets, short, parts))
        return found

    def servers(counts: np.ndarray | None) -> np.ndarray:
        assert counts is not None
        return terms.available(cover.on_duty(counts))

    def misses(counts: np.ndarray | None) -> np.ndarray:
        short = search.misses(servers(counts))
        return short if short.any() else check.misses(servers(counts))

    def days_missed(counts: np.ndarray) -> np.ndarray:
        staffed = (serving * [pace(pool) for pool in pools]) @ servers(counts).reshape(len(pools), -1)
        short = ((staffed < capped) | ((staffed == 0) & (sets @ loads > 0))).any(axis=0)
        return np.bincount(workload.days, short if short.any() else misses(counts).any(axis=0)) > 0

    def too_few(steps: np.ndarray) -> np.ndarray:
        return misses(cheapest(tuple(steps)).values).ravel()

    found = cheapest(tuple(raised(too_few, np.zeros(loads.size, int), 2)))
    assert found.values is not None
    kinds = [(-shift.cost, shift.name, shift.pool) for shift in cover.shifts]  # the dearest go first
    batches = np.array(list(map(sorted(set(kinds)).index, kinds)))

    def spare(counts: np.ndarray) -> np.ndarray:
        broken = [rows[np.flatnonzero(rows @ counts < least)].indices for rows, least in cover.limits]
        days = np.isin(np.arange(len(workload.day_firsts)), cover.day[np.concatenate(broken)])
        return days if days.any() else days_missed(counts)

    counts = lowered(spare, found.values, np.ones(len(low), int), low, batches, cover.day)
    return PoolMix(cover, counts, check, found)


def _sets(pools: Sequence[Pool], queues: int) -> tuple[np.ndarray, np.ndarray]:
    """Sets of queues, and the pools that serve each. Of those with the same pools, the largest stands."""
    skills = np.array([np.isin(np.arange(queues), pool.stations) for pool in pools])
    every = np.array(list(product((False, True), repeat=queues)))[1:]
    serving = np.unique(every @ skills.T, axis=0)
    return (~(~serving @ skills)).astype(float), serving.astype(float)


def _refusal(search: QueuesEvaluator, sets: np.ndarray, short: np.ndarray, parts: np.ndarray) -> str:
    where = ""
    if short.any():
        fewest = min(np.flatnonzero(short.any(axis=1)), key=lambda row: sets[row].sum())
        names = " and ".join(
            repr(search.queues[place].name) for place in np.flatnonzero(sets[fewest]).tolist()
        )
        where = f" of {names} at {search.queues[0].workload.period_names()[parts[short[fewest].argmax()]]}"
    return f"found no mix of these shifts that meets the target{where}: add a shift, or raise a maximum"
