"""Which column of a log plays which role."""

import re
from collections.abc import Mapping

from queuecast.errors import QueuecastError
from queuecast.tables.durations import parse_durations
from queuecast.tables.reader import Table
from queuecast.tables.times import DATE, STAMP, UNREADABLE, parse_times
from queuecast.units import UNITS

EVENTS = ("arrival", "start", "end", "left")
LENGTHS = ("wait", "duration")
LABELS = ("outcome",)
ROLES = (*EVENTS, *LENGTHS, "date", *LABELS)

# Usual names, the likeliest first, as `_core` leaves them.
_USUAL = {
    "arrival": "arrival arrivals arrived arrive arrives arr queueentry queueenter enterqueue enteredqueue "
    "joinedqueue joinqueue queuejoin queued enqueued enqueue queuestart waitstart checkin checkedin entry "
    "entered enter joined join created creation opened open submitted submit received requested request "
    "issued offered registered registration in ankunft ankunftszeit arrivée llegada chegada kedatangan",
    "start": "servicestart startservice servicestarted startedservice servicestarts servicebegin "
    "beginservice servicebegins serstart svcstart start started starts begin began begins answered answer "
    "called seen served pickedup assigned connected processingstart waitend beginn début inicio início mulai",
    "end": "serviceend endservice serviceended serviceends servicefinish servicecomplete servicecompleted "
    "servicecompletion servicestop serend serexit svcend end ended ends finish finished completed completion "
    "complete done departure departed depart dep exit exited leave left closed close resolved stop checkout "
    "checkedout discharge discharged out ende fin fim salida selesai",
    "left": "abandon abandoned abandonment renege reneged gaveup queueexit qexit leftqueue hangup hungup "
    "exit exited departure departed leave left",
    "wait": "wait waiting waited waitduration waitingduration queuewait waitinqueue inqueue queue queueing "
    "queuing queueduration delay wartezeit",
    "duration": "service serviceduration durationservice inservice servicelength handle handling processing "
    "talk talkduration ser svc duration length dauer",
    "date": "day datum fecha tanggal",
    "outcome": "outcome recordtype disposition result status abandoned",
}
_FILLER = (
    "time times at ts timestamp stamp date datetime dt utc local of the t customer patient call job ticket"
)
_FILLERS = frozenset(_FILLER.split()) | UNITS.keys() - {"day"}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _core(name: str) -> str:
    """A name without its fillers and unit: "Service Start Time (s)" gives "servicestart"."""
    words = _words(re.sub(r"[(\[].*", "", name))
    core = "".join(word for word in words if word not in _FILLERS)
    return re.sub(r"(datetime|timestamp|time|date|(?<=ed)at)$", "", core) or (
        "day" if "date" in words else ""
    )


def unit_in_name(name: str) -> float | None:
    """The seconds in the unit that a name such as "wait (min)" states."""
    words = _words(name)
    return next((UNITS[word] for word in reversed(words[1:] or words) if word in UNITS), None)


def find_columns(table: Table, named: Mapping[str, str | None]) -> dict[str, str]:
    """The column of each role that has one: as named, else by its usual names and what it holds.

    Where an event has its date and its clock time in two columns, the first gets the role "EVENT date".
    """
    found = {role: table.require(name) for role, name in named.items() if name is not None}
    cores = {column: _core(column) for column in table.frame.columns}
    replaced = {"start": "wait", "end": "duration"}  # naming a length overrides the search for its event
    for role in ROLES:
        if role in found or named.get(replaced.get(role, "")):
            continue
        free = [
            c for key in _USUAL[role].split() for c in cores if cores[c] == key and c not in found.values()
        ]
        fitting = [column for column in free if _fits(table, column, role)]
        if role in EVENTS:
            fitting.sort(key=lambda column: _kind(table, column) == DATE)
        if fitting:
            found[role] = fitting[0]
    for role in (role for role in EVENTS if role in found):
        twins = [c for c in cores if cores[c] == cores[found[role]] and c not in found.values()]
        dates = [column for column in twins if cores[column] and _kind(table, column) == DATE]
        if dates and not (role == "arrival" and named.get("date")):
            found[f"{role} date"] = dates[0]
    if "arrival" not in found:
        raise QueuecastError(
            f"{table.name} has no column that is named like an arrival time: name it with --arrival, and the "
            f"others with --start and --end. Its columns are {table.listing()}"
        )
    return found


def _kind(table: Table, column: str) -> int:
    return parse_times(table.frame[column][:2000], table.decimal).usual_kind


def _fits(table: Table, column: str, role: str) -> bool:
    """Whether the column holds what the role needs; `abandoned` may hold times, or yes and no."""
    if role in ("arrival", "date", *LABELS):
        return True
    cells = table.frame[column][:2000]
    if role in LENGTHS:
        return _kind(table, column) not in (DATE, STAMP, UNREADABLE) or bool(parse_durations(cells)[1].any())
    flags = role == "left" and set(cells.astype("str").dropna()) <= {"0", "1", "0.0", "1.0", ""}
    return not flags and (_kind(table, column) != UNREADABLE or role != "left")
