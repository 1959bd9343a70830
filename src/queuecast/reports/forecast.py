"""Forecasts for people: tables over time and by period, and a fan chart."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.reading.schedules.file import ScheduleFile
from queuecast.reading.tables.writer import write_csv
from queuecast.reports.queue import method_text
from queuecast.results.forecast import REPORTED_LEVELS, Forecast, PeriodWaits
from queuecast.units import number, percent


def share(value: float) -> str:
    return "-" if np.isnan(value) else percent(min(value, 1.0) if value > 1e-12 else 0.0)


def heading(day: ScheduleFile, path: Forecast) -> list[str]:
    schedule = day.schedule
    first, last = day.labels(schedule.edges[[0, -1]])
    service = (
        day.with_unit(number(schedule.service.mean)) + " (it varies by period)" * schedule.service_varies
    )
    return [
        f"{len(schedule.rates):,} period(s) from {first} to {last}; mean service time {service}",
        f"Columns: {day.columns_text}",
        f"Method: {method_text(path.method, 0.0 if path.method == 'exact' else path.error)}",
    ]


def tables(day: ScheduleFile, path: Forecast) -> dict[str, list[dict[str, str]]]:
    """The rows of each table, by its title."""
    by_title = {"Number in system": _over_time(day, path)}
    if path.waits:
        by_title["Waits, by period of arrival"] = _by_period(day, path.waits)
    return {title: pd.DataFrame(columns).to_dict("records") for title, columns in by_title.items()}


def _over_time(day: ScheduleFile, path: Forecast) -> dict[str, Iterable[str]]:
    return {
        "Time": day.labels(path.times),
        "Servers": map(str, path.servers),
        "Mean": map("{:,.2f}".format, path.mean),
        **{f"{level:.0%}": map(str, path.quantile(level)) for level in (0.05, 0.5, 0.95)},
        "Utilisation": map(share, path.utilisation),
        "P(queue)": map(share, path.p_queue),
    }


def _by_period(day: ScheduleFile, waits: PeriodWaits) -> dict[str, Iterable[str]]:
    columns: dict[str, Iterable[str]] = {
        "From": day.labels(day.schedule.edges[:-1]),
        "Arrivals": [f"{count:,.1f}" for count in waits.arrivals],
        "Servers": [str(count) for count in day.schedule.servers],
        "Mean wait": [
            "-" if np.isnan(wait) else day.with_unit(f"{wait:,.2f}" if wait >= 0.1 else f"{wait:.2g}")
            for wait in waits.mean_wait
        ],
        "Have to wait": [share(value) for value in waits.p_wait],
    }
    if day.schedule.patience:
        columns["Abandon"] = [share(value) for value in waits.p_abandon]
    if day.schedule.capacity:
        columns["Turned away"] = [share(value) for value in waits.p_block]
    return columns


def save_table(day: ScheduleFile, path: Forecast, file: Path) -> None:
    columns = {
        "time": path.times,
        **({"clock": day.labels(path.times)} if day.on_clock else {}),
        "servers": path.servers,
        "mean": path.mean,
        **{f"quantile_{level}": path.quantile(level) for level in REPORTED_LEVELS},
        "utilisation": path.utilisation,
        "p_queue": path.p_queue,
    }
    write_csv(file, pd.DataFrame(columns))


def plot_fan(day: ScheduleFile, path: Forecast, file: Path) -> None:
    """Quantiles of the number in system against the servers, above utilisation and the chance of a queue."""
    from queuecast.figures import COLOURS, new_figure, save_figure

    start = path.pmf[-1:] if day.schedule.cyclic else day.schedule.initial[None]
    states = max(start.shape[1], path.pmf.shape[1])
    pmf = np.vstack([np.pad(rows, ((0, 0), (0, states - rows.shape[1]))) for rows in (start, path.pmf)])
    servers = np.r_[day.schedule.servers[0], path.servers]
    path = replace(path, times=np.r_[0.0, path.times], pmf=pmf, servers=servers)
    figure, (top, bottom) = new_figure(2, 1, (8, 5.6))
    for low, high, opacity in ((0.05, 0.95, 0.18), (0.25, 0.75, 0.35)):
        band, label = (path.quantile(low), path.quantile(high)), f"{low:.0%} to {high:.0%}"
        top.fill_between(path.times, *band, color=COLOURS[0], alpha=opacity, linewidth=0, label=label)
    top.plot(path.times, path.mean, color=COLOURS[0], label="mean")
    top.stairs(day.schedule.servers, day.schedule.edges, baseline=None, color=COLOURS[1], label="servers")
    top.set(ylabel="Number in system", ylim=(0, None))
    bottom.plot(path.times, 100 * path.utilisation, color=COLOURS[2], label="utilisation")
    bottom.plot(path.times, 100 * path.p_queue, color=COLOURS[3], label="chance of a queue")
    bottom.set(
        ylabel="%", ylim=(0, 102), xlabel="Time" + (f" ({day.unit})" if day.unit and not day.on_clock else "")
    )
    ticks = day.schedule.edges[:: -(-len(day.schedule.rates) // 8)]
    for panel in (top, bottom):
        panel.set_xlim(0, day.schedule.horizon)
        panel.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
        if day.on_clock or day.origin:
            panel.set_xticks(ticks, day.labels(ticks))
    save_figure(figure, file)
