"""Laws that cover what users bring: named families, and mixtures of Erlang laws and general blocks."""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma, Lognormal, Uniform, Weibull, hyperexp
from queuecast.distributions.phase_type import PhaseType
from queuecast.errors import QueuecastError
from queuecast.study.samplers.paper import random_class

MAX_PHASES = 500
_NAMED_SHARE = 0.45
_CANDIDATES = 256
_MAX_BLOCK = 24


def wide_law(
    rng: np.random.Generator, min_scv: float = 0.0025, max_scv: float = 20.0, named: bool = False
) -> Distribution:
    """A law of mean 1 with an SCV in the range, from a named family if `named`.

    Its parameters are continuous, so no law comes twice.
    """
    named = named or rng.random() < _NAMED_SHARE
    for _ in range(10_000):
        scv = _target_scv(rng, min_scv, max_scv, even_share=0.12 if named else 0.35)
        law = _named_law(rng, scv) if named else _mixture(rng, scv)
        if law is not None and min_scv <= law.scv <= max_scv:
            return law
    raise QueuecastError(f"the sampler finds no law with an SCV from {min_scv:g} to {max_scv:g}")


def _target_scv(rng: np.random.Generator, low: float, high: float, even_share: float) -> float:
    """Evenly spread over the range, or evenly in the log over it or over its everyday part."""
    lot = rng.random()
    if lot < even_share:
        return float(rng.uniform(low, high))
    if lot > even_share + 0.15 and low < 10 and high > 0.08:
        low, high = max(low, 0.08), min(high, 10)
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _named_law(rng: np.random.Generator, scv: float) -> Distribution:
    lot = rng.random()
    if lot < 0.12:  # close to exponential, the commonest law in practice
        return Gamma(1.0, float(np.exp(rng.normal(0, 0.03))))
    if lot < 0.32 and scv > 1:
        return hyperexp(1.0, scv)
    if lot < 0.2 and scv < 0.4:
        half_width = min(np.sqrt(3 * scv), 1 - 0.001 * rng.random())
        return Uniform(1 - half_width, 1 + half_width)
    return (Gamma, Weibull, Lognormal, Lognormal)[rng.integers(4)](1.0, scv)


def _mixture(rng: np.random.Generator, scv: float) -> Distribution | None:
    """Of many random mixtures of one kind, the one whose SCV is nearest to `scv`."""
    kind = rng.choice(["free", "ladder", "blocks"], p=[0.45, 0.15, 0.4])
    blocks = [_block(rng) for _ in range(rng.integers(1, 4))] if kind == "blocks" else []
    erlangs = int(rng.integers(0, 9) if blocks else rng.integers(2, 11))
    if erlangs + len(blocks) == 1:
        erlangs = 1
    shape = (_CANDIDATES, erlangs + len(blocks))
    room = (MAX_PHASES - _MAX_BLOCK * len(blocks)) / max(erlangs, 1)
    ceiling = room ** np.sqrt(rng.random((_CANDIDATES, 1)))
    even = rng.random() < 0.5 or kind == "ladder"
    orders = np.maximum(np.floor(ceiling * rng.random(shape) if even else ceiling ** rng.random(shape)), 1)
    spread = rng.uniform(0, min(8, 12 * np.sqrt(scv)), (_CANDIDATES, 1))
    if kind == "ladder":  # rates in geometric progression, as in the multi-server paper's code
        means = orders * np.exp(-spread * np.linspace(0, 1, shape[1]))
    else:
        means = np.exp(spread * rng.random(shape))
    weights = rng.gamma(np.exp(rng.uniform(np.log(0.3), np.log(3), (_CANDIDATES, 1))), size=shape) + 1e-3
    weights *= means ** -(rng.random((_CANDIDATES, 1)) * (rng.random((_CANDIDATES, 1)) < 0.5))
    weights /= weights.sum(axis=1, keepdims=True)
    means /= (weights * means).sum(axis=1, keepdims=True)
    scvs = np.c_[1 / orders[:, :erlangs], np.tile([block.scv for block in blocks], (_CANDIDATES, 1))]
    misses = np.abs(np.log(((weights * means**2 * (1 + scvs)).sum(axis=1) - 1) / scv))
    best = misses.argmin()
    if misses[best] > 0.2:
        return None
    laws: list[Distribution] = [Gamma(means[best, i], scvs[best, i]) for i in range(erlangs)]
    laws += [block.with_mean(mean) for block, mean in zip(blocks, means[best, erlangs:], strict=True)]
    return Mixture(weights[best], laws)


def _block(rng: np.random.Generator) -> PhaseType:
    while True:
        size = int(np.exp(rng.uniform(np.log(2), np.log(_MAX_BLOCK + 1))))
        try:
            return PhaseType(*random_class(rng, size, max_rate=np.exp(rng.uniform(np.log(2), np.log(100)))))
        except QueuecastError:  # the block never ends
            continue
