"""The periods to be staffed, grouped into days."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from queuecast.learning.history.variation import Variation
from queuecast.learning.history.volumes import Volumes
from queuecast.learning.weekdays import WEEKDAYS
from queuecast.model.schedule import Schedule
from queuecast.reading.schedules.dates import date_text
from queuecast.reading.schedules.file import ScheduleFile
from queuecast.reading.tables.times import DAY
from queuecast.units import unit_seconds


@dataclass(frozen=True, eq=False)
class Workload:
    """A file's periods; or those of a `forecast` from a history, from which days stray by a `variation`.

    `learned` says in words what the history showed.
    """

    file: ScheduleFile
    variation: Variation | None = None
    learned: dict[str, str] = field(default_factory=dict)
    forecast: Volumes | None = None

    @classmethod
    def of(cls, schedule: Schedule) -> "Workload":
        """Periods that come from no file, as one day."""
        return cls(ScheduleFile(schedule, None, 0.0, False, [], np.zeros(len(schedule.rates), bool)))

    @property
    def schedule(self) -> Schedule:
        return self.file.schedule

    def with_schedule(self, schedule: Schedule) -> "Workload":
        return replace(self, file=replace(self.file, schedule=schedule))

    @property
    def seconds(self) -> np.ndarray | None:
        """The length of each period, if the time unit is known."""
        unit = self.file.unit
        return None if unit is None else self.schedule.durations * unit_seconds(unit)

    @property
    def weekly(self) -> bool:
        """Whether it is the mean week of a history, on a clock that starts on Monday."""
        return self.variation is not None and not self.file.dated

    @property
    def one_day(self) -> bool:
        if self.variation:
            return False
        return self.file.local is None or self.file.clock_span <= DAY + 1

    @property
    def dates(self) -> np.ndarray:
        """The day of each period on the file's clock. A break belongs to the day before it."""
        local, places = self.file.local, np.arange(len(self.schedule.rates))
        if local is None or self.one_day:
            return np.full(len(places), 0 if local is None else local[0] // DAY, int)
        last_open = np.maximum.accumulate(np.where(self.file.closed, 0, places))
        return np.asarray((local[last_open] + 0.5) // DAY, int)

    @cached_property
    def day_firsts(self) -> np.ndarray:
        """The first period of each day."""
        return np.flatnonzero(np.r_[True, np.diff(self.dates) != 0])

    @cached_property
    def days(self) -> np.ndarray:
        """The place of each period's day among the days."""
        return np.r_[0, (np.diff(self.dates) != 0).cumsum()]

    def day_name(self, date: int) -> str:
        if self.weekly:
            return WEEKDAYS[date % len(WEEKDAYS)]
        return date_text(date) if self.file.dated else f"day {date + 1}"

    @property
    def clock(self) -> list[str]:
        """When each period starts: the time of day, or the file's own number."""
        if self.file.local is None:
            return self.file.labels(self.schedule.edges[:-1])
        return clock_texts(self.file.local)

    def period_names(self) -> list[str]:
        if self.one_day:
            return self.clock
        return [f"{self.day_name(date)} {clock}" for date, clock in zip(self.dates, self.clock, strict=True)]


def clock_texts(seconds: np.ndarray) -> list[str]:
    rests = np.rint(seconds).astype(np.int64) % int(DAY)
    width = 8 if (rests % 60).any() else 5
    return [f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"[:width] for rest in rests]
