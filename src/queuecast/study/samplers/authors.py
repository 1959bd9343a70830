"""The two families of laws that the papers' authors draw in their public code (eliransc/Deep_queue).

Both are built on a ladder: Erlang laws whose phase rates rise in geometric progression. They are far tamer
than the laws of the M/G/1 paper's Algorithms 1 to 3, with a median SCV near 1 where those have one near 5.
"""

from typing import NamedTuple

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma
from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import QueuecastError
from queuecast.study.samplers.paper import uneven_shares

_LADDER_SHARE = 2 / 3
_MG1_PHASES = (31, 1000)
_FEWEST_PHASES = 5
_MAX_RATIO = 1.75  # of the phase rates on neighbouring rungs
_MAX_BLOCK = 16  # theirs may be larger, which makes a block no less like an exponential law
_NEGLIGIBLE = 1e-5  # a part with less than this share of the mass and of moments 2 and 5 is left out


class _Block(NamedTuple):
    """A phase-type law, unchecked. Most draws are rejected, and checking one costs more than drawing it."""

    alpha: np.ndarray
    generator: np.ndarray
    mean: float
    scv: float

    def scaled(self, factor: float) -> PhaseType:
        return PhaseType(self.alpha, self.generator / factor)


Parts = list[Distribution | _Block]


def authors_law(rng: np.random.Generator) -> Distribution:
    """A law of mean 1 like those of the M/G/1 paper's data."""
    return _mixed(*_parts(rng, _many_phases(rng)))


def authors_law_within(rng: np.random.Generator, min_scv: float, max_scv: float) -> Distribution:
    """The same families with an SCV in the range, and often few phases, as in the authors' later code."""
    for _ in range(10_000):
        few = int(np.exp(rng.uniform(np.log(_FEWEST_PHASES), np.log(_MG1_PHASES[1]))))
        weights, parts = _parts(rng, few if rng.random() < 0.5 else _many_phases(rng))
        means, scvs = np.array([(part.mean, part.scv) for part in parts]).T
        if min_scv <= weights @ (means**2 * (1 + scvs)) / (weights @ means) ** 2 - 1 <= max_scv:
            return _mixed(weights, parts)
    raise QueuecastError(f"the authors' sampler finds no law with an SCV from {min_scv:g} to {max_scv:g}")


def _many_phases(rng: np.random.Generator) -> int:
    return int(rng.integers(_MG1_PHASES[0], _MG1_PHASES[1] + 1))


def _parts(rng: np.random.Generator, phases: int) -> tuple[np.ndarray, Parts]:
    """A ladder under even random weights, or a ladder and general blocks under lopsided ones."""
    if rng.random() < _LADDER_SHARE:
        parts = _ladder(rng, int(rng.integers(2, 20)), phases)
        weights = 1 - rng.random(len(parts))
    else:
        top_rate = rng.uniform(2, 15)
        parts = _ladder(rng, int(rng.integers(2, 30)), int(phases * rng.uniform(0.05, 0.75)))
        parts += [_block(rng, top_rate) for _ in range(rng.integers(2, 20))]
        weights = uneven_shares(rng, len(parts))
    moments = weights * np.array([part.mean for part in parts]) ** np.c_[[0, 2, 5]]
    kept = np.flatnonzero((moments > _NEGLIGIBLE * moments.sum(axis=1, keepdims=True)).any(axis=0))
    return weights[kept] / weights[kept].sum(), [parts[index] for index in kept]


def _mixed(weights: np.ndarray, parts: Parts) -> Distribution:
    mean = weights @ [part.mean for part in parts]
    return Mixture(weights, [part.scaled(1 / mean) for part in parts])


def _ladder(rng: np.random.Generator, rungs: int, phases: int) -> Parts:
    """Erlang laws that share about `phases` phases at random; rung i has the phase rate bⁱ."""
    lots = rng.integers(1, 25, rungs)
    orders = lots * phases // lots.sum() + 1
    rates = rng.uniform(1, _MAX_RATIO) ** np.arange(rungs)
    return [Gamma(order / rate, 1 / order) for order, rate in zip(orders, rates, strict=True)]


def _block(rng: np.random.Generator, top_rate: float) -> _Block:
    """States that leave at rates from 1 to `top_rate`, for random others or, from some, for the end."""
    size = int(rng.integers(2, _MAX_BLOCK + 1))
    rates = rng.uniform(1, top_rate, size)
    links = rng.random((size, size)) * (rng.random((size, size)) < rng.random((size, 1)))
    links += 0.1 * np.roll(np.eye(size), 1, axis=1)  # a ring, so that every state can reach the end
    np.fill_diagonal(links, 0)
    stays = np.where(rng.random(size) < rng.random(), 1.0, rng.random(size))
    stays[0] = rng.random()
    moves = links * (rates * stays / links.sum(axis=1))[:, None]
    alpha, generator = uneven_shares(rng, size), moves - np.diag(rates)
    occupancy = np.linalg.inv(-generator)
    remaining = occupancy.sum(axis=1)
    mean = float(alpha @ remaining)
    return _Block(alpha, generator, mean, 2 * alpha @ occupancy @ remaining / mean**2 - 1)
