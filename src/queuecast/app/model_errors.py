"""Where in a model's text an error lies, and YAML's own complaints in plain words."""

import re
from ast import literal_eval
from collections.abc import Iterator

import yaml

from queuecast.app.question import FieldError
from queuecast.errors import QueuecastError

_SECTIONS = {"station": "stations", "pool": "pools", "class": "customers"}
_PART = re.compile(r"""\b(station|pool|class) ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_INDENT = "it is not indented like the other lines of its part"
# What YAML says, the plain words, and whether the fault lies where the unfinished thing began.
_COMPLAINTS = [
    (r"'\\t'", "it holds a tab; indent with spaces", False),
    (
        "mapping values are not allowed",
        f"{_INDENT}, or it or the line above lacks a colon and a space",
        False,
    ),
    ("could not find expected ':'", "a colon and a space must follow its key", True),
    (
        r"expected ',' or|while parsing a flow",
        "a bracket that opens here is not closed, or lacks a comma",
        True,
    ),
    ("quoted scalar", "a quotation mark that opens here is not closed", True),
    ("expected <block end>|expected '<document start>'", _INDENT, False),
    ("cannot start any token|alias|anchor", "put the text that begins with a sign in quotation marks", False),
]


def located(error: QueuecastError, text: str) -> FieldError:
    """The error with its line in the text, and with the row of the tables that it is about."""
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as fault:
        said = f"{fault.context} {fault.problem}"
        found = ((words, began) for pattern, words, began in _COMPLAINTS if re.search(pattern, said))
        words, began = next(found, (fault.problem, False))
        mark = (fault.context_mark if began else None) or fault.problem_mark
        line = mark.line + 1 if mark else 1
        return FieldError(f"Line {line} cannot be read: {words}.", "yaml", line=line)
    except (yaml.YAMLError, RecursionError, ValueError):
        return FieldError(str(error), "yaml")
    if twice := next(_repeated_keys(root, set()), None):
        line = twice.start_mark.line + 1
        return FieldError(f"Line {line}: {twice.value!r} is given twice.", "yaml", line=line)
    message = str(error).removeprefix("the model: ")
    node, line, row, rest = root, 0, None, message
    if part := _PART.search(message):
        row, rest = [_SECTIONS[part[1]], literal_eval(part[2])], message[part.end() :]
        for name in row:
            for key, value in _entries(node):
                if name in (key.value, key.value.lower()):
                    node, line = value, key.start_mark.line + 1
    # The message names the keys that lead to the fault, from the outside in.
    while named := [(at, *entry) for entry in _entries(node) if (at := _mention(entry[0].value, rest))]:
        at, key, node = min(named, key=lambda found: found[0])
        line, rest = key.start_mark.line + 1, rest[at:]
    return FieldError(message, "yaml", line=line or None, row=row)


def _entries(node: yaml.Node | None) -> list[tuple[yaml.Node, yaml.Node]]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return [(key, value) for key, value in pairs if isinstance(key, yaml.ScalarNode) and key.value]


def _mention(key: str, message: str) -> int:
    """Where the key's first mention ends, or 0."""
    found = re.search(rf"(?<!\w){re.escape(key)}(?!\w)", message)
    return found.end() if found else 0


def _repeated_keys(node: yaml.Node | None, visited: set[int]) -> Iterator[yaml.Node]:
    if id(node) not in visited:
        visited.add(id(node))
        seen = set()
        for key, value in _entries(node):
            yield from [key] if key.value in seen else _repeated_keys(value, visited)
            seen.add(key.value)
