"""The simulated engine for a schedule: its forecast from independent replications."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from queuecast import progress, workers
from queuecast.engines.engine import Request
from queuecast.engines.shapes import rival_schedules, typical_distance
from queuecast.engines.simulation.transient.kernel import serve
from queuecast.engines.simulation.transient.runs import OnDuty, Runs, cycles_to_settle, replication_work
from queuecast.engines.simulation.transient.tallies import Census, WaitTally
from queuecast.errors import QueuecastError, whole
from queuecast.limits import MAX_CUSTOMERS
from queuecast.model.schedule import Schedule
from queuecast.results.forecast import Forecast, PeriodWaits, trimmed

MAX_REPLICATIONS = 10**9
_DEFAULT_WORK = 40_000_000  # customers and report times in all: under a second
_PIECE = 2_000_000  # customers for one core at a time
_PERIODS_HELD = 10_000  # pieces run together until their histograms have so many rows
_BRIEF_WORK, _FEWEST_BRIEF, _MOST_BRIEF = 4e6, 200, 20_000  # of a checking run: customers, and replications
_NOISY = 0.1


def obstacle(schedule: Schedule, request: Request) -> None:
    """The simulator takes any schedule."""


def solve(schedules: Sequence[Schedule], request: Request) -> Iterator[Forecast]:
    """The error of each forecast includes what laws known by moments leave open."""
    for schedule in schedules:
        answer = simulate_schedule(schedule, request.step, request.replications, request.rng)
        error = answer.error
        for group in rival_schedules(schedule):
            runs = [brief_forecast(rival, request)[0] for rival in group]
            spread, noise = typical_distance(answer.pmf, [run.pmf for run in runs]), runs[0].error
            error = math.hypot(error, math.sqrt(max(spread**2 - noise**2 - answer.error**2, 0.0)))
        yield replace(answer, error=min(error, 2.0))


def brief_forecast(schedule: Schedule, request: Request) -> tuple[Forecast, int]:
    """A forecast that is good enough to check another by, and its number of replications."""
    affordable = int(np.clip(_BRIEF_WORK / replication_work(schedule), _FEWEST_BRIEF, _MOST_BRIEF))
    count = affordable if request.replications is None else request.replications
    return simulate_schedule(schedule, request.step, count, request.rng), count


def simulate_schedule(
    schedule: Schedule, step: float | None = None, replications: int | None = None, seed: object = None
) -> Forecast:
    """The forecast, with waits by period. The default number of replications takes about a second."""
    times = schedule.report_times(step)
    runs = _runs(schedule, replications, seed, len(times))
    census = Census(runs, times)
    waits = _simulate(runs, census)
    pmf = trimmed(census.counts / runs.replications)
    error = sampling_error(pmf, max(runs.replications // max(runs.warm_up, 1), 1))
    warnings = schedule.fit_warnings()
    if error > _NOISY:
        warnings.append(
            f"With {runs.replications:,} replications the single probabilities are rough (expected SAE "
            f"{error:.2f}); means and quantiles less so. More replications reduce it."
        )
    if schedule.cyclic and cycles_to_settle(schedule) > runs.warm_up:
        warnings.append(
            f"The queue may not have settled after the {runs.warm_up:,} cycle(s) that were run first, so "
            "waits may be longer than shown."
        )
    return Forecast(
        times, pmf, schedule.servers[schedule.period_at(times)], "simulate", error, warnings, waits
    )


def simulate_waits(schedule: Schedule, replications: int | None = None, seed: object = None) -> PeriodWaits:
    """The waits of `simulate_schedule` alone, which cost less."""
    return _simulate(_runs(schedule, replications, seed, 0), None)


def count_states(
    schedule: Schedule, tick: float, ticks: np.ndarray, replications: int, seed: object
) -> np.ndarray:
    """How many replications had n customers after each rising number of `ticks`. This uses one core."""
    runs = Runs(schedule, replications, seed)
    census, on_duty = Census(runs, tick * ticks), runs.on_duty(schedule.servers)
    runs.work += len(ticks)
    for batch in runs.split(range(runs.count)):
        customers = runs.draw(batch)
        census.add(customers, serve(*customers, *on_duty))
    return census.counts


def replay_waits(
    arrivals: np.ndarray,
    services: np.ndarray,
    edges: np.ndarray,
    servers: np.ndarray,
    patience: np.ndarray | None = None,
) -> np.ndarray:
    """The wait that each given customer is offered, with `servers[i]` from `edges[i]` to `edges[i + 1]`.

    Arrivals are in order. One whose offered wait exceeds his `patience` takes no server.
    """
    origin, unit = min(edges[0], arrivals[0]), float(np.mean(services)) or 1.0
    limits = np.zeros(0) if patience is None else patience / unit
    on_duty = OnDuty.of((edges[1:] - origin) / unit, np.asarray(servers))
    firsts = np.array([[0, len(arrivals)]])
    return unit * serve(firsts, (arrivals - origin) / unit, services / unit, limits, *on_duty)


def sampling_error(pmf: np.ndarray, replications: int) -> float:
    """The expected SAE of a row of frequencies, each near normal with variance p(1 − p)/replications."""
    return float(np.sqrt(2 / np.pi * pmf * (1 - pmf) / max(replications - 1, 1)).sum(axis=-1).mean())


def _runs(schedule: Schedule, replications: int | None, seed: object, report_times: int) -> Runs:
    if schedule.grows_for_ever:
        raise QueuecastError(
            f"each cycle brings {schedule.load:.3g} times the work that its servers can do, so the queue "
            "grows for ever: add servers, patience or a capacity"
        )
    work = replication_work(schedule) + report_times
    if replications is None:
        replications = int(np.clip(_DEFAULT_WORK / work, 20, 200_000))
    replications = whole(replications, "replications", 1, MAX_REPLICATIONS)
    if replications * work > MAX_CUSTOMERS:
        raise QueuecastError(
            f"{replications:,} replications would take more than {MAX_CUSTOMERS:.0e} customers"
        )
    runs = Runs(schedule, replications, seed)
    runs.work += report_times * runs.cycles
    return runs


def _simulate(runs: Runs, census: Census | None) -> PeriodWaits:
    """The pieces are the same, and are summed in the same order, however many cores take them."""
    schedule = runs.schedule
    on_duty = runs.on_duty(schedule.servers)
    waits_recur = any(law and not law.has_density for law in {*schedule.gaps, schedule.patience})

    def run(piece: range) -> WaitTally:
        tally = WaitTally(runs, sampling=waits_recur and piece.start == 0)
        for batch in runs.split(piece):
            customers = runs.draw(batch)
            offered = serve(*customers, *on_duty)
            tally.add(customers, offered)
            if census:
                census.add(customers, offered)
        advance(1)
        return tally

    pieces, total = runs.split(range(runs.count), _PIECE), WaitTally(runs)
    together = max(_PERIODS_HELD // len(schedule.rates), 2)
    with progress.stage("Simulating the schedule", total=len(pieces)) as advance:
        for first in range(0, len(pieces), together):
            for tally in workers.each(run, pieces[first : first + together]):
                total.merge(tally)
    return total.waits()
