"""Callers' patience from what a report says was achieved, and the model beside that report."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from queuecast import progress
from queuecast.distributions.base import Distribution
from queuecast.distributions.named import exponential
from queuecast.engines.simulation.transient.runs import replication_work
from queuecast.engines.simulation.transient.trials import Outcomes, Trials
from queuecast.limits import MAX_SERVERS
from queuecast.model.schedule import Schedule
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.search import fewest
from queuecast.staffing.targets import Target
from queuecast.units import unit_seconds

_WORK = 600_000  # customers in each trial
_FEWEST_GONE = 20  # abandoned calls from which a patience is estimated
_COVERED = 0.8  # the share of calls whose periods must have a figure
_LEAST_AT_WORK, _MOST_AT_WORK = 0.4, 1.3  # of the reported staff
_SHORTEST, _LONGEST = 0.01, 30  # mean patience, in mean service times
_ROUNDS = 8
_STEP = 0.002  # to which the share at work is found
_CLOSE = 0.02  # of the reported abandonment
_NOTABLE = 0.07


@dataclass(frozen=True, eq=False)
class Comparison:
    """The model's figures by period with the reported staff, and the `patience` if it was estimated.

    `at_work` is the share of that staff with which the model gives the reported service level.
    """

    service_level: np.ndarray
    p_abandon: np.ndarray
    patience: Distribution | None
    at_work: float | None


def compare_with_report(
    workload: Workload, goal: Target, rng: np.random.Generator, warnings: list[str]
) -> Comparison | None:
    """None unless the report has its staff, and a service level or abandonment."""
    reported, schedule = workload.file.reported, workload.schedule
    if reported is None:
        return None
    calls, unit = schedule.rates * schedule.durations, workload.file.unit
    within = goal.within if goal.share is not None else None
    if reported.within is not None and unit:
        within = reported.within / unit_seconds(unit)
    level = overall(reported.service_level, calls) if within is not None else None
    gone = overall(reported.p_abandon, calls)
    wanted = schedule.patience is None and bool(gone)
    staff = np.where((reported.staff >= 0) & (reported.staff <= MAX_SERVERS), reported.staff, np.nan)
    if not overall(staff, calls) or (level is None and gone is None):
        if wanted:
            warnings.append(_not_estimated(gone, "it does not give its staff"))
        return None
    model = _ReportedDay(schedule, staff, within or 0.0, rng)
    patience, at_work = None, None
    with progress.stage("Comparing with the report"):
        if wanted and gone and gone * calls.sum() < _FEWEST_GONE:
            warnings.append(_not_estimated(gone, f"that is fewer than {_FEWEST_GONE} calls"))
        elif wanted and gone:
            patience = model.fit_patience(gone, reported.p_abandon, level, reported.service_level)
            if patience is None:
                warnings.append(_not_estimated(gone, "no patience explains that with its staff"))
        trials = model.trials(patience or schedule.patience)
        if level is not None:
            at_work = model.fit_staff(trials, level, reported.service_level)
        outcomes = model.run(trials, 1.0)
    if at_work is not None and abs(at_work - 1) > _NOTABLE:
        warnings.append(_staff_note(at_work))
    levels = outcomes.service_level(model.within) if within is not None else np.full(len(calls), np.nan)
    return Comparison(levels, outcomes.p_abandon, patience, at_work)


def overall(values: np.ndarray, calls: np.ndarray) -> float | None:
    """The mean over all calls, if enough of them have a value."""
    known = ~np.isnan(values)
    if calls[known].sum() < _COVERED * calls.sum():
        return None
    return float(np.average(values[known], weights=calls[known]))


class _ReportedDay:
    """The report's periods with a share of its staff.

    Reported staff often count people who were not taking calls, and abandonment depends on that far more
    than on patience. So the service level fixes the share at work, and abandonment then fixes the patience.
    """

    def __init__(
        self, schedule: Schedule, staff: np.ndarray, within: float, rng: np.random.Generator
    ) -> None:
        places, known = np.arange(len(staff)), ~np.isnan(staff)
        self.staff = np.interp(places, places[known], staff[known])
        self.rounding, self.seed = rng.random(len(staff)), rng.integers(2**63)
        self.schedule, self.within = schedule.with_servers(self._servers(1.0)), within
        self.calls = schedule.rates * schedule.durations

    def _servers(self, share: float | np.ndarray) -> np.ndarray:
        """Rounded at random, so that the figures change smoothly with the share."""
        return np.clip(np.floor(share * self.staff + self.rounding), 1, MAX_SERVERS).astype(int)

    def trials(self, patience: Distribution | None) -> Trials:
        schedule = copy(self.schedule)
        schedule.patience = patience
        return Trials(schedule, self.within, max(int(_WORK / replication_work(schedule)), 4), self.seed)

    def run(self, trials: Trials, share: float | np.ndarray) -> Outcomes:
        return trials.by_period(self._servers(share))

    def _like(self, values: np.ndarray, reported: np.ndarray) -> float:
        """The mean over the periods that the report has."""
        return float(np.average(np.nan_to_num(values), weights=self.calls * ~np.isnan(reported)))

    def fit_staff(self, trials: Trials, level: float, levels: np.ndarray) -> float:
        def too_few(steps: np.ndarray) -> bool:
            return self._like(self.run(trials, steps * _STEP).service_level(self.within), levels) < level

        least, most = round(_LEAST_AT_WORK / _STEP), round(_MOST_AT_WORK / _STEP)
        return float((fewest(too_few, (least + most) // 2, least, most, stride=most) - 0.5) * _STEP)

    def fit_patience(
        self, gone: float, shares: np.ndarray, level: float | None, levels: np.ndarray
    ) -> Distribution | None:
        service = self.schedule.service.mean
        mean = service
        for _ in range(_ROUNDS):
            trials = self.trials(exponential(mean))
            at_work = 1.0 if level is None else self.fit_staff(trials, level, levels)
            ratio = self._like(self.run(trials, at_work).p_abandon, shares) / gone
            if abs(ratio - 1) < _CLOSE:
                break
            # At one service level, abandonment falls about as the root of the mean patience or faster.
            mean = float(np.clip(mean * ratio**1.4, _SHORTEST * service, _LONGEST * service))
        fits = abs(ratio - 1) < 5 * _CLOSE and _LEAST_AT_WORK + 0.01 < at_work < _MOST_AT_WORK - 0.01
        return exponential(mean) if fits else None


def _not_estimated(gone: float | None, reason: str) -> str:
    return (
        f"In the report {gone:.1%} of callers hang up, but {reason}, so their patience was not estimated. "
        "The plan assumes that nobody does, which errs towards more staff; --patience gives a law."
    )


def _staff_note(at_work: float) -> str:
    if at_work > 1:
        return (
            f"The model needs {at_work:.0%} of the reported staff to give the reported service level. Check "
            "that the report's service level has the target's time, and that its handling times are right."
        )
    return (
        f"The reported service level is what {at_work:.0%} of the reported staff would give. If the others "
        f"were not taking calls, --shrinkage must allow for that {1 - at_work:.0%}."
    )
