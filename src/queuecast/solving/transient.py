"""`forecast`: the course of a schedule."""

from collections.abc import Iterable, Mapping
from typing import Any

from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.model.operation import OneLine, Operation
from queuecast.model.schedule import Schedule, checked_schedule
from queuecast.reading.operations.periods import forecast_periods
from queuecast.results.forecast import Forecast
from queuecast.solving.choice import answer


def forecast(
    schedule: Operation,
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
    *,
    start: str | None = None,
    horizon: float | str | None = None,
    initial: Mapping[str, int] | None = None,
) -> Any:
    """The distribution of the number in system at `step`, 2 · `step`, … and at the horizon.

    "auto" is exact where that is cheap. Otherwise it takes the neural model's forecast if the schedule lies
    in its domain and a brief simulation agrees, and else it simulates. It always gives waits by period, which
    come from simulation. "neural" warns outside the domain. `seed` and `replications` are for simulation, and
    `models` is a folder of your own neural models.

    For a queueing network the answer is a `NetworkResult` by periods of `step`: of its repeating day or week,
    or else from a `start` such as "08:00", with `initial` customers by station, up to a `horizon` later.
    """
    if isinstance(schedule, Operation) and not isinstance(schedule, OneLine):
        if replications is not None:
            raise QueuecastError("a network's forecast chooses its own number of replications")
        periods = forecast_periods([schedule], step, start, horizon, initial)
        return answer([schedule], Request(method, seed, models, periods=periods))[0]
    if (start, horizon, initial) != (None, None, None):
        raise QueuecastError(
            "start, horizon and initial are for a qc.QueueingNetwork; a qc.Schedule has its own"
        )
    return forecast_many([checked_schedule(schedule)], step, method, seed, replications, models)[0]


def forecast_many(
    schedules: Iterable[Schedule],
    step: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    replications: int | None = None,
    models: PathLike | None = None,
) -> list[Forecast]:
    """`forecast` for each schedule. Those that go to the neural model go in batches."""
    if not isinstance(schedules, Iterable):
        raise QueuecastError("forecast_many takes a list of schedules; for one, use forecast")
    request = Request(method, seed, models, step=step, replications=replications)
    return answer([checked_schedule(schedule) for schedule in schedules], request)
