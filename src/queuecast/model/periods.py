"""The stretch of time that an answer is for, and the periods into which it is cut."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from queuecast.errors import QueuecastError, positive, whole
from queuecast.limits import MAX_POPULATION
from queuecast.model.arrivals import Population
from queuecast.model.operation import Operation
from queuecast.model.timetable import DAY, clock_text
from queuecast.model.traffic import Traffic
from queuecast.units import UNITS, number, unit_seconds

MAX_PERIODS = 1_000
MAX_CELLS = 20_000  # periods, times the stations, pools and classes
_USUAL_PERIODS = 24  # of a horizon that hours do not suit
_HOURLY = (4, 14 * 24)  # the horizons that they do, in hours


@dataclass(frozen=True)
class Periods:
    """The steady state, the repeating cycle, or the time from a `start` up to a `horizon` after it.

    The periods' `ends` count from the start. After a horizon comes one endless period without a label, and
    the steady state is just such a one. `initial` has the customers at each station, by name, at the start.
    """

    ends: tuple[float, ...] = (math.inf,)
    labels: tuple[str, ...] = ()
    start: float = 0.0
    horizon: float | None = None
    initial: Mapping[str, float] = field(default_factory=dict)

    def starters(self, traffic: Traffic, class_: int) -> np.ndarray:
        """The station of each of a class's initial customers, who are shared out as the visits are."""
        counts = np.array([self.initial.get(station.name, 0) for station in traffic.stations])
        shares = traffic.flows.cumsum(axis=0) / np.maximum(traffic.flows.sum(axis=0), 1e-300)
        own = np.diff(np.rint(shares * counts), axis=0, prepend=0)[class_]
        return np.repeat(np.arange(len(counts)), own.astype(int))


STEADY = Periods()


def periods_of(
    operations: Sequence[Operation],
    step: float | None = None,
    start: float | None = None,
    horizon: float | None = None,
    initial: Mapping[str, float] | None = None,
) -> Periods:
    """The periods in which these operations are compared. A start or initial customers imply a horizon."""
    unit, cycle = operations[0].unit, max(each.cycle or 0.0 for each in operations)
    hour = UNITS["h"] / unit_seconds(unit or "s")
    if horizon is None and (start is not None or initial):
        horizon = cycle or None
        if horizon is None:
            raise QueuecastError("the model has no timetable, so give the --horizon of the forecast")
    length = cycle if horizon is None else positive(horizon, "the horizon")
    if not length:
        if step is not None:
            raise QueuecastError("the model has no timetable, so a --step needs a --horizon")
        return STEADY
    if step is None:
        step = hour if unit and _HOURLY[0] <= length / hour <= _HOURLY[1] else length / _USUAL_PERIODS
    count = math.ceil(length / positive(step, "the step") * (1 - 1e-9))
    rows = max(len(each.stations) + len(each.pools) + len(each.classes) for each in operations)
    if count > (most := min(MAX_PERIODS, MAX_CELLS // rows)):
        raise QueuecastError(
            f"the step gives {count:,} periods, and the limit for this model is {most:,}: take a longer "
            "--step"
        )
    begins = (start or 0.0) + step * np.arange(count)
    ends = (*(step * np.arange(1, count)), length, *([] if horizon is None else [math.inf]))
    periods = Periods(
        ends, _labels(begins, unit, cycle or start is not None, cycle), start or 0.0, horizon, initial or {}
    )
    for operation in operations:
        _check_initial(operation, periods)
    return periods


def _labels(begins: np.ndarray, unit: str | None, on_clock: float, cycle: float) -> tuple[str, ...]:
    """Clock times, with the weekday in a weekly model and the day's number once they would repeat."""
    seconds = begins * unit_seconds(unit or "s")
    if unit is None or not on_clock or np.diff(seconds).min(initial=1) < 1:
        return tuple(number(time, 6) for time in begins - begins[0])
    weekly = cycle * unit_seconds(unit) > 2 * DAY
    labels = [clock_text(time, unit, weekly) for time in begins]
    if len(set(labels)) < len(labels):
        return tuple(
            f"day {int(time + 0.5) // int(DAY) + 1} {label}"
            for time, label in zip(seconds, labels, strict=True)
        )
    return tuple(labels)


def _check_initial(operation: Operation, periods: Periods) -> None:
    stations = {
        each.name: each
        for each, met in zip(operation.stations, operation.traffic.routed.T, strict=True)
        if met.any()
    }
    for name, count in periods.initial.items():
        if name not in stations:
            raise QueuecastError(f"initial customers can be at {', '.join(stations)}, but not at {name!r}")
        room = (stations[name].capacity or MAX_POPULATION) * stations[name].copies
        whole(count, f"the initial number at {name!r}", 0, min(room, MAX_POPULATION))
    for index, kind in enumerate(operation.classes):
        if (
            isinstance(kind.arrivals, Population)
            and len(periods.starters(operation.traffic, index)) > kind.arrivals.size
        ):
            raise QueuecastError(f"there are more initial customers than class {kind.name!r} has members")
