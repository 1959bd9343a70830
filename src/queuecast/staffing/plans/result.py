"""What a plan holds."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from queuecast.engines.simulation.transient.trials import Outcomes
from queuecast.staffing.plans.overtime import Change
from queuecast.staffing.plans.patience import Comparison
from queuecast.staffing.plans.roster import Roster
from queuecast.staffing.plans.shifts import Shift
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.plans.workload import Workload, clock_texts

DEFINITIONS = {
    "of_offered": "answered in time, of all calls offered",
    "of_answered": "answered in time, of those answered",
    "without_short_abandons": "answered in time, of all but those who hung up in time",
    "with_short_abandons": "answered or hung up in time, of all calls offered",
}


@dataclass(frozen=True)
class Booking:
    """So many people work a shift that starts on the `day` of that name. `place` is the plan's day for it."""

    shift: Shift
    count: int
    day: str | None
    place: int

    @property
    def cost(self) -> float:
        return self.count * self.shift.cost

    def to_dict(self) -> dict[str, Any]:
        start, end = clock_texts(self.shift.start + np.array([0, self.shift.length]))
        times = {"start": start, "end": end, "day": self.day}
        pool = {"pool": self.shift.pool} if self.shift.pool else {}
        return {"name": self.shift.name, "count": self.count, **times, "cost": self.cost, **pool}


@dataclass(frozen=True, eq=False)
class Delivery:
    """What `servers` deliver: `outcomes` by period, and the periods in which the target is `missed`.

    With a history, it is met on a share of days: `days_met` over each day, and `periods_met` in each period.
    """

    servers: np.ndarray
    outcomes: Outcomes
    days_met: np.ndarray | None
    periods_met: np.ndarray | None
    missed: np.ndarray


@dataclass(frozen=True, eq=False)
class Skills:
    """By pool, the queues that it `serves` and its people by period; and what each of the `queues` gets.

    The pools `cost` so much, and a team for each queue would cost `separate_cost`, if the shifts allow one.
    """

    serves: dict[str, list[str]]
    servers: dict[str, np.ndarray]
    scheduled: dict[str, np.ndarray]
    queues: dict[str, tuple[Workload, Terms, Delivery]]
    cost: float
    separate_cost: float | None

    @property
    def saving(self) -> float | None:
        return 1 - self.cost / self.separate_cost if self.separate_cost else None


@dataclass(frozen=True, eq=False)
class Revision:
    """The `changes` to the booked shifts, and what those would deliver `unchanged`."""

    changes: list[Change]
    unchanged: Delivery
    overtime_pay: float


@dataclass(frozen=True, eq=False)
class PlanFigures:
    """`servers` are available in each period, out of `scheduled`. `needed` are the servers without shifts.

    `cover_cost` is that of the cheapest shifts that give `needed` in every period, if there are any.
    `on_shift` says how many of each shift work all of a period, and `solver` has the status and the gap of
    the shifts' integer programme.
    """

    source: str
    workload: Workload = field(repr=False)
    terms: Terms
    scheduled: np.ndarray
    needed: np.ndarray
    occupancy: np.ndarray = field(repr=False)
    delivery: Delivery = field(repr=False)
    warnings: list[str]
    erlang_c: Delivery | None = field(default=None, repr=False)
    bookings: list[Booking] | None = field(default=None, repr=False)
    on_shift: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    cover_costs: np.ndarray | None = field(default=None, repr=False)  # by day
    solver: dict[str, Any] | None = field(default=None, repr=False)
    comparison: Comparison | None = field(default=None, repr=False)
    rostered: Roster | None = field(default=None, repr=False)
    skills: Skills | None = field(default=None, repr=False)
    revision: Revision | None = field(default=None, repr=False)

    @property
    def servers(self) -> np.ndarray:
        return self.delivery.servers

    @property
    def cost(self) -> float | None:
        return None if self.bookings is None else float(sum(booking.cost for booking in self.bookings))

    @property
    def cover_cost(self) -> float | None:
        return None if self.cover_costs is None else float(self.cover_costs.sum())

    @property
    def shifts(self) -> list[dict[str, Any]]:
        return [booking.to_dict() for booking in self.bookings or []]

    @property
    def roster(self) -> list[dict[str, Any]] | None:
        """With people, each shift that anybody works: `name`, `date`, `shift` and its times."""
        return None if self.rostered is None else self.rostered.entries()

    @property
    def queues(self) -> dict[str, "PlanFigures"]:
        """With pools, each queue's own figures, beside the staff of all the pools."""
        return {
            name: PlanFigures(name, workload, terms, self.scheduled, self.needed, self.occupancy, part, [])
            for name, (workload, terms, own) in (self.skills.queues if self.skills else {}).items()
            for part in [replace(own, servers=self.servers)]
        }

    @property
    def arrivals(self) -> np.ndarray:
        return np.asarray(self.workload.schedule.rates * self.workload.schedule.durations)

    @property
    def plans(self) -> dict[str, dict[str, Any]]:
        """For a history, each weekday's or each date's part of `to_dict()`."""
        workload = self.workload
        if workload.variation is None:
            return {}
        return {
            workload.day_name(date): self._part((workload.days == day) & ~workload.file.closed, [day])
            for day, date in enumerate(workload.dates[workload.day_firsts])
        }

    def hours(self, people: np.ndarray, periods: np.ndarray | slice = slice(None)) -> float | None:
        seconds = self.workload.seconds
        return None if seconds is None else float(people[periods] @ seconds[periods] / 3600)

    def overall(self, delivery: Delivery, periods: np.ndarray | slice = slice(None)) -> dict[str, Any]:
        """The figures over all the customers of these periods."""
        return self._figures(Outcomes(delivery.outcomes.sums[periods].sum(axis=0), delivery.outcomes.within))

    def to_dict(self) -> dict[str, Any]:
        workload, terms, file = self.workload, self.terms, self.workload.file
        everything = np.ones(len(self.servers), bool)
        clock = file.labels(workload.schedule.edges[:-1]) if file.on_clock else None
        patience = workload.schedule.patience
        return {
            **self._part(everything, list(range(len(workload.day_firsts)))),
            **{name: getattr(terms, name) for name in ("over", "shrinkage", "confidence")},
            "max_occupancy": terms.occupancy,
            "cyclic": workload.schedule.cyclic,
            "clock": workload.period_names() if workload.variation else clock,
            "starts": workload.schedule.edges[:-1].tolist(),
            "columns": file.columns,
            "sheet": file.sheet,
            "mean_patience": patience.mean if patience else None,
            "reported": self._reported(),
            "solver": self.solver,
            "plans": self.plans or None,
            "backtest": asdict(tested)
            if (tested := workload.forecast and workload.forecast.backtest)
            else None,
            "warnings": self.warnings,
            **self._extras(),
        }

    def _extras(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        everything, days = np.ones(len(self.servers), bool), list(range(len(self.workload.day_firsts)))
        if roster := self.rostered:
            figures = {name: getattr(roster, name) for name in ("status", "gap", "plan_cost", "unwanted")}
            found |= {"roster": self.roster, "roster_solver": figures}
        if skills := self.skills:
            found["pools"] = {
                name: {"serves": serves, "servers": skills.servers[name].tolist()}
                | {"scheduled": skills.scheduled[name].tolist(), "hours": self.hours(skills.scheduled[name])}
                for name, serves in skills.serves.items()
            }
            found["queues"] = {
                name: {"target": own.terms.target.to_dict(), "arrivals": own.arrivals.tolist()}
                | own._delivered(own.delivery, everything, days)
                for name, own in self.queues.items()
            }
            found |= {"separate_cost": skills.separate_cost, "cross_training_saving": skills.saving}
        if revision := self.revision:
            found["changes"] = [change.to_dict() for change in revision.changes]
            found["unchanged"] = self._delivered(revision.unchanged, everything, days)
        return found

    def _part(self, periods: np.ndarray, days: list[int]) -> dict[str, Any]:
        workload, schedule = self.workload, self.workload.schedule
        bookings = [booking for booking in self.bookings or [] if booking.place in days]
        starts = schedule.edges[:-1][periods]
        return {
            "target": self.terms.target.to_dict(),
            "unit": workload.file.unit,
            "clock": np.array(workload.clock)[periods].tolist(),
            "starts": (starts - starts[0]).tolist(),
            "arrivals": self.arrivals[periods].tolist(),
            "mean_service": schedule.service_means[periods].tolist(),
            "needed": self.needed[periods].tolist(),
            "scheduled": self.scheduled[periods].tolist(),
            "scheduled_hours": self.hours(self.scheduled, periods),
            "occupancy": self.occupancy[periods].tolist(),
            **self._delivered(self.delivery, periods, days),
            "shifts": [booking.to_dict() for booking in bookings],
            "cost": None if self.bookings is None else float(sum(booking.cost for booking in bookings)),
            "cover_cost": None if self.cover_costs is None else float(self.cover_costs[days].sum()),
            "erlang_c": self.erlang_c and self._delivered(self.erlang_c, periods, days),
        }

    def _delivered(self, delivery: Delivery, periods: np.ndarray, days: list[int]) -> dict[str, Any]:
        days_met, periods_met = delivery.days_met, delivery.periods_met
        return {
            "servers": delivery.servers[periods].tolist(),
            "server_time": float(delivery.servers[periods] @ self.workload.schedule.durations[periods]),
            "hours": self.hours(delivery.servers, periods),
            **self._figures(Outcomes(delivery.outcomes.sums[periods], delivery.outcomes.within)),
            "overall": self.overall(delivery, periods),
            "periods_missed": int(delivery.missed[periods].sum()),
            "days_met": None if days_met is None else float(days_met[days].mean()),
            "periods_met": None if periods_met is None else periods_met[periods].tolist(),
        }

    def _figures(self, outcomes: Outcomes) -> dict[str, Any]:
        goal = self.terms.target
        names = ("mean_wait", "p_wait", "p_abandon", "p_block")
        return {
            **{name: getattr(outcomes, name).tolist() for name in names},
            "share_within": goal.share_within(outcomes).tolist(),
            "p_late": (1 - goal.share_within(outcomes)).tolist(),
            "service_levels": {name: level.tolist() for name, level in service_levels(outcomes).items()},
        }

    def _reported(self) -> dict[str, Any] | None:
        reported, model = self.workload.file.reported, self.comparison
        if reported is None or np.isnan([reported.service_level, reported.p_abandon]).all():
            return None
        return {
            **{name: getattr(reported, name).tolist() for name in ("staff", "service_level", "p_abandon")},
            "model": model
            and {
                "service_level": model.service_level.tolist(),
                "p_abandon": model.p_abandon.tolist(),
                "patience_estimated": model.patience is not None,
                "share_at_work": model.at_work,
            },
        }


def service_levels(outcomes: Outcomes) -> dict[str, np.ndarray]:
    """The service level under each of `DEFINITIONS`."""
    answered, late = outcomes.service_level(outcomes.within), outcomes.p_wait_over(outcomes.within)
    with np.errstate(invalid="ignore", divide="ignore"):
        levels = answered, answered / (1 - outcomes.p_abandon), answered / (answered + late), 1 - late
    return dict(zip(DEFINITIONS, levels, strict=True))
