"""From a log, as `analyze` reads it, to jobs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.logs.log import IN_SERVICE, Log
from queuecast.reading.logs.reader import read_log
from queuecast.reading.tables.numbers import parse_numbers, text_cells
from queuecast.reading.tables.reader import Source
from queuecast.service_times.jobs import Jobs

MAX_COVARIATES = 100
_COARSE_TICKS = 20  # with a median duration of fewer ticks, a duration of zero is a short job, not a fault
_MISSING = ("na", "n/a", "#n/a", "nan", "null")


@dataclass(frozen=True)
class Reading:
    """`jobs` are in order of arrival, and job i is entry `order[i]` of the log."""

    log: Log
    jobs: Jobs
    order: np.ndarray
    warnings: list[str]


def read_jobs(
    source: Source,
    arrival: str,
    end: str | None,
    covariates: Sequence[str],
    *,
    date: str | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    drop_open: bool = False,
    duration: str | None = None,
) -> Reading:
    """The jobs to learn from. Each lasts from arrival to `end`, any wait included, or for `duration`."""
    if (end is None) == (duration is None):
        raise QueuecastError(
            "name either the column of ends with --end, or that of durations with --duration"
        )
    if len(covariates) > MAX_COVARIATES:
        raise QueuecastError(f"at most {MAX_COVARIATES} covariates are allowed, not {len(covariates)}")
    columns = {"arrival": arrival, "start": arrival, "end": end, "duration": duration, "date": date}
    log = read_log(source, columns, sheet=sheet, day_first=day_first, unit=unit, keep=covariates)
    role = "end" if duration is None else "duration"
    if (column := log.columns[role]) in (log.columns["arrival"], *log.kept):
        raise QueuecastError(f"the {role} column {column!r} cannot also be the arrival column or a covariate")
    lengths = _durations(log)
    instant, is_open = log.used & (lengths <= 0), log.reason == IN_SERVICE
    wanted = (log.used & ~instant) | (is_open & (not drop_open))
    left_out = {name: rows for name, rows in log.set_aside().items() if name != "blank"}
    if not drop_open:
        left_out.pop("still_in_service", None)
    if instant.any():
        left_out["no_duration"] = {"rows": int(instant.sum()), "first_line": int(log.lines[instant][0])}
    warnings = log.warnings + [
        f"Left out {rows['rows']:,} row(s): {name.replace('_', ' ').replace('start', 'arrival')} "
        f"(first on line {rows['first_line']})."
        for name, rows in left_out.items()
    ]
    if is_open.any() and not drop_open:
        warnings.append(
            f"{is_open.sum():,} row(s) have no end and count as still open at the log's last event. "
            "If their ends are merely missing, leave them out with --drop-open."
        )
    return _reading(log, log.arrival, lengths, wanted, warnings)


def read_arrivals(
    source: Source,
    arrival: str,
    covariates: Sequence[str],
    *,
    date: str | None,
    sheet: str | None,
    day_first: bool | None,
    unit: str | None,
) -> Reading:
    """Every row of a log, whatever its end column holds."""
    columns = {"arrival": arrival, "start": arrival, "end": arrival, "date": date}
    log = read_log(source, columns, sheet=sheet, day_first=day_first, unit=unit, keep=covariates)
    unknown, warnings = np.isnan(log.arrival), list(log.warnings)
    if unknown.all():
        raise QueuecastError(f"{log.name} has no rows with an arrival time in {arrival!r}")
    if unknown.any():
        warnings.append(
            f"{unknown.sum():,} row(s) have no readable arrival time (first on line {log.lines[unknown][0]}) "
            "and were given that of a neighbouring row."
        )
    times = pd.Series(log.arrival).ffill().bfill().to_numpy()
    return _reading(log, times, np.full(len(times), np.nan), np.ones(len(times), bool), warnings)


def _durations(log: Log) -> np.ndarray:
    """End minus arrival. Where the clock is too coarse for short jobs, zero means half a tick."""
    duration = np.where(log.used, log.end - log.arrival, np.nan)
    if log.style != "numbers":
        duration = duration.round(6)  # seconds since 1970 carry no more digits
    if log.used.any() and np.median(duration[log.used]) < _COARSE_TICKS * log.tick and (duration > 0).any():
        duration[duration == 0] = log.tick / 2
    return duration


def _reading(
    log: Log, arrival: np.ndarray, duration: np.ndarray, wanted: np.ndarray, warnings: list[str]
) -> Reading:
    order = np.flatnonzero(wanted)[np.argsort(arrival[wanted], kind="stable")]
    unit = log.unit or 1.0
    covariates = pd.DataFrame({name: _text(cells) for name, cells in log.kept.items()}, index=log.kept.index)
    jobs = Jobs(arrival * unit, duration * unit, covariates, log.last_time * unit, log.style == "dates")
    return Reading(log, jobs[order], order, warnings)


def _text(cells: pd.Series) -> pd.Series:
    """One spelling for each value, however a file was saved: 7, 07 and 7,0 agree, as do TRUE and True."""
    text = text_cells(cells).str.lower()
    numbers = pd.Series(parse_numbers(text), index=cells.index)
    return text_cells(numbers).where(numbers.notna(), text.mask(text.isin(_MISSING), ""))
