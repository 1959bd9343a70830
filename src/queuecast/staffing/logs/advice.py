"""Servers for a waiting target: planned on the model, then held against the log's own customers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.learning.logs.customers import Customers, Waits
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import STABLE_LOAD, Model, ScheduleModel, SteadyModel
from queuecast.learning.logs.prediction import simulated
from queuecast.limits import MAX_SERVERS
from queuecast.staffing.logs.slots import Layout, first_plan
from queuecast.staffing.targets import Target
from queuecast.wording import Clock, share

_CUSTOMERS = 300_000  # of the model, on whom a plan is tried
_MOST_ROUNDS = 200
_MODEL_PLAY = 0.1  # the share by which a slot may exceed a limit in the model, which has its own noise
_MOST_PLAY = 0.45  # so a plan for 80% must give over 70%
_DOUBT = 1.3  # standard errors of a rate
_LEAST_DOUBT, _MOST_DOUBT = 0.04, 0.2
_REACHABLE = 0.98  # the delay alone may use up this much of a limit
_NOTABLE_ABANDONMENT = 0.05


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


def out_of_reach(own: Customers, target: Target, clock: Clock) -> str | None:
    """Why no number of servers meets the target, if none does."""
    floor = own.served_at_once()
    if own.delay is None or target.strain_of(floor) <= _REACHABLE:
        return None
    figures = [f"the mean wait would be {clock.time(floor.mean_wait)}"]
    if target.share is not None:
        figures.append(f"{share(target.share_within(floor))} would be in time")
    if floor.p_abandon:
        figures.append(f"{share(floor.p_abandon)} would give up")
    return (
        f"The target cannot be met by any number of servers. With one always free, {' and '.join(figures)}: "
        "shorten the delay, or relax the target."
    )


def advise(
    fit: Fit, model: Model, own: Customers, target: Target, rng: np.random.Generator, warnings: list[str]
) -> Advice | None:
    """`model` and `own` are the fit's, after any change in demand or speed."""
    if target.abandon is not None and model.needs.patience is None:
        problem = (
            "the target limits abandonment, but too few customers in the log gave up to tell their patience"
        )
        if target.share is None and target.mean_wait is None:
            raise QueuecastError(f"{problem}: add a limit on the waits")
        warnings.append(f"{problem.capitalize()}, so only its other limits count.")
    customers = model.customers(rng, _CUSTOMERS)
    layout = Layout.of(fit) if isinstance(model, ScheduleModel) else Layout.single(fit)
    with progress.stage("Planning the servers"):
        if isinstance(model, ScheduleModel):
            first = first_plan(model, layout, _for_the_queue(target, own), int(rng.integers(2**63)))
            plan = _raised(first, layout, customers, target, lambda _: _MODEL_PLAY)
            if plan is not None and (busier := _busier(model)):
                plan = _raised(
                    plan, layout, busier.customers(rng, _CUSTOMERS), target, lambda _: _MOST_PLAY, False
                )
        else:
            plan = np.array([_fewest(model, customers, target)])
        repaired = None if plan is None else _raised(plan, layout, own, target, _chance(target))
    if plan is None or repaired is None:
        warnings.append(
            "No plan was found that meets the target both in the model and in a replay of the log."
        )
        return None
    servers = layout.servers(repaired)
    expected, replayed = simulated(model, customers, servers), own.served_by(servers)
    by_slot = target.share_within(replayed.by(fit.slots.index, len(fit.slots.starts)))
    was_repaired = bool((repaired != plan).any())
    replay = PlanReplay(
        target.share_within(replayed), replayed.mean_wait, replayed.p_abandon, by_slot.tolist(), was_repaired
    )
    if target.abandon is None and not target.answered and expected.p_abandon > _NOTABLE_ABANDONMENT:
        warnings.append(
            f"{expected.p_abandon:.0%} of customers abandon, and their short waits count towards the target. "
            "To limit that, add a target such as 'abandonment under 5%'."
        )
    return Advice(
        target,
        int(repaired.max()),
        layout.by_slot(repaired) if isinstance(model, ScheduleModel) else None,
        expected.mean_wait,
        target.share_within(expected),
        expected.p_abandon,
        layout.by_weekday(repaired),
        replay,
    )


def _for_the_queue(target: Target, own: Customers) -> Target:
    """About what the queue must achieve, so that delay and queue together meet the target."""
    if own.delay is None:
        return target
    floor = own.served_at_once()
    if target.share is not None:
        time_left = target.within - float(own.delay[own.delay <= target.within].mean())
        target = replace(target, share=target.share / target.share_within(floor), within=max(time_left, 0))
    if target.mean_wait is not None:
        target = replace(target, mean_wait=target.mean_wait - floor.mean_wait)
    return target if target.abandon is None else replace(target, abandon=target.abandon - floor.p_abandon)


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


def _fewest(model: SteadyModel, customers: Customers, target: Target) -> int:
    """The least count that meets the target: doubling steps from the square-root rule, then bisection."""
    fails, passes = int(model.offered * model.needs.sure_share / STABLE_LOAD), MAX_SERVERS + 1
    trial, step = max(round(model.offered + np.sqrt(model.offered)), fails + 1), 1
    while passes - fails > 1:
        if not fails < trial < passes:
            trial = (fails + passes) // 2
        if target.met_by(simulated(model, customers, trial)):
            passes, trial = trial, trial - step
        else:
            fails, trial = trial, trial + step
        step *= 2
    if max(passes, fails) > MAX_SERVERS:
        raise QueuecastError(f"even {MAX_SERVERS:,} servers, the most allowed, miss the target ({target})")
    return passes


def _chance(target: Target) -> Callable[[np.ndarray], np.ndarray]:
    """By what share so many customers may exceed a limit by chance: one standard error, up to a ceiling."""
    rarest = min(1 - (target.share or 0.5), target.abandon or 0.5)
    return lambda count: np.minimum(np.sqrt((1 - rarest) / rarest / np.maximum(count, 1)), _MOST_PLAY)


def _raised(
    plan: np.ndarray,
    layout: Layout,
    customers: Customers,
    target: Target,
    play: Callable[[np.ndarray], np.ndarray | float],
    overall: bool = True,
) -> np.ndarray | None:
    """The plan with servers added until each slot nearly meets the target, and `overall` all customers do."""

    def strains(waits: Waits) -> np.ndarray:
        return np.nan_to_num(target.strain_of(waits.by(layout.cell, len(plan))))

    floor = customers.served_at_once()
    counts, least = floor.by(layout.cell, len(plan)).arrivals, strains(floor)
    allowed = np.maximum(1, least) + play(counts)  # a slot is not blamed for the delay
    for rounds in range(_MOST_ROUNDS):
        waits = customers.served_by(layout.servers(plan))
        strain = strains(waits)
        missed = strain > allowed
        if not missed.any():
            if not overall or target.met_by(waits):
                return plan
            missed = _most_to_gain(strain, least, counts)
        stride = plan * min(rounds, 10) // 100  # up to a tenth, as the misses go on
        plan = plan + missed * np.maximum(stride, 1)
        if plan.max() > MAX_SERVERS:
            break
    return None


def _most_to_gain(strain: np.ndarray, least: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The cells whose queueing harms the most customers, among those that miss the target if any do."""
    gain = (strain - least) * counts
    if (gain * (strain > 1)).any():
        gain *= strain > 1
    return gain >= 0.8 * gain.max()
