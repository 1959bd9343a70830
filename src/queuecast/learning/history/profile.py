"""How a day's calls and handling times spread over its intervals, and how much that varies."""

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.history.grid import Grid
from queuecast.model.timetable import DAY

_HALF_LIFE, _RECENT_HALF_LIFE = 120, 14  # days in which a past day's weight halves
_USUAL_SPREAD = 0.05  # of an interval's share beyond Poisson, for weighing a few days against many
_SMOOTH_SHARE, _SMOOTH_SECONDS = 0.8, 2 * 3600  # so much of a difference in shape lasts about so long
_PRIOR_CALLS = 30  # calls at the overall handling time that steady each period's own
_PRIOR_DAYS = 15  # days' worth of the overall spread that steady each time of day's own
_LULL = 3 * 3600  # seconds without a call that may be chance, where calls are few
_FEW_CALLS = 2


def day_totals(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Each day's calls, with those of unknown intervals made up; and the share that was known."""
    known = ~np.isnan(grid.calls)
    means = (_by_weekday(grid, grid.calls) / np.maximum(_by_weekday(grid, known), 1))[grid.weekdays]
    covered = (means * known).sum(axis=1) / means.sum(axis=1)
    return np.nansum(grid.calls, axis=1) / np.maximum(covered, 1e-9), covered


def learn_shares(grid: Grid) -> np.ndarray:
    """By weekday and slot: the shape of all days, times each weekday's difference, times the latest days'."""
    known, calls, ages = ~np.isnan(grid.calls), np.nan_to_num(grid.calls), grid.dates[-1] - grid.dates
    exposure, weights = known * day_totals(grid)[0][:, None], 0.5 ** (ages[:, None] / _HALF_LIFE)
    counts, exposures, days = (_by_weekday(grid, weights * each) for each in (calls, exposure, known))
    means = counts / np.maximum(days, 1e-9)
    is_open = _without_lulls(means, grid) > 0
    is_open[~is_open.any(axis=1)] = is_open.any(axis=0)  # a weekday that has not been seen
    common = np.maximum(counts.sum(axis=0), 0.5) / np.maximum((exposures * is_open).sum(axis=0), 1)
    shares = _normalised(common * is_open)
    for weekday in set(grid.weekdays):
        shares[weekday] *= _ratios(grid, counts[weekday], shares[weekday] * exposures[weekday], days[weekday])
    recent = 1.5 * 0.5 ** (ages / _RECENT_HALF_LIFE)  # scaled to sum to about the effective number of days
    expected = _normalised(shares)[grid.weekdays] * exposure
    return _normalised(shares * _ratios(grid, recent @ calls, recent @ expected, recent @ known))


def _by_weekday(grid: Grid, values: np.ndarray) -> np.ndarray:
    return np.asarray(np.eye(7)[grid.weekdays].T @ np.nan_to_num(values))


def _normalised(shares: np.ndarray) -> np.ndarray:
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _ratios(grid: Grid, counts: np.ndarray, expected: np.ndarray, days: np.ndarray) -> np.ndarray:
    """By slot, the counts of so many `days` over the expected ones, without what is likely to be noise."""
    ratios, seen = np.ones(len(counts)), expected > 1e-6
    errors = counts[seen] / expected[seen] - 1
    noise = 1 / expected[seen] + _USUAL_SPREAD**2 / days[seen]
    size = max(np.average(errors**2 - noise, weights=noise**-2), (_USUAL_SPREAD / 4) ** 2)
    apart = np.abs(grid.slots[seen, None] - grid.slots[seen])
    prior = size * (_SMOOTH_SHARE * np.exp(-apart / _SMOOTH_SECONDS) + (1 - _SMOOTH_SHARE) * (apart == 0))
    ratios[seen] += prior @ np.linalg.solve(prior + np.diag(noise), errors)
    return np.maximum(ratios, 0.01)


def _without_lulls(profile: np.ndarray, grid: Grid) -> np.ndarray:
    """A quiet stretch that had no call on a few past days is not closed, so it is filled in."""
    filled, usual = profile.copy(), profile[profile.any(axis=1)].mean(axis=0)
    rare = (usual > 0) & (usual < _FEW_CALLS)
    for own, row in zip(profile, filled, strict=True):
        busy = np.flatnonzero(own)
        for before, after in zip(busy, np.roll(busy, -1), strict=True):
            between = np.arange(before + 1, after + len(own) * (after <= before)) % len(own)
            apart = (grid.slots[after] - grid.slots[before] - grid.lengths[before]) % DAY
            quiet = max(own[before], own[after]) < _FEW_CALLS or rare[between].all()
            if quiet and apart <= _LULL:
                row[between] = 1
    return filled


def learn_handling(grid: Grid) -> tuple[np.ndarray | None, float]:
    """The seconds by weekday and slot, and the variance of the logarithm of a whole day's mean.

    With few calls a time leans on that time of other days, and that on the whole. All follow the latest days.
    """
    if grid.handling is None:
        return None, 0.0
    timed = np.nan_to_num(np.where(grid.handling > 0, grid.calls, 0))
    work = np.nan_to_num(timed * grid.handling)
    calls, seconds = _by_weekday(grid, timed), _by_weekday(grid, work)
    if not calls.any():
        raise QueuecastError("the history has no handling time in any row with calls: add --service")
    overall = seconds.sum() / calls.sum()
    by_slot = (seconds.sum(axis=0) + _PRIOR_CALLS * overall) / (calls.sum(axis=0) + _PRIOR_CALLS)
    means = (seconds + _PRIOR_CALLS * by_slot) / (calls + _PRIOR_CALLS)
    days = timed.any(axis=1)
    counts, ratios = (
        timed[days].sum(axis=1),
        work[days].sum(axis=1) / (timed * means[grid.weekdays])[days].sum(1),
    )
    weights = counts * 0.5 ** ((grid.dates[days][-1] - grid.dates[days]) / _RECENT_HALF_LIFE)
    variance = np.average(np.log(ratios) ** 2 - 1 / counts, weights=counts)
    return means * np.average(ratios, weights=weights), max(float(variance), 0.0)


def learn_noise(grid: Grid, shares: np.ndarray) -> tuple[np.ndarray, float]:
    """By slot, the relative variance that Poisson noise leaves; and its correlation from slot to slot.

    A count of mean m has the variance m + v m². Cells are weighted so that none counts for more than a
    busy one, whose relative error is nearly all beyond Poisson.
    """
    calls, expected = np.nan_to_num(grid.calls), shares[grid.weekdays] * ~np.isnan(grid.calls)
    expected *= (calls.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-9))[:, None]
    # The shares were fitted to these same days, and are themselves uncertain.
    fitted = (1 + len(set(grid.weekdays))) / 2 / len(calls)
    correction = (1 + fitted) / (1 - fitted)
    means = np.where(expected > 0, expected, np.nan)
    errors = np.nan_to_num(calls / means - 1)
    left = np.maximum(1 - shares[grid.weekdays], 0.5)  # of the variance, once the day's total is known
    excess = np.nan_to_num(correction * errors**2 / left - 1 / means)
    rough = max(float(np.average(excess, weights=expected**2)), 1e-4)
    weights = (rough * expected / (1 + rough * expected)) ** 2
    overall = max(float(np.average(excess, weights=weights)), 0.0)
    by_slot = ((weights * excess).sum(axis=0) + _PRIOR_DAYS * overall) / (weights.sum(axis=0) + _PRIOR_DAYS)
    pairs = np.sqrt(weights[:, 1:] * weights[:, :-1])
    together = correction * (pairs * errors[:, 1:] * errors[:, :-1]).sum() / max(pairs.sum(), 1e-12)
    return np.maximum(by_slot, 0), float(np.clip(together / max(overall, 1e-6), 0, 0.95))
