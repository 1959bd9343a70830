"""From laws and labels to the arrays that the steady-state networks train on."""

from collections.abc import Sequence

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.engines.neural.features import moment_features, shape_features
from queuecast.engines.neural.hazards import count_edges
from queuecast.files import Arrays
from queuecast.study.samplers.storage import unpack, unpack_laws
from queuecast.study.stationary.sampling import service_means

MOMENTS = 10
_KNOWN = ("log_moments", "moment_features", "shape_features")


def law_descriptions(laws: Sequence[Distribution]) -> Arrays:
    """All that a model may know of each law."""
    log_moments = np.array([law.log_moments(MOMENTS) for law in laws])
    known = (log_moments, moment_features(log_moments), np.array([shape_features(law) for law in laws]))
    return {name: values.astype(np.float32) for name, values in zip(_KNOWN, known, strict=True)}


def law_arrays(sample: Arrays, labels: Arrays) -> Arrays:
    """For each queue, its setting and what is known of each of its laws. Older labels lack the features."""
    known = labels if _KNOWN[0] in labels else law_descriptions(unpack_laws(sample))
    return {"setting": sample["setting"]} | {name: known[name][sample["uses"]] for name in _KNOWN}


def law_features(data: Arrays, moments: int | None) -> np.ndarray:
    """The features that a model of so many moments, or of shapes, reads."""
    return data["shape_features"] if moments is None else data["moment_features"][..., : moments - 1]


def paper_inputs(setting: np.ndarray, log_moments: np.ndarray) -> np.ndarray:
    """M/G/1: the load and the log moments at mean 1. Otherwise all log moments, and c for GI/GI/c."""
    roles, count = log_moments.shape[1:]
    load, servers, share = setting.T
    if roles == 1:
        return np.c_[load, log_moments[:, 0, 1:]].astype(np.float32)
    means = np.c_[np.ones(len(load)), service_means(load, servers, share).T]
    raw = (log_moments + np.log(means)[..., None] * np.arange(1, count + 1)).reshape(len(load), -1)
    return (np.c_[raw, servers] if roles == 2 else raw).astype(np.float32)


def training_arrays(sample: Arrays, labels: Arrays, max_servers: int) -> Arrays:
    """`count_shares` and `wait_shares` are the labels' mass in each bin, the last being all beyond."""
    edges = count_edges(max_servers)
    counts = np.zeros((len(sample["setting"]), len(edges)), np.float32)
    for row, pmf in zip(counts, unpack(labels, "pmf"), strict=True):
        reached = edges[edges < len(pmf)]
        row[: len(reached)] = np.add.reduceat(pmf, reached, dtype=float)
    waits = np.abs(np.diff(labels["wait_survival"], prepend=1.0, append=0.0)).astype(np.float32)
    return law_arrays(sample, labels) | {
        "count_shares": counts,
        "wait_shares": waits,
        "noise": labels["noise"],
    }
