"""Choosing and fitting the model that suits a log, or saying why none does."""

from dataclasses import dataclass, field, replace

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.learning.logs.agents import Duty, find_duty
from queuecast.learning.logs.assumptions import Checks, check_assumptions, correlation_of_gaps
from queuecast.learning.logs.classes import through_the_day, with_classes
from queuecast.learning.logs.customers import LineCustomers
from queuecast.learning.logs.delay import find_delay
from queuecast.learning.logs.models import Model, ScheduleModel, SteadyModel
from queuecast.learning.logs.needs import Needs, Sample
from queuecast.learning.logs.patience import fit_patience
from queuecast.learning.logs.periods import LogPeriods, Slots, cut
from queuecast.learning.logs.rates import arrival_rates, pools
from queuecast.learning.logs.replay import own_customers, replayable
from queuecast.learning.logs.rosters import Evidence, ServerEstimate, choose_roster
from queuecast.learning.logs.servers import BusyServers, find_staff, occupancy_of
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.logs.week import DayKinds, find_week
from queuecast.limits import MAX_SERVERS

MIN_ROWS = 30
FEW_ROWS = 200  # a log with fewer gets a warning, and a schedule if its session is short
MAX_PERIODS = 200_000
MAX_ARRIVALS = 1_000_000
_LAW_DRAWS = 200_000
_SHORT_SESSION = 10  # times the queue's memory
_NEARLY_POISSON = 0.15  # the largest difference of the gaps' SCV from 1


@dataclass(frozen=True, eq=False)
class Fit:
    """A model of `traffic`: of the whole log, or of a long log's latest part.

    `own` are those customers, in the same order. `staff` is what their overlaps show, if the log has starts.
    """

    model: Model
    traffic: LogTraffic
    periods: LogPeriods
    slots: Slots
    week: DayKinds
    own: LineCustomers
    roster: ServerEstimate
    staff: BusyServers | None
    checks: Checks


@dataclass
class Fitter:
    """`servers` and the `law` of service are what the user gave. `warnings` grows as the fit goes on."""

    servers: int | None
    law: Distribution | None
    rng: np.random.Generator
    warnings: list[str] = field(default_factory=list)

    def fit(self, traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> Fit | None:
        """None, with a warning that says why, if the log is too small or too large for a model."""
        rows = len(traffic.services)
        if rows < MIN_ROWS:
            self.warnings.append(
                f"Too few rows for a prediction: {rows} can be used, and it takes {MIN_ROWS}."
            )
            return None
        if traffic.mean_service <= 0 or not traffic.gaps.any():
            self.warnings.append(
                "No prediction: the service times, or the times between arrivals, are all zero."
            )
            return None
        if rows < FEW_ROWS:
            self.warnings.append(f"Only {rows} rows can be used, which is too few for precise figures.")
        fit = self.steady(traffic, periods, slots)
        if fit is None or not self._needs_schedule(fit):
            return fit
        if (latest := _latest(traffic, periods)) is not traffic:
            self.warnings.append(
                f"The log is too long to simulate whole, so the model is of its latest "
                f"{len(latest.arrival):,} arrivals."
            )
            own_periods = cut(latest.sessions, periods.step)
            fit = self.steady(latest, own_periods, slots.for_part(periods, own_periods))
        return fit and _with_schedule(fit)

    def steady(self, traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> Fit | None:
        """All that is fitted, with a steady state for its model."""
        stamped = traffic.waits_from == "log" and self.law is None
        delay = find_delay(traffic, self.rng) if stamped else None
        queue = delay.taken_from(traffic) if delay else traffic
        queued = np.where(delay.lost, np.nan, traffic.wait - delay.times) if delay else traffic.wait
        needs = Needs(self._service(traffic), fit_patience(queued, traffic.gone & (queued > 0)), delay)
        needs = with_classes(needs, traffic, queued)
        own = own_customers(traffic, periods, needs, self.rng)
        staff, count = None, self.servers or _plenty(traffic)
        if stamped:
            occupancy = occupancy_of(queue)
            staff = find_staff(queue, occupancy, self.servers)
            count = staff.count
        if count > MAX_SERVERS:
            self.warnings.append(
                f"No prediction: {count:,} are served at once; the limit is {MAX_SERVERS:,}."
            )
            return None
        roster = ServerEstimate(
            np.full(len(periods.open), count), staff.changeover if staff else 0.0, "given"
        )
        if staff and self.servers is None:
            evidence = Evidence(
                queue, occupancy, periods, own, np.where(replayable(traffic), traffic.wait, np.nan)
            )
            roster = choose_roster(evidence, staff, self._duty(evidence))
        if roster.changeover:
            needs = needs.retimed(longer=roster.changeover)
            own = replace(own, service=own.service + roster.changeover)
        model = SteadyModel(Sample(traffic.gaps), needs, int(roster.servers.max()))
        week = find_week(traffic, periods, slots)
        checks = check_assumptions(traffic, periods, delay is not None)
        return Fit(model, traffic, periods, slots, week, own, roster, staff, checks)

    def _service(self, traffic: LogTraffic) -> Sample:
        if self.law is None:
            return Sample(traffic.services)
        draws = self.law.sample(self.rng, _LAW_DRAWS)
        return Sample(draws * (self.law.mean / draws.mean()), given=True)

    def _duty(self, evidence: Evidence) -> Duty | None:
        if evidence.queue.agent is None:
            return None
        duty = find_duty(evidence.queue, evidence.occupancy, evidence.periods)
        if isinstance(duty, str):
            self.warnings.append(f"The agent column does not tell who was on duty, because {duty}.")
            return None
        return duty

    def _needs_schedule(self, fit: Fit) -> bool:
        """Whether anything changes with time, or the sessions are too short to reach a steady state."""
        traffic, steady = fit.traffic, fit.model
        few, one_session = len(traffic.services) < FEW_ROWS, len(traffic.sessions) == 1
        per_session = len(traffic.arrival) / len(traffic.sessions)
        short = per_session < _SHORT_SESSION * steady.memory
        changing = fit.checks.rate_changes or fit.roster.varies or fit.week.kinds > 1
        if not steady.stable and not fit.roster.varies:
            overload = (
                f"Overload: work arrives at {steady.load:.0%} of what {steady.servers} server(s) can do"
            )
            if one_session and not few and not changing:
                self.warnings.append(
                    f"{overload}. The queue grows without end: there is no steady state to predict."
                )
                return False
            self.warnings.append(f"{overload}, so the queue grows for as long as a session lasts.")
        from_empty = short and (not one_session or few or per_session < steady.memory)
        if not (changing or from_empty):
            if short or few:
                self.warnings.append(
                    "The log is short for a queue this busy and may not have reached a steady state. The "
                    "prediction is for the long run, so it can differ from what was observed."
                )
            return False
        if few or not changing:
            self.warnings.append(
                f"A session of about {per_session:,.0f} customers is too short to be a steady state. The "
                "prediction is for such a session, starting with an empty queue, and not for the long run."
            )
        return True


def _plenty(traffic: LogTraffic) -> int:
    """Servers to stand in where the log has none, and only staffing is asked."""
    offered = traffic.arrival_rate * traffic.mean_service
    return int(np.ceil(offered + np.sqrt(offered)))


def _with_schedule(fit: Fit) -> Fit:
    traffic, periods, scv = fit.traffic, fit.periods, fit.checks.gap_scv
    if abs(scv - 1) < max(_NEARLY_POISSON, 3 * fit.checks.gap_scv_error):
        scv = 1.0
    scv = float(np.clip(scv, 1e-3, 100))
    rates, counts = arrival_rates(traffic, periods, scv, fit.week), periods.total(traffic.arrival)
    pool = pools(traffic, periods, fit.week)
    checks = fit.checks
    if checks.gap_correlation > 0:
        checks = replace(checks, gap_correlation=max(correlation_of_gaps(traffic, periods, rates), 0.0))
    needs = through_the_day(fit.model.needs, traffic, periods, fit.slots)
    model = ScheduleModel(periods, rates, counts, pool, fit.roster.servers, scv, needs)
    return replace(fit, model=model, checks=checks)


def _latest(traffic: LogTraffic, periods: LogPeriods) -> LogTraffic:
    """As much of the log's end as a schedule can hold."""
    counts = periods.total(traffic.arrival)
    fitting = min(MAX_PERIODS, int(np.searchsorted(counts[::-1].cumsum(), MAX_ARRIVALS, "right")))
    if fitting >= len(counts):
        return traffic
    return traffic.between(min(periods.edges[-1 - max(fitting, 1)], traffic.arrival[-MIN_ROWS]), np.inf)
