"""What a person's contract allows, as constraints on the shifts that they work."""

from functools import cache

import numpy as np
from scipy import sparse

from queuecast.errors import QueuecastError
from queuecast.learning.weekdays import weekday_of
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.people import Contract, Person
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.workload import Workload
from queuecast.wording import listing

RULES = ("skills", "one shift a day", "days off", "rest", "max hours", "min hours")
_WORKING_WEEK = 5  # a report with so many weekdays is taken to be closed on the others
_ROUNDING = 1e-6
# The hours at which the shifts start that a preference may name in place of a shift.
_TIMES_OF_DAY = {"early": (4, 9), "morning": (4, 11), "day": (7, 12), "late": (11, 19), "night": (19, 28)}
_TIMES_OF_DAY |= {"afternoon": (11, 16), "evening": (14, 21)}


class Rules:
    """For the choices of a `cover`. `queues` names, in lower case, the queues that each pool serves.

    `weeks` has a row for each stretch of seven dates in which the limits on hours hold: those from Monday to
    Sunday, and those that follow on from the plan's first day.
    """

    def __init__(self, cover: Cover, workload: Workload, queues: dict[str | None, set[str]]) -> None:
        if not workload.file.dated:
            raise QueuecastError("a roster needs dates: give a report that has them, or --history and --days")
        self.cover, self.queues = cover, queues
        self._changes = [change for change in workload.file.clock_changes if change.jump > 0]
        self.hours = np.array([shift.hours for shift in cover.shifts])
        self.starts = cover.dates * DAY + [shift.start for shift in cover.shifts]
        self.ends = self.starts + [shift.length for shift in cover.shifts]
        self.days = np.unique(cover.dates)[:, None] == cover.dates
        dates = workload.forecast.dates if workload.forecast else np.unique(workload.dates)
        working = set(weekday_of(workload.forecast.history.dates if workload.forecast else dates))
        working = working if workload.forecast or len(working) >= _WORKING_WEEK else set(range(7))
        firsts = np.union1d(np.arange(dates[0], dates[-1] + 1, 7), cover.dates - weekday_of(cover.dates))
        self.weeks = firsts[:, None] + np.arange(7)
        self._working = np.isin(weekday_of(self.weeks), list(working))
        self._whole = ~(self._working & ((self.weeks < dates[0]) | (self.weeks > dates[-1]))).any(axis=1)
        self.of, self._overlaps = cache(self._constraints), cache(self._overlapping)

    def _constraints(self, contract: Contract, rules: tuple[str, ...]) -> tuple[np.ndarray, ...]:
        """The choices allowed; and a matrix whose product with those worked is at least the last array."""
        allowed, rows = np.ones(len(self.hours), bool), [(np.zeros(len(self.hours)), 0.0)]
        if "skills" in rules:
            pools = [pool for pool in self.queues if self._qualified(contract.skills, pool)]
            allowed &= [shift.pool in pools for shift in self.cover.shifts]
        if "days off" in rules:
            allowed &= ~self.is_off(contract, self.cover.dates)
        if "max hours" in rules:
            allowed &= self.hours <= contract.most + _ROUNDING
        if "one shift a day" in rules:
            rows += [(-1.0 * day, -1.0) for day in self.days]
        if "rest" in rules:
            rows += [(-1.0 * together, -1.0) for together in self._overlaps(contract.rest)]
        for week, working, whole in zip(self.weeks, self._working, self._whole, strict=True):
            hours = self.hours * (allowed & np.isin(self.cover.dates, week))
            reachable = (self.days * hours).max(axis=1).sum()
            # Whole shifts of each length fit only so often, which the solver would take long to find out.
            lengths = np.unique(hours[hours > 0])
            if "max hours" in rules and contract.most < reachable:
                rows.append((-hours, -contract.most - _ROUNDING))
                times = [np.floor(np.r_[hours, contract.most] / one + _ROUNDING) for one in lengths]
                rows += [(-each[:-1], -each[-1]) for each in times]
            if "min hours" in rules and whole and contract.least:
                missing = np.isin(week, list(contract.dates_off)) | ~np.isin(week, self.cover.dates)
                least = min(contract.least, reachable) if (missing & working).any() else contract.least
                rows.append((hours, least - _ROUNDING))
                times = [np.ceil(np.r_[hours, least] / one - _ROUNDING) for one in lengths]
                rows += [(each[:-1], each[-1]) for each in times]
        table = np.unique([np.r_[row[allowed], least] for row, least in rows], axis=0)
        return allowed, sparse.csr_array(table[:, :-1]), table[:, -1]

    def _qualified(self, skills: frozenset[str], pool: str | None) -> bool:
        return not skills or self.queues[pool] <= skills or (pool or "").lower() in skills

    def _overlapping(self, rest: float) -> list[np.ndarray]:
        """The largest sets of choices, of several days, of which no two leave so many hours between them."""
        times = np.unique(self.starts)[:, None]
        # A change of the clocks may take an hour from the time between two shifts.
        lost = sum(
            change.jump * (self.ends <= change.local) * (change.local < self.ends + 3600 * rest)
            for change in self._changes
        )
        sets = (self.starts <= times) & (times < self.ends + 3600 * rest + lost - 0.5)
        largest = np.r_[(sets[:-1] & ~sets[1:]).any(axis=1), True]
        return [each for each in sets[largest] if np.ptp(self.cover.dates[each])]

    @staticmethod
    def is_off(contract: Contract, dates: np.ndarray) -> np.ndarray:
        return np.isin(weekday_of(dates), list(contract.weekdays_off)) | np.isin(
            dates, list(contract.dates_off)
        )

    def _meant(self, wish: str) -> np.ndarray:
        """The choices of the shift of that name, or else those at that time of day."""
        named = np.array([shift.name.lower() == wish for shift in self.cover.shifts])
        word = wish.removesuffix("s").removesuffix(" shift").replace("earlie", "early")
        first, last = _TIMES_OF_DAY.get(word, (0, 0))
        return named if named.any() else (self.starts / 3600 - first) % 24 < last - first

    def unwanted(self, people: list[Person], warnings: list[str]) -> np.ndarray:
        """By person and choice: the shifts that they do not prefer, and those that run into a day off."""
        meant = {wish: self._meant(wish) for person in people for wish in person.prefers}
        if unknown := sorted(wish for wish, choices in meant.items() if not choices.any()):
            warnings.append(f"These preferences name no shift, and were left aside: {listing(unknown)}.")
        last_days, found = ((self.ends - 1) // DAY).astype(int), []
        for person in people:
            liked = np.any([meant[wish] for wish in person.prefers], axis=0)
            found.append((~liked & liked.any()) | self.is_off(person.contract, last_days))
        return np.array(found)
