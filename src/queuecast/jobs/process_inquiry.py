"""From a process log to a report. The rules are those for one line, and every station must pass them."""

from dataclasses import replace
from typing import Any

import numpy as np

from queuecast import progress
from queuecast.jobs.log_inquiry import about_the_log
from queuecast.learning.logs.agreement import FEWEST_MODELLED, Judge
from queuecast.learning.logs.assumptions import check_assumptions
from queuecast.learning.logs.fit import MIN_ROWS
from queuecast.learning.logs.groups import ClassReport, StationReport, observe_group
from queuecast.learning.logs.observed import observe
from queuecast.learning.logs.periods import Periods, periods_of, slots_of
from queuecast.learning.logs.prediction import Outcome, Prediction
from queuecast.learning.logs.process import cautions
from queuecast.learning.logs.process.model import Predicted, ProcessModel
from queuecast.learning.logs.process.model_file import ModelFile
from queuecast.learning.logs.process.stations import Station, fit_station, main_ranks
from queuecast.learning.logs.replay import observed_waits
from queuecast.learning.logs.traffic import Traffic, observed_time, traffic_from
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.steps import Steps
from queuecast.reports.logs.report import ModelSummary
from queuecast.wording import Clock

MAX_STEPS = 3_000_000  # that a model is made of


def inquire_process(log: Log, steps: Steps, rng: np.random.Generator) -> dict[str, Any]:
    """The fields of a `Report`."""
    cases, clock = _cases(log, steps), Clock(log.unit)
    periods = periods_of(cases)
    slots = slots_of(cases, periods)
    observed, profile = observe(cases, periods, slots)
    del profile["mean_busy"]  # of a case, that is no count of servers
    open_time = max(cases.open_time, observed_time(np.sort(steps.ready + steps.wait), cases.day))
    work = np.add.reduceat(np.nan_to_num(steps.service), steps.firsts[:-1])[steps.sound]
    with progress.stage("Fitting the stations"):
        stations = [fit_station(log, steps, number, rng) for number in np.unique(steps.station)]
    names = log.groups["class"].names if "class" in log.groups else []
    warnings = [*log.warnings, *cautions.about_the_steps(steps, stations)]
    summary = predicted = network = None
    if steps.sound.sum() < MIN_ROWS or not cases.gaps.any() or len(steps.rows) > MAX_STEPS:
        warnings.append(
            f"There is no prediction and {cautions.NO_FILE}: it takes {MIN_ROWS} whole cases, "
            f"not all at once, and at most {MAX_STEPS:,} steps."
        )
    else:
        model = ProcessModel(steps, cases, stations, _is_steady(cases, periods, stations))
        objection = cautions.against_the_stations(steps, stations)
        if objection is None:
            predicted = model.predict(rng)
            seen = observed_waits(cases, periods)[steps.sound]
            objection = _difference(model, predicted, Judge(seen, cases, slots, None, clock, names))
        summary = _summary(model, objection, open_time)
        if objection or predicted is None:
            predicted, warnings = None, [str(objection), *warnings]
        else:
            file = ModelFile(model, names, clock, rng)
            reason = file.objection(predicted)
            network = None if reason else file.content
            warnings += cautions.about_the_model(model, clock, reason)
    outcomes = predicted.by_station if predicted else [None] * len(stations)
    return about_the_log(log, cases, slots, profile) | {
        "observed": replace(
            observed,
            mean_wait_served=_served_wait(cases),
            mean_service=float(work.mean()),
            service_scv=float(work.var() / max(work.mean() ** 2, 1e-300)),
            mean_busy=float(np.nansum(steps.service) / open_time),
        ),
        "model": summary,
        "predicted": predicted and summary and _prediction(predicted, observed.arrival_rate, summary),
        "what_if": None,
        "staffing": None,
        "by_class": _by_class(cases, stations, names, predicted) or None,
        "by_station": {
            station.name: _station_report(log, steps, station, outcome, open_time, cases.open_time)
            for station, outcome in zip(stations, outcomes, strict=True)
        },
        "network": network,
        "warnings": warnings,
    }


def _cases(log: Log, steps: Steps) -> Traffic:
    """A case's wait is the sum of its steps', and its service is the rest of its stay."""
    firsts = steps.firsts[:-1]
    total = np.add.reduceat(steps.wait, firsts) + steps.closing_wait
    wait = np.where(steps.sound, np.minimum(total, steps.stays), np.nan)
    gone = np.logical_or.reduceat(steps.gone, firsts) & steps.sound
    return traffic_from(log, steps.rows[firsts], steps.ready[firsts], wait, steps.stays - wait, gone)


def _served_wait(cases: Traffic) -> float | None:
    waits = cases.wait[~cases.gone & ~np.isnan(cases.wait)]
    return float(waits.mean()) if len(waits) else None


def _is_steady(cases: Traffic, periods: Periods, stations: list[Station]) -> bool:
    checks = check_assumptions(cases, periods, delayed=True)
    rosters = any(station.roster.varies for station in stations)
    return not (rosters or len(cases.sessions) > 1 or checks.rate_changes or checks.gap_correlation)


def _difference(model: ProcessModel, predicted: Predicted, judge: Judge) -> str | None:
    for station, outcome in zip(model.stations, predicted.by_station, strict=True):
        enough = station.judge is not None and len(station.judge.seen.wait) >= FEWEST_MODELLED
        if station.judge and outcome and enough and (difference := station.judge.against_group(outcome)):
            return cautions.model_differs(f"{difference}, at {station.name!r}")
    difference = judge.against_classes(predicted.by_class) or judge.against_group(predicted.cases)
    return difference and cautions.model_differs(f"{difference}, over whole cases")


def _summary(model: ProcessModel, objection: str | None, open_time: float) -> ModelSummary:
    stations = model.stations
    busiest = max(stations, key=lambda station: station.utilisation(open_time))
    tested = any(station.judge for station in stations)
    return ModelSummary(
        kind="network",
        servers=int(busiest.roster.servers.max()),
        servers_vary=any(station.roster.varies for station in stations),
        load=busiest.utilisation(open_time),
        median_patience=None,
        calibrated=any(station.roster.source == "tuned" for station in stations),
        explains_log=False if objection else tested or None,
        delay=float(sum(station.delays.sum() for station in stations) / len(model.cases.arrival)),
        servers_from=busiest.roster.source,
        mean_service=model.cases.mean_service,
    )


def _prediction(predicted: Predicted, rate: float, summary: ModelSummary) -> Prediction:
    figures = vars(predicted.cases.figures)
    return Prediction(
        **figures,
        open_ended=False,
        mean_in_system=rate * predicted.mean_stay,
        utilisation=summary.load or 0.0,
    )


def _by_class(
    cases: Traffic, stations: list[Station], names: list[str], predicted: Predicted | None
) -> dict[str, ClassReport]:
    ranks = main_ranks(stations)
    outcomes = predicted.by_class if predicted else [None] * len(names)
    return {
        name: ClassReport(
            observe_group(cases, np.asarray(cases.kind) == number, cases.open_time),
            int(ranks[number]) + 1,
            outcome.figures if outcome else None,
        )
        for number, (name, outcome) in enumerate(zip(names, outcomes, strict=True))
        if np.any(cases.kind == number)
    }


def _station_report(
    log: Log, steps: Steps, station: Station, outcome: Outcome | None, open_time: float, arrival_time: float
) -> StationReport:
    names, served = log.groups["station"].names, station.steps[~station.traffic.gone]
    onward = np.bincount(steps.station[served[~steps.is_last[served]] + 1], minlength=len(names))
    classes = log.groups["class"].names if station.ranks.any() else []
    return StationReport(
        observed=observe_group(
            station.traffic, np.ones(len(station.steps), bool), arrival_time, station.timed
        ),
        predicted=outcome.figures if outcome else None,
        replay=station.replay,
        explains_log=None if station.judge is None else station.objection is None,
        servers=int(station.roster.servers.max()),
        servers_vary=station.roster.varies,
        servers_from=station.roster.source,
        utilisation=station.utilisation(open_time),
        delay=float(station.delays.mean()),
        priority={name: int(rank) + 1 for name, rank in zip(classes, station.ranks, strict=False)} or None,
        enter=float(np.isin(steps.firsts[:-1], station.steps).mean()),
        next={names[place]: float(onward[place] / len(served)) for place in np.flatnonzero(onward)},
    )
