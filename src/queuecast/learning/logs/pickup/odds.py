"""The odds of a pick-up, fitted to a log's trials as a multinomial logit with smooth factors.

In a trial, the odds that some free agent at the level of idleness b picks the customer up are their number
times exp(x_b·β), where x_b marks one level of each factor. β maximises the likelihood less a penalty
on the roughness of each factor, so levels that the log hardly shows continue their neighbours' trend.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, solve

from queuecast.learning.logs.pickup import walk
from queuecast.learning.logs.pickup.walk import AGE_GROUPS, IDLE_LEVELS, LEVELS, Odds

BUSY_LEVELS = 20
HOURS, WEEKDAYS = 24, 7
# Each penalty is one over the variance of what it holds back, in log odds.
_BEND = 10.0  # the second difference of a factor's levels
_SHARP_BEND = 0.3  # the same where a queue's rules may cause a leap, at the first levels
_CLASS_STEP = 20.0  # the first difference of a class's departure from the common factor
_HOUR_STEP, _WEEKDAY = 50.0, 200.0
_FEWEST_PICKUPS = 20  # a factor is level from where fewer lie beyond
_ANY = 0.01  # any level, which keeps the odds finite
_MOST_STEPS, _LONGEST_STEP, _CONVERGED = 40, 2.0, 0.05  # of Newton's method; the last is in log likelihood


def fit_odds(trials: np.ndarray, classes: int, by_clock: bool, weekly: bool, agents: bool) -> Odds:
    """With `agents`, their idleness stands in for the numbers who wait and are served, and for the clock."""
    seen = trials[:, walk.CHOSEN] < 0
    seen |= trials[np.arange(len(trials)), walk.FREE + trials[:, walk.CHOSEN]] > 0
    trials = trials[seen]
    kind, age, ahead, waiting, busy, hour, group, chosen = trials[:, : walk.FREE].T.astype(np.int32)
    trial, idleness = np.nonzero(trials[:, walk.FREE :])
    factors = {
        "age": (age[trial], _smooth(LEVELS, sharp=2)),
        "ahead": (ahead[trial], _smooth(LEVELS, sharp=1)),
    }
    if classes > 1:
        each = np.kron(np.eye(classes), _CLASS_STEP * _roughness(LEVELS, 1, sharp=1))
        factors["class by age"] = (kind * LEVELS + age)[trial], each
        factors["class by ahead"] = (kind * LEVELS + ahead)[trial], each
    if agents:
        one_group = block_diag(*[_smooth(LEVELS, sharp=4)] * (IDLE_LEVELS // LEVELS), 0)
        factors["idleness"] = group[trial] * IDLE_LEVELS + idleness, np.kron(np.eye(AGE_GROUPS), one_group)
    else:
        factors["busy"] = busy[trial], _smooth(BUSY_LEVELS)
        factors["waiting"] = waiting[trial], _smooth(LEVELS)
    if by_clock and not agents:
        round_the_clock = np.eye(HOURS) - np.roll(np.eye(HOURS), 1, axis=1)
        factors["hour"] = hour[trial] % HOURS, _HOUR_STEP * round_the_clock.T @ round_the_clock
        if weekly:
            factors["weekday"] = hour[trial] // HOURS, _WEEKDAY * np.eye(WEEKDAYS)
    levels, penalties = zip(*factors.values(), strict=True)
    firsts = np.cumsum([0, *map(len, penalties)])
    offers = trials[trial, walk.FREE + idleness].astype(float)
    columns = np.column_stack(levels) + firsts[:-1]
    fitted = _maximise(columns, trial, offers, chosen[trial] == idleness, block_diag(*penalties))
    found = dict(zip(factors, np.split(np.exp(fitted), firsts[1:-1]), strict=True))
    for name, level in (("age", age), ("waiting", waiting), ("busy", busy)):
        if name in found:  # were a falling trend continued, a long line would slow its own service for ever
            last = np.sort(level[chosen >= 0])[-_FEWEST_PICKUPS:][0]
            found[name][last:] = found[name][last]

    def factor(name: str, *shape: int) -> np.ndarray:
        return found[name].reshape(shape) if name in found else np.ones(shape)

    return Odds(
        found["age"] * factor("class by age", classes, LEVELS),
        found["ahead"] * factor("class by ahead", classes, LEVELS),
        factor("waiting", LEVELS),
        factor("busy", BUSY_LEVELS),
        np.outer(factor("weekday", WEEKDAYS), factor("hour", HOURS)).ravel(),
        factor("idleness", AGE_GROUPS, IDLE_LEVELS),
    )


def even_odds(classes: int) -> Odds:
    shapes = (classes, LEVELS), (classes, LEVELS), LEVELS, BUSY_LEVELS, HOURS * WEEKDAYS
    return Odds(*(np.ones(shape) for shape in (*shapes, (AGE_GROUPS, IDLE_LEVELS))))


def _roughness(levels: int, order: int, sharp: int = 0) -> np.ndarray:
    """The sum of squared differences of this order, of which the first few, if `sharp`, count for less."""
    differences = np.diff(np.eye(levels), order, axis=0)
    differences[:sharp] *= np.sqrt(_SHARP_BEND / _BEND)
    return differences.T @ differences


def _smooth(levels: int, sharp: int = 0) -> np.ndarray:
    return _BEND * _roughness(levels, 2, sharp)


def _maximise(
    columns: np.ndarray, trial: np.ndarray, offers: np.ndarray, chosen: np.ndarray, penalty: np.ndarray
) -> np.ndarray:
    """β by Newton's method. A row is one level of idleness in a `trial`, and marks its `columns`."""
    rows, size = len(trial), len(penalty)
    pointers = np.arange(rows + 1) * columns.shape[1]
    marks = sparse.csr_array((np.ones(columns.size), columns.ravel(), pointers), (rows, size))
    of_trial = np.searchsorted(trial, np.arange(trial[-1] + 2))
    penalty, events = penalty + _ANY * np.eye(size), marks.T @ chosen.astype(float)

    def evaluate(beta: np.ndarray) -> tuple[float, np.ndarray]:
        odds = offers * np.exp(marks @ beta)
        total = 1 + np.bincount(trial, odds)
        return float(events @ beta - np.log(total).sum() - beta @ penalty @ beta / 2), odds / total[trial]

    beta = np.zeros(size)
    beta[:LEVELS] = np.log((chosen.sum() + 1) / offers.sum())
    height, chance = evaluate(beta)
    for _ in range(_MOST_STEPS):
        weighted = sparse.csr_array(
            (np.repeat(chance, columns.shape[1]), marks.indices, pointers), marks.shape
        )
        by_trial = sparse.csr_array((np.ones(rows), np.arange(rows), of_trial)) @ weighted
        curvature = (marks.T @ weighted - by_trial.T @ by_trial).toarray() + penalty
        slope = events - marks.T @ chance - penalty @ beta
        step = solve(curvature, slope, assume_a="pos")
        if slope @ step < _CONVERGED:
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        while (reached := evaluate(beta + step))[0] < height:
            step /= 2
        beta, (height, chance) = beta + step, reached
    return beta
