"""The papers' measures of error, for distributions of a count along the last axis."""

import numpy as np

PERCENTILES = (25, 50, 75, 90, 99, 99.9)


def sae(answer: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The sum of absolute errors. Whatever one has beyond the other's last state counts in full."""
    shared = min(answer.shape[-1], truth.shape[-1])
    beyond = answer[..., shared:].sum(axis=-1) + truth[..., shared:].sum(axis=-1)
    return np.abs(answer[..., :shared] - truth[..., :shared]).sum(axis=-1) + beyond


def mean_count(pmf: np.ndarray) -> np.ndarray:
    return pmf @ np.arange(pmf.shape[-1], dtype=float)


def percentiles(pmf: np.ndarray) -> np.ndarray:
    """The least n with P(N ≤ n) ≥ q for each of `PERCENTILES`, along a new last axis."""
    below = pmf.cumsum(axis=-1, dtype=float)[..., None, :-1] < np.array(PERCENTILES)[:, None] / 100
    return below.sum(axis=-1)


def pare(answer: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each percentile's absolute relative error in per cent. A true percentile of 0 divides as 1."""
    true = percentiles(truth)
    return 100 * np.abs(percentiles(answer) - true) / np.maximum(true, 1)


def relative_error(answer: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """In per cent of the truth, and NaN where that is 0. For means this is REM."""
    return 100 * np.abs(answer - truth) / np.where(truth > 0, truth, np.nan)
