"""Chooses how to forecast a schedule, and says which way it chose."""

from collections.abc import Iterable

from queuecast.errors import QueuecastError
from queuecast.exact.transient import exact_work, forecast_exactly
from queuecast.files import PathLike
from queuecast.results.forecast import Forecast
from queuecast.simulation.transient import simulate_schedule
from queuecast.systems.schedule import Schedule

METHODS = ("auto", "exact", "simulate")
CHEAP_WORK = 5e7


def forecast(
    schedule: Schedule,
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
) -> Forecast:
    """The distribution of the number in system at step, 2·step, … and the horizon."""
    if method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "exact" or (method == "auto" and exact_work(schedule, step) <= CHEAP_WORK):
        return forecast_exactly(schedule, step)
    return simulate_schedule(schedule, step, replications, seed)


def forecast_many(schedules: Iterable[Schedule], step: float | None = None) -> list[Forecast]:
    return [forecast(schedule, step) for schedule in schedules]
