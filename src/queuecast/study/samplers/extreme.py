"""Laws with extreme higher moments, which chance seldom draws from the other samplers.

They widen the neural models' domain, so that an answer degrades gently as a law nears its edge.
"""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma
from queuecast.errors import QueuecastError
from queuecast.study.samplers.authors import authors_law_within

_FAR_TAIL_SHARE = 0.6
_MAX_ORDER = 1000
_TAIL_MEANS = (10, 3000)  # of a far tail, in means of the law
_TAIL_SQUARES = (1e-5, 2.0)  # its second moment over that of the rest
_MAX_LOG_SPREAD = 10  # between the means of a law's spikes


def extreme_law(rng: np.random.Generator, min_scv: float, max_scv: float) -> Distribution:
    """A law of mean 1 with an SCV in the range, whose higher moments are very large or very small for it."""
    body = authors_law_within(rng, min_scv, max_scv) if rng.random() < _FAR_TAIL_SHARE else None
    for _ in range(10_000):
        law = _spikes(rng) if body is None else _with_far_tail(rng, body)
        if min_scv <= law.scv <= max_scv:
            return law.with_mean(1.0)
    raise QueuecastError(f"the sampler finds no extreme law with an SCV from {min_scv:g} to {max_scv:g}")


def _with_far_tail(rng: np.random.Generator, body: Distribution) -> Distribution:
    """A rare and very long time beside `body`, which rules the moments from some order on."""
    mean, share = (np.exp(rng.uniform(*np.log(bounds))) for bounds in (_TAIL_MEANS, _TAIL_SQUARES))
    return Mixture([1, share * (1 + body.scv) / mean**2], [body, _erlang(rng, mean)])


def _spikes(rng: np.random.Generator) -> Distribution:
    """Two to four Erlang laws far apart. A nearly constant longest one makes the higher moments small."""
    means = np.exp(rng.uniform(0, _MAX_LOG_SPREAD, rng.integers(2, 5)))
    weights = means ** -rng.uniform(0, 1.5) * rng.lognormal(size=len(means))
    return Mixture(weights, [_erlang(rng, mean) for mean in means])


def _erlang(rng: np.random.Generator, mean: float) -> Distribution:
    return Gamma(mean, 1 / int(_MAX_ORDER ** rng.random()))
