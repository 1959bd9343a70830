"""The four synthetic sets: linear or nonlinear Hawkes arrivals, phase-type service or processor sharing."""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from queuecast.distributions.phase_type import PhaseType
from queuecast.service_times.jobs import Jobs, plain_jobs


@dataclass(frozen=True)
class Hawkes:
    """Arrivals at intensity max(0, λ* + (λ₀ − λ*) e^(−βt) + Σ α e^(−β(t − aᵢ)) − Σ γ e^(−δ(t − aᵢ))).

    Without inhibition γ this is the linear process of equation 13 of Ojeda et al. (2021).
    """

    baseline: float
    jump: float
    decay: float
    initial: float
    inhibition: float = 0.0
    recovery: float = 1.0

    def sample(self, rng: np.random.Generator, count: float = math.inf, end: float = math.inf) -> np.ndarray:
        """The first `count` arrivals, or those before `end`, by Ogata's thinning."""
        times: list[float] = []
        now, excited, inhibited = 0.0, self.initial - self.baseline, 0.0
        while len(times) < count:
            bound = self.baseline + max(excited, 0)
            gap = rng.exponential(1 / bound)
            now += gap
            if now >= end:
                break
            excited *= math.exp(-self.decay * gap)
            inhibited *= math.exp(-self.recovery * gap)
            if rng.random() * bound < self.baseline + excited - inhibited:
                times.append(now)
                excited += self.jump
                inhibited += self.inhibition
        return np.array(times)


ARRIVALS = {
    "H": Hawkes(baseline=0.5, jump=0.5, decay=1.0, initial=3.0),
    "NH": Hawkes(baseline=1.0, jump=1.0, decay=2.0, initial=1.0, inhibition=0.25, recovery=0.5),
}
# Short jobs of two phases (60%) and long jobs of three.
PHASE_TYPE = PhaseType(
    [0.6, 0, 0.4, 0, 0],
    np.diag([-4, -4, -0.75, -0.75, -0.75]) + np.diag([4, 0, 0.75, 0.75], 1),
)
MEAN_WORK = 0.5  # exponential; both arrival processes have a rate near 1


def processor_sharing(arrival: np.ndarray, work: np.ndarray) -> np.ndarray:
    """Each job's time in a system whose Q jobs are each served at rate 1/Q.

    Virtual time runs at that rate, so a job leaves once it has advanced by the job's work.
    """
    departure = np.empty(len(arrival))
    present: list[tuple[float, int]] = []
    now = virtual = 0.0
    for job, time in enumerate([*arrival.tolist(), math.inf]):
        while present and (leaves := now + (present[0][0] - virtual) * len(present)) <= time:
            virtual, leaver = heapq.heappop(present)
            departure[leaver] = now = leaves
        if job < len(arrival):
            virtual = virtual + (time - now) / len(present) if present else 0.0
            now = time
            heapq.heappush(present, (virtual + work[job], job))
    return departure - arrival


def synthetic_jobs(name: str, rows: int, rng: np.random.Generator) -> Jobs:
    """One of H-PT, H-PS, NH-PT and NH-PS."""
    arrivals, service = name.split("-")
    arrival = ARRIVALS[arrivals].sample(rng, rows)
    if service == "PT":
        return plain_jobs(arrival, PHASE_TYPE.sample(rng, rows))
    return plain_jobs(arrival, processor_sharing(arrival, rng.exponential(MEAN_WORK, rows)))


def mean_in_system(hawkes: Hawkes, service: PhaseType, times: np.ndarray) -> np.ndarray:
    """E Q(t) of Hawkes/PH/∞ from empty: equation 14, which is a vector over the phases, summed."""
    generator, identity = service.S.T, np.eye(len(service.alpha))
    fading = hawkes.decay - hawkes.jump
    steady = hawkes.decay * hawkes.baseline / fading

    def at(t: float) -> float:
        moved = expm(generator * t)
        filling = np.linalg.solve(-generator, (identity - moved) @ service.alpha)
        excess = (identity * math.exp(-fading * t) - moved) @ service.alpha
        transient = np.linalg.solve(generator + fading * identity, excess)
        return float((steady * filling - (hawkes.initial - steady) * transient).sum())

    return np.array([at(t) for t in times])


def count_in_system(arrival: np.ndarray, duration: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.searchsorted(arrival, times) - np.searchsorted(np.sort(arrival + duration), times)
