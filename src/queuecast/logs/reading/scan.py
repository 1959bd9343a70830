"""One pass over a log's file, which keeps only the parsed columns that have a role."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.logs.reading.columns import LABELS, LENGTHS, find_columns
from queuecast.tables.durations import parse_durations
from queuecast.tables.numbers import text_cells
from queuecast.tables.reader import Source, Table, iter_table, sheet_names
from queuecast.tables.times import DATE, EMPTY, NUMBER, STAMP, UNREADABLE, Times, join_times, parse_times

_GAVE_UP = re.compile(
    r"hang|hung|abandon|reneg|ba[u]?lk|reject|gave.?up|lwbs|left.?without|unanswered|missed"
)
_YES = frozenset(["1", "1.0", "true", "yes", "y"])


@dataclass(frozen=True, eq=False)
class Scan:
    """The columns by role. `lengths` pairs each one's values with whether they are in seconds."""

    name: str
    columns: dict[str, str]
    listing: str
    times: dict[str, Times]
    lengths: dict[str, tuple[np.ndarray, np.ndarray]]
    gave_up: np.ndarray | None
    wanted: np.ndarray
    lines: np.ndarray
    blank_lines: np.ndarray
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
) -> Scan:
    warnings: list[str] = []
    first, rest, columns = _open(source, named, sheet, warnings)
    filters = [_filter(first, text) for text in where]
    keep = [first.require(name) for name in keep]
    node = first.column("node") if not any(column == first.column("node") for column, *_ in filters) else None
    parts: dict[str, list[Any]] = defaultdict(list)
    codes: dict[str, _Codes] = defaultdict(_Codes)
    for table in chain([first], rest):
        frame = table.frame
        for role, column in columns.items():
            if role in LABELS:
                parts[role].append(codes[role].of(frame[column]))
            elif role in LENGTHS:
                parts[role].append(parse_durations(frame[column], table.decimal))
            else:
                parts[role].append(_times(table, column, role, codes[role]))
        wanted = np.ones(len(frame), bool)
        for column, equal, values in filters:
            wanted &= text_cells(frame[column]).str.lower().isin(values).to_numpy() == equal
        if node:
            codes["node"].of(frame[node])
        parts["wanted"].append(wanted)
        parts["lines"].append(table.rows.astype(np.int32))
        parts["blank"].append(table.blank_lines)
        parts["kept"].append(frame[keep])
    if len(codes["node"]) > 1:
        warnings.append(
            f"The column {node!r} has {len(codes['node'])} values, and all were read as one queue. "
            f"To analyse one of them, add --where {node}={next(iter(codes['node']))}."
        )
    if keep or where:  # otherwise the encoding of the text makes no difference
        warnings += first.notes
    gave_up = None
    if "outcome" in columns:
        flag = _GAVE_UP.search(columns["outcome"].lower())
        meanings = [bool(_GAVE_UP.search(label) or (flag and label in _YES)) for label in codes["outcome"]]
        gave_up = np.array([*meanings, False])[np.concatenate(parts["outcome"])]
    return Scan(
        first.name,
        columns,
        first.listing(),
        {role: join_times(parts.pop(role)) for role in columns if role not in LABELS + LENGTHS},
        {role: _joined(parts.pop(role)) for role in columns if role in LENGTHS},
        gave_up,
        np.concatenate(parts["wanted"]),
        np.concatenate(parts["lines"]),
        np.concatenate(parts["blank"]),
        pd.concat(parts["kept"], ignore_index=True),
        warnings,
    )


def _joined(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _open(
    source: Source, named: Mapping[str, str | None], sheet: str | None, warnings: list[str]
) -> tuple[Table, Iterator[Table], dict[str, str]]:
    """The first part, the rest, and the roles. Of a workbook, the longest sheet that has the columns."""
    sheets: Sequence[str | None] = (sheet is None and sheet_names(source)) or [sheet]
    logs, errors = {}, []
    for name in sheets:
        try:
            rest = iter_table(source, name)
            first = next(rest)
            logs[name] = first, rest, find_columns(first, named)
        except QueuecastError as error:
            errors.append(error)
    if not logs:
        raise errors[0]
    name, *others = logs
    if others:
        listed = ", ".join(map(repr, others))
        warnings.append(f"Only the sheet {name!r} was read, not {listed}; choose another with --sheet.")
    first, _, columns = logs[name]
    _check_readable(first, columns, named)
    return logs[name]


def _check_readable(table: Table, columns: dict[str, str], named: Mapping[str, str | None]) -> None:
    for role in ("arrival", "start", "end", "left"):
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
