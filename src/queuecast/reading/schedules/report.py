"""The figures of an interval report, by row: volumes, handling times, and what the centre achieved."""

from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.columns import PeriodColumns
from queuecast.reading.schedules.rows import Rows
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.names import unit_in_name, words
from queuecast.reading.tables.numbers import parse_numbers
from queuecast.units import unit_seconds

HANDLING_ROLES = ("handling", "talk", "hold", "wrap")
_FEWEST_SECONDS = 30  # a typical handling time below this number is not in seconds
_MOST_SECONDS = 20_000
_DAY_FRACTION = 0.05  # and below this it is a spreadsheet's fraction of a day
_FEW_CALLS = 5  # next to so quiet an interval, a blank means no calls
_LONGEST_HOLE = 2  # more blank intervals in a row are a closure


@dataclass(frozen=True)
class Reported:
    """What a report says was achieved, by period; NaN where it does not say.

    `within` is the service level's time in seconds, if its header names one.
    """

    staff: np.ndarray
    service_level: np.ndarray
    p_abandon: np.ndarray
    within: float | None

    def taken(self, rows: np.ndarray, known: np.ndarray) -> "Reported":
        figures = (self.staff, self.service_level, self.p_abandon)
        staff, level, gone = (np.where(known, values[rows], np.nan) for values in figures)
        return Reported(staff, level, gone, self.within)


def read_volumes(rows: Rows, columns: PeriodColumns) -> np.ndarray:
    """The calls offered; NaN where a report leaves them blank."""
    if column := columns.get("arrivals"):
        return _counts(rows, column, columns.report)
    answered, abandoned = columns.roles["answered"], columns.get("abandoned")
    if abandoned is None:
        rows.warnings.append(
            f"{rows.table.name} counts only answered calls ({answered!r}), so the volumes lack any that "
            "were abandoned."
        )
        return _counts(rows, answered, True)
    return _counts(rows, answered, True) + np.nan_to_num(_counts(rows, abandoned, True))


def fill_volumes(rows: Rows, volumes: np.ndarray, order: np.ndarray) -> np.ndarray:
    """A blank means no calls, unless it is a short hole between busy intervals: nobody would be planned."""
    values, places = volumes[order], np.arange(len(order))
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise QueuecastError(f"{rows.table.name} has no volume in any row")
    following = np.searchsorted(known, places).clip(max=len(known) - 1)
    before, after = known[(following - 1).clip(min=0)], known[following]
    between = (before < places) & (places < after) & (after - before <= _LONGEST_HOLE + 1)
    hole = between & (np.minimum(values[before], values[after]) >= _FEW_CALLS)
    for blanks, reading in ((hole, "from the intervals around it"), (np.isnan(values) & ~hole, "as 0")):
        if blanks.any():
            rows.warnings.append(f"{rows.lines(order[blanks])}: a blank volume was taken {reading}.")
    filled = np.where(hole, np.interp(places, known, values[known]), np.nan_to_num(values))
    return filled[order.argsort()]


def read_handling(rows: Rows, columns: PeriodColumns, volumes: np.ndarray, unit: str | None) -> np.ndarray:
    """The mean handling time in seconds; NaN where there is none. `unit` is the one that the user named."""
    names, answered = columns.having(*HANDLING_ROLES), columns.get("answered")
    calls = volumes if answered is None else _counts(rows, answered, True)
    parts = [_mean_times(rows, name, calls) for name in names]
    plain = sum(np.nan_to_num(np.where(in_seconds, 0, values)) for values, in_seconds in parts)
    scale = _plain_unit(rows, names[0], np.asarray(plain), unit)
    seconds = [np.where(in_seconds, values, values * scale) for values, in_seconds in parts]
    total = seconds[0] + np.nansum(seconds[1:], axis=0)
    return np.where(total > 0, total, np.nan)


def fill_handling(rows: Rows, handling: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    known = (handling > 0) & (volumes > 0)
    if not known.any():
        raise QueuecastError(f"{rows.table.name} has no handling time in any row with calls: add --service")
    mean = float(np.average(handling[known], weights=volumes[known]))
    if len(lacking := np.flatnonzero(~known & (volumes > 0))):
        rows.warnings.append(
            f"{rows.lines(lacking)}: calls without a handling time were given the mean, {mean:,.0f} s."
        )
    return np.where(known, handling, mean)


def read_reported(rows: Rows, columns: PeriodColumns, volumes: np.ndarray) -> Reported:
    nothing = np.full(len(volumes), np.nan)
    staff, level, gone = (columns.get(role) for role in ("servers", "service level", "abandoned"))
    if gone:
        p_abandon = np.minimum(_counts(rows, gone, True) / np.where(volumes > 0, volumes, np.nan), 1)
    else:
        p_abandon = _shares(rows, rate) if (rate := columns.get("abandon rate")) else nothing
    times = [float(word) for word in words(level or "") if word.isdecimal()]
    return Reported(
        rows.table.numbers(staff) if staff else nothing,
        _shares(rows, level) if level else nothing,
        p_abandon,
        times[-1] * (unit_in_name(level) or 1) if level and times else None,
    )


def _counts(rows: Rows, column: str, blanks: bool) -> np.ndarray:
    values = rows.table.numbers(column)
    rows.require((values >= 0) | (blanks & rows.blank(column)), column, "a number of at least 0")
    return values


def _shares(rows: Rows, column: str) -> np.ndarray:
    """0.8, 80 and 80% are one share. Plain numbers are percentages if any is above 1."""
    cells = rows.text(column)
    marked = np.asarray(cells.str.endswith("%"), bool)
    values = parse_numbers(cells.str.rstrip("% \u00a0\u202f"), rows.table.decimal)
    rows.require(((values >= 0) & (values <= 100)) | rows.blank(column), column, "a share from 0 to 100%")
    percentages = (values[~marked] > 1).any()
    return values / np.where(marked | percentages, 100, 1)


def _mean_times(rows: Rows, column: str, calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The column for one call, and which of its cells are known to be in seconds."""
    values, in_seconds = parse_durations(rows.table.frame[column], rows.table.decimal)
    rows.require((values >= 0) | rows.blank(column), column, "a length of time, such as 280 or 0:04:40")
    if unit := unit_in_name(column):
        values, in_seconds = np.where(in_seconds, values, values * unit), np.ones(len(values), bool)
    if _is_total(column, values, calls):
        rows.warnings.append(f"{column!r} is a total for each interval, so it was divided by the calls.")
        values = values / np.where(calls > 0, calls, np.nan)
    return values, in_seconds


def _is_total(column: str, values: np.ndarray, calls: np.ndarray) -> bool:
    """Unless the header says "average", a total shows by growing in step with the calls."""
    said, known = set(words(column)), (values > 0) & (calls > 0)
    if said & {"avg", "average", "mean", "aht", "att", "cct"} or not known.any():
        return False
    times, counts = np.log(values[known]), np.log(calls[known])
    if known.sum() >= 4 and counts.std() > 0.15:
        return bool((times - counts).std() < 0.7 * times.std())
    return bool(said & {"total", "tot", "sum"})


def _plain_unit(rows: Rows, column: str, plain: np.ndarray, unit: str | None) -> float:
    """The seconds in a handling time of 1: contact centres count seconds, unless that is not credible."""
    typical = float(np.median(plain[plain > 0])) if (plain > 0).any() else _FEWEST_SECONDS
    advice = f"put the unit in its header, as in '{column} (s)'"
    if typical > _MOST_SECONDS:
        raise QueuecastError(f"{rows.table.name}: {column!r} is typically {typical:,.0f}; {advice}")
    if typical >= _FEWEST_SECONDS:
        return 1.0
    if typical < _DAY_FRACTION and unit is None:
        seconds, name = DAY, "fractions of a day"
    else:
        seconds, name = unit_seconds(unit or "min"), unit or "minutes"
    rows.warnings.append(f"{column!r} is typically {typical:.3g}, and was read in {name}; if not, {advice}.")
    return seconds
