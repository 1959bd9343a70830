"""Clock times without dates: on which day each one lies."""

import numpy as np

from queuecast.model.timetable import DAY
from queuecast.reading.tables.zones import HOUR

_SLIP = 600.0  # seconds by which a time may run backwards without a new day having begun
_LONGEST_ORDINARY = 20 * HOUR  # from one event to the next
_LONG_STAYS = 6 * HOUR
_FEWEST_ROWS_A_DAY = 10
_MOST_BACKWARD_STEPS = 0.12  # with a larger share of them, the rows are not in order of time


def next_occurrence(clock: np.ndarray, since: np.ndarray, end: np.ndarray | None) -> np.ndarray:
    """The time at which the clock shows `clock`, just after `since`; a little before it is kept as an error.

    0:00:00 means "did not happen" unless midnight is as near as the event usually is, or if `end` is 0 too.
    """
    ahead = clock - since % DAY
    ordinary = ahead[(clock != 0) & (ahead >= 0) & (ahead < _LONGEST_ORDINARY)]
    usual = float(np.quantile(ordinary, 0.99)) if len(ordinary) else 0.0
    largest_error = DAY / 2 if usual < _LONG_STAYS else HOUR
    ahead += DAY * (ahead < -largest_error)
    ahead -= DAY * ((ahead > DAY - _SLIP) & (clock < DAY))
    zeros = clock == 0
    near = usual if zeros.sum() > 2 else max(3 * usual, HOUR)
    filler = zeros & (ahead % DAY > near) & (np.abs(ahead) > 2)
    if end is not None:
        filler |= zeros & (end == 0)
    return np.where(filler, np.nan, since + ahead)


def undated_days(arrival: np.ndarray, start: np.ndarray | None, warnings: list[str]) -> np.ndarray:
    """The day of each clock time, from 0. One day's log begins after its longest pause, in any row order.

    Rows that run through the clock several times are several days, if laying them over one day would have
    customers overtake each other. Otherwise they are one day sorted by line or by server.
    """
    known = np.flatnonzero(~np.isnan(arrival))
    times, day = arrival[known], np.zeros(len(arrival))
    if len(times) < 2 or times.max() >= DAY:
        return day
    ordered = np.sort(times)
    pauses = np.diff(ordered, prepend=ordered[-1] - DAY)
    day[known] = times < ordered[pauses.argmax()]
    runs = _runs_through_the_clock(times)
    if runs is None:
        return day
    span = np.ptp(times + runs * DAY)
    if span < DAY and span <= DAY - pauses.max() + _SLIP:  # the same as one day that crosses midnight
        return day
    waits = np.zeros(len(times)) if start is None else np.nan_to_num(start[known] - times)
    if span < DAY:
        day[known] = runs
    elif _overtaking(times + runs * DAY, waits) < 0.5 * _overtaking(times, waits):
        day[known] = runs
        warnings.append(
            f"The log has no dates, but its rows run through the clock {runs.max() + 1:.0f} times, "
            "so they were read as that many days. If it has a date column, name it with --date."
        )
    else:
        warnings.append(
            "The log has no dates, and its clock times start again part-way down. They were read as one day; "
            "if they are several, add a date column and name it with --date."
        )
    return day


def _runs_through_the_clock(times: np.ndarray) -> np.ndarray | None:
    """Each row's run, from 0 for the earliest; None if there is one run, or the rows are in no order."""
    steps = np.diff(times)
    direction = 1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1
    resets = direction * steps < -max(0.5 * np.ptp(times), _SLIP)
    too_short = resets.sum() > len(times) / _FEWEST_ROWS_A_DAY
    if not resets.any() or too_short or np.mean(direction * steps < -_SLIP) > _MOST_BACKWARD_STEPS:
        return None
    runs = direction * np.r_[0, resets.cumsum()].astype(float)
    return runs - runs.min()


def _overtaking(arrival: np.ndarray, waits: np.ndarray) -> float:
    return float(np.mean(np.diff((arrival + waits)[np.lexsort((waits, arrival))]) < -2))
