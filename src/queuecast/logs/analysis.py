"""`analyze`: from an event log to what happened, a model of it, what-ifs and staffing."""

import math
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from queuecast.design.targets import Target, parse_target
from queuecast.errors import QueuecastError, positive, random_generator, whole
from queuecast.limits import MAX_SERVERS
from queuecast.logs.modelling import cautions
from queuecast.logs.modelling.advice import advise
from queuecast.logs.modelling.fit import Fit, fit_model
from queuecast.logs.modelling.models import Change, Model, Outcome, ScheduleModel
from queuecast.logs.modelling.observed import observe
from queuecast.logs.modelling.periods import Periods, Slots, periods_of, slot_labels, slots_of
from queuecast.logs.modelling.prediction import Prediction, predict_with_intervals
from queuecast.logs.modelling.report import ModelSummary, WhatIf
from queuecast.logs.modelling.servers import occupancy_of
from queuecast.logs.modelling.traffic import traffic_of
from queuecast.logs.reading.log import Log
from queuecast.logs.reading.reader import read_log
from queuecast.logs.result import Analysis
from queuecast.logs.wording import Clock
from queuecast.tables.reader import Source
from queuecast.units import UNITS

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
    left: str | None = None,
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
    """Analyse a file or a DataFrame with one row for each customer.

    `arrival` to `left` name columns that do not have usual names: `wait` may stand in for `start`, `duration`
    for `end`, and `left` is when a customer gave up. `unit` is that of plain numbers. `where` keeps only rows
    that meet conditions such as "type=PS". `servers` is the number the log was recorded with, if known.

    `demand`, `speed` (both factors) and `add_servers` ask what if. `target`, such as "80% under 20s", asks
    for the servers that meet it at that demand and speed. The same `seed` gives the same figures.
    """
    servers = None if servers is None else whole(servers, "the number of servers", 1, MAX_SERVERS)
    added = whole(add_servers, "the number of servers to add", -MAX_SERVERS, MAX_SERVERS)
    change, rng = Change(_factor(demand, "demand"), _factor(speed, "speed"), added), random_generator(seed)
    if target is not None:
        parse_target(target)
    columns = {"arrival": arrival, "start": start, "end": end, "date": date}
    columns |= {"wait": wait, "duration": duration, "left": left}
    conditions = [where] if isinstance(where, str) else where
    events = read_log(log, columns, sheet=sheet, day_first=day_first, unit=unit, where=conditions)
    _require_rows(events)
    return _analysis(events, servers, change, None if target is None else _target(target, events.unit), rng)


def _factor(value: object, name: str) -> float:
    factor = positive(value, f"the {name} factor")
    if not 1 / MAX_FACTOR <= factor <= MAX_FACTOR:
        raise QueuecastError(
            f"the {name} factor must be from {1 / MAX_FACTOR} to {MAX_FACTOR}, not {factor:g}"
        )
    return factor


def _target(text: str | Sequence[str], unit: float | None) -> Target:
    name = next((name for name, seconds in UNITS.items() if seconds == unit), None)
    if name is None and parse_target(text, "s") != parse_target(text, "h"):
        raise QueuecastError(
            "the target's time has a unit but the log's plain numbers have none: give --unit"
        )
    return parse_target(text, name or "s")


def _require_rows(log: Log) -> None:
    if not log.columns.keys() & {"end", "duration"}:
        raise QueuecastError(
            f"{log.name} has no column that is named like an end of service: name it with --end, or a column "
            f"of service times with --duration. Its columns are {log.listing}"
        )
    if not log.used.any():
        reasons = ", ".join(
            f"{found['rows']:,} {reason.replace('_', ' ')} (first on line {found['first_line']})"
            for reason, found in log.set_aside().items()
        )
        roles = ", ".join(f"{role} {column!r}" for role, column in log.columns.items())
        raise QueuecastError(f"no row of {log.name} can be used: {reasons}. The columns read were {roles}")


def _analysis(
    log: Log, servers: int | None, change: Change, target: Target | None, rng: np.random.Generator
) -> Analysis:
    traffic, clock = traffic_of(log, servers), Clock(log.unit)
    periods = periods_of(traffic)
    slots = slots_of(traffic, periods)
    waits_known = log.has_start or servers is not None
    observed, profile = observe(traffic, periods, slots, waits_known)
    fit = fit_model(traffic, occupancy_of(traffic), periods, servers) if waits_known else Fit(traffic)
    warnings = [*log.warnings, *_about_starts(log, servers), *fit.warnings]
    warnings += cautions.about_assumptions(fit, clock) + cautions.about_rows(log, traffic)
    summary = predicted = what_if = staffing = None
    if (model := fit.model) is not None:
        rate, explains = len(fit.traffic.arrival) / fit.traffic.open_time, None
        model_slots = _slots_for(model, periods, slots)
        if model.stable:
            predicted, outcome = _predict(model, rate, rng, "", warnings)
            profile |= _by_slot(model, outcome, model_slots, "predicted")
            objection = cautions.disagreement(fit.traffic, predicted, clock)
            explains, warnings = objection is None, [objection, *warnings] if objection else warnings
        summary = _summary(fit, model, explains)
        changed, after = model.changed(change), None
        if change != Change():
            if changed.stable:
                after, outcome = _predict(changed, rate * change.demand, rng, " after the change", warnings)
                profile |= _by_slot(changed, outcome, model_slots, "what_if")
            else:
                needed = math.floor(changed.load * int(np.max(changed.servers))) + 1
                warnings.append(
                    f"Overload after the change: work would arrive at {changed.load:.0%} of capacity and the "
                    f"queue would grow without end. It takes at least {needed} servers."
                )
            what_if = WhatIf(**asdict(change), predicted=after)
        if target is not None:
            staffing = advise(changed, model_slots, target, int(rng.integers(2**63)), warnings)
    elif target is not None or change != Change():
        warnings.append("Without a model there is no what-if and no staffing answer.")
    labels = slot_labels(slots, traffic.day, log.style != "clock")
    return Analysis(
        log.name,
        log.columns,
        log.unit,
        log.rows_read,
        int(log.used.sum()),
        log.set_aside(),
        observed,
        summary,
        predicted,
        what_if,
        staffing,
        slots.folded,
        {"label": labels, **{name: values.tolist() for name, values in profile.items()}},
        warnings,
    )


def _about_starts(log: Log, servers: int | None) -> list[str]:
    if log.has_start:
        return []
    if servers is not None:
        return [f"The log has no service starts; they were worked out for {servers} server(s) and one line."]
    return [
        "The log has no service starts, so waiting cannot be told from service and there is no prediction. "
        "Name a column with --start or --wait, or give --servers to have the starts worked out."
    ]


def _predict(
    model: Model, rate: float, rng: np.random.Generator, when: str, warnings: list[str]
) -> tuple[Prediction, Outcome]:
    prediction, outcome = predict_with_intervals(model, rate, rng)
    if prediction.open_ended:
        warnings.append(
            f"The load{when} is {model.load:.0%}, and the log is too short to rule out overload: the wait "
            "could be far above the interval's upper end."
        )
    elif when and isinstance(model, ScheduleModel) and model.patience is None and model.load >= 1:
        warnings.append(
            f"Overload{when}: at {model.load:.0%} of capacity, the queue grows until a session ends."
        )
    return prediction, outcome


def _slots_for(model: Model, periods: Periods, slots: Slots) -> Slots:
    """The report's slots, for a model whose periods may be only the latest of the log's."""
    if not isinstance(model, ScheduleModel):
        return slots
    index = slots.index[np.searchsorted(periods.edges[1:-1], model.periods.middles)]
    return Slots(np.where(model.periods.open, index, -1), slots.starts, slots.lengths, slots.folded)


def _by_slot(model: Model, outcome: Outcome, slots: Slots, prefix: str) -> dict[str, np.ndarray]:
    if isinstance(model, ScheduleModel) and (waits := outcome.by_period) is not None:
        wait, gone = (slots.mean(values, waits.arrivals) for values in (waits.mean_wait, waits.p_abandon))
        servers = slots.mean(model.servers, model.periods.lengths)
    else:
        wait, gone, servers = (
            np.full(len(slots.starts), v) for v in (outcome.mean_wait, outcome.p_abandon, model.servers)
        )
    return {f"{prefix}_mean_wait": wait, f"{prefix}_p_abandon": gone, f"{prefix}_servers": servers}


def _summary(fit: Fit, model: Model, explains: bool | None) -> ModelSummary:
    return ModelSummary(
        "schedule" if isinstance(model, ScheduleModel) else "stationary",
        int(np.max(model.servers)),
        bool(np.ptp(model.servers) > 0),
        model.load,
        None if model.patience is None else model.patience.median,
        fit.calibrated,
        explains,
    )
