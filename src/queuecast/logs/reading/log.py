"""An event log in memory, and the reasons for which a row may be set aside."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

REASONS = (
    "used",
    "filtered_out",
    "unreadable_time",
    "no_arrival_time",
    "no_start_time",
    "never_served",
    "still_in_service",
    "start_before_arrival",
    "end_before_start",
)
USED, FILTERED, UNREADABLE_TIME, NO_ARRIVAL, NO_START, NEVER_SERVED, IN_SERVICE, EARLY_START, EARLY_END = (
    range(len(REASONS))
)


@dataclass(frozen=True, eq=False)
class Log:
    """One entry for each row that is not blank, in the file's order. Times are NaN where unknown.

    `style` says what times count: seconds since 1970 on the log's usual local clock ("dates"), seconds since
    its first midnight ("clock"), or its own unit ("numbers"), of which `unit` is the length in seconds if
    known. A log without service starts has `start` equal to `arrival` and `has_start` false. `left` is when
    a customer who was never served gave up. `reason` indexes `REASONS`. `slack`
    is the error allowed in a stamp, and `tick` the stamps' resolution.
    """

    name: str
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    left: np.ndarray
    reason: np.ndarray
    has_start: bool
    style: str
    unit: float | None
    slack: float
    tick: float
    lines: np.ndarray
    blank_lines: np.ndarray
    columns: dict[str, str]
    listing: str
    kept: pd.DataFrame
    warnings: list[str]

    @property
    def used(self) -> np.ndarray:
        return self.reason == USED

    @property
    def rows_read(self) -> int:
        return len(self.reason) + len(self.blank_lines)

    @property
    def last_time(self) -> float:
        """The latest event: the time at which rows that are still in service were censored."""
        return float(
            np.fmax.reduce([np.fmax.reduce(times) for times in (self.arrival, self.start, self.end)])
        )

    def set_aside(self) -> dict[str, dict[str, int]]:
        """For each reason that applies, the number of rows and the line of the first."""
        lines = {"blank": self.blank_lines}
        lines |= {name: self.lines[self.reason == code] for code, name in enumerate(REASONS) if code != USED}
        return {name: {"rows": len(at), "first_line": int(at[0])} for name, at in lines.items() if len(at)}
