"""The cheapest servers for the stations and pools of a model that meet its targets."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError, random_generator
from queuecast.files import PathLike
from queuecast.model.operation import Operation
from queuecast.model.periods import periods_of
from queuecast.reading.operations.document import ModelDocument, written_staff
from queuecast.results.network import NetworkResult
from queuecast.staffing.evaluator import NOTABLE_LOSS, is_close, loss_warnings
from queuecast.staffing.networks.candidates import Candidates
from queuecast.staffing.networks.descent import cheapest
from queuecast.staffing.networks.evaluator import ModelEvaluator
from queuecast.staffing.networks.targets import NetworkTarget, network_targets
from queuecast.staffing.targets import checked_over

_VISITS = 4_000  # in a short simulation, for each station and period
_FEWEST_VISITS, _MOST_VISITS = 200_000, 1_500_000
_LONG = 14  # times as many


@dataclass(frozen=True)
class Achieved:
    """The `figure` that a target's `limit` bounds, and its `ratio` to that limit, which is at most 1 if met.

    Where the target holds in each of several periods or days, they are of the worst, which starts `at`.
    """

    limit: str
    figure: float
    ratio: float
    at: str | None


@dataclass(frozen=True)
class NetworkStaffing:
    """`servers` has a number or a timetable for each station and pool, and `result` is with them.

    `cost` is each pool's cost times its mean servers on duty, and leaves out those that are fixed.
    `achieved` has a list for each of the `targets`, which hold `over` each "period" or "day".
    """

    servers: dict[str, Any]
    cost: float
    targets: list[NetworkTarget]
    result: NetworkResult
    warnings: list[str]
    achieved: list[list[Achieved]]
    over: str
    _document: ModelDocument | None = field(repr=False)

    def servers_text(self) -> str:
        def text(staff: Any) -> str:
            if not isinstance(staff, dict):
                return f"{staff:,}".replace("inf", "unlimited")
            return " to ".join(f"{count:,}" for count in sorted({min(staff.values()), max(staff.values())}))

        return ", ".join(f"{name} {text(staff)}" for name, staff in self.servers.items())

    def save_model(self, path: PathLike) -> None:
        """Write the model file with these servers."""
        if self._document is None:
            raise QueuecastError("only a model from a file, a mapping or a qc.QueueingNetwork can be saved")
        self._document.write(path)

    def to_dict(self) -> dict[str, Any]:
        targets = [
            {
                "scope": goal.scope,
                "name": goal.name,
                **goal.target.to_dict(),
                "strain": max(each.ratio for each in achieved),
                "achieved": {each.limit: each.figure for each in achieved},
                "worst_period": {each.limit: each.at for each in achieved},
            }
            for goal, achieved in zip(self.targets, self.achieved, strict=True)
        ]
        figures = {"servers": self.servers, "cost": self.cost, "over": self.over, "targets": targets}
        return figures | {"result": self.result.to_dict(), "warnings": self.warnings}


def staff_network(
    network: object,
    target: str | Sequence[str],
    *,
    method: str = "auto",
    seed: int | None = None,
    over: str = "period",
    step: float | None = None,
    unit: str | None = None,
) -> NetworkStaffing:
    """The cheapest servers that meet every `target`, such as "urgent: 90% wait under 10 min".

    `network` is a `QueueingNetwork`, a model file, or a mapping like such a file; in the last two the servers
    may be too few or left out, and `unit` is for one that names none. Servers change only at the times of
    their own timetable. With a timetable anywhere, a target holds `over` each "period" of `step`, by default
    an hour, or over each "day". The search gives no proof that nothing is cheaper.
    """
    operation, document = _model(network, unit)
    goals, periods = network_targets(target, operation), periods_of([operation], step)
    candidates, request = (
        Candidates(operation, periods),
        Request(method, int(random_generator(seed).integers(2**63))),
    )
    visits = int(np.clip(_VISITS * len(operation.stations) * len(periods.ends), _FEWEST_VISITS, _MOST_VISITS))
    short, long = (
        ModelEvaluator(candidates, goals, periods, checked_over(over) == "day", request, length)
        for length in (visits, _LONG * visits)
    )
    _check_reachable(short, long)
    servers = cheapest(short, long)
    result, staffed = long.answer(servers), candidates.staffed(servers)
    achieved = _achieved(long, servers)
    return NetworkStaffing(
        {pool.name: written_staff(pool.servers, operation.unit) for pool in staffed.pools},
        candidates.cost(servers),
        goals,
        result,
        [*result.warnings, *_about_losses(goals, result), *_about_estimates(goals, achieved, result)],
        achieved,
        over,
        document and document.staffed(operation, candidates.staff(servers)),
    )


def _model(network: object, unit: str | None) -> tuple[Operation, ModelDocument | None]:
    if isinstance(network, Operation):
        return network, getattr(network, "document", None)
    if isinstance(network, str | os.PathLike):
        network = ModelDocument.read(network)
    elif isinstance(network, Mapping):
        network = ModelDocument(network)
    if not isinstance(network, ModelDocument):
        raise QueuecastError(
            f"give a qc.QueueingNetwork, a model file or a mapping, not {type(network).__name__}"
        )
    return network.operation(unit), network


def _check_reachable(short: ModelEvaluator, long: ModelEvaluator) -> None:
    ample = short.candidates.ample()
    if short.meets(ample) or long.meets(ample):
        return
    # Unlike a trial, this raises the error that names an unstable line.
    unit = long.solve(long.candidates.staffed(ample)).unit
    for goal, achieved in zip(long.target, _achieved(long, ample), strict=True):
        if (worst := max(achieved, key=lambda each: each.ratio)).ratio > 1:
            when = f" at {worst.at}" if worst.at else ""
            raise QueuecastError(
                f"no number of servers meets the target ({goal.describe(unit)}){when}: "
                "the service times, a capacity or fixed servers miss it by themselves"
            )


def _achieved(evaluator: ModelEvaluator, servers: np.ndarray) -> list[list[Achieved]]:
    rows, labels = iter(evaluator.ratios(servers)), evaluator.periods.labels

    def worst(goal: NetworkTarget, limit: str, ratios: np.ndarray) -> Achieved:
        at = labels[np.searchsorted(evaluator.groups, ratios.argmax())] if len(ratios) > 1 else None
        return Achieved(limit, goal.target.figure_at(limit, float(ratios.max())), float(ratios.max()), at)

    return [[worst(goal, limit, next(rows)) for limit in goal.target.limits()] for goal in evaluator.target]


def _about_losses(goals: list[NetworkTarget], result: NetworkResult) -> list[str]:
    """The warnings of one station, for each part with a target, and for the whole if none counts them."""
    warnings: list[str] = []
    for goal in [*goals, None]:
        part, name = (goal.part(result), goal.name) if goal else (result, None)
        covering = [each.target for each in goals if goal is None or each.name in (None, name)]
        found = [loss_warnings(each, part.p_abandon, part.p_block) for each in covering]
        unnoticed = [text for text in found[0] if all(text in others for others in found)]
        if goal and all(each.abandon is None for each in covering):
            goal.target.check_mean_time(part.p_abandon > NOTABLE_LOSS)
        if goal or not warnings:
            warnings += [f"{name}: {text}" if name else text for text in unnoticed]
    return list(dict.fromkeys(warnings))


def _about_estimates(
    goals: list[NetworkTarget], achieved: list[list[Achieved]], result: NetworkResult
) -> list[str]:
    warnings = []
    for goal, figures in zip(goals, achieved, strict=True):
        part, limits, at = goal.part(result), goal.target, max(figures, key=lambda each: each.ratio).at
        exact = result.method == "exact" and limits.share is None and limits.time_share is None
        if np.isnan(part.mean_wait):
            warnings.append(
                f"The simulation met nobody whom the target ({goal.describe(result.unit)}) counts."
            )
        elif not exact and is_close(limits, part.periods[at] if at else part):
            warnings.append(
                f"A close call: the limit of ({goal.describe(result.unit)}) lies within the estimate's own "
                f"error{f' at {at}' * bool(at)}, so one more server may be needed."
            )
    return warnings
