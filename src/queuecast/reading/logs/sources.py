"""Opening a log in any of its forms as tables with a row for each customer, and choosing their columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.logs.blocks import are_stages, block_tables, find_blocks
from queuecast.reading.logs.choice import EVENTS, Choice, Note
from queuecast.reading.logs.columns import choose_columns
from queuecast.reading.logs.process_columns import choose_process_columns, find_process
from queuecast.reading.logs.schedulers import SWF_ROLES, is_swf, swf_parts
from queuecast.reading.logs.streams import by_customer, find_stream
from queuecast.reading.tables.conditions import Condition
from queuecast.reading.tables.reader import (
    Source,
    Table,
    checked_path,
    iter_table,
    joined,
    sheet_names,
    sheets_note,
)
from queuecast.reading.tables.times import DATE, STAMP, parse_times

_SHEET_DAY, _BLOCK_DAY = "(the sheet's name)", "(the block of columns)"
_DAY_NAME = re.compile(
    r"^[\d\W_]+$|\b(day|dia|día|jour|tag|hari|week)(?![a-z])|\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|"
    r"\d\W*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W*\d|"
    r"\b(senin|selasa|rabu|kamis|jumat|sabtu|minggu|lunes|martes|miércoles|jueves|viernes|lundi|mardi|mercredi|"
    r"jeudi|vendredi|montag|dienstag|mittwoch|donnerstag|freitag)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ReadOptions:
    """How to read a log: the arguments of `read_log`, with `named` for its columns and `unit` in seconds."""

    named: Mapping[str, str | None]
    sheet: str | None
    day_first: bool | None
    unit: float | None
    where: Sequence[str]
    keep: Sequence[str]
    explore: bool
    one_line: bool

    @property
    def columns(self) -> dict[str, str | None]:
        """`named` without the labels that may follow the outcome's column."""
        outcome = (self.named.get("outcome") or "").partition("=")[0].strip()
        return {**self.named, "outcome": outcome or None}


@dataclass(eq=False)
class Opened:
    """`parts` includes `first`, from which the columns were chosen. With `one_line`, steps are customers."""

    first: Table
    parts: Iterator[Table]
    choice: Choice
    one_line: bool = True


def open_log(source: Source, request: ReadOptions) -> Opened:
    """Unless a sheet is named, a workbook gives all its days, or else the longest sheet with the columns."""
    if request.sheet is None and is_swf(source):
        parts = swf_parts(checked_path(str(source)))
        named = SWF_ROLES | {role: name for role, name in request.columns.items() if name is not None}
        first = next(parts)
        return Opened(first, chain([first], parts), choose_columns(first, named))
    sheets: Sequence[str | None] = (request.sheet is None and sheet_names(source)) or [request.sheet]
    logs, errors = [], []
    for name in sheets:
        try:
            logs.append(_open(iter_table(source, name, skip_totals=True), request))
        except QueuecastError as error:
            errors.append(error)
    if not logs:
        raise errors[0]
    logs.sort(key=lambda log: bool(log.choice.guessed))  # stable, so the longest stays first among equals
    return _sheets_together(logs, sheet_names(source, by_size=False)) if len(logs) > 1 else logs[0]


def _open(parts: Iterator[Table], request: ReadOptions) -> Opened:
    first, named = next(parts), request.columns
    if opened := _as_process(first, parts, request):
        return opened
    names = {first.column(name) for name in named.values() if name}
    blocks = find_blocks(first)
    if blocks and not any(names.intersection(block) for block in blocks[1:]):
        first, parts = joined([first, *parts]), iter(())
        if opened := _blocks_together(block_tables(first, blocks), blocks, named):
            return opened
    notes: list[str] = []
    names_an_event = any(first.column(name) for role in ("arrival", "end") if (name := named.get(role)))
    if not names_an_event and (stream := find_stream(first, Choice(first).sample)):
        first, notes = by_customer(joined([first, *parts]), stream)
    choice = choose_columns(first, named)
    choice.notes[:0] = map(Note, notes)
    return Opened(first, chain([first], parts), choice)


def _as_process(first: Table, parts: Iterator[Table], request: ReadOptions) -> Opened | None:
    """A process log is read as one line if that was asked for, or if `--where` picks a station or agent."""
    named = request.columns
    asked = bool(named.get("case") or named.get("station"))
    if not (asked or (request.explore and named.get("case") is None)):
        return None
    if not (process := find_process(first, named)):
        return None
    try:
        choice = choose_process_columns(first, named, process)
    except QueuecastError:
        if asked:
            raise
        return None
    conditions = (Condition.of(first, text) for text in request.where)
    picked = {each.column for each in conditions if each.equal} & {
        process["station"],
        choice.roles.get("agent"),
    }
    one_line = not asked and (request.one_line or bool(picked))
    if one_line and not choice.has("lifecycle"):
        choice = choose_columns(first, {**named, "case": process["case"], "station": process["station"]})
        del choice.roles["case"], choice.roles["station"]
    if one_line and not picked and len(choice.sample[process["station"]].labels) > 1:
        text = (
            f"This is a process log, but the options are for one line, so the steps of every "
            f"{process['station']!r} were read as one. To analyse a single station, pick it with --where."
        )
        choice.notes.insert(0, Note(text))
    choice.explained.update(process.values())
    return Opened(first, chain([first], parts), choice, one_line)


def _blocks_together(
    tables: list[Table], blocks: list[list[str]], named: Mapping[str, str | None]
) -> Opened | None:
    """Blocks of columns as the days of one log, or else the first alone. None if a block is no whole log."""
    try:
        choice = choose_columns(tables[0], named)
    except QueuecastError:
        return None
    timed = {role: name for role, name in choice.roles.items() if role in (*EVENTS[:3], "wait", "duration")}
    if len(timed) < 2 or not set(timed.values()) <= set(blocks[0]):
        return None
    second = {role: blocks[1][blocks[0].index(name)] for role, name in timed.items()}
    dated_by_block = not ({choice.roles.get("date")} - {None, *blocks[0]})
    spans = [_span(table, choice) for table in tables if len(table.rows)]
    if are_stages(tables[0], tables[1], choice) or not (
        None in spans or (dated_by_block and _in_turn(spans))
    ):
        text = f"Only the first of {len(blocks)} blocks of columns was read: the others are not further days."
        choice.notes.insert(0, Note(text, second, "To read the second"))
        return Opened(tables[0], iter(tables[:1]), choice)
    text = f"{len(blocks)} blocks of columns stand side by side, and were read as that many days."
    choice.notes.insert(0, Note(text, second, "To read the second alone"))
    if None in spans and not choice.has("date"):
        tables = [_like(table, tables[0], {_BLOCK_DAY: str(day)}) for day, table in enumerate(tables)]
        choice.roles["date"] = _BLOCK_DAY
    return Opened(tables[0], iter(tables), choice)


def _sheets_together(logs: list[Opened], order: list[str]) -> Opened:
    """The sheets that are like the first as one log, if they are its days; otherwise the first alone."""
    main = logs[0]
    alike = [log for log in logs if all(map(log.first.column, main.choice.roles.values()))]
    alike.sort(key=lambda log: order.index(str(log.first.sheet)))
    spans = [_span(log.first, main.choice) for log in alike]
    if None in spans:  # a sheet that is not named for a day, such as "All", may repeat the others
        alike = [log for log in alike if _DAY_NAME.search(str(log.first.sheet))]
    if main not in alike or _BLOCK_DAY in main.first.frame or not (None in spans or _in_turn(spans)):
        alike = [main]
    names = [str(log.first.sheet) for log in alike]
    if others := [str(log.first.sheet) for log in logs if log not in alike]:
        main.choice.notes.insert(0, Note(sheets_note(names, others)))
    if len(alike) == 1:
        return main
    days: list[dict[str, str]] = [{}] * len(alike)
    if None in spans and not main.choice.has("date"):
        days, main.choice.roles["date"] = [{_SHEET_DAY: day} for day in _days_of(names)], _SHEET_DAY
    parts = [_like(part, main.first, day) for log, day in zip(alike, days, strict=True) for part in log.parts]
    return replace(main, first=parts[alike.index(main)], parts=iter(parts))


def _in_turn(spans: list[tuple[float, float] | None]) -> bool:
    return all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(filter(None, spans))))


def _span(table: Table, choice: Choice) -> tuple[float, float] | None:
    """The first and last arrival or date on a sheet; None if it does not say on which days they were."""
    for role in ("arrival", "arrival date", "date"):
        if role in choice.roles:
            times = parse_times(table.frame[table.require(choice.roles[role])], dates=role != "arrival")
            known = times.seconds[np.isin(times.kind, (DATE, STAMP)) & (times.seconds > 0)]
            if len(known):
                return float(known.min()), float(known.max() + (role != "arrival") * DAY)
    return None


def _days_of(names: list[str]) -> list[str]:
    """The sheets' dates if their names are dates, and otherwise their numbers."""
    dates = [name.replace("_", "-") for name in names]
    all_dates = (parse_times(pd.Series(dates), dates=True).kind == DATE).all()
    return dates if all_dates else [str(number) for number in range(len(names))]


def _like(table: Table, model: Table, day: dict[str, str]) -> Table:
    """The table with the model's names for its columns, and with any column for its day."""
    own = {name: table.column(name) for name in model.frame.columns}
    frame = pd.DataFrame({name: table.frame[found] if found else "" for name, found in own.items()})
    return replace(table, frame=frame.assign(**day))
