"""The transient simulator against SimPy, and the capacity search on the network against the simulator."""

import numpy as np
from harness import best_time, options, report

import queuecast as qc
from queuecast.engines.simulation.transient.forecast import count_states, sampling_error
from queuecast.study.transient.applications import capacity_problem, capacity_rates
from queuecast.study.transient.capacity import search_capacity
from queuecast.study.transient.scores import errors_over_time
from queuecast.study.transient.simpy_model import simpy_numbers

TICKS = np.arange(1, 61)


def against_simpy(replications):
    day = qc.Schedule(
        [(20, "exponential(mean=2)"), (40, "gamma(mean=0.9, scv=3)")], "lognormal(mean=1, scv=2)", initial=10
    )
    count_states(day, 1.0, TICKS, 1, 0)
    ours = 500 * replications / best_time(lambda: count_states(day, 1.0, TICKS, 500 * replications, 1))
    rng = np.random.default_rng(1)
    simpy = replications / best_time(lambda: simpy_numbers(day, TICKS * 1.0, replications, rng))
    return [
        ("Simulator, replications of 60 periods a second", f"{ours:,.0f}"),
        ("SimPy, replications a second", f"{simpy:,.0f}"),
        ("Simulator over SimPy", f"{ours / simpy:,.0f} times"),
    ]


def capacity_search(points, checked):
    """At `checked` of the rates, the exact solver gives the network's SAE and the simulator is timed."""
    problem, rates = capacity_problem(), capacity_rates(points)
    search_capacity(problem, rates[:2], method="neural")
    network = best_time(lambda: search_capacity(problem, rates, method="neural"))
    base = problem.schedule
    days = [base.with_service(base.service.with_mean(1 / rate)) for rate in capacity_rates(checked)]
    truths, answers = (qc.forecast_many(days, 1, method) for method in ("exact", "neural"))
    error = np.mean([errors_over_time(a.pmf, t.pmf).sae.mean() for a, t in zip(answers, truths, strict=True)])
    replications = round((np.mean([sampling_error(truth.pmf, 2) for truth in truths]) / error) ** 2)
    some = best_time(lambda: [count_states(day, 1.0, TICKS, replications, 1) for day in days], 1)
    simulator = some * points / checked
    return [
        (f"Capacity search over {points} rates on the network", f"{network:.2f} s"),
        ("Its SAE against the exact solver", f"{error:.4f}"),
        ("Replications for that SAE", f"{replications:,}"),
        (f"The search on the simulator, from {checked} of the rates", f"{simulator:.0f} s"),
        ("Network over simulator at equal accuracy", f"{simulator / network:,.0f} times"),
    ]


if __name__ == "__main__":
    flags = options(__doc__)
    rows = against_simpy(20 if flags.small else 1000) + capacity_search(
        *((10, 2) if flags.small else (500, 15))
    )
    report("Time-varying queues", rows, flags.out)
