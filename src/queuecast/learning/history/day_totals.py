"""The level of the coming weeks, and how far single days stray from it, from each past day's total."""

from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError

AHEAD = 28  # days for which a plan is made; its errors are measured over as many
_FEWEST_SPARE_DAYS = 3  # beyond one of each weekday
_SHORTEST_PAST = 21  # days from which a trial forecast starts
_ODD_SCORE, _ODD_RATIO = 4.0, 1.15  # an odd day is so many deviations, and so many times, off its neighbours
_NEIGHBOURS = 14  # days on either side
_POOLED_WEIGHT = 10  # days' worth of the other weekdays in each one's spread
_WORTHWHILE = 0.9  # a more lively forecast must have at most this share of a calmer one's error
# From calm to lively: the days in which a past day's weight halves, and whether a trend is followed.
_FORECASTS = ((np.inf, False), (56, False), (21, False), (56, True), (7, False), (21, True))


@dataclass(frozen=True, eq=False)
class DayTotals:
    """`level` and `spread` (of the logarithm) are by weekday; `low` and `high` mark the odd days.

    The high ones are `surges` times the usual. `half_life` and `trend` say how the level was forecast.
    """

    level: np.ndarray
    spread: np.ndarray
    freedom: float
    low: np.ndarray
    high: np.ndarray
    surges: np.ndarray
    half_life: float
    trend: bool


def learn_totals(dates: np.ndarray, weekdays: np.ndarray, totals: np.ndarray) -> DayTotals:
    """`dates` rise, and `weekdays` counts from 0 among those that occur."""
    logs = np.log(np.maximum(totals, 0.5))
    strays = _strays(dates, weekdays, logs)
    deviation = np.maximum(1.4826 * np.median(np.abs(strays)), 1 / np.sqrt(np.exp(logs - strays)))
    odd = np.abs(strays) > np.maximum(_ODD_SCORE * deviation, np.log(_ODD_RATIO))
    odd &= (np.bincount(weekdays, ~odd) > 0)[weekdays]
    low, high = odd & (strays < 0), odd & (strays > 0)
    dates, weekdays, logs = dates[~odd], weekdays[~odd], logs[~odd]
    counts = np.bincount(weekdays)
    freedom = len(dates) - len(counts)
    if freedom < _FEWEST_SPARE_DAYS:
        raise QueuecastError(
            f"a history of {len(dates)} usual day(s) on {len(counts)} weekday(s) cannot show how days vary: "
            "give at least two weeks, and four days"
        )
    effects = _weekday_effects(dates, weekdays, logs)
    adjusted = logs - effects[weekdays]
    half_life, trend, squares = _best_forecast(dates, adjusted)
    # The weekdays' means were fitted to these same days, and are themselves uncertain.
    variance = np.nanmean(squares) * len(dates) / freedom
    tried = np.bincount(weekdays, ~np.isnan(squares))
    own = np.bincount(weekdays, np.nan_to_num(squares)) * len(dates) / freedom
    variances = (own + _POOLED_WEIGHT * variance) / (tried + _POOLED_WEIGHT) * (1 + 1 / counts)
    level = np.exp(effects + _forecast(dates, adjusted, half_life, trend))
    spread = np.sqrt(np.maximum(variances - 1 / level, 0))  # the simulation adds the Poisson noise
    return DayTotals(level, spread, freedom, low, high, np.exp(strays[high]), half_life, trend)


def _strays(dates: np.ndarray, weekdays: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """How far each day is from its weekday's median, less the same for the days around it."""
    medians = np.array([np.median(logs[weekdays == day]) for day in range(weekdays.max() + 1)])
    rests = logs - medians[weekdays]
    return rests - np.array([np.median(rests[np.abs(dates - date) <= _NEIGHBOURS]) for date in dates])


def _weekday_effects(dates: np.ndarray, weekdays: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Each weekday's mean, beside a straight line so that growth is not taken for a weekday's doing."""
    design = np.c_[np.eye(weekdays.max() + 1)[weekdays], (dates - dates.mean()) / AHEAD]
    columns = design if np.ptp(dates) >= _SHORTEST_PAST else design[:, :-1]
    return np.asarray(np.linalg.lstsq(columns, logs, rcond=None)[0][: weekdays.max() + 1])


def _forecast(dates: np.ndarray, values: np.ndarray, half_life: float, trend: bool) -> float:
    """The value in the middle of the `AHEAD` days after the last."""
    ages = dates[-1] - dates
    weights = 0.5 ** (ages / half_life)
    if not trend:
        return float(np.average(values, weights=weights))
    return float(np.polyval(np.polyfit(-ages, values, 1, w=np.sqrt(weights)), AHEAD / 2))


def _best_forecast(dates: np.ndarray, values: np.ndarray) -> tuple[float, bool, np.ndarray]:
    """The way that did best on the weeks after each past week, and each day's mean squared error by it.

    A history too short for such trials gets the plain mean. Days that no trial reached have NaN.
    """
    about_mean = (values - values.mean()) ** 2
    origins = np.unique(np.searchsorted(dates, np.arange(dates[0] + _SHORTEST_PAST, dates[-1] - 5, 7)))
    origins = origins[origins >= _FEWEST_SPARE_DAYS]
    if len(origins) < 2:
        return np.inf, False, about_mean
    best = None
    for half_life, trend in _FORECASTS:
        sums, trials = np.zeros(len(dates)), np.zeros(len(dates))
        for first in origins:
            later = slice(first, np.searchsorted(dates, dates[first] + AHEAD))
            sums[later] += (values[later] - _forecast(dates[:first], values[:first], half_life, trend)) ** 2
            trials[later] += 1
        squares = sums / np.where(trials > 0, trials, np.nan)
        if best is None or np.nanmean(squares) < _WORTHWHILE**2 * np.nanmean(best[2]):
            best = half_life, trend, squares
    assert best is not None
    return best
