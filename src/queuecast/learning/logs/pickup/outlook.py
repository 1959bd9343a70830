"""What the pick-up model says of a log's own customers: as they were, and after a change."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.learning.logs.customers import WaitSample
from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.pickup.model import PickupModel, own_arrivals
from queuecast.learning.logs.prediction import GroupPrediction
from queuecast.learning.logs.predictor import Calendar, arrivals_of, stays_of
from queuecast.learning.logs.rates import arrival_rates
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.logs.week import DayKinds
from queuecast.reading.logs.arrivals import Arrivals

_CUSTOMERS, _MOST_RUNS = 200_000, 200
_STRETCHES = 20  # of equally many customers, whose errors are taken as independent
_LEVEL = 2.1  # Student's 97.5% point for that many
_DOUBT_OF_AN_EFFECT = 0.35  # as a share of the logarithm of the factor by which a change moves a figure
_SEEN = 3.0  # standard errors by which a crowd must lengthen the waits
_LARGEST_MISJUDGMENT = 1.6  # the factor by which the model's effect of a crowd may differ from the log's


@dataclass(frozen=True, eq=False)
class Outlook:
    """Runs of a `model` on the arrivals of its `traffic`. All of them use the same `seed`."""

    model: PickupModel
    traffic: LogTraffic
    periods: LogPeriods
    week: DayKinds
    seed: int

    def waits(self, model: PickupModel, demand: float = 1.0) -> WaitSample:
        """With the demand as it was, they are whole runs of the log's customers, one after another."""
        own, rng, parts = own_arrivals(self.model, self.traffic), np.random.default_rng(self.seed), []
        rates = arrival_rates(self.traffic, self.periods, 1.0, self.week) if demand > 1 else np.zeros(0)
        for _ in range(int(np.clip(_CUSTOMERS / (demand * len(own.time)), 1, _MOST_RUNS))):
            arrivals, period = self._with_demand(own, demand, rates, rng)
            visits = model.run(arrivals, rng)
            wait, service = visits.start - visits.arrival, visits.end - visits.start
            parts.append(WaitSample(wait, visits.gone, period, arrivals.kind, service))
        return WaitSample.joined(parts)

    def _with_demand(
        self, own: Arrivals, demand: float, rates: np.ndarray, rng: np.random.Generator
    ) -> tuple[Arrivals, np.ndarray]:
        """The arrivals and their periods. Some are left out, or others come at the log's smoothed `rates`."""
        periods, time = self.periods, self.traffic.arrival
        like = np.sort(rng.permutation(len(time))[: max(round(demand * len(time)), 1)])
        if demand > 1:
            period = np.repeat(np.arange(len(rates)), rng.poisson((demand - 1) * rates * periods.lengths))
            added = periods.edges[period] + rng.random(len(period)) * periods.lengths[period]
            neighbour = np.searchsorted(time, added) + rng.integers(-10, 10, len(added))  # lends its class
            order = np.argsort(np.r_[time, added])
            time, like = np.r_[time, added][order], np.r_[like, neighbour.clip(0, len(time) - 1)][order]
        else:
            time = time[like]
        local = np.maximum.accumulate(self.traffic.local(time))
        return replace(own, time=local, kind=None if own.kind is None else own.kind[like]), periods.of(time)

    def figures(
        self, waits: WaitSample, before: WaitSample, kind: int | None = None
    ) -> GroupPrediction | None:
        """Of all, or of one class. The errors of the waits `before` any change set the intervals."""
        traffic, rows = self.traffic, self.traffic.finished
        expected_wait, expected_gone = (self._by_customer(values) for values in (before.wait, before.gone))
        if kind is not None:
            rows, waits, before = rows & (traffic.kind == kind), waits.of_class(kind), before.of_class(kind)
        if rows.sum() < _STRETCHES or not len(waits.wait):
            return None
        of_wait = _interval(waits.mean_wait, before.mean_wait, (traffic.wait - expected_wait)[rows])
        low, high = _interval(waits.p_abandon, before.p_abandon, (traffic.gone - expected_gone)[rows])
        waiting, longest = waits.p_wait_over(traffic.instant), waits.quantile(0.9)
        return GroupPrediction(
            waits.mean_wait, of_wait, waiting, longest, waits.p_abandon, (low, min(high, 1.0))
        )

    def doubt_about_the_crowd(self, before: WaitSample) -> str | None:
        """Why the log does not show what more arrivals do to the waits, or the model misjudges it.

        The effect is the slope of a wait on the arrivals during the mean stay before it, both taken as
        departures from the calendar's means.
        """
        traffic, rows = self.traffic, self.traffic.finished
        calendar, arrivals = Calendar(traffic), arrivals_of(traffic)
        since = np.searchsorted(traffic.arrival, traffic.arrival - np.nanmean(stays_of(traffic)))
        crowd = (np.arange(len(since)) - since).astype(float)
        crowd, seen, modelled = (
            (values - calendar.means(np.where(rows, values, np.nan), arrivals))[rows]
            for values in (crowd, traffic.wait, self._by_customer(before.wait))
        )
        effect, error = np.mean(crowd * seen), _standard_error(crowd * seen)
        if effect <= _SEEN * error:
            return "waits were no longer after many arrivals than after few, beyond what chance explains"
        least, most = (effect - error) / _LARGEST_MISJUDGMENT, (effect + error) * _LARGEST_MISJUDGMENT
        if not least <= (own := np.mean(crowd * modelled)) <= most:
            return f"the model gives a crowd {own / effect:.1f} times the effect that it had"
        return None

    def _by_customer(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, len(self.traffic.arrival)).mean(axis=0)


def _standard_error(values: np.ndarray) -> float:
    """Of the mean of values in order of time."""
    means = [part.mean() for part in np.array_split(values, _STRETCHES)]
    return float(np.std(means, ddof=1) / np.sqrt(_STRETCHES))


def _interval(estimate: float, before: float, errors: np.ndarray) -> tuple[float, float]:
    if min(estimate, before) <= 0:
        return 0.0, max(estimate, _LEVEL * _standard_error(errors))
    chance = min(_LEVEL * _standard_error(errors) / before, 3.0)
    reach = np.exp(np.hypot(chance, _DOUBT_OF_AN_EFFECT * np.log(estimate / before)))
    return float(estimate / reach), float(estimate * reach)
