"""What a log shows by itself, overall, by class or station, and through the day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuecast.learning.logs.periods import LogPeriods, Slots, ratio
from queuecast.learning.logs.traffic import LogTraffic, time_spent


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
    p_abandon: float
    mean_time_in_system: float | None = None
    mean_in_system: float | None = None
    mean_wait: float | None = None
    mean_wait_served: float | None = None
    p_wait: float | None = None
    wait_90: float | None = None
    max_wait: float | None = None
    mean_service: float | None = None
    service_scv: float | None = None
    mean_busy: float | None = None
    worked_out: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class GroupObserved:
    """Part of the same, for one class or one station."""

    arrivals: int
    arrival_rate: float
    p_abandon: float
    mean_wait: float | None = None
    p_wait: float | None = None
    wait_90: float | None = None
    mean_service: float | None = None
    mean_time_in_system: float | None = None


_OF_WAITS = ("mean_wait", "mean_wait_served", "p_wait", "wait_90", "max_wait")
# By what the waits were worked out from: the figures that then rest on the number of servers.
_WORKED_OUT = {
    "ends": (*_OF_WAITS, "mean_service", "service_scv", "mean_busy"),
    "services": (*_OF_WAITS, "mean_time_in_system", "mean_in_system"),
}


def observe(traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> tuple[Observed, dict[str, np.ndarray]]:
    """The overall figures, and those of each slot."""
    arrival, everyone = traffic.arrival, np.ones(len(traffic.arrival), bool)
    busy = slots.total(time_spent(*traffic.serving(), periods.edges))
    present = busy + slots.total(time_spent(*traffic.queueing(), periods.edges))
    time, arrivals = slots.total(periods.lengths), slots.total(periods.total(arrival))

    def mean_of(values: np.ndarray) -> np.ndarray:
        sums, counts = (slots.total(periods.total(arrival, part)) for part in (values, ~np.isnan(values)))
        return ratio(sums, counts)

    figures = _figures(traffic, everyone, everyone, traffic.open_time)
    profile = {
        "arrivals": arrivals.astype(int),
        "arrival_rate": arrivals / time,
        "p_abandon": mean_of(traffic.gone),
    }
    if traffic.waits_from:
        profile["mean_wait"] = mean_of(np.where(traffic.finished, traffic.wait, np.nan))
    if "mean_service" in figures:
        profile |= {"mean_service": mean_of(traffic.service), "mean_busy": busy / time}
        figures["mean_busy"] = float(busy.sum() / time.sum())
    if traffic.stays_known:
        profile["mean_in_system"] = present / time
        figures["mean_in_system"] = float(present.sum() / time.sum())
    worked_out = list(_WORKED_OUT.get(traffic.waits_from or "", ()))
    sessions, open_time = len(traffic.sessions), traffic.open_time
    return Observed(sessions=sessions, open_time=open_time, worked_out=worked_out, **figures), profile


def observe_group(
    traffic: LogTraffic, rows: np.ndarray, open_time: float, timed: np.ndarray | None = None
) -> GroupObserved:
    """Of the customers in `rows`. If `timed` is given, only those whom it marks have their wait on record."""
    figures = _figures(traffic, rows, rows if timed is None else rows & timed, open_time)
    return GroupObserved(**{name: figures[name] for name in figures.keys() & GroupObserved.__annotations__})


def _figures(traffic: LogTraffic, rows: np.ndarray, timed: np.ndarray, open_time: float) -> dict[str, Any]:
    """The counts and means that the log can tell."""
    counted = timed & traffic.finished
    waits, gone = traffic.wait[counted], traffic.gone[counted]
    services = traffic.service[rows & ~np.isnan(traffic.service)]
    figures = {
        "arrival_rate": rows.sum() / open_time,
        "p_abandon": traffic.gone[rows].sum() / max(rows.sum(), 1),
    }
    if traffic.waits_from and len(waits):
        figures |= {"mean_wait": waits.mean(), "p_wait": np.mean(waits > traffic.instant)}
        figures |= {"wait_90": np.quantile(waits, 0.9), "max_wait": waits.max()}
        if not gone.all():
            figures["mean_wait_served"] = waits[~gone].mean()
    if traffic.service_from in ("log", "ends") and len(services):
        figures["mean_service"] = services.mean()
        figures["service_scv"] = services.var() / max(services.mean() ** 2, 1e-300)
    if traffic.stays_known and len(waits):
        after_waiting = traffic.service if traffic.transit is None else traffic.service + traffic.transit
        figures["mean_time_in_system"] = waits.mean() + np.nan_to_num(after_waiting[counted]).mean()
    return {"arrivals": int(rows.sum())} | {name: float(value) for name, value in figures.items()}
