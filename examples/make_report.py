"""Writes report.csv and history.csv: a made-up contact centre's half hours, simulated call by call."""

import heapq
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
HALF_HOUR, OPENS, PERIODS = 1800, 8 * 3600, 24
PATIENCE, SERVICE_LEVEL_TIME = 150, 20  # seconds
WEEKDAY_SIZES = (1.2, 1.05, 1.0, 0.95, 0.9)
HOURS = 8.25 + np.arange(PERIODS) / 2
SHAPE = 0.25 + np.exp(-(((HOURS - 10.5) / 1.7) ** 2)) + 0.75 * np.exp(-(((HOURS - 15) / 2.2) ** 2))


def queue_report(name, peak, talk, wrap, rng):
    """One queue's rows, from agents who were planned with a plain margin of a tenth."""
    talks = talk * (1 + 0.015 * (HOURS - 13))  # calls grow longer through the day
    means = peak * SHAPE / SHAPE.max()
    agents = np.ceil(1.1 * means * (talks + wrap) / HALF_HOUR + 1).astype(int)
    ends, rows = [], []
    for period in range(PERIODS):
        begins = OPENS + period * HALF_HOUR
        ends += [begins] * (agents[period] - len(ends))
        ends = sorted(ends)[-agents[period] :]
        arrivals = np.sort(begins + HALF_HOUR * rng.random(rng.poisson(means[period])))
        answered, in_time = [], 0
        for now in arrivals:
            wait = max(ends[0] - now, 0)
            if wait <= rng.exponential(PATIENCE):
                answered.append(rng.exponential(talks[period] + wrap) * np.array([talks[period], wrap]))
                answered[-1] /= talks[period] + wrap
                heapq.heapreplace(ends, now + wait + answered[-1].sum())
                in_time += wait <= SERVICE_LEVEL_TIME
        mean_talk, mean_wrap = np.rint(np.mean(answered, axis=0)).astype(int)
        rows.append(
            {
                "Queue": name,
                "Interval": clock(begins),
                "Calls Offered": len(arrivals),
                "Calls Abandoned": len(arrivals) - len(answered),
                "Avg Talk Time": mean_talk,
                "Avg Wrap Time": mean_wrap,
                "Service Level": f"{in_time / len(arrivals):.0%}",
                "Agents": agents[period],
            }
        )
    total = {column: sum(row[column] for row in rows) for column in ("Calls Offered", "Calls Abandoned")}
    return [*rows, {"Queue": name, "Interval": "Total", **total}]


def history(rng):
    """Eight working weeks, in which days vary by 6% and half hours by 5% more than Poisson."""
    rows = []
    for day in pd.bdate_range("2025-01-06", periods=40):
        size = WEEKDAY_SIZES[day.weekday()] * rng.lognormal(0, 0.06)
        calls = rng.poisson(size * 120 * SHAPE / SHAPE.max() * rng.lognormal(0, 0.05, PERIODS))
        rows += [(day.date(), clock(OPENS + period * HALF_HOUR), n) for period, n in enumerate(calls)]
    return pd.DataFrame(rows, columns=["Date", "Interval", "Calls Offered"])


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    queues = queue_report("Support", 150, 260, 40, generator) + queue_report("Sales", 45, 200, 25, generator)
    pd.DataFrame(queues, dtype=object).to_csv(HERE / "report.csv", index=False)
    history(generator).to_csv(HERE / "history.csv", index=False)
