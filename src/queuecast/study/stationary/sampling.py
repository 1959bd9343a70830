"""Random steady-state queues, and the fixed grid of the multi-server paper's test set (ii).

A sample holds a library of laws of mean 1, and for each queue the indices of its laws (`uses`: arrival, then
service, the faster server first) and its `setting`: load, servers, and the slower server's share of capacity.
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from pydantic import Field

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import Gamma, Lognormal, exponential, hyperexp
from queuecast.files import Arrays
from queuecast.study.samplers.authors import authors_law, authors_law_within
from queuecast.study.samplers.extreme import extreme_law
from queuecast.study.samplers.paper import paper_law
from queuecast.study.samplers.storage import pack_laws
from queuecast.study.samplers.wide import wide_law
from queuecast.study.strict import Strict
from queuecast.study.system_type import TRAINING_SPLITS

LOAD_BANDS = (0.01, 0.25, 0.5, 0.75, 0.95)
MIN_LOAD = 0.001
PAPER_STATES, PAPER_TAIL = 70, 1e-4  # the M/G/1 paper's states, and the most mass that it allows beyond them
_POISSON_SHARES = (0.7, 0.17, 0.13)  # of the M/G/1 training laws: the authors' code's, their text's and ours
_LOADS_PER_LAW = 3
_MIN_RATE = 0.01  # of the slower server, in arrivals (φ in §5.1.1)
_QUEUES_PER_LAW, _TAUGHT_PER_LAW = 10, 20  # a taught label costs far less than a law
_AUTHORS_SHARE, _NAMED_SHARE = 0.5, 0.2  # of the training queues; the rest mix the laws of all samplers
# Half of test set (i) has SCVs from 1 to 20, which the authors' families seldom reach. So the chance is the
# first number that such a law is drawn again until its SCV passes the second.
_BURSTY, _BURSTY_IN_VALIDATION = ((0.12, 8.0), (0.3, 4.0), (0.5, 1.5)), ((0.25, 2.0),)
_EXTREME_IN_AUTHORS, _EXTREME_IN_MIXED = 0.02, 0.1  # the shares of extreme laws in those two libraries


class Domain(Strict):
    """The range of queues to train on. M/G/1 also draws from its paper's sampler, whose SCV has no bound.

    Shards of `train` past the first `simulated_rows` rows are labelled by the shipped whole-law model.
    """

    max_servers: int = Field(10, ge=1, le=200)
    max_load: float = Field(0.97, ge=0.95, lt=1)
    min_scv: float = Field(0.0025, ge=0.001, le=0.9)
    max_scv: float = Field(20, ge=1.1, le=1000)
    simulated_rows: int | None = Field(None, ge=0)

    def law(self, rng: np.random.Generator, high: bool | None = None) -> Distribution:
        """A law from the wide sampler; with an SCV above 1 or not, if `high` says so."""
        return wide_law(rng, 1 if high else self.min_scv, 1 if high is False else self.max_scv)

    def authors_law(self, rng: np.random.Generator, high: bool | None = None) -> Distribution:
        """The same from the authors' families."""
        return authors_law_within(rng, 1 if high else self.min_scv, 1 if high is False else self.max_scv)

    def extreme_law(self, rng: np.random.Generator, high: bool | None = None) -> Distribution:
        """The same with extreme higher moments."""
        return extreme_law(rng, 1 if high else self.min_scv, 1 if high is False else self.max_scv)


def service_means(load: np.ndarray, servers: np.ndarray, slow_share: np.ndarray) -> np.ndarray:
    """In mean inter-arrival times, along a new first axis: one if identical, or the fast and the slow one."""
    if np.isnan(slow_share).all():
        return np.array([load * servers])
    return np.array([load / (1 - slow_share), load / slow_share])


def _loads(rng: np.random.Generator, count: int, domain: Domain) -> np.ndarray:
    """Mostly even, with extra weight at both ends, where the answer changes fastest."""
    even = rng.uniform(MIN_LOAD, domain.max_load, count)
    light = np.exp(rng.uniform(np.log(MIN_LOAD), np.log(0.1), count))
    heavy = 1 - np.exp(rng.uniform(np.log(1 - domain.max_load), np.log(0.3), count))
    return np.choose(rng.choice(3, count, p=[0.82, 0.04, 0.14]), [even, light, heavy])


def _sample(
    laws: Sequence[Distribution],
    uses: np.ndarray,
    load: np.ndarray,
    servers: np.ndarray,
    rng: np.random.Generator,
) -> Arrays:
    share = np.full(len(load), np.nan)
    if uses.shape[1] == 3:  # μ₁ is uniform between φ and μ − φ, where μ = 1/load
        share = rng.uniform(_MIN_RATE * load, 0.5)
    return pack_laws(laws) | {"uses": uses, "setting": np.c_[load, servers, share]}


def _servers(rng: np.random.Generator, count: int, roles: int, domain: Domain) -> np.ndarray:
    return np.full(count, 2) if roles == 3 else rng.integers(1, domain.max_servers + 1, count)


def paired_queues(split: str, rows: range, roles: int, rng: np.random.Generator, domain: Domain) -> Arrays:
    """Queues of `roles` laws each, drawn at random from libraries made for them.

    The laws of a queue share a library, because chance seldom pairs the authors' families, on which the
    papers are scored, or the named ones, which users give most often.
    """

    def theirs(extreme_share: float = _EXTREME_IN_AUTHORS) -> Distribution:
        lot, bursty = rng.random(), _BURSTY_IN_VALIDATION if split == "validation" else _BURSTY
        least = next((min(scv, domain.max_scv / 2) for chance, scv in bursty if lot < chance), 0)
        draw = extreme_law if rng.random() < extreme_share else authors_law_within
        return draw(rng, max(least, domain.min_scv), domain.max_scv)

    def mixed() -> Distribution:
        return theirs(extreme_share=0.5) if rng.random() < 2 * _EXTREME_IN_MIXED else domain.law(rng)

    libraries: list[tuple[float, Callable[[], Distribution]]] = [
        (_AUTHORS_SHARE, theirs),
        (_NAMED_SHARE, lambda: wide_law(rng, domain.min_scv, domain.max_scv, named=True)),
        (1 - _AUTHORS_SHARE - _NAMED_SHARE, mixed),
    ]
    count, shares = len(rows), np.array([share for share, _ in libraries])
    taught = split == "train" and domain.simulated_rows is not None and rows.start >= domain.simulated_rows
    per_law = _TAUGHT_PER_LAW if taught or split == "taught" else _QUEUES_PER_LAW
    sizes = np.ceil(shares * max(count // per_law, min(count, 1000))).astype(int)
    laws = [draw() for (_, draw), size in zip(libraries, sizes, strict=True) for _ in range(size)]
    library = rng.choice(len(libraries), (count, 1), p=shares)
    uses = (sizes.cumsum() - sizes)[library] + rng.integers(sizes[library], size=(count, roles))
    sample = _sample(laws, uses, _loads(rng, count, domain), _servers(rng, count, roles, domain), rng)
    return sample | {"taught": np.array(taught)}


def grouped_queues(
    rows: range, roles: int, rng: np.random.Generator, domain: Domain, split: str = "test"
) -> Arrays:
    """Test set (i): row r is in group r mod 32, by load band, low or high SCVs, and few or many servers."""
    group = np.array(rows) % 32
    draw = {"test": domain.law, "authors": domain.authors_law, "extreme": domain.extreme_law}[split]
    laws = [draw(rng, high=bool(g >> (2 + role) & 1)) for g in group for role in range(roles)]
    load = rng.uniform(np.take(LOAD_BANDS, group % 4), np.take(LOAD_BANDS, group % 4 + 1))
    half = max(domain.max_servers // 2, 1)
    few, many = (
        rng.integers(1, half + 1, len(rows)),
        rng.integers(half, max(domain.max_servers, 2), len(rows)) + 1,
    )
    servers = (
        np.where(group >= 16, np.minimum(many, domain.max_servers), few)
        if roles == 2
        else np.full(len(rows), 2)
    )
    return _sample(laws, np.arange(len(laws)).reshape(-1, roles), load, servers, rng)


def grid_queues(rows: range, roles: int, rng: np.random.Generator, domain: Domain) -> Arrays:
    """Test set (ii): 6,000 GI/GI/c or 3,600 unequal queues, shuffled so that any first part is a fair one."""
    laws = [Gamma(1, 0.25), Lognormal(1, 0.25), hyperexp(1, 4), Lognormal(1, 4), Gamma(1, 4), exponential(1)]
    third = range(6) if roles == 3 else range(1, min(domain.max_servers, 10) + 1)
    grid = np.array(list(product(range(5), range(6), third, range(20))))
    chosen = np.random.default_rng(0).permutation(grid)[np.array(rows) % len(grid)]
    servers = np.full(len(rows), 2) if roles == 3 else chosen[:, 2]
    return _sample(laws, chosen[:, :roles], 0.01 + 0.05 * chosen[:, 3], servers, rng)


def poisson_queues(split: str, count: int, rng: np.random.Generator, domain: Domain) -> Arrays:
    """M/G/1. The laws of `authors` follow their code, of `test` their text, and of `wide` our sampler."""
    if split == "authors":
        return _authors_poisson_queues(count, rng)
    samplers = (authors_law, _new_paper_law, domain.law)
    shares = {"test": (0, 1, 0), "wide": (0, 0, 1)}.get(split, _POISSON_SHARES)
    size = -(-count // _LOADS_PER_LAW) if split in TRAINING_SPLITS else count
    laws = [samplers[kind](rng) for kind in rng.choice(len(samplers), size, p=shares)]
    learning = split in (*TRAINING_SPLITS, "validation")
    load = _loads(rng, count, domain) if learning else rng.uniform(MIN_LOAD, LOAD_BANDS[-1], count)
    return _sample(laws, np.arange(count)[:, None] % size, load, np.ones(count), rng)


def _authors_poisson_queues(count: int, rng: np.random.Generator) -> Arrays:
    """A test set made as the authors' code makes it, which drops a queue that its 70 states cannot hold."""
    from queuecast.study.stationary.poisson_labels import PoissonSolver

    laws: list[Distribution] = []
    loads = []
    while len(laws) < count:
        law, load = authors_law(rng), rng.uniform(MIN_LOAD, LOAD_BANDS[-1])
        solver = PoissonSolver.of(law)
        if solver is not None and solver.pmf(load)[PAPER_STATES:].sum() <= PAPER_TAIL:
            laws.append(law)
            loads.append(load)
    return _sample(laws, np.arange(count)[:, None], np.array(loads), np.ones(count), rng)


def _new_paper_law(rng: np.random.Generator) -> Distribution:
    """The exponential law is the only one that the sampler repeats, so it is kept out of every split."""
    while True:
        law = paper_law(rng)
        if abs(law.scv - 1) > 1e-9:
            return law
