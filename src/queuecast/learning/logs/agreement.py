"""Whether a model explains its log.

There are two tests. The log's own customers, replayed with the model's servers, must wait as they did: that
tests the servers and the order of service, and chance hardly enters. The model's customers must wait as
the log's did too: that tests the laws. It allows for chance, but only up to fixed limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.learning.logs.customers import WaitSample
from queuecast.learning.logs.delay import Delay
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.periods import Slots
from queuecast.learning.logs.prediction import SimulatedGroup
from queuecast.learning.logs.replay import observed_waits
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.logs.log import Log
from queuecast.wording import Clock, share


@dataclass(frozen=True)
class Tolerance:
    """By how much the shares who wait may differ, and by what factor the times."""

    share: float
    factor: float


REPLAY = Tolerance(0.07, 1.35)  # a replay has the log's own customers, so it needs no allowance for chance
TIGHTEST, LOOSEST = Tolerance(0.04, 1.15), Tolerance(0.15, 2.0)  # for the model, without and with chance
_QUIET = 0.1  # a queue is quiet if a smaller share wait
_CHANCE, _CHANCE_OF_A_GROUP = 1.2, 1.6  # times the half-width of the model's 95% interval
_MOST_MISPLACED = 0.25  # the share of all waiting that a replay may put in the wrong hours
_MOST_DELAY = 0.8  # the share of all waiting that a delay may be if it is no routine
_PARTS_OF_THE_DAY = 4
_LUCK = 3  # so many customers may fare differently without refuting anything
FEWEST_REPLAYED, FEWEST_MODELLED = 30, 200  # customers that a class or a station needs for each test


def _with_chance(outcome: SimulatedGroup, widths: float) -> Tolerance:
    """The tightest tolerance, widened by so many half-widths of the prediction's interval."""
    low, high = outcome.figures.mean_wait_interval
    chance = (high / low) ** (widths / 2) if low > 0 else np.inf
    return Tolerance(
        min(TIGHTEST.share + widths * outcome.share_doubt, LOOSEST.share),
        min(TIGHTEST.factor * chance, LOOSEST.factor),
    )


@dataclass(frozen=True, eq=False)
class WaitCheck:
    """Compares replayed or modelled waits with those `seen` in the log, and words the first difference.

    `slots` groups the periods of the waits, and `classes` names their classes.
    """

    seen: WaitSample
    traffic: LogTraffic
    slots: Slots
    delay: Delay | None
    clock: Clock
    classes: Sequence[str] = ()

    @classmethod
    def of(cls, fit: Fit, known: np.ndarray, log: Log) -> "WaitCheck":
        """For the customers of a fit whose waits are `known`."""
        seen = observed_waits(fit.traffic, fit.periods)[known]
        return cls(seen, fit.traffic, fit.slots, fit.model.needs.delay, Clock(log.unit), log.class_names)

    @cached_property
    def _threshold(self) -> float:
        """Waits up to here are the stamps' error or the delay. No stamped wait equals it."""
        tick = self.traffic.tick
        time = self.traffic.slack + (np.quantile(self.delay.times, 0.9) if self.delay else 0.0)
        return float((time // tick + 0.5) * tick if tick else time + self.traffic.instant)

    @cached_property
    def _share_waiting(self) -> float:
        return self.seen.p_wait_over(self._threshold)

    @property
    def _luck(self) -> float:
        return _LUCK / len(self.seen.wait)

    @property
    def _margin(self) -> float:
        """The difference in a time that rounded stamps, or a few customers of a quiet queue, explain."""
        service, quiet = self.traffic.mean_service, self._share_waiting < _QUIET
        return min(self.traffic.slack, 0.02 * service) + self.traffic.tick / 2 + quiet * self._luck * service

    def against_delay(self) -> str | None:
        """A delay is fitted to the waits themselves, so one that varies widely could excuse any model."""
        if (delay := self.delay) is None or delay.is_routine:
            return None
        mean = self.clock.time(delay.mean)
        if delay.everything:
            return f"they are as long, {mean} on average, when servers are free as when they are busy"
        if delay.grows_with_crowding:
            return f"those who seem to find a server free wait {mean} on average, and longer in a crowd"
        if delay.mean > _MOST_DELAY * np.nanmean(self.traffic.wait):
            return f"even those who find a server free wait {mean} on average, some far longer than others"
        return None

    def against_replay(self, replayed: WaitSample) -> str | None:
        """How the replay differs from the log, if it does."""
        for name, number, check in self._by_class(FEWEST_REPLAYED):
            if difference := check._difference(replayed.of_class(number), REPLAY, (0.9, 0.5)):
                return f"{difference}, in class {name!r}"
        return self._difference(replayed, REPLAY, (0.9, 0.5)) or self._hours(replayed)

    def against_model(self, outcome: SimulatedGroup, slots: Slots | None) -> str | None:
        """How the model differs from the log, if it does. `slots` groups the model's periods, if any."""
        tolerance, waits = _with_chance(outcome, _CHANCE), outcome.waits
        overall = self._difference(waits, tolerance, (0.9,)) or self._quarters(waits, slots, tolerance)
        return overall or self.against_classes(outcome.by_class)

    def against_classes(self, outcomes: Sequence[SimulatedGroup | None]) -> str | None:
        for name, number, check in self._by_class(FEWEST_MODELLED):
            if (own := outcomes[number]) and (difference := check.against_group(own)):
                return f"{difference}, in class {name!r}"
        return None

    def against_group(self, outcome: SimulatedGroup) -> str | None:
        """The same for one of several classes or stations, each of which is a chance of a false alarm."""
        return self._difference(outcome.waits, _with_chance(outcome, _CHANCE_OF_A_GROUP), (0.9,))

    def _by_class(self, fewest: int) -> list[tuple[str, int, "WaitCheck"]]:
        parts = ((name, number, self.seen.of_class(number)) for number, name in enumerate(self.classes))
        return [
            (name, number, replace(self, seen=seen, classes=()))
            for name, number, seen in parts
            if len(seen.wait) >= fewest
        ]

    def _difference(self, other: WaitSample, tolerance: Tolerance, levels: tuple[float, ...]) -> str | None:
        seen, time, waiting = self.seen, self.clock.time, other.p_wait_over(self._threshold)
        if abs(waiting - self._share_waiting) > max(tolerance.share, self._luck):
            longer = f" over {time(self._threshold)}" if self.delay else ""
            return f"{share(waiting)} waiting{longer} where {share(self._share_waiting)} did"
        for level in levels:
            # A quantile leaps where hardly more wait than lie beyond it, so there its level has some play.
            play = tolerance.share / 2 if self._share_waiting < 1 - level + 2 * LOOSEST.share else 0.01
            wait, found = other.quantile(level), seen.quantile(level)
            if self._apart(wait, seen.quantile(level - play), seen.quantile(level + play), tolerance):
                return f"{level:.0%} waiting at most {time(wait)} where that figure was {time(found)}"
        if self._apart(other.mean_wait, seen.mean_wait, seen.mean_wait, tolerance):
            return f"a mean wait of {time(other.mean_wait)} where {time(seen.mean_wait)} was observed"
        fewer, more = sorted((other.p_abandon, seen.p_abandon))
        if more > tolerance.factor * fewer + 0.01 + self._luck:
            return f"{share(other.p_abandon)} giving up where {share(seen.p_abandon)} did"
        return None

    def _apart(self, time: float, least: float, most: float, tolerance: Tolerance) -> bool:
        return not least / tolerance.factor - self._margin <= time <= most * tolerance.factor + self._margin

    def _hours(self, replayed: WaitSample) -> str | None:
        """How the replay puts the waiting in other slots than the log has it, if it does."""
        seen, again = (waits.by(self.slots.index, len(self.slots.starts)) for waits in (self.seen, replayed))
        total, other = (np.nan_to_num(by_slot.mean_wait) * seen.arrivals for by_slot in (seen, again))
        misplaced = np.abs(total - other)
        if misplaced.sum() <= _MOST_MISPLACED * (total + other).sum() + self._margin * seen.arrivals.sum():
            return None
        wait, found = (self.clock.time(by_slot.mean_wait[misplaced.argmax()]) for by_slot in (again, seen))
        return f"waits at other times, such as {wait} in a slot where {found} was observed"

    def _quarters(self, modelled: WaitSample, slots: Slots | None, tolerance: Tolerance) -> str | None:
        """The share who wait in each quarter of the day's arrivals."""
        if not self.slots.folded:
            return None
        arrivals = self.seen.by(self.slots.index, len(self.slots.starts)).arrivals
        middles = (arrivals.cumsum() - arrivals / 2) / arrivals.sum()
        part = np.r_[np.minimum(middles * _PARTS_OF_THE_DAY, _PARTS_OF_THE_DAY - 1).astype(int), -1]
        found = self.seen.by(part[self.slots.index], _PARTS_OF_THE_DAY).p_wait_over(self._threshold)
        grouped = modelled if slots is None else modelled.by(part[slots.index], _PARTS_OF_THE_DAY)
        waiting = np.broadcast_to(grouped.p_wait_over(self._threshold), found.shape)
        gaps = np.nan_to_num(np.abs(waiting - found))
        worst = gaps.argmax()
        if gaps[worst] <= np.sqrt(_PARTS_OF_THE_DAY) * tolerance.share:
            return None
        return f"{share(waiting[worst])} waiting in one part of the day where {share(found[worst])} did"
