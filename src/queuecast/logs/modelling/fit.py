"""Choosing and fitting the model that suits a log, or saying why none does."""

from dataclasses import dataclass, field, replace

import numpy as np

from queuecast.distributions.named import Gamma
from queuecast.limits import MAX_SERVERS
from queuecast.logs.modelling.assumptions import Checks, check_assumptions
from queuecast.logs.modelling.models import Model, Sample, ScheduleModel, SteadyModel
from queuecast.logs.modelling.patience import fit_patience
from queuecast.logs.modelling.periods import Periods, arrival_rates, cut
from queuecast.logs.modelling.servers import Occupancy, Staff, capacity_bounds, find_staff, whole_servers
from queuecast.logs.modelling.traffic import Traffic

MIN_ROWS = 30
FEW_ROWS = 200
MAX_PERIODS = 5_000
MAX_ARRIVALS = 1_000_000
_MAX_SERVICES = 4e6  # the open time of a schedule, in mean service times


@dataclass
class Fit:
    """`model` is None if no honest one exists. It describes `traffic`: all, or a long log's latest part."""

    traffic: Traffic
    model: Model | None = None
    staff: Staff | None = None
    checks: Checks | None = None
    calibrated: bool = False
    warnings: list[str] = field(default_factory=list)


def fit_model(traffic: Traffic, occupancy: Occupancy, periods: Periods, servers: int | None) -> Fit:
    fit, rows = Fit(traffic), len(traffic.services)
    if rows < MIN_ROWS:
        fit.warnings.append(f"Too few rows for a prediction: {rows} can be used, and it takes {MIN_ROWS}.")
        return fit
    if traffic.mean_service <= 0 or not traffic.gaps.any():
        fit.warnings.append("No prediction: the service times, or the times between arrivals, are all zero.")
        return fit
    fit.staff = staff = find_staff(traffic, occupancy, servers)
    fit.checks = checks = check_assumptions(traffic, periods)
    if staff.count > MAX_SERVERS:
        fit.warnings.append(
            f"No prediction: {staff.count:,} are served at once; the limit is {MAX_SERVERS:,}."
        )
        return fit
    service = Sample.of(traffic.services + staff.changeover)
    steady = SteadyModel(
        Sample.of(traffic.gaps), service, staff.count, fit_patience(traffic.wait, traffic.gone)
    )
    per_session = len(traffic.arrival) / len(traffic.sessions)
    short = per_session < 10 * steady.memory
    changing = checks.rate_changes or staff.varies
    if rows < FEW_ROWS:
        fit.warnings.append(f"Only {rows} rows can be used, which is too few for precise figures.")
    if not steady.stable and not staff.varies:
        overload = f"Overload: work arrives at {steady.load:.0%} of what {staff.count} server(s) can do"
        if len(traffic.sessions) == 1 and per_session >= FEW_ROWS and not changing:
            fit.warnings.append(
                f"{overload}. The queue grows without end: there is no steady state to predict."
            )
            fit.model = steady
            return fit
        fit.warnings.append(f"{overload}, so the queue grows for as long as a session lasts.")
    from_empty = short and (len(traffic.sessions) > 1 or rows < FEW_ROWS or per_session < steady.memory)
    if not (changing or from_empty):
        fit.model = steady
        if short or rows < FEW_ROWS:
            fit.warnings.append(
                "The log is short for a queue this busy and may not have reached a steady state. The "
                "prediction is for the long run, so it can differ from what was observed."
            )
        return fit
    if rows < FEW_ROWS or (from_empty and not changing):
        fit.warnings.append(
            f"A session of about {per_session:,.0f} customers is too short to be a steady state. The "
            "prediction is for such a session, starting with an empty queue, and not for the long run."
        )
    _fit_schedule(fit, steady, occupancy, periods)
    return fit


def _fit_schedule(fit: Fit, steady: SteadyModel, occupancy: Occupancy, periods: Periods) -> None:
    assert fit.staff is not None and fit.checks is not None
    traffic = _latest(fit.traffic, periods)
    if traffic is not fit.traffic:
        fit.warnings.append(
            f"The log is too long to simulate whole, so the prediction is for its latest "
            f"{len(traffic.arrival):,} arrivals, whose observed mean wait is {np.nanmean(traffic.wait):.4g}."
        )
        fit.traffic, periods = traffic, cut(traffic.sessions, periods.step)
    scv = fit.checks.gap_scv
    if abs(scv - 1) < max(0.15, 6 / np.sqrt(len(traffic.arrival))):
        scv = 1.0
    model = ScheduleModel(
        periods,
        arrival_rates(traffic, periods, scv),
        periods.total(traffic.arrival),
        np.full(len(periods.open), fit.staff.count),
        Gamma(1.0, float(np.clip(scv, 1e-3, 100))),
        steady.service,
        steady.patience,
    )
    if fit.staff.varies:
        model, fit.calibrated = _with_capacity(model, traffic, occupancy)
    fit.model = model


def _latest(traffic: Traffic, periods: Periods) -> Traffic:
    """As much of the log's end as a schedule can hold."""
    counts, lengths = periods.total(traffic.arrival), periods.lengths * periods.open
    limits = (
        (np.ones(len(counts)), MAX_PERIODS),
        (counts, MAX_ARRIVALS),
        (lengths, _MAX_SERVICES * traffic.mean_service),
    )
    fitting = min(int(np.searchsorted(cost[::-1].cumsum(), limit, "right")) for cost, limit in limits)
    if fitting >= len(counts):
        return traffic
    return traffic.between(min(periods.edges[-1 - max(fitting, 1)], traffic.arrival[-MIN_ROWS]), np.inf)


def _with_capacity(
    model: ScheduleModel, traffic: Traffic, occupancy: Occupancy
) -> tuple[ScheduleModel, bool]:
    """The servers that the log shows. If its two bounds differ, the mix of them that gives its mean wait."""
    low, high = capacity_bounds(traffic, occupancy, model.periods)

    def mixed(weight: float) -> ScheduleModel:
        return replace(model, servers=whole_servers(low + weight * (high - low), model.periods))

    def wait(weight: float) -> float:
        waits = mixed(weight).waits(0, 3e5)
        return waits.overall(waits.mean_wait)

    observed = float(np.nanmean(traffic.wait))
    if model.counts @ high < 1.08 * model.counts @ low or wait(0) < 1.1 * observed:
        return mixed(0), False
    least, most = 0.0, 1.0
    for _ in range(7):
        weight = (least + most) / 2
        least, most = (weight, most) if wait(weight) > observed else (least, weight)
    return mixed((least + most) / 2), True
