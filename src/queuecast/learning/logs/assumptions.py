"""Tests of what a steady-state model assumes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.traffic import LogTraffic

_LEVEL = 2e-4  # the p-value below which a level changes, for each of up to seven groupings
_LEAST_SWING, _LEAST_SERVICE_SWING = 0.04, 0.1  # shares of the mean; a smaller change is not reported
_LEAST_SENSITIVITY = 1e-3  # below this, a few values make up the whole mean and the rest say nothing
_LEAST_CORRELATION, _CORRELATION_ERRORS = 0.08, 3.5  # a reported one passes this, and so many standard errors


@dataclass(frozen=True)
class Checks:
    """A correlation is that of neighbours, and 0 unless it is both significant and large enough to matter.

    `gap_scv` is the SCV of inter-arrival times around the local rate, with its standard error. `overtaken` is
    the share of those who waited whose successor was served first.
    """

    rate_changes: bool
    service_changes: bool
    gap_correlation: float
    service_correlation: float
    gap_scv: float
    gap_scv_error: float
    overtaken: float


def check_assumptions(traffic: LogTraffic, periods: LogPeriods, delayed: bool) -> Checks:
    gaps, day = traffic.gaps, traffic.day if traffic.daily else None
    served = ~np.isnan(traffic.service)
    times, closings = traffic.arrival[:-1][~traffic.breaks], traffic.sessions[:, 1]
    # A long gap cannot start just before closing, which would look like a rising rate.
    free = closings[np.searchsorted(closings[:-1], times)] - times > 5 * gaps.mean()
    rate_changes, gap_correlation = _drift(gaps[free], traffic.local(times[free]), day)
    if traffic.tick > 0.3 * gaps.mean():  # rounding alone makes neighbouring gaps disagree
        gap_correlation = max(gap_correlation, 0.0)
    service_changes, service_correlation = _drift(
        traffic.services, traffic.local(traffic.arrival[served]), day, _LEAST_SERVICE_SWING
    )
    scv, error = _local_scv(traffic, periods)
    if not rate_changes:
        scv, error = float(gaps.var() / max(gaps.mean() ** 2, 1e-300)), 2 / np.sqrt(len(gaps))
    # After a delay, the order in which customers reached the queue is not on record.
    overtaken = 0.0 if delayed else _overtaken(traffic)
    return Checks(rate_changes, service_changes, gap_correlation, service_correlation, scv, error, overtaken)


def correlation_of_gaps(traffic: LogTraffic, periods: LogPeriods, rates: np.ndarray) -> float:
    """As in `Checks`, but on the clock of expected arrivals, where a changing rate plays no part."""
    expected = np.interp(traffic.arrival, periods.edges, np.r_[0.0, (rates * periods.lengths).cumsum()])
    gaps = np.diff(expected)[~traffic.breaks]
    return _drift(gaps, expected[1:][~traffic.breaks], None)[1]


def _overtaken(traffic: LogTraffic) -> float:
    served = ~np.isnan(traffic.service)
    starts, waits = (traffic.arrival + traffic.wait)[served], traffic.wait[served]
    return float(np.sum(np.diff(starts) < -2.5 * traffic.slack) / max(np.sum(waits > 0), 1))


def _drift(
    values: np.ndarray, times: np.ndarray, day: float | None, least: float = _LEAST_SWING
) -> tuple[bool, float]:
    """Whether the level of a series changes, and its lag-one correlation around the level.

    The test is an analysis of variance of the bounded scores 1 − exp(−x/mean), so it holds for any law of
    independent values. Groups are runs of several lengths, and hours of the day. F is divided by the
    inflation (1 + r)/(1 − r) that a correlation r of neighbours would cause by itself.
    """
    count = len(values)
    if count < 30 or values.std() <= 1e-6 * values.mean():
        return False, 0.0
    scores = -np.expm1(-values / values.mean())
    sensitivity = np.mean(values / values.mean() * (1 - scores))  # of the mean score to the log of the scale
    if sensitivity < _LEAST_SENSITIVITY:
        return False, 0.0
    scores -= scores.mean()
    runs = np.arange(count) // 60
    local = scores - (np.bincount(runs, scores) / np.bincount(runs))[runs]
    raw, within = _lag_one(scores), _lag_one(local) + 1 / 60
    inflation = (1 + np.clip(within, 0, 0.9)) / (1 - np.clip(within, 0, 0.9))
    changes = False
    for size in (None, 2, 6, 20, 100, 1000, 20_000):
        if size is None and day is not None:
            groups = (times % day * (24 / day)).astype(int)
        elif size is not None and 12 * size <= count:
            groups = np.arange(count) * size // count
        else:
            continue
        sizes = np.bincount(groups)
        between = float(np.sum(np.bincount(groups, scores) ** 2 / np.maximum(sizes, 1)))
        freedom = np.count_nonzero(sizes) - 1
        noise = inflation * max(scores @ scores - between, 1e-12) / (count - freedom - 1)
        swing = np.sqrt(max(between - freedom * noise, 0) / count) / sensitivity
        p_value = fdtrc(freedom, count - freedom - 1, between / freedom / noise) if freedom else 1.0
        if swing > least and p_value < _LEVEL:
            changes = True
            break
    correlation = within if changes else raw
    notable = max(_LEAST_CORRELATION, _CORRELATION_ERRORS / np.sqrt(count))
    return changes, correlation if abs(correlation) > notable else 0.0


def _lag_one(centred: np.ndarray) -> float:
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))


def _local_scv(traffic: LogTraffic, periods: LogPeriods) -> tuple[float, float]:
    """The SCV of the gaps that lie within periods, and its standard error if arrivals are Poisson.

    Given their sum, n gamma gaps of SCV c have Greenwood's statistic n Σ shares² − 1 = (n − 1)/(n/c + 1) on
    average. That holds however a period was picked, which matters in a thin log: there the periods with
    enough arrivals are the lucky ones, and the gap that runs out of one is far longer than those inside.
    """
    arrival = traffic.arrival
    if traffic.tick:  # rounded stamps would look like bursts
        arrival = np.sort(arrival + traffic.tick * np.random.default_rng(0).random(len(arrival)))
    period = periods.of(arrival)
    inside = np.diff(period) == 0
    gaps, period = np.diff(arrival)[inside], period[1:][inside]
    count, total, squares = (np.bincount(period, values) for values in (None, gaps, gaps**2))
    full = (count >= 2) & (total > 0)
    if not full.any():
        return 1.0, np.inf
    n = count[full]
    found = np.sum((n + 1) * (n * squares[full] / total[full] ** 2 - 1))
    sizes, times = np.unique(n, return_counts=True)
    trials = np.geomspace(1e-3, 100, 400)
    expected = ((sizes**2 - 1) / (sizes / trials[:, None] + 1)) @ times
    return float(np.interp(found, expected, trials)), float(2 / np.sqrt(np.sum(n - 1)))
