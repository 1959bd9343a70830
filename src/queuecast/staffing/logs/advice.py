"""Servers for a waiting target: planned on the model, then held against the log's own customers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.learning.logs.customers import LineCustomers
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import STABLE_LOAD, Model, ScheduleModel, SteadyModel
from queuecast.learning.logs.prediction import simulated
from queuecast.limits import MAX_SERVERS
from queuecast.staffing.evaluator import Evaluator, loss_warnings
from queuecast.staffing.logs.cells import Cells
from queuecast.staffing.search import TooManyServers, fewest, leanest, raised, square_root_staffing
from queuecast.staffing.targets import Target
from queuecast.wording import Clock, share

_CUSTOMERS = 300_000  # of the model, on whom a plan is tried
_MOST_SEARCHED = 400_000  # the latest of them, where one run of a long log has more
_CHECKED = 1_500_000  # other customers of the model, who check a plan of many cells
_MOST_EXCESS = 0.45  # by which a cell may exceed a limit by chance: a plan for 80% must give over 70%
_DOUBT = 1.3  # standard errors of a rate
_LEAST_DOUBT, _MOST_DOUBT = 0.04, 0.2
_REACHABLE = 0.98  # the delay alone may use up this much of a limit


@dataclass(frozen=True)
class PlanReplay:
    """The log's own customers under a plan. `by_slot` is `share_within` for each row of the profile.

    `repaired` is whether servers were added to the model's plan because it failed these customers.
    """

    share_within: float
    mean_wait: float
    p_abandon: float
    by_slot: list[float]
    repaired: bool


@dataclass(frozen=True)
class Advice:
    """`servers` is the number needed, or the peak if `by_slot` gives one for each row of the profile.

    Where weekdays differ, `by_weekday` has such a list for each, and `by_slot` the most that any needs.
    `share_within` is the share who are in time, as the target counts them.
    """

    target: Target
    servers: int
    by_slot: list[int] | None
    mean_wait: float
    share_within: float
    p_abandon: float
    by_weekday: dict[str, list[int]] | None
    replay: PlanReplay


def share_in_time(target: Target, waits: Any) -> Any:
    """By the target's limit on waits, or else by its limit on stays."""
    if target.share is None and target.time_share is not None:
        return waits.p_done_within(target.time_within)
    return target.share_within(waits)


def out_of_reach(own: LineCustomers, target: Target, clock: Clock) -> str | None:
    """Why no number of servers meets the target, if none does."""
    floor = own.served_at_once()
    if (own.delay is None and target.time_share is None) or target.ratios(floor).max() <= _REACHABLE:
        return None
    figures = [f"the mean wait would be {clock.time(floor.mean_wait)}"]
    if target.share or target.time_share:
        figures.append(f"{share(share_in_time(target, floor))} would be in time")
    if floor.p_abandon:
        figures.append(f"{share(floor.p_abandon)} would give up")
    return (
        f"The target cannot be met by any number of servers. With one always free, {' and '.join(figures)}: "
        f"shorten the {'service' if own.delay is None else 'delay'}, or relax the target."
    )


def advise(
    fit: Fit, model: Model, own: LineCustomers, target: Target, rng: np.random.Generator, warnings: list[str]
) -> Advice | None:
    """`model` and `own` are the fit's, after any change in demand or speed."""
    if target.abandon is not None and model.needs.patience is None:
        problem = (
            "the target limits abandonment, but too few customers in the log gave up to tell their patience"
        )
        if target.limits().keys() == {"abandon"}:
            raise QueuecastError(f"{problem}: add a limit on the waits")
        warnings.append(f"{problem.capitalize()}, so only its other limits count.")
    customers = model.customers(rng, _CHECKED if isinstance(model, ScheduleModel) else _CUSTOMERS)
    cells = Cells.of(fit) if isinstance(model, ScheduleModel) else Cells.single(fit)
    try:
        with progress.stage("Planning the servers"):
            if isinstance(model, ScheduleModel):
                plan = _plan_by_cell(model, cells, customers, target, rng)
            else:
                plan = _steady_plan(model, customers, target)
            repaired = raised(_CellEvaluator(target, cells, own, None).misses, plan)
    except TooManyServers:
        warnings.append(
            "No plan was found that meets the target both in the model and in a replay of the log."
        )
        return None
    servers = cells.servers(repaired)
    expected, replayed = simulated(model, customers, servers), own.served_by(servers)
    by_slot = share_in_time(target, replayed.by(fit.slots.index, len(fit.slots.starts)))
    was_repaired = bool((repaired != plan).any())
    replay = PlanReplay(
        share_in_time(target, replayed),
        replayed.mean_wait,
        replayed.p_abandon,
        by_slot.tolist(),
        was_repaired,
    )
    warnings += loss_warnings(target, expected.p_abandon)
    return Advice(
        target,
        int(repaired.max()),
        cells.by_slot(repaired) if isinstance(model, ScheduleModel) else None,
        expected.mean_wait,
        share_in_time(target, expected),
        expected.p_abandon,
        cells.by_weekday(repaired),
        replay,
    )


def _steady_plan(model: SteadyModel, customers: LineCustomers, target: Target) -> np.ndarray:
    evaluator = Evaluator(target, lambda servers: simulated(model, customers, servers), kept=0)
    stable = int(model.offered * model.needs.sure_share / STABLE_LOAD) + 1
    plan = fewest(evaluator.misses, square_root_staffing(np.array([model.offered]), 1), stable)
    if plan > MAX_SERVERS:
        raise QueuecastError(f"even {MAX_SERVERS:,} servers, the most allowed, miss the target ({target})")
    return plan


def _plan_by_cell(
    model: ScheduleModel, cells: Cells, customers: LineCustomers, target: Target, rng: np.random.Generator
) -> np.ndarray:
    """The leanest plan for some of the model's customers, with more servers where others need them."""
    time = cells.total(model.periods.lengths)
    load = cells.total(model.rates * model.periods.lengths) / np.maximum(time, 1e-300) * model.needs.mean_work
    least = (time > 0).astype(int)
    plan = np.maximum(square_root_staffing(load, 0.5), least)
    search = _CellEvaluator(target, cells, model.customers(rng, _CUSTOMERS)[-_MOST_SEARCHED:], 0.0, False)
    plan = leanest(search.misses, plan, np.where(search.arrivals > 0, least, plan), load)
    plan = raised(_CellEvaluator(target, cells, customers, 0.0).misses, plan)
    if busier := _busier(model):
        more = busier.customers(rng, _CUSTOMERS)
        plan = raised(_CellEvaluator(target, cells, more, _MOST_EXCESS, False).misses, plan)
    return plan


def _busier(model: ScheduleModel) -> ScheduleModel | None:
    """The model with rates as high as a short log cannot rule out; None if there is little doubt.

    A slot's load comes from the arrivals of about two service times, so their number sets the doubt. It
    matters where work outlasts its period, since a backlog then passes from slot to slot.
    """
    reach = max(2 * model.needs.service.mean / model.periods.step, 1.0)
    seen = reach * np.maximum(np.bincount(model.pool, model.counts), 1)[model.pool]
    doubt = np.minimum(_DOUBT * np.sqrt(model.gap_scv / seen), _MOST_DOUBT)
    if reach == 1 or np.average(doubt, weights=model.counts) < _LEAST_DOUBT:
        return None
    return replace(model, rates=model.rates * (1 + doubt))


class _CellEvaluator(Evaluator):
    """Each cell may exceed a limit by the share `excess`, or if that is None by one standard error.

    If `overall`, the customers of all cells together must meet the target too.
    """

    def __init__(
        self,
        target: Target,
        cells: Cells,
        customers: LineCustomers,
        excess: float | None,
        overall: bool = True,
    ) -> None:
        super().__init__(target, lambda plan: customers.served_by(cells.servers(plan)), kept=1)
        self._cells, self._overall = cells, overall
        no_queue = customers.served_at_once().by(cells.cell, cells.count)
        self.arrivals, self._by_delay = no_queue.arrivals, target.ratios(no_queue).max(axis=0)
        rarest = min(1 - (target.share or target.time_share or 0.5), target.abandon or 0.5)
        error = np.minimum(np.sqrt((1 - rarest) / rarest / np.maximum(self.arrivals, 1)), _MOST_EXCESS)
        # A cell is not blamed for the delay, which no server removes.
        self._allowed = np.maximum(1, self._by_delay / _REACHABLE) + (error if excess is None else excess)

    def ratios(self, servers: ArrayLike) -> np.ndarray:
        return np.asarray(self.target.ratios(self.answer(servers).by(self._cells.cell, self._cells.count)))

    def misses(self, servers: ArrayLike) -> np.ndarray:
        """If only all cells together miss, it names those whose queueing harms the most customers."""
        worst = self.ratios(servers).max(axis=0)
        if (
            (short := worst > self._allowed).any()
            or not self._overall
            or self.target.met_by(self.answer(servers))
        ):
            return np.asarray(short)
        harm = (worst - self._by_delay) * self.arrivals
        if (harm * (worst > 1)).any():
            harm *= worst > 1
        return np.asarray(harm >= 0.8 * harm.max())
