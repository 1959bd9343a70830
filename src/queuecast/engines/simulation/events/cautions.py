"""What to warn of after a run of the event simulator."""

import math

import numpy as np

from queuecast.engines.simulation.events.figures import Measured
from queuecast.engines.simulation.events.lengths import RunLength, visit_rate
from queuecast.engines.simulation.preparation import rare_shares
from queuecast.engines.simulation.stationary import SETTLED
from queuecast.model.operation import Operation
from queuecast.results.network import NetworkResult, Stay, Visit
from queuecast.units import percent
from queuecast.wording import listing

_TINY = 0.002  # mean waits under this share of the service times are pinned down no further
_NOISY = 0.1  # the half-width of an interval, over its mean wait
_HEAVY_TAIL = 0.05  # the share of a wait that a run may have missed
_STORM = 0.5  # the share of a class's arrivals that are retries
_WASTEFUL_STORM = 0.05  # the same, where as many time out, since their work is wasted
_STRANDED = 0.001  # the share of a station's arrivals


def worst_doubt(operation: Operation, result: NetworkResult) -> tuple[float, str]:
    """The largest half-width of an interval over its mean wait, and whose that is."""
    traffic = operation.traffic
    services = traffic.offered / np.maximum(traffic.flows.sum(axis=0), 1e-300)
    parts: list[tuple[str, Visit | Stay, float]] = [
        (f"station {name!r}", visit, service)
        for (name, visit), service in zip(result.stations.items(), services, strict=True)
    ]
    parts += [(f"class {name!r}", stay, stay.mean_time) for name, stay in result.customers.items()]
    doubts = [
        (np.ptp(part.mean_wait_interval) / 2 / max(part.mean_wait, _TINY * time, 1e-300), name)
        for name, part, time in parts
    ]
    return max((math.inf if math.isnan(doubt) else float(doubt), name) for doubt, name in doubts)


def unseen_shares(operation: Operation, duration: float) -> np.ndarray:
    """By station, as `preparation.unseen_share` has it for one."""
    traffic, unseen = operation.traffic, np.zeros(len(operation.stations))
    for kind, place in zip(*np.nonzero((traffic.flows > 0) & np.isfinite(traffic.servers)), strict=True):
        law, spare = operation.classes[kind].services[place], traffic.servers[place] - traffic.offered[place]
        assert law is not None
        if law.atoms is None and law.scv > 1:
            means, squares = rare_shares(law, traffic.flows[kind, place] * duration)
            share = traffic.flows[kind, place] * law.mean / traffic.offered[place]
            mean_alone = traffic.losing[:, place].any() or operation.stations[place].shared
            unseen[place] += share * (
                means if mean_alone else max(means, squares ** max(math.ceil(spare), 1))
            )
    return unseen


def run_warnings(measured: Measured, result: NetworkResult, length: RunLength, precision: float) -> list[str]:
    operation, warnings = measured.operation, []
    doubt, what = worst_doubt(operation, result)
    parts = [*result.stations.items(), *result.customers.items()]
    if unmet := [name for name, part in parts if math.isnan(part.mean_wait)]:
        warnings.append(f"Nobody of {listing(unmet)} got through during the run, so that wait is unknown.")
    elif measured.duration < SETTLED * length.settling and measured.periods.horizon is None:
        pace = visit_rate(operation)
        warnings.append(
            f"{measured.duration * pace:,.0f} visits are few for this network, so the answer may be biased "
            f"and its intervals too narrow; it takes about {SETTLED * length.settling * pace:.1g} to settle."
        )
    elif doubt > max(_NOISY, 2 * precision if precision < math.inf else 0):
        warnings.append(f"The run is noisy for {what}: see its interval, or simulate more customers.")
    names = np.array(list(result.stations), object)
    if (heavy := measured.unseen > _HEAVY_TAIL).any():
        warnings.append(
            f"The tail of service at {listing(names[heavy])} is too heavy for this run: up to "
            f"{measured.unseen.max():.0%} of the wait comes from times that are hardly ever drawn. "
            "The intervals allow for that."
        )
    sums = measured.sums[:, : measured.reported, : len(names)]
    stranded = sums["stranded"].sum(axis=(0, 1)) / np.maximum(sums["arrived"].sum(axis=(0, 1)), 1)
    if (closing := stranded > _STRANDED).any():
        warnings.append(
            f"At {listing(names[closing])}, customers are still waiting when the last server goes off duty, "
            "and their waits run on until the next shift. If staff stay to finish the line, let their "
            "timetable last longer than the arrivals."
        )
    return warnings + [
        f"A retry storm: {percent(stay.p_retry)} of the arrivals of class {name!r} are retries, and only "
        f"{percent(stay.throughput / stay.arrival_rate)} of all its attempts are served. "
        "Retries add load just when it is highest, so such spells can feed themselves and last long."
        for name, stay in result.customers.items()
        if stay.p_retry > _STORM or min(stay.p_retry, stay.p_timeout) > _WASTEFUL_STORM
    ]
