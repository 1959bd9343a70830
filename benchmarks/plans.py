"""A large centre's day with 30 shift types, against the same day without shifts."""

import numpy as np
import pandas as pd
from harness import best_time, options, report

import queuecast as qc
from queuecast.jobs.planner import plan_staff

HOURS = 7.25 + np.arange(28) / 2
SHAPE = 0.2 + np.exp(-(((HOURS - 10.5) / 2.2) ** 2)) + 0.8 * np.exp(-(((HOURS - 15) / 2.8) ** 2))
HANDLING = 240  # seconds


def shift_types():
    """Thirteen of eight hours with a break, ten of four hours and seven of six, which cost more an hour."""
    full = [(start, start + 8, start + 4, start + 4.5, 7.5) for start in np.arange(7, 13.5, 0.5)]
    short = [(start, start + 4, None, None, 4.6) for start in (7, 8, 9, 10, 11, 12, 13, 14, 16, 17)]
    middling = [(start, start + 6, None, None, 6.5) for start in (7, 8, 9, 10, 12, 14, 15)]
    shifts = pd.DataFrame(
        full + short + middling, columns=["start", "end", "break start", "break end", "cost"]
    )
    return shifts.assign(name=[f"shift {number}" for number in range(len(shifts))])


def timings(calls, repeats):
    volumes, plans = calls * SHAPE / SHAPE.sum(), []
    table = pd.DataFrame({"hour": HOURS - 0.25, "calls": volumes, "aht": HANDLING})
    day = qc.Schedule.from_rates(1800, volumes / 1800, f"exponential(mean={HANDLING})")
    qc.staff_schedule(qc.Schedule.from_rates(1, [1], "exponential(mean=1)"), "80% under 1", effort=0.01)
    plain = best_time(lambda: qc.staff_schedule(day, "80/20", seed=1), repeats)
    mixed = best_time(lambda: plans.append(plan_staff(table, "80/20", shifts=shift_types(), seed=1)), repeats)
    return [
        (f"Servers for 28 periods and {calls:,} calls", f"{plain:.1f} s"),
        ("The cheapest mix of 30 shift types", f"{mixed:.1f} s"),
        ("With shifts over without", f"{mixed / plain:.1f} times"),
        ("Saved against covering each period's need", f"{1 - plans[0].cost / plans[0].cover_cost:.1%}"),
    ]


if __name__ == "__main__":
    flags = options(__doc__)
    report("Plans", timings(*((400, 1) if flags.small else (40_000, 2))), flags.out)
