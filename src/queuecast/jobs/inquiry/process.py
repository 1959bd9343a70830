"""A model of a process log. Every station must pass the tests of one line, and so must whole cases."""

from dataclasses import replace

import numpy as np

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.learning.logs.agreement import FEWEST_MODELLED, WaitCheck
from queuecast.learning.logs.assumptions import check_assumptions
from queuecast.learning.logs.fit import MIN_ROWS
from queuecast.learning.logs.observed import observe_group
from queuecast.learning.logs.periods import LogPeriods, Slots
from queuecast.learning.logs.prediction import Prediction, SimulatedGroup
from queuecast.learning.logs.process import cautions
from queuecast.learning.logs.process.model import Predicted, ProcessModel
from queuecast.learning.logs.process.model_file import ModelFile
from queuecast.learning.logs.process.stations import StationFit, fit_station, main_ranks
from queuecast.learning.logs.replay import observed_waits
from queuecast.learning.logs.traffic import LogTraffic, observed_time, traffic_from
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.steps import CaseSteps
from queuecast.reports.logs.report import ModelSummary, Report, StationReport
from queuecast.wording import Clock

MAX_STEPS = 3_000_000  # that a model is made of


def cases_of(log: Log, steps: CaseSteps) -> LogTraffic:
    """Whole cases as customers, whose waits and services are the sums of their steps'."""
    if not (steps.stays[steps.sound] > 0).any():
        raise QueuecastError(f"no case of {log.name} is whole: each has a row that is faulty or unfinished")
    firsts = steps.firsts[:-1]
    total = np.add.reduceat(steps.wait, firsts) + steps.closing_wait
    wait = np.where(steps.sound, np.minimum(total, steps.stays), np.nan)
    work = np.where(steps.sound, np.add.reduceat(np.nan_to_num(steps.service), firsts), np.nan)
    gone = np.logical_or.reduceat(steps.gone, firsts) & steps.sound
    cases = traffic_from(log, steps.rows[firsts], steps.ready[firsts], wait, work, gone)
    return replace(cases, busy_for=steps.stays - wait, transit=steps.stays - wait - work)


def add_network(
    report: Report,
    log: Log,
    steps: CaseSteps,
    cases: LogTraffic,
    periods: LogPeriods,
    slots: Slots,
    rng: np.random.Generator,
) -> None:
    """Write the stations, and what a network of them predicts, into the report of the `cases`."""
    clock, names, predicted = Clock(log.unit), log.class_names, None
    # Work may go on long after the last case has arrived.
    open_time = max(cases.open_time, observed_time(np.sort(steps.ready + steps.wait), cases.day))
    report.observed = replace(report.observed, mean_busy=float(np.nansum(steps.service) / open_time))
    report.profile.pop("mean_busy")  # of whole cases, that is no count of servers
    with progress.stage("Fitting the stations"):
        stations = [fit_station(log, steps, number, rng) for number in np.unique(steps.station)]
    report.warnings += cautions.about_the_steps(steps, stations)
    if steps.sound.sum() < MIN_ROWS or not cases.gaps.any() or len(steps.rows) > MAX_STEPS:
        report.warnings.append(
            f"There is no prediction and {cautions.NO_FILE}: it takes {MIN_ROWS} whole cases, "
            f"not all at once, and at most {MAX_STEPS:,} steps."
        )
    else:
        model = ProcessModel(steps, cases, stations, _is_steady(cases, periods, stations))
        if not (objection := cautions.against_the_stations(steps, stations)):
            predicted = model.predict(rng)
            seen = observed_waits(cases, periods)[steps.sound]
            objection = _difference(model, predicted, WaitCheck(seen, cases, slots, None, clock, names))
        report.model = _summary(model, objection, open_time)
        if objection:
            predicted = None
            report.warnings.insert(0, objection)
        elif predicted:
            _add_prediction(report, predicted, ModelFile(model, names, clock, rng))
    for number, name in enumerate(names):
        if own := (report.by_class or {}).get(name):
            outcome = predicted.by_class[number] if predicted else None
            own.priority, own.predicted = (
                int(main_ranks(stations)[number]) + 1,
                outcome.figures if outcome else None,
            )
    outcomes = predicted.by_station if predicted else [None] * len(stations)
    report.by_station = {
        station.name: _station_report(log, steps, station, outcome, open_time, cases.open_time)
        for station, outcome in zip(stations, outcomes, strict=True)
    }


def _add_prediction(report: Report, predicted: Predicted, file: ModelFile) -> None:
    assert report.model is not None
    report.predicted = Prediction(
        **vars(predicted.cases.figures),
        open_ended=False,
        mean_in_system=report.observed.arrival_rate * predicted.mean_stay,
        utilisation=report.model.load or 0.0,
        mean_time=predicted.mean_stay,
    )
    changes_by_the_clock = file.model.cases.day is not None and not file.model.steady
    for timetabled in (True, False) if changes_by_the_clock else (False,):
        file = replace(file, timetabled=timetabled)
        if not (objection := file.objection(predicted)):
            break
    report.network = None if objection else file.content
    report.warnings += cautions.about_the_model(file.model, file.clock, objection)


def _is_steady(cases: LogTraffic, periods: LogPeriods, stations: list[StationFit]) -> bool:
    checks = check_assumptions(cases, periods, delayed=True)
    rosters = any(station.roster.varies for station in stations)
    return not (rosters or len(cases.sessions) > 1 or checks.rate_changes or checks.gap_correlation)


def _difference(model: ProcessModel, predicted: Predicted, check: WaitCheck) -> str | None:
    for station, outcome in zip(model.stations, predicted.by_station, strict=True):
        enough = station.check is not None and len(station.check.seen.wait) >= FEWEST_MODELLED
        if station.check and outcome and enough and (difference := station.check.against_group(outcome)):
            return cautions.model_differs(f"{difference}, at {station.name!r}")
    difference = check.against_classes(predicted.by_class) or check.against_group(predicted.cases)
    return difference and cautions.model_differs(f"{difference}, over whole cases")


def _summary(model: ProcessModel, objection: str | None, open_time: float) -> ModelSummary:
    stations = model.stations
    busiest = max(stations, key=lambda station: station.utilisation(open_time))
    tested = any(station.check for station in stations)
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


def _station_report(
    log: Log,
    steps: CaseSteps,
    station: StationFit,
    outcome: SimulatedGroup | None,
    open_time: float,
    arrival_time: float,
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
        explains_log=None if station.check is None else station.objection is None,
        servers=int(station.roster.servers.max()),
        servers_vary=station.roster.varies,
        servers_from=station.roster.source,
        utilisation=station.utilisation(open_time),
        delay=float(station.delays.mean()),
        priority={name: int(rank) + 1 for name, rank in zip(classes, station.ranks, strict=False)} or None,
        enter=float(np.isin(steps.firsts[:-1], station.steps).mean()),
        next={names[place]: float(onward[place] / len(served)) for place in np.flatnonzero(onward)},
    )
