"""`analyze`: from an event log to what happened, a model of it, what-ifs and staffing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from queuecast import progress
from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError, positive, random_generator, whole
from queuecast.jobs.analysis import Analysis
from queuecast.jobs.inquiry.inquire import inquire
from queuecast.jobs.inquiry.questions import Questions
from queuecast.learning.logs.classes import with_class_column
from queuecast.learning.logs.models import Change
from queuecast.limits import MAX_SERVERS
from queuecast.reading.laws import Laws
from queuecast.reading.logs.arrivals import read_arrivals, read_spells
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.reader import read_log, require_rows
from queuecast.reading.logs.steps import sorted_out
from queuecast.reading.logs.wild import screened
from queuecast.reading.tables.reader import Source
from queuecast.staffing.targets import Target, parse_target
from queuecast.units import UNITS, unit_seconds

MAX_FACTOR = 100


def analyze(
    log: Source,
    *,
    arrival: str | None = None,
    start: str | None = None,
    end: str | None = None,
    date: str | None = None,
    wait: str | None = None,
    duration: str | None = None,
    wrap: str | None = None,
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
    within: str | float | None = None,
    predict: Source | None = None,
    roster: Source | None = None,
    backtest: bool = True,
    seed: int | None = 0,
) -> Analysis:
    """Analyse a file or a DataFrame with one row for each customer, or for each step of each case.

    `arrival` to `agent` name the columns that are not found unaided: `wait` may stand in for `start`,
    `duration`, which may be a sum such as "talk+hold+wrap", for `end`. `wrap` is the work that follows each
    service, and `left` is when a customer gave up. `outcome` may add the labels that mean giving up, as in
    "status=gone|left". `service` is the law of service for a log without one. `unit` is that of plain numbers
    and of the law. `where` keeps only rows that meet conditions such as "type=PS", and `keep_wild` those that
    look mistyped. `servers` is the number the log was recorded with, if known.

    `class_` names a column of classes, whose priority is then found and modelled. `case` and `station` name
    those of a process log, which has a row for each step. For `class_`, `case` and `wrap`, "" means none.

    `demand`, `speed` (both factors) and `add_servers` ask what if. `target`, such as "80% under 20s", asks
    for the servers that meet it at that demand and speed. The same `seed` gives the same figures.

    `predict` has other arrivals, in the log's own columns, for the result's `predictions` and `records`.
    `roster` has the `start` and `end` of each spell in which somebody is signed in. `within`, such as
    "4h", asks for the observed shares of waits and stays that were no longer. Without the `backtest`, the
    intervals allow for chance alone.
    """
    servers = None if servers is None else whole(servers, "the number of servers", 1, MAX_SERVERS)
    added = whole(add_servers, "the number of servers to add", -MAX_SERVERS, MAX_SERVERS)
    change, rng = Change(_factor(demand, "demand"), _factor(speed, "speed"), added), random_generator(seed)
    if target is not None:
        _require_limits_on_waits(parse_target(target))
    columns = {"arrival": arrival, "start": start, "end": end, "date": date}
    columns |= {"wait": wait, "duration": duration, "wrap": wrap, "left": left, "outcome": outcome}
    columns |= {"agent": agent, "class": class_, "case": case, "station": station}
    for_one_line = {"servers": servers, "service": service, "target": target}
    asked = [name for name, value in for_one_line.items() if value is not None]
    if (case or station) and asked and asked[0] != "target":
        raise QueuecastError(
            f"--{asked[0]} is for a log of one line. For a process log, save its model with "
            "--save-model FILE, change the file, and give it to `queuecast solve` or `queuecast staff`"
        )
    conditions = [where] if isinstance(where, str) else where
    if service is not None:
        as_distribution(service)
    with progress.stage("Reading the log"):
        options: dict[str, Any] = {"sheet": sheet, "day_first": day_first, "unit": unit, "where": conditions}
        events = with_class_column(read_log(log, columns, **options, explore=True, one_line=bool(asked)))
    with progress.stage("Checking the rows"):
        _require_service(events, service is not None)
        events = (
            sorted_out(events, keep_wild) if "station" in events.groups else screened(events, not keep_wild)
        )
        require_rows(events)
    law = None if service is None else _law(service, unit, events.unit)
    questions = Questions(
        servers,
        law,
        change,
        target=None if target is None else _target(target, events.unit),
        within=None if within is None else _within(within, events.unit),
        backtest=backtest,
        spells=None if roster is None else read_spells(roster, events, day_first, unit),
        given=None if predict is None else read_arrivals(predict, events, day_first, unit),
    )
    return inquire(events, questions, rng)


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
        return replace(
            in_seconds,
            within=in_seconds.within / unit,
            mean_wait=mean_wait,
            time_within=in_seconds.time_within / unit,
        )
    if name is None and parse_target(text, "s") != parse_target(text, "h"):
        raise QueuecastError(
            "the target's time has a unit but the log's plain numbers have none: give --unit"
        )
    return parse_target(text, name or "s")


def _within(text: str | float, unit: float | None) -> float:
    """In the log's unit, as a plain number is already."""
    seconds, hours = (Laws(name).time(str(text)) for name in ("s", "h"))
    if unit is None and seconds != hours:
        raise QueuecastError("--within has a unit but the log's plain numbers have none: give --unit")
    return seconds if seconds == hours else seconds / (unit or 1.0)


def _require_limits_on_waits(target: Target) -> None:
    others = {
        "the mean time to finish": target.mean_time,
        "the share who are turned away": target.block,
        "utilisation": target.utilisation,
        "the length of the line": target.line_share or target.mean_line,
    }
    for name in (name for name, limit in others.items() if limit):
        raise QueuecastError(
            "a target for a log can limit the wait, abandonment and the share who finish in time, "
            f"but not {name}. For that, give the log's arrival rate and service time to `queuecast staff`"
        )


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
        law = "exponential(mean=5)" if log.unit is None else "exponential(mean=5min)"
        raise QueuecastError(
            " ".join(
                [
                    f"{log.name} has arrivals, but no column was found for the end or the length of service.",
                    *log.warnings,
                    f"Name one of its columns ({log.listing}) with --end or --duration. Or give the law of",
                    f"service and the servers: for example, add --service '{law}' --servers 4",
                ]
            )
        )
