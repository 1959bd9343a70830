"""Cells that look like times but mean "did not happen"."""

import numpy as np

from queuecast.model.timetable import DAY
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, EXCEL_EPOCH, NUMBER, STAMP, Times
from queuecast.reading.tables.zones import HOUR

_AFTER_EXCEL_EPOCH = EXCEL_EPOCH + 4 * DAY
_YEAR = 365 * DAY
_FAR_FUTURE = 20 * _YEAR  # after the last arrival
_UNIX_TIME = 9e8  # seconds, or any finer unit
_FEWEST_FILLERS = 3


def drop_other_kinds(times: Times, seconds: np.ndarray) -> None:
    """A clock time among stamps means nothing. A 0 or -1 among them is a filler, and so EMPTY."""
    usual = times.usual_kind
    alike = (times.kind == DATE) | (times.kind == STAMP) if usual in (DATE, STAMP) else times.kind == usual
    times.kind[~alike & (times.kind != EMPTY) & ((seconds == 0) | (seconds == -1))] = EMPTY
    seconds[~alike] = np.nan


def drop_epochs(seconds: np.ndarray, kinds: dict[str, int], role: str) -> None:
    """Spreadsheets put clock times on 30 December 1899, and databases write their epoch for "never"."""
    early = seconds < _AFTER_EXCEL_EPOCH
    if early.any() and not (seconds >= _AFTER_EXCEL_EPOCH).any():
        seconds %= DAY
        kinds[role] = CLOCK
    elif (seconds > _YEAR).any():
        seconds[early | (np.abs(seconds) < DAY)] = np.nan


def drop_from_later_events(events: dict[str, np.ndarray], kinds: dict[str, int]) -> None:
    """0 and −1 among numbers; among stamps, the midnight before the arrival and dates such as 2099-12-31."""
    arrival = events["arrival"]
    for role in events.keys() - {"arrival"}:
        times = events[role]
        if kinds["arrival"] == NUMBER:
            times[(times <= 0) & (arrival > 0) & (times % 1 == 0)] = np.nan
        elif kinds["arrival"] == kinds[role] == STAMP:
            midnight = times % DAY == 0
            if (times % DAY > 0).any():
                times[midnight & (times < arrival - 60) & (times > arrival - DAY)] = np.nan
            times[times > np.fmax.reduce(arrival) + _FAR_FUTURE] = np.nan


def settle_arrivals(
    events: dict[str, np.ndarray], kinds: dict[str, int], unreadable: np.ndarray, queue_entry: bool
) -> list[str]:
    """Wipe fillers among the arrivals. If they mark those who did not queue, these arrived at their start."""
    arrival, start = events["arrival"], events.get("start")
    if start is not None and kinds["start"] != kinds["arrival"]:
        start = None
    filler = _filler_arrivals(arrival, start, kinds["arrival"])
    arrival[filler] = np.nan
    if start is None:
        return []
    direct = (np.isnan(arrival) & ~unreadable if queue_entry else filler) & (start > 0)
    stamped_direct = np.sum(start == arrival)  # if the log writes these out, a filler means something else
    if (
        not direct.any()
        or direct.sum() <= 2 * stamped_direct
        or (direct.sum() < _FEWEST_FILLERS and not queue_entry)
    ):
        return []
    arrival[direct] = start[direct]
    return [
        f"{direct.sum():,} row(s) have a start but never joined the queue, and were read as served at once."
    ]


def _filler_arrivals(arrival: np.ndarray, start: np.ndarray | None, kind: int) -> np.ndarray:
    if kind == NUMBER:
        return (arrival <= 0) & (np.mean(arrival > _UNIX_TIME) > 0.2)
    clock = arrival % DAY
    zeros = (arrival if kind == CLOCK else clock) == 0
    if not zeros.any() or not (clock > 0).any():
        return np.zeros(len(arrival), bool)
    crowded = zeros.sum() >= max(_FEWEST_FILLERS, 3 * np.sum((clock > 0) & (clock <= HOUR)))
    if start is None:
        return zeros & crowded & (kind == CLOCK)
    waits = (start - arrival) % DAY
    ordinary = waits[~zeros & (waits < DAY / 2)]
    too_long = waits > max(3 * np.quantile(ordinary, 0.99) if len(ordinary) else 0, HOUR)
    if kind == CLOCK:
        return zeros & (crowded | too_long)
    return zeros & crowded & (too_long[zeros].mean() > 0.5)  # jobs do arrive on the stroke of midnight
