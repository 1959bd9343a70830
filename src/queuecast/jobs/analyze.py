"""`analyze`: from an event log to what happened, a model of it, what-ifs and staffing."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from queuecast import progress
from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError, positive, random_generator, whole
from queuecast.jobs.analysis import Analysis
from queuecast.jobs.log_inquiry import Questions, inquire
from queuecast.jobs.process_inquiry import inquire_process
from queuecast.learning.logs.models import Change
from queuecast.limits import MAX_SERVERS
from queuecast.reading.logs.columns import command_to_try
from queuecast.reading.logs.log import EARLY_END, EARLY_START, Log
from queuecast.reading.logs.reader import read_log
from queuecast.reading.logs.steps import sorted_out, steps_of
from queuecast.reading.logs.values import ENOUGH_ROWS
from queuecast.reading.logs.wild import screened
from queuecast.reading.tables.reader import Source
from queuecast.staffing.targets import Target, parse_target
from queuecast.units import UNITS, unit_seconds

MAX_FACTOR = 100
_PICKS_A_STATION = re.compile(r"\s*(concept:name|org:resource)\s*=", re.IGNORECASE)
_WITH_A_LAW = "--service 'lognormal(mean=300, scv=1)' --servers 4"


def analyze(
    log: Source,
    *,
    arrival: str | None = None,
    start: str | None = None,
    end: str | None = None,
    date: str | None = None,
    wait: str | None = None,
    duration: str | None = None,
    left: str | None = None,
    outcome: str | None = None,
    agent: str | None = None,
    class_: str | None = None,
    case: str | None = None,
    station: str | None = None,
    service: object = None,
    keep_wild: bool = False,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    where: str | Sequence[str] = (),
    servers: int | None = None,
    demand: float = 1.0,
    speed: float = 1.0,
    add_servers: int = 0,
    target: str | Sequence[str] | None = None,
    seed: int | None = 0,
) -> Analysis:
    """Analyse a file or a DataFrame with one row for each customer, or for each step of each case.

    `arrival` to `agent` name the columns that are not found unaided: `wait` may stand in for `start`,
    `duration` for `end`, and `left` is when a customer gave up. `outcome` may add the labels that mean giving
    up, as in "status=gone|left". `service` is the law of service for a log without one. `unit` is that of
    plain numbers and of the law. `where` keeps only rows that meet conditions such as "type=PS", and
    `keep_wild` those that look mistyped. `servers` is the number the log was recorded with, if known.

    `class_` names a column of classes, whose priority is then found and modelled. `case` and `station` name
    those of a process log, which has a row for each step; XES names need neither.

    `demand`, `speed` (both factors) and `add_servers` ask what if. `target`, such as "80% under 20s", asks
    for the servers that meet it at that demand and speed. The same `seed` gives the same figures.
    """
    servers = None if servers is None else whole(servers, "the number of servers", 1, MAX_SERVERS)
    added = whole(add_servers, "the number of servers to add", -MAX_SERVERS, MAX_SERVERS)
    change, rng = Change(_factor(demand, "demand"), _factor(speed, "speed"), added), random_generator(seed)
    if target is not None:
        parse_target(target)
    columns = {"arrival": arrival, "start": start, "end": end, "date": date}
    columns |= {"wait": wait, "duration": duration, "left": left, "outcome": outcome, "agent": agent}
    columns |= {"class": class_, "case": case, "station": station}
    for_one_line = {"servers": servers, "service": service, "target": target, "add-servers": added or None}
    for_one_line |= {name: factor for name, factor in (("demand", demand), ("speed", speed)) if factor != 1}
    asked = [name for name, value in for_one_line.items() if value is not None]
    if asked and (case or station):
        raise QueuecastError(
            f"--{asked[0]} is for a log of one line. For a process log, save its model with "
            "--save-model FILE, change the file, and give it to `queuecast solve` or `queuecast staff`"
        )
    conditions = [where] if isinstance(where, str) else where
    if service is not None:
        as_distribution(service)
    with progress.stage("Reading the log"):
        # XES names alone make a process log, unless an option speaks of one line or picks one out.
        unaided = not (asked or any(_PICKS_A_STATION.match(str(text)) for text in conditions))
        events = read_log(
            log, columns, sheet=sheet, day_first=day_first, unit=unit, where=conditions, find_process=unaided
        )
    if "station" in events.groups:
        return _process(events, keep_wild, rng)
    with progress.stage("Checking the rows"):
        _require_service(events, service is not None)
        _require_rows(events)
        events = screened(events, set_aside=not keep_wild)
    law = None if service is None else _law(service, unit, events.unit)
    questions = Questions(servers, law, change, None if target is None else _target(target, events.unit))
    return Analysis(**inquire(events, questions, rng))


def _process(log: Log, keep_wild: bool, rng: np.random.Generator) -> Analysis:
    log, is_step = sorted_out(log, keep_wild)
    _require_rows(log)
    steps = steps_of(log, is_step)
    if not (steps.stays[steps.sound] > 0).any():
        raise QueuecastError(f"no case of {log.name} is whole: each has a row that is faulty or unfinished")
    return Analysis(**inquire_process(log, steps, rng))


def _factor(value: object, name: str) -> float:
    factor = positive(value, f"the {name} factor")
    if not 1 / MAX_FACTOR <= factor <= MAX_FACTOR:
        raise QueuecastError(
            f"the {name} factor must be from {1 / MAX_FACTOR} to {MAX_FACTOR}, not {factor:g}"
        )
    return factor


def _target(text: str | Sequence[str], unit: float | None) -> Target:
    name = _unit_name(unit)
    if name is None and unit is not None:  # such as microseconds
        in_seconds = _target(text, 1.0)
        mean_wait = in_seconds.mean_wait and in_seconds.mean_wait / unit
        return replace(in_seconds, within=in_seconds.within / unit, mean_wait=mean_wait)
    if name is None and parse_target(text, "s") != parse_target(text, "h"):
        raise QueuecastError(
            "the target's time has a unit but the log's plain numbers have none: give --unit"
        )
    target = parse_target(text, name or "s")
    others = (
        target.block,
        target.time_share,
        target.mean_time,
        target.utilisation,
        target.line_share,
        target.mean_line,
    )
    if any(limit is not None for limit in others):
        raise QueuecastError(f"a target for a log may limit the waits and abandonment only, unlike: {target}")
    return target


def _law(service: object, given: str | None, own: float | None) -> Distribution:
    """In the log's `own` unit. Its plain numbers are in the `given` unit, or else in the log's."""
    if own is None and as_distribution(service, "s").mean != as_distribution(service, "h").mean:
        raise QueuecastError("the service law has a unit but the log's plain numbers have none: give --unit")
    unit = given or _unit_name(own) or "s"
    return as_distribution(service, unit).scaled(unit_seconds(unit) / (own or 1.0))


def _unit_name(unit: float | None) -> str | None:
    return next((name for name, seconds in UNITS.items() if seconds == unit), None)


def _require_service(log: Log, has_law: bool) -> None:
    if log.has_end and has_law:
        raise QueuecastError(
            f"{log.name} has its own service times, so --service does not apply; to change them, use --speed"
        )
    if not (log.has_end or log.has_start or has_law):
        arrival = {"arrival": log.columns["arrival"]}
        raise QueuecastError(
            f"{log.name} has arrivals, but no column was found for the end or the length of service. "
            "Name one, or give the law of service:\n"
            f"  {command_to_try(log.name, arrival, '--end COLUMN')}\n"
            f"  {command_to_try(log.name, arrival, '--duration COLUMN')}\n"
            f"  {command_to_try(log.name, arrival, _WITH_A_LAW)}\n"
            f"Its columns are {log.listing}"
        )


def _require_rows(log: Log) -> None:
    backwards = int(np.isin(log.reason, (EARLY_START, EARLY_END)).sum())
    if log.used.any() and backwards < max(ENOUGH_ROWS, log.used.sum()):
        return
    reasons = ", ".join(
        f"{found['rows']:,} {reason.replace('_', ' ')} (first on line {found['first_line']})"
        for reason, found in log.set_aside().items()
    )
    roles = ", ".join(f"{role} {column!r}" for role, column in log.columns.items())
    problem = (
        f"most rows of {log.name} run backwards" if log.used.any() else f"no row of {log.name} can be used"
    )
    raise QueuecastError(f"{problem}: {reasons}. The columns read were {roles}")
