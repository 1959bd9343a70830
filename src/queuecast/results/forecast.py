"""The course of a time-varying queue."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuecast.errors import finite
from queuecast.results.stationary import checked_level

REPORTED_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_ROUNDING = 1e-8  # of a wait that meets a threshold exactly


@dataclass(frozen=True, eq=False)
class WaitCurves:
    """By period, the `shares` of customers who leave the line in one way within each wait of a rising `grid`.

    No wait is beyond `longest`. Where many customers may share one wait, some `sampled_waits`, with their
    `sampled_periods`, tell how each bin's share lies within the bin. Otherwise it is spread evenly.
    """

    grid: np.ndarray
    shares: np.ndarray
    longest: float
    sampled_periods: np.ndarray
    sampled_waits: np.ndarray

    def within(self, t: float) -> np.ndarray:
        wait = finite(t, "the waiting time") * (1 + _ROUNDING)
        if wait >= min(self.longest, self.grid[-1]):
            return self.shares[:, -1]
        if wait <= 0:
            return self.shares[:, 0] * (wait == 0)
        upper = int(np.searchsorted(self.grid, wait))
        low, high = self.grid[upper - 1 : upper + 1]
        in_bin, in_time = self._sampled(low, high), self._sampled(low, wait)
        part = np.where(in_bin > 0, in_time / np.maximum(in_bin, 1), (wait - low) / (high - low))
        return (1 - part) * self.shares[:, upper - 1] + part * self.shares[:, upper]

    def _sampled(self, above: float, most: float) -> np.ndarray:
        """How many of each period's sampled waits lie in this range."""
        waits = self.sampled_waits * (1 - 1e-9)  # as they were binned
        inside = (waits > above) & (waits <= most)
        return np.bincount(self.sampled_periods[inside], minlength=len(self.shares))


@dataclass(frozen=True, eq=False)
class PeriodWaits:
    """Times in queue, up to service or abandonment, by the period of arrival; NaN where nobody arrives.

    `arrivals` is each period's mean number of arrivals, and `p_block` the share of them who find no room. All
    other figures are over those admitted. Customers present at time 0 are not counted. Those still waiting at
    the horizon are served by the next cycle, or else by the servers of the last period that has any.
    """

    arrivals: np.ndarray
    mean_wait: np.ndarray
    p_block: np.ndarray
    _served: WaitCurves = field(repr=False)
    _gone: WaitCurves = field(repr=False)

    @property
    def p_wait(self) -> np.ndarray:
        """The share who find no server free."""
        return 1 - self._served.shares[:, 0]

    @property
    def p_abandon(self) -> np.ndarray:
        return self._gone.shares[:, -1]

    def p_wait_over(self, t: float) -> np.ndarray:
        """The share who stay in the queue for longer than t."""
        return np.maximum(1 - self._served.within(t) - self._gone.within(t), 0)

    def service_level(self, t: float) -> np.ndarray:
        """The share whose service starts within t; those who abandon count against it."""
        return self._served.within(t)

    def overall(self, values: np.ndarray) -> float:
        """The mean over all admitted customers of a figure given by period."""
        admitted = self.arrivals * (1 - np.nan_to_num(self.p_block))
        return float(np.nansum(admitted * values) / admitted.sum()) if admitted.any() else float("nan")

    def to_dict(self) -> dict[str, Any]:
        names = ("arrivals", "mean_wait", "p_wait", "p_abandon", "p_block")
        return {name: getattr(self, name).tolist() for name in names}


@dataclass(frozen=True, eq=False)
class Forecast:
    """`pmf[t][n]` is the probability of n customers in the system at `times[t]`, with `servers[t]` on duty.

    `error` is the expected sum of absolute errors (SAE) of one row of `pmf`, and `method` is "exact",
    "neural" or "simulate". `waits` come from simulation, so a forced "exact" or "neural" has none.
    """

    times: np.ndarray
    pmf: np.ndarray
    servers: np.ndarray
    method: str
    error: float
    warnings: Sequence[str] = ()
    waits: PeriodWaits | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", list(self.warnings))

    @property
    def _counts(self) -> np.ndarray:
        return np.arange(self.pmf.shape[1])

    @property
    def mean(self) -> np.ndarray:
        return self.pmf @ self._counts

    def quantile(self, q: float) -> np.ndarray:
        """At each time, the least n with P(N ≤ n) ≥ q."""
        return (self.pmf[:, :-1].cumsum(axis=1) < checked_level(q) - 1e-12).sum(axis=1)

    @property
    def utilisation(self) -> np.ndarray:
        """The expected share of the servers on duty who are busy; NaN when none is on duty."""
        busy = (self.pmf * np.minimum(self._counts, self.servers[:, None])).sum(axis=1)
        return busy / np.where(self.servers > 0, self.servers, np.nan)

    @property
    def p_queue(self) -> np.ndarray:
        """The chance of more customers than servers on duty."""
        return (self.pmf * (self._counts > self.servers[:, None])).sum(axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, under the attributes' names."""
        return {
            "method": self.method,
            "error": float(self.error),
            "warnings": list(self.warnings),
            **{name: getattr(self, name).tolist() for name in ("times", "servers", "mean")},
            "quantile": {str(q): self.quantile(q).tolist() for q in REPORTED_LEVELS},
            **{name: getattr(self, name).tolist() for name in ("utilisation", "p_queue", "pmf")},
            "waits": self.waits and self.waits.to_dict(),
        }

    def __repr__(self) -> str:
        return (
            f"Forecast({len(self.times)} times to {self.times[-1]:g}, peak mean={self.mean.max():.4g}, "
            f"method={self.method!r}, error={self.error:.2g}, warnings={self.warnings})"
        )


def trimmed(pmf: np.ndarray, negligible: float = 1e-9) -> np.ndarray:
    """`pmf` without the last states, which together never hold as much as `negligible`."""
    tails = pmf[:, ::-1].cumsum(axis=1).max(axis=0)
    return pmf[:, : np.count_nonzero(tails >= negligible)]
