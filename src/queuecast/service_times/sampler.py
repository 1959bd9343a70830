"""A trained network with all it needs to draw durations for jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from queuecast.service_times.arrivals import ArrivalProcess
from queuecast.service_times.catalogue import MODELS
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.jobs import Jobs
from queuecast.service_times.networks import WINDOW, Conditions, Network

_CELLS = 32_768  # draws made at a time
_OTHER_PACE = 5  # a mean gap so many times longer or shorter than in training gets a warning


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

    def doubts(self, jobs: Jobs, drawn: np.ndarray) -> list[str]:
        """Warnings about the ways in which these jobs, or their draws, leave what the training log showed."""
        found = []
        for covariate in self.encoding.covariates if self.name != "resample" else []:
            cells = jobs.covariates[covariate.name]
            if len(strange := cells[covariate.unfamiliar(cells)]):
                found.append(
                    f"{len(strange):,} row(s) have a value of {covariate.name!r} that was rare or absent in "
                    f"training, such as {strange.iloc[0][:40]!r}."
                )
        pace = np.ptp(jobs.arrival) / max(len(jobs) - 1, 1) / float(self.arrivals.mean_gap)
        if MODELS[self.name].history and len(jobs) >= 50 and not 1 / _OTHER_PACE < pace < _OTHER_PACE:
            found.append(
                f"The gaps between these arrivals are {pace:.2g} times those in training. The model reads "
                "the arrival history, so give it the whole stream and not a selection."
            )
        if (beyond := np.mean(drawn > 1.001 * self.encoding.longest)) > 0.01 and len(jobs) >= 50:
            found.append(
                f"{beyond:.0%} of the draws exceed {self.encoding.longest:.4g}, the longest time for which "
                "the training log followed any job. Read them as 'longer than that, perhaps never'."
            )
        return found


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
