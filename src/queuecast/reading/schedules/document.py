"""The YAML form of a schedule: settings, and a list of periods that becomes a table."""

import reprlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.model.schedule import MAX_PERIODS
from queuecast.model.words import NOTHING, TRUTH
from queuecast.reading.documents import read_document
from queuecast.reading.tables.numbers import TEXT
from queuecast.reading.tables.reader import Table

VERSION = 1
_LONGEST_VALUE = 4_000  # an alias can repeat it in every period
_SETTINGS = (
    "version",
    "unit",
    "service",
    "servers",
    "initial",
    "patience",
    "gaps",
    "capacity",
    "cyclic",
    "periods",
)
_PERIOD_KEYS = ("time", "start", "end", "duration", "arrivals", "rate", "arrival", "servers", "service")
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 1


def read_yaml(path: Path) -> tuple[Table, dict[str, Any]]:
    """The periods, with their numbers for lines, and the other settings that have a value."""
    content = _mapping(read_document(path), _SETTINGS, str(path))
    if (version := content.pop("version", str(VERSION))) != str(VERSION):
        raise QueuecastError(
            f"{path} has version {_BRIEF.repr(version)}, and this queuecast reads version {VERSION}"
        )
    periods = content.pop("periods", None)
    if not isinstance(periods, list) or not periods:
        raise QueuecastError(f"{path} needs `periods`: a list such as [{{duration: 30, arrivals: 12}}]")
    if len(periods) > MAX_PERIODS:
        raise QueuecastError(f"{path} has {len(periods):,} periods, and the limit is {MAX_PERIODS:,}")
    rows = [_period(period, f"{path}, period {number}") for number, period in enumerate(periods, 1)]
    content = {key: _setting(key, value, f"{path}: {key}") for key, value in content.items()}
    frame = pd.DataFrame(rows, dtype=TEXT).fillna("")
    if "service" in frame and "service" in content:
        frame["service"] = frame["service"].replace("", content["service"])
    return Table(frame, np.arange(len(rows)) + 1, np.arange(0), str(path)), content


def _mapping(content: object, keys: tuple[str, ...], where: str) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise QueuecastError(f"{where} must be a mapping with keys from {', '.join(keys)}")
    for key in content:
        if key.lower() not in keys:
            hint = (
                "inside { }, put a law in quotes" if key.endswith(")") else f"the keys are {', '.join(keys)}"
            )
            raise QueuecastError(f"{where} has the unknown key {reprlib.repr(key)}: {hint}")
    return {
        key.lower(): value
        for key, value in content.items()
        if not isinstance(value, str) or value.lower() not in NOTHING
    }


def _period(period: object, where: str) -> dict[str, str]:
    if isinstance(period, list) and len(period) > 1 and all(isinstance(part, str) for part in period[:8]):
        period = {"duration": period[0], "arrival": ", ".join(period[1:8])}  # YAML splits a law at its commas
    row = _mapping(period, _PERIOD_KEYS, where)
    for key, value in row.items():
        if not isinstance(value, str):
            raise QueuecastError(f"{where}: {key} must be one value, not {_BRIEF.repr(value)}")
        if len(value) > _LONGEST_VALUE:
            raise QueuecastError(f"{where}: {key} is longer than {_LONGEST_VALUE:,} characters")
    return {key: value.strip() for key, value in row.items()}


def _setting(key: str, value: Any, where: str) -> object:
    if key in ("servers", "initial"):
        return _numbers(value, where)
    if not isinstance(value, str):  # aliases can make a short file a huge list, so it is never spelled out
        raise QueuecastError(f"{where} must be one value, not a list or a mapping")
    if key == "cyclic":
        if value.lower() not in TRUTH:
            raise QueuecastError(f"{where} must be true or false, not {reprlib.repr(value)}")
        return TRUTH[value.lower()]
    return _numbers(value, where) if key == "capacity" else value


def _numbers(value: Any, where: str) -> float | list[float]:
    try:
        return [float(item) for item in value] if isinstance(value, list) else float(value)
    except (TypeError, ValueError):
        raise QueuecastError(
            f"{where} must be a number or a list of numbers, not {_BRIEF.repr(value)}"
        ) from None
