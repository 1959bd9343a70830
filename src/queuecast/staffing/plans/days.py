"""The evaluator for one line through a day or a week, which runs on the fast kernel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from queuecast.engines.simulation.transient.trials import Outcomes, Trials
from queuecast.staffing.evaluator import Evaluator
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload

_UNSTABLE = 1e3  # the ratio of a cycle whose queue grows for ever


class PeriodEvaluator(Evaluator):
    """Judges the outcomes by run and period that `simulate` gives for a workload.

    A mean must meet the target by `caution` standard errors.
    """

    def __init__(
        self, workload: Workload, terms: Terms, simulate: Callable[..., Outcomes], caution: float
    ) -> None:
        super().__init__(terms.target, simulate, kept=1)
        self.workload, self.terms, self.caution = workload, terms, caution

    def ratios_of(self, outcomes: Outcomes) -> np.ndarray:
        """A limit on utilisation is left out, since the least servers of each period see to that."""
        return self.terms.target.ratios(outcomes, with_utilisation=False)

    def mean_ratios(self, servers: np.ndarray) -> np.ndarray:
        """By limit and period, over all the runs, wherever the target is to hold."""
        return self.ratios_of(self.answer(servers).pooled(0))

    def ratios(self, servers: ArrayLike) -> np.ndarray:
        """For a target over the day, each period has its day's. With a confidence, it is that quantile."""
        workload, confidence, outcomes = self.workload, self.terms.confidence, self.answer(servers)
        if self.terms.over == "day":
            outcomes = outcomes.grouped(workload.day_firsts)
        each = self.ratios_of(outcomes)
        if confidence:
            worst = each.max(axis=0)
            run = np.argsort(worst, axis=0)[int(np.ceil(confidence * len(worst) - 1e-9)) - 1]
            ratios = each[:, run, np.arange(len(run))]
        else:
            error = each.std(axis=1) / np.sqrt(max(each.shape[1] - 1, 1))
            ratios = self.ratios_of(outcomes.pooled(0)) + self.caution * error
        return ratios[:, workload.days] if self.terms.over == "day" else ratios


class DayEvaluator(PeriodEvaluator):
    """`replications` of the workload.

    `near` is a candidate like those to come, which says how long a cycle takes to settle. With a confidence,
    the days' volumes are drawn from between two quantile `levels`, and an answer has the outcomes of each
    run. Without one the volumes are the means, and an answer has the outcomes of groups of runs.
    """

    def __init__(
        self,
        workload: Workload,
        terms: Terms,
        near: np.ndarray,
        replications: int,
        rng: np.random.Generator,
        caution: float = 0.0,
        levels: tuple[float, float] = (0, 1),
    ) -> None:
        super().__init__(workload, terms, lambda servers: simulate(self._on_duty(servers)), caution)
        self.replications, volumes = replications, None
        if workload.variation and terms.confidence:
            volumes = workload.variation.draw(replications, rng, levels)
        schedule = workload.schedule.with_servers(self._on_duty(near))
        trials = Trials(schedule, terms.target.within, replications, rng, volumes)
        simulate = trials.by_run if terms.confidence else trials.by_piece

    def ratios(self, servers: ArrayLike) -> np.ndarray:
        ratios, schedule = (
            super().ratios(servers),
            self.workload.schedule.with_servers(self._on_duty(servers)),
        )
        return np.full_like(ratios, _UNSTABLE) if schedule.grows_for_ever else ratios

    def _on_duty(self, planned: ArrayLike) -> np.ndarray:
        schedule, servers = self.workload.schedule, np.asarray(planned)
        return on_duty(schedule.rates, schedule.cyclic, servers) if self.terms.staff_stay_on else servers


def on_duty(rates: np.ndarray, cyclic: bool, planned: np.ndarray) -> np.ndarray:
    """Where nobody arrives and nobody is planned, the last staff may stay until the line is cleared."""
    places, own = np.arange(len(rates)), (planned > 0) | (rates > 0)
    before_first = places[own][-1] - len(planned) if cyclic and own.any() else 0
    return np.asarray(planned[np.maximum.accumulate(np.where(own, places, before_first))])
