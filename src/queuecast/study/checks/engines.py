"""The fast kernel against SimPy and against exact solutions."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.engines.exact.stationary import size_obstacle, solve_exact
from queuecast.engines.simulation.stationary import simulate
from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic
from queuecast.model.queue import Queue
from queuecast.study.checks.coverage import write_coverage
from queuecast.study.checks.settings import Settings
from queuecast.study.data import stage_rng
from queuecast.study.metrics import sae
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.stationary.simpy_model import simpy_estimates

TOLERANCE = 3  # times the SAE that noise alone would give
_QUEUES = {
    "M/M/3": ("exponential(mean=1)", "exponential(mean=2.1)", 3),
    "M/H2/1": ("exponential(mean=1)", "hyperexp(mean=0.5, scv=3)", 1),
    "E2/H2/4": ("erlang(mean=1, k=2)", "hyperexp(mean=2.6, scv=2)", 4),
    "Weibull/lognormal/5": ("weibull(mean=1, scv=1.5)", "lognormal(mean=3, scv=2)", 5),
    "M/M_i/2": ("exponential(mean=1)", ["exponential(mean=0.7)", "exponential(mean=4)"], 2),
    "gamma/G_i/2": ("gamma(mean=1, scv=0.6)", ["lognormal(mean=0.8, scv=1)", "uniform(low=1, high=5)"], 2),
}


def compare_engines(settings: Settings, rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for name, arguments in _QUEUES.items():
        queue = Queue(*arguments)
        fast = simulate(queue, settings.kernel_customers, int(rng.integers(2**32)))
        plain = simpy_estimates(queue, 500, settings.simpy_customers, rng, np.zeros(1))
        references = {"SimPy": (plain.pmf, plain.mean_wait, plain.error)}
        if size_obstacle(queue) is None:
            exact = solve_exact(queue)
            references["exact"] = (exact.pmf, exact.mean_wait, 0.0)
        for engine, (pmf, mean_wait, error) in references.items():
            errors = {"SAE": float(sae(fast.pmf, pmf)), "noise": float(np.hypot(fast.error, error))}
            rows.append(
                {"queue": name, "against": engine, **errors, "mean wait": fast.mean_wait, "theirs": mean_wait}
            )
    return pd.DataFrame(rows)


def run_checks(settings: Settings, seed: int, out: PathLike) -> None:
    """Write the report's folder, or raise if the kernel disagrees with another engine."""
    table = compare_engines(settings, stage_rng(seed, "engines"))
    wrong = table[table["SAE"] > TOLERANCE * table["noise"]]
    if len(wrong):
        raise QueuecastError(f"the fast simulator disagrees with another engine:\n{wrong.to_string()}")
    with atomic(out) as folder:
        write_table(table, Path(folder) / "engines")
        write_coverage(settings.laws, stage_rng(seed, "coverage"), folder)
        rows = [
            Comparison(
                f"Mean SAE against {engine}", "", f"{part['SAE'].mean():.4f}", f"{part['noise'].mean():.4f}"
            )
            for engine, part in table.groupby("against")
        ]
        note = f"The workflow stops if any SAE passes {TOLERANCE} times its noise."
        write_comparison(folder, "The simulator and the samplers", "Checks of our own", rows, note)
