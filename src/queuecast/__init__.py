"""Queue lengths, waits and staffing for general and time-varying arrivals and service.

The names here are the public interface; the modules behind them may change. Each loads on first use, so
that a neural answer does not wait for numba or pandas.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "QueuecastError": "errors",
    "Empirical": "distributions.empirical",
    "Moments": "distributions.moments",
    "PhaseType": "distributions.phase_type",
    "Queue": "model.queue",
    "QueueingNetwork": "reading.operations.document",
    "compare": "solving.scenarios",
    "records": "solving.scenarios",
    "NetworkResult": "results.network",
    "staff_network": "staffing.networks.staffing",
    "Schedule": "model.schedule",
    "Result": "results.stationary",
    "Forecast": "results.forecast",
    "simulate": "solving.stationary",
    "solve": "solving.stationary",
    "solve_many": "solving.stationary",
    "predict": "solving.arrays",
    "forecast": "solving.transient",
    "forecast_many": "solving.transient",
    "staff": "staffing.staffing",
    "staff_schedule": "staffing.schedule_staffing",
    "plan_staff": "jobs.planner",
    "Plan": "jobs.planner",
    "forecast_volumes": "jobs.volumes",
    "VolumeForecast": "jobs.volumes",
    "fit_service_model": "service_times.model",
    "ServiceModel": "service_times.model",
    "analyze": "jobs.analyze",
    "Analysis": "jobs.analysis",
    "optimize": "staffing.costs",
    "fit_arrival_rate": "learning.arrival_rate",
    "fit_phase_type": "learning.phase_type",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'queuecast' has no attribute {name!r}")
    return getattr(import_module(f"queuecast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
