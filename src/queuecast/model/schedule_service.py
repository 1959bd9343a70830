"""Service times that differ from period to period."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical

_MOST_POOLED = 64  # laws of one shape are pooled in so many groups of like means


@dataclass(frozen=True, eq=False)
class ScaledService:
    """One `shape` of service law, scaled to each period's mean: a report's handling times."""

    shape: object
    means: np.ndarray


def pooled_service(shapes: Sequence[Distribution], means: np.ndarray, arrivals: np.ndarray) -> Distribution:
    """The service law of a customer picked from all periods. Its mean is exact, and its shape close."""
    if len(set(shapes)) == 1 and np.ptp(means) == 0:
        return shapes[0] if shapes[0].mean == means[0] else shapes[0].with_mean(float(means[0]))
    weights = arrivals if arrivals.any() else np.ones(len(means))
    groups = np.rint(_MOST_POOLED * np.log(means / means.min()) / max(np.ptp(np.log(means)), 1))
    customers: dict[tuple[Distribution, float], float] = defaultdict(float)
    work = customers.copy()
    for shape, group, mean, weight in zip(shapes, groups, means, weights, strict=True):
        if weight > 0:
            customers[shape, group] += weight
            work[shape, group] += weight * mean
    cells = {shape: shape.cells() for shape in set(shapes)}
    values = [cells[key[0]][0] * work[key] / customers[key] / key[0].mean for key in customers]
    shares = [cells[key[0]][1] * customers[key] for key in customers]
    return Empirical(np.concatenate(values), np.concatenate(shares))
