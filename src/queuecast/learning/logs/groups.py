"""The figures of one class or one station: what was observed, and what a model predicts."""

from dataclasses import dataclass

import numpy as np

from queuecast.learning.logs.prediction import GroupPrediction
from queuecast.learning.logs.replay import Replay
from queuecast.learning.logs.traffic import Traffic


@dataclass(frozen=True)
class GroupObserved:
    """As `Observed`. A figure is None if the log cannot tell it."""

    arrivals: int
    arrival_rate: float
    p_abandon: float
    mean_wait: float | None
    p_wait: float | None
    wait_90: float | None
    mean_service: float | None
    mean_time_in_system: float | None


@dataclass(frozen=True)
class ClassReport:
    """`priority` is 1 for those who go first, and None if the log does not show the order of service.

    `what_if` is the prediction after the change, and `replay` what the class's own customers would then meet.
    """

    observed: GroupObserved
    priority: int | None = None
    predicted: GroupPrediction | None = None
    what_if: GroupPrediction | None = None
    replay: Replay | None = None


@dataclass(frozen=True)
class StationReport:
    """For a visit. `servers`, `servers_vary`, `servers_from`, `delay` and `explains_log` are as in a `model`.

    `replay` is of the station's own visits with those servers. `priority` is by class, if any goes first.
    `enter` is the share of cases that begin here. `next` has the share who go on to each station.
    """

    observed: GroupObserved
    predicted: GroupPrediction | None
    replay: Replay | None
    explains_log: bool | None
    servers: int
    servers_vary: bool
    servers_from: str
    utilisation: float
    delay: float
    priority: dict[str, int] | None
    enter: float
    next: dict[str, float]


def observe_group(
    traffic: Traffic, rows: np.ndarray, open_time: float, timed: np.ndarray | bool = True
) -> GroupObserved:
    """Of the customers in `rows`. Only those who are `timed` have their wait on record."""
    served = rows & ~np.isnan(traffic.service)
    counted = (served | (rows & traffic.gone)) & ~np.isnan(traffic.wait) & timed
    waits, services = traffic.wait[counted], traffic.service[served]
    has_waits = bool(len(waits) and traffic.waits_from)
    has_services = len(services) and traffic.service_from in ("log", "ends")
    stays = waits + np.nan_to_num(traffic.service[counted])
    return GroupObserved(
        arrivals=int(rows.sum()),
        arrival_rate=float(rows.sum() / open_time),
        p_abandon=float(traffic.gone[rows].sum() / max(rows.sum(), 1)),
        mean_wait=float(waits.mean()) if has_waits else None,
        p_wait=float(np.mean(waits > traffic.instant)) if has_waits else None,
        wait_90=float(np.quantile(waits, 0.9)) if has_waits else None,
        mean_service=float(services.mean()) if has_services else None,
        mean_time_in_system=float(stays.mean()) if len(stays) and traffic.stays_known else None,
    )
