"""What makes a list of waits unusable, and the messages that say so."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.base import Distribution
from queuecast.errors import QueuecastError
from queuecast.learning.wait_likelihood import Steps

MAX_WAITS = 10_000_000
_SLACK = 1e-9  # of the mean service time: what floating-point sums and differences may be off by
_COARSE = 0.1  # of the mean service time: rounding beyond this distorts the fit

Place = Callable[[int], str]  # names a customer for a message, such as "on line 12"


def checked_times(values: ArrayLike, name: str, place: Place) -> np.ndarray:
    """`values` as a flat array of finite numbers."""
    if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
        raise QueuecastError(
            f"give each {name} as a number in the service law's unit, not as a date or duration"
        )
    try:
        times: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise QueuecastError(f"every {name} must be a number, and none may be missing") from None
    if times.ndim != 1:
        raise QueuecastError(f"give one {name} for each customer in a flat list, not shape {times.shape}")
    if len(times) > MAX_WAITS:
        raise QueuecastError(f"at most {MAX_WAITS:,} waits can be fitted, not {len(times):,}")
    bad = np.flatnonzero(~np.isfinite(times))
    if len(bad):
        fault = "missing (NaN)" if np.isnan(times[bad[0]]) else "infinite"
        raise QueuecastError(
            f"the {name} {place(bad[0])} is {fault}{_others(bad)}: the fit compares each customer with "
            "the one before, so fill it in, or fit a stretch without gaps"
        )
    return np.asarray(times)


def check_waits(waits: np.ndarray, place: Place) -> None:
    negative = np.flatnonzero(waits < 0)
    if len(negative):
        raise QueuecastError(
            f"the wait {place(negative[0])} is negative, {waits[negative[0]]:g}{_others(negative)}: "
            "a wait is the time from arrival to the start of service"
        )
    if len(waits) < 2:
        raise QueuecastError(f"the fit needs the waits of at least 2 consecutive customers, not {len(waits)}")
    if not waits[1:].any():
        raise QueuecastError(
            f"all waits{' after the first' if waits[0] else ''} are zero, so the likelihood only grows as "
            "the arrival rate falls to 0: count the arrivals instead, or observe until someone waits"
        )


def possible_steps(waits: np.ndarray, service: Distribution, place: Place) -> tuple[Steps, list[str]]:
    """The steps in mean service times, and warnings. No wait can grow by more than one service time."""
    slack = _SLACK * service.mean + 4 * np.finfo(float).eps * waits.max()
    steps = Steps.between(np.where(waits > _SLACK * service.mean, waits, 0.0))
    sizes, resolution, warnings = steps.sizes - slack, _resolution(waits), []
    if resolution > _COARSE * service.mean:
        warnings.append(
            f"The waits look rounded to {resolution:g}, which is coarse beside the mean service time of "
            f"{service.mean:.4g}. Short waits then pass for none, and the rate may be biased."
        )
        resolution = 0.0
    if service.sf(sizes.max()) <= 0:
        longest = _longest_service(service, sizes.max())
        beyond = np.flatnonzero(sizes > longest + resolution)
        if len(beyond):
            at = beyond[0]
            raise QueuecastError(
                f"impossible step: the wait {place(at + 1)} rises from {waits[at]:g} to {waits[at + 1]:g}"
                f"{_others(beyond)}, but a wait grows by at most one service time, and under {service} none "
                f"exceeds {longest:.6g}; check the service law, the time unit and the order of the waits"
            )
        sizes = np.minimum(sizes, longest - slack)  # the excess is rounding
    return Steps(sizes / service.mean, steps.waited), warnings


def _resolution(waits: np.ndarray) -> float:
    """The largest of 1, 0.1, …, 1e-8 of which the first waits are all multiples, or 0."""
    units = 10.0 ** -np.arange(9)
    multiples = waits[waits > 0][:50, None] / units
    exact = (np.abs(multiples - multiples.round()) < 1e-13 * multiples).all(axis=0)
    return float(units[exact.argmax()]) if exact.any() else 0.0


def _longest_service(service: Distribution, beyond: float) -> float:
    """Where the survival function reaches 0, by bisection below `beyond`."""
    low, high = service.mean / 2, beyond
    for _ in range(64):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if service.sf(middle) > 0 else (low, middle)
    return float(low)


def _others(faults: np.ndarray) -> str:
    return f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
