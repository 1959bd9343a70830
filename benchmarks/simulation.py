"""Customers a second on one core for M/lognormal/c: by servers and patience, and beside three peers."""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # before anything counts the cores

import math

import cimba
import ciw
import numpy as np
from harness import best_time, options, report

import queuecast as qc
from queuecast.study.stationary.simpy_model import simpy_estimates

LOADS = {5: 0.8, 200: 0.95, 1000: 0.97}


def station(servers: int, impatient: bool = False) -> qc.Queue:
    """Patience has the mean of a service."""
    mean = LOADS[servers] * servers
    return qc.Queue("1s", f"lognormal(mean={mean}, scv=2)", servers, f"{mean}s" if impatient else None)


def run_ciw(queue: qc.Queue, customers: int) -> None:
    sigma = math.sqrt(math.log1p(queue.service.scv))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Lognormal(math.log(queue.service.mean) - sigma**2 / 2, sigma)],
        number_of_servers=[queue.servers],
    )
    ciw.seed(1)
    ciw.Simulation(network, tracker=ciw.trackers.SystemPopulation()).simulate_until_max_customers(customers)


def run_simpy(queue: qc.Queue, customers: int) -> None:
    simpy_estimates(queue, 0, customers, np.random.default_rng(1), np.zeros(1))


def cimba_speed(queue: qc.Queue, customers: int) -> float:
    """Its own fastest form: a process for each server and a count for the line. Compiling is not timed."""
    sigma, servers = math.sqrt(math.log1p(queue.service.scv)), queue.servers
    work = cimba.inputs.dist.lognormal(mean=math.log(queue.service.mean) - sigma**2 / 2, sigma=sigma)

    class Station(cimba.Model):
        gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
        service: cimba.Input[float] = work
        line: cimba.Container
        mean_line: cimba.Output[float]

        @cimba.process
        def source(self):
            while True:
                cimba.hold(self.gap.next())
                self.line.put(1)

        @cimba.process(copies=servers)
        def server(self):
            while True:
                self.line.get(1)
                cimba.hold(self.service.next())

        @cimba.on_end
        def finish(self):
            self.mean_line = self.line.mean_level()

    model = Station()

    def run(length: int) -> None:
        experiment = cimba.Experiment(model, replications=1, window=cimba.Window(duration=length), seed=1)
        experiment.run(workers=1, on_failure="raise")

    run(100)
    return customers / best_time(lambda: run(customers), repeats=2)


def ours(queue: qc.Queue, customers: int) -> float:
    """Warm-ups are simulated too and not counted, which understates the speed."""
    return customers / best_time(lambda: qc.simulate(queue, customers, seed=1), repeats=2)


if __name__ == "__main__":
    flags = options(__doc__)
    fast, slow = (10**6, 1000) if flags.small else (4 * 10**7, 20_000)
    qc.simulate(station(5), 1000)
    speeds, rows = {servers: ours(station(servers), fast) for servers in LOADS}, []
    for servers, speed in speeds.items():
        rows += [
            (f"{servers:,} servers: customers a second", f"{speed:,.0f}"),
            (
                f"{servers:,} servers: with patience, over without",
                f"{ours(station(servers, True), fast) / speed:.2f}",
            ),
        ]
    rows.append(("1,000 servers over 5", f"{speeds[1000] / speeds[5]:.2f}"))
    for servers in (5, 200):
        for name, run in (("SimPy", run_simpy), ("Ciw", run_ciw)):
            theirs = slow / best_time(lambda run=run, servers=servers: run(station(servers), slow), repeats=1)
            rows.append((f"{servers} servers: ours over {name}", f"{speeds[servers] / theirs:,.0f}"))
        theirs = cimba_speed(station(servers), 25 * slow)
        rows.append((f"{servers} servers: ours over cimba", f"{speeds[servers] / theirs:,.1f}"))
    report("Steady-state simulation", rows, flags.out)
