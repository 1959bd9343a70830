"""A model's prediction, with bootstrap intervals."""

from dataclasses import dataclass

import numpy as np

from queuecast.logs.modelling.models import Model, Outcome


@dataclass(frozen=True)
class Prediction:
    """Figures over all who join the queue, with 95% intervals. `wait_90` is the wait that 90% stay within.

    If `open_ended`, the log cannot rule out overload, and the true upper limit of the wait may be any higher.
    """

    mean_wait: float
    mean_wait_interval: tuple[float, float]
    open_ended: bool
    p_wait: float
    wait_90: float
    p_abandon: float
    p_abandon_interval: tuple[float, float]
    mean_in_system: float
    utilisation: float


def predict_with_intervals(
    model: Model, arrival_rate: float, rng: np.random.Generator
) -> tuple[Prediction, Outcome]:
    """Resample the log's times, simulate each resample, and take percentiles."""
    outcome = model.run(rng)
    waits, abandons, overloads = np.array([model.replicate(rng) for _ in range(model.replicates)]).T
    shrink = np.sqrt(model.resample_share * (1 + outcome.noise))
    low, high = _interval(outcome.p_abandon, abandons, shrink)
    in_system = arrival_rate * (outcome.mean_wait + (1 - outcome.p_abandon) * model.service.law.mean)
    prediction = Prediction(
        outcome.mean_wait,
        _interval(outcome.mean_wait, waits, shrink),
        bool(overloads.mean() >= 0.025 and shrink > 0.5),
        outcome.p_wait,
        outcome.wait_90,
        outcome.p_abandon,
        (low, min(high, 1.0)),
        in_system,
        outcome.utilisation,
    )
    return prediction, outcome


def _interval(estimate: float, replicates: np.ndarray, shrink: float) -> tuple[float, float]:
    """The replicates' spread about their median, as ratios, applied to the estimate.

    The m-out-of-n bootstrap's spread is too wide by sqrt(n/m); `shrink` undoes that on the log scale.
    """
    low, median, high = np.quantile(np.nan_to_num(replicates), [0.025, 0.5, 0.975], method="weibull")
    if median <= 0 or estimate <= 0:
        return 0.0, float(max(high, estimate))
    return float(estimate * (low / median) ** shrink), float(estimate * (high / median) ** shrink)
