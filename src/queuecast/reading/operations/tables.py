"""The table files that a model names: timetables, and traces of arrivals."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY, WEEK, clock_text
from queuecast.reading.laws import Laws
from queuecast.reading.observed_times import open_column, read_lengths
from queuecast.reading.operations.clock import MAX_CHANGES, clock_times
from queuecast.reading.operations.values import within
from queuecast.reading.schedules.columns import find_columns
from queuecast.reading.schedules.times import serial_dates
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table, read_table
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, Times, parse_times
from queuecast.units import UNITS, duration_text, unit_seconds

MAX_TRACE = 5_000_000
_FEWEST_IN_TRACE = 10
_FIRST_MONDAY = 4 * DAY  # of 1970
_OUT_OF_ORDER = 0.1  # times step backwards in at most this share of the rows, and gaps in about half
_RANGE_END = r"(?i)(?<=[\dm]) ?(?:-|–|—|to) ?\d{1,2}:\d\d(?: ?[ap]m)?$"
_PER_UNIT = re.compile(r"(?:/|\bper[ _]|_per_) ?([a-z]+)|(hour)ly")


def timetable_rows(path: Path, column: str | None, of_rates: bool, laws: Laws) -> list[tuple[str, Any]]:
    """Pairs of a clock time and a value, as a timetable that is written out has them."""
    table = read_table(path, skip_totals=True)
    if not 1 <= len(table.rows) <= MAX_CHANGES:
        raise QueuecastError(
            f"{table.name} has {len(table.rows):,} rows, and a timetable needs 1 to {MAX_CHANGES:,}"
        )
    roles = find_columns(table, column if of_rates else None).roles
    day = table.column("day", "weekday", "day of week") or roles.get("date")
    time = roles.get("time") or next((name for name in table.frame.columns if name != day), day)
    others = [name for name in table.frame.columns if name not in (time, day, roles.get("end"))]
    usual = [
        roles[role]
        for role in (("arrivals", "rate", "arrival") if of_rates else ("servers",))
        if role in roles
    ]
    if column is None and len(usual or others) != 1:
        raise QueuecastError(f"write table({path.name}, COLUMN) with one of its columns: {table.listing()}")
    name = (usual or others)[0] if column is None else table.require(column)
    seconds, weekly = _starts(table, str(time), day if day != time else None)
    cells, numbers = text_cells(table.frame[name]).tolist(), table.numbers(name)
    values = [
        cell if np.isnan(number) else number for cell, number in zip(cells, numbers.tolist(), strict=True)
    ]
    if "" in cells:
        raise QueuecastError(f"{table.name}, line {table.rows[cells.index('')]}: {name!r} is empty")
    laws.notes += table.notes
    if of_rates and not np.isnan(numbers).all():
        seconds, values = _as_rates(
            table, name, seconds, values, WEEK if weekly else DAY, name == roles.get("rate"), laws
        )
    return [(clock_text(start, "s", weekly), value) for start, value in zip(seconds, values, strict=True)]


def _starts(table: Table, time: str, day: str | None) -> tuple[np.ndarray, bool]:
    """Each row's seconds since midnight, or since Monday's if the table has several days."""
    cells = text_cells(table.frame[time]).str.replace(_RANGE_END, "", regex=True)
    times = parse_times(cells, table.decimal)
    if time.strip().lower() == "hour" and (times.kind == NUMBER).all():
        seconds, weekly = 3600 * times.seconds, False
    elif (times.kind == CLOCK).all() or np.isin(times.kind, (DATE, STAMP)).all():
        seconds, weekly = (
            _least_span(times.seconds, times.month_first) - _FIRST_MONDAY * (times.kind[0] != CLOCK),
            False,
        )
        weekly = times.kind[0] != CLOCK and np.ptp(seconds // DAY) > 0
    else:
        seconds, weekly = _written_times(table, cells.tolist())
    if day is not None:
        days = text_cells(table.frame[day]).replace("", None).ffill().fillna("")  # a day may head its rows
        dates = parse_times(days, table.decimal, dates=True)
        if dated := np.isin(dates.kind, (DATE, STAMP)).all():
            midnights = _least_span(dates.seconds, dates.month_first) // DAY * DAY - _FIRST_MONDAY
        else:
            midnights = _written_times(table, [f"{name or '(no day)'} 00:00" for name in days])[0]
        seconds, weekly = seconds % DAY + midnights, bool(np.ptp(midnights) > 0 or not dated)
    if np.ptp(seconds) >= WEEK or len(np.unique(seconds)) < len(seconds):
        raise QueuecastError(
            f"{table.name} has a time of the day or week twice, but a timetable is one day or one week"
        )
    return seconds % (WEEK if weekly else DAY), bool(weekly)


def _least_span(day_first: np.ndarray, month_first: np.ndarray | None) -> np.ndarray:
    """Dates such as 01/02/2024 are read in the way that spans least."""
    readings = [day_first] if month_first is None else [day_first, month_first]
    return min(readings, key=lambda seconds: np.nan_to_num(np.ptp(seconds), nan=np.inf))


def _written_times(table: Table, texts: list[str]) -> tuple[np.ndarray, bool]:
    found = []
    for line, text in zip(table.rows, texts, strict=True):
        with within(f"{table.name}, line {line}"):
            times, weekly = clock_times(text)
            if len(times) > 1:
                raise QueuecastError(f"{text!r} is several days, but in a table each needs rows of its own")
        found.append(times[0])
    return np.array(found), weekly


def _as_rates(
    table: Table,
    name: str,
    seconds: np.ndarray,
    values: list[Any],
    cycle: float,
    named_rate: bool,
    laws: Laws,
) -> tuple[np.ndarray, list[Any]]:
    """Plain numbers are rates if the column's name says so, and else the expected arrivals of each row."""
    stated = _PER_UNIT.search(name.lower())
    unit = next((word for word in stated.groups() if word in UNITS), None) if stated else None
    if unit is None and (named_rate or "rate" in name.lower()):
        raise QueuecastError(
            f"{table.name}: say what {name!r} is a rate by, as in the header 'rate per hour' or the cell 12/h"
        )
    order = np.argsort(seconds)
    lengths = np.diff(seconds[order], append=seconds.min() + cycle)[order.argsort()]
    steps, counts = np.unique(lengths, return_counts=True)
    usual = steps[counts.argmax()] if counts.max() > len(lengths) / 2 and counts.argmax() == 0 else cycle
    closings = (seconds + usual)[lengths > usual] % cycle
    spans = np.full(len(lengths), unit_seconds(unit)) if unit else np.minimum(lengths, usual)
    reading = f"rates per {unit}" if unit else "the expected arrivals from each row's time to the next"
    closed = f", and nobody comes outside its rows of {duration_text(usual, 's')}" if len(closings) else ""
    laws.notes.append(f"{table.name}: the numbers in {name!r} were read as {reading}{closed}.")
    rates = [
        value if isinstance(value, str) else f"{value / span:.15g}/s"
        for value, span in zip(values, spans, strict=True)
    ]
    return np.r_[seconds, closings], rates + [0] * len(closings)


def read_trace(path: Path, column: str | None, laws: Laws) -> tuple[np.ndarray, bool]:
    """The times of arrival in order, and whether they count from Monday's midnight or from any.

    The column holds stamps, clock times, rising numbers, or else the gaps between arrivals.
    """
    table, name = open_column(path, column, "trace")
    if not _FEWEST_IN_TRACE <= len(table.rows) <= MAX_TRACE:
        raise QueuecastError(
            f"{table.name} has {len(table.rows):,} rows, and a trace needs {_FEWEST_IN_TRACE} to "
            f"{MAX_TRACE:,}"
        )
    times = parse_times(table.frame[name], table.decimal)
    filled = times.kind != EMPTY
    if filled.sum() < _FEWEST_IN_TRACE:
        raise QueuecastError(f"{table.name}: the column {name!r} has fewer than {_FEWEST_IN_TRACE} values")
    steps = np.diff(times.seconds[filled])
    fewer, more = sorted([np.mean(steps > 0), np.mean(steps < 0)])
    in_order = fewer <= _OUT_OF_ORDER < more
    on_clock = times.usual_kind in (DATE, STAMP) or (times.usual_kind == CLOCK and in_order)
    if on_clock:
        arrivals, laws.known_unit = _clock_seconds(table, name, times) / unit_seconds(laws.unit), laws.unit
        laws.notes += table.notes
        if not filled.all():
            laws.notes.append(f"{table.name}: {np.sum(~filled):,} empty cell(s) of {name!r} were left out.")
    else:
        values, has_unit = read_lengths(table, name, laws.unit, laws.notes)
        if in_order and not has_unit and serial_dates(values, False):
            raise QueuecastError(
                f"{table.name}: the numbers in {name!r} may be a spreadsheet's dates. Save them as dates, or "
                f"else name their unit in the header, as in '{name} (s)'"
            )
        laws.known_unit = laws.unit if has_unit else laws.known_unit
        arrivals = np.sort(values) - values.min() if in_order else values.cumsum()
    if not np.ptp(arrivals):
        raise QueuecastError(f"{table.name}: all the arrivals in {name!r} come at one moment")
    laws.notes.append(
        f"{table.name}: {name!r} was read as the {'times of' if on_clock or in_order else 'gaps between'} "
        f"{len(arrivals):,} arrivals, which are repeated in their order. The intervals leave out the chance "
        "in that record."
    )
    return arrivals, on_clock


def _clock_seconds(table: Table, name: str, times: Times) -> np.ndarray:
    """In order, from the first one's midnight or Monday, on a clock that keeps the first one's time zone."""
    filled, wanted = times.kind != EMPTY, (CLOCK,) if times.usual_kind == CLOCK else (DATE, STAMP)
    if (bad := np.flatnonzero(filled & ~np.isin(times.kind, wanted))).size:
        cell = table.frame[name].iloc[bad[0]]
        raise QueuecastError(
            f"{table.name}, line {table.rows[bad[0]]}: {cell!r} in the column {name!r} is not a time"
        )
    seconds = _least_span(
        times.seconds[filled], None if times.month_first is None else times.month_first[filled]
    )
    if times.offset is not None:
        seconds = seconds - np.nan_to_num(times.offset[filled] - times.offset[filled][0])
    if times.usual_kind == CLOCK:  # a clock that goes far back has passed midnight
        return np.sort(seconds + DAY * np.r_[0, np.cumsum(np.diff(seconds) < -DAY / 2)])
    return np.sort(seconds - _FIRST_MONDAY - (seconds.min() - _FIRST_MONDAY) // WEEK * WEEK)
