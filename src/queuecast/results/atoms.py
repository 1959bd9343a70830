"""Times that many customers share exactly, such as one constant service, which a histogram would spread."""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.results.waits import GridSurvival

_MOST_ATOMS = 2**14
_STEP_WIDTH = 1e-11  # of an atom's time; its step also ends this much early, for the rounding of thresholds


def with_atoms(
    times: np.ndarray, survival: np.ndarray, sample: np.ndarray, tolerance: float
) -> tuple[GridSurvival, np.ndarray]:
    """P(X > t) with a step at each atom, and the times at which each step begins and ends, a row for each.

    `survival` is known at `times`, the edges of a histogram's bins. `sample` holds some of the positive
    values that the histogram counted, and those within `tolerance` of each other are equal. A value that
    recurs is an atom, and takes as much of its bin as it has of the sample in that bin.
    """
    sample = np.sort(sample)
    bins = np.searchsorted(times, sample * (1 - 1e-9))
    bin_shares = -np.diff(survival, prepend=survival[0], append=0.0)
    weights = bin_shares[bins] / np.bincount(bins)[bins]
    starts_group = np.diff(sample, prepend=-np.inf) > tolerance
    groups = starts_group.cumsum() - 1
    sizes = np.bincount(groups)
    commonest = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_ATOMS])
    atoms = commonest[sizes[commonest] > 1]
    if not len(atoms):
        return GridSurvival.of(times, survival), np.zeros((0, 2))

    in_atoms = np.bincount(bins, weights * np.isin(groups, atoms), len(bin_shares))
    rest = GridSurvival.of(times, _sums_from_each(np.maximum(bin_shares - in_atoms, 0))[1:])
    steps = _steps_at(sample[starts_group][atoms])
    knots = np.union1d(times, steps)
    atoms_beyond = np.r_[_sums_from_each(np.bincount(groups, weights)[atoms]), 0.0]
    stepped = rest.at(knots) + atoms_beyond[np.searchsorted(steps[:, 1], knots, "right")]
    return GridSurvival.of(knots, stepped), steps


def cut_short(offered: GridSurvival, patience: Distribution) -> GridSurvival:
    """P(W > t) for the lesser of an offered wait and an independent, discrete patience."""
    assert patience.atoms is not None
    knots = np.union1d(offered.times, _steps_at(patience.atoms[0]))
    return GridSurvival.of(knots, offered.at(knots) * patience.sf(knots * (1 + 1.5 * _STEP_WIDTH)))


def _steps_at(atoms: np.ndarray) -> np.ndarray:
    return np.outer(atoms, [1 - 2 * _STEP_WIDTH, 1 - _STEP_WIDTH])


def _sums_from_each(shares: np.ndarray) -> np.ndarray:
    return shares[::-1].cumsum()[::-1]
