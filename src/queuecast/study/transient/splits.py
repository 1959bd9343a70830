"""The training domain, what each data set holds, and how its schedules are stored."""

from functools import partial
from itertools import product
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import Gamma, Lognormal, exponential
from queuecast.files import Arrays
from queuecast.model.schedule import Schedule, assemble
from queuecast.study.samplers.authors import authors_law_within
from queuecast.study.samplers.paper import paper_law
from queuecast.study.samplers.storage import pack, pack_laws, unpack, unpack_laws
from queuecast.study.samplers.wide import wide_law
from queuecast.study.strict import Strict
from queuecast.study.transient.sampler import TICKS, Case, Laws, Rng, bounded, paper_case, wide_case

STEPS, LONG_STEPS, LONG_EVERY = 60, 240, 16  # every 16th training row is long
# The paper's test set 1 with our laws and with its authors', its test set 2, and that of its Experiment 6.
PAPER_SPLITS = ("test", "authors", "grid", "long")
TEST_SPLITS = (*PAPER_SPLITS, "wide", "day")
_AUTHORS_SHARE = 0.5  # of the training rows, all of whose laws then come from the authors' families
_GRID_LAWS = (exponential(1), Lognormal(1, 0.25), Lognormal(1, 4), Gamma(1, 0.25), Gamma(1, 4))
_GRID = list(product(_GRID_LAWS, _GRID_LAWS, (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)))


class Domain(Strict):
    """`states` numbers in system are learned. `paper_share` of the training rows follow the paper's §4."""

    max_servers: int = Field(10, ge=1, le=100)
    max_initial: PositiveInt = 50
    states: int = Field(128, ge=64, le=1024, multiple_of=16)
    min_scv: PositiveFloat = Field(0.02, le=0.5)
    max_scv: PositiveFloat = Field(20.0, ge=2)
    max_horizon: int = Field(1440, ge=STEPS, le=10_000)
    paper_share: float = Field(0.08, ge=0, le=1)

    @model_validator(mode="after")
    def _roomy(self) -> Self:
        if self.states < 2 * max(self.max_servers, self.max_initial):
            raise ValueError("states must be at least twice max_servers and twice max_initial")
        return self


def sample_split(split: str, rows: range, rng: Rng, domain: Domain) -> Arrays:
    """Training rows are labelled after every step, and test rows after every mean service time."""
    libraries = _libraries(split, len(rows), rng, domain)
    loads = [
        _GRID[row % len(_GRID)][2] if split == "grid" else 0.5 + (row % 5 + rng.random()) / 10 for row in rows
    ]
    cases = [
        bounded(partial(_case, split, row, load, _library(libraries, rng), rng, domain), domain.states)
        for row, load in zip(rows, loads, strict=True)
    ]
    testing = split in TEST_SPLITS
    ticks = [np.rint(c.schedule.report_times(1) * TICKS) if testing else c.ticks for c in cases]
    return {
        **_pack_cases(cases, [law for library in libraries for law in library]),
        **pack("ticks", ticks, np.int32),
        "row": np.array(rows),
        "load": np.array(loads),
        "split": np.array(split),
        "states": np.array(domain.states * (2 if testing else 1)),
    }


def _libraries(split: str, rows: int, rng: Rng, domain: Domain) -> list[Laws]:
    """The laws of a shard. A test set has one library; training has ours and then the authors'."""
    if split == "grid":
        return [_GRID_LAWS]
    size = max(rows // 10 if split == "train" else min(rows, 120), 4)
    libraries: list[Laws] = []
    if split != "authors":
        libraries.append([_law(rng, domain) for _ in range(size)])
    if split in ("train", "validation", "authors"):
        libraries.append([authors_law_within(rng, domain.min_scv, domain.max_scv) for _ in range(size)])
    return libraries


def _library(libraries: list[Laws], rng: Rng) -> Laws:
    return libraries[len(libraries) > 1 and rng.random() < _AUTHORS_SHARE]


def _law(rng: Rng, domain: Domain) -> Distribution:
    """Mostly from the wide sampler, often with an everyday SCV; some from the M/G/1 paper's sampler."""
    lot = rng.random()
    if lot < 0.35:
        return wide_law(rng, max(domain.min_scv, 0.1), min(domain.max_scv, 6))
    if lot < 0.92:
        return wide_law(rng, domain.min_scv, domain.max_scv)
    while not domain.min_scv <= (law := paper_law(rng)).scv <= domain.max_scv:
        pass
    return law


def _case(split: str, row: int, load: float, laws: Laws, rng: Rng, domain: Domain) -> Case:
    long = split == "train" and row % LONG_EVERY == 1
    steps = {"long": 180, "day": domain.max_horizon}.get(split, LONG_STEPS if long else STEPS)
    if split == "grid":
        gaps, service, _ = _GRID[row % len(_GRID)]
        return paper_case(rng, [gaps], [service], steps, load)
    # The first rows are the paper's, so that its network has some however small the set is.
    if split in PAPER_SPLITS or (split not in TEST_SPLITS and (row < 3 or rng.random() < domain.paper_share)):
        return paper_case(rng, laws, laws, steps, load)
    return wide_case(rng, laws, steps, domain.max_servers, domain.max_initial)


def _pack_cases(cases: list[Case], laws: Laws) -> Arrays:
    place, schedules = {law: index for index, law in enumerate(laws)}, [case.schedule for case in cases]
    return {
        **pack_laws(laws),
        **pack("steps", [case.counts for case in cases], np.int32),
        **pack("durations", [s.durations for s in schedules]),
        **pack("rates", [s.rates for s in schedules]),
        **pack("initial", [s.initial for s in schedules]),
        **pack("gaps", [np.array([place[law] for law in s.gaps]) for s in schedules], np.int32),
        "service": np.array([place[s.service] for s in schedules]),
        "servers": np.array([s.servers[0] for s in schedules]),
        "restarts": np.array([s.restarts for s in schedules]),
    }


def stored_schedules(sample: Arrays, laws: Laws | None = None) -> list[Schedule]:
    """The schedules of a sample, optionally with other `laws` standing in for its own."""
    laws = laws or unpack_laws(sample)
    ragged = (unpack(sample, name) for name in ("durations", "rates", "gaps", "initial"))
    return [
        assemble(durations, rates, [laws[i] for i in gaps], bool(restarts), laws[service], servers, initial)
        for durations, rates, gaps, initial, restarts, service, servers in zip(
            *ragged, sample["restarts"], sample["service"], sample["servers"], strict=True
        )
    ]
