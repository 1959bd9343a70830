"""The steady state of a queue."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.errors import QueuecastError, finite
from queuecast.results.stays import Stays, shares_by_speed
from queuecast.results.waits import Waits

REPORTED_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_REPORTED_TIMES = 8


class QueueFacts(NamedTuple):
    """What a result needs to know of its queue. `rate` counts all who arrive, admitted or not."""

    rate: float
    servers: float
    services: Sequence[Distribution]


def checked_level(q: float) -> float:
    if not 0 <= finite(q, "a quantile's level") < 1:
        raise QueuecastError(f"a quantile's level must be at least 0 and below 1 (such as 0.95), not {q:g}")
    return float(q)


@dataclass(frozen=True, eq=False)
class Result:
    """`pmf[n]` is the share of time with n customers in the system, and `mean` their mean number.

    The share `p_block` of arrivals is turned away, and every other figure of customers is over those who are
    admitted. Waits are times in queue, up to service or abandonment. `error` is the expected sum of absolute
    errors (SAE) of `pmf`, and `method` is "exact", "neural" or "simulate".
    """

    pmf: np.ndarray
    mean: float
    waits: Waits
    method: str
    error: float
    warnings: Sequence[str] = ()
    p_abandon: float = 0.0
    p_block: float = 0.0
    station: QueueFacts | None = None  # absent only where a neural model is scored without its laws

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", list(self.warnings))

    def quantile(self, q: float) -> int:
        """The least n with P(N ≤ n) ≥ q."""
        return min(int(np.searchsorted(self.pmf.cumsum(), checked_level(q) - 1e-12)), len(self.pmf) - 1)

    @property
    def mean_wait(self) -> float:
        return float(self.waits.mean)

    @property
    def mean_wait_interval(self) -> tuple[float, float]:
        """Holds the true mean wait 95% of the time, as far as the method's own error goes."""
        low, high = self.waits.interval or (self.waits.mean, self.waits.mean)
        return float(low), float(high)

    @property
    def p_wait(self) -> float:
        return float(self.waits.p_wait)

    def wait_quantile(self, q: float) -> float:
        """The wait that a share q of all customers do not exceed."""
        return float(self.waits.quantile(checked_level(q)))

    def p_wait_over(self, t: float) -> float:
        """The share of customers who wait longer than t."""
        return 1.0 if finite(t, "the waiting time") < 0 else float(self.waits.survival(t))

    def service_level(self, t: float) -> float:
        """The share of those admitted who are served after waiting at most t."""
        in_time = 1 - self.p_wait_over(t)
        return max(in_time - self.waits.gone(t), 0.0) if self.waits.gone and t >= 0 else in_time

    @property
    def _station(self) -> QueueFacts:
        assert self.station is not None
        return self.station

    @property
    def _admitted(self) -> float:
        return self._station.rate * (1 - self.p_block)

    @property
    def throughput(self) -> float:
        """The customers who are served in a unit of time."""
        return float(self._admitted * (1 - self.p_abandon))

    @property
    def _busy(self) -> float:
        _, servers, services = self._station
        if len(services) == 1:
            return self.throughput * services[0].mean
        return float(self.pmf @ np.minimum(np.arange(len(self.pmf)), servers))

    @property
    def utilisation(self) -> float:
        """The share of the servers' time in which they are busy."""
        return min(self._busy / self._station.servers, 1.0)

    @property
    def mean_line(self) -> float:
        """The mean number who are waiting."""
        return self._admitted * self.mean_wait

    def p_line_over(self, n: float) -> float:
        """The share of time in which more than n are waiting."""
        most = self._station.servers + finite(n, "the length of the line")
        return 0.0 if most >= len(self.pmf) else float(self.pmf[max(math.floor(most) + 1, 0) :].sum())

    @property
    def mean_time(self) -> float:
        """The mean time in the system: the wait, plus the service of those who stay for it."""
        return self.mean_wait + self._busy / self._admitted

    @cached_property
    def _stays(self) -> Stays:
        laws = self._station.services
        if len(laws) == 1:
            return Stays(self.waits, self.p_abandon, laws[0], laws[0])
        # Busy servers take customers in proportion to their speeds; the mean settles who serves the rest.
        delayed, at_once = Mixture([1 / law.mean for law in laws], laws), max(self.service_level(0), 1e-12)
        prompt_mean = (self._busy / self._admitted - (1 - self.p_abandon - at_once) * delayed.mean) / at_once
        return Stays(self.waits, self.p_abandon, Mixture(shares_by_speed(laws, prompt_mean), laws), delayed)

    def time_quantile(self, q: float) -> float:
        """The time in the system that a share q of customers do not exceed."""
        return self._stays.quantile(checked_level(q))

    def p_time_over(self, t: float) -> float:
        """The share of customers who stay in the system for longer than t."""
        return 1.0 if finite(t, "the time in system") < 0 else self._stays(t)

    def p_done_within(self, t: float) -> float:
        """The share of those admitted who are served to the end within t of arriving."""
        gone_sooner = 1 - self.p_wait_over(t) - self.service_level(t)
        return max(1 - self.p_time_over(t) - gone_sooner, 0.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, under the attributes' names."""
        return {
            "method": self.method,
            "error": float(self.error),
            "warnings": list(self.warnings),
            "mean": float(self.mean),
            "quantile": {str(q): self.quantile(q) for q in REPORTED_LEVELS},
            "mean_wait": self.mean_wait,
            "mean_wait_interval": list(self.mean_wait_interval),
            "p_wait": self.p_wait,
            "wait_quantile": {str(q): self.wait_quantile(q) for q in REPORTED_LEVELS},
            "p_abandon": float(self.p_abandon),
            "p_block": float(self.p_block),
            "mean_time": self.mean_time,
            "time_quantile": {str(q): self.time_quantile(q) for q in REPORTED_LEVELS},
            "service_level": {
                f"{t:g}": self.service_level(t) for t in _round_times(self.wait_quantile(0.99))
            },
            "mean_line": self.mean_line,
            "utilisation": self.utilisation,
            "throughput": self.throughput,
            "pmf": self.pmf.tolist(),
        }

    def __repr__(self) -> str:
        return (
            f"Result(mean={self.mean:.5g}, mean_wait={self.mean_wait:.5g}, p_wait={self.p_wait:.4g}, "
            f"method={self.method!r}, error={self.error:.2g}, warnings={self.warnings})"
        )


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The SAE between distributions along the last axis, which may differ in length."""
    shared = min(first.shape[-1], second.shape[-1])
    rest = first[..., shared:].sum(axis=-1) + second[..., shared:].sum(axis=-1)
    return np.abs(first[..., :shared] - second[..., :shared]).sum(axis=-1) + rest


def _round_times(longest: float) -> list[float]:
    """0, and the times of the series 1, 2, 5, 10, … that lead up to `longest`."""
    if longest <= 0:
        return [0.0]
    top = math.floor(math.log10(longest))
    series = [step * 10.0**power for power in range(top - 3, top + 1) for step in (1, 2, 5)]
    return [0.0, *[time for time in series if time <= longest][-_REPORTED_TIMES:]]
