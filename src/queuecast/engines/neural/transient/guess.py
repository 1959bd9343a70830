"""What the transient model assumes of a law that is known only by its moments.

A small perceptron, stored on the model's card, maps the moments to the description that is typical of the
training laws that have them. That is a better guess than any one law fitted to the moments.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.moments import Moments
from queuecast.engines.neural.features import moment_features
from queuecast.engines.neural.transient.features import MOMENTS, describe_law

_SAME_MOMENTS = 1e-4  # relative, in logarithms
_MARGIN = 0.05  # around the training laws' features, which are logarithms


@dataclass(frozen=True)
class Guesser:
    """`layers` holds each layer's weights with its bias as the last row, and `bounds` the training range."""

    layers: Sequence[np.ndarray]
    bounds: np.ndarray
    moments: int

    @classmethod
    def from_card(cls, card: dict[str, Any]) -> "Guesser":
        arrays = [
            np.frombuffer(base64.b64decode(entry["float32"]), "<f4").reshape(entry["shape"])
            for entry in card["guesser"]
        ]
        return cls(arrays[:-1], arrays[-1], card["moments"])

    def to_card(self) -> dict[str, Any]:
        arrays = [array.astype("<f4") for array in (*self.layers, self.bounds)]
        return {
            "guesser": [{"shape": a.shape, "float32": base64.b64encode(a.tobytes()).decode()} for a in arrays]
        }

    def guess(self, columns: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """A description for each row of a law's leading columns, of which only `counts` moments are read."""
        hidden = guesser_inputs(columns, counts)
        for layer in self.layers[:-1]:
            hidden = hidden @ layer[:-1] + layer[-1]
            hidden = hidden * (1 + np.tanh(hidden / 2)) / 2  # SiLU
        described = np.sinh(hidden @ self.layers[-1][:-1] + self.layers[-1][-1]).astype(float)
        known = (np.arange(MOMENTS) < counts[:, None]) & (counts[:, None] > 1)
        described[:, :MOMENTS] = np.where(known, columns[:, :MOMENTS], described[:, :MOMENTS])
        return described

    def guesses(self, law: Distribution) -> bool:
        """Whether the law is left open by its moments, and those are like some training law's."""
        if not is_vague(law):
            return False
        columns, count = self._columns(law)
        bounded = _bounded(columns)[0, : 2 * (count - 1)]
        low, high = self.bounds[:, : len(bounded)]
        return bool(((low <= bounded) & (bounded <= high)).all())

    def describe(self, law: Distribution) -> np.ndarray:
        if not self.guesses(law):
            return describe_law(law)
        columns, count = self._columns(law)
        return self.guess(columns, np.array([count]))[0]

    def _columns(self, law: Distribution) -> tuple[np.ndarray, int]:
        assert isinstance(law, Moments)
        columns, count = np.zeros((1, MOMENTS)), min(law.count, self.moments)
        columns[0, :count] = np.r_[np.sqrt(law.scv), moment_features(law.log_moments(count))]
        return columns, count


def guesser_inputs(columns: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The first moment feature, the steps to the later ones, and which of them are known."""
    known = np.arange(2, MOMENTS + 1) <= counts[:, None]
    steps = np.diff(columns[:, 1:MOMENTS], prepend=0.0) * np.r_[1, 2, 4, 6]  # to a like spread
    return np.hstack([steps * known, known], dtype=np.float32)


def training_bounds(columns: np.ndarray) -> np.ndarray:
    bounded = _bounded(columns)
    return np.array([bounded.min(axis=0) - _MARGIN, bounded.max(axis=0) + _MARGIN])


def _bounded(columns: np.ndarray) -> np.ndarray:
    """Each moment feature in turn, followed by the step to it."""
    features = columns[:, 1:MOMENTS]
    return np.stack([features, np.diff(features, prepend=0.0)], axis=2).reshape(len(features), -1)


def is_vague(law: Distribution) -> bool:
    """Whether only moments are known, and no law of fewer parameters gives itself away by having them."""
    if not isinstance(law, Moments):
        return False
    fitted, given = law.fitted, law.log_moments(law.count)
    parameters = 2 * len(fitted.laws) - 1 if isinstance(fitted, Mixture) else 2
    if law.count <= parameters:
        return True
    return not (np.abs(fitted.log_moments(law.count) - given) <= _SAME_MOMENTS * given + 1e-12).all()
