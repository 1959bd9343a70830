"""The integer programme for a mix of shifts."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from queuecast.staffing.highs import QUICK, THOROUGH, Constraint, Solution, minimise
from queuecast.staffing.plans.cover import Cover
from queuecast.staffing.plans.terms import Terms

_FEW_PEOPLE = 100


@dataclass(eq=False)
class Programme:
    """The cheapest counts from `fewest` to `most` whose servers reach `floors`, and whose ratios fit.

    The variables are the counts, the servers of each period, and the ratio of each figure to its limit in
    each period, which the cuts bound from below. Each row of `weights` is a mean of those ratios, which
    `budgets` bounds from above.
    """

    cover: Cover
    terms: Terms
    fewest: np.ndarray
    most: np.ndarray
    floors: np.ndarray
    weights: sparse.csr_array
    budgets: np.ndarray
    _cuts: list[Constraint] = field(default_factory=list)

    def covering(self, servers: np.ndarray) -> Solution:
        """The cheapest counts that give at least these servers, whatever the ratios."""
        enough = self.cover.at_work, self.terms.scheduled(servers)[self.cover.periods]
        return cheapest_counts(self.cover, self.fewest, self.most, [enough], few_people=np.inf)

    def cut(
        self, servers: np.ndarray, ratios: np.ndarray, slopes: sparse.csr_array, valid: np.ndarray
    ) -> None:
        """Bound the `valid` ratios by their tangents at these servers. Ratios are flattened by limit."""
        rows = np.flatnonzero(valid)
        no_counts = sparse.csr_array((len(rows), len(self.most)))
        own = sparse.csr_array(sparse.identity(len(ratios)))[rows]
        self._cuts.append((sparse.hstack([no_counts, -slopes[rows], own]), (ratios - slopes @ servers)[rows]))

    def cheapest(self) -> Solution:
        cover, (means, ratios) = self.cover, self.weights.shape
        periods, parts, choices = cover.period_count, len(cover.periods), len(self.most)
        own_period = sparse.csr_array((np.ones(parts), (np.arange(parts), cover.periods)), (parts, periods))
        available = (1 - self.terms.shrinkage) * cover.at_work
        staffed = sparse.hstack([available, -own_period, sparse.csr_array((parts, ratios))])
        averaged = sparse.hstack([sparse.csr_array((means, choices + periods)), self.weights])
        return cheapest_counts(
            cover,
            np.r_[self.fewest, self.floors, np.zeros(ratios)],
            np.r_[self.most, self.terms.available(cover.on_duty(self.most)), np.full(ratios, np.inf)],
            [(staffed, 0.0), (-averaged, -self.budgets), *self._cuts],
            np.r_[np.full(periods, self.terms.shrinkage > 0), np.zeros(ratios)],
        )


def padded(rows: list[Constraint], width: int) -> list[Constraint]:
    """The constraints, on further variables that do not enter them."""
    return [
        (sparse.hstack([matrix, sparse.csr_array((matrix.shape[0], width - matrix.shape[1]))]), least)
        for matrix, least in rows
    ]


def cheapest_counts(
    cover: Cover,
    low: np.ndarray,
    high: np.ndarray,
    rows: list[Constraint],
    others: ArrayLike = (),
    few_people: float = _FEW_PEOPLE,
) -> Solution:
    """The counts are the first variables and the only ones with a cost. `others` marks the whole ones after.

    The search is thorough where it comes to no more than `few_people`.
    """
    choices, rows = len(cover.shifts), padded([*rows, *cover.limits], len(low))
    costs, integer = np.r_[cover.scaled_costs, np.zeros(len(low) - choices)], np.r_[np.ones(choices), others]
    relaxed = minimise(costs, (low, high), rows, np.zeros_like(integer), {})
    if relaxed.values is None:
        return relaxed
    counts, bound = relaxed.values[:choices], costs @ relaxed.values
    if counts.sum() <= few_people:
        found = minimise(costs, (low, high), rows, integer, THOROUGH)
    else:  # with many people the best whole counts lie beside the fractional ones
        near_low = np.r_[np.maximum(low[:choices], np.floor(counts) - 1), low[choices:]]
        near_high = np.r_[np.minimum(high[:choices], np.ceil(counts - 1e-6) + 1), high[choices:]]
        found = minimise(costs, (near_low, near_high), rows, integer, QUICK)
        if found.status == "infeasible":
            found = minimise(costs, (low, high), rows, integer, QUICK)
        elif found.values is not None:
            found = replace(found, gap=max(1 - bound / max(costs @ found.values, 1e-300), 0.0))
    if found.values is not None:
        return replace(found, values=np.rint(found.values[:choices]).astype(int))
    # If a limit was reached before any whole counts were found, the fractional ones are rounded up.
    rounded = np.ceil(counts - 1e-6).astype(int)
    if found.status == "infeasible" or any(
        (matrix @ rounded < least).any() for matrix, least in cover.limits
    ):
        return found
    return Solution(rounded, found.status, 1 - bound / (costs[:choices] @ rounded))
