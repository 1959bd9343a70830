"""From a history of days to the mean week, and to how much days and periods vary."""

from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.history.day_totals import AHEAD, DayTotals, learn_totals
from queuecast.learning.history.grid import Grid, read_grid
from queuecast.learning.history.variation import Variation
from queuecast.learning.weekdays import WEEKDAYS, sums_by_weekday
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
from queuecast.units import unit_seconds

_PROFILE_HALF_LIFE = 120  # days in which a past day's weight in the profile halves
_PRIOR_CALLS = 30  # calls at the overall handling time that steady each period's own
_PRIOR_DAYS = 15  # days' worth of the overall spread that steady each time of day's own
_LULL = 3 * 3600  # seconds without a call that may be chance, where calls are few
_FEW_CALLS = 2
_SHORT_HISTORY = 25  # days from the first to the last: four working weeks


@dataclass(frozen=True, eq=False)
class _Week:
    """By weekday and slot: the mean calls, their handling time in seconds, and the periods' spread."""

    calls: np.ndarray
    handling: np.ndarray | None
    spread: np.ndarray
    persistence: float


def learn_history(
    table: PeriodTable, service: object, patience: object
) -> tuple[ScheduleFile, Variation, dict[str, str]]:
    """The mean week, its variation, and what was learned in words. The two laws are the user's, if any."""
    grid = read_grid(table)
    present, weekdays = np.unique(grid.weekdays, return_inverse=True)
    handling = _mean_handling(grid, weekdays)
    work, mean_calls = _day_work(grid, weekdays, handling)
    totals = learn_totals(grid.dates, weekdays, work)
    usual = ~totals.low & ~totals.high
    week = _mean_week(grid.taking(usual), weekdays[usual], handling, totals.level, mean_calls)
    day, slot = np.nonzero(grid.opening(weekdays, week.calls))
    starts, lengths = present[day] * DAY + grid.slots[slot], grid.lengths[slot]
    # A closure between two periods is a period too, and so is the one before Monday if the week repeats.
    pauses = np.r_[starts[1:], starts[0] + WEEK] - starts - lengths
    cyclic = bool(pauses[-1] < 1 or table.settings.get("cyclic"))
    pauses[-1] *= cyclic
    both = np.c_[lengths, np.where(pauses >= 1, pauses, 0)]
    place, is_pause = np.nonzero(both)
    day, slot, closed = day[place], slot[place], is_pause > 0

    unit = table.spans.unit or "min"
    laws, scale = service_laws(table, service), unit_seconds(unit)
    if len(set(laws)) > 1:
        raise QueuecastError("a history takes one service law, or a column of handling times")
    durations = both[place, is_pause] / scale
    schedule = Schedule.from_rates(
        durations,
        np.where(closed, 0, week.calls[day, slot]) / durations,
        laws[0] if week.handling is None else ScaledService(laws[0], week.handling[day, slot] / scale),
        patience=patience_of(table, patience),
        gaps=law_in(table.settings.get("gaps", POISSON), unit),
        capacity=table.settings.get("capacity"),
        cyclic=cyclic,
    )
    local = starts[place] + closed * lengths[place]
    warnings = [*table.warnings, *_warnings(grid, totals), *implausible_patience(schedule, unit)]
    columns, sheet = table.columns.roles, table.rows.table.sheet
    timetable = ScheduleFile(
        schedule, unit, local[0] % DAY, True, warnings, closed, local, False, columns, sheet
    )
    variation = Variation(
        day,
        totals.spread[day],
        totals.freedom,
        totals.surges,
        totals.high.sum() / (~totals.low).sum(),
        week.spread[day, slot],
        week.persistence,
    )
    return timetable, variation, _learned(grid, totals, present, variation, schedule)


def _mean_handling(grid: Grid, weekdays: np.ndarray) -> np.ndarray | None:
    """By weekday and slot. With few calls it leans on that time of other days, and that on the whole."""
    if grid.handling is None:
        return None
    timed = np.where(grid.handling > 0, grid.calls, 0)
    calls, seconds = sums_by_weekday(weekdays, timed), sums_by_weekday(weekdays, timed * grid.handling)
    if not calls.any():
        raise QueuecastError("the history has no handling time in any row with calls: add --service")
    overall = seconds.sum() / calls.sum()
    by_slot = (seconds.sum(axis=0) + _PRIOR_CALLS * overall) / (calls.sum(axis=0) + _PRIOR_CALLS)
    return np.asarray((seconds + _PRIOR_CALLS * by_slot) / (calls + _PRIOR_CALLS))


def _day_work(grid: Grid, weekdays: np.ndarray, handling: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each day's total in calls of the usual length, so that a day of slow calls counts as a busy one.

    Periods that a day lacks are made up for by their usual share. Also returns the mean calls.
    """
    known = ~np.isnan(grid.calls)
    means = sums_by_weekday(weekdays, grid.calls) / np.maximum(sums_by_weekday(weekdays, known), 1)
    covered = (means[weekdays] * known).sum(axis=1) / means[weekdays].sum(axis=1)
    work = grid.calls
    if handling is not None and grid.handling is not None:
        work = work * np.where(grid.handling > 0, grid.handling / handling[weekdays], 1)
    return np.nansum(work, axis=1) / np.maximum(covered, 1e-9), means


def _mean_week(
    grid: Grid, weekdays: np.ndarray, handling: np.ndarray | None, levels: np.ndarray, means: np.ndarray
) -> _Week:
    known, calls = ~np.isnan(grid.calls), np.nan_to_num(grid.calls)
    sizes = calls.sum(axis=1) / np.maximum((means[weekdays] * known).sum(axis=1), 1e-9)
    weights = 0.5 ** ((grid.dates[-1] - grid.dates)[:, None] / _PROFILE_HALF_LIFE) * known
    exposure = sums_by_weekday(weekdays, weights * sizes[:, None])
    profile = sums_by_weekday(weekdays, weights * calls) / np.maximum(exposure, 1e-9)
    days = np.bincount(weekdays)[:, None]
    profile = _without_lulls(profile, grid, 0.5 / days)
    expected = profile[weekdays] * known
    expected *= (calls.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-9))[:, None]
    variance, persistence = _beyond_poisson(calls, expected, len(calls) / (len(calls) - len(days)))
    mean = levels[:, None] * profile / profile.sum(axis=1, keepdims=True)
    # The profile is itself a mean of few days.
    uncertain = variance + (variance + 1 / np.maximum(mean, 1)) / days
    return _Week(mean, handling, np.sqrt(np.log1p(uncertain)), persistence)


def _without_lulls(profile: np.ndarray, grid: Grid, floors: np.ndarray) -> np.ndarray:
    """A quiet stretch that had no call on a few past days is not closed, so it is given a little."""
    filled, usual = profile.copy(), profile.mean(axis=0)
    rare = (usual > 0) & (usual < _FEW_CALLS)
    for own, row, floor in zip(profile, filled, floors, strict=True):
        busy = np.flatnonzero(own)
        for before, after in zip(busy, np.roll(busy, -1), strict=True):
            between = np.arange(before + 1, after + len(own) * (after <= before)) % len(own)
            apart = (grid.slots[after] - grid.slots[before] - grid.lengths[before]) % DAY
            quiet = max(own[before], own[after]) < _FEW_CALLS or rare[between].all()
            if quiet and apart <= _LULL:
                row[between] = floor
    return filled


def _beyond_poisson(calls: np.ndarray, expected: np.ndarray, correction: float) -> tuple[np.ndarray, float]:
    """By slot, the relative variance that Poisson noise leaves; and its correlation from slot to slot.

    A count of mean m has the variance m + v m². Cells are weighted so that none counts for more than a
    busy one, whose relative error is nearly all beyond Poisson.
    """
    means = np.where(expected > 0, expected, np.nan)
    errors = np.nan_to_num(calls / means - 1)
    excess = np.nan_to_num(correction * errors**2 - 1 / means)
    rough = max(float(np.average(excess, weights=expected**2)), 1e-4)
    weights = (rough * expected / (1 + rough * expected)) ** 2
    overall = max(float(np.average(excess, weights=weights)), 0.0)
    by_slot = ((weights * excess).sum(axis=0) + _PRIOR_DAYS * overall) / (weights.sum(axis=0) + _PRIOR_DAYS)
    pairs = np.sqrt(weights[:, 1:] * weights[:, :-1])
    together = correction * (pairs * errors[:, 1:] * errors[:, :-1]).sum() / max(pairs.sum(), 1e-12)
    return np.maximum(by_slot, 0), float(np.clip(together / max(overall, 1e-6), 0, 0.95))


def _warnings(grid: Grid, totals: DayTotals) -> list[str]:
    found = []
    if totals.low.any():
        found.append(f"Days far quieter than usual were left out: {grid.named(totals.low)}.")
    if totals.high.any():
        found.append(
            f"Days far busier than usual count as surges that may come again: {grid.named(totals.high)}. "
            "If they will not, remove them."
        )
    if np.ptp(grid.dates) < _SHORT_HISTORY:
        found.append("The history is shorter than four weeks, so how much days vary is only roughly known.")
    return found


def _learned(
    grid: Grid, totals: DayTotals, present: np.ndarray, variation: Variation, schedule: Schedule
) -> dict[str, str]:
    first, last = (np.datetime64(int(date), "D") for date in grid.dates[[0, -1]])
    level = "the mean of all days"
    if np.isfinite(totals.half_life):
        kind = "a trend" if totals.trend else "a mean"
        level = f"{kind} in which a day's weight halves in {totals.half_life} days"
    spreads = [f"{WEEKDAYS[day]} {spread:.1%}" for day, spread in zip(present, totals.spread, strict=True)]
    periods = np.average(variation.period_spread, weights=schedule.rates * schedule.durations)
    return {
        "History": f"{len(grid.dates):,} days from {first} to {last}. The plan is for the next {AHEAD} days, "
        f"at {level}",
        "Variation beyond Poisson": f"whole days {', '.join(spreads)}; periods within a day {periods:.1%}",
    }
