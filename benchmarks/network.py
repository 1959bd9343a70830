"""Visits a second on one core, for three stations with feedback and priorities. The target is 200 × Ciw.

The peak memory of a fresh process should not grow with the length of its run.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # before anything counts the cores

import ciw
from harness import best_time, memory_growth, options, report

import queuecast as qc

RATES, SERVERS, MEANS = {"urgent": 0.2, "routine": 0.8}, [2, 5, 1], [1.5, 3.2, 2.0]
ROUTES = [[0.0, 0.9, 0.0], [0.0, 0.0, 0.3], [0.0, 1.0, 0.0]]
NETWORK = qc.QueueingNetwork(
    {
        str(place): {
            "servers": servers,
            "service": f"gamma(mean={mean}, scv=0.5)",
            "next": dict(enumerate(route)),
        }
        for place, (servers, mean, route) in enumerate(zip(SERVERS, MEANS, ROUTES, strict=True))
    },
    {
        name: {"arrival": f"{rate}/s", "enter": "0", "priority": rank}
        for rank, (name, rate) in enumerate(RATES.items())
    },
)


def run_ciw(customers: int) -> None:
    network = ciw.create_network(
        arrival_distributions={
            name: [ciw.dists.Exponential(rate), None, None] for name, rate in RATES.items()
        },
        service_distributions={name: [ciw.dists.Gamma(2, mean / 2) for mean in MEANS] for name in RATES},
        routing=dict.fromkeys(RATES, ROUTES),
        priority_classes={name: rank for rank, name in enumerate(RATES)},
        number_of_servers=SERVERS,
    )
    ciw.seed(1)
    ciw.Simulation(network).simulate_until_max_customers(customers)


def simulate(customers: int) -> None:
    qc.simulate(NETWORK, customers, seed=1)


if __name__ == "__main__":
    flags = options(__doc__)
    fast, slow = (10**5, 500) if flags.small else (5 * 10**6, 20_000)
    simulate(1000)
    visits = NETWORK.traffic.visits[0].sum()
    ours = visits * fast / best_time(lambda: simulate(fast), repeats=2)
    theirs = visits * slow / best_time(lambda: run_ciw(slow), repeats=2)
    growth = memory_growth(simulate, fast // 25, 4 * fast)
    rows = [
        ("Visits a second", f"{ours:,.0f}"),
        ("Ours over Ciw", f"{ours / theirs:,.0f}"),
        ("Peak memory of a run 100 times as long, over that of the short one", f"{growth:.2f}"),
    ]
    report("A queueing network", rows, flags.out)
