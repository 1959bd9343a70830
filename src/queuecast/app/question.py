"""What was typed into a view, read by the commands' own code."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from queuecast.app.forms import View
from queuecast.distributions.base import Distribution
from queuecast.errors import QueuecastError
from queuecast.reading.laws import Laws
from queuecast.reading.operations.values import count
from queuecast.reports.queue import law_text
from queuecast.staffing.targets import Target, parse_target

Value = TypeVar("Value")
_MOST = 10**9  # of any count; the library has its own, closer limits
_FLAG = re.compile(r"(?:\b([Aa]dd|[Gg]ive) )?(?<![\w'\"-])--([a-z]+(?:-[a-z]+)*)( (?='|\d|\S+=))?")
_COMMANDS = {
    "--day-first or --month-first": "--date-order",
    "--save-model FILE": "“Open the model”",
    "--save-model": "“Open the model”",
    "`queuecast solve` or `queuecast staff`": "the Model view",
    "`queuecast staff`": "the Plan view",
    "`queuecast analyze`": "the Log view",
    "`queuecast forecast`": "the Plan view",
    "--set ": "",
}


class FieldError(QueuecastError):
    """Bad input in a known field. The `details` go to the page, and may point at a `line` or a `row`."""

    def __init__(self, message: str, name: str, **details: object) -> None:
        super().__init__(message)
        self.name, self.details = name, details


@dataclass
class Question:
    """`files` are in the working folder. `readings` gathers how each field was read, to be shown under it."""

    view: View
    values: Mapping[str, Any]
    files: Mapping[str, Path]
    readings: dict[str, str] = field(default_factory=dict)

    def _is_shown(self, name: str) -> bool:
        """A field that the form hides does not count."""
        return all(self.values.get(key) in among for key, among in self.view.fields[name].when.items())

    def _value(self, name: str) -> Any:
        return self.values.get(name) if self._is_shown(name) else None

    def file(self, name: str) -> Path | None:
        return self.files.get(name) if self._is_shown(name) else None

    def text(self, name: str) -> str | None:
        return str(self._value(name) or "").strip() or None

    def rows(self, name: str) -> list[dict[str, str]]:
        """Those of a table that hold anything."""
        rows = [{key: str(cell).strip() for key, cell in row.items()} for row in self._value(name) or []]
        return [row for row in rows if any(row.values())]

    def error(self, name: str, message: str, **details: object) -> FieldError:
        return FieldError(f"{self.view.fields[name].label}: {message}", name, **details)

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Lay any error at this field."""
        try:
            yield
        except FieldError:
            raise
        except QueuecastError as error:
            typed, message = self._value(name), str(error)
            if isinstance(typed, str) and re.fullmatch(r"[^(]*\d,\d[^(]*", typed):
                message = f"cannot read {typed!r}. Decimals take a point, and thousands no comma"
            raise self.error(name, message) from None

    def require(self, *names: str) -> None:
        for name in names:
            if self.text(name) is None:
                raise self.error(name, "this is needed for an answer")

    def read(self, name: str, read: Callable[[str], Value], say: Callable[[Value], str]) -> Value | None:
        """The field's value, or None if it is empty."""
        if (text := self.text(name)) is None:
            return None
        with self.about(name):
            value = read(text)
        self.readings[name] = say(value)
        return value

    def count(self, name: str, least: int = 0) -> int | None:
        return self.read(name, lambda text: count(text, "it", least, _MOST), lambda _: "")

    def target(self, unit: str | None) -> Target | None:
        return self.read("target", lambda text: parse_target(text, unit or "s"), lambda it: it.describe(unit))

    def law(self, name: str, unit: str | None) -> Distribution | None:
        """Without a `unit`, one that has units of its own is read in seconds."""
        laws = Laws(unit, folder=None)
        return self.read(name, lambda text: laws.law(text), lambda law: law_text(law, laws.known_unit))

    def worded(self, text: str) -> str:
        """A message of the library, with the page's controls in place of flags and commands."""

        def control(match: re.Match[str]) -> str:
            verb, own = match[1] or "", self.view.fields.get(match[2])
            if own is None:
                return f"{match[0].rstrip()} (on the command line){match[3] or ''}"
            action = {"tick": "tick", "file": "choose"}.get(own.kind, "set")
            action = action.capitalize() if verb.istitle() else action
            return f"{action} " * bool(verb) + f"“{own.label}”" + (" to " if verb else ": ") * bool(match[3])

        for words, on_page in _COMMANDS.items():
            text = text.replace(words, on_page)
        return _FLAG.sub(control, text)
