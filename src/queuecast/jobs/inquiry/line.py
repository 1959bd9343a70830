"""The models of one line: a plain queue if it survives its tests, and otherwise the pick-up model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from queuecast import progress
from queuecast.jobs.analysis import Analysis
from queuecast.jobs.inquiry.pickup import PickupInquiry
from queuecast.jobs.inquiry.questions import Questions
from queuecast.jobs.inquiry.queue import QueueInquiry
from queuecast.learning.logs import cautions, line_file
from queuecast.learning.logs.backtest import Backtest, backtest
from queuecast.learning.logs.fit import Fit, Fitter
from queuecast.learning.logs.models import Change
from queuecast.learning.logs.periods import LogPeriods, Slots, cut, periods_of, slots_of
from queuecast.learning.logs.pickup.model import OverloadError, PickupModel, duty_of, fit_pickup, latest_part
from queuecast.learning.logs.pickup.outlook import Outlook
from queuecast.learning.logs.predictor import Predictor
from queuecast.learning.logs.queue_predictor import QueuePredictor
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.logs.week import find_week
from queuecast.reading.logs.log import Log
from queuecast.reports.logs.report import QUESTIONS, Support
from queuecast.wording import Clock

_BACKTEST_CUSTOMERS = 150_000  # simulated
_CLEARLY_BETTER = 0.8  # the factor by which the pick-up model must shrink a plain queue's daily error
_STRAYS = 0.005  # the share of arrivals that may fall outside a roster without a warning
_LinePredictor = QueuePredictor | PickupModel


@dataclass(frozen=True)
class LineInquiry:
    """Writes the model, its answers and its warnings into the `report` of a log."""

    report: Analysis
    log: Log
    asked: Questions
    rng: np.random.Generator

    def answer(self, traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> Predictor | None:
        """Returns what predicts other arrivals, if anything does."""
        asked, report, fit = self.asked, self.report, None
        report.warnings += cautions.about_what_is_missing(self.log, asked.servers, asked.law)
        has_servers = asked.servers is not None or (traffic.waits_from == "log" and asked.law is None)
        if obstacle := cautions.against_any_model(traffic):
            report.warnings.append(obstacle)
        elif traffic.service_from and (has_servers or (asked.target and traffic.waits_from is None)):
            with progress.stage("Fitting a model"):
                fit = Fitter(asked.servers, asked.law, self.rng, report.warnings).fit(traffic, periods, slots)
        predictor: _LinePredictor | None = None
        if fit is None:
            if asked.target is not None or asked.change != Change():
                report.warnings.append("Without a model there is no what-if and no staffing answer.")
        elif objection := QueueInquiry(report, self.log, asked, self.rng).answer(fit, has_servers):
            predictor = self._by_pickups(fit, objection)
        elif has_servers:
            predictor = self._by_queue(fit)
        report.warnings += cautions.about_rows(self.log, traffic)
        report.next_step = cautions.next_step(
            self.log, traffic, self._shows_staff(predictor) and bool(report.supports)
        )
        if not report.supports:
            why = (
                "no model of this log passed its tests"
                if fit and has_servers
                else "the log is too little for a model"
            )
            report.supports = [Support(question, False, why) for question in QUESTIONS]
        return self._for_given_arrivals(predictor, traffic) if predictor and asked.given else None

    def _by_queue(self, fit: Fit) -> _LinePredictor:
        """Where agents come and go, the pick-up model predicts given arrivals if its back-test is better."""
        report, traffic, spells = self.report, latest_part(fit.traffic), self.asked.spells
        why = "from a plain queue, which " + (
            "explains the log" if fit.traffic.waits_from == "log" else "rests on --servers"
        )
        report.supports = [Support(question, True, why) for question in QUESTIONS]
        report._model_file = partial(self._queue_file, fit)
        report.backtest = self._backtest(traffic, self._fit_queue)
        irregular = self.asked.given and fit.roster.varies
        if (
            (spells or irregular)
            and report.backtest
            and _is_stamped(traffic)
            and duty_of(traffic, self.log, spells)
        ):
            other = self._backtest(traffic, self._fit_pickup)
            better = other and other.model.daily_error < _CLEARLY_BETTER * report.backtest.model.daily_error
            if better and (model := self._fit_pickup(traffic)):
                report.backtest = other
                return model
        return QueuePredictor.of(fit)

    def _by_pickups(self, fit: Fit, objection: str) -> PickupModel | None:
        report, traffic, inquiry = self.report, latest_part(fit.traffic), None
        with progress.stage("Learning when customers are picked up"):
            if model := self._fit_pickup(traffic) if _is_stamped(traffic) else None:
                periods = cut(traffic.sessions, fit.periods.step)
                slots = fit.slots.for_part(fit.periods, periods)
                week, seed = find_week(traffic, periods, slots), int(self.rng.integers(2**32))
                inquiry = PickupInquiry(
                    report, self.log, self.asked, Outlook(model, traffic, periods, week, seed), slots
                )
        if inquiry is None:
            report.warnings.insert(0, f"{objection} {cautions.WITHHELD}")
            return None
        report._model_file = partial(self._pickup_file, inquiry.outlook)
        report.backtest = test = self._backtest(traffic, self._fit_pickup)
        if difference := inquiry.objection():
            nor = f"Nor do the learned odds of being picked up, which give {difference}."
            report.warnings.insert(0, f"{objection} {nor} {cautions.WITHHELD}")
            return model if test and test.model.daily_error < test.calendar.daily_error else None
        report.warnings.insert(0, f"{objection} {cautions.BY_PICKUPS}")
        if len(traffic.arrival) < report.observed.arrivals:
            report.warnings.append(
                f"The odds were learned from the latest {len(traffic.arrival):,} arrivals."
            )
        inquiry.answer()
        return model

    def _fit_queue(self, traffic: LogTraffic) -> QueuePredictor | None:
        periods = periods_of(traffic)
        fit = Fitter(self.asked.servers, self.asked.law, self.rng).fit(
            traffic, periods, slots_of(traffic, periods)
        )
        return QueuePredictor.of(fit) if fit else None

    def _fit_pickup(self, traffic: LogTraffic) -> PickupModel | None:
        try:
            return fit_pickup(traffic, self.log, self.asked.spells, self.rng)
        except OverloadError:
            return None

    def _backtest(
        self, traffic: LogTraffic, fit: Callable[[LogTraffic], _LinePredictor | None]
    ) -> Backtest | None:
        def fit_before(time: float) -> Predictor | None:
            predictor = fit(traffic.between(-np.inf, time))
            return predictor and replace(predictor, customers=_BACKTEST_CUSTOMERS)

        if not self.asked.backtest or traffic.waits_from not in ("log", "ends"):
            return None
        try:
            with progress.stage("Testing the model on the log's last part"):
                return backtest(traffic, fit_before, self.rng, spells=self.asked.spells)
        except OverloadError:
            self.report.warnings.append(
                "The back-test failed: fitted on the earlier part, the model is overloaded by the rest."
            )
            return None

    @staticmethod
    def _shows_staff(predictor: _LinePredictor | None) -> bool:
        return isinstance(predictor, QueuePredictor) or (predictor is not None and predictor.duty is not None)

    def _for_given_arrivals(self, predictor: _LinePredictor, traffic: LogTraffic) -> Predictor:
        """With the change in speed and servers, as far as the predictor has servers."""
        asked, warnings = self.asked, self.report.warnings
        assert asked.given is not None
        if isinstance(predictor, PickupModel) and traffic.classes and asked.given.arrivals.kind is None:
            predictor = self._fit_pickup(replace(latest_part(traffic), kind=None, classes=0)) or predictor
        if asked.change.demand != 1:
            warnings.append("The predictions are for the arrivals as given, whatever --demand says.")
        if not self._shows_staff(predictor):
            if asked.spells is not None or replace(asked.change, demand=1.0) != Change():
                warnings.append(
                    "The log does not show who was on duty, so the predictions of the given arrivals take no "
                    "account of a roster, --speed or --add-servers. A roster must cover the log's days too."
                )
            return predictor
        time = asked.given.arrivals.time
        if asked.spells is not None and (
            alone := np.sum(~asked.spells.cover(time, traffic.day))
        ) > _STRAYS * len(time):
            warnings.append(
                f"{alone:,} of the arrivals to predict are on days that the roster leaves out. Those days "
                "are staffed as the log's were."
            )
        return predictor.changed(asked.change)

    def _queue_file(self, fit: Fit) -> tuple[dict[str, object], str]:
        file, predicted = (
            line_file.file_of_queue(fit, self.log.class_names, Clock(self.log.unit)),
            self.report.predicted,
        )
        if predicted is None:
            return file.content, "DRAFT: its servers cannot keep up. `queuecast staff` finds how many would."
        faithful, closeness = file.closeness(predicted.mean_wait, predicted.p_abandon)
        if faithful:
            return file.content, closeness
        return (
            file.content,
            f"DRAFT: named laws and a repeating timetable miss something of the log. {closeness}",
        )

    def _pickup_file(self, outlook: Outlook) -> tuple[dict[str, object], str]:
        file = line_file.file_of_pickups(
            outlook, self.asked.servers, self.log.class_names, Clock(self.log.unit)
        )
        seen = self.report.predicted or self.report.observed
        calibrated = (
            "the log does not show the servers' work, so the station 'pick-up' stands for it, with a time "
            "calibrated to the mean wait. Its servers are a measure of pace, and no count of people"
            if file.hidden
            else "the agents' rest was calibrated to the mean wait, and stands for all their pauses"
        )
        closeness = file.closeness(seen.mean_wait or 0.0, seen.p_abandon)[1]
        return file.content, f"DRAFT: {calibrated}. {closeness}"


def _is_stamped(traffic: LogTraffic) -> bool:
    return traffic.waits_from == traffic.service_from == "log"
