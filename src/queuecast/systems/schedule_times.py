"""When the rows of a schedule's table begin and end."""

import re
import reprlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.tables.durations import parse_durations
from queuecast.tables.reader import Table
from queuecast.tables.times import CLOCK, DATE, DAY, EXCEL_EPOCH, NUMBER, STAMP, parse_times
from queuecast.units import unit_seconds

CLOCK_UNIT = "min"
_START = [
    *("time", "start", "start time", "from", "begin", "period start", "interval start", "timestamp"),
    *("datetime", "clock", "interval", "slot", "time slot", "half hour", "hour"),
]
_END = ("end", "end time", "to", "until", "period end", "interval end")
_CLOCK = r"\d{1,2}(?::\d\d){1,2}(?: ?[ap]m)?"
_RANGE = re.compile(rf"^({_CLOCK}) ?(?:-|–|—|to) ?({_CLOCK})$", re.IGNORECASE)
_LONGEST_NIGHT_STEP = 8 * 3600  # a clock that goes back has passed midnight, if that makes no longer a step


@dataclass
class Rows:
    """A table of periods, the word for a row's place in its file, and the warnings so far."""

    table: Table
    place: str
    warnings: list[str] = field(default_factory=list)

    def where(self, row: int) -> str:
        return f"{self.table.name}, {self.place} {self.table.rows[row]}"

    def require(self, good: np.ndarray, column: str, what: str) -> None:
        if not good.all():
            row = int(good.argmin())
            cell = reprlib.repr(str(self.table.frame[column].iloc[row]))
            raise QueuecastError(f"{self.where(row)}: {reprlib.repr(column)} must be {what}, not {cell}")


@dataclass(frozen=True)
class Spans:
    """The rows in `order` begin at `starts`, counted from the first, and last `durations`, all in `unit`.

    The first begins at `origin`: seconds after midnight if `on_clock`, and otherwise a plain number.
    """

    order: np.ndarray
    starts: np.ndarray
    durations: np.ndarray
    unit: str | None
    origin: float = 0.0
    on_clock: bool = False


def read_spans(rows: Rows, unit: str | None) -> Spans:
    table = rows.table
    length, end = table.column("duration", "length"), table.column(*_END)
    start = table.column(*_START) or (None if length else table.column("period", "date", "day"))
    if start is None:
        if length is None:
            raise QueuecastError(
                f"{table.name} needs a column 'time' or 'duration'; it has {table.listing()}"
            )
        durations, unit = _durations(rows, length, unit)
        return Spans(np.arange(len(durations)), durations.cumsum() - durations, durations, unit)
    cells, ends = table.frame[start], None if end is None else table.frame[end]
    if (ranges := cells.astype("str").str.extract(_RANGE)).notna().all(axis=None):
        cells, ends, end = ranges[0], ranges[1], start
    local, begins, kind = _starts(rows, start, cells)
    on_clock = kind != NUMBER
    unit = unit or (CLOCK_UNIT if on_clock else None)
    scale = unit_seconds(unit or CLOCK_UNIT) if on_clock else 1.0
    order = np.argsort(begins, kind="stable")
    steps = np.diff(begins[order]) / scale
    rows.require(np.r_[True, steps > 0][order.argsort()], start, "a time that no other row has")
    if length is not None:
        durations, unit = _durations(rows, length, unit)
        durations = durations[order]
    elif ends is not None and end is not None:
        durations = _until(rows, end, ends, local, on_clock)[order] / scale
    else:
        durations = _between(rows, steps, order)
    apart = np.r_[True, steps >= durations[:-1] * (1 - 1e-4)]
    rows.require(apart[order.argsort()], start, "no earlier than the end of the period before")
    origin = local[order[0]] % DAY if on_clock else local[order[0]]
    return Spans(order, np.r_[0.0, steps.cumsum()], durations, unit, float(origin), on_clock)


def _durations(rows: Rows, column: str, unit: str | None) -> tuple[np.ndarray, str | None]:
    cells = rows.table.frame[column]
    values, in_seconds = parse_durations(cells, rows.table.decimal)
    rows.require(values > 0, column, "a positive length of time")
    two_parts = cells.astype("str").str.fullmatch(r"\d+:\d\d").to_numpy()
    rows.require(~two_parts, column, "written like 0:30:00 or 30 min, to tell hours from minutes")
    if in_seconds.any():
        unit = unit or CLOCK_UNIT
        values = np.where(in_seconds, values / unit_seconds(unit), values)
    return values, unit


def _instants(
    rows: Rows, column: str, cells: pd.Series, dates: bool = False
) -> tuple[np.ndarray, np.ndarray, int]:
    """Values as written, their leads on UTC, and their kind. Dates are read the way that spans least."""
    times = parse_times(cells, rows.table.decimal, dates)
    kinds, values = np.where(times.kind == DATE, STAMP, times.kind), times.seconds
    kind = STAMP if times.usual_kind == DATE else times.usual_kind
    if kind == NUMBER and column.strip().lower() == "hour":
        values, kinds, kind = 3600 * values, np.where(kinds == NUMBER, CLOCK, kinds), CLOCK
    elif kind == NUMBER and _serial_dates(values):
        values, kinds, kind = np.rint(values * DAY) + EXCEL_EPOCH, np.full(len(values), STAMP), STAMP
    if (other := times.month_first) is not None:
        spans = [np.nan_to_num(np.ptp(reading), nan=np.inf) for reading in (values, other)]
        values = other if spans[1] < spans[0] else values
    what = {NUMBER: "a number", STAMP: "a date and time"}.get(kind, "a time such as 09:30")
    rows.require((kinds == kind) & np.isfinite(values), column, what)
    if times.offset is None or np.isnan(times.offset).any():
        return values, np.zeros(len(values)), kind
    return values, times.offset, kind


def _serial_dates(values: np.ndarray) -> bool:
    """Whether these are a spreadsheet's days: from the years 1982 to 2064, with some under a day apart."""
    return bool(values.min() > 30_000 and values.max() < 60_000 and (np.diff(np.unique(values)) < 1).any())


def _starts(rows: Rows, column: str, cells: pd.Series) -> tuple[np.ndarray, np.ndarray, int]:
    """Each start on its own clock, then on one steady clock, and their kind."""
    local, leads, kind = _instants(rows, column, cells)
    if kind == CLOCK and (date := rows.table.column("date")):
        days, _, day_kind = _instants(rows, date, rows.table.frame[date], dates=True)
        rows.require(np.full(len(days), day_kind == STAMP), date, "a date")
        local = local + days // DAY * DAY
    elif kind == CLOCK:
        steps = np.diff(local)
        onward = (steps >= 0) | ((steps + DAY > 0) & (steps + DAY <= _LONGEST_NIGHT_STEP))
        rows.require(
            np.r_[True, onward], column, "later than the row before (for several days add a date column)"
        )
        local = local + DAY * np.r_[0, (steps < 0).cumsum()]
    return local, local - leads, kind


def _until(rows: Rows, column: str, cells: pd.Series, starts: np.ndarray, on_clock: bool) -> np.ndarray:
    ends, _, kind = _instants(rows, column, cells)
    rows.require(np.full(len(ends), (kind != NUMBER) == on_clock), column, "written like the start")
    lengths = (ends - starts) % DAY if kind == CLOCK else ends - starts
    rows.require(lengths > 0, column, "after the start")
    return lengths


def _between(rows: Rows, steps: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each period lasts until the next starts, and the last as long as the one before."""
    if not len(steps):
        raise QueuecastError(f"{rows.table.name} has one period, so it needs a column 'duration' or 'end'")
    if steps.max() > 1.5 * (usual := np.sort(steps)[(len(steps) - 1) // 2]):
        rows.warnings.append(
            f"{rows.where(order[steps.argmax()])}: this period lasts {steps.max() / usual:.3g} times as long "
            "as most, and its arrivals are spread over all of it. If it holds a break, add a row with 0 "
            "arrivals or a column 'end'."
        )
    return np.r_[steps, steps[-1]]
