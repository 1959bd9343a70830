"""The back-test: a model is fitted on the earlier part of a log, and predicts the later from its arrivals."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from queuecast.learning.logs.predictor import Calendar, Expected, Predictor, arrivals_of, stays_of
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.logs.arrivals import Spells

FEWEST_TESTED = 100  # customers in each part
_EARLIER_SHARE = 2 / 3
_FEWEST_DAYS = 3  # in the later part; a shorter one is cut into stretches of equally many customers
_STRETCHES = 5
_DRIFT_STRETCHES, _DRIFT_ERRORS, _LEAST_DRIFT = 10, 4.0, 0.15  # the last two: standard errors, and a share


@dataclass(frozen=True)
class Score:
    """A prediction of the later part. `error` is its `mean` over the observed one, less 1.

    `daily_error` and `row_error` are the mean absolute errors of a day's mean, and for a single customer.
    """

    mean: float
    error: float
    daily_error: float
    row_error: float
    p_abandon: float


@dataclass(frozen=True)
class Backtest:
    """`figure` is "mean_wait", or "mean_time" for whole cases.

    `observed` and `p_abandon` are the later part's. `days` is 0 if it is too short to be scored by the day,
    and five stretches stand in. `drift` is whether the model missed that part by more than chance explains.
    """

    figure: str
    rows_fitted: int
    rows_tested: int
    days: int
    observed: float
    p_abandon: float
    model: Score
    calendar: Score
    drift: bool

    def widened(self, estimate: float, interval: tuple[float, float]) -> tuple[float, float]:
        """The interval, reaching at least as far to either side as the model's mean was off."""
        if min(self.model.mean, self.observed) <= 0:
            return interval
        factor = max(self.model.mean / self.observed, self.observed / self.model.mean)
        return min(interval[0], estimate / factor), max(interval[1], estimate * factor)


def backtest(
    traffic: LogTraffic,
    fit_before: Callable[[float], Predictor | None],
    rng: np.random.Generator,
    figure: str = "mean_wait",
    spells: Spells | None = None,
) -> Backtest | None:
    """`fit_before` learns from those who arrived before a time. None if it cannot, or they are few."""
    cut = _cut(traffic)
    before = traffic.arrival < cut
    if min(traffic.finished[before].sum(), traffic.finished[~before].sum()) < FEWEST_TESTED:
        return None
    if (predictor := fit_before(cut)) is None:
        return None
    earlier, later = traffic.between(-np.inf, cut), traffic.between(cut, np.inf)
    arrivals, known = replace(arrivals_of(later), spells=spells), later.finished
    seen = (later.wait if figure == "mean_wait" else stays_of(later))[known]
    day = np.unique(arrivals.time[known] // (traffic.day or np.inf), return_inverse=True)[1]
    days = int(day.max()) + 1 if day.max() + 1 >= _FEWEST_DAYS else 0
    group = day if days else np.arange(len(seen)) * _STRETCHES // len(seen)

    def score(expected: Expected) -> Score:
        predicted = getattr(expected, figure)[known]
        return Score(
            float(predicted.mean()),
            float((predicted.mean() - seen.mean()) / max(seen.mean(), traffic.instant, 1e-300)),
            float(np.abs(np.bincount(group, predicted - seen)).sum() / len(seen)),
            float(np.abs(predicted - seen).mean()),
            float(expected.p_abandon[known].mean()),
        )

    expected = predictor.expect(arrivals, rng)
    model, calendar = score(expected), score(Calendar(earlier).expect(arrivals, rng))
    errors = [
        part.mean() for part in np.array_split(getattr(expected, figure)[known] - seen, _DRIFT_STRETCHES)
    ]
    beyond_chance = abs(np.mean(errors)) > _DRIFT_ERRORS * np.std(errors, ddof=1) / np.sqrt(len(errors))
    drift = bool(beyond_chance and abs(model.error) > _LEAST_DRIFT)
    gone = float(later.gone[known].mean())
    return Backtest(
        figure, len(earlier.arrival), len(seen), days, float(seen.mean()), gone, model, calendar, drift
    )


def _cut(traffic: LogTraffic) -> float:
    """The first arrival of the later part, which begins with a session if one begins nearby."""
    count = len(traffic.arrival)
    row, firsts = int(_EARLIER_SHARE * count), np.flatnonzero(traffic.breaks) + 1
    if len(firsts) and np.abs(firsts - row).min() < count / 10:
        row = int(firsts[np.abs(firsts - row).argmin()])
    return float(traffic.arrival[row])
