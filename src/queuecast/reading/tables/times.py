"""Timestamps, dates, clock times and plain numbers, in the ways people and programs write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from queuecast.model.timetable import DAY
from queuecast.reading.tables.numbers import as_text, parse_numbers
from queuecast.reading.tables.shapes import MISSING, Shape, shapes

EMPTY, NUMBER, CLOCK, DATE, STAMP, UNREADABLE = range(6)
EXCEL_EPOCH = -25_569 * DAY  # 30 December 1899

_MONTHS = [
    "jan|ene|gen", "feb|fxv|fev", "mar|mxr|mrz|mrt", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|ao|ago|agu", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dxc|dic|des",
]  # fmt: skip
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_ORDINAL = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<day>00?)(?P<mark>[-/.]) ?(?P<month>00?)[-/.] ?(?P<year>0000|00)",
    rf"{_ORDINAL}[-/. ]*{_NAME}[-/, ]*(?P<year>0000|00)",
    rf"{_NAME}[-/ ]+{_ORDINAL}[-/, ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_SECOND = r"(?P<second>00?(?:[.,]0+)?)"
_HALF = r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
_CLOCK = rf"(?P<hour>00?)(?:[:.h](?P<minute>00?)(?:[:.]{_SECOND})?|(?= ?[ap]\.? ?m)){_HALF}"
_PACKED = r"(?P<hour>00)(?P<minute>00)(?P<second>00(?:[.,]0+)?)?"
_PACKED_DATE = r"(?P<year>0000)(?P<month>00)(?P<day>00)"
_ZONE = (
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<east>00?):?(?P<east_minutes>00)?)?(?: ?[\[(].*| [a-z]+)?"
)
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?!00?\.0+(?:e[-+]?0+)?$){_CLOCK}{_ZONE}",
        *(rf"{_WEEKDAY}{date}(?:(?:[t_:]|,? +(?:at |- )?){_CLOCK}{_ZONE})?" for date in _DATES),
        rf"{_PACKED_DATE}[t_ ]{_PACKED}{_ZONE}",
        rf"{_PACKED_DATE}[t_ ]{_CLOCK}{_ZONE}",
        rf"{_WEEKDAY}{_NAME} +{_ORDINAL} {_CLOCK}{_ZONE} (?P<year>0000)",
        rf"{_CLOCK},? {_DATES[1]}",
    )
]
_NUMERIC = re.compile(r"[-+]?[0.,' ]*0[.,]?(?:e[-+]?0+)?")


@dataclass(frozen=True)
class Times:
    """One entry per cell. `kind` says what `seconds` holds, and it is NaN where there is nothing to hold.

    A NUMBER is as written, a CLOCK counts from midnight, and a DATE or STAMP from 1970 on the clock that
    wrote it; `offset` is that clock's lead on UTC (NaN if not stated, None if no cell states one). `seconds`
    reads 01/02/2024 day first and `month_first` the other way; it is None if no cell has such a form.
    """

    seconds: np.ndarray
    kind: np.ndarray
    offset: np.ndarray | None = None
    month_first: np.ndarray | None = None

    @property
    def usual_kind(self) -> int:
        """The commonest readable kind; failing that UNREADABLE, or EMPTY if no cell holds anything."""
        counts = [np.count_nonzero(self.kind == kind) for kind in range(UNREADABLE + 1)]
        if any(counts[NUMBER:UNREADABLE]):
            return NUMBER + int(np.argmax(counts[NUMBER:UNREADABLE]))
        return UNREADABLE if counts[UNREADABLE] else EMPTY


def join_times(parts: Sequence[Times]) -> Times:
    offset = month_first = None
    if any(part.offset is not None for part in parts):
        unknown = [np.full(len(p.kind), np.nan, np.float32) if p.offset is None else p.offset for p in parts]
        offset = np.concatenate(unknown)
    if any(part.month_first is not None for part in parts):
        month_first = np.concatenate([p.seconds if p.month_first is None else p.month_first for p in parts])
    seconds, kind = np.concatenate([p.seconds for p in parts]), np.concatenate([p.kind for p in parts])
    return Times(seconds, kind, offset, month_first)


def civil_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970, NaN for a date that does not exist. Two-digit years run from 1969 to 2068."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    first = ((year - 1970) * 12 + month - 1).astype(np.int64)
    low = first.min(initial=0)
    starts = np.arange(low, first.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").astype(float)
    days = starts[first - low] + day - 1
    return np.where(
        (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[first - low + 1]), days, np.nan
    )


def parse_times(cells: pd.Series, decimal: str = ".", dates: bool = False) -> Times:
    """Parse a column. 12.03.15 is a clock time unless `dates`.

    Fillers for "did not happen" are EMPTY: NULL and its like, a date of zeros, and the years 1 and 9999.
    """
    if cells.dtype.kind in "Mmiuf":
        return _from_typed(cells)
    count = len(cells)
    seconds, kind = np.full(count, np.nan), np.full(count, UNREADABLE, np.uint8)
    offset = np.full(count, np.nan, np.float32)
    swapped: list[tuple[np.ndarray, np.ndarray]] = []
    for shape in shapes(as_text(cells)):
        rows = shape.rows
        if shape.text in MISSING:
            kind[rows] = EMPTY
        elif match := _form(shape.text, dates):
            seconds[rows], kind[rows], other = _read(shape, match)
            offset[rows] = _offset(shape, match)
            swapped += [] if other is None else [(rows, other)]
        elif _NUMERIC.fullmatch(shape.text):
            kind[rows] = NUMBER
    numeric = kind == NUMBER
    if numeric.any():
        seconds[numeric] = parse_numbers(cells if numeric.all() else cells[numeric], decimal)
        kind[numeric & np.isnan(seconds)] = UNREADABLE
    month_first = None
    for rows, other in swapped:
        month_first = seconds.copy() if month_first is None else month_first
        month_first[rows] = other
    return Times(seconds, kind, None if np.isnan(offset).all() else offset, month_first)


def _from_typed(cells: pd.Series) -> Times:
    offset = None
    if cells.dtype.kind == "M":
        stamps = pd.Series(pd.DatetimeIndex(cells))
        seconds, kind = (stamps.dt.tz_localize(None) - pd.Timestamp(0).as_unit("s")).dt.total_seconds(), STAMP
        if stamps.dt.tz is not None:
            lead = stamps.dt.tz_localize(None) - stamps.dt.tz_convert(None)
            offset = lead.dt.total_seconds().to_numpy(np.float32)
        if not (seconds % DAY > 0).any():
            kind = DATE
    elif cells.dtype.kind == "m":
        seconds, kind = cells.dt.total_seconds(), CLOCK
    else:
        seconds, kind = cells, NUMBER
    values = parse_numbers(seconds)
    return Times(values, np.where(np.isnan(values), EMPTY, kind).astype(np.uint8), offset)


@lru_cache(maxsize=4096)
def _form(shape: str, dates: bool) -> re.Match[str] | None:
    if "0" not in shape:
        return None
    forms = [*_FORMS[1:], _FORMS[0]] if dates else _FORMS
    return next((match for form in forms if (match := form.fullmatch(shape))), None)


def _read(shape: Shape, match: re.Match[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Seconds, kinds, and the month-first seconds if the shape allows that reading."""
    found = {name: text for name, text in match.groupdict().items() if text}

    def field(name: str) -> np.ndarray:
        return shape.digits(match.span(name) if name in found else (0, 0))

    hour, minute, second = field("hour"), field("minute"), field("second")
    valid = (
        (minute < 60) & (second < 61) & (hour <= (12 if "half" in found else 24 if "year" in found else 99))
    )
    if "half" in found:
        hour = hour % 12 + 12 * (found["half"] == "p")
    clock = np.where(valid, 3600 * hour + 60 * minute + second, np.nan)
    if "year" not in found:
        return clock, np.where(valid, CLOCK, UNREADABLE), None
    year, month, day = field("year"), field("month"), field("day")
    if "name" in found:
        month += next((i for i, names in enumerate(_MONTHS, 1) if re.match(names, found["name"])), 0)
    filler = ((day == 0) & (year == 0)) | (year == 9999) | ((year < 100) & (len(found["year"]) == 4))
    clock[filler] = np.nan
    if "mark" in found and len(found["year"]) == 2:
        year, day = np.where(day > 31, day, year), np.where(day > 31, year, day)  # 99-02-01
    seconds, other = civil_days(year, month, day) * DAY + clock, None
    readable = ~np.isnan(seconds)
    if "mark" in found:
        other = civil_days(year, day, month) * DAY + clock
        readable |= ~np.isnan(other)
    return (
        seconds,
        np.select([filler, readable], [EMPTY, STAMP if "hour" in found else DATE], UNREADABLE),
        other,
    )


def _offset(shape: Shape, match: re.Match[str]) -> np.ndarray | float:
    found = match.groupdict()
    if found.get("sign"):
        east = 3600 * shape.digits(match.span("east")) + 60 * shape.digits(match.span("east_minutes"))
        return east if found["sign"] == "+" else -east
    return 3600 * _ZONES.get(found.get("zone") or "", np.nan)
