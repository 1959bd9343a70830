"""A number that changes with the time of day or of the week."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queuecast.units import UNITS, unit_seconds

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY, WEEK = UNITS["d"], 7 * UNITS["d"]  # in seconds


@dataclass(frozen=True)
class Timetable:
    """Each of the `values` holds from its start until the next, and the last one round to the first.

    The `starts` rise, and count from midnight or from Monday's. If the `cycle` is infinite, the first value
    holds from 0 and the last for ever.
    """

    starts: tuple[float, ...]
    values: tuple[float, ...]
    cycle: float = math.inf

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.starts[0] + self.cycle)

    @property
    def mean(self) -> float:
        """Over the cycle, or without one over the values."""
        return float(np.average(self.values, weights=self.lengths if self.cycle < math.inf else None))

    def at(self, times: ArrayLike) -> np.ndarray:
        places = np.searchsorted(self.starts, np.mod(times, self.cycle), "right") - 1
        return np.array(self.values)[places if self.cycle < math.inf else np.maximum(places, 0)]

    def integral(self, times: ArrayLike) -> np.ndarray:
        """From 0 up to each time."""
        edges = np.unique([0.0, *self.starts, self.cycle if self.cycle < math.inf else np.max(times)])
        totals = np.r_[0.0, (self.at(edges[:-1]) * np.diff(edges)).cumsum()]
        rounds, rest = np.divmod(times, self.cycle)
        return rounds * totals[-1] + np.interp(rest, edges, totals)


Staff = float | Timetable
"""A number of servers, which may be infinite, or a timetable of them."""


def mean_staff(staff: Staff) -> float:
    return staff.mean if isinstance(staff, Timetable) else staff


def most_staff(staff: Staff) -> float:
    return max(staff.values) if isinstance(staff, Timetable) else staff


def clock_text(time: float, unit: str, weekly: bool) -> str:
    """A time since midnight as "08:00", or one since Monday's as "Tue 08:00"."""
    day, seconds = divmod(round(time * unit_seconds(unit)), int(DAY))
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
    return f"{WEEKDAYS[day % 7][:3]} {clock}" if weekly else clock
