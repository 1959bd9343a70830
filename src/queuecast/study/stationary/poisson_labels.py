"""Exact labels of M/G/1 for mixtures of gamma and phase-type laws, however many phases they have in all.

The counts come from the chain embedded at departures, and the waits from inverting the Pollaczek-Khinchine
transform by the Euler method of Abate and Whitt (1995). Time is in mean service times.
"""

import numpy as np
from scipy.special import comb

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma
from queuecast.distributions.phase_type import PhaseType
from queuecast.jit import kernel

_TAIL = 1e-9  # the counts end where less than this is left
_MAX_COUNT = 50_000
_LEAST_TERM = 1e-18
_DAMPING, _TERMS, _AVERAGED = 18.4, 24, 10  # Abate and Whitt's A, n and m, for an error near 1e-8
_ORDERS = np.arange(_TERMS + _AVERAGED + 1)
_BINOMIAL = comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
_EULER = (-1.0) ** _ORDERS * np.r_[0.5, np.ones(_TERMS - 1), _BINOMIAL[::-1].cumsum()[::-1]]


class PoissonSolver:
    """A service law of mean 1, prepared for queues of any load."""

    def __init__(self, weights: np.ndarray, parts: tuple[Distribution, ...]) -> None:
        pairs = list(zip(weights, parts, strict=True))
        gammas = [(w, 1 / law.scv, law.mean * law.scv) for w, law in pairs if isinstance(law, Gamma)]
        poles = [_exponential_terms(w, law) for w, law in pairs if isinstance(law, PhaseType)]
        self.gammas = np.reshape(gammas, (-1, 3))  # weight, shape and scale
        self.poles = np.vstack([np.zeros((0, 2), complex), *poles])

    @classmethod
    def of(cls, law: Distribution) -> "PoissonSolver | None":
        """None for a law of another kind, and for one that rounding spoils."""
        weights, parts = (law.weights, law.laws) if isinstance(law, Mixture) else (np.ones(1), (law,))
        if not all(isinstance(part, Gamma | PhaseType) for part in parts):
            return None
        solver = cls(weights, parts)
        return solver if np.abs(solver.poles[:, 0]).sum() < 1e4 else None

    def pmf(self, load: float) -> np.ndarray:
        """P(N = n)."""
        arrivals = _arrivals(load, self.gammas, self.poles)
        return _embedded_chain(arrivals[:0:-1].cumsum()[::-1].copy(), load)

    def wait_survival(self, load: float, times: np.ndarray) -> np.ndarray:
        """P(W > t) at positive times, in rising order."""
        s = (_DAMPING + 2j * np.pi * _ORDERS) / (2 * times[:, None])
        residual = _residual_transform(s.ravel(), self.gammas, self.poles).reshape(s.shape)
        transform = load * (1 - residual) / (s * (1 - load * residual))
        survival = np.exp(_DAMPING / 2) / times * (transform.real @ _EULER)
        return np.minimum.accumulate(np.clip(survival - 3e-8, 0, load))


def _exponential_terms(weight: float, law: PhaseType) -> np.ndarray:
    """Rows (c, r), both complex, such that weight · P(X > x) = Σ c exp(−r x)."""
    rates, vectors = np.linalg.eig(-law.S)
    residues = weight * (law.alpha @ vectors) * np.linalg.solve(vectors, np.ones(len(rates)))
    return np.c_[residues, rates].astype(complex)


@kernel
def _residual_transform(points: np.ndarray, gammas: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """The Laplace transform of P(X > x), which is the density of the rest of a service under way."""
    values = np.zeros_like(points)
    for at, s in enumerate(points):
        for weight, shape, scale in gammas:
            phase, order = 1 / (1 + s * scale), round(shape)
            power = 1 + 0j if abs(shape - order) < 1e-9 else phase ** (shape - order)
            while order and abs(phase.real) + abs(phase.imag) > 1e-40:  # by squaring, far faster than logs
                power, phase, order = power * phase if order % 2 else power, phase * phase, order // 2
            values[at] += weight * (1 - (0 if order else power))
        values[at] /= s
        for residue, rate in poles:
            z = s + rate
            values[at] += residue * z.conjugate() * (1 / (z.real**2 + z.imag**2))
    return values


@kernel
def _arrivals(load: float, gammas: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """The chances of 0, 1, … arrivals during a service: negative binomial and geometric terms."""
    chances = np.zeros(_MAX_COUNT)
    for weight, shape, scale in gammas:
        odds, count = load * scale, 0
        log_term = np.log(weight) - shape * np.log1p(odds)
        while count < _MAX_COUNT and (count <= shape * odds or log_term > np.log(_LEAST_TERM)):
            chances[count] += np.exp(log_term)
            log_term += np.log((shape + count) / (count + 1) * odds / (1 + odds))
            count += 1
    for residue, rate in poles:
        term, count = residue * rate / (load + rate), 0
        while count < _MAX_COUNT and abs(term) > _LEAST_TERM:
            chances[count] += term.real
            term *= load / (load + rate)
            count += 1
    return np.maximum(chances[: np.flatnonzero(chances)[-1] + 1], 0)


@kernel
def _embedded_chain(beyond: np.ndarray, load: float) -> np.ndarray:
    """Balances each level's crossings, which adds only positive terms. `beyond[k]` is P(arrivals > k)."""
    pmf, count, left = np.empty(_MAX_COUNT), 1, load
    pmf[0] = 1 - load
    while left > _TAIL and count < _MAX_COUNT and pmf[count - 1] > 1e-6 * _TAIL:
        rising = pmf[0] * beyond[count - 1] if count <= len(beyond) else 0.0
        for level in range(max(1, count + 1 - len(beyond)), count):
            rising += pmf[level] * beyond[count - level]
        pmf[count] = rising / (1 - beyond[0])
        left -= pmf[count]
        count += 1
    return pmf[:count].copy()
