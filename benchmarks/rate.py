"""The deterministic fit of an arrival rate against stochastic approximation, at equal accuracy.

Accuracy is the root-mean-square distance from the likelihood's maximum, found by adaptive quadrature.
Stochastic approximation has the paper's start and step size, and gets the cheapest of a grid of draws and
iterations that is accurate enough, with the last iterate or the mean of the later half, whichever is closer.
"""

import math
import time
from functools import partial

import numpy as np
from harness import best_time, options, report
from scipy import integrate, optimize

from queuecast.distributions.named import exponential
from queuecast.learning.arrival_rate import fit_arrival_rate
from queuecast.learning.stochastic import approximation_path
from queuecast.learning.wait_likelihood import Steps
from queuecast.study.rate.experiments import START, STEP_SIZE, TRUE_RATE
from queuecast.study.rate.queues import SERVICE, observe

ACCURACIES = {0.00194: "the paper's optimiser noise", 0.005: "a third of the sampling error"}


def true_maximum(steps: Steps) -> float:
    """The root of the score: 1/λ for each customer who waited, less each conditional mean of S − d."""
    least = np.maximum(steps.sizes, 0)

    def score(rate: float) -> float:
        def integrands(x: float) -> np.ndarray:
            return np.outer([1, x], math.exp(-rate * x) * SERVICE.pdf(least + x) / SERVICE.sf(least))

        mass, moment = integrate.quad_vec(integrands, 0, np.inf, epsrel=1e-9)[0]
        return steps.waited.sum() / rate - (moment / mass + least - steps.sizes).sum()

    return optimize.brentq(score, 0.1, 1, xtol=1e-9)


def approximation_costs(
    cases: list[tuple[Steps, float]], draws: int, iterations: int
) -> list[tuple[float, float]]:
    """(seconds, error) of stopping after each iteration."""
    rng, started = np.random.default_rng(draws), time.process_time()
    misses = np.array(
        [
            approximation_path(steps, SERVICE, exponential(1), rng, START, iterations, draws, STEP_SIZE)
            - best
            for steps, best in cases
        ]
    )
    each = (time.process_time() - started) / misses.size
    return [
        (stop * each, min(rms(misses[:, stop - 1]), rms(misses[:, stop // 2 : stop].mean(axis=1))))
        for stop in range(1, iterations + 1)
    ]


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    flags = options(__doc__)
    rng = np.random.default_rng(0)
    samples = [
        observe(exponential(1 / TRUE_RATE), SERVICE, 1000, rng)[0] for _ in range(2 if flags.small else 6)
    ]
    cases = [(steps, true_maximum(steps)) for steps in map(Steps.between, samples)]
    fitted = np.array([fit_arrival_rate(waits, SERVICE).rate for waits in samples])
    seconds = np.mean([best_time(partial(fit_arrival_rate, waits, SERVICE), 30) for waits in samples])
    error = rms(fitted - [best for _, best in cases])
    rows = [
        ("Deterministic fit of 1,000 waits, with its interval", f"{1e3 * seconds:.2f} ms, error {error:.1g}")
    ]

    grid = (25, 100) if flags.small else (25, 50, 100, 200, 400, 1600)
    costs = [cost for draws in grid for cost in approximation_costs(cases, draws, 50)]
    for accuracy, meaning in ACCURACIES.items():
        enough = [cost for cost, miss in costs if miss <= accuracy]
        cost, bound = (min(enough), "") if enough else (max(costs)[0], "over ")
        figure = f"Stochastic approximation to an error of {accuracy} ({meaning})"
        rows.append((figure, f"{bound}{1e3 * cost:.0f} ms: {bound}{cost / seconds:.0f} times as long"))
    cost, miss = min(costs, key=lambda pair: pair[1])
    rows.append(("Its least error", f"{miss:.1g} in {1e3 * cost:.0f} ms: {cost / seconds:.0f} times as long"))
    report("Arrival rate from waits (target: 100 times faster at equal accuracy)", rows, flags.out)


if __name__ == "__main__":
    main()
