"""From a history of interval volumes to a forecast by date."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import whole
from queuecast.files import PathLike
from queuecast.learning.history.backtest import BAND
from queuecast.learning.history.grid import read_grid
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
) -> VolumeForecast:
    """The volumes of so many calendar `days` after the last in `table`, a file or DataFrame of intervals.

    `holidays` is a country's code such as "US" or "DE-BY", a table of dates, or a list of them. `adjust` is a
    table of dates and changes, or a mapping such as {"2025-03-10": "+20%"}.
    """
    periods = replace(read_periods(table, sheet, {}, volume, None, where, history=True), handling=None)
    return forecast_table(periods, days, holidays, adjust)


def forecast_table(
    table: PeriodTable, days: int | None, holidays: Dates | None, adjust: Dates | None
) -> VolumeForecast:
    """Without `days`, the usual number of them, for a mean week."""
    count = AHEAD if days is None else whole(days, "the number of days", 1, MAX_AHEAD)
    grid = read_grid(table)
    last = int(grid.dates[-1])
    span = range(last + 1, last + 1 + count)
    calendar = read_calendar(holidays, adjust, range(grid.dates[0] - _MARGIN, span.stop + _MARGIN))
    found = learn_volumes(grid, calendar, span, every_weekday=days is None)
    found.warnings[:0] = table.warnings
    if not len(found.dates):
        found.warnings.append(f"The {count} day(s) after {date_text(last)} are all on closed weekdays.")
    return VolumeForecast(**vars(found))
