"""Hourly timetables for three pools with overlapping skills, against one default solve of that model."""

import math
import time

from harness import options, report

import queuecast as qc

HOURS = [f"{hour:02}:00" for hour in range(24)]
TARGETS = ["sales: 80% served within 20s", "support: 80% served within 60s"]


def centre(calls):
    """About so many calls an hour in each of two classes, which peak at different times."""

    def arrivals(peak):
        rates = (calls * (1 + 0.7 * math.cos((hour - peak) * math.pi / 12)) for hour in range(24))
        return {clock: f"{rate:.1f}/h" for clock, rate in zip(HOURS, rates, strict=True)}

    def pool(serves, cost):
        return {"servers": dict.fromkeys(HOURS, 1), "serves": serves, "cost": cost}

    return {
        "unit": "min",
        "pools": {
            "sellers": pool(["selling"], 1),
            "helpers": pool(["helping"], 1.1),
            "all-rounders": pool(["selling", "helping"], 1.2),
        },
        "stations": {
            "selling": {"service": "lognormal(mean=4, sd=3)", "patience": "3 min"},
            "helping": {"service": "lognormal(mean=7, sd=7)", "patience": "6 min"},
        },
        "customers": {
            "sales": {"arrival": arrivals(15), "enter": "selling"},
            "support": {"arrival": arrivals(11), "enter": "helping"},
        },
    }


def cpu_time(work):
    start = time.process_time()
    return work(), time.process_time() - start


def timings(calls, targets):
    model = centre(calls)
    qc.simulate(qc.QueueingNetwork(**model), 1000)
    found, staffing = cpu_time(lambda: qc.staff_network(model, targets, seed=1))
    for name, pool in model["pools"].items():
        pool["servers"] = found.servers[name]
    result, solving = cpu_time(lambda: qc.solve(qc.QueueingNetwork(**model), seed=2))
    ratios = [
        goal.target.ratios(part).max()
        for goal in found.targets
        for part in goal.part(result).periods.values()
    ]
    return [
        (f"Three pools over 24 hours, {48 * calls:,} calls a day", f"{staffing:.1f} CPU-s"),
        ("One default solve of the staffed model", f"{solving:.1f} CPU-s"),
        ("Staffing over solving", f"{staffing / solving:.0f} times"),
        ("Its cost", f"{found.cost:.2f}"),
        ("In that solve, the most who are late in any hour, over what is allowed", f"{max(ratios):.2f}"),
    ]


if __name__ == "__main__":
    flags = options(__doc__)
    report(
        "Staffing a model",
        timings(*((1, ["5% served within 9 min"]) if flags.small else (120, TARGETS))),
        flags.out,
    )
