"""The columns of a process log, which has a row for each step of each case."""

from collections.abc import Mapping

from queuecast.errors import QueuecastError
from queuecast.reading.logs.columns import Choice, choose_columns
from queuecast.reading.logs.events import time_columns
from queuecast.reading.logs.names import LIKELY, is_usual, suggests, words
from queuecast.reading.logs.values import sample_columns
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import DATE

# IEEE 1849 (XES), as pm4py and its peers write it to a table.
_XES = {"case": "case:concept:name", "station": "concept:name"}
_XES_STAMP, _XES_STARTS = "time:timestamp", ("start_timestamp", "time:start", "start_time")
_USUAL = {"case": ("case id", "case"), "station": ("station", "activity", "step")}
_LIFECYCLES = ("lifecycle:transition", "lifecycle", "transition", "event type", "event")


def has_xes_names(table: Table) -> bool:
    """Whether the names say that this is a process log, and that it tells when its steps start."""
    named = all(map(table.column, _XES.values()))
    return named and bool(table.column(*_XES_STARTS) or _lifecycle(table))


def choose_process_columns(table: Table, named: Mapping[str, str | None]) -> Choice:
    """There may be no arrival: a step is then ready when the one before it ends."""
    if table.frame.empty:
        raise QueuecastError(f"{table.name} has no rows")
    roles = {role: name for role, name in named.items() if name is not None}
    for role, usual in _USUAL.items():
        if not (name := roles.get(role) or table.column(_XES[role], *usual)):
            raise QueuecastError(
                f"a process log needs --case and --station: name the {role} column of {table.name}. "
                f"Its columns are {table.listing()}"
            )
        roles[role] = table.require(name)
    if roles["case"] == roles["station"]:
        raise QueuecastError(f"--case and --station are both {roles['case']!r}, and must differ")
    stamp = table.column(_XES_STAMP)
    start = roles.get("start") or table.column(*_XES_STARTS) or _usual_start(table)
    if start and not {"wait", "start"} & roles.keys():
        roles["start"] = start
    if start and stamp and "duration" not in roles:
        roles.setdefault("end", stamp)
    if not start and (lifecycle := _lifecycle(table)):
        roles |= {"lifecycle": lifecycle} | ({"arrival": stamp} if stamp else {})
    elif start and "arrival" not in roles:
        roles["arrival"] = _arrival(table, set(roles.values())) or start
    only_ends = all(suggests(column.name, "end") for column in time_columns(sample_columns(table)))
    if only_ends and not {"arrival", "start", "lifecycle"} & roles.keys():
        raise _no_starts(table)
    choice = choose_columns(table, roles)
    _settle_start(table, choice, arrival_named=named.get("arrival") is not None)
    return choice


def _usual_start(table: Table) -> str | None:
    usual = [
        name
        for name, column in sample_columns(table).items()
        if is_usual(name, "start") and column.holds_times and column.kind != DATE
    ]
    return max(usual, key=lambda name: suggests(name, "start"), default=None)


def _lifecycle(table: Table) -> str | None:
    name = table.column(*_LIFECYCLES)
    return name if name and {"start", "complete"} <= set(sample_columns(table)[name].labels.index) else None


def _arrival(table: Table, taken: set[str]) -> str | None:
    def score(name: str) -> float:
        return LIKELY if {"enabled", "ready"} & set(words(name)) else suggests(name, "arrival")

    timed = [
        name for name, column in sample_columns(table).items() if name not in taken and column.holds_times
    ]
    return max((name for name in timed if score(name) >= LIKELY), key=score, default=None)


def _settle_start(table: Table, choice: Choice, arrival_named: bool) -> None:
    """The first time in a row is its start, unless something says that it is an arrival."""
    found = choice.columns
    first = found.get("arrival", "")
    is_start = not (arrival_named or suggests(first, "arrival") or {"start", "wait"} & found.keys())
    if first and (is_start or "lifecycle" in found or first == found.get("start")):
        choice.columns = {role.replace("arrival", "start"): name for role, name in found.items()}
        choice.notes[:] = [note for note in choice.notes if "named like an arrival" not in note]
    found = choice.columns
    has_start = {"start", "wait"} & found.keys() or {"end", "duration"} <= found.keys()
    if not (has_start and {"end", "duration", "stay", "lifecycle"} & found.keys()):
        raise _no_starts(table)


def _no_starts(table: Table) -> QueuecastError:
    return QueuecastError(
        f"{table.name} does not say when each step both starts and ends, so waiting cannot be told from "
        f"service. Name the columns with --start and --end. Its columns are {table.listing()}"
    )
