"""Which column of a log plays which role."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.events import ORDERED, choose_events, name_score, time_columns
from queuecast.reading.logs.groups import GROUPS
from queuecast.reading.logs.names import LIKELY, core, is_no_event, is_usual, names_service, suggests, words
from queuecast.reading.logs.outcomes import tells_outcome
from queuecast.reading.logs.values import ENOUGH_ROWS, Column, sample_columns, step_between
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, UNREADABLE

EVENTS = (*ORDERED, "left")
LENGTHS = ("wait", "duration", "stay")
LABELS = ("outcome", "agent")
ROLES = (*EVENTS, *LENGTHS, "date", *LABELS, *GROUPS)
_SPANS = {"wait": ("arrival", "start"), "duration": ("start", "end"), "stay": ("arrival", "end")}
_COUNT = re.compile(r"\b(volume|calls|offered|count|arrivals|contacts|customers|visits|demand)\b")
_SHORTEST_INTERVAL = 300  # seconds, in a report


@dataclass
class Choice:
    """The column of each role that has one.

    Where an event has its date and its clock time in two columns, the first gets the role "EVENT date". A
    log with starts and waits may have no arrival. `guessed` has the roles that no name suggested, and
    `length_unit` is the seconds in the unit that the times prove for a column of lengths. `gave_up` will hold
    the outcomes that mean giving up, once all are known.
    """

    columns: dict[str, str]
    guessed: set[str] = field(default_factory=set)
    length_unit: float | None = None
    gave_up: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def choose_columns(table: Table, named: Mapping[str, str | None]) -> Choice:
    """The roles as named, and the rest by the columns' names and values."""
    found = {role: table.require(name) for role, name in named.items() if name is not None}
    columns, choice = sample_columns(table), Choice(dict(found))
    _choose_events(table, columns, choice)
    _choose_lengths(columns, choice, found)
    _keep_misfits(columns, choice)
    _choose_left(columns, choice)
    _choose_dates(columns, choice)
    _choose_labels(columns, choice)
    if "arrival" not in found:
        _refuse_a_report(table, columns, choice)
        _doubt_the_arrival(columns, choice)
    choice.columns = dict(sorted(choice.columns.items(), key=lambda item: ROLES.index(item[0].split()[0])))
    return choice


def command_to_try(source: str, columns: Mapping[str, str], more: str = "") -> str:
    flags = "".join(f" --{role} {shlex.quote(name)}" for role, name in columns.items())
    return f"queuecast analyze {shlex.quote(source)}{flags} {more}".strip()


def _free(columns: Mapping[str, Column], choice: Choice, role: str) -> list[Column]:
    """The unused columns whose names suggest the role, the likeliest first."""
    free = [c for name, c in columns.items() if name not in choice.columns.values() and suggests(name, role)]
    return sorted(free, key=lambda column: -suggests(column.name, role))


def _choose_events(table: Table, columns: Mapping[str, Column], choice: Choice) -> None:
    found = choice.columns
    given: dict[str, Column | None] = {role: columns[found[role]] for role in ORDERED if role in found}
    for event, length in (("start", "wait"), ("end", "duration")):
        if length in found:  # naming a length overrides the search for its event
            given.setdefault(event, None)
    events = choose_events(columns, given, set(found.values()))
    if events is None:
        usual = [name for name in columns if is_usual(name, "arrival") and columns[name].kind != NUMBER]
        if not usual:
            raise _no_choice(table, columns, "no column that holds arrival times")
        found["arrival"] = usual[0]  # reading it will say what is wrong with it
        return
    chosen = {role: column.name for role, column in events.columns.items() if role not in given}
    choice.guessed = events.unnamed
    if any(events.rivals.get(role) for role in choice.guessed):
        if not any(name_score(column) for column in events.columns.values()):
            raise _no_choice(
                table, columns, "several columns of times, and their names do not tell them apart"
            )
        if "start" in choice.guessed and events.rivals.get("start"):
            _mention(choice, "start", [chosen.pop("start"), *events.rivals.pop("start")], None)
            choice.guessed.remove("start")
    found |= chosen
    for role, rivals in events.rivals.items():
        _mention(choice, role, rivals, found[role])


def _mention(choice: Choice, role: str, rivals: list[str], chosen: str | None) -> None:
    if rivals:
        read = f"The {role} was read from {chosen!r}" if chosen else f"No {role} was read"
        choice.notes.append(
            f"{read}, but {' or '.join(map(repr, rivals))} would fit too. "
            f"If so, add --{role} {shlex.quote(rivals[0])}."
        )


def _no_choice(table: Table, columns: Mapping[str, Column], problem: str) -> QueuecastError:
    timed = [column for column in time_columns(columns) if column.kind != NUMBER]
    names = [column.name for column in sorted(timed, key=lambda column: np.nanmedian(column.values))]
    guess = [names[0], names[-2], names[-1]] if len(names) > 2 else ["COLUMN"] * 3
    return QueuecastError(
        f"{table.name} has {problem}. Name the columns, as in\n"
        f"  {command_to_try(table.name, dict(zip(ORDERED, guess, strict=True)))}\n"
        f"Its columns are {table.listing()}"
    )


def _choose_lengths(columns: Mapping[str, Column], choice: Choice, named: Mapping[str, str]) -> None:
    """A length is used where an event is missing, or where it agrees with the events."""
    found = choice.columns
    for role, (first, second) in _SPANS.items():
        fitting = [columns[named[role]]] if role in named else _free(columns, choice, role)
        fitting = [
            column for column in fitting if role in named or column.holds_lengths and not column.is_flag
        ]
        if first in found and second in found:
            step = step_between(columns[found[first]], columns[found[second]])
            proven = [(column, unit) for column in fitting if step and (unit := step.unit_of(column))]
            if proven and not proven[0][0].lengths[1].any():
                choice.length_unit = choice.length_unit or proven[0][1]
            if role == "wait" and fitting:  # it also says how long those stayed who gave up
                all_zero = step is not None and not (step.lengths > step.error).any()
                found |= {role: (proven[0][0] if proven else fitting[0]).name} if proven or all_zero else {}
        elif fitting and not (role == "stay" and "duration" in found and "wait" in found):
            found[role] = fitting[0].name
            if role not in named and role != "stay":
                rivals = [column.name for column in fitting[1:] if suggests(column.name, role) >= LIKELY]
                _mention(choice, role, rivals, found[role])
    if "end" in found and "start" not in found:
        _lengths_within_the_stay(columns, choice, named)


def _lengths_within_the_stay(columns: Mapping[str, Column], choice: Choice, named: Mapping[str, str]) -> None:
    """Hold waits and durations against the time from arrival to end."""
    found = choice.columns
    stay = step_between(columns[found["arrival"]], columns[found["end"]])
    if stay is None or "duration" not in found:
        return
    duration = columns[found["duration"]]
    if whole_stay := stay.unit_of(duration):
        choice.length_unit = choice.length_unit or whole_stay
        if "wait" in found and "arrival" not in named and not suggests(found["arrival"], "arrival"):
            found["start"] = found.pop("arrival")  # service began then, and the wait came before
            choice.guessed.discard("arrival")
        elif "wait" in found or not names_service(duration.name):
            del found["duration"]
    elif "wait" in found:
        both = pd.Series(duration.lengths[0] + columns[found["wait"]].lengths[0])
        choice.length_unit = choice.length_unit or stay.unit_of(Column("both", both, "."))


def _keep_misfits(columns: Mapping[str, Column], choice: Choice) -> None:
    """A column with a usual name and the wrong values is not passed over in silence."""
    found = choice.columns
    for event, length in (("start", "wait"), ("end", "duration")):
        usual = [c for c in _free(columns, choice, event) if is_usual(c.name, event) and not c.is_flag]
        misfits = [c for c in usual if c.kind != EMPTY and not tells_outcome(c.name, c.labels.index)]
        if event in found or length in found or not misfits:
            continue
        if event == "end" and "stay" not in found:
            found[event] = misfits[0].name  # reading it will say what is wrong with it
        else:
            choice.notes.append(
                f"{misfits[0].name!r} was not read as the {event}, because its cells are not times that "
                f"follow the arrivals. To use it all the same, add --{event} {shlex.quote(misfits[0].name)}."
            )


def _choose_left(columns: Mapping[str, Column], choice: Choice) -> None:
    first = columns[choice.columns.get("arrival") or choice.columns["start"]]
    for column in _free(columns, choice, "left"):
        step = step_between(first, column)
        if column.kind == EMPTY or (
            column.holds_times and column.kind != DATE and step and step.backwards < 0.5
        ):
            choice.columns.setdefault("left", column.name)


def _choose_dates(columns: Mapping[str, Column], choice: Choice) -> None:
    """The dates that belong to clock times: by a shared name, else the log's one date, else the neighbour."""
    found, names = choice.columns, list(columns)
    undated = [role for role in EVENTS if role in found and columns[found[role]].kind in (CLOCK, NUMBER)]
    dates = [
        name
        for name, column in columns.items()
        if undated and column.kind == DATE and name not in found.values() and not is_no_event(name)
    ]
    for role in undated:
        twins = [name for name in dates if core(name) == core(found[role]) != ""]
        if not twins and len(dates) > 1:
            twins = [name for name in dates if names.index(name) == names.index(found[role]) - 1]
        if twins and not (role == "arrival" and "date" in found):
            found[f"{role} date"] = twins[0]
    if "date" not in found and "arrival date" not in found and undated:
        by_name = [
            c.name for c in _free(columns, choice, "date") if is_usual(c.name, "date") or c.kind == STAMP
        ]
        spare = [name for name in dates if name not in found.values()]
        on_clock = columns[found[undated[0]]].kind == CLOCK
        likeliest = [name for name in by_name if name in spare] + spare * on_clock + by_name
        found |= {"date": likeliest[0]} if likeliest else {}


def _choose_labels(columns: Mapping[str, Column], choice: Choice) -> None:
    found = choice.columns
    unused = [column for name, column in columns.items() if name not in found.values()]
    telling = [
        column
        for column in unused
        if (column.kind == UNREADABLE or column.is_flag) and tells_outcome(column.name, column.labels.index)
    ]
    by_name = _free(columns, choice, "outcome")
    outcomes = [c for c in by_name if c in telling] + telling + [c for c in by_name if c.kind == UNREADABLE]
    if outcomes:
        found.setdefault("outcome", outcomes[0].name)
    for column in _free(columns, choice, "agent"):
        if column.kind in (NUMBER, UNREADABLE) and 0 < len(column.labels) <= len(column.cells) / 3:
            found.setdefault("agent", column.name)


def _refuse_a_report(table: Table, columns: Mapping[str, Column], choice: Choice) -> None:
    """Rows at regular times with a count in each are periods, not customers."""
    found = choice.columns
    if "arrival" not in found or suggests(found["arrival"], "arrival") >= LIKELY:
        return
    counts = [c for name, c in columns.items() if c.kind == NUMBER and _COUNT.search(" ".join(words(name)))]
    times = columns[found["arrival"]]
    steps = np.diff(np.unique(times.values[~np.isnan(times.values)]))
    if counts and times.kind != NUMBER and len(steps) and not (steps % _SHORTEST_INTERVAL).any():
        raise QueuecastError(
            f"{table.name} looks like a report with a row for each period ({times.name!r}) and a count "
            f"({counts[0].name!r}), not a log with a row for each customer. To plan from it, try\n"
            f"  queuecast staff {shlex.quote(table.name)} --target 80/20\n"
            f"If it is a log, add --arrival {shlex.quote(times.name)}"
        )


def _doubt_the_arrival(columns: Mapping[str, Column], choice: Choice) -> None:
    found = choice.columns
    arrival = found.get("arrival", "")
    if "arrival" in choice.guessed and suggests(arrival, "start") and "start" not in found:
        if "wait" in found and names_service(arrival):
            found["start"] = found.pop("arrival")
        else:
            choice.notes.append(
                f"No column is named like an arrival, so {arrival!r} was read as one. If it is when service "
                "began, the log does not show the waits before it."
            )
        choice.guessed.remove("arrival")
    if choice.guessed and (len(choice.guessed) > 1 or any(role in found for role in ORDERED[1:])):
        read = ", ".join(f"{found[role]!r} as the {role}" for role in ORDERED if role in choice.guessed)
        few = " in so few rows" * (len(columns[found[min(choice.guessed)]].cells) < ENOUGH_ROWS)
        choice.notes.append(f"Only the order of their times{few} suggested reading {read}: check that.")
