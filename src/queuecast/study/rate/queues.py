"""The queues that the paper observes: one server, and a second that sometimes helps."""

import math

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import Lognormal

SERVICE = Lognormal(math.exp(0.5), math.e - 1)  # μ = 0 and σ = 1, which gives the paper's loads


def observe(
    arrival: Distribution, service: Distribution, customers: int, rng: np.random.Generator, p: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The waits and arrival times of the first customers of a queue that starts empty.

    When a customer leaves server 1 and two or more are waiting, the first goes to server 1 and, with
    probability `p`, the second to server 2, if that is free. Server 2 closes again after that customer.
    """
    times = arrival.sample(rng, customers).cumsum()
    arrives, lasts = [*times.tolist(), math.inf], service.sample(rng, customers).tolist()
    opens = (rng.random(customers) < p).tolist()
    starts: list[float] = []
    first_free = second_free = 0.0
    while (head := len(starts)) < customers:
        start = max(first_free, arrives[head])
        starts.append(start)
        if opens[head] and max(arrives[head + 1], second_free) <= first_free:
            starts.append(start)
            second_free = start + lasts[head + 1]
        first_free = start + lasts[head]
    return np.array(starts) - times, times


def single_server_wait(rate: float) -> float:
    """The Pollaczek-Khinchine mean wait with the paper's service law."""
    load = rate * SERVICE.mean
    return load * SERVICE.mean * (1 + SERVICE.scv) / (2 * (1 - load)) if load < 1 else math.inf
