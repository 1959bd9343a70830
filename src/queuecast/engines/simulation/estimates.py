"""Steady-state estimates from one long run: batch means, corrected by control variates."""

import math
from dataclasses import dataclass

import numpy as np

from queuecast.engines.simulation.kernel import BLOCKED, GAP_CONTROL, WAITED
from queuecast.engines.simulation.runs import BATCHES, NO_TABLES, LongRun, QueueSetup, Tallies
from queuecast.errors import QueuecastError

_SHORT_RUN = 10_000  # below this many customers, batches are too small to regress on
STANDARD_ERRORS = 2.0  # for 95%, with 60 degrees of freedom
NO_PATIENCE = NO_TABLES


@dataclass(frozen=True)
class Estimates:
    """`wait_survival` is P(W > t) at the times of `kernel.wait_edges`, over the customers who are admitted.

    `gone_survival` is the part of it that ends in giving up. `rate` is the arrivals in a unit of time.
    """

    pmf: np.ndarray
    wait_survival: np.ndarray
    mean_wait: float
    p_abandon: float
    deviations: np.ndarray  # one row a batch; DᵀD estimates the covariance matrix of `pmf`
    gone_survival: np.ndarray | None = None
    p_block: float = 0.0
    rate: float = 1.0
    wait_error: float = 0.0  # the standard errors of `mean_wait` and `p_block`
    block_error: float = 0.0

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
    """Simulate `customers` after `warm_up` more, on one core.

    `laws` are the arrival, service and patience tables, and `wait_grid` the scale, octaves and fineness.
    """
    setup = QueueSetup(laws[0], laws[1], servers, wait_grid, laws[2], NO_TABLES)
    return summarise(LongRun(setup, 1, warm_up, rng).extend(customers))


class Batches:
    """Estimates from the `BATCHES` of a run of `customers`. `controls` has sums of mean 0 for each."""

    def __init__(self, controls: np.ndarray, customers: float) -> None:
        self.weights, self._hat = _control_weights(controls * (customers >= _SHORT_RUN))
        self._spread = np.sqrt(self.weights @ self.weights / (BATCHES - self._hat.trace()))

    def ratio(self, amounts: np.ndarray, bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ratio of the sums, and each batch's deviation from it."""
        base = self.weights @ bases
        if base <= 0:
            raise QueuecastError(
                "no time passed, or nobody was admitted, in this run: simulate more customers"
            )
        value = self.weights @ amounts / base
        residuals = (amounts - np.multiply.outer(bases, value)) / base
        return value, (residuals - self._hat @ residuals) * self._spread


def log_interval(mean: float, error: float, unseen: float) -> tuple[float, float]:
    """The 95% interval of a mean wait with this standard error, of which the share `unseen` may be missing.

    It is even on a log scale, since the rare long waits that a run may miss all lie on one side.
    """
    factor = math.exp(min(STANDARD_ERRORS * error / mean, 5.0)) if mean else 1.0
    return mean / factor, mean * factor / max(1 - float(unseen), 0.01)


def summarise(tallies: Tallies) -> Estimates:
    batches = Batches(tallies.sums[:, GAP_CONTROL:], tallies.customers.sum())
    weights, ratio = batches.weights, batches.ratio
    durations, admitted = tallies.occupancy.sum(axis=1), tallies.customers - tallies.sums[:, BLOCKED]
    pmf, deviations = ratio(tallies.occupancy, durations)
    mean_wait, wait_deviations = ratio(tallies.sums[:, WAITED], admitted)
    p_block, block_deviations = ratio(tallies.sums[:, BLOCKED], tallies.customers)
    shares = np.tensordot(weights, tallies.waits, 1) / (weights @ admitted)
    impatient = len(shares) > 1
    pmf = np.abs(np.diff(np.r_[1.0, _survival(pmf), 0.0]))
    return Estimates(
        pmf=pmf[: np.flatnonzero(pmf)[-1] + 1],
        wait_survival=_survival(shares.sum(axis=0)),
        mean_wait=max(float(mean_wait), 0.0),
        p_abandon=float(np.clip(shares[1].sum(), 0, 1)) if impatient else 0.0,
        deviations=deviations,
        gone_survival=_survival(shares[1]) if impatient else None,
        p_block=float(np.clip(p_block, 0, 1)),
        rate=float(weights @ tallies.customers / (weights @ durations)),
        wait_error=float(np.linalg.norm(wait_deviations)),
        block_error=float(np.linalg.norm(block_deviations)),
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
