"""From a log and the user's questions to a report. Only a model that survives its tests answers them."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from queuecast import progress
from queuecast.distributions.base import Distribution
from queuecast.learning.logs import cautions
from queuecast.learning.logs.agreement import FEWEST_REPLAYED, Judge
from queuecast.learning.logs.customers import Customers
from queuecast.learning.logs.fit import Fit, Fitter
from queuecast.learning.logs.groups import ClassReport, observe_group
from queuecast.learning.logs.models import Change, Model, ScheduleModel
from queuecast.learning.logs.observed import observe
from queuecast.learning.logs.periods import Periods, Slots, periods_of, slot_labels, slots_of
from queuecast.learning.logs.prediction import Outcome, Prediction, predict
from queuecast.learning.logs.priority import find_ranks
from queuecast.learning.logs.replay import Replay, after_change, observed_waits, replayable
from queuecast.learning.logs.traffic import Traffic, traffic_of
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.report import ModelSummary, WhatIf
from queuecast.staffing.logs.advice import Advice, advise, out_of_reach
from queuecast.staffing.targets import Target
from queuecast.wording import Clock


@dataclass(frozen=True)
class Questions:
    """`servers` were at work in the log, and `law` is that of service if the log has none."""

    servers: int | None
    law: Distribution | None
    change: Change
    target: Target | None


def inquire(log: Log, questions: Questions, rng: np.random.Generator) -> dict[str, Any]:
    """The fields of a `Report`."""
    traffic = traffic_of(log, questions.servers, questions.law, rng)
    periods = periods_of(traffic)
    slots = slots_of(traffic, periods)
    observed, profile = observe(traffic, periods, slots)
    answers = _Answers(
        questions, Clock(log.unit), rng, profile, [*log.warnings], observe_classes(log, traffic)
    )
    answers.warnings += cautions.about_what_is_missing(log, questions.servers, questions.law)
    answers.seek(traffic, periods, slots)
    return about_the_log(log, traffic, slots, profile) | {
        "observed": observed,
        "model": answers.model,
        "predicted": answers.predicted,
        "what_if": answers.what_if,
        "staffing": answers.staffing,
        "by_class": {name: own for name, own in answers.by_class.items() if own.observed.arrivals} or None,
        "warnings": answers.warnings + cautions.about_rows(log, traffic),
    }


def about_the_log(log: Log, traffic: Traffic, slots: Slots, profile: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields of a `Report` that say what was read, and its profile."""
    labels = slot_labels(slots, traffic.day, log.style != "clock")
    return {
        "source": log.name,
        "sheets": list(log.places.sheets),
        "columns": log.columns,
        "column_units": log.units,
        "gave_up_labels": log.gave_up_labels,
        "unit_seconds": log.unit,
        "rows_read": log.rows_read,
        "rows_used": log.rows_used,
        "rows_set_aside": log.set_aside(),
        "by_time_of_day": slots.folded,
        "profile": {"label": labels, **{name: values.tolist() for name, values in profile.items()}},
    }


def observe_classes(log: Log, traffic: Traffic) -> dict[str, ClassReport]:
    if traffic.kind is None:
        return {}
    ranks = find_ranks([traffic], traffic.classes) if traffic.waits_from == "log" else None
    return {
        name: ClassReport(
            observe_group(traffic, traffic.kind == number, traffic.open_time),
            None if ranks is None else int(ranks[number]) + 1,
        )
        for number, name in enumerate(log.groups["class"].names)
    }


@dataclass
class _Answers:
    """What the model adds to a report, filled in by `seek`."""

    questions: Questions
    clock: Clock
    rng: np.random.Generator
    profile: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)
    by_class: dict[str, ClassReport] = field(default_factory=dict)
    model: ModelSummary | None = None
    predicted: Prediction | None = None
    what_if: WhatIf | None = None
    staffing: Advice | None = None

    def seek(self, traffic: Traffic, periods: Periods, slots: Slots) -> None:
        asked, fit = self.questions, None
        has_servers = asked.servers is not None or (traffic.waits_from == "log" and asked.law is None)
        if obstacle := cautions.against_any_model(traffic):
            self.warnings.append(obstacle)
        elif traffic.service_from and (has_servers or (asked.target and traffic.waits_from is None)):
            with progress.stage("Fitting a model"):
                fit = Fitter(asked.servers, asked.law, self.rng, self.warnings).fit(traffic, periods, slots)
        if fit is None:
            if asked.target is not None or asked.change != Change():
                self.warnings.append("Without a model there is no what-if and no staffing answer.")
            return
        objection = self._test(fit) if has_servers else None
        self.warnings += cautions.about_assumptions(fit, self.clock, refuted=objection is not None)
        tested = has_servers and traffic.waits_from in ("log", "ends")
        self.model = _summary(fit, False if objection else tested or None, has_servers)
        delay = fit.model.needs.delay
        trusted = not objection or (delay and (delay.is_routine or delay.everything))
        beyond_reach = out_of_reach(fit.own, asked.target, self.clock) if asked.target and trusted else None
        self.warnings[:0] = [text for text in (objection, beyond_reach) if text]
        if objection:
            return
        changed = fit.model.changed(asked.change)
        own = after_change(fit.own, fit.model, asked.change, self.rng)
        if asked.change != Change():
            self._ask_what_if(fit, changed, own if has_servers else None)
        if asked.target and not beyond_reach:
            self.staffing = advise(fit, changed, own, asked.target, self.rng, self.warnings)

    def _test(self, fit: Fit) -> str | None:
        """Why the model does not explain the log; if it does, its prediction is kept."""
        traffic, model, delay = fit.traffic, fit.model, fit.model.needs.delay
        known = replayable(traffic) & bool(traffic.waits_from)
        seen = observed_waits(traffic, fit.periods)[known]
        judge = Judge(seen, traffic, fit.slots, delay, self.clock, list(self.by_class))
        if delay and (objection := cautions.against_the_delay(delay, traffic.wait, self.clock)):
            return objection
        stamped = traffic.waits_from == "log" and traffic.service_from == "log"
        if stamped and (difference := judge.against_replay(fit.own.served_by(model.servers)[known])):
            return cautions.replay_differs(difference, bool(self.by_class))
        if not model.stable:
            return None
        predicted, outcome = predict(model, _rate(traffic), self.rng)
        own_slots = fit.slots if isinstance(model, ScheduleModel) else None
        if known.any() and (difference := judge.against_model(outcome, own_slots)):
            return cautions.model_differs(difference, stamped)
        self.predicted = predicted
        self._keep(fit, model, predicted, outcome, "predicted")
        return None

    def _ask_what_if(self, fit: Fit, changed: Model, own: Customers | None) -> None:
        change, after, replay = self.questions.change, None, None
        if own is not None:
            waits, instant = own.served_by(changed.servers), fit.traffic.instant
            replay, parts = Replay.of(waits, instant), map(waits.of_class, range(len(self.by_class)))
            self._note("replay", [Replay.of(part, instant) if len(part.wait) else None for part in parts])
            if changed.stable:
                after, outcome = predict(changed, _rate(fit.traffic) * change.demand, self.rng)
                self._keep(fit, changed, after, outcome, "what_if")
                self.warnings += cautions.about_the_replay(after, replay, fit.traffic, self.clock)
            else:
                sure_load = changed.load * changed.needs.sure_share
                needed = math.floor(sure_load * int(np.max(changed.servers))) + 1
                self.warnings.append(
                    f"Overload after the change: work would arrive at {changed.load:.0%} of capacity and the "
                    f"queue would grow without end. It takes at least {needed} servers."
                )
        self.what_if = WhatIf(**asdict(change), predicted=after, replay=replay)

    def _keep(self, fit: Fit, model: Model, prediction: Prediction, outcome: Outcome, prefix: str) -> None:
        """Add a prediction's figures to the profile, and its cautions to the warnings."""
        self.warnings += cautions.about_the_load(model, prediction, changed=prefix == "what_if")
        self._note(prefix, [own and own.figures for own in outcome.by_class])
        count = len(fit.slots.starts)
        if isinstance(model, ScheduleModel):
            waits = outcome.waits.by(fit.slots.index, count)
            figures = waits.mean_wait, waits.p_abandon, fit.slots.mean(model.servers, fit.periods.lengths)
        else:
            wait, gone, servers = (
                np.full(count, v) for v in (prediction.mean_wait, prediction.p_abandon, model.servers)
            )
            figures = wait, gone, servers
        names = (f"{prefix}_{name}" for name in ("mean_wait", "p_abandon", "servers"))
        self.profile.update(zip(names, figures, strict=True))

    def _note(self, key: str, values: list[Any]) -> None:
        """Set one field of the report of every class that is large enough to have been tested."""
        for (name, own), value in zip(self.by_class.items(), values, strict=True):
            if own.observed.arrivals >= FEWEST_REPLAYED:
                self.by_class[name] = replace(own, **{key: value})


def _rate(traffic: Traffic) -> float:
    return len(traffic.arrival) / traffic.open_time


def _summary(fit: Fit, explains: bool | None, has_servers: bool) -> ModelSummary:
    model, needs = fit.model, fit.model.needs
    return ModelSummary(
        "schedule" if isinstance(model, ScheduleModel) else "stationary",
        int(np.max(model.servers)) if has_servers else None,
        fit.roster.varies,
        model.load if has_servers else None,
        None if needs.patience is None else needs.patience.median,
        fit.roster.source == "tuned",
        explains,
        needs.delay.mean if needs.delay else 0.0,
        fit.roster.source if has_servers else None,
        needs.service.mean,
    )
