"""Whether a plan keeps its promise, judged on simulated days that stay the same from plan to plan."""

import numpy as np

from queuecast.engines.simulation.transient_trials import Outcomes, Trials
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.schedule_staffing import missed, strains

_ENDLESS = 1e3  # the strain of a cycle whose queue grows for ever


class Judge:
    """`replications` of the demand. A mean must meet the target by `caution` standard errors.

    `near` is a plan like those to be judged, which says how long a cycle takes to settle. With a confidence,
    the days' volumes are drawn from between two quantile `levels`; without one they are the means.
    """

    def __init__(
        self,
        demand: Workload,
        terms: Terms,
        near: np.ndarray,
        replications: int,
        rng: np.random.Generator,
        caution: float = 0.0,
        levels: tuple[float, float] = (0, 1),
    ) -> None:
        self.demand, self.terms, self.caution = demand, terms, caution
        volumes = None
        if demand.variation and terms.confidence:
            volumes = demand.variation.draw(replications, rng, levels)
        schedule = demand.schedule.with_servers(self.on_duty(near))
        self.trials = Trials(schedule, terms.target.within, replications, rng, volumes)
        self._firsts, self._days = demand.day_firsts, demand.days
        self._last: tuple[bytes, Outcomes] | None = None

    def on_duty(self, servers: np.ndarray) -> np.ndarray:
        """Where nobody arrives and nobody is planned, the last staff stay until the line is cleared."""
        places = np.arange(len(servers))
        own = (servers > 0) | (self.demand.schedule.rates > 0)
        before_first = places[own][-1] - len(servers) if self.demand.schedule.cyclic else 0
        return servers[np.maximum.accumulate(np.where(own, places, before_first))]

    def outcomes(self, servers: np.ndarray) -> Outcomes:
        """By period, in each run if there is a confidence, and otherwise in groups of runs."""
        if self._last is None or self._last[0] != servers.tobytes():
            simulate = self.trials.by_run if self.terms.confidence else self.trials.by_piece
            self._last = servers.tobytes(), simulate(self.on_duty(servers))
        return self._last[1]

    def mean_strains(self, servers: np.ndarray) -> np.ndarray:
        """By limit and period, over all the runs."""
        return strains(self.terms.target, self.outcomes(servers).pooled(0))

    def strains(self, servers: np.ndarray) -> np.ndarray:
        """By limit and period, at most 1 where the promise is kept. For a day's target, it is the day's."""
        goal, confidence, outcomes = self.terms.target, self.terms.confidence, self.outcomes(servers)
        if self.terms.over == "day":
            outcomes = outcomes.grouped(self._firsts)
        each = strains(goal, outcomes)
        if confidence:
            worst = each.max(axis=0)
            run = np.argsort(worst, axis=0)[int(np.ceil(confidence * len(worst) - 1e-9)) - 1]
            ratios = each[:, run, np.arange(len(run))]
        else:
            error = each.std(axis=1) / np.sqrt(max(each.shape[1] - 1, 1))
            ratios = strains(goal, outcomes.pooled(0)) + self.caution * error
        if self.demand.schedule.with_servers(self.on_duty(servers)).grows_for_ever:
            ratios = np.full_like(ratios, _ENDLESS)
        return ratios[:, self._days] if self.terms.over == "day" else ratios

    def misses(self, servers: np.ndarray) -> np.ndarray:
        return missed(self.strains(servers))
