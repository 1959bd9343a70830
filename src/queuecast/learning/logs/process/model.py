"""The model of a process log. Its cases are the log's own, drawn at random, so routes need no law."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.learning.logs.models import Change
from queuecast.learning.logs.predictor import arrivals_of
from queuecast.learning.logs.process.hours import DAY_SLOTS, cycle_of
from queuecast.learning.logs.process.pools import LearnedPool
from queuecast.learning.logs.process.stages import StagedSteps
from queuecast.learning.logs.process.stations import StationFit
from queuecast.learning.logs.traffic import LogTraffic

_LONGEST_ROUTE = 10  # times the longest in the log
_NOTABLY_CUT = 1.05  # the donors' mean stay over that of all cases
_NEIGHBOURS = 20  # a case copies one of so many that came just before or after its time of the week


@dataclass(frozen=True, eq=False)
class StepNeeds:
    """By step of the log: its station's `place`, and its `rank` there.

    Once it is ready it has a `delay`, and then waits for a server, if it is `served` by one. That server has
    `work` to do, and the step lasts an `unattended` time beyond it. The case's `closing` time follows its
    last step.
    """

    place: np.ndarray
    rank: np.ndarray
    delay: np.ndarray
    served: np.ndarray
    work: np.ndarray
    unattended: np.ndarray
    closing: np.ndarray


@dataclass(frozen=True, eq=False)
class ProcessModel:
    """`cases` has an entry for each case of `steps`. If `steady`, nothing changes with time."""

    steps: StagedSteps
    cases: LogTraffic
    stations: list[StationFit]
    pools: list[LearnedPool]
    needs: StepNeeds
    steady: bool
    demand: float = 1.0

    @cached_property
    def kind(self) -> np.ndarray:
        """By case."""
        return np.zeros(len(self.steps.sound), int) if self.cases.kind is None else self.cases.kind

    @cached_property
    def arrival(self) -> np.ndarray:
        """On the local clock."""
        return arrivals_of(self.cases).time

    @cached_property
    def donors(self) -> np.ndarray:
        """The cases that are copied: those that are whole, and had time to finish."""
        return np.flatnonzero(self.steps.sound[: self.steps.followed])

    @cached_property
    def copied(self) -> np.ndarray:
        """Marks the donors' steps."""
        return self.steps.sound[self.steps.case] & (self.steps.case < self.steps.followed)

    @cached_property
    def cut_short(self) -> bool:
        """Whether the last cases were so much quicker than the donors that the log's end is the cause."""
        stays, sound = self.steps.stays, self.steps.sound
        return bool(stays[self.donors].mean() > _NOTABLY_CUT * stays[sound].mean())

    @cached_property
    def followed_cases(self) -> LogTraffic:
        return self.cases.between(-np.inf, np.nextafter(self.cases.arrival[self.steps.followed - 1], np.inf))

    @property
    def has_people(self) -> bool:
        return any(pool.people for pool in self.pools)

    @property
    def busiest(self) -> LearnedPool:
        return max(self.pools, key=lambda pool: pool.load)

    @cached_property
    def _cycle(self) -> float | None:
        """A week or a day, if the log is long enough to show one."""
        day = self.cases.day
        slots = cycle_of(float(np.ptp(self.arrival)) / day * DAY_SLOTS) if day else 1
        return day * slots / DAY_SLOTS if day and slots > 1 else None

    def changed(self, change: Change) -> "ProcessModel":
        """Servers are added to the busiest pool. Delays stay as they are."""
        pools = [
            replace(own, load=own.load * change.demand / change.speed)
            for pool in self.pools
            for own in [pool.with_more(change.add_servers) if pool is self.busiest else pool]
        ]
        work, unattended = self.needs.work / change.speed, self.needs.unattended
        needs = replace(
            self.needs,
            work=work,
            unattended=np.where(self.needs.served, unattended / change.speed, unattended),
        )
        return replace(self, pools=pools, needs=needs, demand=change.demand)

    def own_arrivals(
        self, gaps: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The times and any classes of a run as long as the log: its own, or if `steady` from its `gaps`.

        More demand adds copies of some, at the same time of another week. Less demand leaves some out.
        """
        own, count = self.arrival, len(self.arrival)
        if self.steady:
            return own[0] + rng.choice(gaps, count).cumsum() / self.demand, None
        wanted = max(round(count * self.demand), 1)
        if wanted <= count:
            kept = np.sort(rng.permutation(count)[:wanted])
            return own[kept], self.kind[kept]
        copies = rng.integers(count, size=wanted - count)
        following = np.diff(own, append=own[-1]).clip(max=np.quantile(gaps, 0.9))
        more = own[copies] + rng.random(len(copies)) * following[copies]
        if cycle := self._cycle:
            earlier, later = (own[copies] - own[0]) // cycle, (own[-1] - own[copies]) // cycle
            more += cycle * np.floor(rng.uniform(-earlier, later + 1))
        order = np.argsort(np.r_[own, more], kind="stable")
        return np.r_[own, more][order], np.r_[self.kind, self.kind[copies]][order]

    def choose(
        self, arrival: np.ndarray, kind: np.ndarray | None, donors: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """For each arrival, a donor of its class.

        Where people keep hours it came at a like time of the week, so that its delays end in those hours too.
        """
        chosen, cycle = rng.choice(donors, len(arrival)), self._cycle
        kind = self.kind[chosen] if kind is None else kind
        if cycle is None or not any(pool.people and pool.varies for pool in self.pools):
            return _alike(chosen, kind, donors, self.kind[donors], rng)
        for number in np.intersect1d(kind, self.kind[donors]):
            own, rows = donors[self.kind[donors] == number], kind == number
            own = own[np.argsort(self.arrival[own] % cycle, kind="stable")]
            times, wanted = self.arrival[own] % cycle, arrival[rows] % cycle
            low, high = (np.searchsorted(times, wanted, side) for side in ("left", "right"))
            chosen[rows] = own[rng.integers(low - _NEIGHBOURS, high + _NEIGHBOURS) % len(own)]
        return chosen

    def routes(self, chosen: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Each visit's case, and the step of the log that it copies.

        Where that step ended in giving up, the case goes on as one like it that was served there.
        """
        steps, lengths = self.steps, np.diff(self.steps.firsts)
        if not (redrawn := steps.gone & self.needs.served).any():
            case = np.repeat(np.arange(len(chosen)), lengths[chosen])
            return case, np.arange(len(case)) + (steps.firsts[chosen + 1] - lengths[chosen].cumsum())[case]
        key = self.needs.place * (self.kind.max() + 1) + self.kind[steps.case]
        served = np.flatnonzero(~steps.gone & self.copied)
        case, step, longest = np.arange(len(chosen)), steps.firsts[chosen], _LONGEST_ROUTE * lengths.max()
        found: list[tuple[np.ndarray, np.ndarray]] = []
        while len(case) and len(found) < longest:
            if (gone := redrawn[step]).any():
                step[gone] = _alike(step[gone], key[step[gone]], served, key[served], rng)
            found.append((case, step))
            going_on = ~steps.is_last[step]
            case, step = case[going_on], step[going_on] + 1
        case, step = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(case, kind="stable")
        return case[order], step[order]

    def patience(self, step: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For visits that copy these steps."""
        patience = np.full(len(step), math.inf)
        for number, station in enumerate(self.stations):
            if (needs := station.needs) is None or needs.patience is None:
                continue
            here, kind = self.needs.place[step] == number, self.kind[self.steps.case[step]]
            for group, own in enumerate(needs.classes.needs if needs.classes else [needs]):
                rows = np.flatnonzero(here & ((kind == group) | (needs.classes is None)))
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
