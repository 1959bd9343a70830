"""Putting a log's time columns on one axis."""

from dataclasses import dataclass, field

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.logs import fillers
from queuecast.reading.logs.clock_changes import ClockChanges, implied_offsets
from queuecast.reading.logs.clocks import next_occurrence, undated_days
from queuecast.reading.logs.packed import day_numbers, decode_numbers
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, Times

_KIND_NAMES = {NUMBER: "plain numbers", CLOCK: "clock times", STAMP: "dates"}
_CLOCK_ERROR = 60.0  # seconds by which a stamped event may precede the clock time of its arrival
_FIRST_DATE = 1_000  # smaller day numbers count the log's days, and are no dates


@dataclass
class Timeline:
    """`events` by role. `style` is "dates" (seconds from 1970), "clock" (from a midnight) or "numbers"."""

    events: dict[str, np.ndarray]
    unreadable: np.ndarray
    style: str
    warnings: list[str] = field(default_factory=list)
    clock_changes: ClockChanges = field(default_factory=ClockChanges)


def build_timeline(
    columns: dict[str, Times], day_first: bool | None, plain: bool, queue_entry: bool
) -> Timeline:
    """`columns` has events, and maybe "date" and "EVENT date". With `plain`, numbers stay numbers.

    With `queue_entry`, the arrival column is named for the queue, so it may skip those who did not queue.
    """
    line = Timeline({}, np.zeros(len(columns["arrival"].kind), bool), "numbers")
    values = _in_date_order(columns, day_first, line.warnings)
    roles = [role for role in columns if "date" not in role]
    kinds = {role: columns[role].usual_kind for role in roles}
    kinds = {role: STAMP if kind == DATE else kind for role, kind in kinds.items()}
    if kinds["arrival"] == NUMBER and not plain:
        decode_numbers(values, kinds, line.warnings)
    for role in roles:
        times, seconds = columns[role], values[role]
        fillers.drop_other_kinds(times, seconds)
        line.unreadable |= np.isnan(seconds) & (times.kind != EMPTY) & (role != "left")
        if kinds[role] == STAMP:
            fillers.drop_epochs(seconds, kinds, role)
        line.events[role] = seconds
    offsets = {role: offset for role in roles if (offset := columns[role].offset) is not None}
    if not offsets and kinds["arrival"] == STAMP:
        stamps = {role: line.events[role] for role in roles if kinds[role] == STAMP}
        offsets = implied_offsets(stamps, line.warnings)
    _on_one_clock(line, offsets, kinds["arrival"] == STAMP)
    days = {role: day_numbers(columns[role], values[role]) for role in columns if "date" in role}
    _check_kinds(kinds, line)
    fillers.drop_from_later_events(line.events, kinds)
    line.warnings += fillers.settle_arrivals(line.events, kinds, line.unreadable, queue_entry)
    _anchor(line, kinds, days)
    return line


def _in_date_order(
    columns: dict[str, Times], day_first: bool | None, warnings: list[str]
) -> dict[str, np.ndarray]:
    """Read 01/02/2024 as told, else in the order that more cells allow, else so as to span less."""
    pairs = [(t.seconds, t.month_first) for t in columns.values() if t.month_first is not None]
    if pairs and day_first is None:
        lead = sum(int(np.isnan(other).sum() - np.isnan(first).sum()) for first, other in pairs)
        first, other = (
            np.concatenate([side[~np.isnan(side)] for side in sides]) for sides in zip(*pairs, strict=True)
        )
        day_first = lead > 0 or (lead == 0 and (not len(first) or np.ptp(first) <= np.ptp(other)))
        if lead == 0 and len(first) and np.ptp(first - other) > 0:
            chosen = first if day_first else other
            since, until = (np.datetime64(int(t // DAY), "D") for t in (chosen.min(), chosen.max()))
            warnings.append(
                f"Day and month are ambiguous in these dates. They were read "
                f"{'day' if day_first else 'month'} first, so the log runs from {since} to {until}; "
                "settle it with --day-first or --month-first."
            )
    return {r: t.seconds if day_first or t.month_first is None else t.month_first for r, t in columns.items()}


def _on_one_clock(line: Timeline, offsets: dict[str, np.ndarray], dated: bool) -> None:
    """Move all times to the commonest UTC offset of the arrivals, so that their differences are true."""
    own = offsets.get("arrival", np.zeros(0))
    found, counts = np.unique(own[~np.isnan(own)], return_counts=True)
    if not len(found):
        return
    usual = float(found[counts.argmax()])
    for role, offset in offsets.items():
        line.events[role] -= np.nan_to_num(offset - usual)
    if dated and len(found) > 1:
        line.clock_changes = ClockChanges.of(line.events["arrival"], own - usual)


def _check_kinds(kinds: dict[str, int], line: Timeline) -> None:
    for role, kind in list(kinds.items()):
        if kind in _KIND_NAMES and (kind == NUMBER) != (kinds["arrival"] == NUMBER):
            if role == "left" or not (np.nan_to_num(line.events[role]) > 0).any():
                line.events[role][:] = np.nan
                continue
            raise QueuecastError(
                f"the arrival column holds {_KIND_NAMES[kinds['arrival']]} but the {role} column "
                f"{_KIND_NAMES[kind]}; if it is a length of time, name it with --wait or --duration"
            )


def _anchor(line: Timeline, kinds: dict[str, int], days: dict[str, np.ndarray]) -> None:
    events, arrival = line.events, line.events["arrival"]
    day = days.get("arrival date", days.get("date"))
    if day is not None and np.isnan(day).all():
        day = None
    if kinds["arrival"] == NUMBER:
        if day is not None:
            _separate_days(events, day)
        return
    previous = arrival
    for role in ("start", "end", "left"):
        if kinds.get(role) == CLOCK and f"{role} date" in days:
            events[role] += days[f"{role} date"] * DAY
        elif kinds.get(role) == CLOCK:
            since = arrival if role == "left" else previous
            events[role] = next_occurrence(
                events[role], since, events.get("end") if role == "start" else None
            )
        if role == "start" and kinds.get(role) == CLOCK and "start date" not in days:
            previous = np.where(np.isnan(events[role]), arrival, events[role])
    line.style = "dates"
    if kinds["arrival"] == STAMP:
        return
    absolute = [
        role for role in events if role != "arrival" and (kinds[role] == STAMP or f"{role} date" in days)
    ]
    if day is None and absolute:
        day = np.floor((events[absolute[0]] - arrival + _CLOCK_ERROR) / DAY)
    if day is None:
        day, line.style = (
            undated_days(arrival, events.get("start", events.get("end")), line.warnings),
            "clock",
        )
    elif np.nanmedian(day) < _FIRST_DATE:
        line.style = "clock"
    line.unreadable |= np.isnan(day) & ~np.isnan(arrival)
    for role in events.keys() - set(absolute):
        events[role] += day * DAY


def _separate_days(events: dict[str, np.ndarray], day: np.ndarray) -> None:
    """If plain times start again each day, set the days one after another with long pauses between."""
    known = ~np.isnan(day + events["arrival"])
    index, arrival = np.unique(day[known], return_inverse=True)[1], events["arrival"][known]
    if not known.any() or index.max() == 0 or arrival[index == 1].min() >= arrival[index == 0].max():
        return
    shift = np.full(len(day), np.nan)
    shift[known] = index * 10 ** np.ceil(np.log10(5 * max(np.ptp(arrival), 1)))
    for times in events.values():
        times += shift
