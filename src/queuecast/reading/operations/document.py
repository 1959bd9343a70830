"""A model file as its author wrote it, which can be read, changed and saved; and `QueueingNetwork`."""

import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, write_text
from queuecast.model.operation import Operation
from queuecast.model.timetable import DAY, Staff, Timetable, clock_text
from queuecast.reading.laws import Laws
from queuecast.reading.operations.parts import CLASS_KEYS, POOL_KEYS, STATION_KEYS, read_operation
from queuecast.reading.operations.values import brief, choices, keyed, within
from queuecast.units import unit_seconds

VERSION = 2
_SECTIONS = {"stations": STATION_KEYS, "pools": POOL_KEYS, "customers": CLASS_KEYS}
_ENDINGS = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class ModelDocument:
    """`name` is for errors. Files that it names are looked for from its `folder`, or refused without one."""

    content: Any
    name: str = "the model"
    folder: Path | None = Path()

    @staticmethod
    def read(path: PathLike) -> "ModelDocument":
        from queuecast.reading.documents import read_document  # pandas is slow to import

        return ModelDocument(read_document(Path(path)), str(path), Path(path).parent)

    def operation(self, unit: str | None = None) -> Operation:
        """Its servers may be too few. `unit` is for a model that names none."""
        with within(self.name):
            return self._read(unit)[0]

    def _read(self, unit: str | None) -> tuple[Operation, Laws]:
        if isinstance(self.content, Mapping) and "periods" in self.content:
            raise QueuecastError("this is a schedule, which `queuecast forecast` takes")
        model = keyed(self.content, ("version", "unit", *_SECTIONS))
        if (version := brief(model.get("version", VERSION)).strip("'").removesuffix(".0")) not in ("1", "2"):
            raise QueuecastError(
                f"the model has version {version}, and this queuecast reads versions 1 and 2"
            )
        own = model.get("unit", unit)
        if not isinstance(own, str | None):
            raise QueuecastError("`unit` must be one of ms, s, min, h and d")
        if unit is not None and own is not None and unit_seconds(unit) != unit_seconds(own):
            raise QueuecastError(f"its unit is {own}, so leave out --unit {unit}")
        laws = Laws(own, self.folder)
        operation = read_operation(model.get("stations"), model.get("customers"), model.get("pools"), laws)
        if own is None and operation.cycle and laws.has_plain_numbers:
            operation.notes = [
                *operation.notes,
                "The model names no `unit`, so its plain numbers are seconds.",
            ]
        return operation, laws

    def changed(self, settings: Sequence[str]) -> "ModelDocument":
        """With settings such as "doctors.servers=6", whose values are YAML."""
        from queuecast.reading.documents import parse_document

        document = self
        for setting in settings:
            with within(f"--set {setting}"):
                path, equals, value = setting.partition("=")
                if not equals:
                    raise QueuecastError("write NAME.KEY=VALUE, as in doctors.servers=6")
                document = document._with(self._keys(path.strip()), parse_document(value, "its value"))
        return document

    def _keys(self, path: str) -> list[str]:
        """The keys that lead to a setting. Its section may be left out, and a name may hold dots."""
        model = keyed(self.content, ("version", "unit", *_SECTIONS))
        names = [
            (section, str(name))
            for section in _SECTIONS
            if isinstance(model.get(section), Mapping)
            for name in model[section]
        ]
        found = [
            [section, name, *path[len(prefix) :].split(".", 1)]
            for section, name in names
            for prefix in (f"{name}.", f"{section}.{name}.")
            if path.startswith(prefix)
        ]
        fitting = [keys for keys in found if keys[2].lower() in _SECTIONS[keys[0]]]
        if (
            len(fitting) > 1 and fitting[0][2] == "servers"
        ):  # a station that a pool of its name serves has none
            fitting = [keys for keys in fitting if keys[0] == "pools"] or fitting
        if len(fitting) > 1:
            raise QueuecastError(
                f"several parts have that name: write {' or '.join('.'.join(keys) for keys in fitting)}"
            )
        if not found:
            known = choices(path.rpartition(".")[0], [name for _, name in names], "names")
            raise QueuecastError(f"it names no station, pool or class with one of its keys: {known}")
        return (fitting or found)[0]

    def _with(self, keys: Sequence[str], value: object) -> "ModelDocument":
        def put(inner: Any, keys: Sequence[str]) -> object:
            if not keys:
                return value
            if not isinstance(inner, Mapping | None) and inner != "":
                raise QueuecastError(f"{brief(inner)} has no part {keys[0]!r}; set the whole value")
            entries = {str(key): each for key, each in (inner or {}).items()}
            key = (
                keys[0]
                if keys[0] in entries
                else next((own for own in entries if own.lower() == keys[0].lower()), keys[0])
            )
            return entries | {key: put(entries.get(key), keys[1:])}

        return replace(self, content=put(self.content, keys))

    def staffed(self, operation: Operation, servers: Mapping[str, Staff]) -> "ModelDocument":
        """With these servers for some of the pools of its `operation`."""
        document = self._with(["unit"], operation.unit) if operation.unit else self
        for pool in operation.pools:
            if pool.name in servers:
                keys = ["stations" if pool.own else "pools", pool.name, "servers"]
                document = document._with(keys, written_staff(servers[pool.name], operation.unit))
        return document

    def write(self, path: PathLike, note: str = "") -> None:
        """As YAML under a comment with the `note`, whose named files are found from the new folder."""
        paths = self._read(None)[1].paths
        moved = {
            text: os.path.relpath(found, Path(path).parent)
            for text, found in paths.items()
            if not Path(text).is_absolute()
        }
        content = {"version": VERSION} | {
            key: _plain(value, moved) for key, value in self.content.items() if key.lower() != "version"
        }
        write_text(
            path,
            "".join(f"# {line}\n" for line in textwrap.wrap(note, 108))
            + yaml.safe_dump(
                content, sort_keys=False, allow_unicode=True, width=110, default_flow_style=None
            ),
        )


def written_staff(staff: Staff, unit: str | None) -> float | dict[str, int]:
    """A number, or a timetable by clock times."""
    if not isinstance(staff, Timetable):
        return int(staff) if float(staff).is_integer() else staff
    weekly = staff.cycle * unit_seconds(unit or "s") > 2 * DAY
    return {
        clock_text(start, unit or "s", weekly): int(count)
        for start, count in zip(staff.starts, staff.values, strict=True)
    }


def _plain(value: Any, moved: Mapping[str, str]) -> Any:
    """A copy for saving, with numbers as numbers and with the new paths of `moved` files."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each, moved) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, moved) for each in value]
    if not isinstance(value, str):
        if not isinstance(value, int | float | None):
            raise QueuecastError(f"{brief(value)} cannot be written to a model file; give the law as text")
        return float(value) if isinstance(value, float) else value
    if re.fullmatch(r"0|[1-9]\d{0,14}|(0|[1-9]\d{0,5})\.\d{0,3}[1-9]", value):
        return float(value) if "." in value else int(value)
    old = max((text for text in moved if text in value), key=len, default=None)
    return value if old is None else value.replace(old, moved[old], 1)


def holds_network(path: Path) -> bool:
    """Whether the file is meant as a model file, and not as a schedule or a report."""
    content = ModelDocument.read(path).content if path.suffix.lower() in _ENDINGS else None
    return isinstance(content, Mapping) and any(str(key).lower() in _SECTIONS for key in content)


class QueueingNetwork(Operation):
    """Stations, the pools of people and things that they need, and the classes of customers who pass through.

    Each argument is a mapping like that part of a model file, which the guide to networks describes. Times
    that are written with a unit are converted to `unit`, which is seconds unless given.
    """

    def __init__(
        self,
        stations: object,
        customers: object,
        unit: str | None = None,
        version: object = VERSION,
        pools: object = None,
    ) -> None:
        content = {
            "version": version,
            "unit": unit,
            "pools": pools,
            "stations": stations,
            "customers": customers,
        }
        self.document = ModelDocument({key: value for key, value in content.items() if value is not None})
        self._take(self.document._read(None)[0])

    @classmethod
    def read(cls, path: PathLike, settings: Sequence[str] = ()) -> "QueueingNetwork":
        """The network of a model file, changed by any settings such as "doctors.servers=6"."""
        network = cls.__new__(cls)
        network.document = ModelDocument.read(path).changed(
            [settings] if isinstance(settings, str) else settings
        )
        network._take(network.document.operation())
        return network

    def _take(self, read: Operation) -> None:
        super().__init__(read.stations, read.pools, read.classes, read.unit, read.notes)
        self.check_stable()

    def __repr__(self) -> str:
        stations, classes = ([part.name for part in parts] for parts in (self.stations, self.classes))
        return f"QueueingNetwork(stations={stations}, customers={classes})"
