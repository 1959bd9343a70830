"""How well draws (jobs, draws) match the durations that were observed."""

import numpy as np

from queuecast.service_times.jobs import Jobs


def crps(draws: np.ndarray, observed: np.ndarray) -> float:
    """The mean continuous ranked probability score, E|X − s| − E|X − X′|/2, without bias in the draws."""
    count = draws.shape[1]
    half_spread = np.sort(draws, axis=1) @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.mean(np.abs(draws - observed[:, None]).mean(axis=1) - half_spread))


def ks_distance(draws: np.ndarray, observed: np.ndarray) -> float:
    """The Kolmogorov-Smirnov distance between all draws, pooled, and the observations."""
    pooled, seen = np.sort(draws, axis=None), np.sort(observed)
    # Rounding in logarithms must not split a tie. The largest gap is at, or just below, an observation.
    points = np.concatenate([seen * (1 - 1e-9), seen * (1 + 1e-9)])
    gaps = np.searchsorted(pooled, points) / len(pooled) - np.searchsorted(seen, points) / len(seen)
    return float(np.abs(gaps).max())


def as_watched(draws: np.ndarray, jobs: Jobs) -> np.ndarray:
    """Draws cut at the horizon, as the log cut the real durations. This keeps scores fair to open jobs."""
    return np.minimum(draws, jobs.watched[:, None])


def finished_ks(draws: np.ndarray, jobs: Jobs) -> float:
    """KS without censoring, as in the paper: the finished jobs against the draws that would have finished."""
    finishing = draws[draws <= jobs.watched[:, None]]
    return ks_distance(finishing, jobs.finished) if len(finishing) and len(jobs.finished) else 1.0


def score(draws: np.ndarray, jobs: Jobs) -> dict[str, float]:
    """The paper's prediction error, mean |s − E X|, with KS and CRPS."""
    draws, observed = as_watched(draws, jobs), jobs.observed
    error = float(np.abs(draws.mean(axis=1) - observed).mean())
    return {"error": error, "ks": ks_distance(draws, observed), "crps": crps(draws, observed)}
