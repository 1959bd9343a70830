"""Whole shifts from fractional ones, for rosters that are too large to solve as one integer programme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from queuecast.staffing.highs import QUICK, Constraint, Solution, minimise

FEW_VARIABLES = 2_500  # with no more, a programme is solved as it is
_SMALL: dict[str, Any] = {**QUICK, "presolve": "off"}  # for one person's programme
_ROUNDS, _WORTHWHILE = 3, 0.005  # a round must save this share of the cost for another to follow
_PENALTY = 1.5  # for each person too few in a part of a period, where the dearest shift costs 1
_LEANING = 1e-3  # the weight of an unwanted shift, likewise


def near_relaxation(costs: np.ndarray, rows: list[Constraint], who: np.ndarray, limits: Any) -> Solution:
    """For variables from 0 to 1, of which the first are whole and belong to the people `who`.

    If there are many, the shifts that are whole in the linear relaxation are kept, which may leave no answer.
    """
    bounds, integer = (np.zeros(len(costs)), np.ones(len(costs))), np.arange(len(costs)) < len(who)
    if len(who) > FEW_VARIABLES:
        relaxed = minimise(costs, bounds, rows, 0 * integer, limits | {"solver": "ipm"})
        if relaxed.values is None:
            return relaxed
        rounded = np.rint(relaxed.values)
        split = np.abs(relaxed.values - rounded)[integer] > 1e-6
        kept = integer.copy()
        kept[integer] = ~split & (~np.isin(who, who[split]) | (rounded[integer] > 0))
        bounds = np.where(kept, rounded, 0), np.where(kept, rounded, 1)
    return minimise(costs, bounds, rows, integer, limits)


def person_by_person(
    own_rules: Sequence[tuple[Any, ...]],
    shares: np.ndarray,
    costs: np.ndarray,
    unwanted: np.ndarray,
    rows: list[Constraint],
) -> np.ndarray | None:
    """Who works what, such that the counts meet the `rows`, or None if this way finds nothing.

    Each person in turn takes the shifts nearest to their fractional `shares`, and passes the difference on to
    the next. Then each takes the cheapest that fill what the others leave, until that gains little.
    """
    matrix = sparse.vstack([each for each, _ in rows]).toarray()
    least = np.concatenate([np.broadcast_to(bound, each.shape[0]) for each, bound in rows])
    works, owed = np.zeros(shares.shape, bool), np.zeros(len(costs))

    def choose(person: int, prices: np.ndarray) -> bool:
        allowed, own, bounds = own_rules[person]
        if not allowed.any():
            return not (bounds > 0).any()
        ones, prices = np.ones(allowed.sum()), (prices + _LEANING * unwanted[person])[allowed]
        found = minimise(prices, (0 * ones, ones), [(own, bounds)], ones, _SMALL)
        if found.values is not None:
            works[person, allowed] = found.values > 0.5
        return found.values is not None

    def shortages() -> np.ndarray:
        return np.asarray(least - matrix @ works.sum(axis=0))

    for person in (order := np.argsort(-shares @ costs)):
        owed += shares[person]
        if not choose(person, 0.5 - owed):
            return None
        owed -= works[person]
    for _ in range(_ROUNDS):
        before = costs @ works.sum(axis=0) if (shortages() < 1e-6).all() else np.inf
        for person in order[::-1]:
            short = shortages() + matrix @ works[person]
            near = short > -1  # one more shift makes no difference to the other rows
            after = np.maximum(short[near, None] - matrix[near], 0) - np.maximum(short[near, None], 0)
            choose(person, costs + _PENALTY * after.sum(axis=0))
        if costs @ works.sum(axis=0) > (1 - _WORTHWHILE) * before:
            break
    return works if (shortages() < 1e-6).all() else None
