"""Named people for the shifts of a plan, by integer programmes.

The plan's own shifts are handed out if the rules allow. If not, people with the same contract are taken
together to find the cheapest other shifts, which are rounded to each person's whole shifts. A small roster,
or one that cannot be rounded, is decided for all people at once.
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
from queuecast.staffing.highs import Constraint, Solution, minimise
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.programme import padded
from queuecast.staffing.plans.rounding import FEW_VARIABLES, near_relaxation, person_by_person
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
        found: list[dict[str, Any]] = []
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
    if found.status.endswith("limit"):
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

    def hand_out(self, counts: np.ndarray, among: Any = True) -> tuple[Solution, np.ndarray | None]:
        """Just these shifts, with as few unwanted ones as can be, and evenly among the people."""
        who, choices, rows, sums = self._variables(RULES, each_person=True, among=among & (counts > 0))
        days, size = len(self.rules.days), len(who)
        # A further variable for each person and day counts their shifts, at a cost that rises with each.
        steps = sparse.kron(sparse.identity(len(self.people)), np.ones((1, days)))
        own = sparse.csr_array((np.ones(size), (who, np.arange(size))), (len(self.people), size))
        rising = np.tile(_EVENNESS * np.arange(days) / days, len(self.people))
        costs = np.r_[self.unwanted[who, choices], rising]
        rows = [rows, (sums, counts), (-sums, -counts), (sparse.hstack([-own, steps]), 0.0)]
        found = near_relaxation(costs, padded(rows, len(costs)), who, _KINDEST)
        return found, None if found.values is None else self._works(who, choices, found.values[:size])

    def other_shifts(self, covers: Sequence[np.ndarray]) -> tuple[Solution, np.ndarray]:
        costs, stuck = self.cover.costs, []
        tried = [(*self._cheapest(needed, RULES, each_person=False), needed) for needed in covers]
        possible = [each for each in tried if each[0].values is not None]
        for together, shares, needed in sorted(possible, key=lambda each: costs @ each[0].values):
            found, works = together, None
            if np.size(shares) > FEW_VARIABLES:
                own = [self.rules.of(contract, RULES) for contract in self.contracts]
                rows = self._covering(needed)
                works = person_by_person(own, shares, self.cover.scaled_costs, self.unwanted, rows)
            if works is None:
                found, shares = self._cheapest(needed, RULES, each_person=True)
                works = None if found.values is None else shares > 0.5
            if works is not None:
                least = costs @ found.values * (1 - found.gap)
                gap = max(1 - least / max(costs @ works.sum(axis=0), 1e-300), 0.0)
                status = "rounded" if found is together else found.status
                return Solution(None, status, gap), self._kinder(works)
            stuck.append(found)
        for found in [*stuck, *(found for found, *_ in tried)]:
            if found.values is None and found.status != "infeasible":
                raise QueuecastError(
                    f"no roster was found within the {found.status} of HiGHS, though one may exist: roster "
                    "fewer --days at a time, or ease the people's hours"
                )
        needed = possible[0][2] if possible else covers[-1]
        raise QueuecastError(self._obstacle(needed, partial(self._cheapest, each_person=bool(possible))))

    def _kinder(self, works: np.ndarray) -> np.ndarray:
        """The same shifts, handed out anew; or in a large roster, swapped within a date and a length."""
        kinds = np.unique(np.c_[self.cover.dates, self.rules.hours], axis=0, return_inverse=True)[1].ravel()
        among = works.size <= FEW_VARIABLES or np.array([np.isin(kinds, kinds[own]) for own in works])
        swapped = self.hand_out(works.sum(axis=0), among)[1]
        return works if swapped is None else swapped

    def _variables(self, rules: tuple[str, ...], each_person: bool, among: Any = True) -> tuple[Any, ...]:
        """One for each person, or each contract, and each choice allowed; their rules; and their sums."""
        groups = [(one, 1) for one in self.contracts] if each_person else Counter(self.contracts).items()
        choices, matrices, least = [], [], []
        for (contract, size), own in zip(groups, np.broadcast_to(among, self.unwanted.shape), strict=False):
            allowed, matrix, bounds = self.rules.of(contract, rules)
            choices.append(np.flatnonzero(allowed & own))
            matrices.append(matrix[:, np.flatnonzero(own[allowed])])
            least.append(size * bounds)
        who, flat = np.repeat(np.arange(len(choices)), list(map(len, choices))), np.concatenate(choices)
        shape = len(self.cover.shifts), len(flat)
        sums = sparse.csr_array((np.ones(len(flat)), (flat, np.arange(len(flat)))), shape)
        return who, flat, (sparse.block_diag(matrices), np.concatenate(least)), sums

    def _works(self, who: np.ndarray, choices: np.ndarray, values: np.ndarray) -> np.ndarray:
        works = np.zeros(self.unwanted.shape, bool)
        works[who, choices] = values > 0.5
        return works

    def _covering(self, needed: np.ndarray, last: float = np.inf) -> list[Constraint]:
        """What the counts must meet, up to the `last` date."""
        cover, each = self.cover, sparse.identity(len(self.cover.shifts))
        low, high = cover.bounds(len(self.people))
        enough = cover.at_work, needed[cover.periods] * (cover.part_dates <= last)
        return [enough, (each, low * (cover.dates <= last)), (-each, -high), *cover.limits]

    def _cheapest(
        self, needed: np.ndarray, rules: tuple[str, ...], each_person: bool, last: float = np.inf
    ) -> tuple[Solution, np.ndarray]:
        """The counts, and each person's share of each choice. With a `last` date, any that cover up to it."""
        count, size = len(self.cover.shifts), len(self.people)
        who, choices, (matrix, least), sums = self._variables(rules, each_person)
        link = sparse.hstack([sparse.identity(count), -sums])
        own = sparse.hstack([sparse.csr_array((len(least), count)), matrix])
        rows = [*self._covering(needed, last), (link, 0.0), (-link, 0.0), (own, least)]
        costs = np.r_[self.cover.scaled_costs * (last == np.inf), 0 * who]
        high = np.r_[np.full(count, size), np.full(len(who), 1 if each_person else size)]
        integer = np.r_[np.ones(count), np.full(len(who), each_person)]
        found = minimise(costs, (0 * high, high), padded(rows, len(costs)), integer, _CHEAPEST)
        shares = np.zeros(self.unwanted.shape)
        if found.values is None:
            return found, shares
        shares[who, choices] = found.values[count:]
        if not each_person:
            groups = np.array(list(map(list(Counter(self.contracts)).index, self.contracts)))
            shares = shares[groups] / np.bincount(groups)[groups, None]
        return replace(found, values=np.rint(found.values[:count]).astype(int)), shares

    def _obstacle(self, needed: np.ndarray, solve: Callable[..., tuple[Solution, Any]]) -> str:
        """The first rule that leaves no roster with those before it, and the first day that fails."""
        dates = np.unique(self.cover.part_dates)

        def possible(rules: Any, days: Any) -> bool:
            return solve(needed, RULES[: int(rules)], last=dates[int(days)])[0].status != "infeasible"

        count = min(int(fewest(lambda rules: possible(rules, -1), 3, 1, len(RULES))), len(RULES))
        if (rule := RULES[count - 1]) == "min hours":
            return self._about_min_hours()
        date = dates[
            min(int(fewest(lambda days: possible(count, days), 0, 0, len(dates) - 1)), len(dates) - 1)
        ]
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
