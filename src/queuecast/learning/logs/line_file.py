"""The model of one line as a model file, with one time calibrated where a file cannot say all of it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from queuecast.engines.simulation.events.runs import simulate_operations
from queuecast.engines.simulation.stationary import Effort
from queuecast.learning.logs.fit import Fit
from queuecast.learning.logs.models import ScheduleModel
from queuecast.learning.logs.needs import Needs
from queuecast.learning.logs.pickup.outlook import Outlook
from queuecast.learning.logs.pickup.spells import DutyDays, mean_on_duty
from queuecast.learning.logs.process.model_file import law_text
from queuecast.learning.logs.process.timetables import arrival_timetable
from queuecast.learning.logs.queue_predictor import usual_servers
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.weekdays import weekday_of
from queuecast.model.operation import Unstable
from queuecast.model.periods import periods_of
from queuecast.model.timetable import DAY, clock_text
from queuecast.reading.operations.document import VERSION, ModelDocument
from queuecast.units import unit_seconds
from queuecast.wording import Clock, share

_HOURS = 24
_PATIENCE_DRAWS = 5000
_VISITS = 150_000  # in each trial of the file
_HALVINGS, _CLOSE = 9, 0.03  # of the calibration; the second is a share of the mean wait
_PLAY = 1.25  # the factor by which a faithful file's mean wait may differ from its model's
_SLIGHT = 0.01  # of the service time: a difference that does not count
_LIGHT_DEMAND = 0.2  # at which the waits count as a delay that no crowd causes


@dataclass(frozen=True, eq=False)
class LineFile:
    """`servers` has one number, or one for each hour of the day or of the week from time 0.

    `delays` are the times before the line, for each class. `spare` is the mean of the calibrated time: the
    servers' rest after a service or, if they are `hidden`, the work that each pick-up stands for.
    """

    traffic: LogTraffic
    needs: Needs
    classes: list[str]
    clock: Clock
    servers: np.ndarray
    timetabled: bool
    weekly: bool
    delays: list[np.ndarray]
    hidden: bool = False
    spare: float = 0.0

    @property
    def content(self) -> dict[str, Any]:
        needs, line = self.needs, "pick-up" if self.hidden else "service"
        stations: dict[str, Any] = {"service": {"service": self._law(needs.service.values)}}
        pools = {}
        if self.hidden:
            work = f"exponential(mean={self.spare / self._scale:.4g})"
            stations = {line: {"servers": self._staff, "service": work, "next": "service"}} | stations
            stations["service"]["servers"] = "unlimited"
        elif self.spare:
            pools["agents"] = {
                "servers": self._staff,
                "serves": [line],
                "rest": f"exponential(mean={self.spare / self._scale:.4g})",
            }
        else:
            stations[line] = {"servers": self._staff} | stations[line]
        if needs.patience and not needs.classes:
            stations[line]["patience"] = self._patience(needs, 0)
        if self.delays:
            before = {"servers": "unlimited", "service": self._law(np.concatenate(self.delays)), "next": line}
            stations = {"delay": before} | stations
        customers = {
            name: {"enter": next(iter(stations))} | self._class(number, line)
            for number, name in enumerate(self.classes or ["all"])
            if self.traffic.kind is None or (self.traffic.kind == number).any()
        }
        sections = {"unit": self._unit, "pools": pools, "stations": stations, "customers": customers}
        return {"version": VERSION} | {key: value for key, value in sections.items() if value}

    def solved(self) -> tuple[float, float]:
        """The mean wait, with any delay, and the share who give up. The wait is infinite under overload."""
        operation = ModelDocument(self.content).operation()
        try:
            result = simulate_operations([operation], periods_of([operation]), Effort.of(_VISITS), 0)[0]
        except Unstable:
            return math.inf, 0.0
        delay = sum(each.sum() for each in self.delays) / max(sum(map(len, self.delays)), 1)
        return result.mean_wait * self._scale + delay, result.p_abandon

    def calibrated(self, mean_wait: float, most: float) -> "LineFile":
        """With the `spare` time, up to `most`, that gives this mean wait."""
        low, high = 0.0, most
        for _ in range(_HALVINGS):
            file = replace(self, spare=(low + high) / 2)
            excess = file.solved()[0] / mean_wait - 1
            if abs(excess) < _CLOSE:
                return file
            low, high = (low, file.spare) if excess > 0 else (file.spare, high)
        return replace(self, spare=low or high)

    def closeness(self, mean_wait: float, p_abandon: float) -> tuple[bool, str]:
        """Whether the file is faithful to a model with these figures, and how close it is in words."""
        wait, gone = self.solved()
        if math.isinf(wait):
            return False, "Over the long run its servers cannot keep up."
        margin = _SLIGHT * self.needs.service.mean
        text = (
            f"Its mean wait is {self.clock.time(wait)}, and the log's model has {self.clock.time(mean_wait)}"
        )
        text += f"; {share(gone)} give up, against {share(p_abandon)}" * bool(gone or p_abandon)
        return mean_wait / _PLAY - margin <= wait <= mean_wait * _PLAY + margin, f"{text}."

    def _class(self, number: int, line: str) -> dict[str, Any]:
        traffic = self.traffic
        rows = np.ones(len(traffic.arrival), bool) if traffic.kind is None else traffic.kind == number
        gaps = np.diff(traffic.arrival[rows])[np.diff(np.r_[0, traffic.breaks.cumsum()][rows]) == 0]
        mean_gap = traffic.open_time / rows.sum()
        described: dict[str, Any] = {"arrival": f"exponential(mean={mean_gap / self._scale:.4g})"}
        if self.timetabled:
            described["arrival"] = arrival_timetable(traffic, rows, self.weekly)
        elif len(gaps) > 1:
            described["arrival"] = law_text(gaps, mean_gap / self._scale)
        if (classes := self.needs.classes) is not None:
            own = classes.needs[number]
            described["priority"] = int(classes.ranks[number]) + 1
            described["service"] = {"service": self._law(own.service.values)}
            if self.delays and len(self.delays[number]):
                described["service"]["delay"] = self._law(self.delays[number])
            if own.patience:
                described["patience"] = {line: self._patience(own, number)}
        return described

    @property
    def _staff(self) -> int | dict[str, int]:
        if not np.ptp(self.servers):
            return int(self.servers[0])
        hours, weekly = np.arange(len(self.servers)), len(self.servers) > _HOURS
        servers = self.servers[np.argsort(weekday_of(hours // _HOURS) * _HOURS + hours % _HOURS)]
        changes = np.flatnonzero(np.diff(servers, prepend=-1))
        return {clock_text(hour * DAY / _HOURS, "s", weekly): int(servers[hour]) for hour in changes}

    @property
    def _unit(self) -> str | None:
        return self.clock.scale(10 * self.needs.service.mean)[1].replace("days", "d") or None

    @property
    def _scale(self) -> float:
        """The file's unit in the log's."""
        return unit_seconds(self._unit) / self.clock.unit if self._unit and self.clock.unit else 1.0

    def _law(self, times: np.ndarray) -> str:
        return law_text(times / self._scale)

    def _patience(self, needs: Needs, number: int) -> str:
        """With hidden servers, it is what the class's delay leaves of it."""
        assert needs.patience is not None
        rng = np.random.default_rng(0)
        times = needs.patience.outlasting(np.zeros(_PATIENCE_DRAWS), rng)
        if self.hidden and len(self.delays[number]):
            times = np.maximum(times - rng.choice(self.delays[number], len(times)), 0)
        return self._law(times)


def file_of_queue(fit: Fit, classes: list[str], clock: Clock) -> LineFile:
    traffic, needs = fit.traffic, fit.model.needs
    timetabled = isinstance(fit.model, ScheduleModel) and traffic.daily
    servers = usual_servers(fit, (traffic.day or 0) / _HOURS if timetabled else np.inf)
    each = needs.classes.needs if needs.classes else [needs]
    delays = [own.delay.times for own in each if own.delay]
    return LineFile(traffic, needs, classes, clock, servers, timetabled, fit.week.kinds > 1, delays)


def file_of_pickups(outlook: Outlook, servers: int | None, classes: list[str], clock: Clock) -> LineFile:
    """Calibrated to the log's mean wait. Servers that the log does not show are `servers`, or else one."""
    model, traffic, weekly = outlook.model, outlook.traffic, outlook.week.kinds > 1
    staff = np.array([servers or 1]) if model.duty is None else _usual_agents(model.duty, traffic, weekly)
    file = LineFile(traffic, model.needs, classes, clock, staff, traffic.daily, weekly, [])
    mean_wait = float(traffic.wait[traffic.finished].mean())
    if model.grid.one_at_a_time:
        return file.calibrated(mean_wait, 2 * model.needs.service.mean)
    quiet = outlook.waits(model, _LIGHT_DEMAND)
    delays = [quiet.of_class(number).wait for number in range(len(classes))] or [quiet.wait]
    return replace(file, delays=delays, hidden=True).calibrated(
        mean_wait, 2 * staff.max() / traffic.arrival_rate
    )


def _usual_agents(duty: DutyDays, traffic: LogTraffic, weekly: bool) -> np.ndarray:
    """The mean on duty in each hour of the day or week, over the days that were worked; or else overall."""
    spells, step, size = duty.spells, (traffic.day or 0) / _HOURS, _HOURS * (7 if weekly else 1)
    if not traffic.daily:
        return np.array([max(round(np.sum(spells.end - spells.start) / traffic.open_time), 1)])
    edges = np.arange(spells.start[0] // step, spells.end.max() // step + 2).astype(int)
    hours, means = edges[:-1], mean_on_duty(spells, edges * step)
    worked = np.isin(hours // _HOURS, hours[means > 0] // _HOURS)
    usual = np.bincount(hours % size, means, size) / np.maximum(np.bincount(hours % size, worked, size), 1)
    return np.maximum(np.round(usual), duty.attended).astype(int)
