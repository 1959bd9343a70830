"""Text forms such as `gamma(mean=2, scv=0.5)`. They are parsed, never evaluated."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import lru_cache

from queuecast.distributions import named
from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError

MAX_LENGTH = 4000
_FORMS: dict[str, tuple[Callable[..., Distribution], tuple[str, ...]]] = {
    "exponential": (named.exponential, ("mean",)),
    "erlang": (named.erlang, ("mean", "k")),
    "gamma": (named.Gamma, ("mean", "scv")),
    "lognormal": (named.Lognormal, ("mean", "scv")),
    "weibull": (named.Weibull, ("mean", "scv")),
    "hyperexp": (named.hyperexp, ("mean", "scv")),
    "uniform": (named.Uniform, ("low", "high")),
    "deterministic": (named.Deterministic, ("mean",)),
}
_CALL = re.compile(r"(\w+)\s*\(([^()]*)\)")


@lru_cache(maxsize=4096)
def parse_distribution(text: str) -> Distribution:
    """The law that `text` names. Letter case and spaces do not matter; values in order need no names."""
    if len(text) > MAX_LENGTH:
        raise QueuecastError(f"a distribution's text may have {MAX_LENGTH:,} characters, not {len(text):,}")
    call = _CALL.fullmatch(text.strip().lower())
    if call is None:
        raise QueuecastError(f"cannot read the distribution {text!r}: write it like gamma(mean=2, scv=0.5)")
    name, arguments = call[1], call[2].split(",") if call[2].strip() else []
    try:
        if name == "moments":
            return Moments([_number(argument) for argument in arguments])
        if name not in _FORMS:
            known = [*_FORMS, "moments"]
            near = [form for form in known if form.startswith(name)] or get_close_matches(name, known, 1)
            guess = f" (did you mean {near[0]}?)" if near else ""
            raise QueuecastError(f"unknown distribution {name!r}{guess}; the forms are {', '.join(known)}")
        build, parameters = _FORMS[name]
        return build(**_bind(name, parameters, arguments))
    except QueuecastError as error:
        raise QueuecastError(f"in {text.strip()!r}: {error}") from None


def _bind(name: str, parameters: tuple[str, ...], arguments: list[str]) -> dict[str, float]:
    usage = f"write {name}({', '.join(f'{parameter}=...' for parameter in parameters)})"
    values: dict[str, float] = {}
    for position, argument in enumerate(arguments):
        key, equals, value = argument.rpartition("=")
        if not equals:
            if position >= len(parameters):
                raise QueuecastError(f"too many values (decimals take a point); {usage}")
            if any("=" in earlier for earlier in arguments[:position]):
                raise QueuecastError(f"{value.strip()!r} has no name (decimals take a point); {usage}")
            key = parameters[position]
        key = key.strip()
        if key not in parameters:
            hint = ", where the mean is 1/rate" if key in ("rate", "lambda", "mu") else ""
            raise QueuecastError(f"unknown parameter {key!r}; {usage}{hint}")
        if key in values:
            raise QueuecastError(f"{key} is given twice")
        values[key] = _number(value)
    for parameter in parameters:
        if parameter not in values:
            raise QueuecastError(f"{parameter} is missing; {usage}")
    return values


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise QueuecastError(f"{text.strip()!r} is not a number") from None
