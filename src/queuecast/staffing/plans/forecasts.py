"""A forecast of volumes as periods to staff: by date, or as a mean week."""

from dataclasses import replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.history.volumes import AHEAD, Volumes
from queuecast.learning.weekdays import weekday_of
from queuecast.model.schedule import POISSON, Schedule
from queuecast.model.schedule_service import ScaledService
from queuecast.model.timetable import DAY, WEEK
from queuecast.reading.schedules.file import (
    ScheduleFile,
    implausible_patience,
    law_in,
    patience_of,
    service_laws,
)
from queuecast.reading.schedules.table import PeriodTable
from queuecast.staffing.plans.workload import Workload
from queuecast.units import unit_seconds


def forecast_workload(
    table: PeriodTable, volumes: Volumes, service: object, patience: object, weekly: bool
) -> Workload:
    """`volumes` were learned from the `table`. The two laws are the user's, if any."""
    volumes, grid = _mean_week(volumes) if weekly else volumes, volumes.history
    day, slot = np.nonzero(volumes.listed & volumes.calls.any(axis=1, keepdims=True))
    if not len(day):
        raise QueuecastError("the days to plan are all closed: give more --days")
    starts, lengths = volumes.dates[day] * DAY + grid.slots[slot], grid.lengths[slot]
    # A closure between two periods is a period too, and so is the one before Monday if the week repeats.
    pauses = np.r_[starts[1:], starts[0] + WEEK] - starts - lengths
    cyclic = weekly and bool(pauses[-1] < 1 or table.settings.get("cyclic"))
    pauses[-1] *= cyclic
    both = np.c_[lengths, np.where(pauses >= 1, pauses, 0)]
    place, is_pause = np.nonzero(both)
    day, slot, closed = day[place], slot[place], is_pause > 0

    unit = table.spans.unit or "min"
    laws, scale = service_laws(table, service), unit_seconds(unit)
    if len(set(laws)) > 1:
        raise QueuecastError("a history takes one service law, or a column of handling times")
    durations, calls = both[place, is_pause] / scale, np.where(closed, 0, volumes.calls[day, slot])
    schedule = Schedule.from_rates(
        durations,
        calls / durations,
        laws[0] if volumes.handling is None else ScaledService(laws[0], volumes.handling[day, slot] / scale),
        patience=patience_of(table, patience),
        gaps=law_in(table.settings.get("gaps", POISSON), unit),
        capacity=table.settings.get("capacity"),
        cyclic=cyclic,
    )
    local = starts[place] + closed * lengths[place]
    warnings = [*volumes.warnings, *implausible_patience(schedule, unit)]
    columns, sheet = table.columns.roles, table.rows.table.sheet
    file = ScheduleFile(
        schedule, unit, local[0] % DAY, True, warnings, closed, local, not weekly, columns, sheet
    )
    variation = volumes.variation.taking(day * len(grid.slots) + slot)
    # A day of slow calls counts as a busy one.
    variation = replace(variation, day_spread=np.sqrt(variation.day_spread**2 + volumes.handling_variance))
    days, periods = (
        np.average(each, weights=calls) for each in (variation.day_spread, variation.period_spread)
    )
    spreads = {"Variation beyond Poisson": f"whole days {days:.1%}; periods within a day {periods:.1%}"}
    return Workload(file, variation, volumes.learned | spreads, volumes)


def _mean_week(volumes: Volumes) -> Volumes:
    """Each weekday's dates as one, on a clock that starts on Monday. Their differences add to its spread."""
    weekdays, firsts, places = np.unique(weekday_of(volumes.dates), return_index=True, return_inverse=True)
    means, slots = np.eye(len(weekdays))[places].T / np.bincount(places)[:, None], volumes.calls.shape[1]
    logs = np.log(volumes.calls.sum(axis=1))
    variances = means @ (volumes.variation.day_spread[::slots] ** 2 + (logs - (means @ logs)[places]) ** 2)
    variation = volumes.variation.taking(np.arange(len(weekdays) * slots))
    return replace(
        volumes,
        dates=weekdays,
        calls=means @ volumes.calls,
        listed=volumes.listed[firsts],
        handling=None if volumes.handling is None else volumes.handling[firsts],
        variation=replace(variation, day_spread=np.repeat(np.sqrt(variances), slots)),
        learned=volumes.learned | {"Days": f"each weekday's mean over the next {AHEAD} days"},
    )
