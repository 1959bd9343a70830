"""A process log with a row for each event in the life of a step, as IEEE 1849 (XES) names them."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from queuecast.reading.logs.log import IN_SERVICE, INSTANT_EVENT, NEVER_SERVED, PAIRED, USED, Log

# Events at the same time are taken in this order.
_READY, _ASSIGN, _START, _SUSPEND, _RESUME, _COMPLETE, _ABORT, _WITHDRAW, _OTHER = range(9)
TRANSITIONS = {
    **dict.fromkeys(("schedule", "enable"), _READY),
    **dict.fromkeys(("assign", "reassign"), _ASSIGN),
    **{"start": _START, "suspend": _SUSPEND, "resume": _RESUME, "complete": _COMPLETE},
    **dict.fromkeys(("ate_abort", "pi_abort"), _ABORT),
    **dict.fromkeys(("withdraw", "manualskip", "autoskip"), _WITHDRAW),
}


def paired(log: Log) -> Log:
    """The log with each step's times in one of its rows, and the reason PAIRED for its other rows.

    The time for which a step is suspended is no service. A step that is withdrawn or aborted while it waits
    has given up, and one that is aborted later ends there. A completion without a start takes no time.
    """
    labels, case, station = log.groups["lifecycle"], log.groups["case"].codes, log.groups["station"].codes
    event = np.array([*(TRANSITIONS.get(name.lower(), _OTHER) for name in labels.names), _OTHER])[
        labels.codes
    ]
    arrival, end, left, suspended = np.full((4, len(event)), np.nan)
    reason = np.where(log.used, INSTANT_EVENT, log.reason).astype(np.uint8)
    steps = replace(log, arrival=arrival, start=log.start.copy(), end=end, left=left, reason=reason)
    rows = np.flatnonzero(log.used & (event != _OTHER) & (case >= 0) & (station >= 0))
    rows = rows[np.lexsort((event[rows], log.start[rows], station[rows], case[rows]))]
    is_first = (np.diff(case[rows], prepend=-1) != 0) | (np.diff(station[rows], prepend=-1) != 0)
    for row, kind, first in zip(rows.tolist(), event[rows].tolist(), is_first.tolist(), strict=True):
        if first:
            activity = _Activity(steps, suspended)
        activity.meet(row, kind)
    pauses = np.nan_to_num(suspended)
    gave_up = reason == NEVER_SERVED
    return replace(steps, end=end - pauses, suspended=pauses, gave_up=gave_up, has_end=True, has_service=True)


@dataclass
class _Activity:
    """The steps of one case at one station. `meet` takes their events in order, and writes into `log`."""

    log: Log
    suspended: np.ndarray
    waiting: int | None = None  # the row that made the next step ready
    running: deque[int] = field(default_factory=deque)  # the rows of the steps that have started
    pauses: deque[float] = field(default_factory=deque)  # when the suspensions began that have not ended

    def meet(self, row: int, event: int) -> None:
        log, time = self.log, self.log.start[row]
        if event == _READY or (event == _ASSIGN and self.waiting is None and not self.running):
            self.waiting = row
        elif event == _START or (event == _COMPLETE and not self.running):
            self._leave_the_line(row, IN_SERVICE)
            self.running.append(row)
            self.suspended[row] = 0.0
        elif event in (_ABORT, _WITHDRAW) and self.waiting is not None and not self.running:
            self._leave_the_line(row, NEVER_SERVED)
            log.left[row], log.start[row] = time, np.nan
        elif self.running or self.waiting is not None:
            log.reason[row] = PAIRED
        if not self.running:
            return
        if event == _SUSPEND:
            self.pauses.append(time)
        ends = event in (_COMPLETE, _ABORT) or (event == _WITHDRAW and bool(self.pauses))
        if self.pauses and (ends or event == _RESUME):
            self.suspended[self.running[0]] += time - self.pauses.popleft()
        if ends:
            step = self.running.popleft()
            log.end[step], log.reason[step] = time, USED

    def _leave_the_line(self, row: int, reason: int) -> None:
        self.log.reason[row] = reason
        if self.waiting is not None:
            self.log.arrival[row], self.log.reason[self.waiting] = self.log.start[self.waiting], PAIRED
            self.waiting = None


def as_one_line(log: Log) -> Log:
    """Paired steps as the customers of one line, who arrive when their steps are ready."""
    has_start = not np.isnan(log.arrival).all()
    groups = {role: groups for role, groups in log.groups.items() if role == "class"}
    return replace(log, arrival=np.fmin(log.arrival, log.start), has_start=has_start, groups=groups)
