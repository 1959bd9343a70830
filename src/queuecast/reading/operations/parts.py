"""The stations, pools and classes of a model file."""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from queuecast.distributions.named import Deterministic, exponential
from queuecast.errors import QueuecastError, positive
from queuecast.limits import (
    MAX_BATCH,
    MAX_CAPACITY,
    MAX_CLASSES,
    MAX_LINES,
    MAX_POOLS,
    MAX_POPULATION,
    MAX_STATIONS,
)
from queuecast.model.arrivals import Arrivals, Population
from queuecast.model.checks import check_operation
from queuecast.model.operation import Operation
from queuecast.model.parts import BALANCERS, ROUNDING, Breakdowns, CustomerClass, Pool, Retry, Station
from queuecast.model.timetable import most_staff
from queuecast.reading.laws import Laws
from queuecast.reading.operations import values
from queuecast.reading.operations.arrivals import aligned, is_correlated, read_appointments, read_arrivals
from queuecast.reading.operations.timetables import is_timetable, read_staff
from queuecast.reading.operations.values import (
    brief,
    count,
    entries,
    flag,
    keyed,
    named,
    one_of,
    share,
    within,
)

STATION_KEYS = (
    *("servers", "service", "capacity", "patience", "next", "preemptive", "cost", "fixed"),
    *("when_full", "discipline", "copies", "balance", "batch", "breakdowns", "parallel"),
)
POOL_KEYS = ("servers", "serves", "held", "rest", "at_once", "slowdown", "cost", "fixed")
CLASS_KEYS = (
    "arrival",
    "enter",
    "priority",
    "service",
    "patience",
    "next",
    "population",
    "retry",
    "timeout",
    "appointments",
)
_FORK_KEYS = ("parallel", "next", "capacity", "when_full")
_LOWEST_PRIORITY = 10**6
_MOST_AT_ONCE = 100
_NO_TIME = exponential(1e-30)  # a law must have a positive mean


def read_operation(stations: object, customers: object, pools: object, laws: Laws) -> Operation:
    """Its routes are sound, whether or not its servers can keep up."""
    reader = _Reader(named(stations, "stations", MAX_STATIONS), laws)
    staff = {} if values.is_nothing(pools) or pools == {} else named(pools, "pools", MAX_POOLS)
    shared = [reader.part("pool", name, reader.pool, given, POOL_KEYS) for name, given in staff.items()]
    built = [
        reader.part("station", name, reader.station, given, STATION_KEYS)
        for name, given in reader.given.items()
    ]
    own = [reader.own_pool(place, station, shared) for place, station in enumerate(built)]
    kinds = named(customers, "customers", MAX_CLASSES)
    classes = [
        reader.part("class", name, reader.customer_class, given, CLASS_KEYS) for name, given in kinds.items()
    ]
    if 0 < len(reader.ranked) < len(classes):
        unranked = next(name for name in kinds if name not in reader.ranked)
        raise QueuecastError(
            f"class {unranked!r}: it needs a priority, since {reader.ranked[0]!r} has one; 1 goes first"
        )
    all_pools = [*filter(None, own), *shared]
    cycle = Operation(built, all_pools, classes).cycle
    classes = [replace(kind, arrivals=aligned(kind.arrivals, cycle)) for kind in classes]
    operation = Operation(built, all_pools, classes, laws.known_unit, list(dict.fromkeys(laws.notes)))
    check_operation(operation)
    return operation


class _Reader:
    """`given` has each station's settings, and `ranked` gathers the classes that state a priority."""

    def __init__(self, stations: dict[str, Any], laws: Laws) -> None:
        self.given, self.ranked, self._laws = stations, list[str](), laws
        self._names = list(stations)
        self._usual: dict[str, list[Any]] = {"service": [], "patience": [], "next": []}

    def part(self, kind: str, name: str, read: Any, given: object, keys: tuple[str, ...]) -> Any:
        with within(f"{kind} {name!r}"):
            return read(name, keyed(given, keys))

    def station(self, name: str, given: dict[str, Any]) -> Station:
        self.given[name] = given
        if "parallel" in given and (others := [key for key in given if key not in _FORK_KEYS]):
            raise QueuecastError(
                f"`parallel` with `{others[0]}` is not supported: the branches do the work, so put that in "
                "a station of its own"
            )
        for key, usual in self._usual.items():
            usual.append(self._setting(given, key))
        capacity = count(given["capacity"], "capacity", 1, MAX_CAPACITY) if "capacity" in given else None
        holds = one_of(given, "when_full", ("turn-away", "hold")) == "hold"
        if holds and capacity is None:
            raise QueuecastError(
                "`when_full` needs a `capacity`, since without one the station is never full"
            )
        with within("breakdowns"):
            times = keyed(
                given.get("breakdowns", {}), ("up", "down"), ("up", "down") * ("breakdowns" in given)
            )
            breakdowns = Breakdowns(*(self._setting(times, key) for key in ("up", "down"))) if times else None
        return Station(
            name,
            capacity,
            preemptive=flag(given, "preemptive"),
            holds_upstream=holds,
            shared=one_of(given, "discipline", ("fifo", "fcfs", "shared")) == "shared",
            copies=count(given.get("copies", 1), "copies", 1, MAX_LINES),
            balance=one_of(given, "balance", BALANCERS),
            batch=_batch(given.get("batch", 1), capacity),
            breakdowns=breakdowns,
            parallel=self._places(given, "parallel"),
        )

    def own_pool(self, place: int, station: Station, pools: list[Pool]) -> Pool | None:
        """A station's own servers, unless it has branches or a pool serves it."""
        given, serving = self.given[station.name], [pool for pool in pools if not pool.held]
        with within(f"station {station.name!r}"):
            if theirs := [pool.name for pool in serving if place in pool.stations]:
                if keys := [key for key in ("servers", "cost", "fixed", "parallel") if key in given]:
                    raise QueuecastError(f"pool {theirs[0]!r} serves it, so it has no `{keys[0]}` of its own")
                return None
            if station.parallel:
                return None
            if serving and "servers" not in given:
                raise QueuecastError(
                    "no pool serves it, and it has no `servers` of its own: list it in a pool's `serves`, "
                    "or give it some"
                )
            if any(pool.name == station.name for pool in pools):
                raise QueuecastError("it has its own servers, so no pool can have its name")
            pool = self._staffed(station.name, given, 1)
            if station.capacity is not None and station.capacity < most_staff(pool.servers):
                raise QueuecastError(
                    f"the capacity counts those in service, so it cannot be {station.capacity:,} with "
                    f"{most_staff(pool.servers):,} servers"
                )
            return replace(pool, serves=((place, 1),), own=True)

    def _staffed(self, name: str, given: dict[str, Any], least: int) -> Pool:
        servers = read_staff(given.get("servers", 1), self._laws, least)
        cost = positive(values.number(given.get("cost", 1), "cost"), "cost")
        return Pool(name, servers, cost=cost, fixed=flag(given, "fixed") or servers == math.inf)

    def pool(self, name: str, given: dict[str, Any]) -> Pool:
        if ("serves" in given) == ("held" in given):
            raise QueuecastError("give either the stations that it `serves`, or those at which it is `held`")
        pool = self._staffed(name, given, 0)
        if "held" in given:
            if others := [key for key in ("rest", "at_once", "slowdown") if key in given]:
                raise QueuecastError(
                    f"`held` with `{others[0]}` is not supported; for a bed's cleaning, hold it through a "
                    "station that stands for that"
                )
            return replace(pool, held=self._places(given, "held"))
        places, serves = self._places(given, "serves"), given["serves"]
        ranks = (
            [count(rank, f"the rank of {to!r}", 0, _LOWEST_PRIORITY) for to, rank in entries(serves)]
            if isinstance(serves, Mapping)
            else [1] * len(places)
        )
        return replace(
            pool,
            serves=tuple(zip(places, ranks, strict=True)),
            rest=self._setting(given, "rest"),
            slowdown=_slowdown(given),
        )

    def customer_class(self, name: str, given: dict[str, Any]) -> CustomerClass:
        arrivals = self._arrivals(given)
        if "enter" not in given and len(self._names) > 1:
            raise QueuecastError("say in `enter` at which station it arrives")
        entry = self._setting({"enter": self._names[0]} | given, "enter")
        if entry.sum() < 1 - ROUNDING:
            raise QueuecastError(f"the shares in `enter` must sum to 1, not {entry.sum():.6g}")
        self.ranked += [name] * ("priority" in given)
        services, patience, routes = (self._by_station(given, key) for key in self._usual)
        with within("timeout"):
            limit = given.get("timeout")
            constant = isinstance(limit, int | float) or (isinstance(limit, str) and "(" not in limit)
            timeout = (
                Deterministic(self._laws.time(str(limit))) if constant else limit and self._laws.law(limit)
            )
        with within("retry"):
            retry = self._retry(given["retry"]) if "retry" in given else None
        priority = count(given.get("priority", 1), "priority", 0, _LOWEST_PRIORITY)
        return CustomerClass(
            name,
            arrivals,
            entry,
            np.array(routes),
            tuple(services),
            tuple(patience),
            priority,
            timeout or None,
            retry,
        )

    def _arrivals(self, given: dict[str, Any]) -> Arrivals:
        if "appointments" in given:
            if others := [key for key in ("arrival", "population") if key in given]:
                raise QueuecastError(
                    f"`appointments` stand in place of `{others[0]}`; for both, make two classes"
                )
            with within("appointments"):
                return read_appointments(given["appointments"], self._laws)
        if "arrival" not in given:
            raise QueuecastError("give its `arrival`: a rate such as 12/h, or the law of the gaps")
        if "population" in given:
            if is_timetable(given["arrival"]) or is_correlated(given["arrival"]):
                raise QueuecastError(
                    "`population` with a timetable, mmpp or trace is not supported: its `arrival` is the "
                    "law of each member's time away"
                )
            away = _NO_TIME if str(given["arrival"]) in ("0", "0.0") else self._setting(given, "arrival")
            return Population(count(given["population"], "population", 1, MAX_POPULATION), away)
        with within("arrival"):
            return read_arrivals(given["arrival"], self._laws)

    def _retry(self, given: object) -> Retry:
        settings = keyed(given, ("share", "after", "most"), ("after",))
        most = settings.get("most", math.inf)
        tries = math.inf if values.is_unlimited(most) else count(most, "most", 0, _LOWEST_PRIORITY)
        return Retry(share(settings.get("share", 1), "share"), self._setting(settings, "after"), tries)

    def _setting(self, given: Mapping[str, Any], key: str) -> Any:
        if key not in ("next", "enter"):
            return values.law(given, key, self._laws)
        with within(key):
            return self._shares(given.get(key))

    def _by_station(self, given: dict[str, Any], key: str) -> list[Any]:
        """A class's own values where it has them. One law alone holds at every station that can use it."""
        usual, own = self._usual[key], given.get(key)
        if own is None:
            return usual
        if isinstance(own, Mapping):
            with within(key):
                places = {self._place(name): value for name, value in entries(own)}
            found = [
                self._setting({key: places[place]}, key) if place in places else value
                for place, value in enumerate(usual)
            ]
        elif key == "next":
            raise QueuecastError("a class gives `next` by station, as in {triage: {doctor: 1}}")
        else:
            law = self._setting(given, key)
            without_line = [
                key == "patience" and str(each.get("discipline")).lower() == "shared"
                for each in self.given.values()
            ]
            found = [None if unused else law for unused in without_line]
        forks = [key != "next" and "parallel" in each for each in self.given.values()]
        return [None if fork else value for fork, value in zip(forks, found, strict=True)]

    def _shares(self, given: object) -> np.ndarray:
        """By station. A name alone has them all."""
        shares = np.zeros(len(self._names))
        if isinstance(given, list):
            raise QueuecastError("write a station's name, or shares such as {lab: 0.3, ward: 0.2}")
        if not values.is_nothing(given):
            for name, value in entries(given if isinstance(given, Mapping) else {given: 1}):
                shares[self._place(name)] += share(value, f"the share of {name!r}", math.inf)
        if shares.sum() > 1 + ROUNDING:
            raise QueuecastError(f"the shares sum to {shares.sum():.6g}, which is above 1")
        return shares

    def _places(self, given: dict[str, Any], key: str) -> tuple[int, ...]:
        """The stations that a key lists, each once."""
        if key not in given:
            return ()
        with within(key):
            names = given[key] if isinstance(given[key], Mapping | list | tuple) else [given[key]]
            places = tuple(map(self._place, names))
            if not places or len(set(places)) < len(places):
                raise QueuecastError("list at least one station, and each only once")
        return places

    def _place(self, name: object) -> int:
        text = brief(name) if isinstance(name, Mapping | list) else str(name)
        if text not in self._names:
            raise QueuecastError(
                f"there is no station {reprlib.repr(text)}: {values.choices(text, self._names, 'stations')}"
            )
        return self._names.index(text)


def _batch(given: object, capacity: int | None) -> tuple[int, int]:
    """A number alone is a batch of just that size."""
    with within("batch"):
        sizes = keyed(given, ("min", "max")) if isinstance(given, Mapping) else {"min": given}
        least = count(sizes.get("min", 1), "min", 1, MAX_BATCH)
        if least > (capacity or math.inf):
            raise QueuecastError(f"{least:,} never wait at once, since the capacity is {capacity:,}")
        return least, count(sizes.get("max", least), "max", least, MAX_BATCH)


def _slowdown(given: dict[str, Any]) -> tuple[float, ...]:
    """How many times as long each service takes with 1, 2, … customers at once."""
    at_once, factors = (
        count(given.get("at_once", 1), "at_once", 1, _MOST_AT_ONCE),
        given.get("slowdown", "0%"),
    )
    if isinstance(factors, str) and factors.endswith("%"):
        return tuple(1 + share(factors, "slowdown", math.inf) * others for others in range(at_once))
    if isinstance(factors, Mapping):
        by_count = {"1": 1} | dict(entries(factors))
        factors = [by_count.pop(str(number), None) for number in range(1, at_once + 1)] + list(by_count)
    if not isinstance(factors, list | tuple) or len(factors) != at_once or None in factors:
        raise QueuecastError(
            f"with `at_once: {at_once}`, `slowdown` lists {at_once} factor(s) on the service time, as [1, "
            "1.3, 1.7] does for three; or it is the share that each further customer adds, as in 30%"
        )
    return tuple(positive(values.number(factor, "slowdown"), "slowdown") for factor in factors)
