"""Whether a candidate meets a target. A candidate is an array of servers, by pool and period.

Every search asks an `Evaluator`, which is given the fastest engine that can solve its kind of model.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queuecast.staffing.targets import Target

_LEAST_ERROR = 0.02  # of an estimated figure, since shares are known somewhat less well than the mean wait
NOTABLE_LOSS = 0.05


class Evaluator:
    """`solve` answers for a candidate, and the latest `kept` answers are remembered.

    A simulation must use the same customers for every candidate, so that small differences show.
    """

    def __init__(self, target: Any, solve: Callable[[np.ndarray], Any], kept: int | None = None) -> None:
        self.target = target
        self._solve = lru_cache(kept)(lambda shape, counts: solve(np.reshape(counts, shape)))

    def answer(self, servers: ArrayLike) -> Any:
        return self._solve(np.shape(servers), tuple(np.ravel(servers).tolist()))

    def ratios(self, servers: ArrayLike) -> np.ndarray:
        """By limit and then by period, each figure over its limit: at most 1 where the limit holds."""
        return np.asarray(self.target.ratios(self.answer(servers)))

    def misses(self, servers: ArrayLike) -> np.ndarray:
        """By period, whether more servers are needed."""
        return missed(self.ratios(servers))

    def meets(self, servers: ArrayLike) -> bool:
        return not self.misses(servers).any()


def missed(ratios: np.ndarray) -> np.ndarray:
    """Where any limit's ratio is over 1 by more than rounding: four in five do meet a target of 80%."""
    return np.asarray(ratios.max(axis=0) > 1 + 1e-9)


def is_close(target: Target, estimate: Any, widths: float = 1.0) -> bool:
    """Whether the verdict would turn with figures off by so many `widths` of the mean wait's interval."""
    (low, high), mean = estimate.mean_wait_interval, estimate.mean_wait
    lower, higher = (low / mean, high / mean) if mean else (1.0, 1.0)
    lower, higher = min(lower, 1 - _LEAST_ERROR) ** widths, max(higher, 1 + _LEAST_ERROR) ** widths
    too_busy = target.utilisation is not None and estimate.utilisation > target.utilisation
    worst = target.ratios(estimate, with_utilisation=False).max()
    return bool(not too_busy and worst * lower <= 1 < worst * higher)


def loss_warnings(target: Target, p_abandon: float, p_block: float = 0.0) -> list[str]:
    """Tell of customers who are lost without the target's noticing."""
    warnings = []
    counted = target.abandon is not None or target.answered or target.time_share is not None
    if not counted and p_abandon > NOTABLE_LOSS:
        warnings.append(
            f"{p_abandon:.0%} of customers abandon, and their short waits count towards the target. "
            "To limit that, add a target such as 'abandonment under 5%'."
        )
    if target.block is None and p_block > NOTABLE_LOSS:
        warnings.append(
            f"{p_block:.0%} of arrivals are turned away, and the target counts only the others. "
            "To limit that, add a target such as 'blocking under 1%'."
        )
    return warnings
