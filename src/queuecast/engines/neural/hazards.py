"""Distributions as piecewise-constant hazards, which is how the steady-state networks answer.

A count has one hazard for each small state and one for each of the widening bins after them. The last hazard
holds for ever, so the tail is geometric and nothing is cut off.
"""

from functools import lru_cache

import numpy as np

from queuecast.limits import MAX_STATES

WAIT_OCTAVES, WAIT_FINENESS = 10, 1
# Waits are in units of 1/(cμ − λ), the mean wait in M/M/c of those who wait.
WAIT_EDGES = np.r_[
    0.0, np.outer(2.0 ** np.arange(-WAIT_OCTAVES, WAIT_OCTAVES), [1, 1.5]).ravel(), 2**WAIT_OCTAVES
]
_LOG_TAIL = 16.2  # a distribution ends where less than 1e-7 is left


def count_edges(max_servers: int) -> np.ndarray:
    """Where the bins start: every state up to well past the servers, then in steps of a quarter."""
    single = max(24, max_servers + 14)
    return np.r_[np.arange(single), np.round(single * 1.25 ** np.arange(29))].astype(int)


def wait_unit(load: np.ndarray | float) -> np.ndarray:
    """The unit of `WAIT_EDGES`, in mean inter-arrival times."""
    return np.asarray(load / (1 - load))


def match_utilisation(hazards: np.ndarray, load: np.ndarray, servers: np.ndarray) -> np.ndarray:
    """Shift the odds of P(N ≥ k), k ≤ c, alike so that cρ servers are busy on average, as they must be."""
    top = min(int(servers.max()), hazards.shape[1])
    serving = np.arange(top)[:, None] < servers
    total = hazards[:, :top].T.cumsum(axis=0, dtype=float)
    below = -np.expm1(-total)
    busy = (1 - below) * serving
    shift = np.clip((servers * load - busy.sum(axis=0)) / ((busy * below).sum(axis=0) + 1e-30), -0.3, 0.3)
    matched = hazards.copy()
    matched[:, :top] -= (np.diff(np.log1p(shift * below), axis=0, prepend=0.0) * serving).T
    return np.maximum(matched, 1e-30)


def full_pmf(hazards: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """P(N = n) for one row of hazards, as far as it takes to hold all but 1e-7."""
    totals = np.r_[0.0, (hazards * np.diff(edges)).cumsum()]
    last = min(int(np.searchsorted(totals, _LOG_TAIL)), len(hazards)) - 1
    end = int(min(edges[last] + (_LOG_TAIL - totals[last]) / hazards[last] + 1, MAX_STATES))
    steps = np.repeat(hazards[: last + 1].astype(float), np.diff(np.r_[edges[: last + 1], end]))
    return np.exp(-steps.cumsum()) * np.expm1(steps)


def first_states(hazards: np.ndarray, edges: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Fill `out` with P(N = n) for each row; its last column holds that state and all beyond it."""
    design = _log_pmf_design(tuple(edges), out.shape[1])
    used = hazards[:, : len(design) // 2]
    np.matmul(np.hstack([used, np.log(-np.expm1(-used))]), design, out=out)
    return np.exp(np.maximum(out, -80, out=out), out=out)


@lru_cache(maxsize=8)
def _log_pmf_design(edges: tuple[int, ...], states: int) -> np.ndarray:
    """log P(N = n) is linear in the hazards h and in log(1 − exp(−h)); these are the coefficients."""
    starts = np.array([edge for edge in edges[:-1] if edge < states])[:, None]
    ends = np.r_[starts[1:, 0], states][:, None]
    n = np.arange(states)
    inside = (starts <= n) & (n < ends) & (n < states - 1)
    return np.vstack([-np.clip(n - starts, 0, ends - starts), inside]).astype(np.float32)
