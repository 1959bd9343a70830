"""The one choice among engines: each model goes to the first that has no obstacle and does not decline."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, cast

from queuecast import progress
from queuecast.engines.engine import METHODS, Engine, Request
from queuecast.engines.neural.models import find_models
from queuecast.errors import QueuecastError, random_generator
from queuecast.model.operation import Operation
from queuecast.model.queue import Queue
from queuecast.model.schedule import Schedule

# For each kind of model, its engines in the order in which "auto" tries them: the method that forces each,
# and its module in `queuecast.engines`. A module loads only when a model gets as far as it.
ENGINES: dict[type, list[tuple[str | None, str]]] = {
    Queue: [
        ("exact", "exact.stationary"),
        ("neural", "neural.queues"),
        (None, "exact.fitted"),
        ("simulate", "simulation.stationary"),
    ],
    Schedule: [
        ("exact", "exact.transient"),
        ("neural", "neural.schedules"),
        ("simulate", "simulation.transient.forecast"),
    ],
    Operation: [("exact", "exact.network"), ("simulate", "simulation.events.runs")],
}


def answer(models: Sequence[Any], request: Request, simulating: bool = True) -> list[Any]:
    """A result for each model. Unless `simulating`, those that only a simulator would answer get None."""
    _check(request)
    kinds = [next(kind for kind in ENGINES if isinstance(model, kind)) for model in models]
    results: list[Any] = [None] * len(models)
    with progress.stage("Solving", len(models) if len(models) > 1 else None) as advance:
        for kind in dict.fromkeys(kinds):
            left = [place for place, own in enumerate(kinds) if own is kind]
            for module in _engines(kind, request, simulating):
                engine = cast(Engine, import_module(f"queuecast.engines.{module}"))
                taken = [place for place in left if _takes(engine, models[place], request, len(models) > 1)]
                solved = engine.solve([models[place] for place in taken], request)
                for place, result in zip(taken, solved, strict=True):
                    results[place] = result
                    advance(result is not None)
                if not (left := [place for place in left if results[place] is None]):
                    break
    return results


def _check(request: Request) -> None:
    """A mistyped seed or folder is an error even if no engine needs it."""
    if request.method not in METHODS:
        raise QueuecastError(f"the method must be one of {', '.join(METHODS)}, not {request.method!r}")
    if request.seed is not None:
        random_generator(request.seed)
    if request.models is not None:
        find_models("ggc", request.models)


def _engines(kind: type, request: Request, simulating: bool) -> list[str]:
    asked = [engine for engine in ENGINES[kind] if request.method in ("auto", engine[0])]
    if not asked:
        raise QueuecastError(f"no {request.method} method applies to this kind of model; use method 'auto'")
    return [module for method, module in asked if simulating or method != "simulate"]


def _takes(engine: Engine, model: Any, request: Request, name_it: bool) -> bool:
    obstacle = engine.obstacle(model, request)
    if obstacle and request.forced:
        refusal = f"no {request.method} method applies: {obstacle}; use method 'auto' or 'simulate'"
        raise QueuecastError(f"{model}: {refusal}" if name_it else refusal)
    return obstacle is None
