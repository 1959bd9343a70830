"""`read_log`: a table of events as a `Log`, with every row used or given a reason."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.logs.assembly import assemble
from queuecast.reading.logs.choice import Note, UndecidedError
from queuecast.reading.logs.columns import mention_the_unused
from queuecast.reading.logs.lengths import add_hold_and_wrap_up
from queuecast.reading.logs.lifecycle import as_one_line, paired
from queuecast.reading.logs.log import EARLY_END, EARLY_START, Log
from queuecast.reading.logs.scan import scan_log
from queuecast.reading.logs.sources import Opened, ReadOptions, open_log
from queuecast.reading.logs.values import ENOUGH_ROWS
from queuecast.reading.tables.reader import Source, Table, iter_table
from queuecast.units import unit_seconds

_TRIAL_ROWS = 2000  # on which the flags of a note are tried
_MOST_TRIALS = 6


def read_log(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    *,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    where: Sequence[str] = (),
    keep: Sequence[str] = (),
    explore: bool = False,
    one_line: bool = False,
) -> Log:
    """Read a log. `columns` names the column of any role in `choice.ROLES`; only arrivals must exist.

    The outcome may be "COLUMN=A|B", with the labels of those who gave up, and the duration "TALK+WRAP".
    `unit` is that of plain numbers. `where` holds conditions such as "type=PS" that a row must meet. The
    columns in `keep` come back as they are in `Log.kept`.

    To `explore` is to look beyond the events: for a process log, wrap-up, classes and unused times. The name
    "" for the case, the wrap-up or the class rules that out. With `one_line`, the steps of a process log that
    was found so are the customers of one line.
    """
    seconds = None if unit is None else unit_seconds(unit)
    request = ReadOptions(columns or {}, sheet, day_first, seconds, where, keep, explore, one_line)
    try:
        opened = open_log(source, request)
    except UndecidedError as error:
        raise QueuecastError(_worded([error.note], error.table, request)[0]) from None
    log = _read(opened, request)
    if explore:
        mention_the_unused(opened.choice)
    return replace(log, warnings=_worded(opened.choice.notes, opened.first, request, source) + log.warnings)


def _read(opened: Opened, request: ReadOptions) -> Log:
    if request.explore:
        add_hold_and_wrap_up(opened.choice, request.named)
    log = assemble(scan_log(opened, request), request)
    if "lifecycle" not in log.groups:
        return log
    return as_one_line(paired(log)) if opened.one_line else paired(log)


def _worded(notes: list[Note], table: Table, request: ReadOptions, source: Source | None = None) -> list[str]:
    """The notes as sentences. Flags are suggested only if the log's first rows can be read with them."""
    texts, trials = [], 0
    for note in notes:
        trials += bool(note.flags)
        trial = replace(request, named={**request.named, **note.flags}, sheet=None)
        works = note.flags and trials <= _MOST_TRIALS and _can_be_read(table, trial, source)
        flags = " ".join(f"--{role} {shlex.quote(name)}" for role, name in note.flags.items())
        texts.append(f"{note.text} {note.condition}, add {flags}." if works else note.text)
    return texts


def _can_be_read(table: Table, request: ReadOptions, source: Source | None) -> bool:
    try:
        if source is not None and not all(table.column(name) for name in request.columns.values() if name):
            table = next(iter_table(source, table.sheet, skip_totals=True))  # `table` is only one block of it
        head = replace(table, frame=table.frame[:_TRIAL_ROWS], rows=table.rows[:_TRIAL_ROWS])
        log = _read(open_log(head, request), request)
        require_rows(log)
    except QueuecastError:
        return False
    return log.has_start or log.has_end


def require_rows(log: Log) -> None:
    """Refuse a log in which no row can be used, or most run backwards: its columns must be the wrong ones."""
    backwards = int(np.isin(log.reason, (EARLY_START, EARLY_END)).sum())
    if log.used.any() and backwards < max(ENOUGH_ROWS, log.used.sum()):
        return
    reasons = ", ".join(
        f"{found['rows']:,} {reason.replace('_', ' ')} (first on line {found['first_line']})"
        for reason, found in log.set_aside().items()
    )
    roles = ", ".join(f"{role} {column!r}" for role, column in log.columns.items())
    problem = (
        f"most rows of {log.name} run backwards" if log.used.any() else f"no row of {log.name} can be used"
    )
    raise QueuecastError(f"{problem}: {reasons}. The columns read were {roles}")
