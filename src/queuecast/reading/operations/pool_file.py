"""A file of the pools that serve a report's queues: YAML in the words of a model file, or a table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.model.schedule import POISSON
from queuecast.reading.documents import read_document
from queuecast.reading.laws import Laws
from queuecast.reading.operations.parts import read_operation
from queuecast.reading.operations.values import count, keyed, named, within
from queuecast.reading.schedules.rows import Rows, Source, listed, open_list
from queuecast.wording import listing

MAX_QUEUES, MAX_POOLS = 10, 20
_MOST_PEOPLE = 10**6
_COLUMNS = {
    "name": ("pool", "name", "team", "group"),
    "serves": ("serves", "skills", "queues", "skill", "queue"),
    "cost": ("cost", "cost factor"),
    "max": ("max", "maximum", "max people"),
    "at_once": ("at once", "concurrency"),
    "slowdown": ("slowdown",),
}
_POOL_KEYS = (*list(_COLUMNS)[1:], "rest", "servers")

Pools: TypeAlias = Source | Mapping[str, Any]


@dataclass(frozen=True)
class PoolFile:
    """The `operation` has a station and a class for each queue of the report's `column`, but no real traffic.

    `most` has the most shifts a day of the pools that have a limit.
    """

    operation: Operation
    column: str
    most: dict[str, int]
    warnings: list[str]

    @property
    def queues(self) -> list[str]:
        return [station.name for station in self.operation.stations]


def read_pools(source: Pools, report: Rows, unit: str) -> PoolFile:
    """Every queue among the `report`'s rows must be served. Plain numbers are times in the `unit`."""
    given, warnings = _document(source)
    with within("the pools"):
        top = keyed(
            given if {"pools", "Pools"} & set(given) else {"pools": given}, ("version", "pools", "queues")
        )
        if top.get("version", 1) not in (1, 2):
            raise QueuecastError(f"version {top['version']!r} is not known to this release")
        pools, most = {}, dict[str, Any]()
        for name, settings in named(top.get("pools"), "pools", MAX_POOLS).items():
            with within(f"pool {name!r}"):
                settings = settings if isinstance(settings, Mapping) else {"serves": settings}
                pools[name] = pool = keyed(settings, _POOL_KEYS, ("serves",))
                pool["serves"] = _ranks(pool["serves"])
                most |= {name: count(pool.pop("max"), "max", 0, _MOST_PEOPLE)} if "max" in pool else {}
        column, queues = _queues(report, {queue for pool in pools.values() for queue in pool["serves"]})
        if any("servers" in pool for pool in pools.values()):
            warnings.append(
                "The pools' `servers` were not used, since the plan finds them; `max` is a limit."
            )
        for pool in pools.values():
            pool |= {"servers": 1, "serves": {queues[name]: rank for name, rank in pool["serves"].items()}}
        classes = {name: {"arrival": POISSON, "enter": name, "service": POISSON} for name in queues.values()}
        for name, settings in named(top["queues"], "queues", MAX_QUEUES).items() if "queues" in top else ():
            with within(f"queue {name!r}"):
                if name.lower() not in queues:
                    raise QueuecastError(f"it is not among those served, {listing(queues.values())}")
                classes[queues[name.lower()]] |= keyed(settings, ("patience", "retry"))
        operation = read_operation({name: {} for name in classes}, classes, pools, Laws(unit, folder=None))
    return PoolFile(operation, column, most, warnings)


def _document(source: Pools) -> tuple[Mapping[str, Any], list[str]]:
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (".yaml", ".yml", ".json"):
        if not isinstance(document := read_document(Path(source)), Mapping):
            raise QueuecastError(f"{source} must map each pool's name to the queues that it `serves`")
        return document, []
    if isinstance(source, Mapping):
        return source, []
    rows, found = open_list(source, _COLUMNS, ("name", "serves"), MAX_POOLS)
    names = rows.text(column := found.pop("name"))
    rows.require(((names != "") & ~names.duplicated()).to_numpy(), column, "a name of its own")
    pools: dict[str, dict[str, Any]] = {name: {} for name in names}
    for role, column in found.items():
        cells = rows.text(column).mask(rows.blank(column), "")
        numbers = [float("nan")] * len(cells) if role == "serves" else rows.table.numbers(column).tolist()
        for name, cell, number in zip(names, cells, numbers, strict=True):
            plain = f"{100 * number:g}%" if role == "slowdown" else number
            pools[name][role] = cell or None if number != number or cell.endswith("%") else plain
    return {"pools": pools}, rows.warnings


def _ranks(serves: object) -> dict[str, object]:
    """By the queues' names in lower case."""
    if not isinstance(serves, Mapping):
        serves = dict.fromkeys(serves if isinstance(serves, list | tuple) else listed(str(serves)), 1)
    return {str(name).lower(): rank for name, rank in serves.items()}


def _queues(report: Rows, served: set[str]) -> tuple[str, dict[str, str]]:
    """The column that names most of the queues `served`, and how it spells each."""
    table = report.table
    spellings = {
        column: {name.lower(): name for name in report.text(column).unique()} for column in table.frame
    }
    column = max(spellings, key=lambda column: len(served & spellings[column].keys()))
    queues = spellings[column]
    if absent := sorted(served - queues.keys()):
        holds = f"; its column {column!r} holds {listing(queues.values())}" * (len(absent) < len(served))
        raise QueuecastError(f"{table.name} has no rows of the queue {listing(absent)}{holds}")
    if unserved := [name for key, name in queues.items() if key not in served]:
        raise QueuecastError(
            f"no pool serves {listing(unserved)} of {table.name}: add one, or leave that out with --where"
        )
    if len(queues) > MAX_QUEUES:
        raise QueuecastError(f"{table.name} has {len(queues)} queues, and the limit is {MAX_QUEUES}")
    return column, queues
