"""The steady state of a queue."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError, finite
from queuecast.results.waits import Waits

_REPORTED_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


def checked_level(q: float) -> float:
    if not 0 <= finite(q, "a quantile's level") < 1:
        raise QueuecastError(f"a quantile's level must be at least 0 and below 1 (such as 0.95), not {q:g}")
    return float(q)


@dataclass(frozen=True, eq=False)
class Result:
    """`pmf[n]` is the share of time with n customers in the system, and `mean` their mean number.

    Waits are times in queue over all customers, up to service or abandonment. `error` is the expected sum of
    absolute errors (SAE) of `pmf`, and `method` is "exact", "neural" or "simulate".
    """

    pmf: np.ndarray
    mean: float
    waits: Waits
    method: str
    error: float
    warnings: Sequence[str] = ()
    p_abandon: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", list(self.warnings))

    def quantile(self, q: float) -> int:
        """The least n with P(N ≤ n) ≥ q."""
        return min(int(np.searchsorted(self.pmf.cumsum(), checked_level(q) - 1e-12)), len(self.pmf) - 1)

    @property
    def mean_wait(self) -> float:
        return float(self.waits.mean)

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

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, under the attributes' names."""
        return {
            "method": self.method,
            "error": float(self.error),
            "warnings": list(self.warnings),
            "mean": float(self.mean),
            "quantile": {str(q): self.quantile(q) for q in _REPORTED_LEVELS},
            "mean_wait": self.mean_wait,
            "p_wait": self.p_wait,
            "wait_quantile": {str(q): self.wait_quantile(q) for q in _REPORTED_LEVELS},
            "p_abandon": float(self.p_abandon),
            "pmf": self.pmf.tolist(),
        }

    def __repr__(self) -> str:
        return (
            f"Result(mean={self.mean:.5g}, mean_wait={self.mean_wait:.5g}, p_wait={self.p_wait:.4g}, "
            f"method={self.method!r}, error={self.error:.2g}, warnings={self.warnings})"
        )
