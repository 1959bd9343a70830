"""Asks `auto` about each case, and tables how far it is from the truth: the mean, the worst, the coverage."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from queuecast.engines.exact.stationary import size_obstacle, solve_exact
from queuecast.engines.simulation.stationary import Effort, run_queue
from queuecast.files import PathLike, atomic
from queuecast.results.stationary import Result, distances
from queuecast.solving.stationary import solve
from queuecast.study.data import stage_rng
from queuecast.study.hunt.cases import KINDS, Case
from queuecast.study.hunt.settings import Settings
from queuecast.study.outputs import Comparison, write_comparison, write_table

_TRUTH_PRECISION = 0.005
_CHEAP_SIZE = 300
_NEGLIGIBLE_WAIT = 0.01  # of a gap; the error of a shorter mean wait is taken over this instead
_WORST_SHOWN = 12
_WAIT_ERROR = "mean wait error %"


def _truth(case: Case, answer: Result, customers: int, rng: np.random.Generator) -> Result:
    """Exact if that is cheap and `auto` answered otherwise, and else a long run of its own."""
    if answer.method != "exact" and size_obstacle(case.real, _CHEAP_SIZE) is None:
        return solve_exact(case.real)
    return run_queue(case.real, Effort(min(2_000_000, customers), _TRUTH_PRECISION, customers), rng)


def _row(
    kind: str, case: Case, customers: int, rng: np.random.Generator, models: PathLike | None
) -> dict[str, Any]:
    answer = solve(case.asked, models=models, seed=int(rng.integers(2**32)))
    truth = _truth(case, answer, customers, rng)
    (low, high), (truth_low, truth_high) = answer.mean_wait_interval, truth.mean_wait_interval
    scale = max(truth.mean_wait, _NEGLIGIBLE_WAIT * case.real.arrival.mean)
    # The truth has an error of its own, and the two add in quadrature.
    above = answer.mean_wait > truth.mean_wait
    reaches = (answer.mean_wait - low, truth_high - truth.mean_wait)
    if not above:
        reaches = (high - answer.mean_wait, truth.mean_wait - truth_low)
    return {
        "kind": kind,
        "queue": repr(case.real),
        "load": case.real.load,
        "method": answer.method,
        "mean wait": answer.mean_wait,
        "low": low,
        "high": high,
        "truth": truth.mean_wait,
        "truth's own half-width %": 50 * (truth_high - truth_low) / scale,
        _WAIT_ERROR: 100 * abs(answer.mean_wait - truth.mean_wait) / scale,
        "P(wait) error": abs(answer.p_wait - truth.p_wait),
        "SAE": float(distances(answer.pmf, truth.pmf)),
        "expected SAE": float(np.hypot(answer.error, truth.error)),
        "covered": abs(answer.mean_wait - truth.mean_wait) <= np.hypot(*reaches),
        "width %": 100 * (high - low) / scale,
        "moments only": case.asked is not case.real,
    }


def hunt(settings: Settings, seed: int, models: PathLike | None = None) -> pd.DataFrame:
    """A row for each case. A kind's first cases are the same whatever their number."""
    rows = []
    for kind, make in KINDS.items():
        for index in range(settings.queues):
            rng = stage_rng(seed, "hunt", kind, index)
            rows.append(_row(kind, make(rng), settings.customers, rng, models))
    return pd.DataFrame(rows)


def _summary(cases: pd.DataFrame) -> dict[str, float]:
    methods = cases["method"].value_counts()
    return {
        **{method: int(methods.get(method, 0)) for method in ("exact", "neural", "simulate")},
        f"mean {_WAIT_ERROR}": cases[_WAIT_ERROR].mean(),
        f"worst {_WAIT_ERROR}": cases[_WAIT_ERROR].max(),
        "worst P(wait) error": cases["P(wait) error"].max(),
        "mean SAE": cases["SAE"].mean(),
        "mean expected SAE": cases["expected SAE"].mean(),
        "coverage %": 100 * cases["covered"].mean(),
        "median width %": cases["width %"].median(),
    }


def run_hunt(settings: Settings, seed: int, out: PathLike, models: PathLike | None = None) -> None:
    cases = hunt(settings, seed, models)
    parts = {"Whole laws": cases[~cases["moments only"]], "Moments only": cases[cases["moments only"]]}
    groups = dict(list(cases.groupby("kind", sort=False))) | {
        f"All: {name.lower()}": p for name, p in parts.items()
    }
    worst = pd.concat([part.nlargest(_WORST_SHOWN, _WAIT_ERROR) for part in parts.values()])
    rows = []
    for name, part in parts.items():
        errors, noise = part[_WAIT_ERROR], part["truth's own half-width %"]
        rows += [
            Comparison(
                f"{name}: mean error of the mean wait", "", f"{errors.mean():.2f}%", f"{noise.mean():.2f}%"
            ),
            Comparison(
                f"{name}: its worst error", "", f"{errors.max():.1f}%", f"{noise[errors.idxmax()]:.1f}%"
            ),
            Comparison(f"{name}: intervals that hold the truth", "", f"{part['covered'].mean():.0%}"),
        ]
    with atomic(out) as folder:
        write_table(
            pd.DataFrame([{"kind": k, **_summary(part)} for k, part in groups.items()]),
            Path(folder) / "kinds",
        )
        write_table(worst.drop(columns="moments only"), Path(folder) / "worst")
        whose = "the shipped" if models is None else "this run's"
        note = f"{len(cases):,} queues with laws unlike the training ones, answered with {whose} models."
        write_comparison(folder, "The hunt for wrong answers", "Checks of our own", rows, note)
