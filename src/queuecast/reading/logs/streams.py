"""Event streams, with a row for each event, turned into a row for each customer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from queuecast.reading.logs.events import ORDERED, time_columns
from queuecast.reading.logs.names import core, suggests
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.names import words
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, UNREADABLE

_MOST_EVENTS = 12
_FEWEST_EVENTS = 1.5  # kinds for each id, on average
_MOST_REPEATS = 0.1  # the share of events that are of the same kind as their id's previous one
_EVENT_WORDS = {"event", "activity", "action", "transition", "lifecycle"}
_ID_WORDS = {"id", "case", "customer", "ticket", "job", "call", "patient", "order", "request", "no", "number"}


@dataclass(frozen=True)
class EventStream:
    """The columns that say who, what and when; `date` is the day of a clock time."""

    who: str
    what: str
    when: str
    date: str | None


def find_stream(table: Table, columns: Mapping[str, ColumnSample]) -> EventStream | None:
    """A stream has one column of times, a few kinds of event, and ids that pass from kind to kind."""
    timed = [column for column in time_columns(columns) if column.kind in (CLOCK, STAMP)] or [
        column
        for column in columns.values()
        if column.kind in (NUMBER, DATE)
        and core(column.name) in ("", "day", "event", "sim", "clock")
        and not is_id(column)
    ]
    if len(timed) != 1:
        return None
    head = table.frame[:20_000]
    others = [column for column in columns.values() if column is not timed[0]]
    ids = sorted(others, key=lambda column: not is_id(column))
    dates = [column.name for column in others if column.kind == DATE and timed[0].kind == CLOCK]
    for what in filter(_names_events, others):
        for who in (column.name for column in ids if column is not what and column.kind not in (DATE, EMPTY)):
            pairs = head[[who, what.name]].drop_duplicates()
            repeats = head[what.name] == head.groupby(who)[what.name].shift()
            if repeats.mean() <= _MOST_REPEATS and len(pairs) >= _FEWEST_EVENTS * pairs[who].nunique():
                return EventStream(who, what.name, timed[0].name, next(iter(dates), None))
    return None


def is_id(column: ColumnSample) -> bool:
    return bool(_ID_WORDS & set(words(column.name))) and "time" not in words(column.name)


def _names_events(column: ColumnSample) -> bool:
    if column.kind != UNREADABLE or not 2 <= len(column.labels) <= _MOST_EVENTS:
        return False
    roles = {role for role in ORDERED for label in column.labels.index if suggests(label, role)}
    return len(roles) >= 2 or bool(_EVENT_WORDS & set(words(column.name)))


def by_customer(table: Table, stream: EventStream) -> tuple[Table, list[str]]:
    """A column of times for each kind of event, and the first value of every other column.

    A customer's line is that of the first event. The notes say what was done.
    """
    frame = table.frame
    who, what, when = (
        text_cells(frame[stream.who]),
        text_cells(frame[stream.what]).str.lower(),
        frame[stream.when],
    )
    if stream.date:
        when = text_cells(frame[stream.date]).str.removesuffix(" 00:00:00") + " " + text_cells(when)
    usable = ((who != "") & (what != "")).to_numpy()
    events = pd.DataFrame({"who": who, "what": what, "when": when, "line": table.rows})[usable]
    events["customer"] = _customers(events)
    repeated = events.duplicated(["customer", "what"])
    wide = events[~repeated].pivot(index="customer", columns="what", values="when")[events.what.unique()]
    wide = wide.apply(lambda cells: text_cells(cells) if cells.dtype.kind == "O" else cells)
    rest = frame.drop(columns=[stream.what, stream.when, *filter(None, [stream.date])])[usable]
    rest = rest.drop(columns=wide.columns, errors="ignore")
    firsts = rest.mask(rest.isin([""])).groupby(events.customer).first()
    firsts = firsts.apply(lambda cells: text_cells(cells) if cells.dtype.kind == "O" else cells)
    notes = [
        f"{table.name} has a row for each event. Its {len(frame):,} events ({stream.what!r}, at "
        f"{stream.when!r}) were read as {len(wide):,} customers ({stream.who!r})."
    ]
    for rows, what_of_them in (
        (table.rows[~usable], "have no id or no event"),
        (events.line[repeated].to_numpy(), "repeat an earlier event of their customer"),
    ):
        if len(rows):
            notes.append(f"{len(rows):,} row(s) {what_of_them} and were left out (first on line {rows[0]}).")
    return replace(
        table,
        frame=pd.concat([wide, firsts], axis=1).reset_index(drop=True),
        rows=events.groupby("customer").line.min().to_numpy(),
        blank_lines=table.blank_lines[:0],
        total_lines=table.total_lines[:0],
    ), notes


def _customers(events: pd.DataFrame) -> np.ndarray:
    """A number for each visit. An id may be used again, as tickets are: its next arrival begins another."""
    ids = pd.factorize(events.who)[0]
    first_event = events.what[~events.who.duplicated()].mode().iloc[0]
    visit = (events.what == first_event).groupby(ids).cumsum().clip(lower=1).to_numpy()
    return pd.factorize(ids * (visit.max() + 1) + visit)[0]
