"""`read_log`: a table of events as a `Log`, with every row used or given a reason."""

from collections.abc import Mapping, Sequence

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.logs.reading.columns import unit_in_name
from queuecast.logs.reading.log import Log
from queuecast.logs.reading.scan import Scan, scan_log
from queuecast.logs.reading.timeline import Timeline, build_timeline
from queuecast.tables.reader import Source
from queuecast.tables.times import EMPTY, UNREADABLE
from queuecast.units import unit_seconds

MAX_TIME = 1e19
_TICKS = (86400.0, 3600.0, 900.0, 300.0, 60.0, 1.0, 0.1, 0.01, 0.001)


def read_log(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    *,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    where: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> Log:
    """Read a log. `columns` names the column of any role in `columns.ROLES`; only arrivals must exist.

    `unit` is that of plain numbers. `where` holds conditions such as "type=PS" that a row must meet. The
    columns in `keep` come back as they are in `Log.kept`.
    """
    given_unit = None if unit is None else unit_seconds(unit)
    scan = scan_log(source, columns or {}, sheet, where, keep)
    if scan.times["arrival"].usual_kind in (EMPTY, UNREADABLE):
        raise QueuecastError(f"{scan.name} has no rows with an arrival time in {scan.columns['arrival']!r}")
    with np.errstate(over="ignore", invalid="ignore"):
        for times in scan.times.values():
            times.seconds[np.abs(times.seconds) > MAX_TIME] = np.nan
        line = build_timeline(scan.times, day_first, plain=unit is not None and given_unit != 86400)
    arrival = line.events["arrival"]
    own_unit = 1.0 if line.style != "numbers" else given_unit or _own_unit(scan, arrival)
    lengths = {role: _length(scan, role, line, given_unit, own_unit) for role in scan.lengths}
    has_start, start, end = _service(line.events, lengths)
    start, end, left = _split_off_abandoners(scan, line, lengths, start, end, has_start)
    tick = _tick(arrival, end, line.style)
    slack = _slack(end - start, tick, own_unit)
    # A server's clock may lag the queue's by a few seconds; the service time itself stays as stamped.
    faults = [
        ~scan.wanted,
        line.unreadable,
        np.isnan(arrival),
        np.isnan(start) & ~np.isnan(end),
        np.isnan(start),
        np.isnan(end),
        arrival - start > max(2.5 * slack, min(tick, 60)),
        start - end > slack,
    ]
    reason = np.select(faults, [np.uint8(code) for code in range(1, len(faults) + 1)], np.uint8(0))
    np.maximum(end, start, out=end, where=reason == 0)
    return Log(
        name=scan.name,
        arrival=arrival,
        start=start,
        end=end,
        left=left,
        reason=reason,
        has_start=has_start,
        style=line.style,
        unit=own_unit,
        slack=slack,
        tick=tick,
        lines=scan.lines,
        blank_lines=scan.blank_lines,
        columns=scan.columns,
        listing=scan.listing,
        kept=scan.kept,
        warnings=scan.warnings + line.warnings,
    )


def _own_unit(scan: Scan, arrival: np.ndarray) -> float | None:
    """The unit of plain times: in the column's name, or implied by the size of a Unix time."""
    latest = np.fmax.reduce(arrival)
    unix = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < latest * unit < 3e9), None)
    return unit_in_name(scan.columns["arrival"]) or unix


def _length(scan: Scan, role: str, line: Timeline, given: float | None, own: float | None) -> np.ndarray:
    """Waits or service times, in the unit of the log's times."""
    values, in_seconds = scan.lengths[role]
    values[np.abs(values) > MAX_TIME] = np.nan
    name = scan.columns[role]
    written = unit_in_name(name) or given
    needed = {"wait": "start", "duration": "end"}[role] not in line.events
    if written is None and line.style != "numbers" and needed and (~in_seconds & (values > 0)).any():
        line.warnings.append(f"The numbers in {name!r} were read as seconds; if they are not, give --unit.")
    if own is None and needed and in_seconds.any():
        raise QueuecastError(f"{name!r} has units but the arrival times have none: give theirs with --unit")
    return values if own is None else values * np.where(in_seconds, 1.0, written or own) / own


def _service(
    events: dict[str, np.ndarray], lengths: dict[str, np.ndarray]
) -> tuple[bool, np.ndarray, np.ndarray]:
    """Whether the log tells when service starts, and the starts and ends."""
    arrival, start, end = events["arrival"], events.get("start"), events.get("end")
    if start is None and "wait" in lengths:
        start = arrival + lengths["wait"]
    elif start is None and end is not None and "duration" in lengths:
        start = end - lengths["duration"]
        if not (
            np.abs(start - arrival) > 1e-6 * np.abs(end - arrival)
        ).any():  # the duration is the whole stay
            start = None
    has_start = start is not None
    start = arrival.copy() if start is None else start
    return has_start, start, start + lengths.get("duration", np.nan) if end is None else end


def _split_off_abandoners(
    scan: Scan,
    line: Timeline,
    lengths: dict[str, np.ndarray],
    start: np.ndarray,
    end: np.ndarray,
    has_start: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Starts and ends of those who were served, and the times at which the others gave up."""
    arrival, unserved = line.events["arrival"], np.isnan(start)
    if scan.gave_up is not None:
        # One who reached a server and then hung up still took its time.
        unserved |= scan.gave_up & (~(end > start) | (not has_start))
    left = line.events.get("left", np.full(len(arrival), np.nan))
    # An end without a start is a hang-up if it is labelled or looks so, and otherwise a gap in the record.
    doubtful = unserved & ~np.isnan(end) & np.isnan(left)
    if scan.gave_up is not None:
        doubtful &= ~scan.gave_up
    if doubtful.any() and _left_before_their_turn(arrival, start, end, doubtful):
        doubtful[:] = False
    unserved &= ~doubtful
    left = np.where(np.isnan(left), end, left)
    left = np.where(np.isnan(left), arrival + lengths.get("wait", start - arrival), left)
    left[~(unserved & (left > arrival))] = np.nan
    start[unserved] = end[unserved] = np.nan
    return start, end, left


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
