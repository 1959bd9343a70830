"""When the rows of a schedule's table begin and end."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.clock_changes import ClockChange, clock_changes, inferred_offsets
from queuecast.reading.schedules.columns import PeriodColumns
from queuecast.reading.schedules.rows import Rows
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.times import CLOCK, DATE, EXCEL_EPOCH, NUMBER, STAMP, parse_times
from queuecast.reading.tables.zones import HOUR
from queuecast.units import unit_seconds

CLOCK_UNIT = "min"
_CLOCK = r"\d{1,2}(?::\d\d){1,2}(?: ?[ap]m)?"
_RANGE = re.compile(rf"^((?:\S+ )?{_CLOCK}) ?(?:-|–|—|to) ?({_CLOCK})$", re.IGNORECASE)
_OFFSET = r"\d:\d\d:\d\d-\d\d:\d\d$"  # 09:00:00-04:00 is a time and its zone, not a range
_LONGEST_NIGHT_STEP = 8 * 3600  # a clock that goes back has passed midnight, if that makes no longer a step
_LAST_MINUTE = 60  # seconds: a report may end its intervals at 09:29 or 09:29:59


@dataclass(frozen=True)
class Spans:
    """The rows in `order` begin at `starts`, counted from the first, and last `durations`, all in `unit`.

    If `on_clock`, they begin at `local` seconds on their own clock, which counts from 1970 if `dated`, and
    `origin` is the first one's time of day. Otherwise `origin` is the first start as written.
    """

    order: np.ndarray
    starts: np.ndarray
    durations: np.ndarray
    unit: str | None
    origin: float = 0.0
    on_clock: bool = False
    local: np.ndarray | None = None
    dated: bool = False
    clock_changes: tuple[ClockChange, ...] = ()


def read_spans(rows: Rows, columns: PeriodColumns, unit: str | None, repeats: bool = False) -> Spans:
    """With `repeats`, rows may share a time although no clock is known to go back then."""
    table = rows.table
    start, length, end = (columns.get(role) for role in ("time", "duration", "end"))
    if start is None:
        if length is None:
            raise QueuecastError(
                f"{table.name} needs a column 'time' or 'duration'; it has {table.listing()}"
            )
        durations, unit = _durations(rows, length, unit)
        return Spans(np.arange(len(durations)), durations.cumsum() - durations, durations, unit)
    cells, ends, text = table.frame[start], None if end is None else table.frame[end], rows.text(start)
    if _RANGE.match(text.iloc[0]) and not re.search(_OFFSET, text.iloc[0]):
        ranges = text.str.extract(_RANGE)
        rows.require(ranges[0].notna().to_numpy(), start, "a range such as 09:00-09:30, as in the first row")
        cells, ends, end = ranges[0], ranges[1], start
    local, offsets, kind = _starts(rows, columns, cells)
    begins, on_clock = local - offsets, kind != NUMBER
    unit = unit or (CLOCK_UNIT if on_clock else None)
    scale = unit_seconds(unit or CLOCK_UNIT) if on_clock else 1.0
    order = np.argsort(begins, kind="stable")
    steps = np.diff(begins[order]) / scale
    rows.require(np.r_[True, repeats | (steps > 0)][order.argsort()], start, "a time that no other row has")
    if length is not None:
        durations, unit = _durations(rows, length, unit)
        durations = durations[order]
    elif ends is not None and end is not None:
        jumps = np.r_[np.diff(offsets[order]), 0][order.argsort()]
        to_next = np.r_[np.diff(begins[order]), 0][order.argsort()]
        durations = _until(rows, end, ends, local, on_clock, jumps, to_next)[order] / scale
        if on_clock and len(steps):
            durations = _closed_up(durations, np.r_[steps, _usual(steps)], _LAST_MINUTE / scale)
    else:
        overnight = np.diff(local[order] // DAY) > 0 if kind == STAMP else np.zeros(len(steps), bool)
        durations = _between(rows, steps, order, overnight | (columns.report and on_clock))
    apart = np.r_[True, (steps >= durations[:-1] * (1 - 1e-4)) | (steps == 0)]
    rows.require(apart[order.argsort()], start, "no earlier than the end of the period before")
    origin, starts = float(local[order[0]]), np.r_[0.0, steps.cumsum()]
    if not on_clock:
        return Spans(order, starts, durations, unit, origin)
    changes = clock_changes(local[order], offsets[order], durations * scale)
    rows.warnings += map(str, changes)
    return Spans(order, starts, durations, unit, origin % DAY, True, local[order], kind == STAMP, changes)


def _usual(steps: np.ndarray) -> float:
    positive = np.sort(steps[steps > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else 0.0


def _closed_up(durations: np.ndarray, steps: np.ndarray, minute: float) -> np.ndarray:
    """The durations, made whole if every one ends in the last minute before a usual step."""
    short = steps[-1] - durations
    whole = (short > 0).all() and (short <= minute * (1 + 1e-6)).all() and steps[-1] >= 5 * minute
    return np.full(len(durations), steps[-1]) if whole else durations


def _durations(rows: Rows, column: str, unit: str | None) -> tuple[np.ndarray, str | None]:
    cells = rows.table.frame[column]
    values, in_seconds = parse_durations(cells, rows.table.decimal)
    rows.require(values > 0, column, "a positive length of time")
    two_parts = rows.text(column).str.fullmatch(r"\d+:\d\d").to_numpy()
    rows.require(~two_parts, column, "written like 0:30:00 or 30 min, to tell hours from minutes")
    if in_seconds.any():
        unit = unit or CLOCK_UNIT
        values = np.where(in_seconds, values / unit_seconds(unit), values)
    return values, unit


def _instants(
    rows: Rows, column: str, cells: pd.Series, dates: bool = False
) -> tuple[np.ndarray, np.ndarray | None, int]:
    """Values as written, any offsets from UTC, and their kind. Dates are by default read to span least."""
    times = parse_times(cells, rows.table.decimal, dates)
    kinds, values = np.where(times.kind == DATE, STAMP, times.kind), times.seconds
    kind = STAMP if times.usual_kind == DATE else times.usual_kind
    if kind == NUMBER and column.strip().lower() == "hour":
        values, kinds, kind = 3600 * values, np.where(kinds == NUMBER, CLOCK, kinds), CLOCK
    elif kind == NUMBER and serial_dates(values, dates):
        values, kinds, kind = np.rint(values * DAY) + EXCEL_EPOCH, np.full(len(values), STAMP), STAMP
    if (other := times.month_first) is not None:
        spans = [np.nan_to_num(np.ptp(reading), nan=np.inf) for reading in (values, other)]
        day_first = spans[0] <= spans[1] if rows.day_first is None else rows.day_first
        values = values if day_first else other
    what = {NUMBER: "a number", STAMP: "a date and time"}.get(kind, "a time such as 09:30")
    rows.require((kinds == kind) & np.isfinite(values), column, what)
    if times.offset is None or np.isnan(times.offset).any():
        return values, None, kind
    return values, times.offset.astype(float), kind


def serial_dates(values: np.ndarray, dates: bool) -> bool:
    """Whether these are a spreadsheet's days: from 1982 to 2064, and `dates` or some under a day apart."""
    close = dates or (np.diff(np.unique(values)) < 1).any()
    return bool(values.min() > 30_000 and values.max() < 60_000 and close)


def _packed_clocks(values: np.ndarray) -> bool:
    """Whether these are times such as 900, 930 and 1000, which step evenly only when read so."""
    hours, minutes = np.divmod(np.unique(values), 100)
    if len(hours) < 3 or (minutes % 5).any() or minutes.max() >= 60 or not 1 <= hours.max() <= 24:
        return False
    return _usual(np.diff(60 * hours + minutes)) in (15, 30, 60) and len(set(minutes)) in (1, 2, 4)


def _starts(rows: Rows, columns: PeriodColumns, cells: pd.Series) -> tuple[np.ndarray, np.ndarray, int]:
    """Each start on its own clock, that clock's offset from one that never changes, and their kind."""
    column, date = columns.roles["time"], columns.get("date")
    local, offsets, kind = _instants(rows, column, cells)
    if kind == NUMBER and columns.report and _packed_clocks(local):
        local, kind = local // 100 * 3600 + local % 100 * 60, CLOCK
    if kind == CLOCK and date:
        written = rows.table.frame[date].mask(rows.text(date) == "").ffill()  # a date may head its rows
        days, _, kind = _instants(rows, date, written, dates=True)
        rows.require(np.full(len(days), kind == STAMP), date, "a date")
        local = local + days // DAY * DAY
    elif kind == CLOCK:
        steps = np.diff(local if offsets is None else local - offsets)
        goes_back = (steps <= 0) & (steps > -HOUR) & (local[1:] < 4 * HOUR)
        hint = "later than the row before (if the clocks go back here, add a date column)"
        rows.require(np.r_[True, ~goes_back], column, hint)
        onward = (steps >= 0) | ((steps + DAY > 0) & (steps + DAY <= _LONGEST_NIGHT_STEP))
        rows.require(
            np.r_[True, onward], column, "later than the row before (for several days add a date column)"
        )
        local = local + DAY * np.r_[0, (steps < 0).cumsum()]
    if offsets is None and kind == STAMP:
        offsets = inferred_offsets(local, _usual(np.diff(np.sort(local))))
    return local, np.zeros(len(local)) if offsets is None else offsets, kind


def _until(
    rows: Rows,
    column: str,
    cells: pd.Series,
    starts: np.ndarray,
    on_clock: bool,
    jumps: np.ndarray,
    to_next: np.ndarray,
) -> np.ndarray:
    """The time to each row's end. The next row starts after `to_next`, and after the clock `jumps`."""
    ends, _, kind = _instants(rows, column, cells)
    rows.require(np.full(len(ends), (kind != NUMBER) == on_clock), column, "written like the start")
    lengths = (ends - starts) % DAY if kind == CLOCK else ends - starts
    on_new_clock = (jumps != 0) & ((to_next + jumps - lengths) % DAY <= _LAST_MINUTE)
    lengths = np.where(on_new_clock, (lengths - jumps) % DAY, lengths)
    rows.require(lengths > 0, column, "after the start")
    return lengths


def _between(rows: Rows, steps: np.ndarray, order: np.ndarray, may_skip: np.ndarray) -> np.ndarray:
    """Each period lasts until the next starts, and the last as long as the one before.

    Where the table `may_skip` intervals, overnight or anywhere in a report, a long step holds a break.
    """
    if not (usual := _usual(steps)):
        raise QueuecastError(f"{rows.table.name} has one period, so it needs a column 'duration' or 'end'")
    long = steps > 1.5 * usual
    lengths = np.where((long & may_skip) | (steps == 0), usual, steps)
    if (long & ~may_skip).any():
        rows.warnings.append(
            f"{rows.where(order[lengths.argmax()])}: this period lasts {lengths.max() / usual:.3g} times as "
            "long as most, and its arrivals are spread over all of it. If it holds a break, add a row with 0 "
            "arrivals or a column 'end'."
        )
    return np.r_[lengths, lengths[-1]]
