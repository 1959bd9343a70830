"""A concrete law with given moments, for the engines that need one."""

from itertools import islice

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Deterministic, Gamma, Lognormal, Weibull, exponential
from queuecast.limits import MAX_SCV, MIN_SCV

_SHAPES = np.unique(np.geomspace(1, 1e6, 41).round())
_SHARPNESS = 4  # a rival's humps have at most a quarter of the law's SCV
_NEAR_ZERO = 1e-3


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
        rule = _gauss_rule(moments, atoms)
        if rule is not None:
            law = Mixture(rule[1], [Gamma(mean, 1 / shape) for mean in rule[0]])
            if _matches(law, target):
                return law
    return None


def _gauss_rule(moments: np.ndarray, atoms: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Positive values and weights of so many atoms with the moments of order 0 to 2 · atoms − 1."""
    index = np.arange(atoms)
    try:
        coefficients = np.linalg.solve(moments[index[:, None] + index], -moments[atoms : 2 * atoms])
        values = np.roots(np.r_[1.0, coefficients[::-1]])
        weights = np.linalg.solve(np.vander(values, increasing=True).T, moments[:atoms])
    except np.linalg.LinAlgError:
        return None
    valid = np.isrealobj(values) and values.min() > 1e-9 and values.max() < 1e30 and weights.min() > 0
    return (values, weights) if valid else None


def rival_laws(log_moments: np.ndarray) -> list[Distribution]:
    """Laws that span the shapes which these unit-mean log moments leave open.

    Of all laws with n moments, the extremes have the fewest atoms that n moments or n − 1 allow, counting an
    atom at 0 as a half (Markov and Krein). Here the atoms are blurred, since real times are not that sharp.
    """
    if len(log_moments) == 1:
        return [Gamma(1.0, 0.1), Gamma(1.0, 3.0)]
    scv = float(np.expm1(log_moments[1]))
    if scv < MIN_SCV:
        return []
    rivals: list[Distribution] = []
    if len(log_moments) == 2:
        rivals = [Lognormal(1.0, min(scv, MAX_SCV))]
        log_moments = Lognormal(1.0, min(scv, MAX_SCV)).log_moments(3) + [0, 0, np.log1p(scv / 2)]
    for count in (len(log_moments), len(log_moments) - 1):
        laws = (
            _principal_mixture(log_moments[:count], shape) for shape in _SHAPES[_SHAPES * scv >= _SHARPNESS]
        )
        rivals.extend(islice(filter(None, laws), 1))
    return rivals


def _principal_mixture(target: np.ndarray, shape: float) -> Distribution | None:
    """Erlang laws of one order: as `_erlang_mixture` for an odd count of moments, else with one near 0."""
    if len(target) % 2:
        return _erlang_mixture(target, shape)
    # Weighted by its values, the mixing law has one moment fewer, and the atom at 0 drops out.
    weighted = _gauss_rule(np.exp(target - Gamma(1.0, 1 / shape).log_moments(len(target))), len(target) // 2)
    if weighted is None or (weighted[1] / weighted[0]).sum() >= 1:
        return None
    means, weights = np.r_[_NEAR_ZERO, weighted[0]], weighted[1] / weighted[0]
    return Mixture(np.r_[1 - weights.sum(), weights], [Gamma(mean, 1 / shape) for mean in means])
