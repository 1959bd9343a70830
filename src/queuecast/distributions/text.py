"""Text forms such as `gamma(mean=2, scv=0.5)`, `330s` or `250/h`. They are parsed, never evaluated."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from queuecast.distributions import bounded, named
from queuecast.distributions.base import Distribution
from queuecast.distributions.moments import Moments
from queuecast.errors import QueuecastError, positive
from queuecast.units import DURATION, RATE, read_duration, read_rate


class _Form(NamedTuple):
    build: Callable[..., Distribution]  # takes the required values in order, and the optional ones by name
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


MAX_LENGTH = 4000
_FORMS = {
    "exponential": _Form(named.exponential, ("mean",)),
    "erlang": _Form(named.erlang, ("mean", "k")),
    "gamma": _Form(named.Gamma, ("mean", "scv")),
    "lognormal": _Form(named.Lognormal, ("mean", "scv")),
    "weibull": _Form(named.Weibull, ("mean", "scv")),
    "hyperexp": _Form(named.hyperexp, ("mean", "scv")),
    "uniform": _Form(named.Uniform, ("low", "high")),
    "deterministic": _Form(named.Deterministic, ("mean",)),
    "triangular": _Form(bounded.Triangular, ("low", "mode", "high")),
    "normal": _Form(bounded.TruncatedNormal, ("mean", "sd"), ("low", "high")),
    "pareto": _Form(bounded.Pareto, ("mean", "alpha")),
}
_OTHER_NAMES = {"constant": "deterministic", "truncnormal": "normal", "truncated_normal": "normal"}
_SYNONYMS = {"min": "low", "max": "high", "std": "sd", "stdev": "sd"}
_TIMES = ("mean", "sd", "low", "mode", "high")
_SPREADS = ("scv", "cv", "sd")  # each may stand for the one of `_SPREAD_FROM_SCV` that a form requires
_SPREAD_FROM_SCV: dict[str, Callable[[float, float], float]] = {
    "scv": lambda scv, _mean: scv,
    "sd": lambda scv, mean: mean * math.sqrt(scv),
    "alpha": lambda scv, _mean: 1 + math.sqrt(1 + 1 / scv),
}
_CALL = re.compile(r"(\w+)\s*\(([^()]*)\)")


@lru_cache(maxsize=4096)
def parse_distribution(text: str, unit: str = "s") -> Distribution:
    """The law that `text` names. Letter case and spaces do not matter; values in order need no names.

    Times with a unit are converted to `unit`. A time or a rate alone, with its unit, is an exponential law.
    """
    if len(text) > MAX_LENGTH:
        raise QueuecastError(f"a distribution's text may have {MAX_LENGTH:,} characters, not {len(text):,}")
    plain = " ".join(text.lower().split())
    call = _CALL.fullmatch(plain)
    alone = re.fullmatch(f"{DURATION}|{RATE}", plain) and not _is_number(plain)
    if call is None and not alone:
        raise QueuecastError(
            f"cannot read the distribution {text!r}: write it like gamma(mean=2, scv=0.5), "
            "or for exponential times give their mean or rate with a unit, like 330s or 250/h"
        )
    try:
        if call is None:
            key = "mean" if re.fullmatch(DURATION, plain) else "rate"
            return _law("exponential", [f"{key}={plain}"], unit)
        return _law(_OTHER_NAMES.get(call[1], call[1]), call[2].split(",") if call[2].strip() else [], unit)
    except QueuecastError as error:
        raise QueuecastError(f"in {text.strip()!r}: {error}") from None


def _law(name: str, arguments: list[str], unit: str) -> Distribution:
    if name == "moments":
        return Moments([_number(argument) for argument in arguments])
    if name in ("mmpp", "trace"):
        raise QueuecastError(
            f"{name} is a process of arrivals and no law; it serves `solve --arrival`, and a class's "
            "`arrival` in a model file or a qc.QueueingNetwork"
        )
    if name not in _FORMS:
        known = [*_FORMS, "moments"]
        near = [form for form in known if form.startswith(name)] or get_close_matches(name, known, 1)
        guess = f" (did you mean {near[0]}?)" if near else ""
        raise QueuecastError(f"unknown distribution {name!r}{guess}; the forms are {', '.join(known)}")
    form = _FORMS[name]
    usage = f"write {name}({', '.join(f'{parameter}=...' for parameter in form.required)})"
    texts = _bind(form, arguments, usage)
    values = _in_own_terms(form, {key: _value(key, text, unit) for key, text in texts.items()})
    for parameter in form.required:
        if parameter not in values:
            raise QueuecastError(f"{parameter} is missing; {usage}")
    return form.build(*[values.pop(parameter) for parameter in form.required], **values)


def _bind(form: _Form, arguments: list[str], usage: str) -> dict[str, str]:
    known = {*form.required, *form.optional}
    known |= {"rate"} if "mean" in known else set()
    known |= set(_SPREADS) if known & _SPREAD_FROM_SCV.keys() else set()
    texts: dict[str, str] = {}
    for position, argument in enumerate(arguments):
        key, equals, value = (part.strip() for part in argument.rpartition("="))
        if not equals:
            if position >= len(form.required):
                raise QueuecastError(f"too many values (decimals take a point); {usage}")
            if any("=" in earlier for earlier in arguments[:position]):
                raise QueuecastError(f"{value!r} has no name (decimals take a point); {usage}")
            key = form.required[position]
        key = _SYNONYMS.get(key, key)
        if key not in known:
            hint = ", where the mean is 1/rate" if key in ("rate", "lambda", "mu") else ""
            raise QueuecastError(f"unknown parameter {key!r}; {usage}{hint}")
        if key in texts:
            raise QueuecastError(f"{key} is given twice")
        texts[key] = value
    return texts


def _in_own_terms(form: _Form, values: dict[str, float]) -> dict[str, float]:
    """Turn a rate into a mean, and any measure of spread into the one that the form takes."""
    for alike in (("mean", "rate"), (*_SPREADS, "alpha")):
        given = [key for key in alike if key in values]
        if len(given) > 1:
            raise QueuecastError(f"give {given[0]} or {given[1]}, not both")
    if "rate" in values:
        values["mean"] = 1 / positive(values.pop("rate"), "the rate")
    other = next((key for key in _SPREADS if key in values and key not in form.required), None)
    if other is not None and "mean" in values:
        spread, mean = positive(values.pop(other), other), positive(values["mean"], "the mean")
        cv = spread / mean if other == "sd" else spread
        scv = named.checked_scv(float(f"{spread if other == 'scv' else cv * cv:.13g}"))
        values[form.required[1]] = _SPREAD_FROM_SCV[form.required[1]](scv, mean)
    return values


def _value(key: str, text: str, unit: str) -> float:
    if key == "rate":
        return read_rate(text, unit)
    if key in _TIMES and not _is_number(text) and re.fullmatch(DURATION, text):
        return read_duration(text, unit)
    return _number(text)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _number(text: str) -> float:
    if not _is_number(text):
        raise QueuecastError(f"{text.strip()!r} is not a number")
    return float(text)
