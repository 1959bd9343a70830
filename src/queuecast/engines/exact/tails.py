"""The tails of exact solutions: matrix-geometric or Poisson counts, and matrix-exponential waits."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_STATES

Array = np.ndarray

TAIL_MASS = 1e-12
"""Probability left beyond the end of an exact pmf."""
LARGEST_TAIL_MASS = 1e-6
"""What may be left instead when the pmf would otherwise pass `MAX_STATES`."""

_BLOCK = 256
_STEP_NORM = 1 / 16
_TAYLOR_TERMS = 9  # exact to rounding at that norm
_INVERSE_FACTORIALS = 1 / np.arange(1.0, _TAYLOR_TERMS + 1).cumprod()


def too_long() -> QueuecastError:
    """The error for a distribution that does not fit in `MAX_STATES` entries."""
    return QueuecastError(
        f"the number in the system spreads over more than {MAX_STATES:,} values, too many to list: "
        "the load is too close to the servers' capacity, or the times vary too much"
    )


def without_tail(pmf: Array) -> Array:
    """`pmf` up to where `TAIL_MASS` is left."""
    return pmf[: len(pmf) - int(np.searchsorted(np.cumsum(pmf[::-1]), TAIL_MASS))]


def poisson_reach(mean: float) -> float:
    """How far from its mean a Poisson count strays, but for a chance of 1e-15."""
    return 8.2 * math.sqrt(mean) + 16


def poisson_window(mean: float, end: int) -> tuple[Array, Array]:
    """The counts below `end` that a Poisson law may take, and their probabilities."""
    mean = min(mean, 4.0 * end + 400)
    counts = np.arange(max(int(mean - poisson_reach(mean)), 0), min(int(mean + poisson_reach(mean)), end))
    return counts, np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))


def geometric_terms(start: Array, ratio: Array, end: Array) -> Array:
    """The probabilities start · ratio^k · end for k = 0, 1, ..., until `TAIL_MASS` is left.

    With k = jB + i, a term is the product of the row start · ratio^i and the column ratio^(jB) · end.
    Rows and then columns are doubled by squaring the matrix, so n terms cost log n matrix products.
    """
    beyond = np.linalg.solve(np.eye(len(start)) - ratio, end)
    rows, columns, power = start[None, :], end[:, None], ratio
    while (left := float(start @ power @ beyond)) > TAIL_MASS:
        if len(rows) * columns.shape[1] >= MAX_STATES:
            if left > LARGEST_TAIL_MASS:
                raise too_long()
            break
        if len(rows) < _BLOCK:
            rows = np.vstack([rows, rows @ power])
        else:
            columns = np.hstack([columns, power @ columns])
        power = power @ power
    terms = np.maximum((columns.T @ rows.T).ravel(), 0.0)
    negligible = np.searchsorted(np.cumsum(terms[::-1]), TAIL_MASS - left)
    return terms[: max(len(terms) - int(negligible), 1)]


class ExponentialTail:
    """The function t -> start · exp(generator · t) · 1, cheap to call many times.

    A time is split into whole steps h and a remainder. The steps are taken by the binary digits of their
    number, from a ladder of matrices exp(generator · h · 2^k) - I that grows on demand by squaring; leaving
    out the identity keeps slow phases accurate beside fast ones. The remainder is a short Taylor series.
    """

    def __init__(self, start: Array, generator: Array) -> None:
        self._start = start
        self._step = _STEP_NORM / float(np.abs(generator).sum(axis=1).max())
        self._scaled = generator * self._step
        self._ladder: list[Array] = []

    def __call__(self, time: float) -> float:
        return float(self.at(time))

    def at(self, times: ArrayLike) -> Array:
        """The tail at each time, in the shape of `times`."""
        shape = np.shape(times)
        flat = np.clip(np.asarray(times, dtype=float).ravel(), 0.0, self._step * 2.0**100)
        remainder, steps = np.modf(flat / self._step)
        rows = np.vander(remainder, _TAYLOR_TERMS + 1, increasing=True) @ self._series(self._start)
        rung = 0
        while (steps > 0).any():
            steps, digit = np.divmod(steps, 2)
            odd = digit == 1
            rows[odd] += rows[odd] @ self._rung(rung)
            rung += 1
        return np.clip(rows.sum(axis=1), 0.0, 1.0).reshape(shape)

    def inverse(self, probability: float) -> float:
        """The time at which the tail falls to `probability`.

        Whole steps are found from the highest digit down, and the remainder by bisection on its series.
        """
        row, steps, top = self._start, 0.0, 0
        while row.sum() + (row @ self._rung(top)).sum() > probability:
            top += 1
        for rung in reversed(range(top)):
            ahead = row + row @ self._rung(rung)
            if ahead.sum() > probability:
                row, steps = ahead, steps + 2.0**rung
        coefficients = self._series(row).sum(axis=1).tolist()
        fraction = 0.0
        for digit in range(1, 48):
            trial = fraction + 0.5**digit
            if sum(term * trial**order for order, term in enumerate(coefficients)) > probability:
                fraction = trial
        return (steps + fraction) * self._step

    def _series(self, row: Array) -> Array:
        """The Taylor coefficients of x -> row · exp(generator · h · x), one a row."""
        terms = [row]
        for order in range(1, _TAYLOR_TERMS + 1):
            terms.append(terms[-1] @ self._scaled / order)
        return np.array(terms)

    def _first_rung(self) -> Array:
        """exp(generator · h) - I, by Horner's rule in the matrix's cube, which halves the products."""
        powers = [self._scaled, self._scaled @ self._scaled]
        powers.append(powers[1] @ self._scaled)
        *blocks, total = np.tensordot(_INVERSE_FACTORIALS.reshape(-1, 3), powers, 1)
        for block in reversed(blocks):
            total = block + total @ powers[2]
        return total

    def _rung(self, index: int) -> Array:
        if not self._ladder:
            self._ladder.append(self._first_rung())
        while len(self._ladder) <= index:
            last = self._ladder[-1]
            if last.trace() + len(last) < 1e-12 and np.abs(last + np.eye(len(last))).max() < 1e-15:
                return -np.eye(len(last))
            square = last @ last
            square += 2 * last
            self._ladder.append(square)
        return self._ladder[index]
