"""Scenarios that met the same customers, and how they differ."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from queuecast.results.histogram import Histogram
from queuecast.results.network import NetworkResult, Stay, Visit

Part = tuple[str, ...]  # such as ("stations", "triage"); empty for all customers end to end
_STANDARD_ERRORS = 2.0  # for 95%


class Difference(NamedTuple):
    """A figure in the first scenario and in another, and the half-width of the difference's 95% interval."""

    first: float
    other: float
    half_width: float

    def to_dict(self) -> dict[str, Any]:
        size = self.other - self.first
        return {"difference": size, "interval": [size - self.half_width, size + self.half_width]}


@dataclass(frozen=True)
class Comparison:
    """`results` are by the scenario's name. Those that cannot cope are `unstable` instead, with the reason.

    `within` is the limit of the figures `p_within` and `p_done_within`.
    """

    results: dict[str, NetworkResult]
    unstable: dict[str, str]
    within: float | None = None

    @cached_property
    def differences(self) -> dict[str, dict[Part, dict[str, Difference]]]:
        """For each scenario after the first, the figures of every part that both have."""
        (_, first), *others = ((name, _parts(result)) for name, result in self.results.items())
        return {
            name: {key: self._between(first[key], part) for key, part in parts.items() if key in first}
            for name, parts in others
        }

    def _between(self, first: Visit | Stay, other: Visit | Stay) -> dict[str, Difference]:
        """Means differ by paired batches, and quantiles and shares by paired streams."""
        found = {
            name: Difference(
                getattr(first, name),
                getattr(other, name),
                _STANDARD_ERRORS * float(np.linalg.norm(other._deviations[name] - deviations)),
            )
            for name, deviations in first._deviations.items()
            if name in other._deviations
        }
        if isinstance(first, Stay) and isinstance(other, Stay):
            figures = {f"time_{level}": partial(Histogram.quantile, q=level / 100) for level in (95, 99)}
            if self.within is not None:
                figures["p_within"] = partial(Histogram.within, time=self.within)
                figures["p_done_within"] = partial(Histogram.served_within, time=self.within)
            found |= {
                name: _by_streams(figure, first._times(), other._times()) for name, figure in figures.items()
            }
        return found

    def to_dict(self) -> dict[str, Any]:
        differences: dict[str, Any] = {}
        for name, parts in self.differences.items():
            for key, figures in parts.items():
                place = differences.setdefault(name, {})
                for step in key:
                    place = place.setdefault(step, {})
                place |= {figure: each.to_dict() for figure, each in figures.items()}
        scenarios = {name: result.to_dict(self.within) for name, result in self.results.items()}
        return {"scenarios": scenarios, "differences": differences, "unstable": self.unstable}


def _parts(result: NetworkResult) -> dict[Part, Visit | Stay]:
    groups = ("stations", "pools", "customers")
    return {
        (): result,
        **{(group, name): part for group in groups for name, part in getattr(result, group).items()},
    }


def _by_streams(figure: Callable[[Histogram], float], first: Histogram, other: Histogram) -> Difference:
    changes = [
        figure(theirs) - figure(ours) for ours, theirs in zip(first.streams(), other.streams(), strict=True)
    ]
    error = float(np.std(changes, ddof=1)) / math.sqrt(len(changes)) if len(changes) > 1 else math.nan
    return Difference(figure(first), figure(other), float(stdtrit(max(len(changes) - 1, 1), 0.975)) * error)
