"""A model file as the rows of the Model view's tables, and back."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import yaml

from queuecast.app.model_form import TABLES
from queuecast.app.question import Question
from queuecast.errors import QueuecastError
from queuecast.reading.documents import parse_document
from queuecast.reading.operations.document import VERSION
from queuecast.reading.operations.values import choices, is_nothing

Row = dict[str, str]
_SECTIONS = ("pools", "stations", "customers")
# The table that holds each timetable, and the sections in which its rows' names are looked for.
_TIMETABLES = {"servers": ("staff", ("pools", "stations")), "arrival": ("rates", ("customers",))}
# A cell of these keys may hold a list or a mapping without its brackets.
_COMPOUND = {
    "serves",
    "held",
    "parallel",
    "enter",
    "batch",
    "breakdowns",
    "retry",
    "appointments",
    "slowdown",
}
_LAYOUT: dict[str, Any] = {"sort_keys": False, "allow_unicode": True}


class _Dumper(yaml.SafeDumper):
    """Every value of a model file is read as text, so none needs quotes for looking like a number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}


def _flow(value: object) -> str:
    return yaml.dump([value], Dumper=_Dumper, default_flow_style=True, **_LAYOUT, width=math.inf).strip()[
        1:-1
    ]


def _value(key: str, cell: str) -> object:
    if cell.startswith(("{", "[", "'", '"')):
        return parse_document(cell, repr(cell))
    if key in _COMPOUND and (": " in cell or "," in cell):
        return parse_document(f"{{{cell}}}" if ": " in cell else f"[{cell}]", repr(cell))
    return cell


def _cell(key: str, value: object) -> str:
    """The plainest text that gives the value back."""
    plain = value if isinstance(value, str) else _flow(value)[1:-1]
    with suppress(QueuecastError):
        if value in (read := _value(key, plain), [read] if key in ("serves", "held", "parallel") else read):
            return plain
    return _flow(value)


def _settings(given: Any) -> dict[str, Any]:
    pairs = given.items() if isinstance(given, Mapping) else ()
    return {key.lower(): value for key, value in pairs if not is_nothing(value)}


def to_tables(content: Any) -> dict[str, Any]:
    """The values of the form's fields, for a model that has been read without error."""
    model, tables = _settings(content), {table.name: list[Row]() for table in TABLES}

    def add_routes(source: str, shares: Any, kind: str) -> None:
        shares = shares if isinstance(shares, Mapping) else {} if is_nothing(shares) else {shares: ""}
        for target, share in (shares or ({"": ""} if kind else {})).items():
            tables["routes"].append({"from": source, "to": target, "share": share, "class": kind})

    for section in ("stations", "pools", "customers"):
        for name, given in model.get(section, {}).items():
            row, own_times = {"name": name}, dict[str, Row]()
            for key, value in _settings(given).items():
                if key == "next" and section == "stations":
                    add_routes(name, value, "")
                elif key == "next":
                    for source, shares in value.items():
                        add_routes(source, shares, name)
                elif key in _TIMETABLES and isinstance(value, Mapping):
                    rows = [{"part": name, "from": time, "value": each} for time, each in value.items()]
                    tables[_TIMETABLES[key][0]] += rows
                elif key in ("service", "patience") and isinstance(value, Mapping):
                    for station, law in value.items():
                        own_times.setdefault(station, {"class": name, "station": station})[key] = (
                            law or "none"
                        )
                else:
                    row[key] = _cell(key, value)
            tables[section].append(row)
            tables["own-times"] += own_times.values()
    return tables | {"unit": model.get("unit", "")}


def to_yaml(question: Question) -> str:
    """The model that the tables hold, under the comments with which its earlier text began."""
    model: dict[str, dict[str, Any]] = {section: {} for section in _SECTIONS}

    def part(name: str, *sections: str) -> dict[str, Any]:
        for section in sections:
            if name in model[section]:
                return model[section][name]
        known = choices(name, [own for section in sections for own in model[section]], "names")
        raise QueuecastError(f"nothing is called {name!r}: {known}" if name else "a row lacks its name")

    def put(settings: dict[str, Any], keys: list[str], value: object) -> None:
        for key in keys[:-1]:
            settings = settings.setdefault(key, {})
            if not isinstance(settings, dict):
                raise QueuecastError(f"the {key} is also given as {settings!r} in another table; keep one")
        if not keys[-1] or keys[-1] in settings:
            raise QueuecastError(
                f"{keys[-1]!r} is given twice" if keys[-1] else "a row lacks a name or a time"
            )
        settings[keys[-1]] = value

    for section in _SECTIONS:
        with question.about(section):
            for row in question.rows(section):
                name = row.pop("name", "")
                put(model[section], [name], {key: _value(key, cell) for key, cell in row.items() if cell})
    for key, (table, sections) in _TIMETABLES.items():
        with question.about(table):
            for row in question.rows(table):
                put(part(row.get("part", ""), *sections), [key, row.get("from", "")], row.get("value", ""))
    with question.about("own-times"):
        for row in question.rows("own-times"):
            for key in filter(row.get, ("service", "patience")):
                put(part(row.get("class", ""), "customers"), [key, row.get("station", "")], row[key])
    with question.about("routes"):
        for row in question.rows("routes"):
            source, target, kind = (row.get(key, "") for key in ("from", "to", "class"))
            station = part(source, "stations")
            owner, keys = (part(kind, "customers"), ["next", source]) if kind else (station, ["next"])
            if kind and not target:  # this class leaves here
                put(owner, keys, "none")
            else:
                put(owner, [*keys, target], row.get("share") or "1")
    content = {"version": str(VERSION), "unit": question.text("unit"), **model}
    content = {key: value for key, value in content.items() if value}
    comments = re.findall(r"\A(?:#.*\n)*", question.values.get("yaml", ""))[0]
    return comments + yaml.dump(content, Dumper=_Dumper, default_flow_style=None, **_LAYOUT, width=110)
