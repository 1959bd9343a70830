"""Fitting the model of a process log: its stations and pools, and then the delays that are no queue."""

from dataclasses import replace

import numpy as np
import pandas as pd

from queuecast.learning.logs.assumptions import check_assumptions
from queuecast.learning.logs.periods import periods_of
from queuecast.learning.logs.process.model import ProcessModel, StepNeeds
from queuecast.learning.logs.process.people import Workforce, workforce_of
from queuecast.learning.logs.process.pools import LearnedPool, pools_of
from queuecast.learning.logs.process.runs import run_cost, run_own
from queuecast.learning.logs.process.stages import StagedSteps
from queuecast.learning.logs.process.stations import StationFit, fit_station, staffed_station
from queuecast.learning.logs.process.timetables import servers_by_slot
from queuecast.learning.logs.traffic import LogTraffic, observed_time, traffic_from
from queuecast.model.timetable import DAY
from queuecast.reading.logs.log import Log

_LEAST_DELAYED, _FEWEST_DELAYED = 0.02, 3  # the share and number of steps that show a move to have delays
_ROUNDS, _ROUND_VISITS, _MOST_ROUND_RUNS = 3, 60_000, 8  # of tuning the delays


def cases_of(log: Log, steps: StagedSteps) -> LogTraffic:
    """Whole cases as customers. Their work is all their steps', and their wait that of each stage's last."""
    firsts = steps.firsts[:-1]
    total = np.add.reduceat(steps.wait * steps.critical, firsts) + steps.closing_wait
    wait = np.where(steps.sound, np.minimum(total, steps.stays), np.nan)
    work = np.where(steps.sound, np.add.reduceat(np.nan_to_num(steps.service), firsts), np.nan)
    gone = np.logical_or.reduceat(steps.gone, firsts) & steps.sound
    cases = traffic_from(log, steps.rows[firsts], steps.arrival, wait, work, gone)
    return replace(cases, busy_for=steps.stays - wait, transit=steps.stays - wait - work)


def open_time_of(steps: StagedSteps, cases: LogTraffic) -> float:
    """Work may go on long after the last case has arrived."""
    return max(cases.open_time, observed_time(np.sort(steps.ready + steps.wait), cases.day))


def fit_process(log: Log, steps: StagedSteps, tuned: bool, rng: np.random.Generator) -> ProcessModel:
    """Unless it is `tuned`, which takes runs, the delays are the least that the log allows."""
    cases = cases_of(log, steps)
    day = cases.day or (log.unit and DAY / log.unit)
    workforce = workforce_of(log, steps, day)
    if workforce.people:
        cases = replace(cases, day=day)
    numbers, place = np.unique(steps.station, return_inverse=True)
    names, start = [log.groups["station"].names[number] for number in numbers], steps.ready + steps.wait
    span = float(np.ptp(steps.arrival) or np.ptp(np.r_[start, steps.end]))
    counted = np.where(start <= steps.arrival[0] + span, workforce.work, np.nan)
    pools, stations = pools_of(workforce.people, place, counted, names, span), []
    open_time = open_time_of(steps, cases)
    for own, number in enumerate(numbers):
        if serving := [pool.on_duty for pool in pools if own in pool.stations]:
            batch = workforce.batches.get(number, (1, 1))
            stations.append(staffed_station(log, steps, number, np.sum(serving, axis=0), batch))
        else:
            stations.append(fit_station(log, steps, number, rng))
            pools.append(_own_pool(stations[-1], own, open_time))
    checks = check_assumptions(cases, periods_of(cases), delayed=True) if cases.gaps.any() else None
    varies = any(station.roster.varies for station in stations) or len(cases.sessions) > 1
    steady = not (varies or checks is None or checks.rate_changes or checks.gap_correlation)
    model = ProcessModel(steps, cases, stations, pools, _needs(steps, cases, stations, workforce), steady)
    return _with_tuned_delays(model, workforce, rng) if tuned and workforce.people else model


def _own_pool(station: StationFit, place: int, open_time: float) -> LearnedPool:
    load, servers = station.utilisation(open_time), station.roster.servers
    if station.objection:  # its waits are all taken as delays, so it must add none
        return LearnedPool(station.name, (place,), np.array([station.most_busy]), load)
    recorded = station.traffic.local(station.edges), servers
    return LearnedPool(station.name, (place,), servers_by_slot(station), load, recorded=recorded)


def _needs(
    steps: StagedSteps, cases: LogTraffic, stations: list[StationFit], workforce: Workforce
) -> StepNeeds:
    count, service, named = len(steps.rows), np.nan_to_num(steps.service), workforce.named
    place, rank, served = np.zeros(count, int), np.zeros(count, int), named.copy()
    work, delay = workforce.work * named, np.where(named, workforce.idle_after, steps.wait)
    kind = np.zeros(count, int) if cases.kind is None else cases.kind[steps.case]
    for number, station in enumerate(stations):
        own = station.steps
        place[own], rank[own] = number, station.ranks[kind[own]]
        if station.batch[0] > 1:  # its people are idle while a batch fills
            delay[own] *= ~named[own]
        if station.objection:
            work[own], served[own] = service[own], ~steps.gone[own]
        elif not station.by_people:
            work[own], delay[own], served[own] = station.work, station.delays, True
    unattended = np.where(served & ~named, 0, (service - workforce.overnight - work).clip(0))
    # Work that is put down overnight holds up the next step, as work that ends after closing does.
    last_ends = np.maximum.reduceat(steps.end, steps.firsts[:-1])
    closing = steps.stays - (last_ends - steps.arrival) + workforce.overnight[steps.is_last]
    delay *= steps.arrivals_known | ~steps.is_first
    return StepNeeds(place, rank, delay, served, work, unattended, closing.clip(0))


def _with_tuned_delays(model: ProcessModel, workforce: Workforce, rng: np.random.Generator) -> ProcessModel:
    """A step joined its line between its person's last idle moment and its start.

    On the moves between two stations where some steps surely had a delay, it is put the same share of the
    way for all steps of a station, so that the simulated mean wait there is the log's.
    """
    steps, needs, count = model.steps, model.needs, len(model.stations)
    known = steps.timed & workforce.named
    source = np.where(
        steps.is_first, count, needs.place[np.flatnonzero(steps.opens)[steps.opens.cumsum() - 1] - 1]
    )
    move = pd.factorize(source * (count + 1) + needs.place)[0]
    delayed = known & (workforce.idle_after > max(model.cases.slack, model.cases.instant))
    moves, shown = np.bincount(move, known), np.bincount(move, delayed)
    has_delays = shown >= np.minimum(np.maximum(_LEAST_DELAYED * moves, _FEWEST_DELAYED), moves)
    doubt = (steps.wait - needs.delay) * (known & has_delays[move])

    def by_station(place: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(place, values, count) / np.bincount(place, minlength=count).clip(1)

    scored = steps.timed & model.copied
    waits = steps.wait + np.roll(workforce.overnight, 1) * ~steps.is_first
    seen, room = (by_station(needs.place[scored], values[scored]) for values in (waits, doubt))
    if not room.any():
        return model
    seeds = rng.integers(
        2**32, size=int(np.clip(_ROUND_VISITS // run_cost(model, len(model.arrival)), 1, _MOST_ROUND_RUNS))
    )
    share = np.full(count, 0.5)
    for _ in range(_ROUNDS):
        trial = replace(model, needs=replace(needs, delay=needs.delay + share[needs.place] * doubt))
        runs = [run_own(trial, model.donors, model.cases.gaps, np.random.default_rng(seed)) for seed in seeds]
        found = np.mean(
            [by_station(needs.place[run.step[run.timed]], run.wait[run.timed]) for run in runs], 0
        )
        share = np.clip(share + (seen - found) / np.where(room > 0, room, np.inf), 0, 1)
    return replace(model, needs=replace(needs, delay=needs.delay + share[needs.place] * doubt))
