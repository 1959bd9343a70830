"""The steady state of a queueing network, by formulas where they apply and otherwise by simulation."""

from functools import cache

import numpy as np

from queuecast.engines.exact.network import exact_obstacle, solve_network_exactly
from queuecast.errors import QueuecastError, random_generator
from queuecast.model.network import Layout
from queuecast.results.network import NetworkResult

_METHODS = ("auto", "exact", "simulate")


def solve_layout(
    layout: Layout,
    method: str = "auto",
    seed: int | None = None,
    customers: int | None = None,
    rough: bool = False,
) -> NetworkResult:
    """A simulation has so many `customers`, or else runs to a precision that is `rough` or full."""
    if method not in _METHODS:
        raise QueuecastError(f"the method for a network must be one of {', '.join(_METHODS)}, not {method!r}")
    rng = random_generator(seed)
    layout.check_stable()
    obstacle = exact_obstacle(layout)
    if method == "exact" and obstacle:
        raise QueuecastError(f"no exact method applies: {obstacle}; use method 'auto' or 'simulate'")
    simulated = cache(lambda: _simulated(layout, rng, customers, rough))
    return simulated() if obstacle or method == "simulate" else solve_network_exactly(layout, simulated)


def _simulated(layout: Layout, rng: np.random.Generator, customers: int | None, rough: bool) -> NetworkResult:
    from queuecast.engines.simulation.network import FULL, ROUGH, simulate_network  # numba is slow to import
    from queuecast.engines.simulation.stationary import Effort

    return simulate_network(
        layout, (ROUGH if rough else FULL) if customers is None else Effort.of(customers), rng
    )
