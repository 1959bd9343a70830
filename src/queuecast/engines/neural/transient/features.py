"""What the transient network reads: one row for each step of a schedule, in mean service times."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.engines.neural.features import LAPLACE_POINTS, moment_features, shape_features
from queuecast.jit import kernel
from queuecast.model.schedule import Schedule

MOMENTS = 5
_PEAK_LOAD = 2.5  # above it, steps are cut shorter

# The columns.
LENGTH, SERVERS, OFFERED = 0, 1, 2  # the step's length, its servers, and its length times the arrival rate
FRESH, FIRST = 7, 8  # whether periods start their arrivals afresh, and whether the step opens its period
ARRIVALS = 18  # the expected arrivals in the step
LAWS = 27  # where the arrival law's LAW columns start; the service law's follow
SHAPE, LAW = MOMENTS, MOMENTS + len(LAPLACE_POINTS)
FEATURES = LAWS + 2 * LAW

_SPANS = np.r_[0.0, np.geomspace(1 / 64, 256, 255)]  # where renewal functions are tabled, in mean gaps
_TABLES: dict[bytes, np.ndarray] = {}


@dataclass(frozen=True)
class StepInputs:
    """The network's inputs for a schedule, and the time, in the schedule's unit, at which each step ends."""

    features: np.ndarray
    ends: np.ndarray


def steps_per_period(schedule: Schedule) -> np.ndarray:
    """Steps last at most one mean service time, and less under a heavy overload."""
    unit = schedule.service.mean
    loads = schedule.rates * unit / np.maximum(schedule.servers, 1)
    return np.ceil(schedule.durations / unit * (1 - 1e-6)) * np.maximum(np.ceil(loads / _PEAK_LOAD), 1)


def schedule_steps(
    schedule: Schedule,
    counts: np.ndarray | None = None,
    describe: Callable[[Distribution], np.ndarray] | None = None,
) -> StepInputs:
    """Each period cut into `counts` equal steps: by default, `steps_per_period`."""
    describe = describe or describe_law
    counts = (steps_per_period(schedule) if counts is None else counts).astype(np.int64)
    unit = schedule.service.mean
    places = {law: place for place, law in enumerate(dict.fromkeys([schedule.service, *schedule.gaps]))}
    features, ends = feature_rows(
        np.array([describe(law) for law in places]),
        np.array([places[law] for law in schedule.gaps]),
        schedule.durations / unit,
        schedule.rates * unit,
        np.maximum(schedule.servers, 1),
        counts,
        schedule.restarts,
        schedule.initial,
    )
    return StepInputs(features, ends * unit)


@lru_cache(maxsize=8192)
def describe_law(law: Distribution) -> np.ndarray:
    """The law's columns, then its renewal table, which laws that differ only in scale share."""
    moments, transform = moment_features(law.log_moments(MOMENTS)), shape_features(law)[SHAPE - LAW :]
    columns = np.concatenate([[math.sqrt(law.scv)], moments, transform])
    key = columns.round(8).tobytes()
    if key not in _TABLES:
        if len(_TABLES) >= 8192:
            _TABLES.clear()
        _TABLES[key] = renewal_excess(law)
    return np.concatenate([columns, _TABLES[key]])


def renewal_excess(law: Distribution) -> np.ndarray:
    """M(x) − x at `_SPANS`, where M(x) is the expected renewals within x mean gaps of a fresh start.

    The renewal equation is solved on three lattices, and each coarser one carries on from the finer.
    """
    values, probabilities = law.cells()
    excess, reached = np.zeros(len(_SPANS)), 0.0
    for width in (1 / 512, 1 / 24, 1 / 2):
        lattice = width * np.arange(513)
        curve = _renewals(values / (law.mean * width), probabilities, len(lattice)) - lattice
        joint = np.searchsorted(_SPANS, reached, "right") - 1
        carried = np.interp(_SPANS[joint:], lattice, curve)
        excess[joint + 1 :] = carried[1:] + (excess[joint] - carried[0] if joint else 0.0)
        reached = lattice[-1]
    return excess


@kernel
def _renewals(values: np.ndarray, probabilities: np.ndarray, size: int) -> np.ndarray:
    """M at 0..size−1 for the law that splits each atom between its whole neighbours, keeping the mean."""
    mass = np.zeros(size + 1)
    for atom in range(len(values)):
        if values[atom] < size:
            below = int(values[atom])
            mass[below] += probabilities[atom] * (below + 1 - values[atom])
            mass[below + 1] += probabilities[atom] * (values[atom] - below)
    visits, renewals, total = np.zeros(size), np.empty(size), -1.0
    visits[0] = 1.0
    for point in range(size):
        here = visits[point] / max(1 - mass[0], 1e-9)
        later = visits[point:]
        for gap in range(1, len(later)):
            later[gap] += here * mass[gap]
        renewals[point] = total + here / 2
        total += here
    return renewals


@kernel
def _excess(description: np.ndarray, span: float) -> float:
    place = 1 + math.log(64 * span) * (254 / math.log(64 * 256)) if 64 * span > 1 else 64 * span
    below = min(int(place), 254)
    low, high = description[LAW + below], description[LAW + below + 1]
    return low + (high - low) * min(place - below, 1.0)


@kernel
def feature_rows(
    descriptions: np.ndarray,
    laws: np.ndarray,
    durations: np.ndarray,
    rates: np.ndarray,
    staff: np.ndarray,
    counts: np.ndarray,
    restarts: bool,
    initial: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The features and each step's end. `laws` indexes `descriptions`, whose first is the service law's."""
    rows, ends = np.empty((counts.sum(), FEATURES), np.float32), np.empty(counts.sum())
    mean = square = 0.0
    for number in range(len(initial)):
        mean += initial[number] * number
        square += initial[number] * number**2
    spread = math.sqrt(max(square - mean**2, 0.0))
    service, step, now, fluid = descriptions[0], 0, 0.0, mean
    for period in range(len(laws)):
        gaps, rate, servers = descriptions[laws[period]], rates[period], staff[period]
        length, fresh = durations[period] / counts[period], 1.0 if restarts else 0.0
        for part in range(counts[period]):
            age, offered, memory = part * length, rate * length, math.exp(-now / 50)
            excess = fresh * _excess(gaps, rate * (age + length))
            arrivals = max(offered + excess - fresh * _excess(gaps, rate * age), 0.0)
            served = _excess(service, now + length)
            columns = (
                length,
                float(servers),
                offered,
                math.log(length),
                1 / servers,
                rate / servers,
                math.log(rate / servers + 0.02),
                fresh,
                1.0 if part == 0 else 0.0,
                math.log1p(min(rate * (age + length), 100.0)) if restarts else math.log1p(100.0),
                fresh * math.exp(-rate * age),
                math.exp(-age / 3),
                math.exp(-now),
                math.exp(-now / 5),
                math.exp(-now / 25),
                memory * math.log1p(mean / servers),
                memory * math.log1p(spread),
                math.exp(-now / 10) * initial[0],
                arrivals,
                math.asinh(2 * (arrivals - offered)),
                math.log((arrivals + 0.02) / (offered + 0.02)),
                math.asinh(excess),
                math.asinh(_excess(gaps, rate / servers)),
                math.asinh(3 * (served - _excess(service, now)) / length),
                math.asinh(served),
                math.log1p(fluid / servers),
                math.tanh(fluid / servers),
            )
            for column in range(LAWS):
                rows[step, column] = columns[column]
            for column in range(LAW):
                rows[step, LAWS + column] = gaps[column]
                rows[step, LAWS + LAW + column] = service[column]
            # A rough mean, which tells the network how full the system is.
            midway = fluid + arrivals / 2
            busy = servers * midway / (max(midway, servers) + servers**0.5)
            fluid = max(fluid + arrivals - length * busy, 0.0)
            now += length
            ends[step] = now
            step += 1
    return rows, ends
