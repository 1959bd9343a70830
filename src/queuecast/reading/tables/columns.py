"""The one matcher of columns to roles, for logs, schedules, reports and files of shifts.

A `Matcher` holds a sample of each column, since the values often say more than the name does. Each kind of
file brings its own roles and the names that suggest them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from queuecast.model.timetable import DAY
from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, UNREADABLE, Times, parse_times

_SAMPLE_ROWS = 2000


@dataclass(eq=False)
class ColumnSample:
    """`is_length` is set where another column shows that this one's numbers are too small to be instants."""

    name: str
    cells: pd.Series
    decimal: str
    is_length: bool = False

    @cached_property
    def times(self) -> Times:
        return parse_times(self.cells, self.decimal)

    @cached_property
    def kind(self) -> int:
        """As `Times.usual_kind`, but stamps that all lie on midnight are dates, and text is unreadable."""
        times, kind = self.times, self.times.usual_kind
        if np.sum(times.kind == UNREADABLE) > 2 * np.sum(times.kind == kind):
            return UNREADABLE
        if kind == STAMP and len(self.cells) > 2 and not (times.seconds % DAY > 0).any():
            return DATE
        return kind

    @cached_property
    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """The instants, read day first and month first; NaN for fillers and for cells of another kind."""
        times = self.times
        alike = np.isin(times.kind, (DATE, STAMP) if self.kind in (DATE, STAMP) else self.kind)
        lead = 0 if times.offset is None else np.nan_to_num(times.offset)
        filler = (times.seconds == 0) if self.kind == CLOCK else (times.seconds == -1)
        other = times.seconds if times.month_first is None else times.month_first
        day_first, month_first = (np.where(alike & ~filler, s - lead, np.nan) for s in (times.seconds, other))
        return day_first, month_first

    @cached_property
    def values(self) -> np.ndarray:
        return min(self.readings, key=lambda reading: np.isnan(reading).sum())

    @cached_property
    def lengths(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells as lengths of time, and which of them state a unit."""
        return parse_durations(self.cells, self.decimal)

    @cached_property
    def labels(self) -> pd.Series:
        """How often each text occurs, in lower case and without the empty one."""
        return text_cells(self.cells).str.lower().value_counts().drop("", errors="ignore")

    @property
    def missing(self) -> float:
        return float(np.isnan(self.values).mean()) if len(self.cells) else 0.0

    @property
    def is_flag(self) -> bool:
        known = self.values[~np.isnan(self.values)]
        return self.kind == NUMBER and len(known) >= 5 and bool(np.isin(known, (0, 1)).all())

    @property
    def is_counter(self) -> bool:
        """Whether the cells number the rows, or a regular sample of them."""
        steps = np.diff(self.values)
        return (
            self.kind == NUMBER and len(steps) > 1 and steps[0] % 1 == 0 and bool((steps == steps[0]).all())
        )

    @property
    def holds_times(self) -> bool:
        return self.kind not in (EMPTY, UNREADABLE) and not self.is_flag

    @property
    def holds_lengths(self) -> bool:
        readable = np.sum(~np.isnan(self.lengths[0]))
        return (
            self.kind not in (DATE, STAMP) and not self.is_flag and 3 * readable >= max(self.labels.sum(), 1)
        )

    def lies_on_grid(self, step: float) -> bool:
        """Whether the times differ only by multiples of `step`, as those of bookings and reports do."""
        gaps = np.diff(np.unique(self.values[~np.isnan(self.values)]))
        return len(gaps) > 0 and not (gaps % step).any()

    def repeats(self, other: "ColumnSample") -> bool:
        return self.holds_times and np.array_equal(self.values, other.values, equal_nan=True)


class Matcher:
    """`roles` names the column of each role that has one. A column has one role, unless users say so."""

    def __init__(self, table: Table, roles: dict[str, str] | None = None) -> None:
        rows = table.frame[:: len(table.frame) // _SAMPLE_ROWS + 1]
        self.table, self.roles = table, dict(roles or {})
        self.sample = {
            str(name): ColumnSample(str(name), cells, table.decimal) for name, cells in rows.items()
        }

    def __getitem__(self, role: str) -> ColumnSample:
        return self.sample[self.roles[role]]

    def get(self, role: str) -> str | None:
        return self.roles.get(role)

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def having(self, *roles: str) -> list[str]:
        """The columns of those of the roles that have one."""
        return [self.roles[role] for role in roles if role in self.roles]

    @property
    def unused(self) -> list[ColumnSample]:
        return [column for name, column in self.sample.items() if name not in self.roles.values()]

    def claim(self, role: str, candidates: Iterable[ColumnSample]) -> None:
        """If the role is open, give it to the first of the candidates that is unused."""
        for column in candidates:
            if role not in self.roles and column.name not in self.roles.values():
                self.roles[role] = column.name

    def called(self, *names: str) -> list[ColumnSample]:
        """The columns with these names, whatever their case and punctuation, in the order of the names."""
        return [self.sample[found] for name in names if (found := self.table.column(name))]
