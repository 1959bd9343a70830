"""The phase-type sampler of Sherzer, Senderovich, Baron and Krass (2022), Algorithms 1 to 3.

Three readings fill its gaps: line 9 of Algorithm 2 is for the non-absorbing states, the last class takes all
remaining states, and a class of one state is fully absorbing.
"""

import numpy as np

from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import QueuecastError

_FULLY, _PARTLY, _NOT_ABSORBING = range(3)


def paper_law(rng: np.random.Generator, max_phases: int = 100) -> PhaseType:
    """Algorithm 1: a mixture of classes of states, scaled to mean 1."""
    while True:
        left = int(rng.integers(1, max_phases + 1))
        classes = int(rng.integers(1, left + 1))
        blocks = []
        for later in reversed(range(classes)):
            size = int(rng.integers(1, left - later + 1)) if later else left
            blocks.append(random_class(rng, size))
            left -= size
        try:
            law = PhaseType.from_blocks(uneven_shares(rng, classes), blocks)
        except QueuecastError:  # some class never ends
            continue
        return PhaseType(law.alpha, law.S * law.mean)


def random_class(
    rng: np.random.Generator, size: int, max_rate: float = 1000
) -> tuple[np.ndarray, np.ndarray]:
    """Algorithms 2 and 3: the α and S of one class, whose states leave at rates from 1 to `max_rate`."""
    rates = rng.uniform(1, max_rate, size)
    if size == 1:
        return np.ones(1), -rates[None]
    chances = uneven_shares(rng, 3) + 1e-12
    kinds = rng.choice(3, size, p=chances / chances.sum())
    kinds[0] = _FULLY if rng.random() * chances[:2].sum() < chances[0] else _PARTLY
    lots = rng.random((size, size))
    np.fill_diagonal(lots, np.inf)
    targets = 1 + rng.binomial(size - 2, rng.random(size))
    moves = (lots.argsort().argsort() < targets[:, None]) * rng.uniform(1, max_rate, (size, size))
    stays = np.select([kinds == _PARTLY, kinds == _NOT_ABSORBING], [1 - rng.random(size), 1.0], 0.0)
    return uneven_shares(rng, size), moves * (rates * stays / moves.sum(axis=1))[:, None] - np.diag(rates)


def uneven_shares(rng: np.random.Generator, count: int) -> np.ndarray:
    """A Dirichlet draw with uniform random parameters: sometimes even, often lopsided."""
    return rng.dirichlet(1 - rng.random(count))
