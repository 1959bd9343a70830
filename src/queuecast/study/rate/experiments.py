"""The paper's two experiments, and repeats of them over many data sets."""

from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import Gamma, exponential
from queuecast.learning.arrival_rate import fit_arrival_rate
from queuecast.learning.stochastic import approximation_path
from queuecast.learning.wait_likelihood import Steps
from queuecast.study.rate.queues import SERVICE, observe
from queuecast.study.rate.settings import Settings

FORMAT, VERSION = "rate experiment", 1
TRUE_RATE, MISMATCH_RATE, MISMATCH_P = 0.4, 0.5, 0.5
START, STEP_SIZE = 1.0, 5e-5  # the paper's
ITERATIONS = {
    100: 1000,
    1000: 80,
}  # by customers; the paper gives none, and these leave no trace of the start
RENEWAL_SCV = 0.5

Record = dict[str, Any]


def paper_runs(
    waits: np.ndarray, runs: int, iterations: int, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """The last iterates of independent runs of the paper's stochastic approximation on the same waits."""
    steps, poisson = Steps.between(waits), exponential(1)
    return np.array(
        [
            approximation_path(steps, SERVICE, poisson, rng, START, iterations, draws, STEP_SIZE)[-1]
            for _ in range(runs)
        ]
    )


def run_experiments(settings: Settings, seed: int) -> Record:
    """Everything that the report shows, as plain values."""
    streams = iter(np.random.default_rng(seed).spawn(32))
    true, mismatch = exponential(1 / TRUE_RATE), exponential(1 / MISMATCH_RATE)
    record: Record = {
        "true": [
            _one_data_set(true, 0, size, settings.runs, settings.draws, next(streams)) for size in ITERATIONS
        ],
        "mismatch": [
            _one_data_set(mismatch, MISMATCH_P, size, settings.mismatch_runs, settings.draws, next(streams))
            for size in ITERATIONS
        ],
    }
    repeated = [(true, 100), (true, 1000), (Gamma(1 / TRUE_RATE, RENEWAL_SCV), 1000)]
    record["coverage"] = [
        _many_data_sets(law, 0, size, settings.data_sets, next(streams)) for law, size in repeated
    ]
    record["by_p"] = [
        _many_data_sets(mismatch, tenths / 10, 1000, settings.data_sets, next(streams))
        for tenths in range(11)
    ]
    rates = [MISMATCH_RATE, *(float(np.mean(case["runs"])) for case in record["mismatch"])]
    record["two_server_waits"] = [
        observe(exponential(1 / rate), SERVICE, settings.long_run, next(streams), MISMATCH_P)[0].mean()
        for rate in rates
    ]
    return record


def _one_data_set(
    arrival: Distribution, p: float, customers: int, runs: int, draws: int, rng: np.random.Generator
) -> Record:
    waits, _ = observe(arrival, SERVICE, customers, rng, p)
    fit = fit_arrival_rate(waits, SERVICE)
    estimates = paper_runs(waits, runs, ITERATIONS[customers], draws, rng)
    return {"customers": customers, "runs": estimates.tolist(), "rate": fit.rate, "interval": fit.interval}


def _many_data_sets(
    arrival: Distribution, p: float, customers: int, count: int, rng: np.random.Generator
) -> Record:
    rates, covered, rejected = [], 0, 0
    for _ in range(count):
        waits, times = observe(arrival, SERVICE, customers, rng, p)
        fit = fit_arrival_rate(waits, SERVICE, arrival=arrival, arrival_times=times)
        rates.append(fit.rate)
        covered += fit.interval[0] <= 1 / arrival.mean <= fit.interval[1]
        rejected += fit.model_test is not None and fit.model_test.p_value < 0.05
    return {
        "arrival_scv": arrival.scv,
        "p": p,
        "customers": customers,
        "data_sets": count,
        "mean": np.mean(rates),
        "deviation": np.std(rates, ddof=1),
        "covered": covered / count,
        "rejected": rejected / count,
    }
