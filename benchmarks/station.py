"""`solve_many` on 1,000 stations, against simulating them to the same SAE, on one core. The target is 100.

The stations have 20 to 1,000 servers and named laws. A third have patient customers, a third impatient ones,
and a third limited room. Those that `auto` would simulate are counted, and left out of both times. The SAE
of a simulation falls with the root of its length, so a pilot run gives the length at which each station of a
sample reaches the SAE that its neural answer expects.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # before anything counts the cores

import math

import numpy as np
from harness import best_time, options, report

import queuecast as qc
from queuecast.solving.stationary import solve_without_simulating

PILOT = 2_000_000  # customers


def station(number: int) -> qc.Queue:
    """Its laws are new objects, with nothing cached."""
    rng = np.random.default_rng(number)

    def law(mean: float):
        family, scv = rng.choice(["gamma", "lognormal", "weibull"]), math.exp(rng.uniform(-1.4, 1.4))
        return qc.Queue(f"{family}(mean=2, scv={scv})", "1s").arrival.with_mean(mean)

    servers, kind = round(20 * 50 ** rng.random()), number % 3
    root = math.sqrt(servers)
    work = servers - root * (rng.uniform(0.3, 2) if kind == 0 else rng.uniform(-2, 2))
    patience = law(work * rng.uniform(0.2, 3)) if kind == 1 else None
    capacity = servers + round(root * rng.uniform(0.2, 4)) if kind == 2 else None
    return qc.Queue(law(1.0), law(work), servers, patience, capacity)


if __name__ == "__main__":
    flags = options(__doc__)
    count, sampled = (30, 3) if flags.small else (1000, 30)
    answers = solve_without_simulating([station(number) for number in range(count)])
    instant = [number for number, answer in enumerate(answers) if answer]
    queues = [station(number) for number in instant]
    ours = best_time(lambda: qc.solve_many(queues), repeats=1) / len(queues)

    wanted = np.array([answers[number].error for number in instant[:sampled]])
    pilots = np.array([qc.simulate(queue, PILOT, seed=1).error for queue in queues[:sampled]])
    runs, reached = zip(queues, (PILOT * (pilots / wanted) ** 2).astype(int).tolist(), strict=False), []
    theirs = best_time(lambda: reached.extend(qc.simulate(*run, seed=2).error for run in runs), 1) / sampled
    rows = [
        (f"Of {count:,} stations, answered without simulating", f"{len(queues):,}"),
        ("`solve_many`, for each", f"{1000 * ours:.2f} ms"),
        ("Mean expected SAE: neural, and simulated", f"{wanted.mean():.4f}, {np.mean(reached):.4f}"),
        (f"Simulating {sampled} of them, for each", f"{1000 * theirs:.0f} ms"),
        ("Ratio", f"{theirs / ours:.0f}"),
    ]
    report("Large, impatient and limited stations", rows, flags.out)
