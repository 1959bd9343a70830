"""How long customers are willing to wait, from waits that mostly ended in service."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.distributions.empirical import Empirical

MIN_ABANDONED = 10
_BINS = 30  # the most stretches of the wait that have a hazard of their own
_PER_BIN = 15  # abandonments
_ATOMS = 12  # for each bin


@dataclass(frozen=True, eq=False)
class Patience:
    """A hazard that is constant from each of `edges` to the next, and beyond the last.

    Service censors patience: one who is served after w was willing to wait at least w. The maximum likelihood
    hazard of a bin is its abandonments (`events`) over the time that all customers waited in it (`exposure`).
    """

    edges: np.ndarray
    events: np.ndarray
    exposure: np.ndarray
    longest_wait: float

    @property
    def exponential_mean(self) -> float:
        """The mean patience if the hazard were constant, as Erlang A has it."""
        return float(self.exposure.sum() / self.events.sum())

    @property
    def median(self) -> float | None:
        """None if more than half outlast the longest wait that was seen."""
        time = float(self._time_at(np.array([np.log(2)]))[0])
        return time if time <= self.longest_wait else None

    @property
    def _cumulative(self) -> np.ndarray:
        """The cumulative hazard at each edge."""
        return np.r_[0.0, (np.diff(self.edges) * (self.events / self.exposure)[:-1]).cumsum()]

    def _time_at(self, hazard: np.ndarray) -> np.ndarray:
        known = self._cumulative
        beyond = np.maximum(hazard - known[-1], 0) * (self.exposure[-1] / self.events[-1])
        return np.interp(hazard, known, self.edges) + beyond

    def resampled(self, rng: np.random.Generator, share: float) -> "Patience":
        """A bootstrap replicate from this `share` of the log."""
        return replace(self, events=np.maximum(rng.gamma(share * self.events) / share, 1e-3))

    def outlasting(self, waits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each wait, a patience drawn from those that are longer."""
        hazard = rng.standard_exponential(len(waits))
        return self._time_at(hazard + self.hazard_by(waits) if waits.any() else hazard)

    def hazard_by(self, waits: np.ndarray) -> np.ndarray:
        """The cumulative hazard."""
        beyond = np.maximum(waits - self.edges[-1], 0) * self.events[-1] / self.exposure[-1]
        return np.interp(waits, self.edges, self._cumulative) + beyond

    def law(self) -> Empirical:
        """The law on a fine grid."""
        known = self._cumulative
        inner = np.interp(np.arange(_ATOMS * (len(known) - 1)) / _ATOMS, np.arange(len(known)), known)
        hazard = np.r_[inner, known[-1] + np.r_[0, np.geomspace(1e-3, 14, 200)]]
        middle = (hazard[1:] + hazard[:-1]) / 2
        return Empirical(self._time_at(middle), -np.diff(np.exp(-hazard)))


def fit_patience(wait: np.ndarray, gone: np.ndarray) -> Patience | None:
    """From all waits (NaN is skipped) and which ended in abandonment. None if too few did."""
    given_up = wait[gone]
    if len(given_up) < MIN_ABANDONED:
        return None
    waited = np.sort(wait[wait > 0])
    bins = int(np.clip(len(given_up) // _PER_BIN, 1, _BINS))
    cuts = np.quantile(given_up, np.arange(1, bins) / bins, method="lower")
    edges = np.unique(np.r_[0.0, cuts[cuts < given_up.max()]])
    shorter = np.searchsorted(waited, edges)
    up_to = np.r_[0.0, waited.cumsum()][shorter] + edges * (len(waited) - shorter)
    events = np.bincount(np.searchsorted(edges, given_up) - 1, minlength=len(edges)).astype(float)
    return Patience(edges, events, np.diff(np.r_[up_to, waited.sum()]), float(waited[-1]))
