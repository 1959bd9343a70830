"""A few rows that are far out of line with the rest, as one with a mistyped hour is.

A row is *mistyped* if more than its size speaks against it: it would be ordinary but for a whole number of
hours or days, or the other rows show that it cannot have happened. Such a row is set aside. A row that is
merely *extreme* may be true, and stays. Both kinds are named, with the figures that they change.
"""

from dataclasses import replace

import numpy as np

from queuecast.reading.logs.log import MISTYPED, Log
from queuecast.wording import Clock

_FEWEST_ROWS = 15
_MOST_WILD = 10
_ROWS_FOR_EACH = 15
_LEAST_RATIO = 3.0  # to the next longest time
# In a Pareto tail, k·ln(kth longest / next longest) is exponential; these are multiples of its mean.
_EXTREME, _SUSPECT = 9.0, 4.0
_SLIPS = (3600.0, 43_200.0, 86_400.0)  # an hour, a.m. for p.m., a day
_LEAST_EFFECT = 0.02
_LONGEST_CHECKED = 200_000  # rows; in a longer log, an hour more or less changes nothing
_OVERTAKERS = 5


def screened(log: Log, set_aside: bool = True) -> Log:
    """The log with a warning about any wild rows, and perhaps with the mistyped ones set aside."""
    rows = np.flatnonzero(log.used)
    if len(rows) < _FEWEST_ROWS:
        return log
    arrival, start, end = (times[rows] for times in (log.arrival, log.start, log.end))
    wait, service = np.maximum(start - arrival, 0), end - start
    hour = None if log.style == "numbers" else _SLIPS[0]
    extreme, mistyped = np.zeros((2, len(rows)), bool)
    for lengths in (service, wait + service):
        _mark_far_out(lengths, hour is not None, extreme, mistyped)
    if hour and log.has_start and len(rows) <= _LONGEST_CHECKED:
        mistyped[_one_server_too_many(wait, start, end, hour, log.slack)] = True
        mistyped[_alone_overtaken(arrival, start, hour, log.slack)] = True
    reason, warnings, kept = log.reason.copy(), [], np.ones(len(rows), bool)
    for wild, leave_out in ((mistyped, set_aside), (extreme & ~mistyped, False)):
        changes = _changes(log, wait[kept], service[kept], wild[kept], leave_out)
        if changes:
            warnings.append(_sentence(log, rows[wild], (wait + service)[wild], changes, leave_out))
        if changes and leave_out:
            reason[rows[wild]], kept = MISTYPED, ~wild
    return replace(log, reason=reason, warnings=warnings + log.warnings)


def _mark_far_out(lengths: np.ndarray, on_clock: bool, extreme: np.ndarray, mistyped: np.ndarray) -> None:
    most = int(np.clip(len(lengths) // _ROWS_FOR_EACH, 1, _MOST_WILD))
    tail = int(np.clip(len(lengths) // 10, 10, 50))
    top = np.argpartition(lengths, -(most + tail + 1))[-(most + tail + 1) :]
    top = top[np.argsort(-lengths[top])]
    longest = lengths[top]
    if longest[-1] <= 0:
        return
    for count in range(1, most + 1):
        rest = longest[count : count + tail + 1]
        ratio, scale = longest[count - 1] / rest[0], max(np.mean(np.log(rest[:-1] / rest[-1])), 0.15)
        surprise = count * np.log(ratio) / scale if ratio >= _LEAST_RATIO else 0.0
        slip = next((slip for slip in _SLIPS if on_clock and rest[0] < slip / 4), None)
        if surprise >= _SUSPECT and slip:
            mistyped[top[:count]] |= longest[:count] % slip <= rest[0]
        if surprise >= _EXTREME:
            extreme[top[:count]] = True


def _one_server_too_many(
    wait: np.ndarray, start: np.ndarray, end: np.ndarray, hour: float, slack: float
) -> list[int]:
    """The longest service, if only during it more were served at once than a queue otherwise allowed."""
    suspect = int(np.argmax(end - start))
    busy = np.searchsorted(np.sort(start), start, "right") - np.searchsorted(
        np.sort(end), start + slack, "right"
    )
    during, most = (start > start[suspect]) & (start < end[suspect]), busy.max()
    if end[suspect] - start[suspect] < hour or during.mean() > 0.7 or np.sum(busy[during] == most) < 2:
        return []
    often_full = np.mean(((busy == most - 1) & (wait > slack))[~during]) > 0.2
    return [suspect] if often_full and busy[~during].max() < most else []


def _alone_overtaken(arrival: np.ndarray, start: np.ndarray, hour: float, slack: float) -> np.ndarray:
    """Those who waited an hour while several who came later were served, in a line that keeps its order."""
    order = np.lexsort((start, arrival))
    starts = start[order]
    overtaken = np.flatnonzero(starts[:-1] > starts[1:] + 2 * slack)
    if len(overtaken) > min(_MOST_WILD, np.sum(start > arrival + slack) / _ROWS_FOR_EACH):
        return order[:0]
    by_several = [
        i for i in overtaken if np.sum(starts[i + 1 : i + 1 + _OVERTAKERS] < starts[i]) == _OVERTAKERS
    ]
    rows = order[np.array(by_several, int)]
    return rows[start[rows] - arrival[rows] >= hour]


def _changes(log: Log, wait: np.ndarray, service: np.ndarray, wild: np.ndarray, left_out: bool) -> str:
    """The means that these rows move, as they would be if the rows were treated the other way."""
    clock, changes = Clock(log.unit), []
    for name, values in (("wait", wait), ("service" if log.has_service else "stay", service)):
        with_them, without = values.mean(), values[~wild].mean()
        if abs(with_them - without) > _LEAST_EFFECT * with_them:
            other, shown = (with_them, without) if left_out else (without, with_them)
            changes.append(f"the mean {name} would be {clock.time(other)}, not {clock.time(shown)}")
    return ", and ".join(changes)


def _sentence(log: Log, rows: np.ndarray, stays: np.ndarray, changes: str, left_out: bool) -> str:
    clock, one = Clock(log.unit), len(rows) == 1
    named = ", ".join(
        f"{log.places.of(row)} ({clock.time(stay)} in all)" for row, stay in zip(rows, stays, strict=True)
    )
    them = "it" if one else "them"
    if left_out:
        return (
            f"Left out as mistyped, probably by an hour or a day: {named}. With {them} {changes}. "
            f"To keep {them}, add --keep-wild."
        )
    return f"Far longer than the rest, but kept: {named}. Without {them} {changes}."
