"""What a log shows by itself, overall and through the day."""

from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from queuecast.logs.modelling.periods import Periods, Slots, ratio
from queuecast.logs.modelling.traffic import Traffic, time_spent


@dataclass(frozen=True)
class Observed:
    """Waits run to service or abandonment. Rates and mean numbers are over the time inside sessions.

    Figures that need service starts are None if the log has none.
    """

    arrivals: int
    sessions: int
    open_time: float
    arrival_rate: float
    mean_time_in_system: float
    mean_in_system: float
    p_abandon: float
    mean_wait: float | None = None
    mean_wait_served: float | None = None
    p_wait: float | None = None
    wait_90: float | None = None
    max_wait: float | None = None
    mean_service: float | None = None
    service_scv: float | None = None
    mean_busy: float | None = None


def observe(
    traffic: Traffic, periods: Periods, slots: Slots, waits_known: bool
) -> tuple[Observed, dict[str, np.ndarray]]:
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
        "mean_in_system": (busy + queued) / time,
        "p_abandon": mean_of(traffic.gone),
    }
    figures: dict[str, SupportsFloat] = {}
    if waits_known:
        profile |= {
            "mean_wait": mean_of(counted),
            "mean_service": mean_of(traffic.service),
            "mean_busy": busy / time,
        }
        figures = {
            "mean_wait": waits.mean(),
            "mean_wait_served": counted[served].mean(),
            "p_wait": np.mean(waits > 1e-6 * traffic.mean_service),
            "wait_90": np.quantile(waits, 0.9),
            "max_wait": waits.max(),
            "mean_service": traffic.mean_service,
            "service_scv": services.var() / max(traffic.mean_service**2, 1e-300),
            "mean_busy": busy.sum() / time.sum(),
        }
    observed = Observed(
        len(arrival),
        len(traffic.sessions),
        traffic.open_time,
        len(arrival) / traffic.open_time,
        float((waits.sum() + services.sum()) / len(waits)),
        float((busy + queued).sum() / time.sum()),
        float(traffic.gone.mean()),
        **{name: float(value) for name, value in figures.items()},
    )
    return observed, profile
