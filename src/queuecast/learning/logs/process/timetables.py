"""A log's arrivals and servers as the timetables of a model file, which repeat every day or every week."""

import numpy as np

from queuecast.learning.logs.process.stations import StationFit
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.weekdays import weekday_of
from queuecast.model.timetable import DAY, clock_text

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


def server_timetable(station: StationFit, weekly: bool) -> dict[str, int]:
    """The mean number on duty in each hour. The last shift stays on through the hours without arrivals."""
    assert station.fit is not None
    periods = station.fit.periods
    hours, lengths = _hours(station.traffic, periods.middles), periods.lengths * periods.open
    time = _totals(hours, weekly, lengths)
    known = np.flatnonzero(time)
    means = _totals(hours, weekly, lengths * station.roster.servers)[known] / time[known]
    latest = np.searchsorted(known, np.arange(len(time)), "right") - 1
    return {start: int(count) for start, count in _changes(np.round(means[latest]), weekly).items()}


def _hours(traffic: LogTraffic, times: np.ndarray) -> np.ndarray:
    """Whole hours since 1970 on the local clock."""
    assert traffic.day is not None
    return (traffic.local(times) * _HOURS // traffic.day).astype(int)


def _totals(hours: np.ndarray, weekly: bool, values: np.ndarray | None = None) -> np.ndarray:
    """By hour of the day or of the week: the number of these hours, or the sum of their values."""
    days = weekday_of(hours // _HOURS) if weekly else 0
    return np.bincount(days * _HOURS + hours % _HOURS, values, _HOURS * (7 if weekly else 1))


def _changes(by_hour: np.ndarray, weekly: bool) -> dict[str, float]:
    starts = np.flatnonzero(np.diff(by_hour, prepend=np.inf))
    return {clock_text(hour * DAY / _HOURS, "s", weekly): by_hour[hour] for hour in starts}
