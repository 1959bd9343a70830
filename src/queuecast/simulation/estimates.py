"""Steady-state estimates from one long run: batch means, corrected by control variates."""

from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.simulation.kernel import run_batches

BATCHES = 64
MAX_COUNT = 250_000
_SHORT_RUN = 10_000  # below this many customers, batches are too small to regress on
NO_PATIENCE = np.empty((0, 1, 3))


@dataclass(frozen=True)
class Estimates:
    """`wait_survival` is P(W > t) at the times of `kernel.wait_edges`."""

    pmf: np.ndarray
    wait_survival: np.ndarray
    mean_wait: float
    p_abandon: float
    deviations: np.ndarray  # one row a batch; DᵀD estimates the covariance matrix of `pmf`

    @property
    def error(self) -> float:
        """The expected SAE of `pmf`."""
        return float(np.sqrt(2 / np.pi) * np.linalg.norm(self.deviations, axis=0).sum())

    @property
    def mean_error(self) -> float:
        """The standard error of the mean number in the system."""
        return float(np.linalg.norm(self.deviations @ np.arange(self.deviations.shape[1])))

    def cdf_errors(self, counts: np.ndarray) -> np.ndarray:
        """The standard errors of P(N ≤ n)."""
        return np.linalg.norm(self.deviations.cumsum(axis=1)[:, counts], axis=0)


def relaxation(load: np.ndarray | float, variability: np.ndarray | float) -> np.ndarray:
    """Roughly how many customers pass while a queue forgets its state: (1 + a + s) / (1 − ρ)².

    `variability` is a + s, the sum of the SCVs of inter-arrival and service times.
    """
    return np.asarray((1 + variability) / (1 - load) ** 2)


def estimate(
    laws: tuple[np.ndarray, np.ndarray, np.ndarray],
    servers: int,
    warm_up: int,
    customers: int,
    rng: np.random.Generator,
    wait_grid: tuple[float, int, int],
) -> Estimates:
    """Simulate `customers` after `warm_up` more.

    `laws` are the arrival, service and patience tables, and `wait_grid` the scale, octaves and fineness, as
    `run_batches` takes them.
    """
    sizes = np.r_[warm_up, np.diff(np.arange(BATCHES + 1) * customers // BATCHES)]
    seed = rng.integers(2**64, dtype=np.uint64)
    batches = run_batches(*laws, servers, sizes, seed, *wait_grid, MAX_COUNT)
    occupancy, wait_counts, wait_sums, abandoned, controls = (part[1:] for part in batches)
    if not occupancy.size:
        raise QueuecastError(f"the number in the system passed {MAX_COUNT:,}, the simulator's limit")
    weights, hat = _control_weights(controls * (customers >= _SHORT_RUN))
    pmf, counted = weights @ occupancy, weights @ sizes[1:]
    duration = pmf.sum()
    if duration <= 0:
        raise QueuecastError("no time passed in this run: simulate more customers")
    pmf = pmf / duration
    residuals = (occupancy - np.outer(occupancy.sum(axis=1), pmf)) / duration
    residuals -= hat @ residuals
    variance = weights @ weights / (BATCHES - hat.trace())
    pmf = np.abs(np.diff(np.r_[1.0, _survival(pmf), 0.0]))
    return Estimates(
        pmf=pmf[: np.flatnonzero(pmf)[-1] + 1],
        wait_survival=_survival(weights @ wait_counts / counted),
        mean_wait=max(float(weights @ wait_sums / counted), 0.0),
        p_abandon=float(np.clip(weights @ abandoned / counted, 0, 1)),
        deviations=residuals * np.sqrt(variance),
    )


def _survival(shares: np.ndarray) -> np.ndarray:
    """The share beyond each bin but the last. A negative weight can dent it, so it is made to fall."""
    return np.minimum.accumulate(np.clip(shares[:0:-1].cumsum()[::-1], 0, 1))


def _control_weights(controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights for the batches that take out what the controls explain, and the regression's hat matrix.

    Each batch is corrected with slopes fitted to the other batches. Slopes fitted to all of them would
    discount the rare busy batches, and so thin the tail of a short run by up to a half. A control that only
    a few batches feel is left out.
    """
    felt = np.count_nonzero(np.abs(controls) > 1e-6, axis=0) >= BATCHES // 2
    usable = controls[:, felt & (controls.std(axis=0) > 1e-6)]
    design = np.c_[np.ones(BATCHES), usable / usable.std(axis=0)]
    inverse = np.linalg.pinv(design, rcond=1e-6)
    hat = design @ inverse
    own_share = (hat.diagonal() - inverse[0]) / np.maximum(1 - hat.diagonal(), 0.02)
    return inverse[0] + (own_share - hat @ own_share) / BATCHES, hat
