"""The cheapest number of servers and service rate: a grid search, then a check by simulation.

This is the design problem of Sherzer (2025), section 8, with the user's own cost and limits.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from queuecast import progress
from queuecast.engines.simulation.stationary import simulate
from queuecast.errors import QueuecastError, positive, random_generator, whole
from queuecast.files import PathLike
from queuecast.limits import MAX_SERVERS
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.solving.stationary import first_answers, solve_without_simulating
from queuecast.staffing.cost_surface import Confirmation, Optimum, Surface
from queuecast.staffing.demand import Demand
from queuecast.staffing.formulas import Formula, Limit, Values
from queuecast.staffing.targets import Target, parse_target

_OWN_NAMES = ("mean_wait", "p_wait", "p_abandon", "p_block", "mean_time", "utilisation", "throughput")
NAMES = ("servers", "rate", "in_system", "in_queue", *_OWN_NAMES)
MAX_DESIGNS = 50_000
_SCREENING_CUSTOMERS = 200_000  # for each design that only a simulation answers
_REPLICATIONS, _REPLICATION_CUSTOMERS = 8, 2_000_000  # of the simulation that checks the cheapest design
_MAX_CANDIDATES = 8  # designs that are checked before one that breaks a limit is returned with a warning
_STANDARD_ERRORS = 3  # a broken limit or a different cost within so many is put down to noise
_COST_TOLERANCE = 0.02  # a simulated cost within this share of the estimate confirms it


@dataclass(frozen=True)
class _Problem:
    cost: Formula
    target: Target | None
    limits: list[Limit]

    def cost_and_excesses(self, queue: Queue, result: Result) -> np.ndarray:
        """The cost, then each limit's excess, which is at most 0 where the limit holds."""
        numbers = (queue.servers, 1 / queue.service.mean, result.mean, result.mean_line)
        waits = [getattr(result, name) for name in _OWN_NAMES]
        values: Values = dict(zip(NAMES, np.array([*numbers, *waits]), strict=True))
        cost = self.cost(values)
        if not np.isfinite(cost):
            raise QueuecastError(
                f"the cost {self.cost.text!r} is not a finite number "
                f"for {queue.servers} server(s) at rate {values['rate']:g}"
            )
        excess = [] if self.target is None else [self.target.ratios(result).max() - 1]
        return np.array([cost, *excess, *(limit.excess(values) for limit in self.limits)])


def optimize(
    arrival: object,
    service: object,
    cost: str,
    *,
    servers: int | tuple[int, int] | None = None,
    rates: float | tuple[float, float] | None = None,
    steps: int = 101,
    target: str | Sequence[str] | Target | None = None,
    limits: str | Sequence[str] = (),
    patience: object = None,
    unit: str = "s",
    method: str = "auto",
    seed: int | None = None,
    models: PathLike | None = None,
    capacity: int | None = None,
    waiting_room: int | None = None,
    population: int | None = None,
    batch_size: object = None,
) -> Optimum:
    """The design with the least `cost` that meets `target` and `limits`.

    `cost` is a formula such as "500 * (1 + rate)^5 * servers + 100 * in_system" over `NAMES`, and each limit
    an inequality such as "servers * rate <= 2". `servers` and `rates` are (lowest, highest); `steps` rates
    are tried, and `service` is rescaled to each. Without `rates` the service law stays as it is. The last
    four arguments are those of `staff`.
    """
    problem = _Problem(
        Formula(cost, NAMES),
        parse_target(target, unit) if target else None,
        [Limit(text, NAMES) for text in ([limits] if isinstance(limits, str) else limits)],
    )
    extras = (capacity, waiting_room, population, batch_size)
    given, rng = Demand.of(arrival, service, patience, unit, problem.target, *extras), random_generator(seed)
    service = given.base.service
    speeds = _rate_grid(1 / service.mean if rates is None else rates, steps)
    demands = [given.changed(service=service.with_mean(1 / speed)) for speed in speeds]
    if problem.target is not None:
        demands[-1].check_reachable(problem.target)
    counts = _server_grid(servers, demands[0], demands[-1])
    if len(counts) * len(speeds) > MAX_DESIGNS:
        raise QueuecastError(
            f"{len(counts):,} server counts by {len(speeds):,} rates are more than {MAX_DESIGNS:,} designs: "
            "narrow the servers or take fewer steps"
        )
    queues = {
        (row, column): demand.queue(count)
        for column, demand in enumerate(demands)
        for row, count in enumerate(counts.tolist())
        if count >= demand.fewest_servers
    }
    if not queues:
        raise QueuecastError(
            f"every design is unstable: {counts[-1]} server(s) at rate {speeds[-1]:g} cannot keep up with "
            f"arrivals at rate {given.base.rate:g}"
        )
    shared_seed = int(rng.integers(2**63))
    verdicts = np.full((len(counts), len(speeds), 1 + bool(problem.target) + len(problem.limits)), np.nan)
    results = _screen(list(queues.values()), method, shared_seed, models)
    with progress.stage("Trying designs", len(queues)) as advance:
        for (cell, queue), quick in zip(queues.items(), results, strict=True):
            verdicts[cell] = problem.cost_and_excesses(queue, quick)
            advance(1)

    cell, check, doubts = _confirmed_winner(problem, queues, verdicts, rng)
    (result,) = solve_without_simulating([queues[cell]], method, models)
    result = result or simulate(queues[cell], _SCREENING_CUSTOMERS, shared_seed)
    surface = Surface(counts, speeds, verdicts[..., 0], _feasible(verdicts))
    if result.method != "simulate":  # the longer runs have spoken for a short one
        doubts = [*result.warnings, *doubts]
    warnings = [*doubts, *_warnings(surface, cell, check)]
    price = float(surface.costs[cell])
    return Optimum(int(counts[cell[0]]), float(speeds[cell[1]]), price, result, check, surface, warnings)


def _ends(span: object, name: str) -> tuple[object, object]:
    if not isinstance(span, tuple | list):
        return span, span
    if len(span) != 2:
        raise QueuecastError(f"{name} must be one number or (lowest, highest), not {span!r}")
    return span[0], span[1]


def _rate_grid(span: object, steps: int) -> np.ndarray:
    low, high = (positive(end, "a service rate") for end in _ends(span, "rates"))
    if low > high:
        raise QueuecastError(f"give the lower rate first, not {low:g} and then {high:g}")
    return np.linspace(low, high, 1 if low == high else whole(steps, "steps", 2, MAX_DESIGNS))


def _server_grid(span: object, slowest: Demand, fastest: Demand) -> np.ndarray:
    """By default: from too few at the fastest rate, to a wide margin at the slowest."""
    if span is None:
        low = fastest.base.offered_load - 3 * math.sqrt(fastest.base.offered_load) * fastest.self_limiting
        high = slowest.base.offered_load + 4 * math.sqrt(slowest.base.offered_load) + 3
        span = tuple(np.clip([math.floor(low), math.ceil(high)], 1, slowest.most_servers).tolist())
    low, high = (whole(end, "servers", 1, MAX_SERVERS) for end in _ends(span, "servers"))
    if low > high:
        raise QueuecastError(f"give the lower number of servers first, not {low} and then {high}")
    return np.arange(low, high + 1)


def _screen(queues: list[Queue], method: str, seed: int, models: PathLike | None) -> Iterator[Result]:
    """Quick answers. Simulations are short, and share one seed to keep the surface smooth."""
    for start in range(0, len(queues), 1000):
        block = queues[start : start + 1000]
        for queue, result in zip(block, first_answers(block, method, models), strict=True):
            yield result or simulate(queue, _SCREENING_CUSTOMERS, seed)


def _feasible(verdicts: np.ndarray) -> np.ndarray:
    return np.isfinite(verdicts[..., 0]) & (verdicts[..., 1:] <= 0).all(axis=-1)


def _confirmed_winner(
    problem: _Problem, queues: dict[tuple[int, int], Queue], verdicts: np.ndarray, rng: np.random.Generator
) -> tuple[tuple[int, int], Confirmation, list[str]]:
    """The cheapest feasible cell that simulation does not refute, with that simulation and its warnings.

    If a candidate breaks a limit in simulation, the estimate's error there is added to `verdicts` for all
    rates with as many servers, and the search goes on.
    """
    for attempt in range(1, _MAX_CANDIDATES + 1):
        costs = np.where(_feasible(verdicts), verdicts[..., 0], np.inf)
        if np.isinf(costs.min()):
            raise QueuecastError("no design meets the target and limits: allow more servers or higher rates")
        row, column = divmod(int(costs.argmin()), costs.shape[1])
        queue, estimate = queues[row, column], verdicts[row, column].copy()
        seeds = rng.integers(2**63, size=_REPLICATIONS).tolist()
        runs = [simulate(queue, _REPLICATION_CUSTOMERS, seed) for seed in seeds]
        samples = np.array([problem.cost_and_excesses(queue, run) for run in runs])
        mean, error = samples.mean(axis=0), samples.std(axis=0, ddof=1) / math.sqrt(len(runs))
        broken = 1 + np.flatnonzero(mean[1:] > _STANDARD_ERRORS * error[1:])
        if not len(broken) or attempt == _MAX_CANDIDATES:
            break
        verdicts[row][:, broken] += (mean - estimate)[broken]
    allowance = max(_STANDARD_ERRORS * error[0], _COST_TOLERANCE * abs(mean[0]))
    check = Confirmation(
        cost=float(mean[0]),
        cost_error=float(error[0]),
        mean=float(np.mean([run.mean for run in runs])),
        mean_wait=float(np.mean([run.mean_wait for run in runs])),
        customers=_REPLICATIONS * _REPLICATION_CUSTOMERS,
        meets_limits=not len(broken),
        agrees=bool(not len(broken) and abs(mean[0] - estimate[0]) <= allowance),
    )
    return (row, column), check, [*queue.fit_warnings(), *runs[0].warnings]


def _warnings(surface: Surface, cell: tuple[int, int], check: Confirmation) -> list[str]:
    warnings = []
    if not check.meets_limits:
        warnings.append(f"This design and {_MAX_CANDIDATES - 1} cheaper ones break a limit in simulation.")
    elif not check.agrees:
        warnings.append(
            f"Simulation puts this design's cost at {check.cost:,.6g}, not {surface.costs[cell]:,.6g}, "
            "so another design may be cheaper."
        )
    for name, grid, at in (("servers", surface.servers, cell[0]), ("rates", surface.rates, cell[1])):
        at_low_end = at == 0 and (name == "rates" or grid[0] > 1)
        if len(grid) > 1 and (at_low_end or at == len(grid) - 1):
            warnings.append(f"The winner is at the edge of the {name} searched; a wider range may cost less.")
    return warnings
