"""A file of the people to roster."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.model.timetable import WEEKDAYS
from queuecast.reading.schedules.dates import MAX_RANGE, read_dates
from queuecast.reading.schedules.rows import Rows, Source, listed, open_list
from queuecast.reading.tables.durations import parse_durations

MAX_PEOPLE = 1_000
USUAL_REST = 11.0  # hours between two shifts
_WEEK_HOURS = 168
_COLUMNS = {
    "name": ("name", "person", "employee", "agent", "full name", "employee name", "agent name", "staff"),
    "most": (
        "max hours",
        "maximum hours",
        "max hours a week",
        "max hours per week",
        "max weekly hours",
        "max",
    ),
    "least": (
        "min hours",
        "minimum hours",
        "min hours a week",
        "min hours per week",
        "min weekly hours",
        "min",
    ),
    "rest": ("rest", "rest hours", "min rest"),
    "off": ("days off", "day off", "off", "unavailable", "leave"),
    "skills": ("skills", "skill", "pool", "pools", "queues"),
    "prefers": ("prefers", "prefer", "preference", "preferences", "preferred shift", "preferred"),
}
_WEEKDAY = r"\b(?:mon|tue|wed|thu|fri|sat|sun)(?:s|nes|rs?|ur)?(?:days?)?\b\.?"
_THROUGH = r"\s*(?:\bto\b|\.\.|–|—|\s-\s)\s*"
_DATE = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}(?:[ t]00:00:00)?"


@dataclass(frozen=True)
class Contract:
    """The `least` and `most` hours a week, the hours of `rest`, and the days off. No `skills` means all."""

    least: float
    most: float
    rest: float
    weekdays_off: frozenset[int]
    dates_off: frozenset[int]
    skills: frozenset[str]


@dataclass(frozen=True)
class Person:
    name: str
    contract: Contract
    prefers: frozenset[str]


def read_people(source: Source, day_first: bool | None = None) -> tuple[list[Person], list[str]]:
    """The people, and what to tell the file's author. Skills and preferences are in lower case."""
    rows, found = open_list(source, _COLUMNS, ("name",), MAX_PEOPLE, day_first=day_first)
    names = rows.text(found["name"])
    rows.require(((names != "") & ~names.duplicated()).to_numpy(), found["name"], "a name of its own")
    least, most, rest = (
        _hours(rows, found.get(role), usual)
        for role, usual in (("least", 0.0), ("most", np.inf), ("rest", USUAL_REST))
    )
    rows.require(least <= most, found.get("most", ""), "no less than the minimum")
    off, skills, prefers = (
        rows.text(found[role]).str.lower().mask(rows.blank(found[role]), "")
        if role in found
        else names.str[:0]
        for role in ("off", "skills", "prefers")
    )
    weekdays, dates = _days_off(rows, found.get("off", ""), off)
    contracts = map(Contract, least, most, rest, weekdays, dates, map(frozenset, map(listed, skills)))
    return list(map(Person, names, contracts, map(frozenset, map(listed, prefers)))), rows.warnings


def _hours(rows: Rows, column: str | None, usual: float) -> np.ndarray:
    """From 37.5, 37:30 or 37.5 h."""
    if column is None:
        return np.full(len(rows.table.rows), usual)
    cells = rows.text(column).str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
    values, in_seconds = parse_durations(cells, rows.table.decimal)
    hours, blank = np.where(in_seconds, values / 3600, values), rows.blank(column)
    blank = blank & ~cells.str.startswith("#").to_numpy(bool)  # a spreadsheet's error must not lift a limit
    rows.require(((hours >= 0) & (hours <= _WEEK_HOURS)) | blank, column, f"from 0 to {_WEEK_HOURS} hours")
    return np.where(blank, usual, hours)


def _days_off(rows: Rows, column: str, cells: pd.Series) -> tuple[list[frozenset[int]], list[frozenset[int]]]:
    """Weekdays and dates, singly or as ranges such as "Mon-Wed" and "2025-03-03 to 2025-03-07"."""
    short, weekdays, ranges = [name[:3].lower() for name in WEEKDAYS], [], []
    for row, cell in enumerate(cells.str.replace(r"weekends?", "sat-sun", regex=True)):
        own: set[int] = set()
        for first, last in re.findall(run := rf"({_WEEKDAY})(?:(?:-|{_THROUGH})({_WEEKDAY}))?", cell):
            start, end = short.index(first[:3]), short.index((last or first)[:3])
            own |= {(start + step) % 7 for step in range((end - start) % 7 + 1)}
        weekdays.append(frozenset(own))
        others = re.sub(rf"(?<=\d)\s+(?={_DATE})|\band\b|&", ";", re.sub(run, ";", cell))
        pieces = [piece.strip(" /+") for piece in re.split(r"[;,|\n]", others)]
        ends = [re.split(_THROUGH, piece, maxsplit=1) for piece in pieces if piece]
        ranges += [(row, each[0], each[-1]) for each in ends]
    dates: list[set[int]] = [set() for _ in cells]
    if ranges:
        texts = pd.Series(
            [end for _, *ends in ranges for end in ends], np.repeat([each[0] for each in ranges], 2)
        )
        days = read_dates(rows, column, texts, "weekdays such as Sat, or dates")
        for row, (first, last) in zip(days.index[::2], days.to_numpy().reshape(-1, 2).tolist(), strict=True):
            if not 0 <= last - first < MAX_RANGE:
                rows.require(np.arange(len(cells)) != row, column, f"ranges of 1 to {MAX_RANGE} days")
            dates[row] |= set(range(first, last + 1))
    return weekdays, list(map(frozenset, dates))
