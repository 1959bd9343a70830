"""The integer programme for a mix of shifts, solved by HiGHS."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.terms import Terms

_STANDARD_OUTPUT = 1
_FEW_PEOPLE = 100
# A limit on nodes, unlike one on time, gives the same answer on every machine.
_THOROUGH = {"mip_rel_gap": 1e-6, "node_limit": 300}
_QUICK = {"mip_rel_gap": 1e-3, "node_limit": 50}


@dataclass(eq=False)
class Programme:
    """The cheapest counts from `fewest` to `most` whose servers reach `floors`, and whose strains fit.

    The variables are the counts, the servers of each period, and a strain for each limit and period, which
    the cuts bound from below. Each row of `weights` is a mean of strains that `budgets` bounds from above.
    """

    cover: Cover
    terms: Terms
    fewest: np.ndarray
    most: np.ndarray
    floors: np.ndarray
    weights: sparse.csr_array
    budgets: np.ndarray
    _cuts: list[LinearConstraint] = field(default_factory=list)

    def covering(self, servers: np.ndarray) -> np.ndarray | None:
        """The cheapest counts that give at least these servers, whatever the strains."""
        enough = LinearConstraint(self.cover.at_work, self.terms.scheduled(servers)[self.cover.periods])
        bounds = Bounds(self.fewest, self.most)
        return _counts(self._solve(np.ones(len(self.most)), bounds, [enough], _THOROUGH))

    def cut(
        self, servers: np.ndarray, strains: np.ndarray, slopes: sparse.csr_array, valid: np.ndarray
    ) -> None:
        """Bound the `valid` strains by their tangents at these servers. Strains are flattened by limit."""
        rows = np.flatnonzero(valid)
        no_counts = sparse.csr_array((len(rows), len(self.most)))
        own = sparse.csr_array(sparse.identity(len(strains)))[rows]
        matrix = sparse.hstack([no_counts, -slopes[rows], own])
        self._cuts.append(LinearConstraint(matrix, (strains - slopes @ servers)[rows]))

    def cheapest(self) -> np.ndarray | None:
        cover, (means, strains) = self.cover, self.weights.shape
        periods, parts, choices = cover.period_count, len(cover.periods), len(self.most)
        own_period = sparse.csr_array((np.ones(parts), (np.arange(parts), cover.periods)), (parts, periods))
        available = (1 - self.terms.shrinkage) * cover.at_work
        staffed = sparse.hstack([available, -own_period, sparse.csr_array((parts, strains))])
        averaged = sparse.hstack([sparse.csr_array((means, choices + periods)), self.weights])
        constraints = [LinearConstraint(staffed, 0), LinearConstraint(averaged, ub=self.budgets), *self._cuts]
        bounds = Bounds(
            np.r_[self.fewest, self.floors, np.zeros(strains)],
            np.r_[self.most, self.terms.available(cover.on_duty(self.most)), np.full(strains, np.inf)],
        )
        whole = np.r_[np.ones(choices), np.full(periods, self.terms.shrinkage > 0), np.zeros(strains)]
        relaxed = self._solve(np.zeros_like(whole), bounds, constraints, {})
        if relaxed is None:
            return None
        if relaxed.sum() <= _FEW_PEOPLE:
            return _counts(self._solve(whole, bounds, constraints, _THOROUGH))
        # With many people the best whole counts lie beside the fractional ones, and a full search is slow.
        low, high = bounds.lb.copy(), bounds.ub.copy()
        low[:choices] = np.maximum(self.fewest, np.floor(relaxed) - 1)
        high[:choices] = np.minimum(self.most, np.ceil(relaxed - 1e-6) + 1)
        near = self._solve(whole, Bounds(low, high), constraints, _QUICK)
        return _counts(self._solve(whole, bounds, constraints, _QUICK) if near is None else near)

    def _solve(
        self, whole: np.ndarray, bounds: Bounds, rows: list[LinearConstraint], options: dict[str, float]
    ) -> np.ndarray | None:
        """The counts, which are the first variables and the only ones with a cost."""
        if (bounds.lb > bounds.ub).any():
            return None
        # Costs are scaled for the solver's tolerances, and a free shift must still not be used for nothing.
        costs = np.maximum(self.cover.costs / (self.cover.costs.max() or 1), 1e-5)
        padded = np.pad(costs, (0, len(whole) - len(costs)))
        with _without_solver_output():
            found = milp(padded, integrality=whole, bounds=bounds, constraints=rows, options=dict(options)).x
        return None if found is None else np.asarray(found[: len(costs)])


def _counts(solution: np.ndarray | None) -> np.ndarray | None:
    return None if solution is None else np.rint(solution).astype(int)


@contextmanager
def _without_solver_output() -> Iterator[None]:
    """HiGHS prints a line of its own now and then, whatever its options, and that would spoil --json."""
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    library.fflush(None)
    with open(os.devnull, "wb") as nowhere:
        kept = os.dup(_STANDARD_OUTPUT)
        try:
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
            yield
        finally:
            library.fflush(None)
            os.dup2(kept, _STANDARD_OUTPUT)
            os.close(kept)
