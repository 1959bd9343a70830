"""Arrival stamps that a coarse clock has tied, spread again over the tick in which they fell."""

import numpy as np

_COARSE_TICKS = (60, 300, 900, 1_800, 3_600, 86_400)  # seconds
_EXCESS, _LEAST_SHARE = 3, 0.02  # a tick is in use if so many times its chance share of stamps lie on it


def spread_ties(arrival: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Sorted arrivals, each moved to a random point of its tick. Stamps without ties stay as they are.

    A density of gaps has no room for gaps of zero: fitted to them it grows a spike, and little else.
    """
    gaps = np.diff(arrival)
    if gaps.all() or not gaps.any():
        return arrival
    return np.sort(arrival + _ticks(arrival, float(gaps[gaps > 0].min())) * rng.random(len(arrival)))


def _ticks(arrival: np.ndarray, finest: float) -> np.ndarray:
    """Each stamp's tick. A log may merge devices, some stamping to the second and some to the minute."""
    ticks, finer, finer_share = np.full(len(arrival), finest), finest, 1.0
    for tick in (tick for tick in _COARSE_TICKS if tick > finest):
        on_tick = arrival % tick == 0
        chance = finer_share * finer / tick
        if on_tick.mean() > min(_EXCESS * chance + _LEAST_SHARE, (1 + chance) / 2):
            ticks[on_tick] = tick
        finer, finer_share = tick, on_tick.mean()
    return ticks
