"""Which column of a schedule or an interval report holds what."""

import re
from collections.abc import Callable

from queuecast.errors import QueuecastError
from queuecast.reading.tables.columns import ColumnSample, Matcher
from queuecast.reading.tables.names import HANDLING_PARTS, words
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, STAMP, parse_times
from queuecast.units import UNITS

# The names in a schedule that is written by hand, the likeliest first.
_NAMES = {
    "duration": ("duration", "length"),
    "end": ("end", "end time", "to", "until", "period end", "interval end", "interval end time"),
    "time": (
        *("time", "start", "start time", "from", "begin", "period start", "interval start", "timestamp"),
        *("datetime", "clock", "interval", "slot", "time slot", "half hour", "hour"),
    ),
    "service": ("service",),
    "patience": ("patience",),
    "servers": ("servers", "staff", "agents", "server"),
    "arrivals": (
        "arrivals",
        "expected arrivals",
        "calls",
        "customers",
        "volume",
        "demand",
        "count",
        "contacts",
    ),
    "rate": ("rate", "arrival rate"),
    "arrival": ("arrival", "inter-arrival", "arrival law"),
}
_ARRIVALS, _LAWS = ("arrivals", "rate", "arrival"), ("service", "patience")
_NO_START = {"end", "ending", "avg", "average", "asa"}
_RANGE = r"\d:\d\d.*(?:-|–|—|to) ?\d\d?:\d\d"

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
_LEVEL = (
    r"(% )?((service level|svc level|sl|sla|svl|tsf)( %)?( within)?( \d+)?|(answered|ans) within \d+)( %)?"
)
_STAFF = (
    r"((actual|available|active) )?"
    r"(agents?|staff|staffed|staffing|fte|ftes|headcount|pos staff|advisors|operators)"
    r"( (staffed|available|logged|logged on|on duty|on phones?|actual))?"
)


class PeriodColumns(Matcher):
    """The columns of a table of periods.

    A `report` is an export of intervals rather than a schedule written by hand, so it may have blank cells
    and may leave out the intervals in which nothing happened.
    """

    report = False

    def like(self, pattern: str, fits: Callable[[list[str]], bool] = lambda _: True) -> list[ColumnSample]:
        """The unused columns whose words `fit`, and match the pattern once the fillers are dropped."""
        return [c for c in self.unused if re.fullmatch(pattern, _gist(c.name)) and fits(words(c.name))]

    def holding(self, *kinds: int) -> list[ColumnSample]:
        """The unused columns whose cells are times of these kinds, and not the ends of intervals."""
        fitting = []
        for column in self.unused:
            ranges = CLOCK in kinds and text_cells(column.cells).str.contains(_RANGE).all()
            kind = parse_times(column.cells, column.decimal, dates=DATE in kinds).usual_kind
            if (ranges or kind in kinds) and not _NO_START & set(words(column.name)):
                fitting.append(column)
        return fitting


def find_columns(table: Table, volume: str | None = None, aht: str | None = None) -> PeriodColumns:
    """`volume` and `aht` are the user's choices; `aht` may add columns, as "Talk+Wrap" does."""
    found = PeriodColumns(table, None if volume is None else {"arrivals": table.require(volume)})
    if aht is not None:
        parts = table.require_sum(aht, "--aht")
        found.roles |= parts if len(parts) > 1 else {"handling": parts["talk"]}
    for role, names in _NAMES.items():
        if volume is None or role not in _ARRIVALS:
            found.claim(role, (c for c in found.called(*names) if role not in _LAWS or _holds_laws(c)))
    by_hand = {*found.roles, "time", "date"}
    if not found.having(*_ARRIVALS):
        offered = found.like(_OFFERED, _is_count) or found.like("", _names_calls)
        if len(offered) > 1:
            names_text = ", ".join(repr(column.name) for column in offered)
            raise QueuecastError(
                f"{table.name} has several columns of volumes ({names_text}): choose one with --volume"
            )
        found.claim("arrivals", offered)
    found.claim("answered", found.like(_ANSWERED, _is_count))
    found.claim("abandoned", found.like(_ABANDONED, _is_count))
    if aht is None:
        found.claim("handling", found.like(_HANDLING, lambda said: said != ["service"]))
        if not found.has("handling") and found.like(HANDLING_PARTS["talk"]):
            for role, pattern in HANDLING_PARTS.items():
                found.claim(role, found.like(pattern))
    found.claim("abandon rate", found.like(rf"({_SHARE}) ({_ABANDONED})|({_ABANDONED}) ({_SHARE})( %)?"))
    found.claim("service level", found.like(_LEVEL))
    found.claim("servers", found.like(_STAFF, lambda said: "time" not in said))
    if not found.having("time", "duration"):
        found.claim("time", found.holding(CLOCK, STAMP) + found.called("period", "date", "day"))
    found.claim("date", found.called("date") or found.holding(DATE))
    found.report = volume is not None or aht is not None or bool(found.roles.keys() - by_hand)
    return found


def _holds_laws(column: ColumnSample) -> bool:
    """A report's "Service" may hold the names of its queues instead."""
    return bool(text_cells(column.cells).str.contains(r"\(.*\d|^\d").any())


def _gist(header: str) -> str:
    return " ".join(word for word in words(header) if word not in _DROPPED)


def _is_count(said: list[str]) -> bool:
    return not {"time", "avg", "average", *UNITS} & set(said)


def _names_calls(said: list[str]) -> bool:
    """Such as "Total Calls", of which nothing is left once the usual words are dropped."""
    return _is_count(said) and any(word.startswith(("call", "contact", "chat", "interac")) for word in said)
