"""The stations and classes of a queueing network, read from mappings whose every key and name is checked."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any
from unicodedata import category

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError, finite, positive, whole
from queuecast.limits import MAX_CAPACITY, MAX_CLASSES, MAX_SERVERS, MAX_STATIONS
from queuecast.model.words import NOTHING, TRUTH

ROUNDING = 1e-9  # of shares
_STATION_KEYS = ("servers", "service", "capacity", "patience", "next", "preemptive", "cost", "fixed")
_CLASS_KEYS = ("arrival", "enter", "priority", "service", "patience", "next")
_UNLIMITED = ("inf", ".inf", "infinite", "infinity", "unlimited", "∞")
_LONGEST_NAME = 200
_LOWEST_PRIORITY = 10**6
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 1  # aliases can make a short file a huge tree


@dataclass(frozen=True)
class Site:
    """A station. `cost` is that of a server, and a search for staff leaves a `fixed` station as it is."""

    name: str
    servers: float
    capacity: int | None
    preemptive: bool
    cost: float
    fixed: bool


@dataclass(frozen=True, eq=False)
class CustomerClass:
    """`entry`, `services` and `patience` have an entry for each station.

    `routes[i, j]` is the share who go on to station j once they are served at station i.
    """

    name: str
    arrival: Distribution
    priority: int
    entry: np.ndarray
    routes: np.ndarray
    services: tuple[Distribution | None, ...]
    patience: tuple[Distribution | None, ...]


def read_parts(stations: object, customers: object, unit: str) -> tuple[list[Site], list[CustomerClass]]:
    """Values may be text, as they are in a file."""
    places = _named(stations, "stations", MAX_STATIONS)
    kinds = _named(customers, "customers", MAX_CLASSES)
    reader, sites = _Reader(list(places), unit), []
    usual: dict[str, list[Any]] = {"service": [], "patience": [], "next": []}
    for name, given in places.items():
        with _within(f"station {name!r}"):
            settings = keyed({} if _is_nothing(given) else given, _STATION_KEYS)
            sites.append(_site(name, settings))
            for key, values in usual.items():
                values.append(reader.setting(key, settings.get(key)))
    ranked = [name for name, given in kinds.items() if isinstance(given, Mapping) and "priority" in given]
    classes = []
    for name, given in kinds.items():
        with _within(f"class {name!r}"):
            classes.append(reader.customer_class(name, keyed(given, _CLASS_KEYS), usual))
            if ranked and name not in ranked:
                raise QueuecastError(f"it needs a priority, since {ranked[0]!r} has one; 1 goes first")
    return sites, classes


def keyed(given: object, keys: Sequence[str]) -> dict[str, Any]:
    """The entries that have a value, if every key is one of `keys`."""
    if not isinstance(given, Mapping):
        raise QueuecastError(f"expected a mapping with keys from {', '.join(keys)}, not {_BRIEF.repr(given)}")
    for key in map(str, given):
        if key.lower() not in keys:
            hint = "inside { }, put a law in quotes" if key.endswith(")") else _choices(key, keys, "keys")
            raise QueuecastError(f"unknown key {reprlib.repr(key)}: {hint}")
    return {str(key).lower(): value for key, value in given.items() if not _is_nothing(value)}


@dataclass(frozen=True)
class _Reader:
    """`names` are those of the stations."""

    names: list[str]
    unit: str

    def customer_class(self, name: str, given: dict[str, Any], usual: dict[str, list[Any]]) -> CustomerClass:
        if "arrival" not in given:
            raise QueuecastError("give its `arrival`: a rate such as 12/h, or the law of the gaps")
        if "enter" not in given and len(self.names) > 1:
            raise QueuecastError("say in `enter` at which station it arrives")
        own = {key: self._by_station(key, given.get(key), values) for key, values in usual.items()}
        entry = self.setting("enter", given.get("enter", self.names[0]))
        if entry.sum() < 1 - ROUNDING:
            raise QueuecastError(f"the shares in `enter` must sum to 1, not {entry.sum():.6g}")
        priority = whole(_number(given.get("priority", 1), "priority"), "priority", 0, _LOWEST_PRIORITY)
        arrival, laws = self.setting("arrival", given["arrival"]), (own["service"], own["patience"])
        return CustomerClass(name, arrival, priority, entry, np.array(own["next"]), *map(tuple, laws))

    def setting(self, key: str, value: object) -> Any:
        with _within(key):
            if key in ("next", "enter"):
                return self._shares(value)
            if isinstance(value, Mapping | list):
                raise QueuecastError(f"expected one law, not {_BRIEF.repr(value)}")
            return None if _is_nothing(value) else as_distribution(value, self.unit)

    def _by_station(self, key: str, given: object, usual: list[Any]) -> list[Any]:
        """A class's own values where it has them. One law alone holds at every station."""
        if given is None:
            return usual
        if not isinstance(given, Mapping):
            if key == "next":
                raise QueuecastError("a class gives `next` by station, as in {triage: {doctor: 1}}")
            return [self.setting(key, given)] * len(usual)
        with _within(key):
            places = [self._place(name) for name in given]
        own = dict(zip(places, (self.setting(key, value) for value in given.values()), strict=True))
        return [own.get(place, value) for place, value in enumerate(usual)]

    def _shares(self, given: object) -> np.ndarray:
        """By station. A name alone has them all."""
        shares = np.zeros(len(self.names))
        if _is_nothing(given):
            return shares
        if isinstance(given, list):
            raise QueuecastError("write a station's name, or shares such as {lab: 0.3, ward: 0.2}")
        for name, value in (given if isinstance(given, Mapping) else {given: 1}).items():
            if isinstance(value, str) and value.endswith("%"):
                share = _number(value[:-1], f"the share of {name!r}") / 100
            else:
                share = _number(value, f"the share of {name!r}")
            if share < 0:
                raise QueuecastError(f"the share of {name!r} cannot be negative")
            shares[self._place(name)] += share
        if shares.sum() > 1 + ROUNDING:
            raise QueuecastError(f"the shares sum to {shares.sum():.6g}, which is above 1")
        return shares

    def _place(self, name: object) -> int:
        if str(name) not in self.names:
            choices = _choices(str(name), self.names, "stations")
            raise QueuecastError(f"there is no station {reprlib.repr(str(name))}: {choices}")
        return self.names.index(str(name))


def _site(name: str, given: dict[str, Any]) -> Site:
    count = given.get("servers", 1)
    unlimited = count == math.inf or (isinstance(count, str) and count.lower() in _UNLIMITED)
    servers = math.inf if unlimited else whole(_number(count, "servers"), "servers", 1, MAX_SERVERS)
    capacity = None
    if "capacity" in given:
        capacity = whole(_number(given["capacity"], "capacity"), "capacity", 1, MAX_CAPACITY)
        if capacity < servers:
            raise QueuecastError(
                f"the capacity counts those in service, so it cannot be {capacity:,} with {servers:,} servers"
            )
    cost = positive(_number(given.get("cost", 1), "cost"), "cost")
    return Site(name, servers, capacity, _flag(given, "preemptive"), cost, _flag(given, "fixed") or unlimited)


def _named(given: object, what: str, most: int) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise QueuecastError(f"`{what}` must map at least one name to its settings, not {_BRIEF.repr(given)}")
    if len(given) > most:
        raise QueuecastError(f"`{what}` has {len(given):,} entries, and the limit is {most}")
    named = {str(name): settings for name, settings in given.items()}
    if len(named) < len(given) or not all(0 < len(name) <= _LONGEST_NAME for name in named):
        raise QueuecastError(f"the names in `{what}` must differ, and have 1 to {_LONGEST_NAME} characters")
    if odd := [name for name in named if any(category(letter) in ("Cc", "Cs") for letter in name)]:
        raise QueuecastError(f"the name {odd[0]!r} in `{what}` holds a control character")
    return named


def _is_nothing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in NOTHING)


def _number(value: object, name: str) -> float:
    if not isinstance(value, str | Mapping | list):
        return finite(value, name)
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise QueuecastError(f"{name} must be a number, not {_BRIEF.repr(value)}") from None
    return finite(number, name)


def _flag(given: dict[str, Any], key: str) -> bool:
    value = given.get(key, False)
    if not isinstance(value, str | bool) or str(value).lower() not in TRUTH:
        raise QueuecastError(f"{key} must be true or false, not {_BRIEF.repr(value)}")
    return TRUTH[str(value).lower()]


def _choices(word: str, known: Sequence[str], what: str) -> str:
    near = get_close_matches(word, known, 1) or [name for name in known if name.lower() == word.lower()]
    return f"did you mean {near[0]!r}?" if near else f"the {what} are {', '.join(known)}"


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except QueuecastError as error:
        raise QueuecastError(f"{place}: {error}") from None
