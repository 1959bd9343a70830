"""The cheapest mix of shifts, with simulation in the loop.

Covering each period's need is enough, but not all of it is needed: staff to spare in one period leave the
next no backlog. So the integer programme is given cutting planes instead: tangents to the ratio of each
simulated figure to its limit, at each mix that it proposes, until one meets the target (Atlason, Epelman
and Henderson, 2004).
"""

import time
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy import sparse

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.staffing.evaluator import missed
from queuecast.staffing.highs import Solution
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.days import DayEvaluator
from queuecast.staffing.plans.need import Need
from queuecast.staffing.plans.programme import Programme
from queuecast.staffing.search import lowered

_ROUNDS, _PATIENT_ROUNDS = 14, 4  # after the patient ones, each miss also forces the next mix up
_MOST_SECONDS = 60  # after which a programme that ran out of time ends the rounds
_SQUEEZE = 0.99  # what is left of a day's budget after such a miss
_MOST_STRIPES = 8
_NEAR_CONFIDENCE, _PROBED_DAYS = 0.08, 4  # slopes come from a quarter as many days, this near the confidence
_MOST_LATE, _MOST_RATIO = 0.6, 3.0  # beyond these a ratio levels off, and its tangent bounds nothing
_SLACK = 0.97  # below this ratio to its limit, a figure has room to spare
_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Mix:
    """The `counts` of each choice and their `servers`; and the counts `covering` the need, if any can.

    `solution` is that of the integer programme from which the mix came.
    """

    counts: np.ndarray
    servers: np.ndarray
    covering: np.ndarray | None
    solution: Solution


def cheapest_mix(cover: Cover, need: Need, rng: np.random.Generator) -> Mix:
    search = _Search(cover, need, rng)
    with progress.stage("Choosing shifts"):
        covering = search.programme.covering(need.servers)
        safe = covering if search.confirms(covering) else search.beyond_the_need(covering)
        best = search.improve(safe)
        assert best.values is not None
        assert best.values is not None
        counts = best.values if cover.limits else search.without_spare_people(best.values)
        return Mix(counts, search.servers(counts), None if covering.values is None else safe.values, best)


class _Search:
    def __init__(self, cover: Cover, need: Need, rng: np.random.Generator) -> None:
        self.cover, self.need, self.for_slopes = cover, need, need.search
        self.workload, self.terms = workload, terms = need.search.workload, need.search.terms
        if confidence := terms.confidence:
            levels = (
                max(confidence - _NEAR_CONFIDENCE, 0),
                min(confidence + _NEAR_CONFIDENCE, (1 + confidence) / 2),
            )
            days = need.search.replications // _PROBED_DAYS
            self.for_slopes = DayEvaluator(workload, terms, need.servers, days, rng, levels=levels)
        self.root_load = np.sqrt(workload.schedule.offered)
        fewest, most = cover.bounds(terms.scheduled(np.array(min(2 * need.servers.max() + 2, MAX_SERVERS))))
        floors = np.maximum(need.servers - np.ceil(self.root_load).astype(int) - 1, need.least)
        self.ceiling = self.servers(most)
        limits = len(self.for_slopes.mean_ratios(need.servers))
        self.groups = workload.days if terms.over == "day" else np.arange(len(floors))
        weights = self._weights(limits)
        budgets = np.ones(weights.shape[0])
        self.programme = Programme(
            cover, terms, fewest, most, np.minimum(floors, self.ceiling), weights, budgets
        )
        if confidence:  # the tangents are of a mean over busy days, which stands for the quantile
            self.programme.budgets = self._fitting_budgets(need.servers, need.search).clip(0.05, 2)

    def servers(self, counts: np.ndarray) -> np.ndarray:
        return np.minimum(self.terms.available(self.cover.on_duty(counts)), MAX_SERVERS)

    def confirms(self, mix: Solution) -> bool:
        return mix.values is not None and self.need.check.meets(self.servers(mix.values))

    def beyond_the_need(self, covering: Solution) -> Solution:
        """Where covering the need fails: cover as much of it as the limits allow, and then more."""
        short = self.ceiling < self.need.least
        if not short.any() and (short := self.need.check.misses(self.ceiling)).any():
            below = short & (self.ceiling < self.need.servers)
            short = below if below.any() else short
        if short.any():
            raise QueuecastError(self._refusal(np.flatnonzero(short)))
        extras = (np.minimum(self.need.servers + extra, self.ceiling) for extra in (0, *2 ** np.arange(10)))
        everyone = Solution(self.programme.most, covering.status.replace("infeasible", "optimal"), 1.0)
        return next(filter(self.confirms, map(self.programme.covering, extras)), everyone)

    def improve(self, best: Solution) -> Solution:
        programme, costs = self.programme, self.cover.costs
        self._cut_at(np.minimum(self.need.servers, self.ceiling))
        deadline = time.monotonic() + _MOST_SECONDS
        for attempt in range(_ROUNDS):
            mix = programme.cheapest()
            proposed = np.inf if mix.values is None else costs @ mix.values
            if mix.status.endswith("limit"):  # if no proposal holds, the best mix is only this well proved
                bound = 0.0 if mix.values is None else proposed * (1 - mix.gap)
                gap = max(1 - bound / max(costs @ best.values, 1e-300), 0.0)
                best = replace(best, status=mix.status, gap=gap)
            if proposed >= costs @ best.values * (1 - 1e-9):
                break
            assert mix.values is not None
            servers = self.servers(mix.values)
            evaluator = self.need.check if self.need.search.meets(servers) else self.need.search
            if not (short := evaluator.misses(servers)).any():
                return mix
            if mix.status == "time limit" and time.monotonic() > deadline:
                break
            group_short = np.tile(np.bincount(self.groups, short) > 0, len(evaluator.ratios(servers)))
            fitting = np.minimum(self._fitting_budgets(servers, evaluator), programme.budgets)
            programme.budgets = np.where(group_short, fitting, programme.budgets)
            if attempt >= _PATIENT_ROUNDS and self.terms.over == "day":
                programme.budgets[group_short] *= _SQUEEZE ** (attempt - _PATIENT_ROUNDS + 1)
            elif attempt >= _PATIENT_ROUNDS:
                self._raise_floors(short, servers + 1)
            self._cut_at(servers)
        return best

    def without_spare_people(self, counts: np.ndarray) -> np.ndarray:
        """Take off the people whom only the programme's floors asked for, and not the target."""
        cover, need, servers = self.cover, self.need, self.servers(counts)
        held_up = (servers <= self.programme.floors) & (servers > need.least)
        held_up &= need.check.ratios(servers).max(axis=0) < _SLACK
        stride = (cover.at_work.T @ held_up[cover.periods] > 0).astype(int)

        def days_missed(trial: np.ndarray) -> np.ndarray:
            left = self.servers(trial)
            short = (left < need.least) | need.search.misses(left)
            return np.bincount(self.workload.days, short if short.any() else need.check.misses(left)) > 0

        dearest_first = list(
            dict.fromkeys(shift.name for shift in sorted(cover.shifts, key=lambda one: -one.cost))
        )
        batches = np.array([dearest_first.index(shift.name) for shift in cover.shifts])
        return lowered(days_missed, counts, stride, self.programme.fewest, batches, cover.day)

    def _weights(self, limits: int) -> sparse.csr_array:
        """For each limit, the mean over the customers of each period, or of each day."""
        schedule = self.workload.schedule
        arrivals = schedule.rates * schedule.durations
        shares = arrivals / np.maximum(np.bincount(self.groups, arrivals), 1e-300)[self.groups]
        one_limit = sparse.csr_array((shares, (self.groups, np.arange(len(shares)))))
        return sparse.csr_array(sparse.block_diag([one_limit] * limits))

    def _fitting_budgets(self, servers: np.ndarray, evaluator: DayEvaluator) -> np.ndarray:
        """Bounds on the programme's mean ratios that correspond to this evaluator's just meeting the target.

        The tangents come from another simulation, whose ratios differ from the evaluator's by a factor.
        """
        firsts = np.unique(self.groups, return_index=True)[1]
        actual = evaluator.ratios(servers)[:, firsts].ravel()
        modelled = self.programme.weights @ self.for_slopes.mean_ratios(servers).ravel()
        return np.where((actual > 0.5) & (modelled > 0), modelled / np.maximum(actual, 0.5), 1)

    def _raise_floors(self, where: np.ndarray, servers: np.ndarray) -> None:
        floors = self.programme.floors
        floors[where] = np.maximum(floors, np.minimum(servers, self.ceiling))[where]

    def _cut_at(self, servers: np.ndarray) -> None:
        ratios, share = self.for_slopes.mean_ratios(servers), self.terms.target.share
        highest = np.clip(_MOST_LATE / (1 - share), 1.2, _MOST_RATIO) if share else _MOST_RATIO
        far = missed(ratios / highest) & (servers < self.ceiling)
        self._raise_floors(far, np.maximum((servers + self.need.servers) // 2, servers + 1))
        valid = (ratios > 0) & ~far
        self.programme.cut(servers, ratios.ravel(), self._slopes(servers, ratios), valid.ravel())

    def _slopes(self, servers: np.ndarray, ratios: np.ndarray) -> sparse.csr_array:
        """How each ratio changes with each period's servers.

        A period feels only the few before it and the one after, so a trial can change every few periods.
        """
        schedule, periods = self.workload.schedule, np.arange(len(servers))
        reach = 3 * schedule.service.mean / np.median(schedule.durations)
        stripes = min(2 + int(np.ceil(reach)), _MOST_STRIPES, len(servers))
        steps = np.maximum(self.root_load // 5, 1).astype(int) * ((servers > 0) | (schedule.rates > 0))
        rows, columns, values = [], [], []
        for stripe in range(stripes):
            changes = self.for_slopes.mean_ratios(servers + steps * (periods % stripes == stripe)) - ratios
            causes = periods + 1 - (periods + 1 - stripe) % stripes
            if schedule.cyclic:
                causes = np.where(causes < 0, periods[stripe::stripes][-1], causes)
            causes = np.where(causes < len(servers), causes, causes - stripes)
            felt = (causes >= 0) & (steps[causes] > 0)
            for limit, change in enumerate(changes):
                rows.append(limit * len(servers) + periods[felt])
                columns.append(causes[felt])
                values.append(np.minimum(change[felt], 0) / steps[causes[felt]])
        places = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.concatenate(values), places), (ratios.size, len(servers)))

    def _refusal(self, periods: np.ndarray) -> str:
        names, people = self.workload.period_names(), self.cover.on_duty(self.programme.most)
        needed, said = self.terms.scheduled(self.need.servers), []
        for _, stretch in groupby(enumerate(periods), lambda pair: pair[1] - pair[0]):
            run = [period for _, period in stretch]
            worst = max(run, key=lambda period: needed[period] - people[period])
            listed = [names[period] for period in run]
            when = ", ".join(listed) if len(run) <= _SHOWN else f"{listed[0]} to {listed[-1]}"
            have = f"at most {people[worst]:,} can be at work" if people[worst] else "no shift is at work"
            said.append(f"{when} ({have}, where about {needed[worst]:,} are needed)")
        more = f"; and {len(said) - _SHOWN:,} more stretches" if len(said) > _SHOWN else ""
        return (
            f"no mix of these shifts can meet the target at {'; '.join(said[:_SHOWN])}{more}. "
            "Add a shift, move a break or raise a maximum"
        )
