"""The package's one exception, and the checks of plain values that raise it."""

import math
from importlib.util import find_spec
from numbers import Real

import numpy as np


class QueuecastError(ValueError):
    """Input that cannot be answered. The message names the cause."""


def require_extra(module: str, extra: str) -> None:
    """Raise unless `module`, which the optional `extra` provides, is installed."""
    if find_spec(module) is None:
        raise QueuecastError(
            f"this needs {module}, which comes with the '{extra}' extra: "
            f"run pip install '.[{extra}]' in a checkout of queuecast"
        )


def finite(value: object, name: str) -> float:
    """`value` as a float, if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise QueuecastError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise QueuecastError(f"{name} is too large") from None
    if not math.isfinite(number):
        raise QueuecastError(f"{name} must be finite, not {'NaN' if math.isnan(number) else number}")
    return number


def positive(value: object, name: str) -> float:
    """`value` as a float, if it is finite and above zero."""
    number = finite(value, name)
    if number <= 0:
        raise QueuecastError(f"{name} must be positive, not {number:g}")
    return number


def whole(value: object, name: str, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    number = finite(value, name)
    if not number.is_integer() or not low <= number <= high:
        raise QueuecastError(f"{name} must be a whole number from {low:,} to {high:,}, not {value}")
    return int(number)


def finite_array(values: object, name: str, dimensions: int) -> np.ndarray:
    """A float copy of `values`, if it has so many dimensions and is finite throughout."""
    try:
        timed = np.asarray(values).dtype.kind in "mM"
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise QueuecastError(f"{name} must be an array of numbers") from None
    if timed:
        raise QueuecastError(f"{name} must be numbers, not durations or dates; try .dt.total_seconds()")
    if array.ndim != dimensions:
        raise QueuecastError(f"{name} must have {dimensions} dimension(s), not shape {array.shape}")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0]
        value = "NaN" if np.isnan(array[tuple(where)]) else "infinite"
        raise QueuecastError(f"{name} must be finite, but the value at index {where.tolist()} is {value}")
    return array


def random_generator(seed: object) -> np.random.Generator:
    """A generator for a user's seed; None gives fresh randomness."""
    try:
        return np.random.default_rng(seed)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise QueuecastError(f"the seed must be a whole number of at least 0, not {seed!r}") from None
