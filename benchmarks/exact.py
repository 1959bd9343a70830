"""Exact M/PH/1 labels a second on one core. The target is 200 at up to 100 phases."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before numpy loads

import numpy as np
from harness import best_time, options, report

from queuecast import PhaseType
from queuecast.engines.exact.mph1 import solve_mph1, wait_survival_doubling


def dense_law(rng: np.random.Generator, phases: int) -> PhaseType:
    """Every phase leads to every other, so no structure helps the solver."""
    rates = rng.random((phases, phases)) ** 4 * 10 ** rng.uniform(-1, 1, (phases, 1))
    np.fill_diagonal(rates, -rates.sum(axis=1) - 10 ** rng.uniform(-1, 1, phases))
    return PhaseType(rng.dirichlet(np.ones(phases)), rates).with_mean(1.0)


def labels_a_second(phases: int, count: int, waits: bool) -> float:
    rng = np.random.default_rng(1)
    queues = [(rng.uniform(0.05, 0.95), dense_law(rng, phases)) for _ in range(count)]

    def label() -> None:
        for rate, law in queues:
            solve_mph1(rate, law)
            if waits:
                wait_survival_doubling(rate, law, np.array([1, 1.5]) / (1024 * (1 - rate)), 20)

    return count / best_time(label)


def main() -> None:
    given = options(__doc__)
    count = 20 if given.small else 300
    rows = [
        (f"{phases} phases, {what}", f"{labels_a_second(phases, count, waits):,.0f} a second")
        for phases in (20, 100)
        for what, waits in (("number in system", False), ("with the wait's tail at 40 times", True))
    ]
    report("Exact M/PH/1 labels on one core", rows, given.out)


if __name__ == "__main__":
    main()
