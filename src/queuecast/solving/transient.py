"""Chooses how to forecast a schedule, and says which way it chose."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from queuecast import progress
from queuecast.engines.exact.transient import exact_work, forecast_exactly
from queuecast.engines.neural.models import Model, find_models
from queuecast.engines.neural.transient import NeuralForecast, choose_model, domain_faults, forecast_neurally
from queuecast.engines.neural.transient_features import steps_per_period
from queuecast.engines.simulation.transient import replication_work, simulate_schedule, simulate_waits
from queuecast.errors import QueuecastError, random_generator
from queuecast.files import PathLike
from queuecast.model.schedule import Schedule, checked_schedule
from queuecast.results.forecast import Forecast
from queuecast.results.stationary import distances
from queuecast.solving.shapes import rival_choices, typical_distance

METHODS = ("auto", "exact", "neural", "simulate")
_CHEAP_WORK = 1.2e8  # about a second, as a default simulation takes
_BRIEF_WORK, _FEWEST_BRIEF, _MOST_BRIEF = 4e6, 200, 20_000  # of a checking run: customers, and replications
_MEAN_GAP, _WORST_GAP = 0.025, 0.08  # SAE beyond noise between a neural forecast and its checking run
_REGULAR_SCV = 0.5  # with a lower one, departures come in waves that the model's steps cannot follow


def forecast(
    schedule: Schedule,
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
) -> Forecast:
    """The distribution of the number in system at `step`, 2 · `step`, … and at the horizon.

    "auto" is exact where that is cheap. Otherwise it takes the neural model's forecast if the schedule lies
    in its domain and a brief simulation agrees, and else it simulates. It always gives waits by period, which
    come from simulation. "neural" warns outside the domain. `seed` and `replications` are for simulation, and
    `models` is a folder of your own neural models.
    """
    return forecast_many([schedule], step, method, seed, replications, models)[0]


def forecast_many(
    schedules: Iterable[Schedule],
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
) -> list[Forecast]:
    """`forecast` for each schedule. Those that go to the neural model go in batches."""
    if method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if not isinstance(schedules, Iterable):
        raise QueuecastError("forecast_many takes a list of schedules; for one, use forecast")
    batch, rng = [checked_schedule(schedule) for schedule in schedules], random_generator(seed)
    for schedule in batch:
        if schedule.simulation_only and method in ("exact", "neural"):
            raise QueuecastError(
                f"the {method} method cannot take {' or '.join(schedule.simulation_only)}: use 'auto' or "
                "'simulate'"
            )
    if method == "exact":
        return [forecast_exactly(schedule, step) for schedule in batch]
    if method == "neural":
        return _forced(batch, step, models)
    instant = _instant(batch, step, models) if method == "auto" else {}
    answers = []
    with progress.stage("Forecasting", len(batch) if len(batch) > 1 else None) as advance:
        for index, schedule in enumerate(batch):
            answer = instant.get(index)
            if answer is not None and answer.method == "exact":
                answer = replace(answer, waits=simulate_waits(schedule, replications, rng))
            elif answer is not None:
                answer = _confirmed(answer, schedule, step, replications, rng)
            answers.append(answer or _simulated(schedule, step, replications, rng))
            advance(1)
    return answers


def _instant(schedules: list[Schedule], step: float | None, models: PathLike | None) -> dict[int, Forecast]:
    """By place, the exact forecasts that are cheap and the neural ones that lie in the domain."""
    plain = {index: schedule for index, schedule in enumerate(schedules) if not schedule.simulation_only}
    answers = {
        index: exact for index, schedule in plain.items() if (exact := _exact_if_cheap(schedule, step))
    }
    rest = {index: schedule for index, schedule in plain.items() if index not in answers}
    known = find_models("transient", models) if rest else ()
    inside = {
        index: schedule
        for index, schedule in rest.items()
        if known and not domain_faults(schedule, choose_model(schedule, known))
        if not _finer_than_steps(schedule, step)
    }
    found = _neural(inside, step, known)
    return answers | {index: answer.forecast for index, answer in found.items() if not answer.faults}


def _neural(
    schedules: dict[int, Schedule], step: float | None, models: Sequence[Model]
) -> dict[int, NeuralForecast]:
    """By place, the forecast of the model that suits each schedule."""
    groups: dict[Model, dict[int, Schedule]] = defaultdict(dict)
    for index, schedule in schedules.items():
        groups[choose_model(schedule, models)][index] = schedule
    answers: dict[int, NeuralForecast] = {}
    for model, chosen in groups.items():
        answers.update(zip(chosen, forecast_neurally(list(chosen.values()), step, model), strict=True))
    return answers


def _exact_if_cheap(schedule: Schedule, step: float | None) -> Forecast | None:
    if exact_work(schedule, step) > _CHEAP_WORK:
        return None
    try:
        return forecast_exactly(schedule, step, 8 * _CHEAP_WORK)
    except QueuecastError:  # the waiting room had to grow far past the first guess
        return None


def _finer_than_steps(schedule: Schedule, step: float | None) -> bool:
    """Whether service is regular, and a report falls inside one of the model's steps."""
    if schedule.service.scv >= _REGULAR_SCV:
        return False
    steps_done = np.r_[0.0, steps_per_period(schedule).cumsum()]
    places = np.interp(schedule.report_times(step), schedule.edges, steps_done)
    return bool(np.abs(places - places.round()).max() > 1e-3)


def _forced(schedules: list[Schedule], step: float | None, models: PathLike | None) -> list[Forecast]:
    known = find_models("transient", models)
    if schedules and not known:
        raise QueuecastError("the models folder holds no transient neural model: use 'auto' or 'simulate'")
    warning = (
        "The neural model steps by whole service times, and with service this regular it may be far off "
        "between them: use method 'auto' or 'simulate'."
    )
    found = _neural(dict(enumerate(schedules)), step, known)
    forecasts = [found[index].forecast for index in range(len(schedules))]
    return [
        replace(path, warnings=[*path.warnings, warning]) if _finer_than_steps(schedule, step) else path
        for schedule, path in zip(schedules, forecasts, strict=True)
    ]


def _brief(schedule: Schedule, replications: int | None) -> int:
    affordable = _BRIEF_WORK / replication_work(schedule)
    return int(np.clip(affordable, _FEWEST_BRIEF, _MOST_BRIEF)) if replications is None else replications


def _confirmed(
    answer: Forecast,
    schedule: Schedule,
    step: float | None,
    replications: int | None,
    rng: np.random.Generator,
) -> Forecast | None:
    """The neural forecast with a brief simulation's waits, unless they differ by more than its noise."""
    count = _brief(schedule, replications)
    run = simulate_schedule(schedule, step, count, rng)
    noise = np.sqrt(2 / np.pi * answer.pmf * (1 - answer.pmf) / count).sum(axis=1)
    gaps = distances(answer.pmf, run.pmf)
    mean_gap = math.sqrt(max(gaps.mean() ** 2 - noise.mean() ** 2, 0.0))
    # With moments alone, the simulation's fitted laws are no truer than the model's guess at their shape.
    leeway = answer.error if schedule.fit_warnings() else 0.0
    if mean_gap > max(_MEAN_GAP, noise.mean()) + leeway or (gaps - 2 * noise).max() > _WORST_GAP + 2 * leeway:
        return None
    return replace(answer, waits=run.waits)


def _simulated(
    schedule: Schedule, step: float | None, replications: int | None, rng: np.random.Generator
) -> Forecast:
    """A simulated forecast, whose error includes the unknown shape of laws that are given by moments."""
    answer = simulate_schedule(schedule, step, replications, rng)
    error = answer.error
    for group in _rival_schedules(schedule):
        runs = [simulate_schedule(rival, step, _brief(rival, replications), rng) for rival in group]
        spread, noise = typical_distance(answer.pmf, [run.pmf for run in runs]), runs[0].error
        error = math.hypot(error, math.sqrt(max(spread**2 - noise**2 - answer.error**2, 0.0)))
    return replace(answer, error=min(error, 2.0))


def _rival_schedules(schedule: Schedule) -> list[list[Schedule]]:
    groups: dict[str, list[Schedule]] = {}
    for role in ("gaps", "services"):
        for laws in rival_choices(list(getattr(schedule, role))):
            rival = copy.copy(schedule)
            setattr(rival, role, tuple(laws))
            groups.setdefault(role, []).append(rival)
    return list(groups.values())
