"""From a history of interval volumes to a forecast by date."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError, whole
from queuecast.files import PathLike
from queuecast.learning.history.backtest import BAND
from queuecast.learning.history.grid import read_grid
from queuecast.learning.history.today import rest_of_day
from queuecast.learning.history.volumes import AHEAD, MAX_AHEAD, Volumes, learn_volumes
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.dates import Dates, date_text, read_calendar
from queuecast.reading.schedules.rows import Source
from queuecast.reading.schedules.table import PeriodTable, read_periods
from queuecast.reading.tables.writer import write_csv

_MARGIN = 14  # days on either side for which holidays are looked up


class VolumeForecast(Volumes):
    """The volumes of the coming days by interval, with 90% bands, a `backtest` and `warnings`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each interval: its `start` on the history's clock, `volume`, `low` and `high`."""
        starts = (self.dates[:, None] * DAY + self.history.slots).astype(np.int64).astype("M8[s]")
        columns = zip(("start", "volume", "low", "high"), (starts, self.calls, *self.bands), strict=True)
        return pd.DataFrame({name: values[self.listed] for name, values in columns})

    def by_day(self) -> pd.DataFrame:
        """The same for each `date`, with its `holiday`."""
        low, high = self.day_bands
        days = pd.DataFrame({"date": [date_text(date) for date in self.dates]})
        names = [self.calendar.holidays.get(date) for date in self.dates.tolist()]
        holidays = ["" if name is None else name or "holiday" for name in names]
        return days.assign(volume=self.calls.sum(axis=1), low=low, high=high, holiday=holidays)

    def to_dict(self) -> dict[str, Any]:
        frame = self.to_frame()
        return {
            **frame.assign(start=frame["start"].dt.strftime("%Y-%m-%d %H:%M:%S")).to_dict("list"),
            "band": BAND,
            "days": self.by_day().to_dict("records"),
            "backtest": self.backtest and asdict(self.backtest),
            "warnings": self.warnings,
        }

    def to_csv(self, path: PathLike) -> None:
        write_csv(path, self.to_frame().round({"volume": 2, "low": 2, "high": 2}))

    def plot(self, path: PathLike | None = None) -> Any:
        """A matplotlib figure of the days and of the first week's intervals, saved if a path is given."""
        from queuecast.reports.plans.volumes import plot_volumes  # matplotlib is slow to import

        return plot_volumes(self, path)


def forecast_volumes(
    table: Source,
    days: int = AHEAD,
    holidays: Dates | None = None,
    *,
    adjust: Dates | None = None,
    volume: str | None = None,
    where: str | Sequence[str] = (),
    sheet: str | None = None,
    day_first: bool | None = None,
) -> VolumeForecast:
    """The volumes of so many calendar `days` after the last in `table`, a file or DataFrame of intervals.

    `holidays` is a country's code such as "US" or "DE-BY", a table of dates, or a list of them. `adjust` is a
    table of dates and changes, or a mapping such as {"2025-03-10": "+20%"}.
    """
    periods = read_periods(table, sheet, {"day_first": day_first}, volume, None, where, history=True)
    return VolumeForecast(**vars(forecast_table(replace(periods, handling=None), days, holidays, adjust)))


def forecast_table(
    table: PeriodTable,
    days: int | None,
    holidays: Dates | None,
    adjust: Dates | None,
    first: int | None = None,
    today: bool = False,
) -> Volumes:
    """For so many `days` from the `first`, by default the next; or for the rest of the last day, `today`.

    Without `days` it is for a mean week, which has every weekday that was ever open.
    """
    count = AHEAD if days is None else whole(days, "the number of days", 1, MAX_AHEAD)
    grid = read_grid(table)
    first = int(grid.dates[-1]) + (not today) if first is None else first
    span, past = range(first, first + count), grid.taking(grid.dates < first)
    if not np.nansum(past.calls):
        raise QueuecastError(f"{table.rows.table.name} has no calls before its last day")
    around = range(grid.dates[0] - _MARGIN, span.stop + _MARGIN)
    calendar = read_calendar(holidays, adjust, around, table.rows.day_first)
    calendar.open.update({first: True} if today else {})
    found = learn_volumes(past, calendar, span, every_weekday=days is None or today)
    found.warnings[:0] = table.warnings
    if not len(found.dates):
        found.warnings.append(f"The {count} day(s) from {date_text(first)} are all on closed weekdays.")
    return rest_of_day(found, grid.calls[-1]) if today else found
