"""Rows for training and testing: a case's features, its start, and simulated counts after every step."""

from collections.abc import Sequence

import numpy as np

from queuecast.files import Arrays
from queuecast.simulation.transient import count_states
from queuecast.study.transient.sampler import TICKS, Case


def label_cases(cases: Sequence[Case], states: int, replications: int, rng: np.random.Generator) -> Arrays:
    """The last of the `states` counts takes all higher numbers too. The cases have equally many steps."""
    counts = np.zeros((len(cases), len(cases[0].ticks), states), np.min_scalar_type(replications))
    initial = np.zeros((len(cases), states), np.float32)
    for row, case in enumerate(cases):
        counts[row] = lumped(count_states(case.schedule, 1 / TICKS, case.ticks, replications, rng), states)
        initial[row] = lumped(case.schedule.initial, states)
    return {
        "features": np.array([case.steps.features for case in cases]),
        "initial": initial,
        "counts": counts,
    }


def lumped(values: np.ndarray, states: int) -> np.ndarray:
    """`values` on exactly so many states, along the last axis; the last takes the tail."""
    result = np.zeros((*values.shape[:-1], states), values.dtype)
    result[..., : values.shape[-1]] = values[..., :states]
    result[..., -1] += values[..., states:].sum(axis=-1)
    return result
