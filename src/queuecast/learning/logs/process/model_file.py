"""A process log's model in the terms of a model file: named laws, and shares in place of whole routes."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from queuecast.distributions.text import parse_distribution
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.learning.logs.agreement import FEWEST_MODELLED
from queuecast.learning.logs.process.hours import WEEK_SLOTS
from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.prediction import Predicted
from queuecast.learning.logs.process.stations import main_ranks
from queuecast.learning.logs.process.timetables import arrival_timetable, server_timetable
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.operations.document import VERSION, ModelDocument
from queuecast.solving.choice import answer
from queuecast.units import unit_seconds
from queuecast.wording import Clock

_FAMILIES = ("gamma", "lognormal", "weibull", "hyperexp")
_LEVELS = np.linspace(0.01, 0.99, 99)
_CONSTANT, _NEARLY_EXPONENTIAL, _MOST_SCV = 1e-4, 0.15, 1e3  # SCVs: the second is a distance from 1
_SLIGHT = 0.01  # of the service time: a shorter transit or delay is left out
_PATIENCE_DRAWS = 5000
_PLAY = 1.25  # the factor by which the file's mean may lie outside the model's interval
_FEWEST_FORKS, _MOST_FORKS = 30, 10  # the stages that make a set of stations parallel, and the most such sets
_MOST_STRETCH = 1.5  # the factor by which the delays may be changed


def law_text(times: np.ndarray, mean: float | None = None) -> str:
    """The family that fits best, with the times' SCV and with their mean unless another is given."""
    shape = times / times.mean() if times.any() else np.ones(1)
    scv, size = min(float(shape.var()), _MOST_SCV), f"mean={mean or max(times.mean(), 1e-9):.4g}"
    if scv < _CONSTANT:
        return f"deterministic({size})"
    quantiles = np.quantile(shape, _LEVELS)

    def distance(text: str) -> float:
        return float(np.abs(parse_distribution(text).sf(quantiles) - (1 - _LEVELS)).max())

    if abs(scv - 1) < _NEARLY_EXPONENTIAL and distance("exponential(mean=1)") < 1.36 / np.sqrt(len(times)):
        return f"exponential({size})"  # a Kolmogorov-Smirnov test at 5% does not tell them apart
    families = _FAMILIES if scv > 1.01 else _FAMILIES[:-1]
    best = min(families, key=lambda family: distance(f"{family}(mean=1, scv={scv:.3g})"))
    return f"{best}({size}, scv={scv:.3g})"


@dataclass(frozen=True, eq=False)
class Routes:
    """The copied steps as visits to nodes: the stations, and then the `forks`, which are sets of them.

    A visit has its `step`, which for a fork is the one that ended last, and its `node`. Its `lead` is the
    time without a server since the visit before. Parallel steps of a rare kind are visits one after another.
    """

    forks: list[tuple[int, ...]]
    step: np.ndarray
    node: np.ndarray
    lead: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, model: ProcessModel) -> "Routes":
        steps, needs = model.steps, model.needs
        bounds, node = np.r_[np.flatnonzero(steps.opens), len(steps.opens)], needs.place.copy()
        wide = np.flatnonzero((np.diff(bounds) > 1) & model.copied[bounds[:-1]])
        sets = [tuple(sorted(needs.place[bounds[i] : bounds[i + 1]].tolist())) for i in wide]
        common = Counter(own for own in sets if len(set(own)) == len(own)).most_common(_MOST_FORKS)
        forks = [own for own, count in common if count >= _FEWEST_FORKS]
        for stage, own in zip(wide, sets, strict=True):
            if own in forks:
                node[bounds[stage] : bounds[stage + 1]] = len(model.stations) + forks.index(own)
        step = np.flatnonzero(model.copied & (steps.critical | (node == needs.place)))
        first = np.diff(steps.case[step], prepend=-1) != 0
        before = np.roll((needs.unattended * steps.critical)[step], 1) * ~first
        lead = before + ((steps.transit * ~steps.is_first + needs.delay) * steps.critical)[step]
        return cls(forks, step, node[step], lead, first)


@dataclass(frozen=True, eq=False)
class ModelFile:
    """`classes` names the model's classes, if it has any. Unless `timetabled`, the file is a steady state.

    Its delays are `stretch` times the model's.
    """

    model: ProcessModel
    routes: Routes
    classes: list[str]
    clock: Clock
    rng: np.random.Generator
    timetabled: bool = False
    stretch: float = 1.0

    @cached_property
    def content(self) -> dict[str, Any]:
        model, everyone = self.model, np.ones(len(self.model.kind), bool)
        stations: dict[str, Any] = {}
        for node, name in enumerate(self._names):
            if (late := self._delayed & (self.routes.node == node)).any():
                law = self._law(self.routes.lead[late] * self.stretch)
                stations[f"{name} (delay)"] = {"servers": "unlimited", "service": law, "next": name}
            stations |= self._settings(node, everyone, None)
        pools = {}
        for pool in model.pools:
            served = [name for place in pool.stations for name in self._written(place)]
            servers = server_timetable(pool.on_duty) if self.timetabled else int(pool.on_duty.max())
            if pool.people or len(served) > 1:
                rest = {"rest": self._law(np.array([pool.pause]))} if pool.pause else {}
                name = pool.name if pool.people else f"{pool.name} staff"
                pools[name] = {"servers": servers, "serves": served} | rest
            else:
                stations[served[0]] = {"servers": servers} | stations[served[0]]
        kinds = [(name, model.kind == number) for number, name in enumerate(self.classes or ["all"])]
        customers = {
            name: self._class(number, own)
            for number, (name, own) in enumerate(kinds)
            if own[model.donors].any()
        }
        optional = {"unit": self._unit, "pools": pools}
        head = {"version": VERSION} | {key: value for key, value in optional.items() if value}
        return head | {"stations": stations, "customers": customers}

    def checked(self, predicted: Predicted) -> tuple["ModelFile", str | None]:
        """The file to save, and how it differs from the model if it does.

        A delay that is drawn from a law ends outside working hours more often than the log's own did. So
        where people keep hours, the delays are stretched to give the model's mean time.
        """
        try:
            result = self._solved()
            if not self.model.has_people:
                return self, self._against_stations(result, predicted)
            wanted = (
                predicted.mean_stay
                + predicted.unseen_wait
                - self.model.needs.closing[self.model.donors].mean()
            )
            file, delays = self, self.routes.lead[self._delayed].sum() / len(self.model.donors)
            if delays:
                stretch = 1 + (wanted - result.mean_time * self._scale) / delays
                file = replace(self, stretch=float(np.clip(stretch, 1 / _MOST_STRETCH, _MOST_STRETCH)))
                result = file._solved()
        except QueuecastError as error:
            return self, f"it cannot be solved: {error}"
        if wanted / _PLAY <= (found := result.mean_time * self._scale) <= wanted * _PLAY:
            return file, None
        return file, f"a case would take {self.clock.time(found)}, and not {self.clock.time(wanted)}"

    def _solved(self) -> Any:
        return answer([ModelDocument(self.content).operation()], Request(seed=0, rough=True))[0]

    def _against_stations(self, result: Any, predicted: Predicted) -> str | None:
        for place, (station, outcome) in enumerate(
            zip(self.model.stations, predicted.by_station, strict=True)
        ):
            if station.roster.varies and not self.timetabled:
                return f"the servers at {station.name!r} change with time"
            if outcome is None or station.timed.sum() < FEWEST_MODELLED:
                continue
            wait = result.stations[self._written(place)[0]].mean_wait * self._scale + station.delays.mean()
            (low, high), margin = outcome.figures.mean_wait_interval, _SLIGHT * station.work.mean()
            if not low / _PLAY - margin <= wait <= high * _PLAY + margin:
                return (
                    f"the wait at {station.name!r} would be {self.clock.time(wait)}, and not "
                    f"{self.clock.time(outcome.figures.mean_wait)}"
                )
        return None

    @property
    def _weekly(self) -> bool:
        fits = [station.fit for station in self.model.stations if station.fit]
        by_weekday = any(len(pool.on_duty) == WEEK_SLOTS for pool in self.model.pools)
        return by_weekday or any(fit.week.kinds > 1 for fit in fits)

    @cached_property
    def _unit(self) -> str | None:
        typical = float(np.median([station.work.mean() for station in self.model.stations]))
        return self.clock.scale(10 * typical)[1].replace("days", "d") or None

    @property
    def _scale(self) -> float:
        """The file's unit in the log's."""
        return unit_seconds(self._unit) / self.clock.unit if self._unit and self.clock.unit else 1.0

    def _law(self, times: np.ndarray, mean: float | None = None) -> str:
        return law_text(times / self._scale, mean and mean / self._scale)

    @cached_property
    def _names(self) -> list[str]:
        """By node."""
        forks = range(1, len(self.routes.forks) + 1)
        return [*(station.name for station in self.model.stations), *(f"side by side {n}" for n in forks)]

    def _written(self, place: int) -> list[str]:
        """A branch cannot have a `next`, so a station that is also visited alone has a second name."""
        name = self._names[place]
        if not any(place in fork for fork in self.routes.forks):
            return [name]
        return [f"{name} (as a branch)", name] if (self.routes.node == place).any() else [name]

    @cached_property
    def _delayed(self) -> np.ndarray:
        """The visits that go through a stage without a line first."""
        routes, count = self.routes, len(self._names)
        work = np.bincount(routes.node, self.model.needs.work[routes.step], count)
        notable = np.bincount(routes.node, routes.lead, count) > _SLIGHT * work
        return notable[routes.node] & (routes.lead > self.model.cases.instant)

    def _shares(self, visits: np.ndarray, total: int) -> dict[str, float]:
        """Of the `total`, those who make these visits, by where they first go for it."""
        counts = np.bincount(2 * self.routes.node[visits] + self._delayed[visits])
        shares = {
            self._names[way // 2] + " (delay)" * (way % 2): round(count / total, 4) or count / total
            for way, count in enumerate(counts.tolist())
            if count
        }
        if shares and (len(visits) == total or sum(shares.values()) > 1):
            largest = max(shares, key=shares.__getitem__)
            shares[largest] = round(shares[largest] + 1 - sum(shares.values()), 12)
        return shares

    def _settings(self, node: int, cases: np.ndarray, kind: int | None) -> dict[str, dict[str, Any]]:
        """By written name, the service, patience and routes of these `cases`: all, or those of one class."""
        model, routes, steps = self.model, self.routes, self.model.steps
        served = np.flatnonzero((routes.node == node) & (cases[steps.case] & ~steps.gone)[routes.step])
        onward = self._shares(served[~np.r_[routes.first[1:], True][served]] + 1, len(served))
        if node >= len(model.stations):
            branches = [self._written(place)[0] for place in routes.forks[node - len(model.stations)]]
            return {self._names[node]: ({"parallel": branches} if kind is None else {}) | {"next": onward}}
        station = model.stations[node]
        if not len(own := station.steps[cases[steps.case[station.steps]]]):
            return {}
        needs = None if station.objection else station.needs
        if needs and kind is not None:
            needs = needs.classes.needs[kind] if needs.classes else None
        worked = own[model.needs.served[own]] if model.needs.served[own].any() else own
        settings: dict[str, Any] = {
            "service": self._law(needs.service.values if needs else model.needs.work[worked])
        }
        if needs and needs.patience and (kind is not None or not self.classes):
            settings["patience"] = self._law(needs.patience.outlasting(np.zeros(_PATIENCE_DRAWS), self.rng))
        if kind is None and station.batch[1] > 1:
            settings["batch"] = dict(zip(("min", "max"), station.batch, strict=True))
        *branch, alone = self._written(node)
        return {name: dict(settings) for name in branch} | {alone: settings | {"next": onward}}

    def _class(self, number: int, cases: np.ndarray) -> dict[str, Any]:
        traffic, routes = self.model.cases, self.routes
        if self.timetabled:
            arrival: object = arrival_timetable(
                self._followed, cases[: len(self._followed.arrival)], self._weekly
            )
        else:
            session = np.r_[0, traffic.breaks.cumsum()][cases]
            gaps = np.diff(traffic.arrival[cases])[np.diff(session) == 0]
            mean_gap = traffic.open_time / cases.sum()
            arrival = (
                self._law(gaps, mean_gap)
                if len(gaps) > 1
                else f"exponential(mean={mean_gap / self._scale:.4g})"
            )
        firsts = np.flatnonzero(routes.first & cases[self.model.steps.case[routes.step]])
        described: dict[str, Any] = {"arrival": arrival, "enter": self._shares(firsts, len(firsts))}
        if not self.classes:
            return described
        described["priority"] = int(main_ranks(self.model.stations)[number]) + 1
        for node in range(len(self._names)):
            for name, settings in self._settings(node, cases, number).items():
                for key, value in settings.items():
                    described.setdefault(key, {})[name] = value
        return described

    @cached_property
    def _followed(self) -> LogTraffic:
        """The cases over whose time the arrival rates are taken, since later ones may be missing."""
        return self.model.followed_cases if self.model.cut_short else self.model.cases
