"""Targets for a queueing network: on the whole stay of all customers or of one class, or on one station."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.results.network import NetworkResult
from queuecast.staffing.targets import Target, parse_target

# The limits that each kind of target cannot have.
_ONLY_FOR_STAYS = ("time_share", "mean_time")
_ONLY_FOR_STATIONS = ("utilisation", "mean_line")


@dataclass(frozen=True)
class NetworkTarget:
    """`scope` is "all", "class" or "station", and `name` says which."""

    scope: str
    name: str | None
    target: Target

    def strain(self, result: NetworkResult) -> float:
        """At most 1 where the target is met."""
        return float(self.target.ratios(self.part(result)).max())

    def part(self, result: NetworkResult) -> Any:
        if self.name is None:
            return result
        return (result.customers if self.scope == "class" else result.stations)[self.name]

    def describe(self, unit: str | None) -> str:
        return f"{self.name or 'end to end'}: {self.target.describe(unit)}"


def network_targets(texts: str | Sequence[str], operation: Operation) -> list[NetworkTarget]:
    """Each is a target, perhaps after the name of a class or a station and a colon."""
    listed = [texts] if isinstance(texts, str) else texts
    if not isinstance(listed, Sequence) or not listed or not all(isinstance(text, str) for text in listed):
        raise QueuecastError("give one or more targets, such as 'urgent: 90% wait under 10 min'")
    return [_read(text.strip(), operation) for text in listed]


def _read(text: str, operation: Operation) -> NetworkTarget:
    known = [("class", kind.name) for kind in operation.classes] + [
        ("station", site.name) for site in operation.stations
    ]
    head, colon, rest = (part.strip() for part in text.partition(":"))
    named = [(scope, name) for scope, name in known if colon and head in (name, f"{scope} {name}")]
    if len(named) > 1:
        raise QueuecastError(f"{head!r} is a class and a station: write 'class {head}:' or 'station {head}:'")
    scope, name = named[0] if named else ("all", None)
    try:
        target = parse_target(rest if named else text, operation.unit or "s")
    except QueuecastError as error:
        if named or not colon:
            raise
        names = ", ".join(name for _, name in known)
        raise QueuecastError(f"{error}. Before a colon comes a class or a station: {names}") from None
    if target.line_share is not None:
        raise QueuecastError(f"in a network, limit a station's mean line, not a share of the time: {text!r}")
    if any(
        getattr(target, limit) for limit in (_ONLY_FOR_STAYS if scope == "station" else _ONLY_FOR_STATIONS)
    ):
        raise QueuecastError(
            f"in the target {text!r}: the time in system is limited for a class or end to end, and "
            "utilisation and the line for a station, as in 'lab: utilisation under 85%'"
        )
    return NetworkTarget(scope, name, target)
