"""Which columns hold the arrival, the start and the end of service, judged by names and values together."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from queuecast.reading.logs.names import LIKELY, core, is_no_event, is_usual, names_a_time, says, suggests
from queuecast.reading.logs.values import ENOUGH_ROWS, Interval, interval_between
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.times import CLOCK, DATE, NUMBER, STAMP

ORDERED = ("arrival", "start", "end")
_MOST_CANDIDATES = 12
_FEWEST_ROWS = 3
_NEARLY_ALL = 0.98
_BOOKING_STEP = 300  # seconds
# A reading's score is the sum of what the names suggest, each up to 3, and of these:
_FOR_EACH_EVENT = 0.5
_FOR_A_MATCHING_LENGTH = 1.5
_FOR_A_NAME_OF_ANOTHER_ROLE = -0.4
_FOR_MISSING_ARRIVALS = -2.0  # times their share
_FOR_ROWS_OUT_OF_ORDER = -1.5  # times their share
_FOR_WHOLE_DAYS = -0.4
_PLAUSIBLE = 1.3  # a reading that scores within this of the best is worth a mention
_MOST_BACKWARDS = {True: 0.4, False: 0.03}  # the share of rows out of order, by whether names vouch for both

Triple = tuple[ColumnSample, ColumnSample | None, ColumnSample | None]


@dataclass(frozen=True)
class Events:
    """The column of each event that has one, and the other columns that could play that role."""

    columns: dict[str, ColumnSample]
    rivals: dict[str, list[str]]
    unnamed: set[str]  # the roles for which only the values speak


def choose_events(
    columns: Mapping[str, ColumnSample], given: Mapping[str, ColumnSample | None], taken: set[str]
) -> Events | None:
    """The best reading. A role in `given` is settled, perhaps as absent; the `taken` columns are not free."""
    free = time_columns({name: column for name, column in columns.items() if name not in taken})
    scorer = _Scorer(columns, {column.name for column in given.values() if column})
    options = [[given[role]] if role in given else [*free, None] for role in ORDERED]
    scores = {}
    for arrival, start, end in product(*options):
        if arrival is not None and (score := scorer.score((arrival, start, end))) is not None:
            scores[arrival, start, end] = score
    if not scores:
        return None
    best = max(scores, key=scores.__getitem__)
    rivals: dict[str, list[str]] = {}
    for triple, score in scores.items():
        changed = [i for i in range(3) if triple[i] is not best[i]]
        if len(changed) == 1 and score >= scores[best] - _PLAUSIBLE:
            chosen, other = best[changed[0]], triple[changed[0]]
            if chosen and other and not chosen.repeats(other):
                rivals.setdefault(ORDERED[changed[0]], []).append(other.name)
    found = {role: column for role, column in zip(ORDERED, best, strict=True) if column}
    unnamed = {
        role for role, column in found.items() if role not in given and not suggests(column.name, role)
    }
    if "arrival" not in given:
        found["arrival"] = _complete_twin(found["arrival"], [c for c in free if c not in best])
    return Events(
        found, {r: [n for n in names if n != found[r].name] for r, names in rivals.items()}, unnamed
    )


def name_score(column: ColumnSample) -> float:
    return max(suggests(column.name, role) for role in ORDERED)


def time_columns(columns: Mapping[str, ColumnSample]) -> list[ColumnSample]:
    """The columns that may hold an event, the best named first."""
    timed = [c for c in columns.values() if c.holds_times and not c.is_length and _may_have_happened(c)]
    clocks = {core(column.name) for column in timed if column.kind == CLOCK}
    finer = any(column.kind in (CLOCK, STAMP) and not _named_as_length(column) for column in timed)
    dated = any(column.kind == DATE for column in timed)

    def may_be_event(column: ColumnSample) -> bool:
        if column.kind == DATE:  # beside a clock time, it only says on which day
            return core(column.name) not in clocks and not (finer and not name_score(column))
        if column.kind == NUMBER and not any(is_usual(column.name, role) for role in ORDERED):
            return not finer and not column.is_counter and (name_score(column) > 0 or not dated)
        return True

    return sorted(filter(may_be_event, timed), key=name_score, reverse=True)[:_MOST_CANDIDATES]


def _may_have_happened(column: ColumnSample) -> bool:
    """A planned time is no event. A booking is for a round time, but a scheduler acts at any."""
    if says(column.name, "schedul") and not name_score(column):
        return column.kind != DATE and not column.lies_on_grid(_BOOKING_STEP)
    return bool(name_score(column)) or not is_no_event(column.name)


def _named_as_length(column: ColumnSample) -> bool:
    as_length = max(suggests(column.name, role) for role in ("wait", "duration", "stay"))
    return column.kind in (NUMBER, CLOCK) and as_length > name_score(column)


class _Scorer:
    """Scores readings. The `settled` columns were named by the user, and need no evidence."""

    def __init__(self, columns: Mapping[str, ColumnSample], settled: set[str]) -> None:
        self._settled = settled
        self._interval = cache(interval_between)
        self._matches = cache(self._matches_a_length)
        self._lengths = {
            role: [c for c in columns.values() if suggests(c.name, role) and c.holds_lengths]
            for role in ("wait", "duration")
        }

    def score(self, triple: Triple) -> float | None:
        """None if the values rule this reading out."""
        events = [(role, column) for role, column in zip(ORDERED, triple, strict=True) if column]
        chosen = [column for _, column in events if column.name not in self._settled]
        if len(set(chosen)) < len(chosen) or not self._may_be_arrival(triple):
            return None
        score = sum(self._for_name(role, column) for role, column in events)
        score += _FOR_MISSING_ARRIVALS * triple[0].missing
        for (first_role, first), (second_role, second) in zip(events, events[1:], strict=False):
            if first.name in self._settled and second.name in self._settled:
                continue
            interval = self._interval(first, second)
            if interval is None or not self._in_order(interval, (first_role, first), (second_role, second)):
                return None
            score += _FOR_ROWS_OUT_OF_ORDER * interval.backwards
            length = {("arrival", "start"): "wait", ("start", "end"): "duration"}.get(
                (first_role, second_role)
            )
            if length and self._matches(first, second, length):
                score += _FOR_A_MATCHING_LENGTH
            elif self._displaces_a_length(second_role, second, triple):
                return None
        return score

    def _displaces_a_length(self, role: str, column: ColumnSample, triple: Triple) -> bool:
        """Whether only its values speak for an event, while a column is named as the length up to it."""
        length = {"start": "wait", "end": "duration"}[role]
        rivals = [
            other
            for other in self._lengths[length]
            if other not in triple
            and suggests(other.name, length) >= LIKELY
            and (is_usual(other.name, length) or names_a_time(other.name))
        ]
        return bool(rivals) and column.name not in self._settled and not suggests(column.name, role)

    def _for_name(self, role: str, column: ColumnSample) -> float:
        score = _FOR_EACH_EVENT + suggests(column.name, role) + _FOR_WHOLE_DAYS * (column.kind == DATE)
        if column.name in self._settled or suggests(column.name, role):
            return score + 0.1 * (role == "end")
        if role != "arrival" and (name_score(column) >= LIKELY or suggests(column.name, "left")):
            return -np.inf if role == "start" else _FOR_A_NAME_OF_ANOTHER_ROLE
        # Of two unnamed times, the later is sooner an end than a start.
        return score + _FOR_A_NAME_OF_ANOTHER_ROLE * bool(name_score(column)) + 0.1 * (role == "end")

    def _may_be_arrival(self, triple: Triple) -> bool:
        arrival, start, end = triple
        if arrival.name in self._settled or is_usual(arrival.name, "arrival"):
            return True
        if _named_as_length(arrival):
            return False
        if start is None and end is None:  # nothing to compare it with
            rising = (np.diff(arrival.values) >= 0).all() and (name_score(arrival) or not core(arrival.name))
            well_named = suggests(arrival.name, "arrival") > LIKELY
            only_an_end = suggests(arrival.name, "end") and not suggests(arrival.name, "arrival")
            return not only_an_end and bool(arrival.kind != NUMBER or rising or well_named)
        return True

    def _in_order(self, interval: Interval, *events: tuple[str, ColumnSample]) -> bool:
        usual = all(c.name in self._settled or is_usual(c.name, role) for role, c in events)
        named = all(c.name in self._settled or suggests(c.name, role) for role, c in events)
        if any(_named_as_length(column) and column.name not in self._settled for _, column in events):
            # "Service time" may be the clock time of service, but then it behaves like one.
            return (
                interval.follows
                and interval.backwards <= _MOST_BACKWARDS[False]
                and interval.rows >= _FEWEST_ROWS
            )
        if interval.rows < ENOUGH_ROWS and usual:
            return True
        if interval.backwards > _MOST_BACKWARDS[named and interval.follows or usual]:
            return False
        return (interval.follows and interval.rows >= _FEWEST_ROWS) or usual or (named and not interval.plain)

    def _matches_a_length(self, first: ColumnSample, second: ColumnSample, role: str) -> bool:
        interval = self._interval(first, second)
        others = (column for column in self._lengths[role] if column not in (first, second))
        return interval is not None and any(interval.unit_of(column) for column in others)


def _complete_twin(arrival: ColumnSample, others: list[ColumnSample]) -> ColumnSample:
    """A time of joining the queue may be missing for those who did not queue; another column may have all."""
    for other in others:
        interval = interval_between(arrival, other)
        if interval is None or interval.rows < ENOUGH_ROWS or other.missing >= arrival.missing / 10:
            continue
        if np.sum(np.abs(interval.lengths) <= interval.error / 5) >= _NEARLY_ALL * interval.rows:
            return other
    return arrival
