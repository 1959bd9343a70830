"""The rows of a schedule's table: opened, chosen by `--where`, and told apart by queue."""

import os
import re
import reprlib
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.reading.schedules.columns import PeriodColumns
from queuecast.reading.schedules.document import read_yaml
from queuecast.reading.tables.columns import Matcher
from queuecast.reading.tables.conditions import Condition
from queuecast.reading.tables.names import words
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table, checked_path, read_table

Source: TypeAlias = PathLike | pd.DataFrame
_BLANK = r"(?:|[-–—.]+|n/?a|nan|null|none|#\w.*[!?a])"
_QUEUE_WORDS = {"queue", "skill", "split", "portfolio", "team", "group", "channel", "site", "campaign", "vdn"}
_DAY_WORDS = {"day", "weekday", "dow", "week"}
_MOST_LIST_BYTES = 5 * 2**20
_SHOWN = 5  # values or lines named in a message


@dataclass
class Rows:
    """A table of periods, the word for a row's place in its file, and the warnings so far.

    `chosen` names the columns by which rows were chosen, and `pooled` those of which several values were.
    `day_first` says how to read 01/02/2024, if the user did.
    """

    table: Table
    place: str
    warnings: list[str] = field(default_factory=list)
    chosen: tuple[str, ...] = ()
    pooled: tuple[str, ...] = ()
    day_first: bool | None = None

    def where(self, row: int) -> str:
        return f"{self.table.name}, {self.place} {self.table.rows[row]}"

    def lines(self, rows: np.ndarray) -> str:
        """Such as "calls.csv, lines 3, 8 and 2 more"."""
        shown = ", ".join(map(str, self.table.rows[rows[:_SHOWN]]))
        more = f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
        return f"{self.table.name}, {self.place}{'s' * (len(rows) > 1)} {shown}{more}"

    def require(self, good: np.ndarray, column: str, what: str) -> None:
        if not good.all():
            row = int(good.argmin())
            cell = reprlib.repr(str(self.table.frame[column].iloc[row]))
            raise QueuecastError(f"{self.where(row)}: {reprlib.repr(column)} must be {what}, not {cell}")

    def text(self, column: str) -> pd.Series:
        return text_cells(self.table.frame[column])

    def blank(self, column: str) -> np.ndarray:
        """Empty cells, and what exports and spreadsheets write in their place."""
        return np.asarray(self.text(column).str.fullmatch(_BLANK, case=False), bool)

    def keeping(self, rows: np.ndarray) -> "Rows":
        frame = self.table.frame.iloc[rows].reset_index(drop=True)
        return replace(self, table=replace(self.table, frame=frame, rows=self.table.rows[rows]))


def open_rows(source: Source, sheet: str | None, most_bytes: int) -> tuple[Rows, dict[str, Any]]:
    """The periods, and the settings that a YAML file gives beside them."""
    if not isinstance(source, str | os.PathLike):
        return Rows(read_table(source, sheet, skip_totals=True), "row"), {}
    path = checked_path(source)
    if path.exists() and path.stat().st_size > most_bytes:
        raise QueuecastError(f"{path} is larger than {most_bytes // 2**20} MB, the limit for such a table")
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        return Rows(read_table(path, sheet, skip_totals=True), "line"), {}
    if sheet is not None:
        raise QueuecastError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    table, settings = read_yaml(path)
    return Rows(table, "period"), settings


def open_list(
    source: Source,
    names: dict[str, tuple[str, ...]],
    required: Sequence[str],
    most: int,
    sheet: str | None = None,
    also_used: Callable[[Rows], Iterable[str]] = lambda _: (),
    day_first: bool | None = None,
) -> tuple[Rows, dict[str, str]]:
    """A short table, such as of shifts or people, and its column for each role, by the usual `names`."""
    rows, _ = open_rows(source, sheet, _MOST_LIST_BYTES)
    table, columns, rows.day_first = rows.table, Matcher(rows.table), day_first
    for column in table.frame:  # names are compared between files, and macOS stores accents apart
        if table.frame[column].dtype.kind == "O":
            table.frame[column] = rows.text(column).str.normalize("NFC")
    for role, usual in names.items():
        columns.claim(role, columns.called(*usual))
    if lacking := [role for role in required if not columns.has(role)]:
        raise QueuecastError(f"{table.name} needs a column {lacking[0]!r}; it has {table.listing()}")
    if not 1 <= len(table.rows) <= most:
        raise QueuecastError(f"{table.name} has {len(table.rows):,} rows, and needs 1 to {most:,}")
    rows.warnings += [note.replace("; choose another with --sheet", "") for note in table.notes]
    used = set(also_used(rows))
    if unused := [repr(column.name[:40]) for column in columns.unused if column.name not in used]:
        rows.warnings.append(f"These columns of {table.name} were not used: {', '.join(unused)}.")
    return rows, columns.roles


def listed(cell: str) -> list[str]:
    """The names in a cell such as "Sales; Support"."""
    return [name.strip() for name in re.split(r"[;,|/+\n]", cell) if name.strip()]


def choose_rows(rows: Rows, where: str | Sequence[str]) -> Rows:
    """The rows that meet every condition: COLUMN=VALUE or COLUMN!=VALUE, with | between several values."""
    for text in [where] if isinstance(where, str) else where:
        condition = Condition.of(rows.table, text)
        column, cells = condition.column, rows.text(condition.column)
        present = set(cells.str.lower())
        if absent := [value for value in condition.values if value not in present and condition.equal]:
            raise QueuecastError(
                f"no row of {rows.table.name} has {absent[0]!r} under {column!r}, which holds {_some(cells)}"
            )
        if not len(kept := np.flatnonzero(condition.met_in(rows.table))):
            raise QueuecastError(f"--where {text!r} leaves no row of {rows.table.name}")
        pooled = (column,) if condition.equal and len(condition.values) > 1 else ()
        rows = replace(rows.keeping(kept), chosen=(*rows.chosen, column), pooled=rows.pooled + pooled)
    return rows


def period_of_rows(rows: Rows, columns: PeriodColumns) -> np.ndarray:
    """The number of each row's period. Rows share one only if the user pooled their queues."""
    own = np.arange(len(rows.table.rows))
    if not columns.get("time"):
        return own
    when = pd.DataFrame({name: rows.text(name).replace("", None) for name in columns.having("date", "time")})
    when = when.ffill().fillna("")
    if not when.duplicated().any():
        return own
    queues = _queue_columns(rows, columns, when)
    if open_choice := [column for column in queues if column not in rows.pooled]:
        column = open_choice[0]
        values = list(rows.text(column).unique())
        one, two = (shlex.quote(f"{column}={'|'.join(values[:count])}") for count in (1, 2))
        raise QueuecastError(
            f"{rows.table.name} has a row for each {column!r} ({_some(rows.text(column))}): choose one with "
            f"--where {one}, or add up those that the same people serve with --where {two}"
        )
    if not queues:
        return own
    rows.warnings.append(f"The rows of each {queues[0]!r} were added up, as one queue that everyone serves.")
    # When the clocks go back, a queue has two rows with one time, and those are two periods.
    when["occurrence"] = when.groupby([*when.columns, *map(rows.text, queues)]).cumcount()
    return np.asarray(when.groupby(list(when.columns), sort=False).ngroup())


def _queue_columns(rows: Rows, columns: PeriodColumns, when: pd.DataFrame) -> list[str]:
    """The columns of names that tell apart the rows of one time."""
    found: list[str] = []
    repeats = when.duplicated().sum()
    named_first = sorted(rows.table.frame.columns, key=lambda name: name not in rows.pooled)
    for column in named_first:
        said = set(words(column))
        if column in columns.roles.values() or (said & _DAY_WORDS and column not in rows.pooled):
            continue
        has_names = rows.text(column).str.contains(r"^[^\d:%.,-]").mean() > 0.5
        if has_names or said & _QUEUE_WORDS or column in rows.pooled:
            wider = when.assign(**{f"queue {len(found)}": rows.text(column)})
            if (left := wider.duplicated().sum()) < repeats:
                found, when, repeats = [*found, column], wider, left
    return found


def _some(cells: pd.Series) -> str:
    values = cells.unique()
    return ", ".join(map(reprlib.repr, values[:_SHOWN])) + (", ..." if len(values) > _SHOWN else "")
