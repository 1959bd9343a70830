"""YAML and JSON files, in any usual encoding, with every YAML value left as text."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from queuecast.errors import QueuecastError
from queuecast.files import note_input
from queuecast.reading.tables.delimited import open_text

MAX_CHARACTERS = 1_000_000
_SURROGATES = re.compile(r"(?<!\\)\\ud[89ab]\w\w\\ud[c-f]\w\w", re.IGNORECASE)


class _Loader(yaml.BaseLoader):
    """Keeps every value as text, so that 9:30 is no base-60 number, and refuses a repeated key.

    An alias is shared, not copied, so whatever reads the result must look no deeper than its format goes.
    """

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise yaml.MarkedYAMLError(problem="a key is given twice", problem_mark=node.start_mark)
        return mapping


def read_document(path: Path) -> object:
    note_input(path)
    try:
        with open_text(path) as file:
            text = file.read(MAX_CHARACTERS + 1)
    except QueuecastError:
        raise
    except (OSError, EOFError, ValueError) as error:
        raise QueuecastError(f"cannot read {path}: {_reason(error)}") from None
    return parse_document(text, str(path))


def parse_document(text: str, name: str) -> object:
    if len(text) > MAX_CHARACTERS:
        raise QueuecastError(f"{name} is longer than {MAX_CHARACTERS:,} characters, which is the limit")
    try:
        return yaml.load(_json_as_yaml(text) if _is_json(text) else text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise QueuecastError(f"{name}{line} is not valid YAML: {error.problem}") from None
    except RecursionError:
        raise QueuecastError(f"{name} is nested too deeply") from None
    except (ValueError, OverflowError, yaml.YAMLError) as error:
        raise QueuecastError(f"cannot read {name}: {_reason(error)}") from None


def _json_as_yaml(text: str) -> str:
    """JSON is YAML too, but for its tabs and its way of escaping the rarer characters."""
    return _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error).partition("\n")[0]
