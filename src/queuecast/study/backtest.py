"""Plans made from a history's first months, tried on the real volumes of its later days.

Run as `python -m queuecast.study.backtest VOLUMES.csv`, on a table of interval starts and calls offered.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from queuecast.engines.simulation.transient.trials import Trials
from queuecast.files import write_text
from queuecast.jobs.planner import plan_staff
from queuecast.learning.weekdays import WEEKDAYS
from queuecast.model.schedule import Schedule

SERVICE, SHARE, WITHIN = "lognormal(mean=240, scv=1)", 0.8, 20  # seconds
CONFIDENCES = (0.5, 0.9)
PAST_MONTHS = 3
REPLAYS = 8  # of each day, with Poisson arrivals at its real volumes


def backtest(volumes: pd.DataFrame, seed: int = 1) -> pd.DataFrame:
    """A row for each plan and later day: its hours, and the service level that it gave."""
    starts, plans, rows = pd.to_datetime(volumes.iloc[:, 0]), {}, []
    months = starts.dt.to_period("M")
    later = months >= months.min() + PAST_MONTHS
    for confidence in CONFIDENCES:
        flags: dict[str, Any] = {"service": SERVICE, "unit": "s", "confidence": confidence, "seed": seed}
        week = plan_staff(volumes[~later], f"{100 * SHARE:g}/{WITHIN}", history=True, **flags).plans
        plans[f"{confidence:.0%} plan"] = week
    plans["Erlang C on the mean volumes"] = {day: plan["erlang_c"] for day, plan in week.items()}
    for date, day in volumes[later].groupby(starts.dt.normalize()):
        weekday, length = WEEKDAYS[date.day_of_week], starts[day.index].diff().min().total_seconds()
        schedule = Schedule.from_rates(length, day.iloc[:, 1].to_numpy() / length, SERVICE)
        replays = Trials(schedule, WITHIN, REPLAYS, [seed, date.toordinal()])
        for name, plan in plans.items():
            servers = np.array(plan[weekday]["servers"])
            level = replays.by_period(servers).pooled(0).service_level(WITHIN)
            rows.append((name, f"{date:%Y-%m}", servers.sum() * length / 3600, float(level)))
    return pd.DataFrame(rows, columns=["plan", "month", "hours", "level"])


def markdown(days: pd.DataFrame) -> str:
    months = list(days.month.unique())
    header = ["Plan", "Days that met the target", *months, "Hours a day", "Mean service level"]
    rows = [header, ["---"] * len(header)]
    for name, own in days.groupby("plan", sort=False):
        met = own.level >= SHARE
        by_month = [f"{met[own.month == month].mean():.0%}" for month in months]
        held = f"{met.sum()} of {len(met)} ({met.mean():.0%})"
        rows.append([name, held, *by_month, f"{own.hours.mean():,.0f}", f"{own.level.mean():.0%}"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("volumes", type=Path, help="a CSV file: the interval's start, then the calls offered")
    parser.add_argument("--out", type=Path, help="also save the table to this Markdown file")
    arguments = parser.parse_args()
    table = markdown(backtest(pd.read_csv(arguments.volumes)))
    print(table)
    if arguments.out:
        write_text(arguments.out, table)
