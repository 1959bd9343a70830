"""The likelihood of the consecutive waits at one first-come, first-served server, by quadrature.

Waits follow Z' = max(0, Z + S − I) for a service time S and an inter-arrival time I. A step d = Z' − Z
contributes E[f_I(S − d); S ≥ d] if Z' > 0 and P(I ≥ S − d) if Z' = 0 (Dieleman, Heidergott and Peng, 2019,
equations 2 and 3). Times here are in mean service times, so a rate is a load.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from queuecast.distributions.base import Distribution

_MAX_NODES = 1024
_SERVICE_EDGES = np.r_[0.0, np.geomspace(1e-5, 0.1, 32, endpoint=False), np.geomspace(0.1, 1e4, 256)]
_GAP_EDGES = np.r_[0.0, np.geomspace(1e-9, 0.02, 96, endpoint=False), np.geomspace(0.02, 1e5, 1024)]
_TINY = 1e-300


@dataclass(frozen=True)
class Steps:
    """How much longer each customer waited than the one before, and whether they waited at all."""

    sizes: np.ndarray
    waited: np.ndarray

    @staticmethod
    def between(waits: np.ndarray) -> "Steps":
        return Steps(np.diff(waits), waits[1:] > 0)


class Likelihood(Protocol):
    def total(self, rate: float) -> float:
        """The log-likelihood of all steps."""

    def terms(self, rate: float) -> np.ndarray:
        """The log-likelihood of each step."""


def wait_likelihood(steps: Steps, service: Distribution, arrival: Distribution) -> Likelihood:
    """The likelihood as a function of the arrival rate. Both laws have mean 1."""
    return (
        PoissonLikelihood(steps, service)
        if arrival.is_exponential
        else RenewalLikelihood(steps, service, arrival)
    )


class _Nodes:
    """Points at which a function stands for its values at `values`: all of them, if they are few."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self.points, self.weights = np.unique(values, return_counts=True)
        if len(self.points) <= _MAX_NODES:
            return
        # Half of the nodes follow the data, and half cover the sparse tails.
        by_rank = np.linspace(0, len(self.points) - 1, _MAX_NODES // 2).astype(int)
        by_size = np.searchsorted(self.points, np.linspace(self.points[0], self.points[-1], _MAX_NODES // 2))
        self.points = self.points[np.union1d(by_rank, by_size)]
        share, below = np.modf(self.spread(np.arange(len(self.points))))
        cell, count = below.astype(int), len(self.points) + 1
        self.weights = (np.bincount(cell, 1 - share, count) + np.bincount(cell + 1, share, count))[:-1]

    def spread(self, at_points: np.ndarray) -> np.ndarray:
        return np.interp(self._values, self.points, at_points) if len(self.points) else np.empty(0)


class PoissonLikelihood:
    """With G(d) = E[exp(−λS); S ≥ d], a step gives λ exp(λd) G(d), or exp(λd) G(0) if it ends at 0.

    The service law is cut into cells at the observed steps, so one cumulative sum gives every G(d).
    """

    def __init__(self, steps: Steps, service: Distribution) -> None:
        self._steps = steps
        self._nodes = _Nodes(np.maximum(steps.sizes, 0))
        edges = np.union1d(_SERVICE_EDGES, self._nodes.points)
        mass = -np.diff(np.concatenate([[1.0], service.sf(edges[1:]), [0.0]]))
        moment = -np.diff(np.concatenate([[1.0], service.tail_mean(edges[1:]), [0.0]]))
        used = mass > 0
        means = np.clip(moment[used] / mass[used], edges[used], np.append(edges[1:], np.inf)[used])
        self._means, self._log_mass = means[::-1], np.log(mass[used])[::-1]
        self._last_cell = np.maximum(len(means) - 1 - np.searchsorted(edges[used], self._nodes.points), 0)
        self._waited, self._drift = int(steps.waited.sum()), float(steps.sizes.sum())

    def _log_g(self, rate: float) -> np.ndarray:
        logs = self._log_mass - rate * self._means
        g = np.exp(np.maximum(logs, -700)).cumsum()[self._last_cell]
        # Sums of logarithms are slower, and only needed where the largest step's G underflows.
        return np.log(g) if g[-1] > 1e-250 else np.logaddexp.accumulate(logs)[self._last_cell]

    def total(self, rate: float) -> float:
        return self._waited * math.log(rate) + rate * self._drift + self._nodes.weights @ self._log_g(rate)

    def terms(self, rate: float) -> np.ndarray:
        steps = self._steps
        return steps.waited * math.log(rate) + rate * steps.sizes + self._nodes.spread(self._log_g(rate))


class RenewalLikelihood:
    """Inter-arrival times are `arrival` divided by the rate.

    Their density and survival function are averaged over fixed cells, which tames a density that is infinite
    at 0. The chance that S − d falls in each cell does not depend on the rate, and is computed once.
    """

    def __init__(self, steps: Steps, service: Distribution, arrival: Distribution) -> None:
        self._waited, self._arrival = steps.waited, arrival
        self._nodes = _Nodes(steps.sizes[steps.waited]), _Nodes(steps.sizes[~steps.waited])
        self._chances = [_cell_chances(service, nodes.points) for nodes in self._nodes]

    def _at_nodes(self, rate: float) -> list[np.ndarray]:
        edges = rate * _GAP_EDGES
        survival, widths = self._arrival.sf(edges), np.diff(edges)
        excess = self._arrival.tail_mean(edges) - edges * survival  # the integral of the survival function
        mean_density = np.maximum(-np.diff(survival), 0) * rate / widths
        mean_survival = np.clip(-np.diff(excess) / widths, survival[1:], survival[:-1])
        pairs = zip(self._chances, (mean_density, mean_survival), strict=True)
        return [np.log(np.maximum(chances @ means, _TINY)) for chances, means in pairs]

    def total(self, rate: float) -> float:
        return sum(nodes.weights @ at for nodes, at in zip(self._nodes, self._at_nodes(rate), strict=True))

    def terms(self, rate: float) -> np.ndarray:
        terms = np.empty(len(self._waited))
        for rows, nodes, at in zip(
            (self._waited, ~self._waited), self._nodes, self._at_nodes(rate), strict=True
        ):
            terms[rows] = nodes.spread(at)
        return terms


def _cell_chances(service: Distribution, sizes: np.ndarray) -> np.ndarray:
    """P(S − d ∈ cell) for each step d (rows) and each cell of inter-arrival times (columns)."""
    chances = np.empty((len(sizes), len(_GAP_EDGES) - 1))
    for first in range(0, len(sizes), 32):  # a phase-type law holds a vector for each time
        survival = service.sf(sizes[first : first + 32, None] + _GAP_EDGES)
        chances[first : first + 32] = np.maximum(-np.diff(survival), 0)
    return chances
