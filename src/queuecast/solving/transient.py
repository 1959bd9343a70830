"""Chooses how to forecast a schedule, and says which way it chose."""

from collections.abc import Iterable

from queuecast.errors import QueuecastError, random_generator
from queuecast.exact.transient import exact_work, forecast_exactly
from queuecast.files import PathLike
from queuecast.neural.models import Model, find_models
from queuecast.neural.selection import preference
from queuecast.neural.transient import domain_faults, forecast_neurally
from queuecast.results.forecast import Forecast
from queuecast.simulation.transient import simulate_schedule
from queuecast.systems.schedule import Schedule, checked_schedule

METHODS = ("auto", "exact", "neural", "simulate")
_CHEAP_WORK = 1.2e8  # about a second, as a default simulation takes


def forecast(
    schedule: Schedule,
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
) -> Forecast:
    """The distribution of the number in system at `step`, 2 · `step`, … and at the horizon.

    "auto" is exact where that is cheap, neural inside the network's training domain, and otherwise simulates.
    "neural" warns outside that domain. `seed` and `replications` are for simulation, which alone also gives
    waits. `models` is a folder of your own networks.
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
    """`forecast` for each schedule. Those that go to the network go in batches."""
    if method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if not isinstance(schedules, Iterable):
        raise QueuecastError("forecast_many takes a list of schedules; for one, use forecast")
    batch, rng = [checked_schedule(schedule) for schedule in schedules], random_generator(seed)
    answers: dict[int, Forecast] = {}
    for index, schedule in enumerate(batch):
        if method == "exact":
            answers[index] = forecast_exactly(schedule, step)
        elif method == "auto" and (exact := _exact_if_cheap(schedule, step)):
            answers[index] = exact
    if method in ("auto", "neural") and len(answers) < len(batch):
        rest = {index: schedule for index, schedule in enumerate(batch) if index not in answers}
        answers |= _neural(rest, step, _model(models), forced=method == "neural")
    return [
        answers.get(index) or simulate_schedule(schedule, step, replications, rng)
        for index, schedule in enumerate(batch)
    ]


def _exact_if_cheap(schedule: Schedule, step: float | None) -> Forecast | None:
    if exact_work(schedule, step) > _CHEAP_WORK:
        return None
    try:
        return forecast_exactly(schedule, step, 8 * _CHEAP_WORK)
    except QueuecastError:  # the waiting room had to grow far past the first guess
        return None


def _model(folder: PathLike | None) -> Model | None:
    return min(find_models("transient", folder), key=preference, default=None)


def _neural(
    schedules: dict[int, Schedule], step: float | None, model: Model | None, forced: bool
) -> dict[int, Forecast]:
    """The network's forecasts: all of them if `forced`, and otherwise those inside its domain."""
    if model is None:
        if forced:
            raise QueuecastError("the models folder holds no transient network: use 'auto' or 'simulate'")
        return {}
    chosen = {index: item for index, item in schedules.items() if forced or not domain_faults(item, model)}
    answers = zip(chosen, forecast_neurally(list(chosen.values()), step, model), strict=True)
    return {index: answer.forecast for index, answer in answers if forced or not answer.faults}
