"""Which columns of a log hold lengths of time: the wait, the service and its parts, and the whole stay."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from queuecast.reading.logs.choice import Choice, Note
from queuecast.reading.logs.names import (
    LIKELY,
    is_usual,
    names_a_time,
    names_service,
    says,
    suggests,
    telling_words,
)
from queuecast.reading.logs.values import ENOUGH_ROWS, interval_between
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.names import HANDLING_PARTS, unit_in_name

_SPANS = {"wait": ("arrival", "start"), "duration": ("start", "end"), "stay": ("arrival", "end")}
_CHANCE = 3.0  # standard errors of a correlation
_MOST_PAIRED = 6  # columns, among which two may add up to the stay
_MOST_OVERRUNS = 0.2  # the share of rows in which a part of the stay may seem to outlast the whole
_FEW = 0.02  # a share of rows that errors may account for
_CALENDAR = r"\b(minute|hour|hr|day)\b"  # "start hour" is a time of day, where "answer seconds" is a length


def choose_lengths(choice: Choice, named: Mapping[str, str]) -> None:
    """A length is used where an event is missing, or where it agrees with the events."""
    for role, (first, second) in _SPANS.items():
        fitting = [choice[role]] if role in named else _candidates(choice, role)
        if choice.has(first, second):
            _check_against_events(choice, role, fitting)
        elif role not in named and not (role == "stay" and choice.has("duration", "wait")):
            _stand_in(choice, role, [column for column in fitting if _is_credible(choice, column, role)])
    if choice.has("start"):
        return
    if choice.has("end", "duration"):
        _check_against_the_stay(choice, named)
    elif choice.has("end") and not choice.has("wait"):
        _split_the_stay(choice)


def _candidates(choice: Choice, role: str) -> list[ColumnSample]:
    """The columns named for the length; then lengths named for the event at its end, as "answer secs" is."""
    columns = choice.named_like(role)
    for column in choice.named_like(_SPANS[role][1]) if role != "duration" else ():
        name = column.name
        measured = column.is_length and names_a_time(name) and not says(name, _CALENDAR)
        if measured and suggests(name, _SPANS[role][1]) >= LIKELY and not names_service(name):
            columns += [column] * (column not in columns)
    return [column for column in columns if column.holds_lengths and not _is_an_event(choice, column)]


def _is_an_event(choice: Choice, column: ColumnSample) -> bool:
    since = interval_between(choice.first_event, column)
    return since is not None and since.rows >= ENOUGH_ROWS and since.follows and since.backwards <= _FEW


def _is_credible(choice: Choice, column: ColumnSample, role: str) -> bool:
    """Whether a column that no pair of events confirms is a length of time, and not a fee or a code."""
    name, (values, in_seconds) = column.name, column.lengths
    says_so = names_a_time(name) or in_seconds.any() or (role == "duration" and says(name, "length"))
    if not says_so and (column.is_counter or not (is_usual(name, role) or len(telling_words(name)) == 1)):
        return False
    stay = choice.interval("arrival", "end")
    if stay is None or role == "wrap":
        return True
    known = ~np.isnan(values + stay.lengths)
    values, stays = values[known], stay.lengths[known]
    if len(values) < ENOUGH_ROWS or stay.unit_of(column):
        return True
    if not says_so and values.std() > 0 and stays.std() > 0:
        # A part of the stay lengthens it. In a long queue, that shows best from one row to the next.
        pairs = pd.DataFrame({"part": values, "whole": stays})
        correlation = max(table.corr().iloc[0, 1] for table in (pairs, pairs.diff()))
        return bool(correlation > _CHANCE / np.sqrt(len(values)))
    least_unit = 1.0 if stay.plain or in_seconds.any() else min(unit_in_name(name) or 1.0, 1.0)
    return bool(
        np.mean(values * least_unit > stays + max(stay.error, 60 * (not stay.plain))) <= _MOST_OVERRUNS
    )


def _check_against_events(choice: Choice, role: str, fitting: list[ColumnSample]) -> None:
    """A length that equals the time between its events proves its unit."""
    span = choice.interval(*_SPANS[role])
    if span is None:
        return
    proven = [column for column in fitting if span.unit_of(column)]
    choice.explained.update(column.name for column in proven)
    if proven and not proven[0].lengths[1].any():
        choice.length_unit = choice.length_unit or span.unit_of(proven[0])
    nobody_waits = not (span.lengths > span.error).any()
    if role == "wait" and (waits := proven or fitting * nobody_waits):
        choice.roles[role] = waits[0].name  # it also says how long those stayed who gave up


def _stand_in(choice: Choice, role: str, fitting: list[ColumnSample]) -> None:
    if role == "duration" and fitting and not choice.has("end") and _is_the_whole_call(choice, fitting):
        choice.roles["stay"] = fitting.pop(0).name
    if not fitting:
        return
    name = choice.roles[role] = fitting[0].name
    if not suggests(name, role):
        choice.notes.append(Note(f"{name!r} holds lengths of time, and was read as the {role}: check that."))
    if role != "stay":
        choice.mention_rivals(
            role, [other.name for other in fitting[1:] if suggests(other.name, role) >= LIKELY]
        )


def _is_the_whole_call(choice: Choice, durations: list[ColumnSample]) -> bool:
    """Whether the first, a mere "duration", outlasts the wait or the talk in every row, beyond chance."""
    parts = (
        [choice["wait"]]
        if choice.has("wait")
        else [c for c in durations[1:] if suggests(c.name, "duration") >= LIKELY]
    )
    whole = durations[0].lengths[0]
    if not parts or names_service(durations[0].name) or len(whole) < ENOUGH_ROWS or choice.has("start"):
        return False
    part = parts[0].lengths[0]
    return not (part > whole).any() and bool(np.sum(np.roll(part, len(part) // 2) > whole) >= _CHANCE**2)


def _split_the_stay(choice: Choice) -> None:
    """Of two lengths that add up to the stay, whatever their names, the wait is the one often zero."""
    stay = choice.interval("arrival", "end")
    lengths = [column for column in choice.unused if column.is_length][:_MOST_PAIRED]
    for wait, service in permutations(lengths, 2) if stay else ():
        waits, services = wait.lengths[0], service.lengths[0]
        unit = stay and stay.unit_of(ColumnSample("both", pd.Series(waits + services), "."))
        if unit and np.mean(waits == 0) > np.mean(services == 0) + _FEW:
            choice.roles |= {"wait": wait.name, "duration": service.name}
            choice.length_unit = unit
            text = f"{wait.name!r} and {service.name!r} add up to the stay. The first was read as the wait"
            choice.notes.append(Note(f"{text}, since it is often zero: check that."))
            return


def _check_against_the_stay(choice: Choice, named: Mapping[str, str]) -> None:
    """Hold the duration, and any wait, against the time from arrival to end."""
    found, stay, duration = choice.roles, choice.interval("arrival", "end"), choice["duration"]
    if stay is None:
        return
    if whole_stay := stay.unit_of(duration):
        choice.length_unit = choice.length_unit or whole_stay
        if "wait" in found and "arrival" not in named and not suggests(found["arrival"], "arrival"):
            found["start"] = found.pop("arrival")  # service began then, and the wait came before
            choice.guessed.discard("arrival")
        elif "wait" in found or not names_service(duration.name):
            choice.explained.add(found.pop("duration"))
    elif "wait" in found:
        both = pd.Series(duration.lengths[0] + choice["wait"].lengths[0])
        choice.length_unit = choice.length_unit or stay.unit_of(ColumnSample("both", both, "."))


def add_hold_and_wrap_up(choice: Choice, named: Mapping[str, str | None]) -> None:
    """A caller on hold takes up the agent, and so does the work after a call."""
    span = choice.interval("start", "end")
    knows_waits = choice.having("start", "wait")
    if span is None and not choice.has("duration") and not (knows_waits and choice.has("end")):
        return
    name = "" if span else choice.roles.get("duration", "")
    service = span.lengths if span else choice["duration"].lengths[0] if name else np.zeros(0)
    parts = {
        role: fitting[0]
        for role in ("hold", "wrap")
        if (
            fitting := [
                c for c in choice.named_like(role) if c.holds_lengths and _is_credible(choice, c, role)
            ]
        )
    }
    if named.get("wrap") is not None or says(name, r"handl|\baht\b") or _includes(choice, service, parts):
        choice.explained.update(column.name for column in parts.values())
        return
    if (hold := parts.pop("hold", None)) and knows_waits:  # without a wait, "hold" may well be the wait
        apart = name and (says(name, HANDLING_PARTS["talk"]) or np.mean(hold.lengths[0] > service) > _FEW)
        parts = {"hold": hold} | parts if apart else parts
        choice.explained.add(hold.name)
    choice.roles |= {role: column.name for role, column in parts.items()}
    if parts:
        listed = " and ".join(repr(column.name) for column in parts.values())
        text = f"The time in {listed} was added to each service, since the server is not free during it."
        choice.notes.append(Note(text, {"wrap": ""}, "If it is part of the service already"))


def _includes(choice: Choice, service: np.ndarray, parts: Mapping[str, ColumnSample]) -> bool:
    """Whether the service times are the sum of a column of talk times and these parts."""
    talks = [column for column in choice.named_like("duration") if column.holds_lengths]
    if "wrap" not in parts or not len(service):
        return False
    rest = service - sum(np.nan_to_num(column.lengths[0]) for column in parts.values())
    return any(np.median(np.abs(np.nan_to_num(rest - talk.lengths[0])[service > 0])) <= 2 for talk in talks)
