"""A law of which only the first moments are known."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import CELLS, Distribution, checked_mean
from queuecast.distributions.moment_fit import fit_moments, rival_laws
from queuecast.errors import QueuecastError, finite_array
from queuecast.limits import MAX_MOMENTS, MAX_SCV

_ROUNDING = 1e-6  # moments written to seven digits stay valid


def unit_log_moments(moments: np.ndarray, name: str) -> np.ndarray:
    """log E[(X/mean)^k] from finite raw moments, one law a row, if some law on [0, ∞) has them.

    By Stieltjes's theorem, the Hankel matrices (m[i+j]) and (m[i+j+1]) must be positive semi-definite.
    """

    def refuse(rows: np.ndarray, reason: str) -> None:
        if rows.any():
            which = f" (row {rows.argmax()})" if len(moments) > 1 else ""
            shown = ", ".join(f"{m:g}" for m in moments[rows.argmax(), :10])
            raise QueuecastError(f"no distribution has {name} {shown}{which}: {reason}")

    count = moments.shape[1]
    refuse(moments[:, 0] <= 0, "the mean must be positive")
    refuse(moments.min(axis=1) <= 0, "every moment of a time is positive")
    logs = np.log(moments.T, order="C")
    logs = np.vstack([np.zeros(len(moments)), logs - np.arange(1, count + 1)[:, None] * logs[0]])
    if count > 1:
        hint = "give raw moments E[X], E[X^2], ..., not the variance"
        refuse(logs[2] < -_ROUNDING, f"the second moment is below the square of the mean; {hint}")
        refuse((logs[2] < 1e-14) & (logs[-1] > 1e-3), "with no variance, each moment is a power of the mean")
        for shift in (0, 1):
            reason = (
                f"they contradict each other; {hint}. If they are rounded, give more digits or fewer moments"
            )
            refuse(~_semidefinite(logs[shift:]), reason)
        if logs[2].max(initial=0) > np.log1p(MAX_SCV):
            raise QueuecastError(f"{name} have an SCV above the limit of {MAX_SCV:g}")
    return logs[1:].T


def _semidefinite(logs: np.ndarray) -> np.ndarray:
    """For each column, whether the Hankel matrix of exp(logs) is positive semi-definite up to rounding."""
    index = np.arange((len(logs) + 1) // 2)
    half = logs[2 * index] / 2
    matrix = np.exp(np.minimum(logs[index[:, None] + index] - half[:, None] - half, 1))  # a unit diagonal
    matrix[index, index] += _ROUNDING * len(index)
    valid = np.ones(logs.shape[1], bool)
    while len(matrix):  # Cholesky elimination of all columns at once
        valid &= matrix[0, 0] > 0
        matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / np.where(valid, matrix[0, 0], np.inf))
    return valid


class Moments(Distribution):
    """The raw moments E[X], E[X²], …. Whatever they leave open is answered by the law `fitted` to them."""

    def __init__(self, moments: ArrayLike) -> None:
        values = finite_array(moments, "the moments", 1)
        if not 1 <= len(values) <= MAX_MOMENTS:
            raise QueuecastError(f"give 1 to {MAX_MOMENTS} moments, not {len(values)}")
        self._logs = unit_log_moments(values[None], "the moments")[0]
        self.count = len(values)
        self.mean = checked_mean(values[0])

    @cached_property
    def _fit(self) -> tuple[Distribution, int]:
        law, matched = fit_moments(self._logs)
        return law.scaled(self.mean), matched

    @property
    def fitted(self) -> Distribution:
        return self._fit[0]

    @cached_property
    def rivals(self) -> list[Distribution]:
        """Laws of other shapes that these moments could as well belong to."""
        return [law.with_mean(self.mean) for law in rival_laws(self._logs[: self._fit[1]])]

    def fit_warning(self, role: str) -> str:
        """What to tell someone whose answer rests on `fitted`."""
        law, matched = self._fit
        what = "mean" if matched == 1 else f"first {matched} moments"
        return (
            f"Only moments of the {role} times are known, so {law} was fitted to their {what}. "
            "Another law with these moments may give another answer."
        )

    def log_moments(self, count: int) -> np.ndarray:
        if count <= self.count:
            return self._logs[:count]
        return np.r_[self._logs, self.fitted.log_moments(count)[self.count :]]

    def sf(self, x: ArrayLike) -> np.ndarray:
        return self.fitted.sf(x)

    def tail_mean(self, x: ArrayLike) -> np.ndarray:
        return self.fitted.tail_mean(x)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return self.fitted.pdf(x)

    def laplace(self, s: ArrayLike) -> np.ndarray:
        return self.fitted.laplace(s)

    def cells(self, count: int = CELLS) -> tuple[np.ndarray, np.ndarray]:
        return self.fitted.cells(count)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        return self.fitted.sample(rng, size)

    def scaled(self, factor: float) -> Distribution:
        return Moments(np.exp(self._logs + np.arange(1, self.count + 1) * np.log(self.mean * factor)))

    def __repr__(self) -> str:
        return f"moments({', '.join(f'{m:.12g}' for m in self.moments(self.count))})"
