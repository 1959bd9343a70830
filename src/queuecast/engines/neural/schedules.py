"""The neural engine for a schedule, whose forecasts a brief simulation checks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from queuecast.engines.engine import Request
from queuecast.engines.neural.models import find_models
from queuecast.engines.neural.transient.answers import (
    NeuralForecast,
    choose_model,
    domain_faults,
    forecast_neurally,
)
from queuecast.engines.neural.transient.features import steps_per_period
from queuecast.model.schedule import Schedule
from queuecast.results.forecast import Forecast
from queuecast.results.stationary import distances

_MEAN_GAP, _WORST_GAP = 0.025, 0.08  # SAE beyond noise between a neural forecast and its checking run
_REGULAR_SCV = 0.5  # with a lower one, departures come in waves that the model's steps cannot follow
_BETWEEN_STEPS = (
    "The neural model steps by whole service times, and with service this regular it may be far off "
    "between them: use method 'auto' or 'simulate'."
)


def obstacle(schedule: Schedule, request: Request) -> str | None:
    """A forced engine goes outside its domain too, with a warning."""
    if schedule.simulation_only:
        return f"it has {' and '.join(schedule.simulation_only)}"
    models = find_models("transient", request.models)
    if not models:
        return "the models folder holds no transient neural model"
    if request.forced:
        return None
    faults = domain_faults(schedule, choose_model(schedule, models))
    return faults[0] if faults else _BETWEEN_STEPS if _finer_than_steps(schedule, request.step) else None


def solve(schedules: Sequence[Schedule], request: Request) -> Iterator[Forecast | None]:
    """Unless it is forced, the engine declines a forecast that leaves its domain or fails the check."""
    users, answers = defaultdict(list), dict[Schedule, NeuralForecast]()
    for schedule in schedules:
        users[choose_model(schedule, find_models("transient", request.models))].append(schedule)
    for model, own in users.items():
        answers.update(zip(own, forecast_neurally(own, request.step, model), strict=True))
    for schedule in schedules:
        path = answers[schedule].forecast
        if not request.forced:
            yield None if answers[schedule].faults else _confirmed(path, schedule, request)
        elif _finer_than_steps(schedule, request.step):
            yield replace(path, warnings=[*path.warnings, _BETWEEN_STEPS])
        else:
            yield path


def _finer_than_steps(schedule: Schedule, step: float | None) -> bool:
    """Whether service is regular, and a report falls inside one of the model's steps."""
    if schedule.service.scv >= _REGULAR_SCV:
        return False
    steps_done = np.r_[0.0, steps_per_period(schedule).cumsum()]
    places = np.interp(schedule.report_times(step), schedule.edges, steps_done)
    return bool(np.abs(places - places.round()).max() > 1e-3)


def _confirmed(answer: Forecast, schedule: Schedule, request: Request) -> Forecast | None:
    """The neural forecast with a brief simulation's waits, unless they differ by more than its noise."""
    from queuecast.engines.simulation.transient.forecast import brief_forecast  # numba is slow to import

    run, count = brief_forecast(schedule, request)
    noise = np.sqrt(2 / np.pi * answer.pmf * (1 - answer.pmf) / count).sum(axis=1)
    gaps = distances(answer.pmf, run.pmf)
    mean_gap = math.sqrt(max(gaps.mean() ** 2 - noise.mean() ** 2, 0.0))
    # With moments alone, the simulation's fitted laws are no truer than the model's guess at their shape.
    leeway = answer.error if schedule.fit_warnings() else 0.0
    if mean_gap > max(_MEAN_GAP, noise.mean()) + leeway or (gaps - 2 * noise).max() > _WORST_GAP + 2 * leeway:
        return None
    return replace(answer, waits=run.waits)
