"""A week's roster of named people, against the same plan without names."""

import time

import numpy as np
import pandas as pd
from harness import options, report
from plans import HANDLING, HOURS, SHAPE, shift_types

import queuecast as qc

WEEK = np.array([1.2, 1.1, 1.1, 1.05, 1.05, 0.55, 0.5])


def team(count, rng):
    """Seven in ten work full time. All have two days off, most have a preference, and some have leave."""
    days = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    first = np.where(rng.random(count) < 0.4, 5, rng.integers(7, size=count))
    leave = np.where(rng.random(count) < 0.1, [f";2025-03-0{day}" for day in rng.integers(3, 10, count)], "")
    full = rng.random(count) < 0.7
    return pd.DataFrame(
        {
            "name": [f"person {number}" for number in range(count)],
            "max hours": np.where(full, 40, rng.choice([20, 24, 30], count)),
            "min hours": np.where(full, 28, 12),
            "days off": days[first] + ";" + days[(first + 1) % 7] + leave,
            "prefers": rng.choice(["early", "late", ""], count),
        }
    )


def timings(people, daily_calls, days, shifts):
    minutes = pd.to_timedelta(np.add.outer(1440 * np.arange(days), 60 * HOURS - 15).ravel(), "min")
    calls = np.outer(daily_calls * WEEK[:days], SHAPE / SHAPE.sum()).ravel()
    table = pd.DataFrame({"start": pd.Timestamp("2025-03-03") + minutes, "calls": calls, "aht": HANDLING})
    qc.staff_schedule(qc.Schedule.from_rates(1, [1], "exponential(mean=1)"), "80% under 1", effort=0.01)
    plans, seconds = [], []
    for names in (None, team(people, np.random.default_rng(1))):
        start = time.perf_counter()
        plans.append(qc.plan_staff(table, "80/20", shifts=shifts, people=names, seed=1))
        seconds.append(time.perf_counter() - start)
    roster = plans[1].rostered
    return [
        (f"{days} day(s), {len(shifts)} shift types and {calls.sum():,.0f} calls", f"{seconds[0]:.1f} s"),
        (f"The same with {people} named people", f"{seconds[1]:.1f} s"),
        ("With names over without", f"{seconds[1] / seconds[0]:.1f} times"),
        ("Cost over that without names", f"{plans[1].cost / plans[0].cost - 1:+.1%}"),
        ("HiGHS's status and gap", f"{roster.status}, {roster.gap:.1%}"),
        ("Shifts against a preference", f"{roster.unwanted} of {roster.counts.sum()}"),
    ]


if __name__ == "__main__":
    flags = options(__doc__)
    sizes = (40, 600, 1, shift_types()[:13:2]) if flags.small else (200, 8_800, 7, shift_types()[::2])
    report("Rosters", timings(*sizes), flags.out)
