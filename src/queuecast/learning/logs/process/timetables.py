"""A log's arrivals and servers as the timetables of a model file, which repeat every day or every week."""

import numpy as np

from queuecast.learning.logs.process.hours import DAY_SLOTS
from queuecast.learning.logs.process.stations import StationFit
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.weekdays import weekday_of
from queuecast.model.timetable import DAY, WEEK, clock_text

_HOURS = 24


def arrival_timetable(cases: LogTraffic, wanted: np.ndarray, weekly: bool) -> dict[str, str]:
    """The rate of the `wanted` cases in each hour. A daily timetable is of the days that had any arrival."""
    hours = _hours(cases, cases.arrival)
    observed = np.arange(hours[0], hours[-1] + 1)
    if len(cases.sessions) > 1:  # the hours before the first opening and after the last closing count too
        observed = np.arange(hours[0] - hours[0] % _HOURS, hours[-1] - hours[-1] % _HOURS + _HOURS)
    if not weekly:
        observed = observed[np.isin(observed // _HOURS, hours // _HOURS)]
    rates = _totals(hours[wanted], weekly) / np.maximum(_totals(observed, weekly), 1)
    return {time: f"{rate:.4g}/h" for time, rate in _changes(rates, weekly).items()}


def servers_by_slot(station: StationFit) -> np.ndarray:
    """The mean number on duty in each hour. The last shift stays on through the hours without arrivals."""
    if station.fit is None or station.traffic.day is None or not station.roster.varies:
        return station.roster.servers.max(keepdims=True)
    periods, weekly = station.fit.periods, station.roster.source == "weekly" or station.fit.week.kinds > 1
    hours, lengths = _hours(station.traffic, periods.middles), periods.lengths * periods.open
    time = _totals(hours, weekly, lengths)
    known = np.flatnonzero(time)
    means = _totals(hours, weekly, lengths * station.roster.servers)[known] / time[known]
    latest = np.searchsorted(known, np.arange(len(time)), "right") - 1
    on_duty = np.maximum(np.round(means), means == means.max()).astype(int)
    return on_duty[latest].repeat(DAY_SLOTS // _HOURS)


def server_timetable(on_duty: np.ndarray) -> int | dict[str, int]:
    """From the number in each slot of a day or a week, with the shortest cycle that it has."""
    if not np.ptp(on_duty):
        return int(on_duty[0])
    weekly = bool(np.ptp(on_duty.reshape(-1, DAY_SLOTS), axis=0).any())
    changes = _changes(on_duty if weekly else on_duty[:DAY_SLOTS], weekly)
    return {start: int(count) for start, count in changes.items()}


def _hours(traffic: LogTraffic, times: np.ndarray) -> np.ndarray:
    """Whole hours since 1970 on the local clock."""
    assert traffic.day is not None
    return (traffic.local(times) * _HOURS // traffic.day).astype(int)


def _totals(hours: np.ndarray, weekly: bool, values: np.ndarray | None = None) -> np.ndarray:
    """By hour of the day or of the week: the number of these hours, or the sum of their values."""
    days = weekday_of(hours // _HOURS) if weekly else 0
    return np.bincount(days * _HOURS + hours % _HOURS, values, _HOURS * (7 if weekly else 1))


def _changes(values: np.ndarray, weekly: bool) -> dict[str, float]:
    """`values` are for equal parts of a week or a day."""
    starts, part = np.flatnonzero(np.diff(values, prepend=np.inf)), (WEEK if weekly else DAY) / len(values)
    return {clock_text(start * part, "s", weekly): values[start] for start in starts}
