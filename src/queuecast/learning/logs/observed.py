"""What a log shows by itself, overall and through the day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuecast.learning.logs.periods import Periods, Slots, ratio
from queuecast.learning.logs.traffic import Traffic, time_spent


@dataclass(frozen=True)
class Observed:
    """Waits run to service or abandonment. Rates and mean numbers are over the time inside sessions.

    A figure is None if the log cannot tell it. Those named in `worked_out` were not observed: they follow
    from the log only if one line, first come first served, led to the number of servers that was given.
    """

    arrivals: int
    sessions: int
    open_time: float
    arrival_rate: float
    mean_time_in_system: float | None
    mean_in_system: float | None
    p_abandon: float
    mean_wait: float | None = None
    mean_wait_served: float | None = None
    p_wait: float | None = None
    wait_90: float | None = None
    max_wait: float | None = None
    mean_service: float | None = None
    service_scv: float | None = None
    mean_busy: float | None = None
    worked_out: list[str] = field(default_factory=list)


def observe(traffic: Traffic, periods: Periods, slots: Slots) -> tuple[Observed, dict[str, np.ndarray]]:
    """The overall figures, and those of each slot."""
    arrival, served = traffic.arrival, ~np.isnan(traffic.service)
    counted = np.where(served | traffic.gone, traffic.wait, np.nan)
    waits, services = counted[~np.isnan(counted)], traffic.services
    busy, queued = (
        slots.total(time_spent(*ends, periods.edges)) for ends in (traffic.serving(), traffic.queueing())
    )
    time, arrivals = slots.total(periods.lengths), slots.total(periods.total(arrival))

    def mean_of(values: np.ndarray) -> np.ndarray:
        sums = (slots.total(periods.total(arrival, part)) for part in (values, ~np.isnan(values)))
        return ratio(*sums)

    profile = {
        "arrivals": arrivals.astype(int),
        "arrival_rate": arrivals / time,
        "p_abandon": mean_of(traffic.gone),
    }
    of_waits: dict[str, Any] = {}
    of_service: dict[str, Any] = {}
    of_stays: dict[str, Any] = {}
    if traffic.waits_from:
        profile["mean_wait"] = mean_of(counted)
        of_waits = {
            "mean_wait": waits.mean(),
            "mean_wait_served": counted[served].mean(),
            "p_wait": np.mean(waits > traffic.instant),
            "wait_90": np.quantile(waits, 0.9),
            "max_wait": waits.max(),
        }
    if traffic.service_from in ("log", "ends"):
        profile |= {"mean_service": mean_of(traffic.service), "mean_busy": busy / time}
        of_service = {
            "mean_service": traffic.mean_service,
            "service_scv": services.var() / max(traffic.mean_service**2, 1e-300),
            "mean_busy": busy.sum() / time.sum(),
        }
    if traffic.stays_known:
        profile["mean_in_system"] = (busy + queued) / time
        of_stays = {
            "mean_time_in_system": (waits.sum() + services.sum()) / len(waits),
            "mean_in_system": (busy + queued).sum() / time.sum(),
        }
    worked_out = {"ends": of_waits | of_service, "services": of_waits | of_stays}.get(
        traffic.waits_from or "", {}
    )
    figures: dict[str, Any] = dict.fromkeys(("mean_time_in_system", "mean_in_system"))
    figures |= {name: float(value) for name, value in (of_waits | of_service | of_stays).items()}
    observed = Observed(
        arrivals=len(arrival),
        sessions=len(traffic.sessions),
        open_time=traffic.open_time,
        arrival_rate=len(arrival) / traffic.open_time,
        p_abandon=float(traffic.gone.mean()),
        worked_out=list(worked_out),
        **figures,
    )
    return observed, profile
