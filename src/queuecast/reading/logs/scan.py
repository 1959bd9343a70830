"""One pass over a log's file, which keeps only the parsed columns that have a role or may get one."""

import shlex
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.choice import EVENTS, GROUPS, LABELS, LENGTHS, Choice
from queuecast.reading.logs.columns import label_columns
from queuecast.reading.logs.groups import GroupReader, Groups
from queuecast.reading.logs.log import Places
from queuecast.reading.logs.schedulers import about_job_sizes, job_steps
from queuecast.reading.logs.sources import Opened, ReadOptions
from queuecast.reading.tables.conditions import Condition
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.shapes import MISSING
from queuecast.reading.tables.times import (
    DATE,
    EMPTY,
    NUMBER,
    STAMP,
    UNREADABLE,
    Times,
    join_times,
    parse_times,
)

MAX_TIME = 1e19
_SEPARATE_QUEUES = ("node", "partition")  # as Ciw and SLURM call them


@dataclass(frozen=True, eq=False)
class Lengths:
    """A column's `values`, which of them are `in_seconds`, and which cells are `blank` or `unreadable`."""

    values: np.ndarray
    in_seconds: np.ndarray
    blank: np.ndarray
    unreadable: np.ndarray


@dataclass(frozen=True, eq=False)
class Scan:
    """The parsed columns by role, and by name the `spare` ones that hold a few labels.

    A row is `wanted` if it meets every condition of `--where`.
    """

    first: Table
    choice: Choice
    times: dict[str, Times]
    lengths: dict[str, Lengths]
    groups: dict[str, Groups]
    spare: dict[str, Groups]
    wanted: np.ndarray
    job_steps: np.ndarray
    places: Places
    kept: pd.DataFrame
    warnings: list[str]


def scan_log(opened: Opened, request: ReadOptions) -> Scan:
    first, columns = opened.first, opened.choice.roles
    _check_readable(first, columns, request.columns)
    conditions = [Condition.of(first, text) for text in request.where]
    keep = [first.require(name) for name in request.keep]
    queue = None if "station" in columns else first.column(*_SEPARATE_QUEUES)
    readers = {role: GroupReader(role, column) for role, column in columns.items()}
    spare_names = [*(label_columns(opened.choice) if request.explore else ()), *filter(None, [queue])]
    spare = {name: GroupReader("spare", name) for name in spare_names}
    parts: dict[str, list[Any]] = defaultdict(list)
    sheets: dict[str, int] = {}
    for table in opened.parts:
        frame, wanted = table.frame, np.ones(len(table.frame), bool)
        for condition in conditions:
            wanted &= condition.met_in(table)
        for role, column in columns.items():
            if role in LENGTHS:
                parts[role].append(_lengths(frame[column], table.decimal))
            elif role in (*LABELS, *GROUPS):
                readers[role].add(frame[column], wanted | (role in LABELS))
            else:
                parts[role].append(_times(table, column, role, readers[role]))
        for name, reader in spare.items():
            reader.add(frame[name], wanted)
        if table.sheet is not None:
            sheets.setdefault(table.sheet, sum(map(len, parts["wanted"])))
        parts["wanted"].append(wanted)
        parts["steps"].append(job_steps(table))
        parts["places"].append((table.rows.astype(np.int32), table.blank_lines, table.total_lines))
        parts["kept"].append(frame[keep])
    spare_groups, warnings = {name: reader.groups() for name, reader in spare.items()}, about_job_sizes(first)
    if queue and len(queues := spare_groups[queue].names) > 1:
        warnings.append(
            f"The column {queue!r} has {len(queues)} values, and all were read as one queue. "
            f"To analyse one of them, add --where {shlex.quote(f'{queue}={queues[0]}')}."
        )
    if keep or conditions or columns.keys() & GROUPS:  # otherwise the encoding makes no difference
        warnings += [note for note in first.notes if "Total row" not in note]
    lines, blank, totals = _joined(parts["places"])
    return Scan(
        first,
        opened.choice,
        {role: join_times(parts.pop(role)) for role in columns if role not in (*LENGTHS, *LABELS, *GROUPS)},
        {role: Lengths(*_joined(parts.pop(role))) for role in columns if role in LENGTHS},
        {role: readers[role].groups() for role in columns if role in (*LABELS, *GROUPS)},
        spare_groups,
        np.concatenate(parts["wanted"]),
        np.concatenate(parts["steps"]),
        Places(lines, blank, totals, sheets),
        pd.concat(parts["kept"], ignore_index=True),
        warnings,
    )


def _lengths(cells: pd.Series, decimal: str) -> tuple[np.ndarray, ...]:
    """The fields of `Lengths`. A mark for a missing value is a blank, and −1 stands for unknown."""
    values, in_seconds = parse_durations(cells, decimal)
    unreadable = np.isnan(values)
    unreadable[unreadable] = ~text_cells(cells[unreadable]).str.lower().isin(MISSING).to_numpy()
    blank = np.isnan(values) & ~unreadable
    values[(np.abs(values) > MAX_TIME) | ((values == -1) & ~in_seconds)] = np.nan
    return values, in_seconds, blank, unreadable


def _joined(parts: list[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _check_readable(table: Table, columns: dict[str, str], named: Mapping[str, str | None]) -> None:
    for role in EVENTS:
        if role in columns and (role != "left" or named.get(role)):
            cells = table.frame[columns[role]][:2000]
            times = parse_times(cells, table.decimal)
            if times.usual_kind == UNREADABLE:
                row = int(np.argmax(times.kind == UNREADABLE))
                raise QueuecastError(
                    f"{table.name}, line {table.rows[row]}: {str(cells.iloc[row])[:60]!r} in the {role} "
                    f"column {columns[role]!r} is not a time. Write times like 2024-03-01 09:30:00, 09:30:00 "
                    f"or 12.5, or name another column with --{role}"
                )


def _times(table: Table, column: str, role: str, labels: GroupReader) -> Times:
    cells = table.frame[column]
    times = parse_times(cells, table.decimal, dates="date" in role)
    if "date" in role and not np.isin(times.kind, (NUMBER, DATE, STAMP)).any():  # "Monday", "Day 2"
        days = labels.add(cells)
        return Times(np.where(days < 0, np.nan, days), np.where(days < 0, EMPTY, NUMBER).astype(np.uint8))
    return times
