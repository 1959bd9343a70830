"""Spells on duty: those that a log's agents show, and those of days for which no roster is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuecast.learning.logs.agents import LEAST_NAMED, services_by_agent
from queuecast.learning.logs.traffic import LogTraffic, time_spent
from queuecast.learning.weekdays import weekday_of
from queuecast.reading.logs.arrivals import Spells

_LONGEST_PAUSE = 1800.0  # seconds between two customers of one spell
_LONGEST_PAUSE_IN_SERVICES = 5  # if that is longer
_LONGEST_PAUSE_WITHOUT_UNIT = 10  # services
_MOST_SHARED = 0.2  # the share of services that may start with more being served than agents on duty
_MOST_UNATTENDED = 0.01  # the share who may wait through a closure at a line that counts as always attended


def longest_pause(traffic: LogTraffic, unit: float | None) -> float:
    if unit is None:
        return _LONGEST_PAUSE_WITHOUT_UNIT * traffic.mean_service
    return max(_LONGEST_PAUSE / unit, _LONGEST_PAUSE_IN_SERVICES * traffic.mean_service)


def spells_of(traffic: LogTraffic, names: list[str], pause: float) -> Spells | None:
    """Runs of one agent's services that are less than `pause` apart.

    None if too few services name their agent, or if an agent serves several customers at once.
    """
    if traffic.agent is None or isinstance(services := services_by_agent(traffic), str):
        return None
    start, agent = traffic.local(services.start), np.asarray(services.agent)
    end = start + (services.end - services.start)
    same, between = np.diff(agent) == 0, start[1:] - end[:-1]
    firsts = np.flatnonzero(np.r_[True, ~same | (between >= pause)])
    return joined([Spells(start[firsts], np.maximum.reduceat(end, firsts), np.array(names)[agent[firsts]])])


def joined(parts: list[Spells]) -> Spells:
    """In order of their starts. A spell without a name gets an empty one."""
    names = [np.full(len(part.start), "") if part.agent is None else part.agent for part in parts]
    start, end = np.concatenate([part.start for part in parts]), np.concatenate([part.end for part in parts])
    return Spells(start, end, np.concatenate(names))[np.argsort(start, kind="stable")]


def mean_on_duty(spells: Spells, edges: np.ndarray) -> np.ndarray:
    return time_spent(spells.start, np.sort(spells.end), edges) / np.diff(edges)


def with_more(spells: Spells, added: int) -> Spells:
    """With so many more on duty whenever anybody is. If fewer, one always stays."""
    if added >= 0:
        reach = np.maximum.accumulate(spells.end)
        opens = np.r_[True, spells.start[1:] > reach[:-1]]
        return joined([spells, *[Spells(spells.start[opens], reach[np.r_[opens[1:], True]])] * added])
    # The count on duty is lowered, and then cut into spells again: the k-th lasts while it is k or more.
    times = np.unique(np.r_[spells.start, spells.end])
    count = spells.on_duty(times)
    count = np.maximum(count + added, count > 0)
    turns = (times[np.diff(count >= k, prepend=False)] for k in range(1, count.max() + 1))
    return joined([Spells(each[::2], each[1::2]) for each in turns])


@dataclass(frozen=True, eq=False)
class DutyDays:
    """A log's spells, in days of `length` from `origin`. Without a clock, the whole log is one such day.

    Its hours cannot then be matched with those of other arrivals, who get the `usual` number of agents.
    If `attended`, the log's customers never had to wait for somebody to come on duty after a closure.
    Unless `one_at_a_time`, more customers were being served than there were agents.
    """

    spells: Spells
    origin: float
    length: float
    weekly: bool
    attended: bool = True
    one_at_a_time: bool = True
    usual: int | None = None

    @classmethod
    def of(
        cls, traffic: LogTraffic, shown: Spells | None, roster: Spells | None, pause: float
    ) -> "DutyDays | None":
        """The `roster` on the log's days that it covers, and the spells `shown` by its agents on the rest."""
        time = traffic.local(traffic.arrival)
        origin, length = time[0], float(np.ptp(time)) + pause
        if traffic.day is not None:  # a day begins in its quietest hour
            hours = np.bincount((time % traffic.day * 24 // traffic.day).astype(int), minlength=24)
            quiet = 2 * hours + np.roll(hours, 1) + np.roll(hours, -1)
            origin, length = (quiet.argmin() + 0.5) * traffic.day / 24, traffic.day
        days = cls(Spells(time[:0], time[:0]), origin, length, traffic.dated)
        rostered = days._within((roster or days.spells).touching(time[0], time[-1]), days.of_times(time))
        rest = np.setdiff1d(days.of_times(time), days.of_times(rostered.start))
        spells = joined([rostered, days._within(shown or days.spells, rest)])
        if np.isin((time - origin) // length, days.of_times(spells.start)).mean() < LEAST_NAMED:
            return None
        present = np.searchsorted(spells.start, time + pause) > np.searchsorted(np.sort(spells.end), time)
        attended = np.mean(~present & (traffic.wait > pause)) <= _MOST_UNATTENDED
        starts, ends = traffic.serving()
        busy = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts + 2 * traffic.slack, "right")
        on_duty = spells.on_duty(traffic.local(starts))
        singly = np.mean((busy > on_duty) & (on_duty > 0)) <= _MOST_SHARED
        usual = None if traffic.day else max(round(spells.on_duty(time).mean()), 1)
        return cls(spells, origin, length, traffic.dated, bool(attended), bool(singly), usual)

    def of_times(self, times: np.ndarray) -> np.ndarray:
        """The days on which these fall, each once."""
        return np.unique((times - self.origin) // self.length)

    def without_roster(self, times: np.ndarray, roster: Spells | None) -> np.ndarray:
        """Those of the days of `times` on which the `roster` has nobody."""
        days = self.of_times(times)
        return days if roster is None else np.setdiff1d(days, self.of_times(self._within(roster, days).start))

    def for_arrivals(self, times: np.ndarray, roster: Spells | None, rng: np.random.Generator) -> Spells:
        """The `roster`. A day that it leaves out takes the spells of a like weekday of the log."""
        if self.usual is not None:
            return joined([roster or Spells(np.full(self.usual, times[0]), np.full(self.usual, times[-1]))])
        days, own = self.without_roster(times, roster), np.array(list(self._by_day))
        parts = [] if roster is None else [roster]
        for day in days:
            alike = own[weekday_of(own) == weekday_of(day)] if self.weekly else own
            model = rng.choice(alike if len(alike) else own)
            spells, shift = self._by_day[model], (day - model) * self.length
            parts.append(Spells(spells.start + shift, spells.end + shift))
        return joined(parts)

    @cached_property
    def _by_day(self) -> dict[float, Spells]:
        """Each day's spells. At an attended line, the last to leave stays until the next comes."""
        days, firsts = np.unique((self.spells.start - self.origin) // self.length, return_index=True)
        by_day = {}
        for day, rows in zip(days, np.split(np.arange(len(self.spells.start)), firsts[1:]), strict=True):
            start, end = self.spells.start[rows], self.spells.end[rows]
            if self.attended:
                midnight = self.origin + day * self.length
                since, until = (
                    np.r_[midnight, np.maximum.accumulate(end)],
                    np.r_[start, midnight + self.length],
                )
                start, end = np.r_[start, since[since < until]], np.r_[end, until[since < until]]
            by_day[day] = Spells(start, end)
        return by_day

    def _within(self, spells: Spells, days: np.ndarray) -> Spells:
        """The parts of the spells that lie in these days."""
        first, last = ((times - self.origin) / self.length for times in (spells.start, spells.end))
        low, high = np.searchsorted(days, np.floor(first)), np.searchsorted(days, last)
        counts = np.maximum(high - low, 0)
        rows = np.repeat(np.arange(len(counts)), counts)
        day = days[np.arange(len(rows)) - np.repeat(counts.cumsum() - counts - low, counts)]
        begins, parts = self.origin + day * self.length, spells[rows]
        return Spells(
            np.maximum(parts.start, begins), np.minimum(parts.end, begins + self.length), parts.agent
        )
