"""Each station of a process log. One that has no people is fitted and replayed as a log of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.learning.logs.agreement import FEWEST_REPLAYED, WaitCheck
from queuecast.learning.logs.fit import MIN_ROWS, Fit, Fitter
from queuecast.learning.logs.needs import Needs
from queuecast.learning.logs.periods import periods_of, slots_of
from queuecast.learning.logs.priority import find_ranks
from queuecast.learning.logs.replay import Replay, replayable
from queuecast.learning.logs.rosters import ServerEstimate
from queuecast.learning.logs.servers import occupancy_of
from queuecast.learning.logs.traffic import LogTraffic, traffic_from
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.steps import CaseSteps


@dataclass(frozen=True, eq=False)
class StationFit:
    """`steps` indexes the log's, in the order of `traffic`, and `timed` marks those whose wait is known.

    A station that is served `by_people`, or has few visits, has no `fit`, and one with few known waits no
    `check` and no `replay`. `objection` says why its fit is refuted. `batch` is the least and the most.
    """

    name: str
    steps: np.ndarray
    traffic: LogTraffic
    timed: np.ndarray
    edges: np.ndarray
    roster: ServerEstimate
    fit: Fit | None = None
    check: WaitCheck | None = None
    replay: Replay | None = None
    objection: str | None = None
    by_people: bool = False
    batch: tuple[int, int] = (1, 1)

    @property
    def most_busy(self) -> int:
        return _most_busy(self.traffic)

    @property
    def needs(self) -> Needs | None:
        return self.fit.model.needs if self.fit else None

    @property
    def work(self) -> np.ndarray:
        """By visit; for one who gave up, the service that they might have had."""
        return self.fit.own.service if self.fit else np.nan_to_num(self.traffic.service)

    @property
    def delays(self) -> np.ndarray:
        return self.needs.delay.times if self.needs and self.needs.delay else np.zeros(len(self.steps))

    @cached_property
    def ranks(self) -> np.ndarray:
        """By class."""
        if self.by_people and self.traffic.classes:
            return find_ranks(replace(self.traffic, wait=np.where(self.timed, self.traffic.wait, np.nan)))
        classes = self.needs and self.needs.classes
        return classes.ranks if classes else np.zeros(max(self.traffic.classes, 1), int)

    def utilisation(self, open_time: float) -> float:
        """The share of the process's `open_time` for which the station's servers were at work."""
        work, servers, on_duty = self.work[~self.traffic.gone].sum(), self.roster.servers, None
        if self.fit:
            on_duty = self.fit.periods.lengths * self.fit.periods.open
        if self.fit and self.objection:  # its pauses and closures are then no facts, so only the stamps count
            most_busy = occupancy_of(self.traffic).by_period(self.fit.periods)[2]
            work, servers = self.traffic.services.sum(), np.maximum(most_busy, servers).clip(1)
        return min(float(work / (open_time * np.average(servers, weights=on_duty))), 1.0)


def main_ranks(stations: list[StationFit]) -> np.ndarray:
    """One order of priority for all stations, taken from where the most waiting is done under one."""
    return max(stations, key=lambda station: station.ranks.any() * station.traffic.wait.sum()).ranks


def fit_station(log: Log, steps: CaseSteps, number: int, rng: np.random.Generator) -> StationFit:
    own, traffic = _visits(log, steps, number, by_class=True)
    on_record = replace(traffic, wait=np.where(steps.timed[own], traffic.wait, np.nan))
    if traffic.classes and not steps.timed[own].all() and not find_ranks(on_record).any():
        own, traffic = _visits(log, steps, number, by_class=False)
    name, fit = log.groups["station"].names[number], None
    if len(traffic.services) >= MIN_ROWS and traffic.gaps.any():
        periods = periods_of(traffic)
        fit = Fitter(None, None, rng).steady(traffic, periods, slots_of(traffic, periods))
    timed = steps.timed[own]
    if fit is None:
        servers = ServerEstimate(np.array([_most_busy(traffic)]), 0.0, "constant")
        return StationFit(name, own, traffic, timed, traffic.arrival[[0, -1]], servers)
    station = StationFit(name, own, traffic, timed, fit.periods.edges, fit.roster, fit)
    if (known := replayable(traffic) & timed).sum() < FEWEST_REPLAYED:
        return station
    check, replayed = WaitCheck.of(fit, known, log), fit.own.served_by(fit.roster.servers)[known]
    objection = check.against_delay()
    if not objection and (difference := check.against_replay(replayed)):
        objection = f"its own visits, replayed, give {difference}"
    return replace(station, check=check, replay=Replay.of(replayed, traffic.instant), objection=objection)


def staffed_station(
    log: Log, steps: CaseSteps, number: int, on_duty: np.ndarray, batch: tuple[int, int]
) -> StationFit:
    """One that people serve, of whom so many are `on_duty` in each slot."""
    own, traffic = _visits(log, steps, number, by_class=True)
    name, roster = log.groups["station"].names[number], ServerEstimate(on_duty, 0.0, "agents")
    edges = traffic.arrival[[0, -1]]
    return StationFit(name, own, traffic, steps.timed[own], edges, roster, by_people=True, batch=batch)


def _most_busy(traffic: LogTraffic) -> int:
    return max(int(occupancy_of(traffic).busy.max()), 1) if len(traffic.services) else 1


def _visits(log: Log, steps: CaseSteps, number: int, by_class: bool) -> tuple[np.ndarray, LogTraffic]:
    """A station's steps in the order of joining its line, which each class may have to itself."""
    own = np.flatnonzero(steps.station == number)
    begins, classes = (steps.ready + steps.wait)[own], log.groups.get("class")
    kind = classes.codes[steps.rows[own]] if classes and by_class else np.zeros(len(own), int)
    ready = _in_turn(steps.ready[own], begins, steps.timed[own] | steps.gone[own], kind)
    order = np.lexsort((begins, ready))
    own, ready, wait = own[order], ready[order], (begins - ready)[order]
    return own, traffic_from(log, steps.rows[own], ready, wait, steps.service[own], steps.gone[own])


def _in_turn(ready: np.ndarray, begins: np.ndarray, timed: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """An unknown ready time becomes the latest that keeps its step ahead of all that start later."""
    ready = np.where(timed, ready, begins)
    for number in np.unique(kind[~timed]):
        backwards = np.flatnonzero(kind == number)[np.argsort(-begins[kind == number], kind="stable")]
        ready[backwards] = np.where(
            timed[backwards], ready[backwards], np.minimum.accumulate(ready[backwards])
        )
    return ready
