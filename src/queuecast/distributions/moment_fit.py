"""A concrete law with given moments, for the engines that need one."""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Deterministic, Gamma, Lognormal, Weibull, exponential
from queuecast.limits import MAX_SCV, MIN_SCV

_SHAPES = np.unique(np.geomspace(1, 1e6, 41).round())


def fit_moments(log_moments: np.ndarray) -> tuple[Distribution, int]:
    """A law of mean 1 with these unit-mean log moments, and how many of them (five at most) it matches.

    A gamma, lognormal or Weibull law is taken if one fits. Otherwise it is a mixture of Erlang laws of one
    order: X = G·Y for an Erlang G of mean 1, so Y has the moments E[X^k]/E[G^k], and Gaussian quadrature
    finds two or three atoms with those moments. The lowest order that works gives the smoothest law.
    """
    if len(log_moments) == 1:
        return exponential(1.0), 1
    scv = float(np.expm1(log_moments[1]))
    if scv < MIN_SCV:
        return Deterministic(1.0), len(log_moments)
    families = [family(1.0, min(scv, MAX_SCV)) for family in (Gamma, Lognormal, Weibull)]
    for count in range(min(len(log_moments), 5), 2, -1):
        target = log_moments[:count]
        for law in families:
            if _matches(law, target):
                return law, count
        for shape in _SHAPES:
            mixture = _erlang_mixture(target, shape)
            if mixture is not None:
                return mixture, count
    return families[0], 2


def _matches(law: Distribution, target: np.ndarray) -> bool:
    return bool(np.abs(law.log_moments(len(target)) - target).max() < 1e-4 * min(target[1], 1))


def _erlang_mixture(target: np.ndarray, shape: float) -> Distribution | None:
    logs = np.r_[0.0, target - Gamma(1.0, 1 / shape).log_moments(len(target))]
    if len(target) == 4:  # three atoms need a fifth moment: continue the last curvature
        logs = np.r_[logs, 3 * logs[4] - 3 * logs[3] + logs[2]]
    moments = np.exp(logs)
    for atoms in range(2, len(moments) // 2 + 1):
        index = np.arange(atoms)
        try:
            coefficients = np.linalg.solve(moments[index[:, None] + index], -moments[atoms : 2 * atoms])
            means = np.roots(np.r_[1.0, coefficients[::-1]])
            weights = np.linalg.solve(np.vander(means, increasing=True).T, moments[:atoms])
        except np.linalg.LinAlgError:
            continue
        if np.isrealobj(means) and means.min() > 1e-9 and means.max() < 1e30 and weights.min() > 0:
            law = Mixture(weights, [Gamma(mean, 1 / shape) for mean in means])
            if _matches(law, target):
                return law
    return None
