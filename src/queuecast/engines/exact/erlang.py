"""Erlang's formulas, and what they make of a queue: every time exponential, with its own mean."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queuecast.distributions.named import exponential
from queuecast.model.queue import Queue


def erlang_b(servers: ArrayLike, offered: ArrayLike) -> np.ndarray:
    """The share whom M/G/c/c turns away: P(X = c) / P(X ≤ c) for a Poisson X with the mean `offered`."""
    log_last = special.xlogy(servers, offered) - np.add(offered, special.gammaln(np.add(servers, 1)))
    return np.exp(log_last) / special.pdtr(servers, offered)


def erlang_c(servers: ArrayLike, offered: ArrayLike) -> np.ndarray:
    """The share who have to wait in M/M/c, for an offered load below the servers."""
    blocked = erlang_b(servers, offered)
    return blocked / (1 - np.divide(offered, servers) * (1 - blocked))


def erlang_twin(queue: Queue) -> Queue:
    patience = queue.patience and exponential(queue.patience.mean)
    gaps, service = exponential(queue.arrival.mean), exponential(queue.service.mean)
    return queue.changed(arrival=gaps, service=service, patience=patience)


def erlang_name(queue: Queue) -> str:
    """The usual name of the twin's model."""
    if not queue.has_line:
        return "Erlang B"
    if queue.capacity is not None:
        return "M/M/c/K" if queue.patience is None else "M/M/c/K+M"
    return "Erlang C" if queue.patience is None else "Erlang A"
