"""A forecast's errors on the history's own last days, each forecast from the days before an origin."""

from dataclasses import dataclass

import numpy as np
from scipy.special import nbdtrik

from queuecast.learning.history.day_totals import DayTotals
from queuecast.learning.history.grid import Grid
from queuecast.learning.history.profile import day_totals, learn_shares

BAND = 0.9  # the share of volumes that a band is to hold
LIKE_DAYS = 4  # of the same weekday, whose mean is the baseline
_ORIGINS = 40
_SHORTEST_PAST = 21  # days before the first origin
_PRIOR_DAYS = 15  # days' worth of trust in the model's own variance, and in all weekdays' for each


@dataclass(frozen=True)
class Backtest:
    """Errors by interval on so many `days`, each forecast from 1 to `ahead` days before it.

    A WAPE is the sum of the absolute errors over that of the volumes. The baseline is the mean of the last
    four like weekdays, and `coverage` is the share of volumes within their bands.
    """

    days: int
    ahead: int
    wape: float
    baseline_wape: float
    next_day_wape: float
    next_day_baseline_wape: float
    coverage: float

    def describe(self) -> str:
        return (
            f"on the last {self.days} days, the error by interval (WAPE) was {self.next_day_wape:.1%} a day "
            f"ahead and {self.wape:.1%} up to {self.ahead} day(s) ahead. The mean of the last four like "
            f"weekdays had {self.next_day_baseline_wape:.1%} and {self.baseline_wape:.1%}. The {BAND:.0%} "
            f"bands held {self.coverage:.0%}"
        )


def band(means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For Poisson counts whose mean has a gamma law, with so much variance in its logarithm."""
    shapes, positive = 1 / np.clip(np.expm1(variances), 1e-6, 10), np.maximum(means, 1e-9)
    levels = (1 - BAND) / 2, (1 + BAND) / 2
    low, high = (np.ceil(nbdtrik(level, shapes, shapes / (shapes + positive))) for level in levels)
    return np.minimum(low, means), np.maximum(high, means)


def like_days_mean(grid: Grid, weekday: int) -> np.ndarray:
    calls = grid.calls[grid.weekdays == weekday][-LIKE_DAYS:]
    return np.asarray(np.nansum(calls, axis=0) / np.maximum((~np.isnan(calls)).sum(axis=0), 1))


def backtest(
    grid: Grid, totals: DayTotals, usual: np.ndarray, noise: np.ndarray, ahead: int
) -> tuple[Backtest | None, np.ndarray]:
    """The errors, and by weekday the factor by which they show that a day's variance should be scaled."""
    places, weekdays, actual = np.arange(len(grid.dates)), grid.weekdays, day_totals(grid)[0]
    seen = np.cumsum(usual) - usual
    origins = places[(grid.dates >= grid.dates[0] + _SHORTEST_PAST) & (seen >= LIKE_DAYS)][-_ORIGINS:]
    if not len(origins):
        return None, np.ones(7)
    squares, trials, rows, reach, held = np.zeros(len(places)), np.zeros(len(places)), [], 1, []
    for origin in origins:
        later = places[origin : max(np.searchsorted(grid.dates, grid.dates[origin] + ahead), origin + 1)]
        levels, variances = (each[later] for each in totals.forecast(origin))
        squares[later] += np.log((actual[later] + 0.5) / levels) ** 2 / (variances + 1 / levels)
        trials[later] += 1
        calls, before = grid.calls[later], grid.taking(places < origin)
        ours = levels[:, None] * learn_shares(before.taking(usual[:origin]))[weekdays[later]]
        theirs = np.array([like_days_mean(before, weekday) for weekday in range(7)])[weekdays[later]]
        sums = np.nansum([np.abs(ours - calls), np.abs(theirs - calls), calls], axis=2)
        rows.append([sums.sum(axis=1), sums[:, 0]])
        reach = max(reach, int(np.ptp(grid.dates[later])) + 1)
        ends = [0, -1]  # bands are slow to compute, so only the nearest and the furthest day's are tried
        low, high = band(ours[ends], variances[ends, None] + np.log1p(noise))
        held += list(((low <= calls[ends]) & (calls[ends] <= high))[(ours[ends] > 0) & (calls[ends] >= 0)])
    sums = np.sum(rows, axis=0)
    errors = (sums[:, :2] / sums[:, 2:]).ravel().tolist()
    tried = usual & (trials > 0)
    scores = squares[tried] / trials[tried]
    overall = (scores.sum() + _PRIOR_DAYS) / (len(scores) + _PRIOR_DAYS)
    own, counts = np.bincount(weekdays[tried], scores, 7), np.bincount(weekdays[tried], minlength=7)
    found = Backtest(len(origins), reach, *errors, coverage=float(np.mean(held)))  # type: ignore[misc]
    return found, (own + _PRIOR_DAYS * overall) / (counts + _PRIOR_DAYS)
