"""The model of a process log as a report's records, with the questions that it answers and the next step."""

import numpy as np

from queuecast.learning.logs.models import Change
from queuecast.learning.logs.observed import observe_group
from queuecast.learning.logs.process.cautions import listed, refuted
from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.prediction import Predicted
from queuecast.learning.logs.process.timetables import server_timetable
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.report import QUESTIONS, ModelSummary, PoolReport, Report, StationReport, Support
from queuecast.wording import share

_MOSTLY_DELAY, _ALL_DELAY = 0.5, 0.9  # shares of all waiting
_OFTEN_PARALLEL = 0.1  # of a station's steps


def _delay_share(model: ProcessModel) -> float:
    timed = model.steps.timed & model.copied
    return float(model.needs.delay[timed].sum() / (model.steps.wait[timed].sum() or 1))


def model_summary(model: ProcessModel, objection: str | None) -> ModelSummary:
    stations, busiest = model.stations, model.busiest
    tuned = model.has_people and bool(model.needs.delay.any())
    tested = model.has_people or any(station.check for station in stations)
    return ModelSummary(
        kind="network",
        servers=int((busiest.recorded[1] if busiest.recorded else busiest.on_duty).max()),
        servers_vary=any(station.roster.varies for station in stations),
        load=min(busiest.load, 1.0),
        median_patience=None,
        calibrated=tuned or any(station.roster.source == "tuned" for station in stations),
        explains_log=False if objection else tested or None,
        delay=float(model.needs.delay[model.copied & model.steps.critical].sum() / len(model.donors)),
        servers_from=stations[busiest.stations[0]].roster.source,
        mean_service=model.cases.mean_service,
    )


def pool_reports(model: ProcessModel) -> dict[str, PoolReport] | None:
    return {
        pool.name: PoolReport(
            people=list(pool.people),
            serves=[model.stations[place].name for place in pool.stations],
            servers=server_timetable(pool.on_duty),
            hours_a_week=float(pool.on_duty.mean() * 24 * 7),
            utilisation=min(pool.load, 1.0),
            pause=pool.pause,
        )
        for pool in model.pools
        if pool.people
    } or None


def station_reports(model: ProcessModel, log: Log, predicted: Predicted | None) -> dict[str, StationReport]:
    steps, place, count = model.steps, model.needs.place, len(model.stations)
    waiting = np.bincount(place, steps.wait * steps.timed, count)
    beside = ~steps.opens | np.r_[~steps.opens[1:], False]
    reports = {}
    for number, station in enumerate(model.stations):
        own, outcome = station.steps, predicted.by_station[number] if predicted else None
        served, timed = own[~station.traffic.gone], own[station.timed]
        onward = np.bincount(place[served[~steps.is_last[served]] + 1], minlength=count)
        pools = [pool for pool in model.pools if number in pool.stations]
        load = np.average([pool.load for pool in pools], weights=[pool.on_duty.mean() for pool in pools])
        classes = log.class_names if station.ranks.any() else []
        delays = model.needs.delay[timed] if station.by_people and len(timed) else station.delays
        reports[station.name] = StationReport(
            observed=observe_group(
                station.traffic, np.ones(len(own), bool), model.cases.open_time, station.timed
            ),
            predicted=outcome.figures if outcome else None,
            replay=station.replay,
            explains_log=None if station.check is None else station.objection is None,
            servers=int(station.roster.servers.max()),
            servers_vary=station.roster.varies,
            servers_from=station.roster.source,
            utilisation=min(float(load), 1.0),
            delay=float(delays.mean()),
            priority={name: int(rank) + 1 for name, rank in zip(classes, station.ranks, strict=False)}
            or None,
            enter=float(np.mean(place[steps.firsts[:-1]] == number)),
            next={model.stations[to].name: float(onward[to] / len(served)) for to in np.flatnonzero(onward)},
            share_of_waiting=float(waiting[number] / (waiting.sum() or 1)),
            batch=list(station.batch) if station.batch[1] > 1 else None,
            parallel=bool(beside[own].mean() >= _OFTEN_PARALLEL),
        )
    return reports


def about_the_change(
    model: ProcessModel, changed: ProcessModel, change: Change, overloaded: bool
) -> list[str]:
    warnings = []
    if change.add_servers:
        warnings.append(
            f"The staff were changed in the busiest pool, {model.busiest.name!r}, whenever it has anyone "
            "on duty. To change another, give the file from --save-model to `queuecast solve --set`."
        )
    if overloaded:
        warnings.append(
            f"After the change, {changed.busiest.name!r} would have {share(changed.busiest.load)} of the "
            "work that its hours allow. If its line keeps growing, the what-if holds only for a time as long "
            "as the log."
        )
    if (delays := _delay_share(model)) > _MOSTLY_DELAY:
        warnings.append(
            f"The what-if keeps the outside delays as they are, and they are {share(delays)} of the "
            "waiting. If some are really a backlog, the change would do more."
        )
    return warnings


def grades(report: Report, model: ProcessModel) -> tuple[list[Support], str]:
    """Which questions the log supports, and what would settle the rest."""
    answered = report.predicted is not None
    if report.model is None:
        why = "the log has too few whole cases, or too many steps, for a model"
    elif not answered:
        why = "no model explains the waits"
    elif model.has_people:
        why = "from the people's hours and work, with the outside delays kept as they are"
    else:
        why = "from each station's servers, which explain its waits"
    supports = [Support(question, answered, why) for question in QUESTIONS]
    if answered and _delay_share(model) > _ALL_DELAY:
        why = "nearly all the waiting is for something unlogged, so a what-if is the least that would happen"
        supports[1:] = [Support(question, False, why) for question in QUESTIONS[1:]]
    return supports, _next_step(report, model)


def _next_step(report: Report, model: ProcessModel) -> str:
    stations = report.by_station or {}
    if report.model is None:
        return "Export a period with more whole cases, or with fewer steps if it is past the limit."
    if failed := refuted(model.stations):
        return (
            f"Add a column that names who did each step at {listed(failed)}, and name it with --agent. Their "
            "hours and idle times would tell a queue from an outside delay."
        )
    worst = max(stations, key=lambda name: stations[name].share_of_waiting)
    if report.predicted is None or _delay_share(model) > _MOSTLY_DELAY:
        return (
            f"Find out what cases wait for before {worst!r}, where the most waiting arises. A column with "
            "the time at which each step could have begun (--arrival) would settle how much is a queue."
        )
    if report.draft:
        return f"Check the draft's hours for {model.busiest.name!r}, or export a longer period."
    return (
        f"Try --add-servers 1, which adds to {model.busiest.name!r}, or save the model with --save-model and "
        "give it to `queuecast staff`."
    )
