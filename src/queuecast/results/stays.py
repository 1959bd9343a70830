"""The law of the time in system: a wait and then, unless the customer gave up, an independent service."""

from collections.abc import Sequence

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.results.waits import Waits, falling_to, tail_at

_FAR = 1e-9  # waits are followed until this share of them is left
_SHORTEST = 1e-5  # of the typical wait, or of the mean service time
_COARSE_CELLS, _FINE_CELLS, _SERVICE_CELLS = 160, 400, 4096


class Stays:
    """P(T > t), summed over narrow cells of the wait, within each of which the wait is taken as uniform.

    An atom of the wait has a cell of its own.
    `prompt` and `delayed` are the laws of service of those who start at once and of those who have waited.
    """

    def __init__(self, waits: Waits, p_abandon: float, prompt: Distribution, delayed: Distribution) -> None:
        self._waits, self._p_abandon, self._prompt, self._delayed = waits, p_abandon, prompt, delayed
        self._edges = self._cell_edges() if waits.p_wait > 0 and waits.mean > 0 else np.zeros(1)
        later = self._served_later(self._edges)
        self._at_once, self._beyond = 1 - p_abandon - later[0], later[-1]
        self._shares = -np.diff(later)
        self._is_atom = np.isin(self._edges[1:], waits.steps[:, 1])
        values, probabilities = delayed.atoms or delayed.cells(_SERVICE_CELLS)
        self._values = np.r_[0.0, values]
        self._longer = np.r_[1.0, np.maximum(1 - probabilities.cumsum(), 0)]  # P(S > each value)
        self._shortened = np.r_[0.0, (np.diff(self._values) * self._longer[:-1]).cumsum()]  # E[min(S, value)]

    def _served_later(self, times: np.ndarray) -> np.ndarray:
        """The share who are served after waiting longer than each time."""
        waiting = tail_at(self._waits.survival, times)
        if self._waits.gone is None:
            return waiting
        return np.maximum(waiting - self._p_abandon + tail_at(self._waits.gone, times), 0)

    def _cell_edges(self) -> np.ndarray:
        """Geometric steps to the far tail, and more edges where the waits are dense."""
        waits = self._waits
        typical = longest = waits.mean / waits.p_wait
        while waits.survival(longest) > _FAR and longest < typical / _FAR:
            longest *= 2
        coarse = np.r_[0.0, np.geomspace(_SHORTEST * typical, longest, _COARSE_CELLS)]
        heights = np.sqrt(self._served_later(coarse))
        dense = np.interp(np.linspace(-heights[0], 0, _FINE_CELLS), -heights, coarse)
        grain = _SHORTEST * min(typical, self._delayed.mean)
        return np.union1d(grain * np.ceil(np.r_[coarse, dense] / grain), waits.steps)

    def __call__(self, t: float) -> float:
        left = t * (1 + 1e-12) - self._edges
        done = np.interp(left, self._values, self._shortened) + np.minimum(left, 0)
        unfinished = np.clip(np.diff(done) / -np.diff(self._edges), 0, 1)
        places = np.searchsorted(self._values, left[1:][self._is_atom], "right") - 1
        unfinished[self._is_atom] = self._longer[np.maximum(places, 0)]
        giving_up_later = self._p_abandon - self._waits.gone(t) if self._waits.gone else 0.0
        at_once = self._at_once * float(self._prompt.sf(left[0]))
        return float(np.clip(at_once + self._shares @ unfinished + self._beyond + giving_up_later, 0, 1))

    def quantile(self, q: float) -> float:
        return falling_to(self, max(1 - q, 2 * _FAR), self._waits.mean + self._prompt.mean)


def shares_by_speed(laws: Sequence[Distribution], mean: float) -> np.ndarray:
    """Shares of the servers, as a power of their speeds, with which a service lasts `mean` on average."""
    means = np.array([law.mean for law in laws])
    low, high = -4.0, 8.0
    for _ in range(40):
        power = (low + high) / 2
        shares = (means.min() / means) ** power
        low, high = (power, high) if shares @ means > mean * shares.sum() else (low, power)
    return shares / shares.sum()
