"""What any log shows by itself. A process log is described as a line whose customers are whole cases."""

from copy import deepcopy
from dataclasses import replace
from functools import cache, partial

import numpy as np

from queuecast.jobs.analysis import Analysis
from queuecast.jobs.inquiry.line import LineInquiry, Questions
from queuecast.jobs.inquiry.process import MAX_STEPS, add_network, cases_of
from queuecast.learning.logs.observed import observe, observe_group
from queuecast.learning.logs.periods import periods_of, slot_labels, slots_of
from queuecast.learning.logs.predictor import Calendar, Predictor
from queuecast.learning.logs.priority import find_ranks
from queuecast.learning.logs.traffic import LogTraffic, traffic_of
from queuecast.reading.logs.groups import Groups
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.steps import steps_of
from queuecast.reports.logs.predictions import predictions_table, records_table
from queuecast.reports.logs.report import ClassReport


def inquire(log: Log, questions: Questions, rng: np.random.Generator) -> Analysis:
    """What was observed, and the answers of a model if one survives its tests."""
    steps = steps_of(log) if "station" in log.groups else None
    traffic = cases_of(log, steps) if steps else traffic_of(log, questions.servers, questions.law, rng)
    periods = periods_of(traffic)
    slots = slots_of(traffic, periods)
    observed, profile = observe(traffic, periods, slots)
    labels = slot_labels(slots, traffic.day, log.style != "clock")
    analysis = Analysis(
        source=log.name,
        sheets=list(log.places.sheets),
        columns=log.columns,
        column_units=log.units,
        gave_up_labels=log.gave_up_labels,
        unit_seconds=log.unit,
        rows_read=log.rows_read,
        rows_used=log.rows_used,
        rows_set_aside=log.set_aside(),
        observed=observed,
        by_time_of_day=slots.folded,
        profile={"label": labels, **{name: values.tolist() for name, values in profile.items()}},
        by_class=_classes(log, traffic) or None,
        warnings=list(log.warnings),
    )
    predictor: Predictor | None = None
    if steps:
        add_network(analysis, log, steps, traffic, periods, slots, rng)
    else:
        LineInquiry(analysis, log, questions, rng).answer(traffic, periods, slots)
        learned = analysis.predicted and log.has_start and log.has_service and questions.servers is None
        if learned and len(log.reason) <= MAX_STEPS:
            analysis._as_process = partial(_inquire_as_process, log, rng)
    if questions.given is not None:
        _predict(analysis, log, predictor or Calendar(traffic), questions, rng)
    return analysis


def _predict(
    analysis: Analysis, log: Log, predictor: Predictor, questions: Questions, rng: np.random.Generator
) -> None:
    """Each table is made when it is first asked for, from random numbers of its own."""
    given = questions.given
    assert given is not None
    arrivals, (for_means, for_run) = replace(given.arrivals, spells=questions.spells), rng.spawn(2)
    analysis.warnings += given.warnings
    if isinstance(predictor, Calendar):
        analysis.warnings.append(
            "The predictions are the log's plain means by class, weekday and hour. They take no account of "
            "how many arrive, or of a roster."
        )
    analysis._predictions = cache(lambda: predictions_table(given, predictor.expect(arrivals, for_means)))
    analysis._records = cache(lambda: records_table(given, predictor.run(arrivals, for_run), log))


def _inquire_as_process(line: Log, rng: np.random.Generator) -> Analysis:
    """Each customer is a case with one step, at a station called "service"."""
    rows = np.arange(len(line.reason))
    groups = {"case": Groups(rows, [""] * len(rows)), "station": Groups(np.zeros_like(rows), ["service"])}
    return inquire(replace(line, groups=line.groups | groups), Questions(), deepcopy(rng))


def _classes(log: Log, traffic: LogTraffic) -> dict[str, ClassReport]:
    """Those that have any customers."""
    ranks = find_ranks(traffic) if traffic.classes and traffic.waits_from == "log" else None
    return {
        name: ClassReport(
            observe_group(traffic, rows, traffic.open_time), None if ranks is None else int(ranks[number]) + 1
        )
        for number, name in enumerate(log.class_names)
        if (rows := np.asarray(traffic.kind == number)).any()
    }
