"""What the resource column shows: each person's work, hours and idle times, and the stations' batches."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.learning.logs.process.hours import DAY_SLOTS, Hours, cycle_of, slots_of_clock
from queuecast.learning.logs.process.stages import StagedSteps
from queuecast.reading.logs.log import Log

_MOSTLY = 0.5  # of a station's steps must name a person, for people to serve it
_MOST_AT_ONCE = 3  # steps in hand on average; a name with more is a system's or a team's
_MOST_AT_ONCE_ALONE, _ALONE = 1.1, 0.9  # the same, for a name that has this share of a station's steps
_LEAST_BATCHED = 0.3  # of a station's steps
_SMALL_BATCH = 0.1  # the quantile of the sizes for which a server is taken to wait
_LEAST_PROMPT = 0.05  # the share of waiting steps that follow the one before at once, if there is no pause
_SHORT_PAUSE = 0.25  # of the mean work
_ROUTINE, _FEWEST_PAUSES = 0.5, 30  # a longer one's lowest decile over its median, and how often it is seen
_IDLE_PAUSES = 3  # a gap longer than so many pauses is idle time


@dataclass(frozen=True, eq=False)
class Person:
    """`steps` indexes the log's. `attendance` is by slot of the cycle, and `pause` follows each step."""

    name: str
    steps: np.ndarray
    attendance: np.ndarray
    pause: float


@dataclass(frozen=True, eq=False)
class Workforce:
    """The `people`, and by step what follows from them.

    `named` marks their steps. Of a step's time, `work` takes up the person, and `overnight` lies outside
    their hours, with the work put down. Its person was last idle `idle_after` it was ready, so it cannot
    have been in the line before. It was one of a batch of `batch_size`. `batches` has the least and the most
    for each station that has them.
    """

    people: list[Person]
    named: np.ndarray
    work: np.ndarray
    overnight: np.ndarray
    idle_after: np.ndarray
    batch_size: np.ndarray
    batches: dict[int, tuple[int, int]]


def workforce_of(log: Log, steps: StagedSteps, day: float | None) -> Workforce:
    """It has no people if the log names none."""
    count, service = len(steps.rows), np.nan_to_num(steps.service)
    agent = np.full(count, -1) if log.agent is None else np.where(steps.gone, -1, log.agent[steps.rows])
    leader, batches = _batches(steps, agent)
    leads = leader == np.arange(count)
    agent = _people_only(steps, agent, leads)
    batches = {
        station: sizes for station, sizes in batches.items() if (agent[steps.station == station] >= 0).any()
    }
    leader = np.where(agent >= 0, leader, np.arange(count))

    slot = (day or DAY_SLOTS) / DAY_SLOTS
    ready = slots_of_clock(log.clock_changes.local(steps.ready), slot * DAY_SLOTS)
    start = slots_of_clock(log.clock_changes.local(steps.ready + steps.wait), slot * DAY_SLOTS)
    # Work builds up for a few stays after the first case, and runs out after the last.
    span = np.array([start.min(), start[steps.firsts[:-1]].max()])
    cycle = cycle_of(float(np.ptp(span))) if day else 1
    span[0] += max(min(np.median(steps.stays) / slot * 2, np.ptp(span) / 4, np.ptp(span) - cycle), 0)
    slack = max(log.slack, log.tick, 1e-6 * service.mean())
    people, work, overnight, idle_after = [], service.copy(), np.zeros(count), np.zeros(count)
    for number, own in _by_agent(agent, start, leads):
        since = np.where(np.isin(steps.station[own], list(batches)), start[own], ready[own])  # a batch fills
        shown = _Timeline(since, start[own], start[own] + service[own] / slot, cycle, slack / slot)
        work[own], overnight[own] = (slot * times for times in shown.work())
        idle_after[own] = np.minimum(slot * (shown.last_idle() - ready[own]).clip(0), steps.wait[own])
        people.append(Person(log.agent_names[number], own, shown.attendance(span), slot * shown.pause))
    size = np.bincount(leader, minlength=count)[leader]
    return Workforce(people, agent >= 0, work[leader], overnight[leader], idle_after * leads, size, batches)


def _by_agent(agent: np.ndarray, start: np.ndarray, wanted: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each one's number, and their `wanted` steps in order."""
    rows = np.flatnonzero(wanted & (agent >= 0))
    rows = rows[np.lexsort((start[rows], agent[rows]))]
    parts = np.split(rows, np.flatnonzero(np.diff(agent[rows])) + 1)
    return [(int(agent[own[0]]), own) for own in parts if len(own)]


def _batches(steps: StagedSteps, agent: np.ndarray) -> tuple[np.ndarray, dict[int, tuple[int, int]]]:
    """By step, the first of those that one person began and ended with it; and the stations' sizes."""
    leader, batches = np.arange(len(agent)), {}
    rows = np.flatnonzero((agent >= 0) & (steps.service > 0))
    keys = [
        steps.station[rows],
        agent[rows],
        (steps.ready + steps.wait)[rows].round(3),
        steps.end[rows].round(3),
    ]
    first = pd.Series(rows).groupby(keys, sort=False).transform("first").to_numpy(int)
    sizes = np.bincount(first, minlength=len(agent))
    for station in np.unique(steps.station[sizes > 1]):
        own = steps.station[rows] == station
        if np.mean(sizes[first[own]] > 1) >= _LEAST_BATCHED:
            leader[rows[own]], found = first[own], sizes[np.unique(first[own])]
            batches[int(station)] = int(np.quantile(found, _SMALL_BATCH)), int(found.max())
    return leader, batches


def _people_only(steps: StagedSteps, agent: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """−1 for the names that are no single person's, and at the stations that mostly lack a person."""
    start, visits = steps.ready + steps.wait, np.bincount(steps.station, leads & ~steps.gone)
    is_person = np.zeros(agent.max() + 2, bool)
    for number, own in _by_agent(agent, start, leads):
        alone = np.max(np.bincount(steps.station[own], minlength=len(visits)) / visits.clip(1)) >= _ALONE
        most = _MOST_AT_ONCE_ALONE if alone else _MOST_AT_ONCE
        is_person[number] = steps.service[own].sum() <= most * _shares(start[own], steps.end[own]).sum()
    named = np.bincount(steps.station, is_person[agent] & leads) > _MOSTLY * visits
    return np.where(is_person[agent] & named[steps.station], agent, -1)


def _shares(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Each step's time, if every moment is divided among the steps that are in hand."""
    times, place = np.unique(np.r_[start, end], return_inverse=True)
    in_hand = np.bincount(place, np.repeat([1, -1], len(start))).cumsum()[:-1]
    totals = np.r_[0, (np.diff(times) / in_hand.clip(1)).cumsum()]
    return totals[place[len(start) :]] - totals[place[: len(start)]]


def _pause(gaps: np.ndarray, mean_work: float, slack: float) -> float:
    """From the gaps before steps that were already waiting. Long gaps that vary widely are idle time."""
    if not len(gaps) or np.mean(gaps <= slack) >= _LEAST_PROMPT:
        return 0.0
    low, median = np.quantile(gaps, [0.1, 0.5]).tolist()
    routine = len(gaps) >= _FEWEST_PAUSES and low >= _ROUTINE * median
    return median if routine or median <= _SHORT_PAUSE * mean_work else 0.0


class _Timeline:
    """One person's steps in order of start, in slots. `freed` is when the earlier ones had all ended."""

    def __init__(
        self, ready: np.ndarray, start: np.ndarray, end: np.ndarray, cycle: int, slack: float
    ) -> None:
        self.start, self.end, self.slack = start, end, slack
        self.hours = Hours.of(start, float(np.median(end - start)), cycle)
        self.freed = np.r_[start[0], np.maximum.accumulate(end)[:-1]]
        waited = (ready < self.freed - slack) & (start > self.freed - slack)
        self.pause = _pause((start - self.freed)[waited], float(np.mean(end - start)), slack)

    def work(self) -> tuple[np.ndarray, np.ndarray]:
        """Each step's work, and the time for which it was put down outside the person's hours.

        The simulator finishes the work in hand after closing. For one who puts it down, the time which that
        would gain is added to their work.
        """
        hours, start, end = self.hours, self.start, self.end
        begun, ended = hours.clock(start), hours.clock(end)
        outside = (end - start) - (ended - begun)
        resumed = (outside >= 1) & hours.holds(end)
        if resumed.sum() <= np.sum(~hours.holds(end)):
            return _shares(start, end), np.zeros(len(start))
        work, closed = _shares(begun, ended), Hours(~hours.regular)
        left_over = np.minimum(end - closed.latest(end), work)[resumed].sum()
        return work * (1 + left_over / work.sum()), outside.clip(0)

    def last_idle(self) -> np.ndarray:
        """For each step, the last moment up to its start at which the person was surely free and at work."""
        core, since = self.hours.core, self.freed + _IDLE_PAUSES * self.pause + self.slack
        present = ~self.hours.absent(self.freed, self.start)
        latest = core.latest(self.start)
        return np.maximum.accumulate(np.where(present & (latest > since), latest, -np.inf))

    def attendance(self, span: np.ndarray) -> np.ndarray:
        if len(self.hours.regular) == 1:  # the share of the log between their first step and their last
            stay = np.ptp(np.clip([self.start[0], self.end.max()], *span))
            return np.array([stay / np.ptp(span) if np.ptp(span) else 1.0])
        since, until = np.r_[span[0], self.freed[1:], self.end.max()], np.r_[self.start, span[1]]
        absent = self.hours.absent(since, until)
        return self.hours.attendance(since[absent], until[absent], span)
