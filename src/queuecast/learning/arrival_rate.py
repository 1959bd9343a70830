"""The arrival rate of a single-server queue, from its customers' waits."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import exponential
from queuecast.errors import QueuecastError, random_generator
from queuecast.learning.stochastic import approximation_path, has_smooth_density
from queuecast.learning.wait_checks import Place, check_waits, checked_times, possible_steps
from queuecast.learning.wait_likelihood import Likelihood, Steps, wait_likelihood

METHODS = ("deterministic", "stochastic")
MAX_STOCHASTIC_WAITS = 20_000
MIN_ARRIVAL_SCV = 0.005  # a narrower law falls between the cells of the quadrature
_LOG_LOADS = math.log(1e-4), math.log(1e6)  # where the maximum is sought
_Z = 1.959964
_FEW = 10  # with fewer customers who waited, the fit gets a warning
_ITERATIONS, _DRAWS = 40, 2000


@dataclass(frozen=True)
class RateGap:
    """The rate counted from arrival times against the rate fitted to waits. They agree if the model holds."""

    input_rate: float
    gap: float  # input rate minus fitted rate
    interval: tuple[float, float]  # 95%, of the gap
    p_value: float


@dataclass(frozen=True)
class RateFit:
    """Arrivals per unit of the service law's time, with a 95% likelihood-ratio interval."""

    rate: float
    interval: tuple[float, float]
    load: float
    customers: int
    method: str
    model_test: RateGap | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def fit_arrival_rate(
    waits: ArrayLike,
    service: object,
    *,
    arrival: object = None,
    arrival_times: ArrayLike | None = None,
    method: str = "deterministic",
    seed: int | None = None,
) -> RateFit:
    """The arrival rate that makes the waits of consecutive customers at one server most likely.

    Arrivals are Poisson, or a renewal process with the shape of the law `arrival`, whose mean is ignored.
    `arrival_times`, one for each wait, put the waits in order and add a test of the model. The method
    "stochastic" is that of Dieleman, Heidergott and Peng (2019), and uses `seed`; it climbs the same
    likelihood.
    """
    return fit_placed(waits, service, arrival, arrival_times, method, seed, lambda index: f"at index {index}")


def fit_placed(
    waits: ArrayLike,
    service: object,
    arrival: object,
    arrival_times: ArrayLike | None,
    method: str,
    seed: int | None,
    place: Place,
) -> RateFit:
    """`fit_arrival_rate`, with messages that name a customer by `place`."""
    if method not in METHODS:
        raise QueuecastError(f"the method must be {' or '.join(METHODS)}, not {method!r}")
    warnings: list[str] = []
    law = _known_law(service, "service", warnings)
    shape = exponential(1) if arrival is None else _arrival_shape(arrival, warnings)
    observed = checked_times(waits, "wait", place)
    order, gaps = np.arange(len(observed)), None
    if arrival_times is not None:
        order, gaps = _by_arrival(checked_times(arrival_times, "arrival time", place), observed)
    observed = observed[order]
    check_waits(observed, lambda index: place(order[index]))
    steps, rounding = possible_steps(observed, law, lambda index: place(order[index]))

    unit_service = law.with_mean(1)
    likelihood = wait_likelihood(steps, unit_service, shape)
    guess = _kingman_load(observed.mean() / law.mean, shape.scv + law.scv)
    load, low, high = _maximise(likelihood, guess, math.sqrt(shape.scv / max(steps.waited.sum(), 1)))
    test = None if gaps is None else _gap_test(likelihood, load, gaps, law.mean)
    if method == "stochastic":
        load = _approximate(steps, unit_service, shape, guess, seed)
        if not low <= load <= high:
            warnings.append(
                "Stochastic approximation did not reach the maximum; use the deterministic method."
            )
    warnings += rounding + _doubts(steps, load, test)
    interval = (low / law.mean, high / law.mean)
    return RateFit(load / law.mean, interval, load, len(observed), method, test, tuple(warnings))


def _known_law(given: object, role: str, warnings: list[str]) -> Distribution:
    law = as_distribution(given)
    if isinstance(law, Moments):
        warnings.append(law.fit_warning(role))
        return law.fitted
    return law


def _arrival_shape(arrival: object, warnings: list[str]) -> Distribution:
    law = _known_law(arrival, "inter-arrival", warnings)
    if not law.has_density or law.scv < MIN_ARRIVAL_SCV:
        raise QueuecastError(
            f"the inter-arrival law needs a density and an scv of at least {MIN_ARRIVAL_SCV}, unlike {law}: "
            "try a gamma law"
        )
    return law.with_mean(1)


def _by_arrival(times: np.ndarray, waits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of arrival, and the gaps. Of two who arrive together, the one who waits less is first."""
    if len(times) != len(waits):
        raise QueuecastError(f"there are {len(waits):,} waits but {len(times):,} arrival times")
    order = np.lexsort((waits, times))
    gaps = np.diff(times[order])
    if len(gaps) and not gaps.any():
        raise QueuecastError("all arrival times are the same, so they give no rate")
    return order, gaps


def _kingman_load(mean_wait: float, variability: float) -> float:
    """The load ρ that solves Kingman's W = ρ / (1 − ρ) · variability / 2: a starting point."""
    return max(float(mean_wait / (mean_wait + variability / 2)), 0.01)


def _maximise(likelihood: Likelihood, guess: float, spread: float) -> tuple[float, float, float]:
    """The best load and its interval. `spread` is a rough standard error of the log load."""

    def height(log_load: float) -> float:
        return likelihood.total(math.exp(log_load))

    peak = float(
        optimize.minimize_scalar(
            lambda x: -height(x), bounds=_bracket(height, math.log(guess)), options={"xatol": 1e-3 * spread}
        ).x
    )
    top = height(peak)

    def excess(log_load: float) -> float:  # nearly linear on each side, so its root is quickly found
        return math.sqrt(2 * max(top - height(log_load), 0)) - _Z

    ends = []
    for reach in (-3 * spread, 3 * spread):
        while excess(peak + reach) < 0:
            reach *= 2
            if abs(reach) > 100:
                raise QueuecastError("these waits put no bound on the arrival rate: observe more customers")
        ends.append(optimize.brentq(excess, peak, peak + reach, xtol=1e-3 * spread))
    return math.exp(peak), math.exp(ends[0]), math.exp(ends[1])


def _bracket(height: Callable[[float], float], guess: float) -> tuple[float, float]:
    """Two log loads with a higher point between them: beside `guess`, or else from a scan."""
    middle = height(guess)
    for reach in (0.25, 1):
        if height(guess - reach) < middle > height(guess + reach):
            return guess - reach, guess + reach
    grid = np.linspace(*_LOG_LOADS, 93)
    best = int(np.argmax([height(point) for point in grid]))
    if best in (0, len(grid) - 1):
        raise QueuecastError(
            "no arrival rate explains these waits: check the service law, and that its time unit is theirs"
        )
    return grid[best - 1], grid[best + 1]


def _approximate(
    steps: Steps, service: Distribution, shape: Distribution, start: float, seed: int | None
) -> float:
    if len(steps.sizes) >= MAX_STOCHASTIC_WAITS:
        raise QueuecastError(
            f"stochastic approximation takes at most {MAX_STOCHASTIC_WAITS:,} waits: use the default method"
        )
    if not has_smooth_density(shape):
        raise QueuecastError(
            "the simulated score needs an inter-arrival density without jumps, and this one has some: "
            "use the default method"
        )
    path = approximation_path(steps, service, shape, random_generator(seed), start, _ITERATIONS, _DRAWS)
    return float(path[_ITERATIONS // 2 :].mean())


def _gap_test(likelihood: Likelihood, load: float, gaps: np.ndarray, mean_service: float) -> RateGap:
    """A Hausman-type test. Both rates come from the same customers, so their errors largely cancel.

    To first order each log rate is a sum over steps: of −(gap − mean) / total time, and of score /
    information. Under the model these terms are martingale differences, so the squares of their differences
    sum to the variance of the log ratio.
    """
    nudge = 0.01
    below, at, above = (likelihood.terms(load * math.exp(h)) for h in (-nudge, 0, nudge))
    information = max((2 * at - below - above).sum() / nudge**2, 1e-12)
    influence = (above - below) / (2 * nudge * information) + (gaps - gaps.mean()) / gaps.sum()
    error = math.hypot(np.linalg.norm(influence), 1e-3)  # the floor covers the error of the quadrature
    counted, fitted = float(1 / gaps.mean()), load / mean_service
    log_ratio = math.log(fitted / counted)
    low, high = (-counted * math.expm1(min(log_ratio + z * error, 100)) for z in (_Z, -_Z))
    return RateGap(counted, counted - fitted, (low, high), math.erfc(abs(log_ratio) / error / math.sqrt(2)))


def _doubts(steps: Steps, load: float, test: RateGap | None) -> list[str]:
    doubts, waited = [], int(steps.waited.sum())
    if waited < _FEW:
        doubts.append(f"Only {waited} of the customers waited, so the interval is rough.")
    if load >= 1:
        doubts.append(f"The fitted load is {load:.3g}: at this rate the queue grows without bound.")
    if test is not None and test.p_value < 0.05:
        doubts.append(
            f"The arrival times give a {'higher' if test.gap > 0 else 'lower'} rate than the waits, by more "
            f"than chance explains (p = {test.p_value:.2g}). One server with these laws does not describe "
            "this queue, or the times are in different units."
        )
    return doubts
