"""Each day of a history's last months, forecast afresh from only the days before an origin."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.figures import COLOURS, new_figure, save_figure
from queuecast.files import PathLike
from queuecast.jobs.volumes import forecast_volumes
from queuecast.learning.history.backtest import LIKE_DAYS
from queuecast.study.outputs import write_table
from queuecast.study.volumes.settings import Settings


def rolling_forecasts(history: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each interval and lead. `history` has the intervals' starts and then their volumes."""
    table = pd.DataFrame({"start": pd.to_datetime(history.iloc[:, 0]), "calls": history.iloc[:, 1]})
    days = table["start"].dt.normalize()
    dates = pd.DatetimeIndex(days.unique()).sort_values()
    tested, rows = dates.to_period("M") > dates[-1].to_period("M") - settings.months, []
    for place, origin in enumerate(dates):
        targets = {
            lead: dates[at] for lead in settings.ahead if (at := place + lead) < len(dates) and tested[at]
        }
        if not targets:
            continue
        past = table[days <= origin]
        forecast = forecast_volumes(past, (max(targets.values()) - origin).days, settings.holidays).to_frame()
        for lead, date in targets.items():
            like = past[past["start"].dt.day_of_week == date.day_of_week]
            means = like.groupby(like["start"].dt.time)["calls"].agg(lambda own: own.tail(LIKE_DAYS).mean())
            day = table[days == date].merge(forecast, "left", "start")
            rows.append(day.assign(ahead=lead, baseline=day["start"].dt.time.map(means)).fillna(0))
    return pd.concat(rows, ignore_index=True)


def errors(rows: pd.DataFrame) -> pd.DataFrame:
    """In percent, by lead, for each month and for all."""
    found = []
    for lead, own in rows.groupby("ahead"):
        for month, part in [*own.groupby(own["start"].dt.strftime("%Y-%m")), ("all", own)]:
            calls = part["calls"]
            figures = {
                "WAPE": np.abs(part["volume"] - calls).sum() / calls.sum(),
                "WAPE of the four-week mean": np.abs(part["baseline"] - calls).sum() / calls.sum(),
                "bias": part["volume"].sum() / calls.sum() - 1,
                "within the 90% band": calls.between(part["low"], part["high"]).mean(),
            }
            when = {"working days ahead": lead, "month": month, "days": part["start"].dt.date.nunique()}
            found.append(when | {f"{name} (%)": round(100 * value, 1) for name, value in figures.items()})
    return pd.DataFrame(found)


def write_rolling(path: PathLike, settings: Settings, out: PathLike) -> None:
    rows = rolling_forecasts(pd.read_csv(path), settings)
    write_table(errors(rows), Path(out, "rolling"))
    figure, axes = new_figure(size=(10, 3.6))
    totals = rows.groupby(["ahead", rows["start"].dt.date])[["calls", "volume"]].sum()
    axes.plot(totals.loc[settings.ahead[0], "calls"], "o", color=COLOURS[-1], label="Real")
    for lead in settings.ahead:
        axes.plot(totals.loc[lead, "volume"], lw=1.2, label=f"{lead} working day(s) ahead")
    axes.set(ylabel="Calls a day")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    save_figure(figure, Path(out, "rolling.png"))
