"""Whether discrete laws share a tick, as times recorded in whole minutes do."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from queuecast.distributions.base import Distribution

_MOST_TICKS = 2**16  # in the shortest mean; on a finer lattice, ties are too rare to matter
_ROUNDING = 1e-11


def common_tick(laws: Sequence[Distribution]) -> float | None:
    """The longest time of which every value of the laws is a whole multiple, if there is one."""
    atoms = [law.atoms for law in laws]
    values = np.concatenate([[], *(pair[0] for pair in atoms if pair is not None)])
    if any(pair is None for pair in atoms):
        return None
    least = values[values > 0].min()
    ratios, parts = values / least, 1
    while least / parts * _MOST_TICKS >= min(law.mean for law in laws):
        ticks = ratios * parts
        off = np.flatnonzero(np.abs(ticks - ticks.round()) > _ROUNDING * ticks)
        if not len(off):
            return float(least / parts)
        finer = Fraction(ticks[off[0]]).limit_denominator(_MOST_TICKS).denominator
        if finer == 1:
            break
        parts *= finer
    return None
