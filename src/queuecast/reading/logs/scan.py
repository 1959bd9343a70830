"""One pass over a log's file, which keeps only the parsed columns that have a role."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.columns import EVENTS, LABELS, LENGTHS, Choice
from queuecast.reading.logs.groups import GROUPS, GroupReader, Groups
from queuecast.reading.logs.log import Places
from queuecast.reading.logs.schedulers import about_job_sizes, job_steps
from queuecast.reading.logs.sources import open_log
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Source, Table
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

_SEPARATE_QUEUES = ("node", "partition")  # as Ciw and SLURM call them


@dataclass(frozen=True, eq=False)
class Scan:
    """The columns by role.

    `lengths` pairs each column's values with whether they are in seconds, and `labels` each row's number
    (−1 if the cell is empty) with the texts that those numbers stand for. `unreadable` marks the
    faulty cells of each column of lengths.
    """

    name: str
    choice: Choice
    listing: str
    times: dict[str, Times]
    lengths: dict[str, tuple[np.ndarray, np.ndarray]]
    unreadable: dict[str, np.ndarray]
    labels: dict[str, tuple[np.ndarray, list[str]]]
    groups: dict[str, Groups]
    wanted: np.ndarray
    job_steps: np.ndarray
    places: Places
    kept: pd.DataFrame
    warnings: list[str]


class _Codes(dict[str, int]):
    """Numbers for labels, whatever their case, that stay the same from one part of a file to the next."""

    def of(self, cells: pd.Series) -> np.ndarray:
        codes, labels = pd.factorize(text_cells(cells).str.lower())
        numbers = [self.setdefault(label, len(self)) if label else -1 for label in labels]
        return np.array(numbers, np.int32)[codes]


def scan_log(
    source: Source,
    named: Mapping[str, str | None],
    sheet: str | None,
    where: Sequence[str],
    keep: Sequence[str],
    find_process: bool,
) -> Scan:
    opened = open_log(source, named, sheet, find_process)
    first = opened.first
    columns = {role: column for role, column in opened.choice.columns.items() if role not in GROUPS}
    grouping = {role: column for role, column in opened.choice.columns.items() if role in GROUPS}
    readers = {role: GroupReader(role, column) for role, column in grouping.items()}
    _check_readable(first, columns, named)
    filters = [_filter(first, text) for text in where]
    keep = [first.require(name) for name in keep]
    queue = None if "station" in grouping else first.column(*_SEPARATE_QUEUES)
    parts: dict[str, list[Any]] = defaultdict(list)
    codes: dict[str, _Codes] = defaultdict(_Codes)
    sheets: dict[str, int] = {}
    rows = 0
    for table in opened.parts:
        frame = table.frame
        for role, column in columns.items():
            if role in LABELS:
                parts[role].append(codes[role].of(frame[column]))
            elif role in LENGTHS:
                parts[role].append(parse_durations(frame[column], table.decimal))
                parts[f"unreadable {role}"].append(_unreadable(frame[column], parts[role][-1][0]))
            else:
                parts[role].append(_times(table, column, role, codes[role]))
        wanted = np.ones(len(frame), bool)
        for column, equal, values in filters:
            wanted &= text_cells(frame[column]).str.lower().isin(values).to_numpy() == equal
        for role, column in grouping.items():
            readers[role].add(frame[column], wanted)
        if queue:
            codes["queue"].of(frame[queue][wanted])
        if table.sheet is not None:
            sheets.setdefault(table.sheet, rows)
        rows += len(frame)
        parts["wanted"].append(wanted)
        parts["steps"].append(job_steps(table))
        parts["lines"].append(table.rows.astype(np.int32))
        parts["blank"].append(table.blank_lines)
        parts["totals"].append(table.total_lines)
        parts["kept"].append(frame[keep])
    warnings = opened.warnings + opened.choice.notes + about_job_sizes(first)
    if len(codes["queue"]) > 1:
        warnings.append(
            f"The column {queue!r} has {len(codes['queue'])} values, and all were read as one queue. "
            f"To analyse one of them, add --where {queue}={next(iter(codes['queue']))}."
        )
    if keep or where or grouping:  # otherwise the encoding of the text makes no difference
        warnings += [note for note in first.notes if "Total row" not in note]
    lines, blank, totals = (np.concatenate(parts[name]) for name in ("lines", "blank", "totals"))
    return Scan(
        first.name,
        opened.choice,
        first.listing(),
        {role: join_times(parts.pop(role)) for role in columns if role not in LABELS + LENGTHS},
        {role: _joined(parts.pop(role)) for role in columns if role in LENGTHS},
        {role: np.concatenate(parts[f"unreadable {role}"]) for role in columns if role in LENGTHS},
        {role: (np.concatenate(parts[role]), list(codes[role])) for role in columns if role in LABELS},
        {role: reader.groups() for role, reader in readers.items()},
        np.concatenate(parts["wanted"]),
        np.concatenate(parts["steps"]),
        Places(lines, blank, totals, sheets),
        pd.concat(parts["kept"], ignore_index=True),
        warnings,
    )


def _unreadable(cells: pd.Series, lengths: np.ndarray) -> np.ndarray:
    """Which cells hold something that is neither a length nor a mark for a missing one."""
    found = np.isnan(lengths)
    found[found] = ~text_cells(cells[found]).str.lower().isin(MISSING).to_numpy()
    return found


def _joined(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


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


def _times(table: Table, column: str, role: str, labels: _Codes) -> Times:
    cells = table.frame[column]
    times = parse_times(cells, table.decimal, dates="date" in role)
    if "date" in role and not np.isin(times.kind, (NUMBER, DATE, STAMP)).any():  # "Monday", "Day 2"
        days = labels.of(cells)
        return Times(np.where(days < 0, np.nan, days), np.where(days < 0, EMPTY, NUMBER).astype(np.uint8))
    return times


def _filter(table: Table, text: str) -> tuple[str, bool, list[str]]:
    match = re.fullmatch(r"(.+?)\s*(!=|==?)(.*)", str(text).strip(), re.DOTALL)
    if match is None:
        raise QueuecastError(f"write --where as COLUMN=VALUE or COLUMN!=VALUE, not {text!r}")
    return table.require(match[1]), match[2] != "!=", [value.strip().lower() for value in match[3].split("|")]
