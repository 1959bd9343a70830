"""A plain queue for one line: tested, and only then asked the user's questions."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from queuecast.jobs.inquiry.questions import Questions
from queuecast.learning.logs import cautions
from queuecast.learning.logs.agreement import FEWEST_REPLAYED, WaitCheck
from queuecast.learning.logs.customers import LineCustomers
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import Change, Model, ScheduleModel
from queuecast.learning.logs.prediction import Prediction, SimulatedGroup, predict
from queuecast.learning.logs.replay import Replay, after_change, replayable
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.report import ModelSummary, Report, WhatIf
from queuecast.staffing.logs.advice import advise, out_of_reach
from queuecast.wording import Clock


@dataclass(frozen=True)
class QueueInquiry:
    """Writes the model, its answers and its warnings into the `report` of a log."""

    report: Report
    log: Log
    asked: Questions
    rng: np.random.Generator

    def answer(self, fit: Fit, has_servers: bool) -> str | None:
        """Returns why the model does not explain the log, if it does not."""
        report, clock, change, target = (
            self.report,
            Clock(self.log.unit),
            self.asked.change,
            self.asked.target,
        )
        objection = self._test(fit) if has_servers else None
        report.warnings += cautions.about_assumptions(fit, clock, refuted=objection is not None)
        tested = has_servers and fit.traffic.waits_from in ("log", "ends")
        report.model = _summary(fit, False if objection else tested or None, has_servers)
        delay = fit.model.needs.delay
        trusted = not objection or (delay and (delay.is_routine or delay.everything))
        beyond_reach = out_of_reach(fit.own, target, clock) if target and trusted else None
        report.warnings[:0] = [beyond_reach] if beyond_reach else []
        if objection:
            return objection
        changed, own = fit.model.changed(change), after_change(fit.own, fit.model, change, self.rng)
        if change != Change():
            self._ask_what_if(fit, changed, own if has_servers else None)
        if target and not beyond_reach:
            report.staffing = advise(fit, changed, own, target, self.rng, report.warnings)
        return None

    def _test(self, fit: Fit) -> str | None:
        """Why the model does not explain the log; if it does, its prediction is kept."""
        traffic, model = fit.traffic, fit.model
        known = replayable(traffic) & bool(traffic.waits_from)
        check = WaitCheck.of(fit, known, self.log)
        if why := check.against_delay():
            return cautions.delay_differs(why)
        stamped = traffic.waits_from == "log" and traffic.service_from == "log"
        if stamped and (difference := check.against_replay(fit.own.served_by(model.servers)[known])):
            return cautions.replay_differs(difference, bool(traffic.classes))
        if not model.stable:
            return None
        predicted, outcome = predict(model, traffic.arrival_rate, self.rng)
        own_slots = fit.slots if isinstance(model, ScheduleModel) else None
        if known.any() and (difference := check.against_model(outcome, own_slots)):
            return cautions.model_differs(difference, stamped)
        self.report.predicted = predicted
        self._keep(fit, model, predicted, outcome, "predicted")
        return None

    def _ask_what_if(self, fit: Fit, changed: Model, own: LineCustomers | None) -> None:
        change, after, replay = self.asked.change, None, None
        if own is not None:
            waits, instant = own.served_by(changed.servers), fit.traffic.instant
            replay, parts = Replay.of(waits, instant), map(waits.of_class, range(fit.traffic.classes))
            self._note_by_class(
                "replay", [Replay.of(part, instant) if len(part.wait) else None for part in parts]
            )
            if changed.stable:
                after, outcome = predict(changed, fit.traffic.arrival_rate * change.demand, self.rng)
                self._keep(fit, changed, after, outcome, "what_if")
                self.report.warnings += cautions.about_the_replay(
                    after, replay, fit.traffic, Clock(self.log.unit)
                )
            else:
                sure_load = changed.load * changed.needs.sure_share
                needed = math.floor(sure_load * int(np.max(changed.servers))) + 1
                self.report.warnings.append(
                    f"Overload after the change: work would arrive at {changed.load:.0%} of capacity and the "
                    f"queue would grow without end. It takes at least {needed} servers."
                )
        self.report.what_if = WhatIf(**asdict(change), predicted=after, replay=replay)

    def _keep(
        self, fit: Fit, model: Model, prediction: Prediction, outcome: SimulatedGroup, prefix: str
    ) -> None:
        """Add a prediction's figures to the profile, and its cautions to the warnings."""
        self.report.warnings += cautions.about_the_load(model, prediction, changed=prefix == "what_if")
        self._note_by_class(prefix, [own and own.figures for own in outcome.by_class])
        count = len(fit.slots.starts)
        figures: tuple[Any, ...] = prediction.mean_wait, prediction.p_abandon, model.servers
        if isinstance(model, ScheduleModel):
            waits = outcome.waits.by(fit.slots.index, count)
            figures = waits.mean_wait, waits.p_abandon, fit.slots.mean(model.servers, fit.periods.lengths)
        for name, values in zip(("mean_wait", "p_abandon", "servers"), figures, strict=True):
            self.report.profile[f"{prefix}_{name}"] = np.broadcast_to(values, count).tolist()

    def _note_by_class(self, key: str, values: list[Any]) -> None:
        """Set one field of the report of every class that is large enough to have been tested."""
        for name, value in zip(self.log.class_names, values, strict=True):
            if (own := (self.report.by_class or {}).get(name)) and own.observed.arrivals >= FEWEST_REPLAYED:
                setattr(own, key, value)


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
