"""What a view's form is made of. The page draws it, and messages take their words from its labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

When = Mapping[str, Sequence[str]]
"""Something is shown only while each of these fields has one of these values."""


@dataclass(frozen=True)
class Column:
    """Of a table that is edited. A `rare` one is shown on request, or once it holds something.

    `names` lists the tables whose first column it refers to, so that it can offer and follow their names.
    """

    key: str
    label: str
    example: str = ""
    rare: bool = False
    names: Sequence[str] = ()
    options: Sequence[str] = ()


@dataclass(frozen=True)
class Field:
    """Its `name` is that of the command's flag, if there is one.

    The `kind` is text, count, tick, select, radio, code, table or hidden; or file, for one that is kept and
    sent with each question; or open, for one that is read into other fields; or save, a button.
    """

    name: str
    label: str
    kind: str = "text"
    hint: str = ""
    default: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    columns: Sequence[Column] = ()
    when: When = field(default_factory=dict)


@dataclass(frozen=True)
class Group:
    """If `of_file`, its fields describe the file, and are emptied for another. An edit `sets` values."""

    title: str
    fields: Sequence[Field]
    folded: bool = False
    of_file: bool = False
    when: When = field(default_factory=dict)
    sets: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Example:
    """`file` is in the examples' folder."""

    title: str
    values: Mapping[str, Any]
    file: str | None = None


@dataclass(frozen=True)
class View:
    """It opens on the first of its `examples`."""

    name: str
    purpose: str
    groups: Sequence[Group]
    examples: Sequence[Example]

    @property
    def fields(self) -> dict[str, Field]:
        return {each.name: each for group in self.groups for each in group.fields}


UNITS = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
