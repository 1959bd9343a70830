"""Summer time in a log. Lengths need a clock that never jumps, and hours of the day need the local one."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from queuecast.model.timetable import DAY
from queuecast.reading.tables.zones import HOUR, clock_jumps, moment

_BUSY_HOUR = 8  # arrivals in each of two hours, between which an hour without any stamp is no chance
_STEP_BACK = 120.0  # seconds by which times must run backwards to show a repeated hour
_SHORTEST_SEASON = 20 * DAY
_LAST_YEAR = 130 * 365 * DAY  # later stamps are slips


@dataclass(frozen=True, eq=False)
class ClockChanges:
    """The local clock is ahead of the log's by `leads[0]` at first, and by `leads[i + 1]` from `times[i]`."""

    times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    leads: np.ndarray = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def of(cls, times: np.ndarray, leads: np.ndarray) -> "ClockChanges":
        """From each row's lead. Leads that alternate are those of several places, and no change of clock."""
        known = np.flatnonzero(~np.isnan(times + leads))
        rows = known[np.argsort(times[known], kind="stable")]
        changes = rows[1:][np.diff(leads[rows]) != 0]
        if not len(changes) or (np.diff(times[changes]) < _SHORTEST_SEASON).any():
            return cls()
        return cls(times[changes] // HOUR * HOUR, leads[np.r_[rows[0], changes]].astype(float))

    def local(self, times: np.ndarray) -> np.ndarray:
        """What the local clock showed at these times."""
        return times + self.leads[np.searchsorted(self.times, times, "right")] if len(self.times) else times


def implied_offsets(events: dict[str, np.ndarray], warnings: list[str]) -> dict[str, np.ndarray]:
    """For stamps that state no UTC offset, how far the clock had moved by each; nothing if it never did.

    A change shows as an empty hour between busy ones, or as times that run backwards within one hour, on a
    night when some time zone skips or repeats that hour.
    """
    arrival = events["arrival"]
    in_order = [events[role] for role in ("arrival", "start", "end", "left") if role in events]
    hours, counts = np.unique(
        arrival[(arrival > 0) & (arrival < _LAST_YEAR)] // HOUR * HOUR, return_counts=True
    )
    busy = hours[counts >= _BUSY_HOUR]
    empty = np.setdiff1d(busy[np.isin(busy + 2 * HOUR, busy)] + HOUR, hours)
    skipped = [
        hour for hour in empty if HOUR in clock_jumps(hour) and not _in_hour(np.array(in_order), hour).any()
    ]
    repeated = [
        hour for hour in _running_backwards(in_order) if 0 < hour < _LAST_YEAR and -HOUR in clock_jumps(hour)
    ]
    if not skipped and not repeated:
        return {}
    days = " and ".join(f"{moment(hour):%Y-%m-%d}" for hour in sorted(skipped + repeated))
    warnings.append(f"The stamps show that the clocks changed on {days}, and the times allow for that.")
    offsets = {role: HOUR * np.searchsorted(skipped, times, "right") for role, times in events.items()}
    for hour in repeated:
        # A time is in the hour's second pass if an earlier row, or an earlier event, has a later time in it.
        rows, again = _in_hour(arrival, hour), np.zeros(len(arrival), bool)
        again[rows] = np.cumsum(np.diff(arrival[rows], prepend=hour) < -HOUR / 2) == 1
        previous = arrival
        for role in (role for role in ("arrival", "left", "start", "end") if role in events):
            again |= events[role] < previous - _STEP_BACK
            offsets[role] -= HOUR * ((events[role] >= hour + HOUR) | (again & (events[role] >= hour)))
            previous = np.fmax(previous, events[role]) if role == "start" else previous
    return offsets


def _in_hour(times: np.ndarray, hour: float) -> np.ndarray:
    return (times >= hour) & (times < hour + HOUR)


def _running_backwards(in_order: list[np.ndarray]) -> np.ndarray:
    """The hours in which several rows' events are out of order, or sorted arrivals start again."""
    arrival, found = in_order[0], [np.zeros(0)]
    for earlier, later in pairwise(in_order):
        rows = later < earlier - _STEP_BACK
        found.append(later[rows][later[rows] // HOUR == earlier[rows] // HOUR])
    if len(back := np.flatnonzero(np.diff(arrival) < -HOUR / 2)) <= len(arrival) / 100:
        found += [arrival[back][arrival[back] // HOUR == arrival[back + 1] // HOUR]] * 2  # one is enough
    hours, counts = np.unique(np.concatenate(found) // HOUR * HOUR, return_counts=True)
    return hours[counts >= 2]
