"""A column of observed times in a file, as a law."""

import re
from pathlib import Path

import numpy as np

from queuecast.distributions.empirical import Empirical
from queuecast.errors import QueuecastError
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table, read_table
from queuecast.units import UNITS, unit_seconds

_SMALL_SAMPLE = 200


def read_times(path: Path, column: str | None, unit: str, notes: list[str]) -> tuple[Empirical, bool]:
    """The times in `unit`, and whether the file says what unit they are in. How it was read joins `notes`."""
    table, name = open_column(path, column, "observed")
    times, has_unit = read_lengths(table, name, unit, notes)
    if len(times) < _SMALL_SAMPLE:
        notes.append(
            f"{table.name} has only {len(times):,} times. They are taken as the whole truth, so the error "
            "of so small a sample is not in the interval."
        )
    return Empirical(times), has_unit


def open_column(path: Path, column: str | None, form: str) -> tuple[Table, str]:
    """The table and the column that `form`(FILE, COLUMN) names. A lone column needs no name."""
    table = read_table(path, skip_totals=True)
    if column is None and len(table.frame.columns) > 1:
        raise QueuecastError(f"write {form}({path}, COLUMN) with one of its columns: {table.listing()}")
    return table, str(table.frame.columns[0]) if column is None else table.require(column)


def read_lengths(table: Table, name: str, unit: str, notes: list[str]) -> tuple[np.ndarray, bool]:
    """As `read_times`, in the order of the rows."""
    cells = text_cells(table.frame[name]).to_numpy()
    table.numbers(name)  # which notes a doubtful decimal comma
    values, in_seconds = parse_durations(table.frame[name], table.decimal)
    filled = cells != ""
    bad = np.flatnonzero(filled & ~(values >= 0))
    if len(bad):
        raise QueuecastError(
            f"{table.name}, line {table.rows[bad[0]]}: {cells[bad[0]]!r} in the column {name!r} is not a "
            f"length of time ({len(bad):,} such cell(s))"
        )
    named = _unit_in_name(name)
    seconds_each = np.where(in_seconds, 1.0, unit_seconds(named or unit))
    notes += table.notes
    if not filled.all():
        notes.append(f"{table.name}: {np.count_nonzero(~filled):,} empty cell(s) of {name!r} were left out.")
    if named is None and not in_seconds[filled].all():
        notes.append(f"{table.name}: plain numbers in {name!r} were read in {unit}; --unit changes that.")
    return (values * seconds_each / unit_seconds(unit))[filled], bool(named or in_seconds.any())


def _unit_in_name(name: str) -> str | None:
    """The unit that ends a name such as "Handle time (min)", "talk_s" or "DurationSeconds"."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return words[-1].lower() if words and words[-1].lower() in UNITS else None
