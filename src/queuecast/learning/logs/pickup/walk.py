"""One pass through a line in steps of time, which either simulates it or lists the trials of a recorded one.

In each step, each waiting customer in turn has a trial: to be picked up, or to wait on. Both uses share this
loop, so the odds are fitted on exactly the states in which they are later used. Times are in steps.
"""

import heapq
from typing import NamedTuple

import numpy as np

from queuecast.jit import kernel

# A count has the level of the last of these that it reaches.
COUNT_LEVELS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256])
LEVELS = len(COUNT_LEVELS)
# A free agent has left nobody waiting since the last customer, did so in the last step, or did so earlier.
READY, PASSING, PASSED, SIGNING_IN = range(0, 4 * LEVELS, LEVELS)  # the first level of idleness of each
IDLE_LEVELS = SIGNING_IN + 1
AGE_GROUPS = 2  # those who have just arrived, and the rest
_LEVEL_OF = np.searchsorted(COUNT_LEVELS, np.arange(COUNT_LEVELS[-1] + 1), "right") - 1

# The columns of a trial. They are followed by the number of free agents at each level of idleness.
KIND, AGE, AHEAD, WAITING, BUSY, HOUR, AGE_GROUP, CHOSEN, FREE = range(9)


class Line(NamedTuple):
    """Customers in order of arrival. In a record, `start` is when each was picked up, and `agent` by whom."""

    arrival: np.ndarray
    kind: np.ndarray
    rank: np.ndarray
    service: np.ndarray
    deadline: np.ndarray
    start: np.ndarray
    agent: np.ndarray


class Staff(NamedTuple):
    """Spells in order of `start`; none if the servers are not shown. `agent` is −1 where none is named."""

    start: np.ndarray
    end: np.ndarray
    agent: np.ndarray


class Grid(NamedTuple):
    """The length of an `hour`, and the width of a level of the number busy.

    Of those who are picked up in the step of their arrival, the share `at_once` do not wait at all.
    Unless agents serve `one_at_a_time`, they are idle from each pick-up on.
    """

    hour: float
    busy_width: float
    at_once: float
    one_at_a_time: bool


class Odds(NamedTuple):
    """Factors of the odds, by level. `by_hour` starts at time 0, and repeats."""

    by_kind_and_age: np.ndarray
    by_kind_and_ahead: np.ndarray
    by_waiting: np.ndarray
    by_busy: np.ndarray
    by_hour: np.ndarray
    by_age_group_and_idleness: np.ndarray


@kernel
def _level(count: float) -> int:
    return int(_LEVEL_OF[min(int(count), len(_LEVEL_OF) - 1)])


@kernel
def _idleness(now: float, free_at: float, passed_at: float, signed_in: float) -> int:
    """An agent who lets a customer wait is likely to be away, and one who has had no customer to be ready."""
    if now == np.ceil(signed_in):
        return SIGNING_IN
    if passed_at < free_at:
        return READY + _level(now - np.ceil(free_at))
    return (
        PASSING + _level(now - np.ceil(free_at)) if passed_at == now - 1 else PASSED + _level(now - passed_at)
    )


@kernel
def _recorded_spell(
    agent: int, on_duty: list[int], owner: np.ndarray, free_at: np.ndarray, now: float
) -> int:
    """The agent's own spell if it is free, or else a nameless one, or else the longest idle; −1 if none."""
    best, best_claim = -1, -1
    for spell in on_duty:
        if free_at[spell] <= now:
            claim = 0 if agent < 0 else 2 if owner[spell] == agent else int(owner[spell] < 0)
            longer_idle = best < 0 or free_at[spell] < free_at[best]
            if claim > best_claim or (claim == best_claim and longer_idle != (claim == 1)):
                best, best_claim = spell, claim
    if best_claim == 1:
        owner[best] = agent
    return best


@kernel
def walk(
    line: Line,
    staff: Staff,
    odds: Odds,
    grid: Grid,
    trials: np.ndarray,
    most_trials: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Each customer's start (NaN for one who gave up) and spell, and the number of trials.

    If `trials` has rows, the `line` is a record, and they are filled. The walk ends early, with −1 for the
    number, after `most_trials`.
    """
    count, spells, recorded = len(line.arrival), len(staff.start), len(trials) > 0
    start, served_in = np.full(count, np.nan), np.full(count, -1)
    free_at, owner = staff.start.copy(), staff.agent.copy()
    passed_at, idleness = np.full(spells, -np.inf), np.zeros(spells, np.int64)
    queue, free = np.zeros(count, np.int64), np.zeros(IDLE_LEVELS)
    on_duty, ends = [0][:0], [np.inf]
    arrived = signed_in = waiting = tried = 0
    now = -np.inf
    while arrived < count or waiting:
        now = now + 1 if waiting else np.ceil(line.arrival[arrived])
        while arrived < count and line.arrival[arrived] <= now:
            place = waiting
            while place and line.rank[queue[place - 1]] > line.rank[arrived]:
                queue[place] = queue[place - 1]
                place -= 1
            queue[place] = arrived
            arrived, waiting = arrived + 1, waiting + 1
        while ends[0] <= now:
            heapq.heappop(ends)
        while signed_in < spells and staff.start[signed_in] <= now:
            on_duty.append(signed_in)
            signed_in += 1
        free[:] = 0
        free[0] = spells == 0
        for place in range(len(on_duty) - 1, -1, -1):
            spell = on_duty[place]
            # The last agent stays for those who came in time, and for good if nobody else will come.
            stays = len(on_duty) == 1 and (signed_in == spells or line.arrival[queue[0]] < staff.end[spell])
            if staff.end[spell] <= now and not stays:
                on_duty.pop(place)
            elif free_at[spell] <= now:
                idleness[spell] = _idleness(now, free_at[spell], passed_at[spell], staff.start[spell])
                free[idleness[spell]] += 1
        crowd, hour_now, ahead = _level(waiting - 1), int(now // grid.hour % len(odds.by_hour)), 0
        for place in range(waiting):
            who, spell, chosen = queue[place], -1, -1
            steps = now - np.ceil(line.arrival[who])
            kind, age, group = line.kind[who], _level(steps), int(steps > 0)
            busy = min(int((len(ends) - 1) / grid.busy_width), len(odds.by_busy) - 1)
            weights, leaves = odds.by_age_group_and_idleness[group], line.deadline[who] <= now
            if tried == most_trials:
                return start, served_in, -1
            if recorded:
                begins, taken = line.start[who], line.start[who] <= now
                if taken:
                    spell = _recorded_spell(line.agent[who], on_duty, owner, free_at, now)
                    chosen = idleness[spell] if spell >= 0 else 0
                if not leaves and free.any():
                    for column, level in enumerate((kind, age, _level(ahead), crowd, busy, hour_now, group)):
                        trials[tried, column] = level
                    trials[tried, CHOSEN] = chosen
                    trials[tried, FREE:] = free
                    tried += 1
            else:
                supply = 0.0 if spells else weights[0]
                for each in on_duty:
                    supply += weights[idleness[each]] * (free_at[each] <= now)
                own = odds.by_kind_and_age[kind, age] * odds.by_kind_and_ahead[kind, _level(ahead)]
                own *= supply * odds.by_waiting[crowd] * odds.by_busy[busy] * odds.by_hour[hour_now]
                begins = now - rng.random() * min(now - line.arrival[who], 1)
                if not steps and rng.random() < grid.at_once:
                    begins = line.arrival[who]
                taken, tried = begins <= line.deadline[who] and rng.random() * (1 + own) < own, tried + 1
                share = rng.random() * supply if taken else 0.0
                for each in on_duty:
                    if share <= 0:
                        break
                    if free_at[each] <= now:
                        spell, chosen = each, idleness[each]
                        share -= weights[chosen]
            if taken:
                if spell >= 0:
                    begins = begins if recorded else max(begins, free_at[spell])
                    free[chosen] -= 1
                    free_at[spell] = max(begins + line.service[who] * grid.one_at_a_time, now + 1e-6)
                start[who], served_in[who] = begins, spell
                heapq.heappush(ends, begins + line.service[who])
            elif not leaves:
                queue[ahead] = who
                ahead += 1
        waiting = ahead
        if waiting:
            for spell in on_duty:
                passed_at[spell] = now
        if waiting and spells and not len(on_duty) and signed_in < spells:  # skip the hours of closure
            now = max(
                now,
                np.ceil(min(staff.start[signed_in], line.arrival[arrived] if arrived < count else np.inf))
                - 1,
            )
    return start, served_in, tried
