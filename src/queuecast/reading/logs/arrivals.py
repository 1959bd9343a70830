"""What a prediction is given: arrivals in the columns of a log, and the spells that agents are on duty."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.groups import Groups
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.reader import read_log
from queuecast.reading.tables.reader import Source, Table, read_table
from queuecast.wording import listing

_KINDS_OF_TIME = {"dates": "dates", "clock": "clock times without dates", "numbers": "plain numbers"}


@dataclass(frozen=True, eq=False)
class Spells:
    """Somebody is signed in from each `start` to its `end`, on the local clock. `agent` holds any names.

    They are in order of `start`.
    """

    start: np.ndarray
    end: np.ndarray
    agent: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> "Spells":
        return Spells(self.start[rows], self.end[rows], None if self.agent is None else self.agent[rows])

    def on_duty(self, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.start, times, "right") - np.searchsorted(
            np.sort(self.end), times, "right"
        )

    def cover(self, times: np.ndarray, day: float | None) -> np.ndarray:
        """Which of the times lie in a spell, or on a day on which one starts."""
        return np.isin(times // (day or np.inf), self.start // (day or np.inf)) | (self.on_duty(times) > 0)

    def touching(self, since: float, until: float) -> "Spells":
        return self[(self.end >= since) & (self.start <= until)]


@dataclass(frozen=True, eq=False)
class Arrivals:
    """`time` is sorted, on the local clock and in the log's unit. `kind` indexes any classes of the log."""

    time: np.ndarray
    kind: np.ndarray | None = None
    spells: Spells | None = None


@dataclass(frozen=True, eq=False)
class ArrivalsFile:
    """The file's own cells, and for each of the `arrivals` its row of that `frame`."""

    frame: pd.DataFrame
    rows: np.ndarray
    arrivals: Arrivals
    warnings: list[str]


def read_arrivals(source: Source, log: Log, day_first: bool | None, unit: str | None) -> ArrivalsFile:
    """Rows with the `log`'s columns for the arrival, or else its start, and for any date and class."""
    table = read_table(source)
    event = next((role for role in ("arrival", "start") if table.column(log.columns.get(role, ""))), None)
    if event is None or (event == "start" and "arrival" in log.columns and "station" not in log.groups):
        wanted = log.columns.get("arrival") or log.columns["start"]
        event, column = "arrival", table.column("arrival") or table.require(wanted)
    else:
        column = table.require(log.columns[event])
    named = {"arrival": column}
    date = log.columns.get(f"{event} date") or log.columns.get("date")
    if date and table.column(date):
        named["date"] = table.require(date)
    if "class" in log.groups and table.column(log.columns["class"]):
        named["class"] = table.require(log.columns["class"])
    given = _read_like(log, table, named, day_first, unit)
    time = _local(given, given.arrival, table, column)
    rows = np.argsort(time, kind="stable")
    kind, warnings = None, [f"In {table.name}: {warning}" for warning in given.warnings]
    if "class" in named:
        kind = _classes_of(log, given.groups["class"], warnings)[rows]
    elif "class" in log.groups:
        warnings.append(
            f"The arrivals to predict have no column {log.columns['class']!r}, so all are predicted alike. "
            "With it, the predictions would be closer."
        )
    return ArrivalsFile(table.frame, rows, Arrivals(time[rows], kind), warnings)


def read_spells(source: Source, log: Log, day_first: bool | None, unit: str | None) -> Spells:
    """Rows with a `start` and an `end`, and perhaps a `date` and an `agent`."""
    table = read_table(source)
    named = {"arrival": table.require("start"), "end": table.require("end")}
    if date := table.column("date"):
        named["date"] = date
    given = _read_like(log, table, named, day_first, unit)
    start, end = (_local(given, getattr(given, role), table, named[role]) for role in ("arrival", "end"))
    if (end < start).any():
        raise QueuecastError(
            f"{table.name}, line {table.rows[np.argmax(end < start)]}: it ends before it starts"
        )
    agent = table.column("agent", log.columns.get("agent", ""))
    spells = Spells(start, end, table.frame[agent].astype(str).to_numpy() if agent else None)
    return spells[np.argsort(start, kind="stable")]


def _read_like(
    log: Log, table: Table, named: dict[str, str], day_first: bool | None, unit: str | None
) -> Log:
    """Only the `named` columns, whose times must be of the same kind as the `log`'s."""
    own = replace(table, frame=table.frame[list(dict.fromkeys(named.values()))])
    given = read_log(own, named, day_first=day_first, unit=unit)
    if given.style != log.style:
        raise QueuecastError(
            f"{table.name} has {_KINDS_OF_TIME[given.style]}, but {log.name} has "
            f"{_KINDS_OF_TIME[log.style]}: write the times of both in the same way"
        )
    return given


def _local(given: Log, times: np.ndarray, table: Table, column: str) -> np.ndarray:
    if (unknown := np.isnan(times)).any():
        raise QueuecastError(
            f"{table.name}, line {table.rows[unknown.argmax()]}: {column!r} holds no time"
            + f", nor does it in {unknown.sum() - 1:,} more row(s)" * bool(unknown.sum() > 1)
        )
    return given.clock_changes.local(times)


def _classes_of(log: Log, given: Groups, warnings: list[str]) -> np.ndarray:
    """Each row's class, by its number in the log."""
    own = log.groups["class"]
    numbers, commonest = (
        {label: i for i, label in enumerate(own.labels)},
        np.bincount(own.codes + 1)[1:].argmax(),
    )
    if unseen := [name for name in given.names if name.lower() not in numbers]:
        warnings.append(
            f"The log has nobody of the class {listing(unseen)}. Such arrivals are predicted as of its "
            f"commonest, {own.names[commonest]!r}."
        )
    return np.array([numbers.get(label, commonest) for label in given.labels])[given.codes]
