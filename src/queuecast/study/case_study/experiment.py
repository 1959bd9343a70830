"""From observed service times to the queue's distribution, by three routes."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import exponential
from queuecast.engines.exact.mph1 import solve_mph1
from queuecast.files import PathLike
from queuecast.learning.phase_type import fit_phase_type
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve
from queuecast.study.data import stage_rng
from queuecast.study.metrics import PERCENTILES, pare, sae
from queuecast.study.samplers.paper import paper_law

LOAD, MOMENTS = 0.85, 5
EM, BY_MOMENTS, BY_SHAPE = "EM fit and QBD", "five-moment model", "whole-law model"
# The paper knows the arrival rate, so the error of the sample mean enters the load. Knowing the load
# removes that error, and leaves what the routes make of the law's shape.
KNOWN_RATE, KNOWN_LOAD = "arrival rate", "load"
_MAX_LOAD = 0.999  # a sample that puts the load above this gives no answer


def run_cases(laws: int, size: int, phases: int, seed: int, models: PathLike | None) -> pd.DataFrame:
    """One row for each law, route and thing known. The laws are the same for every sample size."""

    def neural(rate: float, law: Distribution) -> Result:
        return solve(Queue(exponential(1 / rate), law), method="neural", models=models)

    routes: dict[str, tuple[Callable[[np.ndarray], Any], Callable[[float, Any], Result]]] = {
        EM: (lambda times: fit_phase_type(times, phases), solve_mph1),
        BY_MOMENTS: (lambda times: Moments([np.mean(times**k) for k in range(1, MOMENTS + 1)]), neural),
        BY_SHAPE: (Empirical, neural),
    }
    rows = []
    for number in range(laws):
        law = paper_law(stage_rng(seed, "case study law", number))
        truth = solve_mph1(LOAD, law)
        times = law.sample(stage_rng(seed, "case study sample", number, size), size)
        for route, (summarise, answer) in routes.items():
            summary, fit_seconds = _timed(summarise, times)
            errors = np.abs(summary.moments(MOMENTS) / law.moments(MOMENTS) - 1)
            case = {"law": number, "size": size, "route": route, "fit_seconds": fit_seconds}
            case |= {f"moment_{order}": error for order, error in enumerate(errors, 1)}
            for known, rate in ((KNOWN_RATE, LOAD), (KNOWN_LOAD, LOAD / summary.mean)):
                row = case | {"known": known, "answered": rate * summary.mean <= _MAX_LOAD}
                if row["answered"]:
                    result, seconds = _timed(answer, rate, summary)
                    row |= {
                        "solve_seconds": seconds,
                        "warned": bool(result.warnings),
                        **_scores(result, truth),
                    }
                rows.append(row)
    return pd.DataFrame(rows)


def _scores(result: Result, truth: Result) -> dict[str, float]:
    errors = zip(PERCENTILES, pare(result.pmf, truth.pmf), strict=True)
    return {"sae": float(sae(result.pmf, truth.pmf))} | {f"pare_{level}": error for level, error in errors}


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.process_time()
    return work(*arguments), time.process_time() - started
