"""An operation with timetables, pools and blocking in SimPy, which shares no code with the event simulator.

It knows renewal arrivals, priorities, patience, limited room, skills with ranks, rest and held pools.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import simpy

from queuecast.model.arrivals import Renewal
from queuecast.model.operation import Operation
from queuecast.model.parts import CustomerClass, Pool
from queuecast.model.timetable import Timetable
from queuecast.study.networks.simpy_log import draws

Process = Generator[Any, Any, Any]


@dataclass(eq=False)
class _Team:
    """`waiting` is for a held pool. Those who wait for any other stand in their stations' lines."""

    pool: Pool
    on_duty: float
    busy: int = 0
    waiting: list[tuple[int, float, Any]] = field(default_factory=list)


class SimpyOperation:
    def __init__(self, operation: Operation, rng: np.random.Generator) -> None:
        self.operation, self.rng, self.clock = operation, rng, simpy.Environment()
        self.draws = {law: draws(law, rng) for law in operation.drawn_laws}
        self.teams = [
            _Team(pool, 0 if isinstance(pool.servers, Timetable) else pool.servers)
            for pool in operation.pools
        ]
        places = range(len(operation.stations))
        self.serving = [[team for team in self.teams if place in dict(team.pool.serves)] for place in places]
        self.holding = [[team for team in self.teams if place in team.pool.held] for place in places]
        self.lines: list[list[tuple[int, float, Any]]] = [[] for _ in places]
        self.blocked: list[deque[Any]] = [deque() for _ in places]
        self.present = [0 for _ in places]
        self.rows: list[tuple[int, str, str, float, float, float, bool]] = []
        self.cases = 0

    def run(self, until: float) -> pd.DataFrame:
        """A row for each visit, with when the customer joined, was served or gave up, and left."""
        for team in self.teams:
            if isinstance(team.pool.servers, Timetable):
                self.clock.process(self._shifts(team, team.pool.servers))
        for kind in self.operation.classes:
            self.clock.process(self._source(kind))
        self.clock.run(until)
        return pd.DataFrame(
            self.rows, columns=["case", "class", "station", "arrival", "start", "left", "served"]
        )

    def _shifts(self, team: _Team, timetable: Timetable) -> Process:
        team.on_duty = timetable.values[-1]
        yield self.clock.timeout(timetable.starts[0])
        while True:
            for count, length in zip(timetable.values, timetable.lengths, strict=True):
                team.on_duty = count
                self._offer(team)
                yield self.clock.timeout(length)

    def _source(self, kind: CustomerClass) -> Process:
        """A timetable thins arrivals that come at its highest rate."""
        assert isinstance(kind.arrivals, Renewal)
        gaps, rates = kind.arrivals.gaps, kind.arrivals.rates
        while True:
            yield self.clock.timeout(
                self.rng.exponential(1 / max(rates.values)) if rates else next(self.draws[gaps])
            )
            if rates is None or self.rng.random() * max(rates.values) < self._rate(rates):
                self.cases += 1
                self.clock.process(self._stay(self.cases, kind))

    def _rate(self, rates: Timetable) -> float:
        return rates.values[bisect_right(rates.starts, self.clock.now % rates.cycle) - 1]

    def _offer(self, team: _Team) -> None:
        while team.busy < team.on_duty:
            lines = [(rank, self.lines[place]) for place, rank in team.pool.serves] + [(0, team.waiting)]
            firsts = [(rank, min(line, key=_order), line) for rank, line in lines if line]
            if not firsts:
                return
            _, first, line = min(firsts, key=lambda option: (option[0], _order(option[1])))
            line.remove(first)
            team.busy += 1
            first[2].succeed(team)

    def _request(self, line: list[Any], teams: list[_Team], priority: int, patience: float) -> Process:
        """The team that has given a server, or None for giving up."""
        for team in teams:
            if team.busy < team.on_duty:
                team.busy += 1
                return team
        request = priority, self.clock.now, self.clock.event()
        line.append(request)
        yield request[2] if patience == math.inf else request[2] | self.clock.timeout(patience)
        if request[2].triggered:
            return request[2].value
        line.remove(request)

    def _free(self, team: _Team) -> None:
        team.busy -= 1
        self._offer(team)

    def _rest(self, team: _Team, length: float) -> Process:
        yield self.clock.timeout(length)
        self._free(team)

    def _choose(self, shares: np.ndarray) -> int | None:
        lot = self.rng.random()
        for place, share in enumerate(shares.tolist()):
            if (lot := lot - share) < 0:
                return place
        return None

    def _is_full(self, place: int) -> bool:
        return self.present[place] >= (self.operation.stations[place].capacity or math.inf)

    def _stay(self, case: int, kind: CustomerClass) -> Process:
        held: list[_Team] = []
        place, has_room = self._choose(kind.entry), False
        while place is not None:
            for team in self.holding[place]:
                if team not in held:
                    held.append((yield from self._request(team.waiting, [team], kind.priority, math.inf)))
            if not has_room and self._is_full(place):
                break
            self.present[place] += not has_room
            joined, service, patience = self.clock.now, kind.services[place], kind.patience[place]
            limit = next(self.draws[patience]) if patience else math.inf
            team = yield from self._request(self.lines[place], self.serving[place], kind.priority, limit)
            started, following = self.clock.now, None
            if team is not None and service is not None:
                yield self.clock.timeout(next(self.draws[service]))
                following = self._choose(kind.routes[place])
            has_room = following is not None and self.operation.stations[following].holds_upstream
            if following is not None and has_room and self._is_full(following):
                self.blocked[following].append(turn := self.clock.event())
                yield turn
            elif following is not None and has_room:
                self.present[following] += 1
            name = self.operation.stations[place].name
            self.rows.append((case, kind.name, name, joined, started, self.clock.now, team is not None))
            self._leave(place, team)
            for done in [each for each in held if following not in each.pool.held]:
                held.remove(done)
                self._free(done)
            place = following
        for team in held:
            self._free(team)

    def _leave(self, place: int, team: _Team | None) -> None:
        """The place goes to the first who is blocked, if anyone is."""
        if self.blocked[place]:
            self.blocked[place].popleft().succeed()
        else:
            self.present[place] -= 1
        if team is not None and team.pool.rest is not None:
            self.clock.process(self._rest(team, next(self.draws[team.pool.rest])))
        elif team is not None:
            self._free(team)


def _order(request: tuple[int, float, Any]) -> tuple[int, float]:
    return request[0], request[1]
