"""From a workload to the figures of its plan: the need, then the shifts, then the people."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from queuecast.engines.simulation.transient.trials import Outcomes
from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.model.timetable import DAY
from queuecast.reading.operations.pool_file import PoolFile
from queuecast.reading.schedules.people import Person
from queuecast.staffing.evaluator import missed
from queuecast.staffing.highs import Solution
from queuecast.staffing.plans.cover import Cover, lay_out
from queuecast.staffing.plans.days import PeriodEvaluator
from queuecast.staffing.plans.erlang import erlang_c_plan
from queuecast.staffing.plans.mix import cheapest_mix
from queuecast.staffing.plans.need import Need, find_need
from queuecast.staffing.plans.overtime import Pieces
from queuecast.staffing.plans.patience import Comparison, compare_with_report
from queuecast.staffing.plans.programme import cheapest_counts
from queuecast.staffing.plans.queues import QueuePart
from queuecast.staffing.plans.result import Booking, Delivery, PlanFigures, Revision, Skills
from queuecast.staffing.plans.roster import find_roster
from queuecast.staffing.plans.rules import Rules
from queuecast.staffing.plans.shifts import Shift
from queuecast.staffing.plans.skills import pace, shared_and_separate
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.schedule_load import busy_servers


@dataclass(eq=False)
class Planning:
    """What is asked for. `skills` names the queues of a plan without pools, if they have names."""

    source: str
    workload: Workload
    terms: Terms
    shifts: list[Shift] | None
    people: list[Person] | None
    skills: set[str]
    rng: np.random.Generator
    warnings: list[str]

    def one_queue(self) -> PlanFigures:
        cover = None if self.shifts is None else lay_out(self.shifts, self.workload)
        rules = Rules(cover, self.workload, {None: self.skills}) if cover and self.people else None
        comparison = self._with_reported_patience()
        need = find_need(self.workload, self.terms, self.rng, with_shifts=cover is not None)
        scheduled, more = self.terms.scheduled(need.servers), dict[str, Any]()
        if cover is not None:
            mix = cheapest_mix(cover, need, self.rng)
            covers = [self.terms.scheduled(mix.servers), *[scheduled] * (mix.covering is not None)]
            scheduled, more = self._booked(cover, mix.counts, mix.solution, rules, covers)
            if mix.covering is not None:
                days = len(self.workload.day_firsts)
                more["cover_costs"] = np.bincount(cover.day, cover.costs * mix.covering, days)
        erlang = erlang_c_plan(self.workload.schedule, self.terms)
        more |= {
            "comparison": comparison,
            "erlang_c": None if erlang is None else _delivery(need.check, erlang),
        }
        return self._figures(
            scheduled, need.servers, _delivery(need.check, self.terms.available(scheduled)), more
        )

    def with_pools(self, pools: PoolFile, queues: Sequence[QueuePart]) -> PlanFigures:
        """Without shifts, each period is staffed by itself."""
        workload, terms, classes = self.workload, self.terms, []
        for kind, queue in zip(pools.operation.classes, queues, strict=True):
            schedule, places = queue.workload.schedule, len(queues)
            if kind.retry and not schedule.patience:
                raise QueuecastError(f"queue {queue.name!r} has a `retry`, which needs a `patience`")
            classes.append(
                replace(kind, services=(schedule.service,) * places, patience=(schedule.patience,) * places)
            )
        operation = Operation(pools.operation.stations, pools.operation.pools, classes)
        cover = lay_out(self.shifts or _period_shifts(workload), workload)
        mix, separate = shared_and_separate(operation, queues, cover, pools.most, self.rng)
        used = mix.check.operation.pools
        serves = {pool.name: [queues[place].name for place in pool.stations] for pool in used}
        lower: dict[str | None, set[str]] = {name: set(map(str.lower, own)) for name, own in serves.items()}
        rules = Rules(mix.cover, workload, lower) if self.people else None
        covers = [terms.scheduled(terms.available(mix.cover.on_duty(mix.counts)))]
        scheduled, more = self._booked(mix.cover, mix.counts, mix.solution, rules, covers)
        servers = terms.available(scheduled)
        if not mix.check.meets(servers):
            self.warnings.append("With the roster's other shifts, a queue misses its target: see each queue.")
        parts = [_delivery(each, servers) for each in mix.check.each]
        by_pool, by_servers = (each.reshape(len(used), -1) for each in (scheduled, servers))
        met = [
            None if terms.confidence is None else np.min(each, axis=0)
            for each in zip(*((part.days_met, part.periods_met) for part in parts), strict=True)
        ]
        outcomes = Outcomes(np.sum([part.outcomes.sums for part in parts], axis=0), terms.target.within)
        whole = Delivery(
            by_servers.sum(axis=0), outcomes, met[0], met[1], np.any([part.missed for part in parts], axis=0)
        )
        more["skills"] = Skills(
            serves,
            dict(zip(serves, by_servers, strict=True)),
            dict(zip(serves, by_pool, strict=True)),
            {
                queue.name: (queue.workload, queue.terms, part)
                for queue, part in zip(queues, parts, strict=True)
            },
            mix.cost,
            separate,
        )
        more["on_shift"] = {
            name: at.reshape(len(used), -1).sum(axis=0) for name, at in more["on_shift"].items()
        }
        more |= {} if self.shifts else {"bookings": None, "on_shift": {}}
        capacity = [pace(pool) for pool in used] @ by_servers
        return self._figures(by_pool.sum(axis=0), whole.servers, whole, more, capacity)

    def revision(self, booked: dict[Shift, int], waiting: int, pay: float) -> PlanFigures:
        """The rest of a day, which begins with so many `waiting` and as many in service as can be."""
        pieces, terms, comparison = (
            Pieces(booked, self.workload, pay),
            self.terms,
            self._with_reported_patience(),
        )
        cover, schedule = pieces.cover, self.workload.schedule
        unchanged = terms.available(cover.on_duty(pieces.as_booked))
        busy = unchanged[0] if waiting else min(unchanged[0], round(schedule.offered[0]))
        self.workload = self.workload.with_schedule(schedule.with_initial(int(waiting + busy)))
        need = find_need(self.workload, terms, self.rng, with_shifts=True)
        changes = pieces.changes(counts := self._cheapest_change(cover, need))
        scheduled, day = cover.on_duty(counts), self._day_name(self.workload.dates[0])
        more = {
            "comparison": comparison,
            "bookings": [Booking(one.worked, one.people, day, 0) for one in changes if one.worked.length],
            "revision": Revision(
                [one for one in changes if one.worked != one.shift], _delivery(need.check, unchanged), pay
            ),
        }
        return self._figures(scheduled, need.servers, _delivery(need.check, terms.available(scheduled)), more)

    def _cheapest_change(self, cover: Cover, need: Need) -> np.ndarray:
        low, high = cover.bounds(np.inf)
        most = self.terms.available(cover.on_duty(high))
        if (most >= need.least).all() and need.check.meets(most):
            return cheapest_mix(cover, need, self.rng).counts
        if not most.any():
            raise QueuecastError("the booked shifts leave nobody available in the periods that are left")
        self.warnings.append(
            "Even with all the overtime allowed, the target is missed. This plan uses all that helps."
        )
        # Until the last period that is short, nobody can be spared.
        short = np.maximum.accumulate((most < need.servers)[::-1])[::-1]
        wanted = np.where(short, np.minimum(most, 2 * need.servers), need.servers)
        found = cheapest_counts(
            cover, low, high, [(cover.at_work, self.terms.scheduled(wanted)[cover.periods])]
        )
        return high if found.values is None else found.values

    def _with_reported_patience(self) -> Comparison | None:
        """The comparison with the report, if any. The workload takes on the patience that it estimates."""
        if not self.workload.schedule.rates.any():
            return None
        comparison = compare_with_report(self.workload, self.terms.target, self.rng, self.warnings)
        if comparison and comparison.patience:
            impatient = copy(self.workload.schedule)
            impatient.patience = comparison.patience
            self.workload = self.workload.with_schedule(impatient)
        return comparison

    def _booked(
        self,
        cover: Cover,
        counts: np.ndarray,
        solution: Solution,
        rules: Rules | None,
        covers: list[np.ndarray],
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Those scheduled by period, and the plan's fields about shifts. A roster may change the counts."""
        if solution.status != "optimal":
            self.warnings.append(
                f"The search for shifts stopped at the {solution.status} of HiGHS, with a gap of "
                f"{solution.gap:.2%}. The mix meets the target, but another may be that much cheaper."
            )
        roster = (
            find_roster(self.people, rules, counts, covers, self.warnings) if rules and self.people else None
        )
        counts, names = (
            roster.counts if roster else counts,
            np.array([one.name for one in cover.shifts], object),
        )
        return cover.on_duty(counts), {
            "bookings": [
                Booking(shift, int(count), self._day_name(date), int(day))
                for shift, count, date, day in zip(cover.shifts, counts, cover.dates, cover.day, strict=True)
            ],
            "on_shift": {
                name: cover.on_duty(counts * (names == name)) for name in dict.fromkeys(names[counts > 0])
            },
            "solver": {"status": solution.status, "gap": float(solution.gap)},
            "rostered": roster,
        }

    def _day_name(self, date: int) -> str | None:
        return None if self.workload.one_day else self.workload.day_name(date)

    def _figures(
        self,
        scheduled: np.ndarray,
        needed: np.ndarray,
        delivery: Delivery,
        more: dict[str, Any],
        capacity: np.ndarray | None = None,
    ) -> PlanFigures:
        capacity = delivery.servers if capacity is None else capacity
        served = np.nan_to_num((1 - delivery.outcomes.p_abandon) * (1 - delivery.outcomes.p_block), nan=1)
        busy = np.minimum(busy_servers(self.workload.schedule) * served, capacity)
        occupancy = busy / np.where(capacity > 0, capacity, np.nan)
        return PlanFigures(
            self.source,
            self.workload,
            self.terms,
            scheduled,
            needed,
            occupancy,
            delivery,
            self.warnings,
            **more,
        )


def _period_shifts(workload: Workload) -> list[Shift]:
    """A shift for each time of day that begins a period, which costs its hours."""
    local, seconds, is_open = workload.file.local, workload.seconds, ~workload.file.closed
    if local is None or seconds is None:
        raise QueuecastError("pools need periods with clock times, such as 09:00")
    times = np.unique(np.rint(np.c_[local % DAY, seconds][is_open]), axis=0).tolist()
    return [Shift(str(start), start, length, (), length / 3600, 0, None) for start, length in times]


def _delivery(evaluator: PeriodEvaluator, servers: np.ndarray) -> Delivery:
    outcomes = evaluator.answer(servers)
    days_met = periods_met = None
    short = missed(evaluator.mean_ratios(servers))
    if confidence := evaluator.terms.confidence:
        by_day = outcomes.grouped(evaluator.workload.day_firsts)
        days_met, periods_met = (
            1 - missed(evaluator.ratios_of(each)).mean(axis=0) for each in (by_day, outcomes)
        )
        short = periods_met < confidence - 1e-9
    return Delivery(servers, outcomes.pooled(0), days_met, periods_met, short)
