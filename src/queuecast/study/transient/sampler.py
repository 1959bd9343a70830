"""Random schedules: the paper's (§4.2), and wider ones for any start, staff and period length."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.model.schedule import Schedule, assemble

TICKS = 16  # to a mean service time; steps are whole ticks
PAPER_STATES = 30  # of the initial distribution
MIN_STEP = 2 / TICKS
PEAK_LOAD = 2.6  # times the length of a step, in the wide cases
Laws = Sequence[Distribution]
Rng = np.random.Generator


@dataclass(frozen=True)
class Case:
    """A schedule with service times of mean 1, and the number of steps in each period."""

    schedule: Schedule
    counts: np.ndarray

    @property
    def ticks(self) -> np.ndarray:
        """The end of each step."""
        lengths = np.rint(self.schedule.durations / self.counts * TICKS).astype(np.int64)
        return np.repeat(lengths, self.counts).cumsum()


def bounded(draw: Callable[[], Case], states: int) -> Case:
    """The first case that is unlikely to outgrow `states`, or the lowest of many."""
    tried = []
    for _ in range(200):
        case = draw()
        tried.append((_reach(case.schedule), case))
        if tried[-1][0] <= states:
            break
    return min(tried, key=lambda pair: pair[0])[1]


def _reach(schedule: Schedule) -> float:
    """Roughly how far the number in system gets: the fluid peak, and a reflected Brownian motion's tail.

    A load below 1 is not enough, since a fresh start of the arrivals adds up to (SCV − 1)/2 customers.
    """
    offered, scvs = schedule.rates * schedule.durations, np.array([law.scv for law in schedule.gaps])
    arrivals = offered * (1 + schedule.restarts * (scvs - 1) / (2 * offered + scvs + 1))
    start = schedule.initial @ np.arange(len(schedule.initial))
    free = start + np.r_[0.0, (arrivals - schedule.servers * schedule.durations).cumsum()]
    variance = arrivals @ (scvs + schedule.service.scv)
    tail = min(2.2 * np.sqrt(variance), 2.5 * variance / max(start - free[-1], 1e-9))
    return float((free - np.minimum.accumulate(np.minimum(free, 0))).max() + tail)


def paper_case(
    rng: Rng,
    gaps: Laws,
    services: Laws,
    periods: int,
    load: float,
    servers: int = 1,
    initial: np.ndarray | int | None = None,
) -> Case:
    """A repeated cycle of mean load `load`, whose parts differ in law and up to 20-fold in rate.

    By default the initial distribution is uniform on the simplex over 0 to 29 customers.
    """
    cycle = int(rng.integers(6, 61))
    parts = int(rng.integers(1, cycle // 3 + 2))
    lengths = np.diff(np.r_[0, np.sort(rng.choice(cycle - 1, parts - 1, replace=False)) + 1, cycle])
    if parts == 1:
        lengths = np.array([periods])
    rates = rng.uniform(0.5, 10, parts)
    rates *= load * servers / np.average(rates, weights=lengths)
    laws = rng.integers(len(gaps), size=parts)
    counts = _cut(np.resize(lengths, periods), periods)
    start = rng.dirichlet(np.ones(PAPER_STATES)) if initial is None else initial
    shapes = [gaps[law] for law in np.resize(laws, len(counts)).tolist()]
    service = services[int(rng.integers(len(services)))]
    return Case(
        assemble(counts, np.resize(rates, len(counts)), shapes, True, service, servers, start), counts
    )


def wide_case(rng: Rng, laws: Laws, steps: int, most_servers: int, most_initial: int) -> Case:
    """Half have one server, and half follow the paper's cycles; every kind of start is drawn."""
    servers = 1 if rng.random() < 0.5 else int(rng.integers(min(2, most_servers), most_servers + 1))
    initial = _start(rng, most_initial)
    gaps = [laws[int(rng.integers(len(laws)))]] if rng.random() < 0.3 else laws
    if rng.random() < 0.55:
        return paper_case(rng, gaps, laws, steps, rng.uniform(0.45, 1.05), servers, initial)
    counts, ticks = _periods(rng, steps)
    durations = counts * ticks / TICKS
    loads = np.minimum(_loads(rng, durations), PEAK_LOAD * TICKS / ticks)
    restarts = rng.random() < 0.6
    chosen = rng.integers(len(gaps), size=len(counts) if restarts else 1)
    shapes = [gaps[law] for law in np.resize(chosen, len(counts)).tolist()]
    service = laws[int(rng.integers(len(laws)))]
    return Case(assemble(durations, loads * servers, shapes, restarts, service, servers, initial), counts)


def _cut(counts: np.ndarray, total: int) -> np.ndarray:
    """The leading counts that make up `total`, the last one shortened."""
    return np.diff(np.unique(np.minimum(np.r_[0, counts.cumsum()], total)))


def _start(rng: Rng, most: int) -> np.ndarray | int:
    kind, size = rng.random(), int(most * rng.random() ** 1.3) + 1
    if kind < 0.28:
        return 0
    if kind < 0.64:
        return size
    if kind < 0.9:
        return rng.dirichlet(np.ones(PAPER_STATES if most >= PAPER_STATES else size))
    if kind < 0.95:
        return rng.dirichlet(np.full(size + 1, np.exp(rng.uniform(-2, 3))))
    smooth = np.exp(-(np.abs(np.arange(most + 1) / size * 3 - rng.uniform(-1, 3)) ** rng.uniform(1, 2)))
    return smooth / smooth.sum()


def _periods(rng: Rng, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The steps in each period and the ticks in each of its steps, much as a user's durations would give."""
    typical = np.exp(rng.uniform(np.log(0.3), np.log(steps)))
    durations = typical * np.exp(rng.choice([0, 0.8]) * rng.normal(size=steps))
    counts = np.ceil(durations).astype(np.int64)
    ticks = np.clip(np.rint(durations / counts * TICKS), 2, TICKS)
    ticks = np.where(rng.random(steps) < 0.08, np.maximum(ticks // 2, 2), ticks)
    counts = _cut(counts, steps)
    return counts, ticks[: len(counts)]


def _loads(rng: Rng, durations: np.ndarray) -> np.ndarray:
    """A wave or independent levels, with closed periods and rushes."""
    if rng.random() < 0.5:
        phase = durations.cumsum() / durations.sum() * rng.uniform(2, 15) + rng.uniform(0, 2 * np.pi)
        shape = 1 + rng.random() * np.sin(phase)
    else:
        shape = np.exp(rng.uniform(0.2, 1) * rng.normal(size=len(durations)))
    mean = rng.uniform(0.03, 1.5) if rng.random() < 0.5 else rng.uniform(0.5, 1.1)
    open_periods = rng.random(len(durations)) >= rng.choice([0, 0, 0.25])
    return shape * open_periods * mean / np.average(shape, weights=durations)
