"""The YAML or JSON form of a queueing network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, write_text
from queuecast.model.network import VERSION, Layout
from queuecast.model.network_parts import keyed
from queuecast.reading.documents import read_document
from queuecast.units import unit_seconds

_KEYS = ("version", "unit", "stations", "customers")
_ENDINGS = (".yaml", ".yml", ".json")


def holds_network(path: Path) -> bool:
    """Whether the file is meant as a network, and not as a schedule or a report."""
    if path.suffix.lower() not in _ENDINGS:
        return False
    content = read_document(path)
    return isinstance(content, Mapping) and any(str(key).lower() in _KEYS[2:] for key in content)


def read_layout(path: PathLike, unit: str | None = None) -> Layout:
    """`unit` is for a file that names none."""
    return layout_of(read_document(Path(path)), str(path), unit)


def layout_of(content: object, name: str, unit: str | None = None) -> Layout:
    try:
        if isinstance(content, Mapping) and "periods" in content:
            raise QueuecastError("this is a schedule, which `queuecast forecast` takes")
        model = keyed(content, _KEYS)
        own = model.get("unit", unit)
        if not isinstance(own, str | None):
            raise QueuecastError("`unit` must be one of ms, s, min, h and d")
        if unit is not None and own is not None and unit_seconds(unit) != unit_seconds(own):
            raise QueuecastError(f"its unit is {own}, so leave out --unit {unit}")
        return Layout.of(model.get("stations"), model.get("customers"), own, model.get("version", VERSION))
    except QueuecastError as error:
        raise QueuecastError(f"{name}: {error}") from None


def write_model(path: PathLike, model: Mapping[str, Any]) -> None:
    content = {"version": VERSION, **model}
    write_text(path, yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=110))
