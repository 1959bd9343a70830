"""A file of shift types."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.schedules.clock_changes import ClockChange
from queuecast.reading.schedules.rows import Rows, Source, open_list
from queuecast.reading.tables.names import words
from queuecast.reading.tables.numbers import parse_numbers
from queuecast.reading.tables.times import CLOCK, DAY, NUMBER, STAMP, parse_times

MAX_SHIFTS = 2_000
_MOST_PEOPLE = 10**6
_MOST_COST = 1e12
_BEGINS, _ENDS = ("start", "from", "begin", "starts"), ("end", "to", "until", "finish", "ends")
_NAMES = {
    "name": ("name", "shift", "shift name", "shift type", "type", "code"),
    "start": (*_BEGINS, "start time", "shift start"),
    "end": (*_ENDS, "end time", "shift end"),
    "cost": ("cost", "shift cost", "cost per shift", "price", "pay"),
    "min": ("min", "minimum", "min count", "min agents", "min staff", "at least"),
    "max": ("max", "maximum", "max count", "max agents", "max staff", "at most", "limit"),
}
_PAUSE = {"break", "lunch", "meal", "pause", "rest"}


@dataclass(frozen=True)
class Shift:
    """`start` is in seconds after midnight, and `length` and the `breaks` count from it by the clock.

    `extra` is the seconds of work that a change of the clocks adds, or takes away.
    """

    name: str
    start: float
    length: float
    breaks: tuple[tuple[float, float], ...]
    cost: float
    least: int
    most: int | None
    extra: float = 0.0
    pool: str | None = None

    @property
    def hours(self) -> float:
        """At work, without the breaks."""
        return (self.length + self.extra - sum(end - start for start, end in self.breaks)) / 3600

    def across(self, changes: Sequence[ClockChange], midnight: float, cycle: float | None) -> "Shift":
        """The shift as worked on the day that begins at `midnight`, and paid for its real hours."""
        extra = 0.0
        for change in changes:
            time = change.local - midnight
            if change.jump > 0:
                extra -= self.working(time + np.arange(change.jump), cycle).sum()
            elif self.working(np.array(time - 1), cycle):
                extra -= change.jump
        return (
            replace(self, extra=extra, cost=float(self.cost * (1 + extra / 3600 / self.hours)))
            if extra
            else self
        )

    def working(self, times: np.ndarray, cycle: float | None) -> np.ndarray:
        """Whether it is at work so many seconds after its day's midnight, if it repeats every `cycle`."""
        since_start = (times - self.start) % cycle if cycle else times - self.start
        at_work = (since_start >= 0) & (since_start < self.length)
        for start, end in self.breaks:
            at_work &= (since_start < start) | (since_start >= end)
        return at_work


def read_shifts(source: Source) -> tuple[list[Shift], list[str]]:
    """The shifts, and what to tell the file's author."""
    rows, found = open_list(
        source, _NAMES, ("name", "start", "end"), MAX_SHIFTS, None, lambda rows: sum(_break_columns(rows), ())
    )
    names = rows.text(found["name"])
    rows.require(((names != "") & ~names.duplicated()).to_numpy(), found["name"], "a name of its own")
    starts = _clocks(rows, found["start"], required=True)
    lengths = (_clocks(rows, found["end"], required=True) - starts) % DAY
    whole_day = rows.text(found["end"]).str.startswith("24").to_numpy(bool)
    rows.require((lengths > 0) | whole_day, found["end"], "another time than the start")
    lengths[lengths == 0] = DAY
    breaks = _breaks(rows, _break_columns(rows), starts, lengths)
    costs = _costs(rows, found.get("cost"))
    least, most = (_limits(rows, found.get(role)) for role in ("min", "max"))
    if "max" in found:
        rows.require(~(most < least), found["max"], "no less than the minimum")
    shifts = []
    for row, name in enumerate(names):
        hours = (lengths[row] - sum(end - start for start, end in breaks[row])) / 3600
        cost = hours if np.isnan(costs[row]) else costs[row]
        limits = int(np.nan_to_num(least[row])), None if np.isnan(most[row]) else int(most[row])
        shifts.append(Shift(name, starts[row], lengths[row], breaks[row], float(cost), *limits))
    if len(long := np.flatnonzero(lengths > 0.6 * DAY)):
        rows.warnings.append(
            f"{rows.lines(long)}: a shift lasts over 14 hours. Is its end on a 24-hour clock?"
        )
    return shifts, rows.warnings


def _clocks(rows: Rows, column: str, required: bool) -> np.ndarray:
    """Seconds after midnight, from 09:30, 9:30 pm, 9.5, 930, or a spreadsheet's fraction of a day."""
    times = parse_times(rows.table.frame[column], rows.table.decimal)
    numbers = np.where(times.kind == NUMBER, times.seconds, np.nan)
    with np.errstate(invalid="ignore"):
        if (numbers > 24).any():
            hours = np.where(numbers % 100 < 60, numbers // 100 + numbers % 100 / 60, np.nan)
        elif rows.text(column).str.fullmatch(r"\d\d?[.,][0-5]\d").any() and not (numbers % 0.25 == 0).all():
            hours = numbers // 1 + numbers % 1 * 100 / 60  # 9.30
        else:
            hours = numbers * 24 if (numbers > 0).any() and not (numbers >= 1).any() else numbers
        seconds = np.where((hours >= 0) & (hours <= 24), 3600 * hours, np.nan)
    seconds = np.where(np.isin(times.kind, (CLOCK, STAMP)), times.seconds, seconds)
    rows.require(~np.isnan(seconds) | (rows.blank(column) & (not required)), column, "a time such as 09:30")
    return np.asarray(np.rint(seconds) % DAY)


def _break_columns(rows: Rows) -> list[tuple[str, str]]:
    """Pairs such as "break start" and "break end", or "Lunch 2 from" and "Lunch 2 to"."""
    sides: dict[tuple[str, ...], dict[bool, str]] = {}
    for column in rows.table.frame.columns:
        said = words(re.sub(r"(?i)(start|end)", r" \1 ", column))
        if _PAUSE & set(said):
            rest = tuple(word for word in said if word not in (*_BEGINS, *_ENDS, "time"))
            sides.setdefault(rest, {})[bool(set(said) & set(_ENDS))] = column
    for pair in sides.values():
        if len(pair) < 2:
            raise QueuecastError(
                f"{rows.table.name} has the column {next(iter(pair.values()))!r}, but a break needs two: "
                "'break start' and 'break end'"
            )
    return [(pair[False], pair[True]) for pair in sides.values()]


def _breaks(
    rows: Rows, pairs: list[tuple[str, str]], starts: np.ndarray, lengths: np.ndarray
) -> list[tuple[tuple[float, float], ...]]:
    breaks: list[tuple[tuple[float, float], ...]] = [() for _ in starts]
    for first, last in pairs:
        begins, ends = ((_clocks(rows, column, required=False) - starts) % DAY for column in (first, last))
        none = np.isnan(begins) & np.isnan(ends) | (begins == ends)
        rows.require(none | (begins < lengths), first, "a time within the shift")
        within = (ends > begins) & (ends <= lengths) & (ends - begins < lengths)
        rows.require(none | within, last, "a time after the break's start and within the shift")
        clear = [all(ends[row] <= a or b <= begins[row] for a, b in own) for row, own in enumerate(breaks)]
        rows.require(none | np.array(clear), first, "outside the shift's other breaks")
        for row in np.flatnonzero(~none):
            breaks[row] = tuple(sorted([*breaks[row], (float(begins[row]), float(ends[row]))]))
    return breaks


def _costs(rows: Rows, column: str | None) -> np.ndarray:
    if column is None:
        return np.full(len(rows.table.rows), np.nan)
    amounts: pd.Series = rows.text(column).str.replace(r"^[$€£¥₹]\s*|\s*[$€£¥₹]$", "", regex=True)
    costs, blank = parse_numbers(amounts, rows.table.decimal), rows.blank(column)
    rows.require(((costs >= 0) & (costs <= _MOST_COST)) | blank, column, f"a number from 0 to {_MOST_COST:g}")
    if blank.any() and not blank.all():
        rows.warnings.append(
            f"{rows.lines(np.flatnonzero(blank))}: a shift without a cost costs its hours. If the other "
            "costs are money, fill it in."
        )
    return costs


def _limits(rows: Rows, column: str | None) -> np.ndarray:
    if column is None:
        return np.full(len(rows.table.rows), np.nan)
    counts = rows.table.numbers(column)
    whole = (counts >= 0) & (counts <= _MOST_PEOPLE) & (np.nan_to_num(counts) % 1 == 0)
    rows.require(whole | rows.blank(column), column, f"a whole number from 0 to {_MOST_PEOPLE:,}, or empty")
    return counts
