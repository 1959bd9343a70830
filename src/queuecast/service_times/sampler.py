"""A trained network with all it needs to draw durations for jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from queuecast.service_times.arrivals import ArrivalProcess
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.jobs import Jobs
from queuecast.service_times.networks import WINDOW, Conditions, Network

_CELLS = 32_768  # draws made at a time


@dataclass(frozen=True)
class Sampler:
    name: str
    encoding: Encoding
    arrivals: ArrivalProcess
    network: Network

    def draw(self, jobs: Jobs, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Durations (jobs, draws). They depend on arrivals and covariates, never on known durations."""
        with seeded_torch(rng):
            return self.draw_given(conditions(jobs, self.encoding, self.arrivals), jobs, draws)

    @torch.no_grad()
    def draw_given(self, given: Conditions, jobs: Jobs, draws: int) -> np.ndarray:
        rows = WINDOW * max(1, _CELLS // (WINDOW * draws))
        parts = [self.network.sample(given[i : i + rows], draws) for i in range(0, len(given), rows)]
        return self.encoding.durations(torch.cat(parts).numpy(), jobs)


def conditions(jobs: Jobs, encoding: Encoding, arrivals: ArrivalProcess) -> Conditions:
    values, codes = torch.tensor(encoding.values(jobs)), torch.tensor(encoding.codes(jobs))
    return Conditions(values, codes, arrivals.states(jobs.arrival))


@contextmanager
def seeded_torch(rng: np.random.Generator) -> Iterator[None]:
    """Seed torch from `rng` and use one thread, the fastest for networks this small; then restore both."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(rng.integers(2**63)))
            yield
    finally:
        torch.set_num_threads(threads)
