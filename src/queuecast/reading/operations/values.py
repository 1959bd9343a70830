"""The plain values of a model file. Each may be text, as it is in a file, or what Python makes of it."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any
from unicodedata import category

from queuecast.errors import QueuecastError, finite, whole
from queuecast.model.parts import ROUNDING
from queuecast.model.words import NOTHING, TRUTH, UNLIMITED
from queuecast.reading.laws import Laws

_LONGEST_NAME = 200
_COMMA_HINT = "decimals take a point, and thousands no comma"
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 1  # aliases can make a short file a huge tree
brief = _BRIEF.repr


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the place in any error."""
    try:
        yield
    except QueuecastError as error:
        raise type(error)(f"{place}: {error}") from None


def entries(given: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    """Inside { }, YAML reads `b: 0,5` as `b: 0` and a key `5`, and cuts a law at its comma likewise."""
    pairs = [(str(key), value) for key, value in given.items()]
    for (name, before), (key, value) in zip(pairs, pairs[1:], strict=False):
        if is_nothing(value) and key[:1].isdecimal() and str(before)[-1:].isdecimal():
            raise QueuecastError(f"{name}: {before},{key} has a comma: {_COMMA_HINT}")
        if isinstance(before, str) and before.count("(") > before.count(")"):
            raise QueuecastError(f"{name}: inside {{ }}, put a law in quotes")
    return pairs


def keyed(given: object, keys: Sequence[str], required: Sequence[str] = ()) -> dict[str, Any]:
    """The entries that have a value, if every key is one of `keys` and none of the `required` is missing."""
    if not isinstance(given, Mapping):
        raise QueuecastError(f"expected a mapping with keys from {', '.join(keys)}, not {brief(given)}")
    found: dict[str, Any] = {}
    for key, value in entries(given):
        if key.lower() not in keys:
            raise QueuecastError(f"unknown key {reprlib.repr(key)}: {choices(key, keys, 'keys')}")
        if key.lower() in found:
            raise QueuecastError(f"the key {key.lower()!r} is given twice, in different letter case")
        found[key.lower()] = value
    found = {key: value for key, value in found.items() if not is_nothing(value)}
    if missing := [key for key in required if key not in found]:
        raise QueuecastError(f"give its `{missing[0]}`")
    return found


def named(given: object, what: str, most: int) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise QueuecastError(f"`{what}` must map at least one name to its settings, not {brief(given)}")
    if len(given) > most:
        raise QueuecastError(f"`{what}` has {len(given):,} entries, and the limit is {most}")
    found: dict[str, Any] = {
        str(name): {} if is_nothing(settings) else settings for name, settings in given.items()
    }
    if len(found) < len(given) or not all(0 < len(name) <= _LONGEST_NAME for name in found):
        raise QueuecastError(f"the names in `{what}` must differ, and have 1 to {_LONGEST_NAME} characters")
    if odd := [name for name in found if any(category(letter) in ("Cc", "Cs") for letter in name)]:
        raise QueuecastError(f"the name {odd[0]!r} in `{what}` holds a control character")
    return found


def is_nothing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in NOTHING)


def number(value: object, name: str) -> float:
    if not isinstance(value, str | Mapping | list):
        return finite(value, name)
    try:
        return finite(float(value), name)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        hint = f"; {_COMMA_HINT}" if isinstance(value, str) and "," in value else ""
        raise QueuecastError(f"{name} must be a number, not {brief(value)}{hint}") from None


def count(value: object, name: str, least: int, most: int) -> int:
    found = number(value, name)
    return whole(int(found) if found.is_integer() else found, name, least, most)


def share(value: object, name: str, most: float = 1.0) -> float:
    """A number, or a percentage."""
    found = (
        number(value[:-1], name) / 100
        if isinstance(value, str) and value.endswith("%")
        else number(value, name)
    )
    if found < 0:
        raise QueuecastError(f"{name} cannot be negative")
    if found > most + ROUNDING:
        raise QueuecastError(f"{name} cannot be above 1, or 100%, but it is {value}")
    return found


def flag(given: Mapping[str, Any], key: str) -> bool:
    value = given.get(key, False)
    if not isinstance(value, str | bool) or str(value).lower() not in TRUTH:
        raise QueuecastError(f"{key} must be true or false, not {brief(value)}")
    return TRUTH[str(value).lower()]


def one_of(given: Mapping[str, Any], key: str, words: Sequence[str]) -> str:
    """The key's word, which is the first one by default."""
    value = given.get(key, words[0])
    word = "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else brief(value)
    if word not in words:
        raise QueuecastError(f"{key} must be one of {', '.join(words)}, not {brief(value)}")
    return word


def is_unlimited(value: object) -> bool:
    return isinstance(value, str | float) and str(value).strip().lower() in UNLIMITED


def law(given: Mapping[str, Any], key: str, laws: Laws) -> Any:
    """The key's law, or None."""
    with within(key):
        return None if is_nothing(given.get(key)) else laws.law(given[key])


def choices(word: str, known: Sequence[str], what: str) -> str:
    near = get_close_matches(word, known, 1) or [name for name in known if name.lower() == word.lower()]
    return f"did you mean {near[0]!r}?" if near else f"the {what} are {', '.join(known)}"
