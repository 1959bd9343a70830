"""`read_log`: a table of events as a `Log`, with every row used or given a reason."""

from collections.abc import Mapping, Sequence

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.logs import outcomes
from queuecast.reading.logs.log import USED, Log
from queuecast.reading.logs.names import names_the_queue, unit_in_name
from queuecast.reading.logs.scan import Scan, scan_log
from queuecast.reading.logs.timeline import Timeline, build_timeline
from queuecast.reading.tables.reader import Source
from queuecast.reading.tables.times import DAY, EMPTY, UNREADABLE
from queuecast.units import unit_seconds

MAX_TIME = 1e19
UNIX_TIMES = (9e8, 3e9)  # seconds: from 1998 to 2065
_TICKS = (86400.0, 3600.0, 900.0, 300.0, 60.0, 1.0, 0.1, 0.01, 0.001)
_NO_AGENT = {
    "no_server",
    "no server",
    "no agent",
    "none",
    "null",
    "nan",
    "n/a",
    "na",
    "-",
    "unknown",
    "false",
}


def read_log(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    *,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    where: Sequence[str] = (),
    keep: Sequence[str] = (),
    find_process: bool = False,
) -> Log:
    """Read a log. `columns` names the column of any role in `columns.ROLES`; only arrivals must exist.

    The outcome may be "COLUMN=A|B", with the labels of those who gave up. `unit` is that of plain numbers.
    `where` holds conditions such as "type=PS" that a row must meet. The columns in `keep` come back as they
    are in `Log.kept`. `find_process` is as in `open_log`.
    """
    given_unit, named = None if unit is None else unit_seconds(unit), dict(columns or {})
    outcome, _, labels = (named.get("outcome") or "").partition("=")
    scan = scan_log(source, named | {"outcome": outcome.strip() or None}, sheet, where, keep, find_process)
    line = _timeline(scan, day_first, given_unit)
    own_unit = 1.0 if line.style != "numbers" else given_unit or _own_unit(scan, line.events["arrival"])
    units = _length_units(scan, line, given_unit, own_unit)
    lengths = {role: _length(scan, role, line, units.get(role), own_unit) for role in scan.lengths}
    for role in (role for role in lengths if _is_needed(role, scan)):
        line.unreadable |= scan.unreadable[role]
    if "arrival" not in scan.times:
        line.events["arrival"] = line.events["start"] - lengths.get("wait", 0.0)
    arrival = line.events["arrival"]
    has_start, has_service, start, end = _service(line.events, lengths)
    has_end = end is not None
    end = start.copy() if end is None else end
    meaning = _outcomes(scan, bool(outcome), labels, ~(end > start) if has_end else np.isnan(start))
    left, gave_up = _split_off_abandoners(line.events, lengths, meaning, start, end, has_start)
    tick = _tick(arrival, end, line.style)
    slack = _slack(end - start, tick, own_unit)
    # A server's clock may lag the queue's by a few seconds; the service time itself stays as stamped.
    faults = [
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
    return Log(
        name=scan.name,
        arrival=arrival,
        start=start,
        end=end,
        left=left,
        gave_up=gave_up,
        agent=_agents(scan),
        reason=reason,
        has_start=has_start,
        has_service=has_service,
        has_end=has_end,
        style=line.style,
        unit=own_unit,
        slack=slack,
        tick=tick,
        places=scan.places,
        columns=scan.choice.columns,
        units=units,
        gave_up_labels=scan.choice.gave_up,
        listing=scan.listing,
        groups=scan.groups,
        kept=scan.kept,
        warnings=scan.warnings + line.warnings,
    )


def _timeline(scan: Scan, day_first: bool | None, given_unit: float | None) -> Timeline:
    """Without an arrival column, the starts stand in until the waits are taken from them."""
    first = "arrival" if "arrival" in scan.times else "start"
    name, times = scan.choice.columns[first], scan.times | {"arrival": scan.times[first]}
    if times["arrival"].usual_kind in (EMPTY, UNREADABLE):
        raise QueuecastError(f"{scan.name} has no rows with an arrival time in {name!r}")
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
    names = (name for role, name in scan.choice.columns.items() if role in ("arrival", "start", "end"))
    return next(filter(None, map(unit_in_name, names)), unix)


def _is_needed(role: str, scan: Scan) -> bool:
    """Whether a column of lengths stands in for an event."""
    return (
        not {"wait": {"arrival", "start"}, "duration": {"start", "end"}}.get(role, {"end"})
        <= scan.times.keys()
    )


def _length_units(scan: Scan, line: Timeline, given: float | None, own: float | None) -> dict[str, float]:
    """For each column of plain lengths: the unit in its name, as given, as proven, or else the times' own."""
    units = {}
    for role, (values, in_seconds) in scan.lengths.items():
        name = scan.choice.columns[role]
        if own is None or not (~in_seconds & (values > 0)).any():
            continue
        proven = scan.choice.length_unit if line.style != "numbers" else own
        units[role] = unit_in_name(name) or given or proven or own
        if not (unit_in_name(name) or given or proven) and _is_needed(role, scan):
            line.warnings.append(
                f"The numbers in {name!r} were read as seconds; if they are not, give --unit."
            )
    return units


def _length(scan: Scan, role: str, line: Timeline, unit: float | None, own: float | None) -> np.ndarray:
    """Waits, service times or stays, in the unit of the log's times."""
    values, in_seconds = scan.lengths[role]
    values[(np.abs(values) > MAX_TIME) | ((values == -1) & ~in_seconds)] = np.nan
    if own is None and _is_needed(role, scan) and in_seconds.any():
        raise QueuecastError(
            f"{scan.choice.columns[role]!r} has units but the arrival times have none: add --unit"
        )
    return values if own is None else values * np.where(in_seconds, 1.0, unit or own) / own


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


def _outcomes(scan: Scan, named: bool, chosen: str, no_service: np.ndarray) -> np.ndarray | None:
    """What each row's label means, as `outcomes` numbers it."""
    if "outcome" not in scan.labels:
        return None
    (codes, labels), name = scan.labels["outcome"], scan.choice.columns["outcome"]
    if chosen:
        meanings = outcomes.named_meanings(name, labels, [text.strip() for text in chosen.lower().split("|")])
    else:
        meanings = outcomes.meanings(name, labels)
    if named and not any(meanings):
        meanings = outcomes.meanings_by_service(codes, no_service, len(labels))
    if gone := [label for label, meaning in zip(labels, meanings, strict=True) if meaning]:
        scan.choice.gave_up.extend(gone)
    elif named:
        scan.warnings.append(
            f"No label in {name!r} is known to mean giving up. If one does, add it, as in --outcome "
            f"'{name}=LABEL'. The labels are {outcomes.listing(labels)}."
        )
    return np.array([*meanings, outcomes.STAYED], np.uint8)[codes]


def _agents(scan: Scan) -> np.ndarray | None:
    if "agent" not in scan.labels:
        return None
    codes, labels = scan.labels["agent"]
    return np.array([-1 if label in _NO_AGENT else i for i, label in enumerate(labels)] + [-1], np.int32)[
        codes
    ]


def _split_off_abandoners(
    events: dict[str, np.ndarray],
    lengths: dict[str, np.ndarray],
    meaning: np.ndarray | None,
    start: np.ndarray,
    end: np.ndarray,
    has_start: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """When the unserved left, and who is known to have given up. Their `start` and `end` are wiped."""
    arrival = events["arrival"]
    labelled = np.zeros(len(arrival), bool)
    if meaning is not None:  # one who reached a server and then hung up still took its time
        reached_server = (end > start) & (has_start or "duration" in lengths)
        labelled = (meaning == outcomes.UNSERVED) | ((meaning == outcomes.GAVE_UP) & ~reached_server)
    unserved = np.isnan(start) | labelled
    left = events.get("left", np.full(len(arrival), np.nan))
    # An end without a start is a hang-up if it is labelled or looks so, and otherwise a gap in the record.
    doubtful = unserved & ~np.isnan(end) & np.isnan(left) & ~labelled
    if doubtful.any() and not _left_before_their_turn(arrival, start, end, doubtful):
        unserved &= ~doubtful
    # One who has a start but was never served was found to be gone when called.
    for fallback in (start, end, arrival + lengths.get("wait", np.nan)):
        left = np.where(left > arrival, left, fallback)
    left[~(unserved & (left > arrival))] = np.nan
    start[unserved] = end[unserved] = np.nan
    return left, labelled | ~np.isnan(left)


def _left_before_their_turn(
    arrival: np.ndarray, start: np.ndarray, end: np.ndarray, rows: np.ndarray
) -> bool:
    """Whether most of these customers were gone before the next to arrive was served."""
    served = np.flatnonzero(~np.isnan(start + arrival))
    served = served[np.argsort(arrival[served], kind="stable")]
    turns = np.r_[start[served], -np.inf][np.searchsorted(arrival[served], arrival[rows])]
    return bool(rows.sum() >= 5 and np.mean(end[rows] < turns) > 0.7)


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
