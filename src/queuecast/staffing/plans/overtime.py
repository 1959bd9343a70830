"""The shifts that are already booked, and the overtime and early leave by which a day can still change.

Each booked shift is cut into pieces, which are the choices of an ordinary cover. Nobody works a piece without
the one before it, so the search for the cheapest mix decides when people leave.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.dates import date_text, read_dates
from queuecast.reading.schedules.rows import Source, open_list
from queuecast.staffing.plans.cover import Cover, cut_periods
from queuecast.staffing.plans.shifts import Shift
from queuecast.staffing.plans.workload import Workload, clock_texts
from queuecast.wording import listing

USUAL_PAY = 1.5  # for an hour of overtime, over that of the shift
MOST_OVERTIME = 2 * 3600  # seconds at either end of a shift
MAX_ROWS = 100_000
_COLUMNS = {"shift": ("shift", "shift name", "name"), "count": ("people", "count"), "date": ("date", "day")}


@dataclass(frozen=True)
class Change:
    """So many `people` of a `shift` work it as `worked`, which has its new times and its whole cost."""

    shift: Shift
    worked: Shift
    people: int

    def to_dict(self) -> dict[str, Any]:
        start, end = clock_texts(self.worked.start + np.array([0, self.worked.length]))
        hours, cost = self.worked.hours - self.shift.hours, self.worked.cost - self.shift.cost
        later = self.worked.start + self.worked.length - self.shift.start - self.shift.length
        kinds = ["early start"] if self.worked.start < self.shift.start else []
        if later:
            kinds.append("overtime" if later > 0 else "early leave" if self.worked.length else "day off")
        who = {"shift": self.shift.name, "people": self.people, "kind": ", ".join(kinds)}
        return who | {"start": start, "end": end, "hours": hours * self.people, "cost": cost * self.people}


def read_booked(
    source: Source, shifts: Sequence[Shift], workload: Workload, day_first: bool | None
) -> tuple[dict[Shift, int], list[str]]:
    """The people on each shift of the workload's day. Last night's shifts begin before its midnight."""
    if len(workload.day_firsts) > 1 or workload.schedule.cyclic:
        raise QueuecastError("--booked changes the rest of one day, so give only that day's periods")
    try:
        rows, found = open_list(source, _COLUMNS, ("shift",), MAX_ROWS, "Shifts", day_first=day_first)
    except QueuecastError:  # it is not a plan's own workbook
        rows, found = open_list(source, _COLUMNS, ("shift",), MAX_ROWS, day_first=day_first)
    by_name, names = {shift.name.lower(): shift for shift in shifts}, rows.text(found["shift"]).str.lower()
    rows.require(
        names.isin(by_name).to_numpy(), found["shift"], f"one of {listing(one.name for one in shifts)}"
    )
    counts, ages = np.ones(len(names)), np.zeros(len(names), int)
    if "count" in found:
        counts = rows.table.numbers(found["count"])
        rows.require(
            (counts >= 0) & (counts <= MAX_ROWS) & (counts % 1 == 0), found["count"], "a whole number"
        )
    if "date" in found:
        dates = read_dates(rows, found["date"], rows.text(found["date"])).to_numpy()
        rows.require(
            workload.file.dated | (dates == dates[0]), found["date"], "one date, for undated periods"
        )
        ages = (workload.dates[0] if workload.file.dated else dates[0]) - dates
    if not counts[ages == 0].any():
        raise QueuecastError(f"{rows.table.name} books nobody on {date_text(workload.dates[0])}")
    booked: Counter[Shift] = Counter()
    for name, count, age in zip(names, counts, ages, strict=True):
        if age in (0, 1) and count:
            booked[replace(by_name[name], start=by_name[name].start - age * DAY)] += int(count)
    return booked, [warning for warning in rows.warnings if "were not used" not in warning]


class Pieces:
    """The `cover` of the pieces, and their counts `as_booked`. An hour of overtime costs `pay` hours."""

    def __init__(self, booked: dict[Shift, int], workload: Workload, pay: float) -> None:
        widened = [
            replace(one, start=one.start - MOST_OVERTIME, length=one.length + 2 * MOST_OVERTIME, breaks=())
            for one in booked
        ]
        starts, ends, periods = cut_periods([*booked, *widened], workload)
        starts, ends = (times - workload.dates[0] * DAY for times in (starts, ends))
        self.booked = {one: count for one, count in booked.items() if one.start + one.length >= starts[0]}
        self._own, pieces, columns, order, counts = {}, list[Shift](), [], [], []
        for shift, count in self.booked.items():
            since = (starts + ends) / 2 - shift.start
            parts = np.flatnonzero((since > -MOST_OVERTIME) & (since < shift.length + MOST_OVERTIME))
            self._own[shift] = places = len(pieces) + np.arange(len(parts))
            for part in parts:
                extra = not 0 < since[part] < shift.length
                works = extra or bool(shift.working(since[part] + shift.start, None))
                length, least = ends[part] - starts[part], 0 if extra else min(shift.least, count)
                cost = works * length / 3600 * shift.cost / shift.hours * (pay if extra else 1)
                pieces.append(Shift(shift.name, starts[part], length, (), cost, least, count))
                columns.append(works * (np.arange(len(starts)) == part))
                counts.append(count * (not extra))
            early = since[parts[:-1]] < 0
            order += [
                pair[::-1] if back else pair for pair, back in zip(pairwise(places), early, strict=True)
            ]
        if not pieces:
            raise QueuecastError("no booked shift is at work, or can stay on, in the periods that are left")
        own, pairs = sparse.identity(len(pieces), format="csr"), np.array(order, int).reshape(-1, 2)
        in_order = sparse.csr_array(own[pairs[:, 0]] - own[pairs[:, 1]]), np.zeros(len(pairs))
        at_work, today = sparse.csr_array(np.array(columns, float).T), np.zeros(len(pieces), int)
        dates = today + workload.dates[0]
        times = starts + workload.dates[0] * DAY
        self.cover = Cover(pieces, dates, today, at_work, periods, len(workload.days), times, [in_order])
        self.as_booked = np.array(counts)

    def changes(self, counts: np.ndarray) -> list[Change]:
        """What the people of each shift work with these counts, those who work it as booked among them."""
        found = []
        for shift, places in self._own.items():
            pieces, usual = [self.cover.shifts[place] for place in places], self.as_booked[places] > 0
            ways = Counter(tuple(counts[places] > person) for person in range(self.booked[shift]))
            for works, people in ways.items():
                added = [
                    piece for piece, does, own in zip(pieces, works, usual, strict=True) if does and not own
                ]
                left = [
                    piece for piece, does, own in zip(pieces, works, usual, strict=True) if own and not does
                ]
                start = min([shift.start, *(piece.start for piece in added)])
                end = max([shift.start + shift.length, *(piece.start + piece.length for piece in added)])
                end = min([end, *(piece.start for piece in left)])
                breaks = np.minimum(np.reshape(shift.breaks, (-1, 2)) + shift.start, end) - start
                cost = shift.cost + sum(piece.cost for piece in added) - sum(piece.cost for piece in left)
                pauses = tuple((begin, finish) for begin, finish in breaks.tolist() if finish > begin)
                found.append(
                    Change(
                        shift,
                        replace(shift, start=start, length=end - start, breaks=pauses, cost=cost),
                        people,
                    )
                )
        return found
