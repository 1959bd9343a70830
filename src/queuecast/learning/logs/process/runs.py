"""One run of a process log's model on the event simulator.

The simulator takes a given customer's visits one after another. So a case follows the step of each stage
that ended last in the log, and the others go as customers of their own. Where there are such, the run is
made again with the times at which their stages were ready, and with the case held until they had ended.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuecast.engines.simulation.events.replay import Served, serve_visits, timetable_of
from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.stages import last_to_end
from queuecast.model.arrivals import Visits
from queuecast.model.parts import Pool, Station
from queuecast.model.timetable import most_staff

_PASSES = 3  # over a run with parallel steps
_POOL_COST = 1000  # visits take as long as the shifts of a pool of people
_LONGEST_DRAIN = 1.5  # shifts go on after the last arrival for so many times the log's longest stay


@dataclass(frozen=True, eq=False)
class ProcessRun:
    """Cases arrive, each as a `chosen` one of the log. The other arrays are by visit.

    A visit of a `case` copies a `step`. It is `made` unless its case was `gone` before. Its `wait` includes
    its delay. `server` indexes the `server_names`, whose last is empty.
    """

    model: ProcessModel
    arrival: np.ndarray
    chosen: np.ndarray
    case: np.ndarray
    step: np.ndarray
    made: np.ndarray
    gone: np.ndarray
    ready: np.ndarray
    wait: np.ndarray
    end: np.ndarray
    server: np.ndarray
    server_names: np.ndarray

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.searchsorted(self.case, np.arange(len(self.arrival)))

    @cached_property
    def unseen_wait(self) -> np.ndarray:
        """By case, the wait before its first start, if the log does not show such."""
        first_starts = np.minimum.reduceat(self.ready + self.wait, self._firsts)
        return (first_starts - self.arrival) * (not self.model.steps.arrivals_known)

    @cached_property
    def timed(self) -> np.ndarray:
        """The visits whose wait the log would show."""
        steps = self.model.steps
        stage = steps.opens[self.step].cumsum()
        return self.made & (steps.arrivals_known | (stage != stage[self._firsts][self.case]))

    @cached_property
    def stays(self) -> np.ndarray:
        ends = np.maximum.reduceat(self.end, self._firsts) + self.model.needs.closing[self.chosen]
        return ends - self.arrival - self.unseen_wait

    @cached_property
    def case_waits(self) -> np.ndarray:
        steps = self.model.steps
        waits = np.bincount(self.case, self.wait * last_to_end(steps.opens[self.step], self.end))
        return (waits - self.unseen_wait).clip(0) + steps.closing_wait[self.chosen]

    @cached_property
    def lost(self) -> np.ndarray:
        return np.bincount(self.case, self.gone) > 0


def run_cost(model: ProcessModel, cases: int) -> float:
    """The time that a run of so many cases takes, counted in visits."""
    visits = cases * len(model.steps.rows) / len(model.arrival)
    timetables = sum(bool(pool.people) for pool in model.pools)
    return (visits + _POOL_COST * timetables) * (1 if model.steps.opens.all() else _PASSES)


def run_own(
    model: ProcessModel, donors: np.ndarray, gaps: np.ndarray, rng: np.random.Generator
) -> ProcessRun:
    """A run over the time of the log."""
    arrival, kind = model.own_arrivals(gaps, rng)
    return _Run(model, arrival, model.choose(arrival, kind, donors, rng), rng, given=False).result()


def run_given(
    model: ProcessModel, arrival: np.ndarray, kind: np.ndarray | None, rng: np.random.Generator
) -> ProcessRun:
    """Where the log shows no arrivals, the given times are first starts, and so are kept."""
    return _Run(model, arrival, model.choose(arrival, kind, model.donors, rng), rng, given=True).result()


class _Run:
    def __init__(
        self,
        model: ProcessModel,
        arrival: np.ndarray,
        chosen: np.ndarray,
        rng: np.random.Generator,
        given: bool,
    ) -> None:
        self.model, self.arrival, self.chosen, self.given = model, arrival, chosen, given
        self.case, self.step = model.routes(chosen, rng)
        steps, needs, step = model.steps, model.needs, self.step
        self.patience, self.delay = model.patience(step, rng), needs.delay[step]
        self.opens, self.followed = steps.opens[step], steps.critical[step]
        self.stage, self.begins = self.opens.cumsum() - 1, np.diff(self.case, prepend=-1) != 0
        self.first_stage = self.stage[self.begins][self.case]
        self.transit = steps.transit[step] * (self.stage != self.first_stage)
        self.starts_at_once = self.begins & (given and not steps.arrivals_known)

    def result(self) -> ProcessRun:
        steps, needs, step = self.model.steps, self.model.needs, self.step
        pools, held = self._pools(), np.zeros(len(step))
        ready = self.arrival[self.case] + (steps.ready - steps.arrival[steps.case])[step]
        for _ in range(1 if self.opens.all() else _PASSES):
            served = self._serve(pools, ready, held)
            gone = np.isinf(served.wait) | (steps.gone & ~needs.served)[step]
            earlier = gone.cumsum() - gone
            made = earlier == earlier[self.begins][self.case]
            # The wait is also NaN for a last batch that never fills, which is taken as served at once.
            queued = np.where(np.isinf(served.wait), self.patience, np.nan_to_num(served.wait))
            wait = made * (self.delay + queued * ~self.starts_at_once)
            length = wait + (made & ~gone) * (served.service + needs.unattended[step])
            longest = np.maximum.reduceat(length, np.flatnonzero(self.opens))
            passed = (longest + (made * self.transit)[self.opens]).cumsum() - longest
            ready = self.arrival[self.case] + passed[self.stage] - passed[self.first_stage]
            held = longest[self.stage] - length
        names = [
            f"{own.name} {number + 1}"
            for own, pool in zip(self.model.pools, pools, strict=False)
            for number in range(int(most_staff(pool.servers)))
        ]
        server = np.where(served.server < len(names), served.server, -1)
        by_visit = self.case, step, made, gone & made, ready, wait, ready + length, server
        return ProcessRun(self.model, self.arrival, self.chosen, *by_visit, np.array([*names, ""], object))

    def _pools(self) -> list[Pool]:
        """The model's, and last an unlimited one for the steps that take no server."""
        model, arrival = self.model, self.arrival
        until = arrival[-1] + _LONGEST_DRAIN * model.steps.stays[model.donors].max() * max(model.demand, 1)
        pools = []
        for pool in model.pools:
            shifts = (not self.given and pool.recorded) or pool.shifts(arrival[0], until, model.cases.day)
            serves = tuple((place, 1) for place in pool.stations)
            pools.append(Pool(pool.name, timetable_of(shifts, arrival), serves, rest=pool.rest))
        return [*pools, Pool("", math.inf, ((len(model.stations), 1),))]

    def _serve(self, pools: list[Pool], ready: np.ndarray, held: np.ndarray) -> Served:
        """`ready` is when each visit's stage begins, and `held` how long that lasts after the visit's end."""
        model, needs, step, followed = self.model, self.model.needs, self.step, self.followed
        lead = self.delay + np.where(followed, self.transit, ready - self.arrival[self.case])
        after = (needs.unattended[step] + held)[followed]
        lead[followed] += np.roll(after, 1) * (self.stage != self.first_stage)[followed]
        order = np.argsort(2 * self.case + ~followed, kind="stable")
        firsts = np.flatnonzero((np.diff(self.case[order], prepend=-1) != 0) | ~followed[order])
        place = np.where(needs.served[step], needs.place[step], len(model.stations))
        rank = (needs.rank[step] + self.starts_at_once.any()) * ~self.starts_at_once
        columns = (column[order] for column in (place, rank, lead.clip(0), needs.work[step], self.patience))
        stations = [*(Station(each.name, batch=each.batch) for each in model.stations), Station("")]
        visits = Visits(np.r_[firsts, len(order)], *columns)
        served, back = (
            serve_visits(self.arrival[self.case[order][firsts]], visits, stations, pools),
            np.argsort(order, kind="stable"),
        )
        return Served(*(column[back] for column in served))
