"""The model of a process log. Its cases are the log's own, drawn at random, so routes need no law.

A run is as long as the log. It has the log's arrival times if anything changes with time, and otherwise its
gaps in a new order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from queuecast import progress, workers
from queuecast.engines.simulation.events.replay import serve_visits
from queuecast.learning.logs import prediction
from queuecast.learning.logs.customers import WaitSample
from queuecast.learning.logs.prediction import SimulatedGroup, replicate_figures
from queuecast.learning.logs.process.stations import StationFit
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.model.arrivals import Visits
from queuecast.reading.logs.steps import CaseSteps

# The visits in a prediction, in a replicate, and in all replicates; and the most runs in the first two.
_VISITS, _REPLICATE_VISITS, _MOST_VISITS = 1_000_000, 100_000, 20_000_000
_MOST_RUNS, _MOST_REPLICATE_RUNS, _FEWEST_REPLICATES = 100, 3, 12
_LONGEST_ROUTE = 10  # times the longest in the log


class ProcessRun(NamedTuple):
    """The waits of whole cases, those of each station's visits, and each case's time from arrival to end."""

    cases: WaitSample
    stations: list[WaitSample]
    stays: np.ndarray

    @staticmethod
    def joined(runs: Sequence["ProcessRun"]) -> "ProcessRun":
        by_station = [
            WaitSample.joined(list(parts)) for parts in zip(*(run.stations for run in runs), strict=True)
        ]
        return ProcessRun(
            WaitSample.joined([run.cases for run in runs]),
            by_station,
            np.concatenate([run.stays for run in runs]),
        )

    def groups(self, classes: int) -> list[WaitSample]:
        return [self.cases, *map(self.cases.of_class, range(classes)), *self.stations]


@dataclass(frozen=True, eq=False)
class Predicted:
    """An outcome is None where no wait of that group is known."""

    cases: SimulatedGroup
    by_class: list[SimulatedGroup | None]
    by_station: list[SimulatedGroup | None]
    mean_stay: float


@dataclass(frozen=True, eq=False)
class ProcessModel:
    """`cases` has an entry for each case of `steps`."""

    steps: CaseSteps
    cases: LogTraffic
    stations: list[StationFit]
    steady: bool

    @cached_property
    def kind(self) -> np.ndarray:
        """By case."""
        return np.zeros(len(self.steps.sound), int) if self.cases.kind is None else self.cases.kind

    @cached_property
    def _by_step(self) -> dict[str, np.ndarray]:
        columns = {name: np.zeros(len(self.steps.rows)) for name in ("place", "rank", "work", "delay")}
        kind = self.kind[self.steps.case]
        for place, station in enumerate(self.stations):
            columns["place"][station.steps] = place
            columns["rank"][station.steps] = station.ranks[kind[station.steps]]
            columns["work"][station.steps] = station.work
            columns["delay"][station.steps] = station.delays
        wholes = {name: columns[name].astype(int) for name in ("place", "rank")}
        return columns | wholes | {"kind": kind, "last": self.steps.is_last}

    def predict(self, rng: np.random.Generator) -> Predicted:
        """Each replicate draws its cases and gaps from a resample of the log's."""
        size, classes, sound = len(self.steps.rows), self.cases.classes, np.flatnonzero(self.steps.sound)
        count = int(np.clip(_MOST_VISITS // size, _FEWEST_REPLICATES, prediction.REPLICATES))
        runs = min(math.ceil(_VISITS / size), _MOST_RUNS)
        repeats = min(math.ceil(_REPLICATE_VISITS / size), _MOST_REPLICATE_RUNS)
        delays = [0.0] * (1 + classes) + [
            float(np.quantile(station.delays, 0.9)) for station in self.stations
        ]

        def replicate(own: np.random.Generator) -> list[list[float]]:
            donors, gaps = own.choice(sound, len(sound)), own.choice(self.cases.gaps, len(self.cases.gaps))
            run = ProcessRun.joined([self._run(donors, gaps, own) for _ in range(repeats)])
            advance(1)
            return [replicate_figures(*pair) for pair in zip(run.groups(classes), delays, strict=True)]

        with progress.stage("Simulating the network", total=count) as advance:
            main = ProcessRun.joined(
                workers.each(lambda own: self._run(sound, self.cases.gaps, own), rng.spawn(runs))
            )
            figures = np.array(workers.each(replicate, rng.spawn(count)))
        overall, *parts = (
            SimulatedGroup.of(waits, figures[:, place], 1.0, self.cases.instant)
            for place, waits in enumerate(main.groups(classes))
        )
        assert overall is not None
        return Predicted(overall, parts[:classes], parts[classes:], float(main.stays.mean()))

    def _run(self, donors: np.ndarray, gaps: np.ndarray, rng: np.random.Generator) -> ProcessRun:
        arrival, chosen = self.cases.arrival, rng.choice(donors, len(self.cases.arrival))
        if self.steady:
            arrival = arrival[0] + rng.choice(gaps, len(arrival)).cumsum()
        else:  # each arrival keeps its class
            chosen = _alike(chosen, self.kind, donors, self.kind[donors], rng)
        case, steps = self._routes(chosen, rng)
        place, rank, work, delay, kind = (
            self._by_step[name][steps] for name in ("place", "rank", "work", "delay", "kind")
        )
        firsts = np.searchsorted(case, np.arange(len(arrival) + 1))
        later, patience = np.diff(case, prepend=-1) == 0, self._patience(place, kind, rng)
        transit = self.steps.transit[steps] * later
        visits = Visits(firsts, place, rank, transit + delay, work, patience)
        offered = serve_visits(
            arrival, visits, [(station.edges, station.roster.servers) for station in self.stations]
        )
        return self._scored(chosen, case, visits, offered, delay)

    def _scored(
        self, chosen: np.ndarray, case: np.ndarray, visits: Visits, offered: np.ndarray, delay: np.ndarray
    ) -> ProcessRun:
        """Only waits that the log could show count. `chosen` is by case, and the rest by visit."""
        kind = self.kind[chosen]
        made, gone = ~np.isnan(offered), np.isinf(offered)
        timed = made.copy()
        timed[visits.firsts[:-1]] &= self.steps.arrivals_known
        wait = np.where(timed, np.where(gone, visits.patience, offered) + delay, 0.0)
        other_time = made * (visits.lead - delay + visits.work * ~gone)
        total, lost, rest = (np.bincount(case, values, len(kind)) for values in (wait, gone, other_time))
        total += self.steps.closing_wait[chosen]
        rest += np.maximum(self.steps.stays - self.steps.one_by_one, 0)[chosen]
        cases = WaitSample(total, lost > 0, np.zeros(len(total), np.int8), kind)

        by_visit, place = WaitSample(wait, gone, np.zeros(len(wait), np.int8))[timed], visits.station[timed]
        ends = np.bincount(place, minlength=len(self.stations)).cumsum()
        by_station = np.split(np.argsort(place, kind="stable"), ends[:-1])
        return ProcessRun(cases, [by_visit[rows] for rows in by_station], total + rest)

    def _routes(self, chosen: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Each visit's case, and the step of the log that it copies.

        Where that step ended in giving up, the case goes on as one like it that was served there.
        """
        steps, by_step = self.steps, self._by_step
        key = by_step["place"] * (self.kind.max() + 1) + by_step["kind"]
        served = np.flatnonzero(~steps.gone & steps.sound[steps.case]) if steps.gone.any() else chosen[:0]
        case, step = np.arange(len(chosen)), steps.firsts[chosen]
        found: list[tuple[np.ndarray, np.ndarray]] = []
        while len(case) and len(found) < _LONGEST_ROUTE * self._longest:
            if (gone := steps.gone[step]).any():
                step[gone] = _alike(step[gone], key[step[gone]], served, key[served], rng)
            found.append((case, step))
            going_on = ~by_step["last"][step]
            case, step = case[going_on], step[going_on] + 1
        case, step = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(case, kind="stable")
        return case[order], step[order]

    @cached_property
    def _longest(self) -> int:
        return int(np.diff(self.steps.firsts).max())

    def _patience(self, place: np.ndarray, kind: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        patience = np.full(len(place), np.inf)
        for number, station in enumerate(self.stations):
            if (needs := station.needs) is None or needs.patience is None:
                continue
            for group, own in enumerate(needs.classes.needs if needs.classes else [needs]):
                rows = np.flatnonzero((place == number) & (kind == group))
                if own.patience is not None:
                    patience[rows] = own.patience.outlasting(np.zeros(len(rows)), rng)
        return patience


def _alike(
    otherwise: np.ndarray, wanted: np.ndarray, pool: np.ndarray, keys: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each `wanted` key, a member of the pool that has it; or `otherwise`, if none has."""
    if not len(pool):
        return otherwise
    order = np.argsort(keys, kind="stable")
    low, high = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    places = np.minimum(low + (rng.random(len(wanted)) * (high - low)).astype(int), len(pool) - 1)
    return np.where(high > low, pool[order[places]], otherwise)
