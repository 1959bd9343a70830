"""One person's working hours, from the times at which they started and ended their steps.

Times here count quarter hours, called slots, from a Monday's midnight on the local clock.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuecast.learning.weekdays import weekday_of

DAY_SLOTS = 96
WEEK_SLOTS = 7 * DAY_SLOTS
_SHORTEST_BREAK = 1.7  # slots, in the hours of all days together
_SHORTEST_TIME_OFF = 8  # slots, on one weekday or one date
_WORKING_DAY, _MOST_QUIET = 24, 0.1  # slots, and a share of the regular hours
_MARGIN = 3  # the longest of n exponential gaps exceeds log(n) + 3 times their mean in 5% of samples
_WEEKDAY_PADDING = 3  # mean gaps by which a weekday's hours are widened, for the daily hours to trim
_LEAST_USE = 0.2  # starts in a cycle, for a stretch of hours to be regular


def slots_of_clock(local: np.ndarray, day: float) -> np.ndarray:
    return (local / day + weekday_of(np.zeros(1))[0]) * DAY_SLOTS


def cycle_of(span: float) -> int:
    """The slots after which hours are taken to repeat, in a log of so many. 1 means no hours."""
    return WEEK_SLOTS if span >= WEEK_SLOTS else DAY_SLOTS if span >= 2 * DAY_SLOTS else 1


@dataclass(frozen=True, eq=False)
class Hours:
    """`regular` marks the slots of a cycle in which the person may start a step."""

    regular: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, usual_work: float, cycle: int) -> "Hours":
        """Nobody is off for less time than a step usually takes, since that also lies between two starts."""
        if cycle == 1:
            return cls(np.ones(1, bool))
        least = 1.05 * usual_work
        regular = _covered(start, DAY_SLOTS, max(_SHORTEST_BREAK, least), 1)
        if cycle == WEEK_SLOTS:
            weekly = _covered(start, cycle, max(_SHORTEST_TIME_OFF, least), _WEEKDAY_PADDING)
            regular = both if (both := weekly & np.tile(regular, 7)).any() else weekly
        return cls(regular)

    @cached_property
    def core(self) -> "Hours":
        """Without the first and the last slot of each stretch, which are uncertain."""
        return Hours(self.regular & np.roll(self.regular, 1) & np.roll(self.regular, -1))

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.r_[0, self.regular.cumsum()]

    def clock(self, times: np.ndarray) -> np.ndarray:
        """The regular hours that have passed by each time."""
        cycles, rest = np.divmod(times, len(self.regular))
        return cycles * self._totals[-1] + np.interp(rest, np.arange(len(self._totals)), self._totals)

    def holds(self, times: np.ndarray) -> np.ndarray:
        return self.regular[(times // 1).astype(np.int64) % len(self.regular)]

    def latest(self, times: np.ndarray) -> np.ndarray:
        """Each time, or else the last closing before it."""
        cycle, slot = len(self.regular), (times // 1).astype(np.int64)
        closings = np.flatnonzero(self.regular) + 1
        if not len(closings):
            return np.full(len(times), -np.inf)
        closings = np.r_[closings[-1] - cycle, closings]
        last = closings[np.searchsorted(closings, slot % cycle, "right") - 1] + slot - slot % cycle
        return np.where(self.holds(times), times, last)

    def absent(self, since: np.ndarray, until: np.ndarray) -> np.ndarray:
        """Which of the person's gaps between steps take up more regular hours than chance explains.

        Work comes unevenly, so a few gaps of less than a working day are only quiet spells.
        """
        since, until = self.clock(since), self.clock(until)
        gaps = until - since
        long = gaps > _chance_limit(gaps[gaps > 0], _SHORTEST_TIME_OFF)[0]
        part_days = long & (gaps < _WORKING_DAY)
        rare = gaps[part_days].sum() < _MOST_QUIET * (until.max() - since.min())
        return long & ~(part_days & rare)

    def attendance(self, since: np.ndarray, until: np.ndarray, span: np.ndarray) -> np.ndarray:
        """By slot, the share of the cycles in the `span` for which the person was not absent."""
        cycle = len(self.regular)
        absences = _passes(until.clip(*span), cycle) - _passes(since.clip(*span), cycle)
        return self.regular * (
            1 - absences / np.maximum(_passes(span[1:], cycle) - _passes(span[:1], cycle), 1)
        )


def _passes(times: np.ndarray, cycle: int) -> np.ndarray:
    """How often each slot of the cycle has passed by these times, summed over them."""
    cycles, slot = np.divmod(np.rint(times).astype(np.int64), cycle)
    return cycles.sum() + len(times) - np.bincount(slot, minlength=cycle).cumsum()


def _chance_limit(gaps: np.ndarray, least: float) -> tuple[float, float]:
    """The longest of these gaps that chance explains, if they are exponential, and the mean of those."""
    if not len(gaps):
        return least, 0.0
    mean, widths = float(np.median(gaps) / np.log(2)), np.log(len(gaps)) + _MARGIN
    for _ in range(3):
        mean = float(gaps[gaps <= max(least, mean * widths)].mean())
    return max(least, mean * widths), mean


def _covered(start: np.ndarray, cycle: int, least_gap: float, padding: float) -> np.ndarray:
    """The slots of the stretches into which the starts fall, when all cycles are laid over each other."""
    times = np.sort(start % cycle)
    gaps = np.diff(times, append=times[0] + cycle)
    limit, mean = _chance_limit(gaps[gaps > 0], least_gap)
    lasts = np.flatnonzero(gaps > limit)
    if not len(lasts):
        return np.ones(cycle, bool)
    firsts = (np.roll(lasts, 1) + 1) % len(times)
    uses, covered = (lasts - firsts) % len(times) + 1, np.zeros(cycle, bool)
    regular = uses >= min(_LEAST_USE * len(np.unique(start // cycle)), uses.max())
    for first, last in zip(times[firsts[regular]], times[lasts[regular]], strict=True):
        last += cycle * (last < first)
        opening = min(np.floor(first + 1e-6), np.rint(first - padding * mean))
        closing = max(np.ceil(last - 1e-6), np.rint(last + padding * mean), opening + 1)
        covered[np.arange(int(opening), int(closing)) % cycle] = True
    return covered
