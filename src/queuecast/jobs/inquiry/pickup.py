"""The answers of the pick-up model, for a line that no plain queue explains, each as far as the log goes."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from queuecast.jobs.inquiry.questions import Questions
from queuecast.learning.logs.agreement import WaitCheck
from queuecast.learning.logs.customers import WaitSample
from queuecast.learning.logs.models import Change, changed_servers
from queuecast.learning.logs.periods import Slots
from queuecast.learning.logs.pickup.model import OverloadError
from queuecast.learning.logs.pickup.outlook import Outlook
from queuecast.learning.logs.pickup.spells import mean_on_duty
from queuecast.learning.logs.prediction import Prediction, SimulatedGroup
from queuecast.learning.logs.replay import observed_waits
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.report import ModelSummary, Report, Support, WhatIf
from queuecast.staffing.logs.advice import Advice, PlanReplay, share_in_time
from queuecast.staffing.targets import Target
from queuecast.wording import Clock, share

MOST_CHANGE = 1.35  # the factor by which the load on hidden servers may change
_MOST_BEYOND = 0.1  # the share of waits after a change that may pass the log's 99th percentile
_SHARE_DOUBT = 0.03  # of the model's share who wait


@dataclass(frozen=True)
class PickupInquiry:
    """Writes the model, its answers and its warnings into the `report` of a log."""

    report: Report
    log: Log
    asked: Questions
    outlook: Outlook
    slots: Slots

    @cached_property
    def _before(self) -> WaitSample:
        return self.outlook.waits(self.outlook.model)

    @cached_property
    def _on_duty(self) -> np.ndarray | None:
        """The mean number in each row of the profile."""
        duty, periods = self.outlook.model.duty, self.outlook.periods
        if duty is None:
            return None
        edges = np.maximum.accumulate(self.outlook.traffic.local(periods.edges))
        with np.errstate(invalid="ignore"):  # the hour that the clocks repeat has no length
            return np.nan_to_num(self.slots.mean(mean_on_duty(duty.spells, edges), periods.lengths))

    def objection(self) -> str | None:
        """How the model's waits differ from the log's, if they do."""
        traffic, figures = self.outlook.traffic, self.outlook.figures(self._before, self._before)
        assert figures is not None
        seen = observed_waits(traffic, self.outlook.periods)[traffic.finished]
        check = WaitCheck(seen, traffic, self.slots, None, Clock(self.log.unit))
        return check.against_group(SimulatedGroup(self._before, figures, _SHARE_DOUBT))

    def answer(self) -> None:
        report, asked = self.report, self.asked
        report.model, report.predicted = self._summary(), self._predict(self._before, Change(), "predicted")
        report.supports = self._supports()
        change = asked.change
        wanted = {"demand": change.demand != 1, "speed": change.speed != 1, "staff": bool(change.add_servers)}
        if refused := [each for each in report.supports if wanted.get(each.question) and not each.answered]:
            report.warnings.insert(0, f"There is no what-if for {refused[0].question}: {refused[0].why}.")
            return
        if change != Change():
            self._ask_what_if(change)
        if asked.target is not None and self._on_duty is not None:
            self._advise(asked.target)
        elif asked.target is not None:
            report.warnings.insert(
                0, "There is no staffing advice, because the log does not show its servers."
            )

    def _summary(self) -> ModelSummary:
        model, on_duty = self.outlook.model, self._on_duty
        return ModelSummary(
            kind="pickup",
            servers=self.asked.servers if on_duty is None else max(round(on_duty.max()), 1),
            servers_vary=on_duty is not None and bool(np.ptp(np.round(on_duty)) > 0),
            load=self._load(self.outlook.traffic.arrival_rate * model.needs.service.mean, 0),
            median_patience=model.needs.patience.median if model.needs.patience else None,
            calibrated=True,
            explains_log=True,
            delay=0.0,
            servers_from="agents" if on_duty is not None else "given" if self.asked.servers else None,
            mean_service=model.needs.service.mean,
        )

    def _load(self, work: float, added: int) -> float | None:
        """So much work at a time, as a share of the agents on duty."""
        if self._on_duty is None or not self.outlook.model.grid.one_at_a_time:
            return None
        time = self.slots.total(self.outlook.periods.lengths)
        return work / float(np.average(np.maximum(self._on_duty + added, 1), weights=time))

    def _supports(self) -> list[Support]:
        waits = Support("waits", True, "from the odds of being picked up, which were learned from the log")
        if self._on_duty is not None:
            why = "each agent is taken to pick customers up as those of the log did"
            return [waits, *(Support(question, True, why) for question in ("demand", "speed", "staff"))]
        doubt, count = self.outlook.doubt_about_the_crowd(self._before), self.asked.servers
        seen = f"the log shows the effect of a crowd, for changes of up to {MOST_CHANGE - 1:.0%}"
        assumed = (
            f"on the assumption that {count} servers set the pace, so that more act as less demand would"
        )
        hidden = "the log does not show its servers; to assume that C of them set the pace, add --servers C"
        why = doubt or (assumed if count else hidden)
        others = (Support(question, bool(count and not doubt), why) for question in ("speed", "staff"))
        return [waits, Support("demand", not doubt, doubt or seen), *others]

    def _after(self, change: Change) -> WaitSample:
        model = self.outlook.model
        if model.duty is not None:
            return self.outlook.waits(model.changed(change), change.demand)
        waits = self.outlook.waits(model, self._crowding(change))
        return replace(waits, service=waits.time_served / change.speed)

    def _crowding(self, change: Change) -> float:
        """The factor on demand that loads hidden servers as the change does."""
        count = self.asked.servers or 1
        return (
            change.demand / change.speed * count / int(changed_servers(np.array(count), change.add_servers))
        )

    def _ask_what_if(self, change: Change) -> None:
        report, traffic, hidden = self.report, self.outlook.traffic, self._on_duty is None
        if not hidden and report.model and report.model.servers:
            changed_servers(np.array(report.model.servers), change.add_servers)
        if hidden and not 1 - (MOST_CHANGE - 1) <= self._crowding(change) <= MOST_CHANGE:
            text = f"There is no what-if: it changes the load by over {MOST_CHANGE - 1:.0%},"
            report.warnings.insert(0, f"{text} which is beyond what the log shows. Try a smaller change.")
            return
        try:
            waits = self._after(change)
        except OverloadError:
            report.what_if = WhatIf(**asdict(change), predicted=None, replay=None)
            report.warnings.insert(0, "Overload after the change: the queue would grow without end.")
            return
        report.what_if = WhatIf(
            **asdict(change), predicted=self._predict(waits, change, "what_if"), replay=None
        )
        if (beyond := waits.p_wait_over(np.nanquantile(traffic.wait, 0.99))) > _MOST_BEYOND:
            report.warnings.append(
                f"After the change, {share(beyond)} would wait longer than 99% of the log's customers did. "
                "The log shows little of such a line, so take the what-if as rough."
            )
        if hidden and (change.add_servers or change.speed != 1):
            report.warnings.append(f"The what-if rests {report.supports[-1].why}.")

    def _predict(self, waits: WaitSample, change: Change, prefix: str) -> Prediction:
        """The figures of all, with those of each class and of each row of the profile put into the report."""
        outlook, report, count = self.outlook, self.report, len(self.slots.starts)
        for number, name in enumerate(self.log.class_names):
            if own := (report.by_class or {}).get(name):
                setattr(own, prefix, outlook.figures(waits, self._before, number))
        by_slot = waits.by(self.slots.index, count)
        report.profile[f"{prefix}_mean_wait"] = by_slot.mean_wait.tolist()
        report.profile[f"{prefix}_p_abandon"] = by_slot.p_abandon.tolist()
        if self._on_duty is not None:
            report.profile[f"{prefix}_servers"] = np.maximum(self._on_duty + change.add_servers, 0).tolist()
        figures, rate = outlook.figures(waits, self._before), outlook.traffic.arrival_rate * change.demand
        assert figures is not None
        service = float(waits.time_served.mean())
        return Prediction(
            **vars(figures),
            open_ended=False,
            mean_in_system=rate * (waits.mean_wait + service),
            utilisation=self._load(rate * service, change.add_servers),
            mean_time=waits.mean_wait + service,
        )

    def _advise(self, target: Target) -> None:
        """The fewest agents who, added throughout the log's roster, meet the target over all customers."""
        assert self._on_duty is not None
        change, most = (
            self.asked.change,
            int(np.ceil(2 * self._on_duty.max() * max(self.asked.change.demand, 1))) + 2,
        )
        low, high, found = -1, most + 1, None
        while high - low > 1:
            added = 0 if low < 0 else (low + high) // 2
            try:
                waits = self._after(replace(change, add_servers=added))
            except OverloadError:
                waits = None
            if waits is not None and target.met_by(waits):
                high, found = added, waits
            else:
                low = added
        if found is None:
            text = f"Even {most} more agents in every hour would miss the target, if they picked customers up"
            self.report.warnings.insert(
                0, f"{text} as slowly as those of the log. Shorten their pauses, or relax it."
            )
            return
        plan = np.maximum(np.round(self._on_duty + high), 1).astype(int).tolist()
        in_time, by_slot = (
            share_in_time(target, each) for each in (found, found.by(self.slots.index, len(plan)))
        )
        replay = PlanReplay(in_time, found.mean_wait, found.p_abandon, by_slot.tolist(), False)
        self.report.staffing = Advice(
            target, max(plan), plan, found.mean_wait, in_time, found.p_abandon, None, replay
        )
        self.report.warnings.append(
            f"The plan is the log's own roster with {high or 'no'} more on duty throughout, and meets the "
            "target over all customers together. For a plan by the hour, give the file of --save-model to "
            "`queuecast staff`."
        )
