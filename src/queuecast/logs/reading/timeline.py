"""Putting a log's time columns on one axis: dates, offsets, Excel serials, midnight and fillers."""

from dataclasses import dataclass, field

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.tables.times import (
    CLOCK,
    DATE,
    DAY,
    EMPTY,
    EXCEL_EPOCH,
    NUMBER,
    STAMP,
    Times,
    civil_days,
)

_HOUR = 3600.0
_KIND_NAMES = {NUMBER: "plain numbers", CLOCK: "clock times", STAMP: "dates"}


@dataclass
class Timeline:
    """`events` by role. `style` is "dates" (seconds from 1970), "clock" (from a midnight) or "numbers"."""

    events: dict[str, np.ndarray]
    unreadable: np.ndarray
    style: str
    warnings: list[str] = field(default_factory=list)


def build_timeline(columns: dict[str, Times], day_first: bool | None, plain: bool) -> Timeline:
    """`columns` has events, and maybe "date" and "EVENT date". With `plain`, numbers stay numbers."""
    line = Timeline({}, np.zeros(len(columns["arrival"].kind), bool), "numbers")
    values = _in_date_order(columns, day_first, line.warnings)
    roles = [role for role in columns if "date" not in role]
    kinds = {role: columns[role].usual_kind for role in roles}
    kinds = {role: STAMP if kind == DATE else kind for role, kind in kinds.items()}
    if kinds["arrival"] == NUMBER and not plain:
        _decode_numbers(values, kinds, line.warnings)
    offset = _usual(columns["arrival"].offset)
    for role in roles:
        times, seconds = columns[role], values[role]
        _drop_other_kinds(times, seconds)
        line.unreadable |= np.isnan(seconds) & (times.kind != EMPTY) & (role != "left")
        if times.offset is not None and offset is not None:
            seconds -= np.nan_to_num(times.offset - offset)
        if kinds[role] == STAMP:
            _drop_epochs(seconds, kinds, role)
        line.events[role] = seconds
    days = {role: _days(columns[role], values[role]) for role in columns if "date" in role}
    _check_kinds(kinds, line)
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


def _decode_numbers(values: dict[str, np.ndarray], kinds: dict[str, int], warnings: list[str]) -> None:
    """Turn Excel's day numbers, and stamps written 20240301093000, into seconds."""
    sample = values["arrival"][values["arrival"] > 0][:5000]
    if len(sample) < 2:
        return
    low, high = np.quantile(sample, [0.02, 0.98])
    numeric = [role for role in kinds if kinds[role] == NUMBER]
    if low > 1.9e13 and high < 2.1e13:
        for role in numeric:
            date, clock = np.divmod(values[role], 1e6)
            seconds = clock // 10_000 * _HOUR + clock // 100 % 100 * 60 + clock % 100
            values[role][:], kinds[role] = _packed_days(date, "ymd", 4) * DAY + seconds, STAMP
        return
    # Whole seconds, as fractions of a day, give themselves away; numbers with three decimals or fewer do not.
    fine = np.abs(sample * 1000 - np.round(sample * 1000)).max() > 1e-4
    on_seconds = fine and len(sample) > 4 and np.abs(sample * DAY - np.round(sample * DAY)).max() < 0.05
    serial = low > 30_000 and high < 60_000
    stays = values.get("end", values["arrival"] + np.inf)[:5000] - values["arrival"][:5000]
    brief = fine and np.mean(stays < 0.1) > 0.5
    if (serial and (on_seconds or brief)) or (high < 1 and on_seconds):
        for role in numeric:
            seconds = np.round(values[role] * DAY, 0 if on_seconds else 3)
            values[role][:], kinds[role] = seconds + serial * EXCEL_EPOCH, STAMP if serial else CLOCK
        warnings.append(
            "The times look like Excel's day numbers and were read so; if they are not, give --unit."
        )


def _packed_days(numbers: np.ndarray, order: str, year_digits: int) -> np.ndarray:
    rest, parts = np.clip(np.nan_to_num(numbers), 0, 1e8), {}
    for letter in reversed(order):
        rest, parts[letter] = np.divmod(rest, 10**year_digits if letter == "y" else 100)
    return civil_days(parts["y"], parts["m"], parts["d"])


def _days(times: Times, values: np.ndarray) -> np.ndarray:
    """A date column as days since 1970; day numbers below 10,000 stay as they are."""
    if times.usual_kind != NUMBER:
        days = np.where((times.kind == DATE) | (times.kind == STAMP), np.floor(values / DAY), np.nan)
    elif (typical := np.nanmedian(values)) < 10_000:
        days = np.floor(values)
    elif 30_000 < typical < 60_000 and np.nanmax(values) < 60_000:
        days = np.floor(values) + EXCEL_EPOCH / DAY
    else:
        readings = [_packed_days(values, order, 4 if typical > 1e6 else 2) for order in ("ymd", "dmy", "mdy")]
        days = min(readings, key=lambda d: (np.isnan(d).sum(), np.fmax.reduce(d) - np.fmin.reduce(d)))
    if np.mean(times.kind == EMPTY) > 0.5:  # the date is written once, on each day's first row
        days = days[np.maximum.accumulate(np.where(times.kind == EMPTY, 0, np.arange(len(days))))]
    return days


def _usual(offsets: np.ndarray | None) -> float | None:
    if offsets is None:
        return None
    found, counts = np.unique(offsets[~np.isnan(offsets)], return_counts=True)
    return float(found[counts.argmax()]) if len(found) else None


def _drop_other_kinds(times: Times, seconds: np.ndarray) -> None:
    """A clock time among stamps means nothing. A 0 or -1 among them is a filler, and so EMPTY."""
    usual = times.usual_kind
    alike = (times.kind == DATE) | (times.kind == STAMP) if usual in (DATE, STAMP) else times.kind == usual
    times.kind[~alike & (times.kind != EMPTY) & ((seconds == 0) | (seconds == -1))] = EMPTY
    seconds[~alike] = np.nan


def _drop_epochs(seconds: np.ndarray, kinds: dict[str, int], role: str) -> None:
    """Spreadsheets put clock times on 30 December 1899, and databases write their epoch for "never"."""
    early = seconds < EXCEL_EPOCH + 4 * DAY
    if early.any() and not (seconds >= EXCEL_EPOCH + 4 * DAY).any():
        seconds %= DAY
        kinds[role] = CLOCK
    elif (seconds > 365 * DAY).any():
        seconds[early | (np.abs(seconds) < DAY)] = np.nan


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
        for role in events.keys() - {"arrival"}:
            events[role][(events[role] <= 0) & (arrival > 0) & (events[role] % 1 == 0)] = np.nan
        if day is not None:
            _separate_days(events, day)
        return
    previous = arrival
    for role in ("start", "end", "left"):
        if kinds.get(role) == CLOCK and f"{role} date" in days:
            events[role] += days[f"{role} date"] * DAY
        elif kinds.get(role) == CLOCK:
            since = arrival if role == "left" else previous
            events[role] = _next_occurrence(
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
        day = np.floor((events[absolute[0]] - arrival + 60) / DAY)
    if day is None:
        day, line.style = _undated_days(arrival, events.get("start"), line.warnings), "clock"
    elif np.nanmedian(day) < 1_000:
        line.style = "clock"
    line.unreadable |= np.isnan(day) & ~np.isnan(arrival)
    for role in events.keys() - set(absolute):
        events[role] += day * DAY


def _next_occurrence(clock: np.ndarray, since: np.ndarray, end: np.ndarray | None) -> np.ndarray:
    """The time at which the clock shows `clock`, just after `since`; a little before it is kept as an error.

    0:00:00 means "did not happen" unless midnight is as near as the event usually is.
    """
    ahead = clock - since % DAY
    ordinary = ahead[(clock != 0) & (ahead >= 0) & (ahead < 20 * _HOUR)]
    usual = float(np.quantile(ordinary, 0.99)) if len(ordinary) else 0.0
    backwards = 12 * _HOUR if usual < 6 * _HOUR else _HOUR
    ahead += DAY * (ahead < -backwards)
    ahead -= DAY * ((ahead > DAY - 600) & (clock < DAY))
    zeros = clock == 0
    filler = (
        zeros & (ahead % DAY > (usual if zeros.sum() > 2 else max(3 * usual, _HOUR))) & (np.abs(ahead) > 2)
    )
    if end is not None:
        filler |= zeros & (end == 0)
    return np.where(filler, np.nan, since + ahead)


def _undated_days(arrival: np.ndarray, start: np.ndarray | None, warnings: list[str]) -> np.ndarray:
    """The day of each clock time, from 0. One day's log begins after its longest pause, in any row order.

    Rows that run through the clock several times are several days, if laying them over one day would have
    customers overtake each other. Otherwise they are one day sorted by line or by server.
    """
    known = np.flatnonzero(~np.isnan(arrival))
    times, day = arrival[known], np.zeros(len(arrival))
    if len(times) < 2 or times.max() >= DAY:
        return day
    ordered = np.sort(times)
    pauses = np.diff(ordered, prepend=ordered[-1] - DAY)
    first = ordered[pauses.argmax()]
    day[known] = times < first
    steps = np.diff(times)
    direction = 1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1
    resets = direction * steps < -max(0.5 * np.ptp(times), 600)
    if not resets.any() or resets.sum() > len(times) / 10 or np.mean(direction * steps < -600) > 0.12:
        return day
    runs = direction * np.r_[0, resets.cumsum()].astype(float)
    runs -= runs.min()
    if np.ptp(times + runs * DAY) < DAY and np.ptp(times + runs * DAY) <= DAY - pauses.max() + 600:
        return day
    waits = np.zeros(len(times)) if start is None else np.nan_to_num(start[known] - times)
    one_day = np.ptp(times + runs * DAY) < DAY
    if one_day or _overtaking(times + runs * DAY, waits) < 0.5 * _overtaking(times, waits):
        day[known] = runs
        if not one_day:
            warnings.append(
                f"The log has no dates, but its rows run through the clock {runs.max() + 1:.0f} times, "
                "so they were read as that many days. If it has a date column, name it with --date."
            )
    else:
        warnings.append(
            "The log has no dates, and its clock times start again part-way down. They were read as one day; "
            "if they are several, add a date column and name it with --date."
        )
    return day


def _overtaking(arrival: np.ndarray, waits: np.ndarray) -> float:
    return float(np.mean(np.diff((arrival + waits)[np.lexsort((waits, arrival))]) < -2))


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
