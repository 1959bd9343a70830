"""Random stations, from light load to overload.

A sample is one of `stationary.sampling`, and also holds for each queue the index of its `patience_law`, its
mean `patience` in service times, and the `room` in its line. The last two may be infinite.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import Gamma
from queuecast.engines.neural.station.baseline import baseline, line_memory
from queuecast.files import Arrays
from queuecast.model.queue import Queue
from queuecast.study.samplers.authors import authors_law_within
from queuecast.study.samplers.storage import pack_laws, unpack_laws
from queuecast.study.samplers.wide import wide_law
from queuecast.study.strict import Strict

# Whether customers give up, whether room is limited, and the share of such queues.
_KINDS = ((False, False, 0.22), (True, False, 0.42), (False, True, 0.2), (True, True, 0.16))
_QUEUES_PER_LAW = 8
_MIN_LOAD = 0.02
_MIN_PATIENCE, _MAX_PATIENCE = 0.02, 30.0
_MAX_ROOM = 3000
_LOSS_SHARE = 0.12  # of the queues with limited room have none
_LEAST_SPARE, _LEAST_SPARE_ROOTS = 0.03, 0.2  # with no limit on the line: of the servers, or of their root
_MAX_LINE, _MAX_LINE_MEMORY = 4000, 2e5


class Domain(Strict):
    """The range of stations to train on. Loads above 1 need patience or limited room."""

    max_servers: int = Field(1000, ge=20, le=5000)
    max_load: float = Field(3.0, ge=1.5, le=10)
    min_scv: float = Field(0.02, ge=0.001, le=0.5)
    max_scv: float = Field(20, ge=2, le=100)


def sample_stations(count: int, rng: np.random.Generator, domain: Domain) -> Arrays:
    """Patience comes from the named families, which fill the first part of the library."""
    size = max(count // _QUEUES_PER_LAW, min(3 * count, 1000))
    named = [_named_law(rng, domain) for _ in range(math.ceil(0.7 * size))]
    laws = named + [_other_law(rng, domain) for _ in range(size - len(named))]
    units = np.array(laws, object)
    rows: list[tuple[float, ...]] = []
    while len(rows) < count:
        uses = (*rng.integers(size, size=2).tolist(), int(rng.integers(len(named))))
        servers, load, patience, room = _setting(rng, domain)
        guess = baseline(queue := _queue(units[list(uses)], load, servers, patience, room))
        short = guess is not None and guess.line.mean_and_variance[0] < _MAX_LINE
        if guess and short and line_memory(queue, guess) < _MAX_LINE_MEMORY:
            rows.append((*uses, load, servers, patience, room))
    table = np.array(rows)
    return pack_laws(laws) | {
        "uses": table[:, :2].astype(int),
        "patience_law": table[:, 2].astype(int),
        "setting": np.c_[table[:, 3:5], np.full(count, np.nan)],
        "patience": table[:, 5],
        "room": table[:, 6],
    }


def stored_queues(sample: Arrays, laws: Sequence[Distribution] | None = None) -> list[Queue]:
    """The queues of a sample, with a mean gap of 1. `laws` is its library, if that is already unpacked."""
    library = np.array(laws or unpack_laws(sample), object)
    uses, (load, servers, _) = np.c_[sample["uses"], sample["patience_law"]], sample["setting"].T
    rows = zip(library[uses], load, servers, sample["patience"], sample["room"], strict=True)
    return [_queue(*row) for row in rows]


def domain_limits(domain: Domain) -> dict[str, Any]:
    """The sampler's limits, for a model's card."""
    return {
        "load": [_MIN_LOAD, domain.max_load],
        "servers": [1, domain.max_servers],
        "patience": [_MIN_PATIENCE, _MAX_PATIENCE],
        "least_spare": _LEAST_SPARE,
        "least_spare_roots": _LEAST_SPARE_ROOTS,
        "line": _MAX_LINE,
        "line_memory": _MAX_LINE_MEMORY,
    }


def _queue(laws: np.ndarray, load: float, servers: float, patience: float, room: float) -> Queue:
    gaps, service, limit = laws
    return Queue(
        gaps,
        service.with_mean(load * servers),
        int(servers),
        limit.with_mean(patience * load * servers) if patience < math.inf else None,
        int(servers + room) if room < math.inf else None,
    )


def _named_law(rng: np.random.Generator, domain: Domain) -> Distribution:
    if rng.random() < 0.1:  # all but exponential, on top of the wide sampler's own share
        return Gamma(1.0, math.exp(rng.normal(0, 0.01)))
    return wide_law(rng, domain.min_scv, domain.max_scv, named=True)


def _other_law(rng: np.random.Generator, domain: Domain) -> Distribution:
    draw = authors_law_within if rng.random() < 0.15 else wide_law
    return draw(rng, domain.min_scv, domain.max_scv)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _setting(rng: np.random.Generator, domain: Domain) -> tuple[int, float, float, float]:
    """Servers, load, patience and room. The range is drawn a little wide and clipped, to fill its ends."""
    impatient, limited, _ = _KINDS[rng.choice(len(_KINDS), p=[share for *_, share in _KINDS])]
    fewest = 1 if impatient or limited or rng.random() < 0.1 else 8  # GI/GI/c has a model of its own
    servers = min(int(_log_uniform(rng, fewest, 1.1 * domain.max_servers)), domain.max_servers)
    patience = room = math.inf
    if impatient:
        usual = rng.random() < 0.6
        patience = _log_uniform(rng, *((0.15, 6.0) if usual else (_MIN_PATIENCE, _MAX_PATIENCE)))
    if limited:
        reach = 6 * math.sqrt(servers) + 10 if rng.random() < 0.6 else min(4 * servers + 100, _MAX_ROOM)
        room = 0 if rng.random() < _LOSS_SHARE else int(_log_uniform(rng, 1, reach))
    return servers, _load(rng, servers, impatient or limited, domain), patience, room


def _load(rng: np.random.Generator, servers: int, self_limiting: bool, domain: Domain) -> float:
    """Most often within a few √c of the servers' capacity, where the answer changes fastest."""
    root, lot = math.sqrt(servers), rng.random()
    if not self_limiting:
        least = min(_LEAST_SPARE, _LEAST_SPARE_ROOTS / root)
        if lot < 0.12:
            return rng.uniform(_MIN_LOAD, 1 - least)
        most = min(4 / root, 0.9)
        return 1 - (_log_uniform(rng, least, most) if lot < 0.6 else rng.uniform(least, most))
    if lot < 0.5:
        log_load = rng.normal(-0.2, 1.3) / math.sqrt(servers + 4)
        return min(max(math.exp(log_load), _MIN_LOAD), domain.max_load)
    if lot < 0.82:
        return rng.uniform(0.55, 1.5)
    return rng.uniform(_MIN_LOAD, domain.max_load) if lot < 0.97 else _log_uniform(rng, _MIN_LOAD, 0.5)
