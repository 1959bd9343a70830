"""The shape of a plan for a log: servers for each slot of each kind of day."""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.servers import whole_servers
from queuecast.learning.weekdays import WEEKDAYS


@dataclass(frozen=True, eq=False)
class Cells:
    """A plan has one number for each cell. Period p is in `cell[p]`, or closed if that is −1.

    There is a cell for each slot of each kind of day, and `kind` is that of each weekday.
    """

    cell: np.ndarray
    kind: np.ndarray
    periods: LogPeriods
    count: int

    @classmethod
    def of(cls, fit: Fit) -> "Cells":
        cell = fit.week.kind_of_period * len(fit.slots.starts) + fit.slots.index
        return cls(
            np.where(fit.periods.open, cell, -1),
            fit.week.kind,
            fit.periods,
            (fit.week.kind.max() + 1) * len(fit.slots.starts),
        )

    @classmethod
    def single(cls, fit: Fit) -> "Cells":
        return cls(np.zeros(len(fit.periods.open), int), np.zeros(7, int), fit.periods, 1)

    @property
    def kinds(self) -> int:
        return int(self.kind.max()) + 1

    def total(self, by_period: np.ndarray) -> np.ndarray:
        return np.bincount(self.cell + 1, by_period, self.count + 1)[1:]

    def servers(self, plan: np.ndarray) -> np.ndarray:
        """By period. The last shift stays to finish a session's queue."""
        return whole_servers(plan[self.cell], self.periods)

    def by_slot(self, plan: np.ndarray) -> list[int]:
        return plan.reshape(self.kinds, -1).max(axis=0).tolist()

    def by_weekday(self, plan: np.ndarray) -> dict[str, list[int]] | None:
        if self.kinds == 1:
            return None
        days = plan.reshape(self.kinds, -1)
        return {
            name: days[kind].tolist() for name, kind in zip(WEEKDAYS, self.kind, strict=True) if kind >= 0
        }
