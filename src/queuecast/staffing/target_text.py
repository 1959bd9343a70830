"""Targets as people write them, such as "80/20" or "p99 response under 300ms, blocking under 1%"."""

import re
from typing import Any

from queuecast.errors import QueuecastError
from queuecast.units import DURATION, NUMBER, read_duration, unit_seconds

MAX_LENGTH = 500

_SHARE = rf"(?P<share>{NUMBER}) ?(?P<percent>%|percent|per cent)?"
_LEVEL = rf"(?:p(?P<level>{NUMBER})|(?P<ordinal>{NUMBER})(?:th|st|nd|rd) percentile(?: of)?)"
_TIME = rf"(?P<time>{DURATION})"
_COUNT = rf"(?P<count>{NUMBER})(?: (?:customers|people|calls|callers|jobs|patients|requests))?"
_BELOW = (
    r"(?:<=?|=|:|(?:is |of |in |for )?"
    r"(?:under|below|within|less than|fewer than|shorter than|at most|no more than|up to|max)|in|of)"
)
_ABOVE = r"(?:over|more than|longer than)"
_MOST = rf"(?:at least )?{_SHARE}(?: of(?: all| the)? [a-z]+)?"
_FEW = rf"{_BELOW}? ?{_SHARE}(?: of(?: all| the)? [a-z]+)?"
_MEAN = r"(?:mean|average|avg)"
_IS = r"(?:are |is |should be |must be |should |must )?"
_WAIT = r"(?:wait|waits|waiting|wait time|waiting time|delay)"
_SERVED = r"(?P<served>answered|served|seen|handled|started)"
_LEAVE = r"(?:abandon|abandons|abandoned|abandonment|abandonment rate|abandon rate|p_abandon|hang up)"
_BLOCK = (
    r"(?:(?:blocking|loss|rejection|drop)(?: rate| probability)?|p_block|p\(block\)|grade of service"
    r"|blocked|lost|rejected|dropped|turned away)"
)
_STAY = (
    r"(?:response|responses|response time|latency|time in(?: the)? system|total time|sojourn time"
    r"|stay|length of stay|turnaround|turnaround time)"
)
_DONE = r"(?:done|finish|finished|complete|completed|leave|respond)"
_LINE = r"(?:(?:line|queue)(?: length)?|length of(?: the)? (?:line|queue)|number waiting)"
_BUSY = r"(?:utili[sz]ation|occupancy)"

# The first pattern that matches a clause says what the clause limits.
_CLAUSES = [
    (kind, re.compile(pattern))
    for kind, pattern in [
        ("abandon", rf"{_LEAVE} ?{_BELOW}? ?{_SHARE}"),
        ("abandon", rf"{_FEW} {_LEAVE}"),
        ("block", rf"{_BLOCK} ?{_BELOW}? ?{_SHARE}"),
        ("block", rf"{_FEW} {_IS}{_BLOCK}"),
        ("utilisation", rf"{_BUSY} ?{_BELOW}? ?{_SHARE}"),
        ("utilisation", rf"{_FEW} {_BUSY}"),
        ("delayed", rf"(?:p_wait|p\(wait\)|(?:chance|probability) of waiting) ?{_BELOW}? ?{_SHARE}"),
        ("delayed", rf"{_BELOW} ?{_SHARE}(?: of(?: all| the)? [a-z]+)? wait(?: {_ABOVE} {_TIME})?"),
        ("mean_time", rf"{_MEAN}[ _-](?:{_STAY}|time) ?{_BELOW}? ?{_TIME}"),
        ("mean_line", rf"{_MEAN}[ _-]{_LINE} ?{_BELOW}? ?{_COUNT}"),
        ("mean_wait", rf"{_MEAN}(?:[ _-]{_WAIT})? ?{_BELOW}? ?{_TIME}"),
        ("mean_wait", rf"(?P<seconds>asa|average speed of answer) ?{_BELOW}? ?{_TIME}"),
        ("time_share", rf"{_LEVEL} {_STAY} ?{_BELOW} ?{_TIME}"),
        ("time_share", rf"{_MOST} (?:{_IS}{_DONE}|{_STAY}) ?{_BELOW} ?{_TIME}"),
        ("time_share", rf"{_SHARE} of(?: all| the)? (?:responses|response times|stays) ?{_BELOW} ?{_TIME}"),
        ("line_share", rf"{_LEVEL} {_LINE} ?(?P<bound>{_BELOW}) ?{_COUNT}"),
        ("line_share", rf"{_LINE} ?(?P<bound>{_BELOW}) ?{_COUNT} (?:for )?{_SHARE} of the time"),
        ("share", rf"{_MOST}(?: {_IS}(?:{_WAIT}|{_SERVED}))? ?{_BELOW} ?{_TIME}"),
        ("share", rf"{_MOST}(?: {_IS}(?:{_WAIT}|{_SERVED}))? (?:at once|immediately|without waiting)"),
        ("share", rf"{_LEVEL}(?: {_WAIT})? ?{_BELOW} ?{_TIME}"),
        ("share", rf"(?P<level>{NUMBER}) ?%? ?(?P<served>(?P<seconds>/)) ?{_TIME}"),
    ]
]
_STRICT = re.compile(r"<$|under|below|than(?<!no more than)")


def read_limits(written: str, unit: str) -> dict[str, Any]:
    """The fields of a `Target` that the text sets, with times in `unit`."""
    text = " ".join(written.lower().replace("≤", "<=").split())
    if len(text) > MAX_LENGTH:
        raise QueuecastError(f"a target may have {MAX_LENGTH} characters, not {len(text):,}")
    if re.search(r"\d,\d", text):
        raise QueuecastError(
            f"in the target {text!r}, write decimals with a point and no thousands separator"
        )
    unit_seconds(unit)
    limits: dict[str, Any] = {}
    for clause in filter(None, (part.strip().rstrip(".") for part in re.split(r"[,;]|\band\b", text))):
        found = _read_clause(clause, unit)
        if found.keys() & limits.keys():
            raise QueuecastError(f"the target {text!r} has two limits of the kind {clause!r}; keep one")
        limits |= found
    return limits


def _read_clause(clause: str, unit: str) -> dict[str, Any]:
    for kind, pattern in _CLAUSES:
        if match := pattern.fullmatch(clause):
            return _limits(kind, match.groupdict(), clause, unit)
    raise QueuecastError(
        f"cannot read the target {clause!r}: write it like '80/20', '80% wait under 20s', 'mean wait under "
        "2 min', 'abandonment under 3%', 'blocking under 1%', 'p99 response under 300ms', 'utilisation "
        "under 85%' or 'mean line under 3'"
    )


def _limits(kind: str, parts: dict[str, Any], clause: str, unit: str) -> dict[str, Any]:
    time = read_duration(parts.get("time") or "0", unit, plain="s" if parts.get("seconds") else unit)
    if kind in ("mean_wait", "mean_time"):
        return {kind: time}
    if kind == "mean_line":
        return {kind: float(parts["count"])}
    share = _share(parts, clause)
    if kind == "time_share":
        return {kind: share, "time_within": time}
    if kind == "line_share":
        count = float(parts["count"])
        below_whole = count.is_integer() and _STRICT.search(parts["bound"])  # "under 5" allows 4
        return {kind: share, "line_within": count - 1 if below_whole else count}
    if kind == "delayed":
        return {"share": 1 - share, "within": time}
    if kind == "share":
        return {kind: share, "within": time, "answered": bool(parts.get("served"))}
    return {kind: share}


def _share(parts: dict[str, Any], clause: str) -> float:
    if level := parts.get("level") or parts.get("ordinal"):
        return float(level) / 100 if float(level) >= 1 else float(level)
    share = float(parts["share"])
    if parts["percent"]:
        return share / 100
    if share >= 1:
        raise QueuecastError(f"in the target {clause!r}, write the share as {share:g}% or as a fraction")
    return share
