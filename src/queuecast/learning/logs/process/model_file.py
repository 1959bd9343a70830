"""A process log's model in the terms of a model file: named laws, and shares in place of whole routes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from queuecast.distributions.text import parse_distribution
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.learning.logs.agreement import FEWEST_MODELLED
from queuecast.learning.logs.needs import Needs
from queuecast.learning.logs.process.model import Predicted, ProcessModel
from queuecast.learning.logs.process.stations import StationFit, main_ranks
from queuecast.learning.logs.process.timetables import arrival_timetable, server_timetable
from queuecast.reading.operations.document import VERSION, ModelDocument
from queuecast.solving.choice import answer
from queuecast.units import unit_seconds
from queuecast.wording import Clock

_FAMILIES = ("gamma", "lognormal", "weibull", "hyperexp")
_LEVELS = np.linspace(0.01, 0.99, 99)
_CONSTANT, _NEARLY_EXPONENTIAL, _MOST_SCV = 1e-4, 0.15, 1e3  # SCVs: the second is a distance from 1
_SLIGHT = 0.01  # of the service time: a shorter transit or delay is left out
_PATIENCE_DRAWS = 5000
_PLAY = 1.25  # the factor by which the file's mean wait may lie outside the model's interval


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
class ModelFile:
    """`classes` names the model's classes, if it has any. Unless `timetabled`, the file is a steady state."""

    model: ProcessModel
    classes: list[str]
    clock: Clock
    rng: np.random.Generator
    timetabled: bool = False

    @cached_property
    def content(self) -> dict[str, Any]:
        stations: dict[str, Any] = {}
        everyone = np.ones(len(self.model.steps.rows), bool)
        for station, stages in zip(self.model.stations, self._stages, strict=True):
            for name, following in pairwise([*stages, station.name]):
                law = self._law(stages[name])
                stations[name] = {"servers": "unlimited", "service": law, "next": following}
            settings = self._settings(station, station.needs, everyone)
            servers: object = int(station.roster.servers.max())
            if self.timetabled and station.roster.varies:
                servers = server_timetable(station, self._weekly)
            stations[station.name] = {"servers": servers} | settings
        kinds = [(name, self.model.kind == number) for number, name in enumerate(self.classes or ["all"])]
        customers = {
            name: self._class(number, own)
            for number, (name, own) in enumerate(kinds)
            if (own & self.model.steps.sound).any()
        }
        unit = {"unit": self._unit} if self._unit else {}
        return {"version": VERSION, **unit, "stations": stations, "customers": customers}

    def objection(self, predicted: Predicted) -> str | None:
        """Why the file would mislead, if it would."""
        varying = [station.name for station in self.model.stations if station.roster.varies]
        if varying and not self.timetabled:
            return f"the servers at {varying[0]!r} change with time"
        try:
            result = answer([ModelDocument(self.content).operation()], Request(seed=0, rough=True))[0]
        except QueuecastError as error:
            return str(error)
        for station, outcome in zip(self.model.stations, predicted.by_station, strict=True):
            if outcome is None or station.timed.sum() < FEWEST_MODELLED:
                continue
            wait = result.stations[station.name].mean_wait * self._scale + station.delays.mean()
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
        return any(fit.roster.source == "weekly" or fit.week.kinds > 1 for fit in fits)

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
    def _stages(self) -> list[dict[str, np.ndarray]]:
        """For each station, the stages without a line that come before it, with their times."""
        later, stages = np.r_[False, ~self.model.steps.is_last[:-1]], []
        for station in self.model.stations:
            transit = self.model.steps.transit[station.steps[later[station.steps]]]
            times = {f"{station.name} (on the way)": transit, f"{station.name} (delay)": station.delays}
            least = _SLIGHT * station.work.mean()
            stages.append({name: own for name, own in times.items() if len(own) and own.mean() > least})
        return stages

    def _shares(self, steps: np.ndarray, total: int, entering: bool) -> dict[str, float]:
        """Of the `total`, those who make these steps, by where they first go for it."""
        shares = {}
        for station, stages in zip(self.model.stations, self._stages, strict=True):
            if count := int(np.isin(steps, station.steps).sum()):
                ways = [name for name in stages if not (entering and name.endswith("(on the way)"))]
                shares[[*ways, station.name][0]] = round(count / total, 4) or count / total
        if shares and (len(steps) == total or sum(shares.values()) > 1):
            largest = max(shares, key=shares.__getitem__)
            shares[largest] = round(shares[largest] + 1 - sum(shares.values()), 12)
        return shares

    def _settings(self, station: StationFit, needs: Needs | None, wanted: np.ndarray) -> dict[str, Any]:
        """The service, patience and routes of the `wanted` steps."""
        steps, own = self.model.steps, wanted[station.steps]
        settings: dict[str, Any] = {"service": self._law(needs.service.values if needs else station.work)}
        if needs and needs.patience and not (self.classes and needs is station.needs):
            settings["patience"] = self._law(needs.patience.outlasting(np.zeros(_PATIENCE_DRAWS), self.rng))
        served = station.steps[own & ~station.traffic.gone & steps.sound[steps.case[station.steps]]]
        return settings | {"next": self._shares(served[~steps.is_last[served]] + 1, len(served), False)}

    def _class(self, number: int, cases: np.ndarray) -> dict[str, Any]:
        steps, traffic = self.model.steps, self.model.cases
        session = np.r_[0, traffic.breaks.cumsum()][cases]
        gaps = np.diff(traffic.arrival[cases])[np.diff(session) == 0]
        mean_gap, firsts = traffic.open_time / cases.sum(), steps.firsts[:-1][cases & steps.sound]
        arrival = (
            self._law(gaps, mean_gap) if len(gaps) > 1 else f"exponential(mean={mean_gap / self._scale:.4g})"
        )
        described: dict[str, Any] = {"arrival": arrival, "enter": self._shares(firsts, len(firsts), True)}
        if self.timetabled:
            described["arrival"] = arrival_timetable(traffic, cases, self._weekly)
        if not self.classes:
            return described
        described["priority"] = int(main_ranks(self.model.stations)[number]) + 1
        wanted = cases[steps.case]
        for station in (station for station in self.model.stations if wanted[station.steps].any()):
            classes = station.needs and station.needs.classes
            settings = self._settings(station, classes.needs[number] if classes else None, wanted)
            for key, value in settings.items():
                described.setdefault(key, {})[station.name] = value
        return described
