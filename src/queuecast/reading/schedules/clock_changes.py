"""The nights on which a report's clock goes forward or back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.model.timetable import DAY
from queuecast.reading.tables.zones import HOUR, clock_jumps, moment

_USUAL_TIME = 2 * HOUR  # of a change that falls somewhere in a closure


@dataclass(frozen=True)
class ClockChange:
    """On reaching `local` seconds, the clock jumps by `jump` seconds, which is negative if it goes back."""

    local: float
    jump: float

    def __str__(self) -> str:
        before, after = (moment(time) for time in (self.local, self.local + self.jump))
        date = f" on {before:%Y-%m-%d}" if before.year > 1970 else ""
        return (
            f"The clocks go {'forward' if self.jump > 0 else 'back'} from {before:%H:%M} to {after:%H:%M}"
            f"{date}. Periods and shifts count by the time that really passes."
        )


def inferred_offsets(local: np.ndarray, interval: float) -> np.ndarray:
    """For dated rows without offsets from UTC, how far each one's clock is ahead of the earliest one's.

    A change is an hour that is left out or given twice, at a time when some time zone does just that.
    """
    offsets, times = np.zeros(len(local)), np.unique(local)
    for before, after in zip(times[:-1], times[1:], strict=True):
        hour = (after - HOUR) // HOUR * HOUR
        if after - before == interval + HOUR and before < hour and HOUR in clock_jumps(hour):
            offsets += HOUR * (local >= after)
    newest_first = local[0] > local[-1]
    repeated = pd.Series(local).duplicated("last" if newest_first else "first").to_numpy()
    for hour in np.unique(local[repeated] // HOUR * HOUR):
        if -HOUR in clock_jumps(hour):
            offsets -= HOUR * ((local >= hour + HOUR) | (repeated & (local >= hour)))
    return offsets


def clock_changes(local: np.ndarray, offsets: np.ndarray, seconds: np.ndarray) -> tuple[ClockChange, ...]:
    """The changes between periods in order of time, which start at `local` and last `seconds`."""
    changes = []
    for row in np.flatnonzero(np.diff(offsets)):
        jump = float(offsets[row + 1] - offsets[row])
        earliest, latest = local[row] + seconds[row], local[row + 1] - jump
        usual = latest - (latest - _USUAL_TIME) % DAY
        changes.append(ClockChange(float(np.rint(min(max(usual, earliest), latest))), jump))
    return tuple(changes)
