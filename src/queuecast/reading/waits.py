"""The waits, and the arrival times if there are any, in a user's table."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.logs.columns import choose_columns
from queuecast.reading.logs.reader import read_log
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.header import name_key
from queuecast.reading.tables.names import unit_in_name
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table, read_table
from queuecast.units import unit_seconds

_WAIT_NAME = re.compile(r"wait|delay|inqueue|queue(ing)?time")


@dataclass(frozen=True)
class WaitFile:
    """One entry for each row, in the service law's unit: `unit` seconds, or unknown if that is None."""

    waits: np.ndarray
    arrivals: np.ndarray | None
    lines: np.ndarray
    unit: float | None
    warnings: list[str]


def read_waits(
    path: Path, named: dict[str, str | None], sheet: str | None, unit: str | None, day_first: bool | None
) -> WaitFile:
    """`named` may give the columns for wait, arrival and date. Start times may stand in for waits."""
    table = read_table(path, sheet, skip_totals=True)
    if table.frame.empty:
        raise QueuecastError(f"{table.name} has no rows of waits")
    columns = _columns(table, named)
    seconds = None if unit is None else unit_seconds(unit)
    waits, arrivals, warnings = None, None, _blank_lines(table)
    if "wait" in columns:
        waits, seconds = _waits(table, columns["wait"], seconds)
    if "arrival" in columns:
        roles = {
            role: columns.get(role)
            for role in ("arrival", "start", "date")
            if role != "start" or waits is None
        }
        wanted = [column for role, column in columns.items() if role.split()[0] in roles]
        numbered = table.frame[wanted].assign(line=table.rows)  # so that a row without a time is not blank
        log = read_log(replace(table, frame=numbered, notes=[]), roles, unit=unit, day_first=day_first)
        _require_times(table, columns["arrival"], log.arrival, "arrival time")
        if waits is None:
            _require_times(table, columns["start"], log.start, "start")
        if seconds is None and log.unit is not None and waits is not None:
            warnings.append(
                "The waits and the service law were taken to be in the arrival times' unit; see --unit."
            )
        seconds, warnings = seconds or log.unit, warnings + log.warnings
        factor = log.unit / seconds if log.unit and seconds else 1.0
        arrivals = log.arrival * factor
        if waits is None:  # rounding undoes the floating-point error in the difference of two large stamps
            waits = factor * (log.start - log.arrival).round(12 if log.style == "numbers" else 6)
    assert waits is not None
    return WaitFile(waits, arrivals, table.rows, seconds, warnings + table.notes)


def _columns(table: Table, named: dict[str, str | None]) -> dict[str, str]:
    try:
        choice = choose_columns(table, named)
        columns = choice.roles if "arrival" in choice.roles.keys() - choice.guessed else {}
    except QueuecastError:  # a list of waits needs no arrival times
        columns = {}
    columns = columns or {role: table.require(name) for role, name in named.items() if name is not None}
    if "wait" in columns or "start" in columns:
        return columns
    others = [column for column in table.frame.columns if column not in columns.values()]
    filled = [column for column in others if (table.frame[column] != "").any()]
    fitting = [column for column in others if _WAIT_NAME.search(name_key(column))] or filled
    if len(fitting) != 1 or (columns and not _WAIT_NAME.search(name_key(fitting[0]))):
        raise QueuecastError(
            f"name the column of waits in {table.name} with --wait; its columns are {table.listing()}"
        )
    return columns | {"wait": fitting[0]}


def _waits(table: Table, column: str, unit: float | None) -> tuple[np.ndarray, float | None]:
    """The waits and their unit: `unit`, else that in the column's name, else seconds if cells have one."""
    cells = table.frame[column]
    values, in_seconds = parse_durations(cells, table.decimal)
    table.numbers(column)  # notes a doubtful decimal mark
    unreadable = np.flatnonzero(np.isnan(values))
    if len(unreadable) and cells.notna().iloc[unreadable[0]] and cells.iloc[unreadable[0]] != "":
        raise QueuecastError(
            f"{table.name}, line {table.rows[unreadable[0]]}: the wait is missing or unreadable; "
            f"{str(cells.iloc[unreadable[0]])[:40]!r} is not a number or a duration"
        )
    written = unit_in_name(column)
    unit = unit or written or (1.0 if in_seconds.any() else None)
    return values if unit is None else values * (np.where(in_seconds, 1.0, written or unit) / unit), unit


def _require_times(table: Table, column: str, times: np.ndarray, what: str) -> None:
    for row in np.flatnonzero(np.isnan(times))[:1]:
        cell = text_cells(table.frame[column]).iloc[row]
        fault = f"unreadable; {cell[:40]!r} in {column!r} is not a time" if cell else "missing"
        raise QueuecastError(f"{table.name}: the {what} on line {table.rows[row]} is {fault}")


def _blank_lines(table: Table) -> list[str]:
    """In a single column, an empty line and a missing wait look the same."""
    inside = table.blank_lines[(table.blank_lines > table.rows[0]) & (table.blank_lines < table.rows[-1])]
    if len(table.frame.columns) > 1 or not len(inside):
        return []
    return [
        f"{len(inside):,} empty line(s) between the waits were skipped, the first being line {inside[0]}. "
        "If they are missing waits, the rate is biased: the fit compares each customer with the one before."
    ]
