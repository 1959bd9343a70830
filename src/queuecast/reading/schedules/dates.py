"""What users say about dates: the holidays, and their own changes to the volumes."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.rows import Rows, Source, open_list
from queuecast.reading.tables.numbers import parse_numbers
from queuecast.reading.tables.times import DATE, EXCEL_EPOCH, STAMP, parse_times

MAX_ROWS = 10_000
MAX_RANGE = 366  # days in one row
_MOST_FACTOR = 20
_WIDELY_KEPT = 2 / 3  # of a country's regions
_COLUMNS = {
    "date": ("date", "from", "start", "start date", "first day", "holiday date", "day", "dates", "column 1"),
    "to": ("to", "until", "end", "end date", "last day"),
    "name": ("name", "holiday", "holiday name", "campaign", "event", "description", "reason", "column 2"),
}
_CHANGE = {"change": ("change", "uplift", "adjustment", "factor", "multiplier")}
_OPEN = {"open": ("open",), "closed": ("closed",)}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")

Dates: TypeAlias = Source | Iterable[Any]


@dataclass(frozen=True)
class Calendar:
    """By date, in days from 1970: the `holidays`' names, the `factors` on volumes, and what is `open`.

    `minor` names the national holidays that many of the country's regions do not keep.
    """

    holidays: dict[int, str] = field(default_factory=dict)
    open: dict[int, bool] = field(default_factory=dict)
    factors: dict[int, float] = field(default_factory=dict)
    minor: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def factors_on(self, dates: np.ndarray) -> np.ndarray:
        return np.array([self.factors.get(date, 1.0) for date in dates.tolist()])


def date_text(date: float) -> str:
    return str(np.datetime64(int(date), "D"))


def read_calendar(
    holidays: Dates | None, adjust: Dates | None, span: range, day_first: bool | None
) -> Calendar:
    """A country's holidays are looked up for the dates in `span`."""
    calendar = Calendar()
    if isinstance(holidays, str | os.PathLike) and not os.path.isfile(holidays):
        holidays = _country(os.fspath(holidays))
    if isinstance(holidays, Mapping) and hasattr(holidays, "get_list"):  # of the package `holidays`
        named = {date: holidays.get(date_text(date)) for date in span}
        calendar.holidays.update({date: name for date, name in named.items() if name})
        calendar.minor.update(_minor(holidays, int(date_text(span[-1])[:4])))
    elif holidays is not None:
        _add_holidays(calendar, holidays, day_first)
    if adjust is not None:
        _add_changes(calendar, adjust, day_first)
    return calendar


def _country(text: str) -> Mapping[Any, str] | str:
    """What looks like the name of a file is returned as it is."""
    if not (match := re.fullmatch(r"([A-Za-z]{2,3})(?:[-_](\w+))?", text.strip())):
        return text
    import holidays  # slow to import

    try:
        return holidays.country_holidays(match[1].upper(), subdiv=match[2] and match[2].upper())
    except NotImplementedError:
        raise QueuecastError(
            f"{text!r} is neither a file nor a known country or region: give a code such as US, DE-BY or "
            "GB-ENG, or a file of dates"
        ) from None


def _minor(national: Any, year: int) -> set[str]:
    country, regions = type(national), getattr(national, "subdivisions", ())
    if national.subdiv or not getattr(national, "country", None):
        return set()
    names = [set(country(subdiv=region, years=year).values()) for region in regions]
    keeping = {name: sum(name in own for own in names) for name in country(years=year).values()}
    return {name for name, count in keeping.items() if count < _WIDELY_KEPT * len(regions)}


def _add_holidays(calendar: Calendar, source: Dates, day_first: bool | None) -> None:
    rows, found, ranges = _dated_rows(source, "name", _OPEN, day_first)
    names = rows.text(found["name"]) if "name" in found else [""] * len(ranges)
    for dates, name in zip(ranges, names, strict=True):
        calendar.holidays.update(dict.fromkeys(dates, name))
    for role in _OPEN.keys() & found.keys():
        said = rows.text(found[role]).str.lower()
        rows.require(said.isin([*_YES, *_NO, ""]).to_numpy(), found[role], "yes, no or empty")
        for dates, word in zip(ranges, said, strict=True):
            calendar.open.update(dict.fromkeys(dates if word else (), (word in _YES) == (role == "open")))
    calendar.warnings.extend(rows.warnings)


def _add_changes(calendar: Calendar, source: Dates, day_first: bool | None) -> None:
    rows, found, ranges = _dated_rows(source, "change", _CHANGE, day_first)
    if (column := found.get("change")) is None:
        raise QueuecastError(f"{rows.table.name} needs a column 'change'; it has {rows.table.listing()}")
    cells = rows.text(column).str.lower().str.replace("−", "-").replace("closed", "-100%")
    values = parse_numbers(cells.str.strip("+%x× \u00a0\u202f"), rows.table.decimal)
    percent = cells.str.endswith("%").to_numpy(bool) | ("%" in column)
    # A spreadsheet stores +20% as 0.2, so a plain number is a factor only where it is said to be one.
    is_factor = cells.str.contains("[x×]").to_numpy(bool) | bool(re.search("(?i)factor|multi", column))
    values = values / np.where(percent, 100, 1)
    factors = np.where(is_factor, values, 1 + values)
    clear = (percent | is_factor | (values < 1)) & (factors >= 0) & (factors <= _MOST_FACTOR)
    rows.require(clear, column, f"such as +20%, -10%, x1.2 or closed, and at most x{_MOST_FACTOR}")
    for dates, factor in zip(ranges, factors.tolist(), strict=True):
        calendar.factors.update({date: factor * calendar.factors.get(date, 1.0) for date in dates})
    calendar.warnings.extend(rows.warnings)


def _dated_rows(
    source: Any, value: str, more: Mapping[str, tuple[str, ...]], day_first: bool | None
) -> tuple[Rows, dict[str, str], list[range]]:
    """The rows, their columns by role, and each one's dates. A mapping gives the column `value` by date."""
    if isinstance(source, Mapping):
        source = pd.DataFrame({"date": map(str, source), value: map(str, source.values())})
    elif isinstance(source, Iterable) and not isinstance(source, str | pd.DataFrame):
        source = pd.DataFrame({"date": map(str, source)})
    rows, found = open_list(source, {**_COLUMNS, **more}, ("date",), MAX_ROWS, day_first=day_first)
    firsts = lasts = read_dates(rows, found["date"], rows.text(found["date"]))
    if "to" in found:
        lasts = read_dates(rows, found["to"], rows.text(found["to"])[~rows.blank(found["to"])])
        lasts = lasts.reindex(firsts.index).fillna(firsts).astype(int)
        within = (lasts - firsts).between(0, MAX_RANGE - 1).to_numpy()
        rows.require(within, found["to"], f"from the first day to {MAX_RANGE - 1} days after it")
    return rows, found, [range(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def read_dates(rows: Rows, column: str, cells: pd.Series, what: str = "a date") -> pd.Series:
    """Days from 1970 for `cells`, which come from the `column` and are indexed by their rows."""

    def require(good: np.ndarray, what: str) -> None:
        rows.require(~np.isin(np.arange(len(rows.table.rows)), cells.index[~good]), column, what)

    texts = cells.reset_index(drop=True)
    serial = texts.str.fullmatch(r"[3-5]\d{4}(?:[.,]0+)?")  # a spreadsheet's days, from 1982 to 2064
    texts = texts.mask(serial, texts[serial].map(lambda text: date_text(int(text[:5]) + EXCEL_EPOCH // DAY)))
    times = parse_times(texts, rows.table.decimal, dates=True)
    both = times.seconds, times.seconds if times.month_first is None else times.month_first
    both = both if rows.day_first is None else (both[not rows.day_first],) * 2
    best, other = sorted(both, key=lambda reading: np.isnan(reading).sum())
    require(np.isin(times.kind, (DATE, STAMP)) & ~np.isnan(best), f"{what} such as 2025-12-25")
    if not np.isnan(other).any():
        require(best == other, "written as 2025-12-25, or given with --day-first or --month-first")
    return pd.Series(best // DAY, cells.index).astype(int)
