"""Phase-type laws: the time until a finite Markov chain is absorbed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import Distribution, checked_mean
from queuecast.errors import QueuecastError, finite_array
from queuecast.limits import MAX_PHASES

_TAYLOR_TERMS = 14  # exact to rounding while the fastest rate times the step is at most 1/4


class PhaseType(Distribution):
    """The chain starts in phase i with probability `alpha[i]` and moves at the rates of the matrix `S`.

    P(X > x) = α exp(Sx) 1 and E[X^k] = k! α (−S)^−k 1 (Neuts, 1981).
    """

    def __init__(self, alpha: ArrayLike, S: ArrayLike) -> None:
        self.alpha = finite_array(alpha, "alpha", 1)
        self.S = finite_array(S, "the generator S", 2)
        _check(self.alpha, self.S)
        self.alpha /= self.alpha.sum()
        self.exit_rates = np.maximum(-self.S.sum(axis=1), 0)
        _check_absorption(self.S, self.exit_rates)
        self._occupancy = np.linalg.inv(-self.S)
        self.mean = checked_mean(float(self.alpha @ self._occupancy.sum(axis=1)))

    @staticmethod
    def from_blocks(weights: ArrayLike, blocks: Sequence[tuple[np.ndarray, np.ndarray]]) -> PhaseType:
        """The mixture of the laws (α, S) in `blocks`."""
        shares = np.asarray(weights, float)
        alpha = np.concatenate([share * start for share, (start, _) in zip(shares, blocks, strict=True)])
        generator, at = np.zeros((len(alpha), len(alpha))), 0
        for _, rates in blocks:
            generator[at : at + len(rates), at : at + len(rates)] = rates
            at += len(rates)
        return PhaseType(alpha, generator)

    @property
    def is_exponential(self) -> bool:
        return len(self.alpha) == 1

    def log_moments(self, count: int) -> np.ndarray:
        row, moments = self.alpha, np.empty(count)
        for order in range(1, count + 1):
            row = row @ self._occupancy * (order / self.mean)
            moments[order - 1] = row.sum()
        return np.log(moments)

    def _phases_at(self, x: ArrayLike) -> np.ndarray:
        """α exp(Sx) for every x: a Taylor series within one step, then whole steps by binary powers."""
        times = np.maximum(np.asarray(x, float), 0)
        step = 0.25 / -self.S.diagonal().min()
        steps, rest = np.divmod(np.minimum(times.ravel() / step, 2.0**62), 1.0)
        term, power, series = np.eye(len(self.S)), np.zeros_like(self.S), []
        for order in range(1, _TAYLOR_TERMS + 1):
            series.append(self.alpha @ term)
            power += term
            term = term @ self.S * (step / order)
        rows = np.vander(rest, _TAYLOR_TERMS, increasing=True) @ np.array(series)
        remaining = steps.astype(np.int64)
        while remaining.any():
            if power.max() < 1e-100:
                rows[remaining > 0] = 0
                break
            odd = np.flatnonzero(remaining & 1)
            rows[odd] = rows[odd] @ power
            remaining >>= 1
            power = power @ power
            power[power < 1e-150] = 0  # denormal numbers are slow
        return np.maximum(rows, 0).reshape(*times.shape, len(self.S))

    def sf(self, x: ArrayLike) -> np.ndarray:
        return np.minimum(self._phases_at(x).sum(axis=-1), 1)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        phases = self._phases_at(x)
        return np.maximum(x, 0) * phases.sum(axis=-1) + phases @ self._occupancy.sum(axis=1)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return np.where(np.less(x, 0), 0.0, self._phases_at(x) @ self.exit_rates)

    def laplace(self, s: ArrayLike) -> np.ndarray:
        rates, identity = np.asarray(s, float), np.eye(len(self.S))
        values = [self.alpha @ np.linalg.solve(r * identity - self.S, self.exit_rates) for r in rates.flat]
        return np.reshape(values, rates.shape)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        phases, rates = len(self.S), -self.S.diagonal()
        jumps = np.c_[self.S + np.diag(rates), self.exit_rates].cumsum(axis=1)
        # Row i of the cumulative jump probabilities is shifted by i, so one search serves every phase.
        ladder = (jumps / jumps[:, -1:] + np.arange(phases)[:, None]).ravel()
        times = np.zeros(math.prod(np.atleast_1d(size)))
        active, phase = np.arange(len(times)), rng.choice(phases, len(times), p=self.alpha)
        while len(active):
            times[active] += rng.exponential(1 / rates[phase])
            phase = np.searchsorted(ladder, phase + rng.random(len(phase)), "right") - phase * (phases + 1)
            active, phase = active[phase < phases], phase[phase < phases]
        return times.reshape(size)

    def scaled(self, factor: float) -> Distribution:
        return PhaseType(self.alpha, self.S / factor)

    def phase_type(self, max_phases: int = MAX_PHASES) -> PhaseType | None:
        return self if len(self.alpha) <= max_phases else None


def _check(alpha: np.ndarray, generator: np.ndarray) -> None:
    phases = len(alpha)
    if not 1 <= phases <= MAX_PHASES:
        raise QueuecastError(f"a phase-type law may have 1 to {MAX_PHASES:,} phases, not {phases:,}")
    if generator.shape != (phases, phases):
        raise QueuecastError(
            f"the generator S must be {phases} by {phases} to match alpha, not of shape {generator.shape}"
        )
    if alpha.min() < 0 or abs(alpha.sum() - 1) > 1e-6:
        raise QueuecastError(f"alpha must hold probabilities that sum to 1; its sum is {alpha.sum():.7g}")
    diagonal = generator.diagonal()
    faults = {
        "has a diagonal entry that is not negative": diagonal >= 0,
        "has a negative rate off the diagonal": (generator - np.diag(diagonal) < 0).any(axis=1),
        "sums to more than 0": generator.sum(axis=1) > -1e-9 * diagonal,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise QueuecastError(f"invalid generator: row {rows.argmax()} of S {fault}")


def _check_absorption(generator: np.ndarray, exit_rates: np.ndarray) -> None:
    ends = frontier = exit_rates > -1e-12 * generator.diagonal()
    while frontier.any():
        frontier = (generator[:, frontier] > 0).any(axis=1) & ~ends
        ends = ends | frontier
    if not ends.all():
        raise QueuecastError(
            f"invalid generator: from phase {ends.argmin()} of S the chain is never absorbed"
        )
