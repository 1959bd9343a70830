"""The law of a simulated time, for those who were served and those who were lost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from queuecast.results.stationary import checked_level

_ROUNDING = 1e-11  # a time that is this close to an atom is that atom


@dataclass(frozen=True)
class Histogram:
    """The share of all whose time is at most each of the `times`, in rows for the served and the lost.

    It is linear between the times, and an atom is a time that stands twice.
    """

    times: np.ndarray
    shares: np.ndarray
    streams: Callable[[], list["Histogram"]] = list  # the same for each independent stream of the run

    @staticmethod
    def of(edges: np.ndarray, counts: np.ndarray, atoms: np.ndarray, atom_counts: np.ndarray) -> "Histogram":
        """Bin 0 counts times of 0, bin k those above `edges[k - 1]` up to `edges[k]`, and the last more."""
        used = np.flatnonzero(counts[:, 1:].any(axis=0))
        edges, below = np.r_[edges, 2 * edges[-1]], counts.cumsum(axis=1)
        kept = np.unique(np.r_[0, used, used + 1])
        atoms, which = np.unique(atoms, return_inverse=True)
        # Each atom has a knot just before it, which adds nothing, and one that adds the atom.
        times = np.r_[atoms, edges[kept], atoms]
        binned = [np.interp(atoms, edges, row) for row in below]
        jumps = [np.bincount(which, row, len(atoms)) for row in atom_counts]
        order = np.argsort(times, kind="stable")
        smooth = np.maximum.accumulate(np.c_[binned, below[:, kept], binned][:, order], axis=1)
        shares = smooth + np.c_[np.zeros((2, len(times) - len(atoms))), jumps][:, order].cumsum(axis=1)
        return Histogram(times[order], shares / shares[:, -1].sum() if shares.any() else shares * np.nan)

    def _share_at(self, time: float, shares: np.ndarray) -> float:
        return 0.0 if time < 0 else float(np.interp(time * (1 + _ROUNDING), self.times, shares))

    def within(self, time: float) -> float:
        return min(self._share_at(time, self.shares.sum(axis=0)), 1.0)

    def over(self, time: float) -> float:
        return 1 - self.within(time)

    def served_within(self, time: float) -> float:
        return self._share_at(time, self.shares[0])

    def quantile(self, q: float) -> float:
        shares = self.shares.sum(axis=0)
        after = min(int(np.searchsorted(shares, checked_level(q))), len(shares) - 1)
        if np.isnan(shares[0]) or not after:
            return float(0 * shares[0])
        return float(f"{np.interp(q, shares[after - 1 : after + 1], self.times[after - 1 : after + 1]):.11g}")
