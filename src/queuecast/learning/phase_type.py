"""A phase-type law fitted to a sample by the EM algorithm of Asmussen, Nerman and Olsson (1996).

The E-step needs the expected starts, time in each phase, jumps and exits, given the sample. These are the
parameters times the derivatives of the log-likelihood Σ log(α exp(Sx) s). With the sample on a grid of whole
multiples of one tick, exp(Sx) is a product of repeated squares of exp(S · tick), and one pass back through
those products gives every derivative. So an iteration costs the same for any sample size and any spread of
rates.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from queuecast.distributions.empirical import Empirical
from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import whole

MAX_FITTED_PHASES = 100
_TICK = 2.0**-18  # in sample means; shorter times count as one tick
_DIGITS = 6  # binary digits kept of each time: neighbours on the grid differ by at most 1/32
_TRIAL_ITERATIONS = 15  # for each start, of which the best goes on
_TOLERANCE = 1e-6  # gain in mean log-likelihood at which iteration stops
_NEGLIGIBLE = 1e-140  # products of smaller numbers are denormal, and slow


@dataclass(frozen=True)
class _Grid:
    """Times in ticks: the share of the sample at each, and for each binary digit those that have it."""

    shares: np.ndarray
    with_digit: list[np.ndarray]


@dataclass(frozen=True)
class _Chain:
    alpha: np.ndarray
    generator: np.ndarray
    exits: np.ndarray


def fit_phase_type(samples: ArrayLike, phases: int = 10, *, iterations: int = 500) -> PhaseType:
    """The acyclic phase-type law of `phases` phases that EM finds most likely for `samples`.

    It has the sample's mean, and an SCV of at least 1 / phases. EM reaches a local maximum, so a few fixed
    starting points are tried and the best is continued, for at most `iterations` iterations.
    """
    phases = whole(phases, "phases", 1, MAX_FITTED_PHASES)
    iterations = whole(iterations, "iterations", 1, 1_000_000)
    sample = Empirical(samples)
    times = np.maximum(sample.values / sample.mean, _TICK)
    grid = _on_grid(times, sample.probabilities)
    trials = [
        _iterate(start, grid, _TRIAL_ITERATIONS) for start in _starts(times, sample.probabilities, phases)
    ]
    chain, _ = _iterate(max(trials, key=lambda trial: trial[1])[0], grid, iterations)
    law = PhaseType(chain.alpha, chain.generator)
    return PhaseType(law.alpha, law.S * (law.mean / sample.mean))


def _on_grid(times: np.ndarray, shares: np.ndarray) -> _Grid:
    """Split each time between its two neighbours on the grid, so that the mean stays."""
    ticks = times / _TICK
    spacing = 2.0 ** np.maximum(np.frexp(ticks)[1] - _DIGITS, 0)
    upper_share, below = np.modf(ticks / spacing)
    points, position = np.unique(np.r_[below * spacing, (below + 1) * spacing], return_inverse=True)
    totals = np.bincount(position, np.r_[shares * (1 - upper_share), shares * upper_share])
    used = points[totals > 0].astype(np.int64)
    digits = range(int(used[-1]).bit_length())
    return _Grid(totals[totals > 0], [np.flatnonzero(used >> digit & 1) for digit in digits])


def _starts(times: np.ndarray, shares: np.ndarray, phases: int) -> list[_Chain]:
    """Chains of phases in series, slowest first, that may be entered anywhere (Cumani's canonical form).

    Every acyclic law has this form, and EM keeps it. The first start is nearly Erlang; the others spread
    their rates over more and more of the sample's range. Each is slow enough to reach the longest time.
    """
    low, middle = times[np.searchsorted(shares.cumsum(), [0.01, 0.4])]
    ranges = [
        (phases, phases),
        (1, phases / middle),
        (2 / times[-1], phases / middle),
        (2 / times[-1], 4 / low),
    ]
    chains = []
    for slowest, fastest in ranges:
        rates = np.geomspace(min(slowest, 100 / times[-1]), fastest, phases)
        generator = np.diag(rates[:-1], 1) - np.diag(rates)
        chains.append(_Chain(np.full(phases, 1 / phases), generator, -generator.sum(axis=1)))
    return chains


def _iterate(chain: _Chain, grid: _Grid, iterations: int) -> tuple[_Chain, float]:
    best = -np.inf
    for _ in range(iterations):
        chain, height = _em_step(chain, grid)
        gain, best = height - best, height
        if gain < _TOLERANCE:
            break
    return chain, best


def _em_step(chain: _Chain, grid: _Grid) -> tuple[_Chain, float]:
    """The next chain, and the mean log-likelihood of this one."""
    power, tape = np.maximum(linalg.expm(chain.generator * _TICK), 0), []
    rows = np.tile(chain.alpha, (len(grid.shares), 1))
    for chosen in grid.with_digit:
        power[power < _NEGLIGIBLE] = 0
        before = rows[chosen]
        rows[chosen] = before @ power
        tape.append((chosen, before, power))
        power = power @ power
    densities = np.maximum(rows @ chain.exits, _NEGLIGIBLE)
    pulls = grid.shares / densities

    by_rows, by_power = np.outer(pulls, chain.exits), np.zeros_like(power)
    for chosen, before, power in reversed(tape):
        after = by_rows[chosen]
        by_power = by_power @ power.T + power.T @ by_power + before.T @ after
        by_rows[chosen] = after @ power.T
    by_generator = _TICK * linalg.expm_frechet(chain.generator.T * _TICK, by_power, compute_expm=False)

    starts = chain.alpha * by_rows.sum(axis=0)
    stays = by_generator.diagonal()
    visited = stays > 1e-30  # a phase that nobody enters keeps its rates
    jumps = np.maximum(chain.generator * by_generator, 0)
    np.fill_diagonal(jumps, 0)
    counts = np.c_[jumps, chain.exits * (pulls @ rows)]
    rates = np.c_[np.maximum(chain.generator, 0), chain.exits]
    rates[visited] = counts[visited] / stays[visited, None]
    alpha = np.where(starts > _NEGLIGIBLE, starts, 0) / starts.sum()
    following = _Chain(alpha, rates[:, :-1] - np.diag(rates.sum(axis=1)), rates[:, -1])
    return following, float(grid.shares @ np.log(densities))
