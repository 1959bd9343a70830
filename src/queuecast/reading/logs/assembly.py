"""From a log's parsed columns to each customer's arrival, start and end, or the reason why it has none."""

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_CLASSES
from queuecast.model.timetable import DAY
from queuecast.reading.logs import abandonment
from queuecast.reading.logs.choice import GROUPS
from queuecast.reading.logs.columns import in_order_of_role
from queuecast.reading.logs.log import USED, Log
from queuecast.reading.logs.names import names_the_queue
from queuecast.reading.logs.packed import fits_base_sixty, from_base_sixty, is_base_sixty
from queuecast.reading.logs.scan import MAX_TIME, Scan
from queuecast.reading.logs.sources import ReadOptions
from queuecast.reading.logs.timeline import Timeline, build_timeline
from queuecast.reading.tables.names import unit_in_name
from queuecast.reading.tables.shapes import MISSING
from queuecast.reading.tables.times import CLOCK, EMPTY, NUMBER, UNREADABLE

UNIX_TIMES = (9e8, 3e9)  # seconds: from 1998 to 2065
_TICKS = (86400.0, 3600.0, 900.0, 300.0, 60.0, 1.0, 0.1, 0.01, 0.001)
_NO_AGENT = MISSING | {"no_server", "no server", "no agent", "not_set", "not set", "false"}
_EARLIEST_OPENING = 4  # o'clock; a stopwatch starts near 0


def assemble(scan: Scan, request: ReadOptions) -> Log:
    """A length stands in for each event that the log lacks."""
    _drop_empty_lengths(scan)
    in_minutes = _decode_base_sixty(scan, request.unit)
    line = _timeline(scan, request.day_first, request.unit)
    own_unit = 1.0 if line.style != "numbers" else request.unit or _own_unit(scan, line.events["arrival"])
    units = _length_units(scan, line, request.unit, own_unit, in_minutes)
    lengths = {role: _length(scan, role, units.get(role), own_unit) for role in scan.lengths}
    for role in (role for role in lengths if _is_needed(role, scan)):
        line.unreadable |= scan.lengths[role].unreadable
    if "arrival" not in scan.times:
        line.events["arrival"] = line.events["start"] - lengths.get("wait", 0.0)
    arrival = line.events["arrival"]
    if "hold" in lengths:
        lengths["duration"] += np.nan_to_num(lengths["hold"]) * (lengths["duration"] > 0)
    has_start, has_service, start, end = _service(line.events, lengths)
    has_end = end is not None
    left = line.events.get("left", arrival + lengths.get("time to leave", np.nan))
    visits = abandonment.RowTimes(
        arrival, start, start.copy() if end is None else end, left, lengths, has_start, has_end
    )
    gave_up, gave_up_labels = abandonment.settle(visits, scan, request.named.get("outcome"))
    end = visits.end
    tick = _tick(arrival, end, line.style)
    slack = _slack(end - start, tick, own_unit)
    # A server's clock may lag the queue's by a few seconds; the service time itself stays as stamped.
    faults = [  # in the order of `REASONS`
        ~scan.wanted,
        scan.job_steps,
        line.unreadable,
        np.isnan(arrival),
        np.isnan(start) & ~np.isnan(end),
        np.isnan(start),
        np.isnan(end),
        arrival - start > max(2.5 * slack, min(tick, 60)),
        start - end > slack,
    ]
    reason = np.select(faults, [np.uint8(code) for code in range(1, len(faults) + 1)], np.uint8(USED))
    np.maximum(end, start, out=end, where=reason == USED)
    if "wrap" in lengths:
        end += np.nan_to_num(lengths["wrap"]).clip(min=0)
    columns = in_order_of_role(scan.choice.roles)
    seek_classes = request.explore and request.named.get("class") is None
    return Log(
        name=scan.first.name,
        arrival=arrival,
        start=start,
        end=end,
        left=visits.left,
        gave_up=gave_up,
        agent=_agents(scan),
        agent_names=scan.groups["agent"].names if "agent" in scan.groups else [],
        reason=reason,
        has_start=has_start,
        has_service=has_service,
        has_end=has_end,
        style=line.style,
        unit=own_unit,
        slack=slack,
        tick=tick,
        places=scan.places,
        columns=columns,
        units=units,
        gave_up_labels=gave_up_labels,
        listing=scan.first.listing(),
        groups={
            role: groups.as_classes(scan.wanted) if role == "class" else groups
            for role, groups in scan.groups.items()
            if role in GROUPS
        },
        kept=scan.kept,
        warnings=scan.warnings + line.warnings,
        clock_changes=line.clock_changes,
        possible_classes={
            name: groups.as_classes(scan.wanted)
            for name, groups in scan.spare.items()
            if seek_classes and name not in columns.values() and len(groups.names) < MAX_CLASSES
        },
    )


def _drop_empty_lengths(scan: Scan) -> None:
    """A column in which every length is unknown says nothing of any customer."""
    for role, column in list(scan.lengths.items()):
        if len(column.values) and np.isnan(column.values).all() and not column.unreadable.any():
            del scan.lengths[role]
            scan.warnings.append(f"No row has a known {role} in {scan.choice.roles.pop(role)!r}.")
    if "duration" not in scan.lengths:
        scan.lengths.pop("hold", None)


def _decode_base_sixty(scan: Scan, given_unit: float | None) -> set[str]:
    """Read 24.48 as 24:48 where the numbers show that. Returns the roles of the lengths that were read so."""
    events = {role: t for role, t in scan.times.items() if "date" not in role and t.usual_kind == NUMBER}
    instants = np.concatenate([np.zeros(0), *(times.seconds for times in events.values())])
    events = events if is_base_sixty(instants) else {}
    lengths = {
        role: column.values
        for role, column in scan.lengths.items()
        if not column.in_seconds.any()
        and (
            is_base_sixty(column.values)
            or (events and fits_base_sixty(column.values) and (column.values % 1 > 0).any())
        )
    }
    for values in (*lengths.values(), *(times.seconds for times in events.values())):
        values[:] = from_base_sixty(values)
    names = [scan.choice.roles[role] for role in (*events, *lengths)]
    unit_named = given_unit or any(map(unit_in_name, names[: len(events)]))
    if (
        events
        and not unit_named
        and np.nanmin(instants[instants > 0]) >= _EARLIEST_OPENING
        and np.nanmax(instants) <= 24
    ):
        for times in events.values():
            times.seconds[:], times.kind[times.kind == NUMBER] = np.round(3600 * times.seconds), CLOCK
    if names:
        scan.warnings.append(
            f"No fraction in {', '.join(map(repr, names))} passes .59, so a number such as 12.30 was read as "
            "12:30, and not as a decimal."
        )
    return set(lengths)


def _timeline(scan: Scan, day_first: bool | None, given_unit: float | None) -> Timeline:
    """Without an arrival column, the starts stand in until the waits are taken from them."""
    first = "arrival" if "arrival" in scan.times else "start"
    name, times = scan.choice.roles[first], scan.times | {"arrival": scan.times[first]}
    if times["arrival"].usual_kind in (EMPTY, UNREADABLE):
        raise QueuecastError(f"{scan.first.name} has no rows with an arrival time in {name!r}")
    if first == "start":
        times = {role.replace("start", "arrival"): column for role, column in scan.times.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        for column in times.values():
            column.seconds[np.abs(column.seconds) > MAX_TIME] = np.nan
        plain = (given_unit or unit_in_name(name) or DAY) != DAY
        line = build_timeline(times, day_first, plain, names_the_queue(name))
    line.events.setdefault(first, line.events["arrival"])
    return line


def _own_unit(scan: Scan, arrival: np.ndarray) -> float | None:
    """The unit of plain times: in the column's name, or implied by the size of a Unix time."""
    latest, (low, high) = np.fmax.reduce(arrival), UNIX_TIMES
    unix = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < latest * unit < high), None)
    names = (name for role, name in scan.choice.roles.items() if role in ("arrival", "start", "end"))
    return next(filter(None, map(unit_in_name, names)), unix)


def _is_needed(role: str, scan: Scan) -> bool:
    """Whether a column of lengths tells something that the events do not."""
    events = {"wait": {"arrival", "start"}, "duration": {"start", "end"}, "stay": {"end"}}
    return role not in events or not events[role] <= scan.times.keys()


def _length_units(
    scan: Scan, line: Timeline, given: float | None, own: float | None, in_minutes: set[str]
) -> dict[str, float]:
    """For each column of plain lengths: the unit in its name, as given, as proven, or else the times' own."""
    plain = {
        role: scan.choice.roles[role]
        for role, column in scan.lengths.items()
        if (~column.in_seconds & (column.values > 0)).any()
    }
    if own is None:
        stated = {unit_in_name(name) for role, name in plain.items() if _is_needed(role, scan)} - {None}
        if len(stated) > 1:
            raise QueuecastError(
                "the lengths have different units but the arrival times have none: add --unit"
            )
        return {}
    proven, units, assumed = scan.choice.length_unit if line.style != "numbers" else own, {}, []
    for role, name in plain.items():
        unit = unit_in_name(name) or given or proven or (60.0 if role in in_minutes else None)
        units[role] = unit or own
        assumed += [repr(name)] * (unit is None and _is_needed(role, scan))
    if assumed:
        line.warnings.append(
            f"The numbers in {', '.join(assumed)} were read as seconds; if they are not, give --unit."
        )
    return units


def _length(scan: Scan, role: str, unit: float | None, own: float | None) -> np.ndarray:
    """A column of lengths, in the unit of the log's times."""
    column = scan.lengths[role]
    if own is None and _is_needed(role, scan) and column.in_seconds.any():
        raise QueuecastError(
            f"{scan.choice.roles[role]!r} has units but the arrival times have none: add --unit"
        )
    return (
        column.values if own is None else column.values * np.where(column.in_seconds, 1.0, unit or own) / own
    )


def _service(
    events: dict[str, np.ndarray], lengths: dict[str, np.ndarray]
) -> tuple[bool, bool, np.ndarray, np.ndarray | None]:
    """Whether the log tells when service starts and how long it takes, and the starts and ends."""
    arrival, start, end = events["arrival"], events.get("start"), events.get("end")
    duration = lengths.get("duration")
    if end is None and "stay" in lengths and (duration is None or (start is None and "wait" not in lengths)):
        end = arrival + lengths["stay"]
    if start is None and "wait" in lengths:
        start = arrival + lengths["wait"]
    elif start is None and end is not None and duration is not None:
        start = end - duration
        if not (np.abs(start - arrival) > 1e-6 * np.abs(end - arrival)).any():  # no wait is on record
            start = None
    has_start = start is not None
    start = arrival.copy() if start is None else start.copy()
    if end is None and duration is not None:
        end = start + duration
    return has_start, end is not None and (has_start or duration is not None), start, end


def _agents(scan: Scan) -> np.ndarray | None:
    if (agents := scan.groups.get("agent")) is None:
        return None
    numbers = [-1 if name.lower() in _NO_AGENT else number for number, name in enumerate(agents.names)]
    return np.array([*numbers, -1], np.int32)[agents.codes]


def _tick(arrival: np.ndarray, end: np.ndarray, style: str) -> float:
    """The coarsest usual step on which all times fall, or 0."""
    stride = len(arrival) // 20_000 + 1
    sample = np.r_[arrival[::stride], end[::stride]]
    sample = sample[~np.isnan(sample)]
    for tick in _TICKS if style != "numbers" and len(sample) > 20 else _TICKS[5:]:
        if len(sample) and np.abs(sample / tick - np.round(sample / tick)).max() < 1e-3:
            return tick
    return 0.0


def _slack(service: np.ndarray, tick: float, unit: float | None) -> float:
    """How far a stamp may be off: two seconds, or less where services are short or the unit is unknown."""
    positive = service[service > 0]
    typical = float(np.median(positive)) if len(positive) else 0.0
    if unit is None:
        return max(min(0.1 * typical, 2.0), min(2 * tick, 0.5 * typical))
    return min(2.0 / unit, max(typical, tick))
