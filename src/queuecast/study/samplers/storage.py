"""Sampled laws, and other ragged lists, as flat arrays."""

from collections.abc import Iterator, Sequence

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma, Lognormal, Uniform, Weibull
from queuecast.distributions.phase_type import PhaseType
from queuecast.files import Arrays

# A law is its code and then its parameters. The codes are part of the stored format.
_FAMILIES = (Gamma, Lognormal, Weibull)
_UNIFORM, _MIXTURE, _PHASE_TYPE = 3, 4, 5


def pack(name: str, rows: Sequence[np.ndarray], dtype: type = np.float64) -> Arrays:
    """Rows of any lengths, as the arrays NAME and NAME_lengths."""
    return {name: np.concatenate(rows).astype(dtype), f"{name}_lengths": np.array([len(row) for row in rows])}


def unpack(arrays: Arrays, name: str) -> list[np.ndarray]:
    return np.split(arrays[name], arrays[f"{name}_lengths"].cumsum()[:-1])


def pack_laws(laws: Sequence[Distribution]) -> Arrays:
    return pack("laws", [_encode(law) for law in laws])


def unpack_laws(arrays: Arrays) -> list[Distribution]:
    return [_decode(iter(row.tolist())) for row in unpack(arrays, "laws")]


def _encode(law: Distribution) -> np.ndarray:
    if isinstance(law, Mixture):
        return np.concatenate([[_MIXTURE, len(law.laws)], law.weights, *map(_encode, law.laws)])
    if isinstance(law, PhaseType):
        filled = np.flatnonzero(law.S)
        return np.concatenate([[_PHASE_TYPE, len(law.S), len(filled)], law.alpha, filled, law.S.flat[filled]])
    if isinstance(law, Uniform):
        return np.array([_UNIFORM, law.low, law.high])
    return np.array([_FAMILIES.index(type(law)), law.mean, law.scv])


def _decode(numbers: Iterator[float]) -> Distribution:
    def take(count: float) -> np.ndarray:
        return np.fromiter(numbers, float, int(count))

    code = int(next(numbers))
    if code == _MIXTURE:
        weights = take(next(numbers))
        return Mixture(weights, [_decode(numbers) for _ in weights])
    if code == _PHASE_TYPE:
        phases, entries = take(2).astype(int)
        alpha, filled, generator = take(phases), take(entries).astype(int), np.zeros((phases, phases))
        generator.flat[filled] = take(entries)
        return PhaseType(alpha, generator)
    return (Uniform if code == _UNIFORM else _FAMILIES[code])(next(numbers), next(numbers))
