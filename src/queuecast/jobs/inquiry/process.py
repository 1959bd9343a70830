"""A model of a process log: its tests, its answers, and which questions the log supports."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.jobs.inquiry.questions import Questions
from queuecast.learning.logs.agreement import FEWEST_MODELLED, WaitCheck
from queuecast.learning.logs.backtest import backtest
from queuecast.learning.logs.fit import MIN_ROWS
from queuecast.learning.logs.models import Change
from queuecast.learning.logs.periods import LogPeriods, Slots
from queuecast.learning.logs.prediction import Prediction
from queuecast.learning.logs.predictor import Predictor
from queuecast.learning.logs.process import cautions
from queuecast.learning.logs.process.fitting import fit_process, open_time_of
from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.model_file import ModelFile, Routes
from queuecast.learning.logs.process.prediction import Predicted, ProcessPredictor, predict
from queuecast.learning.logs.process.stages import StagedSteps, staged
from queuecast.learning.logs.process.stations import main_ranks
from queuecast.learning.logs.replay import observed_waits
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.steps import steps_of
from queuecast.reports.logs import process as reports
from queuecast.reports.logs.report import Report, WhatIf
from queuecast.wording import Clock, share

MAX_STEPS = 3_000_000  # that a model is made of
_MOST_OFF = 1.5  # the factor by which the observed wait may lie outside the interval of a model with people
_MOST_BACKTEST_ERROR = 0.25  # for such a model's file to be more than a draft


def process_steps(log: Log) -> StagedSteps:
    steps = steps_of(log)
    if not (steps.stays[steps.sound] > 0).any():
        raise QueuecastError(f"no case of {log.name} is whole: each has a row that is faulty or unfinished")
    return staged(steps, log.slack)


def _can_be_modelled(steps: StagedSteps) -> bool:
    return bool(steps.sound.sum() >= MIN_ROWS and np.ptp(steps.arrival) > 0 and len(steps.rows) <= MAX_STEPS)


@dataclass(eq=False)
class ProcessInquiry:
    """Writes the stations, the pools, and what a model of them predicts, into the `report` of the cases."""

    report: Report
    log: Log
    steps: StagedSteps
    questions: Questions
    rng: np.random.Generator

    @cached_property
    def model(self) -> ProcessModel:
        with progress.stage("Fitting the process"):
            return fit_process(self.log, self.steps, _can_be_modelled(self.steps), self.rng)

    @cached_property
    def _seed(self) -> int:
        """A what-if meets the same random numbers as the prediction."""
        return int(self.rng.integers(2**32))

    @property
    def _clock(self) -> Clock:
        return Clock(self.log.unit)

    def answer(self, cases: LogTraffic, periods: LogPeriods, slots: Slots) -> Predictor | None:
        report, steps, model, predicted = self.report, self.steps, self.model, None
        open_time = open_time_of(steps, cases)
        report.observed = replace(report.observed, mean_busy=float(np.nansum(steps.service) / open_time))
        report.profile.pop("mean_busy")  # of whole cases, that is no count of servers
        report.warnings += cautions.about_the_steps(steps)
        if possible := _can_be_modelled(steps) and bool(cases.gaps.any()):
            predicted = self._tested(periods, slots)
        else:
            report.warnings.append(
                f"There is no prediction and {cautions.NO_FILE}: it takes {MIN_ROWS} whole cases, "
                f"not all at once, and at most {MAX_STEPS:,} steps."
            )
        if self.questions.spells is not None:
            report.warnings.append("The roster was not used: a process log's own working hours hold.")
        if self.questions.target is not None:
            report.warnings.append(
                "To find the staff that meet a target in a process, save its model with --save-model FILE, "
                "and give that to `queuecast staff`."
            )
        for number, name in enumerate(self.log.class_names):
            if own := (report.by_class or {}).get(name):
                outcome = predicted.by_class[number] if predicted else None
                own.priority = int(main_ranks(model.stations)[number]) + 1
                own.predicted = outcome.figures if outcome else None
        report.by_station = reports.station_reports(model, self.log, predicted)
        report.by_pool = reports.pool_reports(model)
        if (change := self.questions.change) != Change():
            self._what_if(change, predicted is not None)
        report.supports, report.next_step = reports.grades(report, model)
        if predicted and change != Change():  # given arrivals meet the changed staff
            model = model.changed(replace(change, demand=1.0))
        return ProcessPredictor(model) if possible else None

    def _tested(self, periods: LogPeriods, slots: Slots) -> Predicted | None:
        """The prediction, unless the log refutes the model."""
        report, model, predicted = self.report, self.model, None
        if self.questions.backtest:
            with progress.stage("Back-testing the model"):
                tested = model.followed_cases if model.cut_short else model.cases
                report.backtest = backtest(tested, self._fit_before, self.rng, "mean_time")
        report.warnings += cautions.about_the_end(model, self._clock)
        if not (objection := cautions.against_the_stations(model.stations)):
            predicted = predict(model, self._seed)
            objection = self._difference(predicted, periods, slots)
        report.model = reports.model_summary(model, objection)
        if objection or predicted is None:
            report.warnings.insert(0, objection or "")
            self._add_file(None)
            return None
        report.predicted = self._prediction(model, predicted)
        report.warnings += cautions.about_the_model(model, self._clock)
        low, high = report.predicted.mean_wait_interval
        if not low <= (seen := self._seen_wait) <= high and seen:
            report.warnings.append(
                f"The model's interval misses the observed mean wait, {self._clock.time(seen)}, so its "
                "what-ifs tell the direction of a change better than its size."
            )
        self._add_file(predicted)
        return predicted

    def _fit_before(self, cut: float) -> Predictor | None:
        earlier = self.steps.first_cases(int(np.searchsorted(self.steps.arrival, cut)))
        return (
            ProcessPredictor(fit_process(self.log, earlier, True, self.rng))
            if _can_be_modelled(earlier)
            else None
        )

    @property
    def _seen_wait(self) -> float:
        return float(self.model.cases.wait[self.model.donors].mean())

    def _difference(self, predicted: Predicted, periods: LogPeriods, slots: Slots) -> str | None:
        """Stations without people must pass the tests of one line, and so must cases that meet no people."""
        model, clock = self.model, self._clock
        for station, outcome in zip(model.stations, predicted.by_station, strict=True):
            enough = station.check is not None and len(station.check.seen.wait) >= FEWEST_MODELLED
            if station.check and outcome and enough and (difference := station.check.against_group(outcome)):
                return cautions.model_differs(f"{difference}, at {station.name!r}")
        if model.has_people:
            figures, seen = predicted.cases.figures, self._seen_wait
            (low, high), margin = figures.mean_wait_interval, model.cases.mean_service * _MOST_BACKTEST_ERROR
            agrees = low / _MOST_OFF - margin <= seen <= high * _MOST_OFF + margin
            wait = f"a mean wait of {clock.time(figures.mean_wait)} where {clock.time(seen)} was observed"
            difference = None if agrees else wait
        else:
            waits = observed_waits(model.cases, periods)[model.donors]
            check = WaitCheck(waits, model.cases, slots, None, clock, self.log.class_names)
            difference = check.against_classes(predicted.by_class) or check.against_group(predicted.cases)
        return difference and cautions.model_differs(f"{difference}, over whole cases")

    def _prediction(self, model: ProcessModel, predicted: Predicted) -> Prediction:
        figures, tested, cases = predicted.cases.figures, self.report.backtest, model.cases
        if tested:
            interval = tested.widened(figures.mean_wait, figures.mean_wait_interval)
            figures = replace(figures, mean_wait_interval=interval)
        rate, seen = cases.arrival_rate, self.report.observed
        if model.has_people and seen.mean_in_system and seen.mean_time_in_system:  # cases stay overnight
            rate = seen.mean_in_system / seen.mean_time_in_system
        return Prediction(
            **vars(figures),
            open_ended=model.busiest.load >= 1 and not cases.gone.any(),
            mean_in_system=rate * model.demand * predicted.mean_stay,
            utilisation=min(model.busiest.load, 1.0),
            mean_time=predicted.mean_stay,
        )

    def _what_if(self, change: Change, explained: bool) -> None:
        report, figures = self.report, None
        if explained:
            changed = self.model.changed(change)
            predicted = predict(changed, self._seed)
            figures = self._prediction(changed, predicted)
            report.warnings += reports.about_the_change(self.model, changed, change, figures.open_ended)
            for name, outcome in zip(self.log.class_names, predicted.by_class, strict=True):
                if outcome and (own := (report.by_class or {}).get(name)):
                    own.what_if = outcome.figures
        report.what_if = WhatIf(change.demand, change.speed, change.add_servers, figures, None)

    def _add_file(self, predicted: Predicted | None) -> None:
        """If anything changes with time, timetables are tried before a steady state."""
        model, report, tested = self.model, self.report, self.report.backtest
        timetabled = model.cases.day is not None and not model.steady
        file = ModelFile(model, Routes.of(model), self.log.class_names, self._clock, self.rng, timetabled)
        if predicted is None:
            report.network, report.draft = file.content, "the model does not explain the log's waits"
            return
        objection: str | None
        if model.has_people and tested is None and self.questions.backtest:
            objection = "the log has too few cases for a back-test"
        elif model.has_people and tested and abs(tested.model.error) > _MOST_BACKTEST_ERROR:
            objection = f"the back-test's mean time is off by {share(abs(tested.model.error))}"
        else:
            file, objection = file.checked(predicted)
        if objection and timetabled and not model.has_people:
            steady, against_it = replace(file, timetabled=False).checked(predicted)
            file, objection = (file, objection) if against_it else (steady, None)
        report.network, report.draft = file.content, objection
        if objection:
            report.warnings.append(f"The model file is only a draft: {objection}.")
