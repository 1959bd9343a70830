"""The errors of a transient model on test schedules, at every mean service time (the paper's §6.1.3)."""

import numpy as np
import pandas as pd

from queuecast.distributions.moments import Moments
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.transient.answers import forecast_neurally
from queuecast.engines.neural.transient.features import schedule_steps
from queuecast.engines.simulation.transient.forecast import sampling_error
from queuecast.files import Arrays
from queuecast.model.schedule import Schedule
from queuecast.study.metrics import PERCENTILES, mean_count, pare, relative_error, sae
from queuecast.study.samplers.storage import unpack, unpack_laws
from queuecast.study.transient.baselines import fluid_mean
from queuecast.study.transient.labels import lumped
from queuecast.study.transient.preprocessing import paper_inputs
from queuecast.study.transient.sampler import PAPER_STATES
from queuecast.study.transient.splits import PAPER_SPLITS, stored_schedules

PAPER_MOMENTS = 4
_LEAST_MEAN = 0.05  # below it, as in a closed period, no relative error is taken


def errors_over_time(answer: np.ndarray, truth: np.ndarray) -> pd.DataFrame:
    """SAE, and REM and PARE in per cent, for each row."""
    errors = {"sae": sae(answer, truth), "rem": _rem(mean_count(answer), truth)}
    names = [f"pare_{percentile:g}" for percentile in PERCENTILES]
    return pd.DataFrame(errors | dict(zip(names, pare(answer, truth).T, strict=True)))


def _rem(mean: np.ndarray, truth: np.ndarray) -> np.ndarray:
    true_mean = mean_count(truth)
    return relative_error(mean, true_mean * (true_mean > _LEAST_MEAN))


def score_model(model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
    """A row for each schedule and time. The paper's network is scored on its own test sets and 51 states.

    The plain columns are from all that the model reads, and those that start "N moments" from only so many.
    """
    schedules, paper = stored_schedules(sample), model.card["architecture"] == "paper"
    if paper and sample["split"] not in PAPER_SPLITS:
        return pd.DataFrame({"sae": np.zeros(0)})
    states = model.domain["states"] if paper else int(sample["states"])
    most, laws = model.moments, unpack_laws(sample)

    def from_moments(count: int) -> list[np.ndarray]:
        return _answers(model, stored_schedules(sample, [Moments(law.moments(count)) for law in laws]))

    if paper:
        answers, fewer = [_paper_answer(model, schedule) for schedule in schedules], {}
    elif most is None:
        answers, fewer = _answers(model, schedules), {PAPER_MOMENTS: from_moments(PAPER_MOMENTS)}
    else:
        counts = (
            range(1, most + 1) if sample["split"] in ("test", "authors") else {min(PAPER_MOMENTS, most), most}
        )
        fewer = {count: from_moments(count) for count in counts}
        answers = fewer[most]
    frames = []
    for row, (schedule, tallies) in enumerate(zip(schedules, unpack(labels, "counts"), strict=True)):
        replications, times = int(tallies[0].sum()), schedule.report_times(1)
        truth = lumped(tallies / replications, states)
        frame = errors_over_time(lumped(answers[row], states), truth).assign(
            row=sample["row"][row],
            time=times,
            load=sample["load"][row],
            servers=schedule.servers[0],
            start=_kind_of_start(schedule),
            arrival_scv=schedule.gaps[0].scv,
            service_scv=schedule.service.scv,
            noise=sampling_error(truth, replications),
        )
        for count, vague in fewer.items():
            errors = errors_over_time(lumped(vague[row], states), truth)
            frame = frame.join(
                (errors if count == PAPER_MOMENTS else errors[["sae"]]).add_prefix(f"{count} moments ")
            )
        frame["fluid_rem"] = _rem(fluid_mean(schedule, times), truth)
        frames.append(frame)
    return pd.concat(frames)


def _answers(model: Model, schedules: list[Schedule]) -> list[np.ndarray]:
    return [answer.forecast.pmf for answer in forecast_neurally(schedules, 1, model)]


def _paper_answer(model: Model, schedule: Schedule) -> np.ndarray:
    features = schedule_steps(schedule, schedule.durations).features
    inputs = paper_inputs(features[None], lumped(schedule.initial, PAPER_STATES)[None], model.card["moments"])
    return model.run(features=inputs)["pmf"][0].astype(float)


def _kind_of_start(schedule: Schedule) -> str:
    if len(schedule.initial) == 1:
        return "empty"
    return "backlog" if schedule.initial[-1] == 1 else "spread"
