"""From schedules and their labels to the arrays that networks train on."""

import numpy as np

from queuecast.distributions.moments import Moments
from queuecast.engines.neural.transient.features import (
    FEATURES,
    LAW,
    LAWS,
    LENGTH,
    MOMENTS,
    OFFERED,
    describe_law,
    schedule_steps,
)
from queuecast.files import Arrays
from queuecast.model.schedule import Schedule
from queuecast.study.samplers.storage import unpack, unpack_laws
from queuecast.study.transient.labels import lumped
from queuecast.study.transient.sampler import PAPER_STATES
from queuecast.study.transient.splits import LONG_STEPS, STEPS, stored_schedules


def training_arrays(sample: Arrays, labels: Arrays) -> Arrays:
    """`features`, `initial` and `counts` of the short rows, and the same of the long ones under `long_`.

    `plain` marks the short rows that the paper's network can read, and `descriptions` has a row for each law.
    Validation data also get `fitted`: the features of laws fitted to only 1, 2, … moments.
    """
    laws = unpack_laws(sample)
    schedules, steps, counts = (
        stored_schedules(sample, laws),
        unpack(sample, "steps"),
        unpack(labels, "counts"),
    )
    states = int(sample["states"])
    arrays: Arrays = {"descriptions": np.array([describe_law(law) for law in laws], np.float32)}
    for prefix, length in (("long_", LONG_STEPS), ("", STEPS)):
        rows = [row for row in range(len(schedules)) if len(counts[row]) == length]
        features = [schedule_steps(schedules[row], steps[row]).features for row in rows]
        initial = [lumped(schedules[row].initial, states) for row in rows]
        arrays |= {
            f"{prefix}features": np.array(features, np.float16).reshape(-1, length, FEATURES),
            f"{prefix}initial": np.array(initial, np.float32).reshape(-1, states),
            f"{prefix}counts": np.array([counts[row] for row in rows], counts[0].dtype).reshape(
                -1, length, states
            ),
        }
    arrays["plain"] = np.array([_plain(schedules[row], steps[row]) for row in rows], bool)
    if sample["split"] == "validation":
        fitted = []
        for count in range(1, MOMENTS + 1):
            vague = stored_schedules(sample, [Moments(law.moments(count)) for law in laws])
            fitted.append([schedule_steps(vague[row], steps[row]).features for row in rows])
        arrays["fitted"] = np.stack(fitted, axis=1).astype(np.float16)
    return arrays


def _plain(schedule: Schedule, steps: np.ndarray) -> bool:
    return bool(
        schedule.restarts
        and schedule.servers[0] == 1
        and schedule.rates.all()
        and len(schedule.initial) <= PAPER_STATES
        and (schedule.durations == steps).all()
    )


def paper_inputs(features: np.ndarray, initial: np.ndarray, moments: int) -> np.ndarray:
    """The paper's input to each period (§5.1): both laws' log moments, then the initial probabilities.

    The log moments come from summing twice the second differences whose logs are in `features`.
    """
    features = features.astype(np.float32)
    arrival, service = (np.exp(features[..., at : at + moments]) for at in (LAWS, LAWS + LAW))
    arrival[..., 0], service[..., 0] = np.log(features[..., LENGTH] / features[..., OFFERED]), 0
    start = np.repeat(initial[:, None, :PAPER_STATES], features.shape[1], axis=1)
    logs = [law.cumsum(axis=-1).cumsum(axis=-1) for law in (arrival, service)]
    return np.concatenate([*logs, start], axis=-1, dtype=np.float32)
