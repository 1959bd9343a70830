"""What the values of two columns say of each other: which holds lengths, and which time comes first."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from queuecast.model.timetable import DAY
from queuecast.reading.logs.names import suggests
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.times import CLOCK, DATE, NUMBER, STAMP

ENOUGH_ROWS = 20  # for the values to overrule a name
_STAMP_ERROR = 5.0  # seconds by which two clocks may disagree
_LENGTH_UNITS = (1.0, 60.0, 3600.0, DAY, 1e-3)
_MOSTLY = 0.8
_FEWEST_VALUES = 5
_LONGEST_LENGTH = 4 * 3600.0  # that is told from a time of day by its size alone
_FAR_SMALLER = 0.25


def mark_lengths(columns: Collection[ColumnSample]) -> None:
    """Set `is_length` for each column that is too small to hold instants, beside one that surely does."""
    clocks = list(filter(_surely_holds_instants, columns))
    for column in columns:
        column.is_length = any(_is_length_beside(column, clock) for clock in clocks)


def _surely_holds_instants(column: ColumnSample) -> bool:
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


def _is_length_beside(column: ColumnSample, clock: ColumnSample) -> bool:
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

    def unit_of(self, column: ColumnSample) -> float | None:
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


def interval_between(first: ColumnSample, second: ColumnSample) -> Interval | None:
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


def _on_clock(column: ColumnSample) -> np.ndarray:
    """Times of day as they were written."""
    offset = column.times.offset
    return (column.values + (0 if offset is None else np.nan_to_num(offset))) % DAY


def _spread(values: np.ndarray) -> float:
    return float(np.ptp(np.nanquantile(values, [0.1, 0.9])))


def _last_digit(values: np.ndarray) -> float:
    """The step to which these numbers were rounded, or 0."""
    steps = (step for step in (1, 0.1, 0.01, 0.001) if np.allclose(values, np.round(values / step) * step))
    return next(steps, 0.0)
