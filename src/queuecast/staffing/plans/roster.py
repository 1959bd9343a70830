"""Named people for the shifts of a plan, by integer programmes.

The plan's own shifts are handed out if the rules allow. If not, people with the same contract are taken
together to find the cheapest other shifts, and those are handed out. Only if that fails too is everything
decided at once, person by person.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.reading.schedules.dates import date_text
from queuecast.reading.schedules.people import Person
from queuecast.staffing.highs import Solution, minimise
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.programme import padded
from queuecast.staffing.plans.rules import RULES, Rules
from queuecast.staffing.plans.workload import clock_texts
from queuecast.staffing.search import fewest

MAX_CHOICES = 1_000_000  # people, times shift types, times days
TIME_LIMIT = 60.0  # seconds for one programme
_CHEAPEST = {"mip_rel_gap": 0.005, "mip_max_nodes": 200, "time_limit": TIME_LIMIT}
_KINDEST = {"mip_rel_gap": 0.01, "mip_abs_gap": 0.9, "mip_max_nodes": 200, "time_limit": TIME_LIMIT}
_EVENNESS = 0.05  # the weight of someone's last possible shift, where that of an unwanted one is 1


@dataclass(frozen=True, eq=False)
class Roster:
    """`works[person, choice]` says who works what, and `unwanted` how many of those shifts go against a wish.

    `plan_cost` is that of the shifts without names. The same staff might be had cheaper by the share `gap`.
    """

    people: list[Person]
    cover: Cover
    works: np.ndarray
    unwanted: int
    plan_cost: float
    status: str
    gap: float

    @property
    def counts(self) -> np.ndarray:
        return np.asarray(self.works.sum(axis=0))

    def entries(self) -> list[dict[str, Any]]:
        """Each shift that anybody works, by person and then by date."""
        found = []
        for person, works in zip(self.people, self.works, strict=True):
            for choice in sorted(np.flatnonzero(works), key=lambda choice: self.cover.dates[choice]):
                shift = self.cover.shifts[choice]
                start, end = clock_texts(shift.start + np.array([0, shift.length]))
                who = {"name": person.name, "date": date_text(self.cover.dates[choice]), "shift": shift.name}
                found.append(who | {"start": start, "end": end, "hours": shift.hours, "pool": shift.pool})
        return found


def find_roster(
    people: list[Person], rules: Rules, counts: np.ndarray, covers: Sequence[np.ndarray], warnings: list[str]
) -> Roster:
    """For a plan's `counts`, or else for any of the `covers`: people by period who would meet the target."""
    cover, search = rules.cover, _Search(people, rules, counts, rules.unwanted(people, warnings))
    if len(people) * len(counts) > MAX_CHOICES:
        raise QueuecastError(
            f"{len(people):,} people and {len(counts):,} shifts on all days are more than the limit of "
            f"{MAX_CHOICES:,} choices: roster fewer --days at a time"
        )
    with progress.stage("Rostering"):
        found, works = search.hand_out(counts)
        if works is None:
            found, works = search.other_shifts(covers)
        else:
            found = replace(found, gap=0.0)
    if found.status != "optimal":
        warnings.append(
            f"The roster keeps every rule, but its search stopped at the {found.status} of HiGHS, with a gap "
            f"in cost of {found.gap:.2%}. More preferences may be possible to meet."
        )
    unwanted, cost = int(search.unwanted[works].sum()), float(cover.costs @ counts)
    return Roster(people, cover, works, unwanted, cost, found.status, float(found.gap))


class _Search:
    def __init__(self, people: list[Person], rules: Rules, planned: np.ndarray, unwanted: np.ndarray) -> None:
        self.people, self.rules, self.cover, self.unwanted = people, rules, rules.cover, unwanted
        self.planned, self.contracts = planned, [person.contract for person in people]

    def hand_out(self, counts: np.ndarray) -> tuple[Solution, np.ndarray | None]:
        """Just these shifts, with as few unwanted ones as can be, and evenly among the people."""
        who, choices, rows, sums = self._variables(RULES, each_person=True, among=counts > 0)
        days, size = len(self.rules.days), len(who)
        # A further variable for each person and day counts their shifts, at a cost that rises with each.
        steps = sparse.kron(sparse.identity(len(self.people)), np.ones((1, days)))
        own = sparse.csr_array((np.ones(size), (who, np.arange(size))), (len(self.people), size))
        rising = np.tile(_EVENNESS * np.arange(days) / days, len(self.people))
        costs = np.r_[self.unwanted[who, choices], rising]
        rows = [rows, (sums, counts), (-sums, -counts), (sparse.hstack([-own, steps]), 0.0)]
        bounds = np.zeros(len(costs)), np.ones(len(costs))
        found = minimise(costs, bounds, padded(rows, len(costs)), np.arange(len(costs)) < size, _KINDEST)
        return found, None if found.values is None else self._works(who, choices, found.values[:size])

    def other_shifts(self, covers: Sequence[np.ndarray]) -> tuple[Solution, np.ndarray]:
        costs, stuck = self.cover.costs, []
        tried = [(self._cheapest(needed, RULES, each_person=False)[0], needed) for needed in covers]
        possible = [(found, needed) for found, needed in tried if found.values is not None]
        for together, needed in sorted(possible, key=lambda pair: costs @ pair[0].values):
            assert together.values is not None
            if (works := self.hand_out(together.values)[1]) is not None:
                return together, works
            found, works = self._cheapest(needed, RULES, each_person=True)
            if found.values is not None and works is not None:
                kinder = self.hand_out(found.values)[1]
                return found, works if kinder is None else kinder
            stuck.append(found)
        for found in [*stuck, *(found for found, _ in tried)]:
            if found.values is None and found.status != "infeasible":
                raise QueuecastError(
                    f"no roster was found within the {found.status} of HiGHS, though one may exist: roster "
                    "fewer --days at a time, or ease the people's hours"
                )
        needed = possible[0][1] if possible else covers[-1]
        raise QueuecastError(self._obstacle(needed, partial(self._cheapest, each_person=bool(possible))))

    def _variables(self, rules: tuple[str, ...], each_person: bool, among: Any = True) -> tuple[Any, ...]:
        """One for each person, or each contract, and each choice allowed; their rules; and their sums."""
        groups = [(one, 1) for one in self.contracts] if each_person else Counter(self.contracts).items()
        choices, matrices, least = [], [], []
        for contract, size in groups:
            allowed, matrix, bounds = self.rules.of(contract, rules)
            choices.append(np.flatnonzero(allowed & among))
            matrices.append(matrix[:, np.flatnonzero((allowed & among)[allowed])])
            least.append(size * bounds)
        who, flat = np.repeat(np.arange(len(choices)), list(map(len, choices))), np.concatenate(choices)
        shape = len(self.cover.shifts), len(flat)
        sums = sparse.csr_array((np.ones(len(flat)), (flat, np.arange(len(flat)))), shape)
        return who, flat, (sparse.block_diag(matrices), np.concatenate(least)), sums

    def _works(self, who: np.ndarray, choices: np.ndarray, values: np.ndarray) -> np.ndarray:
        works = np.zeros(self.unwanted.shape, bool)
        works[who, choices] = values > 0.5
        return works

    def _cheapest(
        self, needed: np.ndarray, rules: tuple[str, ...], each_person: bool, last: float | None = None
    ) -> tuple[Solution, np.ndarray | None]:
        """The counts, which come first among the variables. With a `last` date, any that cover up to it."""
        cover, count = self.cover, len(self.cover.shifts)
        who, choices, (matrix, least), sums = self._variables(rules, each_person)
        link = sparse.hstack([sparse.identity(count), -sums])
        own = sparse.hstack([sparse.csr_array((len(least), count)), matrix])
        low, high = cover.bounds(len(self.people))
        needed, costs, limits = needed[cover.periods], cover.scaled_costs, cover.limits
        if last is not None:
            needed = needed * (cover.part_dates <= last)
            low, costs = low * (cover.dates <= last), 0 * costs
        rows = [(cover.at_work, needed), *limits, (link, 0.0), (-link, 0.0), (own, least)]
        bounds = np.r_[low, 0 * who], np.r_[high, np.full(len(who), 1 if each_person else len(self.people))]
        integer = np.r_[np.ones(count), np.full(len(who), each_person)]
        found = minimise(np.r_[costs, 0 * who], bounds, padded(rows, len(integer)), integer, _CHEAPEST)
        if found.values is None:
            return found, None
        works = self._works(who, choices, found.values[count:]) if each_person else None
        return replace(found, values=np.rint(found.values[:count]).astype(int)), works

    def _obstacle(self, needed: np.ndarray, solve: Callable[..., tuple[Solution, Any]]) -> str:
        """The first rule that leaves no roster with those before it, and the first day that fails."""
        dates = np.unique(self.cover.part_dates)

        def possible(rules: Any, days: Any) -> bool:
            return solve(needed, RULES[: int(rules)], last=dates[int(days)])[0].status != "infeasible"

        count = min(int(fewest(lambda rules: possible(rules, -1), 3, 1, len(RULES))), len(RULES))
        if (rule := RULES[count - 1]) == "min hours":
            return self._about_min_hours()
        date = dates[min(fewest(lambda days: possible(count, days), 0, 0, len(dates) - 1), len(dates) - 1)]
        on_date = self.cover.dates == date
        free = sum(self.rules.of(one, RULES[:3])[0][on_date].any() for one in self.contracts)
        return (
            f"no roster exists: the rule {rule!r} leaves too few people on {date_text(date)}, when the plan "
            f"has {self.planned[on_date].sum():,} shifts and {free:,} of the {len(self.people):,} people can "
            "work. Add people, ease that rule, or add shifts that fit better"
        )

    def _about_min_hours(self) -> str:
        for person in self.people:
            _, matrix, least = self.rules.of(person.contract, RULES)
            free, whole = np.zeros(matrix.shape[1] + 1), np.ones(matrix.shape[1] + 1)
            alone = minimise(free, (free, whole), padded([(matrix, least)], len(free)), whole, _CHEAPEST)
            if alone.status == "infeasible":
                why = (
                    f"{person.name!r} cannot reach {person.contract.least:g} hours with whole shifts, within "
                )
                why += "their other rules"
                break
        else:
            why = "the shifts' limits leave too little work, or none at the times that are needed"
        first = date_text(self.cover.part_dates.min())
        return f"no roster exists: the rule 'min hours' fails in the weeks from {first}, since {why}"
