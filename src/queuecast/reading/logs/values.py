"""What a sample of a column's cells says: whether they are times, and how they lie to another column's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from queuecast.reading.logs.names import suggests
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import (
    CLOCK,
    DATE,
    DAY,
    EMPTY,
    NUMBER,
    STAMP,
    UNREADABLE,
    Times,
    parse_times,
)

ENOUGH_ROWS = 20  # for the values to overrule a name
_SAMPLE_ROWS = 2000
_STAMP_ERROR = 5.0  # seconds by which two clocks may disagree
_LENGTH_UNITS = (1.0, 60.0, 3600.0, DAY, 1e-3)
_MOSTLY = 0.8
_FEWEST_VALUES = 5
_LONGEST_LENGTH = 4 * 3600.0  # that is told from a time of day by its size alone
_FAR_SMALLER = 0.25


@dataclass(eq=False)
class Column:
    """`is_length` is set where another column shows that this one's numbers are too small to be instants."""

    name: str
    cells: pd.Series
    decimal: str
    is_length: bool = False

    @cached_property
    def _times(self) -> Times:
        return parse_times(self.cells, self.decimal)

    @cached_property
    def kind(self) -> int:
        """As `Times.usual_kind`, but stamps that all lie on midnight are dates, and text is unreadable."""
        times, kind = self._times, self._times.usual_kind
        if np.sum(times.kind == UNREADABLE) > 2 * np.sum(times.kind == kind):
            return UNREADABLE
        if kind == STAMP and len(self.cells) > 2 and not (times.seconds % DAY > 0).any():
            return DATE
        return kind

    @cached_property
    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """The instants, read day first and month first; NaN for fillers and for cells of another kind."""
        times = self._times
        alike = np.isin(times.kind, (DATE, STAMP) if self.kind in (DATE, STAMP) else self.kind)
        lead = 0 if times.offset is None else np.nan_to_num(times.offset)
        filler = (times.seconds == 0) if self.kind == CLOCK else (times.seconds == -1)
        other = times.seconds if times.month_first is None else times.month_first
        day_first, month_first = (np.where(alike & ~filler, s - lead, np.nan) for s in (times.seconds, other))
        return day_first, month_first

    @cached_property
    def values(self) -> np.ndarray:
        return min(self.readings, key=lambda reading: np.isnan(reading).sum())

    @cached_property
    def lengths(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells as lengths of time, and which of them state a unit."""
        return parse_durations(self.cells, self.decimal)

    @cached_property
    def labels(self) -> pd.Series:
        """How often each text occurs, in lower case and without the empty one."""
        return text_cells(self.cells).str.lower().value_counts().drop("", errors="ignore")

    @property
    def missing(self) -> float:
        return float(np.isnan(self.values).mean()) if len(self.cells) else 0.0

    @property
    def is_flag(self) -> bool:
        known = self.values[~np.isnan(self.values)]
        return self.kind == NUMBER and len(known) >= 5 and bool(np.isin(known, (0, 1)).all())

    @property
    def is_counter(self) -> bool:
        """Whether the cells number the rows, or a regular sample of them."""
        steps = np.diff(self.values)
        return (
            self.kind == NUMBER and len(steps) > 1 and steps[0] % 1 == 0 and bool((steps == steps[0]).all())
        )

    @property
    def holds_times(self) -> bool:
        return self.kind not in (EMPTY, UNREADABLE) and not self.is_flag

    @property
    def holds_lengths(self) -> bool:
        readable = np.sum(~np.isnan(self.lengths[0]))
        return (
            self.kind not in (DATE, STAMP) and not self.is_flag and 3 * readable >= max(self.labels.sum(), 1)
        )

    def lies_on_grid(self, step: float) -> bool:
        """Whether the times differ only by multiples of `step`, as those of bookings and reports do."""
        gaps = np.diff(np.unique(self.values[~np.isnan(self.values)]))
        return len(gaps) > 0 and not (gaps % step).any()

    def repeats(self, other: "Column") -> bool:
        return self.holds_times and np.array_equal(self.values, other.values, equal_nan=True)


def sample_columns(table: Table) -> dict[str, Column]:
    sample = table.frame[:: len(table.frame) // _SAMPLE_ROWS + 1]
    columns = {str(name): Column(str(name), cells, table.decimal) for name, cells in sample.items()}
    clocks = list(filter(_surely_holds_instants, columns.values()))
    for column in columns.values():
        column.is_length = any(_is_length_beside(column, clock) for clock in clocks)
    return columns


def _surely_holds_instants(column: Column) -> bool:
    """Stamps do, and times of day in the daytime, and rising numbers that are named like an event."""
    values = column.values[~np.isnan(column.values)]
    if len(values) < _FEWEST_VALUES or _spread(values) == 0:
        return False
    named = any(suggests(column.name, role) for role in ("arrival", "start", "end"))
    if column.kind == NUMBER:
        rising = np.mean(np.diff(values) >= 0)
        return named and not column.is_counter and max(rising, 1 - rising) > _MOSTLY
    if column.kind == CLOCK:  # 25:30 is more likely minutes and seconds
        return bool(np.median(values) > _LONGEST_LENGTH and values.max() <= DAY)
    return column.kind == STAMP


def _is_length_beside(column: Column, clock: Column) -> bool:
    """Lengths begin near zero, and are far smaller than the instants of the same log."""
    values = column.values[column.values > 0]
    if column.kind not in (NUMBER, CLOCK) or column.is_flag or len(values) < _FEWEST_VALUES:
        return False
    low, high = np.quantile(values, [0.1, 0.9])
    if column.kind == CLOCK:
        daytime = 0.0 if clock.kind == NUMBER else np.nanmedian(_on_clock(clock))
        return bool(high < min(_LONGEST_LENGTH, _FAR_SMALLER * daytime))
    if clock.kind == NUMBER:
        return bool(high < _FAR_SMALLER * np.nanquantile(clock.values, 0.9))
    return bool(low < high / 2)


@dataclass(frozen=True, eq=False)
class Interval:
    """The time from one column to another, by row.

    `backwards` is the share of the `rows` with both times in which the second is the earlier. The second
    column `follows` the first if it rises and falls with it, as a later event does and a length does not.
    """

    lengths: np.ndarray
    rows: int
    backwards: float
    follows: bool
    error: float
    plain: bool

    def unit_of(self, column: Column) -> float | None:
        """The unit in which the column holds these lengths, if it does."""
        values, stated = column.lengths
        rows = (self.lengths > self.error) & ~np.isnan(values)
        if rows.sum() < 3:
            return None
        for unit in (1.0,) if self.plain or stated.any() else _LENGTH_UNITS:
            rounding = _last_digit(values[rows]) * unit
            if rounding > np.median(self.lengths[rows]) and not self.plain:
                continue
            misses = np.abs(values[rows] * unit - self.lengths[rows])
            if np.mean(misses <= max(self.error, rounding) + 1e-3 * self.lengths[rows]) >= _MOSTLY:
                return unit
        return None


def interval_between(first: Column, second: Column) -> Interval | None:
    """None if one holds plain numbers and the other clock times or dates."""
    plain = first.kind == NUMBER
    if plain != (second.kind == NUMBER):
        return None
    on_clock = CLOCK in (first.kind, second.kind)
    if on_clock:
        lengths = (_on_clock(second) - _on_clock(first) + DAY / 2) % DAY - DAY / 2
    else:
        differences = [
            later - earlier for earlier, later in zip(first.readings, second.readings, strict=True)
        ]
        lengths = min(differences, key=lambda d: (np.isnan(d).sum(), np.nansum(np.abs(d))))
    if plain:
        lengths[(second.values == 0) & (first.values > 0)] = np.nan  # 0 for "did not happen"
    known = ~np.isnan(lengths)
    error = 1e-9 if plain else DAY if DATE in (first.kind, second.kind) else _STAMP_ERROR
    if not known.any():
        return Interval(lengths, 0, 0.0, False, error, plain)
    early = lengths[known] < -(max(error, 0.02 * np.median(np.abs(lengths[known]))) if plain else error)
    origins = (_on_clock(first) if on_clock else first.values)[known]
    follows = _spread(lengths[known]) < 0.7 * _spread(origins)
    return Interval(lengths, int(known.sum()), float(early.mean()), bool(follows), error, plain)


def _on_clock(column: Column) -> np.ndarray:
    """Times of day as they were written."""
    offset = column._times.offset
    return (column.values + (0 if offset is None else np.nan_to_num(offset))) % DAY


def _spread(values: np.ndarray) -> float:
    return float(np.ptp(np.nanquantile(values, [0.1, 0.9])))


def _last_digit(values: np.ndarray) -> float:
    """The step to which these numbers were rounded, or 0."""
    steps = (step for step in (1, 0.1, 0.01, 0.001) if np.allclose(values, np.round(values / step) * step))
    return next(steps, 0.0)
