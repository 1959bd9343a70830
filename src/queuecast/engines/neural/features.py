"""The numbers by which a network knows a law. Training and answering both take them from here."""

from functools import lru_cache

import numpy as np

from queuecast.distributions.base import Distribution

LAPLACE_POINTS = np.geomspace(0.005, 60, 12)
_LAPLACE_FLOOR = 1e-6  # hides the far left tail, which no queue feels and no sample shows
_CURVATURE_FLOOR = 1e-4  # hides rounding in the moments of nearly constant times


def moment_features(log_moments: np.ndarray) -> np.ndarray:
    """Logs of the second differences of unit-mean log moments: n moments on the last axis give n − 1.

    Log moments are convex in their order, so the differences are positive; the first is log(1 + SCV).
    """
    rises = np.array(log_moments, float)
    rises[..., 1:] -= log_moments[..., :-1]
    curvature = rises[..., 1:] - rises[..., :-1]
    return np.log(np.maximum(curvature, 0) + _CURVATURE_FLOOR)


def shape_features(law: Distribution) -> np.ndarray:
    """The features of three moments, then log(−log L(s) / s) of the Laplace transform L at unit mean."""
    transform = (law.laplace(LAPLACE_POINTS / law.mean) + _LAPLACE_FLOOR) / (1 + _LAPLACE_FLOOR)
    laplace = np.log(np.maximum(-np.log(transform), 1e-12) / LAPLACE_POINTS)
    return np.concatenate([moment_features(law.log_moments(3)), laplace])


@lru_cache(maxsize=256)
def law_features(law: Distribution, moments: int | None) -> np.ndarray:
    """What a model of so many moments, or of shapes, reads of a law."""
    with np.errstate(all="ignore"):
        return shape_features(law) if moments is None else moment_features(law.log_moments(moments))


def feature_scv(feature: np.ndarray | float) -> np.ndarray:
    """The SCV behind the first of either kind of features."""
    return np.maximum(np.expm1(np.exp(feature) - _CURVATURE_FLOOR).round(12), 0)
