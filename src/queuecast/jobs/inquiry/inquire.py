"""What any log shows by itself. A process log is described as a line whose customers are whole cases."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from queuecast.jobs.analysis import Analysis
from queuecast.jobs.inquiry.line import LineInquiry
from queuecast.jobs.inquiry.process import ProcessInquiry, process_steps
from queuecast.jobs.inquiry.questions import Questions
from queuecast.learning.logs.observed import observe, observe_group
from queuecast.learning.logs.periods import periods_of, slot_labels, slots_of
from queuecast.learning.logs.predictor import Calendar, Predictor
from queuecast.learning.logs.priority import find_ranks
from queuecast.learning.logs.process.fitting import cases_of
from queuecast.learning.logs.traffic import LogTraffic, traffic_of
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.findings import hotspots, shares_within
from queuecast.reports.logs.predictions import predictions_table, records_table
from queuecast.reports.logs.report import ClassReport
from queuecast.wording import Clock


def inquire(log: Log, questions: Questions, rng: np.random.Generator) -> Analysis:
    """What was observed, and the answers of a model if one survives its tests."""
    steps = process_steps(log) if "station" in log.groups else None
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
        predictor = ProcessInquiry(analysis, log, steps, questions, rng).answer(traffic, periods, slots)
    else:
        predictor = LineInquiry(analysis, log, questions, rng).answer(traffic, periods, slots)
    analysis.within, analysis.hotspots = shares_within(traffic, _times(questions)), hotspots(analysis)
    _heed_the_backtest(analysis)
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


def _times(questions: Questions) -> list[float]:
    """Those of `--within` and of the target."""
    times = [] if questions.within is None else [questions.within]
    if (target := questions.target) is not None:
        times += [target.within] * (target.share is not None) + [target.time_within] * (
            target.time_share is not None
        )
    return times


def _heed_the_backtest(analysis: Analysis) -> None:
    """Widen the intervals by its error, and warn of drift and of one that misses the observed mean."""
    test, clock, what_if = analysis.backtest, Clock(analysis.unit_seconds), analysis.what_if

    def widened(figures: Any) -> Any:
        if figures is None or test is None or test.figure != "mean_wait":
            return figures
        return replace(
            figures, mean_wait_interval=test.widened(figures.mean_wait, figures.mean_wait_interval)
        )

    analysis.predicted = widened(analysis.predicted)
    analysis.what_if = what_if and replace(what_if, predicted=widened(what_if.predicted))
    for own in (analysis.by_class or {}).values():
        own.predicted, own.what_if = widened(own.predicted), widened(own.what_if)
    if test is not None and test.drift:
        analysis.warnings.append(
            f"The log drifts: its last part averaged {clock.time(test.observed)}, where a model of the "
            f"earlier part expects {clock.time(test.model.mean)} for the same arrivals. Something has "
            "changed, and may again. For the present state, analyse the latest rows alone."
        )
    if analysis.predicted and not analysis.by_station and (seen := analysis.observed.mean_wait):
        low, high = analysis.predicted.mean_wait_interval
        if not low <= seen <= high:
            analysis.warnings.append(
                f"The observed mean wait, {clock.time(seen)}, lies outside the model's interval of "
                f"{clock.interval(low, high)}. Its other figures may be off as far."
            )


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
