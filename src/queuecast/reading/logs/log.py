"""An event log in memory, and the reasons for which a row may be set aside."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from queuecast.reading.logs.clock_changes import ClockChanges
from queuecast.reading.logs.groups import Groups

REASONS = (
    "used",
    "filtered_out",
    "job_step",
    "unreadable_time",
    "no_arrival_time",
    "no_start_time",
    "never_served",
    "still_in_service",
    "start_before_arrival",
    "end_before_start",
    "mistyped",
    "no_case_or_station",
    "instant_event",
    "paired",  # an event of a step whose times are in another row: it was used, though it is no customer
)
USED, FILTERED, JOB_STEP, UNREADABLE_TIME, NO_ARRIVAL = range(5)
NO_START, NEVER_SERVED, IN_SERVICE, EARLY_START, EARLY_END, MISTYPED = range(5, 11)
NO_CASE, INSTANT_EVENT, PAIRED = range(11, len(REASONS))
NO_FAULTS = (USED, FILTERED, JOB_STEP, INSTANT_EVENT, PAIRED)


@dataclass(frozen=True, eq=False)
class Places:
    """The line of each row, those of the blank and the Total rows, and the first row of each sheet."""

    lines: np.ndarray
    blank: np.ndarray
    totals: np.ndarray
    sheets: dict[str, int]

    def of(self, row: int) -> str:
        """Where to find a row, in words."""
        sheet = [name for name, first in self.sheets.items() if first <= row][-1:]
        return f"line {self.lines[row]}" + (f" of sheet {sheet[0]!r}" if len(self.sheets) > 1 else "")


@dataclass(frozen=True, eq=False)
class Log:
    """One entry for each row that is not blank, in the file's order. Times are NaN where unknown.

    `style` says what times count: seconds since 1970 on the log's usual local clock ("dates"), seconds since
    its first midnight ("clock"), or its own unit ("numbers"), of which `unit` is the length in seconds if
    known. `slack` is the error allowed in a stamp, and `tick` the stamps' resolution.

    Unless `has_start`, `start` equals `arrival`; from there to `end` is then the service if `has_service`,
    and otherwise the whole stay. Unless `has_end`, `end` equals `start`. `gave_up` marks those who left
    unserved, and `left` says when. `agent` numbers the servers, with −1 where none is named. `reason` indexes
    `REASONS`. `units` has the seconds in the unit of each column of lengths that holds plain numbers.
    `groups` is by role, and `possible_classes` by the name of a column that has no role yet. A service that
    was `suspended` for so long has that time taken off its `end`.
    """

    name: str
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    left: np.ndarray
    gave_up: np.ndarray
    agent: np.ndarray | None
    reason: np.ndarray
    has_start: bool
    has_service: bool
    has_end: bool
    style: str
    unit: float | None
    slack: float
    tick: float
    places: Places
    columns: dict[str, str]
    units: dict[str, float]
    gave_up_labels: list[str]
    listing: str
    groups: dict[str, Groups]
    kept: pd.DataFrame
    warnings: list[str]
    clock_changes: ClockChanges
    possible_classes: dict[str, Groups]
    suspended: np.ndarray | None = None
    agent_names: list[str] = field(default_factory=list)

    @property
    def lines(self) -> np.ndarray:
        return self.places.lines

    @property
    def used(self) -> np.ndarray:
        return self.reason == USED

    @property
    def rows_read(self) -> int:
        return len(self.reason) + len(self.places.blank) + len(self.places.totals)

    @property
    def rows_used(self) -> int:
        return int(np.isin(self.reason, (USED, PAIRED)).sum())

    @property
    def class_names(self) -> list[str]:
        return self.groups["class"].names if "class" in self.groups else []

    @property
    def last_time(self) -> float:
        """The latest event: the time at which rows that are still in service were censored."""
        return float(
            np.fmax.reduce([np.fmax.reduce(times) for times in (self.arrival, self.start, self.end)])
        )

    def set_aside(self) -> dict[str, dict[str, int]]:
        """For each reason that applies, the number of rows and the line of the first."""
        lines = {"blank": self.places.blank, "total": self.places.totals}
        aside = ((code, name) for code, name in enumerate(REASONS) if code not in (USED, PAIRED))
        lines |= {name: self.lines[self.reason == code] for code, name in aside}
        return {name: {"rows": len(at), "first_line": int(at[0])} for name, at in lines.items() if len(at)}
