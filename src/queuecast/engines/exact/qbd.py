"""PH/PH/c, with equal or unequal servers, as a quasi-birth-and-death process.

The level is the number in the system and the phase is (arrival phase, server state). From level c on the
blocks repeat. Seen just before arrivals, those levels are geometric in a matrix over server states alone,
x_k = x_0 R^k, and the wait is matrix-exponential: P(W > t) = x_0 (I - R)⁻¹ exp((D₀ + R D₁) t) 1, where D₀ and
D₁ are the rates of c busy servers without and with a departure.
"""

from collections.abc import Sequence

import numpy as np

from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.exact.servers import Group, ServerChain
from queuecast.engines.exact.tails import Array, ExponentialTail, geometric_terms
from queuecast.errors import QueuecastError
from queuecast.results.stationary import Result
from queuecast.results.waits import Waits

_MAX_REDUCTIONS = 64


def solve_qbd(arrival: PhaseType, groups: Sequence[Group]) -> Result:
    """Number in the system and waits of a stable queue."""
    chain = ServerChain(groups)
    servers = chain.servers
    quiet = chain.moves(servers)
    departure = chain.completions(servers) @ chain.starts(servers - 1)
    identity = np.eye(len(quiet))
    arrive = np.kron(_exits(arrival)[:, None], identity)
    restart = np.kron(arrival.alpha[None, :], identity)
    down = np.kron(np.eye(len(arrival.alpha)), departure)
    local = _kronecker_sum(arrival.S, quiet)
    returns = arrive @ (restart @ _first_passage(down, local, arrive @ restart))

    head, top = _boundary(arrival, chain, returns)
    # Expected time in each phase of a level, from an arrival that enters it until it is left downwards.
    sojourn = np.linalg.solve(-_with_row_sums(local + returns, -down.sum(axis=1)).T, restart.T).T
    ratio, stay = sojourn @ arrive, sojourn.sum(axis=1)
    flow = top @ arrive
    all_flow = np.linalg.solve((identity - ratio).T, flow)
    total = head.sum() + all_flow @ stay
    head, flow, all_flow = head / total, flow / total, all_flow / total

    queue_length = max(float(all_flow @ np.linalg.solve(identity - ratio, stay)), 0.0)
    mean = float(head @ np.arange(servers + 1) + servers * all_flow @ stay) + queue_length
    delayed = all_flow * arrival.mean
    waits = Waits(
        float(np.clip(delayed.sum(), 0.0, 1.0)),
        queue_length * arrival.mean,
        ExponentialTail(delayed, quiet + ratio @ departure),
    )
    return Result(np.concatenate([head, geometric_terms(flow, ratio, stay)]), mean, waits, "exact", 0.0)


def _first_passage(down: Array, local: Array, up: Array) -> Array:
    """The stochastic G with down + local G + up G² = 0, by cyclic reduction.

    G's eigenvalue 1 is shifted to 0 first, which keeps full accuracy as the load nears 1.
    """
    size = len(local)
    shift = np.full((size, size), 1 / size)
    first_down = down = down - down @ shift
    corner = local = local + up @ shift
    for _ in range(_MAX_REDUCTIONS):
        to_down, to_up = np.hsplit(np.linalg.solve(local, np.hstack([down, up])), 2)
        change = up @ to_down
        corner = corner - change
        if np.abs(to_up).sum(axis=1).max() * np.abs(to_down).sum(axis=1).max() < 1e-16:
            return np.maximum(shift - np.linalg.solve(corner, first_down), 0.0)
        local, down, up = local - change - down @ to_up, -down @ to_down, -up @ to_up
    raise QueuecastError("the exact solver did not converge for this queue; use method 'simulate'")


def _boundary(arrival: PhaseType, chain: ServerChain, returns: Array) -> tuple[Array, Array]:
    """The masses of levels 0 to c and the vector of level c, up to one common factor.

    Levels are censored out from the top; `returns` holds the rates of leaving a level upwards, by the phase
    in which it is next entered. Masses are kept as logarithms, since hundreds of servers overflow a float.
    """
    renewal = np.outer(_exits(arrival), arrival.alpha)
    ratios = []
    for busy in range(chain.servers, 0, -1):
        down = np.kron(np.eye(len(renewal)), chain.completions(busy))
        censored = _with_row_sums(_kronecker_sum(arrival.S, chain.moves(busy)) + returns, -down.sum(axis=1))
        up = np.kron(renewal, chain.starts(busy - 1))
        ratios.append(np.maximum(np.linalg.solve(-censored.T, up.T).T, 0.0))
        returns = ratios[-1] @ down
    balance = _with_row_sums(arrival.S + returns, np.zeros(len(renewal))) * arrival.mean
    balance[:, 0] = 1.0
    vector = np.maximum(np.linalg.solve(balance.T, np.eye(len(balance))[0]), 0.0)
    log_masses = [0.0]
    for ratio in reversed(ratios):
        vector = vector @ ratio
        growth = max(float(vector.sum()), 1e-300)
        vector /= growth
        log_masses.append(log_masses[-1] + np.log(growth))
    masses = np.exp(np.array(log_masses) - max(log_masses))
    return masses, vector * masses[-1]


def _with_row_sums(rates: Array, sums: Array) -> Array:
    """Set the diagonal from the known row sums, which stops rounding errors growing from level to level."""
    np.fill_diagonal(rates, 0.0)
    np.fill_diagonal(rates, sums - rates.sum(axis=1))
    return rates


def _exits(law: PhaseType) -> Array:
    return np.maximum(-law.S.sum(axis=1), 0.0)


def _kronecker_sum(first: Array, second: Array) -> Array:
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)
