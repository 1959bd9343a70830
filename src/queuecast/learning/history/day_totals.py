"""The totals of coming days from those of past ones, by a regression on the calendar with a moving level.

The logarithm of a total is a sum of effects, each with a normal prior: a Gaussian process (Rasmussen and
Williams, 2006). The size of each kind of effect is estimated near a usual one, so an effect that a short
history cannot show stays small.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from queuecast.errors import QueuecastError
from queuecast.learning.weekdays import weekday_of
from queuecast.reading.schedules.dates import Calendar

YEAR = 365.25
SEASON_DAYS = 380  # the shortest history from which a season is learned
_FEWEST_SPARE_DAYS = 3  # beyond one of each weekday
_ODD_SCORE, _ODD_RATIO = 4.0, 1.15  # an odd day is so many deviations, and so many times, off the others
_NEW_LEVEL = 3  # so many odd days in a row at the end are a new level
_SIZE_DOUBT = 0.7  # how far the logarithm of an effect's size is expected to be from the usual one
_SIZING_DAYS = 500  # the latest days, from which the sizes are estimated
# The days in which an effect's correlation falls to 1/e.
_SPELL, _LEVEL, _TREND, _MONTH, _SEASON = 4, 90, 250, 2.5, 20


@dataclass(frozen=True, eq=False)
class DayTotals:
    """The forecasts for some dates, which begin with the past ones. `low` and `high` mark odd past days.

    The high ones are `surges` times the usual. Row i of `_weights` is each date's covariance with the
    surprise on the i-th usual day, so the first rows alone give the forecast from an earlier origin.
    """

    low: np.ndarray
    high: np.ndarray
    surges: np.ndarray
    freedom: int
    _used: np.ndarray
    _means: np.ndarray
    _variances: np.ndarray
    _weights: np.ndarray
    _surprises: np.ndarray

    def forecast(self, origin: int) -> tuple[np.ndarray, np.ndarray]:
        """From the days before that place: each total, and its logarithm's variance beyond Poisson."""
        known = np.searchsorted(self._used, origin)
        weights = self._weights[:known]
        variances = np.maximum(self._variances - np.einsum("ij,ij->j", weights, weights), 0)
        return np.exp(self._means + self._surprises[:known] @ weights), variances


def learn_totals(dates: np.ndarray, totals: np.ndarray, calendar: Calendar) -> DayTotals:
    """`dates` are the open days, past and coming. `totals` are of the past ones, and NaN where unknown."""
    logs, known = np.log(totals + 0.5), np.flatnonzero(~np.isnan(totals))
    _check_length(dates[known])
    means, fixed, effects = _priors(dates, known, logs, calendar)
    rests, poisson = logs - means[: len(logs)], 1 / np.maximum(np.exp(means), 1)

    def covariance(days: np.ndarray) -> np.ndarray:
        latest = days[-_SIZING_DAYS:]
        among = np.ix_(latest, latest)
        noise = fixed[among] + np.diag(poisson[latest])
        sizes = _sizes(rests[latest], noise, np.array([effect[among] for effect in effects]))
        return np.asarray(fixed + sum(size * effect for size, effect in zip(sizes, effects, strict=True)))

    used, whole, strays = known, covariance(known), np.zeros(len(logs))
    for _ in range(2):  # the first sizes are swollen by the odd days
        strays[known] = _odd_days(rests[known], (whole + np.diag(poisson))[np.ix_(known, known)])
        if np.array_equal(usual := known[strays[known] == 0], used):
            break
        used, whole = usual, covariance(usual)
    freedom = _check_length(dates[used])
    root = cholesky(whole[np.ix_(used, used)] + np.diag(poisson[used]), lower=True)
    weights, surprises = (solve_triangular(root, each, lower=True) for each in (whole[used], rests[used]))
    odd = strays < 0, strays > 0, np.exp(strays[strays > 0])
    return DayTotals(*odd, freedom, used, means, np.diag(whole), weights, surprises)


def _check_length(dates: np.ndarray) -> int:
    """The degrees of freedom that the weekdays leave."""
    weekdays = len(set(weekday_of(dates)))
    if len(dates) - weekdays < _FEWEST_SPARE_DAYS:
        raise QueuecastError(
            f"a history of {len(dates)} usual day(s) on {weekdays} weekday(s) cannot show how days vary: "
            "give at least two weeks, and four days"
        )
    return len(dates) - weekdays


def _priors(
    dates: np.ndarray, known: np.ndarray, logs: np.ndarray, calendar: Calendar
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The dates' means, the covariance that is fixed, and that of each effect at its usual size."""
    weekdays, apart = weekday_of(dates), np.abs(dates[:, None] - dates)
    medians = np.full(7, -np.inf)
    for weekday in set(weekdays[known]):
        medians[weekday] = np.median(logs[known][weekdays[known] == weekday])
    own = np.where(np.isfinite(medians[weekdays]), medians[weekdays], np.median(logs[known]))
    months = dates.astype("M8[D]").astype("M8[M]")
    firsts, nexts = ((months + ahead).astype("M8[D]").astype(int) for ahead in (0, 1))
    opens = np.diff(dates, prepend=dates[0] - 1) > dates - firsts
    closes = np.diff(dates, append=dates[-1] + 1) >= nexts - dates
    same_weekday, level = apart % 7 == 0, np.exp(-apart / _LEVEL)
    effects = [
        0.12**2 * (1 + apart / _TREND) * np.exp(-apart / _TREND),
        0.025**2 * (apart == 0),
        0.025**2 * np.exp(-apart / _SPELL),
        0.04**2 * level,
        0.012**2 * same_weekday * level,
        0.025**2 * _periodic((dates - firsts + 0.5) / (nexts - firsts), _MONTH * 12 / YEAR),
        0.03**2 * (_alike(opens) + _alike(closes)),
    ]
    if np.ptp(dates[known]) >= SEASON_DAYS:
        effects.append(0.05**2 * _periodic(dates / YEAR, _SEASON / YEAR))
    # A holiday goes part of the way to the quietest weekday, and the day after it to the one after that.
    holidays, named = calendar.holidays, np.isin(dates, list(calendar.holidays))
    kept = [date for date, name in holidays.items() if name not in calendar.minor or date not in dates]
    on, before, after = _around(dates, kept, np.isfinite(medians))
    sizes = np.exp(medians)
    resting = on * (medians[sizes > 0].min() - own)
    reopening = after * (medians[np.argmax(sizes - np.roll(sizes, 1))] - own)
    fixed = same_weekday + 0.5**2 * (_alike(resting) + _alike(reopening)) + 0.4**2 * _alike(on)
    fixed += 0.1**2 * _alike(after) + 0.05**2 * (_alike(before) + _alike(np.r_[False, after[:-1]] & ~on))
    if named.any() or after.any():
        names = np.array([holidays.get(date) or str(date) for date in dates.tolist()])
        effects.append(0.15**2 * _alike(named) * (names[:, None] == names))
        effects.append(0.03**2 * np.diag(before | after) + 0.06**2 * np.diag(on))
    return own + (resting + reopening) / 2, fixed, effects


def _alike(values: np.ndarray) -> np.ndarray:
    return np.outer(values, values).astype(float)


def _periodic(turns: np.ndarray, reach: float) -> np.ndarray:
    return np.asarray(np.exp(-np.abs((turns[:, None] - turns + 0.5) % 1 - 0.5) / reach))


def _around(dates: np.ndarray, holidays: list[int], working: np.ndarray) -> tuple[np.ndarray, ...]:
    """The dates that are holidays, and the nearest others before and after one on a `working` weekday."""
    days = np.array(sorted(holidays), int)
    days = days[working[weekday_of(days)] & (days >= dates[0] - 1) & (days <= dates[-1] + 1)]
    on = np.isin(dates, days)
    others = np.r_[dates[~on], -1]  # the last stands for a date beyond either end
    places = np.searchsorted(others[:-1], days)
    before, after = (near[np.abs(near - days) < 7] for near in (others[places - 1], others[places]))
    return on, np.isin(dates, before), np.isin(dates, after)


def _sizes(rests: np.ndarray, fixed: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The most probable factor on each effect's covariance. The first effect is the trend."""

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        sizes = np.exp(2 * logs)
        whole = fixed + np.tensordot(sizes, effects, 1)
        inverse = np.linalg.inv(whole)
        scores = inverse @ rests
        slopes = sizes * np.tensordot(effects, inverse - np.outer(scores, scores))
        doubts = 3 * _SIZE_DOUBT**2 + logs**2  # Student's law with three degrees of freedom
        value = (rests @ scores + np.linalg.slogdet(whole)[1]) / 2 + 2 * np.log(doubts).sum()
        return value, slopes + 4 * logs / doubts

    start = np.zeros(len(effects))
    start[0] = 1.5  # from below, a wandering level would take the place of a steep trend
    found = minimize(loss, start, jac=True, bounds=[(-4, 4)] * len(start), options={"ftol": 1e-6})
    return np.asarray(np.exp(2 * found.x))


def _odd_days(rests: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """How far each odd day is from what the others imply, and 0 for the rest. The worst goes first."""
    inverse, strays, left = np.linalg.inv(covariance), np.zeros(len(rests)), np.arange(len(rests))
    while len(left) > 0.8 * len(rests):
        precisions = np.diag(inverse)[left]
        errors = (inverse @ rests)[left] / precisions
        scores = np.abs(errors) * np.sqrt(precisions)
        far = scores * (np.abs(errors) > np.log(_ODD_RATIO))
        # Where odd days have swollen the covariance, the median score shows by how much.
        if far.max() <= _ODD_SCORE * np.clip(1.4826 * np.median(scores), 0.25, 1.5):
            break
        day, left = left[far.argmax()], np.delete(left, far.argmax())
        strays[day] = errors[far.argmax()]
        inverse = inverse - np.outer(inverse[day], inverse[day]) / inverse[day, day]
    if (run := np.argmin(strays[::-1] * strays[-1] > 0)) >= _NEW_LEVEL:
        strays[-run:] = 0
    return strays
