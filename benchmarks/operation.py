"""Visits a second on one core, for a model with timetables, shared pools and blocking.

The target is 100 times SimPy. The peak memory of a fresh process should not grow with the length of its run.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # before anything counts the cores

import numpy as np
from harness import best_time, memory_growth, options, report

import queuecast as qc
from queuecast.study.networks.simpy_operation import SimpyOperation

WARD = qc.QueueingNetwork(
    unit="min",
    pools={
        "nurses": {"servers": {"07:00": 5, "21:00": 3}, "serves": {"triage": 1, "treatment": 2}},
        "doctors": {"servers": {"08:00": 6, "20:00": 4}, "serves": ["exam", "treatment"], "rest": "2 min"},
    },
    stations={
        "triage": {"service": "gamma(mean=5, scv=0.4)", "next": {"exam": 0.9}},
        "exam": {"service": "lognormal(mean=14, scv=0.5)", "next": {"scan": 0.3, "treatment": 0.5}},
        "scan": {
            "servers": 2,
            "capacity": 3,
            "when_full": "hold",
            "service": "gamma(mean=15, scv=0.3)",
            "next": "treatment",
        },
        "treatment": {"service": "lognormal(mean=12, scv=0.8)"},
    },
    customers={
        "patients": {"arrival": {"00:00": "7/h", "08:00": "18/h", "20:00": "11/h"}, "enter": "triage"}
    },
)


def simulate(customers: int) -> None:
    qc.simulate(WARD, customers, seed=1)


if __name__ == "__main__":
    flags = options(__doc__)
    fast, slow = (10**5, 500) if flags.small else (3 * 10**6, 30_000)
    simulate(1000)
    rate, visits = WARD.traffic.rates.sum(), WARD.traffic.visits.sum()
    ours = visits * fast / best_time(lambda: simulate(fast), repeats=2)
    theirs = (
        visits
        * slow
        / best_time(lambda: SimpyOperation(WARD, np.random.default_rng(1)).run(slow / rate), repeats=2)
    )
    rows = [
        ("Visits a second", f"{ours:,.0f}"),
        ("Ours over SimPy", f"{ours / theirs:,.0f}"),
        (
            "Peak memory of a run 20 times as long, over that of the short one",
            f"{memory_growth(simulate, fast // 5, 4 * fast):.2f}",
        ),
    ]
    report("A whole operation", rows, flags.out)
