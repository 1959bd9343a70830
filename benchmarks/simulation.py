"""Customers a second on one core for M/lognormal/5 at load 0.8: the kernel, SimPy and Ciw."""

import math

import ciw
import numpy as np
from harness import best_time, options, report

import queuecast as qc
from queuecast.study.stationary.simpy_model import simpy_estimates

QUEUE = qc.Queue("exponential(mean=1)", "lognormal(mean=4, scv=2)", servers=5)


def run_ciw(customers: int) -> None:
    sigma = math.sqrt(math.log1p(QUEUE.service.scv))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Lognormal(math.log(QUEUE.service.mean) - sigma**2 / 2, sigma)],
        number_of_servers=[QUEUE.servers],
    )
    ciw.seed(1)
    ciw.Simulation(network, tracker=ciw.trackers.SystemPopulation()).simulate_until_max_customers(customers)


if __name__ == "__main__":
    flags = options(__doc__)
    fast, slow = (10**6, 2000) if flags.small else (10**8, 60_000)
    qc.simulate(QUEUE, 1000)
    kernel = fast / best_time(lambda: qc.simulate(QUEUE, fast, seed=1))
    simpy = slow / best_time(lambda: simpy_estimates(QUEUE, 0, slow, np.random.default_rng(1), np.zeros(1)))
    other = slow / best_time(lambda: run_ciw(slow), repeats=1)
    rows = [
        (f"{name}, customers a second", f"{rate:,.0f}")
        for name, rate in (("Kernel", kernel), ("SimPy", simpy), ("Ciw", other))
    ]
    rows += [("Kernel over SimPy", f"{kernel / simpy:,.0f}"), ("Kernel over Ciw", f"{kernel / other:,.0f}")]
    report("Steady-state simulation", rows, flags.out)
