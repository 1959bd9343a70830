"""Which column of a schedule or an interval report holds what."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, STAMP, parse_times
from queuecast.units import UNITS

_START = [
    *("time", "start", "start time", "from", "begin", "period start", "interval start", "timestamp"),
    *("datetime", "clock", "interval", "slot", "time slot", "half hour", "hour"),
]
_END = ("end", "end time", "to", "until", "period end", "interval end", "interval end time")
_COUNT = ("arrivals", "expected arrivals", "calls", "customers", "volume", "demand", "count", "contacts")
_SERVERS = ("servers", "staff", "agents", "server")
_RANGE = r"\d:\d\d.*(?:-|–|—|to) ?\d\d?:\d\d"
_SAMPLE = 200  # rows that show whether a column holds times

# Exports spell a name in many ways, so a header is cut into words, and these words are dropped.
_FILLER = (
    "avg average mean total tot sum of no num number nr n the in per hh mm ss|call calls|contact contacts"
)
_DROPPED = {*re.split(r"[ |]", _FILLER), "chat", "chats", "interactions", "count", "time", *UNITS}
_OFFERED = (
    r"((inbound|incoming|forecast|forecasted|actual|expected) )?"
    r"(offered|offer|received|presented|entered|volume|vol|inbound|incoming|nco|forecast|arrivals|workload)"
    r"( volume| offered)?"
)
_ANSWERED = r"answered|handled|acd|accepted|nch|ans"
_ABANDONED = r"abandoned|abandon|abandons|abandonment|aban|abn|abd|aband|lost"
_SHARE = r"%|rate|pct|percent|percentage"
_HANDLING = r"((forecast|forecasted|actual|inbound) )?(aht|cct|handle|handling|service)( duration)?"
_PARTS = {
    "talk": r"talk|talking|att|acd|conversation",
    "hold": r"hold|held",
    "wrap": r"wrap|wrap up|wrapup|acw|after work",
}
_LEVEL = (
    r"(% )?((service level|svc level|sl|sla|svl|tsf)( %)?( within)?( \d+)?|(answered|ans) within \d+)( %)?"
)
_STAFF = (
    r"((actual|available|active) )?"
    r"(agents?|staff|staffed|staffing|fte|ftes|headcount|pos staff|advisors|operators)"
    r"( (staffed|available|logged|logged on|on duty|on phones?|actual))?"
)


@dataclass(frozen=True)
class Columns:
    """The column for each role that the table fills.

    A `report` is an export of intervals rather than a schedule written by hand, so it may have blank cells
    and may leave out the intervals in which nothing happened.
    """

    roles: dict[str, str]
    report: bool

    def get(self, role: str) -> str | None:
        return self.roles.get(role)

    def having(self, *roles: str) -> list[str]:
        return [self.roles[role] for role in roles if role in self.roles]


def words(header: str) -> list[str]:
    """The words of "AvgHandleTime_sec" are avg, handle, time and sec."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header)
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.lower())


def header_unit(header: str) -> float | None:
    """The seconds in the unit that a header names, as "AHT (min)" does."""
    named = [UNITS[word] for word in words(header) if word in UNITS]
    return named[-1] if named and ":" not in header else None


def find_columns(table: Table, volume: str | None = None, aht: str | None = None) -> Columns:
    """`volume` and `aht` are the user's choices; `aht` may add columns, as "Talk+Wrap" does."""
    roles = _named(table, volume, aht)

    def claim(role: str, column: str | None) -> None:
        if column is not None and role not in roles and column not in roles.values():
            roles[role] = column

    def like(pattern: str, fits: Callable[[list[str]], bool] = lambda _: True) -> list[str]:
        free = [column for column in table.frame.columns if column not in roles.values()]
        return [name for name in free if re.fullmatch(pattern, _gist(name)) and fits(words(name))]

    def first(columns: list[str]) -> str | None:
        return next(iter(columns), None)

    claim("duration", table.column("duration", "length"))
    claim("end", table.column(*_END))
    claim("time", table.column(*_START))
    for role in ("service", "patience"):
        if (column := table.column(role)) and _holds_laws(table, column):
            claim(role, column)
    claim("servers", table.column(*_SERVERS))
    plain = set(roles)
    if volume is None:
        claim("arrivals", table.column(*_COUNT))
        claim("rate", table.column("rate", "arrival rate"))
        claim("arrival", table.column("arrival", "inter-arrival", "arrival law"))
        plain = set(roles)
    if not roles.keys() & {"arrivals", "rate", "arrival"}:
        offered = like(_OFFERED, _is_count) or like("", _names_calls)
        if len(offered) > 1:
            raise QueuecastError(
                f"{table.name} has several columns of volumes ({', '.join(map(repr, offered))}): "
                "choose one with --volume"
            )
        claim("arrivals", first(offered))
    claim("answered", first(like(_ANSWERED, _is_count)))
    claim("abandoned", first(like(_ABANDONED, _is_count)))
    if aht is None:
        claim("handling", first(like(_HANDLING, lambda said: said != ["service"])))
        if "handling" not in roles and like(_PARTS["talk"]):
            for role, pattern in _PARTS.items():
                claim(role, first(like(pattern)))
    claim("abandon rate", first(like(rf"({_SHARE}) ({_ABANDONED})|({_ABANDONED}) ({_SHARE})( %)?")))
    claim("service level", first(like(_LEVEL)))
    claim("servers", first(like(_STAFF, lambda said: "time" not in said)))
    if "time" not in roles and "duration" not in roles:
        claim("time", _holding(table, roles, (CLOCK, STAMP)) or table.column("period", "date", "day"))
    claim("date", table.column("date") or _holding(table, roles, (DATE,)))
    return Columns(
        roles, volume is not None or aht is not None or bool(roles.keys() - plain - {"time", "date"})
    )


def _named(table: Table, volume: str | None, aht: str | None) -> dict[str, str]:
    roles = {} if volume is None else {"arrivals": table.require(volume)}
    if aht is not None:
        parts = [aht] if table.column(aht) else aht.split("+")
        if len(parts) > len(_PARTS):
            raise QueuecastError(f"--aht adds up to {len(_PARTS)} columns, not {len(parts)}")
        names = ["handling"] if len(parts) == 1 else ["talk", "hold", "wrap"][:: 4 - len(parts)]
        roles |= {name: table.require(part.strip()) for name, part in zip(names, parts, strict=True)}
    return roles


def _holds_laws(table: Table, column: str) -> bool:
    """A report's "Service" may hold the names of its queues instead."""
    return bool(text_cells(table.frame[column]).str.contains(r"\(.*\d|^\d").any())


def _gist(header: str) -> str:
    return " ".join(word for word in words(header) if word not in _DROPPED)


def _is_count(said: list[str]) -> bool:
    return not {"time", "avg", "average", *UNITS} & set(said)


def _names_calls(said: list[str]) -> bool:
    """Such as "Total Calls", of which nothing is left once the usual words are dropped."""
    return _is_count(said) and any(word.startswith(("call", "contact", "chat", "interac")) for word in said)


def _holding(table: Table, roles: dict[str, str], kinds: tuple[int, ...]) -> str | None:
    """The first column without a role whose cells are times of these kinds, and not the ends of intervals."""
    for column, cells in table.frame[:_SAMPLE].items():
        if column in roles.values() or {"end", "ending", "avg", "average", "asa"} & set(words(column)):
            continue
        ranges = CLOCK in kinds and cells.dtype.kind == "O" and np.all(cells.str.contains(_RANGE))
        if ranges or parse_times(cells, table.decimal, dates=DATE in kinds).usual_kind in kinds:
            return str(column)
    return None
