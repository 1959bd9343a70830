"""The figure of a forecast of volumes."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from queuecast.figures import COLOURS, new_figure, save_figure
from queuecast.files import PathLike
from queuecast.learning.history.backtest import BAND
from queuecast.learning.history.profile import day_totals
from queuecast.learning.history.volumes import Volumes

_PAST_DAYS, _DAYS_BY_INTERVAL = 70, 7


def plot_volumes(volumes: Volumes, path: PathLike | None) -> Figure:
    figure, (days, intervals) = new_figure(2, 1, (10, 6.5))
    history, dates, totals = volumes.history, volumes.dates.astype("M8[D]"), volumes.calls.sum(axis=1)
    past = history.taking(history.dates > history.dates[-1] - max(_PAST_DAYS, len(dates)))
    band = {"color": COLOURS[0], "alpha": 0.3, "label": f"{BAND:.0%} band"}
    days.plot(
        past.dates.astype("M8[D]"), day_totals(past)[0], ".-", color=COLOURS[-1], lw=0.8, label="History"
    )
    days.vlines(dates, *volumes.day_bands, lw=4, **band)
    days.plot(dates, totals, ".", label="Forecast")
    if (holidays := np.isin(volumes.dates, list(volumes.calendar.holidays))).any():
        days.plot(dates[holidays], totals[holidays], "x", color=COLOURS[1], label="Holiday", clip_on=False)
    days.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    days.set(ylabel="Volume a day", ylim=(0, None))
    days.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    shown = np.where(volumes.listed, [volumes.calls, *volumes.bands], np.nan)[:, :_DAYS_BY_INTERVAL]
    calls, low, high = np.pad(shown, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(3, -1)
    intervals.fill_between(np.arange(len(calls)), low, high, lw=0, **band)
    intervals.plot(calls)
    names = [f"{date:%a %d %b}" for date in dates[:_DAYS_BY_INTERVAL].tolist()]
    intervals.set_xticks(np.arange(len(names)) * (len(history.slots) + 1), names, ha="left")
    intervals.set(ylabel="Volume an interval", ylim=(0, None))
    if path is not None:
        save_figure(figure, path)
    return figure
