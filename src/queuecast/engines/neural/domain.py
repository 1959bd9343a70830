"""What a steady-state neural model was trained on, and why a queue lies outside it."""

from typing import Any, NamedTuple

import numpy as np

from queuecast.engines.neural.features import feature_scv
from queuecast.results.stationary import Result

_MARGIN = 0.03  # on features, which are logarithms
# An expected error above the floor, and above so many validation SAEs, shows a gap among the training laws.
_DOUBT_FLOOR, _DOUBT_FACTOR = 0.05, 10


class Verdict(NamedTuple):
    """A model's result for a queue, how that leaves its domain, and what theory says against the result."""

    result: Result | None
    problem: str | None = None
    failed_check: str | None = None


def describe_laws(features: np.ndarray) -> dict[str, Any]:
    """For a card: the box and the ellipsoid that hold the features of the training laws, one law a row."""
    if not features.shape[1]:
        return {}
    low, high = features.min(axis=0) - _MARGIN, features.max(axis=0) + _MARGIN
    centre, transform = whitening(features)
    radius = 1.2 * np.linalg.norm((features - centre) @ transform, axis=1).max()
    parts = {"low": low, "high": high, "centre": centre, "whitening": transform, "radius": radius}
    return {
        "scv": [float(feature_scv(low[0])), float(feature_scv(high[0]))],
        "features": {name: np.round(value, 6).tolist() for name, value in parts.items()},
    }


def whitening(features: np.ndarray, floor: float = 3e-3) -> tuple[np.ndarray, np.ndarray]:
    """A centre and a matrix that decorrelate the columns; `floor` limits how far a thin direction grows."""
    values = features.astype(float)
    centre, spread = values.mean(axis=0), values.std(axis=0)
    spread[spread < 1e-9] = 1
    scaled = (values - centre) / spread
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    return centre, (axes / np.sqrt(variances + floor)) @ axes.T / spread[:, None]


def outside_domain(domain: dict[str, Any], setting: np.ndarray, laws: np.ndarray) -> dict[int, str]:
    """The rows that lie outside a card's domain, each with its first reason.

    `setting` has the columns load, servers and the slower server's share of the capacity; `laws` holds the
    features of each row's laws.
    """
    reasons = outside_laws(domain, laws)
    columns = {
        "slow_share": (2, "a slow server's share"),
        "load": (0, "a load"),
        "servers": (1, "a server count"),
    }
    for key, (column, name) in columns.items():
        if key in domain:
            values, (low, high) = setting[:, column], domain[key]
            for row in np.flatnonzero((values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))):
                reasons[int(row)] = range_reason(name, values[row], domain[key])
    return reasons


def outside_laws(domain: dict[str, Any], laws: np.ndarray) -> dict[int, str]:
    """The same for the laws alone."""
    if "features" not in domain:
        return {}
    known = {name: np.array(value) for name, value in domain["features"].items()}
    flat = laws.reshape(-1, laws.shape[2])
    with np.errstate(invalid="ignore"):
        white = (flat - known["centre"]) @ known["whitening"]
    near = np.einsum("ij,ij->i", white, white) <= known["radius"] ** 2
    boxed = (flat >= known["low"]) & (flat <= known["high"])
    return {
        int(index) // laws.shape[1]: "a law's shape or higher moments are unlike any it was trained on"
        if boxed[index, 0]
        else range_reason("an SCV", float(feature_scv(flat[index, 0])), domain["scv"])
        for index in np.flatnonzero(~(near & boxed.all(axis=1)))[::-1]
    }


def doubted(card: dict[str, Any], errors: np.ndarray) -> dict[int, str]:
    """The rows on which a model expects to do far worse than usual, as it does in gaps of its training."""
    limit = max(_DOUBT_FLOOR, _DOUBT_FACTOR * card["validation_sae"])
    return {
        int(row): f"the neural model itself expects an SAE of {errors[row]:.2g}, far above its usual one"
        for row in np.flatnonzero(errors > limit)
    }


def range_reason(name: str, value: float, bounds: list[float]) -> str:
    return f"{name} of {value:.4g} is outside its training range of {bounds[0]:.3g} to {bounds[1]:.3g}"
