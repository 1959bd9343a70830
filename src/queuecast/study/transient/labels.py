"""Labels: how many replications of a schedule had n customers at each of its ticks."""

import numpy as np

from queuecast.engines.simulation.transient.forecast import count_states
from queuecast.files import Arrays
from queuecast.model.schedule import Schedule
from queuecast.study.samplers.storage import pack, unpack
from queuecast.study.transient.sampler import TICKS
from queuecast.study.transient.splits import stored_schedules


def label_schedules(sample: Arrays, rng: np.random.Generator, replications: int, labeller: str) -> Arrays:
    """The last state takes all higher numbers too."""
    count, kind = _simpy_counts if labeller == "simpy" else count_states, np.min_scalar_type(replications)
    rows = [
        lumped(count(schedule, 1 / TICKS, ticks, replications, rng), int(sample["states"])).astype(kind)
        for schedule, ticks in zip(stored_schedules(sample), unpack(sample, "ticks"), strict=True)
    ]
    return pack("counts", rows, kind.type)


def _simpy_counts(
    schedule: Schedule, tick: float, ticks: np.ndarray, replications: int, seed: np.random.Generator
) -> np.ndarray:
    from queuecast.study.transient.simpy_model import simpy_numbers

    numbers = simpy_numbers(schedule, tick * ticks, replications, seed)
    return np.array([np.bincount(column, minlength=numbers.max() + 1) for column in numbers.T])


def lumped(values: np.ndarray, states: int) -> np.ndarray:
    """`values` on exactly so many states, along the last axis; the last takes the tail."""
    result = np.zeros((*values.shape[:-1], states), values.dtype)
    result[..., : values.shape[-1]] = values[..., :states]
    result[..., -1] += values[..., states:].sum(axis=-1)
    return result
