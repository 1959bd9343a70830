"""A history's rows as a grid of days by times of day."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.weekdays import weekday_of
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.table import PeriodTable
from queuecast.units import unit_seconds

_MOST_SLOTS = 288
_FEW_CALLS = 5  # where the mean is lower, an interval without a row had no calls
_CLOCK_CHANGE = 4 * 3600  # clocks go back before this time of day
_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Grid:
    """`calls`, and `handling` in seconds, by day and slot; NaN where unknown.

    `dates` counts days from 1970. Slots start at `slots` seconds after midnight and last `lengths`.
    `listed` marks the cells that had a row.
    """

    dates: np.ndarray
    slots: np.ndarray
    lengths: np.ndarray
    calls: np.ndarray
    handling: np.ndarray | None
    listed: np.ndarray

    @property
    def weekdays(self) -> np.ndarray:
        return weekday_of(self.dates)

    def taking(self, days: np.ndarray) -> "Grid":
        handling = None if self.handling is None else self.handling[days]
        return replace(
            self, dates=self.dates[days], calls=self.calls[days], handling=handling, listed=self.listed[days]
        )

    def absent_dates(self) -> np.ndarray:
        """The dates without calls, on weekdays that have rows in at least half of the weeks."""
        span = np.arange(self.dates[0], self.dates[-1] + 1)
        weekdays = weekday_of(span)
        usually_open = 2 * np.bincount(self.weekdays, minlength=7) >= np.bincount(weekdays, minlength=7)
        return np.setdiff1d(span[usually_open[weekdays]], self.dates)

    def named(self, days: np.ndarray) -> str:
        return dates_text(self.dates[days])


def dates_text(dates: np.ndarray) -> str:
    more = f" and {len(dates) - _SHOWN:,} more" if len(dates) > _SHOWN else ""
    return ", ".join(map(str, dates[:_SHOWN].astype("M8[D]"))) + more


def read_grid(table: PeriodTable) -> Grid:
    """Up to the last day that has any volume, even one of 0."""
    spans, rows, name = table.spans, table.rows, table.rows.table.name
    if not spans.dated or spans.local is None or table.volumes is None:
        raise QueuecastError(f"a history needs a date, a time of day and a volume in each row of {name}")
    local, lengths = np.rint(spans.local), spans.durations * unit_seconds(spans.unit or "min")
    dates, day = np.unique((local // DAY).astype(int), return_inverse=True)
    slots, slot = np.unique(local % DAY, return_inverse=True)
    slot_lengths = np.array(
        [np.median(lengths[slot == each]) for each in range(min(len(slots), _MOST_SLOTS))]
    )
    if len(slots) > _MOST_SLOTS or (np.diff(slots, append=slots[0] + DAY) < slot_lengths - 1).any():
        raise QueuecastError(
            f"the days of {name} must share their intervals, at most {_MOST_SLOTS} that do not overlap"
        )
    cells = day * len(slots) + slot
    repeated = (np.bincount(cells)[cells] > 1) & (local % DAY >= _CLOCK_CHANGE)
    rows.require(
        ~repeated[spans.order.argsort()], table.columns.roles["time"], "a time that no other row has"
    )

    def spread_out(values: np.ndarray) -> np.ndarray:
        """An hour that the clocks repeat is given the mean of its two rows."""
        ordered, size = values[spans.order], len(dates) * len(slots)
        counts = np.bincount(cells, ~np.isnan(ordered), size)
        means = np.bincount(cells, np.nan_to_num(ordered), size) / np.where(counts > 0, counts, np.nan)
        return means.reshape(len(dates), len(slots))

    handling = None if table.handling is None else spread_out(table.handling)
    listed = ~np.isnan(spread_out(np.zeros(len(cells))))
    grid = Grid(dates, slots, slot_lengths, spread_out(table.volumes), handling, listed)
    if not np.nansum(grid.calls):
        raise QueuecastError(f"{name} has no calls on any day, so there is nothing to forecast")
    return grid.taking(dates <= dates[~np.isnan(grid.calls).all(axis=1)][-1])


def open_days(grid: Grid, warnings: list[str]) -> Grid:
    """The days with calls, in which only lost data is NaN."""
    grid = _with_zeros(grid.taking(np.nansum(grid.calls, axis=1) > 0))
    if (holes := np.isnan(grid.calls)).any():
        warnings.append(
            f"{holes.sum():,} interval(s) that are usually busy have no volume, and were taken as unknown: "
            f"on {grid.named(holes.any(axis=1))}."
        )
    return grid


def _with_zeros(grid: Grid) -> Grid:
    """Reports leave out the intervals in which nothing happened, but a hole in a busy one is lost data."""
    calls = grid.calls.copy()
    for weekday in np.unique(grid.weekdays):
        own = calls[grid.weekdays == weekday]
        quiet = np.median(np.nan_to_num(own), axis=0) < _FEW_CALLS
        calls[grid.weekdays == weekday] = np.where(quiet, np.nan_to_num(own), own)
    return replace(grid, calls=calls)
