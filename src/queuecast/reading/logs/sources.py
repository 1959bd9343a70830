"""Opening a log in any of its forms as tables with a row for each customer, and choosing their columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.columns import Choice, choose_columns
from queuecast.reading.logs.process_columns import choose_process_columns, has_xes_names
from queuecast.reading.logs.schedulers import SWF_ROLES, is_swf, swf_parts
from queuecast.reading.logs.streams import by_customer, find_stream
from queuecast.reading.logs.values import sample_columns
from queuecast.reading.tables.reader import Source, Table, iter_table, joined, sheet_names, sheets_note
from queuecast.reading.tables.times import DATE, DAY, STAMP, parse_times

_SHEET_DAY = "(the sheet's name)"
_DAY_NAME = re.compile(
    r"^[\d\W_]+$|\b(day|dia|día|jour|tag|hari|week)(?![a-z])|\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|"
    r"\d\W*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W*\d|"
    r"\b(senin|selasa|rabu|kamis|jumat|sabtu|minggu|lunes|martes|miércoles|jueves|viernes|lundi|mardi|mercredi|"
    r"jeudi|vendredi|montag|dienstag|mittwoch|donnerstag|freitag)\b",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Opened:
    """`parts` begins with `first`. `warnings` is about the form of the file."""

    first: Table
    parts: Iterator[Table]
    choice: Choice
    warnings: list[str] = field(default_factory=list)


def open_log(
    source: Source, named: Mapping[str, str | None], sheet: str | None, find_process: bool = False
) -> Opened:
    """Without `sheet`, a workbook gives all its days, or else the longest sheet that has the columns.

    With `find_process`, XES names make it a process log, as a named case or station does.
    """
    if sheet is None and is_swf(source):
        roles = SWF_ROLES | {role: name for role, name in named.items() if name is not None}
        return _open(swf_parts(Path(str(source))), roles)
    sheets: Sequence[str | None] = (sheet is None and sheet_names(source)) or [sheet]
    logs, errors = [], []
    for name in sheets:
        try:
            logs.append(_open(iter_table(source, name, skip_totals=True), named, find_process))
        except QueuecastError as error:
            errors.append(error)
    if not logs:
        raise errors[0]
    logs.sort(key=lambda log: bool(log.choice.guessed))  # stable, so the longest stays first among equals
    return _days_together(logs, sheet_names(source, by_size=False)) if len(logs) > 1 else logs[0]


def _open(parts: Iterator[Table], named: Mapping[str, str | None], find_process: bool = False) -> Opened:
    first = next(parts)
    if named.get("case") or named.get("station") or (find_process and has_xes_names(first)):
        return Opened(first, chain([first], parts), choose_process_columns(first, named))
    warnings: list[str] = []
    names_a_column = any(first.column(name) for role in ("arrival", "end") if (name := named.get(role)))
    if not names_a_column and (stream := find_stream(first, sample_columns(first))):
        first, warnings = by_customer(joined([first, *parts]), stream)
    return Opened(first, chain([first], parts), choose_columns(first, named), warnings)


def _days_together(logs: list[Opened], order: list[str]) -> Opened:
    """The sheets that are like the first as one log, if they are its days; otherwise the first alone."""
    main = logs[0]
    alike = [log for log in logs if all(map(log.first.column, main.choice.columns.values()))]
    alike.sort(key=lambda log: order.index(str(log.first.sheet)))
    names, spans = [str(log.first.sheet) for log in alike], [_span(log.first, main.choice) for log in alike]
    dated = all(span is not None for span in spans)
    if dated:
        ordered = sorted(span for span in spans if span is not None)
        are_days = all(earlier[1] <= later[0] for earlier, later in zip(ordered, ordered[1:], strict=False))
    else:  # a sheet of another name, such as "All", may repeat the days
        alike = [log for log, name in zip(alike, names, strict=True) if _DAY_NAME.search(name)]
        names, are_days = [str(log.first.sheet) for log in alike], main in alike
    if not are_days or len(alike) < 2:
        alike, names = [main], [str(main.first.sheet)]
    if others := [str(log.first.sheet) for log in logs if log not in alike]:
        main.warnings.append(sheets_note(names, others))
    if len(alike) == 1:
        return main
    days = None if dated or "date" in main.choice.columns else _days_of(names)
    parts = [
        _like(part, main.first, None if days is None else days[place])
        for place, log in enumerate(alike)
        for part in log.parts
    ]
    if days is not None:
        main.choice.columns["date"] = _SHEET_DAY
    return Opened(parts[alike.index(main)], iter(parts), main.choice, main.warnings)


def _span(table: Table, choice: Choice) -> tuple[float, float] | None:
    """The first and last arrival or date on a sheet; None if it does not say on which days they were."""
    for role in ("arrival", "arrival date", "date"):
        if role in choice.columns:
            times = parse_times(table.frame[table.require(choice.columns[role])], dates=role != "arrival")
            known = times.seconds[np.isin(times.kind, (DATE, STAMP)) & (times.seconds > 0)]
            if len(known):
                return float(known.min()), float(known.max() + (role != "arrival") * DAY)
    return None


def _days_of(names: list[str]) -> list[str]:
    """The sheets' dates if their names are dates, and otherwise their numbers."""
    dates = [name.replace("_", "-") for name in names]
    all_dates = (parse_times(pd.Series(dates), dates=True).kind == DATE).all()
    return dates if all_dates else [str(number) for number in range(len(names))]


def _like(table: Table, model: Table, day: str | None) -> Table:
    """The table with the model's names for its columns, and with its day."""
    own = {name: table.column(name) for name in model.frame.columns}
    frame = pd.DataFrame({name: table.frame[found] if found else "" for name, found in own.items()})
    return replace(table, frame=frame if day is None else frame.assign(**{_SHEET_DAY: day}))
