"""The exact engine for a schedule: PH(t)/PH/c(t), with exponential patience.

Kolmogorov's forward equations are solved by uniformisation. A state is (customers waiting, how many busy
servers are in each service phase, arrival phase). The waiting room is made so large that under 1e-9 of the
probability ever reaches its end.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse, special

from queuecast.distributions.base import Distribution
from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.model.schedule import MAX_CELLS, TIE, Schedule, too_many_cells
from queuecast.results.forecast import Forecast, trimmed

MAX_WORK = 3e9  # state updates: about a minute
_CHEAP_WORK = 1.2e8  # about a second, as a default simulation takes
MAX_STATES = 1_000_000
_MAX_PHASES = 50
_LOST = 1e-9
_CALL_COST, _BUILD_COST = 1_000, 300  # a matrix product's overhead in states; a generator's cost in products


@lru_cache(maxsize=256)
def _unit_phases(law: Distribution) -> PhaseType | None:
    phases = law.phase_type(_MAX_PHASES)
    return phases and PhaseType(phases.alpha, phases.S * phases.mean)


def _phases(law: Distribution) -> PhaseType:
    phases = _unit_phases(law)
    assert phases is not None
    return phases


def obstacle(schedule: Schedule, request: Request) -> str | None:
    if schedule.simulation_only:
        return f"it has {' and '.join(schedule.simulation_only)}"
    if schedule.patience and not schedule.patience.is_exponential:
        return "patience is not exponential"
    for law in dict.fromkeys([schedule.service, *schedule.gaps]):
        if _unit_phases(law) is None:
            return f"{law} is not phase-type with at most {_MAX_PHASES} phases"
    work = _work(schedule, len(schedule.report_times(request.step)), _first_room(schedule))
    return "the schedule is too large" if work > (MAX_WORK if request.forced else _CHEAP_WORK) else None


def solve(schedules: Sequence[Schedule], request: Request) -> Iterator[Forecast | None]:
    """Unless it is forced, the engine adds simulated waits, and declines once the work grows too far."""
    if request.forced:
        yield from (forecast_exactly(schedule, request.step) for schedule in schedules)
        return
    from queuecast.engines.simulation.transient.forecast import simulate_waits  # numba is slow to import

    for schedule in schedules:
        try:
            answer = forecast_exactly(schedule, request.step, 8 * _CHEAP_WORK)
        except QueuecastError:  # the waiting room had to grow far past the first guess
            yield None
        else:
            yield replace(answer, waits=simulate_waits(schedule, request.replications, request.rng))


def forecast_exactly(schedule: Schedule, step: float | None = None, most_work: float = MAX_WORK) -> Forecast:
    times, room = schedule.report_times(step), _first_room(schedule)
    while True:
        if _work(schedule, len(times), room) > most_work:
            raise QueuecastError("this schedule is too large for the exact method: use 'simulate' or 'auto'")
        if (room + schedule.servers.max()) * len(times) > MAX_CELLS:
            raise too_many_cells(len(times))
        pmf = _solve(schedule, times, room)
        lost = 1 - pmf[-1].sum()
        if lost < _LOST:
            servers = schedule.servers[schedule.period_at(times)]
            return Forecast(times, trimmed(pmf), servers, "exact", _LOST)
        room *= 2


def _first_room(schedule: Schedule) -> int:
    """A guess: the highest fluid backlog and some standard deviations of the arrivals."""
    backlog = peak = float(len(schedule.initial))
    for surplus in (schedule.rates - schedule.servers / schedule.service.mean) * schedule.durations:
        backlog = max(backlog + surplus, 0.0)
        peak = max(peak, backlog)
    return int(peak + 40 + min(7 * math.sqrt(schedule.arrivals_bound), 150))


def _work(schedule: Schedule, times: int, room: int) -> float:
    """About how many state updates the solution takes: infinite if its states do not fit."""
    service, staff = _phases(schedule.service), int(schedule.servers.max())
    gaps = [_phases(law) for law in schedule.gaps]
    states = room * math.comb(staff + len(service.S), staff) * max(len(law.S) for law in gaps)
    if states > MAX_STATES:
        return math.inf
    speed = schedule.rates * [-law.S.diagonal().min() for law in gaps]
    speed += staff * -service.S.diagonal().min() / schedule.service.mean
    speed += room / schedule.patience.mean if schedule.patience else 0
    products = 1.5 * speed @ schedule.durations + 25 * times + _BUILD_COST * len(gaps)
    return float(products * (states + _CALL_COST))


@dataclass(frozen=True)
class _Servers:
    """Over the ways to share the busy servers among phases: their number, and three kinds of move."""

    busy: np.ndarray
    start: Any
    finish: Any
    inner: Any


def _servers(service: PhaseType, staff: int, rate: float) -> _Servers:
    count = len(service.S)
    ways = [way for busy in range(staff + 1) for way in combinations_with_replacement(range(count), busy)]
    index = {way: place for place, way in enumerate(ways)}
    start, finish, inner = (sparse.lil_array((len(ways), len(ways))) for _ in range(3))
    for way, place in index.items():
        for phase in np.flatnonzero(service.alpha).tolist() if len(way) < staff else ():
            start[place, index[tuple(sorted((*way, phase)))]] = service.alpha[phase]
        for phase in set(way):
            at, speed = way.index(phase), way.count(phase) * rate
            rest = way[:at] + way[at + 1 :]
            finish[place, index[rest]] = speed * service.exit_rates[phase]
            for other in np.flatnonzero(service.S[phase]).tolist():
                inner[place, index[tuple(sorted((*rest, other)))]] += speed * service.S[phase, other]
    return _Servers(np.array([len(way) for way in ways]), start.tocsr(), finish.tocsr(), inner.tocsr())


class _Room:
    """Moves over the states (waiting, busy servers' phases) while `on_duty` servers may start a service."""

    def __init__(self, servers: _Servers, on_duty: int, room: int, impatience: float) -> None:
        def kron(left: Any, right: Any) -> Any:
            return sparse.kron(left, right, "csr")

        same, up, down = (sparse.eye_array(room, k=k) for k in (0, 1, -1))
        free = sparse.diags_array((servers.busy < on_duty).astype(float))
        every = sparse.eye_array(len(servers.busy))
        self.unsettled = np.outer(np.arange(room) > 0, servers.busy < on_duty).ravel()
        # A free server takes the next customer in line.
        self.take = kron(down, free @ servers.start) + sparse.diags_array(1.0 - self.unsettled)
        self.arrive = kron(same, free @ servers.start) + kron(up, every - free)
        leave = sparse.diags_array(impatience * np.arange(room)) @ (down - same)
        self.serve = kron(same, servers.inner) + kron(same, servers.finish) @ self.take + kron(leave, every)

    def generator(self, gaps: PhaseType, rate: float) -> Any:
        """The generator with the arrival phase added. Arrivals to a full room are lost from the total."""
        parts = [
            (self.serve, np.eye(len(gaps.S))),
            (sparse.eye_array(len(self.unsettled)), rate * gaps.S),
            (self.arrive, rate * np.outer(gaps.exit_rates, gaps.alpha)),
        ]
        return reduce(lambda a, b: a + b, (sparse.kron(a, sparse.csr_array(b), "csr") for a, b in parts))


def _solve(schedule: Schedule, times: np.ndarray, room: int) -> np.ndarray:
    staff = int(schedule.servers.max())
    servers = _servers(_phases(schedule.service), staff, 1 / schedule.service.mean)
    impatience = 1 / schedule.patience.mean if schedule.patience else 0.0
    room_for = lru_cache(maxsize=16)(lambda on_duty: _Room(servers, on_duty, room, impatience))
    number = np.add.outer(np.arange(room), servers.busy).ravel()
    first = _phases(schedule.gaps[0])
    state = np.zeros((len(number), len(first.S)))
    stationary_phase = np.linalg.solve(-first.S.T, first.alpha)
    state[np.arange(len(schedule.initial)) * len(servers.busy)] = np.outer(schedule.initial, stationary_phase)
    pmf, periods = np.zeros((len(times), room + staff)), schedule.period_at(times)
    for period, law in enumerate(schedule.gaps):
        gaps, moves = _phases(law), room_for(int(schedule.servers[period]))
        if schedule.restarts:
            state = np.outer(state.sum(axis=1), gaps.alpha)
        while state[moves.unsettled].any():
            state = moves.take.T @ state
        chain = _Uniformised(moves.generator(gaps, schedule.rates[period]))
        now, end = schedule.edges[period : period + 2]
        for point in np.flatnonzero(periods == period):
            state, now = chain.advance(state, times[point] - now), times[point]
            pmf[point] = np.bincount(number, state.sum(axis=1), room + staff)
        if now < end * (1 - TIE):
            state = chain.advance(state, end - now)
    return pmf


class _Uniformised:
    """p exp(Qt) = Σ Poisson(k; Λt) p (I + Q/Λ)^k, for a Λ no smaller than any state's rate (Jensen, 1953)."""

    def __init__(self, generator: Any) -> None:
        self.speed = -generator.diagonal().min()
        self.jump = (sparse.eye_array(generator.shape[0]) + generator / self.speed).T.tocsr()

    def advance(self, state: np.ndarray, time: float) -> np.ndarray:
        mean = self.speed * time
        jumps = np.arange(int(mean + 8 * math.sqrt(mean) + 12))
        weights = np.exp(special.xlogy(jumps, mean) - mean - special.gammaln(jumps + 1))
        term, total = state.ravel(), np.zeros(state.size)
        for weight in weights / weights.sum():
            total += weight * term
            term = self.jump @ term
            term[term < 1e-100] = 0  # denormal numbers are slow
        return total.reshape(state.shape)
