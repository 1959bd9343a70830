"""Which steps of a case run side by side, and which cases the end of the log may have cut short.

A stage is one step, or several that are ready together. The next stage is ready when the last has ended.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from queuecast.reading.logs.steps import CaseSteps

_FEWEST_OVERLAPS, _LEAST_OVERLAP = 10, 0.05  # the number and share that make two stations parallel
_LONG_STAY = 0.99  # the quantile of the stays for which a case must have had time
_BY_CASE = ("sound", "stays", "closing_wait")


@dataclass(frozen=True, eq=False)
class StagedSteps(CaseSteps):
    """`opens` marks the first step of each stage. All its steps have that one's `ready` and `transit`."""

    opens: np.ndarray

    @cached_property
    def end(self) -> np.ndarray:
        return self.ready + self.wait + np.nan_to_num(self.service)

    @cached_property
    def critical(self) -> np.ndarray:
        """The step of each stage that ended last."""
        return last_to_end(self.opens, self.end)

    @cached_property
    def is_first(self) -> np.ndarray:
        """Whether the step is in the first stage of its case."""
        stage = self.opens.cumsum()
        return stage == stage[self.firsts[:-1]][self.case]

    @cached_property
    def arrival(self) -> np.ndarray:
        """By case."""
        return self.ready[self.firsts[:-1]]

    @cached_property
    def followed(self) -> int:
        """So many of the first cases had time to finish before the log ended, and at least half.

        Of later cases a log holds only the quick ones, or only the first steps.
        """
        count, stays, half = len(self.sound), self.stays, (len(self.sound) + 1) // 2
        while self.sound[:count].any():
            latest = self.end.max() - np.quantile(stays[:count][self.sound[:count]], _LONG_STAY)
            fewer = max(int(np.searchsorted(self.arrival, latest, "right")), half)
            if fewer >= count:
                return count
            count = fewer
        return len(self.sound)

    def first_cases(self, count: int) -> "StagedSteps":
        ends = dict.fromkeys(_BY_CASE, count) | {"firsts": count + 1}
        columns = (field.name for field in fields(self) if field.name != "arrivals_known")
        return replace(
            self, **{name: getattr(self, name)[: ends.get(name, self.firsts[count])] for name in columns}
        )


def last_to_end(opens: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Marks one step of each stage."""
    if opens.all():
        return opens
    firsts, marks = np.flatnonzero(opens), np.zeros(len(end), bool)
    latest = end == np.maximum.reduceat(end, firsts)[opens.cumsum() - 1]
    marks[np.maximum.reduceat(latest * np.arange(len(end)), firsts)] = True
    return marks


def staged(steps: CaseSteps, slack: float) -> StagedSteps:
    """A step joins the stage before if it overlaps it, or if its station and the last one's often overlap.

    One who gives up goes no further, which branches would not respect, so a log with such has no stages.
    """
    start, later = steps.ready + steps.wait, np.r_[False, ~steps.is_last[:-1]]
    freed = pd.Series(start + np.nan_to_num(steps.service)).groupby(steps.case).cummax().shift().to_numpy()
    overlaps = later & (start < freed - slack) & ~steps.gone.any()
    opens = ~(overlaps | _usually_parallel(steps, later, overlaps))
    opener = np.flatnonzero(opens)[opens.cumsum() - 1]
    ready = steps.ready[opener]
    changed = {"ready": ready, "wait": np.where(opens, steps.wait, start - ready), "opens": opens}
    changed |= {"transit": steps.transit[opener], "timed": steps.timed[opener]}
    return StagedSteps(**{field.name: getattr(steps, field.name) for field in fields(steps)} | changed)


def _usually_parallel(steps: CaseSteps, later: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """Steps that follow one at a parallel station. A station that a case visits again is taken in turn."""
    if overlaps.sum() < _FEWEST_OVERLAPS:
        return overlaps
    station, before = steps.station.astype(np.int64), np.roll(steps.station, 1).astype(np.int64)
    count = station.max() + 1
    once = ~pd.Series(steps.case * count + station).duplicated(keep=False).to_numpy()
    tested = later & once & np.roll(once, 1)
    pair = pd.factorize(np.minimum(station, before) * count + np.maximum(station, before))[0]
    met, overlapped = np.bincount(pair, tested), np.bincount(pair, tested & overlaps)
    return tested & (overlapped >= np.maximum(_LEAST_OVERLAP * met, _FEWEST_OVERLAPS))[pair]
