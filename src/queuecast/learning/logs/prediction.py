"""A model's prediction, with bootstrap intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from queuecast import progress, workers
from queuecast.learning.logs.customers import LineCustomers, WaitSample
from queuecast.learning.logs.models import Model, ScheduleModel

REPLICATES = 60
_LEVEL = 2.0  # Student's 97.5% point for that many
_OPEN_ENDED = 0.025  # if this share of the replicates are overloaded, the interval has no upper end
_PIECE = 1_000_000  # customers
_CUSTOMERS = (400_000, 6_000_000)  # the fewest and the most for a prediction
_REPLICATE_CUSTOMERS = (15_000, 300_000)


@dataclass(frozen=True)
class GroupPrediction:
    """Figures over all who join a queue, with 95% intervals. `wait_90` is the wait that 90% stay within."""

    mean_wait: float
    mean_wait_interval: tuple[float, float]
    p_wait: float
    wait_90: float
    p_abandon: float
    p_abandon_interval: tuple[float, float]


@dataclass(frozen=True)
class Prediction(GroupPrediction):
    """For a whole log. If `open_ended`, it cannot rule out overload, so the wait may be any higher.

    `utilisation` is None if the log does not show its servers.
    """

    open_ended: bool
    mean_in_system: float
    utilisation: float | None
    mean_time: float


@dataclass(frozen=True, eq=False)
class SimulatedGroup:
    """The simulated customers' `waits` and their `figures`.

    `share_doubt` is the half-width of a 95% interval for the share who queue.
    `by_class` has the same for each class, or None where no simulated customer was of it.
    """

    waits: WaitSample
    figures: GroupPrediction
    share_doubt: float
    by_class: Sequence["SimulatedGroup | None"] = ()

    @classmethod
    def of(
        cls, waits: WaitSample, replicates: np.ndarray, shrink: float, instant: float
    ) -> "SimulatedGroup | None":
        """`replicates` has a row of `replicate_figures` for each, and their spread is scaled by `shrink`."""
        means, abandons, shares = replicates[~np.isnan(replicates[:, 0])].T
        if not len(waits.wait) or len(means) < 2:
            return None
        low, high = _interval(waits.p_abandon, abandons, shrink)
        figures = GroupPrediction(
            waits.mean_wait,
            _interval(waits.mean_wait, means, shrink),
            waits.p_wait_over(instant),
            waits.quantile(0.9),
            waits.p_abandon,
            (low, min(high, 1.0)),
        )
        return cls(waits, figures, float(_LEVEL * shrink * shares.std()))


def replicate_figures(waits: WaitSample, delay: float) -> list[float]:
    """The mean wait, the abandonment and the share who wait beyond a `delay`; NaN if there is nobody."""
    return [waits.mean_wait, waits.p_abandon, waits.p_wait_over(delay)] if len(waits.wait) else [np.nan] * 3


def simulated(model: Model, customers: LineCustomers, servers: np.ndarray | int | None = None) -> WaitSample:
    """The waits of a model's customers, without those of a warm-up."""
    waits = customers.served_by(model.servers if servers is None else servers)
    if isinstance(model, ScheduleModel):
        return waits
    return waits[np.count_nonzero(waits.period) :]


def run(model: Model, rng: np.random.Generator, count: float) -> WaitSample:
    pieces = math.ceil(count / max(_PIECE, 30 * min(model.memory, _PIECE / 10)))
    streams = rng.spawn(pieces)
    return WaitSample.joined(
        workers.each(
            lambda own: replace(simulated(model, model.customers(own, count / pieces)), service=None), streams
        )
    )


def predict(model: Model, arrival_rate: float, rng: np.random.Generator) -> tuple[Prediction, SimulatedGroup]:
    """Simulate the model; then resample the log's times, and simulate each resample."""
    with progress.stage("Simulating the model", total=REPLICATES) as advance:
        waits = run(model, rng, np.clip(max(20 * model.size, 2000 * model.memory), *_CUSTOMERS))

        def replicate(own: np.random.Generator) -> tuple[np.ndarray, bool]:
            advance(1)
            return _replicate(model, own)

        figures, overloads = map(np.array, zip(*workers.each(replicate, rng.spawn(REPLICATES)), strict=True))
    # The spread of replicates from m of the log's n rows is too wide by sqrt(n/m).
    shrink = np.sqrt(model.resample_share * (1 + model.size / len(waits.wait)))
    service, stay = model.needs.service.mean, 1 - waits.p_abandon
    overall, *by_class = (
        SimulatedGroup.of(part, figures[:, place], shrink, 1e-6 * service)
        for place, part in enumerate(_all_and_each(model, waits))
    )
    assert overall is not None
    prediction = Prediction(
        **vars(overall.figures),
        open_ended=bool(overloads.mean() >= _OPEN_ENDED and shrink > 0.5),
        mean_in_system=arrival_rate * (waits.mean_wait + stay * service),
        utilisation=min(model.load * stay, 1.0),
        mean_time=waits.mean_wait + stay * service,
    )
    return prediction, replace(overall, by_class=by_class)


def _all_and_each(model: Model, waits: WaitSample) -> list[WaitSample]:
    classes = model.needs.classes
    return [waits, *map(waits.of_class, range(len(classes.ranks) if classes else 0))]


def _replicate(model: Model, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
    """A resampled model's figures, for all and for each class, and whether it was overloaded."""
    resampled, overloaded = model.resampled(rng)
    wanted = max(5 * model.resample_share * model.size, 100 * resampled.memory)
    customers = resampled.customers(rng, np.clip(wanted, *_REPLICATE_CUSTOMERS))
    waits = simulated(resampled, customers) if len(customers.arrival) else customers.served_at_once()
    delay = 0.0 if model.needs.delay is None else float(np.quantile(model.needs.delay.times[:1000], 0.9))
    return np.array([replicate_figures(part, delay) for part in _all_and_each(model, waits)]), overloaded


def _interval(estimate: float, replicates: np.ndarray, shrink: float) -> tuple[float, float]:
    """The replicates' spread on the log scale, below and above their median, applied to the estimate."""
    median = float(np.median(replicates))
    if median <= 0 or estimate <= 0:
        return 0.0, float(max(replicates.max(), estimate))
    logs = np.log(np.maximum(replicates / median, 1e-3))
    spread = float(logs.std(ddof=1))
    below, above = (
        max(spread, np.sqrt(2 * np.mean(side**2))) for side in (logs.clip(max=0), logs.clip(min=0))
    )
    low, high = estimate * np.exp(_LEVEL * shrink * np.array([-below, above]))
    return float(low), float(high)
