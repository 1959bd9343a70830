"""Forecasts from a transient neural model, and the check of its training domain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queuecast.distributions.moments import Moments
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.transient import chain
from queuecast.engines.neural.transient.features import (
    FEATURES,
    LAW,
    LAWS,
    MOMENTS,
    SERVERS,
    StepInputs,
    schedule_steps,
    steps_per_period,
)
from queuecast.engines.neural.transient.guess import Guesser, is_vague
from queuecast.errors import QueuecastError
from queuecast.model.schedule import MAX_CELLS, Schedule, too_many_cells
from queuecast.results.forecast import Forecast, trimmed

MAX_STEPS = 100_000
_BATCH_STEPS = 4_096
_SPILL = 1e-3  # the chance of being past the training states at which a forecast leaves the domain
_CLIPPED = 1e-6


@dataclass(frozen=True)
class NeuralForecast:
    """A forecast, and why it lies outside the model's domain, if it does."""

    forecast: Forecast
    faults: list[str]


def choose_model(schedule: Schedule, models: Sequence[Model]) -> Model:
    """A moment model if moments leave some law open, and otherwise a whole-law one, where there is a choice.

    Among those, the one that reads the most answers, and then the best on validation data.
    """
    vague = any(is_vague(law) for law in {schedule.service, *schedule.gaps})
    return min(models, key=lambda model: (vague and _guesser(model) is None, *validation_rank(model)))


def validation_rank(model: Model) -> tuple[float, float]:
    return -(model.moments or np.inf), model.card.get("errors", {}).get("all", np.inf)


@lru_cache(maxsize=16)
def _guesser(model: Model) -> Guesser | None:
    """A model without one reads a law fitted to the moments."""
    return Guesser.from_card(model.card) if "guesser" in model.card else None


def domain_faults(schedule: Schedule, model: Model) -> list[str]:
    """What, of all that can be told beforehand, puts the schedule outside the model's training domain."""
    domain, unit, servers = model.domain, schedule.service.mean, schedule.servers
    scvs = [law.scv for law in {schedule.service, *schedule.gaps}]
    low, high = domain["min_scv"], domain["max_scv"]
    checks = {
        "customers abandon": schedule.patience is not None,
        "the number of servers changes": servers.min() < servers.max(),
        f"there are more than {domain['max_servers']} servers": servers.max() > domain["max_servers"],
        f"an SCV lies outside {low:g} to {high:g}": min(scvs) < low * 0.999 or max(scvs) > high * 1.001,
        f"more than {domain['max_initial']} customers may be present at time 0": (
            schedule.initial[domain["max_initial"] + 1 :].sum() > _SPILL
        ),
        f"a period is shorter than {domain['min_period']:g} mean service times": (
            schedule.durations.min() < domain["min_period"] * unit * 0.999
        ),
        f"a period's load is above {domain['max_load']:g}": (
            (schedule.rates * unit > domain["max_load"] * np.maximum(servers, 1)).any()
        ),
        f"the horizon is longer than {domain['max_horizon']:,} mean service times": (
            schedule.horizon > domain["max_horizon"] * unit * 1.001
        ),
    }
    return [fault for fault, found in checks.items() if found]


def forecast_neurally(
    schedules: Sequence[Schedule], step: float | None, model: Model
) -> list[NeuralForecast]:
    answers, guesser = {}, _guesser(model)
    describe = None if guesser is None else guesser.describe
    for batch in _batches([_step_count(schedule) for schedule in schedules]):
        inputs = [schedule_steps(schedules[index], describe=describe) for index in batch]
        features = np.zeros((len(batch), len(inputs[0].ends), FEATURES), np.float32)
        for row, steps in zip(features, inputs, strict=True):
            row[: len(steps.ends)] = steps.features
        controls = model.run(features=features)["controls"]
        for index, steps, control in zip(batch, inputs, controls, strict=True):
            answers[index] = _answer(schedules[index], step, model, steps, control[: len(steps.ends)])
    return [answers[index] for index in range(len(schedules))]


def _step_count(schedule: Schedule) -> int:
    if schedule.patience is not None or not schedule.servers.all():
        raise QueuecastError(
            "the neural model takes neither patience nor a period without servers: use 'auto' or 'simulate'"
        )
    count = steps_per_period(schedule).sum()
    if count > MAX_STEPS or count * schedule.servers.max() > 100 * MAX_STEPS:
        raise QueuecastError("this schedule is far too large for the neural model: use 'auto' or 'simulate'")
    return int(count)


def _batches(lengths: list[int]) -> Iterator[list[int]]:
    """Places of schedules of like length, the longest of each batch first."""
    order, at = sorted(range(len(lengths)), key=lambda index: -lengths[index]), 0
    while at < len(order):
        size = max(_BATCH_STEPS // lengths[order[at]], 1)
        yield order[at : at + size]
        at += size


def _answer(
    schedule: Schedule, step: float | None, model: Model, steps: StepInputs, controls: np.ndarray
) -> NeuralForecast:
    times, states = schedule.report_times(step), model.domain["states"]
    course = _course(schedule.initial, controls, 2 * states, len(times))
    places = np.interp(times, np.r_[0.0, steps.ends], np.arange(len(course), dtype=float))
    pmf = trimmed(chain.between_steps(course, controls, places), _CLIPPED / 10).astype(float)
    pmf /= pmf.sum(axis=1, keepdims=True)
    faults = domain_faults(schedule, model)
    if course[:, states:].sum(axis=1).max() > _SPILL:
        faults.append(f"the queue may grow past {states - 1} customers")
    warnings = _moment_warnings(schedule, model)
    if faults:
        warnings.append(
            f"Outside the neural model's training domain: {'; '.join(faults)}. The error may be far "
            "larger than stated: use method 'auto' or 'simulate'."
        )
    servers = schedule.servers[schedule.period_at(times)]
    forecast = Forecast(times, pmf, servers, "neural", _expected_error(schedule, steps, model), warnings)
    return NeuralForecast(forecast, faults)


def _moment_warnings(schedule: Schedule, model: Model) -> list[str]:
    guesser = _guesser(model)
    if guesser is None or not any(map(guesser.guesses, {schedule.service, *schedule.gaps})):
        return schedule.fit_warnings()
    return [
        "Only moments of some times are known, so the neural model assumed the shape that is typical of its "
        "training laws with those moments. Another law with these moments may give another answer."
    ]


def _course(initial: np.ndarray, controls: np.ndarray, levels: int, times: int) -> np.ndarray:
    """The distribution at every step, on enough levels that next to nothing reaches the last."""
    while True:
        levels = -(-max(levels, 2 * len(initial)) // 16) * 16
        if levels * max(len(controls), times) > MAX_CELLS:
            raise too_many_cells(max(len(controls), times))
        start = np.zeros((1, levels), np.float32)
        start[0, : len(initial)] = initial
        course = chain.propagate(start, controls[None])[0]
        if course[:, -1].max() < _CLIPPED:
            return course
        levels *= 2


def error_class(features: np.ndarray) -> str:
    """The kind of schedule, under which a model's card gives its validation error."""
    scvs = features[:, [LAWS, LAWS + LAW]] ** 2
    staff = "one server" if features[0, SERVERS] == 1 else "several servers"
    return f"{staff}, {'moderate' if scvs.min() >= 0.15 and scvs.max() <= 6 else 'extreme'} SCVs"


def _expected_error(schedule: Schedule, steps: StepInputs, model: Model) -> float:
    """The validation error of like schedules, and in quadrature what is lost by knowing only moments."""
    errors, most = model.card["errors"], model.moments or MOMENTS
    counts = [law.count for law in {schedule.service, *schedule.gaps} if isinstance(law, Moments)]
    unknown = errors[f"{min(*counts, most)} moments"] if counts else 0.0
    return float(np.hypot(errors.get(error_class(steps.features), errors["all"]), unknown))
