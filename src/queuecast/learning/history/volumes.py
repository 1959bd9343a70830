"""Volumes by date and interval from a history, with the errors that the same forecast made on its past."""

from dataclasses import dataclass, field, replace

import numpy as np

from queuecast.learning.history.backtest import Backtest, backtest, band
from queuecast.learning.history.day_totals import SEASON_DAYS, learn_totals
from queuecast.learning.history.grid import Grid, dates_text, open_days
from queuecast.learning.history.profile import day_totals, learn_handling, learn_noise, learn_shares
from queuecast.learning.history.variation import Variation
from queuecast.learning.weekdays import WEEKDAYS, weekday_of
from queuecast.reading.schedules.dates import Calendar, date_text

AHEAD, MAX_AHEAD = 28, 366  # days
MAX_PAST = 1_100  # the latest days that are used, which are three years
_LEAST_COVERED = 0.5  # of a day's usual calls, for its total to count
_RECENT_WEEKS = 8  # that say which weekdays are open
_SHORT_HISTORY = 25  # days from the first to the last: four working weeks
_MARGIN = 7  # days beyond the last, since a holiday among them changes the day before it


@dataclass(frozen=True, eq=False)
class Volumes:
    """`calls`, and `handling` in seconds, by each of the `dates` and each slot of the `history`.

    The `span` of dates also has the closed weekdays. `listed` marks the intervals to plan, and a closed
    holiday has no calls in them. `variation` has an entry for each date and slot, in a row.
    `handling_variance` is that of the logarithm of a day's handling time. `learned` says in words what the
    history showed.
    """

    history: Grid = field(repr=False)
    calendar: Calendar = field(repr=False)
    span: range = field(repr=False)
    dates: np.ndarray = field(repr=False)
    calls: np.ndarray = field(repr=False)
    listed: np.ndarray = field(repr=False)
    handling: np.ndarray | None = field(repr=False)
    handling_variance: float = field(repr=False)
    variation: Variation = field(repr=False)
    backtest: Backtest | None
    learned: dict[str, str]
    warnings: list[str]

    @property
    def bands(self) -> tuple[np.ndarray, np.ndarray]:
        return band(self.calls, self.variation.spread.reshape(self.calls.shape) ** 2)

    @property
    def day_bands(self) -> tuple[np.ndarray, np.ndarray]:
        return band(self.calls.sum(axis=1), self.variation.day_spread[:: self.calls.shape[1]] ** 2)


def learn_volumes(grid: Grid, calendar: Calendar, span: range, every_weekday: bool = False) -> Volumes:
    """For the dates in `span` on the weekdays that are usually open, or on `every_weekday` that ever was."""
    warnings = list(calendar.warnings)
    grid = open_days(grid, warnings)
    if (old := grid.dates <= grid.dates[-1] - MAX_PAST).any():
        warnings.append(f"Only the last {MAX_PAST:,} days of the history were used.")
    history = grid = grid.taking(~old)
    factors = calendar.factors_on(grid.dates)  # the user's past changes are taken out
    grid = replace(grid, calls=grid.calls / np.where(factors > 0, factors, 1)[:, None])
    working = np.isin(np.arange(7), grid.weekdays) if every_weekday else _working(grid, calendar, warnings)
    coming = np.arange(span.start, span.stop + _MARGIN)
    coming = coming[working[weekday_of(coming)]]
    is_open, wanted = _open_dates(grid, calendar, working, coming, span, warnings), coming < span.stop
    past, covered = day_totals(grid)
    past[covered < _LEAST_COVERED] = np.nan
    totals = learn_totals(np.r_[grid.dates, coming[is_open]], past, calendar)
    ordinary = ~totals.low & ~totals.high & ~np.isnan(past)
    plain = ordinary & ~np.isin(grid.dates, list(calendar.holidays))
    usual = plain if 2 * plain.sum() > ordinary.sum() else ordinary
    shares, (handling, handling_variance) = learn_shares(grid.taking(usual)), learn_handling(grid)
    noise, persistence = learn_noise(grid.taking(usual), shares)
    tested, scales = backtest(grid, totals, usual, noise, len(span))

    levels, variances = np.zeros((2, len(coming)))
    levels[is_open], variances[is_open] = (each[len(past) :] for each in totals.forecast(len(past)))
    dates, weekdays = coming[wanted], weekday_of(coming[wanted])
    calls = (levels[wanted] * calendar.factors_on(dates))[:, None] * shares[weekdays]
    variation = Variation(
        np.repeat(np.arange(len(dates)), len(noise)),
        np.repeat(np.sqrt(variances[wanted] * scales[weekdays]), len(noise)),
        totals.freedom,
        totals.surges,
        totals.high.sum() / (~totals.low).sum(),
        np.tile(np.sqrt(np.log1p(noise)), len(dates)),
        persistence,
    )
    listed = np.array([grid.listed[grid.weekdays == day].any(axis=0) for day in range(7)]) | (shares > 0)
    return Volumes(
        history,
        calendar,
        span,
        dates,
        calls,
        listed[weekdays],
        None if handling is None else handling[weekdays],
        handling_variance,
        variation,
        tested,
        _learned(grid, calendar, tested),
        warnings + _about_history(grid, totals.low, totals.high),
    )


def _working(grid: Grid, calendar: Calendar, warnings: list[str]) -> np.ndarray:
    """The weekdays that were open in at least half of the latest weeks, or in both of the last two."""
    span = np.arange(max(grid.dates[0], grid.dates[-1] - 7 * _RECENT_WEEKS + 1), grid.dates[-1] + 1)
    span = span[np.isin(span, grid.dates) | ~np.isin(span, list(calendar.holidays))]
    were_open = [np.isin(span[weekday_of(span) == weekday], grid.dates) for weekday in range(7)]
    working = np.array([own.any() and (own.mean() >= 0.5 or own[-2:].all()) for own in were_open])
    if not working.any():
        return np.isin(np.arange(7), grid.weekdays)
    if rare := [WEEKDAYS[day] for day in sorted(set(grid.weekdays)) if not working[day]]:
        warnings.append(f"Weekdays that were seldom open of late are taken as closed: {', '.join(rare)}.")
    return working


def _open_dates(
    grid: Grid, calendar: Calendar, working: np.ndarray, coming: np.ndarray, span: range, warnings: list[str]
) -> np.ndarray:
    """A holiday is open if the user says so, or else as it was last time, or else as most holidays were.

    A minor one is not closed on such a guess, since to plan nobody is the worse mistake.
    """
    holidays, past = calendar.holidays, range(grid.dates[0], grid.dates[-1] + 1)
    seen = {
        date: date in grid.dates for date in sorted(holidays) if date in past and working[weekday_of(date)]
    }
    by_name = {holidays[date]: was_open for date, was_open in seen.items() if holidays[date]}
    mostly_open, is_open, guessed = 2 * sum(seen.values()) >= len(seen), calendar.factors_on(coming) > 0, []
    for place, date in enumerate(coming.tolist()):
        if date in holidays and is_open[place]:
            known = calendar.open.get(date, by_name.get(holidays[date]))
            is_open[place] = (mostly_open or holidays[date] in calendar.minor) if known is None else known
            if known is None and date in span:
                state = "open" if is_open[place] else "closed"
                guessed.append(f"{holidays[date]} {date_text(date)} as {state}".strip())
    if guessed:
        warnings.append(
            f"The history does not show whether you work on some holidays. The forecast takes "
            f"{', '.join(guessed)}. If that is wrong, give a file of holidays with a column 'open'."
        )
    if len(absent := np.setdiff1d(grid.absent_dates(), [*holidays, *calendar.factors])):
        warnings.append(f"Days that are usually open have no calls, as on a holiday: {dates_text(absent)}.")
    return is_open


def _about_history(grid: Grid, low: np.ndarray, high: np.ndarray) -> list[str]:
    found = []
    if low.any():
        found.append(f"Days far quieter than usual were left out: {grid.named(low)}.")
    if high.any():
        found.append(
            f"Days far busier than usual count as surges that may come again: {grid.named(high)}. "
            "If they will not, remove them."
        )
    if np.ptp(grid.dates) < _SHORT_HISTORY:
        found.append("The history is shorter than four weeks, so how much days vary is only roughly known.")
    return found


def _learned(grid: Grid, calendar: Calendar, tested: Backtest | None) -> dict[str, str]:
    effects = ["level and trend", "weekday", "day of the month"]
    effects += ["season"] * int(np.ptp(grid.dates) >= SEASON_DAYS) + ["holidays"] * bool(calendar.holidays)
    effects += ["your changes"] * bool(calendar.factors)
    first, last = map(date_text, grid.dates[[0, -1]])
    return {
        "History": f"{len(grid.dates):,} days from {first} to {last}; forecast by {', '.join(effects)}",
        "Back-test": tested.describe() if tested else "none, since the history is too short",
    }
