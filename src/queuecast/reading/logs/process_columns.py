"""Recognising a process log, which has a row for each step of each case, and choosing its columns."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_STATIONS
from queuecast.reading.logs.choice import Choice
from queuecast.reading.logs.columns import choose_columns
from queuecast.reading.logs.events import time_columns
from queuecast.reading.logs.lifecycle import TRANSITIONS
from queuecast.reading.logs.names import LIKELY, is_usual, says, suggests
from queuecast.reading.logs.outcomes import has_giving_up
from queuecast.reading.logs.streams import is_id
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import DATE, NUMBER, UNREADABLE

# IEEE 1849 (XES), as pm4py and its peers write it to a table.
_XES_CASE, _XES_STAMP = "case:concept:name", "time:timestamp"
_HEAD_ROWS = 20_000  # in which the shape is sought
_MOST_TRIED = 6  # columns, as the case and as the station
_FEWEST_CASES, _FEWEST_STEPS = 5, 1.3  # the second is a mean for each case
_LEAST_FLOW = 0.25  # Bowker's statistic of symmetry, less its mean under chance, over the number of moves
_LEAST_MIXING = 0.2  # how often the station changes from one row in time to the next, compared with chance
_LONGEST_CASE = 0.25  # the median, as a share of the log; regular customers come back over all of it


def find_process(table: Table, named: Mapping[str, str | None]) -> dict[str, str]:
    """The columns of the case, the station and any lifecycle; nothing if this is no process log.

    In a process log, ids recur, and pass through the labels of another column in a usual order.
    """
    sample, head = Choice(table).sample, table.frame[:_HEAD_ROWS]
    roles = {role: table.require(name) for role in ("case", "station") if (name := named.get(role))}
    asked = bool(roles)
    if lifecycle := next(filter(_holds_transitions, sample.values()), None):
        roles["lifecycle"] = lifecycle.name
    taken = {*roles.values(), *(table.column(name) for name in named.values() if name)}
    free = [c for name, c in sample.items() if name not in taken and c.kind in (NUMBER, UNREADABLE)]
    counts = head[[column.name for column in free]].nunique()
    ids = [c for c in free if _FEWEST_CASES <= counts[c.name] <= len(head) / _FEWEST_STEPS]
    cases = [column.name for column in sorted(ids, key=lambda column: not is_id(column))]
    stations = [c.name for c in free if 2 <= counts[c.name] <= MAX_STATIONS and _may_name_steps(c)]
    usual = {role: roles.get(role) or _usually_named(free, role) for role in ("case", "station")}
    case, station = usual["case"], usual["station"]
    if case and station and (asked or case in cases or table.column(_XES_CASE) == case):
        return roles | {"case": case, "station": station}
    if times := time_columns(sample):
        when = ColumnSample(times[0].name, head[times[0].name], table.decimal).values
        pairs = product(
            [roles["case"]] if "case" in roles else cases[:_MOST_TRIED],
            [station] if station else stations[:_MOST_TRIED],
        )
        flows = {pair: _flow(head[pair[0]], head[pair[1]], when, bool(station)) for pair in pairs}
        if flows and flows[best := max(flows, key=flows.__getitem__)] >= _LEAST_FLOW:
            return roles | {"case": best[0], "station": best[1]}
    if asked:
        raise QueuecastError(
            f"a process log needs --case and --station: name the {'station' if case else 'case'} column of "
            f"{table.name}. Its columns are {table.listing()}"
        )
    return {}


def _holds_transitions(column: ColumnSample) -> bool:
    labels = set(column.labels.index) if column.kind == UNREADABLE else set()
    return {"start", "complete"} <= labels and len(labels - TRANSITIONS.keys()) < len(labels) / 2


def _usually_named(columns: list[ColumnSample], role: str) -> str | None:
    names = (column.name for column in columns if is_usual(column.name, role))
    return max(names, key=lambda name: suggests(name, role), default=None)


def _may_name_steps(column: ColumnSample) -> bool:
    """Numbers may count a customer's visits, and one who gave up often calls again and is answered."""
    return column.kind == UNREADABLE and not (len(column.labels) <= 3 and has_giving_up(column.labels.index))


def _flow(cases: pd.Series, stations: pd.Series, when: np.ndarray, surely_stations: bool) -> float:
    """From 0 to 1: how far the moves between two stations go one way, beyond what chance would give.

    It is 0 where the labels take turns in time, as days and shifts do, or the ids are regular customers'.
    """
    rows = pd.DataFrame({"case": pd.factorize(cases)[0], "at": pd.factorize(stations)[0], "when": when})
    rows = rows[(cases != "").to_numpy(bool, na_value=False)].dropna().sort_values("when", kind="stable")
    by_case = rows.groupby("case")
    moves = rows.assign(before=by_case["at"].shift()).dropna().query("at != before")
    if len(moves) < max(by_case.ngroups / 3, _FEWEST_CASES):
        return 0.0
    if not surely_stations:
        mixing_by_chance = 1 - (rows["at"].value_counts(normalize=True) ** 2).sum()
        spans = (by_case["when"].max() - by_case["when"].min())[by_case.size() > 1]
        if (rows["at"].diff() != 0).mean() < _LEAST_MIXING * mixing_by_chance:
            return 0.0
        if spans.median() > _LONGEST_CASE * np.ptp(rows["when"]):
            return 0.0
    ends = moves[["at", "before"]]
    ways = np.sign(moves["at"] - moves["before"]).groupby([ends.min(axis=1), ends.max(axis=1)])
    return float((ways.sum() ** 2 / ways.size() - 1).sum() / len(moves))  # Bowker's statistic, less its mean


def choose_process_columns(table: Table, named: Mapping[str, str | None], process: dict[str, str]) -> Choice:
    """There may be no arrival: a step is then ready when the one before it ends."""
    if table.frame.empty:
        raise QueuecastError(f"{table.name} has no rows")
    if process["case"] == process["station"]:
        raise QueuecastError(f"--case and --station are both {process['case']!r}, and must differ")
    roles = {role: name for role, name in named.items() if name} | process
    timed = [
        c.name for c in time_columns(Choice(table).sample) if c.kind != DATE and c.name not in roles.values()
    ]
    starts = [name for name in timed if is_usual(name, "start")]
    start = roles.get("start") or max(starts, key=lambda name: suggests(name, "start"), default=None)
    stamp = table.column(_XES_STAMP)
    if start:
        roles.pop("lifecycle", None)
        arrivals = [name for name in timed if name != start and _as_arrival(name) >= LIKELY]
        roles.setdefault("arrival", max(arrivals, key=_as_arrival, default=start))
        roles |= {} if "wait" in roles else {"start": start}
        if stamp and "duration" not in roles:
            roles.setdefault("end", stamp)
    elif "lifecycle" in roles:
        roles |= {"arrival": stamp} if stamp else {}
    elif "arrival" not in roles and timed and all(suggests(name, "end") for name in timed):
        raise _no_starts(table)
    choice = choose_columns(table, roles)
    _settle_start(choice, arrival_named=named.get("arrival") is not None)
    return choice


def _as_arrival(name: str) -> float:
    return LIKELY if says(name, r"\b(enabled|ready)\b") else suggests(name, "arrival")


def _settle_start(choice: Choice, arrival_named: bool) -> None:
    """The first time in a row is its start, unless something says that it is an arrival."""
    found = choice.roles
    first = found.get("arrival", "")
    is_start = not (arrival_named or suggests(first, "arrival") or {"start", "wait"} & found.keys())
    if first and (is_start or "lifecycle" in found or first == found.get("start")):
        found = choice.roles = {role.replace("arrival", "start"): name for role, name in found.items()}
        choice.notes[:] = [note for note in choice.notes if not note.text.startswith("Only the order")]
    has_start = {"start", "wait"} & found.keys() or {"end", "duration"} <= found.keys()
    if not (has_start and {"end", "duration", "stay", "lifecycle"} & found.keys()):
        raise _no_starts(choice.table)


def _no_starts(table: Table) -> QueuecastError:
    return QueuecastError(
        f"{table.name} does not say when each step both starts and ends, so waiting cannot be told from "
        f"service. Name the columns with --start and --end. Its columns are {table.listing()}"
    )
